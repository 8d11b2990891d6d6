"""Directions as planners name them. "Forward" only says which way a street happened to be drawn."""

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import Texts
from curbtime.model.network import Network
from curbtime.model.services import Services, Sides

HEADINGS = ("northbound", "eastbound", "southbound", "westbound")
KERB_SIDES = ("north", "east", "south", "west")
_VECTORS = np.array([[0, 1], [1, 0], [0, -1], [-1, 0]])
SIDES = {Sides.NONE: "not served", Sides.ONE: "once, either way", Sides.BOTH: "each way", Sides.KERBS: "each kerb"}


def runs_forward(network: Network, streets: Ints, heading: str) -> Flags:
    """Whether each street's forward direction is the one nearer to a heading."""
    return np.asarray(_courses(network, streets) @ _VECTORS[HEADINGS.index(heading)] >= 0)


def headings(network: Network, streets: Ints, backward: Flags) -> Texts:
    nearest = np.argmax(_courses(network, streets) @ _VECTORS.T, axis=1)
    return np.asarray(np.array(HEADINGS, object)[(nearest + 2 * backward) % 4])


def traffic(network: Network, streets: Ints) -> Texts:
    """A one-way street's heading, or "two-way"."""
    allowed = network.allowed[streets]
    return np.where(allowed.all(axis=1), "two-way", headings(network, streets, ~allowed[:, 0]))


def serving(network: Network, services: Services, streets: Ints) -> Texts:
    """One of SIDES's words, or the heading of a street that is served in a fixed direction."""
    sides = services.sides[streets]
    words = np.array([SIDES.get(each, "") for each in Sides], object)[sides]
    fixed = sides >= Sides.FORWARD
    words[fixed] = headings(network, streets[fixed], sides[fixed] == Sides.BACKWARD)
    return np.asarray(words)


def _courses(network: Network, streets: Ints) -> Floats:
    """From each street's start to its end; for a loop, to its second point."""
    geometry = network.geometry
    start, end = geometry.ends[streets].T
    end = np.where(start == end, geometry.points[geometry.first_point[streets] + 1], end)
    return np.asarray(geometry.xy[end] - geometry.xy[start])


def kerb_on(network: Network, streets: Ints, side: str) -> Ints:
    """For each street, which of its two kerbs lies on a side, such as "north"."""
    passing = HEADINGS[(KERB_SIDES.index(side) + (1 if network.left_hand else -1)) % 4]
    return np.where(runs_forward(network, streets, passing), 0, 1)
