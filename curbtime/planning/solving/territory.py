"""One territory as a problem of its own: its streets, its truck, and what an earlier plan has for it."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from curbtime.engine.arrays import Flags
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Kind, Route, Solution, TimedRoute
from curbtime.errors import InputError
from curbtime.planning.columns import Texts
from curbtime.planning.plan import Plan
from curbtime.planning.solving.locked import drive_locked
from curbtime.planning.translation.parts import Part, services_in
from curbtime.planning.translation.prepare import Model
from curbtime.planning.translation.visits import modes_of, routes_of


class Territory:
    """The label "" stands for the streets in none. `part` is what the locked routes leave to a search."""

    def __init__(self, problem: Problem, label: str, chosen: Flags, locked: Mapping[int, TimedRoute]) -> None:
        self.label, self.locked, self.solution = label, locked, Solution((), 0.0)
        self._problem, self._chosen = problem, chosen
        self._free = chosen & ~services_in(problem, (timed.route for timed in locked.values()))
        self.size = int(self._free.sum())
        if label and locked and self.size:
            raise _not_a_territory(min(locked))
        self.choose_trucks(Counter())

    def choose_trucks(self, used: Counter[int]) -> None:
        """One that can do it all, of a type that has some left if possible; failing that, as few as it takes."""
        fleet, chosen = self._problem.fleet, self._chosen
        able = [kind for kind, truck in enumerate(fleet) if truck.services is None or truck.services[chosen].all()]
        spare = [kind for kind in able if used[kind] < (fleet[kind].count or np.inf)]
        self._truck = (spare or able)[0] if self.label and able and not self.locked else None
        counts = dict.fromkeys(range(len(fleet))) if self._truck is None else {self._truck: 1}
        plain = replace(self._problem, objective="total", balance=0.0, fewest_trucks=self._truck is None)
        self.part = Part(plain, self._free, counts)
        self.whole = Part(plain, chosen, counts).problem if self.locked else self.part.problem

    @property
    def routes(self) -> list[TimedRoute]:
        """As routes of the whole job, the locked ones first."""
        return [*self.locked.values(), *map(self.part.outward, self.solution.routes)]

    def first_guess(self, earlier: Mapping[int, Route]) -> list[Route]:
        """The earlier routes, cut to these streets. Scraps of them would be a worse start than none."""
        free = self._free[self._problem.services.of_mode]
        routes = [route for route in earlier.values() if free[modes_of(route)].any()]
        if self._truck is not None and routes:
            routes = [max(routes, key=lambda route: int(free[modes_of(route)].sum()))]
        if 2 * sum(free[modes_of(route)].sum() for route in routes) <= self.size:
            return []
        return [self.part.inward(self._cut(route, free)) for route in routes]

    def _cut(self, route: Route, free: Flags) -> Route:
        truck = route.vehicle if self._truck is None else self._truck
        others = (Kind.SITE, Kind.BREAK) if truck == route.vehicle else (Kind.SITE,)  # each type has its own breaks
        return Route(
            truck, tuple(v for v in route.visits if (free[v.ref] if v.kind == Kind.SERVE else v.kind in others))
        )


def territories_of(model: Model, start_from: Plan | None) -> tuple[list[Territory], dict[int, Route]]:
    """The territories in the order of their labels, and the earlier plan's routes by number."""
    problem, labels = model.problem, _labels(model)
    earlier = routes_of(model, start_from) if start_from else {}
    locked = drive_locked(problem, earlier, start_from.locked if start_from else ())
    owner = {}
    for number, timed in locked.items():
        owner[number], *others = set(labels[services_in(problem, [timed.route])].tolist()) or {""}
        if others:
            raise _not_a_territory(number)
    territories = []
    for label in sorted(set(labels.tolist()), key=_natural_order):
        own = {number: timed for number, timed in locked.items() if owner[number] == label}
        territories.append(Territory(problem, label, labels == label, own))
    return territories, earlier


def _not_a_territory(number: int) -> InputError:
    return InputError(f"Route {number} is locked, but its streets are not those of one territory. Unlock it first.")


def _labels(model: Model) -> Texts:
    """Per pass: its kerb's territory, or else the other kerb's."""
    kerb, territory = model.passes.kerb % 2, model.layout.job.services.territory[model.passes.street]
    own, other = (territory[np.arange(len(kerb)), side] for side in (kerb, 1 - kerb))
    return np.where(own == "", other, own)


def _natural_order(label: str) -> tuple[bool, str]:
    return not label, re.sub(r"\d+", lambda digits: digits[0].zfill(12), label)
