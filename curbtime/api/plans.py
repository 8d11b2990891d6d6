"""From a file to a plan. These make the same calls as the command line, and take its options by the same names."""

import os
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from curbtime.errors import InputError
from curbtime.io.exports.plan_files import export_formats, export_plan
from curbtime.io.import_options import LayerOptions, parse_columns
from curbtime.io.inputs import open_project
from curbtime.io.options import job_setup
from curbtime.io.options.job import JobOptions
from curbtime.io.project_file.database import check_savable
from curbtime.planning.plan import Plan
from curbtime.planning.project import Project
from curbtime.planning.solving.options import SolveOptions, SolveProgress

PathLike = str | os.PathLike[str]


def load(source: PathLike | Any, *, crs: str | None = None, columns: Sequence[str] = ()) -> Project:
    """Open a sample by name, a project, an OSM or GraphML file, a layer of centrelines, or an OSMnx graph.

    `crs` and `columns`, such as `["oneway=DIR"]`, are for centrelines.
    """
    if isinstance(source, str | os.PathLike):
        return open_project(os.fspath(source), layer_options=LayerOptions(crs=crs, columns=parse_columns(columns)))
    if not hasattr(source, "number_of_edges"):
        raise InputError(f"Cannot load a {type(source).__name__}. Give a path, a sample's name or an OSMnx graph.")
    from curbtime.io.graphml import from_osmnx

    return Project.new(from_osmnx(source))


def configure(project: Project, *, on_report: Callable[[str], None] | None = None, **options: Any) -> Project:
    """A changed copy of a project. The options are the job options of `curbtime solve`, with `_` for `-`.

    `on_report` gets each import's account of what matched. The job that was set up becomes the project's first.
    """
    setup = job_setup.configure(project, JobOptions.from_values(options))
    for report in setup.reports:
        if on_report:
            on_report(report.text())
    others = (job for job in setup.project.jobs if job is not setup.job)
    return Project(setup.project.network, setup.project.speeds, (setup.job, *others), setup.project.name)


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
    """Plan the named job, or the first. Setting `cancel` ends the search with its best plan."""
    from curbtime.planning.solving.solve import solve as solve_job

    return solve_job(
        project, project.job(job), SolveOptions(time_limit, iterations, seed, threads, exact), on_progress, cancel
    )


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
    chosen = export_formats(formats if isinstance(formats, str) else ",".join(formats))
    return export_plan(
        project, project.jobs.index(project.job(job)), plan, Path(folder), chosen, miles=miles, paper=paper
    )


def save(project: Project, path: PathLike, plan: Plan | None = None, *, job: str | None = None) -> None:
    """Save a project as a GeoPackage that the window opens, with a plan added to the named job or the first."""
    from curbtime.io.project_file.save import save_project
    from curbtime.planning.edits import keep_plan

    check_savable(Path(path))
    save_project(keep_plan(project, project.job(job).name, plan) if plan else project, Path(path))
