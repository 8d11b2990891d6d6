"""Removes strings of neighbouring services and inserts them again greedily.

After Christiaens and Vanden Berghe's string removals, with several strings from a long route
that passes the same place more than once. Trials edit the lists in place and keep a journal.
"""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.strings.candidates import propose_unchanged, reprice
from curbtime.engine.search.strings.costs import delay_cost, duration_at, estimate, link_cost, placement_cost
from curbtime.engine.search.strings.structures import (
    NONE,
    Model,
    Routes,
    Worker,
    as_flag,
    as_index,
    below,
    end_node,
    is_mine,
    start_node,
    uniform,
)

MOST_REMOVED = 40
_LONGEST_STRING = 10
_MOST_STRINGS = 3
_NEIGHBOURS = 12
_OTHER_TRUCKS = 6
_SHORT_ROUTE = 30  # longer ones gain less from trying the way to and from the depot
_BLINK = 0.02


@inner
def ruin_and_recreate(model: Model, state: Routes, worker: Worker, seed: int, bar: float) -> bool:
    """Begin a trial. Returns whether it changes anything, with an estimate under `bar`."""
    tally, truck = worker.tally[0], state.nodes[seed].truck
    change = _ruin(model, state, worker, seed)
    _order(model, worker)
    short = uniform(worker) * state.outcomes[truck].size < _SHORT_ROUTE
    for index in range(tally.removed):
        change += insert_best(model, state, worker, worker.removed[index], short, as_flag(False))
        if change >= bar:
            return False
    changed = False
    for index in range(0, 3 * tally.removed, 3):
        was, node = worker.saved[index], state.nodes[worker.saved_node[index]]
        if was.next != node.next or was.mode != node.mode or was.truck != node.truck:
            state.routes[was.truck].changed = state.routes[node.truck].changed = changed = True
    return changed


@inline
def keep_trial(model: Model, state: Routes, worker: Worker, untimed: bool) -> None:
    """Propose the changed routes, or else keep them on their estimates, to be timed later."""
    tally = worker.tally[0]
    for truck in worker.touched[: tally.touched]:
        if untimed and (state.routes[truck].trial_size == 0 or state.outcomes[truck].size == 0):
            return  # only a timed move may change the number of routes
    for truck in worker.touched[: tally.touched]:
        route, outcome = state.routes[truck], state.outcomes[truck]
        if route.changed and untimed:
            outcome.size, outcome.duration, outcome.load = route.trial_size, route.trial_duration, route.trial_load
            route.stale, tally.saved = True, 0
        elif route.changed:
            propose_unchanged(model, state, worker, truck)


@inline
def end_trial(model: Model, state: Routes, worker: Worker) -> None:
    """Undo what is still in the journal."""
    tally = worker.tally[0]
    for index in range(tally.saved - 1, -1, -1):
        state.nodes[worker.saved_node[index]] = worker.saved[index]
    for index in range(tally.touched):
        reprice(model, state, worker.touched[index])
    tally.touched, tally.saved, tally.removed = 0, 0, 0


@inner
def insert_best(model: Model, state: Routes, worker: Worker, service: int, at_ends: bool, anywhere: bool) -> float:
    """Insert a service at the best of its likely places, or of all places. Returns the estimated change."""
    nodes, tally = state.nodes, worker.tally[0]
    tally.stamp = (tally.stamp + 1) & 0x3FFFFFFF
    holes, near = tally.removed, 2 * min(_NEIGHBOURS, model.near.shape[1])
    others = len(worker.trucks) if anywhere else min(_OTHER_TRUCKS, len(worker.trucks))
    ends, turn = 2 * (tally.touched + others) * at_ends, below(worker, len(worker.trucks))
    best, best_after, best_mode, best_time = np.inf, NONE, NONE, 0.0
    for place in range(holes + near + ends + (len(model.services) if anywhere else 0)):
        if place < holes:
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
        else:
            after = place - holes - near - ends
        truck = nodes[after].truck
        if worker.seen[after] == tally.stamp or not is_mine(state, worker, after):
            continue
        worker.seen[after] = tally.stamp
        if not model.allowed[model.trucks[truck].type, service] or (not anywhere and uniform(worker) < _BLINK):
            continue
        cost, mode, time = _try_after(model, state, worker, service, after, best)
        if cost < best:
            best, best_after, best_mode, best_time = cost, after, mode, time
    if best_after != NONE:
        _link(model, state, worker, service, best_mode, best_after, best_time)
    return best


