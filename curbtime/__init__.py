"""Timed, legal truck routes for street services. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from curbtime.errors import CurbtimeError, InputError

if TYPE_CHECKING:
    from curbtime.api.plans import configure, export, load, save, solve
    from curbtime.api.what_ifs import generate, replan, study, sweep
    from curbtime.model.plan import Plan
    from curbtime.model.project import Project

__version__ = "0.1.0"
__all__ = ["CurbtimeError", "InputError", "Plan", "Project", "configure", "export", "load", "save", "solve"]
__all__ += ["generate", "replan", "study", "sweep"]


def __getattr__(name: str) -> object:
    """The numerical and map libraries load on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'curbtime' has no attribute {name!r}")
    plans = import_module("curbtime.api.plans")
    return getattr(plans if hasattr(plans, name) else import_module("curbtime.api.what_ifs"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
