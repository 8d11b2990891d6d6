"""Figures that are worked out in the background, such as the running totals."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QObject, Signal

from curbtime.gui.background.task import Task, explain
from curbtime.gui.project.document import Document
from curbtime.model.job import Job
from curbtime.model.project import Project

_Value = TypeVar("_Value")


class Derived(QObject, Generic[_Value]):
    """Something worked out from the project on a thread, when it is asked for and its inputs have changed."""

    changed = Signal()

    def __init__(self, document: Document, work: Callable[[Project, Job], _Value]) -> None:
        super().__init__(document)
        self._document, self._work = document, work
        self._inputs: list[Any] = []
        self._task: Task | None = None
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
            self._task = task = Task(lambda _: self._work(project, job))
            task.succeeded.connect(lambda value: self._store(value, ""))
            task.failed.connect(lambda error: self._store(None, explain(error)))
            task.finished.connect(self._end)
            task.start()
        return self.last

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
