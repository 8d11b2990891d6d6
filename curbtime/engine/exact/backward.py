"""Backward labelling, for arc fixing and enumeration.

A suffix does not know when it will start, so it holds a lower bound on its reduced cost for each time bucket. A bucket
is struck out when another suffix dominates there, or when no forward label can join the suffix within the threshold.
"""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Floats32, Ints, Ints32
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
PREFIX = np.dtype([(name, np.float64) for name in ("cost", "key", "load")] + [("memory", np.int64)])
# The settled suffixes of one node that have the same memory and cut states as `label`. `load` is their greatest.
KIN = np.dtype(
    [("load", np.float64), ("least", np.float32)]
    + [(name, np.int32) for name in ("memory", "label", "next", "low", "high")],
    align=True,
)


class Prefixes(NamedTuple):
    """The settled forward labels by cell, cheapest first. Each also stands for the later paths that it dominated.

    A cell is node * buckets + bucket.
    """

    first: Ints
    labels: Records
    states: Ints
    lag: Floats  # per bucket edge: key + lag bounds the reduced cost of such a later path
    least_key: Floats32  # [node, load level, bucket]: at this load or less, in this bucket or before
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
    newest: Ints32  # per node: the head of its list of kins
    last_used: Ints  # [from, to]: the last bucket in which a route within the threshold may take the step
    bounds: Floats32  # the bounds of the suffix in hand, per bucket


class Settled(NamedTuple):
    """The bounds of the settled suffixes. A kin dominates as one, by the least of its members' bounds."""

    values: Floats32
    kins: Records
    envelopes: Floats32  # [kin, bucket]


@kernel
def label_backward(run: Pass, prefixes: Prefixes, back: Backward, store: Store, settled: Settled, turn: int) -> None:
    """Settle up to `turn` suffixes, lightest and then latest first. Label 0 is the empty suffix at the depot."""
    tally, nodes = store.tally[0], len(run.steps.service)
    while turn > 0 and tally["waiting"] and tally["size"] + nodes < len(store.labels):
        if tally["stored"] + len(back.bounds) > len(settled.values) or tally["kins"] == len(settled.kins):
            return
        _, index, tally["waiting"] = pop(store.heap, tally["waiting"])
        turn -= 1
        if index == 0 or _survives(run, prefixes, back, store, settled, index):
            _extend(run, prefixes, back, store, settled.values, index)
        else:
            release(store, index)


@inline
def _survives(run: Pass, prefixes: Prefixes, back: Backward, store: Store, settled: Settled, index: int) -> bool:
    label = store.labels[index]
    tail, head = label["node"], store.labels[label["parent"]]["node"]
    low, high = _step_back(run, prefixes, back, store.labels, settled.values, label["parent"], tail, label["value"])
    # A dominated suffix still shows that its first step is in use.
    while high > back.last_used[tail, head] and low <= high:
        if _joins(run, prefixes, store, index, high, back.bounds[high]):
            back.last_used[tail, head] = high
        else:
            high -= 1
    if tail == len(run.steps.service) - 1:
        return False
    low, high = _trimmed(back.bounds, low, high)
    low, high, kin = _strike_dominated(run, back, store, settled, index, low, high)
    for bucket in range(low, high + 1):
        if not _joins(run, prefixes, store, index, bucket, back.bounds[bucket]):
            back.bounds[bucket] = np.inf
    label["low"], label["high"] = _trimmed(back.bounds, low, high)
    if label["low"] > label["high"]:
        return False
    _settle(back, store, settled, index, kin)
    return True


