"""Importing a layer: as the work to do, as stops, as depots and sites, or as the streets themselves."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import shapely
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from curbtime.errors import InputError
from curbtime.gui.background.task import Task
from curbtime.gui.importing.choices import PLACE_TITLES, SPEED_UNITS, ValueChoices, show_rows
from curbtime.gui.importing.conditions import Condition, Conditions
from curbtime.gui.importing.dialog import ImportDialog, Preview, Trial
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import column, form
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.io.import_options import LayerOptions, ServiceOptions
from curbtime.io.layers.centrelines import project_of
from curbtime.io.layers.columns import Columns, recalling
from curbtime.io.layers.crs import in_lonlat
from curbtime.io.layers.filters import filtered
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.points import apply_points, point_columns
from curbtime.io.layers.read import read_layer, settled
from curbtime.io.layers.services import apply_services, service_columns
from curbtime.io.layers.sites import apply_sites, site_columns
from curbtime.io.layers.street_columns import NOT_A_ROAD, street_columns
from curbtime.io.layers.table_shapes import PLACE_ROLES, find_places
from curbtime.io.layers.work import STREAM_DEMAND
from curbtime.io.values import parse_number
from curbtime.model.job import Job
from curbtime.model.network import ROAD_CLASSES, Network
from curbtime.model.presets import job_presets
from curbtime.planning.matching.points import TOLERANCE_M
from curbtime.planning.matching.report import Imported

Use = Callable[[Layer, LayerOptions], Imported]
_NAME_PARTS = {"name_prefix": "Before the name", "name_type": "Street type", "name_suffix": "After the type"}
_HOURS = {"window": "Hours", "window_start": "Hours from", "window_end": "Hours until", "days": "Days of the hours"}
_KERB_HOURS = {f"window_{side}": f"Hours, {side} side" for side in ("left", "right", "odd", "even")}


def _load_titles(job: Job) -> dict[str, str]:
    by_stream = {STREAM_DEMAND + stream.name.lower(): f"Demand, {stream.name}" for stream in job.streams}
    return {**by_stream, "stream": "Stream", "trucks": "Types of truck"}


def _meanings(job: Job) -> dict[str, Sequence[str]]:
    """The roles whose values a planner may explain, each with what to offer."""
    streams = [stream.name for stream in job.streams]
    return {
        "oneway": ("forward", "backward", "both", "closed"),
        "class": (*ROAD_CLASSES, NOT_A_ROAD),
        **dict.fromkeys(("forward", "backward"), ("open", "closed")),
        "hgv": ("yes", "no"),
        "access": ("yes", "destination", "private"),
        "side": ("both", "odd", "even", "left", "right", "north", "east", "south", "west"),
        **dict.fromkeys(("window", *_KERB_HOURS), ("any", "08:00-12:00", "Mon 08:00-12:00")),
        "days": ("daily", "Mon-Fri", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"),
        "stream": streams,
        "streams": ("all", *streams),
        "trucks": ("any", *(truck.name for truck in job.fleet)),
    }


class LayerDialog(ImportDialog):
    purpose: str  # under which the project remembers the planner's choices
    find_columns: Callable[[Layer, Job, LayerOptions], Columns]

    def __init__(
        self,
        document: Document,
        path: Path,
        parent: QWidget | None,
        title: str,
        roles: Mapping[str, str],
        usual: Sequence[str],
    ) -> None:
        super().__init__(document, path, parent, title, {**roles, **PLACE_TITLES}, usual)
        self.filters = Conditions("Add a condition", self.try_again)
        meanings = {role: offered for role, offered in _meanings(document.job).items() if role in roles}
        self.values = ValueChoices(meanings, roles, self.try_again)
        self.columns = column(self.roles, self.values, spacing=2)
        self.network: Network | None = document.network  # that the layer must lie on
        self._read: dict[object, Layer] = {}  # the last reading, by the options that bear on it

    def use(self) -> Use:
        """What to do with the layer, as work that touches no widget."""
        raise NotImplementedError

    def trial(self) -> Trial:
        given = self.file_options()
        options = LayerOptions(**given, layer=given["sheet"], where=self.filters.value, values=dict(self.values.value))
        options = recalling(options, self.document.project, self.purpose)
        path, network, cache, use = self.path, self.network, self._read, self.use()
        job, find_columns = self.document.job, self.find_columns
        places = sorted(choice for choice in options.columns.items() if choice[0] in PLACE_ROLES)
        tested = [item.column.value for item in self.findChildren(Condition) if item.text]
        key = (options.layer, options.encoding, options.decimal, *places)

        def work(task: Task) -> Imported:
            if (layer := cache.get(key)) is None:
                layer = read_layer(path, options, network)
                cache.clear()
                cache[key] = layer
            kind = "" if layer.shapes is None else ("point", "line", "area")[shapely.get_dimensions(layer.shapes).max()]
            preview = Preview(layer.rows, {}, layer.names, kind, tested=tested)
            with suppress(InputError):  # raised again below, once the planner has rows to look at
                preview = replace(preview, kept=filtered(layer, options.where).rows)
            try:
                own = settled(options, layer.rows.headings)
                found = find_places(layer.rows, own.columns, network) if layer.is_table else {}
                preview = replace(preview, roles={**found, **find_columns(layer, job, own).places})
            finally:
                task.report(preview)
            return use(filtered(in_lonlat(layer, path, options.crs, network), options.where), options)

        return work

    def show_preview(self, preview: Preview) -> None:
        super().show_preview(preview)
        self.filters.offer(preview.rows)
        self.values.offer(preview.rows, preview.roles)

    def show_outcome(self, outcome: Imported) -> None:
        super().show_outcome(outcome)
        self._ask_for_values(" ".join(outcome.report.warnings))

    def show_problem(self, error: Exception) -> None:
        super().show_problem(error)
        self._ask_for_values(str(error))

    def _ask_for_values(self, message: str) -> None:
        """Where the command line would be told to explain a role's values, the dialog lists them."""
        if (asked := re.search(r"\(--value (\w+):", message)) and not self.values.value:
            self.values.unfold(asked[1])
            QTimer.singleShot(0, self, lambda: self.settings.ensureWidgetVisible(self.values))


