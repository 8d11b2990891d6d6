"""Kernels that take a fixed route through other speeds. They need no tables, so a scenario needs no preparation."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import allocating, kernel
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at
from curbtime.engine.travel.dijkstra import Frontier, Legs, follow
from curbtime.engine.travel.roads import Roads


class Stops(NamedTuple):
    """Stop k is made in one of the ways `first[k]` to `first[k + 1] - 1`. The first and the last have one way."""

    first: Ints
    pause: Floats  # per stop: spent there before the next leg
    entry: Ints  # per way, as are the next two
    exit: Ints
    function: Ints  # or -1


class Rests(NamedTuple):
    earliest: Floats
    latest: Floats
    duration: Floats
    step: Ints  # before which it was planned


@allocating
def best_ways(
    functions: ArrivalFunctions, roads: Roads, frontier: Frontier, price: Ints, stops: Stops, start: float
) -> Ints:
    """A way for each stop, such that the last is reached with the least time and price."""
    time, paid = np.full(len(stops.entry), np.inf), np.zeros(len(stops.entry))
    parent, rows = np.zeros(len(stops.entry), np.int64), np.empty((len(roads.first) + 1, 4))
    leg = Legs(np.zeros(1, np.int64), np.zeros(1, np.int64), np.zeros(1), np.zeros(1), np.zeros(1, np.int64))
    time[0], leg.opens[0] = start, -np.inf
    for stop in range(1, len(stops.pause)):
        for way in range(stops.first[stop], stops.first[stop + 1]):
            leg.target[0], leg.function[0] = stops.entry[way], stops.function[way]
            for before in range(stops.first[stop - 1], stops.first[stop]):
                if time[before] == np.inf:
                    continue
                ready = time[before] + stops.pause[stop - 1]
                count = follow(functions, roads, frontier, leg, stops.exit[before], ready, rows)
                total = paid[before]
                for row in range(count - 1):
                    total += price[int(rows[row, 1])]
                if count > 0 and rows[count - 1, 3] + total < time[way] + paid[way]:
                    time[way], paid[way], parent[way] = rows[count - 1, 3], total, before
    chosen, way = np.zeros(len(stops.pause), np.int64), len(stops.entry) - 1
    for stop in range(len(chosen) - 1, 0, -1):
        chosen[stop], way = way, parent[way]
    return chosen


@kernel
def finish_time(
    functions: ArrivalFunctions, function: Ints, opens: Floats, pause: Floats, rests: Rests, time: float
) -> float:
    """Take each step, a function or else a pause. A rest keeps its place if its window allows, or moves to fit."""
    rest, step = 0, 0
    while step < len(function):
        start = max(time, opens[step])
        end = arrival_at(functions, function[step], start) if function[step] >= 0 else start + pause[step]
        if rest < len(rests.step) and (
            end > rests.latest[rest] or (step >= rests.step[rest] and time >= rests.earliest[rest])
        ):
            time, rest = max(time, rests.earliest[rest]) + rests.duration[rest], rest + 1
        else:
            time, step = end, step + 1
    return time
