"""Puts a move on trial: first against the lower bounds, and then against the exact times.

Relocate, swap, 2-opt and 2-opt* all exchange two stretches, either of which may be empty or reversed.
"""

from curbtime.engine.arrays import Ints
from curbtime.engine.compiled import inline, inner
from curbtime.engine.genetic.bounds import bound_step
from curbtime.engine.genetic.decoder import exact_step
from curbtime.engine.genetic.routes import Work, load_cost, time_cost
from curbtime.engine.genetic.tables import Tables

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
def bound_cost(tables: Tables, work: Work, sides: int) -> float:
    """Never more than `exact_cost`."""
    state, depot, cost = work.state[0], len(work.queue), 0.0
    for side in range(sides):
        change = work.changes[side]
        route, kept = work.routes[change.route], work.nodes[work.order[change.route, change.kept]]
        done, left, load = (kept.done0, kept.done1), kept.place, kept.load
        work.trial[side, change.size] = depot
        for index in range(change.size + 1):
            place = work.trial[side, index]
            done, left, load = bound_step(tables.legs, done, left, place), place, load + tables.demand[place]
        cost += time_cost(state, route, done[0] - tables.legs.start - route.duration)
        cost += load_cost(state, route, load - route.load)
        state.steps += change.size
    return cost


@inner
def exact_cost(tables: Tables, work: Work, sides: int) -> float:
    """What the move on trial adds to the penalised cost."""
    state, depot, cost = work.state[0], len(work.queue), 0.0
    for side in range(sides):
        change = work.changes[side]
        route, kept = work.routes[change.route], work.nodes[work.order[change.route, change.kept]]
        done, left, load = (kept.done0, kept.done1), kept.place, kept.load
        work.trial[side, change.size] = depot
        for index in range(change.size + 1):
            place = work.trial[side, index]
            done = exact_step(tables.timetable, done, left, place, work.taken[-1])
            left, load = place, load + tables.demand[place]
        cost += time_cost(state, route, done[0] - tables.legs.start - route.duration)
        cost += load_cost(state, route, load - route.load)
        state.steps += 8 * change.size
    return cost
