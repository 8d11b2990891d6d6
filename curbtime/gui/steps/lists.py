"""The lists of a job's sites, breaks and streams."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QLayout, QWidget

from curbtime.gui.commands import Commands
from curbtime.gui.editing.places import Places, parse_place, place_text, site_kind, site_word
from curbtime.gui.project.document import Document
from curbtime.gui.steps.extras import (
    COSTS,
    HOURS,
    LOADS,
    SITE_HOURS,
    Extras,
)
from curbtime.gui.steps.load_fields import density_entry
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import action_button, button, column, form, framed, icon_button, label, link, row
from curbtime.gui.widgets.fields import Choice, Entry, Picks
from curbtime.model.clock import DAY_S, HOUR_S, format_clock, parse_window
from curbtime.model.edits.fleet import ListName, with_item, with_new_stream, with_room, without_item
from curbtime.model.fleet import Break
from curbtime.model.loads import MOST_STREAMS, SiteKind
from curbtime.model.presets import with_sites


class _Rows(View):
    """A row for each member of one of the job's lists. Spare rows are hidden, since one may be in mid-edit."""

    def __init__(self, document: Document, name: ListName, noun: str) -> None:
        super().__init__(document)
        self._name, self._noun = name, noun
        self.rows: list[QWidget] = []
        self._list = column(spacing=6)

    def fields(self, index: int) -> QLayout:
        raise NotImplementedError

    def refresh(self) -> None:
        members = len(getattr(self.document.job, self._name))
        while len(self.rows) < members:
            self.rows.append(framed(self.fields(len(self.rows))))
            self._list.addWidget(self.rows[-1])
        for index, widget in enumerate(self.rows):
            widget.setVisible(index < members)
        super().refresh()

    def read(self, index: int, value_of: Any) -> Any:
        members = getattr(self.document.job, self._name)
        return value_of(members[index]) if index < len(members) else None

    def change(self, index: int, /, **fields: Any) -> None:
        self.document.edit_job(f"Change a {self._noun}", lambda job: with_item(job, self._name, index, **fields))

    def minutes(self, index: int, tip: str) -> Entry:
        entry = self.number(
            lambda: self.read(index, lambda member: member.duration_s),
            lambda seconds: self.change(index, duration_s=seconds),
            "min",
            1 / 60,
            tip=tip,
        )
        entry.setFixedWidth(78)
        return entry

    def remover(self, index: int) -> QWidget:
        def remove() -> None:
            self.document.edit_job(f"Remove a {self._noun}", lambda job: without_item(job, self._name, index))

        return icon_button("close", f"Remove this {self._noun}", remove)


class SiteRows(_Rows):
    def __init__(self, document: Document, commands: Commands, extras: Extras, places: Places) -> None:
        super().__init__(document, "sites", "site")
        self._places, self._extras = places, extras
        extras.changed.connect(self.invalidate)
        self.kind = Choice(
            [("Trucks unload, and come home empty", "unload"), ("Trucks refill, and may come home low", "refill")],
            lambda kind: document.edit_job(
                "Change the sites", lambda job: replace(job, sites=tuple(replace(s, kind=kind) for s in job.sites))
            ),
        )
        self.bind(self.kind, lambda: site_kind(document.job))
        self.add = button("", places.ask_for_site, "map-marker-plus", "Click its place on the map")
        self.setLayout(column(self.kind, self._list, row(self.add, action_button(commands.import_sites, "Import…"))))

    def refresh(self) -> None:
        super().refresh()
        self.kind.setVisible(bool(self.document.job.sites) and not self._extras.shows(LOADS))
        self.add.setText(f"Add a {site_word(self.document.job)}")

    def fields(self, index: int) -> QLayout:
        def rename(name: str | None) -> None:
            self.change(index, place=replace(self.document.job.sites[index].place, name=name or ""))

        name = self.bind(Entry(str, rename, str, blank="Name"), lambda: self.read(index, lambda s: s.place.name))
        place = Entry(parse_place, lambda place: self._places.move_site(index, place), place_text)
        place.setToolTip("Latitude and longitude. You can also drag the marker on the map.")
        self.bind(place, lambda: self.read(index, lambda site: site.place))
        minutes = self.minutes(index, "How long a visit takes.")
        return column(row(name, self.remover(index), spacing=2), row(place, minutes), self._more(index), spacing=3)

    def _more(self, index: int) -> QLayout:
        def set_kind(kind: SiteKind) -> None:
            sites = [replace(s, kind=kind, streams=()) if at == index else s for at, s in enumerate(document.job.sites)]
            document.edit_job("Change a site", lambda job: with_sites(job, sites))

        def streams() -> list[str]:
            return [each.name for each in document.job.streams if each.kind == document.job.sites[index].kind]

        document = self.document
        hours = self.hours(
            lambda: self.read(index, lambda site: site.hours or None),
            lambda text: self.change(index, hours=text),
            "Always",
            "A visit starts within these hours.",
        )
        kind = Choice([("Tip: trucks unload", "unload"), ("Store: trucks refill", "refill")], set_kind)
        taken = Picks(streams, lambda names: self.change(index, streams=names), "Every stream")
        fee = self.number(
            lambda: self.read(index, lambda site: site.fee or None),
            lambda money: self.change(index, fee=money or 0.0),
            lambda: f"{document.job.currency} per {document.job.unit or 'unit'}".strip(),
            blank="None",
        )
        return self._extras.form(
            ("Open", hours, SITE_HOURS),
            ("Kind", self.bind(kind, lambda: self.read(index, lambda site: site.kind)), LOADS),
            ("For", self.bind(taken, lambda: self.read(index, lambda site: site.streams)), LOADS),
            ("Fee", fee, COSTS),
        )


