"""The shown plan as a timeline, as totals per route, and as a schedule. Each follows and moves the map's focus."""

from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from curbtime.arrays import Ints
from curbtime.gui.project.document import Document
from curbtime.gui.route_colours import colours_of
from curbtime.gui.steps.adjust import toggle_lock
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import column
from curbtime.gui.widgets.table import Column, ColumnTable
from curbtime.gui.widgets.timeline import Lane, Timeline
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.columns import offsets
from curbtime.model.plan import Route, StepKind, Steps
from curbtime.model.wording import amount, money, sentence_case

_KINDS = np.array([kind.label for kind in StepKind])


class _PlanView(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.previewed)
        document.focus_changed.connect(self._on_focus)

    @property
    def routes(self) -> tuple[Route, ...]:
        return plan.routes if (plan := self.document.shown_plan) else ()

    @property
    def colours(self) -> list[str]:
        return colours_of(plan) if (plan := self.document.shown_plan) else []

    def follow_focus(self) -> None:
        raise NotImplementedError

    def _on_focus(self) -> None:
        if self.isVisible():
            self.follow_focus()
        else:
            self.invalidate()


class RouteTimeline(_PlanView):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.timeline = Timeline()
        self._shown: tuple[object, ...] = ()
        self.timeline.step_chosen.connect(lambda route, step: document.set_focus(route, step, zoom=route >= 0))
        self.setLayout(column(self.timeline))

    def refresh(self) -> None:
        locked = plan.locked if (plan := self.document.shown_plan) else ()
        if self._shown != (shown := (self.routes, self.colours, locked)):
            self._shown = shown
            self._show_lanes(locked)
        self.follow_focus()

    def _show_lanes(self, locked: tuple[int, ...]) -> None:
        self.timeline.show_lanes(
            [
                Lane(
                    f"Route {route.number}",
                    colour,
                    _KINDS[route.steps.kind],
                    route.steps.depart_s,
                    route.steps.arrive_s,
                    partial(_describe, route),
                    is_late=not route.feasible,
                    is_locked=route.number in locked,
                    note=route.territory,
                )
                for route, colour in zip(self.routes, self.colours, strict=True)
            ]
        )

    def follow_focus(self) -> None:
        self.timeline.show_focus(self.document.focus[0])


def _describe(route: Route, step: int) -> str:
    steps = route.steps
    doing = f"{sentence_case(StepKind(steps.kind[step]).label)} · {steps.name[step]}".removesuffix(" · ")
    line = f"Line {steps.line[step]}: " * bool(steps.line[step])
    return f"{line}{doing}\n{format_clock(steps.depart_s[step])} to {format_clock(steps.arrive_s[step])}"


def _unless_zero(seconds: float) -> str:
    return format_duration(seconds) if seconds else ""


class RouteTable(_PlanView):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = ColumnTable()
        self.table.setToolTip("Double-click a route to lock or unlock it.")
        self.table.setSelectionMode(ColumnTable.SelectionMode.SingleSelection)
        self.table.rows_chosen.connect(lambda rows: document.set_focus(int(rows.max(initial=-1)), zoom=len(rows) > 0))
        self.table.row_opened.connect(lambda route: toggle_lock(document, route))
        self.setLayout(column(self.table))

    def refresh(self) -> None:
        routes, colours, length, unit = self.routes, self.colours, self.units.length, self.document.job.unit
        locked = plan.locked if (plan := self.document.shown_plan) else ()
        costs = [float(route.steps.cost.sum()) for route in routes]
        notes = [
            (
                "Locked" * (r.number in locked),
                "Breaks a rule" * (not r.feasible),
                "No new sheet" * bool(plan and r.number in plan.unchanged),
                r.territory and f"Today's {r.territory}",
            )
            for r in routes
        ]
        self.table.set_columns(
            [
                Column("Route", range(len(routes)), lambda at: str(routes[at].number), swatch=colours.__getitem__),
                Column("Truck", [route.vehicle for route in routes]),
                Column("Start", [route.start_s for route in routes], format_clock, numeric=True),
                Column("Home", [route.finish_s for route in routes], format_clock, numeric=True),
                Column("Time", [route.duration_s for route in routes], format_duration, width=10, numeric=True),
                Column("Serving", [route.metres(StepKind.SERVE) for route in routes], length, numeric=True),
                Column("Driving", [route.metres(StepKind.DRIVE) for route in routes], length, numeric=True),
                Column("Demand", [route.demand for route in routes], lambda q: f"{amount(q)} {unit}", numeric=True),
                *[Column("Cost", costs, partial(money, currency=self.document.job.currency), numeric=True)]
                * any(costs),
                Column("Site visits", [route.site_visits for route in routes], numeric=True),
                Column("Waiting", [route.seconds(StepKind.WAIT) for route in routes], _unless_zero, numeric=True),
                Column("Notes", [", ".join(filter(None, parts)) for parts in notes], width=20),
            ]
        )
        self.follow_focus()

    def follow_focus(self) -> None:
        wanted = [route for route in self.document.focus[:1] if route >= 0]
        if wanted != self.table.chosen_rows.tolist():
            self.table.choose_rows(wanted)


