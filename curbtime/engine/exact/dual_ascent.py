"""Kernels behind the quick lower bound. Each builds a feasible dual solution, so stopping early stays valid."""

import heapq
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import allocating, inner

TIGHT = 1e-9


class SortedArcs(NamedTuple):
    """Arcs sorted by tail: vertex v has `first[v]` to `first[v + 1] - 1`."""

    first: Ints
    head: Ints
    cost: Floats


def sort_arcs(vertex_count: int, tail: Ints, head: Ints, cost: Floats) -> tuple[SortedArcs, Ints]:
    """Index arcs by tail, and say which arc each place holds."""
    order = np.argsort(tail, kind="stable")
    return SortedArcs(np.searchsorted(tail[order], np.arange(vertex_count + 1)), head[order], cost[order]), order


@allocating
def distances(arcs: SortedArcs, sources: Ints) -> Floats:
    """The least cost of reaching each vertex from any source."""
    distance = np.full(len(arcs.first) - 1, np.inf)
    heap = [(0.0, source) for source in sources]
    heapq.heapify(heap)
    for source in sources:
        distance[source] = 0.0
    while heap:
        reached, vertex = heapq.heappop(heap)
        if reached > distance[vertex]:
            continue
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            head, through = arcs.head[arc], reached + arcs.cost[arc]
            if through < distance[head]:
                distance[head] = through
                heapq.heappush(heap, (through, head))
    return distance


@allocating
def flow_potentials(arcs: SortedArcs, twin: Ints, room: Ints, excess: Ints, budget: int) -> Floats:
    """Potentials of a least-cost flow, by successive shortest paths, after at most about `budget` scans.

    Each arc has a reversed `twin`. On every arc with room, cost + potential[tail] - potential[head] >= 0.
    """
    potential, distance = np.zeros(len(excess)), np.full(len(excess), np.inf)
    parent, touched = np.zeros(len(excess), np.int64), np.zeros(len(excess), np.int64)
    for source in range(len(excess)):
        while excess[source] > 0 and budget > 0:
            # Equal distances leave the heap in order of arrival, which keeps a search near on free arcs.
            heap, pushed, count, sink = [(0.0, 0, source)], 0, 1, -1
            distance[source], touched[0] = 0.0, source
            while heap:
                reached, _, vertex = heapq.heappop(heap)
                if reached > distance[vertex]:
                    continue
                if excess[vertex] < 0:
                    sink = vertex
                    break
                budget -= 1
                for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                    head = arcs.head[arc]
                    reduced = arcs.cost[arc] + potential[vertex] - potential[head]
                    through = reached + (reduced if reduced > TIGHT else 0.0)
                    if room[arc] > 0 and through < distance[head]:
                        if distance[head] == np.inf:
                            touched[count], count = head, count + 1
                        distance[head], parent[head], pushed = through, arc, pushed + 1
                        heapq.heappush(heap, (through, pushed, head))
            reach = distance[sink] if sink >= 0 else 0.0
            for vertex in touched[:count]:
                potential[vertex] -= max(reach - distance[vertex], 0.0)
                distance[vertex] = np.inf
            if sink < 0:
                break
            excess[source] -= 1
            excess[sink] += 1
            while sink != source:
                room[parent[sink]] -= 1
                room[twin[parent[sink]]] += 1
                sink = arcs.head[twin[parent[sink]]]
    return potential


@allocating
def grow_moats(one: Ints, other: Ints, slack: Floats, marks: Ints, by_parity: bool, budget: int) -> float:
    """Grow a moat round each cluster whose `marks` add up to an odd number, or else to a positive one.

    Returns the moats' total width. `slack` keeps what each edge has left after the moats that it crosses.
    """
    leader, width, alive = np.arange(len(marks)), np.zeros(len(marks)), np.arange(len(slack))
    degree = np.zeros(len(marks), np.int64)
    count, total, growing = len(slack), 0.0, True
    while growing and budget > 0:
        budget -= count
        for edge in alive[:count]:
            a, b = _find(leader, one[edge]), _find(leader, other[edge])
            if slack[edge] <= TIGHT and a != b:
                leader[b], marks[a] = a, marks[a] + marks[b]
        kept, degree[:] = 0, 0
        for edge in alive[:count]:
            a, b = _find(leader, one[edge]), _find(leader, other[edge])
            one[edge], other[edge] = a, b
            if a != b:
                alive[kept], kept = edge, kept + 1
                degree[a], degree[b] = degree[a] + 1, degree[b] + 1
                width[a], width[b] = _room(marks[a], by_parity), _room(marks[b], by_parity)
        count, growing = kept, False
        for edge in alive[:count]:
            a, b = one[edge], other[edge]
            of_a = of_b = slack[edge]
            if _room(marks[a], by_parity) and _room(marks[b], by_parity):
                # The moat that crosses fewer edges goes first, as it leaves more for others.
                of_a *= (1 + np.sign(degree[b] - degree[a])) / 2
                of_b -= of_a
            width[a], width[b] = min(width[a], of_a), min(width[b], of_b)
        for edge in alive[:count]:
            slack[edge] -= width[one[edge]] + width[other[edge]]
        for edge in alive[:count]:
            for cluster in (one[edge], other[edge]):
                growing = growing or width[cluster] > 0
                total, width[cluster] = total + width[cluster], 0.0
    return total


@inner
def _room(marks: int, by_parity: bool) -> float:
    return np.inf if (marks % 2 if by_parity else marks) > 0 else 0.0


@inner
def _find(leader: Ints, member: int) -> int:
    while leader[member] != member:
        leader[member] = leader[leader[member]]
        member = leader[member]
    return member