@inline
def _try_after(
    model: Model, state: Routes, worker: Worker, service: int, after: int, to_beat: float
) -> tuple[float, int, float]:
    """The estimated cost of an insertion, with its best mode and the time that it adds."""
    node, facts = state.nodes[after], model.services[service]
    truck, route = node.truck, state.routes[node.truck]
    load, extra = route.trial_load + facts.demand, -route.trial_cost
    if state.outcomes[truck].size == 0 and route.trial_size == 0 and worker.tally[0].spare_trucks <= 0:
        extra += 1e15  # only where no working truck can take it
    room = to_beat - estimate(model, state, truck, route.trial_duration, load) - extra
    if room <= 0:
        return np.inf, NONE, 0.0
    added, best_mode, following = np.inf, NONE, state.nodes[node.next].mode
    for mode in range(facts.first, facts.last):
        time = link_cost(model, worker, truck, node.mode, mode) + duration_at(model, mode, node.leave)
        if time - node.gap >= room and not state.weights[0].longest:
            continue
        time += link_cost(model, worker, truck, mode, following) - node.gap
        if time < added:
            added, best_mode = time, mode
    if best_mode == NONE:
        return np.inf, NONE, 0.0
    extra += placement_cost(model, state, service, truck, node.leave + added) + delay_cost(state, after, added)
    return estimate(model, state, truck, route.trial_duration + added, load) + extra, best_mode, added


@inline
def _ruin(model: Model, state: Routes, worker: Worker, seed: int) -> float:
    nodes, tally, change = state.nodes, worker.tally[0], 0.0
    strings, done = 1 + below(worker, _MOST_STRINGS + 1), 0
    longest = 2 + below(worker, _LONGEST_STRING)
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
        length = 1 + below(worker, min(longest, state.routes[truck].trial_size))
        kept = below(worker, longest) if length > 1 and uniform(worker) < 0.4 else 0
        kept_from = 1 + below(worker, length - 1)
        for _ in range(below(worker, length + kept)):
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
    rule, keys, removed = uniform(worker), worker.keys, worker.removed
    for index in range(worker.tally[0].removed):
        service = removed[index]
        if rule < 0.35:
            key = uniform(worker)
        elif rule < 0.55:
            key = -model.services[service].demand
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
    gap = link_cost(model, worker, truck, before.mode, after.mode)
    added = gap - before.gap - node.gap - duration_at(model, node.mode, before.leave)
    before.next, before.gap, after.previous, node.truck = node.next, gap, node.previous, NONE
    worker.removed[tally.removed], worker.holes[tally.removed] = service, node.previous
    tally.removed += 1
    change = _retotal(model, state, worker, truck, service, -1, added) + delay_cost(state, service, added)
    return change - placement_cost(model, state, service, truck, node.leave)


@inline
def _link(model: Model, state: Routes, worker: Worker, service: int, mode: int, after: int, added: float) -> None:
    node, before = state.nodes[service], state.nodes[after]
    truck, following = before.truck, state.nodes[before.next]
    _save(state, worker, service, after, before.next)
    node.next, node.previous, node.mode, node.truck, node.leave = before.next, after, mode, truck, before.leave
    node.gap, node.late_after = link_cost(model, worker, truck, mode, following.mode), before.late_after
    before.gap = link_cost(model, worker, truck, before.mode, mode)
    before.next, following.previous = service, service
    _retotal(model, state, worker, truck, service, 1, added)


@inline
def _retotal(model: Model, state: Routes, worker: Worker, truck: int, service: int, sign: int, added: float) -> float:
    route, tally = state.routes[truck], worker.tally[0]
    if not route.touched:
        route.touched, worker.touched[tally.touched] = True, truck
        tally.touched += 1
    route.trial_size += sign
    route.trial_duration += added
    route.trial_load += sign * model.services[service].demand
    before, idle = route.trial_cost, route.trial_size == 0 and not model.trucks[truck].under_way
    route.trial_cost = 0.0 if idle else estimate(model, state, truck, route.trial_duration, route.trial_load)
    return float(route.trial_cost - before)


@inline
def _save(state: Routes, worker: Worker, service: int, before: int, after: int) -> None:
    tally = worker.tally[0]
    for number in (as_index(service), as_index(before), as_index(after)):
        worker.saved[tally.saved], worker.saved_node[tally.saved] = state.nodes[number], number
        tally.saved += 1
