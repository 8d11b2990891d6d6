"""What the commands on street networks share: opening a job, and the budget of its search."""

from curbtime.api.options.imports import layer_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import has_work_layer, set_up_request
from curbtime.cli.options import Budget
from curbtime.cli.terminal import Watch, say
from curbtime.errors import InputError
from curbtime.planning.solving.options import SolveOptions
from curbtime.workflows.job_setup import Setup, set_up
from curbtime.workflows.projects import Open, open_source


def open_job(source: str, options: JobOptions, watch: Watch) -> Setup:
    """Open any street input, apply the options, and say what the readers and imports noticed."""
    opened = open_source(Open(source, layer_options(options, main=not has_work_layer(options))), watch.context())
    if options.where and not (opened.reports or has_work_layer(options)):
        raise InputError("--where filters a layer. Name the layer's file with --serve.")
    for warning in () if opened.reports else opened.project.network.warnings:
        say(warning, "yellow")
    setup = set_up(set_up_request(opened.project, options), watch.context())
    setup.reports[:0] = opened.reports
    if len(setup.project.jobs) > 1:
        say(f"The job is {setup.job.name}. Choose another with --job.")
    for report in setup.reports:
        say(report.text())
    watch.measure_by(setup.job)
    return setup


def solve_options(budget: Budget, watch: Watch) -> SolveOptions:
    """The search's options. The time that loading took counts against the limit."""
    return SolveOptions(budget.time_limit_s, budget.iterations, budget.seed, budget.threads, spent_s=watch.elapsed_s)
