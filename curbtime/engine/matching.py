"""Hidden Markov matching of timed positions to a turn graph, after Newson and Krumm (2009).

A state is a spot on a street with a direction, and a truck only moves forward from spot to spot. So noise cannot make
a slow truck seem to turn round, as it does when each fix is projected onto its street. Costs are negative logarithms.
"""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints, Ints32
from curbtime.engine.compiled import allocating, inline, inner, kernel
from curbtime.engine.heap import Heap, new_heap, pop, push

BREAK = 24.0  # of giving up on a path between two fixes
TURN_ON_THE_SPOT = 9.0
BEAM = 11.0  # a state that costs this much more than the best is dropped
FASTEST_MS = 40.0
_MISTIMED_SHARE, _MISTIMED_M, _MOST_MISTIMED = 0.15, 12.0, 3.0  # so far off the usual pace costs 1, up to a limit
_SPREAD_M = 40.0  # of the likely spots of a fix
_STRAY, _STRAY_S = 8.0, 35.0  # a fix that costs this much more than its neighbours, so near in time, is a stray
_FRESH, _TURNED = -1, 1 << 12  # in `came_from`: a new path starts; and a flag beside the state before


class Roads(NamedTuple):
    """Link `2 * street + direction` is followed by the links `onto[first_turn[link] : first_turn[link + 1]]`."""

    length_m: Floats  # per link
    weight: Floats  # per link, at least 1: how many metres of detour each of its metres is as unlikely as
    pace: Floats  # per link: usual seconds for a metre
    start_x: Floats  # per link
    start_y: Floats
    first_turn: Ints
    onto: Ints
    turn_cost: Floats
    turn_s: Floats


class Spots(NamedTuple):
    """Places a few metres apart along every street."""

    street: Ints
    along_m: Floats
    x: Floats
    y: Floats


class Track(NamedTuple):
    """Fixes in order of time. State `2 * k + direction` of a fix is on its spot `k`."""

    spot: Ints  # [fix, k]; -1 after the last
    misfit: Floats  # [fix, state]: the cost of seeing this fix from there
    time_s: Floats
    joined: Flags  # a path may lead to it from the fix before
    detour_m: Floats  # the detour on the way to it that costs 1
    usual_s: Floats  # what that way should take at the roads' pace; NaN if unknown


class Paths(NamedTuple):
    """Links end to end, each driven from `begin_m` to `end_m`."""

    link: Ints
    begin_m: Floats
    end_m: Floats
    is_first: Flags  # of a path
    row: Ints  # per fix: the link that it is on, or -1
    at_m: Floats  # per fix: how far along that link


class _Search(NamedTuple):
    """Per link: the best way from the end of one link to its start."""

    cost: Floats
    key: Floats  # that, and the least that the rest of the way costs
    metres: Floats
    seconds: Floats
    before: Ints
    visit: Ints  # the search that last reached it; one more, at the end, counts the searches
    heap: Heap


def match(roads: Roads, spots: Spots, track: Track) -> Paths:
    """The likeliest paths."""
    links, states = len(roads.length_m), track.misfit.shape[1]
    labels = np.zeros((4, links))
    visit, heap = np.zeros(links + 1, np.int64), new_heap(2 * len(roads.onto))
    search = _Search(labels[0], labels[1], labels[2], labels[3], np.zeros(links, np.int64), visit, heap)
    came_from, chosen = np.zeros(track.misfit.shape, np.int32), np.full(len(track.spot), -1)
    _viterbi(roads, spots, track, search, np.zeros((3, states)), came_from, chosen)
    row, at_m = np.full(len(chosen), -1), np.zeros(len(chosen))
    link, begin_m, end_m, is_first = _follow(roads, spots, track, search, came_from, chosen, row, at_m).T
    return Paths(link.astype(np.int64), begin_m, end_m, is_first > 0, row, at_m)


@kernel
def _viterbi(
    roads: Roads, spots: Spots, track: Track, search: _Search, costs: Floats, came_from: Ints32, chosen: Ints
) -> None:
    """Sets each fix's state in `chosen`. A stray one has none."""
    old, new, trial, last, count = costs[0], costs[1], costs[2], -1, len(chosen)
    for fix in range(count):
        if not track.joined[fix]:
            last = -1
        least = _advance(roads, spots, track, search, last, fix, old, new, came_from[fix])
        if 0 <= last == fix - 1 and fix + 1 < count and track.joined[fix + 1] and least >= _STRAY:
            beyond = _advance(roads, spots, track, search, last, fix + 1, old, trial, came_from[fix + 1])
            is_soon = track.time_s[fix + 1] - track.time_s[last] <= _STRAY_S
            if beyond < least - _STRAY and (is_soon or least >= BREAK):
                continue
        for state in range(len(old)):
            old[state] = new[state] - least
            if new[state] == least:
                chosen[fix] = state
        last = fix
    state = _FRESH
    for fix in range(count - 1, -1, -1):
        if chosen[fix] >= 0:
            if state != _FRESH:
                chosen[fix] = state
            state = _before(came_from[fix, chosen[fix]])


