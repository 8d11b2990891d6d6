"""Step 1: get a city, and correct its streets."""

import math
from typing import Any

import numpy as np

from curbtime.api.options import typed
from curbtime.gui.commands import Commands
from curbtime.gui.editing import compass
from curbtime.gui.project.document import Document
from curbtime.gui.steps.selected import SelectedStreets, or_else
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import Notice, action_button, column, form, icon_button, label, menu_button, row
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.gui.widgets.sections import Section
from curbtime.model import edits
from curbtime.model.edits.streets import lift_map_rules
from curbtime.model.network import ROAD_CLASSES, Access, Network
from curbtime.model.project import Project
from curbtime.model.wording import counted, sentence_case

ACCESS = {Access.PUBLIC: "Open to all", Access.LOCAL: "Only to reach work", Access.OFF: "Private: not driven"}
_MOST_WARNINGS = 8
_MOST_DESCRIBED = 12


class StreetsStep(View):
    def __init__(self, document: Document, commands: Commands) -> None:
        super().__init__(document)
        self._name, self._size, self._warnings = label(role="heading"), label(role="muted"), Notice()
        self.selected = StreetForm(document)
        self.side = Choice(
            [("On the right", False), ("On the left", True)],
            lambda left: document.edit("Change the side of the road", lambda p: edits.set_left_hand(p, left)),
        )
        self.bind(self.side, lambda: document.network.left_hand)
        self.setLayout(
            column(
                action_button(commands.download, "Get a city or district…"),
                row(action_button(commands.open, "Open a file…"), menu_button("Samples", commands.samples)),
                Section("This network", column(self._name, self._size, spacing=1), form(("Traffic drives", self.side))),
                Section("Selected streets", self.selected),
                warnings := Section("Notes on the file", self._warnings, folded=True),
            )
        )
        self._warnings_section = warnings

    def refresh(self) -> None:
        super().refresh()
        network = self.document.network
        is_open = network.drivable.any(axis=1)
        self._name.setText(self.document.project.name or self.document.title)
        self._size.setText(
            f"{counted(int(is_open.sum()), 'street')} open to trucks, "
            f"{self.units.length(float(network.length_m[is_open].sum()))}, "
            f"{counted(len(network.restrictions), 'turn restriction')}"
        )
        more = len(network.warnings) - _MOST_WARNINGS
        self._warnings.tell("\n".join([*network.warnings[:_MOST_WARNINGS], *[f"And {more} more."] * (more > 0)]))
        self._warnings_section.setVisible(bool(network.warnings))


