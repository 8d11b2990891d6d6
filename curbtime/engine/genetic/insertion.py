"""Loads a plan, and puts each service that it lacks where that costs least."""

import numpy as np

from curbtime.engine.arrays import Ints32
from curbtime.engine.compiled import inner
from curbtime.engine.genetic.chance import shuffle
from curbtime.engine.genetic.routes import ABSENT, Work, delay_via, find_empty, lay_out, load_cost, refresh, time_cost
from curbtime.engine.genetic.tables import Tables


@inner
def complete(tables: Tables, work: Work, tour: Ints32) -> None:
    lay_out(work, tour)
    state, nodes, missing = work.state[0], work.nodes, 0
    for number in range(state.open):
        refresh(tables, work, number)
    for service in range(len(work.queue)):
        if nodes[service].route == ABSENT:
            work.queue[missing] = service
            missing += 1
    shuffle(work.stream, work.queue[:missing])
    for service in work.queue[:missing]:
        node, least, anchor = nodes[service], np.inf, nodes[work.order[0, 0]]
        for number in range(state.open):
            route = work.routes[number]
            overload = load_cost(state, route, node.demand)
            if overload >= least:
                continue
            for position in range(route.size + 1):
                left = nodes[work.order[number, position]]
                cost = overload + time_cost(state, route, delay_via(tables.legs, left, node, nodes[left.after]))
                if cost < least:
                    least, anchor = cost, left
        order, route = work.order[anchor.route], work.routes[anchor.route]
        for position in range(route.size, anchor.position, -1):
            order[position + 1] = order[position]
        order[anchor.position + 1] = service
        route.size += 1
        refresh(tables, work, anchor.route)
        if find_empty(work):
            refresh(tables, work, state.empty)
