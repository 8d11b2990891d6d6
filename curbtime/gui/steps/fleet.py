"""Step 4: the depot, the trucks, and the rules of their day."""

import math
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QLayout

from curbtime.errors import InputError
from curbtime.gui.commands import Commands
from curbtime.gui.editing.places import Places, parse_place, place_text
from curbtime.gui.project.document import Document, unused_name
from curbtime.gui.steps.costs import CostForm
from curbtime.gui.steps.extras import (
    COSTS,
    HOURS,
    LOADS,
    WHICH_TRUCK,
    YARDS,
    Extras,
)
from curbtime.gui.steps.lists import BodyRows, BreakRows, SiteRows, StreamRows
from curbtime.gui.steps.selected import or_else
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import button, column, form, framed, icon_button, label, row
from curbtime.gui.widgets.fields import Choice, Entry, Tick, plain_number
from curbtime.gui.widgets.sections import Section
from curbtime.io.values import parse_hours, parse_number
from curbtime.model.clock import HOUR_S, format_clock, parse_clock
from curbtime.model.edits.fleet import with_item, without_item
from curbtime.model.fleet import Vehicle

_PLACE_TIP = "Latitude and longitude, like 38.9513, -76.9989. You can also drag the marker on the map."


class FleetStep(View):
    def __init__(self, document: Document, commands: Commands, extras: Extras, places: Places) -> None:
        super().__init__(document)
        self.depot = Entry(parse_place, places.set_depot, place_text, blank="Middle of the work", tip=_PLACE_TIP)
        self.bind(self.depot, lambda: document.job.depot)
        self.place_depot = button("Place", places.ask_for_depot, "map-marker", "Click the depot's place on the map")
        self.trucks = TruckForm(document, extras, places)
        self.sites, self.breaks = SiteRows(document, commands, extras, places), BreakRows(document, extras)
        self.streams = StreamRows(document)
        self.turns = Section("Turns", self._turn_form(), folded=True)
        self.setLayout(
            column(
                form(("Depot", row(self.depot, self.place_depot))),
                Section("Trucks", self.trucks),
                extras.only(Section("What is carried", self.streams), LOADS),
                Section("Tips and refills", self.sites),
                Section("Breaks", self.breaks),
                self.turns,
            )
        )

    def _turn_form(self) -> QLayout:
        def rule(name: str) -> tuple[Any, Any]:
            def change(value: Any) -> None:
                self.document.edit_job(
                    "Change turn rules", lambda job: replace(job, turns=replace(job.turns, **{name: value}))
                )

            return lambda: getattr(self.document.job.turns, name), change

        def tick(text: str, name: str, tip: str) -> Tick:
            read, change = rule(name)
            return self.bind(Tick(text, change, tip), read)

        self.u_turns = tick("Allow U-turns anywhere", "allow_u_turns", "Otherwise they are a last resort.")
        return column(
            form(
                ("To the kerb side", self.number(*rule("near_s"), "s", tip="Time lost in the easy turn.")),
                ("Across traffic", self.number(*rule("across_s"), "s", tip="Time lost waiting for a gap.")),
                ("U-turn", self.number(*rule("u_turn_s"), "s", tip="Time lost turning round.")),
            ),
            self.u_turns,
            tick("Ignore all turn rules", "ignore", "No bans and no delays. The routes may then be illegal."),
        )


