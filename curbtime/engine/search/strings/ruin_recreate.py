"""Removes strings of neighbouring services and inserts them again greedily.

After Christiaens and Vanden Berghe's string removals, with several strings from a long route
that passes the same place more than once. Trials edit the lists in place and keep a journal.
"""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.rng import below, uniform
from curbtime.engine.search.strings.candidates import propose_list, reprice
from curbtime.engine.search.strings.costs import estimate, excess, link_cost, link_cost_into, passer_of, placement_cost
from curbtime.engine.search.strings.structures import (
    NONE,
    Model,
    Record,
    Routes,
    Worker,
    as_flag,
    as_index,
    end_node,
    is_mine,
    new_stamp,
    start_node,
)
from curbtime.engine.search.strings.timing import visit_end

MOST_REMOVED = 40
_MOST_STRINGS = 3
_OTHER_TRUCKS = 3
_SHORT_ROUTE = 30  # longer ones gain less from trying the way to and from the depot
_BLINK = 0.02
_ABSORBED = 0.8  # the share of a delay that later waiting is trusted to make up


@inline
def ruin_and_recreate(model: Model, state: Routes, worker: Worker, seed: int, bar: float) -> None:
    """Propose the routes that a trial changes, if its estimate is under `bar`."""
    tally, truck = worker.tally[0], state.nodes[seed].truck
    change = _ruin(model, state, worker, seed)
    _order(model, worker)
    short = uniform(worker.random) * state.outcomes[truck].size < _SHORT_ROUTE
    slope, to_come = state.routes[truck].slope, 0.0
    for service in worker.removed[: tally.removed]:
        to_come += slope * model.services[service].least
    for service in worker.removed[: tally.removed]:
        to_come -= slope * model.services[service].least
        change += insert_best(model, state, worker, service, short, as_flag(False), bar - change - to_come)
        if change >= bar:
            break
    for index in range(0, 3 * tally.removed if change < bar else 0, 3):
        was, node = worker.saved[index], state.nodes[worker.saved_node[index]]
        if was.next != node.next or was.mode != node.mode or was.truck != node.truck:
            state.routes[was.truck].changed = state.routes[node.truck].changed = True
    for truck in worker.touched[: tally.touched]:
        if state.routes[truck].changed:
            propose_list(model, state, worker, truck)
        reprice(model, state, truck)
    for index in range(tally.saved - 1, -1, -1):
        state.nodes[worker.saved_node[index]] = worker.saved[index]
    for index in range(tally.shifted):
        trip, service, sign = worker.shifted[index, 0], worker.shifted[index, 1], worker.shifted[index, 2]
        for part in range(state.room.shape[1]):
            state.room[trip, part] += sign * model.loads.demand[service, part]
    tally.touched, tally.saved, tally.removed, tally.shifted = 0, 0, 0, 0


@inner
def insert_best(
    model: Model, state: Routes, worker: Worker, service: int, at_ends: bool, anywhere: bool, most: float
) -> float:
    """Insert a service at the best of its likely places, or of all. Returns the change, or inf if `most` is too low."""
    nodes, tally, stamp = state.nodes, worker.tally[0], new_stamp(worker)
    holes, near = tally.removed, 2 * min(tally.neighbours, model.near.shape[1])
    others = len(worker.trucks) if anywhere else min(_OTHER_TRUCKS, len(worker.trucks))
    ends, turn = 2 * (tally.touched + others) * at_ends, below(worker.random, len(worker.trucks))
    best, best_after, best_mode, best_time = most, NONE, NONE, 0.0
    first_mode, last_mode = model.services[service].first, model.services[service].last
    passers = last_mode - first_mode if model.tidy else 0
    for place in range(-passers, holes + near + ends + (len(model.services) if anywhere else 0)):
        if place < 0:
            after = passer_of(model, state, worker, last_mode + place)
            if after == NONE:
                continue
            after = nodes[after].previous
        elif place < holes:
            after = worker.holes[place]
        elif place < holes + near:
            after = model.near[service, (place - holes) >> 1]
            if not is_mine(state, worker, after):
                continue
            after = nodes[after].previous if (place - holes) & 1 else after
        elif place < holes + near + ends:
            index = ((place - holes - near) >> 1) - tally.touched
            truck = worker.touched[-1 - index] if index < 0 else worker.trucks[(turn + index) % len(worker.trucks)]
            after = nodes[end_node(model, truck)].previous if (place - holes) & 1 else start_node(model, truck)
            while model.trucks[truck].ends_empty and after > start_node(model, len(model.trucks) - 1):
                after = nodes[after].previous
        else:
            after = place - holes - near - ends
        if worker.seen[after] == stamp or not is_mine(state, worker, after):
            continue
        worker.seen[after] = stamp
        if len(model.allowed) > 1 and not model.allowed[model.trucks[nodes[after].truck].type, service]:
            continue
        cost, mode, time = _try_after(model, state, worker, service, after, best)
        if cost < best and (anywhere or uniform(worker.random) > _BLINK):
            best, best_after, best_mode, best_time = cost, after, mode, time
    if best_after == NONE:
        return np.inf
    _link(model, state, worker, service, best_mode, best_after, best_time)
    return best


