"""Step 3: give streets their hourly speeds."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QMenu, QSlider

from curbtime.gui.commands import Commands
from curbtime.gui.editing import compass
from curbtime.gui.project.document import Document
from curbtime.gui.steps.selected import SelectedStreets
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import Notice, action_button, column, form, label, link, menu_button, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.sections import Section
from curbtime.model import edits
from curbtime.model.network import BACKWARD, FORWARD, ROAD_CLASSES
from curbtime.model.project import Project
from curbtime.model.speeds import speed_presets
from curbtime.model.wording import counted, sentence_case


class Hour(QObject):
    """The hour whose speeds the map, the table and the profile editor show."""

    changed = Signal()
    value = 8

    def set(self, hour: int) -> None:
        if hour != self.value:
            self.value = hour
            self.changed.emit()

    def reset(self) -> None:
        self.set(Hour.value)

    @property
    def caption(self) -> str:
        return f"{self.value:02d}:00"


class SpeedsStep(View):
    def __init__(self, document: Document, commands: Commands, hour: Hour) -> None:
        super().__init__(document, hour.changed)
        self._hour = hour
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, 23)
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Hour shown on the map")
        self.slider.setToolTip("Colour the map by the speeds at this hour")
        self.slider.valueChanged.connect(hour.set)
        self._caption = label(role="figure", wrap=False)
        self._assumed = Notice()
        self._imported = Notice(link("Remove the imported speeds", self._remove_table))
        self.selected = ProfileForm(document)
        self.classes = {name: self._class_choice(name) for name in ROAD_CLASSES}
        self._class_form = form(*((sentence_case(name), choice) for name, choice in self.classes.items()))
        presets = QMenu(self)
        for name in speed_presets():
            presets.addAction(sentence_case(name), partial(self._use_preset, name))
        self.setLayout(
            column(
                row(self._caption, self.slider, spacing=10),
                self._assumed,
                self._imported,
                row(action_button(commands.import_speeds, "Import a table…"), menu_button("Typical day", presets)),
                Section("Selected streets", self.selected),
                Section("Profile of each road class", self._class_form),
            )
        )

    def _class_choice(self, road_class: str) -> Choice:
        def assign(name: str) -> None:
            self.document.edit("Assign a profile", lambda project: edits.assign_class(project, road_class, name))

        return Choice(on_edit=assign, tip="A class's speeds are held to each street's speed limit.")

    def refresh(self) -> None:
        speeds, present = self.document.project.speeds, set(self.document.network.road_class.tolist())
        self.slider.setValue(self._hour.value)
        self._caption.setText(self._hour.caption)
        for name, choice in self.classes.items():
            choice.set_options((profile.name, profile.name) for profile in speeds.profiles)
            choice.show_value(speeds.profiles[speeds.by_class[name]].name)
            self._class_form.setRowVisible(choice, name in present)
        listed = int((speeds.table_row >= 0).any(axis=1).sum())
        self._imported.tell(f"Imported speeds win over the profiles on {counted(listed, 'street')}." if listed else "")
        is_guess = not listed and any(speeds.profiles[speeds.by_class[name]].assumed for name in present)
        self._assumed.tell("“Assumed” speeds are guesses. Drag the bars under the map, or import your own." * is_guess)

    def _use_preset(self, name: str) -> None:
        self.document.edit(f"Use {name} speeds", lambda project: edits.use_speed_preset(project, name))

    def _remove_table(self) -> None:
        self.document.edit("Remove imported speeds", lambda p: replace(p, speeds=p.speeds.without_table()))


class ProfileForm(SelectedStreets):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        directions = [("Both directions", ""), *((sentence_case(heading), heading) for heading in compass.HEADINGS)]
        self.direction = Choice(directions, lambda _: self.refresh(), "The rush may run one way only.")
        self.profile = Choice(
            on_edit=lambda place: document.edit("Assign a profile", lambda project: self._assigned(project, place)),
            tip="A street's own profile is used as it is, whatever the speed limit.",
        )
        self.bind(self.profile, self._profile_place)
        document.context_left.connect(lambda: self.direction.setCurrentIndex(0))
        self.lay_out(
            label("Select streets to give them a profile of their own, in one direction or both.", "muted"),
            form(("Direction", self.direction), ("Profile", self.profile)),
        )

    def refresh(self) -> None:
        profiles = self.document.project.speeds.profiles
        self.profile.set_options([("As the road class", -1), *((p.name, place) for place, p in enumerate(profiles))])
        super().refresh()

    def _profile_place(self) -> object:
        own = self.document.project.speeds.profile
        if not self.direction.value:
            return shared_value(own[self.streets])
        forward = compass.runs_forward(self.document.network, self.streets, self.direction.value)
        return shared_value(own[self.streets, 1 - forward])

    def _assigned(self, project: Project, place: int) -> Project:
        name = project.speeds.profiles[place].name if place >= 0 else None
        if not self.direction.value:
            return edits.assign_streets(project, self.streets, name)
        forward = compass.runs_forward(project.network, self.streets, self.direction.value)
        project = edits.assign_streets(project, self.streets[forward], name, FORWARD)
        return edits.assign_streets(project, self.streets[~forward], name, BACKWARD)
