"""Candidate routes: written by a move, timed in full, and adopted only if that timing is good enough."""

import numpy as np

from curbtime.engine.compiled import inline, outlined
from curbtime.engine.rng import uniform
from curbtime.engine.search.strings.costs import TOTAL_SHARE, estimate, kerbs_cost, link_cost, load_cost, penalised_cost
from curbtime.engine.search.strings.structures import (
    NONE,
    Model,
    Record,
    Routes,
    Worker,
    end_node,
    new_stamp,
    site_node,
    start_node,
)
from curbtime.engine.search.strings.timing import time_route
from curbtime.engine.search.strings.trips import place_sites, weigh
from curbtime.engine.travel.times import slot_at

_RESITE_SHARE = 0.1  # of the candidates that overload a trip a little
_SITE_NOISE = 4.0


@inline
def begin(state: Routes, worker: Worker, truck: int) -> None:
    tally = worker.tally[0]
    candidate = worker.candidates[tally.candidates]
    candidate.truck, candidate.first, candidate.delay = truck, tally.visits, state.routes[truck].delay
    candidate.stretch = 0.0
    for rest in range(state.patience.shape[1]):
        worker.patience[tally.candidates, rest] = state.patience[truck, rest]


@inline
def append(model: Model, state: Routes, worker: Worker, truck: int, first: int, last: int, backwards: bool) -> None:
    """Add a truck's visits of these ranks, both included, but not its start or its end."""
    order, at = state.order[truck], worker.tally[0].visits
    first, last = max(first, 1), min(last, state.nodes[end_node(model, truck)].rank - 1)
    if backwards:
        for rank in range(last, first - 1, -1):
            worker.visits[at].mode = model.modes[state.nodes[order[rank]].mode].opposite
            at += 1
    else:
        for rank in range(first, last + 1):
            worker.visits[at].mode = state.nodes[order[rank]].mode
            at += 1
    worker.tally[0].visits = at


@inline
def finish(model: Model, worker: Worker) -> None:
    tally = worker.tally[0]
    candidate = worker.candidates[tally.candidates]
    worker.visits[tally.visits].mode, candidate.last = model.trucks[candidate.truck].depot_mode, tally.visits
    tally.visits += 1
    tally.candidates += 1


@inline
def propose_list(model: Model, state: Routes, worker: Worker, truck: int) -> None:
    """Make a candidate of a truck's linked list as it stands."""
    begin(state, worker, truck)
    node, end, at = state.nodes[start_node(model, truck)].next, end_node(model, truck), worker.tally[0].visits
    while node != end:
        worker.visits[at].mode, node, at = state.nodes[node].mode, state.nodes[node].next, at + 1
    worker.tally[0].visits = at
    finish(model, worker)


@outlined
def judge(model: Model, state: Routes, worker: Worker, threshold: float) -> bool:
    """Adopt all the candidates if they raise the cost by less than `threshold`, and clear them."""
    tally, weights, forced = worker.tally[0], state.weights[0], threshold == np.inf
    change, opened, added_trips, legal = 0.0, 0, 0, True
    for index in range(tally.candidates):
        candidate, outcome = worker.candidates[index], worker.outcomes[index]
        truck, present = model.trucks[candidate.truck], state.outcomes[candidate.truck]
        if not forced and uniform(worker.random) < model.forced_timing_rate / 2:
            vary_timing(model, worker, index)
        for attempt in range(2):
            loaded = weigh(model, worker, candidate, outcome)
            if attempt or model.last_site == model.first_site:
                break
            worse = load_cost(weights, outcome.overload) - load_cost(weights, present.overload)
            mend = worse > 0 and (worse > model.trip_time / 2 or uniform(worker.random) < _RESITE_SHARE)
            if not (candidate.stretch or loaded or (mend and not weights.trips_fixed)):
                break
            candidate.stretch = candidate.stretch or 1.0
            noisy = not forced and uniform(worker.random) < model.forced_timing_rate
            place_sites(model, state, worker, candidate, _SITE_NOISE * noisy)
        time_route(model, state, worker, index)
        _appraise(model, state, worker, candidate, outcome)
        change += penalised_cost(truck, weights, outcome) - state.routes[candidate.truck].cost
        opened, added_trips = (
            opened + (outcome.size > 0) - (present.size > 0),
            added_trips + outcome.trips - present.trips,
        )
        for at in range(candidate.first, candidate.last if len(model.allowed) > 1 else 0):
            service = worker.visits[at].node
            legal = legal and (service >= len(model.services) or model.allowed[truck.type, service])
    legal = legal and opened <= max(tally.spare_trucks, 0) and not (weights.trips_fixed and added_trips > 0)
    accepted = forced or (legal and change < threshold)
    if accepted:
        for index in range(tally.candidates):
            _adopt(model, state, worker, index)
        tally.spare_trucks -= opened
    tally.candidates, tally.visits = 0, 0
    return bool(accepted)


