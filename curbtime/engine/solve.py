"""The engine's front door: chooses how the search educates its children by the problem's size and rules."""

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from curbtime.engine.compiled import cache_folder
from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.drive import drive
from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.search.crossover import compile_crossing
from curbtime.engine.solution import Route, Solution
from curbtime.engine.travel.arrival import from_speeds, least_durations
from curbtime.engine.travel.cache import TravelCache
from curbtime.engine.travel.labelling import compile_core_search
from curbtime.errors import TooLargeError

__all__ = ["TravelCache", "decode", "default_time_limit_s", "is_warm", "reassign", "search", "warm_up"]

_Method = Callable[[Problem, Control, Sequence[Route], TravelCache], Result]
_TABLED_SERVICES = 500
_TABLED_LINKS = 3000
_SHORT_ROUTE = 24  # services
_TWO_WAY_SHARE = 0.5


def default_time_limit_s(services: int) -> float:
    """Long enough for a good plan, short enough to wait for."""
    return float(min(2 + 0.7 * np.sqrt(services), 150))


def search(
    problem: Problem, control: Control, initial: Sequence[Route] = (), cache: TravelCache | None = None
) -> Result:
    """The best plan found within the budget, timed exactly. `initial` may miss services."""
    if len(problem.services) == 0:
        return Result(decode(problem, ()), 0.0, 0.0, 0.0, 0)
    if control.time_limit_s is None and control.iterations is None:
        control.time_limit_s = default_time_limit_s(len(problem.services))
    if not is_warm(problem):
        began = control.clock()
        control.report(Progress("compiling", 0.0, 0.0))
        warm_up(problem)
        control.started += control.clock() - began
    return _methods(problem)[0](problem, control, initial, cache or TravelCache())


def decode(problem: Problem, routes: Sequence[Route], cache: TravelCache | None = None) -> Solution:
    """Keep each order of services, and choose modes, sites, breaks and paths again."""
    return reassign(problem, routes, (), None, cache)


def reassign(
    problem: Problem,
    routes: Sequence[Route],
    services: Iterable[int],
    route_index: int | None,
    cache: TravelCache | None = None,
) -> Solution:
    """Move services to their best places in `routes[route_index]`, or in any route."""
    from curbtime.engine.search.strings.editing import edit

    if len(problem.services) == 0:
        homeward = [Route(kind, ()) for kind, t in enumerate(problem.fleet) if t.under_way for _ in range(t.count or 0)]
        return drive(problem, homeward)
    return drive(problem, edit(problem, routes, set(services), route_index, cache or TravelCache()))


def is_warm(problem: Problem | None = None) -> bool:
    """Whether the search for this problem, or else every search, is already compiled."""
    return all(_marker(method).exists() for method in _methods(problem))


def warm_up(problem: Problem | None = None) -> None:
    """Compile the search for this problem, or else every search, unless that is done."""
    for method in _methods(problem):
        if not _marker(method).exists():
            _compile(method)


def _methods(problem: Problem | None) -> list[_Method]:
    if problem is None:
        return [_by_string_removal, _by_local_search]
    return [_by_local_search if len(problem.services) and _suits_the_papers_search(problem) else _by_string_removal]


def _suits_the_papers_search(problem: Problem) -> bool:
    """Its tables grow with the square of the streets, its moves cost a pass over a route, and many reverse one."""
    from curbtime.engine.search.short_routes.education import SUPPORTS

    services, truck = problem.services, problem.fleet[0]
    if problem.features - SUPPORTS or len(services) > _TABLED_SERVICES or len(problem.graph.tail) > _TABLED_LINKS:
        return False
    if len(services.entry) < (1 + _TWO_WAY_SHARE) * len(services):
        return False
    work = least_durations(problem.functions)[services.function[services.first_mode[:-1]]].sum()
    routes = max(services.demand.sum() / max(truck.capacity, 1e-9), work / max(truck.end - truck.start, 1e-9), 1)
    return bool(len(services) / routes <= _SHORT_ROUTE)


def _by_string_removal(problem: Problem, control: Control, initial: Sequence[Route], cache: TravelCache) -> Result:
    from curbtime.engine.search.evolve import Evolution
    from curbtime.engine.search.strings.education import StringRemoval

    return Evolution(StringRemoval(problem, control, cache), initial).run()


def _by_local_search(problem: Problem, control: Control, initial: Sequence[Route], cache: TravelCache) -> Result:
    from curbtime.engine.search.evolve import Evolution
    from curbtime.engine.search.short_routes.education import LocalSearch

    try:
        education = LocalSearch(problem, control)
    except TooLargeError:  # its tables do not fit, and string removal needs none
        return _by_string_removal(problem, control, initial, cache)
    return Evolution(education, initial).run()


def _marker(method: _Method) -> Path:
    room = "strings" if method is _by_string_removal else "short_routes"
    return (
        cache_folder(Path(__file__).parent / "search" / room / "education.py")
        / f"compiled-{sys.implementation.cache_tag}"
    )


def _compile(method: _Method) -> None:
    """Solve a triangle, which reaches every kernel."""
    tail, head, links = np.array([0, 1, 1, 2, 2, 0]), np.array([1, 0, 2, 1, 0, 2]), np.arange(6)
    functions = from_speeds(np.ones(6), np.arange(7) * 2, np.tile([0, 2], 6), np.tile([1, 2], 6))
    graph = Graph(np.arange(3), tail, head, links, np.zeros(6, np.int64))
    services = Services(np.ones(3), np.arange(4) * 2, tail, head, links)
    problem = Problem(functions, graph, services, (VehicleType(0, 0, 2, capacity=2.0, end=20.0),))
    method(problem, Control(iterations=60), (), TravelCache())
    if method is _by_string_removal:
        compile_core_search()
        compile_crossing()
    with suppress(OSError):
        _marker(method).parent.mkdir(parents=True, exist_ok=True)
        _marker(method).touch()
