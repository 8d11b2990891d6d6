"""What an import matched and what it did not."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from curbtime.arrays import Ints
from curbtime.model.project import Project
from curbtime.model.services import Unmatched

_MISSES_IN_TEXT = 8


@dataclass(frozen=True, eq=False)
class Miss:
    """Something in the file, or a part of it, that found no street."""

    label: str
    reason: str
    shape: Any = None  # in longitude and latitude, if it has a place
    length_m: float = 0.0


@dataclass(eq=False)
class Report:
    title: str
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    streets: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # those that were matched
    misses: list[Miss] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)  # the numbers in `lines`, unrounded

    def text(self) -> str:
        misses = [f"Not matched: {miss.label}: {miss.reason}" for miss in self.misses[:_MISSES_IN_TEXT]]
        if len(self.misses) > _MISSES_IN_TEXT:
            misses.append(f"... and {len(self.misses) - _MISSES_IN_TEXT:,} more")
        return "\n  ".join([self.title, *self.lines, *(f"Warning: {text}" for text in self.warnings), *misses])

    def unmatched(self, source: str, *, of_points: bool = False) -> tuple[Unmatched, ...]:
        """The misses as a job keeps them, so that its plans list them as unserved."""
        rows = []
        for miss in self.misses:
            places = shapely.get_coordinates(shapely.centroid(miss.shape)).tolist()
            lon, lat = places[0] if places else (None, None)
            rows.append(Unmatched(source, miss.label, miss.reason, lat, lon, float(miss.length_m), of_points))
        return tuple(rows)

    def geojson(self) -> dict[str, Any]:
        features = [
            {
                "type": "Feature",
                "geometry": None if miss.shape is None else shapely.geometry.mapping(miss.shape),
                "properties": {"label": miss.label, "reason": miss.reason},
            }
            for miss in self.misses
        ]
        return {"type": "FeatureCollection", "features": features}


class Imported(NamedTuple):
    project: Project
    report: Report