@inline
def _before(code: int) -> int:
    return _FRESH if code == _FRESH else code & ~_TURNED


@inline
def _place(roads: Roads, spots: Spots, spot: int, state: int) -> tuple[int, float]:
    """A state's link, and how far along that it is."""
    link = 2 * spots.street[spot] + (state & 1)
    return link, roads.length_m[link] - spots.along_m[spot] if state & 1 else spots.along_m[spot]


@inline
def _distance(east: float, north: float) -> float:
    return float(np.sqrt(east * east + north * north))


@inner
def _advance(
    roads: Roads,
    spots: Spots,
    track: Track,
    search: _Search,
    last: int,
    fix: int,
    old: Floats,
    new: Floats,
    came: Ints32,
) -> float:
    """The cost of each state of a fix, from those of the `last`. Returns the least."""
    states = 0
    while states < len(new) and track.spot[fix, states >> 1] >= 0:
        states += 2
    for state in range(len(new)):
        new[state], came[state] = BREAK if state < states else np.inf, _FRESH
    best = np.inf
    for is_likely in (True, False):  # the likely ones first, so that the others need not search far
        for source in range(len(old) if last >= 0 else 0):
            if (old[source] <= 2) == is_likely and old[source] <= BEAM and _leads(spots, track.spot[last], old, source):
                best = _leave_link(roads, spots, track, search, last, fix, source, states, old, new, came, best)
    least = np.inf
    for state in range(states):
        if came[state ^ 1] != _FRESH and new[state ^ 1] + TURN_ON_THE_SPOT < new[state]:
            new[state], came[state] = new[state ^ 1] + TURN_ON_THE_SPOT, came[state ^ 1] | _TURNED
    for state in range(states):
        new[state] += track.misfit[fix, state]
        least = min(least, new[state])
    return least


@inline
def _leads(spots: Spots, spot: Ints, old: Floats, state: int) -> bool:
    """Whether it is the likeliest state on its link."""
    for other in range(state & 1, len(old), 2):
        is_better = old[other] < old[state] or (old[other] == old[state] and other < state)
        if is_better and spots.street[spot[other >> 1]] == spots.street[spot[state >> 1]]:
            return False
    return True


@inner
def _leave_link(
    roads: Roads,
    spots: Spots,
    track: Track,
    search: _Search,
    last: int,
    fix: int,
    leader: int,
    states: int,
    old: Floats,
    new: Floats,
    came: Ints32,
    best: float,
) -> float:
    """Try the moves from all states on one link, which share a search. Returns the best cost yet, with its misfit."""
    link = 2 * spots.street[track.spot[last, leader >> 1]] + (leader & 1)
    per_m, usual_s = 1 / track.detour_m[fix], track.usual_s[fix] if last == fix - 1 else np.nan
    per_s = 1 / (_MISTIMED_SHARE * usual_s + _MISTIMED_M * roads.pace[link])
    reach_m = FASTEST_MS * (track.time_s[fix] - track.time_s[last]) + _SPREAD_M
    _explore(roads, spots, search, link, track.spot[fix, 0], per_m, min(best + BEAM, BREAK) - old[leader], -1)
    for source in range(leader & 1, len(old), 2):
        spot = track.spot[last, source >> 1]
        if old[source] > BEAM or spots.street[spot] != link >> 1:
            continue
        from_m = _place(roads, spots, spot, source)[1]
        rest_m = roads.length_m[link] - from_m
        for state in range(states):
            if old[source] >= new[state] or old[source] + track.misfit[fix, state] > best + BEAM:
                continue
            target = track.spot[fix, state >> 1]
            onto, to_m = _place(roads, spots, target, state)
            if onto == link and to_m >= from_m:
                metres = to_m - from_m
                cost, seconds = metres * roads.weight[link] * per_m, metres * roads.pace[link]
            elif search.visit[onto] == search.visit[-1]:
                metres = rest_m + search.metres[onto] + to_m
                cost = search.cost[onto] + (rest_m * roads.weight[link] + to_m * roads.weight[onto]) * per_m
                seconds = search.seconds[onto] + rest_m * roads.pace[link] + to_m * roads.pace[onto]
            else:
                continue
            apart_m = _distance(spots.x[spot] - spots.x[target], spots.y[spot] - spots.y[target])
            cost += old[source] - apart_m * per_m
            if usual_s == usual_s:
                cost += min(abs(seconds - usual_s) * per_s, _MOST_MISTIMED)
            if cost < new[state] and metres <= reach_m:
                new[state], came[state], best = cost, source, min(best, cost + track.misfit[fix, state])
    return best


