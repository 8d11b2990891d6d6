"""Exact times for routes: every leg is driven link by link, and feasibility is judged on those times."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.problem import Problem, VehicleType
from curbtime.engine.solution import Kind, Route, Solution, Steps, TimedRoute
from curbtime.engine.travel.dijkstra import Legs, follow, new_frontier
from curbtime.engine.travel.roads import roads_of


class NoPathError(ValueError):
    """A route asks for a leg that its truck cannot drive."""


def drive(problem: Problem, routes: Sequence[Route]) -> Solution:
    """Time routes whose visits are fixed. Raises NoPathError if one cannot be driven."""
    return Driver(problem).drive(routes)


class Driver:
    """Drives many solutions of one problem, sorting its graph once."""

    def __init__(self, problem: Problem, threads: int = 1) -> None:
        self._problem, self._threads = problem, threads
        self._service_of_mode = problem.services.of_mode
        masks = {id(truck.links): truck.links for truck in problem.fleet}
        self._roads = {key: roads_of(problem.graph, links) for key, links in masks.items()}
        self._local = threading.local()

    def drive(self, routes: Sequence[Route]) -> Solution:
        fleet = self._problem.fleet
        moving = [route for route in routes if route.visits or fleet[route.vehicle].under_way]
        if self._threads > 1 and len(moving) > 1:
            with ThreadPoolExecutor(self._threads) as pool:
                timed = tuple(pool.map(self.time_route, moving))
        else:
            timed = tuple(map(self.time_route, moving))
        first_start = min((truck.start for truck in fleet), default=0.0)
        costs, finishes = [route.cost for route in timed], [route.finish for route in timed]
        return Solution(timed, self._problem.objective.combine(costs, finishes, first_start))

    def time_route(self, route: Route) -> TimedRoute:
        problem = self._problem
        truck, graph, objective = problem.fleet[route.vehicle], problem.graph, problem.objective
        departure = float(truck.start + route.delay)
        kind, ref = np.array([*route.visits, (Kind.DRIVE, -1)], np.int64).T
        rows = self._follow(truck, self._legs(truck, kind, ref, departure), departure)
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

    def _follow(self, truck: VehicleType, legs: Legs, departure: float) -> Floats:
        roads = self._roads[id(truck.links)]
        frontiers = self._local.__dict__.setdefault("frontiers", {})
        if id(roads) not in frontiers:
            frontiers[id(roads)] = new_frontier(roads)
        frontier, count = frontiers[id(roads)], 16 * len(legs.target) + 4096
        while True:
            rows = np.empty((count, 4))
            count = follow(self._problem.functions, roads, frontier, legs, int(truck.origin), departure, rows)
            if count < 0:
                raise NoPathError(f"no path leads to visit {-count} of the route")
            if count <= len(rows):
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
