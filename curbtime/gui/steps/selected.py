"""The base of the forms that edit all selected streets at once."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.gui.project.document import Document
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import Part, column, framed, icon_button, label, row
from curbtime.gui.widgets.fields import MIXED
from curbtime.model.wording import sentence_case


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
                sentence_case(network.label(self.streets[0])) if is_one_street else self.document.size_of(self.streets)
            )
            self.summary.setText(f"{name} · {self.units.length(float(network.length_m[self.streets].sum()))}")
            super().refresh()


def or_else(value: float | None, blank: float = np.nan) -> float:
    return blank if value is None else value
