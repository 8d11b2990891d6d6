"""Writes a plan's files for drivers, spreadsheets and GIS."""

import os
from pathlib import Path

from PySide6.QtCore import QLocale, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QGridLayout, QLayout, QLineEdit, QWidget

from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import in_worker
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.document import Document
from curbtime.gui.steps.plan import left_out
from curbtime.gui.widgets.basics import Notice, button, column, form, label, link, row
from curbtime.gui.widgets.fields import Choice, Tick
from curbtime.gui.widgets.waiting import TaskProgress
from curbtime.io.atomic import file_stem
from curbtime.model.wording import counted
from curbtime.planning.reporting.priorities import priorities_overdue
from curbtime.workflows import projects

_FORMATS = {
    "pdf": ("Drivers' sheets (PDF)", "A map, numbered directions and a one-page street list for each driver."),
    "phone": ("Drivers' phone pages", "The next block, a map and ticks. They work offline."),
    "xlsx": ("Excel workbook", "The totals of each route, and the whole schedule."),
    "gpkg": ("GeoPackage", "The routes as layers for QGIS."),
    "gpx": ("GPX tracks", "One for each route, for a navigation app."),
}


def paper_choice(preferences: Preferences) -> Choice:
    choice = Choice([("A4", "A4"), ("US Letter", "letter")], lambda paper: preferences.set("paper", paper))
    choice.show_value(usual_paper(preferences))
    return choice


def usual_paper(preferences: Preferences) -> str:
    uses_letter = QLocale.system().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
    return preferences.text("paper", "letter" if uses_letter else "A4")


class ExportDialog(QDialog):
    def __init__(self, document: Document, preferences: Preferences, parent: QWidget) -> None:
        super().__init__(parent)
        assert document.plan is not None
        self._document, self._preferences, self._plan = document, preferences, document.plan
        self.setWindowTitle("Export the plan")
        self.formats = {key: Tick(title, lambda _: self._check()) for key, (title, _) in _FORMATS.items()}
        choices = QGridLayout()
        choices.setColumnStretch(1, 1)
        choices.setHorizontalSpacing(14)
        for place, (key, tick) in enumerate(self.formats.items()):
            tick.show_value(key in preferences.text("export_formats", "pdf xlsx").split())
            choices.addWidget(tick, place, 0)
            choices.addWidget(label(_FORMATS[key][1], "muted", wrap=False), place, 1)
        home = document.path.parent if document.path else preferences.last_folder
        self.folder = QLineEdit(str(home / file_stem(f"{document.title} - {document.job.name} - {self._plan.name}")))
        self.folder.setMinimumWidth(340)
        self.paper = paper_choice(preferences)
        self.caution, self.outcome, self._progress = Notice(), Notice(), TaskProgress("Writing the files…")
        self._open = link("Open the folder", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._path))))
        self.export_button = button("Export", self._export, primary=True)
        self.export_button.setDefault(True)
        self._task: Task | None = None
        self.stop_button = button("Stop", lambda: self._task.cancel() if self._task else None)
        self.setLayout(
            column(
                label(f"{document.job.name}: {self._plan.name}", "title"),
                self.caution,
                choices,
                label("Every export also has a web map that needs no internet, CSV tables and GeoJSON.", "muted"),
                form(("Folder", row(self.folder, button("Choose…", self._browse))), ("Paper", self.paper)),
                self._progress,
                self.outcome,
                row(self._open, None, self.stop_button, button("Close", self.reject), self.export_button),
                spacing=10,
                margin=18,
            )
        )
        self.layout().setSizeConstraint(QLayout.SizeConstraint.SetMinimumSize)  # type: ignore[union-attr]
        self._progress.hide()
        self._open.hide()
        self.stop_button.hide()
        self.folder.textChanged.connect(self._check)
        self._check()

    @property
    def _path(self) -> Path:
        return self._preferences.last_folder / os.path.expanduser(self.folder.text().strip())  # noqa: PTH111

    @property
    def _chosen(self) -> list[str]:
        return [key for key, tick in self.formats.items() if tick.value]

    def _check(self) -> None:
        cautions = {
            left_out(self._document.job, self._plan): True,
            "The job has changed since this plan was made.": self._document.is_stale,
            "This plan breaks a rule.": not self._plan.feasible,
            "A deadline had already passed.": priorities_overdue(self._document.job, self._plan) > 0,
            "That folder's files of the same names will be replaced; others stay.": os.path.isdir(self._path),  # noqa: PTH112
        }
        self.caution.tell(" ".join(text for text, applies in cautions.items() if applies).strip(), "warning")
        self.export_button.setEnabled(bool(self.folder.text().strip()) and self._progress.isHidden())

    def _browse(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Export into", str(self._path.parent)):
            self.folder.setText(chosen)

    def _export(self) -> None:
        document, folder, chosen = self._document, self._path, self._chosen
        self._preferences.set("export_formats", " ".join(chosen) or "none")
        formats, miles = ["summary", *chosen], document.units.miles
        request = projects.Export(document.project, document.job, self._plan, folder, formats, miles, self.paper.value)
        task = self._task = Task(lambda task: in_worker(task, projects.export, request), self)
        task.progressed.connect(self._progress.show_report)
        task.cancelled.connect(
            lambda: self._end("Stopped. Export again before you hand out any of this folder.", False)
        )
        task.succeeded.connect(lambda files: self._end(f"Wrote {counted(len(files), 'file')} to {folder}.", True))
        task.failed.connect(lambda error: self._end(explain(error), False))
        self.outcome.hide()
        self._progress.show()
        self.stop_button.show()
        self.export_button.setEnabled(False)
        task.start()

    def _end(self, message: str, is_written: bool) -> None:
        self._progress.hide()
        self.stop_button.hide()
        self.outcome.tell(message, "good" if is_written else "danger")
        self._open.setVisible(is_written)
        self.export_button.setEnabled(True)
        if not self.isVisible():
            self._document.told.emit(message, "good" if is_written else "danger")
