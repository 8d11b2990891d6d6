"""From a file to a plan. These run the same workflows as the command line, and take its options by the same names."""

import os
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from curbtime.api.arguments import (
    CRS,
    FUNCTION,
    JOB,
    NUMBER,
    PAPER,
    PATH,
    PLAN,
    PLAN_OR_PAIR,
    PLAN_OR_SWITCH,
    PROJECT,
    SEARCH,
    SOURCE,
    STREETS,
    TEXT,
    TEXTS,
    WHOLE,
    checked,
    chosen_job,
)
from curbtime.api.options import job_setup, typed
from curbtime.api.options.fields import LAYER, is_a, switch
from curbtime.api.options.imports import layer_options
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import has_work_layer, source_of, streets_of
from curbtime.errors import InputError
from curbtime.model.edits import keep_plan
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.workflows import projects, solving
from curbtime.workflows.context import Context
from curbtime.workflows.solving import Comparison
from curbtime.workflows.street_rules import work_in

PathLike = str | os.PathLike[str]


@checked(source=SOURCE, crs=CRS, columns=TEXTS, values=TEXTS, layer=TEXT, where=TEXTS, speed_unit=TEXT)
@checked(on_report=FUNCTION)
def load(
    source: PathLike | Any,
    *,
    crs: str | None = None,
    columns: str | Sequence[str] = (),
    values: str | Sequence[str] = (),
    layer: str | None = None,
    where: str | Sequence[str] = (),
    speed_unit: str | None = None,
    on_report: Callable[[str], None] | None = None,
) -> Project:
    """Open a project, or make one of a street network. The keywords are for centrelines.

    Args:
        source: A sample's name; the path of a project, an OSM or GraphML file or a layer of centrelines;
            a GeoDataFrame of centrelines; or an OSMnx graph.
        crs: For a layer that declares none, such as "EPSG:32610".
        columns: Which column holds what, such as ["oneway=DIR"].
        values: What a column's values mean, such as ["oneway:Inverse=backward"].
        layer: Which layer of a file that has several.
        where: Conditions on the rows to keep, such as "STATUS!=Deleted".
        speed_unit: "kmh", "mph" or "ms", for a column of speeds that does not name its own.
        on_report: Gets the text of the import's report.
    """
    if not (isinstance(source, str | os.PathLike) or is_a(source, LAYER)):
        from curbtime.io.graphml import from_osmnx

        return Project.new(from_osmnx(source))
    options = JobOptions(
        crs=crs, column=tuple(columns), value=tuple(values), layer=layer, where=tuple(where), speed_unit=speed_unit
    )
    named = os.fsdecode(source) if isinstance(source, str | os.PathLike) else source_of(source)
    opened = projects.open_source(projects.Open(named, layer_options(options, main=True)), Context())
    for report in opened.reports:
        if on_report:
            on_report(report.text())
    return opened.project


@checked(project=PROJECT, on_report=FUNCTION)
def configure(project: Project, *, on_report: Callable[[str], None] | None = None, **options: Any) -> Project:
    """A copy of a project in which a job is set up. That job becomes the project's first.

    Args:
        project: It is not changed.
        on_report: Gets the text of each import's report of what matched.
        **options: The job options of `curbtime solve`, with `_` for `-`, and `break_` for `--break`. A value is its
            text, a number, a path or a tuple of parts, and a list repeats an option. `job`, `vehicle_type`, `unload`,
            `refill`, `break_` and `depot` also take a Job, Vehicle, Site, Break or Place; `area` and STREETS take a
            Shapely shape; and a file may be a GeoDataFrame or a DataFrame.
    """
    given = JobOptions.from_values(options)
    if given.where and not has_work_layer(given):
        raise InputError("where filters a layer. Name the layer's file with serve.")
    setup = job_setup.configure(project, given)
    for report in setup.reports:
        if on_report:
            on_report(report.text())
    return replace(setup.project, jobs=(setup.job, *(job for job in setup.project.jobs if job is not setup.job)))


