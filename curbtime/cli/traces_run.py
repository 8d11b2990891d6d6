"""Reading GPS logs, writing what they show, and summing it up."""

import os
from dataclasses import replace
from pathlib import Path

from curbtime.api.options.job import JobOptions
from curbtime.api.options.traces import TraceOptions, day_of, learn_request
from curbtime.api.options.typed import values_of
from curbtime.cli.jobs import open_job
from curbtime.cli.options import OutputOptions
from curbtime.cli.output import Output
from curbtime.cli.summary import show_plan
from curbtime.cli.terminal import Watch, say, show, show_table, show_written
from curbtime.errors import InputError
from curbtime.io.traces.files import FILES
from curbtime.model.edits import keep_plan
from curbtime.model.units import Units
from curbtime.planning.traces import wording
from curbtime.planning.traces.coverage import Coverage, streets_named, with_mop_up
from curbtime.workflows import projects
from curbtime.workflows import traces as flows
from curbtime.workflows.what_ifs import saved_plan

TODAY = "today"
_MISSED_SHOWN = 8


def learn_from_traces(source: str, out: Path, options: TraceOptions, of_job: JobOptions, files: OutputOptions) -> None:
    output, day = Output.checked(out, files, source, of_job, also=FILES), day_of(options)
    _check(options, output)
    with Watch() as watch:
        setup, context = open_job(source, of_job, watch), watch.context()
        project, job = setup.project, setup.job
        plan = saved_plan(job, options.plan) if options.plan or job.plans else None
        asked = values_of(options, "street", lambda name: streets_named(project.network, name))
        output.prepare()
        traces = flows.learn(learn_request(project, job, options, of_job), context)
        coverage, today = Coverage(traces, job, day, plan), None
        paths = flows.export(flows.ExportTraces(project, job, traces, out, day, plan, output.miles), context)
        project = project if options.keep_speeds else traces.applied(project, job.name)
        if options.mop_up and coverage.missed:
            project = with_mop_up(project, coverage)
            say(f"Added the job {project.jobs[-1].name}.")
        if options.today:
            job, today = flows.todays_routes(flows.TodaysRoutes(project, project.job(job.name), traces, day), context)
            project = keep_plan(project.with_job(job), job.name, today)
            request = projects.Export(project, job, today, out / TODAY, output.formats, output.miles, output.paper)
            paths += [path for path in projects.export(request, context) if path.parent == out / TODAY]
        if output.project_path:
            project = replace(project, fixes=traces.fixes) if options.keep_fixes else project
            for note in projects.save(projects.Save(project, output.project_path), context).notes:
                say(note, "yellow")
            say(f"Saved the project as {output.project_path}")
    _show(coverage, Units(output.miles))
    for streets in asked:
        show("")
        show_table(wording.CALL_HEADINGS, map(wording.call_cells, coverage.calls(streets)))
    if today:
        show(f"\n{today.name}", "bold")
        show_plan(today, job, miles=output.miles)
    show_written(out, paths)
    if old := [name for name in FILES if (out / name).is_file() and out / name not in paths]:
        say(f"Left from an earlier run, and perhaps out of date: {', '.join(old)}", "yellow")


def _check(options: TraceOptions, output: Output) -> None:
    written = {os.path.realpath(output.folder / name) for name in FILES}
    if same := [log for log in options.gps if os.path.realpath(log) in written]:
        raise InputError(f"--out: The results would replace your input {same[0]}. Choose another folder.")
    for name, is_given in (("--mop-up", options.mop_up), ("--keep-fixes", options.keep_fixes)):
        if is_given and not output.project_path:
            raise InputError(f"{name} changes the project. Name a file for that with --save.")
    if output.formats and not options.today:
        raise InputError("--export is for the plan of today's routes. Add --today.")


def _show(coverage: Coverage, units: Units) -> None:
    traces = coverage.traces
    for line in (*traces.notes, *wording.about_the_log(traces), *wording.about_speeds(traces, coverage.job, units)):
        show(line)
    for finding in traces.findings:
        show(f"- {finding}", "yellow" if finding.severity == "warning" else "")
    if coverage.job.has_work:
        show(wording.about_the_work(coverage, units), "bold")
    if longest := sorted(coverage.missed, key=lambda missed: -missed.length_m)[:_MISSED_SHOWN]:
        rows = (
            [own.name, own.from_street, own.to_street, own.kerb, units.short_length(own.length_m)] for own in longest
        )
        show_table(("Longest missed", "From", "To", "Kerb", "Length"), rows)
