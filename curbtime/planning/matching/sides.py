"""Which kerb a row means by its side: odd or even, left or right, or a point of the compass."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.model.columns import Texts
from curbtime.model.network import Network
from curbtime.planning.matching.names import name_key
from curbtime.planning.matching.nearby import StreetFinder

COMPASS = {"n": (0, 1), "e": (1, 0), "s": (0, -1), "w": (-1, 0)}
COMPASS |= {"ne": (1, 1), "nw": (-1, 1), "se": (1, -1), "sw": (-1, -1)}
OPPOSITE = {"left": "right", "right": "left", "odd": "even", "even": "odd"}
_CLEARLY_FACING = 0.25  # a cosine
_REACH_M = 60.0
_AGREEMENT = 0.6  # four houses in five: some streets are numbered up one side and down the other


def on_side(network: Network, kerbs: Ints, along: Ints, sides: Texts) -> Ints:
    """For each kerb and a side: 1 if it is on that side, -1 if not, and 0 if that cannot be told. "" is both sides.

    `along` is 1 where the row runs as its street is drawn, -1 where against it, and 0 where it has no direction.
    """
    streets, geometry = kerbs // 2, network.geometry
    right = np.where((kerbs % 2 == 0) != network.left_hand, 1, -1)
    chord = np.diff(geometry.xy[geometry.ends[streets]], axis=1)[:, 0]
    facing = chord[:, ::-1] * [1, -1] * (right / np.maximum(np.hypot(*chord.T), 1e-9))[:, None]
    found = np.ones(len(kerbs), np.int64)
    for side in set(sides.tolist()) - {""}:
        if side in COMPASS:
            cosine = facing @ COMPASS[side] / np.hypot(*COMPASS[side])
            verdict = np.sign(cosine) * (np.abs(cosine) >= _CLEARLY_FACING)
        else:
            verdict = right * (along if side in ("left", "right") else odd_sides_throughout(network)[streets])
            verdict = -verdict if side in ("left", "even") else verdict
        found[sides == side] = verdict[sides == side]
    return found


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
