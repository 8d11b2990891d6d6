"""Collects cyclic garbage on the window's thread, at moments when that is not felt."""

import gc
import sys

from PySide6.QtCore import QObject, QTimer

from curbtime.gui.background.task import any_running

_EVERY_MS = 100
_YOUNG_OBJECTS = 5000
_YOUNG_ROUNDS = 50  # between two full collections, at least
_FULL_ROUNDS = 5  # between two that look at the libraries' objects as well


class Collector(QObject):
    """Takes the place of Python's own, which stalls the window at any moment and destroys widgets on any thread."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._modules = self._rounds = self._full_rounds = 0
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self.collect)

    def start(self) -> None:
        gc.disable()
        self._timer.start()
        self.collect()

    def stop(self) -> None:
        self._timer.stop()
        gc.unfreeze()
        gc.enable()

    def collect(self) -> None:
        if gc.get_count()[0] >= _YOUNG_OBJECTS:
            gc.collect(1)
            self._rounds += 1
        if len(sys.modules) != self._modules:  # a library's objects stay for good, and are most of a full collection
            self._modules = len(sys.modules)
            gc.freeze()
        if self._rounds >= _YOUNG_ROUNDS and not any_running():
            self._rounds, self._full_rounds = 0, self._full_rounds + 1
            if self._full_rounds % _FULL_ROUNDS == 0:  # projects that were open at an import are frozen too
                gc.unfreeze()
                self._modules = 0
            gc.collect()
