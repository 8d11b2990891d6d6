"""The base of the forms that edit all selected streets at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from curbtime.arrays import Ints
from curbtime.gui.project.document import Document
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import Part, column, framed, icon_button, label, row
from curbtime.gui.widgets.fields import MIXED, Entry
from curbtime.model.clock import format_windows, parse_windows
from curbtime.model.wording import counted, sentence_case


class SelectedStreets(View):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.selection_changed)
        self.summary = label(role="heading")

    @property
    def streets(self) -> Ints:
        return self.document.selection

    def lay_out(self, hint: Part, *parts: Part) -> None:
        """Show `parts` while streets are selected, and `hint` otherwise."""
        heading = row(
            self.summary,
            icon_button("crosshairs-gps", "Zoom to the selection", lambda: self.document.highlight(self.streets)),
            icon_button("close", "Select nothing", lambda: self.document.select([])),
            spacing=0,
        )
        self._hint, self._body = framed(column(hint)), framed(column(heading, *parts))
        self.setLayout(column(self._hint, self._body, spacing=0))

    def refresh(self) -> None:
        self._hint.setHidden(bool(len(self.streets)))
        self._body.setHidden(not len(self.streets))
        if len(self.streets):
            network = self.document.network
            is_one_street = shared_value(network.name[self.streets]) not in (None, MIXED) or len(self.streets) == 1
            name = (
                sentence_case(network.label(self.streets[0])) if is_one_street else counted(len(self.streets), "street")
            )
            self.summary.setText(f"{name} · {self.units.length(float(network.length_m[self.streets].sum()))}")
            super().refresh()

    def hours(self, column_of: Callable[[], Any], on_edit: Callable[[str], object], tip: str) -> Entry:
        """An entry for spans of the day, which the project holds as text."""
        entry = Entry(
            lambda text: format_windows(parse_windows(text)),
            lambda text: on_edit(text or ""),
            str,
            blank="Never",
            tip=f"{tip} Write it like 07:30-09:00, 15:00-16:00.",
        )
        return self.bind(entry, lambda: shared_value(column_of()[self.streets]))


def or_else(value: float | None, blank: float = np.nan) -> float:
    return blank if value is None else value
