"""Adding containers and other stops, and editing those that are chosen."""

from typing import Any

from curbtime.gui.commands import Commands
from curbtime.gui.editing.places import Places
from curbtime.gui.project.document import Document
from curbtime.gui.steps.extras import LOADS, WHICH_TRUCK, Extras
from curbtime.gui.steps.load_fields import mix_entry, truck_picks
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import action_button, button, column, framed, icon_button, label, row
from curbtime.gui.widgets.fields import Entry
from curbtime.model import edits
from curbtime.model.wording import counted


class StopForm(View):
    def __init__(self, document: Document, commands: Commands, extras: Extras, places: Places) -> None:
        super().__init__(document, document.selection_changed)
        self.add = button("Add stops", places.ask_for_stops, "map-marker-plus", "Click each on its side of the street")
        self.summary, self._hint = label(role="heading"), label(role="muted")
        self.remove = icon_button("delete-outline", "Remove the chosen stops", places.remove_stops)
        self.name = Entry(str, lambda name: self._set(name=name or ""), str, blank="Unnamed")
        self.demand = self.number(
            lambda: self._shared("demand"), lambda demand: self._set(demand=demand), lambda: document.job.unit
        )
        self.minutes = self.number(
            lambda: self._shared("duration_s"), lambda seconds: self._set(duration_s=seconds), "min", 1 / 60
        )
        self.window_hours = self.hours(
            lambda: self._shared("window"),
            lambda text: self._set(window=text),
            "Any time",
            "Served only in these hours.",
        )
        volume = self.number(
            lambda: self._shared("volume_m3") or None,
            lambda volume: self._set(volume_m3=volume or 0.0),
            "m³",
            blank="By density",
            tip="The room that it takes on board.",
        )
        details = extras.form(
            ("Name", self.bind(self.name, lambda: self._shared("name"))),
            ("Demand", self.demand),
            ("Takes", self.minutes),
            ("Only at", self.window_hours),
            ("Volume", volume, LOADS),
            ("Streams", mix_entry(self, lambda: self._shared("mix"), lambda mix: self._set(mix=mix)), LOADS),
            ("Only by", truck_picks(self, lambda: self._shared("trucks"), lambda t: self._set(trucks=t)), WHICH_TRUCK),
        )
        self._chosen = framed(column(row(self.summary, self.remove), details))
        self.setLayout(
            column(row(self.add, action_button(commands.import_points, "Import…")), self._hint, self._chosen)
        )

    def refresh(self) -> None:
        points, chosen = self.document.job.points, self.document.chosen_points
        self._chosen.setVisible(len(chosen) > 0)
        self._hint.setVisible(len(points) > 0 and not len(chosen))
        self._hint.setText(f"{counted(len(points), 'stop')}. Click one on the map, or choose rows in the Stops table.")
        if len(chosen):
            self.summary.setText(points.label(chosen[0]) if len(chosen) == 1 else counted(len(chosen), "stop"))
            super().refresh()

    def _shared(self, name: str) -> Any:
        return shared_value(getattr(self.document.job.points, name)[self.document.chosen_points])

    def _set(self, **columns: Any) -> None:
        job, rows = self.document.job.name, self.document.chosen_points
        self.document.edit("Change stops", lambda project: edits.edit_points(project, job, rows, **columns))
