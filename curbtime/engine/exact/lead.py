"""How much of a time lead survives to the end of a route, whatever the truck does next."""

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.travel.arrival import ArrivalFunctions

INSTANT = 1e-7


def surviving_share(functions: ArrivalFunctions, used: Ints, times: Floats, end: float) -> Floats:
    """For each of the rising `times`, a lower bound on the slope of any chain of `used` functions from then to `end`.

    A lead shrinks only on a piece with a slope below 1. A truck is on one link at a time, so two such pieces can
    follow each other only if the second still takes departures after the first has ended.
    """
    slope, last_departure, first_arrival = _shrinking_pieces(functions, used, float(times[0]), end)
    moments, group = np.unique(last_departure, return_inverse=True)
    share = np.ones(len(moments) + 1)  # of chains whose pieces take departures until moments[k] or later
    following = np.searchsorted(moments, first_arrival + INSTANT, side="right")
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group)))
    for k in reversed(range(len(moments))):
        pieces = members[k]
        share[k] = 0.0  # holds for a piece that can follow itself
        share[k] = min(share[k + 1], (slope[pieces] * share[np.maximum(following[pieces], k)]).min())
    return share[np.searchsorted(moments, times, side="right")]


def _shrinking_pieces(
    functions: ArrivalFunctions, used: Ints, start: float, end: float
) -> tuple[Floats, Floats, Floats]:
    in_use = np.zeros(len(functions.first) - 1, np.bool_)
    in_use[used] = True
    points = np.flatnonzero(np.repeat(in_use, np.diff(functions.first)) & (functions.slope < 1 - 1e-12))
    period = functions.period
    shifts = np.arange(start // period, end // period + 1)[:, None] * period if period else np.zeros((1, 1))
    since, until = functions.depart[points] + shifts, functions.depart[points + 1] + shifts
    met = (until > start) & (since < end)
    return (
        np.broadcast_to(functions.slope[points], met.shape)[met],
        until[met],
        (functions.arrive[points] + shifts)[met],
    )
