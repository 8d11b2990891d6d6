"""Opening and saving a project, and exporting a plan. Each reader and writer loads on first use."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.io.import_options import LayerOptions
from curbtime.io.inputs import open_project
from curbtime.io.progress import Reporter
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.workflows.context import Context

if TYPE_CHECKING:
    from curbtime.io.import_options import Source
    from curbtime.io.project_file.save import Saved
    from curbtime.planning.matching.report import Report


@dataclass(frozen=True, eq=False)
class Open:
    source: "Source | str"  # a file, a sample's name, or a frame of centrelines
    layer_options: LayerOptions = LayerOptions()  # for centrelines


@dataclass(frozen=True, eq=False)
class Opened:
    project: Project
    reports: tuple["Report", ...] = ()  # centrelines come with one


@dataclass(frozen=True, eq=False)
class Save:
    project: Project
    path: Path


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


def save(request: Save, context: Context) -> "Saved":
    """Another saver's changes are merged, and any other project at the path is backed up. Stop waits for it."""
    from curbtime.io.project_file.save import save_project

    context.report(1.0, "Saving the project", has_result=True)
    return save_project(request.project, request.path)


def export(request: Export, context: Context) -> list[Path]:
    from curbtime.io.exports.plan_files import export_plan

    context.checkpoint(0.0, "Writing the files")
    index = [job.name for job in request.project.jobs].index(request.job.name)
    how: dict[str, Any] = {
        "miles": request.miles,
        "paper": request.paper,
        "report": Reporter(context.report, context.cancel),
    }
    return export_plan(request.project, index, request.plan, request.folder, request.formats, **how)