@inline
def vary_timing(model: Model, worker: Worker, index: int) -> None:
    """Draw a candidate's departure, or when it takes its breaks, afresh. The extremes are often the best."""
    leeway = model.trucks[worker.candidates[index].truck].leeway
    if leeway > 0 and uniform(worker.random) < 0.6:
        worker.candidates[index].delay = leeway * min(max(1.8 * uniform(worker.random) - 0.6, 0.0), 1.0)
        return
    for rest in range(worker.patience.shape[1]):
        if rest == 0 or uniform(worker.random) < 0.5:
            worker.patience[index, rest] = min(max(1.4 * uniform(worker.random) - 0.1, 0.0), 1.0)


@inline
def reprice(model: Model, state: Routes, truck: int) -> None:
    """Derive a route's cost, and the starting point of trials, from its outcome."""
    route, outcome, limits, weights = state.routes[truck], state.outcomes[truck], model.trucks[truck], state.weights[0]
    route.cost = penalised_cost(limits, weights, outcome)
    route.trial_size, route.trial_duration, route.trial_overload = outcome.size, outcome.duration, outcome.overload
    route.pace = outcome.distance / outcome.duration if outcome.duration > 0 else 0.0
    route.slope = (limits.time_rate + limits.distance_rate * route.pace) * (TOTAL_SHARE if weights.longest else 1.0)
    route.slope *= 0.0 if outcome.waited > 0 else 0.3 if weights.balance > 0 else 1.0
    idle = outcome.size == 0 and not limits.under_way
    route.trial_cost = 0.0 if idle else estimate(model, state, truck, outcome.duration, outcome.overload)
    route.touched, route.changed, route.tail_loaded = False, False, False


@inline
def _appraise(model: Model, state: Routes, worker: Worker, candidate: Record, outcome: Record) -> None:
    """Add up how far the services lie from their middle, and the prices of untidiness and of change."""
    x = y = squares = price = 0.0
    prices, stamp, count = model.prices[0], new_stamp(worker), len(model.services)
    before, disturbed = NONE, outcome.size != model.trucks[candidate.truck].earlier_size
    for at in range(candidate.first, candidate.last):
        visit = worker.visits[at]
        if model.tidy:
            for place in range(state.legs[visit.node].passed):
                worker.seen_link[state.leg_passed[visit.node, place]] = stamp
        if visit.node >= count:
            continue
        service = model.services[visit.node]
        x, y, squares = x + service.x, y + service.y, squares + (service.x**2 + service.y**2)
        if model.tidy:
            link = model.modes[visit.mode].link
            if link != NONE and worker.seen_link[link] == stamp:
                price += prices.passed * service.weight
            if service.partner == NONE:
                pass
            elif worker.seen[service.partner] == stamp:
                price += kerbs_cost(model, visit.node, visit.leave - worker.served_at[service.partner])
                price -= prices.apart * service.weight / 2
            else:  # the other half is its partner's to pay, on the other truck
                worker.seen[visit.node], worker.served_at[visit.node] = stamp, visit.leave
                price += prices.apart * service.weight / 2
        if model.stable:
            price += prices.moved * (service.home != NONE and service.home != candidate.truck)
            disturbed = disturbed or service.home != candidate.truck or service.follows != before
            before = visit.node
    if model.stable and model.trucks[candidate.truck].earlier_size != NONE and disturbed:
        price += prices.disturbed
    outcome.price += price
    outcome.x, outcome.y = x / max(outcome.size, 1), y / max(outcome.size, 1)
    outcome.spread = squares - x * outcome.x - y * outcome.y


@inline
def _adopt(model: Model, state: Routes, worker: Worker, index: int) -> None:
    """Relink the route, and add up what its moves need to know."""
    candidate, outcome = worker.candidates[index], worker.outcomes[index]
    truck, nodes, count = candidate.truck, state.nodes, len(model.services)
    durations, order = model.durations[model.trucks[truck].profile], state.order[truck]
    previous, trip = start_node(model, truck), 0
    before = nodes[previous]
    before.leave = model.trucks[truck].start + candidate.delay
    before.slot, order[0] = slot_at(model.travel.slots, before.leave)[0], previous
    before.trip = site_node(model, truck, 0) if outcome.trips else end_node(model, truck)
    for at in range(candidate.first, candidate.last + 1):
        visit = worker.visits[at]
        number = visit.node
        node, leg = nodes[number], state.legs[number]
        if leg.layer != model.travel.layer[before.slot]:
            leg.layer = model.travel.layer[before.slot]
            leg.cost = link_cost(model, worker, truck, before.mode, visit.mode, before.slot)
        before.next, before.gap, order[before.rank + 1] = number, leg.cost, number
        node.previous, node.mode, node.truck, node.rank = previous, visit.mode, truck, before.rank + 1
        node.leave, node.slot, node.rests, node.trip = visit.leave, visit.slot, visit.rests, before.trip
        node.served, node.one_way = before.served, before.one_way + (model.modes[visit.mode].opposite == NONE)
        node.reached = before.elapsed + leg.cost
        node.elapsed = node.reached + durations[visit.mode, before.slot]
        if number < count:
            node.served += 1
            for part in range(state.carried.shape[1]):
                state.carried[number, part] = state.carried[previous, part] + model.loads.demand[number, part]
        else:
            trip += 1
            node.trip = site_node(model, truck, trip) if trip < outcome.trips else end_node(model, truck)
            for part in range(state.carried.shape[1]):
                state.carried[number, part] = state.carried[previous, part]
        for place in range(leg.passed):
            state.passer[state.leg_passed[number, place], 0] = number
            state.passer[state.leg_passed[number, place], 1] = leg.key
        before, previous = node, number
    _find_room(model, state, truck, outcome.trips)
    if model.feels_hour:
        _sum_slots(model, state, truck)
    if model.has_windows:
        _find_slack(state, worker, candidate)
    if model.tidy:
        _find_partners(model, state, worker, candidate)
    for rest in range(state.patience.shape[1]):
        state.patience[truck, rest] = worker.patience[index, rest]
    state.outcomes[truck], state.routes[truck].delay = outcome, candidate.delay
    reprice(model, state, truck)


