"""The kinds of argument that the public functions take. A wrong one is refused by name, before any work is done."""

import datetime
import functools
import inspect
import os
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, ParamSpec, TypeVar

import numpy as np

from curbtime.api.options.fields import LAYER, SHAPE, described, is_a
from curbtime.api.options.job_setup import with_own_job
from curbtime.errors import InputError
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project

Check = Callable[[str, Any], Any]  # from an argument's name and value to the value to use
_P = ParamSpec("_P")
_R = TypeVar("_R")


def checked(**checks: Check) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Check the named arguments of each call. None stands for the default, where there is one."""

    def decorate(function: Callable[_P, _R]) -> Callable[_P, _R]:
        signature = inspect.signature(function)
        defaults = {name: signature.parameters[name].default for name in checks}

        @functools.wraps(function)
        def call(*args: _P.args, **kwargs: _P.kwargs) -> _R:
            try:
                bound = signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            for name, value in bound.arguments.items():
                if name in checks:
                    is_default = value is None and defaults[name] is not inspect.Parameter.empty
                    bound.arguments[name] = defaults[name] if is_default else checks[name](name, value)
            return function(*bound.args, **bound.kwargs)

        return call

    return decorate


def _kind(wanted: str, fits: Callable[[Any], object], convert: Callable[[Any], Any] = lambda value: value) -> Check:
    def check(name: str, value: Any) -> Any:
        if not fits(value):
            raise InputError(f"{name} must be {wanted}, not {described(value)}.")
        return convert(value)

    return check


def _one_or_more(item: Check) -> Check:
    def check(name: str, value: Any) -> list[Any]:
        is_list = isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)
        return [item(name, each) for each in (value if is_list else [value])]

    return check


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and "\0" not in os.fsdecode(value)


PROJECT = _kind("a project, as curbtime.load gives", lambda value: isinstance(value, Project))
PLAN = _kind("a plan, as curbtime.solve gives", lambda value: isinstance(value, Plan))
JOB = _kind("a job or its name", lambda value: isinstance(value, str | Job))
PLAN_OR_PAIR = _kind(
    "a plan, or a pair of a job and a plan",
    lambda value: isinstance(value, Plan) or (isinstance(value, tuple) and tuple(map(type, value)) == (Job, Plan)),
)
PLAN_OR_SWITCH = _kind("True, False or a plan", lambda value: isinstance(value, Plan | bool | np.bool_))
STREETS = _kind("a text or a Shapely shape", lambda value: isinstance(value, str) or is_a(value, SHAPE))
PATH = _kind("a path", _is_path, os.fsdecode)
TEXT = _kind("a text", lambda value: isinstance(value, str))
TEXTS = _one_or_more(_kind("a text or a list of texts", lambda value: isinstance(value, str)))
VALUES = _one_or_more(
    _kind("a number, a text or a list of them", lambda value: _is_number(value) or isinstance(value, str), str)
)
CLOCK = _kind("a time as a text, such as '09:40'", lambda value: isinstance(value, str))
PAPER = _kind("'A4' or 'letter'", lambda value: isinstance(value, str) and value.lower() in ("a4", "letter"))
NUMBER = _kind("a number", _is_number, float)
WHOLE = _kind("a whole number", lambda value: _is_number(value) and value % 1 == 0, int)
FUNCTION = _kind("a function", callable)
EVENT = _kind("a threading.Event", lambda value: hasattr(value, "is_set") and not isinstance(value, type))
SOURCE = _kind(
    "a path, a sample's name, a GeoDataFrame or an OSMnx graph",
    lambda value: _is_path(value) or is_a(value, LAYER) or hasattr(value, "number_of_edges"),
)
DATE = _kind("a date", lambda value: isinstance(value, str | datetime.date), lambda value: str(value)[:10])
LAYERS = _kind(
    "a path or a frame, or a list of them",
    lambda value: all(_is_path(each) or is_a(each, LAYER) for each in (value if isinstance(value, list) else [value])),
)
CRS = _kind("a text such as 'EPSG:32610'", lambda value: isinstance(value, str) or is_a(value, ("CRS",)), str)
PROJECT_OR_PATH = _kind(
    "a project or the path of a benchmark instance", lambda value: isinstance(value, Project) or _is_path(value)
)
SEARCH = {
    "time_limit": NUMBER,
    "iterations": WHOLE,
    "seed": WHOLE,
    "threads": WHOLE,
    "on_progress": FUNCTION,
    "cancel": EVENT,
}


def chosen_job(project: Project, job: Job | str | None, plan: Plan | None = None) -> tuple[Project, Job]:
    """The job that a call is about, and the project with that job in it. By default it is the plan's, or the first."""
    if isinstance(job, Job):
        project, job = with_own_job(project, job), job.name
    return project, project.job_for_plan(plan, job) if plan else project.job(job)
