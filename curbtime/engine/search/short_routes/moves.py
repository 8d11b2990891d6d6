"""Puts a move on trial: first against the lower bounds, and then against the exact times.

Relocate, swap, 2-opt and 2-opt* all exchange two stretches, either of which may be empty or reversed.
"""

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.short_routes.bounds import bound_step
from curbtime.engine.search.short_routes.decoder import exact_step
from curbtime.engine.search.short_routes.routes import Work, extend_hash, load_cost, time_cost
from curbtime.engine.search.short_routes.tables import Record, Tables

Stretch = tuple[int, int, int, bool]  # a route, its first position, the position after it, and whether it is reversed


@inline
def propose_exchange(work: Work, one: Stretch, other: Stretch) -> int:
    """Describe the exchange in `changes` and `trial`. Returns how many routes change: none if the stretches overlap."""
    if one[0] == other[0]:
        if other[2] <= one[1]:
            one, other = other, one
        if one[2] > other[1]:
            return 0
    sides = 1 if one[0] == other[0] else 2
    for side in range(sides):
        number, first, end, _ = one
        order, trial, change = work.order[number], work.trial[side], work.changes[side]
        size = _copy(work.order[other[0]], other[1], other[2], other[3], trial, first - first)
        if sides == 1:
            size = _copy(order, end, other[1], sides == 0, trial, size)
            size, end = _copy(order, first, end, one[3], trial, size), other[2]
        change.size = _copy(order, end, work.routes[number].size + 1, sides == 0, trial, size)
        change.route, change.kept = number, first - 1
        one, other = other, one
    return sides


@inline
def _copy(order: Ints, first: int, end: int, reverse: bool, trial: Ints, size: int) -> int:
    for offset in range(end - first):
        trial[size + offset] = order[end - 1 - offset if reverse else first + offset]
    return size + end - first


@inline
def bound_cost(tables: Tables, work: Work, change: Record, trial: Ints) -> float:
    """Never more than `exact_cost`. Also notes the changed route's load and hash."""
    kept, depot = work.nodes[work.order[change.route, change.kept]], len(work.queue)
    done, left, load, key = (kept.done0, kept.done1), kept.place, kept.load, kept.prefix
    trial[change.size] = depot
    for index in range(change.size + 1):
        place = trial[index]
        if tables.use_bounds:
            done = bound_step(tables.legs, done, left, place)
        left, load, key = place, load + tables.demand[place], extend_hash(key, place)
    change.load, change.key = load, key
    work.state[0].steps += change.size
    return _cost(work, change, done[0] - tables.legs.start)


@inline
def exact_cost(tables: Tables, work: Work, change: Record, trial: Ints) -> float:
    """What a change adds to the penalised cost. Follows `bound_cost`."""
    kept = work.nodes[work.order[change.route, change.kept]]
    return _cost(work, change, exact_duration(tables, work, change.key, kept, trial[: change.size]))


@inner
def exact_duration(tables: Tables, work: Work, key: np.uint64, kept: Record, rest: Ints) -> float:
    """The duration of the route with hash `key`, which goes on from a node with exact times."""
    timed = work.timed[key & np.uint64(len(work.timed) - 1)]
    if timed.key != key:
        done, left = (kept.done0, kept.done1), kept.place
        for index in range(len(rest) + 1):
            place = rest[index] if index < len(rest) else len(work.queue)
            done, left = exact_step(tables.timetable, done, left, place, work.taken[-1]), place
        timed.key, timed.duration = key, done[0] - tables.legs.start
        work.state[0].steps += 8 * len(rest)
        work.state[0].decoded += 1
    return float(timed.duration)


@inline
def _cost(work: Work, change: Record, duration: float) -> float:
    state, route = work.state[0], work.routes[change.route]
    return time_cost(state, route, duration - route.duration) + load_cost(state, route, change.load - route.load)
