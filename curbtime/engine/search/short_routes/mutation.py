"""Mutation by string removal: a short, cooling walk whose steps take runs of services out and put them back.

A step is timed by the table of bounds, and decoded only if that leaves it a chance of being accepted.
"""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import inline, inner
from curbtime.engine.rng import below, shuffle, uniform
from curbtime.engine.search.short_routes.insertion import cheapest_place, put
from curbtime.engine.search.short_routes.moves import exact_duration
from curbtime.engine.search.short_routes.routes import ABSENT, Work, find_empty, refresh, sketch
from curbtime.engine.search.short_routes.tables import Record, Tables

_COOLING = 0.1  # the last temperature's share of the first


class Walk(NamedTuple):
    cost: Floats  # [route]: exact and penalised, as of the last accepted step
    new_cost: Floats
    touched: Ints  # the routes that this step changes
    saved: Ints  # [route]: its size before this step, or ABSENT, and then its services
    removed: int  # services in a step, at most
    string: int  # services from one route, at most
    heat: float  # the first temperature, as a share of the plan's time per service


def make_walk(tables: Tables, removed: int, string: int, heat: float) -> Walk:
    cost, new_cost = np.zeros((2, tables.trucks))
    saved = np.full((tables.trucks, len(tables.nearest) + 1), ABSENT)
    return Walk(cost, new_cost, np.zeros(tables.trucks, np.int64), saved, removed, string, float(heat))


@inner
def mutate(tables: Tables, work: Work, walk: Walk, centre: int, span: int, steps: int) -> None:
    """Walk the loaded plan, with steps that start at the `span` services nearest to `centre`."""
    state, temperature = work.state[0], 0.0
    for number in range(len(work.routes)):
        walk.cost[number] = 0.0
        if number < state.open:
            walk.cost[number] = _cost(tables, state, work.routes[number], work.routes[number].duration)
            temperature += walk.heat * work.routes[number].duration / len(work.queue)
    cooling = _COOLING ** (1.0 / steps)
    for _ in range(steps):
        rank = below(work.stream, min(span, len(work.queue)))
        allowed = -temperature * np.log(1.0 - uniform(work.stream))
        _step(tables, work, walk, tables.nearest[centre, rank - 1] if rank else centre, allowed)
        temperature *= cooling
    for number in range(state.open):
        refresh(tables, work, number)


@inline
def _step(tables: Tables, work: Work, walk: Walk, seed: int, allowed: float) -> None:
    """Ruin and recreate around `seed`, and keep the result if it adds less than `allowed` to the cost."""
    state = work.state[0]
    missing, touched = _ruin(tables, work, walk, seed)
    _sort(tables, work, work.queue[:missing])
    for number in walk.touched[:touched]:
        allowed += walk.cost[number] - _cost(tables, state, work.routes[number], work.routes[number].duration)
    for service in work.queue[:missing]:
        anchor = cheapest_place(tables, work, service, allowed)
        if anchor == ABSENT:
            allowed = -1.0
            break
        number = work.nodes[anchor].route
        route = work.routes[number]
        cost = _cost(tables, state, route, route.duration) if walk.saved[number, 0] != ABSENT else walk.cost[number]
        touched = _touch(work, walk, number, touched)
        put(work, service, anchor)
        sketch(tables.legs, tables.capacity, tables.shift, work, number)
        allowed += cost - _cost(tables, state, route, route.duration)
    for number in walk.touched[:touched]:
        if allowed >= 0:
            route = work.routes[number]
            duration = exact_duration(
                tables, work, route.key, work.nodes[work.order[number, 0]], work.order[number, 1 : route.size + 1]
            )
            walk.new_cost[number] = _cost(tables, state, route, duration)
            allowed += _cost(tables, state, route, route.duration) - walk.new_cost[number]
    for number in walk.touched[:touched]:
        if allowed >= 0:
            walk.cost[number] = walk.new_cost[number]
        else:
            work.routes[number].size = walk.saved[number, 0]
            for position in range(1, walk.saved[number, 0] + 1):
                work.order[number, position] = walk.saved[number, position]
            sketch(tables.legs, tables.capacity, tables.shift, work, number)
        walk.saved[number, 0] = ABSENT
    if find_empty(work):
        sketch(tables.legs, tables.capacity, tables.shift, work, state.empty)


@inline
def _ruin(tables: Tables, work: Work, walk: Walk, seed: int) -> tuple[int, int]:
    """Move strings near `seed` to the queue, one from each route. Returns how many services, and how many routes."""
    wanted, missing, touched = 2 + below(work.stream, walk.removed - 1), 0, 0
    for rank in range(min(len(work.queue), 4 * walk.removed)):
        node = work.nodes[tables.nearest[seed, rank - 1] if rank else seed]
        if missing >= wanted:
            break
        if walk.saved[node.route, 0] != ABSENT:
            continue
        order, route = work.order[node.route], work.routes[node.route]
        touched = _touch(work, walk, node.route, touched)
        length = 1 + below(work.stream, min(walk.string, route.size))
        first = max(min(node.position - below(work.stream, length), route.size + 1 - length), 1)
        for offset in range(length):
            work.queue[missing + offset] = order[first + offset]
        missing, route.size = missing + length, route.size - length
        for position in range(first, route.size + 1):
            order[position] = order[position + length]
        sketch(tables.legs, tables.capacity, tables.shift, work, node.route)
    return missing, touched


@inline
def _sort(tables: Tables, work: Work, services: Ints) -> None:
    """At random, or the heaviest first, or the farthest first."""
    shuffle(work.stream, services)
    rule, from_depot = uniform(work.stream), tables.gap[len(work.queue)]
    for at in range(1, len(services) if rule < 0.6 else 0):
        while at > 0:
            one, other = services[at - 1], services[at]
            if tables.demand[one] >= tables.demand[other] if rule < 0.4 else from_depot[one] >= from_depot[other]:
                break
            services[at - 1], services[at], at = other, one, at - 1


@inline
def _touch(work: Work, walk: Walk, number: int, touched: int) -> int:
    if walk.saved[number, 0] != ABSENT:
        return touched
    walk.saved[number, 0], walk.touched[touched] = work.routes[number].size, number
    for position in range(1, work.routes[number].size + 1):
        walk.saved[number, position] = work.order[number, position]
    return touched + 1


@inline
def _cost(tables: Tables, state: Record, route: Record, duration: float) -> float:
    excess = state.load_penalty * max(route.overload, 0.0) + state.time_penalty * max(duration - tables.shift, 0.0)
    return float(duration + excess)
