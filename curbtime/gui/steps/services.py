"""Step 2: say which streets are served, and what each asks for."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.gui.commands import Commands
from curbtime.gui.editing import compass
from curbtime.gui.editing.places import Places
from curbtime.gui.project.document import Document, unused_name
from curbtime.gui.steps.extras import (
    DAYS,
    LOADS,
    SNOW,
    STOPS,
    WHICH_TRUCK,
    WINDOWS,
    Extras,
)
from curbtime.gui.steps.load_fields import density_entry, mix_entry, truck_picks
from curbtime.gui.steps.selected import SelectedStreets, or_else
from curbtime.gui.steps.stops import StopForm
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import Notice, action_button, button, column, form, label, link, menu_button, row
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.gui.widgets.sections import Section
from curbtime.model import edits
from curbtime.model.clock import HOUR_S, format_clock, format_weekdays, parse_clock, parse_weekdays
from curbtime.model.presets import job_presets, make_job
from curbtime.model.project import Project
from curbtime.model.services import Services, Sides
from curbtime.model.wording import counted, sentence_case

_SIDES_TIP = (
    "Once: a single pass does both kerbs.\nEach way: a pass in each legal direction.\n"
    "Each kerb: two passes, also on a one-way street."
)
_GENERAL_SIDES = {Sides.ONE: "one", Sides.BOTH: "both", Sides.KERBS: "kerbs"}


class ServicesStep(View):
    def __init__(self, document: Document, commands: Commands, extras: Extras, places: Places) -> None:
        super().__init__(document)
        self._renaming = commands.rename_job
        self.preset = Choice(
            [(preset.title, name) for name, preset in job_presets().items()],
            lambda name: document.edit("Choose the kind of work", lambda project: self._with_preset(project, name)),
            "Fills in typical speeds, demand and trucks. They are assumptions: change those that you know.",
        )
        self.preset.setPlaceholderText("Choose…")
        self.bind(self.preset, lambda: document.job.preset)
        self.days = Entry(
            lambda text: tuple(sorted(parse_weekdays(text))),
            lambda days: self._set("Change the days", weekdays=days or ()),
            format_weekdays,
            blank="Any of Mon-Fri",
            tip="Such as Tue, or Mon,Thu. They decide which closures, bans and opening hours apply.",
        )
        self.bind(self.days, lambda: document.job.weekdays or None)
        self.selected, self.stops = ServiceForm(document, extras), StopForm(document, commands, extras, places)
        self.demand_note = label(role="muted")
        self._advice = Notice(link("Or serve all public streets", commands.serve_public.trigger))
        self.setLayout(
            column(
                extras.form(("Kind of work", self.preset), ("Runs on", self.days, DAYS)),
                row(menu_button("Add", commands.serve_menu), menu_button("Erase", commands.erase_menu),
                    action_button(commands.import_services, "Import…")),
                self._advice,
                Section("Selected streets", self.selected),
                extras.only(Section("Containers and other stops", self.stops), STOPS),
                Section("For the whole job", self._job_form(extras), self.demand_note),
            )
        )  # fmt: skip

    def refresh(self) -> None:
        super().refresh()
        services = self.document.job.services
        own = int(np.isfinite(own_demand(services)[services.required]).sum())
        self.demand_note.setText(
            f"The demand by length does not apply to {counted(own, 'street')} with a given demand."
        )
        self.demand_note.setVisible(own > 0)
        is_empty = not self.document.job.has_work
        self._advice.tell("Click, box, lasso or trace streets with the tools above the map." if is_empty else "")

    def _with_preset(self, project: Project, preset: str) -> Project:
        """A job that the planner has not named takes its kind's name, since the drivers' sheets print it."""
        name, titles = self.document.job.name, {key: each.title for key, each in job_presets().items()}
        project = edits.apply_preset(project, name, preset)
        if self._renaming.isEnabled() and (re.fullmatch(r"Job \d+", name) or name in titles.values()):
            others = [job.name for job in project.jobs if job.name != name]
            project = edits.rename_job(project, name, unused_name(titles[preset], others))
        return project

    def _job_form(self, extras: Extras) -> Any:
        document = self.document
        self.sides = Choice(
            [(sentence_case(compass.SIDES[sides]), sides) for sides in _GENERAL_SIDES], self._set_sides, _SIDES_TIP
        )
        self.demand = self.number(
            lambda: document.job.demand_per_km,
            lambda demand: self._set("Change demand", demand_per_km=demand),
            lambda: (
                f"{document.job.unit}/{self.units.length_unit}"
                if document.job.unit
                else f"per {self.units.length_unit}"
            ),
            lambda: self.units.to_km(1.0),
            tip="Collected or spread in each pass, on streets with no demand of their own.",
        )
        unit = Entry(str, lambda unit: self._set("Change the unit", unit=unit or ""), str, blank="None")
        unit.setMaxLength(8)
        unit.setToolTip("What demand and capacity are counted in, such as t, kg or bins. No number is converted.")
        self.service_speed = self.speed(
            lambda: document.job.service_speed_kmh,
            lambda kmh: self._set("Change the service speed", service_speed_kmh=kmh),
            "No cap",
            "The most that a truck does while it serves. It is never faster than the traffic.",
        )
        factor = self.number(
            lambda: document.job.service_factor,
            lambda share: self._set("Change the service speed", service_factor=share),
            "% of traffic",
            100,
            tip="The speed while serving as a share of the driving speed, where that is below the cap.",
        )
        stop = self.number(
            lambda: document.job.stop_s,
            lambda seconds: self._set("Change the time per bin", stop_s=seconds),
            "s",
            tip="Added to the serving time once for each bin or address.",
        )
        self.storm = self.number(
            lambda: document.job.storm_s,
            lambda seconds: self._set("Change the storm", storm_s=seconds),
            "h",
            1 / HOUR_S,
            blank="The whole shift",
            tip="For how long from the first start the streets with “Again every” are served again.",
        )
        rarer = form(("Counted in", self.bind(unit, lambda: document.job.unit or None)), ("Or at most", factor))
        return column(
            extras.form(
                ("Serve", self.bind(self.sides, lambda: document.job.default_sides)),
                ("Demand", self.demand),
                ("Service speed", self.service_speed),
                ("Time per bin", stop),
                ("Storm lasts", self.storm, SNOW),
            ),
            Section("Unit of demand, and speed in traffic", rarer, folded=True, minor=True),
        )

    def _set(self, what: str, **fields: Any) -> None:
        self.document.edit_job(what, lambda job: replace(job, **fields))

    def _set_sides(self, sides: Sides) -> None:
        # Without its preset's name, a sweeper's "both" is not read as "each kerb".
        self.document.edit_job(
            "Change the sides served",
            lambda job: replace(
                make_job(self.document.network, base=replace(job, preset=""), sides=_GENERAL_SIDES[sides]),
                preset=job.preset,
            ),
        )


class ServiceForm(SelectedStreets):
    def __init__(self, document: Document, extras: Extras) -> None:
        super().__init__(document)
        ways = [(sentence_case(words), words) for words in compass.SIDES.values()]
        ways += [(f"{sentence_case(heading)} only", heading) for heading in compass.HEADINGS]
        self.sides = self.bind(
            Choice(ways, self._set_sides, _SIDES_TIP),
            lambda: shared_value(compass.serving(document.network, self._services, self.streets)),
        )
        self.passes = self.bind(
            Choice(
                [(str(number), number) for number in range(1, 7)],
                lambda passes: self._set("Change passes", passes=passes),
                "How often each pass is made. A wide road may take a plough three times.",
            ),
            lambda: self._shared("passes"),
        )
        self.demand = self.number(
            lambda: self._per_block(own_demand(self._services)),
            lambda demand: self._set("Change demand", demand=or_else(demand) * self._shares()),
            lambda: f"{document.job.unit} a block".strip(),
            blank="By length",
            tip="For each selected block, over all of its passes.",
        )
        self.stops = self.number(
            lambda: self._per_block(self._services.stops.sum(axis=1)),
            lambda stops: self._set("Change the bins", stops=stops * self._shares()),
            "a block",
            tip="Bins or addresses on each selected block. Each takes the job's time per bin.",
        )
        self.service_speed = self.speed(
            lambda: self._shared("speed_kmh"),
            lambda kmh: self._set("Change the service speed", speed_kmh=or_else(kmh)),
            "As the job",
            "While serving these streets.",
        )
        self.barred = self.hours(
            lambda: self._shared("barred_hours"),
            lambda text: self._set("Bar service for some hours", barred_hours=text),
            "Never",
            "No service in these hours, as outside a school. Trucks may still drive through.",
        )
        self.deadline = Entry(
            parse_clock,
            lambda time_s: self._set("Set a deadline", deadline_s=or_else(time_s)),
            format_clock,
            blank="Any time",
            tip="Priority streets are served by this time of day.",
        )
        self.territory = Entry(
            str,
            lambda name: self._set("Set today's route", territory=name or ""),
            str,
            blank="None",
            tip="The route that has these streets today. The Plan step can compare today's routes with a free plan.",
        )
        self.serve_button = button("Serve these streets", self._serve, "plus")
        self._make_extras()
        self._details = extras.form(
            ("Serve", self.sides),
            ("Passes", self.passes),
            ("", self.per_lane, SNOW),
            ("Again every", self.every, SNOW),
            ("Demand", self.demand),
            ("Streams", self.mix, LOADS),
            ("Density", self.density, LOADS),
            ("Bins", self.stops),
            ("Service speed", self.service_speed),
            ("Not served at", self.barred),
            ("Done by", self.bind(self.deadline, lambda: self._shared("deadline_s"))),
            ("Today's route", self.bind(self.territory, lambda: self._shared("territory"))),
            ("At the kerb", self.kerb, WINDOWS, WHICH_TRUCK),
            ("Only at", self.window_hours, WINDOWS),
            ("Only by", self.trucks, WHICH_TRUCK),
        )
        hint = label("Select streets to give them their own demand, sides, hours or deadline.", "muted")
        select_all = link("Select all served streets", lambda: document.select(self._services.required))
        self.lay_out(column(hint, select_all, spacing=0), self.serve_button, self._details)

    def _make_extras(self) -> None:
        self.per_lane = self.bind(
            Tick("For each lane", lambda each: self._set("Change passes", per_lane=each), "As many as the map gives."),
            lambda: self._shared("per_lane"),
        )
        self.every = self.number(
            lambda: self._shared("every_s") or None,
            lambda seconds: self._set("Serve streets again", every_s=seconds or 0.0),
            "h",
            1 / HOUR_S,
            blank="Only once",
            tip="Priority streets are served in each such period while the storm lasts.",
        )
        self.mix = mix_entry(self, lambda: self._shared("mix"), lambda mix: self._set("Change the streams", mix=mix))
        self.density = density_entry(
            self,
            lambda: self._shared("density"),
            lambda value: self._set("Change the density", density=value),
            "As the job",
        )
        sides = [("Both kerbs", ""), *((f"{side.capitalize()} side", side) for side in compass.KERB_SIDES)]
        self.kerb = Choice(sides, lambda _: self.refresh(), "The kerb that the rows below are for.")
        self.document.context_left.connect(lambda: self.kerb.setCurrentIndex(0))
        self.window_hours = self.hours(
            lambda: self._at_kerb("window"),
            lambda text: self._set_at_kerb("Post a window", "window", text),
            "Any time",
            "Served only within these hours, as while a parking ban holds.",
        )
        self.trucks = truck_picks(
            self, lambda: self._at_kerb("trucks"), lambda text: self._set_at_kerb("Choose the trucks", "trucks", text)
        )

    def _block_of_each(self) -> Ints:
        """The selected streets' blocks, numbered from 0."""
        return np.unique(self.document.blocks[self.streets], return_inverse=True)[1]

    def _per_block(self, values: Floats) -> Any:
        return shared_value(np.bincount(self._block_of_each(), values[self.streets]))

    def _shares(self) -> Floats:
        """Each selected street's share of what is selected of its block."""
        block, length_m = self._block_of_each(), self.document.network.length_m[self.streets].clip(1e-6)
        return np.asarray(length_m / np.bincount(block, length_m)[block])

    def _kerbs(self) -> Any:
        """An index of the chosen kerbs in the selected streets' rows."""
        if not self.kerb.value:
            return ...
        return np.arange(len(self.streets)), compass.kerb_on(self.document.network, self.streets, self.kerb.value)

    def _at_kerb(self, name: str) -> Any:
        return shared_value(getattr(self._services, name)[self.streets][self._kerbs()])

    def _set_at_kerb(self, what: str, name: str, text: str) -> None:
        cells = getattr(self._services, name)[self.streets].copy()
        cells[self._kerbs()] = text
        self._set(what, **{name: cells})

    def refresh(self) -> None:
        super().refresh()
        self.serve_button.setHidden(bool(self._services.required[self.streets].all()))

    @property
    def _services(self) -> Services:
        return self.document.job.services

    def _shared(self, name: str) -> Any:
        return shared_value(getattr(self._services, name)[self.streets])

    def _set(self, what: str, **columns: Any) -> None:
        job = self.document.job.name
        self.document.edit(what, lambda project: edits.edit_services(project, job, self.streets, **columns))

    def _serve(self) -> None:
        self.document.edit("Serve streets", lambda project: edits.serve(project, self.document.job.name, self.streets))

    def _set_sides(self, way: str) -> None:
        if way in compass.HEADINGS:
            forward = compass.runs_forward(self.document.network, self.streets, way)
            self._set("Fix the direction of service", sides=np.where(forward, Sides.FORWARD, Sides.BACKWARD))
        else:
            self._set("Change the sides served", sides={words: sides for sides, words in compass.SIDES.items()}[way])


def own_demand(services: Services) -> Any:
    """Per street; NaN where it goes by length."""
    one, other = services.demand.T
    return np.where(np.isnan(one), other, one + np.nan_to_num(other))
