"""Enumeration of every route that serves nothing twice and could be part of a better plan.

Of two paths with the same services and last node, one that is no later and no dearer replaces the other, whatever
their duals. Ties are broken by one order throughout the tree, so that some optimal plan is replaced nowhere.
"""

from typing import NamedTuple

from curbtime.arrays import Floats32, Ints, Ints32
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.exact.forward import EQUAL, Pass
from curbtime.engine.exact.labels import (
    BITS,
    NONE,
    Records,
    Store,
    claim,
    least_after,
    level_of,
    penalties,
    spare_label,
    visit,
)
from curbtime.engine.exact.steps import bucket_of, step_end
from curbtime.engine.heap import pop, push


class Suffixes(NamedTuple):
    """The backward labels that are alive in each cell, cheapest first. A cell is node * buckets + bucket."""

    first: Ints
    bound: Floats32
    label: Ints32
    labels: Records
    states: Ints


class Seen(NamedTuple):
    """A hash table of paths, chained through the labels' `next`."""

    first: Ints32  # a power of two long
    served: Ints  # [label, word]


@kernel
def enumerate_routes(run: Pass, suffixes: Suffixes, seen: Seen, store: Store, turn: int) -> None:
    """Extend up to `turn` paths. `settled` marks those that nothing has replaced."""
    tally, nodes = store.tally[0], len(run.steps.service)
    while turn > 0 and tally["waiting"] and tally["size"] + nodes < len(store.labels):
        _, index, tally["waiting"] = pop(store.heap, tally["waiting"])
        if index == 0 or store.labels[index]["settled"]:
            _extend(run, suffixes, seen, store, index)
            turn -= 1


@inline
def _extend(run: Pass, suffixes: Suffixes, seen: Seen, store: Store, index: int) -> None:
    steps, label, tally, depot = run.steps, store.labels[index], store.tally[0], len(run.steps.service) - 1
    tail, time = label["node"], label["time"]
    bucket = bucket_of(run.grid, time)
    for arc in range(run.arcs.first[tail], run.arcs.first[tail + 1]):
        head = run.arcs.head[arc]
        load, service = label["load"] + steps.demand[head], steps.service[head]
        if load > steps.capacity or time > run.arcs.latest[tail, head] or _served(seen, index, service):
            continue
        value, room = label["value"] + run.duals.arc[tail, head], level_of(run.completions, steps.capacity - load)
        if value + time + least_after(run.grid, run.completions, bucket, tail, head, 0, room) >= run.cutoff:
            continue
        end, slot = step_end(steps, tail, head, time), spare_label(store)
        value += visit(run.duals, store.states, index, slot, head)
        if end > steps.deadline[head] or (head == depot and value + end >= run.threshold):
            continue
        child = store.labels[slot]
        child["time"], child["value"], child["load"], child["node"], child["parent"] = end, value, load, head, index
        child["price"] = label["price"] + steps.price[tail, head]
        for word in range(seen.served.shape[1]):
            seen.served[slot, word] = seen.served[index, word]
        seen.served[slot, service // BITS] |= 1 << service % BITS
        if head == depot:
            _enter(seen, store, slot)
        elif _can_finish(run, suffixes, seen, store, slot) and _enter(seen, store, slot):
            tally["waiting"] = push(store.heap, tally["waiting"], end, slot)


@inline
def _served(seen: Seen, label: int, service: int) -> bool:
    return bool((seen.served[label, service // BITS] >> service % BITS) & 1)


@inline
def _can_finish(run: Pass, suffixes: Suffixes, seen: Seen, store: Store, index: int) -> bool:
    label = store.labels[index]
    service, memory = run.steps.service[label["node"]], 0
    for place in range(run.neighbours.members.shape[1]):
        member = run.neighbours.members[service, place]
        if member == NONE:
            break
        memory |= int(_served(seen, index, member)) << place
    cell = label["node"] * len(run.grid.least) + bucket_of(run.grid, label["time"])
    slack, room = run.cutoff - label["value"] - label["time"], run.steps.capacity - label["load"]
    for at in range(suffixes.first[cell], suffixes.first[cell + 1]):
        left, suffix = slack - suffixes.bound[at], suffixes.label[at]
        if left <= 0:
            break
        if suffixes.labels[suffix]["load"] <= room and not suffixes.labels[suffix]["memory"] & memory:
            for word in range(store.states.shape[1]):
                left -= penalties(run.duals, word, store.states[index, word] & suffixes.states[suffix, word])
            if left > 0:
                return True
    return False


@inner
def _enter(seen: Seen, store: Store, index: int) -> bool:
    """Claim the path written in the spare slot `index`, unless a known one replaces it."""
    labels, code = store.labels, int(store.labels[index]["node"])
    home = code == store.labels[0]["node"]
    for word in range(seen.served.shape[1]):
        code = (code ^ seen.served[index, word]) * 0x2545F4914F6CDD1D
        code ^= code >> 32
    code = ((code * 0x2545F4914F6CDD1D) >> 32) & (len(seen.first) - 1)
    at = seen.first[code]
    while at != NONE:
        alike = labels[at]["settled"] == 1 and labels[at]["node"] == labels[index]["node"]
        for word in range(seen.served.shape[1]):
            alike = alike and seen.served[at, word] == seen.served[index, word]
        if alike and _replaces(labels, at, index, home):
            return False
        if alike and _replaces(labels, index, at, home):
            labels[at]["settled"] = 0
            store.tally[0]["routes"] -= home
        at = labels[at]["next"]
    label = claim(store)
    label["settled"], label["next"], seen.first[code] = 1, seen.first[code], index
    store.tally[0]["routes"] += home
    return True


@inner
def _replaces(labels: Records, one: int, other: int, home: bool) -> bool:
    dearer, later = labels[one]["price"] - labels[other]["price"], labels[one]["time"] - labels[other]["time"]
    if home and abs(dearer + later) > EQUAL:
        return bool(dearer + later < 0)
    if dearer != 0 and not home:
        return bool(dearer < 0 and later <= 0)
    while one != other:
        later = labels[one]["time"] - labels[other]["time"]
        if abs(later) > EQUAL:
            return bool(later < 0)
        if labels[one]["node"] != labels[other]["node"]:
            return bool(labels[one]["node"] < labels[other]["node"])
        one, other = int(labels[one]["parent"]), int(labels[other]["parent"])
    return True
