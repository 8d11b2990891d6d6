"""Solving a job on a street network."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import Setup
from curbtime.cli.jobs import open_job, progress_to, solve_options
from curbtime.cli.options import Budget, OutputOptions, SolvingOptions
from curbtime.cli.output import Output
from curbtime.cli.summary import show_plan
from curbtime.cli.terminal import Watch, show
from curbtime.errors import CancelledError, InputError
from curbtime.model.plan import Plan
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.solving.solve import SolveCache, solve


def solve_streets(
    source: str, out: Path, job: JobOptions, budget: Budget, solving: SolvingOptions, files: OutputOptions
) -> bool:
    """Returns whether the plan is feasible."""
    output = Output.checked(out, files, source, job)
    by_territory = solving.territories or job.territory_column is not None
    with Watch() as watch:
        setup, cache = open_job(source, job, watch), SolveCache()
        _check(source, setup, solving, by_territory=by_territory)
        output.prepare()
        start_from = _to_resume(setup.job.plans, by_territory=by_territory) if solving.resume else None
        options = replace(solve_options(budget, watch), exact=solving.exact, start_from=start_from)
        if by_territory:
            from curbtime.planning.solving.sequencing import sequence_territories

            plan = sequence_territories(setup.project, setup.job, options, progress_to(watch), watch.cancel, cache)
        else:
            plan = solve(setup.project, setup.job, options, progress_to(watch), watch.cancel, cache)
        watch.step(1.0, "Writing the files")
        paths, comparison = output.write(setup, plan), ""
        if solving.compare and not watch.cancel.is_set():
            with suppress(CancelledError):  # the first plan stands
                free, comparison = _compared(setup, plan, options, watch, cache, miles=output.miles)
                paths += replace(output, folder=out / "free", formats=(), project_path=None).write(setup, free)
    show_plan(plan, setup.job, miles=output.miles)
    if comparison:
        show(comparison, "bold")
    elif (by_territory or setup.job.balance) and not solving.compare:
        show("Add --compare to see what a plan free of territories and balance would save.")
    output.show_written(paths)
    return plan.feasible


def _check(source: str, setup: Setup, solving: SolvingOptions, *, by_territory: bool) -> None:
    if solving.resume and not setup.job.plans:
        raise InputError(f"--resume: {source} holds no plan for {setup.job.name!r}. Solve it with --save first.")
    if solving.compare and not (by_territory or setup.job.balance):
        raise InputError("--compare needs something to compare with. Give --territory-column or --balance.")


def _to_resume(plans: tuple[Plan, ...], *, by_territory: bool) -> Plan:
    """A comparison in the window leaves the free plan as the newest."""
    return next((plan for plan in reversed(plans) if by_territory and plan.by_territory), plans[-1])


def _compared(
    setup: Setup, plan: Plan, options: SolveOptions, watch: Watch, cache: SolveCache, *, miles: bool
) -> tuple[Plan, str]:
    from curbtime.planning.reporting.compare import saving
    from curbtime.planning.solving.balance import balance_cost

    how = replace(options, spent_s=0.0, start_from=None), progress_to(watch), watch.cancel, cache
    if not plan.by_territory:
        return balance_cost(setup.project, setup.job, plan, *how)
    free = solve(setup.project, setup.job, *how)
    return free, f"A free plan against today's territories: {saving(plan, free, 'mi' if miles else 'km')}"
