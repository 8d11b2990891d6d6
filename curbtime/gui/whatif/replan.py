"""Something went wrong: plan the rest of the shift."""

import math
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from curbtime.api.options import typed
from curbtime.arrays import Ints
from curbtime.errors import InputError
from curbtime.gui.background.task import Task
from curbtime.gui.project.document import Document, unused_name
from curbtime.gui.whatif.dialog import WhatIfDialog, time_entry
from curbtime.gui.widgets.basics import Notice, Tone, button, column, form, framed, label, row
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.gui.widgets.table import Column
from curbtime.io.values import parse_number
from curbtime.io.whatif.replan_files import draw_replan, write_replan
from curbtime.model.clock import DAY_S, format_clock, parse_clock
from curbtime.model.edits import keep_plan
from curbtime.model.plan import Plan
from curbtime.model.wording import amount, counted, sentence_case
from curbtime.planning.reporting.priorities import priorities_done_s, priorities_overdue, priorities_unserved
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.whatif.replan import Incident, Replan
from curbtime.planning.whatif.situation import on_the_clock_of
from curbtime.workflows import what_ifs

_USES = (("Leave as they are", ""), ("Close them", "closed"), ("Serve them too", "added"), ("Slow only them", "slowed"))


class ReplanDialog(WhatIfDialog):
    answer: Replan
    title = "Something went wrong"
    explanation = (
        "Keeps what is done, and plans the rest from where each truck is. Closures, streets and speeds that you "
        "have changed in the project since the plan was made count too."
    )

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, self.title, "Plan the rest", "Adopt the new plan")
        self._plan: Plan | None = None
        self.at = Entry(parse_clock, write=format_clock, tip="Until then, all went to plan.")
        self.removed = QListWidget()
        self.removed.setFixedHeight(104)
        self.spares = Entry(lambda text: typed.count(text, 0, 100), write=str, blank="None", tip="From the depot")
        self.speed = Entry(
            lambda text: parse_number(text, "the speed", low=5, high=300), unit="% of usual", blank="No change"
        )
        self.use, self._selected = Choice(_USES), label(role="muted")
        self.minutes = time_entry()
        self.change_little = Tick("Change as little as possible", tip="Otherwise every driver may get a new sheet.")
        self.change_little.show_value(True)
        self.longer = button("Search for longer", self._search_longer, "timer-plus-outline")
        self._second_try = framed(
            row(self.longer, label("More time may find a way to keep the rules.", "muted", wrap=False), None)
        )
        self.orders, self.doubts = label(), Notice()
        self.orders.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.lay_out(
            self.explanation,
            "Each truck's new day and each driver's changes will appear here.",
            form(("Time", self.at)),
            label("Trucks to take out", "field"),
            self.removed,
            form(("Spare trucks", self.spares), ("Speeds", self.speed), ("Selected streets", self.use)),
            self._selected,
            form(("Search time", self.minutes)),
            self.change_little,
            above_chart=self._second_try,
            under_table=framed(column(self.orders, self.doubts)),
        )
        document.selection_changed.connect(self.refresh)
        self.table.rows_chosen.connect(self._show_orders)

    def refresh(self) -> None:
        plan, selected = self.document.plan, len(self.document.selection)
        self.use.setEnabled(selected > 0)
        self._selected.setText(
            f"{counted(selected, 'street')} selected."
            if selected
            else "Select streets on the map to close, add or slow them."
        )
        if plan is None or not plan.routes:
            self.removed.clear()
        elif self._plan is None or plan.routes is not self._plan.routes:
            self._offer(plan)
        self._plan = plan

    def ask(self) -> Task:
        document, plan = self.document, self.document.plan
        if plan is None or not plan.routes:
            raise InputError("There is no plan to carry on from. Plan the routes first.")
        project, job, streets = document.project, document.job, tuple(document.selection.tolist())
        use, percent = self.use.value if streets else "", self.speed.value
        if use == "slowed" and percent is None:
            raise InputError("Say how fast the selected streets are now, as a percentage of their usual speeds.")
        is_out = [self.removed.item(at).checkState() == Qt.CheckState.Checked for at in range(self.removed.count())]
        incident = Incident(
            self.at.value,
            removed=tuple(route.number for route, out in zip(plan.routes, is_out, strict=True) if out),
            spares=self.spares.value or 0,
            closed=streets if use == "closed" else (),
            added=streets if use == "added" else (),
            speed_factors=() if percent is None else ((streets if use == "slowed" else None, percent / 100),),
            stability=float(self.change_little.value),
        )

        options = SolveOptions(time_limit_s=self.minutes.value and 60 * self.minutes.value)

        return self.task_for(what_ifs.RunReplan(project, job, plan, incident, options))

    def task_for(self, request: what_ifs.RunReplan) -> Task:
        return self.document.run(what_ifs.replan, request)

    def show_answer(self) -> None:
        found, changes, unit = self.answer, self.answer.changes, self.document.job.unit
        self._second_try.setVisible(not found.plan.feasible)
        self.verdict.tell(
            *_verdict(found, closes=bool((found.project.network.closed > self.document.network.closed).any()))
        )
        self.canvas.plot(partial(draw_replan, replan=found))
        self.table.set_columns(
            [
                Column("Route", [change.route for change in changes], numeric=True),
                Column("Now", [change.state for change in changes], sentence_case),
                Column("At", [change.place for change in changes], width=40),
                Column("On board", [change.load for change in changes], partial(amount, unit=unit), numeric=True),
                Column("Done", [change.passes_done for change in changes], numeric=True, tip="Passes"),
                Column("Gains", [len(change.gained) for change in changes], numeric=True),
                Column("Loses", [len(change.lost) for change in changes], numeric=True),
                Column(
                    "Home", [c.finish_s or -1.0 for c in changes], lambda s: format_clock(s) * (s >= 0), numeric=True
                ),
            ]
        )
        busiest = max(range(len(changes)), key=lambda place: len(changes[place].gained))
        self.table.choose_rows([busiest])
        self.orders.setText(f"Route {changes[busiest].route}: {changes[busiest].orders}")

    def adopt(self) -> None:
        found, document = self.answer, self.document
        taken = {job.name for job in document.project.jobs}
        job = replace(found.job, name=unused_name(found.job.name, list(taken)))
        project = replace(document.project, network=found.project.network).with_job(job)
        self.accept()
        step = f"Re-plan from {format_clock(found.at_s)}"
        document.apply(step, keep_plan(project, job.name, found.plan), job=len(project.jobs) - 1)

    def writer(self) -> Callable[[Path], list[Path]]:
        return partial(write_replan, replan=self.answer)

    def _inputs(self) -> tuple[object, ...]:
        return *super()._inputs(), self.document.plan and self.document.plan.routes

    def _search_longer(self) -> None:
        taken_min = self.minutes.value or max(math.ceil(self.answer.plan.timing.search_s / 15), 1) / 4
        self.minutes.show_value(2 * taken_min)
        self.run()

    def _offer(self, plan: Plan) -> None:
        """The time now, if the plan is being driven; otherwise the middle of its shift."""
        now, start_s = datetime.now(), min(route.start_s for route in plan.routes)
        now_s = on_the_clock_of(plan, now.hour * 3600 + now.minute * 60)
        middle_s = (start_s + plan.finish_s) // 120 * 60
        self.at.show_value((now_s if start_s <= now_s <= plan.finish_s else middle_s) % DAY_S)
        self.spares.show_value(None)
        self.speed.show_value(None)
        self.removed.clear()
        for route in plan.routes:
            item = QListWidgetItem(
                f"Route {route.number}, {format_clock(route.start_s)}–{format_clock(route.finish_s)}"
            )
            item.setCheckState(Qt.CheckState.Unchecked)
            self.removed.addItem(item)

    def _show_orders(self, rows: Ints) -> None:
        if len(rows):
            change = self.answer.changes[rows[0]]
            self.orders.setText(f"Route {change.route}: {change.orders}")
            if change.gained or change.lost:
                self.document.highlight([street for each in change.gained or change.lost for street in each.streets])


def _verdict(found: Replan, *, closes: bool) -> tuple[str, Tone]:
    job, plan = found.job, found.plan
    late, missed, done_s = priorities_overdue(job, plan), priorities_unserved(job, plan), priorities_done_s(job, plan)
    sentences = [str(finding) for finding in plan.findings if finding.severity == "error"][:2]
    if late:
        sentences.append(f"The deadline has already passed for {counted(late, 'street')} still to serve.")
    if not sentences and done_s is not None:
        sentences.append(f"The routes finish their priorities in time, at {format_clock(done_s)}.")
    if missed:
        sentences.append(f"No route serves {counted(missed, 'street')} with a deadline.")
    if closes:
        sentences.append("Adopting closes the streets for every job, until you open them again.")
    tone: Tone = "danger" if not plan.feasible else "warning" if late or missed else "good"
    return " ".join([found.summary, *sentences]), tone
