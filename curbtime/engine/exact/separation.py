"""Kernels that look for violated cuts."""

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.compiled import allocating, inner, kernel

EMPTY = 1e-7
MOVES, TENURE = 60, 6


@allocating
def minimum_cut(capacity: Floats, source: int, sink: int, enough: float) -> tuple[float, Flags]:
    """The greatest flow, and the source's side of a least cut. It stops, with no such side, at `enough`."""
    left, flow = capacity.copy(), 0.0
    parent, queue = np.zeros(len(left), np.int64), np.zeros(len(left), np.int64)
    side = np.zeros(len(left), np.bool_)
    while flow < enough:
        side[:] = False
        side[source], queue[0], taken, size = True, source, 0, 1
        while taken < size and not side[sink]:
            vertex, taken = queue[taken], taken + 1
            for other in range(len(left)):
                if left[vertex, other] > EMPTY and not side[other]:
                    side[other], parent[other], queue[size], size = True, vertex, other, size + 1
        if not side[sink]:
            break
        amount, vertex = np.inf, sink
        while vertex != source:
            amount, vertex = min(amount, left[parent[vertex], vertex]), parent[vertex]
        flow, vertex = flow + amount, sink
        while vertex != source:
            left[parent[vertex], vertex] -= amount
            left[vertex, parent[vertex]] += amount
            vertex = parent[vertex]
    return flow, side


def tree_cuts(capacity: Floats, limit: float) -> Flags:
    """[cut, vertex]: the cuts below `limit` of a Gomory-Hu tree, by Gusfield's method."""
    parent, value = np.zeros(len(capacity), np.int64), np.full(len(capacity), np.inf)
    for vertex in range(1, len(capacity)):
        other = int(parent[vertex])
        value[vertex], side = minimum_cut(capacity, vertex, other, np.inf)
        parent[side & (parent == other)] = vertex
        parent[vertex] = other
        if other and side[parent[other]]:
            parent[vertex], parent[other] = parent[other], vertex
            value[vertex], value[other] = value[other], value[vertex]
        parent[0] = 0
    below, above = np.eye(len(capacity), dtype=np.bool_), parent
    while above.any():
        below[above, np.arange(len(capacity))], above = True, parent[above]
    return below[value < limit]


@allocating
def crowded_sets(weight: Floats, demand: Floats, sets: Flags, violation: Floats) -> None:
    """For each seed and count of loads, look for a set of services that is entered fewer times than that.

    `weight` is the flow both ways between services, and `demand` is in loads. `sets` is [seed, loads - 1, service];
    `violation` is [seed, loads - 1], and starts at the least that is worth keeping. A set grows by its strongest link,
    and a tabu search starts from it whenever it needs another load.
    """
    count = len(demand)
    inside, trial = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
    link, trial_link, barred = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    for seed in range(count):
        inside[:], link[:] = False, 0.0
        chosen, load, full = seed, 0.0, 0
        while chosen >= 0:
            _flip(weight, inside, link, chosen)
            load, chosen = load + demand[chosen], -1
            while full < violation.shape[1] and (load > full + EMPTY or full == 0):
                for service in range(count):
                    trial[service], trial_link[service], barred[service] = inside[service], link[service], 0
                worst = violation[seed, full]
                violation[seed, full] = _search(
                    weight, demand, trial, trial_link, barred, full, worst, sets[seed, full]
                )
                full += 1
            for service in range(count):
                if not inside[service] and (chosen < 0 or link[service] > link[chosen] + EMPTY):
                    chosen = service


@inner
def _search(
    weight: Floats, demand: Floats, inside: Flags, link: Floats, barred: Ints, full: int, worst: float, best: Flags
) -> float:
    """Flip one service at a time, for few entries and more than `full` loads. Returns the worst violation."""
    entering, load, size = 0.0, 0.0, 0
    for service in range(len(demand)):
        if inside[service]:
            entering, load, size = entering + 1 - link[service] / 2, load + demand[service], size + 1
    for move in range(MOVES):
        if (load > full + EMPTY or full == 0) and full + 1 - entering > worst + EMPTY:
            worst = full + 1 - entering
            for service in range(len(demand)):
                best[service] = inside[service]
        chosen, least = -1, np.inf
        for service in range(len(demand)):
            sign = -1 if inside[service] else 1
            lacking = full + EMPTY - load - sign * demand[service]
            score = sign * (1 - link[service]) + (0.1 + 2 * lacking if lacking > 0 else 0.01 * lacking)
            if score < least and barred[service] <= move and size + sign > 0:
                chosen, least = service, score
        if chosen < 0:
            break
        sign = -1 if inside[chosen] else 1
        entering, load, size = entering + sign * (1 - link[chosen]), load + sign * demand[chosen], size + sign
        barred[chosen] = move + TENURE + move % 5
        _flip(weight, inside, link, chosen)
    return worst


@inner
def _flip(weight: Floats, inside: Flags, link: Floats, service: int) -> None:
    inside[service] = not inside[service]
    sign = 1.0 if inside[service] else -1.0
    for other in range(len(inside)):
        link[other] += sign * weight[service, other]


@kernel
def find_triples(visits: Floats, amount: Floats, together: Floats, least: float, found: Ints, violation: Floats) -> int:
    """List the triples of services whose rank-1 cut is violated by more than `least`, and return how many.

    `visits` is [service, route], and `together` the amount of the routes that visit both of two services.
    """
    count = 0
    for a in range(len(visits)):
        for b in range(a + 1, len(visits)):
            for c in range(b + 1, len(visits)):
                if together[a, b] + together[a, c] + together[b, c] > 1 + least and count < len(violation):
                    excess = -1.0
                    for route in range(len(amount)):
                        excess += amount[route] * np.floor((visits[a, route] + visits[b, route] + visits[c, route]) / 2)
                    if excess > least:
                        found[count, 0], found[count, 1], found[count, 2], violation[count] = a, b, c, excess
                        count += 1
    return count