class TruckForm(View):
    """Edits one type of truck at a time."""

    def __init__(self, document: Document, extras: Extras, places: Places) -> None:
        super().__init__(document, extras.changed)
        self._place, self._extras = 0, extras
        document.context_left.connect(self._forget)
        self.types = Choice(on_edit=self._show_type, tip="The fleet may have several types of truck.")
        self.add_type = icon_button("plus", "Add a type of truck", self._add)
        self.remove_type = icon_button("delete-outline", "Remove this type of truck", self._remove)
        self.count = self._entry("count", parse_count, str, blank="As few as needed", tip="At most this many.")
        self.capacity = self.number(
            lambda: self._truck.capacity if math.isfinite(self._truck.capacity) else None,
            lambda capacity: self._set(capacity=or_else(capacity, math.inf)),
            lambda: document.job.unit,
            blank="Unlimited",
            tip="What one truck holds between visits to a tip or a store.",
        )
        self.start = self._entry("start_s", parse_clock, format_clock, tip="When the trucks leave the depot.")
        self.shift = self._entry(
            "shift_s",
            lambda text: parse_hours(text) * 3600,
            lambda seconds: plain_number(round(seconds / 3600, 2)),
            unit="h",
            tip="The longest that a truck may be out, breaks included. A shift may cross midnight.",
        )
        self.details = Section("Size, truck bans and own depot", self._detail_form(places), folded=True, minor=True)
        self._make_extras(places)
        self.body = BodyRows(document, lambda: self._place)
        self.costs = CostForm(document, lambda: self._place)
        self._form = extras.form(
            ("How many", self.count),
            ("Capacity", self.capacity),
            ("Volume", self.volume),
            ("Start", row(self.start, label("Shift", wrap=False), self.shift)),
            ("Or as late as", self.latest_start, HOURS),
            ("Overtime", self.overtime, HOURS, COSTS),
            ("Ends at", framed(row(self.end, self.place_end, spacing=2)), YARDS),
            ("Range", self.range, YARDS),
            ("Serves at", self.service_speed, WHICH_TRUCK),
            ("", self.one_armed, WHICH_TRUCK),
        )
        types = row(self.types, self.add_type, self.remove_type, spacing=2)
        self.setLayout(column(types, self._form, self.body, extras.only(self.costs, COSTS), self.details))

    def _make_extras(self, places: Places) -> None:
        def limit(name: str) -> tuple[Any, Any]:
            return lambda: shared_value(getattr(self._truck, name)), lambda most: self._set(
                **{name: or_else(most, math.inf)}
            )

        self.volume = self.number(
            *limit("volume_m3"), "m³", blank="Unlimited", tip="It needs the load's density, below."
        )
        self.latest_start = self._entry(
            "latest_start_s",
            parse_clock,
            format_clock,
            blank="All leave at the start",
            tip="A truck then leaves later rather than wait at the kerb. Its shift runs from when it leaves.",
        )
        self.overtime = self.number(
            lambda: self._truck.overtime_s or None,
            lambda seconds: self._set(overtime_s=seconds or 0.0),
            "h at most",
            1 / HOUR_S,
            blank="None",
            tip="How long a truck may work past its shift.",
        )
        self.end = Entry(
            parse_place, lambda place: places.set_end(place, self._place), place_text, blank="Its depot", tip=_PLACE_TIP
        )
        self.bind(self.end, lambda: self._truck.end)
        self.place_end = icon_button(
            "map-marker", "Click the end yard on the map", lambda: places.ask_for_end(self._place)
        )
        self.range = self.number(
            *limit("range_km"),
            lambda: self.units.length_unit,
            lambda: self.units.from_km(1.0),
            blank="Unlimited",
            tip="The longest route that one charge or tank allows.",
        )
        self.service_speed = self.speed(
            lambda: self._truck.service_speed_kmh,
            lambda kmh: self._set(service_speed_kmh=kmh),
            "The job's speed",
            "This type's speed while it serves.",
        )
        tip = "It cannot reach the far kerb of a one-way street."
        self.one_armed = Tick("Loads from one side only", lambda is_so: self._set(one_armed=is_so), tip)
        self.bind(self.one_armed, lambda: self._truck.one_armed)

    def _detail_form(self, places: Places) -> QLayout:
        def size(name: str) -> tuple[Any, Any]:
            return lambda: getattr(self._truck, name) or None, lambda value: self._set(**{name: value or 0.0})

        tip = "Checked against the limits of each street."
        depot = Entry(
            parse_place,
            lambda place: places.set_depot(place, self._place),
            place_text,
            blank="The job's",
            tip=_PLACE_TIP,
        )
        pick = icon_button(
            "map-marker", "Click this type's depot on the map", lambda: places.ask_for_depot(self._place)
        )
        exempt = Tick(
            "May pass “no trucks” signs",
            lambda exempt: self._set(hgv_exempt=exempt),
            "Service vehicles are often exempt from the sign, but never from a height, width or weight limit.",
        )
        return column(
            form(
                ("Name", self._entry("name", lambda text: text or "Truck", str)),
                ("Height", self.metres(*size("height_m"), "Not checked", tip)),
                ("Width", self.metres(*size("width_m"), "Not checked", tip)),
                ("Weight", self.number(*size("weight_t"), "t", blank="Not checked", tip=tip)),
                ("Depot", row(self.bind(depot, lambda: self._truck.depot), pick, spacing=2)),
            ),
            self.bind(exempt, lambda: self._truck.hgv_exempt),
        )

    def _entry(self, name: str, parse: Any, write: Any, **looks: str) -> Entry:
        entry = Entry(parse, lambda value: self._set(**{name: value}), write, **looks)
        return self.bind(entry, lambda: getattr(self._truck, name))

    def refresh(self) -> None:
        fleet = self.document.job.fleet
        self._place = min(self._place, len(fleet) - 1)
        self.types.set_options((_title(truck), place) for place, truck in enumerate(fleet))
        self.types.show_value(self._place)
        self.remove_type.setVisible(len(fleet) > 1)
        is_whole = not self._truck.compartments
        self._form.setRowVisible(self.capacity, is_whole)
        self._form.setRowVisible(self.volume, is_whole and self._extras.shows(LOADS))
        self.body.setVisible(bool(self.document.job.streams))
        for part in (self.body, self.costs):
            part.invalidate()
        super().refresh()

    @property
    def _truck(self) -> Vehicle:
        return self.document.job.fleet[self._place]

    def _forget(self) -> None:
        self._place = 0
        self.details.set_folded(True)

    def _show_type(self, place: int) -> None:
        self._place = place
        self.refresh()

    def _set(self, **fields: Any) -> None:
        self.document.edit_job("Change the trucks", lambda job: with_item(job, "fleet", self._place, **fields))

    def _add(self) -> None:
        fleet = self.document.job.fleet
        added = replace(self._truck, name=unused_name(self._truck.name, [truck.name for truck in fleet]), count=1)
        self._place = len(fleet)
        self.details.set_folded(False)
        self.document.edit_job("Add a type of truck", lambda job: replace(job, fleet=(*fleet, added)))

    def _remove(self) -> None:
        self.document.edit_job("Remove a type of truck", lambda job: without_item(job, "fleet", self._place))


def _title(truck: Vehicle) -> str:
    return f"{truck.name} {truck.duty.number}" if truck.duty else truck.name


def parse_count(text: str) -> int:
    number = parse_number(text, "the number of trucks", low=1)
    if not number.is_integer():
        raise InputError("Give a whole number of trucks.")
    return int(number)
