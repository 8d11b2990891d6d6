"""Which kerb a row means by its side: odd or even, left or right, or a point of the compass."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.model.columns import Texts
from curbtime.model.network import Network
from curbtime.planning.matching.house_numbers import odd_sides_throughout

COMPASS = {"n": (0, 1), "e": (1, 0), "s": (0, -1), "w": (-1, 0)}
COMPASS |= {"ne": (1, 1), "nw": (-1, 1), "se": (1, -1), "sw": (-1, -1)}
OPPOSITE = {"left": "right", "right": "left", "odd": "even", "even": "odd"}
_CLEARLY_FACING = 0.25  # a cosine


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
