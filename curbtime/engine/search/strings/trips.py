"""A candidate route's load: what it carries, and when it visits which tip or store."""

import numpy as np

from curbtime.engine.compiled import inline, outlined
from curbtime.engine.rng import below, uniform
from curbtime.engine.search.strings.costs import excess, link_cost, link_cost_into
from curbtime.engine.search.strings.structures import (
    LOAD_SLACK,
    NONE,
    Model,
    Record,
    Routes,
    Worker,
    end_node,
    site_node,
)
from curbtime.engine.travel.times import FIRST_SLOT, leg_row, slot_at


@inline
def weigh(model: Model, worker: Worker, candidate: Record, outcome: Record) -> bool:
    """Drop needless site visits, name the nodes and add up the loads. Returns whether it still has to unload."""
    loads, aboard, kind = model.loads, worker.aboard, model.trucks[candidate.truck].type
    parts, kept, trips, overload, fees = len(aboard), candidate.first, 0, 0.0, 0.0
    for part in range(parts):
        aboard[part] = loads.initial[kind, part]
    first_part = aboard[0]  # in a register, since most loads have no other
    for at in range(candidate.first, candidate.last):
        mode = worker.visits[at].mode
        node = model.modes[mode].service
        if node != NONE:
            first_part += loads.demand[node, 0]
            for part in range(1, parts):
                aboard[part] += loads.demand[node, part]
        else:
            site, aboard[0], emptied = mode - model.first_site, first_part, 0.0
            for part in range(parts if trips < model.most_trips else 0):
                if loads.empties[site, part]:
                    overload += excess(loads.capacity[kind, part] - aboard[part])
                    fees, emptied, aboard[part] = fees + loads.fee[site, part] * aboard[part], emptied + aboard[part], 0
            if emptied == 0:
                continue
            node, trips, first_part = site_node(model, candidate.truck, trips), trips + 1, aboard[0]
        worker.visits[kept].mode, worker.visits[kept].node = mode, node
        kept += 1
    worker.visits[kept].mode = model.trucks[candidate.truck].depot_mode
    worker.visits[kept].node, candidate.last, aboard[0] = end_node(model, candidate.truck), kept, first_part
    loaded = False
    for part in range(parts):
        overload += excess(loads.home[kind, part] - aboard[part])
        loaded = loaded or (loads.home[kind, part] == 0 and aboard[part] > 0)
    outcome.size, outcome.trips, outcome.overload, outcome.fees = kept - candidate.first - trips, trips, overload, fees
    return loaded


@outlined
def place_sites(model: Model, state: Routes, worker: Worker, candidate: Record, noise: float) -> None:
    """Choose the site visits afresh, for one kind of site after another until each part of the load has its own."""
    loads, sites, kept = model.loads, model.last_site - model.first_site, candidate.first
    for at in range(candidate.first, candidate.last + 1):
        if not model.first_site <= worker.visits[at].mode < model.last_site:
            worker.visits[kept].mode = worker.visits[at].mode
            kept += 1
    candidate.last, done, turn = kept - 1, 0, below(worker.random, sites)
    for index in range(sites):
        parts = 0
        for part in range(len(worker.aboard)):
            parts |= int(loads.empties[(turn + index) % sites, part]) << part
        if parts & ~done:
            _cut_trips(model, state, worker, candidate, parts & ~done, noise)
            done |= parts


