"""Backward labelling, for arc fixing and enumeration.

A suffix does not know when it will start, so it holds a lower bound on its reduced cost for each time bucket. A bucket
is struck out when another suffix dominates there, or when no forward label can join the suffix within the threshold.
"""

from typing import NamedTuple

import numpy as np

from curbtime.engine.arrays import Floats, Floats32, Ints, Ints32
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.exact.forward import Pass
from curbtime.engine.exact.labels import (
    NONE,
    Records,
    Store,
    carried,
    claim,
    handicap,
    level_of,
    penalties,
    release,
    remembers,
    spare_label,
)
from curbtime.engine.exact.steps import Bytes
from curbtime.engine.heap import pop, push

# A suffix is what follows its node. Its bounds for the buckets `low` to `high` are stored from `offset` on.
SUFFIX = np.dtype(
    [(name, np.float64) for name in ("value", "load", "least")]
    + [("memory", np.int64), ("offset", np.int64)]
    + [(name, np.int32) for name in ("node", "parent", "next", "settled", "low", "high")],
    align=True,
)
PREFIX = np.dtype(
    [(name, np.float64) for name in ("cost", "key", "load")] + [(name, np.int64) for name in ("memory", "bucket")]
)


class Prefixes(NamedTuple):
    """The settled forward labels by node, cheapest first. Each also stands for the later paths that it dominated."""

    first: Ints
    labels: Records
    states: Ints
    lag: Floats  # per bucket: key + lag bounds the reduced cost of such a later path
    least: Floats32  # [node, load level, bucket]: the least reduced cost, at this load or less
    cheapest: Floats32  # [node, load level]: the same, over all buckets
    earliest: Ints  # per node: the first bucket with a label


class Backward(NamedTuple):
    """The reversed arcs and grid, and what the pass finds."""

    first: Ints
    tail: Ints
    least: Floats32  # [to, from, bucket]
    reach: Bytes  # [to, from, bucket edge]
    quickest: Floats32  # [to, from]
    newest: Ints32  # per node: the head of its list of settled suffixes
    last_used: Ints  # [from, to]: the last bucket in which a route within the threshold may take the step
    bounds: Floats32  # the bounds of the suffix in hand, per bucket
    own: Floats  # per bucket, as is the next: room for the best forward labels
    ahead: Floats


@kernel
def label_backward(run: Pass, prefixes: Prefixes, back: Backward, store: Store, values: Floats32, turn: int) -> None:
    """Settle up to `turn` suffixes, lightest and then latest first. Label 0 is the empty suffix at the depot."""
    tally, nodes = store.tally[0], len(run.steps.service)
    while turn > 0 and tally["waiting"] and tally["size"] + nodes < len(store.labels):
        if tally["stored"] + len(back.bounds) > len(values):
            return
        _, index, tally["waiting"] = pop(store.heap, tally["waiting"])
        turn -= 1
        if index == 0 or _survives(run, prefixes, back, store, values, index):
            _extend(run, prefixes, back, store, values, index)
        else:
            release(store, index)


@inline
def _survives(run: Pass, prefixes: Prefixes, back: Backward, store: Store, values: Floats32, index: int) -> bool:
    label, tally = store.labels[index], store.tally[0]
    tail, head = label["node"], store.labels[label["parent"]]["node"]
    low, high = _step_back(run, prefixes, back, store.labels, values, label["parent"], tail, label["value"])
    joined = high > back.last_used[tail, head]  # only then can the join teach anything about a dominated suffix
    if joined:
        low, high = _strike_unjoined(run, prefixes, back, store, index, low, high)
        back.last_used[tail, head] = max(back.last_used[tail, head], high if low <= high else NONE)
    if tail == len(run.steps.service) - 1:
        return False
    low, high = _strike_dominated(run, back, store, values, index, low, high)
    if not joined and low <= high:
        low, high = _strike_unjoined(run, prefixes, back, store, index, low, high)
    if low > high:
        return False
    label["low"], label["high"], label["offset"], label["settled"], label["least"] = (
        low,
        high,
        tally["stored"],
        1,
        np.inf,
    )
    for bucket in range(low, high + 1):
        values[tally["stored"]], label["least"] = back.bounds[bucket], min(label["least"], back.bounds[bucket])
        tally["stored"] += 1
    label["next"], back.newest[tail] = back.newest[tail], index
    return True


