"""Learning from the trucks' GPS logs, and what a planner does with that."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from curbtime.errors import InputError
from curbtime.io.import_options import SpeedOptions
from curbtime.io.progress import Reporter
from curbtime.model.finding import Finding, in_order
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.traces.results import Traces
from curbtime.workflows import what_ifs
from curbtime.workflows.context import Context

if TYPE_CHECKING:
    from curbtime.io.import_options import Source
    from curbtime.planning.whatif.replan import Replan

_READING = 0.15  # of the time


@dataclass(frozen=True, eq=False)
class Learn:
    project: Project
    job: Job
    logs: tuple["Source", ...] = ()  # none: the one that the project keeps
    options: SpeedOptions = field(default_factory=SpeedOptions)
    values: Mapping[tuple[str, str], str] = field(default_factory=dict)  # what the words of a switch mean


@dataclass(frozen=True, eq=False)
class TodaysRoutes:
    project: Project
    job: Job
    traces: Traces
    day: datetime.date | None = None  # by default, the busiest


@dataclass(frozen=True, eq=False)
class ExportTraces:
    project: Project
    job: Job
    traces: Traces
    folder: Path
    day: datetime.date | None = None  # by default, the whole log
    plan: Plan | None = None  # that was to be driven
    miles: bool = False


@dataclass(frozen=True, eq=False)
class ReplanFromLog:
    replan: what_ifs.RunReplan
    traces: Traces
    at_last_fix: bool = False  # in place of the incident's time
    day: datetime.date | None = None  # by default, the last
    trucks: Mapping[str, int] = field(default_factory=dict)  # the routes of some; the others' are those they follow


def learn(request: Learn, context: Context) -> Traces:
    from curbtime.io.traces.read import Log, read_logs
    from curbtime.planning.traces import learning

    project = request.project
    if request.logs:
        report = Reporter(lambda share, text: context.report(_READING * share, text), context.cancel)
        log = read_logs(request.logs, request.options, project.network, report, request.values)
    elif project.fixes is not None:
        log = Log(project.fixes)
    else:
        raise InputError("Name a GPS log (--gps FILE). This project keeps none.")

    def checkpoint(share: float, text: str) -> None:
        context.checkpoint(_READING + (1 - _READING) * share, text)

    return learning.learn(project, request.job, log.fixes, log.set_aside, log.notes, checkpoint)


def todays_routes(request: TodaysRoutes, context: Context) -> tuple[Job, Plan]:
    """The job with a territory for each truck, and a plan that serves in the driven order, timed as any other is."""
    from curbtime.planning.solving.adjust import retime
    from curbtime.planning.traces import driven
    from curbtime.planning.traces.coverage import Coverage

    day = request.day or request.traces.busiest_day
    context.checkpoint(0.0, f"Timing the routes of {day}")
    job, sketch = driven.todays_routes(request.traces, request.job, day)
    plan, notes = retime(request.project.with_job(job), job, sketch, context.cache), []
    if len(sketch.routes) > job.truck_limit:
        notes.append(Finding.of("traces-too-few-trucks", seen=len(sketch.routes), count=int(job.truck_limit)))
    if (km := Coverage(request.traces, job, day).missed_m / 1000) >= 0.05:
        notes.append(Finding.of("traces-missed-added", km=km))
    job = with_todays_work(request.project, request.job, job)
    return job, replace(plan, findings=in_order([*plan.findings, *notes]))


def with_todays_work(project: Project, job: Job, today: Job) -> Job:
    """Territories do not bear on a plan that ignores them, so it stays fresh, to be compared with today's routes."""
    new = replace(job, services=today.services, points=today.points)
    was, now = project.fingerprint(job), project.fingerprint(new)
    stays = [job.has_work and plan.fingerprint == was and not plan.by_territory for plan in job.plans]
    plans = (replace(plan, fingerprint=now) if is_so else plan for plan, is_so in zip(job.plans, stays, strict=True))
    return replace(new, plans=tuple(plans))


def replan(request: ReplanFromLog, context: Context) -> "Replan":
    from curbtime.planning.traces.positions import positions

    asked = request.replan
    at_s = None if request.at_last_fix else asked.incident.at_s
    seen = positions(request.traces, asked.job, asked.plan, at_s, request.day, request.trucks, asked.incident.removed)
    incident = replace(asked.incident, at_s=seen.at_s, observed=seen.observed)
    found = what_ifs.replan(replace(asked, incident=incident), context)
    return replace(found, plan=replace(found.plan, findings=in_order([*found.plan.findings, *seen.findings])))


def export(request: ExportTraces, context: Context) -> list[Path]:
    from curbtime.io.traces.files import write_traces
    from curbtime.planning.traces.coverage import Coverage

    coverage = Coverage(request.traces, request.job, request.day, request.plan)
    context.report(0.0, "Writing the files", has_result=True)
    return write_traces(request.folder, coverage, request.project.title_of(request.job), miles=request.miles)
