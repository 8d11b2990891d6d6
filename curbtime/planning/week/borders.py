"""How strongly neighbouring blocks belong on one day. A border along a main road, a river or a railway costs little."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.blocks import blocks_of
from curbtime.model.network import Network
from curbtime.planning.matching.nearby import least_of_each

NEAR_M = 220.0  # blocks that are this close are in one piece of a zone, as across a bridge
_SPACING_M = 50.0
_MEDIAN_M = 45.0  # the widest
_FADING_M = 160.0  # across more open land than this, a border needs no explanation
_ALONG_ROAD = {"motorway": 0.05, "trunk": 0.08, "primary": 0.1, "secondary": 0.15, "tertiary": 0.4}
_ALONG_SCENERY = 0.05
_SAME_STREET = 4.0  # a street that changes day at a corner puzzles its residents


class Neighbours(NamedTuple):
    """Symmetric matrices over units."""

    ties: csr_array  # the cost of a border between two
    near: csr_array


def blocks_with_twins(network: Network) -> Ints:
    """Per street, its block. The two carriageways of a divided road count as one, since they hold its two kerbs."""
    block, geometry = blocks_of(network), network.geometry
    streets = np.flatnonzero((network.allowed.sum(axis=1) == 1) & (network.name != "") & ~network.roundabout)
    ends = geometry.xy[geometry.ends[streets]]
    heading = (ends[:, 1] - ends[:, 0]) * np.where(network.allowed[streets, :1], 1, -1)
    heading /= np.maximum(np.hypot(*heading.T), 1e-9)[:, None]
    middles, lines = shapely.points(geometry.middles[streets]), geometry.lines[streets]
    one, other = shapely.STRtree(lines).query(middles, "dwithin", distance=_MEDIAN_M)
    faces = (network.name[streets[one]] == network.name[streets[other]]) & (
        (heading[one] * heading[other]).sum(axis=1) < -0.7
    )
    one, other = one[faces], other[faces]
    # Only a block's longest street chooses a twin, or staggered corners would chain a whole boulevard together.
    best = least_of_each(
        block[streets[one]], shapely.distance(middles[one], lines[other]) - network.length_m[streets[one]]
    )
    pairs = block[streets[one[best]]], block[streets[other[best]]]
    twins = csr_array((np.ones(len(best)), pairs), shape=(block.max() + 1,) * 2)
    return np.asarray(connected_components(twins, directed=False)[1][block], np.int64)


def points_along(network: Network, streets: Ints, spacing_m: float = _SPACING_M) -> tuple[Floats, Ints]:
    """Evenly spaced points in metres, none at a corner, and each one's place in `streets`."""
    counts = np.ceil(np.maximum(network.length_m[streets], 1.0) / spacing_m).astype(np.int64)
    owner = np.repeat(np.arange(len(streets)), counts)
    share = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner] + 0.5) / counts[owner]
    lines = network.geometry.lines[streets[owner]]
    xy = shapely.get_coordinates(shapely.line_interpolate_point(lines, share, normalized=True))
    return xy + np.random.default_rng(0).uniform(-0.05, 0.05, xy.shape), owner  # no two may coincide


def neighbours_of(network: Network, streets: Ints, unit: Ints, served: Flags) -> Neighbours:
    """`unit` numbers each of the streets' blocks from 0. Only `served` streets hold a zone together."""
    xy, owner = points_along(network, streets)
    first, second = _adjacent(xy)
    apart = unit[owner[first]] != unit[owner[second]]
    first, second = first[apart], second[apart]
    gap_m = np.hypot(*(xy[first] - xy[second]).T)
    segments = shapely.linestrings(np.stack([xy[first], xy[second]], axis=1))
    strength = _discount(network, segments) / (1 + (gap_m / _FADING_M) ** 3)

    one, other = _meeting(network, streets)
    names = network.name[streets]
    goes_on = (names[one] == names[other]) & (names[one] != "")
    pairs = unit[np.append(owner[first], one)], unit[np.append(owner[second], other)]
    ties = _symmetric(*pairs, np.append(strength, goes_on * _SAME_STREET) + 1e-9, unit.max() + 1)
    near = np.append(gap_m <= NEAR_M, np.ones(len(one), bool))
    near &= served[np.append(owner[first], one)] & served[np.append(owner[second], other)]
    return Neighbours(ties, _symmetric(pairs[0][near], pairs[1][near], np.ones(near.sum()), unit.max() + 1))


def _adjacent(xy: Floats) -> tuple[Ints, Ints]:
    """The edges of the Delaunay triangulation. Four far corners let it take any points, even two, or a line."""
    reach = 10 * np.ptp(xy, axis=0).max() + 1000
    corners = xy.mean(axis=0) + reach * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
    starts, second = Delaunay(np.vstack([xy, corners])).vertex_neighbor_vertices
    first = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    wanted = (first < second) & (second < len(xy))
    return first[wanted], second[wanted].astype(np.int64)


def _discount(network: Network, segments: Any) -> Floats:
    """For each segment, that of the best natural border which it crosses or starts on; 1 if there is none."""
    roads = np.flatnonzero(np.isin(network.road_class, list(_ALONG_ROAD)) & ~network.is_slip_road & ~network.tunnel)
    scenery = np.array([area.shape for area in network.backdrop if area.kind != "park"], object)
    borders = np.append(network.geometry.lines[roads], shapely.transform(scenery, network.geometry.to_metres))
    factors = np.array([_ALONG_ROAD[name] for name in network.road_class[roads]] + [_ALONG_SCENERY] * len(scenery))
    border, segment = shapely.STRtree(segments).query(borders, "dwithin", distance=0.5)
    discount = np.ones(len(segments))
    np.minimum.at(discount, segment, factors[border])
    return discount


def _meeting(network: Network, streets: Ints) -> tuple[Ints, Ints]:
    """Pairs of places in `streets` that share a corner."""
    ends = network.geometry.ends[streets].ravel()
    at_node = csr_array((np.ones(len(ends)), (np.arange(len(ends)) // 2, ends)))
    one, other = (at_node @ at_node.T).nonzero()
    return one[one < other], other[one < other]


def _symmetric(one: Ints, other: Ints, values: Floats, size: int) -> csr_array:
    apart = one != other
    half = csr_array((values[apart], (one[apart], other[apart])), shape=(size, size))
    return csr_array(half + half.T)
