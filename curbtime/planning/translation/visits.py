"""Read a plan back as the engine's routes, even after edits, and solve parts of a problem on their own."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from curbtime.engine import problem as engine
from curbtime.engine.arrays import Flags, Ints
from curbtime.engine.solution import Kind, Route, Solution, TimedRoute, Visit
from curbtime.planning import plan as planned
from curbtime.planning.columns import offsets, ranges
from curbtime.planning.plan import Plan, StepKind
from curbtime.planning.translation.passes import kerbs_served
from curbtime.planning.translation.prepare import Model
from curbtime.planning.translation.shifts import breaks_of

LONGEST_RESTRICTION = 32  # links


def routes_of(model: Model, plan: Plan) -> dict[int, Route]:
    """By route number, locked routes first. Trucks and passes that the job no longer has are left out."""
    waiting = defaultdict(list)
    for service, key in reversed(list(enumerate(model.passes.key.tolist()))):
        waiting[key].append(service)
    fleet, routes = model.layout.job.fleet, {}
    used: Counter[int] = Counter()
    for route in sorted(plan.routes, key=lambda route: route.number not in plan.locked):
        named = [place for place, truck in enumerate(fleet) if truck.name == route.vehicle]
        vehicle = min(route.vehicle_type, len(fleet) - 1)
        vehicle = named[0] if named and vehicle not in named else vehicle
        if used[vehicle] < (fleet[vehicle].count or np.inf):
            visits = _visits(model, route, vehicle, waiting)
            if fleet[vehicle].position or any(visit.kind == Kind.SERVE for visit in visits):
                routes[route.number] = Route(vehicle, tuple(visits))
                used[vehicle] += 1
    return routes


def _visits(model: Model, route: planned.Route, vehicle: int, waiting: Mapping[int, list[int]]) -> list[Visit]:
    layout, steps, able = model.layout, route.steps, model.problem.fleet[vehicle].services
    breaks, visits = list(breaks_of(layout.job, vehicle)), []
    history: list[int] = []
    link_of_step, kerbs = 2 * steps.street + steps.direction, kerbs_served(layout.network, steps)
    columns = (steps.kind, link_of_step, steps.from_node, steps.to_node, kerbs, steps.ref)
    for kind, whole_link, from_id, to_id, kerb, ref in zip(*(column.tolist() for column in columns), strict=True):
        if kind == StepKind.BREAK and ref in breaks:
            visits.append(Visit(Kind.BREAK, breaks.index(ref)))
        elif kind in (StepKind.UNLOAD, StepKind.REFILL) and layout.sites:
            visits.append(Visit(Kind.SITE, ref if ref < len(layout.sites) else 0))
            history.clear()
        elif 0 <= whole_link < 2 * len(layout.original):
            for link in layout.links_between(whole_link, from_id, to_id):
                history.append(link)
                services = waiting.get(3 * (link // 2) + kerb) if kind == StepKind.SERVE else None
                if services and (able is None or able[services[-1]]):
                    visits.append(Visit(Kind.SERVE, _mode(model, services.pop(), history)))
    return visits


def _mode(model: Model, service: int, history: list[int]) -> int:
    """The mode that a truck with this history is in; any mode, if that direction is no longer open."""
    graph, modes = model.reach.graph, range(*model.problem.services.first_mode[service : service + 2])
    alike = [mode for mode in modes if model.mode_link[mode] == history[-1]]
    if len(alike) > 1 and graph.bans:
        arc = graph.copies.get(graph.bans.state(tuple(history[-LONGEST_RESTRICTION:])))
        alike = [mode for mode in alike if model.mode_arc[mode] == arc] or alike
    return (alike or modes)[0]


def services_in(problem: engine.Problem, routes: Iterable[Route]) -> Flags:
    served = np.zeros(len(problem.services), bool)
    served[problem.services.of_mode[np.concatenate([np.empty(0, np.int64), *map(_modes_of, routes)])]] = True
    return served


class Part:
    """Some of a problem's services, with some of its trucks: `counts` has the number of each type that it gets."""

    def __init__(self, whole: engine.Problem, chosen: Flags, counts: Mapping[int, int | None]) -> None:
        services, sizes = whole.services, np.diff(whole.services.first_mode)[chosen]
        modes = ranges(services.first_mode[:-1][chosen], sizes)
        self._modes, self._vehicles = modes, [vehicle for vehicle, count in counts.items() if count != 0]
        fleet = []
        for vehicle in self._vehicles:
            able = whole.fleet[vehicle].services
            able = None if able is None or able[chosen].all() else able[chosen]
            fleet.append(replace(whole.fleet[vehicle], count=counts[vehicle], services=able))
        self.problem = replace(
            whole,
            fleet=tuple(fleet),
            services=engine.Services(
                services.demand[chosen],
                offsets(sizes),
                services.entry[modes],
                services.exit[modes],
                services.function[modes],
                None if services.deadline is None else services.deadline[chosen],
                None if services.position is None else services.position[chosen],
            ),
        )

    @property
    def has_trucks(self) -> bool:
        """Whether some truck can do each service."""
        limited = [truck.services for truck in self.problem.fleet if truck.services is not None]
        return len(limited) < len(self.problem.fleet) or bool(np.any(limited, axis=0).all())

    def outward(self, timed: TimedRoute) -> TimedRoute:
        """A route of this part, as a route of the whole."""
        ref, serving = timed.steps.ref.copy(), timed.steps.kind == Kind.SERVE
        ref[serving] = self._modes[ref[serving]]
        route = _renumbered(timed.route, self._vehicles[timed.route.vehicle], ref[serving])
        return replace(timed, route=route, steps=timed.steps._replace(ref=ref))

    def inward(self, route: Route) -> Route:
        modes = np.searchsorted(self._modes, _modes_of(route))
        return _renumbered(route, self._vehicles.index(route.vehicle), modes)


