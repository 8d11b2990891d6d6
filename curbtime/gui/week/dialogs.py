"""Importing today's days, and exporting the week."""

from pathlib import Path

from PySide6.QtCore import QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QLineEdit, QWidget

from curbtime.gui.background.task import Task
from curbtime.gui.background.workflows import in_worker
from curbtime.gui.council_dialog import choose_page_file
from curbtime.gui.export_dialog import paper_choice, usual_paper
from curbtime.gui.widgets.basics import Notice, button, column, fit_to_screen, form, label, link, row, show_dialog
from curbtime.gui.widgets.fields import Choice, Tick
from curbtime.gui.widgets.waiting import wait_for
from curbtime.gui.workspace import Host
from curbtime.io.atomic import file_stem
from curbtime.io.import_options import LAYER_SUFFIXES, TABLE_SUFFIXES, LayerOptions
from curbtime.model.week import Week
from curbtime.model.wording import counted
from curbtime.workflows import week as flows

_FORMATS = {
    "pdf": "Drivers' sheets, and the whole week's in one file",
    "phone": "Drivers' phone pages",
    "xlsx": "An Excel workbook",
    "gpkg": "A GeoPackage",
    "gpx": "GPX tracks",
}


def choose_file(host: Host, parent: QWidget, title: str) -> Path | None:
    kinds = " ".join(f"*{suffix}" for suffix in (*LAYER_SUFFIXES, *TABLE_SUFFIXES))
    folder = str(host.preferences.last_folder)
    name, _ = QFileDialog.getOpenFileName(parent, title, folder, f"Layers and tables ({kinds});;All files (*)")
    return Path(name) if name else None


def ask_for_today(host: Host, week: Week, place: int) -> None:
    """Choose a file, read its headings, and ask which hold the days and the routes."""
    if (path := choose_file(host, host.window, "Import today's days")) is None:
        return
    network = host.document.network

    def read(_: Task) -> tuple[list[str], list[str]]:
        from curbtime.io.layers.read import read_layer
        from curbtime.io.week.today import day_columns

        rows = read_layer(path, LayerOptions(), network).rows
        return list(rows.headings), day_columns(rows)

    wait_for(
        host.window,
        f"Reading {path.name}",
        read,
        lambda found: show_dialog(TodayDialog(host, week, place, path, *found)),
    )


def ask_for_council_page(host: Host, week: Week) -> None:
    document = host.document
    if not week.outcomes:
        document.told.emit("To compare with today's week, import today's days and then plan the week.", "warning")
    elif path := choose_page_file(document, host.preferences, host.window, document.refuse):
        paper = usual_paper(host.preferences)
        request = flows.CouncilPage(document.project, week, path, document.units.miles, paper)
        wait_for(
            host.window,
            "Drawing the page",
            lambda task: in_worker(task, flows.council_page, request),
            lambda written: document.told.emit(f"Wrote {written}.", "good"),
        )


class TodayDialog(QDialog):
    def __init__(
        self, host: Host, week: Week, place: int, path: Path, headings: list[str], with_days: list[str]
    ) -> None:
        super().__init__(host.window)
        self._host, self._week, self._place, self._path = host, week, place, path
        self.setWindowTitle("Import today's days")
        self.days = Choice((heading, heading) for heading in dict.fromkeys([*with_days, *headings]))
        self.routes = Choice([("None", None), *((heading, heading) for heading in headings)])
        self.days.setCurrentIndex(0)
        self.routes.setCurrentIndex(0)
        self.crs, self.outcome = QLineEdit(placeholderText="As the file declares"), Notice()
        self.import_button = button("Import", self._import, primary=True)
        self.setLayout(
            column(
                label(path.name, "title"),
                label("Days are written like Tuesday, Mon/Thu or, for one week in two, Tue-2.", "muted"),
                form(("Days", self.days), ("Routes", self.routes), ("Coordinates", self.crs)),
                self.outcome,
                None,
                row(None, button("Close", self.reject), self.import_button),
                margin=18,
            )
        )
        fit_to_screen(self, 560, 360)

    def _import(self) -> None:
        document, options = self._host.document, LayerOptions(crs=self.crs.text().strip() or None)
        how = options, self.days.value, self.routes.value, self._place
        request = flows.ImportToday(document.project, self._week, self._path, *how)

        def take(imported: flows.TodayImported) -> None:
            document.apply("Import today's days", document.project.with_week(imported.week))
            self.outcome.tell(imported.report.text(), "warning" if imported.report.warnings else "good")

        wait_for(self, "Matching the days to streets", lambda task: in_worker(task, flows.import_today, request), take)


class ExportWeekDialog(QDialog):
    def __init__(self, host: Host, week: Week, caution: str) -> None:
        super().__init__(host.window)
        self._host, self._week, document = host, week, host.document
        self.setWindowTitle("Export the week")
        self.formats = {key: Tick(title) for key, title in _FORMATS.items()}
        self.formats["pdf"].show_value(True)
        home = document.path.parent if document.path else host.preferences.last_folder
        self.folder = QLineEdit(str(home / file_stem(f"{document.title} - {week.job} - week")))
        self.addresses = QLineEdit(placeholderText="None. A file of addresses gets each one's days.")
        self.paper, self.outcome = paper_choice(host.preferences), Notice()
        self.outcome.tell(caution, "warning")
        self._open = link("Open the folder", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._path))))
        self.export_button = button("Export", self._export, primary=True)
        others = "the yard's table" + " and the council's page" * bool(week.outcomes)
        self.setLayout(
            column(
                label(f"Every export has the residents' maps, lists and calendars, and {others}. Add:"),
                *self.formats.values(),
                form(
                    ("Addresses", row(self.addresses, button("Choose…", self._choose_addresses))),
                    ("Folder", row(self.folder, button("Choose…", self._choose_folder))),
                    ("Paper", self.paper),
                ),
                self.outcome,
                None,
                row(self._open, None, button("Close", self.reject), self.export_button),
                spacing=6,
                margin=18,
            )
        )
        self._open.hide()
        self.folder.textChanged.connect(lambda text: self.export_button.setEnabled(bool(text.strip())))
        fit_to_screen(self, 620, 420)

    @property
    def _path(self) -> Path:
        return self._host.preferences.last_folder / self.folder.text().strip()

    def _choose_addresses(self) -> None:
        if path := choose_file(self._host, self, "Choose a file of addresses"):
            self.addresses.setText(str(path))

    def _choose_folder(self) -> None:
        if chosen := QFileDialog.getExistingDirectory(self, "Export into", str(self._path.parent)):
            self.folder.setText(chosen)

    def _export(self) -> None:
        document, folder, addresses = self._host.document, self._path, self.addresses.text().strip()
        request = flows.ExportWeek(
            document.project,
            self._week,
            folder,
            [key for key, tick in self.formats.items() if tick.value],
            Path(addresses) if addresses else None,
            miles=document.units.miles,
            paper=self.paper.value,
        )

        def tell(paths: list[Path]) -> None:
            self.outcome.tell(f"Wrote {counted(len(paths), 'file')} to {folder}.", "good")
            self._open.show()

        wait_for(self, "Writing the week's files", lambda task: in_worker(task, flows.export, request), tell)
