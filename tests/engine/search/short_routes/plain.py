"""Small random classic problems, and slow but obvious ways to time and solve them."""

import heapq
import itertools
from functools import cache

import numpy as np

from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import DAY_S, arrival, constant, from_hourly, from_speeds
from curbtime.engine.travel.closures import with_closures

KINDS = ("constant", "changing", "hourly", "closed")


def random_functions(rng, kind, count):
    """Functions that take about an hour, so that routes meet many changes of speed."""
    length = rng.integers(1, 7, count) * 900.0
    if kind == "constant":
        return constant(length * (rng.random(count) < 0.9))
    if kind == "changing":
        since = np.c_[np.zeros(count), np.sort(rng.uniform(0, DAY_S, (count, 5)))]
        return from_speeds(length, np.arange(count + 1) * 6, since.ravel(), rng.uniform(0.4, 1.6, count * 6))
    functions = from_hourly(length * (rng.random(count) < 0.9), rng.choice([0.5, 1.0, 1.5], (count, 24)))
    if kind == "hourly":
        return functions
    hours = {int(f): int(rng.integers(24)) for f in rng.choice(count, count // 3)}
    return with_closures(functions, {f: [(3600.0 * hour, 3600.0 * ((hour + 3) % 24))] for f, hour in hours.items()})


def random_problem(seed, kind, services=6, vertices=8, **truck):
    """A one-way ring with chords, some of them parallel links or loops, and services of one or two modes."""
    rng = np.random.default_rng(seed)
    tail = np.r_[np.arange(vertices), rng.integers(vertices, size=2 * vertices)]
    head = np.r_[np.roll(np.arange(vertices), -1), rng.integers(vertices, size=2 * vertices)]
    first_mode = np.r_[0, np.cumsum(rng.integers(1, 3, services))]
    links, modes = len(tail), int(first_mode[-1])
    graph = Graph(np.arange(vertices), tail, head, np.arange(links), np.zeros(links, np.int64))
    entry, exit_ = rng.integers(vertices, size=modes), rng.integers(vertices, size=modes)
    work = Services(rng.integers(1, 5, services).astype(float), first_mode, entry, exit_, links + np.arange(modes))
    vehicle = VehicleType(0, int(rng.integers(2)), **{"start": float(rng.uniform(0, 6e4)), **truck})
    return Problem(random_functions(rng, kind, links + modes), graph, work, (vehicle,))


def dijkstra(problem, source, time, links=None):
    """Each reachable vertex's least price, and its earliest arrival at that price."""
    graph, settled, heap = problem.graph, {}, [(0, time, source)]
    while heap:
        price, now, vertex = heapq.heappop(heap)
        if vertex not in settled:
            settled[vertex] = price, now
            for link in np.flatnonzero(graph.tail == vertex):
                if links is None or links[link]:
                    later = arrival(problem.functions, graph.function[link], now)
                    heapq.heappush(heap, (price + graph.price[link], later, graph.head[link]))
    return settled


def timer(problem):
    """A function from a tuple of modes to the duration of that route."""
    truck, services = problem.fleet[0], problem.services
    paths = cache(lambda source, time: dijkstra(problem, source, time))

    def duration(modes):
        vertex, time = truck.origin, truck.start
        for mode in modes:
            time = arrival(problem.functions, services.function[mode], paths(vertex, time)[services.entry[mode]][1])
            vertex = services.exit[mode]
        return paths(vertex, time)[truck.destination][1] - truck.start if modes else 0.0

    return duration


def enumerated(problem, duration, order):
    """The least duration of an order of services, over every choice of modes."""
    first = problem.services.first_mode
    return min(map(duration, itertools.product(*(range(first[s], first[s + 1]) for s in order))))


def brute_force(problem):
    """The least total duration of a feasible plan, or inf."""
    truck, duration, count = problem.fleet[0], timer(problem), len(problem.services)

    @cache
    def route(members):
        if problem.services.demand[list(members)].sum() > truck.capacity:
            return np.inf
        least = min(enumerated(problem, duration, order) for order in itertools.permutations(members))
        return least if truck.start + least <= truck.end else np.inf

    trucks = min(truck.count or count, count)
    return min(
        sum(route(tuple(s for s in range(count) if owner[s] == k)) for k in set(owner))
        for owner in itertools.product(range(trucks), repeat=count)
    )
