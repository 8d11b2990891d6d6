"""How large an area is, and the outline that is fetched for it."""

import math
from dataclasses import dataclass
from typing import Any

import shapely
from pyproj import Geod

MARGIN_M = 500.0
CAUTION_KM2 = 400.0
MAX_KM2 = 2500.0
MAX_SPAN_KM = 200.0
_OUTLINE_POINTS = 300
_GEOD = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Size:
    area_km2: float
    width_km: float
    height_km: float
    refusal: str | None
    caution: str | None


def measure(boundary: Any) -> Size:
    """An area's size, and whether it is too large.

    `boundary` is a shapely polygon or multipolygon in longitude and latitude.
    """
    west, south, east, north = boundary.bounds
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90 and (parts := _polygons(boundary))):
        return Size(0.0, 0.0, 0.0, "This outline encloses no area on the map. Draw a box or a polygon.", None)
    area = sum(abs(_GEOD.geometry_area_perimeter(part.exterior)[0]) for part in parts) / 1e6
    width = (east - west) * 111.32 * math.cos(math.radians((south + north) / 2))
    height = _GEOD.inv(west, south, west, north)[2] / 1000
    refusal = caution = None
    if area > MAX_KM2 or max(width, height) > MAX_SPAN_KM:
        refusal = (
            f"This area covers {area:,.0f} km² and is {max(width, height):,.0f} km across; a download is limited to "
            f"{MAX_KM2:,.0f} km² and {MAX_SPAN_KM:.0f} km. Choose a town or a district, or draw a box."
        )
    elif area > CAUTION_KM2:
        caution = "This is a large area for a public server. It may take minutes, or be refused."
    return Size(area, width, height, refusal, caution)


def with_margin(boundary: Any, margin_m: float = MARGIN_M) -> Any:
    """An outline with few corners and no holes that holds the boundary and the margin round it."""
    from osmnx.projection import project_geometry

    metric, crs = project_geometry(shapely.union_all(_polygons(boundary)))
    slack_m = 20.0
    while True:
        grown = metric.buffer(margin_m + 2 * slack_m).simplify(slack_m)
        outline = shapely.union_all([shapely.Polygon(part.exterior) for part in _polygons(grown)])
        if shapely.get_num_coordinates(outline) <= _OUTLINE_POINTS:
            return project_geometry(outline, crs=crs, to_latlong=True)[0]
        slack_m *= 2


def _polygons(shape: Any) -> list[Any]:
    """A shape's valid polygons. A drawn outline may cross itself."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(shape)))
    return [part for part in parts if part.geom_type == "Polygon" and part.area > 0]
