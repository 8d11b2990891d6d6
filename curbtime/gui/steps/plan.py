"""Step 5: plan the routes, read the result, and adjust it."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QLayout

from curbtime.gui.commands import Commands, menu
from curbtime.gui.project.document import Document
from curbtime.gui.project.review import Review
from curbtime.gui.project.solver import Solver, steering
from curbtime.gui.steps.adjust import Adjustments
from curbtime.gui.steps.extras import (
    COSTS,
    TIDINESS,
    Extras,
)
from curbtime.gui.steps.fleet import parse_count
from curbtime.gui.steps.progress import ConvergenceChart, SearchProgress
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import (
    Notice,
    Tone,
    action_button,
    column,
    framed,
    link,
    menu_button,
    more_button,
    row,
)
from curbtime.gui.widgets.fields import Choice, Entry
from curbtime.gui.widgets.sections import Figures, Section
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.edits.fleet import with_item
from curbtime.model.finding import INCOMPLETE, Finding, first_error
from curbtime.model.job import Job
from curbtime.model.objective import Objective
from curbtime.model.plan import Plan, StepKind
from curbtime.model.units import Units
from curbtime.model.wording import amount, counted, listed, money
from curbtime.planning.reporting.priorities import priorities_done_s, priorities_overdue, priorities_unserved

_LIMITS = [
    ("To suit the size", None),
    *((format_duration(limit_s), limit_s) for limit_s in (5, 15, 30, 60, 300, 1800, 7200)),
]
_BALANCES = [("None", 0.0), ("A little", 0.25), ("Moderate", 0.5), ("Strong", 1.0)]
_TIDINESS = [("Usual", None), ("None: the quickest plan", 0.0), ("A little", 0.25), ("Strong", 1.0)]


class PlanStep(View):
    findings_wanted = Signal()
    unserved_wanted = Signal()

    def __init__(self, document: Document, commands: Commands, solver: Solver, review: Review, extras: Extras) -> None:
        super().__init__(document, review.changed, extras.changed)
        self._solver, self._review, self._extras = solver, review, extras
        self.progress = SearchProgress(document, solver)
        self._undo = link("Undo this change", commands.undo.trigger)
        self.failure, self.verdict, self.readiness = Notice(), Notice(self._undo), Notice()
        self.read_findings = link("", self.findings_wanted.emit)
        self._results = framed(self._result_parts(commands))
        self.adjustments = Adjustments(document, commands, solver)
        self._adjust = Section("Adjust", self.adjustments)
        self._history = ConvergenceChart()
        self._price = action_button(commands.price)
        self._council = action_button(commands.council)
        self._what_ifs = menu_button("What if…", commands.what_ifs)
        self.territories = action_button(commands.territories)
        further = Section(
            "Go further",
            row(action_button(commands.prove), self._what_ifs),
            self.territories,
            self._council,
            self._history,
        )
        self._goal = self._goal_form()
        goal = Section("Goal", self._goal, self._price)
        parts = (
            self.progress,
            self.failure,
            self.readiness,
            self._results,
            self.read_findings,
            self._adjust,
            goal,
            further,
        )
        self.setLayout(column(*parts))

    def _result_parts(self, commands: Commands) -> QLayout:
        self.plans = Choice(on_edit=self.document.show_plan, tip="Every plan is kept until you delete it.")
        self.figures, self.quality = Figures(), Notice()
        self.left_out = Notice(link("Show what is left out", self.unserved_wanted.emit))
        self.stale = Notice(
            link("Plan again, changing as little as possible", commands.change_little.trigger),
            link("Keep these routes, and time them again", commands.retime.trigger),
        )
        more = menu(self, "", commands.rename_plan, commands.copy_plan, commands.remove_plan)
        picker = row(self.plans, more_button("Rename, duplicate or delete this plan", more), spacing=2)
        return column(picker, self.left_out, self.stale, self.figures, self.quality, self.verdict, spacing=6)

    def _goal_form(self) -> QFormLayout:
        def setter(what: str, name: str) -> Any:
            return lambda value: self.document.edit_job(what, lambda job: replace(job, **{name: value}))

        self.objective = Choice(
            (),
            setter("Change the goal", "objective"),
            "The earliest finish shares the work among all the trucks, so it needs their number.",
        )
        self.balance = Choice(
            _BALANCES, setter("Change the balance", "balance"), "Favours compact territories and similar hours."
        )
        self.tidiness = Choice(
            (),
            setter("Change the tidiness", "tidiness"),
            "Tidy routes finish a street and a neighbourhood before the next. They take a little longer.",
        )
        self.time_limit = Choice(_LIMITS, self._set_limit, "You can stop at any time and keep the best so far.")
        self.trucks = Entry(parse_count, self._set_trucks, str, blank="As few as needed", tip="At most this many.")
        return self._extras.form(
            ("Aim for", self.bind(self.objective, lambda: self.document.job.objective)),
            ("Trucks", self.bind(self.trucks, lambda: self.document.job.fleet[0].count)),
            ("Tidiness", self.tidiness, TIDINESS),
            ("Balance", self.balance),
            ("Search time", self.bind(self.time_limit, lambda: self._solver.options.time_limit_s)),
        )

    def _set_trucks(self, trucks: int | None) -> None:
        self.document.edit_job("Change the trucks", lambda job: with_item(job, "fleet", 0, count=trucks))

    def _set_limit(self, limit_s: float | None) -> None:
        self._solver.options = replace(self._solver.options, time_limit_s=limit_s)

    def refresh(self) -> None:
        job, plan, solver = self.document.job, self.document.plan, self._solver
        aims = [aim for aim in Objective if not aim.is_money or self._extras.shows(COSTS)]
        self.objective.set_options((aim.label, aim) for aim in aims)
        super().refresh()
        for choice, options, value in (
            (self.balance, _BALANCES, job.balance),
            (self.tidiness, _TIDINESS, job.tidiness),
        ):
            choice.set_options(options if value in dict(options).values() else [*options, (f"{value:.0%}", value)])
            choice.show_value(value)
        self._goal.setRowVisible(self.trucks, len(job.fleet) == 1 and not job.objective.adds_routes)
        self._offer_more()
        self.progress.setVisible(solver.is_searching)
        self.failure.tell(solver.failure if job.has_work else "", "danger")
        self._history.show_reports(
            () if solver.is_running or solver.job_name != job.name else solver.reports, solver.currency
        )
        for part in (self._results, self._adjust):
            part.setVisible(plan is not None and not solver.is_searching)
        if plan is not None and not solver.is_searching:
            self._show_plan(plan)
        findings = self._review.findings
        self.read_findings.setText(f"Read {counted(len(findings), 'finding')} under the map")
        self.read_findings.setVisible(bool(findings))
        self.readiness.hide()
        if not solver.is_searching and (plan is None or self.document.is_stale):
            self._show_review(findings, is_first=plan is None)

    def _offer_more(self) -> None:
        job = self.document.job
        priced = [name for name in steering(self.document) if name != "tidiness" or self._extras.shows(TIDINESS)]
        names = steering(self.document)
        self._price.setText(f"What {'does' if len(names) == 1 else 'do'} {listed(names)} cost?")
        self._price.setVisible(bool(priced))
        self.territories.setVisible(job.services.has_territories)
        self._council.setVisible(len(job.plans) > 1 and self._extras.shows(COSTS))
        self._what_ifs.setEnabled(not self._solver.is_running)

    def _show_review(self, findings: tuple[Finding, ...], is_first: bool) -> None:
        check, error = self._review.check, first_error(findings)
        if any(self._solver.failure in (finding.message, str(finding)) for finding in findings):
            self.failure.hide()
        if not self.document.job.has_work:
            self.readiness.tell("No streets are served yet. Choose some in the Services step.")
        elif not check.is_current:
            self.readiness.tell("Checking the job…" * is_first)
        elif check.failure:
            self.readiness.tell(check.failure * (check.failure != self._solver.failure), "danger")
        elif error:
            self.readiness.tell(error.message, "danger")
        elif is_first:
            self.readiness.tell("The job is ready. Press Plan routes.", "good")

    def _show_plan(self, plan: Plan) -> None:
        job, is_stale = self.document.job, self.document.is_stale
        self.plans.set_options((each.name or f"Plan {place + 1}", place) for place, each in enumerate(job.plans))
        self.plans.show_value(self.document.plan_index)
        outdated = "Out of date: the job, the streets or the speeds have changed since this plan was made."
        self.left_out.tell(left_out(job, plan), "warning")
        self.stale.tell(outdated * is_stale, "warning")
        self.figures.show_figures(headline_figures(job, plan, self.units))
        self.quality.tell(*(("", "info") if is_stale else quality(job, plan)))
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
    if plan.cost:
        figures.append(("cost", money(plan.cost.total, job.currency)))
    if stops := sum(int((route.steps.kind == StepKind.STOP).sum()) for route in plan.routes):
        figures.append(("stop" if stops == 1 else "stops", f"{stops:,}"))
    if (done_s := priorities_done_s(job, plan)) is not None:
        figures.append(("priorities done", format_clock(done_s)))
    if job.sites:
        visits, noun = sum(route.site_visits for route in plan.routes), "refill" if job.spreads else "load"
        figures.append((noun + "s" * (visits != 1), f"{visits:,}"))
    return figures


def left_out(job: Job, plan: Plan) -> str:
    if plan.complete:
        return ""
    summary = next((finding.message for finding in plan.findings if finding.code == INCOMPLETE), None)
    urgent = priorities_unserved(job, plan)
    summary = summary or f"Not all of the work is in the plan: it leaves out {counted(len(plan.unserved), 'street')}."
    return summary + f" Of those with a deadline, it leaves out {urgent:,}." * bool(urgent)


def quality(job: Job, plan: Plan) -> tuple[str, Tone]:
    if not plan.feasible:
        error = first_error(plan.findings)
        return f"This plan breaks a rule. {error.message if error else ''}".strip(), "danger"
    lawful = "All is served, and every rule is kept." if plan.complete else "The routes keep every rule."
    if late := priorities_overdue(job, plan):
        lawful = f"Too late for the deadline of {counted(late, 'street')}. " + lawful.replace("every", "every other")
    keeping = "these territories" if plan.by_territory else "blocks whole"
    if plan.optimal:
        sentences = [f"Proved optimal: no plan that keeps {keeping} is better.", lawful * bool(late)]
    elif plan.shown_gap is None:
        sentences = [lawful]
    else:
        sentences = [lawful, f"At most {gap_text(plan.shown_gap)} above the best possible that keeps {keeping}."]
    if plan.least_trucks and plan.least_trucks > 1:
        sentences.append(f"No plan can do with fewer than {plan.least_trucks} trucks.")
    return " ".join(filter(None, sentences)), "warning" if late else "good" if plan.complete else "info"


def gap_text(gap: float) -> str:
    """Rounded up, so that "at most" stays true."""
    return f"{math.ceil(gap * 1000 - 1e-9) / 10:.1f}%"
