"""Makes a brood of offspring: cross, mutate, complete, improve, and repair those that break a limit."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints32
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.rng import below, shuffle, uniform
from curbtime.engine.search.crossover import CROSSED, GIVEN, RANDOM, Marks, cross_orders, cross_routes
from curbtime.engine.search.population import Plans
from curbtime.engine.search.short_routes.insertion import complete
from curbtime.engine.search.short_routes.local_search import improve
from curbtime.engine.search.short_routes.mutation import Walk, mutate
from curbtime.engine.search.short_routes.routes import Work
from curbtime.engine.search.short_routes.split import Cuts, split
from curbtime.engine.search.short_routes.tables import Tables

_EFFORT = 2_000_000  # moves and steps, after which a brood is cut short so that the search can be stopped
_REPAIR_SHARE = 0.5


class Brood(NamedTuple):
    parents: Plans  # mother and father of each child, in turn
    children: Plans  # child k in row 2k, and in the next row its repaired form; unused rows have no routes
    draft: Ints32
    marks: Marks
    cuts: Cuts
    order_share: float
    mutation_share: float
    exchanged_routes: int
    walk: Walk
    walk_steps: int
    walk_span: int


@kernel
def breed(tables: Tables, work: Work, brood: Brood, source: int, count: int, repair_factor: float) -> int:
    """Make up to `count` children, and return how many. A GIVEN tour is the whole of `brood.draft`."""
    state = work.state[0]
    enough, penalties = state.moves + state.steps + _EFFORT, (state.load_penalty, state.time_penalty)
    for child in range(count):
        length, seed = (len(brood.draft), 0) if source == GIVEN else _conceive(tables, work, brood, source, 2 * child)
        complete(tables, work, brood.draft[:length])
        if source != GIVEN and uniform(work.stream) < brood.mutation_share:
            span = brood.walk_span if source == CROSSED else len(work.queue)
            mutate(tables, work, brood.walk, seed, span, brood.walk_steps * max(span // brood.walk_span, 1))
        brood.children.score[2 * child + 1].routes = 0
        for row in range(2 * child, 2 * child + 2):
            improve(tables, work)
            if _store(tables, work, brood.children, row) or (
                source == CROSSED and uniform(work.stream) > _REPAIR_SHARE
            ):
                break
            state.load_penalty, state.time_penalty = repair_factor * penalties[0], repair_factor * penalties[1]
        state.load_penalty, state.time_penalty = penalties
        if state.moves + state.steps > enough:
            return child + 1
    return count


@inline
def _conceive(tables: Tables, work: Work, brood: Brood, source: int, row: int) -> tuple[int, int]:
    """Write a child's tour to `brood.draft`. Returns its length, and a service near which it is new."""
    parents, marks, stream, count = brood.parents, brood.marks, work.stream, len(work.queue)
    mother = parents.tour[row][: count + parents.score[row].routes]
    father = parents.tour[row + 1][: count + parents.score[row + 1].routes]
    seed = below(stream, count)
    if source == RANDOM or parents.score[row].routes < 3 or uniform(stream) < brood.order_share:
        if source == RANDOM:
            shuffle(stream, marks.order)
        else:
            cross_orders(mother, father, marks, stream)
        length = split(tables, work.state[0], brood.cuts, marks.order, brood.draft)
    else:
        length, seed = cross_routes(parents, row, seed, brood.exchanged_routes, marks, stream, brood.draft)
    return length, seed


@inline
def _store(tables: Tables, work: Work, plans: Plans, row: int) -> bool:
    """Copy out the loaded plan with near routes side by side, for order crossover. Returns whether it is feasible."""
    depot, score, waiting = len(work.queue), plans.score[row], 0
    score.cost, score.overload, score.overtime = 0.0, 0.0, 0.0
    for number in range(work.state[0].open):
        if work.routes[number].size:
            work.queue[waiting] = number
            waiting += 1
    score.routes, middle, at = waiting, depot, 0
    for done in range(waiting):
        nearest, least = done, np.inf
        for index in range(done, waiting):
            gap = tables.gap[middle, work.order[work.queue[index], (work.routes[work.queue[index]].size + 1) // 2]]
            if gap < least:
                nearest, least = index, gap
        number, work.queue[nearest] = work.queue[nearest], work.queue[done]
        route, order = work.routes[number], work.order[number]
        for position in range(1, route.size + 1):
            service = order[position]
            plans.tour[row, at + position - 1] = service
            plans.before[row, service] = min(order[position - 1], depot)
            plans.after[row, service] = min(order[position + 1], depot)
        plans.tour[row, at + route.size] = depot
        at, middle = at + route.size + 1, order[(route.size + 1) // 2]
        plans.route_cost[row, done] = route.duration if max(route.overload, route.overtime) <= 0 else np.inf
        score.cost += route.duration
        score.overload += max(route.overload, 0.0)
        score.overtime += max(route.overtime, 0.0)
    return bool(score.overload + score.overtime == 0)
