"""Compares start times and fleet sizes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

from curbtime.api.options.what_ifs import parse_fleets, parse_starts
from curbtime.arrays import Ints
from curbtime.gui.background.task import Task
from curbtime.gui.project.document import Document
from curbtime.gui.whatif.dialog import WhatIfDialog, resumably, time_entry
from curbtime.gui.widgets import fields
from curbtime.gui.widgets.basics import form
from curbtime.gui.widgets.table import Column, unless_blank
from curbtime.io.whatif.sweep_files import draw_sweep, points_of, write_sweep
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.edits import keep_plan
from curbtime.model.job import Job
from curbtime.model.objective import Objective
from curbtime.model.plan import Plan
from curbtime.model.wording import counted, money
from curbtime.planning.whatif.sweep import Choice, Sweep, SweepSettings
from curbtime.workflows import what_ifs

_AIMS = (("Share the work evenly", Objective.LONGEST), ("Fewest hours in all", Objective.TOTAL))
_REACH_PX = 24


class SweepDialog(WhatIfDialog):
    answer: Sweep

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, "Start time and fleet size", "Compare them", "Adopt")
        self.chosen: Choice | None = None
        self.starts = _text_entry(
            parse_starts, "2 hours either way", "05:00, 06:30; or 04:00-08:00/30 for every 30 min"
        )
        self.fleets = _text_entry(parse_fleets, "Three likely sizes", "3, 5; or 3-6")
        self.aim = fields.Choice(_AIMS, tip="With the fewest hours as the aim, a truck may be left idle.")
        self.minutes = time_entry()
        self.lay_out(
            "Plans the job for each start time and each number of trucks. Breaks move with the start; deadlines and "
            "barred hours do not.",
            "The hours and the last finish of each choice will appear here.",
            form(("Starts", self.starts), ("Trucks", self.fleets), ("Aim", self.aim), ("Time", self.minutes)),
        )
        self.table.rows_chosen.connect(self._choose_row)
        self.canvas.mpl_connect("button_press_event", self._choose_point)

    @property
    def can_adopt(self) -> bool:
        return super().can_adopt and self.chosen is not None and self.chosen.total_s is not None

    def refresh(self) -> None:
        self.aim.set_options([*_AIMS, *[(Objective.COST.label, Objective.COST)] * self.document.job.has_costs])

    def ask(self) -> Task:
        settings = SweepSettings(
            starts_s=parse_starts(self.starts.value) if self.starts.value else (),
            fleets=parse_fleets(self.fleets.value) if self.fleets.value else (),
            objective=self.aim.value,
            time_limit_s=self.minutes.value and 60 * self.minutes.value,
        )
        request = what_ifs.RunSweep(self.document.project, self.document.job, settings, resumably("sweep"))
        return self.document.run(what_ifs.sweep, request)

    def show_answer(self) -> None:
        found, choices = self.answer, self.answer.choices
        self.verdict.tell(found.summary, "good" if found.best else "danger")
        chosen = self.chosen if any(self.chosen is choice for choice in choices) else found.best or choices[0]
        starts = [found.hours_from_midnight(choice) for choice in choices]
        costs = [np.nan if choice.cost is None else choice.cost for choice in choices]
        finishes = [hours for _, hours in map(points_of(found)[1], choices)]
        self.table.set_columns(
            [
                Column("Start", starts, _clock, numeric=True),
                Column("Trucks", [choice.trucks for choice in choices], numeric=True),
                Column("Used", [choice.trucks_used for choice in choices], numeric=True),
                Column("In all", [c.total_s or np.nan for c in choices], _duration, numeric=True),
                *[Column("Cost", costs, unless_blank(partial(money, currency=found.job.currency)), numeric=True)]
                * found.job.has_costs,
                Column("Last home", finishes, _clock, numeric=True),
                Column("Remarks", [_remarks(found, choice) for choice in choices], width=48),
            ]
        )
        self.choose(next(row for row, choice in enumerate(choices) if choice is chosen))

    def choose(self, row: int) -> None:
        self.chosen = self.answer.choices[row]
        if self.table.chosen_rows.tolist() != [row]:
            self.table.choose_rows([row])
        self.adopt_button.setText(f"Adopt {self.chosen}")
        self.canvas.plot(partial(draw_sweep, sweep=self.answer, chosen=self.chosen))
        self.update_buttons()

    def adopt(self) -> None:
        found, chosen = self.answer, self.chosen
        assert chosen is not None

        def keep(adopted: tuple[Job, Plan]) -> None:
            if self.is_current:
                (new, plan), document = adopted, self.document
                job = replace(document.job, fleet=new.fleet, breaks=new.breaks, objective=new.objective)
                self.accept()
                document.apply(f"Start at {chosen}", keep_plan(document.project.with_job(job), job.name, plan), plan=-1)
                document.told.emit(f"The job now starts at {chosen}.", "good")

        self.start(self.document.run(what_ifs.adopt, what_ifs.Adopt(found, chosen)), keep)

    def writer(self) -> Callable[[Path], list[Path]]:
        return partial(write_sweep, sweep=self.answer)

    def _choose_row(self, rows: Ints) -> None:
        if len(rows) and self.answer.choices[rows[0]] is not self.chosen:
            self.choose(int(rows[0]))

    def _choose_point(self, event: Any) -> None:
        if event.inaxes is None:
            return
        point = points_of(self.answer)[self.canvas.figure.axes.index(event.inaxes)]
        pixels = event.inaxes.transData.transform([point(choice) for choice in self.answer.choices])
        away = np.nan_to_num(np.hypot(*(pixels - (event.x, event.y)).T), nan=np.inf)
        if away.min() <= _REACH_PX * self.devicePixelRatioF():
            self.choose(int(away.argmin()))


def _text_entry(check: Callable[[str], object], blank: str, tip: str) -> fields.Entry:
    """Keeps the text as it was typed."""
    return fields.Entry(lambda text: check(text) and text, write=str, blank=blank, tip=tip)


def _clock(hours: float) -> str:
    return "" if np.isnan(hours) else format_clock(hours * 3600)


def _duration(seconds: float) -> str:
    return "" if np.isnan(seconds) else format_duration(seconds)


def _remarks(found: Sweep, choice: Choice) -> str:
    left_out = choice.unserved - min(other.unserved for other in found.sound or [choice])
    best = found.title_of_best if choice is found.best else ""
    return choice.problem or (f"{counted(left_out, 'more street')} unserved" if left_out > 0 else best)
