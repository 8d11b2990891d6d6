"""curbtime week"""

import typer

from curbtime.api.options.job import JobOptions
from curbtime.api.options.week import WeekOptions
from curbtime.cli.options import Out, OutputOptions, SearchOptions, Source
from curbtime.cli.terminal import NOT_FEASIBLE


def week(
    source: Source, out: Out, options: WeekOptions, job: JobOptions, search: SearchOptions, output: OutputOptions
) -> None:
    """Cut the town into collection days and plan each. Ctrl-C stops the search and keeps the best week.

    STREETS is a street's name, road classes, way:ID, or a box W,S,E,N.
    """
    from curbtime.cli.week_run import plan_week

    if not plan_week(source, out, options, job, search.budget(), output):
        raise typer.Exit(NOT_FEASIBLE)
