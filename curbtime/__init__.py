"""Timed, legal truck routes for street services. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from curbtime.errors import CancelledError, CurbtimeError, InputError

if TYPE_CHECKING:
    from curbtime.api.download import download, find_places
    from curbtime.api.plans import adjust, compare, configure, council, export, load, save, solve
    from curbtime.api.traces import Learnt, traces
    from curbtime.api.week import WeekPlan, week
    from curbtime.api.what_ifs import generate, replan, study, sweep
    from curbtime.model.fleet import Break, Costs, Fuel, Place, Site, Vehicle
    from curbtime.model.job import Job
    from curbtime.model.loads import Compartment, Stream
    from curbtime.model.plan import Plan
    from curbtime.model.project import Project

__version__ = "0.1.0"
__all__ = ["CancelledError", "CurbtimeError", "InputError", "Job", "Plan", "Project"]
__all__ += ["Break", "Compartment", "Costs", "Fuel", "Place", "Site", "Stream", "Vehicle"]
__all__ += ["adjust", "compare", "configure", "council", "export", "load", "save", "solve"]
__all__ += ["generate", "replan", "study", "sweep"]
__all__ += ["Learnt", "WeekPlan", "download", "find_places", "traces", "week"]
_HOMES = ("model.loads", "model.fleet", "api.plans", "api.what_ifs", "api.download", "api.week", "api.traces")


def __getattr__(name: str) -> object:
    """The numerical and map libraries load on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'curbtime' has no attribute {name!r}")
    homes = (import_module(f"curbtime.{home}") for home in _HOMES)
    return next(getattr(home, name) for home in homes if hasattr(home, name))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
