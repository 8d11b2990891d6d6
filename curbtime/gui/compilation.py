"""The engine's one-off compilation, done while the planner gets on with their work."""

import importlib
import os
import subprocess
import sys
import threading

from PySide6.QtCore import QObject, Signal

from curbtime.errors import CancelledError
from curbtime.gui.task import Task

COMMAND = (sys.executable, "-c", "from curbtime.engine.search import warm_up; warm_up()")


class Compilation(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_running = False
        self._out_of_the_way = threading.Event()
        self._out_of_the_way.set()

    def start(self) -> None:
        self._out_of_the_way.clear()
        task = Task(self._compile)
        task.progressed.connect(self._announce)
        task.finished.connect(lambda: self._announce(False))
        task.start()

    def wait(self, cancel: threading.Event) -> None:
        """For a solving thread, so that it does not compile the same things again."""
        while not self._out_of_the_way.wait(0.05):
            if cancel.is_set():
                raise CancelledError("Stopped before there was a plan.")

    def _announce(self, is_running: bool) -> None:
        self.is_running = is_running
        self.changed.emit()

    def _compile(self, task: Task) -> None:
        try:
            from curbtime.engine.search import is_warm

            if not is_warm():
                task.report(True)
                _compile_elsewhere(task.cancel_event)
        finally:
            self._out_of_the_way.set()
        importlib.import_module("curbtime.planning.solving.solve")  # so that the first search starts sooner


def _compile_elsewhere(cancel: threading.Event) -> None:
    """Numba's compiler is Python, so in this process it would starve the window. It leaves its work on disk.

    If the other process fails, the first solve compiles for itself and reports what is wrong.
    """
    with subprocess.Popen(
        COMMAND,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:
        while process.poll() is None:
            if cancel.wait(0.1):
                process.kill()
