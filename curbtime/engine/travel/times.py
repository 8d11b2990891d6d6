"""Travel times between any two vertices, for problems of any size.

The day is cut into slots, which are the hours where speeds are hourly. A leg has a duration in each slot, measured on
demand and remembered. Each kind of truck has its own copy of the graph's vertices, one after the other. Where the
quickest paths change with the hour, each copy has a layer of vertices for each slot, too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Flags, Floats, Floats32, Ints, Ints32
from curbtime.engine.compiled import inline, kernel, outlined
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at
from curbtime.engine.travel.hub_labels import Labels, forget, spread, through_hubs

NO_PATH = 1e10  # finite, so that a search can still compare and leave such legs
PRICE_TICKS = 2.0**34  # above any path's ticks, so that price comes first
SOURCE, PRICE, LENGTH, WAITS, PASSED, FIRST_SLOT = range(6)  # the columns of a remembered leg
MOST_PASSED = 24  # links remembered for a leg: the first few, and the last
_FIRST_PASSED = 8


class Paths(NamedTuple):
    """Shortest paths, whose weights count ticks of time and prices. Vertex v's links are from `first[v]` on."""

    labels: Labels
    first: Ints
    head: Ints
    weight: Floats
    link: Ints32  # its number in the problem
    tick: float


class ExactLegs(NamedTuple):
    """The leg from u to v is number `row[u] + column[v]`. Empty when the problem is too large."""

    functions: ArrivalFunctions
    row: Ints
    column: Ints


class Slots(NamedTuple):
    start: float
    length: float  # inf when speeds never change
    size: int
    wrap: bool  # they cover the whole period; otherwise the last one has no end


class Travel(NamedTuple):
    functions: ArrivalFunctions
    paths: Paths
    exact: ExactLegs
    slots: Slots
    layer: Ints  # per slot: what it adds to a vertex's number
    durations: Floats32  # [function, slot], with no waiting
    waits: Flags  # per function: whether a truck can be held up by a closure
    function: Ints  # per link, as are the next two
    length: Floats
    begins_work: Flags  # those that a leg reports having passed
    plain: bool  # no prices, no lengths and constant speeds: a leg's cost is all there is to know


class LegMemory(NamedTuple):
    """One thread's direct-mapped caches. A row and its source vertex together identify the target."""

    legs: Floats32
    passed: Ints32  # per row of `legs`
    hops: Ints32  # the source, and the first link of its path
    stride: int
    via_hub: Floats
    aimed_at: Ints  # the one list that is spread in `via_hub`


@inline
def slot_at(slots: Slots, time: float) -> tuple[int, float]:
    """The slot of a time, and when it ends."""
    number = int(min(max((time - slots.start) / slots.length, 0.0), 1e6))
    number += slots.start + (number + 1) * slots.length <= time  # the division can round a slot's end down
    if number < slots.size - 1 or (slots.wrap and number < 1e6):
        return number % slots.size, slots.start + (number + 1) * slots.length
    return slots.size - 1, np.inf


@inline
def leg_cost(paths: Paths, memory: LegMemory, source: int, target: int, same_source: bool) -> float:
    """Time plus price, between two vertices of one layer. Calls in a row are quickest with one end fixed."""
    leaving = len(paths.first) - 1 + source
    fixed, other = (leaving, target + 0) if same_source else (target + 0, leaving)
    ticks = _ticks(paths.labels, memory.via_hub, memory.aimed_at, fixed, other)
    price = np.floor(ticks / PRICE_TICKS)
    return float(price + (ticks - price * PRICE_TICKS) * paths.tick if ticks < np.inf else NO_PATH)


@inline
def leg_row(travel: Travel, memory: LegMemory, source: int, target: int) -> int:
    """Where `memory.legs` has the leg between two vertices of the first layer, until the next call."""
    row = (source * memory.stride + target) & (len(memory.legs) - 1)
    if memory.legs[row, SOURCE] != source:
        _measure(travel, memory, source, target, row)
    return row


