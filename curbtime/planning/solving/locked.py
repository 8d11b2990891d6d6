"""The routes that solving again must keep."""

from collections.abc import Container, Mapping

from curbtime.engine.drive import NoPathError, drive
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route, TimedRoute
from curbtime.errors import InputError


def drive_locked(problem: Problem, earlier: Mapping[int, Route], locked: Container[int]) -> dict[int, TimedRoute]:
    """Those of the earlier routes whose numbers are locked, timed again."""
    kept = {number: route for number, route in earlier.items() if number in locked}
    try:
        return dict(zip(kept, drive(problem, list(kept.values())).routes, strict=True)) if kept else {}
    except NoPathError:
        raise InputError("A locked route can no longer be driven as it stands. Unlock it, and solve again.") from None
