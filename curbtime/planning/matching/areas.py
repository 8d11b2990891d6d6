"""Areas matched to kerbs, so that the two sides of a boundary street go to their own areas."""

from typing import NamedTuple

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.network import Network
from curbtime.planning.matching import points
from curbtime.planning.matching.nearby import Shapes, StreetFinder, least_of_each, sample, sum_by

SETBACK_M = 12.0  # how far from a street's middle its houses are looked for
_SPACING_M = 15.0
_MARGIN_M = 100.0


class AreaMatches(NamedTuple):
    """An `area` has `metres` of a `kerb`, numbered `2 * street + kerb`."""

    area: Ints
    kerb: Ints
    metres: Floats
    beyond: Shapes  # per area, its part outside the network, in longitude and latitude
    covered: Floats  # per area, the share of it within the network


def match_areas(network: Network, shapes: Shapes, among: Flags, setback_m: float = SETBACK_M) -> AreaMatches:
    """Give each kerb of some streets to the area that holds most of its frontage."""
    geometry = network.geometry
    areas = shapely.make_valid(shapely.transform(shapes, geometry.to_metres), method="structure", keep_collapsed=False)
    finder = StreetFinder(network, among)
    streets = np.unique(geometry.index.query(areas, "dwithin", distance=setback_m)[1])
    streets = streets[among[streets]]
    along = sample(geometry.lines[streets], _SPACING_M, least=3)
    aside = along.heading[:, ::-1] * [1, -1] * (-setback_m if network.left_hand else setback_m)
    houses = shapely.points(np.concatenate([along.xy + aside, along.xy - aside]))
    kerb_of = np.concatenate([2 * streets[along.line], 2 * streets[along.line] + 1])
    stretch_m = np.tile(along.length_m, 2)
    area, house = shapely.STRtree(houses).query(areas, "intersects")
    inside = np.unique(house)
    inside_m = np.bincount(kerb_of[inside], stretch_m[inside], 2 * len(network)).astype(np.float64)
    wanted = (inside_m >= 0.45 * np.repeat(network.length_m, 2)) & ~_median_kerbs(finder, streets)
    area, kerb, metres = sum_by(area, kerb_of[house], stretch_m[house])
    # Of areas that overlap, the smaller is the more particular.
    best = least_of_each(kerb, -metres + 1e-3 * np.log1p(shapely.area(areas))[area])
    best = best[wanted[kerb[best]]]
    area, kerb, metres = area[best], kerb[best], inside_m[kerb[best]]

    # An area too small to hold most of any kerb, such as one plot, is served like an address.
    small = np.setdiff1d(np.flatnonzero(~shapely.is_empty(areas)), area)
    middles = geometry.to_lonlat(shapely.get_coordinates(shapely.point_on_surface(areas[small])))
    nearest = points.match_points(finder, middles)
    area, kerb = np.concatenate([area, small[nearest >= 0]]), np.concatenate([kerb, nearest[nearest >= 0]])
    metres = np.concatenate([metres, np.ones((nearest >= 0).sum())])

    beyond = shapely.difference(areas, _outline(network))
    covered = 1 - shapely.area(beyond) / np.maximum(shapely.area(areas), 1e-9)
    return AreaMatches(area, kerb, metres, shapely.transform(beyond, geometry.to_lonlat), covered)


def _median_kerbs(finder: StreetFinder, streets: Ints) -> Flags:
    """The inner kerbs of divided roads, where no one lives."""
    network = finder.network
    streets = streets[finder.flow[streets] != 0]
    middles = sample(network.geometry.lines[streets], np.inf)
    own = finder.near(middles.xy, 0.01, middles.heading)
    other = finder.other_carriageways(
        middles.xy, middles.heading, own.where(own.street == streets[middles.line[own.point]])
    )
    street = streets[middles.line[other.point]]
    other_is_right = other.on_right != (other.agreement > 0)
    is_median = np.zeros(2 * len(network), bool)
    is_median[2 * street + (other_is_right == network.left_hand)] = True
    # The median is on the driver's far side; a twin on the near side is the other half of a loop round houses.
    far_kerb = np.column_stack([finder.flow < 0, finder.flow > 0]).ravel()
    return np.asarray(is_median & far_kerb)


def _outline(network: Network) -> shapely.Geometry:
    """The land that the network spans, with its parks and rivers."""
    cells = np.unique(np.round(network.geometry.xy[network.geometry.points] / _MARGIN_M), axis=0) * _MARGIN_M
    return shapely.concave_hull(shapely.multipoints(cells), ratio=0.3).buffer(2 * _MARGIN_M)
