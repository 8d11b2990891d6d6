"""Arrival functions that follow one another, as the pieces of a block do."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import allocating
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at, concatenate, departure_for, from_points
from curbtime.engine.travel.envelope import NO_ROOM, compose, simplify

_STRAIGHT = 1e-9  # a breakpoint this near to the line between its neighbours is none
_NUDGE = 1e-7  # so that rounding cannot push a departure over the edge of a closure
_LEAST_WAIT = 1e-4


class Chains(NamedTuple):
    """Chain c has the members `first[c]` to `first[c + 1] - 1`. The first member of a chain has no pause."""

    first: Ints
    function: Ints  # per member
    pause: Floats  # per member: a fixed time before it


def with_chains(functions: ArrivalFunctions, chains: Chains) -> tuple[ArrivalFunctions, Ints]:
    """The functions, followed by one for each chain of several members; and the number of each chain's function."""
    long = np.flatnonzero(np.diff(chains.first) > 1)
    numbers = chains.function[chains.first[:-1]]
    if not len(long):
        return functions, numbers
    numbers[long] = len(functions.first) - 1 + np.arange(len(long))
    first, points = _composed(functions, chains, long)
    return concatenate([functions, from_points(first, points[:, 0], points[:, 1], functions.period)]), numbers


@allocating
def member_times(functions: ArrivalFunctions, chains: Chains, chosen: Ints, departures: Floats) -> Floats:
    """For the members of the chosen chains, end to end: when each could start, does start after any wait, and ends."""
    size = 0
    for chain in chosen:
        size += chains.first[chain + 1] - chains.first[chain]
    times, row = np.empty((size, 3)), 0
    for place in range(len(chosen)):
        time = departures[place]
        for member in range(chains.first[chosen[place]], chains.first[chosen[place] + 1]):
            ready = time + chains.pause[member]
            time = arrival_at(functions, chains.function[member], ready - _NUDGE) + _NUDGE
            start = min(departure_for(functions, chains.function[member], time), time)
            times[row, 0], times[row, 1], times[row, 2] = ready, start if start > ready + _LEAST_WAIT else ready, time
            row += 1
    return times


@allocating
def _composed(functions: ArrivalFunctions, chains: Chains, chosen: Ints) -> tuple[Ints, Floats]:
    span = functions.period if functions.period > 0 else max(functions.depart.max(), 1.0)
    first, points = np.zeros(len(chosen) + 1, np.int64), np.empty((1024, 2))
    curve, spare = np.empty((64, 2)), np.empty((64, 2))
    for place in range(len(chosen)):
        curve[0, 0], curve[0, 1], curve[1, 0], curve[1, 1], size = 0.0, 0.0, span, span, 2
        for member in range(chains.first[chosen[place]], chains.first[chosen[place] + 1]):
            for row in range(size):
                curve[row, 1] += chains.pause[member]
            grown = NO_ROOM
            while grown == NO_ROOM:
                if len(spare) > size:
                    grown = compose(curve[:size], functions, chains.function[member], spare)
                if grown == NO_ROOM:
                    spare = np.empty((2 * len(spare), 2))
            size = simplify(spare[:grown], _STRAIGHT)
            curve, spare = spare, curve
        if size == 2 and abs(curve[1, 1] - span - curve[0, 1]) < _NUDGE:
            size = 1  # it takes the same time at any hour
        first[place + 1] = first[place] + size
        while first[place + 1] > len(points):
            points = np.concatenate((points, points))
        for row in range(size):
            points[first[place] + row, 0], points[first[place] + row, 1] = curve[row, 0], curve[row, 1]
    return first, points[: first[-1]]
