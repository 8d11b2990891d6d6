"""The routes that solving again, or a change by hand, leaves as they are."""

from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from math import inf

from curbtime.engine.drive import Driver, NoPathError, drive
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route, Solution, TimedRoute
from curbtime.errors import InputError
from curbtime.planning.formulation.parts import joined
from curbtime.planning.formulation.visits import modes_of


def drive_locked(problem: Problem, earlier: Mapping[int, Route], locked: Container[int]) -> dict[int, TimedRoute]:
    """Those of the earlier routes whose numbers are locked, timed again."""
    kept = {number: route for number, route in earlier.items() if number in locked}
    try:
        return dict(zip(kept, drive(problem, list(kept.values())).routes, strict=True)) if kept else {}
    except NoPathError:
        raise InputError("A locked route can no longer be driven as it stands. Unlock it, and solve again.") from None


def with_old_routes(problem: Problem, solution: Solution, earlier: Iterable[Route], worth_s: float = inf) -> Solution:
    """Put back each earlier route whose work is the same, if it keeps the rules and loses at most `worth_s`.

    The search chooses directions, tips and starts afresh, which would give its driver a new sheet for a few seconds.
    """

    def work_of(route: Route) -> tuple[int, frozenset[int]]:
        return route.vehicle, frozenset(problem.services.of_mode[modes_of(route)].tolist())

    old, driver, routes = {work_of(route): route for route in earlier}, Driver(problem), list(solution.routes)
    for place, new in enumerate(solution.routes):
        if (route := old.get(work_of(new.route), new.route)) != new.route:
            with suppress(NoPathError):
                timed = driver.time_route(route)
                if timed.feasible and timed.duration + timed.price - new.duration - new.price <= worth_s:
                    routes[place] = timed
    return joined(problem, routes)