class ServicesDialog(LayerDialog):
    purpose, find_columns = "services", staticmethod(service_columns)

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        roles = {
            "demand": "Demand",
            "territory": "Today's route",
            "stops": "Bins or stops",
            "name": "Street name",
            **_NAME_PARTS,
            "from_street": "From street",
            "to_street": "To street",
            "between": "Between streets",
            "side": "Side",
            **_HOURS,
            **_KERB_HOURS,
            **_load_titles(document.job),
            "id": "Id",
        }
        super().__init__(document, path, parent, "Import the work", roles, ("demand", "territory", "stops"))
        self.priorities = Conditions("Add a class with a deadline", self.try_again, timed=True)
        self.add = Choice([("Replace the job's streets", False), ("Add to the job's streets", True)], self.changed)
        self.factor = _factor_entry(self.changed, "1")
        self.tolerance = Entry(
            _positive("the distance"),
            self.changed,
            unit="m",
            blank="Usual",
            tip="How far a line (20 m) or a point (75 m) may lie from its street; "
            "for areas, how far from a street its houses stand (12 m).",
        )
        self.whole = Tick("Whole totals for partly covered areas", self.changed)
        self._form = form(("Streets", self.add), ("Multiply demand by", self.factor), ("Match within", self.tolerance))
        self.arrange(
            ("Use only rows where", self.filters),
            ("Columns", self.columns),
            ("Priority classes", self.priorities),
            ("Matching", column(self._form, self.whole)),
        )

    @property
    def unfinished(self) -> str:
        lacks_time = any(item.values.value and item.time.value is None for item in self.priorities.items)
        return "Type the time by which the priority class must be done, or remove the class." * lacks_time

    def use(self) -> Use:
        project, job = self.document.project, self.document.job_index
        choices = ServiceOptions(
            deadlines=self.priorities.value,
            tolerance_m=self.tolerance.value,
            demand_factor=self.factor.value,
            whole_totals=self.whole.value,
            add=self.add.value,
        )
        return lambda layer, options: apply_services(project, job, layer, options, choices)

    def show_preview(self, preview: Preview) -> None:
        super().show_preview(preview)
        self.priorities.offer(preview.rows)
        self.whole.setVisible(preview.kind == "area")
        show_rows(self._form, {self.tolerance: bool(preview.kind)})


