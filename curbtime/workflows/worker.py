"""A process that runs workflows for the window, so that no search can pause it, and no crash can take it along."""

import logging
import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NoReturn, Self, TypeVar

import psutil

from curbtime.errors import CancelledError, CurbtimeError
from curbtime.workflows.context import Context, Progress
from curbtime.workflows.transfer import SharedTables

_Request = TypeVar("_Request")
_Result = TypeVar("_Result")
_POLL_S = 0.05
_STOP_GRACE_S = 0.6  # for work with nothing to hand back to stop by itself, which keeps the worker warm
_STOP = "stop"
_PROGRESS, _RESULT, _ERROR, _FAULT, _NO_MEMORY = "progress", "result", "error", "fault", "no memory"
_UNCHANGED = "Your project is unchanged."
_MEMORY_REMEDY = f"{_UNCHANGED} Close other programs, or plan a smaller area."
_log = logging.getLogger(__name__)


class WorkerError(CurbtimeError):
    """The worker process died, ran out of memory or met a fault. The next request starts a new one."""


class Worker:
    """Runs one workflow at a time, and keeps the prepared problem and its travel times from one to the next."""

    def __init__(self) -> None:
        self._line: _Line | None = None
        self._turn, self._starting = threading.Lock(), threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Have the process load the engine now, so that the first request need not wait for that."""
        self._live_line()

    def close(self) -> None:
        """End the process at once and free its memory. A workflow that is running raises CancelledError."""
        with self._starting:
            if self._line:
                self._line.end()
            self._line = None

    def run(
        self,
        workflow: Callable[[_Request, Context], _Result],
        request: _Request,
        on_progress: Callable[[Progress], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> _Result:
        """What `workflow(request, context)` returns or raises. It blocks, so call it off the window's thread.

        `workflow` is any module's own function. Setting `cancel` raises CancelledError within a second, unless the
        workflow has reported that it has a result: then the search ends, and its best plan is checked and returned.
        """
        cancel = cancel or threading.Event()
        while not self._turn.acquire(timeout=_POLL_S):
            if cancel.is_set():
                raise CancelledError("Stopped before it began.")
        try:
            return self._live_line().run((workflow, request), on_progress, cancel)  # type: ignore[no-any-return]
        finally:
            self._turn.release()

    def _live_line(self) -> "_Line":
        with self._starting:
            if self._line is None or not self._line.is_alive:
                self._line = _Line()
            return self._line


class _Line:
    """One process, and the caller's end of its pipes."""

    def __init__(self) -> None:
        spawning = multiprocessing.get_context("spawn")  # as on Windows; and a fork would copy Qt's threads' locks
        their_requests, self._requests = spawning.Pipe(duplex=False)
        self._replies, their_replies = spawning.Pipe(duplex=False)
        self._process = spawning.Process(
            target=_serve, args=(their_requests, their_replies), name="curbtime-worker", daemon=True
        )
        try:
            self._process.start()
        except OSError as error:
            raise WorkerError(f"The planning process could not start ({error}). {_MEMORY_REMEDY}") from error
        their_requests.close()
        their_replies.close()
        self._sender = ThreadPoolExecutor(1, "to-worker")  # sending blocks until the process reads, and Stop must not
        self._tables = SharedTables()
        self._was_ended = False

    @property
    def is_alive(self) -> bool:
        return not self._was_ended and self._process.is_alive()

    def end(self) -> None:
        self._was_ended = True
        self._process.kill()

    def run(self, call: object, on_progress: Callable[[Progress], None] | None, cancel: threading.Event) -> Any:
        message, in_use = self._tables.dump_request(call)
        self._sender.submit(self._requests.send, in_use)
        self._sender.submit(self._requests.send_bytes, message)
        try:
            kind, value = self._outcome(on_progress, cancel)
        except BaseException:
            self.end()  # it is still at work, and its replies would be taken for those of the next request
            raise
        if kind == _RESULT:
            return value
        if kind == _ERROR:
            raise value
        self.end()
        if kind == _NO_MEMORY:
            raise WorkerError(f"The computer ran out of memory. {_MEMORY_REMEDY}")
        _log.error("A workflow failed in the worker process\n%s", value)
        raise WorkerError(
            "Curbtime met a fault of its own. Your project is unchanged: save it, and try again. "
            "If the fault returns, report it with the text under Help, Show the log."
        )

    def _outcome(self, on_progress: Callable[[Progress], None] | None, cancel: threading.Event) -> tuple[str, Any]:
        has_result, stopped_at = False, None
        while True:
            if cancel.is_set() and stopped_at is None:
                stopped_at = time.monotonic()
                self._sender.submit(self._requests.send, _STOP)
            if reply := self._next_reply():
                kind, value = reply
                if kind != _PROGRESS:
                    return kind, value
                has_result |= value.has_result
                if on_progress:
                    on_progress(value)
            if stopped_at is not None and not has_result and time.monotonic() > stopped_at + _STOP_GRACE_S:
                raise CancelledError("Stopped before there was anything to keep.")

    def _next_reply(self) -> tuple[str, Any] | None:
        try:
            message = self._replies.recv_bytes() if self._replies.poll(_POLL_S) else None
        except (EOFError, OSError):
            raise self._death() from None
        return None if message is None else self._tables.load(message)

    def _death(self) -> CurbtimeError:
        if self._was_ended:
            return CancelledError("Stopped.")
        self._process.join(1.0)
        code = self._process.exitcode
        if code in (-9, 0xC0000017, 0xC000012D):  # SIGKILL, and Windows' two statuses for a lack of memory
            return WorkerError(f"The system ended the planning process, most likely to free memory. {_MEMORY_REMEDY}")
        return WorkerError(f"The planning process ended unexpectedly (exit code {code}). {_UNCHANGED} Try again.")


def _serve(requests: Any, replies: Any) -> NoReturn:
    """The worker process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C in a terminal is for the caller to act on
    _yield_to_the_window()
    waiting = SimpleQueue[tuple[bytes, frozenset[int], threading.Event]]()
    threading.Thread(target=_listen, args=(requests, waiting), name="from-caller", daemon=True).start()
    tables, sending, cache = SharedTables(), threading.Lock(), None

    def reply(kind: str, value: object) -> None:
        with sending:
            replies.send_bytes(tables.dump((kind, value)))

    import_module("curbtime.planning.solving.solve")
    while True:
        message, in_use, cancel = waiting.get()
        context = Context(lambda progress: reply(_PROGRESS, progress), cancel, cache)
        try:
            tables.keep_only(in_use)
            workflow, request = tables.load(message)
            reply(_RESULT, workflow(request, context))
        except (CurbtimeError, OSError) as error:
            reply(_ERROR, error)
        except MemoryError:
            reply(_NO_MEMORY, None)
        except Exception:
            reply(_FAULT, traceback.format_exc())
        context.on_progress, cache = None, context.solve_cache


def _yield_to_the_window() -> None:
    """A search on every core must still leave the window its turn at once."""
    with suppress(psutil.Error):
        process = psutil.Process()
        process.nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if psutil.WINDOWS else min(process.nice() + 3, 19))


def _listen(requests: Any, waiting: "SimpleQueue[tuple[bytes, frozenset[int], threading.Event]]") -> NoReturn:
    """Hears Stop while a workflow runs, and ends the process once its caller is gone."""
    cancel = threading.Event()
    with suppress(EOFError, OSError):
        while True:
            if (in_use := requests.recv()) == _STOP:
                cancel.set()
            else:
                waiting.put((requests.recv_bytes(), in_use, cancel := threading.Event()))
    os._exit(0)
