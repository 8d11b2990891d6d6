"""The public what-ifs. They take the options of the commands of the same names, and write their files into `out`."""

import datetime
import threading
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.api.arguments import (
    CLOCK,
    DATE,
    JOB,
    LAYERS,
    NUMBER,
    PATH,
    PLAN,
    PROJECT,
    PROJECT_OR_PATH,
    SEARCH,
    TEXT,
    TEXTS,
    VALUES,
    WHOLE,
    checked,
    chosen_job,
)
from curbtime.api.options.fields import switch
from curbtime.api.options.job import JobOptions
from curbtime.api.options.traces import PositionOptions, replanned
from curbtime.api.options.what_ifs import (
    IncidentOptions,
    RunningOptions,
    StudyOptions,
    SweepOptions,
    incident_of,
    running_of,
    study_settings,
    sweep_settings,
)
from curbtime.api.plans import PathLike
from curbtime.io.progress import OnProgress
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.workflows import projects, what_ifs
from curbtime.workflows.context import Context

if TYPE_CHECKING:
    from curbtime.planning.whatif.replan import Replan
    from curbtime.planning.whatif.study_report import Study
    from curbtime.planning.whatif.sweep import Sweep


@checked(project=PROJECT_OR_PATH, job=JOB, out=PATH, scheduler=TEXT, **SEARCH)
@checked(quick=switch, sigmas=VALUES, scenarios=WHOLE, correlation=NUMBER, constant=TEXT)
def study(
    project: Project | PathLike,
    job: Job | str | None = None,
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
    """Find what planning with hourly speeds is worth, when the speeds are uncertain.

    Args:
        project: A project, or the path of a benchmark instance.
        job: A job or its name. By default, the first.
        out: A folder for the command's files. With it, a study that was stopped resumes.
        quick: Leave out the perfect-knowledge plans, and so the gaps.
        sigmas: How far off the speeds may be.
        scenarios: How many to draw for each sigma.
        correlation: From 0, where each speed errs on its own, to 1, where all err alike.
        constant: "street" for one average speed for each street, or "network" for one for all.
        time_limit: About so many seconds in all.
        iterations: For each solve.
        seed: Of the random choices.
        threads: How many solves run at once on this machine.
        scheduler: The address of a Dask cluster's scheduler, to run the solves there.
        on_progress: Gets a fraction and a text.
        cancel: Setting it raises CancelledError.
    """
    from curbtime.io.whatif.study_files import write_study

    options = StudyOptions(
        quick=quick, constant=constant, **_typed(sigmas=sigmas, scenarios=scenarios, correlation=correlation)
    )
    running = _running(time_limit, iterations, seed, threads, scheduler)
    settings = study_settings(options, running, on_streets=isinstance(project, Project))
    where = running_of(running, None if out is None else Path(out, "study.journal"))
    context = Context.of_steps(on_progress, cancel)
    if isinstance(project, Project):
        found = what_ifs.study(what_ifs.RunStudy(*chosen_job(project, job), settings, where), context).answer
    else:
        found = what_ifs.study_instance(what_ifs.StudyInstance(Path(project), settings, where), context).answer
    if out is not None:
        write_study(Path(out), found)
    return found


@checked(project=PROJECT, job=JOB, out=PATH, scheduler=TEXT, **SEARCH)
@checked(starts=VALUES, fleets=VALUES, objective=TEXT)
def sweep(
    project: Project,
    job: Job | str | None = None,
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
    """Plan a job for each start time and fleet size.

    Args:
        project: As `configure` gives it.
        starts: Times, such as ["05:00", "06:30"] or "04:00-08:00/30". By default, two hours either way.
        fleets: Numbers of trucks, such as [3, 5] or "3-6". By default, three sizes around the job's.
        objective: By default "longest" if fleets are compared, so that every truck works.
        job, out, time_limit, iterations, seed, threads, scheduler, on_progress, cancel: As for `study`.
    """
    from curbtime.io.whatif.sweep_files import write_sweep

    running = _running(time_limit, iterations, seed, threads, scheduler)
    settings = sweep_settings(SweepOptions(**_typed(starts=starts, fleets=fleets)), running, objective)
    where = running_of(running, None if out is None else Path(out, "sweep.journal"))
    request = what_ifs.RunSweep(*chosen_job(project, job), settings, where)
    found = what_ifs.sweep(request, Context.of_steps(on_progress, cancel)).answer
    if out is not None:
        write_sweep(Path(out), found)
    return found


@checked(project=PROJECT, plan=PLAN, at=CLOCK, job=JOB, out=PATH, **SEARCH)
@checked(remove_route=VALUES, spare_trucks=WHOLE, add=VALUES, speed_factor=VALUES, stability=NUMBER)
@checked(gps=LAYERS, date=DATE, truck=TEXTS, timezone=TEXT, column=TEXTS, day_first=switch)
def replan(
    project: Project,
    plan: Plan | None = None,
    *,
    at: str | None = None,
    job: Job | str | None = None,
    out: PathLike | None = None,
    remove_route: int | Iterable[int] = (),
    spare_trucks: int = 0,
    add: str | Iterable[str] = (),
    speed_factor: float | str | Iterable[str] = (),
    stability: float | None = None,
    gps: Any = None,
    date: datetime.date | str | None = None,
    truck: str | Sequence[str] = (),
    timezone: str | None = None,
    column: str | Sequence[str] = (),
    day_first: bool | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
) -> "Replan":
    """Plan the rest of a shift. To close streets or load speeds first, `configure` the project.

    Args:
        project: The project that the plan was solved for, which may have changed since.
        plan: The one that is being driven. By default, the job's newest.
        at: A time of day, until which all went to plan. With `gps`, it is by default that of the last fix.
        job: A job or its name. By default, the plan's own.
        out: A folder for the command's files.
        remove_route: The numbers of routes whose trucks are taken out.
        spare_trucks: How many may be called out from the depot.
        add: STREETS to serve as well.
        speed_factor: A factor on all speeds, or "STREETS@F".
        stability: From 0, for the quickest plan whoever is disturbed, to 1, the default.
        gps: The trucks' logs, as paths or frames, which show what is done and where each truck is.
        date: The one working day of the log that is meant.
        truck: Which route a truck drives, such as "T12=3". By default, the one that it follows.
        timezone, column, day_first: How the log is read, as for `traces`.
        time_limit, iterations, seed, threads, on_progress, cancel: As for `solve`.
    """
    from curbtime.io.whatif.replan_files import write_replan

    project, chosen = chosen_job(project, job, plan)
    repeated: dict[str, Any] = {
        "remove_route": _texts(remove_route),
        "add": _texts(add),
        "speed_factor": _texts(speed_factor),
    }
    numbers = _typed(spare_trucks=spare_trucks, stability=stability)
    incident = incident_of(project.network, chosen, at, IncidentOptions(**numbers | repeated))
    options = SolveOptions(time_limit, iterations, seed, threads)
    request = what_ifs.RunReplan(project, chosen, plan or what_ifs.saved_plan(chosen), incident, options)
    log = PositionOptions.from_values({"gps": gps, "date": date, "truck": list(truck)})
    reading = JobOptions(
        timezone=timezone, column=tuple(column), day_first=bool(day_first), month_first=day_first is False
    )
    found = replanned(request, at, log, reading, Context.of_searches(on_progress, cancel))
    if out is not None:
        projects.export(projects.Export(found.project, found.job, found.plan, Path(out)), Context())
        write_replan(Path(out), found)
    return found


@checked(source=PATH, out=PATH, level=TEXT, seed=WHOLE, horizon=NUMBER)
def generate(source: PathLike, out: PathLike, *, level: str, seed: int = 0, horizon: float = 420.0) -> float:
    """Write a classic instance with the paper's random speeds, and return the factor by which lengths were scaled.

    Args:
        source: A classic instance.
        out: The file to write.
        level: How strongly speeds vary: "L", "M" or "H".
        seed: The same seed draws the same speeds.
        horizon: The longest that a route may take.
    """
    return what_ifs.generate(what_ifs.Generate(Path(source), Path(out), level, seed, horizon), Context()).scale


def _running(
    time_limit: float | None, iterations: int | None, seed: int, threads: int | None, scheduler: str | None
) -> RunningOptions:
    numbers = _typed(time_limit=time_limit, iterations=iterations, seed=seed, threads=threads)
    return RunningOptions(scheduler=scheduler, **numbers)


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else (str(value),)


def _typed(**values: object) -> dict[str, Any]:
    return {name: ";".join(_texts(value)) for name, value in values.items() if value is not None}