@inline
def _cut_trips(model: Model, state: Routes, worker: Worker, candidate: Record, parts: int, noise: float) -> None:
    """The visits of least detour for some parts of the load, by a shortest path over the gaps with a sliding minimum.

    Gap 0 stands for setting out with no visit; gap k lies before the candidate's kth visit. The clock is only
    estimated, so `noise` scales the detours at random to let other choices be timed too.
    """
    truck, loads, gaps, queue = model.trucks[candidate.truck], model.loads, worker.gaps, worker.queue
    gathered, count = worker.gathered, candidate.last - candidate.first + 1
    for part in range(len(worker.aboard)):
        gathered[0, part], gathered[1, part] = 0.0, loads.initial[truck.type, part]
    gaps[0].cost, gaps[0].previous, queue[0] = 0.0, NONE, 0
    front, back, before, time = 0, 1, truck.depot_mode, truck.start + candidate.delay
    has_hours = False
    for site in range(model.first_site, model.last_site):
        has_hours = has_hours or model.modes[site].opens > time or model.modes[site].closes < np.inf
    for number in range(1, count + 1):
        mode, gap, slot = (
            worker.visits[candidate.first + number - 1].mode,
            gaps[number],
            slot_at(model.travel.slots, time)[0],
        )
        while back - front > 1 and not _fits(model, worker, candidate, parts, queue[front], number, False):
            front += 1
        direct, detour = link_cost(model, worker, candidate.truck, before, mode, slot), np.inf
        for site in range(model.first_site, model.last_site):
            cost, pause = 0.0, model.durations[0, site, 0]
            for part in range(len(worker.aboard)):
                if parts >> part & 1:
                    load = gathered[number, part] - gathered[queue[front], part]
                    cost += loads.fee[site - model.first_site, part] * load
                    cost += 0.0 if loads.empties[site - model.first_site, part] else np.inf
            there = link_cost_into(model, worker, candidate.truck, before, site, slot)
            arrival = time + there + gaps[queue[front]].cost
            cost += max(model.modes[site].opens - arrival, 0.0)
            cost += state.weights[0].lateness * max(arrival + pause - model.modes[site].closes, 0.0)
            cost += there + pause + link_cost(model, worker, candidate.truck, site, mode, slot) - direct
            cost = max(cost, 1e-9) * (1 + noise * uniform(worker.random))
            if cost < detour:
                detour, gap.site = cost, site
        gap.previous, gap.cost = queue[front], gaps[queue[front]].cost + detour
        while back > front and gaps[queue[back - 1]].cost >= gap.cost:
            back -= 1
        if has_hours:  # a leg's prices would put the clock hours ahead
            source, target = model.modes[before].exit, model.modes[mode].entry
            row = leg_row(model.travel, worker.legs, source + truck.vertex_offset, target + truck.vertex_offset)
            direct = float(worker.legs.legs[row, FIRST_SLOT + slot])
        queue[back], back, before = number, back + 1, mode
        time = max(time + direct, model.modes[mode].opens) + model.durations[truck.profile, mode, slot]
        service = model.modes[mode].service
        for part in range(len(worker.aboard)):
            gathered[number + 1, part] = gathered[number, part] + (
                loads.demand[service, part] if service != NONE else 0
            )
    while back - front > 1 and not _fits(model, worker, candidate, parts, queue[front], count, True):
        front += 1
    _insert_sites(worker, candidate, queue[front])


@inline
def _fits(model: Model, worker: Worker, candidate: Record, parts: int, since: int, until: int, home: bool) -> bool:
    limits, kind, fits = model.loads.home if home else model.loads.capacity, model.trucks[candidate.truck].type, True
    for part in range(len(worker.aboard)):
        load = worker.gathered[until, part] - worker.gathered[since, part]
        fits = fits and not (parts >> part & 1 and load > limits[kind, part] * candidate.stretch + LOAD_SLACK)
    return fits


@inline
def _insert_sites(worker: Worker, candidate: Record, last_gap: int) -> None:
    """Write the candidate again after all the others, with a site in `last_gap` and in the gaps that lead to it."""
    tally, count, gap = worker.tally[0], candidate.last - candidate.first + 1, last_gap
    end = tally.visits + count
    while gap > 0:
        end, gap = end + 1, worker.gaps[gap].previous
    at, gap = end, last_gap
    for number in range(count, 0, -1):
        at -= 1
        worker.visits[at].mode = worker.visits[candidate.first + number - 1].mode
        if number == gap:
            at -= 1
            worker.visits[at].mode, gap = worker.gaps[gap].site, worker.gaps[gap].previous
    candidate.first, candidate.last, tally.visits = at, end - 1, end