class BreakRows(_Rows):
    def __init__(self, document: Document, extras: Extras) -> None:
        super().__init__(document, "breaks", "break")
        self.add = button("Add a break", self._add, "coffee-outline")
        self.add_due = button("After hours of work", self._add_due, "plus", "A break that falls due after so much work")
        self.setLayout(column(self._list, row(self.add, extras.only(self.add_due, HOURS))))

    def fields(self, index: int) -> QLayout:
        window = Entry(
            parse_window,
            lambda times: self.change(index, earliest_s=times[0], latest_s=times[1]),
            lambda times: "-".join(map(format_clock, times)),
            tip="The break starts between these times. A truck that is home by the later one takes none.",
        )
        self.bind(window, lambda: self.read(index, lambda rest: (rest.earliest_s, rest.latest_s)))
        work = self.number(
            lambda: self.read(index, lambda rest: rest.latest_s),
            lambda work_s: self._set_due(index, work_s),
            "h of work",
            1 / HOUR_S,
            tip="The break starts by then, and in the last third of that time.",
        )
        by_clock, due = (
            framed(row(label(word, wrap=False), each)) for word, each in (("Starts", window), ("After", work))
        )

        def show_kind() -> None:
            is_due = bool(self.read(index, lambda rest: rest.after_start))
            by_clock.setHidden(is_due)
            due.setHidden(not is_due)

        self._updates.append(show_kind)
        return row(
            by_clock,
            due,
            self.minutes(index, "How long the break lasts."),
            self.remover(index),
            spacing=4,
        )

    def _add(self) -> None:
        job = self.document.job
        ends_s = [rest.latest_s for rest in job.breaks if not rest.after_start]
        after_s = ends_s[-1] if ends_s else job.fleet[0].start_s + 2 * HOUR_S
        rest = Break((after_s + HOUR_S) % DAY_S, (after_s + 3 * HOUR_S) % DAY_S, 30 * 60.0)
        self.document.apply_job("Add a break", replace(job, breaks=(*job.breaks, rest)))

    def _add_due(self) -> None:
        job = self.document.job
        self.document.apply_job(
            "Add a break", replace(job, breaks=(*job.breaks, Break.due_after(4.5 * HOUR_S, 30 * 60.0)))
        )

    def _set_due(self, index: int, work_s: float) -> None:
        self.document.edit_job(
            "Change a break",
            lambda job: with_item(job, "breaks", index, **vars(Break.due_after(work_s, job.breaks[index].duration_s))),
        )


class StreamRows(_Rows):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "streams", "stream")
        self.density = density_entry(
            self,
            lambda: document.job.density,
            lambda density: document.edit_job("Change the density", lambda job: replace(job, density=density)),
            "Takes no room",
        )
        self.add = button(
            "", lambda: document.edit_job("Add a stream", with_new_stream), "plus", "Such as paper and glass"
        )
        self.setLayout(column(form(("Density", self.density)), self._list, self.add))

    def refresh(self) -> None:
        super().refresh()
        streams = self.document.job.streams
        self.add.setText("Add a stream" if streams else "Split it into streams")
        self.add.setVisible(len(streams) < MOST_STREAMS)

    def fields(self, index: int) -> QLayout:
        def value(name: str) -> tuple[Any, Any]:
            return lambda: self.read(index, lambda stream: getattr(stream, name)), lambda new: self.change(
                index, **{name: new}
            )

        (read_name, rename), (read_kind, set_kind) = value("name"), value("kind")
        kind = Choice([("Collected", "unload"), ("Used up", "refill")], set_kind, "Salt and water are used up.")
        share = self.number(*value("share"), "% of demand", 100, tip="How much of it goes with each street's demand.")
        return column(
            row(
                self.bind(Entry(str, rename, str), read_name),
                self.bind(kind, read_kind),
                self.remover(index),
                spacing=4,
            ),
            row(share, density_entry(self, *value("density"), "As above"), spacing=4),
            spacing=3,
        )


class BodyRows(_Rows):
    """One type of truck's room for each stream."""

    def __init__(self, document: Document, place: Callable[[], int]) -> None:
        super().__init__(document, "streams", "stream")
        self._place: Callable[[], int] = lambda: min(place(), len(document.job.fleet) - 1)
        self.join = link("Divide one capacity by the streams' shares", self._join)
        self.setLayout(column(label("Room for each stream", "heading"), self._list, self.join, spacing=4))

    def refresh(self) -> None:
        super().refresh()
        self.join.setVisible(bool(self.document.job.fleet[self._place()].compartments))

    def fields(self, index: int) -> QLayout:
        def room(name: str, unit: Callable[[], str]) -> Entry:
            def change(value: float | None) -> None:
                most = {name: math.inf if value is None else value}
                self.document.edit_job("Change the body", lambda job: with_room(job, self._place(), index, **most))

            return self.number(lambda: self._room(index, name), change, unit, blank="Any", tip="0 if it carries none.")

        name = label(wrap=False)
        name.setFixedWidth(84)
        self._updates.append(lambda: name.setText(self.read(index, lambda stream: stream.name) or ""))
        return row(name, room("capacity", lambda: self.document.job.unit), room("volume_m3", lambda: "m³"), spacing=4)

    def _room(self, index: int, name: str) -> Any:
        job = self.document.job
        parts = job.compartments_of(job.fleet[self._place()])
        return shared_value(getattr(parts[index], name, 0.0)) if index < len(parts) else None

    def _join(self) -> None:
        self.document.edit_job("Change the body", lambda job: with_item(job, "fleet", self._place(), compartments=()))