@inline
def _try_after(
    model: Model, state: Routes, worker: Worker, service: int, after: int, to_beat: float
) -> tuple[float, int, float]:
    """The estimated cost of an insertion, with its best mode and the time that it adds."""
    node, facts = state.nodes[np.uint64(after)], model.services[np.uint64(service)]
    truck, route = node.truck, state.routes[np.uint64(node.truck)]
    overload = _overload_change(model, state, node.trip, service, 1)
    if overload > 0:
        penalty = state.weights[0].overload * overload
        to_beat -= penalty if model.last_site == model.first_site or state.weights[0].trips_fixed else 0.0
        if to_beat <= 0:
            return np.inf, NONE, 0.0
    following = state.nodes[np.uint64(node.next)].mode
    profile, added, ending, best_mode = model.trucks[truck].profile, np.inf, 0.0, NONE
    for mode in range(facts.first, facts.last):
        time = link_cost_into(model, worker, truck, node.mode, mode, node.slot)
        if model.has_windows and model.modes[mode].irregular:
            time = visit_end(model, profile, mode, node.leave + time)[0] - node.leave
        else:
            time += model.durations[np.uint64(profile), np.uint64(mode), np.uint64(node.slot)]
        if (time - node.gap) * route.slope >= to_beat:
            continue
        detour = time + link_cost(model, worker, truck, mode, following, node.slot) - node.gap
        if detour < added:
            added, ending, best_mode = detour, node.leave + time, mode
    if best_mode == NONE or added * route.slope >= to_beat:
        return np.inf, NONE, 0.0
    cost = placement_cost(model, state, worker, best_mode, truck, ending) - route.trial_cost
    if model.has_windows:
        cost += state.weights[0].lateness * (node.late_after * added + max(added - node.slack, 0.0))
        added -= _ABSORBED * min(max(added, 0.0), node.waiting)
    if state.outcomes[truck].size == 0 and route.trial_size == 0 and worker.tally[0].spare_trucks <= 0:
        cost += 1e15  # only where no working truck can take it
    if model.stable and not route.touched and state.outcomes[truck].size == model.trucks[truck].earlier_size:
        cost += model.prices[0].disturbed
    if _needs_last_trip(model, state, node) and facts.size > 0:
        added += model.trip_time
    overload += route.trial_overload
    return estimate(model, state, truck, route.trial_duration + added, overload) + cost, best_mode, added


@inline
def _needs_last_trip(model: Model, state: Routes, node: Record) -> bool:
    is_tail = model.trucks[node.truck].ends_empty and node.trip == end_node(model, node.truck)
    return bool(is_tail and not state.routes[node.truck].tail_loaded)


@inline
def _overload_change(model: Model, state: Routes, trip: int, service: int, sign: int) -> float:
    change = 0.0
    for part in range(state.room.shape[1]):
        room = state.room[np.uint64(trip - len(model.services)), part]
        change += excess(room - sign * model.loads.demand[service, part]) - excess(room)
    return change


@inline
def _ruin(model: Model, state: Routes, worker: Worker, seed: int) -> float:
    nodes, tally, change = state.nodes, worker.tally[0], 0.0
    strings, done = 1 + below(worker.random, _MOST_STRINGS + 1), 0
    longest = 2 + below(worker.random, tally.longest_string)
    for index in range(-1, model.near.shape[1]):
        number = seed if index < 0 else model.near[seed, index]
        truck, rank = nodes[number].truck, nodes[number].rank
        if not is_mine(state, worker, number):
            continue
        fresh = True
        for earlier in range(tally.removed if state.routes[truck].touched else 0):
            same_route = nodes[worker.holes[earlier]].truck == truck
            fresh = fresh and not (same_route and abs(nodes[worker.removed[earlier]].rank - rank) <= longest)
        if not fresh:
            continue
        length = 1 + below(worker.random, min(longest, state.routes[truck].trial_size))
        kept = below(worker.random, longest) if length > 1 and uniform(worker.random) < 0.4 else 0
        kept_from = 1 + below(worker.random, length - 1)
        for _ in range(below(worker.random, length + kept)):
            if nodes[nodes[number].previous].rank > 0:
                number = nodes[number].previous
        for step in range(length + kept):
            if number == end_node(model, truck) or tally.removed == MOST_REMOVED:
                break
            following = nodes[number].next
            if number < len(model.services) and not kept_from <= step < kept_from + kept:
                change += _unlink(model, state, worker, number)
            number = following
        done += 1
        if done == strings:
            break
    return change