@checked(project=PROJECT, job=JOB, exact=switch, **SEARCH)
@checked(territories=switch, resume=PLAN_OR_SWITCH, change_little=switch, stability=NUMBER)
def solve(
    project: Project,
    job: Job | str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    exact: bool = False,
    territories: bool = False,
    resume: bool | Plan = False,
    change_little: bool = False,
    stability: float | None = None,
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """Plan a job's routes. A plan that breaks a rule is returned too, with `feasible` false.

    Args:
        project: As `configure` gives it.
        job: A job or its name. By default, the first; or that of the plan in `resume`.
        time_limit: Seconds for preparing and searching. By default it suits the size.
        iterations: Stop after so many. On one thread, a seed then fixes the plan.
        seed: Of the random choices.
        threads: By default, all cores.
        exact: After a short search, spend the time on a proof of optimality.
        territories: Give each of the job's territories one truck, and keep its streets.
        resume: The plan to start from, or True for the job's newest. Its locked routes are kept.
        change_little: Resume, and disturb as few drivers and blocks as is sensible.
        stability: The same, with a weight from 0 to 1 on leaving things alone.
        on_progress: Gets the search's reports, on the solving thread.
        cancel: Setting it ends the search with its best plan.
    """
    earlier, weight = resume if isinstance(resume, Plan) else None, solving.stability_of(change_little, stability)
    project, chosen = chosen_job(project, job, earlier)
    options = SolveOptions(time_limit, iterations, seed, threads, exact, earlier, stability=weight or 0.0)
    request = solving.Solve(project, chosen, options, territories, bool(resume) or weight is not None)
    return solving.solve(request, Context.of_searches(on_progress, cancel))


@checked(project=PROJECT, plan=PLAN, job=JOB, miles=switch, **SEARCH)
def compare(
    project: Project,
    plan: Plan | None = None,
    *,
    job: Job | str | None = None,
    miles: bool = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Comparison:
    """Make a free plan, and say what a plan's territories, or else its balance, or else its tidiness cost.

    Args:
        project: The project that the plan was solved for.
        plan: By default, the job's territories are planned first.
        job: A job or its name. By default, the plan's own.
        miles: Miles, in the summary.
        time_limit, iterations, seed, threads, on_progress, cancel: As for `solve`, for each search.

    Returns:
        `plan`, `free` and the sentences of `summary`. `free` is None if it was stopped before there was one.
    """
    project, chosen = chosen_job(project, job, plan)
    request = solving.Compare(project, chosen, SolveOptions(time_limit, iterations, seed, threads), plan, miles)
    return solving.compare(request, Context.of_searches(on_progress, cancel))


@checked(project=PROJECT, plan=PLAN, move=STREETS, to_route=WHOLE, job=JOB)
def adjust(
    project: Project, plan: Plan, *, move: Any = None, to_route: int | None = None, job: Job | str | None = None
) -> Plan:
    """Move streets to another route; or with none, keep each route's order and time it under today's inputs.

    Args:
        project: The project that the plan was solved for, which may have changed since.
        plan: It is not changed. The new one may break rules; its findings say which.
        move: STREETS, as in an option; a stop's name; or a Shapely shape, for the streets and stops in it.
        to_route: The number of the route that gets them. One that is not in use takes a spare truck.
        job: A job or its name. By default, the plan's own.
    """
    if (move is None) != (to_route is None) or (to_route is not None and to_route < 1):
        raise InputError("Give both move and to_route, which is a route's number from 1; or give neither.")
    project, chosen = chosen_job(project, job, plan)
    streets, stops = ((), ()) if move is None else work_in(project.network, chosen, streets_of(move))
    return solving.adjust(solving.Adjust(project, chosen, plan, streets, to_route, stops), Context()).plan


@checked(project=PROJECT, plan=PLAN, folder=PATH, formats=TEXTS, job=JOB, miles=switch, paper=PAPER)
def export(
    project: Project,
    plan: Plan,
    folder: PathLike,
    formats: str | Sequence[str] = (),
    *,
    job: Job | str | None = None,
    miles: bool = False,
    paper: str = "A4",
) -> list[Path]:
    """Write the files of `curbtime solve`, and return their paths.

    Args:
        project: The project that the plan was solved for.
        plan: As `solve` gives it.
        folder: It is made if need be.
        formats: Further files: any of "xlsx", "gpkg", "gpx", "pdf" and "phone", or "all".
        job: A job or its name. By default, the plan's own.
        miles: Miles, in the map and the drivers' sheets.
        paper: "A4" or "letter".
    """
    project, chosen = chosen_job(project, job, plan)
    further = typed.export_formats(",".join(formats))
    return projects.export(projects.Export(project, chosen, plan, Path(folder), further, miles, paper), Context())


@checked(project=PROJECT, before=PLAN_OR_PAIR, after=PLAN_OR_PAIR, path=PATH)
@checked(names=TEXTS, days_a_year=NUMBER, miles=switch, paper=PAPER)
def council(
    project: Project,
    before: Plan | tuple[Job, Plan],
    after: Plan | tuple[Job, Plan],
    path: PathLike,
    *,
    names: Sequence[str] = (),
    days_a_year: float | None = None,
    miles: bool = False,
    paper: str = "A4",
) -> Path:
    """Write one page that sets two plans side by side: trucks, hours, kilometres, money and CO2 for a year.

    Args:
        project: The streets of both plans.
        before: Today's plan. If the job has changed since it was made, give the pair of that job and the plan.
        after: The proposed plan, likewise.
        path: The PDF to write.
        names: What the page calls the two.
        days_a_year: The working days in a year. By default, those of the second plan's job.
        miles: Miles, not kilometres.
        paper: "A4" or "letter".
    """
    old, new = (side if isinstance(side, tuple) else (project.job_for_plan(side), side) for side in (before, after))
    request = projects.CouncilPage(project, old, new, Path(path), tuple(names), days_a_year, miles, paper)
    return projects.council_page(request, Context())


@checked(project=PROJECT, path=PATH, plan=PLAN, job=JOB)
def save(project: Project, path: PathLike, plan: Plan | None = None, *, job: Job | str | None = None) -> None:
    """Save a project as a GeoPackage that the window opens.

    Another project at the path is kept as FILE.gpkg.1.bak, and a colleague's changes to this one are merged.

    Args:
        project: All its jobs and their plans are saved.
        path: A new .gpkg file, or a project to replace.
        plan: A plan to add to its job.
        job: A job or its name. By default, the plan's own.
    """
    project, chosen = chosen_job(project, job, plan)
    project = keep_plan(project, chosen.name, plan) if plan else project
    projects.save(projects.Save(project, Path(path)), Context())
