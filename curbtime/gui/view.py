"""The base of everything that shows the document."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from PySide6.QtCore import SignalInstance
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from curbtime.gui.project.document import Document
from curbtime.gui.widgets.fields import MIXED, Choice, Entry, Picks, Tick, plain_number
from curbtime.io.values import parse_number
from curbtime.model.clock import tidy_hours
from curbtime.model.units import Units

_Field = TypeVar("_Field", Entry, Choice, Picks, Tick)


class View(QWidget):
    """Refreshes when the document changes, or, if it is hidden then, when it is next shown."""

    def __init__(self, document: Document, *further_causes: SignalInstance) -> None:
        super().__init__()
        self.document = document
        self._updates: list[Callable[[], object]] = []
        self._is_outdated = True
        for cause in (document.changed, *further_causes):
            cause.connect(self.invalidate)

    @property
    def units(self) -> Units:
        return self.document.units

    def refresh(self) -> None:
        for update in self._updates:
            update()

    def invalidate(self) -> None:
        self._is_outdated = not self.isVisible()
        if not self._is_outdated:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if self._is_outdated:
            self._is_outdated = False
            self.refresh()

    def bind(self, field: _Field, read: Callable[[], Any]) -> _Field:
        """Make a field show what `read` gives."""
        self._updates.append(lambda: field.show_value(read()))
        return field

    def number(
        self,
        read: Callable[[], Any],
        on_edit: Callable[[Any], object],
        unit: str | Callable[[], str] = "",
        scale: float | Callable[[], float] = 1.0,
        *,
        blank: str = "",
        tip: str = "",
    ) -> Entry:
        """A bound entry for a number that is shown as `scale` times what the project holds."""
        factor = scale if callable(scale) else lambda: scale
        entry = Entry(
            lambda text: parse_number(text, "the value", low=0) / factor(),
            on_edit,
            lambda value: plain_number(value * factor()),
            blank=blank,
            tip=tip,
        )
        self._updates.append(lambda: entry.set_unit(unit() if callable(unit) else unit))
        return self.bind(entry, read)

    def hours(self, read: Callable[[], Any], on_edit: Callable[[str], object], blank: str, tip: str) -> Entry:
        """A bound entry for hours of the week, which the project holds as text."""
        tip += " Write it like 07:30-09:00, 15:00-16:00, or like Mon-Fri 08:00-11:00; Sat."
        return self.bind(Entry(tidy_hours, lambda text: on_edit(text or ""), str, blank=blank, tip=tip), read)

    def speed(self, read: Callable[[], Any], on_edit: Callable[[Any], object], blank: str, tip: str) -> Entry:
        return self.number(
            read, on_edit, lambda: self.units.speed_unit, lambda: self.units.from_km(1.0), blank=blank, tip=tip
        )

    def metres(self, read: Callable[[], Any], on_edit: Callable[[Any], object], blank: str, tip: str) -> Entry:
        return self.number(
            read, on_edit, lambda: self.units.short_unit, lambda: self.units.from_metres(1.0), blank=blank, tip=tip
        )


def shared_value(values: Any) -> Any:
    """The one value that an array holds, or MIXED. No value, NaN, infinity and empty text are None."""
    values = np.ravel(values)
    if not len(values):
        return None
    if values.dtype.kind == "f":
        known = np.isfinite(values)
        return None if not known.any() else float(values[0]) if np.allclose(values, values[0]) else MIXED
    first = values[:1].tolist()[0]
    return MIXED if (values != first).any() else None if first == "" else first
