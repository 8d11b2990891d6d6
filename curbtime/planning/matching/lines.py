"""Lines matched to streets by distance and heading.

Points every few metres along a line each vote for the nearest street that runs their way, so a cross street gets no
votes. A street is matched when its votes cover most of it.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.network import Access
from curbtime.planning.matching.nearby import Near, Samples, Shapes, StreetFinder, least_of_each, sample, sum_by

TOLERANCE_M = 20.0
_SPACING_M = 4.0
_SURELY_MEANT_M = 60.0  # of a long street, whatever its share
_SAME_MAP_M = 0.3  # a line this close to a carriageway was copied from it, and means that one alone
_SHORTEST_GAP_M = 15.0


class LineMatches(NamedTuple):
    """`metres` of a `feature` run along a `link`, in its direction."""

    feature: Ints
    link: Ints
    metres: Floats
    matched_m: float
    total_m: float
    gaps: list[tuple[int, Any]]  # features and their stretches, in longitude and latitude, that follow no street


def match_lines(
    finder: StreetFinder,
    shapes: Shapes,
    tolerance_m: float = TOLERANCE_M,
    *,
    directed: bool = False,
    both_carriageways: bool = True,
) -> LineMatches:
    """Match lines in longitude and latitude. A `directed` line matches only streets that may be driven its way."""
    geometry = finder.network.geometry
    parts, feature_of_part = shapely.get_parts(shapely.transform(shapes, geometry.to_metres), return_index=True)
    points = sample(parts, _SPACING_M)
    near = finder.near(points.xy, tolerance_m, points.heading)
    votes = _nearest_streets(finder, near.where(finder.flow[near.street] * near.agreement >= 0) if directed else near)
    is_centreline = both_carriageways and not directed
    if is_centreline:
        votes = _with_other_carriageways(finder, points, near, votes)
    feature = feature_of_part[points.line]
    votes = votes.where(_covered_streets(finder, points, votes, feature)[votes.street])
    if is_centreline:
        votes = _without_holes(finder, points, near, votes, feature)
    matched = np.zeros(len(feature), bool)
    matched[votes.point] = True
    pairs = sum_by(feature[votes.point], 2 * votes.street + (votes.agreement < 0), points.length_m[votes.point])
    gaps = [
        (int(feature_of_part[part]), shapely.transform(gap, geometry.to_lonlat))
        for part, gap in _gaps(parts, points, matched)
    ]
    return LineMatches(*pairs, float(points.length_m[matched].sum()), float(points.length_m.sum()), gaps)


def _with_other_carriageways(finder: StreetFinder, points: Samples, near: Near, votes: Near) -> Near:
    """Add the rest of each matched road.

    A centreline stands for the whole road: the carriageway that runs the other way, and any side lanes.
    """
    off_m = np.bincount(points.line[votes.point], votes.distance_m - _SAME_MAP_M)
    central = votes.where(off_m[points.line[votes.point]] > 0)
    others = finder.other_carriageways(points.xy, points.heading, central)
    network, base = finder.network, len(finder.network)
    # Lanes are known by name: that of the street beside them, or of one that they join.
    roads = np.concatenate([found.point * base + finder.name_code[found.street] for found in (central, others)])
    named_ends = network.geometry.ends * base + finder.name_code[:, None]
    joins = np.isin(named_ends, named_ends[np.concatenate([central.street, others.street])]).sum(axis=1) > 0
    is_lane = (finder.flow != 0) & (network.name != "") & (network.access == Access.PUBLIC)
    near = near.where(is_lane[near.street] & np.isin(near.point, central.point))
    lanes = near.where(joins[near.street] | np.isin(near.point * base + finder.name_code[near.street], roads))
    # A street that merely continues the one voted for is near too, but only by its end.
    lanes = lanes.where((lanes.along_m > 0.5) & (lanes.along_m < network.length_m[lanes.street] - 0.5))
    votes = Near._make(map(np.concatenate, zip(votes, others, lanes, strict=True)))
    return votes.where(least_of_each(votes.point * base + votes.street, votes.distance_m))


def _without_holes(finder: StreetFinder, points: Samples, near: Near, votes: Near, feature: Ints) -> Near:
    """Add the streets at which a matched road breaks off, though the line runs on beside them.

    Such a street is too short to get a vote, or is a flyover that lost its votes to the street below.
    """
    network, base = finder.network, len(finder.network)
    ends, taken = network.geometry.ends, np.unique(votes.street)

    def breaks_off(keys: Ints) -> Flags:
        key, count = np.unique(keys[taken], return_counts=True)
        return np.asarray(np.isin(keys, key[count == 1]))

    is_loose = breaks_off(ends) | breaks_off(ends * base + finder.name_code[:, None])
    holes = np.setdiff1d(np.flatnonzero(is_loose.all(axis=1) & (network.access != Access.OFF)), taken)
    near = near.where(np.isin(near.street, holes))
    slivers = near.where(network.length_m[near.street] < 2 * _SPACING_M)
    slivers = slivers.where(least_of_each(slivers.street, slivers.distance_m))
    # Where the line has its own road already, this is the other carriageway, which was left out for a reason.
    roads, voted = (found.point * base + finder.name_code[found.street] for found in (near, votes))
    is_abreast = (near.along_m > 0.5) & (near.along_m < network.length_m[near.street] - 0.5)
    beside = near.where(is_abreast & ~np.isin(roads, voted) & ~np.isin(near.street, slivers.street))
    beside = beside.where(least_of_each(beside.point * base + beside.street, beside.distance_m))
    beside = beside.where(_covered_streets(finder, points, beside, feature)[beside.street])
    return Near._make(map(np.concatenate, zip(votes, slivers, beside, strict=True)))


def _nearest_streets(finder: StreetFinder, near: Near) -> Near:
    # Between a road and the alley or slip road beside it, the road is meant, unless the line lies on the other.
    network = finder.network
    is_slip = network.is_slip_road
    doubt = np.select([network.access == Access.OFF, network.access == Access.LOCAL, is_slip], [5.0, 3.0, 1.5], 1.0)
    return near.best((near.distance_m + 0.5) * doubt[near.street] + 40 * (1 - np.abs(near.agreement)))


def _covered_streets(finder: StreetFinder, points: Samples, votes: Near, feature: Ints) -> Flags:
    length_m = finder.network.length_m
    # Counting the stretches that got a vote, not the votes, keeps repeated lines from counting twice.
    stretches = np.maximum(length_m // (1.5 * points.length_m[votes.point].max(initial=_SPACING_M)), 1)
    stretch = np.minimum(votes.along_m / length_m[votes.street], 0.999) * stretches[votes.street]
    voted, _, _ = sum_by(votes.street, stretch.astype(np.int64), votes.along_m)
    share = np.bincount(voted, minlength=len(length_m)) / stretches
    covered: Flags = (share >= 0.5) | (share * length_m >= _SURELY_MEANT_M)
    # A short line that lies wholly within one long street means that street.
    owner, street, metres = sum_by(feature[votes.point], votes.street, points.length_m[votes.point])
    main = least_of_each(owner, -metres)
    is_within = metres[main] >= np.maximum(0.9 * np.bincount(feature, points.length_m)[owner[main]], TOLERANCE_M)
    covered[street[main[is_within]]] = True
    return covered


def _gaps(parts: Shapes, points: Samples, matched: Flags) -> list[tuple[int, Any]]:
    """The unmatched stretches, but for the short ones that any line has where it bends through a junction."""
    starts = np.flatnonzero(np.diff(2 * points.line + matched, prepend=-1))
    gaps = []
    for first, after in zip(starts.tolist(), [*starts[1:].tolist(), len(matched)], strict=False):
        part, half_m = int(points.line[first]), points.length_m[first] / 2
        from_m, to_m = points.along_m[first] - half_m, points.along_m[after - 1] + half_m
        if not matched[first] and to_m - from_m >= min(_SHORTEST_GAP_M, 0.99 * parts[part].length):
            gaps.append((part, substring(parts[part], from_m, to_m)))
    return gaps
