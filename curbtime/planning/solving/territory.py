"""One territory as a problem of its own: its streets, its truck, and what an earlier plan has for it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from curbtime.arrays import Flags
from curbtime.engine.objective import Objective
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Kind, Route, Solution, TimedRoute
from curbtime.errors import InputError
from curbtime.model.columns import Texts
from curbtime.model.plan import Plan
from curbtime.planning.formulation.parts import Counts, Part, services_in, trucks_left, trucks_of
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.visits import modes_of, routes_of
from curbtime.planning.solving.locked import drive_locked


class Territory:
    """The label "" stands for the streets in none. `part` is what the locked routes leave to a search."""

    def __init__(self, problem: Problem, label: str, chosen: Flags, locked: Mapping[int, TimedRoute]) -> None:
        self.label, self.locked, self.solution = label, locked, Solution((), 0.0)
        self._problem, self._chosen = problem, chosen
        self._free = chosen & ~services_in(problem, (timed.route for timed in locked.values()))
        self.size = int(self._free.sum())
        self._truck: int | None = None  # the type, if one truck does it all
        self._sum = problem.objective if problem.objective.is_sum else Objective.TOTAL
        self.choose_trucks(())

    def choose_trucks(self, others: Iterable[TimedRoute]) -> None:
        """From those that the other territories' routes leave. Where no choice will do, as few as it takes."""
        left = trucks_left(trucks_of(self._problem), others)
        chosen = self._take_one(left) if self.label else self._take_all(left)
        if not chosen:
            self._pose(dict.fromkeys(left), self._sum, fewest_trucks=True)

    def _take_one(self, left: Counts) -> bool:
        """One that can do it all, of a type that has some left if possible."""
        fleet = self._problem.fleet
        able = [kind for kind in left if (own := fleet[kind].services) is None or own[self._chosen].all()]
        if self.locked or not able:
            return False
        self._truck = next((kind for kind in able if left[kind] != 0), able[0])
        self._pose({self._truck: 1}, self._sum, fewest_trucks=False)
        return True

    def _take_all(self, left: Counts) -> bool:
        """The streets in no territory are planned as the job itself would be, with the trucks that are left."""
        self._pose(left, self._problem.objective, fewest_trucks=self._problem.fewest_trucks)
        return not self.size or self.part.has_trucks

    def _pose(self, counts: Counts, objective: Objective, *, fewest_trucks: bool) -> None:
        plain = replace(self._problem, objective=objective, balance=0.0, fewest_trucks=fewest_trucks)
        self._counts = trucks_left(counts, self.locked.values())
        self.part = Part(plain, self._free, self._counts)
        self.whole = Part(plain, self._chosen, counts).problem if self.locked else self.part.problem

    @property
    def routes(self) -> list[TimedRoute]:
        """As routes of the whole job, the locked ones first."""
        return [*self.locked.values(), *map(self.part.outward, self.solution.routes)]

    def first_guess(self, earlier: Mapping[int, Route]) -> list[Route]:
        """The earlier routes, cut to these streets. Scraps of them would be a worse start than none."""
        free = self._free[self._problem.services.of_mode]
        cut = [self._cut(route, free) for route in earlier.values() if free[modes_of(route)].any()]
        cut.sort(key=lambda route: -len(modes_of(route)))
        routes = [
            route for kind, count in self._counts.items() for route in [r for r in cut if r.vehicle == kind][:count]
        ]
        if 2 * sum(len(modes_of(route)) for route in routes) <= self.size:
            return []
        return [self.part.inward(route) for route in routes]

    def _cut(self, route: Route, free: Flags) -> Route:
        truck = route.vehicle if self._truck is None else self._truck
        others = (Kind.SITE, Kind.BREAK) if truck == route.vehicle else (Kind.SITE,)  # each type has its own breaks
        return Route(
            truck, tuple(v for v in route.visits if (free[v.ref] if v.kind == Kind.SERVE else v.kind in others))
        )


def territories_of(model: JobModel, start_from: Plan | None) -> tuple[list[Territory], dict[int, Route], list[int]]:
    """The territories in the order of their labels, the earlier plan's routes by number, and the locks dropped.

    A free plan's routes were not made to fit the territories, so it only loses the locks that do not.
    """
    problem, labels = model.problem, model.passes.territory
    earlier = routes_of(model, start_from) if start_from else {}
    asked = {number: route for number, route in earlier.items() if start_from and number in start_from.locked}
    owner = _owners(problem, labels, asked)
    unfit = sorted(asked.keys() - owner.keys())
    if unfit and start_from and start_from.by_territory:
        raise InputError(
            f"Route {unfit[0]} is locked, but its streets are not those of one territory. Unlock it first."
        )
    locked = drive_locked(problem, earlier, owner)
    territories = []
    for label in sorted(set(labels.tolist()), key=_natural_order):
        own = {number: timed for number, timed in locked.items() if owner[number] == label}
        territories.append(Territory(problem, label, labels == label, own))
    return territories, earlier, unfit


def _owners(problem: Problem, labels: Texts, routes: Mapping[int, Route]) -> dict[int, str]:
    """The territory of each route that lies in just one, unless the routes there leave some of it undone."""
    owner = {}
    for number, route in routes.items():
        label, *others = set(labels[services_in(problem, [route])].tolist()) or {""}
        if not others:
            owner[number] = label
    undone = set(labels[~services_in(problem, (routes[number] for number in owner))].tolist()) - {""}
    return {number: label for number, label in owner.items() if label not in undone}


def _natural_order(label: str) -> tuple[bool, str]:
    return not label, re.sub(r"\d+", lambda digits: digits[0].zfill(12), label)
