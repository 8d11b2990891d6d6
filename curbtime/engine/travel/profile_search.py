"""The label-correcting search from one source, whose labels are whole curves of arrival against departure."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.travel.arrival import ArrivalFunctions
from curbtime.engine.travel.envelope import NO_ROOM, compose, lower_envelope, simplify

UNREACHED = 2**62
_ROUNDING = 2e-13  # of the latest time


class Links(NamedTuple):
    """The usable links, grouped by tail."""

    first: Ints
    head: Ints
    function: Ints
    price: Ints
    least: Floats


class Labels(NamedTuple):
    """Each vertex's curve, as a stretch of `points`, and the room to work on them."""

    points: Floats
    composed: Floats
    merged: Floats  # four times as long as `composed`, which no curve outgrows
    at: Ints  # per vertex, as is the rest
    size: Ints
    room: Ints
    price: Ints
    parent: Ints  # the vertex that every best path comes through, or -1
    heap: Ints
    place: Ints  # in the heap, or -1
    least: Floats
    most: Floats


def make_labels(vertices: int, longest: int, total: int) -> Labels:
    at, size, room, price, parent, heap, place = np.zeros((7, vertices), np.int64)
    points, composed, merged = (np.empty((rows, 2)) for rows in (total, longest, 4 * longest))
    least, most = np.zeros((2, vertices))
    return Labels(points, composed, merged, at, size, room, price, parent, heap, place, least, most)


@kernel
def search_from(
    functions: ArrivalFunctions, links: Links, labels: Labels, source: int, targets: Ints, start: float, end: float
) -> int:
    """Label the targets. Returns how many points their functions need, or NO_ROOM if `labels` is too small."""
    for vertex in range(len(labels.at)):
        labels.price[vertex], labels.room[vertex], labels.place[vertex] = UNREACHED, 0, -1
    for row, time in enumerate((start, end)):
        labels.composed[row, 0], labels.composed[row, 1] = time, time
    tolerance = _ROUNDING * max(abs(start), abs(end), 1.0)
    used = _store(labels, source, labels.composed[:2], 0, tolerance)
    labels.price[source], labels.parent[source], labels.heap[0] = 0, -1, source
    waiting, settled = 1, 0
    while waiting:
        tail = _pop(labels, waiting)
        waiting -= 1
        while settled < len(targets) and _cannot_help(labels, labels.price[tail], labels.least[tail], targets[settled]):
            settled += 1
        if settled == len(targets):
            break
        curve = labels.points[labels.at[tail] :][: labels.size[tail]]
        for link in range(links.first[tail], links.first[tail + 1]):
            head, price = links.head[link], labels.price[tail] + links.price[link]
            if head == labels.parent[tail] or _cannot_help(labels, price, labels.least[tail] + links.least[link], head):
                continue
            size = compose(curve, functions, links.function[link], labels.composed)
            if size == NO_ROOM:
                return NO_ROOM
            better, parent = labels.composed[:size], tail
            if price == labels.price[head]:
                known = labels.points[labels.at[head] :][: labels.size[head]]
                size = lower_envelope(known, better, labels.merged, 10 * tolerance)
                if size == 0:
                    continue
                better, parent = labels.merged[:size], tail if labels.parent[head] == tail else -1
            used = _store(labels, head, better, used, tolerance)
            if used == NO_ROOM:
                return NO_ROOM
            labels.price[head], labels.parent[head] = price, parent
            waiting = _raise(labels, head, waiting)
    needed = 0
    for target in targets:
        needed += _point_count(labels, target, tolerance)
    return needed


@kernel
def collect(labels: Labels, targets: Ints, latest: float, counts: Ints, depart: Floats, arrive: Floats) -> None:
    """Copy out the targets' functions. One that takes the same time at any hour is a single point."""
    size = 0
    for column, target in enumerate(targets):
        counts[column] = _point_count(labels, target, _ROUNDING * max(latest, 1.0))
        if counts[column] == 1:
            depart[size], arrive[size] = 0.0, np.inf if labels.price[target] == UNREACHED else labels.least[target]
        else:
            curve = labels.points[labels.at[target] :][: labels.size[target]]
            for row in range(len(curve)):
                depart[size + row], arrive[size + row] = curve[row, 0], curve[row, 1]
        size += counts[column]


@inline
def _point_count(labels: Labels, vertex: int, tolerance: float) -> int:
    if labels.price[vertex] == UNREACHED or labels.most[vertex] - labels.least[vertex] <= tolerance:
        return 1
    return int(labels.size[vertex])


@inline
def _cannot_help(labels: Labels, price: int, least: float, vertex: int) -> bool:
    """Whether paths of this price, which take at least this long, lose to the vertex's label at every hour."""
    return bool(price > labels.price[vertex] or (price == labels.price[vertex] and least >= labels.most[vertex]))


@inner
def _store(labels: Labels, vertex: int, curve: Floats, used: int, tolerance: float) -> int:
    """Make `curve` the vertex's label. Returns how many points are then in use, or NO_ROOM."""
    size = simplify(curve, tolerance)
    if size > labels.room[vertex]:
        labels.at[vertex], labels.room[vertex] = used, size + size // 2
        used += labels.room[vertex]
    if used > len(labels.points) or size > len(labels.composed):
        return NO_ROOM
    at, least, most = labels.at[vertex], np.inf, -np.inf
    for row in range(size):
        x, y = curve[row, 0], curve[row, 1]
        labels.points[at + row, 0], labels.points[at + row, 1] = x, y
        least, most = min(least, y - x), max(most, y - x)
    labels.size[vertex], labels.least[vertex], labels.most[vertex] = size, least, most
    return used


@inline
def _before(labels: Labels, one: int, other: int) -> bool:
    if labels.price[one] != labels.price[other]:
        return bool(labels.price[one] < labels.price[other])
    return bool(labels.least[one] < labels.least[other])


@inner
def _raise(labels: Labels, vertex: int, waiting: int) -> int:
    """Put a vertex in the heap, or move it up. Returns the heap's size."""
    place = labels.place[vertex]
    if place < 0:
        place, waiting = waiting, waiting + 1
    while place > 0 and _before(labels, vertex, labels.heap[(place - 1) // 2]):
        above = labels.heap[(place - 1) // 2]
        labels.heap[place], labels.place[above] = above, place
        place = (place - 1) // 2
    labels.heap[place], labels.place[vertex] = vertex, place
    return waiting


@inner
def _pop(labels: Labels, waiting: int) -> int:
    top, vertex = labels.heap[0], labels.heap[waiting - 1]
    place, child = 0, 1
    while child < waiting - 1:
        if child + 2 < waiting and _before(labels, labels.heap[child + 1], labels.heap[child]):
            child += 1
        if not _before(labels, labels.heap[child], vertex):
            break
        labels.heap[place], labels.place[labels.heap[child]] = labels.heap[child], place
        place, child = child, 2 * child + 1
    labels.heap[place], labels.place[vertex] = vertex, place
    labels.place[top] = -1
    return int(top)
