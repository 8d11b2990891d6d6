"""Forward labelling over ng-routes. Labels settle in order of time, so only an earlier one can dominate."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from curbtime.arrays import Floats, Ints32
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.exact.labels import (
    NONE,
    Completions,
    Duals,
    Neighbours,
    Records,
    Store,
    UsableSteps,
    carried,
    claim,
    handicap,
    least_after,
    level_of,
    release,
    remembers,
    spare_label,
    visit,
)
from curbtime.engine.exact.steps import Grid, StepGraph, bucket_of, step_end
from curbtime.engine.heap import pop, push

EQUAL = 1e-9


CHUNK = 16
# Settled labels of one node and load level, packed so that a scan seldom waits for memory.
SETTLED = np.dtype(
    [
        ("least_key", np.float64),
        ("count", np.int32),
        ("older", np.int32),
        ("key", np.float64, CHUNK),
        ("memory", np.int32, CHUNK),
        ("label", np.int32, CHUNK),
    ],
    align=True,
)


class Dominance(NamedTuple):
    """How labels are compared, and the settled ones."""

    share: Floats  # per bucket: how much of a time lead counts
    credit: Floats  # per bucket: the integral of `share` up to its start
    beam: float  # a label this far above the best of its node and level is dropped; inf for a proof
    levels_per_load: float
    best: Floats  # [node, level], as are the next two
    newest: Ints32  # the last chunk
    least_key: Floats


class Pass(NamedTuple):
    """A search for the routes whose reduced cost is below `threshold`."""

    steps: StepGraph
    grid: Grid
    arcs: UsableSteps
    duals: Duals
    neighbours: Neighbours
    completions: Completions
    threshold: float
    cutoff: float  # the threshold plus room for the rounding of single-precision bounds


@kernel
def label_forward(run: Pass, dominance: Dominance, store: Store, chunks: Records, turn: int) -> None:
    """Settle up to `turn` labels. A route is a settled label at the depot, other than label 0."""
    tally, nodes = store.tally[0], len(run.steps.service)
    while turn > 0 and tally["waiting"] and tally["size"] + nodes < len(store.labels):
        if tally["stored"] == len(chunks):
            return
        _, index, tally["waiting"] = pop(store.heap, tally["waiting"])
        label, turn = store.labels[index], turn - 1
        level = int(label["load"] * dominance.levels_per_load)
        outrun = index > 0 and label["value"] + label["time"] > dominance.best[label["node"], level] + dominance.beam
        if outrun or _dominated(run.duals, dominance, store, chunks, index, level):
            release(store, index)
        else:
            _settle(dominance, store, chunks, index, level)
            _extend(run, dominance, store, index)


@inline
def _dominated(duals: Duals, dominance: Dominance, store: Store, chunks: Records, index: int, own_level: int) -> bool:
    label = store.labels[index]
    node, key, load, forgotten = label["node"], label["key"] + EQUAL, label["load"], ~label["memory"]
    for level in range(own_level, -1, -1):
        at = dominance.newest[node, level] if dominance.least_key[node, level] <= key else NONE
        while at != NONE and chunks[at]["least_key"] <= key:
            chunk, rivals = chunks[at], 0
            for place in range(CHUNK):
                rivals |= ((chunk["key"][place] <= key) & ((chunk["memory"][place] & forgotten) == 0)) << place
            while rivals:
                place = trailing_zeros(rivals)
                other, ahead = chunk["label"][place], key - chunk["key"][place]
                close = handicap(duals, store.states, other, index, ahead) <= ahead
                if close and (level < own_level or store.labels[other]["load"] <= load):
                    return True
                rivals &= rivals - 1
            at = chunk["older"]
    return False


@inline
def _settle(dominance: Dominance, store: Store, chunks: Records, index: int, level: int) -> None:
    """A chunk's `least_key` covers the older chunks too."""
    label, tally = store.labels[index], store.tally[0]
    node, at = label["node"], dominance.newest[label["node"], level]
    if at == NONE or chunks[at]["count"] == CHUNK:
        chunk = chunks[tally["stored"]]
        chunk["count"], chunk["older"], dominance.newest[node, level] = 0, at, tally["stored"]
        for place in range(CHUNK):
            chunk["key"][place] = np.inf
        tally["stored"] += 1
    chunk, label["settled"] = chunks[dominance.newest[node, level]], 1
    place, chunk["count"] = chunk["count"], chunk["count"] + 1
    chunk["key"][place], chunk["memory"][place], chunk["label"][place] = label["key"], label["memory"], index
    chunk["least_key"] = dominance.least_key[node, level] = min(dominance.least_key[node, level], label["key"])


@inline
def _extend(run: Pass, dominance: Dominance, store: Store, index: int) -> None:
    steps, grid, completions, tally = run.steps, run.grid, run.completions, store.tally[0]
    label, depot = store.labels[index], len(steps.service) - 1
    tail, time, memory = label["node"], label["time"], label["memory"]
    service, bucket = steps.service[tail], bucket_of(grid, time)
    state = (memory >> 1) & (completions.least.shape[2] - 1)
    for arc in range(run.arcs.first[tail], run.arcs.first[tail + 1]):
        head = run.arcs.head[arc]
        load = label["load"] + steps.demand[head]
        if load > steps.capacity or time > run.arcs.latest[tail, head]:
            continue
        value, level = label["value"] + run.duals.arc[tail, head], int(load * dominance.levels_per_load)
        beam = dominance.best[head, level] + dominance.beam
        if value + time + grid.least[bucket, tail, head] > beam:
            continue
        room, after = level_of(completions, steps.capacity - load), completions.after[tail, head, state]
        if (
            after == NONE
            or value + time + least_after(grid, completions, bucket, tail, head, after, room) >= run.cutoff
        ):
            continue
        if remembers(run.neighbours, memory, service, steps.service[head]):
            continue
        end, slot = step_end(steps, tail, head, time), spare_label(store)
        value += visit(run.duals, store.states, index, slot, head)
        later = bucket_of(grid, end)
        hopeless = value + end + completions.least[later, head, after, room] >= run.cutoff
        if (
            hopeless
            or end > steps.deadline[head]
            or value + end > beam
            or (head == depot and value + end >= run.threshold)
        ):
            continue
        child = claim(store)
        child["time"], child["value"], child["load"], child["node"], child["parent"] = end, value, load, head, index
        child["price"] = label["price"] + steps.price[tail, head]
        if head == depot:
            child["settled"] = 1
            tally["routes"] += 1
            continue
        child["memory"] = carried(run.neighbours, memory, service, steps.service[head]) | 1
        child["key"] = (
            value + dominance.credit[later] + dominance.share[later] * (end - grid.start - later * grid.width)
        )
        dominance.best[head, level] = min(dominance.best[head, level], value + end)
        tally["waiting"] = push(store.heap, tally["waiting"], end, slot)
