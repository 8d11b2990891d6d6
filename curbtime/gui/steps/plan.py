"""Step 5: plan the routes, read the result, and adjust it."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLayout

from curbtime.gui.commands import Commands, menu
from curbtime.gui.project.derived import Derived
from curbtime.gui.project.document import Document
from curbtime.gui.project.job_lists import with_item
from curbtime.gui.project.solver import Solver
from curbtime.gui.steps.adjust import Adjustments
from curbtime.gui.steps.findings import FindingList
from curbtime.gui.steps.fleet import parse_count
from curbtime.gui.steps.progress import ConvergenceChart, SearchProgress
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import (
    Notice,
    Tone,
    action_button,
    column,
    form,
    framed,
    link,
    menu_button,
    more_button,
    row,
)
from curbtime.gui.widgets.fields import Choice, Entry
from curbtime.gui.widgets.sections import Figures, Section
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.job import Job
from curbtime.model.plan import Finding, Plan, StepKind
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.model.wording import amount, counted
from curbtime.planning.reporting.priorities import priorities_done_s, priorities_overdue, priorities_unserved

_LIMITS = [
    ("To suit the size", None),
    *((format_duration(limit_s), limit_s) for limit_s in (5, 15, 30, 60, 300, 1800, 7200)),
]
_BALANCES = [("None: the quickest plan", 0.0), ("A little", 0.25), ("Moderate", 0.5), ("Strong", 1.0)]
_NOTABLE_UNSERVED_SHARE = 0.02


class PlanStep(View):
    def __init__(self, document: Document, commands: Commands, solver: Solver) -> None:
        self.review = Derived(document, _review)
        super().__init__(document, solver.changed, self.review.changed)
        self._solver = solver
        self.progress = SearchProgress(document, solver)
        self._undo = link("Undo this change", commands.undo.trigger)
        self.failure, self.verdict, self.readiness = Notice(), Notice(self._undo), Notice()
        self.findings = FindingList(document)
        self._results = framed(self._result_parts(commands))
        self.adjustments = Adjustments(document, commands, solver)
        self._adjust = Section("Adjust", self.adjustments)
        self._history = ConvergenceChart()
        self._balance_cost = action_button(commands.balance_cost)
        self._what_ifs = menu_button("What if…", commands.what_ifs)
        self.territories = action_button(commands.territories)
        further = Section("Go further", action_button(commands.prove), self.territories, self._what_ifs, self._history)
        self._goal = self._goal_form()
        goal = Section("Goal", self._goal, self._balance_cost)
        parts = (self.progress, self.failure, self.readiness, self._results, self.findings, self._adjust, goal, further)
        self.setLayout(column(*parts))

    def _result_parts(self, commands: Commands) -> QLayout:
        self.plans = Choice(on_edit=self.document.show_plan, tip="Every plan is kept until you delete it.")
        self.figures, self.quality = Figures(), Notice()
        self.stale = Notice(
            link("Plan again, starting from these routes", commands.solve.trigger),
            link("Keep these routes, and time them again", commands.retime.trigger),
        )
        more = menu(self, "", commands.rename_plan, commands.copy_plan, commands.remove_plan)
        picker = row(self.plans, more_button("Rename, duplicate or delete this plan", more), spacing=2)
        return column(picker, self.stale, self.figures, self.quality, self.verdict, spacing=6)

    def _goal_form(self) -> QFormLayout:
        def setter(what: str, name: str) -> Any:
            return lambda value: self.document.edit_job(what, lambda job: replace(job, **{name: value}))

        self.objective = Choice(
            [("Least total time", "total"), ("Earliest last finish", "longest")],
            setter("Change the goal", "objective"),
            "The earliest finish shares the work among all the trucks, so it needs their number.",
        )
        self.balance = Choice(
            _BALANCES, setter("Change the balance", "balance"), "Favours compact territories and similar hours."
        )
        self.time_limit = Choice(_LIMITS, self._set_limit, "You can stop at any time and keep the best so far.")
        self.trucks = Entry(parse_count, self._set_trucks, str, blank="As few as needed", tip="At most this many.")
        return form(
            ("Aim for", self.bind(self.objective, lambda: self.document.job.objective)),
            ("Trucks", self.bind(self.trucks, lambda: self.document.job.fleet[0].count)),
            ("Balance", self.balance),
            ("Search time", self.bind(self.time_limit, lambda: self._solver.options.time_limit_s)),
        )

    def _set_trucks(self, trucks: int | None) -> None:
        self.document.edit_job("Change the trucks", lambda job: with_item(job, "fleet", 0, count=trucks))

    def _set_limit(self, limit_s: float | None) -> None:
        self._solver.options = replace(self._solver.options, time_limit_s=limit_s)

    def refresh(self) -> None:
        super().refresh()
        job, plan, solver = self.document.job, self.document.plan, self._solver
        is_searching = solver.is_running and (plan is None or not solver.is_adjusting)
        is_own = all(job.balance != value for _, value in _BALANCES)
        self.balance.set_options([*_BALANCES, *[(f"{job.balance:.0%}", job.balance)] * is_own])
        self.balance.show_value(job.balance)
        self._balance_cost.setVisible(job.balance > 0)
        self._goal.setRowVisible(self.trucks, len(job.fleet) == 1)
        self.territories.setVisible(job.services.has_territories)
        self._what_ifs.setEnabled(not solver.is_running)
        self.progress.setVisible(is_searching)
        self.failure.tell(solver.failure if job.services.required.any() else "", "danger")
        self._history.show_reports(() if solver.is_running else solver.reports)
        for part in (self._results, self._adjust):
            part.setVisible(plan is not None and not is_searching)
        self.readiness.hide()
        if plan is not None:
            self._show_plan(plan)
        if is_searching:
            self.findings.show_findings(())
        elif plan is None or self.document.is_stale:
            self._show_review(is_first=plan is None)
        else:
            self.findings.show_findings(plan.findings)

    def _show_review(self, is_first: bool) -> None:
        if not self.document.job.services.required.any():
            self.readiness.tell("No streets are served yet. Choose some in the Services step.")
            self.findings.show_findings(())
            return
        findings = self.review.latest() or ()
        self.findings.show_findings(findings)
        if any(self._solver.failure in (finding.message, str(finding)) for finding in findings):
            self.failure.hide()
        if not self.review.is_current:
            self.readiness.tell("Checking the job…" * is_first)
        elif self.review.failure:
            self.readiness.tell(self.review.failure * (self.review.failure != self._solver.failure), "danger")
        elif is_first and all(finding.severity != "error" for finding in findings):
            self.readiness.tell("The job is ready. Press Plan routes.", "good")

    def _show_plan(self, plan: Plan) -> None:
        job, is_stale = self.document.job, self.document.is_stale
        self.plans.set_options((each.name or f"Plan {place + 1}", place) for place, each in enumerate(job.plans))
        self.plans.show_value(self.document.plan_index)
        outdated = "Out of date: the job, the streets or the speeds have changed since this plan was made."
        self.stale.tell(outdated * is_stale, "warning")
        self.figures.show_figures(headline_figures(job, plan, self.units))
        self.quality.tell(*(("", "info") if is_stale else quality(job, plan, self.units)))
        self.verdict.tell(self._solver.verdict_on(plan))
        self._undo.setVisible(self._solver.has_just_adjusted)


def headline_figures(job: Job, plan: Plan, units: Units) -> list[tuple[str, str]]:
    figures = [
        ("truck" if len(plan.routes) == 1 else "trucks", str(len(plan.routes))),
        ("total time", format_duration(plan.total_s)),
        ("last truck home", format_clock(plan.finish_s) if plan.routes else "–"),
        ("demand", amount(sum(route.demand for route in plan.routes), job.unit)),
        ("serving", units.length(plan.metres(StepKind.SERVE))),
        ("driving", units.length(plan.metres(StepKind.DRIVE))),
    ]
    if (done_s := priorities_done_s(job, plan)) is not None:
        figures.append(("priorities done", format_clock(done_s)))
    if job.sites:
        visits, noun = sum(route.site_visits for route in plan.routes), "refill" if job.spreads else "load"
        figures.append((noun + "s" * (visits != 1), f"{visits:,}"))
    return figures


def quality(job: Job, plan: Plan, units: Units) -> tuple[str, Tone]:
    if not plan.feasible:
        return "This plan breaks a rule.", "danger"
    missed_m, urgent = sum(entry.length_m for entry in plan.unserved), priorities_unserved(job, plan)
    is_short = urgent > 0 or missed_m > _NOTABLE_UNSERVED_SHARE * plan.metres(StepKind.SERVE)
    lawful = "The routes keep every rule." if plan.unserved else "All is served, and every rule is kept."
    if is_short:
        missed = f"{counted(len(plan.unserved), 'street')} ({units.length(missed_m)})"
        lawful = f"The routes keep every rule, but leave out {missed}{f', {urgent:,} with a deadline' * bool(urgent)}."
    if late := priorities_overdue(job, plan):
        lawful = f"Too late for the deadline of {counted(late, 'street')}. " + lawful.replace("every", "every other")
        is_short = True
    keeping = " that keeps these territories" * plan.by_territory
    if plan.optimal:
        sentences = [f"Proved optimal: no plan{keeping} is better.", lawful * is_short]
    else:
        sentences = [
            lawful,
            "" if plan.gap is None else f"At most {gap_text(plan.gap)} above the best possible{keeping}.",
        ]
    return " ".join(sentences).strip(), "warning" if is_short else "good"


def gap_text(gap: float) -> str:
    """Rounded up, so that "at most" stays true."""
    return f"{math.ceil(gap * 1000 - 1e-9) / 10:.1f}%"


def _review(project: Project, job: Job) -> tuple[Finding, ...]:
    from curbtime.planning.findings.diagnosis import review

    return review(project, job)
