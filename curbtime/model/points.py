"""Stops of their own, such as containers, litter bins, schools and flats."""

from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Floats
from curbtime.model.clock import check_hours
from curbtime.model.columns import Table, Texts, column
from curbtime.model.number_checks import check_column


@dataclass(frozen=True, eq=False)
class Points(Table):
    """A job's point stops. One row per stop. Each is served once, from its own side of the nearest street."""

    lat: Floats = column(float, 0.0)
    lon: Floats = column(float, 0.0)
    name: Texts = column(object, "")
    demand: Floats = column(float, 0.0)
    volume_m3: Floats = column(float, 0.0)  # on board; 0: from its demand and the density
    duration_s: Floats = column(float, 60.0)
    window: Texts = column(object, "")  # served only within these hours; "": at any time
    mix: Texts = column(object, "")  # as in `Services`
    trucks: Texts = column(object, "")  # as in `Services`
    territory: Texts = column(object, "")
    source_id: Texts = column(object, "")  # the row of the planner's own layer

    def label(self, point: int) -> str:
        """A stop's name for a sheet or a message."""
        return str(self.name[point]) or f"Stop {self.source_id[point] or point + 1}"

    def joined(self, other: "Points") -> "Points":
        """These stops, and then the others."""
        return Points(**{name: np.append(own, getattr(other, name)) for name, own in self.columns().items()})


def check_points(points: Points) -> None:
    """Raises InputError for a value that no kernel should see."""
    check_column(points.lat, -90, 90, "A stop's latitude")
    check_column(points.lon, -180, 180, "A stop's longitude")
    check_column(points.demand, 0, 1e12, "A stop's demand")
    check_column(points.volume_m3, 0, 1e12, "A stop's volume")
    check_column(points.duration_s / 60, 0, 600, "A stop's number of minutes")
    check_hours(points.window)
