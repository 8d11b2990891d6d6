"""A job's plans side by side, and what the current one leaves out or does grudgingly."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal

from curbtime.arrays import Ints
from curbtime.gui.project.document import Document
from curbtime.gui.steps.plan import gap_text
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import button, column, framed, label, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.table import Column, ColumnTable, unless_blank
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.plan import Plan, StepKind
from curbtime.model.wording import money, sentence_case
from curbtime.planning.reporting.compare import summarise


class PlanComparison(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = ColumnTable()
        self.table.setSelectionMode(ColumnTable.SelectionMode.SingleSelection)
        self.table.rows_chosen.connect(self._show, Qt.ConnectionType.QueuedConnection)
        self.baseline = Choice(on_edit=lambda _: self.refresh(), tip="The plan that the others are measured against.")
        self.baseline.setFixedWidth(140)
        self.maps = button("Side by side", None, "compare", "This plan and that one, on two maps")
        self.controls = framed(row(None, label("Against", "muted", wrap=False), self.baseline, self.maps))
        self.setLayout(column(self.table))
        document.context_left.connect(lambda: self.baseline.set_options(()))

    def refresh(self) -> None:
        plans, length = self.document.job.plans, self.units.length
        self.baseline.set_options((plan.name, place) for place, plan in enumerate(plans))
        base_s = plans[self.baseline.value].total_s if plans else 0.0
        costs = [plan.cost.total if plan.cost else np.nan for plan in plans]
        in_money = partial(money, currency=self.document.job.currency)
        spreads = [summarise(plan).spread_s for plan in plans]
        self.table.set_columns(
            [
                Column("Plan", [plan.name for plan in plans], width=22),
                Column("Trucks", [len(plan.routes) for plan in plans], numeric=True),
                Column("Total time", [plan.total_s for plan in plans], format_duration, width=12, numeric=True),
                Column("Change", [p.total_s / base_s - 1 if base_s else 0 for p in plans], _percent, numeric=True),
                *[Column("Cost", costs, unless_blank(in_money), numeric=True)] * any(plan.cost for plan in plans),
                Column("Tidiness", [plan.tidiness for plan in plans], "{:.0%}".format, "As asked for", numeric=True),
                Column("Last home", [plan.finish_s for plan in plans], format_clock, numeric=True),
                Column(
                    "Spread", spreads, format_duration, "The longest route less the shortest", width=9, numeric=True
                ),
                Column("Serving", [plan.metres(StepKind.SERVE) for plan in plans], length, numeric=True),
                Column("Driving", [plan.metres(StepKind.DRIVE) for plan in plans], length, numeric=True),
                Column("U-turns", [len(plan.u_turns) for plan in plans], numeric=True),
                Column("State", [self._state(plan) for plan in plans], width=18),
            ]
        )
        self.table.choose_rows([self.document.plan_index] if plans else [])

    def _state(self, plan: Plan) -> str:
        if self.document.project.is_stale(self.document.job, plan):
            return "Made for other inputs"
        if not plan.feasible:
            return "Breaks a rule"
        if not plan.complete:
            return "Leaves work out"
        if plan.optimal:
            return "Best for its territories" if plan.by_territory else "Proved optimal"
        if plan.shown_gap is None:
            return "Meets every rule"
        return f"Within {gap_text(plan.shown_gap)} {'for its territories' if plan.by_territory else 'of the best'}"

    def _show(self, rows: Ints) -> None:
        if len(rows):
            self.document.show_plan(int(rows[0]))


def _percent(change: float) -> str:
    return f"{change:+.1%}".replace("-", "−") if change else ""


class UnservedTable(View):
    place_chosen = Signal(float, float)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = ColumnTable()
        self._streets = np.empty(0, np.int64)
        self.table.rows_chosen.connect(self._show)
        self.setLayout(column(self.table))

    def refresh(self) -> None:
        unserved = self.document.plan.unserved if self.document.plan else ()
        self._streets = np.array([each.street for each in unserved], np.int64)
        self.table.set_columns(
            [
                Column("What", [each.noun for each in unserved], sentence_case),
                Column("Name", [each.name for each in unserved], width=26),
                Column(
                    "Length",
                    [each.length_m for each in unserved],
                    lambda m: self.units.short_length(m) if m else "",
                    numeric=True,
                ),
                Column("Why no truck can serve it", [each.reason for each in unserved], sentence_case, width=80),
            ]
        )

    def _show(self, rows: Ints) -> None:
        streets = self._streets[rows]
        self.document.select(streets[(streets >= 0) & (streets < len(self.document.network))])
        self.document.highlight(streets)
        if len(rows) == 1 and self.document.plan and (entry := self.document.plan.unserved[rows[0]]).lat is not None:
            self.place_chosen.emit(entry.lat, entry.lon)


class UTurnTable(View):
    place_chosen = Signal(float, float)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = ColumnTable()
        self.table.rows_chosen.connect(self._show)
        self.setLayout(column(self.table))

    def refresh(self) -> None:
        turns = self.document.plan.u_turns if self.document.plan else ()
        self.table.set_columns(
            [
                Column("Route", [turn.route for turn in turns]),
                Column("Time", [turn.time_s for turn in turns], format_clock),
                Column("Street", [turn.name for turn in turns], width=26),
                Column("Why", [turn.reason for turn in turns], sentence_case, width=75),
            ]
        )

    def _show(self, rows: Ints) -> None:
        if len(rows) and (plan := self.document.plan):
            turn = plan.u_turns[rows[0]]
            self.document.set_focus([route.number for route in plan.routes].index(turn.route), turn.step)
            self.place_chosen.emit(turn.lat, turn.lon)
