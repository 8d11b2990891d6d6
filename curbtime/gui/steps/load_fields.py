"""The fields that streets, stops and streams have in common."""

from collections.abc import Callable
from typing import Any

import numpy as np

from curbtime.gui.view import View
from curbtime.gui.widgets.fields import Entry, Picks
from curbtime.model.loads import stream_shares

Read = Callable[[], Any]


def mix_entry(view: View, read: Read, on_edit: Callable[[str], object]) -> Entry:
    def checked(text: str) -> str:
        stream_shares(view.document.job.streams, np.array([text], object))
        return text

    tip = "One stream, such as glass; or shares of the demand, such as paper=0.7; glass=0.3."
    return view.bind(Entry(checked, lambda text: on_edit(text or ""), str, blank="As the job", tip=tip), read)


def density_entry(view: View, read: Read, on_edit: Callable[[float], object], blank: str) -> Entry:
    return view.number(
        lambda: read() or None,
        lambda density: on_edit(density or 0.0),
        lambda: f"{view.document.job.unit}/m³",
        blank=blank,
        tip="How much fits in a cubic metre on board, once it is compacted.",
    )


def truck_picks(view: View, read: Read, on_edit: Callable[[str], object]) -> Picks:
    picks = Picks(
        lambda: [truck.name for truck in view.document.job.fleet],
        lambda names: on_edit("; ".join(names)),
        "Any truck",
        "The types that may serve here, such as the small truck in an alley.",
    )
    return view.bind(picks, read)
