"""The engine's one-off compilation, done while the planner gets on with their work: the search, and then the proof."""

import os
import subprocess
import sys
import threading
from contextlib import suppress

from PySide6.QtCore import QObject, Signal

from curbtime.errors import CancelledError
from curbtime.gui.background.task import Task
from curbtime.gui.background.workflows import WORKER
from curbtime.planning.solving.options import SolveProgress
from curbtime.workflows.context import Context

SEARCH_SCRIPT = "from curbtime.engine.solve import warm_up; warm_up()"
PROOF_SCRIPT = "from curbtime.engine.exact.warm_up import warm_up; warm_up()"  # returns at once if it has been done


class Compilation(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.is_running = False  # for the search: nobody need know of the proof's until they ask for one
        self._may_search, self._may_prove = threading.Event(), threading.Event()
        self._proof_wanted = threading.Event()
        self._may_search.set()
        self._may_prove.set()

    def start(self) -> None:
        self._may_search.clear()
        self._may_prove.clear()
        task = Task(self._compile)
        task.progressed.connect(self._announce)
        task.start()

    def wait(self, task: Task, *, to_prove: bool = False) -> None:
        """For a task's thread, so that the worker does not compile the same things again."""
        ready = self._may_prove if to_prove else self._may_search
        if to_prove:
            self._proof_wanted.set()
        if not ready.wait(0.5):
            Context(task.report).report_search(SolveProgress("compiling", 0.0, 0.0))
        while not ready.wait(0.05):
            if task.cancel_event.is_set():
                raise CancelledError("Stopped before there was a plan.")

    def _announce(self, is_running: bool) -> None:
        self.is_running = is_running
        self.changed.emit()

    def _compile(self, task: Task) -> None:
        try:
            self._compile_search(task)
            WORKER.start()  # so that the first search starts sooner
            # On a busy computer the lowest priority gets nothing done, so a waiting planner has it carried on in haste.
            if _run_elsewhere(PROOF_SCRIPT, task.cancel_event, idle_until=self._proof_wanted):
                _run_elsewhere(PROOF_SCRIPT, task.cancel_event)
        finally:
            self._may_prove.set()

    def _compile_search(self, task: Task) -> None:
        try:
            from curbtime.engine.solve import is_warm

            if not is_warm():
                task.report(True)
                _run_elsewhere(SEARCH_SCRIPT, task.cancel_event)
        finally:
            self._may_search.set()
            task.report(False)


def _run_elsewhere(script: str, cancel: threading.Event, idle_until: threading.Event | None = None) -> bool:
    """Numba's compiler is Python, so in this process it would starve the window. It leaves its work on disk.

    If the other process fails, the first solve compiles for itself and reports what is wrong.
    With `idle_until`, it runs at the lowest priority, and the answer is whether that event cut it short.
    """
    flags = ("CREATE_NO_WINDOW", "IDLE_PRIORITY_CLASS" if idle_until else "NORMAL_PRIORITY_CLASS")  # for Windows
    with subprocess.Popen(
        (sys.executable, "-c", script),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.DEVNULL,
        creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
    ) as process:
        if sys.platform != "win32" and idle_until:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, 19)
        while process.poll() is None:
            if cancel.wait(0.1) or (idle_until and idle_until.is_set()):
                process.kill()
                return not cancel.is_set()
    return False
