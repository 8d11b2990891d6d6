"""Importing a layer: as the work to do, as depots and sites, or as the streets themselves."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import shapely
from PySide6.QtWidgets import QWidget

from curbtime.errors import InputError
from curbtime.gui.background.task import Task
from curbtime.gui.importing.choices import PLACE_TITLES, SPEED_UNITS, show_rows
from curbtime.gui.importing.conditions import Condition, Conditions
from curbtime.gui.importing.dialog import ImportDialog, Preview, Trial
from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import column, form
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.io.import_options import LayerOptions, ServiceOptions
from curbtime.io.layers.centrelines import STREET_ROLES, network_of
from curbtime.io.layers.crs import in_lonlat
from curbtime.io.layers.filters import filtered
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.read import LAYER_ROLES, read_layer
from curbtime.io.layers.services import apply_services
from curbtime.io.layers.sites import SITE_ROLES, apply_sites
from curbtime.io.layers.table_shapes import PLACE_ROLES
from curbtime.io.tables.headings import Roles, assign_roles
from curbtime.io.values import parse_number
from curbtime.model.network import Network
from curbtime.model.presets import job_presets
from curbtime.model.project import Project
from curbtime.planning.matching.report import Imported

Use = Callable[[Layer, LayerOptions], Imported]


class LayerDialog(ImportDialog):
    known: Roles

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
        self.network: Network | None = document.network  # that the layer must lie on
        self._read: dict[object, Layer] = {}  # the last reading, by the options that bear on it

    def use(self) -> Use:
        """What to do with the layer, as work that touches no widget."""
        raise NotImplementedError

    def trial(self) -> Trial:
        given = self.file_options()
        options = LayerOptions(**given, layer=given["sheet"], where=self.filters.value)
        path, network, known, cache, use = self.path, self.network, self.known, self._read, self.use()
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
                roles = known if layer.is_table else {role: known[role] for role in known.keys() - PLACE_ROLES.keys()}
                preview = replace(
                    preview, roles=assign_roles(layer.rows.headings, roles, options.columns, layer.source)
                )
            finally:
                task.report(preview)
            return use(filtered(in_lonlat(layer, path, options.crs, network), options.where), options)

        return work

    def show_preview(self, preview: Preview) -> None:
        super().show_preview(preview)
        self.filters.offer(preview.rows)


class ServicesDialog(LayerDialog):
    known = LAYER_ROLES

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        roles = {
            "demand": "Demand",
            "territory": "Today's route",
            "stops": "Bins or stops",
            "name": "Street name",
            "id": "Id",
        }
        super().__init__(document, path, parent, "Import the work", roles, ("demand", "territory", "stops"))
        self.priorities = Conditions("Add a class with a deadline", self.try_again, timed=True)
        self.add = Choice([("Replace the job's streets", False), ("Add to the job's streets", True)], self.changed)
        self.factor = Entry(
            _positive("the factor"),
            self.changed,
            lambda factor: f"{factor:g}",
            blank="1",
            tip="Turns the file's unit into the job's: 0.001 for kilograms into tonnes. "
            "With no column of demand, the demand of each stop.",
        )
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
            ("Columns", self.roles),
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


class SitesDialog(LayerDialog):
    known = SITE_ROLES

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        super().__init__(document, path, parent, "Import places", {"name": "Name", "minutes": "Minutes"}, ("name",))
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
        self.arrange(("Places", self._form), ("Use only rows where", self.filters), ("Columns", self.roles))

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
    known = STREET_ROLES | PLACE_ROLES

    def __init__(self, document: Document, path: Path, parent: QWidget | None = None) -> None:
        roles = {"name": "Street name", "oneway": "One-way", "speed": "Speed limit", "class": "Road class"}
        levels = {"from_level": "Level at start", "to_level": "Level at end"}
        super().__init__(document, path, parent, "Open centrelines", roles | levels, list(roles))
        self.network = None
        self.unit = Choice(SPEED_UNITS, self.changed)
        self.import_button.setText("Open")
        self.arrange(
            ("Columns", self.roles), ("Units", form(("Speed limits", self.unit))), ("Use only rows where", self.filters)
        )

    def use(self) -> Use:
        unit, name = self.unit.value, self.path.name.partition(".")[0]

        def build(layer: Layer, options: LayerOptions) -> Imported:
            network, report = network_of(layer, replace(options, unit=unit))
            return Imported(Project.new(network, name), report)

        return build


def _positive(what: str) -> Callable[[str], float]:
    return lambda text: parse_number(text, what, positive=True)
