"""Importing hourly speeds."""

import zoneinfo
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QWidget

from curbtime.errors import InputError
from curbtime.gui.background.task import Task
from curbtime.gui.importing.choices import PLACE_TITLES, SPEED_UNITS, Suggesting, show_rows
from curbtime.gui.importing.dialog import ImportDialog, Preview, Trial
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import column, form
from curbtime.gui.widgets.fields import Choice, Tick
from curbtime.io.import_options import SpeedOptions
from curbtime.io.speed_tables.layout import find_columns
from curbtime.io.speed_tables.load import import_speeds
from curbtime.io.speed_tables.source import SpeedTable
from curbtime.model.clock import WEEKDAYS, parse_weekdays
from curbtime.planning.matching.report import Imported

_ROLES = {
    "speed": "Speed",
    "hour": "Hour",
    "timestamp": "Date and time",
    "date": "Date",
    "weekday": "Weekday",
    "highway": "Road class",
    "name": "Street name",
    "way": "OSM way",
    "from_node": "From node",
    "to_node": "To node",
    "direction": "Direction",
    "unit": "Unit",
    **PLACE_TITLES,
    "from_lat": "Start latitude",
    "from_lon": "Start longitude",
    "to_lat": "End latitude",
    "to_lon": "End longitude",
}
_DAYS = (
    ("Monday to Friday", "weekdays"),
    ("Weekend", "weekend"),
    ("All days", "all"),
    *((day, day) for day in WEEKDAYS),
)


class SpeedsDialog(ImportDialog):
    """Several files are one table, such as OSRM's one for each hour. The first is previewed."""

    def __init__(self, document: Document, paths: Sequence[Path], parent: QWidget | None = None) -> None:
        super().__init__(document, paths[0], parent, "Import speeds", _ROLES, ("speed", "hour"))
        self._paths = list(paths)
        self.unit, self.days = Choice(SPEED_UNITS, self.changed), Choice(_DAYS, self.changed)
        self.hour = Choice([("Automatic", None), *((f"{hour:02}:00", hour) for hour in range(24))], self.changed)
        self.timezone = Suggesting("Times are local", self.try_again)
        orders = [("As the file shows", None), ("Day first: 31/12", True), ("Month first: 12/31", False)]
        self.day_first = Choice(orders, self.changed)
        self.both = Tick("A line's speed holds in both directions", self.changed)
        self._form = form(
            ("Unit", self.unit),
            ("Days", self.days),
            ("The file's hour", self.hour),
            ("Time zone", self.timezone),
            ("Dates", self.day_first),
        )
        self.arrange(("Speeds and times", column(self._form, self.both)), ("Columns", self.roles))

    def trial(self) -> Trial:
        project, paths = self.document.project, self._paths
        options = SpeedOptions(
            **self.file_options(),
            unit=self.unit.value,
            weekdays=parse_weekdays(self.days.value),
            hour=self.hour.value,
            timezone=self.timezone.value,
            day_first=self.day_first.value,
            both_directions=self.both.value,
        )

        def work(task: Task) -> Imported:
            source = SpeedTable(paths[0], options, project.network)
            try:
                roles = find_columns(source.first, options)
            except InputError:  # the import below says why, with the rows in view
                roles = {}
            task.report(Preview(source.first, roles, source.sheets, "" if source.shapes is None else "line"))
            return import_speeds(
                project, paths, options, on_progress=lambda *news: task.report(news), cancel=task.cancel_event
            )

        return work

    def show_preview(self, preview: Preview) -> None:
        super().show_preview(preview)
        roles = preview.roles.keys()
        has_dates, is_wide = bool(roles & {"timestamp", "date"}), len(preview.rows.headings) > 24
        has_days = has_dates or bool(roles & {"weekday", "month"}) or len(preview.rows.headings) > 168
        has_hours = bool(roles & {"hour", "timestamp"}) or is_wide or "speed" not in roles
        shown: dict[QWidget, bool] = {self.days: has_days, self.hour: not has_hours}
        show_rows(self._form, shown | {self.timezone: has_dates, self.day_first: has_dates})
        self.both.setVisible(bool(preview.kind or roles & {"geometry", "from_lat"}))
        if has_dates and not self.timezone.count():
            self.timezone.suggest(sorted(zoneinfo.available_timezones()))
