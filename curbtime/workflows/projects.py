"""Opening and saving a project, and exporting a plan. Each reader and writer loads on first use."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from curbtime.io.atomic import replacing
from curbtime.io.import_options import LayerOptions
from curbtime.io.inputs import open_project
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.workflows.context import Context

if TYPE_CHECKING:
    from curbtime.planning.matching.report import Report


@dataclass(frozen=True)
class Open:
    source: Path | str  # a file, or a sample's name
    layer_options: LayerOptions = LayerOptions()  # for centrelines


@dataclass(frozen=True, eq=False)
class Opened:
    project: Project
    reports: tuple["Report", ...] = ()  # centrelines come with one


@dataclass(frozen=True, eq=False)
class Save:
    project: Project
    path: Path
    opened_from: Path | None = None  # saving over that file loses nothing, so it needs no backup


@dataclass(frozen=True)
class Saved:
    backup: Path | None = None  # of another project that was at the path


@dataclass(frozen=True, eq=False)
class Export:
    project: Project
    job: Job
    plan: Plan
    folder: Path
    formats: Sequence[str] = ()  # besides the files that every plan gets
    miles: bool = False
    paper: str = "A4"


def open_source(request: Open, context: Context) -> Opened:
    reports: list[Report] = []
    project = open_project(
        request.source,
        layer_options=request.layer_options,
        on_report=reports.append,
        on_progress=context.report,
        cancel=context.cancel,
    )
    return Opened(project, tuple(reports))


def save(request: Save, context: Context) -> Saved:
    """Stop does not cut it short."""
    from curbtime.io.project_file.database import check_savable
    from curbtime.io.project_file.save import save_project

    path, backup = request.path, None
    check_savable(path)
    context.report(1.0, "Writing the files", has_result=True)
    if path.is_file() and os.path.realpath(path) != os.path.realpath(request.opened_from or ""):
        backup = next(free for n in count(1) if not (free := path.with_name(f"{path.name}.{n}.bak")).exists())
        with replacing(backup) as draft:
            shutil.copyfile(path, draft)
    save_project(request.project, path)
    return Saved(backup)


def export(request: Export, context: Context) -> list[Path]:
    from curbtime.io.exports.plan_files import export_plan

    context.report(1.0, "Writing the files")
    index = [job.name for job in request.project.jobs].index(request.job.name)
    return export_plan(
        request.project, index, request.plan, request.folder, request.formats, miles=request.miles, paper=request.paper
    )
