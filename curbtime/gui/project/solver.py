"""Runs the workflows of the Plan step, one at a time, and keeps their plans."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from curbtime.arrays import Ints
from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import Request, Workflow, in_worker
from curbtime.gui.project.document import Document
from curbtime.io.map_page.routes import routes_payload
from curbtime.model import edits
from curbtime.model.plan import Plan
from curbtime.planning.solving.options import CHANGE_LITTLE, SolveOptions, SolveProgress
from curbtime.workflows import solving
from curbtime.workflows.context import Progress

PROOF_LIMIT_S = 600.0
_SHOWING_S = 0.5  # at most


def steering(document: Document) -> list[str]:
    """What the current plan was asked for besides its objective, each of which has a price."""
    plan = document.plan
    weights = {"stability": plan.stability, "tidiness": plan.tidiness, "balance": document.job.balance} if plan else {}
    return [name for name, weight in weights.items() if weight > 0]


class Solver(QObject):
    changed = Signal()
    progressed = Signal()
    started = Signal()
    ended = Signal()
    compared = Signal()  # plans were made to be read side by side

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self._task: Task | None = None
        self.options = SolveOptions(live_plans=True)
        self._activity = ""  # names the step to undo
        self.reports: list[SolveProgress] = []  # of the current or the last search, without their plans
        self.is_adjusting = False  # a quick change to a plan, not a search
        self.job_name = ""  # of the current or the last search
        self.currency: str | None = None  # if the reports' figures are money, and not seconds
        self.stage = ""  # of work that takes several searches
        self.failure = ""
        self._verdict: tuple[Plan | None, str] = (None, "")
        document.replaced.connect(self._drop)
        document.context_left.connect(self._forget_job)
        document.changed.connect(self._forget_failure)

    @property
    def is_running(self) -> bool:
        return self._task is not None

    @property
    def is_searching(self) -> bool:
        return self.is_running and not self.is_adjusting

    @property
    def is_stopping(self) -> bool:
        return self._task is not None and self._task.cancel_event.is_set()

    @property
    def has_just_adjusted(self) -> bool:
        """Whether Undo would take back a change that was made to a plan by hand."""
        return self.is_adjusting and not self.is_running and self._document.undo_label == self._activity

    def verdict_on(self, plan: Plan) -> str:
        """What the last comparison or adjustment found, if it led to this plan."""
        return self._verdict[1] if plan is self._verdict[0] else ""

    def stop(self) -> None:
        """End the search, and keep its best plan."""
        if self._task:
            self._task.cancel()
            self.changed.emit()

    def abandon(self) -> None:
        """End the search at once, and keep nothing."""
        self._drop()
        self._document.preview(None)

    def _drop(self) -> None:
        if self._task:
            self._task.abandon()
        self._task, self.reports, self.failure, self.job_name = None, [], "", ""
        self.changed.emit()

    def plan_routes(self, afresh: bool = False, change_little: bool = False) -> None:
        first = None if afresh else self._document.plan
        self._search("Plan routes", replace(self.options, start_from=first, stability=CHANGE_LITTLE * change_little))

    def prove(self) -> None:
        limit_s = self.options.time_limit_s or PROOF_LIMIT_S
        first = self._document.plan and replace(self._document.plan, locked=())
        options = replace(self.options, exact=True, time_limit_s=limit_s, start_from=first)
        by_territory = bool(first and first.by_territory and self._document.job.services.has_territories)
        self._search("Prove optimal", options, by_territory=by_territory)

    def compare_territories(self) -> None:
        def keep(job_name: str, found: solving.Comparison) -> None:
            self._keep(job_name, found.plan, found.free, verdict=found.summary)

        self._start("Compare with today's routes", solving.compare, self._comparison(None), keep)

    def price(self) -> None:
        """Find what the current plan's `steering` costs. It stays the current plan."""
        document, shown = self._document, self._document.plan_index

        def keep(job_name: str, found: solving.Comparison) -> None:
            if found.free:
                self._keep(job_name, found.free, verdict=found.summary)
                document.show_plan(shown)
                self._verdict = (document.plan, found.summary)

        self._start("Compare with a free plan", solving.compare, self._comparison(document.plan), keep)

    def move_streets(self, streets: Ints, route_number: int) -> None:
        """Their whole blocks move, and the chosen stops with them."""
        self._adjust(f"Move work to route {route_number}", tuple(streets.tolist()), route_number)

    def retime(self) -> None:
        self._adjust("Re-time the routes")

    def _comparison(self, plan: Plan | None) -> solving.Compare:
        document = self._document
        return solving.Compare(document.project, document.job, self.options, plan, document.units.miles)

    def _search(self, activity: str, options: SolveOptions, *, by_territory: bool = False) -> None:
        def keep(job_name: str, plan: Plan) -> None:
            self._keep(job_name, plan if by_territory else replace(plan, name=""))

        request = solving.Solve(self._document.project, self._document.job, options, by_territory)
        self._start(activity, solving.solve, request, keep, is_proof=options.exact)

    def _adjust(self, activity: str, streets: tuple[int, ...] = (), route_number: int | None = None) -> None:
        document, old = self._document, self._document.plan
        assert old is not None

        def swap(job_name: str, new: solving.Adjusted) -> None:
            for place, plan in enumerate(document.project.job(job_name).plans):
                if plan.routes is old.routes and plan.name == old.name:
                    document.apply(activity, edits.replace_plan(document.project, job_name, place, new.plan))
                    self._verdict = (document.plan, new.summary)

        points = () if route_number is None else tuple(document.chosen_points.tolist())
        request = solving.Adjust(document.project, document.job, old, streets, route_number, points=points)
        self._start(activity, solving.adjust, request, swap, is_adjusting=True)

    def _start(
        self,
        activity: str,
        workflow: Workflow[Request],
        request: Request,
        then: Callable[[str, Any], None],
        *,
        is_adjusting: bool = False,
        is_proof: bool = False,
    ) -> None:
        if self._task:
            return

        # What showing a plan takes is worked out here, while the window's thread has nothing to paint.
        project, job = self._document.project, self._document.job
        take_fingerprint = cache(lambda: project.fingerprint(job))

        def report(progress: Progress) -> None:
            if progress.has_result:
                take_fingerprint()
            if progress.search and progress.search.plan:
                routes_payload(progress.search.plan.routes)
            task.report(progress)

        def run(task: Task) -> Any:
            is_shown.wait(_SHOWING_S)  # pickling a city would hold up the panels while they change
            self._document.compilation.wait(task, to_prove=is_proof)
            result = in_worker(task, workflow, request, report)
            if isinstance(result, Plan):
                routes_payload(result.routes)
            return result

        is_shown = threading.Event()
        QTimer.singleShot(0, is_shown.set)
        self._task = task = Task(run)
        self._activity, self.is_adjusting, self.reports, self.failure = activity, is_adjusting, [], ""
        self.stage, self.job_name, self.currency = "", job.name, job.currency if job.objective.is_money else None
        for signal, slot in (
            (task.progressed, self._note),
            (task.succeeded, partial(self._deliver, then, self.job_name)),
            (task.failed, self._fail),
            (task.finished, self._end),
        ):
            signal.connect(lambda *values, slot=slot: slot(*values) if task is self._task else None)
        task.start()
        self.started.emit()
        self.changed.emit()

    def _note(self, progress: Progress) -> None:
        self.stage = progress.stage
        if search := progress.search:
            if self.reports and search.elapsed_s < self.reports[-1].elapsed_s:  # a second search began
                self.reports = []
            self.reports.append(replace(search, plan=None))
            if search.plan:
                self._document.preview(search.plan)
        self.progressed.emit()

    def _deliver(self, then: Callable[[str, Any], None], job_name: str, result: Any) -> None:
        self._document.live_plan = None
        if any(job.name == job_name for job in self._document.project.jobs):
            then(job_name, result)
        else:
            self.failure = f"The plan was for the job “{job_name}”, which is no longer in the project."

    def _keep(self, job_name: str, *plans: Plan | None, verdict: str = "") -> None:
        for plan in filter(None, plans):
            self._document.add_plan(self._activity, plan, job_name)
        self._verdict = (self._document.plan, verdict)
        if verdict:
            self.compared.emit()

    def _fail(self, error: Exception) -> None:
        self.failure = explain(error)

    def _forget_failure(self) -> None:
        """The edit may have mended it, and the job's review says so again if it has not."""
        if self.failure:
            self.failure = ""
            self.changed.emit()

    def _forget_job(self) -> None:
        self.options = replace(self.options, time_limit_s=None)
        if not self._task:
            self.reports = []

    def _end(self) -> None:
        self._task = None
        self._document.preview(None)
        self.changed.emit()
        self.ended.emit()
