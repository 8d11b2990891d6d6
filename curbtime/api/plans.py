"""From a file to a plan. These make the same calls as the command line, and take its options by the same names."""

import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from curbtime.api.arguments import (
    FUNCTION,
    JOB,
    PAPER,
    PATH,
    PLAN,
    PROJECT,
    SEARCH,
    SOURCE,
    TEXT,
    TEXTS,
    checked,
)
from curbtime.api.options import job_setup
from curbtime.api.options.fields import switch
from curbtime.api.options.imports import chosen_columns, names_a_file
from curbtime.api.options.job import JobOptions
from curbtime.errors import InputError
from curbtime.io.exports.plan_files import export_formats, export_plan
from curbtime.io.import_options import LayerOptions
from curbtime.io.inputs import open_project
from curbtime.io.project_file.database import check_savable
from curbtime.model.belonging import job_of
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.solving.options import SolveOptions, SolveProgress

PathLike = str | os.PathLike[str]


@checked(source=SOURCE, crs=TEXT, columns=TEXTS)
def load(source: PathLike | Any, *, crs: str | None = None, columns: str | Sequence[str] = ()) -> Project:
    """Open a sample by name, a project, an OSM or GraphML file, a layer of centrelines, or an OSMnx graph.

    `crs` and `columns`, such as `["oneway=DIR"]`, are for centrelines.
    """
    if isinstance(source, str | os.PathLike):
        return open_project(os.fsdecode(source), layer_options=LayerOptions(crs=crs, columns=chosen_columns(columns)))
    from curbtime.io.graphml import from_osmnx

    return Project.new(from_osmnx(source))


@checked(project=PROJECT, on_report=FUNCTION)
def configure(project: Project, *, on_report: Callable[[str], None] | None = None, **options: Any) -> Project:
    """A changed copy of a project. The options are the job options of `curbtime solve`, with `_` for `-`.

    `on_report` gets each import's account of what matched. The job that was set up becomes the project's first.
    """
    given = JobOptions.from_values(options)
    if given.where and not names_a_file(given.serve):
        raise InputError("where filters a layer. Name the layer's file with serve.")
    setup = job_setup.configure(project, given)
    for report in setup.reports:
        if on_report:
            on_report(report.text())
    others = (job for job in setup.project.jobs if job is not setup.job)
    return Project(setup.project.network, setup.project.speeds, (setup.job, *others), setup.project.name)


@checked(project=PROJECT, job=JOB, exact=switch, **SEARCH)
def solve(
    project: Project,
    job: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    exact: bool = False,
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
) -> Plan:
    """A free plan of the named job, or the first. Setting `cancel` ends the search with its best plan."""
    from curbtime.planning.solving.solve import solve as solve_job

    return solve_job(
        project, project.job(job), SolveOptions(time_limit, iterations, seed, threads, exact), on_progress, cancel
    )


@checked(project=PROJECT, plan=PLAN, folder=PATH, formats=TEXTS, job=JOB, miles=switch, paper=PAPER)
def export(
    project: Project,
    plan: Plan,
    folder: PathLike,
    formats: str | Sequence[str] = (),
    *,
    job: str | None = None,
    miles: bool = False,
    paper: str = "A4",
) -> list[Path]:
    """Write the files of `curbtime solve`, and any of the further formats xlsx, gpkg, gpx, pdf or all."""
    index, chosen = project.jobs.index(job_of(project, plan, job)), export_formats(",".join(formats))
    return export_plan(project, index, plan, Path(folder), chosen, miles=miles, paper=paper)


@checked(project=PROJECT, path=PATH, plan=PLAN, job=JOB)
def save(project: Project, path: PathLike, plan: Plan | None = None, *, job: str | None = None) -> None:
    """Save a project as a GeoPackage that the window opens, with a plan added to the named job or its own."""
    from curbtime.io.project_file.save import save_project
    from curbtime.model.edits import keep_plan

    if plan:
        project = keep_plan(project, job_of(project, plan, job).name, plan)
    check_savable(Path(path))
    save_project(project, Path(path))
