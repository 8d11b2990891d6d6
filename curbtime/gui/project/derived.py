"""Figures that are worked out in the background, such as the running totals."""

import time
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Signal

from curbtime.errors import CancelledError
from curbtime.gui.background.task import Task, explain
from curbtime.gui.project.document import Document
from curbtime.model.job import Job
from curbtime.model.project import Project

_Value = TypeVar("_Value")
_SLOW_S, _LULL_S = 0.1, 0.3  # work that takes this long waits for such a lull in the edits


class Derived(QObject, Generic[_Value]):
    """Something worked out from the project on a thread, when it is asked for and its inputs have changed."""

    changed = Signal()

    def __init__(self, document: Document, work: Callable[[Project, Job], _Value]) -> None:
        super().__init__(document)
        self._document, self._work = document, work
        self._inputs: list[Any] = []
        self._task: Task | None = None
        self._is_slow = False
        self.last: _Value | None = None  # perhaps out of date, but never of another job
        self.failure = ""
        document.context_left.connect(self._forget)

    @property
    def is_current(self) -> bool:
        return self._task is None and self._has_same_inputs()

    def latest(self) -> _Value | None:
        """The last value, at once. If that is out of date, `changed` follows."""
        if self._task is None and not self._has_same_inputs():
            project, job = self._document.project, self._document.job
            self._inputs = self._present_inputs()
            self._task = task = Task(lambda task: self._work_out(task, project, job))
            task.succeeded.connect(lambda value: self._store(value, ""))
            task.failed.connect(lambda error: self._store(None, explain(error)))
            task.cancelled.connect(lambda: self._inputs.clear())
            task.finished.connect(self._end)
            task.start()
        elif self._task and not self._has_same_inputs():
            self._task.cancel()
        return self.last

    def _work_out(self, task: Task, project: Project, job: Job) -> _Value:
        """A city's would share the interpreter with the redrawing, and be out of date by the next stroke."""
        if self._is_slow and task.cancel_event.wait(_LULL_S):
            raise CancelledError("There was another edit.")
        began_s = time.thread_time()
        value = self._work(project, job)
        self._is_slow = time.thread_time() - began_s > _SLOW_S
        return value

    def _present_inputs(self) -> list[Any]:
        project, job = self._document.project, self._document.job
        return [project.network, project.speeds, *(value for name, value in vars(job).items() if name != "plans")]

    def _has_same_inputs(self) -> bool:
        return list(map(id, self._inputs)) == list(map(id, self._present_inputs()))

    def _store(self, value: _Value | None, failure: str) -> None:
        if self._inputs:  # or else it is of the job that was left
            self.last, self.failure = value, failure

    def _forget(self) -> None:
        self._inputs, self.last, self.failure = [], None, ""

    def _end(self) -> None:
        self._task = None
        self.changed.emit()
