"""Writes the page that sets two plans side by side for the council."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget

from curbtime.errors import InputError
from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import in_worker
from curbtime.gui.export_dialog import paper_choice
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import Notice, button, column, form, label, link, row
from curbtime.gui.widgets.fields import Choice, Entry
from curbtime.gui.widgets.waiting import TaskProgress
from curbtime.io.atomic import file_stem
from curbtime.io.values import parse_number
from curbtime.workflows import projects


def choose_page_file(
    document: Document, preferences: Preferences, parent: QWidget, refuse: Callable[[Exception], None]
) -> Path | None:
    home = document.path.parent if document.path else preferences.last_folder
    suggestion = home / f"{file_stem(f'{document.title} - for the council')}.pdf"
    chosen, _ = QFileDialog.getSaveFileName(parent, "Save the page", str(suggestion), "PDF (*.pdf)")
    if not chosen:
        return None
    path = Path(chosen if chosen.lower().endswith(".pdf") else f"{chosen}.pdf")
    if path != Path(chosen) and path.exists():  # the file dialog asked about another name
        refuse(InputError(f"{path.name} exists already. Choose it by its whole name to replace it."))
        return None
    return path


class CouncilDialog(QDialog):
    def __init__(self, document: Document, preferences: Preferences, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._preferences, self._path = document, preferences, Path()
        self.setWindowTitle("A page for the council")
        self.setMinimumWidth(540)
        self._plans = [(job, plan) for job in document.project.jobs for plan in job.plans]
        offered = [(f"{job.name}: {plan.name}", place) for place, (job, plan) in enumerate(self._plans)]
        self.before, self.after = Choice(offered, lambda _: self._check()), Choice(offered, lambda _: self._check())
        shown = next(place for place, (_, plan) in enumerate(self._plans) if plan is document.plan)
        others = [place for place in range(len(offered)) if place != shown]
        self.before.show_value(next((at for at in others if self._plans[at][0] is document.job), others[0]))
        self.after.show_value(shown)
        self.names = QLineEdit("Today"), QLineEdit("Proposed")
        self.days = Entry(lambda text: parse_number(text, "the days", low=1, high=366), unit="days a year")
        self.days.show_value(document.job.yearly_days)
        self.paper, self.caution, self._progress = (
            paper_choice(preferences),
            Notice(),
            TaskProgress("Drawing the page…"),
        )
        self._open = link("Open the page", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._path))))
        self.outcome, self.save_button = Notice(self._open), button("Save as PDF…", self._save, primary=True)
        sides = [
            row(choice, label("called", "muted", wrap=False), name)
            for choice, name in zip((self.before, self.after), self.names, strict=True)
        ]
        for side in sides:
            side.setStretch(0, 2)
            side.setStretch(2, 1)
        self.setLayout(
            column(
                label(self.windowTitle(), "title"),
                label("Trucks, hours, distance, money and CO2 for a year, with two maps and the assumptions.", "muted"),
                form(("Set", sides[0]), ("Beside", sides[1]), ("The job runs", self.days), ("Paper", self.paper)),
                self.caution,
                self._progress,
                self.outcome,
                row(None, button("Close", self.reject), self.save_button),
                spacing=12,
                margin=18,
            )
        )
        self._progress.hide()
        self._check()

    def _check(self) -> None:
        has_costs = all(self._plans[choice.value][0].has_costs for choice in (self.before, self.after))
        advice = "The page shows money once the trucks have costs. Add them under More options, in the Fleet step."
        self.caution.tell("" if has_costs else advice)
        self.save_button.setEnabled(self.before.value != self.after.value and self._progress.isHidden())

    def _save(self) -> None:
        document = self._document
        self.days.commit()
        if self.days.error:
            return
        path = choose_page_file(document, self._preferences, self, self._fail)
        if path is None:
            return
        self._path = path
        before, after = (self._plans[choice.value] for choice in (self.before, self.after))
        names = tuple(
            name.text().strip() or plan.name for name, (_, plan) in zip(self.names, (before, after), strict=True)
        )
        request = projects.CouncilPage(
            document.project, before, after, self._path, names, self.days.value, document.units.miles, self.paper.value
        )
        task = Task(lambda task: in_worker(task, projects.council_page, request), self)
        task.succeeded.connect(lambda path: self._end(f"Wrote {path}.", is_written=True))
        task.failed.connect(self._fail)
        self.rejected.connect(task.cancel)
        self.outcome.hide()
        self._progress.show()
        self._check()
        task.start()

    def _fail(self, error: Exception) -> None:
        self._end(explain(error), is_written=False)

    def _end(self, message: str, *, is_written: bool) -> None:
        self._progress.hide()
        self._open.setVisible(is_written)
        self.outcome.tell(message, "good" if is_written else "danger")
        self._check()
