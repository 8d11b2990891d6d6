"""Builds hub labels in short steps, choosing as hubs the vertices that cover most shortest paths."""

from collections.abc import Callable

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.heap import new_heap
from curbtime.engine.travel.contraction import Links, contract, joined
from curbtime.engine.travel.hub_labels import (
    Forest,
    Growth,
    Labels,
    TwoWayGraph,
    add_hubs,
    choose_hubs,
    inherit,
    pack,
    sample_trees,
)
from curbtime.engine.travel.roads import first_slots

_SAMPLE_PER_VERTEX = 32  # a smaller sample is no quicker: it chooses worse hubs, and the labels grow
_ENTRIES_PER_STEP = 500_000


def label(count: int, links: Links, checkpoint: Callable[[], None]) -> Labels:
    """Label a graph of `count` vertices. `checkpoint` is called often, and may raise to give up.

    Only the core is searched: the other vertices inherit their neighbours' hubs.
    """
    core, removed, leaving, entering = contract(count, links)
    kept = np.setdiff1d(np.arange(count), removed)
    tail, head = np.searchsorted(kept, core.tail), np.searchsorted(kept, core.head)
    inner = _label_core(len(kept), Links(tail, head, core.weight), checkpoint)
    first, size = np.zeros((2, 2, count), np.int64)
    first[:, kept], size[:, kept] = inner.first.reshape(2, -1), inner.size.reshape(2, -1)
    labels = Labels(first.ravel(), size.ravel(), kept[inner.hub].astype(np.int32), inner.distance)
    upward = _two_way(count, Links(entering.head, entering.tail, entering.weight), leaving)
    lists, done, used = np.column_stack((removed[::-1], removed[::-1] + count)).ravel(), 0, len(labels.hub)
    via_hub, typical = np.full(count, np.inf), used // max(len(inner.size), 1) + 8
    while done < len(lists):
        checkpoint()
        if used + count >= len(labels.hub):
            labels = _packed(labels, used + 2 * count + 3 * typical * (len(lists) - done))
        done, used = inherit(upward, labels, via_hub, lists[: done + 20_000], done, used)
    return labels


def compile_core_search() -> None:
    """A small graph has no core, and so would not reach these kernels."""
    _label_core(2, Links(np.array([0, 1]), np.array([1, 0]), np.ones(2)), lambda: None)


def _two_way(count: int, first_half: Links, second_half: Links) -> TwoWayGraph:
    links = joined([first_half, Links(second_half.tail + count, second_half.head + count, second_half.weight)])
    links = links.where(np.argsort(links.tail, kind="stable"))
    return TwoWayGraph(first_slots(links.tail, 2 * count), links.head, links.weight)


def _label_core(count: int, links: Links, checkpoint: Callable[[], None]) -> Labels:
    graph = _two_way(count, links, Links(links.head, links.tail, links.weight))
    parent, touched, kept = np.empty((3, 2 * count), np.int64)
    unknown = np.full(2 * count, np.inf)
    growth = Growth(unknown, unknown.copy(), parent, touched, kept, np.empty(count), new_heap(len(links.tail) + count))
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
