"""Seeded tiny problems, and slow, plain answers to them that use none of the search's code."""

import heapq
import itertools
import math

import numpy as np

from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import arrival, from_speeds


def tiny_problem(seed, services=5, vertices=6, trucks=2):
    """A ring with chords, some of them one-way, with four random speeds a link."""
    random = np.random.default_rng(seed)
    edges = [(v, (v + 1) % vertices, True) for v in range(vertices)]
    edges += [(*random.integers(vertices, size=2), random.random() < 0.5) for _ in range(max(3, services - vertices))]
    links, modes_of = [], []
    for u, v, two_way in edges:
        modes_of.append(range(len(links), len(links) + 1 + two_way))
        links += [(u, v), (v, u)][: 1 + two_way]
    tail, head = np.array(links, np.int64).T.copy()
    count = len(links)
    length = np.tile(random.uniform(3, 12, count), 2)
    speed = random.uniform(0.5, 1.6, (count, 4))
    since = np.c_[np.zeros(count), np.sort(random.uniform(5, 90, (count, 3)))]
    functions = from_speeds(
        length, np.arange(2 * count + 1) * 4, np.r_[since, since].ravel(), np.r_[speed, 0.7 * speed].ravel()
    )
    chosen = [modes_of[edge] for edge in random.permutation(len(edges))[:services]]
    modes = np.array([mode for group in chosen for mode in group])
    first_mode = np.r_[0, np.cumsum([len(group) for group in chosen])]
    demand = random.integers(1, 5, services).astype(float)
    return Problem(
        functions,
        Graph(np.arange(vertices), tail, head, np.arange(count), np.zeros(count, np.int64)),
        Services(demand, first_mode, tail[modes], head[modes], modes + count),
        (VehicleType(0, 0, trucks, capacity=float(demand.sum() // trucks + 3), end=400.0),),
    )


def quickest(problem, source, target, time, allowed=None):
    """The least price of a leg, and its earliest arrival at that price."""
    graph, heap, done = problem.graph, [(0, time, source)], set()
    while heap:
        price, time, vertex = heapq.heappop(heap)
        if vertex == target:
            return price, time
        if vertex not in done:
            done.add(vertex)
            for link in np.flatnonzero(graph.tail == vertex).tolist():
                if allowed is None or allowed[link]:
                    arrive = arrival(problem.functions, int(graph.function[link]), time)
                    heapq.heappush(heap, (price + int(graph.price[link]), arrive, int(graph.head[link])))
    return 0, math.inf


def route_outcomes(problem, truck):
    """For each set of services, the (duration, price) of legal routes, the best among them.

    Tries every route, except that of two which reach the same state only the earlier goes on.
    """
    services, outcomes, waiting, seen, order = problem.services, {}, [], set(), itertools.count()

    def extend(done, at, time, *state):
        heapq.heappush(waiting, (time, next(order), done, at, *state))

    def expand(done, at, time, price, load, rested, after_site):
        due = truck.breaks[rested].latest if rested < len(truck.breaks) else math.inf
        if time > min(due, truck.end):
            return
        if due < math.inf:
            rest = truck.breaks[rested]
            extend(done, at, max(time, rest.earliest) + rest.duration, price, load, rested + 1, after_site)
        if done and not (truck.ends_empty and load):
            paid, home = quickest(problem, at, truck.destination, time, truck.links)
            if home <= min(due, truck.end):
                outcomes.setdefault(done, []).append((home - truck.start, price + paid))
        for site in () if after_site or not load else problem.sites:
            paid, there = quickest(problem, at, site.entry, time, truck.links)
            extend(done, site.exit, there + site.duration, price + paid, 0.0, rested, True)
        for service in set(range(len(services))) - done:
            if load + services.demand[service] > truck.capacity:
                continue
            if truck.services is not None and not truck.services[service]:
                continue
            for mode in range(services.first_mode[service], services.first_mode[service + 1]):
                paid, there = quickest(problem, at, services.entry[mode], time, truck.links)
                end = arrival(problem.functions, int(services.function[mode]), there)
                if services.deadline is None or end <= services.deadline[service]:
                    carried = load + services.demand[service]
                    extend(done | {service}, services.exit[mode], end, price + paid, carried, rested, False)

    extend(frozenset(), truck.origin, truck.start, 0, truck.initial_load, 0, False)
    while waiting:
        time, _, done, at, *state = heapq.heappop(waiting)
        if (done, at, *state) not in seen:
            seen.add((done, at, *state))
            expand(done, at, time, *state)
    return outcomes


def best_by_enumeration(problem):
    """The best (routes if they count, objective plus prices), or None where no plan is feasible."""
    count = len(problem.services)
    trucks = []
    for truck in problem.fleet:
        cheapest = {done: min(map(sum, found)) for done, found in route_outcomes(problem, truck).items()}
        trucks += [(truck, cheapest)] * (truck.count or count)
    first_start, values = min(truck.start for truck in problem.fleet), []
    for owner in itertools.product(range(len(trucks)), repeat=count):
        used = [(*trucks[k], frozenset(s for s in range(count) if owner[s] == k)) for k in set(owner)]
        if all(done in cheapest for _, cheapest, done in used):
            total = sum(cheapest[done] for _, cheapest, done in used)
            longest = max(truck.start + cheapest[done] for truck, cheapest, done in used) - first_start
            values.append((len(used) * problem.fewest_trucks, total if problem.objective == "total" else longest))
    return min(values, default=None)
