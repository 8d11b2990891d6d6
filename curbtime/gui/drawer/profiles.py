"""The library of speed profiles, and the editor of one of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from curbtime.arrays import Floats
from curbtime.gui.commands import action, menu
from curbtime.gui.project.document import Document, unused_name
from curbtime.gui.steps.speeds import Hour
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import ask_text, button, column, label, more_button, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.profile_bars import ProfileBars
from curbtime.model import edits
from curbtime.model.speeds import FASTEST_KMH, Profile
from curbtime.model.wording import counted


class ProfileEditor(View):
    def __init__(self, document: Document, hour: Hour) -> None:
        super().__init__(document, hour.changed)
        self._hour = hour
        self._place: int | None = None  # until one is chosen: the profile that most streets have
        self.library = Choice(on_edit=self.show_profile, tip="The profile to edit.")
        self.library.setFixedWidth(250)
        self.purpose = Choice([("Driving", False), ("Serving", True)], lambda _: self.refresh())
        self.purpose.setFixedWidth(100)
        self.bars = ProfileBars()
        self.bars.edited.connect(self._take_speeds)
        self.bars.hour_chosen.connect(hour.set)
        self._note = label(role="muted", wrap=False)
        self._note.setMinimumWidth(1)
        self.new_button = button("New", self._add, "plus", "A copy of this profile, given to any selected streets")
        self.rename, self.remove = action(self, "Rename…", "pencil-outline"), action(self, "Delete", "delete-outline")
        self.follow_job = action(self, "Serve at the job's speed", "backup-restore")
        self.rename.triggered.connect(self._ask_name)
        self.remove.triggered.connect(self._remove)
        self.follow_job.triggered.connect(lambda: self._put("Change serving speeds", serve_kmh=None))
        more = more_button("More for this profile", menu(self, "", self.rename, self.follow_job, self.remove))
        controls = row(self.library, self.purpose, self.new_button, more)
        controls.addWidget(self._note, 1)
        self.setLayout(column(controls, self.bars, spacing=0, margin=8))
        document.selection_changed.connect(self._follow_selection)
        document.context_left.connect(self._forget)

    @property
    def profile(self) -> Profile:
        return self.document.project.speeds.profiles[self._place or 0]

    def show_profile(self, place: int) -> None:
        self._place = place
        self.invalidate()

    def refresh(self) -> None:
        speeds = self.document.project.speeds
        in_force = speeds.profile_in_force(self.document.network)
        if self._place is None or self._place >= len(speeds.profiles):
            self._place = int(np.bincount(in_force.ravel()).argmax())
        self.library.set_options((profile.name, place) for place, profile in enumerate(speeds.profiles))
        self.library.show_value(self._place)
        kmh = self._serve_kmh() if self.purpose.value else np.array(self.profile.drive_kmh)
        self.bars.show_values(self.units.from_km(kmh), self.units.from_km(FASTEST_KMH))
        self.bars.show_hour(self._hour.value)
        self.follow_job.setEnabled(self.profile.serve_kmh is not None)
        users = counted(int((in_force == self._place).any(axis=1).sum()), "street")
        source = (
            "These follow the job until you change them" if self._follows_job() else "Drag a bar, or click and type"
        )
        self._note.setText(f"{self.units.speed_unit} on {users}. {source}.")
        self._note.setToolTip(self._note.text())

    def _forget(self) -> None:
        self._place = None
        self.purpose.setCurrentIndex(0)

    def _follows_job(self) -> bool:
        return bool(self.purpose.value) and self.profile.serve_kmh is None

    def _serve_kmh(self) -> Floats:
        job = self.document.job
        of_job = np.minimum(np.array(self.profile.drive_kmh) * job.service_factor, job.service_speed_kmh or np.inf)
        return np.array(self.profile.serve_kmh or of_job)

    def _take_speeds(self, values: Floats) -> None:
        kmh = tuple(np.minimum(self.units.to_km(values), FASTEST_KMH).round(3).tolist())
        if self.purpose.value:
            self._put("Change serving speeds", serve_kmh=kmh)
        else:
            name = self.profile.name
            name = self._unused(name.removesuffix(" (assumed)")) if name.endswith(" (assumed)") else name
            self._put("Change driving speeds", drive_kmh=kmh, assumed=False, name=name)

    def _put(self, what: str, **fields: Any) -> None:
        old = self.profile
        self.document.edit(what, lambda project: edits.put_profile(project, replace(old, **fields), old.name))

    def _unused(self, stem: str) -> str:
        return unused_name(stem, [profile.name for profile in self.document.project.speeds.profiles])

    def _add(self) -> None:
        def add(wanted: str) -> None:
            profile, streets = replace(self.profile, name=self._unused(wanted), assumed=False), self.document.selection
            self.document.edit(
                "Add a profile", lambda p: edits.assign_streets(edits.put_profile(p, profile), streets, profile.name)
            )
            self.show_profile(self.document.project.speeds.place_of(profile.name))

        ask_text(self, "New profile", "Name of the new profile:", add, self._unused("My profile"))

    def _ask_name(self) -> None:
        ask_text(self, "Rename", "New name:", lambda name: self._put("Rename a profile", name=name), self.profile.name)

    def _remove(self) -> None:
        self.document.edit("Delete a profile", lambda project: edits.remove_profile(project, self.profile.name))

    def _follow_selection(self) -> None:
        if self.isVisible() and len(streets := self.document.selection):
            in_force = self.document.project.speeds.profile_in_force(self.document.network)
            self.show_profile(int(np.bincount(in_force[streets].ravel()).argmax()))
