"""The table of streets, with the columns that matter in the current step."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtWidgets import QLineEdit

from curbtime.arrays import Ints
from curbtime.gui import theme
from curbtime.gui.editing import compass
from curbtime.gui.project.document import Document
from curbtime.gui.steps.speeds import Hour
from curbtime.gui.steps.streets import ACCESS
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import column, framed, label, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.table import Column, ColumnTable
from curbtime.model.clock import format_clock
from curbtime.model.selection import by_name
from curbtime.model.wording import amount, counted, sentence_case
from curbtime.planning.reporting.workload import street_demand


class StreetTable(View):
    def __init__(self, document: Document, hour: Hour) -> None:
        super().__init__(document, hour.changed)
        self._hour, self._topic = hour, "Streets"
        self._is_selecting = False
        self.table = ColumnTable()
        self.table.rows_chosen.connect(self._select)
        self.table.row_opened.connect(lambda street: document.highlight([street]))
        self.search = QLineEdit(placeholderText="Filter by name", clearButtonEnabled=True)
        self.search.addAction(theme.icon("magnify", "muted"), QLineEdit.ActionPosition.LeadingPosition)
        self.search.setFixedWidth(170)
        self.search.textChanged.connect(self.invalidate)
        self.scope = Choice(
            [(f"{word} streets", word) for word in ("All", "Served", "Selected")], lambda _: self.refresh()
        )
        self.scope.setFixedWidth(150)
        self._count = label(role="muted", wrap=False)
        self.controls = framed(row(None, self._count, self.scope, self.search))
        self.setLayout(column(self.table))
        document.selection_changed.connect(self._follow_selection)

    def show_topic(self, step: str) -> None:
        self._topic = step
        self.invalidate()

    def refresh(self) -> None:
        network, rows = self.document.network, self._rows()
        topic = {"Services": self._service_columns, "Speeds": self._speed_columns}.get(
            self._topic, self._street_columns
        )
        first = [
            Column("Name", network.name, width=22),
            Column("Class", network.highway, sentence_case, width=10),
            Column("Length", network.length_m, self.units.short_length, width=7, numeric=True),
        ]
        self.table.set_columns([*first, *topic(np.arange(len(network)))], rows)
        if not np.array_equal(self.table.chosen_rows, self.document.selection):
            self.table.choose_rows(self.document.selection)
        self._count.setText(counted(len(rows), "street"))

    def _rows(self) -> Ints:
        network = self.document.network
        shown = (
            by_name(network, text, whole=False) if (text := self.search.text().strip()) else np.ones(len(network), bool)
        )
        if self.scope.value == "Served":
            shown &= self.document.job.services.required
        rows = np.flatnonzero(shown)
        if self._topic == "Services":  # the work first, or a city's table opens on rows with nothing in them
            rows = rows[np.argsort(~self.document.job.services.required[rows], kind="stable")]
        return np.intersect1d(rows, self.document.selection) if self.scope.value == "Selected" else rows

    def _street_columns(self, streets: Ints) -> list[Column]:
        network = self.document.network
        return [
            Column("Traffic", compass.traffic(network, streets), sentence_case, width=11),
            Column(
                "Limit", np.fmax(*network.speed_limit_kmh.T), _unless_blank(self.units.speed), width=8, numeric=True
            ),
            Column("Access", network.access, ACCESS.__getitem__, width=13),
            Column("Closed", np.where(network.closed, "All day", network.closed_hours), width=11),
            Column("Height", network.max_height_m, _unless_blank(self._height), numeric=True),
            Column("Weight", network.max_weight_t, _unless_blank(lambda tonnes: f"{tonnes:.3g} t"), numeric=True),
            Column("OSM way", network.osm_way_id, lambda way: str(way or ""), width=11, numeric=True),
        ]

    def _height(self, metres: float) -> str:
        return f"{self.units.from_metres(metres):.1f} {self.units.short_unit}"

    def _service_columns(self, streets: Ints) -> list[Column]:
        network, job = self.document.network, self.document.job
        services, served = job.services, job.services.required
        demand, stops = np.where(served, street_demand(network, job), np.nan), services.stops.sum(axis=1)
        territory = np.where(services.territory[:, 0] == "", services.territory[:, 1], services.territory[:, 0])
        return [
            Column(
                "Served", np.where(served, compass.serving(network, services, streets), ""), sentence_case, width=13
            ),
            Column("Passes", services.passes * served, lambda passes: str(passes or ""), numeric=True),
            Column("Demand", demand, _unless_blank(lambda value: f"{amount(value)} {job.unit}"), width=8, numeric=True),
            Column("Stops", stops, lambda value: amount(value) if value else "", numeric=True),
            Column("Speed", services.speed_kmh, _unless_blank(self.units.speed), width=6, numeric=True),
            Column("Not served at", services.barred_hours),
            Column("Done by", services.deadline_s, _unless_blank(format_clock)),
            Column("Today's route", territory),
        ]

    def _speed_columns(self, streets: Ints) -> list[Column]:
        network, speeds, hour = self.document.network, self.document.project.speeds, self._hour.value
        names = np.array([*(profile.name for profile in speeds.profiles), "Imported", ""], object)
        profiles = names[
            np.where(network.allowed, np.where(speeds.table_row >= 0, -2, speeds.profile_in_force(network)), -1)
        ]
        kmh = np.where(network.allowed, speeds.drive_kmh(network, slice(hour, hour + 1))[..., 0], np.nan)
        first = (~network.allowed[:, 0]).astype(int)  # a one-way street's only direction comes first
        speed = _unless_blank(self.units.speed)
        return [
            Column("Heading", compass.headings(network, streets, first == 1), sentence_case, width=10),
            Column("Speed", kmh[streets, first], speed, "At the slider's hour", width=7, numeric=True),
            Column("Profile", profiles[streets, first], width=26),
            Column("Other way", kmh[streets, 1 - first], speed, "At the slider's hour", numeric=True),
            Column("Its profile", profiles[streets, 1 - first], width=26),
        ]

    def _select(self, streets: Ints) -> None:
        self._is_selecting = True
        self.document.select(streets)
        self._is_selecting = False

    def _follow_selection(self) -> None:
        if self._is_selecting:
            return
        if self.isVisible() and self.scope.value != "Selected":
            self.table.choose_rows(self.document.selection)
        else:
            self.invalidate()


def _unless_blank(write: Callable[[float], str]) -> Callable[[float], str]:
    return lambda value: write(value) if math.isfinite(value) else ""
