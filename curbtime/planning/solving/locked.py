"""The routes that solving again must keep."""

from collections.abc import Sequence

from curbtime.engine.drive import NoPathError, drive
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route, TimedRoute
from curbtime.errors import InputError


def drive_locked(problem: Problem, routes: Sequence[Route]) -> tuple[TimedRoute, ...]:
    try:
        return drive(problem, routes).routes if routes else ()
    except NoPathError:
        raise InputError("A locked route can no longer be driven as it stands. Unlock it, and solve again.") from None
