"""Pruned hub labelling: exact shortest distances between any two vertices, in nearly linear memory.

Each vertex lists hubs with its distance to them, and hubs with their distance to it. Every shortest
path meets a hub in both lists. Weights are positive whole numbers, so sums and ties are exact.
"""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints, Ints32
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.heap import Heap, pop, push


class TwoWayGraph(NamedTuple):
    """Vertices 0 to n - 1 carry the links, and n to 2n - 1 carry them reversed."""

    first: Ints
    head: Ints
    weight: Floats


class Labels(NamedTuple):
    """List v holds the hubs that reach vertex v; list n + v, the hubs that v reaches."""

    first: Ints
    size: Ints
    hub: Ints32
    distance: Floats


class Growth(NamedTuple):
    """Working memory for pruned searches. Between them `best` and `via_hub` are infinite."""

    best: Floats
    via_hub: Floats
    parent: Ints
    touched: Ints
    order: Ints  # the vertices that the last search kept, nearest first
    distance: Floats
    heap: Heap


class Forest(NamedTuple):
    """Sampled trees of the paths that no hub covers yet, in preorder, so that a subtree is a range."""

    vertex: Ints
    parent: Ints
    extent: Ints
    live: Ints  # paths through this tree node that are still uncovered
    same_vertex: Ints  # the previous tree node of the same vertex, or -1
    last_node: Ints  # per vertex, as is `score`
    score: Ints


@inline
def spread(labels: Labels, label: int, via_hub: Floats) -> None:
    """Index one list by hub, so that each distance then costs one pass over another list."""
    for at in range(labels.first[label], labels.first[label] + labels.size[label]):
        via_hub[labels.hub[at]] = labels.distance[at]


@inline
def forget(labels: Labels, label: int, via_hub: Floats) -> None:
    for at in range(labels.first[label], labels.first[label] + labels.size[label]):
        via_hub[labels.hub[at]] = np.inf


@inline
def through_hubs(labels: Labels, label: int, via_hub: Floats) -> float:
    best = np.inf
    for at in range(np.uint64(labels.first[label]), np.uint64(labels.first[label] + labels.size[label])):
        best = min(best, via_hub[np.uint32(labels.hub[at])] + labels.distance[at])
    return best


