"""Choosing GPS logs, and saying how to read them."""

import zoneinfo
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QDateTime, Qt, QTimeZone
from PySide6.QtWidgets import QComboBox, QCompleter, QDialog, QFileDialog, QLineEdit

from curbtime.errors import InputError
from curbtime.gui.background.task import Task, explain
from curbtime.gui.widgets.basics import Notice, button, column, fit_to_screen, form, label, row, scrolling, show_dialog
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.sections import Section
from curbtime.gui.widgets.waiting import TaskProgress
from curbtime.gui.workspace import Host
from curbtime.io.import_options import LAYER_SUFFIXES, TABLE_SUFFIXES, SpeedOptions, parse_values
from curbtime.model.wording import listed
from curbtime.planning.traces.results import Traces
from curbtime.workflows import traces as flows

_ROLES = {"vehicle": "Truck", "time": "Time", "date": "Date", "lat": "Latitude", "lon": "Longitude"}
_ROLES |= {"heading": "Heading", "switch": "Plough or lift"}


def ask_for_logs(host: Host, then: Callable[[Traces], object]) -> None:
    kinds = " ".join(f"*{suffix}" for suffix in (*TABLE_SUFFIXES, ".gz", ".gpx", *LAYER_SUFFIXES))
    folder = str(host.preferences.last_folder)
    if names := QFileDialog.getOpenFileNames(host.window, "Read GPS logs", folder, f"Logs ({kinds});;All files (*)")[0]:
        show_dialog(LogDialog(host, tuple(map(Path, names)), then))


def _likely_zone(host: Host) -> str:
    """The last one used, or this computer's, if it suits the town's longitude. A consultant may be far away."""
    hours = host.document.network.geometry.bounds[0] / 15
    for name in (host.preferences.text("timezone"), bytes(QTimeZone.systemTimeZoneId().data()).decode()):
        zone = QTimeZone(name.encode())
        is_named = zone.isValid() and "/" in name and not name.startswith("Etc/")
        if is_named and -0.75 <= zone.standardTimeOffset(QDateTime.currentDateTime()) / 3600 - hours <= 1.75:
            return name
    return ""


class LogDialog(QDialog):
    """It stays open after a refusal, so that the planner can answer it."""

    def __init__(self, host: Host, paths: tuple[Path, ...], then: Callable[[Traces], object]) -> None:
        super().__init__(host.window)
        self._host, self._paths, self._then = host, paths, then
        self._task: Task | None = None
        self.setWindowTitle("Read GPS logs")
        self.zone = QComboBox(editable=True)
        self.zone.addItems(sorted(name for name in zoneinfo.available_timezones() if "/" in name))
        self.zone.setCurrentText(_likely_zone(host))
        self.zone.setCompleter(
            QCompleter(
                self.zone.model(),
                self,
                filterMode=Qt.MatchFlag.MatchContains,
                caseSensitivity=Qt.CaseSensitivity.CaseInsensitive,
            )
        )
        self.zone.setToolTip("Type a large city that keeps the same time, and choose from the list.")
        self.day_first = Choice([("As the file shows", None), ("Day first", True), ("Month first", False)])
        self.day_first.setCurrentIndex(0)
        self.columns = {role: Choice([("Automatic", None)]) for role in _ROLES}
        self.on_words = QLineEdit(placeholderText="on, yes, down, 1")
        self.off_words = QLineEdit(placeholderText="off, no, up, 0")
        self.crs, self.sheet = QLineEdit(placeholderText="As the file declares"), QLineEdit(placeholderText="Automatic")
        fields = [*((_ROLES[role], choice) for role, choice in self.columns.items()), ("On is", self.on_words)]
        fields += [
            ("Off is", self.off_words),
            ("Dates", self.day_first),
            ("Coordinates", self.crs),
            ("Sheet or layer", self.sheet),
        ]
        self.details = Section("Columns and formats", form(*fields), folded=True)
        self.outcome, self._progress = Notice(), TaskProgress()
        self.read_button = button("Read", self.read, primary=True)
        about = "A log shows where employees were. It stays out of the project unless you ask to keep it."
        heading = label(listed(path.name for path in paths), "title"), label(about, "muted")
        body = scrolling(column(*heading, form(("The town's time zone", self.zone)), self.details, None))
        buttons = row(None, button("Cancel", self.reject), self.read_button)
        self.setLayout(column(body, self.outcome, self._progress, buttons, margin=18))
        self._progress.hide()
        self.rejected.connect(lambda: self._task and self._task.cancel())
        fit_to_screen(self, 560, 440)
        self._offer_headings([])
        self._list_headings()

    def _list_headings(self) -> None:
        def headings(_: Task) -> list[str]:
            from curbtime.io.traces.read import headings_of

            try:
                return headings_of(self._paths[0])
            except InputError:  # reading it says what is wrong
                return []

        task = Task(headings, self)
        task.succeeded.connect(self._offer_headings)
        task.start()

    def _offer_headings(self, headings: list[str]) -> None:
        for choice in self.columns.values():
            choice.set_options([("Automatic", None), ("None", ""), *((heading, heading) for heading in headings)])
            choice.setCurrentIndex(0)

    def read(self) -> None:
        document, zone = self._host.document, self.zone.currentText().strip()
        options = SpeedOptions(
            columns={role: choice.value for role, choice in self.columns.items() if choice.value is not None},
            timezone=zone or None,
            day_first=self.day_first.value,
            crs=self.crs.text().strip() or None,
            sheet=self.sheet.text().strip() or None,
        )
        words = {"on": self.on_words.text().strip(), "off": self.off_words.text().strip()}
        values = parse_values(f"switch:{text.replace(',', '|')}={state}" for state, text in words.items() if text)

        def take(traces: Traces) -> None:
            if self.isVisible():
                self._host.preferences.set("timezone", zone)
                self.accept()
                self._then(traces)

        def refuse(error: Exception) -> None:
            self.outcome.tell(explain(error), "danger")
            if "(--timezone" in str(error):
                self.zone.setFocus()
            else:
                self.details.set_folded(False)

        task = self._task = document.run(
            flows.learn, flows.Learn(document.project, document.job, self._paths, options, values)
        )
        task.setParent(self)
        task.progressed.connect(self._progress.show_report)
        task.succeeded.connect(take)
        task.failed.connect(refuse)
        task.finished.connect(self._end)
        self.outcome.hide()
        self.read_button.setEnabled(False)
        self._progress.show()
        task.start()

    def _end(self) -> None:
        self._task = None
        self._progress.hide()
        self.read_button.setEnabled(True)
