"""The commands and their help. Each loads its work on use, so that the command line starts quickly."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

from curbtime.api.options import typed
from curbtime.api.options.job import JobOptions
from curbtime.api.options.traces import PositionOptions, TraceOptions
from curbtime.api.options.week import WeekOptions
from curbtime.api.options.what_ifs import IncidentOptions, RunningOptions, StudyOptions, SweepOptions
from curbtime.cli.options import Out, OutputOptions, SearchOptions, SolvingOptions, Source
from curbtime.cli.terminal import NOT_FEASIBLE, Watch, say, show
from curbtime.errors import InputError
from curbtime.io.inputs import kind_of
from curbtime.io.samples import DEFAULT_SAMPLE, SAMPLES

# A small instance takes less time than loading Numba does, and a sixth of that went on looking for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def gui(
    file: Annotated[str | None, typer.Argument(help="A project, a street network or a sample's name.")] = None,
) -> None:
    """Open the window, on a sample if no file is named."""
    from curbtime.gui.app import has_screen, run

    if file and kind_of(file) == "benchmark":
        raise InputError(f"{file}: a benchmark instance has no map. Try: curbtime solve {file} --out plan")
    if not has_screen():
        hint = " If there is one, Qt may lack the system library libxcb-cursor0." * ("DISPLAY" in os.environ)
        raise InputError(
            f"There is no screen to open a window on.{hint} To plan without one, try: "
            f"curbtime solve {file or DEFAULT_SAMPLE} --out plan"
        )
    raise typer.Exit(run(Path(file) if file else None))


def download(
    area: Annotated[str, typer.Argument(metavar="AREA", help="A place's name, a box W,S,E,N, or a layer of polygons.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The OSM file to write. Without it, the matches are listed.")
    ] = None,
    match: Annotated[int, typer.Option(metavar="N", help="Which of the places of that name, from the best.")] = 1,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ask the server even if the cache has the area.")] = False,
) -> None:
    """Download a town's streets from OpenStreetMap. Put -- before a box that starts with a minus sign.

    A name is sent to Nominatim: see https://operations.osmfoundation.org/policies/nominatim/
    """
    from curbtime.api.download import area_of
    from curbtime.io.osm.extract import ATTRIBUTION
    from curbtime.workflows import download as flow

    given = area_of("AREA", area)
    if out is None:
        if not isinstance(given, str):
            raise InputError("Name the file to write, such as --out town.osm.pbf.")
        with Watch() as watch:
            places = flow.find_places(flow.FindPlaces(given), watch.context())
        show(flow.listed_places(places) or "No place of that name was found. Add its country, or give a box.")
        say("To download one, add --out town.osm.pbf, and --match with its number if it is not the first.")
        return
    with Watch() as watch:
        done = flow.download(flow.Download(given, out, match, refresh), watch.context())
    if len(done.matches) > 1:
        say(f"This is match {match}. Choose another with --match:\n{flow.listed_places(done.matches)}")
    show(f"Wrote {done.path}. Map data {ATTRIBUTION}.")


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


def week(
    source: Source, out: Out, options: WeekOptions, job: JobOptions, search: SearchOptions, output: OutputOptions
) -> None:
    """Cut the town into collection days and plan each. Ctrl-C stops the search and keeps the best week.

    STREETS is a street's name, road classes, way:ID, or a box W,S,E,N.
    """
    from curbtime.cli.week_run import plan_week

    if not plan_week(source, out, options, job, search.budget(), output):
        raise typer.Exit(NOT_FEASIBLE)


def traces(source: Source, out: Out, options: TraceOptions, job: JobOptions, output: OutputOptions) -> None:
    """Learn speeds from the trucks' GPS, and list the streets that they missed.

    With --save, the project gets what was learnt, and none of the fixes.
    """
    from curbtime.cli.traces_run import learn_from_traces

    learn_from_traces(source, out, options, job, output)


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
