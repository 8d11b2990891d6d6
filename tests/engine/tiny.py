"""Seeded tiny problems, and slow, plain answers to them that use none of the search's code."""

import heapq
import itertools
import math
from typing import NamedTuple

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
    return _leg(problem, source, target, time, allowed)[:2]


def _leg(problem, source, target, time, allowed):
    graph, heap, done = problem.graph, [(0, time, 0.0, source)], set()
    while heap:
        price, time, length, vertex = heapq.heappop(heap)
        if vertex == target:
            return price, time, length
        if vertex not in done:
            done.add(vertex)
            for link in np.flatnonzero(graph.tail == vertex).tolist():
                if allowed is None or allowed[link]:
                    arrive = arrival(problem.functions, int(graph.function[link]), time)
                    further = length + (0 if graph.length is None else graph.length[link])
                    heapq.heappush(heap, (price + int(graph.price[link]), arrive, further, int(graph.head[link])))
    return 0, math.inf, 0.0


class _Walk(NamedTuple):
    """All that matters about a route so far, but the time."""

    done: frozenset
    at: int
    load: tuple
    price: float = 0
    distance: float = 0.0
    fees: float = 0.0
    rested: int = 0


def route_outcomes(problem, truck, delay=0.0):
    """For each set of services, the (duration, price, cost) of legal routes that leave so late, the best among them.

    Tries every route, except that of two which reach the same state only the earlier goes on.
    """
    services, outcomes, waiting, seen, order = problem.services, {}, [], set(), itertools.count()
    departure, capacity = truck.start + delay, problem.vector(truck.capacity)
    end, rates = min(truck.end, departure + truck.max_duration), problem.objective.rates(truck.rates)
    counts_distance = rates.distance > 0 or truck.max_distance < math.inf

    def extend(time, walk):
        heapq.heappush(waiting, (time, next(order), walk))

    def go(walk, time, target):
        paid, there, length = _leg(problem, walk.at, target, time, truck.links)
        return there, walk._replace(price=walk.price + paid, distance=walk.distance + length * counts_distance)

    def expand(time, walk):
        opens, due = truck.breaks[walk.rested].window(departure) if walk.rested < len(truck.breaks) else (0, math.inf)
        if time > min(due, end) or walk.distance > truck.max_distance:
            return
        if due < math.inf:
            extend(max(time, opens) + truck.breaks[walk.rested].duration, walk._replace(rested=walk.rested + 1))
        load = np.array(walk.load)
        if walk.done and not (problem.sites and (load * problem.vector(truck.ends_empty)).any()):
            home, whole = go(walk, time, truck.destination)
            if home <= min(due, end) and whole.distance <= truck.max_distance:
                cost = rates.price(home - departure, whole.distance) + whole.fees
                outcomes.setdefault(walk.done, []).append((home - departure, whole.price, cost))
        for site in problem.sites:
            emptied, (there, driven) = load * problem.vector(site.empties), go(walk, time, site.entry)
            if emptied.any() and there <= site.closes:
                fees = walk.fees + emptied @ problem.vector(site.fee) * problem.objective.is_money
                extend(
                    max(there, site.opens) + site.duration,
                    driven._replace(at=site.exit, load=tuple(load - emptied), fees=fees),
                )
        for service in set(range(len(services))) - walk.done:
            carried = load + services.loads[service]
            if (carried > capacity).any() or (truck.services is not None and not truck.services[service]):
                continue
            for mode in range(services.first_mode[service], services.first_mode[service + 1]):
                there, driven = go(walk, time, services.entry[mode])
                there = there if services.release is None else max(there, services.release[service])
                function = (services.function if truck.serving is None else truck.serving)[mode]
                finish = arrival(problem.functions, int(function), there)
                distance = driven.distance + (services.length[mode] if counts_distance else 0)
                if services.deadline is None or finish <= services.deadline[service]:
                    done = walk.done | {service}
                    extend(
                        finish,
                        driven._replace(done=done, at=services.exit[mode], load=tuple(carried), distance=distance),
                    )

    extend(departure, _Walk(frozenset(), truck.origin, tuple(problem.vector(truck.initial_load))))
    while waiting:
        time, _, walk = heapq.heappop(waiting)
        if walk not in seen:
            seen.add(walk)
            expand(time, walk)
    return outcomes


def best_by_enumeration(problem, departures=9):
    """The best (routes if they count, objective plus prices), or None where no plan is feasible.

    Of a range of start times it tries only so many `departures`.
    """
    count, trucks = len(problem.services), []
    for truck in problem.fleet:
        cheapest = {}
        for delay in np.unique(np.linspace(0, max(truck.latest_start - truck.start, 0), departures)).tolist():
            offset = 0 if problem.objective.is_sum else truck.start + delay
            for done, found in route_outcomes(problem, truck, delay).items():
                cheapest[done] = min(cheapest.get(done, math.inf), *(offset + price + cost for _, price, cost in found))
        trucks += [cheapest] * (truck.count or count)
    first_start, values = min(truck.start for truck in problem.fleet), []
    for owner in itertools.product(range(len(trucks)), repeat=count):
        costs = [trucks[k].get(frozenset(s for s in range(count) if owner[s] == k)) for k in set(owner)]
        if None not in costs:
            values.append(
                (
                    len(costs) * problem.fewest_trucks,
                    sum(costs) if problem.objective.is_sum else max(costs) - first_start,
                )
            )
    return min(values, default=None)
