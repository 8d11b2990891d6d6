"""Builds hub labels in short steps, choosing as hubs the vertices that cover most shortest paths."""

from collections.abc import Callable

import numpy as np

from curbtime.engine.arrays import Floats, Ints
from curbtime.engine.heap import new_heap
from curbtime.engine.hub_labels import Forest, Growth, Labels, TwoWayGraph, add_hubs, choose_hubs, pack, sample_trees
from curbtime.engine.roads import first_slots

_SAMPLE_PER_VERTEX = 8
_ENTRIES_PER_STEP = 500_000


def label(count: int, tail: Ints, head: Ints, weight: Floats, checkpoint: Callable[[], None]) -> Labels:
    """Label a graph of `count` vertices. `checkpoint` is called often, and may raise to give up."""
    tails, heads = np.concatenate((tail, head + count)), np.concatenate((head, tail + count))
    order = np.argsort(tails, kind="stable")
    graph = TwoWayGraph(first_slots(tails, 2 * count), heads[order], np.tile(weight, 2)[order])
    parent, touched, kept = np.empty((3, 2 * count), np.int64)
    unknown = np.full(2 * count, np.inf)
    growth = Growth(unknown, unknown.copy(), parent, touched, kept, np.empty(count), new_heap(len(tail) + count))
    labels, room = _empty(np.zeros(2 * count, np.int64), 0), np.zeros(2 * count, np.int64)
    random, hubs, rank, used = np.random.default_rng(0), np.empty(0, np.int64), 0, 0
    while rank < count:
        checkpoint()
        if rank == len(hubs):
            plain = np.flatnonzero(np.bincount(hubs, minlength=count) == 0)
            hubs = np.concatenate((hubs, _next_hubs(graph, labels, growth, random.permutation(plain))))
        if len(labels.hub) < 3 * used + 32 * count:
            room, used = labels.size.copy(), int(labels.size.sum())
            labels = _packed(labels, 12 * used + 128 * count)  # untouched pages cost no memory
        rank, used = add_hubs(graph, labels, growth, room, hubs, rank, used, _ENTRIES_PER_STEP)
    return _packed(labels, int(labels.size.sum()))


def _next_hubs(graph: TwoWayGraph, labels: Labels, growth: Growth, plain: Ints) -> Ints:
    """The vertices that together cover half of a sample of the uncovered paths."""
    count = len(labels.size) // 2
    vertex, parent, extent, live, same_vertex = np.empty((5, (_SAMPLE_PER_VERTEX + 1) * count), np.int64)
    forest = Forest(vertex, parent, extent, live, same_vertex, np.full(count, -1, np.int64), np.zeros(count, np.int64))
    roots = plain + count * (np.arange(len(plain)) % 2)
    paths = sample_trees(graph, labels, growth, forest, roots, 0)
    chosen = np.empty(count, np.int64)
    wanted = paths if paths < count // 4 + 2 else paths // 2
    return chosen[: choose_hubs(forest, growth.heap, plain, wanted, chosen)]


def _empty(size: Ints, capacity: int) -> Labels:
    return Labels(np.cumsum(size) - size, size, np.empty(capacity, np.int32), np.empty(capacity))


def _packed(labels: Labels, capacity: int) -> Labels:
    packed = _empty(labels.size, capacity)
    pack(labels, packed)
    return packed
