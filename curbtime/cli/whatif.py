"""curbtime study, sweep, replan and generate"""

from pathlib import Path
from typing import Annotated

import typer

from curbtime.api.options import typed
from curbtime.api.options.job import JobOptions
from curbtime.api.options.traces import PositionOptions
from curbtime.api.options.what_ifs import IncidentOptions, RunningOptions, StudyOptions, SweepOptions
from curbtime.cli.options import Out, OutputOptions, SearchOptions, Source
from curbtime.cli.terminal import NOT_FEASIBLE, Watch, show


def study(source: Source, out: Out, options: StudyOptions, running: RunningOptions, job: JobOptions) -> None:
    """Compare planning with hourly and with constant speeds, when the speeds are uncertain.

    An interrupted study resumes when it is run again with the same --out.
    """
    from curbtime.cli.whatif_runs import run_study

    if not run_study(source, out, options, running, job):
        raise typer.Exit(NOT_FEASIBLE)


def sweep(
    source: Source, out: Out, options: SweepOptions, running: RunningOptions, job: JobOptions, output: OutputOptions
) -> None:
    """Compare start times and fleet sizes by their hours and their last finish.

    An interrupted sweep resumes when it is run again with the same --out.
    """
    from curbtime.cli.whatif_runs import run_sweep

    if not run_sweep(source, out, options, running, job, output):
        raise typer.Exit(NOT_FEASIBLE)


def replan(
    project: Annotated[str, typer.Argument(metavar="PROJECT", help="A project with a saved plan.")],
    out: Out,
    incident: IncidentOptions,
    search: SearchOptions,
    job: JobOptions,
    output: OutputOptions,
    gps: PositionOptions,
    at: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Until then, all went to plan. With --gps: its last fix.")
    ] = None,
) -> None:
    """Plan the rest of a shift, and list the changes for each driver.

    --close and --speeds change the streets. STREETS is a street's name, road classes, way:ID, or a box W,S,E,N.
    """
    from curbtime.cli.whatif_runs import run_replan

    if not run_replan(project, at, out, incident, search.budget(), job, output, gps):
        raise typer.Exit(NOT_FEASIBLE)


def generate(
    source: Annotated[Path, typer.Argument(metavar="CARP_FILE", help="A classic instance.")],
    level: Annotated[str, typer.Option(metavar="L|M|H", help="How strongly speeds vary: low, medium or high.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The time-dependent instance to write.")],
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The same seed draws the same speeds.")] = 0,
    horizon: Annotated[float, typer.Option(metavar="D", help="The longest that a route may take.")] = 420.0,
) -> None:
    """Draw the paper's random speeds on a classic instance. Lengths are scaled if routes would not fit the horizon."""
    from curbtime.workflows import what_ifs

    with typed.blamed_on("level"):
        level = typed.one_of("l", "m", "h")(level).upper()
    with Watch() as watch:
        made = what_ifs.generate(what_ifs.Generate(source, out, level, seed, horizon), watch.context())
    lengths = "Lengths are unchanged" if made.scale == 1 else f"Lengths are scaled by {made.scale:g}"
    show(f"{lengths}. With a fleet of {made.listing.vehicles}, there is a plan that ends by {made.longest_route:,.1f}.")
    show(f"Wrote {out}")