class StreetForm(SelectedStreets):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.name = self.bind(
            Entry(str, lambda name: self._set("Rename streets", name=name or ""), str, blank="Unnamed"),
            lambda: self._shared("name"),
        )
        classes = [(sentence_case(name), name) for name in ROAD_CLASSES]
        self.road_class = self.bind(
            Choice(classes, lambda name: self._set("Change the road class", highway=name)),
            lambda: self._shared("road_class"),
        )
        directions = [("Two-way", "two-way"), *((f"One-way, {heading}", heading) for heading in compass.HEADINGS)]
        self.traffic = self.bind(
            Choice(directions, lambda way: document.edit("Change direction", lambda p: self._directed(p, way))),
            lambda: shared_value(compass.traffic(self._network, self.streets)),
        )
        self.reverse = icon_button("swap-horizontal", "Reverse one-way streets", self._reverse)
        self.access = self.bind(
            Choice(
                [(text, int(access)) for access, text in ACCESS.items()],
                lambda access: self._set("Change access", access=access),
                "Alleys are driven only to reach work. Tracks and private roads are off until you turn them on.",
            ),
            lambda: self._shared("access"),
        )
        self.closed = self.bind(Tick("Closed all day", self._close), lambda: self._shared("closed"))
        self.closed_hours = self.hours(
            lambda: self._shared("closed_hours"),
            lambda text: self._set("Close streets for some hours", closed_hours=text),
            "Never",
            "No truck enters in these hours, as on a market day.",
        )
        self.lifted = Tick(
            "Ignore its timed and conditional rules",
            lambda lifted: document.edit("Change the map's rules", lambda p: lift_map_rules(p, self.streets, lifted)),
            "For a timed or conditional rule that the map has wrong, or that your trucks are exempt from.",
        )
        self.bind(self.lifted, lambda: shared_value(self._network.was_edited("tags")[self.streets]))
        self.rules = Notice(self.lifted)
        self.lay_out(
            label("Click a street on the map to close it, change its direction or give it limits.", "muted"),
            form(
                ("Name", self.name),
                ("Class", self.road_class),
                ("Traffic", row(self.traffic, self.reverse, spacing=2)),
                ("Access", self.access),
                ("Closed hours", self.closed_hours),
                ("", self.closed),
            ),
            self.rules,
            Section("Limits for trucks", self._limits(), folded=True),
        )

    def refresh(self) -> None:
        super().refresh()
        network, streets = self._network, self.streets
        ruled = streets if len(streets) <= _MOST_DESCRIBED else streets[network.tags[streets] != ""][:_MOST_DESCRIBED]
        lines = list(dict.fromkeys(line for street in ruled for line in network.rules_of(street)))
        if len(lines) > _MOST_WARNINGS or (lines and len(ruled) == _MOST_DESCRIBED < len(streets)):
            lines = [*lines[:_MOST_WARNINGS], "Select fewer streets to see all of theirs."]
        heading = "The map's rules here:" if lines else "The map's timed and conditional rules are ignored here."
        self.rules.tell("\n".join([heading, *lines]) * bool(lines or self.lifted.value))

    def _limits(self) -> Any:
        def limit(name: str) -> tuple[Any, Any]:
            return lambda: self._shared(name), lambda most: self._set("Set a limit", **{name: or_else(most, math.inf)})

        tip = "Trucks above this limit keep off the street."
        lanes = Entry(
            lambda text: typed.count(text, 1, 12),
            lambda count: self._set("Set the lanes", lanes=self._network.allowed[self.streets] * (count or 0)),
            str,
            unit="each way",
            blank="Unknown",
            tip="A plough can make a pass for each lane, and a crew does not cross three of them.",
        )
        banned = Tick("“No trucks” sign", lambda banned: self._set("Ban trucks", hgv_banned=banned))
        return form(
            ("Height", self.metres(*limit("max_height_m"), "No limit", tip)),
            ("Width", self.metres(*limit("max_width_m"), "No limit", tip)),
            ("Weight", self.number(*limit("max_weight_t"), "t", blank="No limit", tip=tip)),
            ("Lanes", self.bind(lanes, lambda: shared_value(self._lanes()) or None)),
            ("", self.bind(banned, lambda: self._shared("hgv_banned"))),
        )

    @property
    def _network(self) -> Network:
        return self.document.network

    def _lanes(self) -> Any:
        return self._network.lanes[self.streets][self._network.allowed[self.streets]]

    def _shared(self, name: str) -> Any:
        return shared_value(getattr(self._network, name)[self.streets])

    def _set(self, what: str, **columns: Any) -> None:
        self.document.edit(what, lambda project: edits.edit_streets(project, self.streets, **columns))

    def _close(self, closed: bool) -> None:
        what = "Close streets" if closed else "Open streets"
        self.document.edit(what, lambda project: edits.close_streets(project, self.streets, closed))

    def _reverse(self) -> None:
        self.document.edit("Reverse streets", lambda project: edits.set_direction(project, self.streets, "reverse"))

    def _directed(self, project: Project, way: str) -> Project:
        if way == "two-way":
            return edits.set_direction(project, self.streets, "both")
        forward = compass.runs_forward(project.network, self.streets, way)
        project = edits.set_direction(project, self.streets[forward], "forward")
        return edits.set_direction(project, self.streets[np.logical_not(forward)], "backward")
