"""What lies near what: along the streets whatever their direction, and as a truck drives."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints, Ints32
from curbtime.engine.compiled import allocating, kernel
from curbtime.engine.heap import Heap, pop, push
from curbtime.engine.search.strings.structures import Records
from curbtime.engine.travel.times import LegMemory, Travel, leg_cost


class Junctions(NamedTuple):
    """The graph without its turns and one-ways."""

    of_vertex: Ints
    first: Ints
    neighbour: Ints
    time: Floats


@allocating
def nearest(junctions: Junctions, ends: Ints, count: int) -> tuple[Ints32, Floats]:
    """For items that touch the junctions `ends[item]`: each one's nearest others, and how far they are.

    An item with too few others in reach is padded with itself.
    """
    size, items = len(junctions.first) - 1, len(ends)
    last_at, earlier = np.full(size, -1), np.empty(2 * items, np.int64)
    for slot in range(2 * items):
        earlier[slot], last_at[ends[slot >> 1, slot & 1]] = last_at[ends[slot >> 1, slot & 1]], slot
    near, apart = np.empty((items, count), np.int32), np.empty((items, count))
    heap = Heap(np.empty(len(junctions.time) + 3), np.empty(len(junctions.time) + 3, np.int64))
    settled_by, found_by = np.full(size, -1), np.full(items, -1)
    for item in range(items):
        waiting, found, found_by[item] = push(heap, push(heap, 0, 0.0, ends[item, 0]), 0.0, ends[item, 1]), 0, item
        while waiting > 0 and found < count:
            distance, junction, waiting = pop(heap, waiting)
            if settled_by[junction] == item:
                continue
            settled_by[junction], slot = item, last_at[junction]
            while slot >= 0 and found < count:
                if found_by[slot >> 1] != item:
                    found_by[slot >> 1], near[item, found], apart[item, found] = item, slot >> 1, distance
                    found += 1
                slot = earlier[slot]
            for link in range(junctions.first[junction], junctions.first[junction + 1]):
                if settled_by[junctions.neighbour[link]] != item:
                    waiting = push(heap, waiting, distance + junctions.time[link], junctions.neighbour[link])
        for rest in range(found, count):
            near[item, rest], apart[item, rest] = item, 0.0
    return near, apart


@kernel
def list_onward(
    travel: Travel, legs: LegMemory, modes: Records, services: Records, near: Ints32, onward: Ints32, costs: Floats
) -> None:
    """For each mode, those of `near` services that it reaches at least cost. `costs` must start infinite."""
    for service in range(len(services)):
        for mode in range(services[service].first, services[service].last):
            for other in near[service]:
                for before in range(services[other].first, services[other].last if other != service else 0):
                    cost, at = (
                        leg_cost(travel.paths, legs, modes[before].exit + 0, modes[mode].entry + 0, False),
                        onward.shape[1] - 1,
                    )
                    if cost < costs[before, at]:
                        while at > 0 and cost < costs[before, at - 1]:
                            onward[before, at], costs[before, at] = onward[before, at - 1], costs[before, at - 1]
                            at -= 1
                        onward[before, at], costs[before, at] = mode, cost
