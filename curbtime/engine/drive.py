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
        if self._problem.objective == "total" or not timed:
            return Solution(timed, float(sum(route.duration for route in timed)))
        return Solution(timed, max(route.finish for route in timed) - min(truck.start for truck in fleet))

    def time_route(self, route: Route) -> TimedRoute:
        problem = self._problem
        truck = problem.fleet[route.vehicle]
        kind, ref = np.array([*route.visits, (Kind.DRIVE, -1)], np.int64).T
        rows = self._follow(truck, self._legs(truck, kind, ref))
        leg, link = rows[:, 0].astype(np.int64), rows[:, 1].astype(np.int64)
        start, end = rows[:, 2], rows[:, 3]
        driving = link >= 0
        finish = float(end[-1])
        steps = _with_waits(
            np.where(driving, Kind.DRIVE, kind[leg])[:-1], np.where(driving, link, ref[leg])[:-1], start, end, truck
        )
        return TimedRoute(
            route,
            steps,
            duration=finish - truck.start,
            finish=finish,
            price=float(problem.graph.price[link[driving]].sum()),
            overload=self._overload(truck, kind, ref),
            overtime=max(finish - truck.end, 0.0),
            lateness=self._lateness(truck, kind, ref, start[~driving], end[~driving]),
        )

    def _legs(self, truck: VehicleType, kind: Ints, ref: Ints) -> Legs:
        services = self._problem.services
        target, function, resume = np.full((3, len(kind)), -1, np.int64)
        opens, pause = np.full(len(kind), -np.inf), np.zeros(len(kind))
        serving = kind == Kind.SERVE
        modes = ref[serving]
        target[serving], resume[serving] = services.entry[modes], services.exit[modes]
        function[serving] = services.function[modes]
        for leg in np.flatnonzero(kind == Kind.SITE):
            site = self._problem.sites[ref[leg]]
            target[leg], resume[leg], pause[leg] = site.entry, site.exit, site.duration
        for leg in np.flatnonzero(kind == Kind.BREAK):
            opens[leg], pause[leg] = truck.breaks[ref[leg]].earliest, truck.breaks[ref[leg]].duration
        target[-1] = truck.destination
        return Legs(target, function, opens, pause, resume)

    def _follow(self, truck: VehicleType, legs: Legs) -> Floats:
        roads = self._roads[id(truck.links)]
        frontiers = self._local.__dict__.setdefault("frontiers", {})
        if id(roads) not in frontiers:
            frontiers[id(roads)] = new_frontier(roads)
        frontier, count = frontiers[id(roads)], 16 * len(legs.target) + 4096
        while True:
            rows = np.empty((count, 4))
            count = follow(self._problem.functions, roads, frontier, legs, int(truck.origin), float(truck.start), rows)
            if count < 0:
                raise NoPathError(f"no path leads to visit {-count} of the route")
            if count <= len(rows):
                return rows[:count]

    def _overload(self, truck: VehicleType, kind: Ints, ref: Ints) -> float:
        serving, trip = kind == Kind.SERVE, np.cumsum(kind == Kind.SITE)
        demand = self._problem.services.demand[self._service_of_mode[ref[serving]]]
        loads = np.bincount(trip[serving], demand, minlength=trip[-1] + 1).astype(np.float64)
        loads[0] += truck.initial_load
        excess = np.maximum(loads - truck.capacity, 0.0)
        if truck.ends_empty and self._problem.sites:
            excess[-1] = loads[-1]
        return float(excess.sum())

    def _lateness(self, truck: VehicleType, kind: Ints, ref: Ints, start: Floats, end: Floats) -> float:
        late, deadline = 0.0, self._problem.services.deadline
        if deadline is not None:
            serving = kind == Kind.SERVE
            late += np.maximum(end[serving] - deadline[self._service_of_mode[ref[serving]]], 0.0).sum()
        began = dict(zip(ref[kind == Kind.BREAK].tolist(), start[kind == Kind.BREAK].tolist(), strict=True))
        for index, rest in enumerate(truck.breaks):
            if rest.latest >= truck.start:
                late += max(began.get(index, end[-1]) - rest.latest, 0.0)
        return float(late)


def _with_waits(kind: Ints, ref: Ints, start: Floats, end: Floats, truck: VehicleType) -> Steps:
    start, end = start[: len(kind)], end[: len(kind)]
    ready = np.concatenate(([truck.start], end))[:-1]
    waits = np.flatnonzero(start > ready)
    return Steps(
        np.insert(kind, waits, Kind.WAIT),
        np.insert(ref, waits, -1),
        np.insert(start, waits, ready[waits]),
        np.insert(end, waits, start[waits]),
    )
