"""Two ways to cross plans. A tour lists routes in a row, each ended by the depot."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints, Ints32
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.rng import Stream, below, make_stream, uniform
from curbtime.engine.search.population import Plans, make_plans

CROSSED, RANDOM, GIVEN = range(3)  # where a child comes from
_CHOSEN = -1


class Marks(NamedTuple):
    """Room for crossovers."""

    order: Ints  # of all services
    route: Ints  # [parent, service]
    shared: Ints  # [parent, route]: its services in the other parent's chosen routes, or _CHOSEN


def make_marks(count: int, trucks: int) -> Marks:
    return Marks(np.arange(count), np.zeros((2, count), np.int64), np.zeros((2, trucks), np.int64))


def compile_crossing() -> None:
    """The plans of a small problem are soon all alike, and so would not reach this kernel."""
    parents = make_plans(1, 1, 2)
    parents.tour[:], parents.score["routes"] = (0, 1), 1
    cross_routes(parents, 0, 0, 1, make_marks(1, 1), make_stream(0), np.zeros(4, np.int32))


@inner
def cross_orders(mother: Ints32, father: Ints32, marks: Marks, stream: Stream) -> None:
    """Order crossover into `marks.order`: a stretch of the mother, and then the rest as the father has them."""
    count, taken = len(marks.order), marks.route[0]
    for service in range(count):
        taken[service] = 0
    at, wanted, size = below(stream, len(mother)), 1 + below(stream, count), 0
    begin = at * count // len(mother)
    while size < count:
        tour = mother if size < wanted else father
        at = at + 1 if at + 1 < len(tour) else 0
        if tour[at] < count and not taken[tour[at]]:
            taken[tour[at]], marks.order[(begin + size) % count] = 1, tour[at]
            size += 1


@kernel
def cross_routes(
    parents: Plans, row: int, seed: int, most: int, marks: Marks, stream: Stream, child: Ints32
) -> tuple[int, int]:
    """Exchange routes between two rows where they differ. Returns the child's length, and a service there."""
    count = len(marks.order)
    for _ in range(count):
        if parents.after[row, seed] != parents.after[row + 1, seed]:
            break
        seed = below(stream, count)
    mother = parents.tour[row][: count + parents.score[row].routes]
    father = parents.tour[row + 1][: count + parents.score[row + 1].routes]
    most = min(most, parents.score[row].routes * 2 // 3)
    return exchange_routes(mother, father, seed, most, marks, stream, child), seed


@inner
def exchange_routes(
    mother: Ints32, father: Ints32, seed: int, most: int, marks: Marks, stream: Stream, child: Ints32
) -> int:
    """Replace some of the mother's routes with the father's that overlap them most, from the `seed` service out.

    Services that neither set of routes then has are left out of `child`. Returns its length.
    """
    depot, size = len(marks.order), 0
    for parent in range(2):
        route = 0
        for place in father if parent else mother:
            marks.shared[parent, route] = 0
            if place == depot:
                route += 1
            else:
                marks.route[parent, place] = route
        for unused in range(route, marks.shared.shape[1]):
            marks.shared[parent, unused] = 0
    marks.shared[0, marks.route[0, seed]] = 1
    for _ in range(1 + below(stream, most)):
        for parent in range(2):
            if not _choose(marks, parent) and parent == 0:
                break
    trimmed = int(uniform(stream) < 0.5)  # the parent that gives up the services that both have
    for parent in range(2):
        for place in father if parent else mother:
            if place == depot:
                if size > 0 and child[size - 1] != depot:
                    child[size] = depot
                    size += 1
            elif _gives(marks, parent, place) and not (parent == trimmed and _gives(marks, 1 - parent, place)):
                child[size] = place
                size += 1
    return size


@inline
def _choose(marks: Marks, parent: int) -> bool:
    """Choose the parent's route that shares most with the other's chosen routes, if any does."""
    shared, best = marks.shared[parent], 0
    for route in range(len(shared)):
        best = route if shared[route] > shared[best] else best
    if shared[best] <= 0:
        return False
    shared[best] = _CHOSEN
    for service in range(len(marks.order)):
        if marks.route[parent, service] == best and marks.shared[1 - parent, marks.route[1 - parent, service]] >= 0:
            marks.shared[1 - parent, marks.route[1 - parent, service]] += 1
    return True


@inline
def _gives(marks: Marks, parent: int, service: int) -> bool:
    """The father gives his chosen routes, and the mother her others."""
    return bool((marks.shared[parent, marks.route[parent, service]] == _CHOSEN) == (parent == 1))
