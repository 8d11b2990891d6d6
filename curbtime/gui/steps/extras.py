"""Controls that most jobs never need. Each group shows once the job uses it or the planner asks for it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import isfinite
from typing import TypeVar

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFormLayout, QLayout, QMenu, QWidget

from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import form
from curbtime.model.fleet import Fuel
from curbtime.model.job import Job

_Widget = TypeVar("_Widget", bound=QWidget)


@dataclass(frozen=True, eq=False)
class Extra:
    title: str
    step: str  # where its first control is
    is_used: Callable[[Job], object]
    hint: str = ""  # for controls that show only once there is something to edit


def _any(*columns: object) -> bool:
    return any(map(np.count_nonzero, columns))  # type: ignore[arg-type]


DAYS = Extra("Days of the week", "Services", lambda job: job.weekdays)
STOPS = Extra("Containers and other stops", "Services", lambda job: len(job.points))
WINDOWS = Extra(
    "Posted windows, kerb by kerb",
    "Services",
    lambda job: _any(job.services.window),
    "Select streets, and type their posted hours under “Only at”.",
)
SNOW = Extra(
    "Snow: lanes and repeats",
    "Services",
    lambda job: job.storm_s or _any(job.services.per_lane, job.services.every_s),
    "Select streets to plough each of their lanes, or to serve them again every few hours.",
)
COSTS = Extra(
    "Costs, fuel and CO2",
    "Fleet",
    lambda job: job.has_costs or job.objective.is_money or any(truck.fuel != Fuel() for truck in job.fleet),
)
LOADS = Extra(
    "Volume, streams and split bodies",
    "Fleet",
    lambda job: (
        job.streams
        or job.density
        or any(isfinite(truck.volume_m3) for truck in job.fleet)
        or _any(job.services.density, job.points.volume_m3)
    ),
)
HOURS = Extra(
    "Later starts, overtime, breaks after work",
    "Fleet",
    lambda job: (
        any(truck.latest_start_s is not None or truck.overtime_s for truck in job.fleet)
        or any(rest.after_start for rest in job.breaks)
    ),
)
SITE_HOURS = Extra(
    "Opening hours of tips and stores",
    "Fleet",
    lambda job: any(site.hours for site in job.sites),
    "Type the opening hours under each tip or store.",
)
YARDS = Extra(
    "Another end yard, or a range",
    "Fleet",
    lambda job: any(truck.end or isfinite(truck.range_km) for truck in job.fleet),
)
WHICH_TRUCK = Extra(
    "Which truck serves, and how fast",
    "Fleet",
    lambda job: (
        any(truck.one_armed or truck.service_speed_kmh for truck in job.fleet)
        or _any(job.services.trucks, job.points.trucks)
    ),
    "To keep streets or stops for some types of truck, select them in the Services step.",
)
TIDINESS = Extra("Tidiness", "Plan", lambda job: job.tidiness is not None)
EXTRAS = (DAYS, STOPS, WINDOWS, SNOW, COSTS, LOADS, HOURS, SITE_HOURS, YARDS, WHICH_TRUCK, TIDINESS)

Row = tuple[str, QWidget | QLayout, *tuple[Extra, ...]]


class Extras(QObject):
    """A group that has shown stays until it is hidden or the job is left, so no field vanishes as it is cleared."""

    changed = Signal()
    asked = Signal(object)  # an Extra, to be brought into view

    def __init__(self, document: Document, menu: QMenu) -> None:
        super().__init__(document)
        self._document, self._menu = document, menu
        self._shown: set[Extra] = set()
        self._parts: list[tuple[tuple[Extra, ...], QWidget | None, Callable[[bool], None]]] = []
        self._job: Job | None = None
        menu.aboutToShow.connect(self._fill)
        document.context_left.connect(self._forget)
        document.changed.connect(self._follow)
        self._follow()

    def shows(self, *extras: Extra) -> bool:
        return not self._shown.isdisjoint(extras)

    def only(self, widget: _Widget, *extras: Extra) -> _Widget:
        """Have a widget show with any of these groups."""
        self._add(extras, widget, widget.setVisible)
        return widget

    def form(self, *rows: Row) -> QFormLayout:
        """A form in which a row may name the groups that it shows with."""
        layout = form(*((title, field) for title, field, *_ in rows))
        for place, (_, field, *extras) in enumerate(rows):
            if extras:
                self._add(
                    tuple(extras), field if isinstance(field, QWidget) else None, partial(layout.setRowVisible, place)
                )
        return layout

    def first_control(self, extra: Extra) -> QWidget | None:
        """The highest of a group's controls that can be seen."""
        seen = [widget for extras, widget, _ in self._parts if extra in extras and widget and widget.isVisible()]
        return min(seen, key=lambda widget: widget.mapToGlobal(widget.rect().topLeft()).y(), default=None)

    def ask(self, extra: Extra, is_wanted: bool = True) -> None:
        self._show(self._shown | {extra} if is_wanted or extra.is_used(self._document.job) else self._shown - {extra})
        if self.shows(extra):
            self.asked.emit(extra)

    def _add(self, extras: tuple[Extra, ...], widget: QWidget | None, show: Callable[[bool], None]) -> None:
        self._parts.append((extras, widget, show))
        if not self.shows(*extras):
            show(False)

    def _show(self, shown: set[Extra]) -> None:
        turned, self._shown = shown ^ self._shown, shown
        for extras, _, show in self._parts:
            if turned.intersection(extras):
                show(self.shows(*extras))
        if turned:
            self.changed.emit()

    def _follow(self) -> None:
        if (job := self._document.job) is not self._job:
            self._job = job
            self._show({extra for extra in EXTRAS if extra in self._shown or extra.is_used(job)})

    def _forget(self) -> None:
        self._job = job = self._document.job
        self._show({extra for extra in EXTRAS if extra.is_used(job)})

    def _fill(self) -> None:
        self._menu.clear()
        for before, extra in zip((None, *EXTRAS), EXTRAS, strict=False):
            if before and before.step != extra.step:
                self._menu.addSeparator()
            entry = self._menu.addAction(extra.title)
            entry.setCheckable(True)
            entry.setChecked(self.shows(extra))
            entry.triggered.connect(lambda is_wanted, extra=extra: self.ask(extra, is_wanted))