@inner
def _explore(
    roads: Roads, spots: Spots, search: _Search, source: int, goal: int, per_m: float, budget: float, wanted: int
) -> None:
    """An A* search from the end of a link towards a spot, until a `wanted` link or a detour that costs the budget."""
    search.visit[-1] += 1
    visit, size, link, cost, metres, seconds, before = search.visit[-1], 0, source, 0.0, 0.0, 0.0, -1
    x, y = spots.x[goal], spots.y[goal]
    budget += (_distance(roads.start_x[source ^ 1] - x, roads.start_y[source ^ 1] - y) + _SPREAD_M) * per_m
    while True:
        ahead = _distance(roads.start_x[link ^ 1] - x, roads.start_y[link ^ 1] - y) * per_m
        for turn in range(roads.first_turn[link], roads.first_turn[link + 1]):
            onto, total = roads.onto[turn], cost + roads.turn_cost[turn]
            if total + ahead <= budget and (search.visit[onto] != visit or total < search.cost[onto]):
                search.visit[onto], search.cost[onto], search.before[onto] = visit, total, before
                search.metres[onto], search.seconds[onto] = metres, seconds + roads.turn_s[turn]
                search.key[onto] = total + ahead
                size = push(search.heap, size, total + ahead, onto)
        while True:
            if not size:
                return
            key, link, size = pop(search.heap, size)
            if link == wanted:
                return
            if key == search.key[link] and link != source:
                break
        length_m, before = roads.length_m[link], link
        cost = search.cost[link] + length_m * roads.weight[link] * per_m
        metres, seconds = search.metres[link] + length_m, search.seconds[link] + length_m * roads.pace[link]


@allocating
def _follow(
    roads: Roads, spots: Spots, track: Track, search: _Search, came_from: Ints32, chosen: Ints, row: Ints, at_m: Floats
) -> Floats:
    """[row, 4]: the first four columns of `Paths`, by searching again between the chosen states."""
    rows, size = np.zeros((len(roads.length_m) + 16, 4)), 0
    for fix in range(len(chosen)):
        if chosen[fix] < 0:
            continue
        if size + len(roads.length_m) + 2 > len(rows):
            rows = np.concatenate((rows, np.zeros_like(rows)))
        code = came_from[fix, chosen[fix]]
        turned = code != _FRESH and (code & _TURNED) != 0
        link, to_m = _place(roads, spots, track.spot[fix, chosen[fix] >> 1], chosen[fix] ^ turned)
        if code == _FRESH:
            size = _add(rows, size, link, to_m, to_m, 1.0)
        elif link == rows[size - 1, 0] and to_m >= rows[size - 1, 2]:
            rows[size - 1, 2] = to_m
        else:
            source, per_m = int(rows[size - 1, 0]), 1 / track.detour_m[fix]
            rows[size - 1, 2] = roads.length_m[source]
            _explore(roads, spots, search, source, track.spot[fix, 0], per_m, 2 * BREAK, link)
            between = search.before[link]
            while between >= 0:
                size, between = size + 1, search.before[between]
            place, between = size, search.before[link]
            while between >= 0:
                place = _add(rows, place - 1, between, 0.0, roads.length_m[between], 0.0) - 1
                between = search.before[between]
            size = _add(rows, size, link, 0.0, to_m, 0.0)
        if turned:
            link, to_m = _place(roads, spots, track.spot[fix, chosen[fix] >> 1], chosen[fix])
            size = _add(rows, size, link, to_m, to_m, 0.0)
        row[fix], at_m[fix] = size - 1, to_m
    return rows[:size]


@inline
def _add(rows: Floats, size: int, link: int, begin_m: float, end_m: float, is_first: float) -> int:
    rows[size, 0], rows[size, 1], rows[size, 2], rows[size, 3] = link, begin_m, end_m, is_first
    return size + 1


@kernel
def find_stays(x: Floats, y: Floats, time_s: Floats, truck: Ints, within_m: float, least_s: float, stay: Ints) -> None:
    """Number, in `stay`, each run of fixes that keeps near its own middle for a time, and does not creep along."""
    first, count, found = 0, len(x), 0
    while first < count:
        end, sum_x, sum_y, size = first + 1, x[first], y[first], 1
        for fix in range(first + 1, count):
            if truck[fix] != truck[first] or fix > end + (size > 3):  # one stray fix does not end a stay
                break
            if (x[fix] - sum_x / size) ** 2 + (y[fix] - sum_y / size) ** 2 <= within_m**2:
                end, sum_x, sum_y, size = fix + 1, sum_x + x[fix], sum_y + y[fix], size + 1
        third, drift_x, drift_y = max((end - first) // 3, 1), 0.0, 0.0
        for step in range(third):
            drift_x += (x[end - 1 - step] - x[first + step]) / third
            drift_y += (y[end - 1 - step] - y[first + step]) / third
        creeps = third > 1 and drift_x**2 + drift_y**2 > (0.6 * within_m) ** 2
        if time_s[end - 1] - time_s[first] >= least_s and not creeps:
            for fix in range(first, end):
                stay[fix] = found
            first, found = end, found + 1
        else:
            first += third
