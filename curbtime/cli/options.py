"""Groups of options that commands share. A parameter whose type is such a group becomes one flag per field."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from curbtime.api.options import typed
from curbtime.api.options.fields import Options, Text, flag, is_switch, option
from curbtime.api.options.typed import value_of
from curbtime.engine.cores import usable_cores

Source = Annotated[
    str, typer.Argument(metavar="INPUT", help="What to plan: a project, a network file, a .dat instance, or a sample.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write into.")]
SEARCH, OUTPUT = "The search", "Output"


@dataclass(frozen=True)
class Budget:
    time_limit_s: float | None
    iterations: int | None
    seed: int
    threads: int


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    time_limit: Text = option(
        SEARCH, "S", "Seconds for loading, preparing and searching. By default it suits the size."
    )
    iterations: Text = option(SEARCH, "N", "Stop after N iterations. On one thread, a seed then fixes the plan.")
    seed: Text = option(SEARCH, "N", "The seed of the random choices; 0 by default.")
    threads: Text = option(SEARCH, "N", "By default, all cores.")

    def budget(self) -> Budget:
        return Budget(
            value_of(self, "time_limit", typed.time_limit_s),
            value_of(self, "iterations", typed.iterations),
            value_of(self, "seed", typed.seed) or 0,
            value_of(self, "threads", typed.threads) or usable_cores(),
        )


@dataclass(frozen=True, kw_only=True)
class SolvingOptions(Options):
    exact: bool = option(SEARCH, "", "After a short search, spend the time on a proof of optimality.", False)
    resume: bool = option(SEARCH, "", "Start from the job's newest plan, and keep its locked routes.", False)
    change_little: bool = option(SEARCH, "", "Resume, and disturb as few drivers and blocks as is sensible.", False)
    stability: Text = option(SEARCH, "0..1", "The same, with a weight of your own on leaving things alone.")
    territories: bool = option(SEARCH, "", "Keep the territories of a project's job: one truck each.", False)
    compare: bool = option(
        SEARCH, "", "Also make a free plan, and say what territories, balance or tidiness cost.", False
    )


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    export: Text = option(OUTPUT, "FORMATS", "More files: xlsx, gpkg, gpx, pdf, phone, or all.")
    save: Text = option(OUTPUT, "FILE.gpkg", "Save the project with this job and its plan.")
    miles: bool = option(OUTPUT, "", "Miles, in the summary, the map and the drivers' sheets.", False)
    paper: Text = option(OUTPUT, "A4|letter", "For the drivers' sheets.")


def with_options(command: Callable[..., None]) -> Callable[..., None]:
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in parameters if dataclasses.is_dataclass(p.annotation)}
    flat = [p for p in parameters if p.name not in groups]
    flat += [_parameter(field) for group in groups.values() for field in dataclasses.fields(group)]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            given = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            given = {k: v for k, v in given.items() if v not in (None, False)}  # False is a switch that was left out
            values[name] = group(**{k: tuple(v) if isinstance(v, list) else v for k, v in given.items()})
        command(**values)

    vars(regrouped)["__signature__"] = inspect.Signature(flat)
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped


def _parameter(field: dataclasses.Field[Any]) -> inspect.Parameter:
    repeatable, switch = field.default == (), is_switch(field)
    details = typer.Option(
        False if switch else None,
        flag(field.name),
        metavar=field.metadata["form"] or None,
        help=field.metadata["meaning"] + " Repeatable." * repeatable,
        rich_help_panel=field.metadata["group"],
        show_default=False,
    )
    kind = bool if switch else list[str] | None if repeatable else str | None
    return inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=details, annotation=kind)
