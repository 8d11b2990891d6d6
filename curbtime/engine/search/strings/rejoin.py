"""Cuts routes in two to four places and joins the pieces another way, any of them reversed.

That covers 2-opt, or-opt of any length, 2-opt*, the exchange of stretches between routes and the double bridge,
which moves a closed loop. Such moves rejoin a long route where it crosses itself or a neighbour, as string removal
cannot. A cut is named by the node that it follows. Cut k has two ends: 2k at that node, and 2k + 1 at the next.
"""

import numpy as np

from curbtime.engine.compiled import inline
from curbtime.engine.rng import below, uniform
from curbtime.engine.search.strings.candidates import across_slots, append, begin, finish
from curbtime.engine.search.strings.costs import estimate, excess, kerbs_cost, link_cost
from curbtime.engine.search.strings.structures import (
    NONE,
    Model,
    Record,
    Records,
    Routes,
    Worker,
    as_index,
    end_node,
    is_mine,
)
from curbtime.engine.travel.times import slot_at

MOST_CUTS = 4
_BRIDGES = 6  # tries at a second pair of cuts
_LONGEST_STRETCH = 60  # that is exchanged between two routes


@inline
def rejoin(model: Model, state: Routes, worker: Worker, seed: int, bar: float, allowance: float) -> None:
    """Join the seed to a neighbour, and propose the first way of closing the move whose estimate is under `bar`.

    Its new legs may cost `allowance` more than that, in the hope of gains elsewhere.
    """
    nodes, cuts, random, limit = state.nodes, worker.cuts, worker.random, bar + allowance
    width = model.onward.shape[1]
    cuts[0] = seed if uniform(random) < 0.8 else nodes[seed].previous
    opening = _extend(model, state, worker, as_index(0), as_index(1), int(width * uniform(random) ** 2))
    if opening >= limit:
        return
    loose = worker.mates[0] ^ 1
    pair = opening + _join(model, state, worker, loose, as_index(1)) - nodes[cuts[1]].gap
    bridging = pair < limit and uniform(random) < 0.5
    for option in range(-1, _BRIDGES if bridging else width):
        count, added = 2, pair
        if option >= 0:
            if bridging:
                cuts[2] = _bridge_head(model, state, worker)
                if cuts[2] == cuts[0] or cuts[2] == cuts[1]:
                    continue
            count, end, back = (4, 4, 5) if bridging else (3, loose, 1)
            added = _extend(model, state, worker, end, count - 1, below(random, width // 2) if bridging else option)
            added += pair if bridging else opening
            if added >= limit:
                continue
            added += _join(model, state, worker, worker.mates[end] ^ 1, back) - nodes[cuts[count - 1]].gap
        if added < limit and _trace(model, state, worker, count):
            change = _estimate(model, state, worker)
            if model.tidy and change < limit:
                change += _kerbs_change(model, state, worker)
            if change < bar:
                _propose(model, state, worker)
                return


@inline
def _extend(model: Model, state: Routes, worker: Worker, end: int, number: int, choice: int) -> float:
    """Make cut `number` at a neighbour of a loose end, and join them. Returns what that leg adds to the old one."""
    nodes, cuts, mode = state.nodes, worker.cuts, _mode_at(model, state, worker, end, 0)
    wanted = model.onward[mode, choice] if mode != NONE else NONE
    if wanted == NONE or not is_mine(state, worker, model.modes[wanted].service):
        return np.inf
    service = model.modes[wanted].service
    forwards = nodes[service].mode == wanted or model.modes[nodes[service].mode].opposite != wanted
    cuts[number] = nodes[service].previous if forwards else service
    for earlier in range(number):
        if cuts[earlier] == cuts[number]:
            return np.inf
    return float(_join(model, state, worker, end, 2 * number + forwards) - nodes[cuts[end >> 1]].gap)


@inline
def _mode_at(model: Model, state: Routes, worker: Worker, end: int, forward_side: int) -> int:
    """The mode in which a truck leaves a piece by this end (side 0) or enters it (side 1), or NONE."""
    cut = worker.cuts[end >> 1]
    mode = state.nodes[state.nodes[cut].next if end & 1 else cut].mode
    return int(mode if end & 1 == forward_side else model.modes[mode].opposite)


@inline
def _join(model: Model, state: Routes, worker: Worker, one: int, other: int) -> float:
    before, after = _mode_at(model, state, worker, one, 0), _mode_at(model, state, worker, other, 1)
    cut, cost = state.nodes[worker.cuts[one >> 1]], np.inf
    if before != NONE and after != NONE:
        cost = link_cost(model, worker, cut.truck, before, after, cut.slot)
    worker.mates[one], worker.mates[other], worker.joins[one], worker.joins[other] = other, one, cost, cost
    return cost


@inline
def _bridge_head(model: Model, state: Routes, worker: Worker) -> int:
    """A third cut: within the loop that the first two would close, or near the first if they are on two routes."""
    one, other = state.nodes[worker.cuts[0]], state.nodes[worker.cuts[1]]
    if one.truck == other.truck:
        rank = min(one.rank, other.rank) + below(worker.random, abs(one.rank - other.rank))
    else:
        rank = one.rank + int(_LONGEST_STRETCH * (2 * uniform(worker.random) - 1) ** 3) + 1
    return int(state.order[one.truck, min(max(rank, 0), state.nodes[end_node(model, one.truck)].rank - 1)])


@inline
def _piece_at(model: Model, state: Routes, worker: Worker, count: int, end: int) -> tuple[int, int, int]:
    """The first and last node of the piece that has this end, and its other end: NONE where the route has its own."""
    nodes, cut = state.nodes, worker.cuts[end >> 1]
    truck, sign, beyond, least = nodes[cut].truck, 1 if end & 1 else -1, NONE, len(nodes)
    for number in range(count):
        away = sign * (nodes[worker.cuts[number]].rank - nodes[cut].rank)
        if nodes[worker.cuts[number]].truck == truck and 0 < away < least:
            beyond, least = number, away
    if end & 1:
        last = end_node(model, truck) if beyond == NONE else worker.cuts[beyond]
        return int(nodes[cut].next), int(last), NONE if beyond == NONE else 2 * beyond
    first = state.order[truck, 0] if beyond == NONE else nodes[worker.cuts[beyond]].next
    return int(first), int(cut), NONE if beyond == NONE else 2 * beyond + 1


@inline
def _trace(model: Model, state: Routes, worker: Worker, count: int) -> bool:
    """List the pieces, each route's after a header whose `last` is its truck. False if they make no routes."""
    nodes, pieces, size, used = state.nodes, worker.pieces, 0, 0
    for number in range(count):
        truck, is_new = nodes[worker.cuts[number]].truck, True
        for earlier in range(number):
            is_new = is_new and nodes[worker.cuts[earlier]].truck != truck
        if not is_new:
            continue
        end = NONE
        for other in range(2 * count):
            is_own_start = not other & 1 and nodes[worker.cuts[other >> 1]].truck == truck
            is_wanted = not used >> other & 1 and (end == NONE or is_own_start)
            if is_wanted and _piece_at(model, state, worker, count, other)[2] == NONE:
                end = other
        pieces[size].first, pieces[size].last, size, is_first = NONE, truck, size + 1, True
        while end != NONE:
            first, last, beyond = _piece_at(model, state, worker, count, end)
            piece, used = pieces[size], used | 1 << end
            piece.first, piece.last, piece.backwards = first, last, (end & 1) == is_first
            piece.join, size = 0.0 if is_first else worker.joins[end], size + 1
            earlier_ones = nodes[nodes[first].previous].one_way if nodes[first].rank else 0
            if piece.backwards and nodes[last].one_way != earlier_ones:
                return False
            if not is_first and beyond == NONE:
                break
            end = end if is_first else beyond
            used, end, is_first = used | 1 << end, worker.mates[end], False
    pieces[size].first, pieces[size].last = NONE, NONE
    return used == (1 << 2 * count) - 1


@inline
def _estimate(model: Model, state: Routes, worker: Worker) -> float:
    """The change in cost, from times and loads alone. A reversed piece is taken to last as long."""
    nodes, pieces, at, change = state.nodes, worker.pieces, 0, 0.0
    while pieces[at].last != NONE:
        truck, begins, size = pieces[at].last, at + 1, 0
        duration = state.outcomes[truck].duration - nodes[end_node(model, truck)].elapsed
        clock, at = nodes[state.order[truck, 0]].leave, at + 1
        while pieces[at].first != NONE:
            piece, at = pieces[at], at + 1
            first, last = nodes[piece.first], nodes[piece.last]
            duration += piece.join + last.elapsed - first.reached
            size += last.served - first.served + (piece.first < len(model.services))
            if model.feels_hour:
                clock += piece.join + first.elapsed - first.reached
                taken = last.clock - first.clock
                if clock != first.clock and not piece.backwards:
                    taken = _advance(model, state, first, last, clock) - clock
                duration, clock = duration + taken - (last.clock - first.clock), clock + taken
        overload, loaded = _overload(model, state, worker, truck, begins, at)
        if size > 0 or model.trucks[truck].under_way:
            change += estimate(model, state, truck, duration + loaded * model.trip_time, overload)
        change -= state.routes[truck].trial_cost
    return change


@inline
def _kerbs_change(model: Model, state: Routes, worker: Worker) -> float:
    """Of the partners that now share a truck and lie in two pieces. No others part or come closer."""
    nodes, pieces, size, truck, clock = state.nodes, worker.pieces, 0, NONE, 0.0
    while pieces[size].last != NONE:
        piece, size = pieces[size], size + 1
        if piece.first == NONE:
            truck, clock, piece.truck = piece.last, nodes[state.order[piece.last, 0]].leave, NONE
            continue
        first, last = nodes[piece.first], nodes[piece.last]
        began = nodes[first.previous].leave + nodes[first.previous].gap if first.rank else first.leave
        clock += piece.join
        piece.truck, piece.shift = truck, clock + last.leave if piece.backwards else clock - began
        clock += last.leave - began
    change = 0.0
    for at in range(size):
        one = pieces[at]
        if one.truck == NONE or nodes[one.last].rank == 0:
            continue
        home, until = nodes[one.last].truck, nodes[one.last].rank
        order, ranks = state.order[home], state.partner_rank[home]
        for rank in range(max(nodes[one.last].awaited, nodes[one.first].rank), until + 1):
            if ranks[rank] > until:
                service, partner = order[rank], order[ranks[rank]]
                two = pieces[_piece_with(state, pieces, home, ranks[rank])]
                change -= kerbs_cost(model, service, nodes[partner].leave - nodes[service].leave)
                if one.truck == two.truck:
                    change += kerbs_cost(model, service, _moved(two, nodes[partner]) - _moved(one, nodes[service]))
                else:
                    change += model.prices[0].apart * model.services[service].weight
    return change


@inline
def _piece_with(state: Routes, pieces: Records, truck: int, rank: int) -> int:
    at = 1
    while not (
        pieces[at].truck != NONE
        and state.nodes[pieces[at].first].truck == truck
        and state.nodes[pieces[at].first].rank <= rank <= state.nodes[pieces[at].last].rank
    ):
        at += 1
    return at


@inline
def _moved(piece: Record, node: Record) -> float:
    return float(piece.shift - node.leave if piece.backwards else piece.shift + node.leave)


@inline
def _advance(model: Model, state: Routes, first: Record, last: Record, time: float) -> float:
    """When `last` ends if `first` ends at `time`, by a binary search for each change of slot."""
    order, sums, rank = state.order[first.truck], state.sums, np.int64(first.rank)
    while rank < last.rank:
        slot, slot_end = slot_at(model.travel.slots, time)
        base, high = sums[order[rank], slot], np.int64(last.rank)
        if time + (sums[order[high], slot] - base) <= slot_end:
            return float(time + (sums[order[high], slot] - base))
        most = base + (slot_end - time)
        while high - rank > 1:
            middle = (rank + high) >> 1
            rank, high = (middle, high) if sums[order[middle], slot] <= most else (rank, middle)
        time = min(time + (sums[order[rank], slot] - base), slot_end - 1e-6)
        time, rank = across_slots(model, state, order[rank], order[high], time), high
    return time


@inline
def _overload(model: Model, state: Routes, worker: Worker, truck: int, begins: int, ends: int) -> tuple[float, bool]:
    """Of the route that these pieces make, and whether it still has to unload at the end."""
    nodes, loads, kind, overload, loaded = state.nodes, model.loads, model.trucks[truck].type, 0.0, False
    for part in range(state.carried.shape[1]):
        load = loads.initial[kind, part]
        for at in range(begins, ends):
            first, last = worker.pieces[at].first, worker.pieces[at].last
            since = nodes[first].previous if nodes[first].rank else first
            site = nodes[since].trip
            while nodes[site].rank <= nodes[last].rank and nodes[site].mode < model.last_site:
                if loads.empties[nodes[site].mode - model.first_site, part]:
                    load += state.carried[site, part] - state.carried[since, part]
                    overload, load, since = overload + excess(loads.capacity[kind, part] - load), 0.0, site
                site = nodes[site].trip
            load += state.carried[last, part] - state.carried[since, part]
        overload += excess(loads.capacity[kind, part] - load)
        loaded = loaded or (loads.home[kind, part] == 0 and load > 1e-9)
    return overload, loaded


@inline
def _propose(model: Model, state: Routes, worker: Worker) -> None:
    pieces, at = worker.pieces, 0
    while pieces[at].last != NONE:
        begin(state, worker, pieces[at].last)
        at += 1
        while pieces[at].first != NONE:
            first, last = state.nodes[pieces[at].first], state.nodes[pieces[at].last]
            append(model, state, worker, first.truck, first.rank, last.rank, pieces[at].backwards != 0)
            at += 1
        finish(model, worker)
