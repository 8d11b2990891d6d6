"""Planning a week, writing its files, and summing it up."""

import os
from dataclasses import replace
from pathlib import Path

from curbtime.api.options.imports import layer_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on
from curbtime.api.options.week import WeekOptions
from curbtime.api.options.week_setup import week_request
from curbtime.cli.jobs import open_job, solve_options
from curbtime.cli.options import Budget, OutputOptions
from curbtime.cli.output import Output
from curbtime.cli.terminal import Watch, say, show, show_table
from curbtime.errors import InputError
from curbtime.io.week.files import LIKE_INPUTS, left_over
from curbtime.io.week.lists import read_addresses
from curbtime.model.finding import INCOMPLETE
from curbtime.model.units import Units
from curbtime.model.wording import counted, money
from curbtime.planning.week.review import Review
from curbtime.workflows import projects
from curbtime.workflows import week as flows
from curbtime.workflows.context import Context

_STYLES = {"error": "red", "warning": "yellow", "note": ""}


def plan_week(
    source: str, out: Path, options: WeekOptions, job: JobOptions, budget: Budget, files: OutputOptions
) -> bool:
    """Plan a week, write its files, and say whether it is feasible."""
    output = Output.checked(out, files, source, job, also=LIKE_INPUTS)
    for given in filter(None, (options.today, options.addresses)):
        if any(os.path.realpath(given) == os.path.realpath(out / name) for name in LIKE_INPUTS):
            raise InputError(f"--out: The results would replace your input {given}. Choose another folder.")
    addresses = Path(options.addresses) if options.addresses else None, layer_options(job, main=False)
    with Watch() as watch:
        setup, context = open_job(source, job, watch), watch.context()
        request = week_request(setup.project, setup.job.name, options, job, solve_options(budget, watch), context, say)
        if addresses[0]:  # a fault in the file must not wait until after the search
            with blamed_on("addresses"):
                read_addresses(request.project, request.week, addresses[0], addresses[1])
        output.prepare()
        week = flows.plan(replace(request, options=solve_options(budget, watch)), context)
        project, context = request.project.with_week(week), Context(context.on_progress)  # written whole after Stop
        try:
            written = flows.ExportWeek(project, week, out, output.formats, *addresses, output.miles, output.paper)
            paths = flows.export(written, context)
        finally:
            if output.project_path:
                for note in projects.save(projects.Save(project, output.project_path), context).notes:
                    say(note, "yellow")
                say(f"Saved the project as {output.project_path}")
    review = Review(project, week)
    _show_week(review, Units(output.miles))
    names = dict.fromkeys(path.relative_to(out).parts[0] + "/" * (path.parent != out) for path in paths)
    show(f"Wrote {', '.join(names)} to {out}")
    if old := left_over(out, paths):
        say(f"Left from an earlier run, and perhaps out of date: {', '.join(old)}", "yellow")
    return review.feasible


def _show_week(review: Review, units: Units) -> None:
    week, findings, job = review.week, list(review.findings), review.works[0].job
    if findings and findings[0].code == INCOMPLETE:
        show(str(findings.pop(0)), "bold yellow")
    days = review.days
    columns = {
        "Job": [day.job * (len(week.schedules) > 1) for day in days],
        "Day": [day.name + "!" * bool(day.plan and not day.plan.feasible) for day in days],
        "Routes": [str(len(day.routes)) for day in days],
        "Hours": [f"{day.hours:,.1f}" for day in days],
        units.length_unit: [f"{units.distance(day.metres):,.1f}" for day in days],
        f"Load {job.unit}".strip(): [f"{day.demand:,.1f}" if day.demand else "" for day in days],
        "Cost": [money(day.plan.cost.total, job.currency) if day.plan and day.plan.cost else "" for day in days],
    }
    used = {heading: cells for heading, cells in columns.items() if any(cells)}
    show_table(list(used), zip(*used.values(), strict=True))
    cost = "" if review.cost is None else f", and costs {money(review.cost, job.currency)}"
    show(f"The week needs {counted(review.fleet_size(), 'truck')} and {review.hours:,.1f} hours{cost}.", "bold")
    if (review.least_trucks or 0) > 1:
        show(f"With these zones, {week.job} cannot do with fewer than {review.least_trucks} trucks.")
    if week.outcomes:
        rows = (
            [own.name + "!" * (not own.feasible), f"{own.changed:.1%}", str(own.trucks), f"{own.hours:,.1f}"]
            for own in week.outcomes
        )
        show_table(["Week", "Changed", "Trucks", "Hours"], rows)
    if review.feasible:
        show("Every day is feasible" + " for the work that it holds" * bool(review.unserved) + ".")
    else:
        show("No feasible week was found. This is the best attempt.", "bold red")
    for finding in findings:
        show(f"- {finding}", _STYLES[finding.severity])
