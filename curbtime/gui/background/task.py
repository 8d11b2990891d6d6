"""Slow work on a thread of its own, with progress and cancellation."""

import logging
import threading
from collections.abc import Callable
from typing import Any, Self

from PySide6.QtCore import QObject, Qt, Signal

from curbtime.errors import CancelledError, CurbtimeError

_log = logging.getLogger(__name__)
_running: set["Task"] = set()  # holds each task until its last signal has been delivered


class Task(QObject):
    """Runs `work(task)`, which must touch no widget. Every signal arrives on the window's thread."""

    progressed = Signal(object)
    succeeded = Signal(object)
    failed = Signal(object)
    cancelled = Signal()
    finished = Signal()
    _posted = Signal(object)

    def __init__(self, work: Callable[["Task"], Any], parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.cancel_event = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._posted.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def running(self) -> bool:
        return self in _running

    def start(self) -> Self:
        _running.add(self)
        self._thread.start()
        return self

    def cancel(self) -> None:
        self.cancel_event.set()

    def wait(self, timeout_s: float | None = None) -> None:
        self._thread.join(timeout_s)

    def report(self, progress: object) -> None:
        self._post(lambda: self.progressed.emit(progress))

    def _run(self, work: Callable[["Task"], Any]) -> None:
        try:
            result = work(self)
        except CancelledError:
            self._post(lambda: self._end(self.cancelled.emit))
        except Exception as error:
            if not isinstance(error, CurbtimeError | OSError):
                _log.exception("A background task failed")
            failure = error
            self._post(lambda: self._end(lambda: self.failed.emit(failure)))
        else:
            self._post(lambda: self._end(lambda: self.succeeded.emit(result)))

    def _post(self, delivery: Callable[[], None]) -> None:
        try:
            self._posted.emit(delivery)
        except RuntimeError:  # the parent was closed, so nobody is listening
            self.cancel_event.set()
            _running.discard(self)

    def _deliver(self, delivery: Callable[[], None]) -> None:
        delivery()

    def _end(self, tell_outcome: Callable[[], None]) -> None:
        _running.discard(self)
        tell_outcome()
        self.finished.emit()


def any_running() -> bool:
    return bool(_running)


def stop_all(timeout_s: float) -> None:
    """Cancel whatever still runs, and give each task a moment to end."""
    tasks = list(_running)
    for task in tasks:
        task.cancel()
    for task in tasks:
        task.wait(timeout_s)


def explain(error: BaseException) -> str:
    """An error in words for the planner."""
    if isinstance(error, CurbtimeError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename and error.strerror else str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or plan a smaller area."
    return f"Something unexpected went wrong ({type(error).__name__}: {error}). Your project is unchanged."