@inline
def _extend(run: Pass, prefixes: Prefixes, back: Backward, store: Store, values: Floats32, index: int) -> None:
    steps, duals, label, tally = run.steps, run.duals, store.labels[index], store.tally[0]
    head = label["node"]
    load, service, memory = label["load"] + steps.demand[head], steps.service[head], label["memory"] | (index > 0)
    if load > steps.capacity:
        return
    due, room = 0.0, level_of(run.completions, steps.capacity - load)
    for word in range(store.states.shape[1]):
        due += penalties(duals, word, store.states[index, word] & duals.member[head, word])
    for arc in range(back.first[head], back.first[head + 1]):
        tail = back.tail[arc]
        value = due + duals.arc[tail, head]
        if value + back.quickest[head, tail] + label["least"] + prefixes.cheapest[tail, room] >= run.cutoff:
            continue
        if remembers(run.neighbours, memory, service, steps.service[tail]):
            continue
        low, high = _step_back(run, prefixes, back, store.labels, values, index, tail, value)
        if low > high:
            continue
        slot, child = spare_label(store), claim(store)
        child["value"], child["load"], child["node"], child["parent"] = value, load, tail, index
        child["memory"] = carried(run.neighbours, memory, service, steps.service[tail])
        for word in range(store.states.shape[1]):
            state = store.states[index, word] ^ duals.member[head, word]
            store.states[slot, word] = state & duals.remembered[tail, word]
        tally["waiting"] = push(store.heap, tally["waiting"], load - 1e-9 * high, slot)


@inline
def _step_back(
    run: Pass,
    prefixes: Prefixes,
    back: Backward,
    labels: Records,
    values: Floats32,
    index: int,
    tail: int,
    value: float,
) -> tuple[int, int]:
    """Put the bounds of `tail` followed by suffix `index` in `back.bounds`, and return the buckets that have hope."""
    label, grid = labels[index], run.grid
    head, offset, first, last = label["node"], label["offset"] - label["low"], label["low"], label["high"]
    room = level_of(run.completions, run.steps.capacity - label["load"] - run.steps.demand[head])
    low, high = len(back.bounds), NONE
    top = int(min((run.arcs.latest[tail, head] - grid.start) / grid.width, last))
    for bucket in range(0 if tail == len(back.newest) - 1 else top, prefixes.earliest[tail] - 1, -1):
        soonest, latest = back.reach[head, tail, bucket], back.reach[head, tail, bucket + 1]
        if latest < first:
            break
        if soonest > last:
            continue
        rest = np.inf
        for later in range(max(soonest, first), min(latest, last) + 1):
            rest = min(rest, values[offset + later])
        rest += value + back.least[head, tail, bucket]
        if rest + prefixes.least[tail, room, bucket] < run.cutoff:
            low, high = bucket, max(high, bucket)
            back.bounds[bucket] = rest
        else:
            back.bounds[bucket] = np.inf
    return low, high


@inner
def _strike_unjoined(
    run: Pass, prefixes: Prefixes, back: Backward, store: Store, index: int, low: int, high: int
) -> tuple[int, int]:
    label, least = store.labels[index], np.inf
    room, node = run.steps.capacity - label["load"], label["node"]
    for bucket in range(high + 1):
        back.own[bucket] = back.ahead[bucket] = np.inf
        if bucket >= low:
            least = min(least, back.bounds[bucket])
    for at in range(prefixes.first[node], prefixes.first[node + 1]):
        prefix = prefixes.labels[at]
        if prefix["cost"] + least >= run.cutoff:
            break
        bucket = prefix["bucket"]
        if bucket > high or prefix["load"] > room or prefix["memory"] & label["memory"]:
            continue
        if prefix["cost"] < back.own[bucket] or prefix["key"] < back.ahead[bucket]:
            due = 0.0
            for word in range(store.states.shape[1]):
                due += penalties(run.duals, word, prefixes.states[at, word] & store.states[index, word])
            back.own[bucket] = min(back.own[bucket], prefix["cost"] + due)
            back.ahead[bucket] = min(back.ahead[bucket], prefix["key"] + due)
    key = np.inf
    for bucket in range(high + 1):
        if bucket >= low and back.bounds[bucket] + min(back.own[bucket], key + prefixes.lag[bucket]) >= run.cutoff:
            back.bounds[bucket] = np.inf
        key = min(key, back.ahead[bucket])
    return _trimmed(back.bounds, low, high)


@inline
def _strike_dominated(
    run: Pass, back: Backward, store: Store, values: Floats32, index: int, low: int, high: int
) -> tuple[int, int]:
    forgotten, at, most = ~store.labels[index]["memory"], back.newest[store.labels[index]["node"]], -np.inf
    for bucket in range(low, high + 1):
        if back.bounds[bucket] < np.inf:
            most = max(most, back.bounds[bucket])
    load = store.labels[index]["load"]
    while at != NONE and low <= high:
        other = store.labels[at]
        overlaps = other["low"] <= high and other["high"] >= low
        if not other["memory"] & forgotten and other["least"] <= most and overlaps and other["load"] <= load:
            due = handicap(run.duals, store.states, at, index, most - other["least"])
            if due <= most - other["least"]:
                for bucket in range(max(low, other["low"]), min(high, other["high"]) + 1):
                    if values[other["offset"] + bucket - other["low"]] + due <= back.bounds[bucket]:
                        back.bounds[bucket] = np.inf
                low, high = _trimmed(back.bounds, low, high)
        at = other["next"]
    return low, high


@inline
def _trimmed(bounds: Floats32, low: int, high: int) -> tuple[int, int]:
    while low <= high and bounds[low] == np.inf:
        low += 1
    while low <= high and bounds[high] == np.inf:
        high -= 1
    return low, high
