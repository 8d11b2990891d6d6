"""What a running search is doing, and how its best plan has improved."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtWidgets import QProgressBar

from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import column, label, link
from curbtime.gui.widgets.chart import Chart, Series
from curbtime.gui.widgets.sections import Figures
from curbtime.model.clock import format_duration
from curbtime.model.plan import LARGEST_SHOWN_GAP
from curbtime.model.wording import money, sentence_case
from curbtime.planning.solving.options import SolveProgress

_PHASES = {
    "compiling": "Getting the engine ready. This happens once, and takes about a minute…",
    "preparing": "Working out travel times…",
    "searching": "Looking for better routes…",
    "proving": "Proving that no plan is better…",
    "checking": "Checking the plan against every rule…",
}


class SearchProgress(View):
    def __init__(self, document: Document, solver: Solver) -> None:
        super().__init__(document, solver.changed, solver.progressed)
        self._solver = solver
        self.phase, self.figures, self.chart = label(role="heading"), Figures(), ConvergenceChart()
        self._bar = QProgressBar(textVisible=False)
        self.stage = label(role="muted")
        self.abandon = link("Do not wait: stop now, and keep nothing", solver.abandon)
        self.setLayout(column(self.phase, self.abandon, self.stage, self._bar, self.figures, self.chart))

    def refresh(self) -> None:
        solver = self._solver
        last = solver.reports[-1] if solver.reports else None
        phase = _PHASES.get(last.phase if last else "")
        self.phase.setText("Stopping, and keeping the best…" if solver.is_stopping else phase or "Reading the job…")
        self.abandon.setVisible(solver.is_stopping)
        elsewhere = f"This search is for {solver.job_name}. " * (solver.job_name != self.document.job.name)
        activity = f" {sentence_case(last.activity)}." if last and last.activity else ""
        self.stage.setText((elsewhere + solver.stage + activity).strip())
        self.stage.setVisible(bool(self.stage.text()))
        self._bar.setMaximum(1000 if last and last.phase in ("searching", "proving") else 0)
        self._bar.setValue(round(last.fraction * 1000) if last else 0)
        figures = _figures(last, solver.currency) if last else []
        self.figures.show_figures(figures)
        self.figures.setVisible(bool(figures))
        self.chart.show_reports(solver.reports, solver.currency)


class ConvergenceChart(Chart):
    def show_reports(self, reports: Sequence[SolveProgress], currency: str | None) -> None:
        # Plans that break a rule can be shorter than any that keeps them, so they are left out once one does.
        scored = [report for report in reports if report.objective_s is not None]
        kept = [report for report in scored if report.feasible]
        best = [(report.elapsed_s, report.objective_s or 0.0) for report in kept or scored]
        bound = [(r.elapsed_s, r.lower_bound_s) for r in reports if r.lower_bound_s and r.phase == "proving"]
        per_unit, unit = (3600, "h") if best and best[-1][1] >= 3 * 3600 else (60, "min")
        if currency is not None:
            per_unit, unit = 1, currency
        self.plot(
            [
                _series("Best plan" if kept else "Best attempt", best, per_unit, "accent" if kept else "warning"),
                _series("Lower bound", bound, per_unit, "good"),
            ],
            x_text=lambda seconds: f"{seconds:g} s",
            y_text=lambda value: f"{value:,g} {unit}",
        )
        self.setVisible(bool(best or bound))


def _series(name: str, points: list[tuple[float, float]], per_unit: int, colour: str) -> Series:
    last = len(points) - 1
    corners = [point for at, point in enumerate(points) if at in (0, last) or point[1] != points[at - 1][1]]
    return Series(name, [x for x, _ in corners], [y / per_unit for _, y in corners], colour, stepped=True)


def _figures(report: SolveProgress, currency: str | None) -> list[tuple[str, str]]:
    if report.objective_s is None:
        return []
    write: Callable[[float], str] = format_duration if currency is None else partial(money, currency=currency)
    figures = [("best so far" if report.feasible else "breaks a rule", write(report.objective_s))]
    if report.phase == "proving":
        bound_s = report.lower_bound_s
        share = max(report.objective_s / bound_s - 1, 0) if bound_s and report.feasible else math.inf
        gap = f"{share:.2%}" if share < LARGEST_SHOWN_GAP else "–"
        figures += [
            ("lower bound", write(bound_s) if bound_s else "–"),
            ("gap", gap),
            ("nodes", f"{report.nodes:,}"),
        ]
    return [*figures, ("elapsed", format_duration(report.elapsed_s))]
