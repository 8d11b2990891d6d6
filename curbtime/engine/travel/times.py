"""Travel times between any two vertices, for problems of any size, behind two calls.

`leg_cost` is a quick estimate at mean speeds. `leg_arrival` follows the clock: from exact profiles where
the problem is small, and otherwise from samples along the mean-speed path, made on demand and remembered.
Each kind of truck has its own copy of the graph's vertices, one after the other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Floats, Floats32, Ints
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at
from curbtime.engine.travel.hub_labels import Labels, forget, spread, through_hubs

NO_PATH = 1e10  # finite, so that a search can still compare and leave such legs
PRICE_TICKS = 2.0**34  # above any path's ticks, so that price comes first
SAMPLES = 30
_SOURCE, _VALUE, _FIRST_SAMPLE = 0, 1, 2  # columns of a remembered leg; the value is its cost or its price


class Paths(NamedTuple):
    """Shortest paths at mean speeds, whose weights count ticks of time and prices."""

    labels: Labels
    first: Ints
    head: Ints
    function: Ints
    weight: Floats
    tick: float


class ExactLegs(NamedTuple):
    """The leg from u to v is number `row[u] + column[v]`. Empty when the problem is too large."""

    functions: ArrivalFunctions
    price: Floats
    row: Ints
    column: Ints


class Travel(NamedTuple):
    functions: ArrivalFunctions
    paths: Paths
    exact: ExactLegs
    start: float  # of the first sample
    samples_per_time: float  # 0 when speeds never change
    plain: bool  # no prices and constant speeds: a leg's cost is its time


class LegMemory(NamedTuple):
    """One thread's direct-mapped caches. A slot and its source vertex together identify the target."""

    costs: Floats32
    samples: Floats32
    stride: int
    via_hub: Floats
    aimed_at: Ints  # the one vertex whose list is spread in `via_hub`
    clocks: Floats


@inline
def leg_cost(travel: Travel, memory: LegMemory, source: int, target: int) -> float:
    """Mean time plus price."""
    slot = np.uint64((source * memory.stride + target) & (len(memory.costs) - 1))
    if memory.costs[slot, _SOURCE] != source:
        ticks = _ticks(travel.paths.labels, memory.via_hub, memory.aimed_at, source, target)
        price = np.floor(ticks / PRICE_TICKS)
        cost = price + (ticks - price * PRICE_TICKS) * travel.paths.tick if ticks < np.inf else NO_PATH
        memory.costs[slot, _SOURCE], memory.costs[slot, _VALUE] = source, cost
    return float(np.float64(memory.costs[slot, _VALUE]))


@inline
def leg_arrival(travel: Travel, memory: LegMemory, source: int, target: int, time: float) -> tuple[float, float]:
    """The arrival and the price."""
    if source == target:
        return time, 0.0
    if len(travel.exact.row) > 0:
        leg = travel.exact.row[source] + travel.exact.column[target]
        return min(arrival_at(travel.exact.functions, leg, time), time + NO_PATH), travel.exact.price[leg]
    if travel.plain:
        return time + leg_cost(travel, memory, source, target), 0.0
    slot = np.uint64((source * memory.stride + target) & (len(memory.samples) - 1))
    if memory.samples[slot, _SOURCE] != source:
        _sample(travel, memory, source, target, slot)
    at = min(max((time - travel.start) * travel.samples_per_time, 0.0), SAMPLES - 1.000001)
    column = np.uint64(_FIRST_SAMPLE + int(at))
    early, late = memory.samples[slot, column], memory.samples[slot, column + np.uint64(1)]
    return time + early + (late - early) * (at - int(at)), float(np.float64(memory.samples[slot, _VALUE]))


@kernel
def _fill_costs(travel: Travel, memory: LegMemory, sources: Ints, targets: Ints, costs: Floats) -> None:
    """The cost of each leg. Legs with one target are quickest in a row."""
    for leg in range(len(costs)):
        costs[leg] = leg_cost(travel, memory, sources[leg], targets[leg])


def leg_costs(travel: Travel, memory: LegMemory, sources: ArrayLike, targets: ArrayLike) -> Floats:
    """The costs from sources to targets, which are broadcast together."""
    pairs = np.broadcast_arrays(np.asarray(sources, np.int64), np.asarray(targets, np.int64))
    costs = np.empty(pairs[0].size)
    _fill_costs(travel, memory, pairs[0].flatten(), pairs[1].flatten(), costs)
    return costs.reshape(pairs[0].shape)


@inner
def _ticks(labels: Labels, via_hub: Floats, aimed_at: Ints, source: int, target: int) -> float:
    if aimed_at[0] != target:
        forget(labels, aimed_at[0], via_hub)
        spread(labels, target, via_hub)
        aimed_at[0] = target
    return through_hubs(labels, len(labels.size) // 2 + source, via_hub)


@inner
def _sample(travel: Travel, memory: LegMemory, source: int, target: int, slot: np.uint64) -> None:
    """Drive one path from every sample time. No quickest path is slower, so this errs on the safe side."""
    paths, clocks = travel.paths, memory.clocks
    left = _ticks(paths.labels, memory.via_hub, memory.aimed_at, source, target)
    spacing = 1 / travel.samples_per_time if travel.samples_per_time > 0 else 0.0
    memory.samples[slot, _SOURCE] = source
    memory.samples[slot, _VALUE] = np.floor(left / PRICE_TICKS) if left < np.inf else 0.0
    for k in range(SAMPLES):
        clocks[k] = travel.start + k * spacing + (0.0 if left < np.inf else NO_PATH)
    while source != target and left < np.inf:
        link = paths.first[source]
        while link < paths.first[source + 1] - 1:
            rest = _ticks(paths.labels, memory.via_hub, memory.aimed_at, paths.head[link], target)
            if paths.weight[link] + rest <= left:
                break
            link += 1
        for k in range(SAMPLES):
            clocks[k] = arrival_at(travel.functions, paths.function[link], clocks[k])
        source, left = paths.head[link], left - paths.weight[link]
    for k in range(SAMPLES):
        memory.samples[slot, _FIRST_SAMPLE + k] = clocks[k] - travel.start - k * spacing
