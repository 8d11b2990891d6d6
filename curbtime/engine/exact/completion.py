"""Completion bounds: a backward pass over time buckets and load levels that remembers no service."""

import numpy as np

from curbtime.engine.arrays import Floats, Floats32, Ints
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.exact.labels import Arcs, Completions, level_of
from curbtime.engine.exact.lanes import LANES, lower_lanes
from curbtime.engine.exact.steps import Grid, Steps


@kernel
def fill_completions(
    steps: Steps, grid: Grid, arcs: Arcs, dual: Floats, earliest: Ints, completions: Completions, short: Ints
) -> None:
    """Lower a table of infinities, so that it bounds every completion that serves nothing twice.

    Its rows end in LANES - 1 spare levels. A node's buckets before its `earliest` are skipped.
    `short` is room for the arcs that may end in their own bucket.
    """
    least, depot, buckets = completions.least, len(steps.service) - 1, len(grid.least)
    least[:, depot, :] = 0.0
    for bucket in range(buckets - 1, -1, -1):
        time, count = grid.start + bucket * grid.width, 0
        for tail in range(depot):
            if bucket < earliest[tail]:
                continue
            for arc in range(arcs.first[tail], arcs.first[tail + 1]):
                head = arcs.head[arc]
                if time > arcs.latest[tail, head]:
                    continue
                cost = np.float32(dual[tail, head] + grid.least[bucket, tail, head])
                need, soonest = level_of(completions, steps.demand[head]), grid.reach[bucket, tail, head]
                if soonest == bucket:
                    short[count], count = tail * (depot + 1) + head, count + 1
                for later in range(max(soonest, bucket + 1), min(grid.reach[bucket + 1, tail, head] + 1, buckets)):
                    _lower(least[bucket, tail, need:], least[later, head], cost)
        for _ in range(steps.service[depot]):
            changed = False
            for pair in short[:count]:
                tail, head = divmod(pair, depot + 1)
                cost = np.float32(dual[tail, head] + grid.least[bucket, tail, head])
                row = least[bucket, tail, level_of(completions, steps.demand[head]) :]
                changed |= _lower(row, least[bucket, head], cost)
            if not changed:
                break


@inline
def _lower(row: Floats32, after: Floats32, cost: np.float32) -> bool:
    changed = False
    for level in range(0, len(row) - LANES + 1, LANES):
        changed |= lower_lanes(row, after, level, cost)
    return changed