@outlined
def leg_arrival(travel: Travel, memory: LegMemory, source: int, target: int, time: float) -> float:
    """From exact profiles where there are any, and otherwise by driving the path of the departure's slot."""
    if source == target:
        return time
    if len(travel.exact.row) > 0:
        leg = travel.exact.row[source] + travel.exact.column[target]
        return min(arrival_at(travel.exact.functions, leg, time), time + NO_PATH)
    layer = travel.layer[slot_at(travel.slots, time)[0]]
    source, target = source + layer, target + layer
    if leg_cost(travel.paths, memory, source, target, False) >= NO_PATH:
        return time + NO_PATH
    while source != target:
        hop = _hop(travel.paths, memory, source, target)
        time = arrival_at(travel.functions, travel.function[travel.paths.link[hop]], time)
        source = travel.paths.head[hop]
    return time


@kernel
def _fill_costs(travel: Travel, memory: LegMemory, sources: Ints, targets: Ints, costs: Floats) -> None:
    """The cost of each leg. Legs with one target are quickest in a row."""
    for leg in range(len(costs)):
        costs[leg] = leg_cost(travel.paths, memory, sources[leg], targets[leg], False)


def leg_costs(travel: Travel, memory: LegMemory, sources: ArrayLike, targets: ArrayLike) -> Floats:
    """The costs from sources to targets, which are broadcast together."""
    pairs = np.broadcast_arrays(np.asarray(sources, np.int64), np.asarray(targets, np.int64))
    costs = np.empty(pairs[0].size)
    _fill_costs(travel, memory, pairs[0].flatten(), pairs[1].flatten(), costs)
    return costs.reshape(pairs[0].shape)


@outlined
def _ticks(labels: Labels, via_hub: Floats, aimed_at: Ints, fixed: int, other: int) -> float:
    """The distance by two lists of hubs, of which `fixed` is likely to be asked about again."""
    if aimed_at[0] != fixed:
        forget(labels, aimed_at[0], via_hub)
        spread(labels, fixed, via_hub)
        aimed_at[0] = fixed
    return through_hubs(labels, other, via_hub)


@inline
def _hop(paths: Paths, memory: LegMemory, source: int, target: int) -> int:
    """The first link of a path that exists."""
    best, last = paths.first[source], paths.first[source + 1]
    if last - best == 1:
        return int(best)
    row = (source * memory.stride + target) & (len(memory.hops) - 1)
    if memory.hops[row, 0] != source:
        least, half = np.inf, len(paths.first) - 1
        for hop in range(paths.first[source], last):
            ticks = paths.weight[hop] + _ticks(
                paths.labels, memory.via_hub, memory.aimed_at, target, half + paths.head[hop]
            )
            if ticks < least:
                best, least = hop, ticks
        memory.hops[row, 0], memory.hops[row, 1] = source, best
    return int(memory.hops[row, 1])


@outlined
def _measure(travel: Travel, memory: LegMemory, source: int, target: int, row: int) -> None:
    """Add up each layer's path. No quickest path is slower, so this errs on the safe side."""
    paths, leg, slots = travel.paths, memory.legs[row], travel.slots.size
    ticks = _ticks(paths.labels, memory.via_hub, memory.aimed_at, target, len(paths.first) - 1 + source)
    for column in range(len(leg)):
        leg[column] = 0.0
    leg[SOURCE], leg[PRICE] = source, np.floor(ticks / PRICE_TICKS) if ticks < np.inf else 0.0
    if travel.plain or ticks == np.inf:
        for slot in range(slots):
            leg[FIRST_SLOT + slot] = min(ticks * paths.tick, NO_PATH)
        return
    slot, passed = 0, 0
    while slot < slots:
        layer, until = travel.layer[slot], slot + 1
        while until < slots and travel.layer[until] == layer:
            until += 1
        at = source + layer
        while at != target + layer:
            hop = _hop(paths, memory, at, target + layer)
            at, link = paths.head[hop], paths.link[hop]
            for each in range(slot, until):
                leg[FIRST_SLOT + each] += travel.durations[travel.function[link], each]
            leg[WAITS] += travel.waits[travel.function[link]]
            if slot == 0:
                leg[LENGTH] += travel.length[link]
                if travel.begins_work[link]:
                    ring = _FIRST_PASSED + (passed - _FIRST_PASSED) % (MOST_PASSED - _FIRST_PASSED)
                    memory.passed[row, passed if passed < _FIRST_PASSED else ring] = link
                    passed += 1
        slot = until
    leg[PASSED] = min(passed, MOST_PASSED)
