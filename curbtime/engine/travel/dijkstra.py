"""Time-dependent Dijkstra: the quickest path of least price, for one departure time."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import allocating, inner
from curbtime.engine.heap import Heap, new_heap, pop, push
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at, departure_for
from curbtime.engine.travel.roads import Roads

TOLL_WEIGHT = 2.0**20  # above the duration of any leg that pays a price
_LEAST_WAIT = 1e-6


class Frontier(NamedTuple):
    """Working memory for one search at a time. Between searches every key is infinite."""

    key: Floats
    time: Floats
    parent: Ints
    slot: Ints
    touched: Ints
    heap: Heap


class Legs(NamedTuple):
    """A route as drives to `target`, each followed by a function or else by a pause, and then `resume`.

    A target of -1 means no drive. Neither starts before `opens`.
    """

    target: Ints
    function: Ints
    opens: Floats
    pause: Floats
    resume: Ints


def new_frontier(roads: Roads) -> Frontier:
    count = len(roads.first) - 1
    parent, slot, touched = np.empty((3, count), np.int64)
    return Frontier(np.full(count, np.inf), np.empty(count), parent, slot, touched, new_heap(len(roads.head)))


@inner
def _search(
    functions: ArrivalFunctions, roads: Roads, frontier: Frontier, source: int, target: int, start: float
) -> bool:
    frontier.key[source], frontier.time[source], frontier.touched[0] = 0.0, start, source
    touched, size, found = 1, push(frontier.heap, 0, 0.0, source), False
    while size > 0:
        key, vertex, size = pop(frontier.heap, size)
        if vertex == target:
            found = True
            break
        if key > frontier.key[vertex]:
            continue
        time = frontier.time[vertex]
        for slot in range(roads.first[vertex], roads.first[vertex + 1]):
            head = roads.head[slot]
            if frontier.key[head] <= key:
                continue
            arrive = arrival_at(functions, roads.function[slot], time)
            new_key = key + max(arrive - time, 0.0) + roads.toll[slot] * TOLL_WEIGHT
            if new_key < frontier.key[head]:
                if frontier.key[head] == np.inf:
                    frontier.touched[touched] = head
                    touched += 1
                frontier.key[head], frontier.time[head] = new_key, arrive
                frontier.parent[head], frontier.slot[head] = vertex, slot
                size = push(frontier.heap, size, new_key, head)
    for index in range(touched):
        frontier.key[frontier.touched[index]] = np.inf
    return found


@allocating
def follow(
    functions: ArrivalFunctions, roads: Roads, frontier: Frontier, legs: Legs, at: int, time: float, steps: Floats
) -> int:
    """Write a row (leg, link or -1, start after any wait, end) per link and per visit, and count them.

    Rows that do not fit in `steps` are only counted. Returns -1 - leg if a leg has no path.
    """
    count = 0
    for leg in range(len(legs.target)):
        target, links = legs.target[leg], 0
        if target >= 0 and target != at:
            if not _search(functions, roads, frontier, at, target, time):
                return -1 - leg
            while target != at:
                frontier.touched[links] = frontier.slot[target]
                target, links = frontier.parent[target], links + 1
        for index in range(links - 1, -2, -1):
            slot = frontier.touched[max(index, 0)]
            function = roads.function[slot] if index >= 0 else legs.function[leg]
            start = time if index >= 0 else max(time, legs.opens[leg])
            end = start + legs.pause[leg]
            if function >= 0:
                end = max(arrival_at(functions, function, start), start)
                start = min(max(departure_for(functions, function, end), start), end)
            if count < len(steps):
                steps[count, 0], steps[count, 1] = leg, roads.link[slot] if index >= 0 else -1
                steps[count, 2], steps[count, 3] = start if start > time + _LEAST_WAIT else time, end
            count, time = count + 1, end
        if legs.resume[leg] >= 0:
            at = legs.resume[leg]
    return count
