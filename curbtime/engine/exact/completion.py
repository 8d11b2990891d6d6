"""Completion bounds: a backward pass over time buckets and load levels that remembers only the nearest services."""

import numpy as np

from curbtime.arrays import Flags, Floats, Floats32, Ints
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.exact.labels import Completions, UsableSteps, level_of
from curbtime.engine.exact.simd_min import LANES, lower_lanes
from curbtime.engine.exact.steps import Grid, StepGraph


@kernel
def fill_completions(
    steps: StepGraph,
    grid: Grid,
    arcs: UsableSteps,
    dual: Floats,
    earliest: Ints,
    table: Completions,
    plain: Flags,
    short: Ints,
) -> None:
    """Lower a table of infinities, so that it bounds every completion that serves nothing twice.

    Its rows end in LANES - 1 spare levels. A node's buckets before its `earliest` are skipped. A `plain` step has the
    same outcome from each state. `short` is room for the steps that may end in their own bucket.
    """
    least, depot, states = table.least, len(steps.service) - 1, table.least.shape[2]
    least[:, depot] = 0.0
    for bucket in range(len(grid.least) - 1, -1, -1):
        time, count = grid.start + bucket * grid.width, 0
        for tail in range(depot):
            if bucket < earliest[tail]:
                continue
            for shared in (True, False):  # plain steps go to state 0 first, and the other states start from its row
                for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                    head = arcs.head[arc]
                    if plain[tail, head] != shared or time > arcs.latest[tail, head]:
                        continue
                    soonest, last = grid.reach[bucket, tail, head], grid.reach[bucket + 1, tail, head]
                    if soonest == bucket:
                        short[count], count = tail * (depot + 1) + head, count + 1
                    for later in range(max(soonest, bucket + 1), min(last + 1, len(grid.least))):
                        _take(steps, grid, dual, table, bucket, later, tail, head, 1 if shared else states)
                for state in range(1, states if shared else 0):
                    _lower(least[bucket, tail, state], least[bucket, tail, 0], np.float32(0))
        for _ in range(steps.service[depot]):
            changed = False
            for pair in short[:count]:
                tail, head = divmod(pair, depot + 1)
                changed |= _take(steps, grid, dual, table, bucket, bucket, tail, head, states)
            if not changed:
                break


@inline
def _take(
    steps: StepGraph,
    grid: Grid,
    dual: Floats,
    table: Completions,
    bucket: int,
    later: int,
    tail: int,
    head: int,
    states: int,
) -> bool:
    """Lower the tail's first `states` rows by a step that ends in bucket `later`."""
    cost, need = np.float32(dual[tail, head] + grid.least[bucket, tail, head]), level_of(table, steps.demand[head])
    changed = False
    for state in range(states):
        after = table.after[tail, head, state]
        if after >= 0:
            changed |= _lower(table.least[bucket, tail, state, need:], table.least[later, head, after], cost)
    return changed


@inline
def _lower(row: Floats32, after: Floats32, cost: np.float32) -> bool:
    changed = False
    for level in range(0, len(row) - LANES + 1, LANES):
        changed |= lower_lanes(row, after, level, cost)
    return changed
