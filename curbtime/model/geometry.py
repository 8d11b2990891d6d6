"""Where the streets run: their nodes, their lines, and a plane in metres to measure on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike, NDArray

from curbtime.arrays import Floats, Ints
from curbtime.model.columns import Table, offsets, ranges

HEADING_REACH_M = 15.0
_GEOD = pyproj.Geod(ellps="WGS84")


@dataclass(frozen=True, eq=False)
class Geometry(Table):
    """Where the streets run.

    Street s runs through the nodes `points[first_point[s] : first_point[s + 1]]`, at least two.

    A node is known by its index. Streets meet only where they share an end node.
    """

    node_id: Ints  # per node, unique: OSM's where it has one
    lonlat: Floats  # [node, 2]
    first_point: Ints
    points: Ints

    def __len__(self) -> int:
        return len(self.first_point) - 1

    def nodes_of(self, street: int) -> Ints:
        return self.points[self.first_point[street] : self.first_point[street + 1]]

    def place_in(self, street: int, from_id: int, to_id: int, direction: int) -> tuple[int, int] | None:
        """The first and last place, among a street's nodes, of a move along it; None if it is not on the street."""
        ids = self.node_id[self.nodes_of(street)].tolist()
        low, high = (to_id, from_id) if direction else (from_id, to_id)
        if low not in ids[:-1] or high not in ids[1:]:
            return None
        return ids.index(low), ids.index(high, 1)

    def along(self, links: Ints) -> tuple[Ints, Ints]:
        """The nodes of each link in driving order, end to end, and before them where each link's nodes start."""
        first, counts = self.first_point[links // 2], np.diff(self.first_point)[links // 2]
        places = ranges(first, counts)
        mirrored = np.repeat(2 * first + counts - 1, counts) - places
        return offsets(counts), self.points[np.where(np.repeat(links % 2, counts), mirrored, places)]

    @cached_property
    def ends(self) -> Ints:
        """[street, 2]: its first and last node. Flattened, the node at which each link starts."""
        return np.column_stack([self.points[self.first_point[:-1]], self.points[self.first_point[1:] - 1]])

    @cached_property
    def street_of_point(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.first_point))

    @cached_property
    def segment_m(self) -> Floats:
        """Per point, the distance on the ellipsoid from the point before; 0 at a street's start."""
        lon, lat = self.lonlat[self.points].T
        lengths = np.zeros(len(self.points))
        lengths[1:] = _GEOD.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2]
        lengths[self.first_point[:-1]] = 0.0
        return lengths

    @cached_property
    def length_m(self) -> Floats:
        return np.bincount(self.street_of_point, self.segment_m, len(self)).astype(np.float64)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        (west, south), (east, north) = self.lonlat[self.points].min(axis=0), self.lonlat[self.points].max(axis=0)
        return float(west), float(south), float(east), float(north)

    @cached_property
    def projection(self) -> pyproj.Proj:
        """True to scale around the median node, so that stray far-off streets do not matter."""
        lon, lat = np.quantile(self.lonlat, 0.5, axis=0, method="lower")
        return pyproj.Proj(proj="sterea", lon_0=lon, lat_0=lat, ellps="WGS84")

    def to_metres(self, lonlat: ArrayLike) -> Floats:
        """[..., 2] to [..., 2]; fit for `shapely.transform`, as is `to_lonlat`."""
        values = np.asarray(lonlat, np.float64)
        return np.stack(self.projection(values[..., 0], values[..., 1]), axis=-1)

    def to_lonlat(self, xy: ArrayLike) -> Floats:
        values = np.asarray(xy, np.float64)
        return np.stack(self.projection(values[..., 0], values[..., 1], inverse=True), axis=-1)

    @cached_property
    def xy(self) -> Floats:
        """[node, 2] in metres."""
        return self.to_metres(self.lonlat)

    @cached_property
    def lines(self) -> NDArray[Any]:
        """A Shapely line per street, in metres."""
        return np.asarray(shapely.linestrings(self.xy[self.points], indices=self.street_of_point))

    @cached_property
    def index(self) -> shapely.STRtree:
        """A spatial index of `lines`."""
        return shapely.STRtree(self.lines)

    @cached_property
    def headings(self) -> Floats:
        """Per link, the angle at which it leaves its first node: radians anticlockwise from east."""
        reach_m = np.minimum(self.length_m / 3, HEADING_REACH_M)  # the first segment alone may be a kink
        ahead = shapely.line_interpolate_point(self.lines[:, None], np.column_stack([reach_m, -reach_m]))
        east, north = (shapely.get_coordinates(ahead.ravel()) - self.xy[self.ends.ravel()]).T
        return np.asarray(np.arctan2(north, east))

    @cached_property
    def middles(self) -> Floats:
        """[street, 2]: the point halfway along, in metres."""
        return np.asarray(shapely.get_coordinates(shapely.line_interpolate_point(self.lines, 0.5, normalized=True)))
