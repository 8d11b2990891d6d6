"""What is timing worth?"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from curbtime.api.options import typed
from curbtime.engine.studies.settings import MOST_SCENARIOS, SCENARIOS, StudySettings
from curbtime.gui.background.task import Task
from curbtime.gui.project.document import Document
from curbtime.gui.whatif.dialog import WhatIfDialog, resumably, time_entry
from curbtime.gui.widgets.basics import form, label, row
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.gui.widgets.table import Column
from curbtime.io.whatif.study_files import draw_study, write_study
from curbtime.planning.whatif.study_report import Study
from curbtime.workflows import what_ifs

_ERRORS = (("Each street on its own", 0.0), ("Partly together", 0.5), ("The whole town together", 1.0))


class StudyDialog(WhatIfDialog):
    answer: Study

    def __init__(self, document: Document, parent: QWidget | None = None) -> None:
        super().__init__(document, parent, "What is timing worth?", "Run the study", "Adopt the hourly plan")
        self.perfect = Tick("Compare with perfect knowledge", tip="Plans each scenario afresh, which takes far longer.")
        self.scenarios = Entry(
            lambda text: typed.count(text, 1, MOST_SCENARIOS), write=str, tip="At each of five levels"
        )
        self.scenarios.show_value(SCENARIOS)
        self.errors = Choice(_ERRORS, tip="Errors on single streets mostly cancel out. On a wet day they do not.")
        self.minutes, self.sigma = time_entry(), Choice((), lambda _: self.show_answer())
        self.sigma.setMinimumWidth(90)
        self.lay_out(
            "Plans the job with hourly speeds and with each street's average, and drives both plans through days on "
            "which the speeds are off by 5% to 60%.",
            "What hourly speeds save, and how early or late\neach truck may get home, will appear here.",
            form(("Scenarios", self.scenarios), ("Speeds err", self.errors), ("Time", self.minutes)),
            self.perfect,
            above_chart=row(None, label("Show the routes with speeds off by up to", "muted", wrap=False), self.sigma),
        )

    def ask(self) -> Task:
        settings = StudySettings(
            scenarios=self.scenarios.value,
            quick=not self.perfect.value,
            correlation=self.errors.value,
            time_limit_s=self.minutes.value and 60 * self.minutes.value,
        )
        document = self.document
        request = what_ifs.RunStudy(document.project, document.job, settings, resumably("study"), document.plan)
        return document.run(what_ifs.study, request)

    def show_answer(self) -> None:
        found, is_first = self.answer, not self.sigma.count()
        self.sigma.set_options((f"±{sigma:.0%}", sigma) for sigma in found.result.settings.sigmas)
        if is_first:
            self.sigma.show_value(found.typical_sigma)
        self.verdict.tell(" ".join([found.summary, *found.cautions]), "warning" if found.cautions else "info")
        self.canvas.plot(partial(draw_study, study=found, sigma=self.sigma.value))
        risks = sorted((risk for risk in found.risks if risk.sigma == self.sigma.value), key=lambda risk: risk.route)
        times = {"Planned end": "planned", "Earliest": "earliest", "Median": "median", "Latest": "latest"}
        self.table.set_columns(
            [
                Column("Route", [risk.route for risk in risks], numeric=True),
                Column("Plan", [found.plan_name(risk.plan) for risk in risks]),
                *(
                    Column(t, [getattr(r, name) for r in risks], found.moment, numeric=True)
                    for t, name in times.items()
                ),
                Column("Shift ends", [risk.shift_end for risk in risks], found.moment, numeric=True),
                Column("Overtime", [risk.overtime_chance_pct for risk in risks], "{:.0f}%".format, numeric=True),
            ]
        )

    def adopt(self) -> None:
        assert self.answer.plan is not None
        self.accept()
        self.document.add_plan("Adopt the study's plan", self.answer.plan)

    def writer(self) -> Callable[[Path], list[Path]]:
        return partial(write_study, study=self.answer)