def _modes_of(route: Route) -> Ints:
    return np.array([visit.ref for visit in route.visits if visit.kind == Kind.SERVE], np.int64)


def _renumbered(route: Route, vehicle: int, modes: Ints) -> Route:
    refs = iter(modes.tolist())
    return Route(vehicle, tuple(Visit(kind, next(refs) if kind == Kind.SERVE else ref) for kind, ref in route.visits))


def joined(problem: engine.Problem, routes: Sequence[TimedRoute]) -> Solution:
    """One solution from the routes of several parts."""
    if problem.objective == "total" or not routes:
        return Solution(tuple(routes), float(sum(route.duration for route in routes)))
    return Solution(tuple(routes), max(route.finish for route in routes) - min(truck.start for truck in problem.fleet))


def route_numbers(problem: engine.Problem, routes: Sequence[Route], earlier: Mapping[int, Route]) -> list[int]:
    """A route inherits the number of the earlier one that it shares most with; others are numbered clockwise."""
    of_mode, position = problem.services.of_mode, problem.services.position

    def services(route: Route) -> list[int]:
        return list(of_mode[_modes_of(route)].tolist())

    owner = {service: number for number, route in earlier.items() for service in services(route)}
    shared = Counter((place, owner[s]) for place, route in enumerate(routes) for s in services(route) if s in owner)
    numbers: dict[int, int] = {}
    for (place, number), _ in shared.most_common():
        if place not in numbers and number not in numbers.values():
            numbers[place] = number
    middle = np.zeros(2) if position is None or not len(position) else position.mean(axis=0)

    def bearing(place: int) -> tuple[int, float]:
        served = services(routes[place])
        east, north = position[served].mean(axis=0) - middle if served and position is not None else (0.0, 0.0)
        return routes[place].vehicle, float(np.arctan2(east, north) % (2 * np.pi))

    free = sorted(set(range(1, len(routes) + 1)) - set(numbers.values()))
    numbers.update(zip(sorted(set(range(len(routes))) - set(numbers), key=bearing), free, strict=False))
    return [numbers[place] for place in range(len(routes))]
