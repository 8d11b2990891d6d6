"""Some of a problem's services and trucks, to be solved on their own and joined again."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Flags, Ints
from curbtime.engine import problem as engine
from curbtime.engine.solution import Kind, Route, Solution, TimedRoute, Visit
from curbtime.model.columns import offsets, ranges
from curbtime.planning.formulation.visits import modes_of

Counts = Mapping[int, int | None]  # of trucks, by type; None is any number


def trucks_of(problem: engine.Problem) -> Counts:
    return {kind: truck.count for kind, truck in enumerate(problem.fleet)}


def trucks_left(counts: Counts, routes: Iterable[TimedRoute]) -> Counts:
    taken = Counter(timed.route.vehicle for timed in routes)
    return {kind: count and max(count - taken[kind], 0) for kind, count in counts.items()}


def services_in(problem: engine.Problem, routes: Iterable[Route]) -> Flags:
    served = np.zeros(len(problem.services), bool)
    served[problem.services.of_mode[np.concatenate([np.empty(0, np.int64), *map(modes_of, routes)])]] = True
    return served


class Part:
    """Some of a problem's services, with some of its trucks: `counts` has the number of each type that it gets."""

    def __init__(self, whole: engine.Problem, chosen: Flags, counts: Counts) -> None:
        services, sizes = whole.services, np.diff(whole.services.first_mode)[chosen]
        modes = ranges(services.first_mode[:-1][chosen], sizes)
        self._modes, self._vehicles = modes, [vehicle for vehicle, count in counts.items() if count != 0]
        fleet = []
        for vehicle in self._vehicles:
            truck = whole.fleet[vehicle]
            able = None if truck.services is None or truck.services[chosen].all() else truck.services[chosen]
            fleet.append(replace(truck, count=counts[vehicle], services=able, serving=_some(truck.serving, modes)))
        renumbered, partner = (
            np.append(np.where(chosen, np.cumsum(chosen) - 1, -1), -1),
            _some(services.partner, chosen),
        )
        self.problem = replace(
            whole,
            fleet=tuple(fleet),
            services=engine.Services(
                services.demand[chosen],
                offsets(sizes),
                services.entry[modes],
                services.exit[modes],
                services.function[modes],
                deadline=_some(services.deadline, chosen),
                position=_some(services.position, chosen),
                release=_some(services.release, chosen),
                length=_some(services.length, modes),
                partner=None if partner is None else renumbered[partner],
                street=_some(services.street, chosen),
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
        if (vehicle := self._vehicles[timed.route.vehicle]) == timed.route.vehicle and (ref == timed.steps.ref).all():
            return timed
        route = _renumbered(timed.route, vehicle, ref[serving])
        return replace(timed, route=route, steps=timed.steps._replace(ref=ref))

    def inward(self, route: Route) -> Route:
        modes = np.searchsorted(self._modes, modes_of(route))
        return _renumbered(route, self._vehicles.index(route.vehicle), modes)


def _some(values: NDArray[Any] | None, rows: Ints | Flags) -> NDArray[Any] | None:
    return None if values is None else values[rows]


def _renumbered(route: Route, vehicle: int, modes: Ints) -> Route:
    refs = iter(modes.tolist())
    visits = tuple(Visit(kind, next(refs) if kind == Kind.SERVE else ref) for kind, ref in route.visits)
    return Route(vehicle, visits, route.delay)


def joined(problem: engine.Problem, routes: Sequence[TimedRoute]) -> Solution:
    """One solution from the routes of several parts."""
    costs, finishes = [route.cost for route in routes], [route.finish for route in routes]
    return Solution(
        tuple(routes), problem.objective.combine(costs, finishes, min(each.start for each in problem.fleet))
    )
