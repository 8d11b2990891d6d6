"""Slow work on a thread of its own, with progress and cancellation."""

import errno
import logging
import re
import threading
from collections.abc import Callable
from typing import Any, Self

from PySide6.QtCore import QObject, Qt, Signal

from curbtime.errors import CancelledError, CurbtimeError

_log = logging.getLogger(__name__)
_running: set["Task"] = set()  # holds each task until its last signal has been delivered


_ELSEWHERE = "Close it in other programs, or choose a folder that you may write to."
_FILE_TROUBLES = {
    errno.ENOENT: ("is not there", "It may have been moved, or its drive disconnected."),
    errno.ENOTDIR: ("is not in a folder", "Choose another place."),
    errno.EISDIR: ("is a folder", "Choose a file."),
    errno.EEXIST: ("is in the way", "Choose another name."),
    errno.EACCES: ("is locked or protected", _ELSEWHERE),
    errno.EPERM: ("is locked or protected", _ELSEWHERE),
    errno.EBUSY: ("is in use", _ELSEWHERE),
    errno.EROFS: ("is on a drive that cannot be written to", "Choose another drive."),
    errno.ENOSPC: ("does not fit on its drive", "Free some space, or choose another drive."),
    errno.ENAMETOOLONG: ("has too long a name", "Choose a shorter name or folder."),
}
_OTHER_FILE_TROUBLE = ("could not be read or written", "Check that its drive is connected, or choose another folder.")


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
        self.on_abandon: Callable[[], None] | None = None  # ends the work by force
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

    def abandon(self) -> None:
        """Cancel, and do not wait for a result that the work might still hand back."""
        self.cancel()
        if end := self.on_abandon:
            end()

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
            if not isinstance(error, CurbtimeError):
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


def without_flags(text: str) -> str:
    """Messages name the command line's options in brackets; the window has inputs for them."""
    return re.sub(r" \(--[^)]*\)", "", text)


def explain(error: BaseException) -> str:
    """An error in words for the planner, with what to do about it."""
    if isinstance(error, CurbtimeError):
        return without_flags(str(error))
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or plan a smaller area."
    if isinstance(error, OSError):
        trouble, remedy = _FILE_TROUBLES.get(error.errno or 0, _OTHER_FILE_TROUBLE)
        return f"{error.filename or 'A file'} {trouble}. {remedy}"
    return (
        "Curbtime met a fault of its own. Your project is unchanged: save it, and try again. "
        "If the fault returns, report it with the text under Help, Show the log."
    )
