"""Re-planning the rest of a shift."""

from dataclasses import replace
from pathlib import Path

from curbtime.cli.jobs import open_job, progress_to, solve_options
from curbtime.cli.options import Budget, OutputOptions
from curbtime.cli.output import Output
from curbtime.cli.summary import show_plan
from curbtime.cli.terminal import Watch, show, show_written
from curbtime.errors import InputError
from curbtime.io.options.fields import flag
from curbtime.io.options.job import JobOptions
from curbtime.io.options.job_setup import Setup
from curbtime.io.whatif.options import IncidentOptions
from curbtime.io.whatif.replan_files import write_replan
from curbtime.io.whatif.requests import incident_of, saved_plan
from curbtime.planning.whatif.replan import replan

_TOO_LATE = ("start", "vehicles", "vehicle_type", "refresh")


def run_replan(
    source: str, at: str, out: Path, options: IncidentOptions, budget: Budget, job: JobOptions, files: OutputOptions
) -> bool:
    """Returns whether the new plan is feasible."""
    if stray := [name for name in job.given if name in _TOO_LATE]:
        raise InputError(
            f"{flag(stray[0])} cannot change once the shift has begun. To change the fleet, use --remove-route "
            "and --spare-trucks."
        )
    output = Output.checked(out, files, source, job)
    with Watch() as watch:
        setup = open_job(source, job, watch)
        plan, incident = saved_plan(setup.job, options.plan), incident_of(setup.project.network, at, options)
        output.prepare()
        how = solve_options(budget, watch), progress_to(watch), watch.cancel
        found = replan(setup.project, setup.job, plan, incident, *how)
        watch.step(1.0, "Writing the files")
        # The rest of the shift becomes the first job, so that a further re-plan of the saved project goes on from it.
        jobs = (found.job, *(other for other in found.project.jobs if other is not found.job))
        paths = output.write(Setup(replace(found.project, jobs=jobs), 0, setup.reports), found.plan)
        paths += write_replan(out, found)
    show_plan(found.plan, found.job, miles=output.miles)
    show(f"\n{found.summary}", "bold")
    for change in found.changes:
        show(f"Route {change.route}: {change.orders}")
    if not found.plan.feasible:
        show("To call out more trucks, add --spare-trucks N.")
    show_written(out, paths)
    return found.plan.feasible
