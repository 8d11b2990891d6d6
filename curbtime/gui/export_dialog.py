"""Writes a plan's files for drivers, spreadsheets and GIS."""

import os
from pathlib import Path

from PySide6.QtCore import QLocale, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QLayout, QLineEdit, QWidget

from curbtime.gui.background.task import Task, explain
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.document import Document
from curbtime.gui.project.files import file_stem
from curbtime.gui.widgets.basics import Notice, button, column, form, label, link, row
from curbtime.gui.widgets.fields import Choice, Tick
from curbtime.gui.widgets.waiting import TaskProgress
from curbtime.io.progress import Reporter
from curbtime.model.wording import counted
from curbtime.planning.reporting.priorities import priorities_overdue

_FORMATS = {
    "pdf": ("Drivers' sheets (PDF)", "A map and numbered directions for each driver, ready to print."),
    "xlsx": ("Excel workbook", "The totals of each route, and the whole schedule."),
    "plain": ("Web map, CSV and GeoJSON", "map.html opens in any browser, with no internet."),
    "gpkg": ("GeoPackage", "The routes as layers for QGIS."),
    "gpx": ("GPX tracks", "One for each route, for a navigation app."),
}


class ExportDialog(QDialog):
    def __init__(self, document: Document, preferences: Preferences, parent: QWidget) -> None:
        super().__init__(parent)
        assert document.plan is not None
        self._document, self._preferences, self._plan = document, preferences, document.plan
        self.setWindowTitle("Export the plan")
        self.formats = {key: Tick(title, lambda _: self._check()) for key, (title, _) in _FORMATS.items()}
        choices = column(spacing=9)
        for key, tick in self.formats.items():
            tick.show_value(key in preferences.text("export_formats", "pdf xlsx plain").split())
            purpose = label(_FORMATS[key][1], "muted")
            purpose.setIndent(23)
            choices.addLayout(column(tick, purpose, spacing=0))
        home = document.path.parent if document.path else preferences.last_folder
        self.folder = QLineEdit(str(home / file_stem(f"{document.title} - {document.job.name} - {self._plan.name}")))
        self.folder.setMinimumWidth(340)
        self.paper = Choice([("A4", "A4"), ("US Letter", "letter")])
        uses_letter = QLocale.system().territory() in (QLocale.Country.UnitedStates, QLocale.Country.Canada)
        self.paper.show_value(preferences.text("paper", "letter" if uses_letter else "A4"))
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
                form(("Folder", row(self.folder, button("Choose…", self._browse))), ("Paper", self.paper)),
                self._progress,
                self.outcome,
                row(self._open, None, self.stop_button, button("Close", self.reject), self.export_button),
                spacing=14,
                margin=20,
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
            "The job has changed since this plan was made.": self._document.is_stale,
            "This plan breaks a rule.": not self._plan.feasible,
            "A deadline had already passed.": priorities_overdue(self._document.job, self._plan) > 0,
            f"{counted(len(self._plan.unserved), 'street')} cannot be served.": bool(self._plan.unserved),
            "That folder's files of the same names will be replaced; others stay.": os.path.isdir(self._path),  # noqa: PTH112
        }
        self.caution.tell(" ".join(text for text, applies in cautions.items() if applies), "warning")
        self.export_button.setEnabled(bool(self._chosen and self.folder.text().strip()) and self._progress.isHidden())

    def _browse(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Export into", str(self._path.parent)):
            self.folder.setText(chosen)

    def _export(self) -> None:
        project, job, units = self._document.project, self._document.job_index, self._document.units
        plan, folder, chosen, paper = self._plan, self._path, self._chosen, self.paper.value
        title = f"{self._document.title}: {self._document.job.name}"
        self._preferences.set("export_formats", " ".join(chosen))
        self._preferences.set("paper", paper)

        def write(task: Task) -> list[Path]:
            from curbtime.io.exports import write_exports
            from curbtime.io.exports.plan_files import write_plan

            formats = ["summary" if key == "plain" else key for key in chosen]
            report = Reporter(lambda *news: task.report(news), task.cancel_event)
            written = write_exports(project, job, plan, folder, formats, miles=units.miles, paper=paper, report=report)
            if "plain" in chosen:
                written += write_plan(folder, project.network, plan, title, units.length_unit)
            return written

        task = self._task = Task(write, self)
        task.progressed.connect(self._progress.show_report)
        task.cancelled.connect(lambda: self._end("Stopped. No file was written or replaced.", False))
        task.succeeded.connect(lambda files: self._end(f"Wrote {counted(len(files), 'file')} to {folder}.", True))
        task.failed.connect(lambda error: self._end(explain(error), False))
        self.outcome.hide()
        self._progress.show()
        self.stop_button.setVisible("pdf" in chosen)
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
