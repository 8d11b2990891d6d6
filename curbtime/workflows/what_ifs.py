"""Studies, sweeps, re-planning and generated instances. A study of an instance loads no map library."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from curbtime.errors import InputError
from curbtime.io.whatif.journal import FileJournal
from curbtime.workflows.context import Context

if TYPE_CHECKING:
    from curbtime.engine.studies.batch import Batch
    from curbtime.engine.studies.settings import StudySettings
    from curbtime.io.whatif.generate import Generated
    from curbtime.model.job import Job
    from curbtime.model.plan import Plan
    from curbtime.model.project import Project
    from curbtime.planning.solving.options import SolveOptions
    from curbtime.planning.whatif.replan import Incident, Replan
    from curbtime.planning.whatif.study_report import Study
    from curbtime.planning.whatif.sweep import Choice, Sweep, SweepSettings

_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Running:
    """Where a batch of solves runs, and where each result is kept so that the same request resumes."""

    journal: Path | None = None
    is_scratch: bool = False  # the journal goes once the answer is whole, and the batch can do without it
    threads: int | None = None
    scheduler: str | None = None  # the address of a Dask cluster's


@dataclass(frozen=True, eq=False)
class Answered(Generic[_Answer]):
    answer: _Answer
    resumed: int  # results that came from the journal


@dataclass(frozen=True, eq=False)
class RunStudy:
    project: "Project"
    job: "Job"
    settings: "StudySettings"
    running: Running = field(default_factory=Running)
    current: "Plan | None" = None  # to drive through the scenarios too; by default, the job's newest


@dataclass(frozen=True)
class StudyInstance:
    path: Path
    settings: "StudySettings"
    running: Running = field(default_factory=Running)


@dataclass(frozen=True, eq=False)
class RunSweep:
    project: "Project"
    job: "Job"
    settings: "SweepSettings"
    running: Running = field(default_factory=Running)


@dataclass(frozen=True, eq=False)
class Adopt:
    sweep: "Sweep"
    choice: "Choice"


@dataclass(frozen=True, eq=False)
class RunReplan:
    project: "Project"
    job: "Job"
    plan: "Plan"  # that is being driven
    incident: "Incident"
    options: "SolveOptions"


@dataclass(frozen=True)
class Generate:
    source: Path
    out: Path
    level: str
    seed: int = 0
    horizon: float = 420.0


def study(request: RunStudy, context: Context) -> "Answered[Study]":
    from curbtime.planning.whatif.study import study as study_job

    current = request.current or next(reversed(request.job.plans), None)
    with open_batch(request.running, context) as batch:
        return Answered(study_job(request.project, request.job, request.settings, batch, current), batch.resumed)


def study_instance(request: StudyInstance, context: Context) -> "Answered[Study]":
    from curbtime.io.benchmark_file import read_instance
    from curbtime.io.whatif import instances

    instance = read_instance(request.path)
    with open_batch(request.running, context) as batch:
        return Answered(instances.study_instance(instance, request.settings, batch), batch.resumed)


def sweep(request: RunSweep, context: Context) -> "Answered[Sweep]":
    from curbtime.planning.whatif.sweep import sweep as sweep_job

    with open_batch(request.running, context) as batch:
        return Answered(sweep_job(request.project, request.job, request.settings, batch), batch.resumed)


def adopt(request: Adopt, context: Context) -> "tuple[Job, Plan]":
    """The job with a choice's start and fleet, and the plan that the sweep found for it."""
    context.checkpoint(0.0, "Checking the plan")
    return request.sweep.adopt(request.choice)


def replan(request: RunReplan, context: Context) -> "Replan":
    from curbtime.planning.whatif.replan import replan as replan_job

    watching = context.report_search, context.cancel, context.cache
    return replan_job(request.project, request.job, request.plan, request.incident, request.options, *watching)


def generate(request: Generate, context: Context) -> "Generated":
    from curbtime.io.whatif.generate import generate_file

    context.checkpoint(0.0, "Checking that routes fit the horizon")
    return generate_file(request.source, request.out, request.level, request.seed, request.horizon, context.cancel)


@contextmanager
def open_batch(running: Running, context: Context) -> Iterator["Batch"]:
    from curbtime.engine.studies.batch import Batch
    from curbtime.engine.studies.cluster import open_executor

    with open_executor(running.threads, running.scheduler) as executor:
        batch = Batch(executor, on_progress=context.report, cancel=context.cancel)
        if running.journal:
            with suppress(InputError) if running.is_scratch else nullcontext():
                batch.journal = FileJournal(running.journal)
        yield batch
    if running.journal and running.is_scratch:
        with suppress(OSError):
            running.journal.unlink()


def saved_plan(job: "Job", name: str | None = None) -> "Plan":
    """The job's plan of that name, or its newest."""
    if not job.plans:
        raise InputError(
            f"The job {job.name!r} has no saved plan to carry on from. "
            "Make one with `curbtime solve INPUT --out DIR --save PROJECT.gpkg`, or name another job with --job."
        )
    for plan in reversed(job.plans):
        if name in (None, plan.name):
            return plan
    raise InputError(f"There is no plan {name!r}. The job has {', '.join(repr(plan.name) for plan in job.plans)}.")
