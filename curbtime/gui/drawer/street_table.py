"""The tables of streets or blocks, with the columns that matter in the current step, and of stops."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit

from curbtime.arrays import Flags, Floats, Ints
from curbtime.gui import theme
from curbtime.gui.editing import compass
from curbtime.gui.project.document import Document
from curbtime.gui.steps.speeds import Hour
from curbtime.gui.steps.streets import ACCESS
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import column, framed, label, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.table import Column, ColumnTable, unless_blank
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.columns import Texts
from curbtime.model.points import Points
from curbtime.model.selection import by_name
from curbtime.model.services import Sides
from curbtime.model.wording import amount, counted, sentence_case
from curbtime.planning.formulation.passes import street_demand

_ALIKE_IN_A_ROW = (
    "passes",
    "per_lane",
    "every_s",
    "speed_kmh",
    "barred_hours",
    "deadline_s",
    "window",
    "trucks",
    "mix",
    "territory",
)


class StreetTable(View):
    def __init__(self, document: Document, hour: Hour) -> None:
        super().__init__(document, hour.changed)
        self._hour, self._topic = hour, "Streets"
        self._is_selecting = False
        self._row_of = np.empty(0, np.int64)  # per street: the street whose row stands for it
        self._alike: dict[str, tuple[NDArray[Any], Ints, Flags]] = {}  # by column: what was compared, and the answer
        self.table = ColumnTable()
        self.table.rows_chosen.connect(self._select)
        self.table.row_opened.connect(lambda row: document.highlight(self._row_of == row))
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
        document.context_left.connect(self._forget)

    def show_topic(self, step: str) -> None:
        self._topic = step
        self.invalidate()

    def refresh(self) -> None:
        network, is_work = self.document.network, self._topic == "Services"
        self._row_of = self._block_rows() if is_work else np.arange(len(network))
        rows = self._rows()
        topic = {"Services": self._service_columns, "Speeds": self._speed_columns}.get(
            self._topic, self._street_columns
        )
        first = [
            Column("Name", network.name, width=22),
            Column("Class", network.highway, sentence_case, width=10),
            Column("Length", self._summed(network.length_m), self.units.short_length, width=7, numeric=True),
        ]
        self.table.set_columns([*first, *topic(np.arange(len(network)))], rows)
        if not np.array_equal(self.table.chosen_rows, self._selected_rows()):
            self.table.choose_rows(self._selected_rows())
        self._count.setText(counted(len(rows), "row" if is_work else "street"))

    def _block_rows(self) -> Ints:
        """A block is one row, but for any piece of it that asks for something else than its first."""
        services, block = self.document.job.services, self.document.blocks
        streets, first = np.arange(len(block)), np.full(len(block), len(block))
        np.minimum.at(first, block, streets)
        first, ways = first[block], np.minimum(services.sides, Sides.FORWARD)
        is_alike = ways == ways[first]
        columns = {"name": self.document.network.name} | {name: getattr(services, name) for name in _ALIKE_IN_A_ROW}
        for name, values in columns.items():
            known = self._alike.get(name)
            if not known or known[0] is not values or known[1] is not block:  # an edit leaves most columns alone
                other = values[first]
                same = (values == other) | (np.isnan(values) & np.isnan(other) if values.dtype.kind == "f" else False)
                known = self._alike[name] = values, block, same.all(axis=1) if same.ndim > 1 else same
            is_alike &= known[2]
        return np.where(is_alike, first, streets)

    def _summed(self, values: Floats) -> Floats:
        return np.bincount(self._row_of, values, len(self._row_of)).astype(float)

    def _selected_rows(self) -> Ints:
        return np.unique(self._row_of[self.document.selection])

    def _forget(self) -> None:
        self.scope.setCurrentIndex(0)
        self.search.clear()

    def _rows(self) -> Ints:
        network = self.document.network
        shown = (
            by_name(network, text, whole=False) if (text := self.search.text().strip()) else np.ones(len(network), bool)
        )
        if self.scope.value == "Served":
            shown &= self.document.job.services.required
        rows = np.flatnonzero(shown & (self._row_of == np.arange(len(network))))
        if self._topic == "Services":  # the work first, or a city's table opens on rows with nothing in them
            rows = rows[np.argsort(~self.document.job.services.required[rows], kind="stable")]
        return np.intersect1d(rows, self._selected_rows()) if self.scope.value == "Selected" else rows

    def _street_columns(self, streets: Ints) -> list[Column]:
        network = self.document.network
        return [
            Column("Traffic", compass.traffic(network, streets), sentence_case, width=11),
            Column("Limit", np.fmax(*network.speed_limit_kmh.T), unless_blank(self.units.speed), width=8, numeric=True),
            Column("Access", network.access, ACCESS.__getitem__, width=13),
            Column("Closed", np.where(network.closed, "All day", network.closed_hours), width=11),
            Column("Height", network.max_height_m, unless_blank(self._height), numeric=True),
            Column("Weight", network.max_weight_t, unless_blank(lambda tonnes: f"{tonnes:.3g} t"), numeric=True),
            Column("OSM way", network.osm_way_id, lambda way: str(way or ""), width=11, numeric=True),
        ]

    def _height(self, metres: float) -> str:
        return f"{self.units.from_metres(metres):.1f} {self.units.short_unit}"

    def _service_columns(self, streets: Ints) -> list[Column]:
        network, job = self.document.network, self.document.job
        services, served = job.services, job.services.required
        demand = np.where(served, self._summed(street_demand(network, job)), np.nan)
        stops = self._summed(np.add(*services.stops.T))
        rarer = {"Only at": services.window, "Only by": services.trucks, "Streams": services.mix}
        repeats = Column("Again every", services.every_s, lambda s: format_duration(s) if s else "", numeric=True)
        return [
            Column(
                "Served", np.where(served, compass.serving(network, services, streets), ""), sentence_case, width=13
            ),
            Column("Passes", services.passes * served * np.where(services.per_lane, -1, 1), _passes, numeric=True),
            *[repeats] * bool(services.every_s.any()),
            Column("Demand", demand, unless_blank(lambda value: f"{amount(value)} {job.unit}"), width=8, numeric=True),
            Column("Bins", stops, lambda value: amount(value) if value else "", numeric=True),
            Column("Speed", services.speed_kmh, unless_blank(self.units.speed), width=6, numeric=True),
            Column("Not served at", services.barred_hours),
            Column("Done by", services.deadline_s, unless_blank(format_clock)),
            *_those_used(rarer),
            Column("Today's route", _both_kerbs(services.territory)),
        ]

    def _speed_columns(self, streets: Ints) -> list[Column]:
        network, speeds, hour = self.document.network, self.document.project.speeds, self._hour.value
        names = np.array([*(profile.name for profile in speeds.profiles), "Imported", ""], object)
        profiles = names[
            np.where(network.allowed, np.where(speeds.table_row >= 0, -2, speeds.profile_in_force(network)), -1)
        ]
        kmh = np.where(network.allowed, speeds.drive_kmh(network, slice(hour, hour + 1))[..., 0], np.nan)
        first = (~network.allowed[:, 0]).astype(int)  # a one-way street's only direction comes first
        speed = unless_blank(self.units.speed)
        return [
            Column("Heading", compass.headings(network, streets, first == 1), sentence_case, width=10),
            Column("Speed", kmh[streets, first], speed, "At the slider's hour", width=7, numeric=True),
            Column("Profile", profiles[streets, first], width=26),
            Column("Other way", kmh[streets, 1 - first], speed, "At the slider's hour", numeric=True),
            Column("Its profile", profiles[streets, 1 - first], width=26),
        ]

    def _select(self, rows: Ints) -> None:
        self._is_selecting = True
        self.document.select(np.isin(self._row_of, rows))
        self._is_selecting = False

    def _follow_selection(self) -> None:
        if self._is_selecting:
            return
        if self.isVisible() and self.scope.value != "Selected":
            self.table.choose_rows(self._selected_rows())
        else:
            self.invalidate()


class StopTable(View):
    place_chosen = Signal(float, float)

    def __init__(self, document: Document) -> None:
        super().__init__(document, document.selection_changed)
        self.table = ColumnTable()
        self.table.rows_chosen.connect(self._choose, Qt.ConnectionType.QueuedConnection)
        self._points: Points | None = None
        self.setLayout(column(self.table))
        document.context_left.connect(lambda: setattr(self, "_points", None))

    def refresh(self) -> None:
        points, unit = self.document.job.points, self.document.job.unit
        if points is not self._points:
            self._points = points
            self.table.set_columns(
                [
                    Column("Stop", [points.label(point) for point in range(len(points))], width=26),
                    Column("Demand", points.demand, lambda demand: amount(demand, unit), numeric=True),
                    Column("Takes", points.duration_s, format_duration, numeric=True),
                    Column("Only at", points.window, width=22),
                    *_those_used({"Streams": points.mix, "Only by": points.trucks, "Today's route": points.territory}),
                ]
            )
        if not np.array_equal(self.table.chosen_rows, self.document.chosen_points):
            self.table.choose_rows(self.document.chosen_points)

    def _choose(self, rows: Ints) -> None:
        self.document.choose_points(rows)
        if len(rows) == 1:
            self.place_chosen.emit(self.document.job.points.lat[rows[0]], self.document.job.points.lon[rows[0]])


def _those_used(columns: dict[str, Texts]) -> list[Column]:
    used = {title: texts for title, texts in columns.items() if np.count_nonzero(texts)}
    return [Column(title, _both_kerbs(texts) if texts.ndim > 1 else texts, width=16) for title, texts in used.items()]


def _both_kerbs(texts: Texts) -> Texts:
    joined: Texts = texts[:, 0].copy()
    differ = np.flatnonzero(texts[:, 0] != texts[:, 1])
    joined[differ] = [f"{one or '–'} / {other or '–'}" for one, other in texts[differ]]
    return joined


def _passes(count: int) -> str:
    """Negative: so many for each lane."""
    return f"{-count} a lane" if count < 0 else str(count or "")