class PointsDialog(LayerDialog):
    purpose, find_columns = "points", staticmethod(point_columns)

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        usual = {"name": "Name", "demand": "Demand", "minutes": "Minutes"}
        more = {"stops": "Bins", "volume": "Volume (m³)", "territory": "Today's route", "id": "Id"}
        roles = {**usual, **_HOURS, **_load_titles(document.job), **more}
        super().__init__(document, path, parent, "Import stops", roles, [*usual, "window"])
        self.add = Choice([("Replace the job's stops", False), ("Add to the job's stops", True)], self.changed)
        self.factor = _factor_entry(self.changed, "As the file says")
        self.tolerance = Entry(_positive("the distance"), self.changed, unit="m", blank=f"{TOLERANCE_M:g}")
        placing = form(("Stops", self.add), ("Demand factor", self.factor), ("Street within", self.tolerance))
        self.arrange(("Use only rows where", self.filters), ("Columns", self.columns), ("Placing", placing))

    def use(self) -> Use:
        project, job = self.document.project, self.document.job_index
        choices = ServiceOptions(tolerance_m=self.tolerance.value, demand_factor=self.factor.value, add=self.add.value)
        return lambda layer, options: apply_points(project, job, layer, options, choices)


class SitesDialog(LayerDialog):
    purpose, find_columns = "sites", staticmethod(site_columns)

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        roles = {"name": "Name", "minutes": "Minutes", **_HOURS, "streams": "Streams taken", "fee": "Fee"}
        super().__init__(document, path, parent, "Import places", roles, ("name",))
        kinds = [
            ("Tips, where trucks unload", "unload"),
            ("Stores, where trucks refill", "refill"),
            ("Depots", "depot"),
        ]
        self.kind = Choice(kinds, self.changed)
        self.kind.show_value("refill" if document.job.spreads else "unload")
        self.minutes = Entry(lambda text: parse_number(text, "the minutes", low=0, high=600), self.changed, unit="min")
        preset = job_presets().get(document.job.preset)
        self.minutes.show_value(preset.site_minutes if preset else 20.0)
        self._form = form(("They are", self.kind), ("A stop takes", self.minutes))
        self.arrange(("Places", self._form), ("Use only rows where", self.filters), ("Columns", self.columns))

    def use(self) -> Use:
        project, job, kind, minutes = (
            self.document.project,
            self.document.job_index,
            self.kind.value,
            self.minutes.value,
        )
        show_rows(self._form, {self.minutes: kind != "depot"})
        return lambda layer, options: apply_sites(project, job, layer, options, kind, minutes)


class CentrelinesDialog(LayerDialog):
    purpose, find_columns = "streets", staticmethod(lambda layer, _, options: street_columns(layer, options))

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        roles = {"name": "Street name", "oneway": "One-way", "speed": "Speed limit", "class": "Road class"}
        more = {
            **_NAME_PARTS,
            "forward": "Open as drawn",
            "backward": "Open against that",
            "access": "Access",
            "hgv": "Trucks allowed",
            "lanes": "Lanes",
            "structure": "Tunnel or bridge",
            **{size: f"{size.capitalize()} limit" for size in ("height", "width", "weight")},
            **{f"{side}_number": f"First number, {side}" for side in ("left", "right")},
            "from_level": "Level at start",
            "to_level": "Level at end",
        }
        super().__init__(document, path, parent, "Open centrelines", roles | more, list(roles))
        self.network = None
        self.unit = Choice(SPEED_UNITS, self.changed)
        self.import_button.setText("Open")
        self.arrange(
            ("Columns", self.columns),
            ("Units", form(("Speed limits", self.unit))),
            ("Use only rows where", self.filters),
        )

    def use(self) -> Use:
        unit, name = self.unit.value, self.path.name.partition(".")[0]
        return lambda layer, options: project_of(layer, replace(options, unit=unit), name)


def _factor_entry(on_edit: Callable[[object], object], blank: str) -> Entry:
    tip = (
        "Turns the file's unit into the job's: 0.001 for kilograms into tonnes. "
        "With no column of demand, the demand of each stop."
    )
    return Entry(_positive("the factor"), on_edit, lambda factor: f"{factor:g}", blank=blank, tip=tip)


def _positive(what: str) -> Callable[[str], float]:
    return lambda text: parse_number(text, what, positive=True)
