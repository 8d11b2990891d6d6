"""Runs the searches of the Plan step, one at a time, off the window's thread."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from curbtime.arrays import Ints
from curbtime.gui.background.compilation import Compilation
from curbtime.gui.background.task import Task, explain
from curbtime.gui.project.document import Document
from curbtime.model import edits
from curbtime.model.plan import Plan
from curbtime.planning.reporting.change import describe_change
from curbtime.planning.solving.options import SolveOptions, SolveProgress

PROOF_LIMIT_S = 600.0


@dataclass(frozen=True)
class Outcome:
    plans: tuple[Plan, ...]  # to keep; the last is shown
    verdict: str = ""


class Solver(QObject):
    changed = Signal()
    progressed = Signal()
    started = Signal()
    ended = Signal()
    compared = Signal()  # plans were made to be read side by side

    def __init__(self, document: Document, compilation: Compilation) -> None:
        super().__init__(document)
        self._document, self._compilation = document, compilation
        self._task: Task | None = None
        self.options = SolveOptions(live_plans=True)
        self._activity = ""  # names the step to undo
        self.reports: list[SolveProgress] = []  # of the current or the last search, without their plans
        self.is_adjusting = False  # a quick change to a plan, not a search
        self.job_name = ""  # of the current or the last search
        self.stage = ""  # of work that takes several searches
        self.failure = ""
        self._verdict: tuple[Plan | None, str] = (None, "")
        document.replaced.connect(self._abandon)
        document.changed.connect(self._forget_failure)

    @property
    def is_running(self) -> bool:
        return self._task is not None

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
        if self._task:
            self._task.cancel()
            self.changed.emit()

    def plan_routes(self, afresh: bool = False) -> None:
        options = replace(self.options, start_from=None if afresh else self._document.plan)
        self._search("Plan routes", options)

    def prove(self) -> None:
        limit_s = self.options.time_limit_s or PROOF_LIMIT_S
        first = self._document.plan and replace(self._document.plan, locked=())
        options = replace(self.options, exact=True, time_limit_s=limit_s, start_from=first)
        by_territory = bool(first and first.by_territory and self._document.job.services.has_territories)
        self._search("Prove optimal", options, by_territory=by_territory)

    def compare_territories(self) -> None:
        project, job, options = self._document.project, self._document.job, self.options
        unit = self._document.units.length_unit

        def work(**hooks: Any) -> Outcome:
            from curbtime.planning.reporting.compare import saving
            from curbtime.planning.solving.sequencing import sequence_territories
            from curbtime.planning.solving.solve import solve

            hooks["on_progress"]("1 of 2: today's routes, each in its best order.")
            today = sequence_territories(project, job, options, **hooks)
            if hooks["cancel"].is_set():
                return Outcome((today,))
            hooks["on_progress"]("2 of 2: a free plan, in which streets may change routes.")
            free = replace(solve(project, job, replace(options, start_from=today), **hooks), name="Free plan")
            return Outcome((today, free), saving(today, free, unit))

        self._start("Compare with today's routes", work, self._keep)

    def price_balance(self) -> None:
        project, job, plan, options = self._document.project, self._document.job, self._document.plan, self.options
        assert plan is not None
        shown = self._document.plan_index

        def work(**hooks: Any) -> Outcome:
            from curbtime.planning.solving.balance import balance_cost

            free, verdict = balance_cost(project, job, plan, options, **hooks)
            return Outcome((free,), verdict)

        def keep(job_name: str, outcome: Outcome) -> None:
            self._keep(job_name, outcome)
            self._document.show_plan(shown)
            self._verdict = (self._document.plan, outcome.verdict)

        self._start("Find what balance costs", work, keep)

    def move_streets(self, streets: Ints, route_number: int) -> None:
        def moved(*inputs: Any) -> Plan:
            from curbtime.planning.solving.adjust import move_streets

            project, job, plan, cache = inputs
            return move_streets(project, job, plan, streets, route_number, cache)

        self._adjust(f"Move streets to route {route_number}", moved)

    def retime(self) -> None:
        def retimed(*inputs: Any) -> Plan:
            from curbtime.planning.solving.adjust import retime

            return retime(*inputs)

        self._adjust("Re-time the routes", retimed)

    def _search(self, activity: str, options: SolveOptions, *, by_territory: bool = False) -> None:
        project, job = self._document.project, self._document.job

        def work(**hooks: Any) -> Outcome:
            from curbtime.planning.solving.sequencing import sequence_territories
            from curbtime.planning.solving.solve import solve

            if by_territory:
                return Outcome((sequence_territories(project, job, options, **hooks),))
            return Outcome((replace(solve(project, job, options, **hooks), name=""),))

        self._start(activity, work, self._keep, is_proof=options.exact)

    def _adjust(self, activity: str, adjusted: Callable[..., Plan]) -> None:
        document = self._document
        project, job, old = document.project, document.job, document.plan
        assert old is not None

        def swap(job_name: str, new: Plan) -> None:
            for place, plan in enumerate(document.project.job(job_name).plans):
                if plan.routes is old.routes and plan.name == old.name:
                    document.apply(activity, edits.replace_plan(document.project, job_name, place, new))
                    self._verdict = (document.plan, describe_change(job, old, new))

        self._start(activity, lambda cache, **_: adjusted(project, job, old, cache), swap, is_adjusting=True)

    def _start(
        self,
        activity: str,
        work: Callable[..., Any],
        then: Callable[[str, Any], None],
        *,
        is_adjusting: bool = False,
        is_proof: bool = False,
    ) -> None:
        if self._task:
            return

        def run(task: Task) -> Any:
            self._compilation.wait(task, to_prove=is_proof)
            with self._document.solve_cache() as cache:
                return work(on_progress=task.report, cancel=task.cancel_event, cache=cache)

        self._task = task = Task(run)
        self._activity, self.is_adjusting, self.reports, self.failure = activity, is_adjusting, [], ""
        self.stage, self.job_name = "", self._document.job.name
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

    def _note(self, progress: SolveProgress | str) -> None:
        if isinstance(progress, str):
            self.stage = progress
            return
        if self.reports and progress.elapsed_s < self.reports[-1].elapsed_s:  # a second search began
            self.reports = []
        self.reports.append(replace(progress, plan=None))
        if progress.plan:
            self._document.preview(progress.plan)
        self.progressed.emit()

    def _deliver(self, then: Callable[[str, Any], None], job_name: str, result: Any) -> None:
        self._document.live_plan = None
        if any(job.name == job_name for job in self._document.project.jobs):
            then(job_name, result)
        else:
            self.failure = f"The plan was for the job “{job_name}”, which is no longer in the project."

    def _keep(self, job_name: str, outcome: Outcome) -> None:
        for plan in outcome.plans:
            self._document.add_plan(self._activity, plan, job_name)
        self._verdict = (self._document.plan, outcome.verdict)
        if outcome.verdict:
            self.compared.emit()

    def _fail(self, error: Exception) -> None:
        self.failure = explain(error)

    def _forget_failure(self) -> None:
        """The edit may have mended it, and the job's review says so again if it has not."""
        if self.failure:
            self.failure = ""
            self.changed.emit()

    def _end(self) -> None:
        self._task = None
        self._document.preview(None)
        self.changed.emit()
        self.ended.emit()

    def _abandon(self) -> None:
        self.stop()
        self._task, self.reports, self.failure = None, [], ""
        self.changed.emit()
