"""The public what-ifs. They take the options of the commands of the same names, and write their files into `out`."""

import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.api.arguments import (
    CLOCK,
    JOB,
    NUMBER,
    PATH,
    PLAN,
    PROJECT,
    PROJECT_OR_PATH,
    SEARCH,
    TEXT,
    VALUES,
    WHOLE,
    checked,
)
from curbtime.api.options.fields import switch
from curbtime.api.options.what_ifs import IncidentOptions, RunningOptions, StudyOptions, SweepOptions
from curbtime.api.plans import PathLike
from curbtime.io.progress import OnProgress
from curbtime.io.whatif import requests
from curbtime.model.belonging import job_of
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.solving.options import SolveOptions, SolveProgress

if TYPE_CHECKING:
    from curbtime.planning.whatif.replan import Replan
    from curbtime.planning.whatif.study_report import Study
    from curbtime.planning.whatif.sweep import Sweep


@checked(project=PROJECT_OR_PATH, job=JOB, out=PATH, scheduler=TEXT, **SEARCH)
@checked(quick=switch, sigmas=VALUES, scenarios=WHOLE, correlation=NUMBER, constant=TEXT)
def study(
    project: Project | PathLike,
    job: str | None = None,
    *,
    out: PathLike | None = None,
    quick: bool = False,
    sigmas: Iterable[float] | None = None,
    scenarios: int | None = None,
    correlation: float | None = None,
    constant: str | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
    cancel: threading.Event | None = None,
) -> "Study":
    """What timing is worth on a project's job, or on the benchmark instance at a path. With `out`, it can resume."""
    from curbtime.io.benchmark_file import read_instance
    from curbtime.io.whatif.instances import study_instance
    from curbtime.io.whatif.study_files import write_study
    from curbtime.planning.whatif.study import study as study_job

    options = StudyOptions(
        quick=quick, constant=constant, **_typed(sigmas=sigmas, scenarios=scenarios, correlation=correlation)
    )
    running = _running(time_limit, iterations, seed, threads, scheduler)
    settings = requests.study_settings(options, running, on_streets=isinstance(project, Project))
    with requests.open_batch(
        running, None if out is None else Path(out, "study.journal"), on_progress, cancel
    ) as batch:
        if isinstance(project, Project):
            found = study_job(project, project.job(job), settings, batch, next(reversed(project.job(job).plans), None))
        else:
            found = study_instance(read_instance(Path(project)), settings, batch)
    if out is not None:
        write_study(Path(out), found)
    return found


@checked(project=PROJECT, job=JOB, out=PATH, scheduler=TEXT, **SEARCH)
@checked(starts=VALUES, fleets=VALUES, objective=TEXT)
def sweep(
    project: Project,
    job: str | None = None,
    *,
    out: PathLike | None = None,
    starts: str | Iterable[str] | None = None,
    fleets: str | int | Iterable[int] | None = None,
    objective: str | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress | None = None,
    cancel: threading.Event | None = None,
) -> "Sweep":
    """Plan a job for each start time and fleet size. With `out`, it can resume."""
    from curbtime.io.whatif.sweep_files import write_sweep
    from curbtime.planning.whatif.sweep import sweep as sweep_job

    running = _running(time_limit, iterations, seed, threads, scheduler)
    settings = requests.sweep_settings(SweepOptions(**_typed(starts=starts, fleets=fleets)), running, objective)
    with requests.open_batch(
        running, None if out is None else Path(out, "sweep.journal"), on_progress, cancel
    ) as batch:
        found = sweep_job(project, project.job(job), settings, batch)
    if out is not None:
        write_sweep(Path(out), found)
    return found


@checked(project=PROJECT, plan=PLAN, at=CLOCK, job=JOB, out=PATH, **SEARCH)
@checked(remove_route=VALUES, spare_trucks=WHOLE, add=VALUES, speed_factor=VALUES)
def replan(
    project: Project,
    plan: Plan | None = None,
    *,
    at: str,
    job: str | None = None,
    out: PathLike | None = None,
    remove_route: int | Iterable[int] = (),
    spare_trucks: int = 0,
    add: str | Iterable[str] = (),
    speed_factor: float | str | Iterable[str] = (),
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
) -> "Replan":
    """Plan the rest of a shift from `plan`, or the job's newest. To close streets, `configure` the project."""
    from curbtime.io.exports.plan_files import export_plan
    from curbtime.io.whatif.replan_files import write_replan
    from curbtime.planning.whatif.replan import replan as replan_job

    chosen = job_of(project, plan, job) if plan else project.job(job)
    repeated: dict[str, Any] = {
        "remove_route": _texts(remove_route),
        "add": _texts(add),
        "speed_factor": _texts(speed_factor),
    }
    incident = requests.incident_of(
        project.network, at, IncidentOptions(**_typed(spare_trucks=spare_trucks) | repeated)
    )
    options = SolveOptions(time_limit, iterations, seed, threads)
    plan = plan or requests.saved_plan(chosen, None)
    found = replan_job(project, chosen, plan, incident, options, on_progress, cancel)
    if out is not None:
        export_plan(found.project, 0, found.plan, Path(out), (), miles=False, paper="A4")
        write_replan(Path(out), found)
    return found


@checked(source=PATH, out=PATH, level=TEXT, seed=WHOLE, horizon=NUMBER)
def generate(source: PathLike, out: PathLike, *, level: str, seed: int = 0, horizon: float = 420.0) -> float:
    """Write a classic instance with the paper's random speeds. Returns the factor by which lengths were scaled."""
    from curbtime.io.whatif.generate import generate_file

    return generate_file(Path(source), Path(out), level, seed, horizon).scale


def _running(
    time_limit: float | None, iterations: int | None, seed: int, threads: int | None, scheduler: str | None
) -> RunningOptions:
    numbers = _typed(time_limit=time_limit, iterations=iterations, seed=seed, threads=threads)
    return RunningOptions(scheduler=scheduler, **numbers)


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else (str(value),)


def _typed(**values: object) -> dict[str, Any]:
    return {name: ";".join(_texts(value)) for name, value in values.items() if value is not None}
