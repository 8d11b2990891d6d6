"""What the commands on street networks share: opening a job, and the budget and progress of its search."""

from collections.abc import Callable
from typing import Any

from curbtime.api.options.imports import layer_options, names_a_file
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import Setup, configure
from curbtime.cli.options import Budget
from curbtime.cli.terminal import Watch, say
from curbtime.errors import InputError
from curbtime.io.inputs import open_project
from curbtime.model.clock import format_duration
from curbtime.planning.matching.report import Report
from curbtime.planning.solving.options import SolveOptions, SolveProgress


def open_job(source: str, options: JobOptions, watch: Watch) -> Setup:
    """Open any street input, apply the options, and say what the readers and imports noticed."""
    of_network = layer_options(options, main=not names_a_file(options.serve))
    reports: list[Report] = []
    watching: dict[str, Any] = {"on_progress": watch.step, "cancel": watch.cancel}
    project = open_project(source, layer_options=of_network, on_report=reports.append, **watching)
    if options.where and not (reports or names_a_file(options.serve)):
        raise InputError("--where filters a layer. Name the layer's file with --serve.")
    for warning in () if reports else project.network.warnings:
        say(warning, "yellow")
    setup = configure(project, options, **watching)
    setup.reports[:0] = reports
    if len(setup.project.jobs) > 1:
        say(f"The job is {setup.job.name}. Choose another with --job.")
    for report in setup.reports:
        say(report.text())
    return setup


def solve_options(budget: Budget, watch: Watch) -> SolveOptions:
    """The time that loading took counts against the limit."""
    return SolveOptions(budget.time_limit_s, budget.iterations, budget.seed, budget.threads, spent_s=watch.elapsed_s)


def progress_to(watch: Watch) -> Callable[[SolveProgress], None]:
    return lambda report: watch.search(report, report.objective_s, report.lower_bound_s, format_duration)
