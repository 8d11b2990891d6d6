"""Moves on a route as a whole: its modes, its visits to sites, its breaks and departure, its trips and its truck."""

from curbtime.engine.compiled import inline, outlined
from curbtime.engine.rng import below, uniform
from curbtime.engine.search.strings.candidates import append, begin, finish, vary_timing
from curbtime.engine.search.strings.structures import Model, Routes, Worker, end_node, is_mine
from curbtime.engine.search.strings.timing import choose_modes

MODES, SITES, TIMING, ONE_SITE, ONE_MODE, TRIPS, TRUCK = range(7)
KEEPING_ORDER, KINDS = 5, 7  # how many of them leave the order of services as it is, and all
_MOST_STRETCH = 0.3  # of capacity, to save a trip


@outlined
def retune(model: Model, state: Routes, worker: Worker, seed: int, kind: int) -> None:
    """Propose a move of that kind on the seed's route, if it has any."""
    truck, sites, random = state.nodes[seed].truck, model.last_site - model.first_site, worker.random
    if kind in (TRIPS, TRUCK):
        if kind == TRUCK or sites:
            _trade(model, state, worker, seed, kind)
        return
    if (kind in (SITES, ONE_SITE) and not sites) or (
        kind in (MODES, ONE_MODE) and model.first_site == len(model.services)
    ):
        return
    if kind == TIMING and model.trucks[truck].leeway <= 0 and not state.patience.shape[1]:
        return
    begin(state, worker, truck)
    append(model, state, worker, truck, 0, len(state.nodes), False)
    finish(model, worker)
    candidate = worker.candidates[0]
    if kind == MODES:
        choose_modes(model, worker, candidate)
    elif kind == SITES:
        candidate.stretch = 1 + _MOST_STRETCH * max(2 * uniform(random) - 1, 0.0) ** 3
    elif kind == TIMING:
        vary_timing(model, worker, 0)
    elif kind == ONE_MODE:
        service = model.services[seed]
        worker.visits[state.nodes[seed].rank - 1].mode = service.first + below(random, service.last - service.first)
    else:
        _edit_site(model, state, worker, seed)


@inline
def _edit_site(model: Model, state: Routes, worker: Worker, seed: int) -> None:
    """Drop the visit that ends the seed's trip, or add one near it or after the seed, or both."""
    candidate, visits, random = worker.candidates[0], worker.visits, worker.random
    ending = state.nodes[state.nodes[seed].trip]
    at, choice = ending.rank - 1, uniform(random)
    if choice < 0.8 and at < candidate.last:
        for later in range(at, candidate.last):
            visits[later].mode = visits[later + 1].mode
        candidate.last -= 1
    if choice > 0.1:
        at = state.nodes[seed].rank if uniform(random) < 0.3 else at + int(12 * (2 * uniform(random) - 1) ** 3)
        at = min(max(at, 0), candidate.last)
        for later in range(candidate.last, at - 1, -1):
            visits[later + 1].mode = visits[later].mode
        visits[at].mode = model.first_site + below(random, model.last_site - model.first_site)
        candidate.last += 1
    worker.tally[0].visits = candidate.last + 1


@inline
def _trade(model: Model, state: Routes, worker: Worker, seed: int, kind: int) -> None:
    """Swap the seed's trip with another, or hand it over; or give its route, or the rest of it, to another truck."""
    nodes, random, home = state.nodes, worker.random, state.nodes[seed].truck
    if kind == TRIPS:
        other = worker.seeds[below(random, len(worker.seeds))]
        if not is_mine(state, worker, other) or nodes[other].trip == nodes[seed].trip:
            return
        away, given, taken = nodes[other].truck, _trip_of(model, state, seed), _trip_of(model, state, other)
        if uniform(random) < 0.3:
            taken = (taken[0], taken[0] - 1)
    else:
        away = worker.trucks[below(random, len(worker.trucks))]
        alike = model.trucks[home].type == model.trucks[away].type and not model.stable
        if home == away or (alike and state.outcomes[away].size > 0):
            return
        whole = not alike and uniform(random) < 0.7
        given = (1 if whole else nodes[seed].rank + 1, nodes[end_node(model, home)].rank - 1)
        taken = (1, nodes[end_node(model, away)].rank - 1)
    if home == away and given[0] > taken[0]:
        given, taken = taken, given
    begin(state, worker, home)
    append(model, state, worker, home, 0, given[0] - 1, False)
    append(model, state, worker, away, taken[0], taken[1], False)
    append(model, state, worker, home, given[1] + 1, taken[0] - 1 if home == away else len(nodes), False)
    if home != away:
        finish(model, worker)
        begin(state, worker, away)
        append(model, state, worker, away, 0, taken[0] - 1, False)
    append(model, state, worker, home, given[0], given[1], False)
    append(model, state, worker, away, taken[1] + 1, len(nodes), False)
    finish(model, worker)


@inline
def _trip_of(model: Model, state: Routes, service: int) -> tuple[int, int]:
    """The ranks of the first and the last visit of a service's trip, its site included."""
    nodes, truck = state.nodes, state.nodes[service].truck
    before = state.order[truck, 0]
    while nodes[before].trip != nodes[service].trip:
        before = nodes[before].trip
    return nodes[before].rank + 1, min(nodes[nodes[service].trip].rank + 0, nodes[end_node(model, truck)].rank - 1)