class Schedule(_PlanView):
    """A row for each block that is served or driven, and for each stop."""

    time_chosen = Signal(float)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.table = ColumnTable()
        self.table.rows_chosen.connect(self._choose)
        self.table.row_opened.connect(lambda row: self.time_chosen.emit(self._joined("depart_s")[self._firsts[row]]))
        self._first_step = offsets([])  # of each route, among the steps of all
        self._firsts: Ints = np.empty(0, np.int64)  # each row's first step
        self._row_of: Ints = np.empty(0, np.int64)  # each step's row
        self.setLayout(column(self.table))

    def _joined(self, name: str) -> Any:
        return np.concatenate([getattr(steps, name) for steps in (Steps.filled(0), *(r.steps for r in self.routes))])

    def refresh(self) -> None:
        routes, colours, joined, unit = self.routes, self.colours, self._joined, self.document.job.unit
        sizes = [len(route.steps) for route in routes]
        self._first_step, owner = offsets(sizes), np.repeat(np.arange(len(routes)), sizes)
        keys = np.column_stack([owner, joined("kind"), joined("block"), joined("line")])
        begins = (np.diff(keys, axis=0, prepend=-2) != 0).any(axis=1) | (keys[:, 2] < 0) | (joined("turn") == "u-turn")
        self._firsts, self._row_of = np.flatnonzero(begins), np.cumsum(begins) - 1
        firsts, lasts = self._firsts, np.flatnonzero(np.roll(begins, -1))
        to_the_second, length_m = partial(format_clock, seconds=True), np.bincount(self._row_of, joined("length_m"))
        self.table.set_columns(
            [
                Column("Route", owner[firsts], lambda at: str(routes[at].number), swatch=colours.__getitem__),
                Column(
                    "Line", joined("line")[firsts], lambda line: str(line or ""), "On the driver's sheet", numeric=True
                ),
                Column("Starts", joined("depart_s")[firsts], to_the_second),
                Column("Ends", joined("arrive_s")[lasts], to_the_second),
                Column("Does", joined("kind")[firsts], lambda kind: sentence_case(StepKind(kind).label), width=6),
                Column("Street", joined("name")[firsts], width=22),
                Column("From", joined("from_street")[firsts], width=15),
                Column("To", joined("to_street")[lasts], width=15),
                Column("Kerb", joined("side")[firsts], sentence_case, width=5),
                Column("Length", length_m, lambda m: self.units.short_length(m) if m else "", numeric=True),
                Column("On board", joined("load")[lasts], lambda load: f"{amount(load)} {unit}", numeric=True),
            ]
        )
        self.follow_focus()

    def follow_focus(self) -> None:
        route, step = self.document.focus
        is_known = 0 <= route < len(self._first_step) - 1
        wanted = [self._row_of[self._first_step[route] + max(step, 0)]] if is_known else []
        if not (wanted and wanted[0] in self.table.chosen_rows):
            self.table.choose_rows(wanted)

    def _choose(self, rows: Ints) -> None:
        if not len(rows):
            self.document.set_focus(-1)
            return
        step = self._firsts[rows[0]]
        route = int(np.searchsorted(self._first_step, step, side="right")) - 1
        self.document.set_focus(route, int(step - self._first_step[route]), zoom=len(rows) == 1)
        streets = self._joined("street")[np.isin(self._row_of, rows) & (self._joined("kind") == StepKind.SERVE)]
        self.document.select(streets[streets < len(self.document.network)])
