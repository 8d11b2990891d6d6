"""Where a truck stands to serve each of a job's points."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import Table, column
from curbtime.model.network import Access, Network
from curbtime.model.points import Points
from curbtime.model.selection import without_bins

POINT_REACH_M = 150.0  # from a point to its street
FURTHER_WALK_M = 30.0  # to a street that trucks can reach, from a point whose nearest street they cannot


@dataclass(frozen=True, eq=False)
class Stands(Table):
    """One row per point: the nearest piece of street between two nodes, and the nearer of those two."""

    street: Ints = column(np.int64, -1)  # -1: none is near enough
    segment: Ints = column(np.int64, -1, 2)  # those two nodes, in the street's order
    node: Ints = column(np.int64, -1)
    kerb: Ints = column(np.int64, 0)

    def on_parts(self, network: Network, parent: Ints) -> Self:
        """The same places in a network whose streets are parts of their `parent`."""
        nodes, street = network.geometry.points, network.geometry.street_of_point
        places = np.flatnonzero(np.isin(nodes[:-1], self.segment[:, 0]) & (street[:-1] == street[1:])).tolist()
        part = {(parent[street[place]], nodes[place], nodes[place + 1]): street[place] for place in places}
        rows = np.flatnonzero(self.street >= 0).tolist()
        return self.updated(rows, street=[part[self.street[row], *self.segment[row]] for row in rows])


def stands_of(network: Network, points: Points, reachable: Flags) -> Stands:
    """`reachable` has the streets that some truck can drive to and leave."""
    stands, geometry = Stands.filled(len(points)), network.geometry
    if not len(points):
        return stands
    xy = geometry.to_metres(np.column_stack([points.lon, points.lat]))
    xy = np.where(np.isfinite(xy), xy, 1e9)
    may_stop = ~without_bins(network) & (network.access != Access.OFF)
    (nearest, nearest_m), (usable, usable_m) = (_nearest(network, own, xy) for own in (may_stop, may_stop & reachable))
    street = np.where(usable_m <= nearest_m + FURTHER_WALK_M, usable, nearest)
    rows = np.flatnonzero(street >= 0)
    street, xy = street[rows], xy[rows]

    along_m = shapely.line_locate_point(geometry.lines[street], shapely.points(xy))
    corners = geometry.xy[geometry.points]
    reached_m = np.append(0.0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
    first, last = geometry.first_point[street], geometry.first_point[street + 1] - 1
    start = (np.searchsorted(reached_m, reached_m[first] + along_m) - 1).clip(first, last - 1)
    ahead, aside = corners[start + 1] - corners[start], xy - corners[start]
    on_the_left = ahead[:, 0] * aside[:, 1] > ahead[:, 1] * aside[:, 0]
    past_halfway = 2 * (ahead * aside).sum(axis=1) > (ahead * ahead).sum(axis=1)
    nearer, further = geometry.points[start + past_halfway], geometry.points[start + ~past_halfway]
    node, segment = np.where(network.obstructed[nearer], further, nearer), geometry.points[start[:, None] + [0, 1]]
    return stands.updated(rows, street=street, segment=segment, node=node, kerb=on_the_left ^ network.left_hand)


def _nearest(network: Network, streets: Flags, xy: Floats) -> tuple[Ints, Floats]:
    """Per place, the nearest of some streets and how far it is; -1 and infinity beyond reach."""
    street, distance_m, numbers = np.full(len(xy), -1), np.full(len(xy), np.inf), np.flatnonzero(streets)
    (rows, found), found_m = shapely.STRtree(network.geometry.lines[numbers]).query_nearest(
        shapely.points(xy), POINT_REACH_M, return_distance=True, all_matches=False
    )
    street[rows], distance_m[rows] = numbers[found], found_m
    return street, distance_m
