"""On which side of each street the odd house numbers are."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.model.network import Network
from curbtime.planning.matching.names import name_key
from curbtime.planning.matching.nearby import StreetFinder

_REACH_M = 60.0
_AGREEMENT = 0.6  # four houses in five: some streets are numbered up one side and down the other


def odd_sides(network: Network, lonlat: Floats, streets: Sequence[str], numbers: Sequence[str]) -> Ints:
    """Per street, from addresses: 1 if odd numbers are on its right, -1 if on its left, and 0 if that is unknown."""
    digits = [re.match(r"\s*(\d{1,9})", number) for number in numbers]
    parity = np.array([2 * (int(found[1]) % 2) - 1 if found else 0 for found in digits], np.int64)
    if not parity.any():
        return np.zeros(len(network), np.int64)
    codes: dict[str, int] = {}
    of_street = np.array([codes.setdefault(name_key(name), len(codes)) for name in network.name.tolist()])
    of_address = np.array([codes.get(name_key(name), -1) if name else -1 for name in streets])
    near = StreetFinder(network, np.isin(of_street, of_address)).near(network.geometry.to_metres(lonlat), _REACH_M)
    near = near.where((of_street[near.street] == of_address[near.point]) & (parity[near.point] != 0))
    near = near.best(near.distance_m)
    votes = np.bincount(near.street, parity[near.point] * np.where(near.on_right, 1, -1), len(network))
    is_clear = np.abs(votes) >= _AGREEMENT * np.bincount(near.street, minlength=len(network))
    return np.asarray(np.sign(votes) * is_clear, np.int64)


def odd_sides_throughout(network: Network) -> Ints:
    """The network's odd sides, carried on along each road into the blocks that have no numbers."""
    sides, ends = network.odd_side.copy(), network.geometry.ends.tolist()
    if not sides.any():
        return sides
    meeting = defaultdict(list)
    for street, name in enumerate(network.name.tolist()):
        for end in (0, 1) if name else ():
            meeting[name, ends[street][end]].append((street, end))
    known = deque(np.flatnonzero(sides).tolist())
    while known:
        street = known.popleft()
        for end in (0, 1):
            pieces = meeting[network.name[street], ends[street][end]]
            for other, other_end in pieces if len(pieces) == 2 else ():
                if not sides[other]:
                    sides[other] = sides[street] * (1 if other_end != end else -1)
                    known.append(other)
    return sides