@inline
def _settle(back: Backward, store: Store, settled: Settled, index: int, at: int) -> None:
    """Store the bounds in hand, and lower those of kin `at`, or of a new one."""
    label, tally = store.labels[index], store.tally[0]
    if at == NONE:
        at, tally["kins"] = tally["kins"], tally["kins"] + 1
        kin = settled.kins[at]
        kin["load"], kin["least"], kin["low"], kin["high"] = 0.0, np.inf, label["low"], label["high"]
        kin["memory"], kin["label"], kin["next"] = label["memory"], index, back.newest[label["node"]]
        back.newest[label["node"]] = at
        for bucket in range(len(back.bounds)):
            settled.envelopes[at, bucket] = np.inf
    label["offset"], label["settled"], label["least"] = tally["stored"], 1, np.inf
    for bucket in range(label["low"], label["high"] + 1):
        settled.values[tally["stored"]], label["least"] = back.bounds[bucket], min(label["least"], back.bounds[bucket])
        settled.envelopes[at, bucket] = min(settled.envelopes[at, bucket], back.bounds[bucket])
        tally["stored"] += 1
    kin = settled.kins[at]
    kin["load"], kin["least"] = max(kin["load"], label["load"]), min(kin["least"], label["least"])
    kin["low"], kin["high"] = min(kin["low"], label["low"]), max(kin["high"], label["high"])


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
def _joins(run: Pass, prefixes: Prefixes, store: Store, index: int, bucket: int, bound: float) -> bool:
    """Whether a path that ends in `bucket` can go before the suffix, within the threshold."""
    label, slack = store.labels[index], run.cutoff - bound
    node, room = label["node"], run.steps.capacity - label["load"]
    level = level_of(run.completions, room)
    for own in range(bucket, prefixes.earliest[node] - 1, -1):
        if own < bucket and prefixes.least_key[node, level, own] + prefixes.lag[bucket] >= slack:
            break
        dearest = slack if own == bucket else slack - prefixes.lag[bucket] + prefixes.lag[own + 1]
        cell = node * len(run.grid.least) + own
        for at in range(prefixes.first[cell], prefixes.first[cell + 1]):
            prefix = prefixes.labels[at]
            if prefix["cost"] >= dearest:
                break
            if prefix["load"] <= room and not prefix["memory"] & label["memory"]:
                cost = prefix["cost"] if own == bucket else prefix["key"] + prefixes.lag[bucket]
                for word in range(store.states.shape[1]):
                    cost += penalties(run.duals, word, prefixes.states[at, word] & store.states[index, word])
                if cost < slack:
                    return True
    return False


@inline
def _strike_dominated(
    run: Pass, back: Backward, store: Store, settled: Settled, index: int, low: int, high: int
) -> tuple[int, int, int]:
    """The buckets that are left, and the suffix's own kin if it has one and a bucket is left."""
    label, most, own = store.labels[index], -np.inf, NONE
    for bucket in range(low, high + 1):
        if back.bounds[bucket] < np.inf:
            most = max(most, back.bounds[bucket])
    at = back.newest[label["node"]]
    while at != NONE and low <= high:
        kin = settled.kins[at]
        if not kin["memory"] & ~label["memory"]:
            alike = kin["memory"] == label["memory"]
            for word in range(store.states.shape[1]):
                alike = alike and store.states[kin["label"], word] == store.states[index, word]
            own = at if alike else own
            if kin["least"] <= most and kin["low"] <= high and kin["high"] >= low and kin["load"] <= label["load"]:
                due = handicap(run.duals, store.states, kin["label"], index, most - kin["least"])
                if due <= most - kin["least"]:
                    for bucket in range(max(low, kin["low"]), min(high, kin["high"]) + 1):
                        if settled.envelopes[at, bucket] + due <= back.bounds[bucket]:
                            back.bounds[bucket] = np.inf
                    low, high = _trimmed(back.bounds, low, high)
        at = kin["next"]
    return low, high, own


@inline
def _trimmed(bounds: Floats32, low: int, high: int) -> tuple[int, int]:
    while low <= high and bounds[low] == np.inf:
        low += 1
    while low <= high and bounds[high] == np.inf:
        high -= 1
    return low, high
