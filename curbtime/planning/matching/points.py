"""Finds the street and the kerb of each bin or address."""

from collections.abc import Sequence

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.network import Access, Network
from curbtime.planning.matching.names import name_key
from curbtime.planning.matching.nearby import StreetFinder

TOLERANCE_M = 75.0


def has_frontage(network: Network) -> Flags:
    """The streets from which a bin can be collected."""
    return np.asarray((network.access != Access.OFF) & (network.road_class != "motorway"))


def match_points(
    finder: StreetFinder, lonlat: Floats, tolerance_m: float = TOLERANCE_M, addresses: Sequence[str] | None = None
) -> Ints:
    """Each point's kerb, numbered `2 * street + kerb`, or -1. A corner house goes to the street in its address."""
    network = finder.network
    near = finder.near(network.geometry.to_metres(lonlat), tolerance_m)
    cost = near.distance_m
    if addresses is not None:
        names = [f" {name_key(name)} " for name in network.name.tolist()]
        written = [f" {name_key(address)} " for address in addresses]
        pairs = zip(near.street.tolist(), near.point.tolist(), strict=True)
        is_named = np.array([names[street] != "  " and names[street] in written[at] for street, at in pairs], bool)
        cost = cost - tolerance_m * is_named
    near = near.best(cost)
    kerbs = np.full(len(lonlat), -1, np.int64)
    kerbs[near.point] = 2 * near.street + (near.on_right == network.left_hand)
    return kerbs
