"""Re-planning the rest of a shift."""

from pathlib import Path

from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import Setup
from curbtime.api.options.trucks import refuse_in_mid_shift
from curbtime.api.options.what_ifs import IncidentOptions
from curbtime.cli.jobs import open_job, progress_to, solve_options
from curbtime.cli.options import Budget, OutputOptions
from curbtime.cli.output import Output
from curbtime.cli.summary import show_plan
from curbtime.cli.terminal import Watch, show
from curbtime.io.whatif import REPLAN_FILES
from curbtime.io.whatif.replan_files import write_replan
from curbtime.io.whatif.requests import incident_of, saved_plan
from curbtime.planning.whatif.replan import replan


def run_replan(
    source: str, at: str, out: Path, options: IncidentOptions, budget: Budget, job: JobOptions, files: OutputOptions
) -> bool:
    """Returns whether the new plan is feasible."""
    refuse_in_mid_shift(job, "refresh")
    output = Output.checked(out, files, source, job, also=REPLAN_FILES)
    with Watch() as watch:
        setup = open_job(source, job, watch)
        plan, incident = saved_plan(setup.job, options.plan), incident_of(setup.project.network, at, options)
        output.prepare()
        how = solve_options(budget, watch), progress_to(watch), watch.cancel
        found = replan(setup.project, setup.job, plan, incident, *how)
        watch.step(1.0, "Writing the files")
        project = found.project.with_job(setup.before or setup.job)  # today's overtime is not tomorrow's shift
        paths = output.write(Setup(project, 0, setup.reports), found.plan)
        paths += write_replan(out, found)
    show_plan(found.plan, found.job, miles=output.miles)
    show(f"\n{found.summary}", "bold")
    for change in found.changes:
        show(f"Route {change.route}: {change.orders}")
    if not found.plan.feasible:
        show("To call out more trucks, add --spare-trucks N.")
    output.show_written(paths)
    return found.plan.feasible
