"""The lists of a job's sites and breaks."""

from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QLayout, QWidget

from curbtime.gui.commands import Commands
from curbtime.gui.editing.places import Places, parse_place, place_text, site_kind, site_word
from curbtime.gui.project.document import Document
from curbtime.gui.project.job_lists import ListName, with_item, without_item
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import action_button, button, column, framed, icon_button, label, row
from curbtime.gui.widgets.fields import Choice, Entry
from curbtime.model.clock import DAY_S, HOUR_S, format_clock, parse_window
from curbtime.model.fleet import Break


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
    def __init__(self, document: Document, commands: Commands, places: Places) -> None:
        super().__init__(document, "sites", "site")
        self._places = places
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
        self.kind.setVisible(bool(self.document.job.sites))
        self.add.setText(f"Add a {site_word(self.document.job)}")

    def fields(self, index: int) -> QLayout:
        def rename(name: str | None) -> None:
            self.change(index, place=replace(self.document.job.sites[index].place, name=name or ""))

        name = self.bind(Entry(str, rename, str, blank="Name"), lambda: self.read(index, lambda s: s.place.name))
        place = Entry(parse_place, lambda place: self._places.move_site(index, place), place_text)
        place.setToolTip("Latitude and longitude. You can also drag the marker on the map.")
        self.bind(place, lambda: self.read(index, lambda site: site.place))
        minutes = self.minutes(index, "How long a visit takes.")
        return column(row(name, self.remover(index), spacing=2), row(place, minutes), spacing=3)


class BreakRows(_Rows):
    def __init__(self, document: Document) -> None:
        super().__init__(document, "breaks", "break")
        self.add = button("Add a break", self._add, "coffee-outline")
        self.setLayout(column(self._list, self.add))

    def fields(self, index: int) -> QLayout:
        window = Entry(
            parse_window,
            lambda times: self.change(index, earliest_s=times[0], latest_s=times[1]),
            lambda times: "-".join(map(format_clock, times)),
            tip="The break starts between these times. A truck that is home by the later one takes none.",
        )
        self.bind(window, lambda: self.read(index, lambda rest: (rest.earliest_s, rest.latest_s)))
        return row(
            label("Starts", wrap=False),
            window,
            self.minutes(index, "How long the break lasts."),
            self.remover(index),
            spacing=4,
        )

    def _add(self) -> None:
        job = self.document.job
        after_s = job.breaks[-1].latest_s if job.breaks else job.fleet[0].start_s + 2 * HOUR_S
        rest = Break((after_s + HOUR_S) % DAY_S, (after_s + 3 * HOUR_S) % DAY_S, 30 * 60.0)
        self.document.apply_job("Add a break", replace(job, breaks=(*job.breaks, rest)))
