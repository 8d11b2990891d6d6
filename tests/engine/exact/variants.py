"""Tiny problems with every feature that a bound or a proof must survive, and their optima by brute force."""

import math
from dataclasses import replace

import numpy as np

from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import DAY_S, HOUR_S, arrival, concatenate, constant, from_hourly, least_durations
from curbtime.engine.travel.closures import with_closures
from tests.engine.tiny import quickest, tiny_problem


def with_truck(problem, **changes):
    return replace(problem, fleet=(replace(problem.fleet[0], **changes),))


def streets(edges, served, **truck):
    """Two-way streets that take 1 to drive or serve. `served` holds each service's links; street e is 2e and 2e + 1."""
    tail, head = np.array([pair for u, v in edges for pair in ((u, v), (v, u))]).T.copy()
    modes, zeros = np.concatenate(served), np.zeros(len(tail), np.int64)
    services = Services(np.ones(len(served)), np.cumsum([0, *map(len, served)]), tail[modes], head[modes], modes * 0)
    graph = Graph(np.arange(tail.max() + 1), tail, head, zeros, zeros)
    return Problem(constant([1.0]), graph, services, (VehicleType(0, 0, **truck),))


def with_turns(problem, random, u_turn_price):
    """A start and an end vertex for each link, joined by slow turns; the depot becomes two vertices."""
    graph, services, count = problem.graph, problem.services, len(problem.graph.tail)
    pause, origin, destination = len(problem.functions.first) - 1, 2 * count, 2 * count + 1
    links = [(link, count + link, graph.function[link], 0) for link in range(count)]
    for one, other in zip(*np.nonzero(graph.head[:, None] == graph.tail), strict=True):
        price = u_turn_price * (graph.tail[one] == graph.head[other])
        links.append((count + one, other, pause + random.integers(3), price))
    links += [(origin, link, pause, 0) for link in np.flatnonzero(graph.tail == 0)]
    links += [(count + link, destination, pause, 0) for link in np.flatnonzero(graph.head == 0)]
    served = services.function - count
    turned = replace(
        problem,
        functions=concatenate([problem.functions, constant([0.0, 1.0, 3.0])]),
        graph=Graph(np.r_[graph.tail, graph.head, 0, 0], *np.array(links, np.int64).T.copy()),
        services=replace(services, entry=served, exit=served + count),
    )
    return with_truck(turned, origin=origin, destination=destination)


def with_extra_mode(problem, random):
    """The last service may also be done on any one link."""
    graph, services = problem.graph, problem.services
    link = random.integers(len(graph.tail))
    more = Services(
        services.demand,
        np.r_[services.first_mode[:-1], services.first_mode[-1] + 1],
        np.r_[services.entry, graph.tail[link]],
        np.r_[services.exit, graph.head[link]],
        np.r_[services.function, len(graph.tail) + link],
    )
    return replace(problem, services=more)


def varied_problem(seed, services=6):
    """A problem within the exact model; some have no feasible plan."""
    random = np.random.default_rng([seed, 1])
    trucks = int(random.integers(1, 5))
    problem = tiny_problem(seed, services, trucks=trucks)
    if random.random() < 0.2:
        problem = replace(problem, functions=constant(np.ceil(least_durations(problem.functions))))
    if random.random() < 0.25:
        problem = with_extra_mode(problem, random)
    if random.random() < 0.4:
        demand = random.uniform(0, 4, services) * (random.random(services) < 0.7)
        problem = replace(problem, services=replace(problem.services, demand=demand))
    if random.random() < 0.15:
        deadline = np.where(random.random(services) < 0.3, random.uniform(30, 80, services), np.inf)
        problem = replace(problem, services=replace(problem.services, deadline=deadline))
    problem = with_truck(
        problem,
        count=None if random.random() < 0.25 else trucks,
        capacity=math.inf if random.random() < 0.2 else problem.services.demand.sum() / trucks + random.uniform(0, 3),
        start=float(random.choice([0, 7])),
        end=float(random.choice([400, math.inf, 45 + 22 * services / trucks])),
        destination=int(random.choice([0, 0, 3])),
    )
    if random.random() < 0.35:
        problem = with_turns(problem, random, int(random.choice([0, 9])))
    return replace(problem, fewest_trucks=bool(random.random() < 0.2))


def hourly_problem(seed, services=4, closures=True):
    """Speeds that change on the hour; some shifts cross midnight, and some links close for a while."""
    random = np.random.default_rng([seed, 2])
    problem = tiny_problem(seed, services, trucks=int(random.integers(1, 3)))
    links, start = len(problem.graph.tail), float(random.choice([6.5, 23.0])) * HOUR_S
    speed = random.uniform(0.9, 1.1, (links, 24)) * random.uniform(1, 2, 24)
    functions = from_hourly(np.tile(random.uniform(300, 1000, links), 2), np.r_[speed, 0.7 * speed])
    if random.random() < 0.4 and closures:
        window = ((start + 1500) % DAY_S, (start + 2700) % DAY_S)
        functions = with_closures(
            functions, {int(function): [window] for function in random.integers(2 * links, size=4)}
        )
    return with_truck(replace(problem, functions=functions), start=start, end=start + 8 * HOUR_S)


def cheapest_routes(problem):
    """The least duration plus price of one route, for each set of services as a bit mask."""
    services, truck = problem.services, problem.fleet[0]
    deadline = np.full(len(services), np.inf) if services.deadline is None else services.deadline
    fronts = [[] for _ in range(1 << len(services))]
    fronts[0].append((truck.origin, truck.start, 0))
    cheapest = {}
    for done, front in enumerate(fronts):
        if sum(demand for s, demand in enumerate(services.demand) if done >> s & 1) > truck.capacity + 1e-6:
            continue
        least_price = {}
        for at, time, price in sorted(front):
            if price >= least_price.get(at, math.inf) or time > truck.end:
                continue
            least_price[at] = price
            paid, home = quickest(problem, at, truck.destination, time)
            if done and home <= truck.end:
                cheapest[done] = min(cheapest.get(done, math.inf), home - truck.start + price + paid)
            for mode, service in enumerate(services.of_mode.tolist()):
                if not done >> service & 1:
                    paid, there = quickest(problem, at, services.entry[mode], time)
                    end = arrival(problem.functions, int(services.function[mode]), there)
                    if end <= deadline[service]:
                        fronts[done | 1 << service].append((int(services.exit[mode]), end, price + paid))
    return cheapest


def optimum(problem):
    """The least duration plus price of a plan with one kind of truck, over all partitions; inf if there is none."""
    cheapest, count = cheapest_routes(problem), len(problem.services)
    best, everything = {0: 0.0}, (1 << count) - 1
    for _ in range(problem.fleet[0].count or count):
        for done, cost in list(best.items()):
            for more, added in cheapest.items():
                if not done & more and cost + added < best.get(done | more, math.inf):
                    best[done | more] = cost + added
        if problem.fewest_trucks and everything in best:
            break
    return best.get(everything, math.inf)