@inline
def _order(model: Model, worker: Worker) -> None:
    """Sort the removed services at random, by demand, by remoteness, or as they were driven."""
    rule, keys, removed = uniform(worker.random), worker.keys, worker.removed
    for index in range(worker.tally[0].removed):
        service = removed[index]
        if rule < 0.35:
            key = uniform(worker.random)
        elif rule < 0.55:
            key = -model.services[service].size
        elif rule < 0.8:
            key = model.services[service].remoteness * (-1 if rule < 0.72 else 1)
        else:
            key = float(index if rule < 0.9 else -index)
        while index > 0 and keys[index - 1] > key:
            keys[index], removed[index], index = keys[index - 1], removed[index - 1], index - 1
        keys[index], removed[index] = key, service


@inline
def _unlink(model: Model, state: Routes, worker: Worker, service: int) -> float:
    nodes, tally = state.nodes, worker.tally[0]
    node = nodes[service]
    truck, before, after = node.truck, nodes[node.previous], nodes[node.next]
    _save(state, worker, service, node.previous, node.next)
    gap = link_cost(model, worker, truck, before.mode, after.mode, before.slot)
    added = gap - before.gap - node.gap - (node.elapsed - node.reached)
    change = -placement_cost(model, state, worker, node.mode, truck, node.leave)
    if model.has_windows:
        added -= max(before.waiting - node.waiting, 0.0)
        change += state.weights[0].lateness * node.late_after * added
        before.slack, before.late_after, before.waiting = node.slack - added, node.late_after, node.waiting
        if node.waiting > 0:
            added, before.waiting = (1 - _ABSORBED) * added, node.waiting - added
    before.next, before.gap, after.previous = node.next, gap, node.previous
    worker.removed[tally.removed], worker.holes[tally.removed] = service, node.previous
    tally.removed += 1
    change += _retotal(model, state, worker, service, -1, added)
    node.truck = NONE
    return change


@inline
def _link(model: Model, state: Routes, worker: Worker, service: int, mode: int, after: int, added: float) -> None:
    node, before = state.nodes[service], state.nodes[after]
    truck, following = before.truck, state.nodes[before.next]
    _save(state, worker, service, after, before.next)
    node.next, node.previous, node.mode, node.truck, node.trip = before.next, after, mode, truck, before.trip
    node.gap = link_cost(model, worker, truck, mode, following.mode, before.slot)
    skipped, before.gap = before.gap, link_cost(model, worker, truck, before.mode, mode, before.slot)
    own = model.durations[model.trucks[truck].profile, mode, before.slot]
    node.leave, node.slot = max(before.leave + before.gap, model.modes[mode].opens) + own, before.slot
    if model.has_windows:
        delay = node.leave - before.leave + node.gap - skipped
        node.late_after, node.slack = before.late_after, max(before.slack - delay, 0.0)
        node.waiting = before.waiting = max(before.waiting - delay, 0.0)
        before.slack = min(node.slack, max(model.modes[mode].closes - node.leave, 0.0))
    before.next, following.previous = service, service
    state.routes[truck].tail_loaded |= node.trip == end_node(model, truck) and model.services[service].size > 0
    _retotal(model, state, worker, service, 1, added)


@inline
def _retotal(model: Model, state: Routes, worker: Worker, service: int, sign: int, added: float) -> float:
    """Count a service onto its route, or off it. Returns the estimated change."""
    node, tally = state.nodes[service], worker.tally[0]
    truck, route, trip = node.truck, state.routes[node.truck], node.trip - len(model.services)
    if not route.touched:
        route.touched, worker.touched[tally.touched] = True, truck
        tally.touched += 1
    route.trial_size += sign
    route.trial_duration += added
    route.trial_overload += _overload_change(model, state, node.trip, service, sign)
    for part in range(state.room.shape[1]):
        state.room[trip, part] -= sign * model.loads.demand[service, part]
    shift = worker.shifted[tally.shifted]
    shift[0], shift[1], shift[2], tally.shifted = trip, service, sign, tally.shifted + 1
    before, idle = route.trial_cost, route.trial_size == 0 and not model.trucks[truck].under_way
    route.trial_cost = 0.0 if idle else estimate(model, state, truck, route.trial_duration, route.trial_overload)
    return float(route.trial_cost - before)


@inline
def _save(state: Routes, worker: Worker, service: int, before: int, after: int) -> None:
    tally = worker.tally[0]
    for number in (as_index(service), as_index(before), as_index(after)):
        worker.saved[tally.saved], worker.saved_node[tally.saved] = state.nodes[number], number
        tally.saved += 1
