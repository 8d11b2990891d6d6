"""curbtime solve and demo"""

import gc
from pathlib import Path
from typing import Annotated

import typer

from curbtime.api.options.job import JobOptions
from curbtime.cli.options import Out, OutputOptions, SearchOptions, SolvingOptions, Source
from curbtime.cli.terminal import NOT_FEASIBLE, say, show
from curbtime.io.inputs import kind_of
from curbtime.io.samples import DEFAULT_SAMPLE, SAMPLES

# A small instance takes less time than loading Numba does, and a sixth of that went on looking for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def solve(
    source: Source, out: Out, job: JobOptions, search: SearchOptions, solving: SolvingOptions, output: OutputOptions
) -> None:
    """Plan routes and write them to files. Ctrl-C stops the search and keeps the best plan.

    STREETS is a street's name, road classes, way:ID, or a box W,S,E,N.
    """
    if kind_of(source) == "benchmark":
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        from curbtime.cli.benchmark_run import solve_benchmark

        feasible = solve_benchmark(source, out, job, search.budget(), solving, output)
    else:
        from curbtime.cli.street_run import solve_streets

        feasible = solve_streets(source, out, job, search.budget(), solving, output)
    if not feasible:
        raise typer.Exit(NOT_FEASIBLE)


def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the plan's files here; open no window.")
    ] = None,
) -> None:
    """Solve a real sample and show the plan. With no screen, write its files."""
    from curbtime.gui.app import has_screen, run

    if out is None and has_screen():
        raise typer.Exit(run(demo=True))
    folder, sample = (out or Path("curbtime-demo")).absolute(), SAMPLES[DEFAULT_SAMPLE]
    say(f"{sample.title}: {sample.description}." + " There is no screen, so the plan goes to files." * (out is None))
    solve(sample.name, folder, JobOptions(), SearchOptions(), SolvingOptions(), OutputOptions())
    show(f"Open {folder / 'map.html'} in a browser to see the routes.")