@inner
def _grow(graph: TwoWayGraph, labels: Labels, growth: Growth, root: int) -> int:
    """Search from `root`, stopping wherever a known hub does as well. Returns how many vertices it kept."""
    mirror = (root + len(labels.size) // 2) % len(labels.size)
    spread(labels, mirror, growth.via_hub)
    growth.best[root], growth.touched[0], growth.parent[root] = 0.0, root, -1
    touched, kept, size = 1, 0, push(growth.heap, 0, 0.0, root)
    while size > 0:
        distance, vertex, size = pop(growth.heap, size)
        if distance > growth.best[vertex] or (
            vertex != root and through_hubs(labels, vertex, growth.via_hub) <= distance
        ):
            continue
        growth.order[kept], growth.distance[kept] = vertex, distance
        for slot in range(graph.first[vertex], graph.first[vertex + 1]):
            head, further = graph.head[slot], distance + graph.weight[slot]
            if further < growth.best[head]:
                if growth.best[head] == np.inf:
                    growth.touched[touched] = head
                    touched += 1
                growth.best[head], growth.parent[head] = further, kept
                size = push(growth.heap, size, further, head)
        kept += 1
    for index in range(touched):
        growth.best[growth.touched[index]] = np.inf
    forget(labels, mirror, growth.via_hub)
    return kept


@kernel
def add_hubs(
    graph: TwoWayGraph, labels: Labels, growth: Growth, room: Ints, hubs: Ints, rank: int, used: int, effort: int
) -> tuple[int, int]:
    """Label with `hubs[rank:]` until `effort` entries are made or the pool may fill. Returns rank and used."""
    count = len(labels.size) // 2
    while rank < len(hubs) and effort > 0 and len(labels.hub) >= 3 * used + 32 * count:
        for root in (hubs[rank], hubs[rank] + count):
            kept = _grow(graph, labels, growth, root)
            effort -= kept
            for index in range(kept):
                vertex = growth.order[index]
                start, size = labels.first[vertex], labels.size[vertex]
                if size == room[vertex]:
                    for at in range(size):
                        labels.hub[used + at] = labels.hub[start + at]
                        labels.distance[used + at] = labels.distance[start + at]
                    room[vertex] = size + max(16, size // 2)
                    labels.first[vertex] = start = used
                    used += room[vertex]
                labels.hub[start + size], labels.distance[start + size] = hubs[rank], growth.distance[index]
                labels.size[vertex] += 1
        rank += 1
    return rank, used


@kernel
def inherit(upward: TwoWayGraph, labels: Labels, via_hub: Floats, lists: Ints, done: int, used: int) -> tuple[int, int]:
    """Fill `lists[done:]` from the lists of their vertices' `upward` neighbours, while the pool has room.

    Returns how many are then done, and how much of the pool is used.
    """
    count = len(via_hub)
    while done < len(lists) and used + count < len(labels.hub):
        label, end = lists[done], used + 1
        labels.hub[used], via_hub[label % count] = label % count, 0.0
        for slot in range(upward.first[label], upward.first[label + 1]):
            above = upward.head[slot]
            for at in range(labels.first[above], labels.first[above] + labels.size[above]):
                hub = labels.hub[at]
                labels.hub[end] = hub
                end += via_hub[hub] == np.inf
                via_hub[hub] = min(via_hub[hub], labels.distance[at] + upward.weight[slot])
        for at in range(used, end):
            labels.distance[at], via_hub[labels.hub[at]] = via_hub[labels.hub[at]], np.inf
        labels.first[label], labels.size[label], used, done = used, end - used, end, done + 1
    return done, used


@kernel
def pack(labels: Labels, packed: Labels) -> None:
    for label in range(len(labels.size)):
        for at in range(labels.size[label]):
            packed.hub[packed.first[label] + at] = labels.hub[labels.first[label] + at]
            packed.distance[packed.first[label] + at] = labels.distance[labels.first[label] + at]


@kernel
def sample_trees(graph: TwoWayGraph, labels: Labels, growth: Growth, forest: Forest, roots: Ints, used: int) -> int:
    """Add trees from `roots` while they fit. Returns the tree nodes in use."""
    count = len(forest.score)
    extent, place = growth.touched, growth.heap.item  # both are idle between searches
    for root in roots:
        if used + count > len(forest.vertex):
            break
        kept = _grow(graph, labels, growth, root)
        for index in range(kept):
            extent[index] = 1
        for index in range(kept - 1, 0, -1):
            extent[growth.parent[growth.order[index]]] += extent[index]
        for index in range(kept):
            node, parent = used, -1
            if index > 0:
                parent = place[growth.parent[growth.order[index]]]
                node = parent + forest.live[parent]
                forest.live[parent] += extent[index]
            vertex = growth.order[index] % count
            place[index], forest.vertex[node], forest.parent[node] = node, vertex, parent
            forest.extent[node], forest.live[node] = extent[index], 1
            forest.same_vertex[node], forest.last_node[vertex] = forest.last_node[vertex], node
            forest.score[vertex] += extent[index]
        used += kept
    return used


@kernel
def choose_hubs(forest: Forest, heap: Heap, candidates: Ints, paths: int, chosen: Ints) -> int:
    """Greedily choose the vertices on most sampled paths, until `paths` are covered. Returns how many."""
    size, count = 0, 0
    for vertex in candidates:
        size = push(heap, size, -float(forest.score[vertex]), vertex)
    while size > 0 and paths > 0:
        key, vertex, size = pop(heap, size)
        if -key > forest.score[vertex]:
            size = push(heap, size, -float(forest.score[vertex]), vertex)
            continue
        chosen[count], count = vertex, count + 1
        node = forest.last_node[vertex]
        while node >= 0:
            paths -= _cover(forest, node)
            node = forest.same_vertex[node]
    return count


@inline
def _cover(forest: Forest, node: int) -> int:
    covered, above, below = forest.live[node], forest.parent[node], node
    while covered > 0 and above >= 0:
        forest.live[above] -= covered
        forest.score[forest.vertex[above]] -= covered
        above = forest.parent[above]
    while below < node + forest.extent[node]:
        live, forest.live[below] = forest.live[below], 0
        forest.score[forest.vertex[below]] -= live
        below += 1 if live > 0 else forest.extent[below]
    return int(covered)
