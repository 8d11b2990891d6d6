"""Exact times for routes: every leg is driven link by link, and feasibility is judged on those times."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.problem import Problem, VehicleType
from curbtime.engine.solution import Kind, Route, Solution, Steps, TimedRoute
from curbtime.engine.travel.dijkstra import Legs, follow, new_frontier
from curbtime.engine.travel.guidance import Guidance
from curbtime.engine.travel.roads import Roads, roads_of

_CITY = 20_000  # vertices, from which long legs are worth guiding
_MANY_ROUTES = 8  # that repay the work of making the guides


class NoPathError(ValueError):
    """A route asks for a leg that its truck cannot drive."""


def drive(problem: Problem, routes: Sequence[Route]) -> Solution:
    """Time routes whose visits are fixed. Raises NoPathError if one cannot be driven."""
    return Driver(problem, is_busy=len(routes) >= _MANY_ROUTES).drive(routes)


class Driver:
    """Drives many solutions of one problem, sorting its graph once. One that `is_busy` will drive many routes."""

    def __init__(self, problem: Problem, threads: int = 1, *, is_busy: bool = False) -> None:
        self._problem, self._threads = problem, threads
        self._service_of_mode = problem.services.of_mode
        masks = {id(truck.links): truck.links for truck in problem.fleet}
        self._roads = {key: roads_of(problem.graph, links) for key, links in masks.items()}
        is_guided = is_busy and problem.graph.vertex_count >= _CITY
        self._guidance = {key: Guidance(problem.functions, own) for key, own in self._roads.items() if is_guided}
        self._local = threading.local()

    def drive(self, routes: Sequence[Route], known: Solution | None = None) -> Solution:
        """Routes that are in a `known` solution of this problem are not driven again."""
        fleet, driven = self._problem.fleet, {each.route: each for each in known.routes} if known else {}
        moving = [route for route in routes if route.visits or fleet[route.vehicle].under_way]

        def timed_once(route: Route) -> TimedRoute:
            return (driven and driven.get(route)) or self.time_route(route)

        if self._threads > 1 and len(moving) > 1:
            with ThreadPoolExecutor(self._threads) as pool:
                timed = tuple(pool.map(timed_once, moving))
        else:
            timed = tuple(map(timed_once, moving))
        first_start = min((truck.start for truck in fleet), default=0.0)
        costs, finishes = [route.cost for route in timed], [route.finish for route in timed]
        return Solution(timed, self._problem.objective.combine(costs, finishes, first_start))

    def time_route(self, route: Route) -> TimedRoute:
        problem = self._problem
        truck, graph, objective = problem.fleet[route.vehicle], problem.graph, problem.objective
        departure = float(truck.start + route.delay)
        kind, ref = np.array([*route.visits, (Kind.DRIVE, -1)], np.int64).T
        rows = self._rows(truck, kind, self._legs(truck, kind, ref, departure), departure)
        leg, link = rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64)
        start, end = rows[:, 2], rows[:, 3]
        driving = link >= 0
        finish, distance = float(end[-1]), 0.0
        for lengths, covered in ((graph.length, link[driving]), (problem.services.length, ref[kind == Kind.SERVE])):
            distance += 0.0 if lengths is None else float(lengths[covered].sum())
        kinds, refs = np.where(driving, Kind.DRIVE, kind[leg])[:-1], np.where(driving, link, ref[leg])[:-1]
        overload, fees = self._weigh(truck, kind, ref)
        return TimedRoute(
            route,
            _with_waits(kinds, refs, start, end, departure),
            duration=finish - departure,
            finish=finish,
            price=float(graph.price[link[driving]].sum()),
            overload=overload,
            overtime=max(finish - truck.end, finish - departure - truck.max_duration, 0.0),
            lateness=self._lateness(truck, kind, ref, start[~driving], end[~driving], departure),
            distance=distance,
            overrange=max(distance - truck.max_distance, 0.0),
            cost=objective.rates(truck.rates).price(finish - departure, distance) + fees * objective.is_money,
        )

    def _legs(self, truck: VehicleType, kind: Ints, ref: Ints, departure: float) -> Legs:
        services = self._problem.services
        target, function, resume = np.full((3, len(kind)), -1, np.int64)
        opens, pause = np.full(len(kind), -np.inf), np.zeros(len(kind))
        serving = kind == Kind.SERVE
        modes = ref[serving]
        target[serving], resume[serving] = services.entry[modes], services.exit[modes]
        function[serving] = (services.function if truck.serving is None else truck.serving)[modes]
        if services.release is not None:
            opens[serving] = services.release[self._service_of_mode[modes]]
        for leg in np.flatnonzero(kind == Kind.SITE):
            site = self._problem.sites[ref[leg]]
            target[leg], resume[leg], opens[leg], pause[leg] = site.entry, site.exit, site.opens, site.duration
        for leg in np.flatnonzero(kind == Kind.BREAK):
            rest = truck.breaks[ref[leg]]
            opens[leg], pause[leg] = rest.window(departure)[0], rest.duration
        target[-1] = truck.destination
        return Legs(target, function, opens, pause, resume)

    def _rows(self, truck: VehicleType, kind: Ints, legs: Legs, time: float) -> Floats:
        """As `follow` writes them. With guidance, each long leg is followed by itself."""
        roads, guidance, at = self._roads[id(truck.links)], self._guidance.get(id(truck.links)), int(truck.origin)
        if guidance is None:
            return self._follow(roads, legs, range(len(kind)), at, time)
        guides = {leg: guidance.towards(int(legs.target[leg])) for leg in np.flatnonzero(kind == Kind.SITE).tolist()}
        if kind[0] == Kind.SERVE and time == truck.start and not truck.under_way:
            guides[0] = guidance.leaving(at, time, int(legs.target[0]))
        guides[len(kind) - 1] = guidance.towards(int(truck.destination))
        parts = []
        for first, end in pairwise(sorted({0, len(kind), *guides, *(leg + 1 for leg in guides)})):
            parts.append(self._follow(guides.get(first, roads), legs, range(first, end), at, time))
            resumes = legs.resume[first:end]
            at, time = int(np.append(at, resumes[resumes >= 0])[-1]), float(parts[-1][-1, 3])
        return np.concatenate(parts)

    def _follow(self, roads: Roads, legs: Legs, some: range, at: int, time: float) -> Floats:
        frontiers = self._local.__dict__.setdefault("frontiers", {})
        if id(roads.link) not in frontiers:
            frontiers[id(roads.link)] = new_frontier(roads)
        frontier, count = frontiers[id(roads.link)], 16 * len(some) + 4096
        legs = Legs._make(column[some.start : some.stop] for column in legs)
        while True:
            rows = np.empty((count, 4))
            count = follow(self._problem.functions, roads, frontier, legs, at, time, rows)
            if count < 0:
                raise NoPathError(f"no path leads to visit {some.start - count} of the route")
            if count <= len(rows):
                rows[:count, 0] += some.start
                return rows[:count]

    def _weigh(self, truck: VehicleType, kind: Ints, ref: Ints) -> tuple[float, float]:
        """The overload and the sites' fees."""
        problem, serving, at_site = self._problem, kind == Kind.SERVE, kind == Kind.SITE
        capacity, load = problem.vector(truck.capacity), problem.vector(truck.initial_load)
        trips = np.zeros((at_site.sum() + 1, len(load)))
        np.add.at(trips, np.cumsum(at_site)[serving], problem.services.loads[self._service_of_mode[ref[serving]]])
        overload, fees = 0.0, 0.0
        for gathered, number in zip(trips, ref[at_site].tolist(), strict=False):
            site = problem.sites[number]
            emptied = (load + gathered) * problem.vector(site.empties)
            overload, fees = (
                overload + np.maximum(emptied - capacity, 0).sum(),
                fees + emptied @ problem.vector(site.fee),
            )
            load = load + gathered - emptied
        allowed_home = np.where(problem.vector(truck.ends_empty) * len(problem.sites), 0.0, capacity)
        return float(overload + np.maximum(load + trips[-1] - allowed_home, 0).sum()), float(fees)

    def _lateness(
        self, truck: VehicleType, kind: Ints, ref: Ints, start: Floats, end: Floats, departure: float
    ) -> float:
        late, deadline = 0.0, self._problem.services.deadline
        if deadline is not None:
            serving = kind == Kind.SERVE
            late += np.maximum(end[serving] - deadline[self._service_of_mode[ref[serving]]], 0.0).sum()
        for visit in np.flatnonzero(kind == Kind.SITE):
            late += max(start[visit] - self._problem.sites[ref[visit]].closes, 0.0)
        began = dict(zip(ref[kind == Kind.BREAK].tolist(), start[kind == Kind.BREAK].tolist(), strict=True))
        for index, rest in enumerate(truck.breaks):
            if (latest := rest.window(departure)[1]) >= truck.start:
                late += max(began.get(index, end[-1]) - latest, 0.0)
        return float(late)


def _with_waits(kind: Ints, ref: Ints, start: Floats, end: Floats, departure: float) -> Steps:
    start, end = start[: len(kind)], end[: len(kind)]
    ready = np.concatenate(([departure], end))[:-1]
    waits = np.flatnonzero(start > ready)
    return Steps(
        np.insert(kind, waits, Kind.WAIT),
        np.insert(ref, waits, -1),
        np.insert(start, waits, ready[waits]),
        np.insert(end, waits, start[waits]),
    )
