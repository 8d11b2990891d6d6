"""Solving a job on a street network."""

from dataclasses import replace
from pathlib import Path

from curbtime.api.options import typed
from curbtime.api.options.job import JobOptions
from curbtime.cli.jobs import open_job, solve_options
from curbtime.cli.options import Budget, OutputOptions, SolvingOptions
from curbtime.cli.output import COUNCIL_PAGE, Output
from curbtime.cli.summary import show_plan
from curbtime.cli.terminal import Watch, show
from curbtime.workflows import projects, solving
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import Setup


def solve_streets(
    source: str, out: Path, job: JobOptions, budget: Budget, how: SolvingOptions, files: OutputOptions
) -> bool:
    """Solve a job, write its plan, and say whether that is feasible."""
    output = Output.checked(out, files, source, job)
    by_territory = how.territories or job.territory_column is not None
    stability = solving.stability_of(how.change_little, typed.value_of(how, "stability", typed.share))
    with Watch() as watch:
        setup, context = open_job(source, job, watch), watch.context()
        if how.compare:
            is_steered = bool(by_territory or stability or setup.job.tidiness_for(exact=how.exact))
            solving.check_comparable(setup.job, is_steered=is_steered)
        output.prepare()
        options = replace(solve_options(budget, watch), exact=how.exact, stability=stability or 0.0)
        request = solving.Solve(setup.project, setup.job, options, by_territory, how.resume or stability is not None)
        plan = solving.solve(request, context)
        paths, summary = output.write(setup, plan, context), ""
        if how.compare and not watch.cancel.is_set():
            found = solving.compare(solving.Compare(setup.project, setup.job, options, plan, output.miles), context)
            paths += _write_comparison(found, setup, output)
            against = "A free plan against today's territories: " * plan.by_territory
            summary = against + found.summary if found.free else "Stopped before there was a plan to compare with."
    show_plan(plan, setup.job, miles=output.miles)
    if summary:
        show(summary, "bold")
    elif (by_territory or setup.job.balance) and not how.compare:
        show("Add --compare to see what a plan free of territories and balance would save.")
    output.show_written(paths)
    return plan.feasible


def _write_comparison(found: solving.Comparison, setup: Setup, output: Output) -> list[Path]:
    if found.free is None:
        return []
    paths = replace(output, folder=output.folder / "free", formats=(), project_path=None).write(setup, found.free)
    if found.plan.by_territory:
        sides = (setup.job, found.plan), (setup.job, found.free)
        page = projects.CouncilPage(setup.project, *sides, output.folder / COUNCIL_PAGE)
        paths.append(projects.council_page(replace(page, miles=output.miles, paper=output.paper), Context()))
    return paths
