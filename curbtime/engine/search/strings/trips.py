"""Cuts a route into trips: when to visit a tip or a store, and which."""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.strings.costs import link_cost
from curbtime.engine.search.strings.structures import LOAD_SLACK, NONE, Model, Record, Worker, uniform


@inline
def trips_fit(model: Model, worker: Worker, candidate: Record) -> bool:
    """Whether the site visits that the candidate already has are enough."""
    truck = model.trucks[candidate.truck]
    load = truck.initial_load
    for at in range(candidate.first, candidate.last):
        if worker.visits[at].site != NONE:
            load = 0.0
        load += model.services[model.modes[worker.visits[at].mode].service].demand
        if load > truck.capacity + LOAD_SLACK:
            return False
    return bool(load == 0 or not truck.ends_empty or worker.visits[candidate.last].site != NONE)


@inner
def place_sites(model: Model, worker: Worker, candidate: Record, noise: float) -> None:
    """Choose the site visits of least detour, by a shortest path over the gaps with a sliding minimum.

    Gap 0 stands for setting out with no visit; gap k lies before the candidate's kth visit.
    Detours ignore the clock, so `noise` scales them at random to let other choices be timed too.
    """
    truck, gaps, queue = model.trucks[candidate.truck], worker.gaps, worker.queue
    gaps[0].carried, gaps[0].cost, gaps[0].previous, queue[0] = 0.0, 0.0, NONE, 0
    front, back, carried, before = 0, 1, truck.initial_load, truck.depot_mode
    for at in range(candidate.first, candidate.last + 1):
        visit, number = worker.visits[at], at - candidate.first + 1
        gap, detour = gaps[number], np.inf
        direct = link_cost(model, worker, candidate.truck, before, visit.mode)
        for site in range(model.first_site, model.last_site):
            cost = link_cost(model, worker, candidate.truck, before, site) + model.modes[site].pause
            cost = max(cost + link_cost(model, worker, candidate.truck, site, visit.mode) - direct, 1e-9)
            if cost < detour:
                detour, gap.site = cost, site
        while back - front > 1 and carried - gaps[queue[front]].carried > truck.capacity + LOAD_SLACK:
            front += 1
        gap.carried, gap.previous = carried, queue[front]
        gap.cost = gaps[gap.previous].cost + detour * (1 + noise * uniform(worker))
        while back > front and gaps[queue[back - 1]].cost >= gap.cost:
            back -= 1
        queue[back], back, visit.site, before = number, back + 1, NONE, visit.mode
        if at < candidate.last:
            carried += model.services[model.modes[visit.mode].service].demand
    brought_home = 0.0 if truck.ends_empty else truck.capacity + LOAD_SLACK
    while back - front > 1 and carried - gaps[queue[front]].carried > brought_home:
        front += 1
    number = queue[front]
    while number > 0:
        worker.visits[candidate.first + number - 1].site = gaps[number].site
        number = gaps[number].previous