@inline
def _find_room(model: Model, state: Routes, truck: int, trips: int) -> None:
    loads, kind, count = model.loads, model.trucks[truck].type, len(model.services)
    for part in range(state.carried.shape[1]):
        base, since = -loads.initial[kind, part], 0
        for trip in range(trips + 1):
            node = site_node(model, truck, trip) if trip < trips else end_node(model, truck)
            if trip == trips or loads.empties[state.nodes[node].mode - model.first_site, part]:
                room = loads.capacity[kind, part] - (state.carried[node, part] - base)
                state.room[node - count, part] = room
                for earlier in range(since, trip):
                    state.room[site_node(model, truck, earlier) - count, part] = room
                base, since = state.carried[node, part], trip + 1


@inline
def _sum_slots(model: Model, state: Routes, truck: int) -> None:
    order, nodes, durations = state.order[truck], state.nodes, model.durations[model.trucks[truck].profile]
    clock = nodes[order[0]].clock = nodes[order[0]].leave
    now, slot_end = slot_at(model.travel.slots, clock)
    for rank in range(1, nodes[end_node(model, truck)].rank + 1):
        previous, number = order[rank - 1], order[rank]
        mode = nodes[number].mode
        for slot in range(state.sums.shape[1]):
            state.sums[number, slot] = (
                state.sums[previous, slot] + state.leg_times[number, slot] + durations[mode, slot]
            )
        taken = state.sums[number, now] - state.sums[previous, now]
        if clock + taken > slot_end:
            clock = across_slots(model, state, previous, number, clock)
            now, slot_end = slot_at(model.travel.slots, clock)
        else:
            clock += taken
        nodes[number].clock = clock


@inline
def across_slots(model: Model, state: Routes, previous: int, node: int, time: float) -> float:
    """When a node ends that is begun in one slot, at that one's pace, and finished in the next."""
    slot, slot_end = slot_at(model.travel.slots, time)
    left = 1 - (slot_end - time) / max(state.sums[node, slot] - state.sums[previous, slot], 1e-9)
    slot = slot_at(model.travel.slots, slot_end)[0]
    return float(slot_end + max(left, 0.0) * (state.sums[node, slot] - state.sums[previous, slot]))


@inline
def _find_partners(model: Model, state: Routes, worker: Worker, candidate: Record) -> None:
    """Note where each service's partner comes, so that a rejoin can price the pairs that it parts."""
    ranks, stamp, awaited = state.partner_rank[candidate.truck], new_stamp(worker), 1
    for at in range(candidate.first, candidate.last + 1):
        number, rank = worker.visits[at].node, at - candidate.first + 1
        partner = model.services[number].partner if number < len(model.services) else NONE
        ranks[rank], worker.seen[number] = 0, stamp
        if partner != NONE and worker.seen[partner] == stamp:
            ranks[state.nodes[partner].rank] = rank
    for rank in range(1, candidate.last - candidate.first + 2):
        while awaited <= rank and ranks[awaited] <= rank:
            awaited += 1
        state.nodes[state.order[candidate.truck, rank]].awaited = awaited


@inline
def _find_slack(state: Routes, worker: Worker, candidate: Record) -> None:
    late, slack, waiting = 0, np.inf, 0.0
    for at in range(candidate.last, candidate.first - 1, -1):
        visit = worker.visits[at]
        late += visit.late > 0
        slack = min(slack, -visit.late if visit.late <= 0 else np.inf) + visit.waited
        waiting += visit.waited
        before = state.nodes[state.nodes[visit.node].previous]
        before.late_after, before.slack, before.waiting = late, slack, waiting
