"""The paper's random speed profiles: slow at both ends of the day, with a dip at noon."""

import numpy as np

from curbtime.arrays import Floats

SERVICE_FACTOR = 0.7
_SLOTS = 20  # speeds change at multiples of a twentieth of the horizon
_UNTIL_NOON = {  # the ranges of the first four speeds; the last three mirror the first three
    "L": ((0.6, 0.9), (0.8, 1.0), (1.0, 1.3), (0.9, 1.1)),
    "M": ((0.5, 0.8), (0.7, 1.0), (1.0, 1.4), (0.8, 1.2)),
    "H": ((0.4, 0.7), (0.6, 1.0), (1.0, 1.6), (0.7, 1.3)),
}
LEVELS = tuple(_UNTIL_NOON)


def draw_speeds(links: int, level: str, horizon: float, seed: int) -> tuple[Floats, Floats]:
    """Per link, six distinct times of change and seven speeds, the latter to two decimals as in the paper's files."""
    random = np.random.default_rng(seed)
    low, high = np.array(_UNTIL_NOON[level] + _UNTIL_NOON[level][-2::-1]).T
    slots = random.permuted(np.tile(np.arange(1, _SLOTS), (links, 1)), axis=1)[:, : len(low) - 1]
    return np.sort(slots, axis=1) * horizon / _SLOTS, random.uniform(low, high, (links, len(low))).round(2)
