"""Water, parks and railways, as light shapes to draw behind the streets."""

from itertools import groupby
from typing import Any

import shapely

from curbtime.io.osm.extract import Extract, Scenery
from curbtime.model.geometry import Geometry
from curbtime.model.network import Area

_TOLERANCE_DEGREES = 2e-5  # about two metres
_SMALLEST_SQUARE_DEGREES = 4e-8  # about a garden
_MARGIN_DEGREES = 0.02


def backdrop_areas(extract: Extract, geometry: Geometry) -> tuple[Area, ...]:
    """The scenery near the streets. Parks come first, so that their ponds are drawn over them."""
    frame = shapely.box(*geometry.bounds).buffer(_MARGIN_DEGREES, join_style="mitre")
    areas = []
    for scenery in sorted(extract.scenery, key=lambda scenery: scenery.kind):
        for part in shapely.get_parts(shapely.intersection(_shape(scenery, extract), frame)):
            if part.area > _SMALLEST_SQUARE_DEGREES or (scenery.is_line and part.length > 0):
                areas.append(Area(scenery.kind, part.simplify(_TOLERANCE_DEGREES)))
    return tuple(areas)


def _shape(scenery: Scenery, extract: Extract) -> Any:
    """The line or the area of some scenery.

    An outline that the extract's edge has broken encloses nothing, and is left out.
    """
    runs = [
        [extract.lonlat[node] for node in run]
        for way in scenery.ways
        for present, run in groupby(extract.outlines.get(way, ()), extract.lonlat.__contains__)
        if present
    ]
    lines = shapely.union_all([shapely.linestrings(run) for run in runs if len(set(run)) > 1])
    return lines if scenery.is_line else shapely.make_valid(shapely.build_area(lines))
