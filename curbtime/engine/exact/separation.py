"""Kernels that look for violated cuts."""

import numpy as np

from curbtime.engine.arrays import Flags, Floats, Ints
from curbtime.engine.compiled import allocating, inner, kernel

EMPTY = 1e-7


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


@kernel
def grow_sets(weight: Floats, demand: Floats, capacity: float, link: Floats, sets: Flags, violation: Floats) -> None:
    """From each seed, grow a set of services by its strongest link, and keep the best set for each count of loads.

    `weight` is the flow both ways between services. `sets` is [seed, loads, service], and `violation` [seed, loads]
    starts at the least that is worth keeping. Entry 0 of each seed is working room.
    """
    for seed in range(len(demand)):
        inside, chosen, entering, load = sets[seed, 0], seed, 0.0, 0.0
        link[:] = 0.0
        while chosen >= 0:
            entering, load = entering + 1 - link[chosen], load + demand[chosen]
            _flip(weight, inside, link, chosen)
            chosen = -1
            for service in range(len(demand) + 1):
                # Try the set itself, and each set that is one service away.
                sign = 0 if service in (len(demand), seed) else -1 if inside[service] else 1
                near = min(service, len(demand) - 1)
                loads = min(int(np.ceil((load + sign * demand[near]) / capacity - 1e-9)), violation.shape[1] - 1)
                loads = max(loads, 1)
                short = loads - entering - sign * (1 - link[near])
                if short > violation[seed, loads] + EMPTY:
                    violation[seed, loads] = short
                    for other in range(len(demand)):
                        sets[seed, loads, other] = inside[other] != (sign != 0 and other == near)
                if sign > 0 and (chosen < 0 or link[service] > link[chosen] + EMPTY):
                    chosen = service


@inner
def _flip(weight: Floats, inside: Flags, link: Floats, service: int) -> None:
    inside[service] = not inside[service]
    for other in range(len(inside)):
        link[other] += weight[service, other] if inside[service] else -weight[service, other]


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
