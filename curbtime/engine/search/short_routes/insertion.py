"""Loads a plan, and puts each service that it lacks where that costs least."""

import numpy as np

from curbtime.arrays import Ints32
from curbtime.engine.compiled import inline, inner
from curbtime.engine.rng import shuffle
from curbtime.engine.search.short_routes.routes import (
    ABSENT,
    Work,
    delay_via,
    find_empty,
    lay_out,
    load_cost,
    refresh,
    sketch,
    time_cost,
)
from curbtime.engine.search.short_routes.tables import Tables


@inline
def complete(tables: Tables, work: Work, tour: Ints32) -> None:
    lay_out(work, tour)
    state, missing = work.state[0], 0
    for number in range(state.open):
        refresh(tables, work, number)
    for service in range(len(work.queue)):
        if work.nodes[service].route == ABSENT:
            work.queue[missing] = service
            missing += 1
    shuffle(work.stream, work.queue[:missing])
    for service in work.queue[:missing]:
        anchor = cheapest_place(tables, work, service, np.inf)
        put(work, service, anchor)
        sketch(tables.legs, tables.capacity, tables.shift, work, work.nodes[anchor].route)
        if find_empty(work):
            refresh(tables, work, state.empty)
    for number in range(state.open):
        refresh(tables, work, number)


@inner
def cheapest_place(tables: Tables, work: Work, service: int, least: float) -> int:
    """The node that the service had best follow, or ABSENT if every place seems to cost `least` or more."""
    state, nodes, gap, anchor = work.state[0], work.nodes, tables.gap[service], ABSENT
    node, near = nodes[service], 0
    while near < tables.neighbours - 1 and nodes[tables.nearest[service, near]].route == ABSENT:
        near += 1
    begin = max(nodes[tables.nearest[service, near]].route, 0) if tables.neighbours else 0
    for turn in range(state.open):  # a neighbour's route comes first, since a good place rules out many others
        number = begin + turn - (state.open if begin + turn >= state.open else 0)
        route, order = work.routes[number], work.order[number]
        overload = load_cost(state, route, node.demand)
        if overload + tables.least_work[service] >= least:
            continue
        behind = gap[len(work.queue)]
        for position in range(route.size + 1):
            ahead = nodes[order[position + 1]]
            detour, behind = behind + gap[ahead.place] - ahead.deadhead, gap[ahead.place]
            if overload + tables.least_work[service] + detour < least:
                cost = overload + time_cost(state, route, delay_via(tables.legs, nodes[order[position]], node, ahead))
                if cost < least:
                    least, anchor = cost, order[position]
        state.steps += route.size // 4
    return anchor


@inline
def put(work: Work, service: int, anchor: int) -> None:
    """Write a service into `order` after a node."""
    left = work.nodes[anchor]
    order, route = work.order[left.route], work.routes[left.route]
    for position in range(route.size, left.position, -1):
        order[position + 1] = order[position]
    order[left.position + 1] = service
    route.size += 1
