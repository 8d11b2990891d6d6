"""The findings that speak of the job as it stands: its plan's, or else those of a check made in the background."""

from PySide6.QtCore import QObject, Signal

from curbtime.gui.project.derived import Derived
from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.model.finding import Finding, in_order
from curbtime.model.job import Job
from curbtime.model.project import Project


class Review(QObject):
    changed = Signal()

    def __init__(self, document: Document, solver: Solver) -> None:
        super().__init__(document)
        self._document, self._solver = document, solver
        self.check = Derived(document, _check)
        self._shown: tuple[Finding, ...] = ()
        document.context_left.connect(self._forget)
        self.check.changed.connect(self.changed)
        solver.changed.connect(self.changed)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Asking may start the check; the last ones stand until `changed` follows."""
        document = self._document
        if self._solver.is_searching or not document.job.has_work:
            self._forget()
        elif document.plan and not document.is_stale:
            self._shown = in_order(document.plan.findings)
        else:
            found = self.check.latest()
            self._shown = found or () if self.check.is_current else self._shown
        return self._shown

    def _forget(self) -> None:
        self._shown = ()


def _check(project: Project, job: Job) -> tuple[Finding, ...]:
    from curbtime.planning.solving.review import review

    return in_order(review(project, job))
