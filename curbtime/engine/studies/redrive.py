"""What becomes of a route when the speeds are not those that it was planned for."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.drive import Driver
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Kind, Route, Steps, Visit
from curbtime.engine.studies.walks import Rests, Stops, best_ways, finish_time
from curbtime.engine.travel.dijkstra import new_frontier
from curbtime.engine.travel.roads import roads_of


class Redriver:
    """Takes routes that were planned on the same graph. Both methods return when the truck is home."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._driver, self._service_of_mode = problem, Driver(problem), problem.services.of_mode
        masks = {id(truck.links): truck.links for truck in problem.fleet}
        self._roads = {key: roads_of(problem.graph, links) for key, links in masks.items()}

    def as_printed(self, vehicle: int, steps: Steps) -> float:
        """The same streets in the same directions."""
        problem, truck = self._problem, self._problem.fleet[vehicle]
        taken = ~np.isin(steps.kind, (Kind.BREAK, Kind.WAIT))
        kind, ref = steps.kind[taken], steps.ref[taken]
        function, pause = np.full(len(kind), -1, np.int64), np.zeros(len(kind))
        function[kind == Kind.DRIVE] = problem.graph.function[ref[kind == Kind.DRIVE]]
        modes, sites = ref[kind == Kind.SERVE], [problem.sites[site] for site in ref[kind == Kind.SITE]]
        function[kind == Kind.SERVE] = self._serving(vehicle)[modes]
        opens, departure = np.full(len(kind), -np.inf), float(steps.depart[0] if len(steps.depart) else truck.start)
        if problem.services.release is not None:
            opens[kind == Kind.SERVE] = problem.services.release[self._service_of_mode[modes]]
        opens[kind == Kind.SITE], pause[kind == Kind.SITE] = [s.opens for s in sites], [s.duration for s in sites]
        planned = np.full(len(truck.breaks), len(kind), np.int64)
        planned[steps.ref[steps.kind == Kind.BREAK]] = np.cumsum(taken)[steps.kind == Kind.BREAK]
        breaks = np.array([(*rest.window(departure), rest.duration) for rest in truck.breaks], np.float64).reshape(
            -1, 3
        )
        due = breaks[:, 1] >= truck.start
        earliest, latest, duration = np.ascontiguousarray(breaks[due].T)
        rests = Rests(earliest, latest, duration, planned[due])
        return finish_time(problem.functions, function, opens, pause, rests, departure)

    def _serving(self, vehicle: int) -> Ints:
        own = self._problem.fleet[vehicle].serving
        return self._problem.services.function if own is None else own

    def in_order(self, route: Route) -> float:
        """The same order of services and sites, with directions and paths chosen again."""
        problem, truck = self._problem, self._problem.fleet[route.vehicle]
        roads, stops = self._roads[id(truck.links)], self._stops(route)
        ways = best_ways(
            problem.functions, roads, new_frontier(roads), problem.graph.price, stops, float(truck.start + route.delay)
        )
        choices, first_mode = iter((ways - stops.first[:-1])[1:].tolist()), problem.services.first_mode
        visits = []
        for kind, ref in route.visits:
            choice = 0 if kind == Kind.BREAK else next(choices)
            visits.append(Visit(kind, first_mode[self._service_of_mode[ref]] + choice if kind == Kind.SERVE else ref))
        return self.as_printed(
            route.vehicle, self._driver.time_route(Route(route.vehicle, tuple(visits), route.delay)).steps
        )

    def _stops(self, route: Route) -> Stops:
        problem, services = self._problem, self._problem.services
        truck, serving = problem.fleet[route.vehicle], self._serving(route.vehicle)
        ways, pauses, first = [(truck.origin, truck.origin, -1)], [0.0], [0, 1]
        for kind, ref in route.visits:
            if kind == Kind.BREAK:
                pauses[-1] += truck.breaks[ref].duration
                continue
            if kind == Kind.SITE:
                ways.append((problem.sites[ref].entry, problem.sites[ref].exit, -1))
            else:
                service = self._service_of_mode[ref]
                modes = range(services.first_mode[service], services.first_mode[service + 1])
                ways += [(services.entry[mode], services.exit[mode], serving[mode]) for mode in modes]
            pauses.append(problem.sites[ref].duration if kind == Kind.SITE else 0.0)
            first.append(len(ways))
        ways.append((truck.destination, truck.destination, -1))
        columns = np.ascontiguousarray(np.array(ways, np.int64).T)
        return Stops(np.array([*first, len(ways)], np.int64), np.array([*pauses, 0.0]), *columns)
