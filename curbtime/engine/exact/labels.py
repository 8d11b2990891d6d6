"""What the labelling kernels share: labels, duals, ng-sets and the states of rank-1 cuts."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from curbtime.arrays import Floats, Floats32, Ints
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.exact.steps import Grid, Paths
from curbtime.engine.heap import Heap

Records = NDArray[Any]
BITS = 60  # used of each 64-bit word
NONE = -1

# A path's reduced cost is value + time. A label with a lower key stays ahead, whatever happens to its time lead.
LABEL = np.dtype(
    [(name, np.float64) for name in ("time", "value", "key", "load", "price")]
    + [("memory", np.int64)]
    + [(name, np.int32) for name in ("node", "parent", "next", "settled")],
    align=True,
)
TALLY = np.dtype([(name, np.int64) for name in ("size", "waiting", "free", "routes", "stored", "kins")])


class Store(NamedTuple):
    """The labels of one run. A kernel returns when it has used its turn or needs room, and goes on at the next call."""

    labels: Records
    states: Ints  # [label, word]: the rank-1 cuts that the path has met an odd number of times
    heap: Heap
    tally: Records


class Duals(NamedTuple):
    """What a path pays beyond its time."""

    arc: Floats  # [from, to]
    member: Ints  # [node, word]: the rank-1 cuts that count the node's service
    remembered: Ints  # [node, word]: those whose state outlives a visit
    penalty: Floats  # per cut, for each second count


class Neighbours(NamedTuple):
    """The ng-sets. Bit k of a label's memory stands for member k of its service's set; member 0 is the service."""

    members: Ints  # [service, k]
    place: NDArray[np.int8]  # [service, other]: the other's k, or NONE


class UsableSteps(NamedTuple):
    """The steps still in use: node a may go to `head[first[a]:first[a + 1]]`, until `latest[a, b]`."""

    first: Ints
    head: Ints
    latest: Floats


class Completions(NamedTuple):
    """Lower bounds on the reduced cost of getting home. A state is the lowest bits of a memory, after bit 0."""

    least: Floats32  # [bucket, node, state, level of free capacity]
    after: NDArray[np.int8]  # [from, to, state]: the next state, or NONE if the state forbids the step
    levels_per_load: float


@inline
def level_of(completions: Completions, load: float) -> int:
    """For a load within the capacity."""
    return int(load * completions.levels_per_load + 1e-9)


@inline
def least_after(
    grid: Grid, completions: Completions, bucket: int, tail: int, head: int, state: int, level: int
) -> float:
    """A lower bound on the step's time plus the completion after it, for any departure in `bucket`."""
    rest = np.inf
    for later in range(grid.reach[bucket, tail, head], min(grid.reach[bucket + 1, tail, head] + 1, len(grid.least))):
        rest = min(rest, completions.least[later, head, state, level])
    return float(rest + grid.least[bucket, tail, head])


@inline
def remembers(neighbours: Neighbours, memory: int, service: int, other: int) -> bool:
    place = neighbours.place[service, other]
    return bool(place >= 0 and (memory >> place) & 1)


@inline
def carried(neighbours: Neighbours, memory: int, service: int, other: int) -> int:
    """What `other` keeps of a memory that was held at `service`."""
    kept = 0
    while memory:
        place = neighbours.place[other, neighbours.members[service, trailing_zeros(memory)]]
        if place >= 0:
            kept |= 1 << place
        memory &= memory - 1
    return kept


@inline
def penalties(duals: Duals, word: int, bits: int) -> float:
    total = 0.0
    while bits:
        total += duals.penalty[word * BITS + trailing_zeros(bits)]
        bits &= bits - 1
    return total


@inline
def visit(duals: Duals, states: Ints, label: int, child: int, node: int) -> float:
    """Set the child's cut states for a visit to `node`, and return the penalties that fall due."""
    due = 0.0
    for word in range(states.shape[1]):
        state = states[label, word] & duals.remembered[node, word]
        due += penalties(duals, word, state & duals.member[node, word])
        states[child, word] = state ^ duals.member[node, word]
    return due


@inline
def handicap(duals: Duals, states: Ints, label: int, other: int, limit: float) -> float:
    """The most that `label` can still pay for cuts beyond what `other` pays, or anything above `limit`."""
    total = 0.0
    for word in range(states.shape[1]):
        bits = states[label, word] & ~states[other, word]
        while bits:
            total += duals.penalty[word * BITS + trailing_zeros(bits)]
            if total > limit:
                return float(total)
            bits &= bits - 1
    return total


@inline
def spare_label(store: Store) -> int:
    """The slot that `claim` will hand out next."""
    tally = store.tally[0]
    return int(tally["free"] if tally["free"] != NONE else tally["size"])


@inline
def claim(store: Store) -> Any:
    tally, label = store.tally[0], store.labels[spare_label(store)]
    if tally["free"] != NONE:
        tally["free"] = label["next"]
    else:
        tally["size"] += 1
    label["settled"], label["next"] = 0, NONE
    return label


@inline
def release(store: Store, label: int) -> None:
    store.labels[label]["next"] = store.tally[0]["free"]
    store.tally[0]["free"] = label


@kernel
def trace(labels: Records, ends: Ints, paths: Paths) -> None:
    """Write the nodes before each of the labels `ends` over rows that are filled with the depot."""
    for route in range(len(ends)):
        length, label = 0, labels[ends[route]]["parent"]
        while label > 0:
            length, label = length + 1, labels[label]["parent"]
        label = labels[ends[route]]["parent"]
        for place in range(length - 1, -1, -1):
            paths[route, place], label = labels[label]["node"], labels[label]["parent"]
