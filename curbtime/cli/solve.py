"""curbtime solve"""

import typer

from curbtime.api.options.job import JobOptions
from curbtime.cli.options import Out, OutputOptions, SearchOptions, SolvingOptions, Source
from curbtime.cli.terminal import NOT_FEASIBLE
from curbtime.io.inputs import kind_of


def solve(
    source: Source, out: Out, job: JobOptions, search: SearchOptions, solving: SolvingOptions, output: OutputOptions
) -> None:
    """Plan routes and write them to files. Ctrl-C stops the search and keeps the best plan.

    STREETS is a street's name, road classes, way:ID, or a box W,S,E,N.
    """
    if kind_of(source) == "benchmark":
        from curbtime.cli.benchmark_run import solve_benchmark

        feasible = solve_benchmark(source, out, job, search.budget(), solving, output)
    else:
        from curbtime.cli.street_run import solve_streets

        feasible = solve_streets(source, out, job, search.budget(), solving, output)
    if not feasible:
        raise typer.Exit(NOT_FEASIBLE)
