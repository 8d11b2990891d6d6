"""Times a candidate route, choosing modes, sites and breaks by dynamic programming.

A layer of labels holds the best walk for each mode of one visit and each number of breaks taken.
"""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.strings.structures import NONE, Model, Record, Routes, Worker
from curbtime.engine.travel.arrival import arrival_at
from curbtime.engine.travel.times import leg_arrival

_REACH = 3  # visits on each side of a change whose modes are chosen again


@inner
def decode(model: Model, state: Routes, worker: Worker, candidate: Record, outcome: Record) -> None:
    """Fill in the candidate's outcome and its last label."""
    truck, labels = model.trucks[candidate.truck], worker.labels
    _loosen(model, state, worker, candidate)
    first = worker.tally[0].labels
    origin, last = labels[first], first + 1
    origin.mode, origin.parent, origin.rested = truck.depot_mode, NONE, truck.first_break
    origin.time, origin.burden, origin.price, origin.lateness = truck.start, truck.start, 0.0, 0.0
    for step in range(2 * candidate.first, 2 * candidate.last + 2):
        visit = worker.visits[step >> 1]
        mode = visit.mode if step & 1 else visit.site
        if mode == NONE:
            continue
        low, high = mode, mode + 1
        if visit.loose or not step & 1:
            low, high = model.modes[mode].first, model.modes[mode].last
        end = last
        for choice in range(low, high):
            end = _add_labels(model, state, worker, truck, first, last, end, choice)
        first, last = last, end
    best = first
    for label in range(first + 1, last):
        if labels[label].burden < labels[best].burden:
            best = label
    worker.tally[0].labels, candidate.label = last, best
    outcome.duration, outcome.price = labels[best].time - truck.start, labels[best].price
    outcome.lateness = labels[best].lateness
    _weigh(model, worker, candidate, outcome)


@inline
def _loosen(model: Model, state: Routes, worker: Worker, candidate: Record) -> None:
    before, until = model.trucks[candidate.truck].depot_mode, NONE
    for at in range(candidate.first, candidate.last + 1):
        visit = worker.visits[at]
        service = model.modes[visit.mode].service
        same = service != NONE and state.nodes[service].settled == visit.mode and visit.site == NONE
        if not same or state.nodes[service].came_from != before:
            for earlier in range(max(at - _REACH, candidate.first), at):
                worker.visits[earlier].loose = True
            until = at + _REACH
        visit.loose, before = at < until, visit.mode


@inline
def _add_labels(
    model: Model, state: Routes, worker: Worker, truck: Record, first: int, last: int, end: int, mode: int
) -> int:
    """Extend the labels `first` to `last - 1` to one mode, appending at `end`. Returns the new end.

    A break is tried only before a step that would run into its window: any sooner just means waiting.
    """
    facts, labels, own = model.modes[mode], worker.labels, end
    deadline = model.services[facts.service].deadline if facts.service != NONE else np.inf
    for parent in range(first, last):
        walk = labels[parent]
        source = model.modes[walk.mode].exit + truck.vertex_offset
        ready, rested, lateness = walk.time, walk.rested, walk.lateness
        while True:
            time, price = leg_arrival(model.travel, worker.legs, source, facts.entry + truck.vertex_offset, ready)
            if facts.function == NONE:
                time += facts.pause
            else:
                time = arrival_at(model.travel.functions, facts.function, time)
            if rested == truck.last_break or time <= model.breaks[rested].latest:
                late, at = lateness + max(time - deadline, 0.0), own
                burden = time + walk.price + price + state.weights[0].lateness * late
                while at < end and labels[at].rested != rested:
                    at += 1
                if at == end or burden < labels[at].burden:
                    label, end = labels[at], max(end, at + 1)
                    label.mode, label.parent, label.rested = mode, parent, rested
                    label.time, label.price, label.lateness, label.burden = time, walk.price + price, late, burden
            if rested == truck.last_break or time <= model.breaks[rested].earliest:
                break
            rest = model.breaks[rested]
            lateness += max(ready - rest.latest, 0.0)
            ready, rested = max(ready, rest.earliest) + rest.duration, rested + 1
    return end


@inline
def _weigh(model: Model, worker: Worker, candidate: Record, outcome: Record) -> None:
    """Add up loads, and how far the services lie from their middle."""
    truck = model.trucks[candidate.truck]
    total, load, overload, trips = truck.initial_load, truck.initial_load, 0.0, 1
    x, y, squares = 0.0, 0.0, 0.0
    for at in range(candidate.first, candidate.last):
        if worker.visits[at].site != NONE:
            overload, load, trips = overload + max(load - truck.capacity, 0.0), 0.0, trips + 1
        service = model.services[model.modes[worker.visits[at].mode].service]
        total, load = total + service.demand, load + service.demand
        x, y, squares = x + service.x, y + service.y, squares + service.x**2 + service.y**2
    size = candidate.last - candidate.first
    outcome.size, outcome.trips, outcome.load = size, trips, total
    outcome.overload = overload + max(load - truck.capacity, 0.0)
    outcome.x, outcome.y = x / max(size, 1), y / max(size, 1)
    outcome.spread = squares - x * outcome.x - y * outcome.y
