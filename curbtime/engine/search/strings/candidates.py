"""Candidate routes: written by a move, timed in full, and adopted only if that timing is good enough."""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.strings.costs import estimate, link_cost, outcome_cost
from curbtime.engine.search.strings.decoder import decode
from curbtime.engine.search.strings.structures import (
    NONE,
    Model,
    Record,
    Routes,
    Worker,
    end_node,
    site_before,
    start_node,
    uniform,
)
from curbtime.engine.search.strings.trips import place_sites, trips_fit

_RESITE_SHARE = 0.3
_SITE_NOISE = 4.0


@inline
def begin(worker: Worker, truck: int) -> None:
    tally = worker.tally[0]
    worker.candidates[tally.candidates].truck, worker.candidates[tally.candidates].first = truck, tally.visits
    worker.visits[tally.visits].site = NONE


@inline
def append(model: Model, state: Routes, worker: Worker, after: int, last: int, backwards: bool) -> None:
    """Add the nodes that follow `after`, up to and including `last`."""
    tally, node = worker.tally[0], last if backwards else after
    while node != (after if backwards else last):
        if backwards:
            mode, node = model.modes[state.nodes[node].mode].opposite, state.nodes[node].previous
        else:
            node = state.nodes[node].next
            mode = state.nodes[node].mode
        if model.modes[mode].service == NONE:
            worker.visits[tally.visits].site = mode
        else:
            worker.visits[tally.visits].mode = mode
            tally.visits += 1
            worker.visits[tally.visits].site = NONE


@inline
def finish(model: Model, state: Routes, worker: Worker, after: int) -> None:
    """Close the candidate with the rest of its truck's route, from the node that follows `after`."""
    tally = worker.tally[0]
    candidate = worker.candidates[tally.candidates]
    append(model, state, worker, after, state.nodes[end_node(model, candidate.truck)].previous, False)
    worker.visits[tally.visits].mode, candidate.last = model.trucks[candidate.truck].depot_mode, tally.visits
    tally.visits += 1
    tally.candidates += 1


@inner
def propose_unchanged(model: Model, state: Routes, worker: Worker, truck: int) -> None:
    """Make a candidate of a truck's list as it stands."""
    begin(worker, truck)
    finish(model, state, worker, start_node(model, truck))


@inner
def judge(model: Model, state: Routes, worker: Worker, threshold: float) -> bool:
    """Adopt all the candidates if they raise the cost by less than `threshold`, and clear them."""
    tally, change, opened, legal, forced = worker.tally[0], 0.0, 0, True, threshold == np.inf
    for index in range(tally.candidates):
        candidate, outcome = worker.candidates[index], worker.outcomes[index]
        truck = model.trucks[candidate.truck]
        if model.last_site > model.first_site:
            again = not forced and uniform(worker) < _RESITE_SHARE
            if again or not trips_fit(model, worker, candidate):
                noisy = not forced and uniform(worker) < model.doubt
                place_sites(model, worker, candidate, _SITE_NOISE * noisy)
        decode(model, state, worker, candidate, outcome)
        change += outcome_cost(truck, state.weights[0], outcome) - state.routes[candidate.truck].cost
        opened += (outcome.size > 0) - (state.outcomes[candidate.truck].size > 0)
        legal = legal and _may_serve(model, worker, candidate)
    accepted = forced or (legal and change < threshold and opened <= max(tally.spare_trucks, 0))
    if accepted:
        for index in range(tally.candidates):
            _adopt(model, state, worker, worker.candidates[index], worker.outcomes[index])
        tally.spare_trucks -= opened
    tally.candidates, tally.visits, tally.labels = 0, 0, 0
    return bool(accepted)


@inline
def reprice(model: Model, state: Routes, truck: int) -> None:
    """Derive a route's cost, and the starting point of trials, from its outcome."""
    route, outcome = state.routes[truck], state.outcomes[truck]
    route.cost = outcome_cost(model.trucks[truck], state.weights[0], outcome)
    route.trial_size, route.trial_duration, route.trial_load = outcome.size, outcome.duration, outcome.load
    idle = outcome.size == 0 and not model.trucks[truck].under_way
    route.trial_cost = 0.0 if idle else estimate(model, state, truck, outcome.duration, outcome.load)
    route.touched, route.changed = False, False


@inline
def _may_serve(model: Model, worker: Worker, candidate: Record) -> bool:
    kind, legal = model.trucks[candidate.truck].type, True
    for at in range(candidate.first, candidate.last if len(model.allowed) > 1 else 0):
        legal = legal and model.allowed[kind, model.modes[worker.visits[at].mode].service]
    return legal


@inline
def _adopt(model: Model, state: Routes, worker: Worker, candidate: Record, outcome: Record) -> None:
    """Relink the route along its labels, from the end back, and then add it up from the start."""
    truck, nodes = candidate.truck, state.nodes
    number, label, following = end_node(model, truck), worker.labels[candidate.label], NONE
    late = 0
    while True:
        node = nodes[number]
        node.mode, node.truck, node.leave, node.next = label.mode, truck, label.time, following
        node.late_after = late
        if label.parent == NONE:
            break
        late += label.lateness > worker.labels[label.parent].lateness
        node.rests, label, following = (
            label.rested - worker.labels[label.parent].rested,
            worker.labels[label.parent],
            number,
        )
        if label.parent == NONE:
            number = start_node(model, truck)
        else:
            service = model.modes[label.mode].service
            number = service if service != NONE else site_before(model, number)
        node.previous = number
    node.rank, node.one_way, node.elapsed, node.carried = 0, 0, 0.0, 0.0
    served = node.mode
    while node.next != NONE:
        before, node = node, nodes[node.next]
        mode = model.modes[node.mode]
        before.gap = link_cost(model, worker, truck, before.mode, node.mode)
        node.rank, node.one_way = before.rank + 1, before.one_way + (mode.opposite == NONE)
        node.elapsed, node.carried = before.elapsed + before.gap + mode.typical, before.carried
        if mode.service != NONE:
            node.carried += model.services[mode.service].demand
            node.settled, node.came_from, served = node.mode, served, node.mode
    state.outcomes[truck] = outcome
    reprice(model, state, truck)
