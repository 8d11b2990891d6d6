"""The window's import commands: ask for a file, preview it, apply it as one step to undo, and show the report."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from curbtime.gui.background.task import Task
from curbtime.gui.importing.dialog import ImportDialog
from curbtime.gui.importing.layer_dialogs import CentrelinesDialog, PointsDialog, ServicesDialog, SitesDialog
from curbtime.gui.importing.report import ReportWindow
from curbtime.gui.importing.speeds_dialog import SpeedsDialog
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import button, column, label, row
from curbtime.gui.widgets.waiting import wait_for
from curbtime.io.import_options import LAYER_SUFFIXES, TABLE_SUFFIXES
from curbtime.io.inputs import NETWORK_PATTERNS, open_network
from curbtime.model.network import Network
from curbtime.planning.matching.refresh import refresh_network
from curbtime.planning.matching.report import Imported, Report

_PATTERNS = [f"*{suffix}" for suffix in (*LAYER_SUFFIXES, *TABLE_SUFFIXES, ".gz")]


class ImportActions(QObject):
    reported = Signal(object)  # a report for the map, or None to clear it
    report_closed = Signal()
    project_made = Signal(object)

    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self._document, self._parent, self._folder = document, parent, ""
        self.dialog: QDialog | None = None  # the last one opened
        self.report_window: ReportWindow | None = None
        self._reported_on: Network | None = None
        self._awaited: Imported | None = None  # a new project that the window may yet decline to open
        document.changed.connect(self._follow_document)

    def import_services(self, path: Path | None = None) -> None:
        for chosen in self._ask(path, "Import the work", _PATTERNS):
            self._open(ServicesDialog(self._document, chosen, self._parent), "Import the work")

    def import_points(self, path: Path | None = None) -> None:
        for chosen in self._ask(path, "Import stops", _PATTERNS):
            self._open(PointsDialog(self._document, chosen, self._parent), "Import stops")

    def import_sites(self, path: Path | None = None) -> None:
        for chosen in self._ask(path, "Import depots or sites", _PATTERNS):
            self._open(SitesDialog(self._document, chosen, self._parent), "Import places")

    def import_speeds(self, path: Path | None = None) -> None:
        if paths := self._ask(path, "Import speeds", _PATTERNS, several=True):
            self._open(SpeedsDialog(self._document, paths, self._parent), "Import speeds")

    def open_centrelines(self, path: Path) -> None:
        self.dialog = dialog = CentrelinesDialog(self._document, path, self._parent)
        dialog.imported.connect(self._offer_project)
        dialog.open()

    def refresh_network(self, path: Path | None = None) -> None:
        mappings = self._document.project.mappings
        for chosen in self._ask(path, "Choose the newer map", (*NETWORK_PATTERNS, *_PATTERNS)):

            def read(task: Task, path: Path = chosen) -> Network:
                return open_network(
                    path, mappings=mappings, on_progress=lambda *news: task.report(news), cancel=task.cancel_event
                )

            wait_for(self._parent, f"Reading {chosen.name}", read, self._move_onto)

    def open_dropped(self, path: Path) -> None:
        """The same lines could be the work or the streets, so the planner says which."""
        self.dialog = dialog = QDialog(self._parent)
        dialog.setWindowTitle("Import")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)

        def choice(text: str, icon: str, use: Callable[[Path], None]) -> QWidget:
            widget = button(text, dialog.accept, icon)
            widget.clicked.connect(lambda: use(path))
            return widget

        dialog.setLayout(
            column(
                label(f"What does {path.name} hold?", "heading"),
                choice("The work: lines, areas, bins or street names", "vector-polyline", self.import_services),
                choice("Stops of their own, such as containers", "trash-can-outline", self.import_points),
                choice("Hourly speeds", "table-clock", self.import_speeds),
                choice("Depots, tips or stores", "map-marker", self.import_sites),
                choice("Centrelines, as the streets of a new project", "road-variant", self.open_centrelines),
                row(None, button("Cancel", dialog.reject)),
                margin=18,
            )
        )
        dialog.open()

    def _ask(self, path: Path | None, title: str, patterns: Sequence[str], several: bool = False) -> list[Path]:
        if path is not None:
            return [path]
        question = self._parent, title, self._folder, f"Suitable files ({' '.join(patterns)});;All files (*)"
        names = QFileDialog.getOpenFileNames(*question)[0] if several else [QFileDialog.getOpenFileName(*question)[0]]
        paths = [Path(name) for name in names if name]
        self._folder = str(paths[0].parent) if paths else self._folder
        return paths

    def _open(self, dialog: ImportDialog, step: str) -> None:
        self.dialog = dialog
        dialog.imported.connect(lambda imported: self._apply(step, imported))
        dialog.open()

    def _move_onto(self, network: Network) -> None:
        self._document.compute(
            lambda project, _: refresh_network(project, network), lambda moved: self._apply("Use a newer map", moved)
        )

    def _apply(self, step: str, imported: Imported) -> None:
        if imported.project.network.geometry is not self._document.network.geometry:
            self._document.select([])  # its numbers are those of the old map
        self._document.apply(step, imported.project)
        self._show(imported.report)

    def _offer_project(self, imported: Imported) -> None:
        self._awaited = imported
        self.project_made.emit(imported.project)

    def _follow_document(self) -> None:
        geometry = self._document.network.geometry
        if self._awaited and self._awaited.project.network.geometry is geometry:
            report, self._awaited = self._awaited.report, None
            self._show(report)
        elif self.report_window and self._reported_on and self._reported_on.geometry is not geometry:
            self.report_window.close()

    def _show(self, report: Report) -> None:
        if self.report_window:
            self.report_window.close()
        self.report_window, self._reported_on = ReportWindow(report, self._parent), self._document.network
        self.report_window.shown.connect(self.reported)
        self.report_window.finished.connect(self._clear)
        self.report_window.show()
        self.report_window.show_all()

    def _clear(self) -> None:
        self.report_window = None
        self.reported.emit(None)
        self.report_closed.emit()
