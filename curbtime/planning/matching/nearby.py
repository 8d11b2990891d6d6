"""The streets near many points at once: how near, on which side, and which way they run."""

from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import offsets, ranges
from curbtime.model.network import Network

Shapes = NDArray[Any]
ALIGNED = np.cos(np.radians(30))
_WIDEST_MEDIAN_M, _NARROW_MEDIAN_M = 45.0, 20.0
_BATCH = 50_000
_MOST_SAMPLES, _MOST_A_LINE = 3_000_000, 50_000  # a stray point can make a line cross the globe


class Near(NamedTuple):
    """One row for each point and each straight piece of street near it."""

    point: Ints
    street: Ints
    distance_m: Floats
    along_m: Floats  # from the street's start
    on_right: Flags  # seen along the street
    agreement: Floats  # the cosine between the street and the point's heading

    def where(self, keep: Flags | Ints) -> "Near":
        return Near._make(column[keep] for column in self)

    def best(self, cost: Floats) -> "Near":
        """The cheapest row of each point."""
        return self.where(least_of_each(self.point, cost))


class Samples(NamedTuple):
    """Evenly spaced points on some lines."""

    line: Ints
    xy: Floats
    heading: Floats  # unit vectors
    along_m: Floats
    length_m: Floats  # of the stretch that each stands for


def least_of_each(group: Ints, cost: Floats) -> Ints:
    """The row with the least cost in each group, by ascending group."""
    order = np.lexsort((cost, group))
    return np.asarray(order[np.unique(group[order], return_index=True)[1]])


def sum_by(first: Ints, second: Ints, weights: Floats) -> tuple[Ints, Ints, Floats]:
    """The distinct pairs, and the weight of each."""
    base = int(second.max(initial=0)) + 1
    pairs, place = np.unique(first * base + second, return_inverse=True)
    return pairs // base, pairs % base, np.bincount(place, weights, len(pairs)).astype(np.float64)


def sample(lines: Shapes, spacing_m: float, least: int = 1) -> Samples:
    """Points in the middles of equal stretches of each line that has a length."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    steps = np.diff(xy, axis=0)
    step_m = np.hypot(*steps.T) * (owner[1:] == owner[:-1])
    lengths = np.bincount(owner[1:], step_m, len(lines))
    spacing_m = max(spacing_m, np.minimum(lengths, _MOST_A_LINE * spacing_m).sum() / _MOST_SAMPLES)
    counts = np.where(lengths > 1e-3, np.clip(np.ceil(lengths / spacing_m), least, _MOST_A_LINE), 0).astype(np.int64)
    line = np.repeat(np.arange(len(lines)), counts)
    stretch_m = lengths[line] / counts[line]
    along_m = (ranges(np.zeros_like(counts), counts) + 0.5) * stretch_m
    run_m = np.concatenate([[0], np.cumsum(step_m)])
    at_m = run_m[offsets(np.bincount(owner, minlength=len(lines)))[line]] + along_m
    step = np.searchsorted(run_m, at_m, side="right") - 1
    heading = steps[step] / step_m[step, None]
    return Samples(line, xy[step] + heading * (at_m - run_m[step])[:, None], heading, along_m, stretch_m)


class StreetFinder:
    """A spatial index of the straight pieces of some streets."""

    def __init__(self, network: Network, among: Flags | None = None) -> None:
        self.network = network
        geometry = network.geometry
        xy, street = geometry.xy[geometry.points], geometry.street_of_point
        steps = np.diff(xy, axis=0)
        step_m = np.hypot(*steps.T) * (street[1:] == street[:-1])
        run_m = np.concatenate([[0], np.cumsum(step_m)])
        pieces = np.flatnonzero((step_m > 0) & (True if among is None else among[street[1:]]))
        self._street, self._start, self._length_m = street[pieces], xy[pieces], step_m[pieces]
        self._heading = steps[pieces] / self._length_m[:, None]
        self._start_m = run_m[pieces] - run_m[geometry.first_point[self._street]]
        self._index = shapely.STRtree(shapely.linestrings(np.stack([xy[pieces], xy[pieces + 1]], axis=1)))
        self.name_code = np.unique(network.name.astype(str), return_inverse=True)[1]
        # 1 or -1 for a one-way street, by its direction; 0 for a two-way one
        self.flow = network.allowed[:, 0].astype(np.int64) - network.allowed[:, 1]

    def near(self, xy: Floats, radius_m: float, heading: Floats | None = None) -> Near:
        """The pieces of street near each point. With headings, only pieces that run the same or the opposite way."""
        batches = [self._near(xy, first, radius_m, heading) for first in range(0, max(len(xy), 1), _BATCH)]
        return Near._make(map(np.concatenate, zip(*batches, strict=True)))

    def other_carriageways(self, xy: Floats, heading: Floats, found: Near) -> Near:
        """For points found on one-way streets, the nearest one-way street of the same road that runs the other way."""
        found = found.where(self.flow[found.street] != 0)
        near = self.near(xy[found.point], _WIDEST_MEDIAN_M, heading[found.point])
        own, network = found.where(near.point), self.network
        opposed = self.flow[near.street] * near.agreement * self.flow[own.street] * own.agreement < 0
        same_name = (self.name_code[near.street] == self.name_code[own.street]) & (network.name[own.street] != "")
        # Along a boundary, the two halves of a road can have two names.
        alike = (network.highway[near.street] == network.highway[own.street]) & (near.distance_m <= _NARROW_MEDIAN_M)
        near = near._replace(point=own.point).where(opposed & (same_name | alike) & (near.street != own.street))
        return near.best(near.distance_m)

    def _near(self, xy: Floats, first: int, radius_m: float, heading: Floats | None) -> Near:
        batch = xy[first : first + _BATCH]
        point, piece = self._index.query(shapely.box(*(batch - radius_m).T, *(batch + radius_m).T))
        point = point + first
        (dx, dy), (ux, uy) = (xy[point] - self._start[piece]).T, self._heading[piece].T
        ahead_m = np.clip(dx * ux + dy * uy, 0, self._length_m[piece])
        distance_m = np.hypot(dx - ahead_m * ux, dy - ahead_m * uy)
        agreement = np.ones(len(point)) if heading is None else heading[point, 0] * ux + heading[point, 1] * uy
        near = Near(
            point, self._street[piece], distance_m, self._start_m[piece] + ahead_m, dx * uy > dy * ux, agreement
        )
        return near.where((distance_m <= radius_m) & (np.abs(agreement) >= ALIGNED))
