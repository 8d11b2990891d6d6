"""Opening and saving a project, and exporting plans. Each reader and writer loads on first use."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.io.inputs import open_project
from curbtime.io.progress import Reporter
from curbtime.model.job import Job
from curbtime.model.number_checks import check_range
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


@dataclass(frozen=True, eq=False)
class CouncilPage:
    """Two plans on the project's streets, each with its job, side by side for a year."""

    project: Project
    before: tuple[Job, Plan]
    after: tuple[Job, Plan]
    path: Path
    names: tuple[str, ...] = ()  # of the two; by default, those of the plans or of their jobs
    days_a_year: float | None = None  # by default, the second job's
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

    context.report(0.0, "Writing the files", has_result=True)  # it stops only where no set of files is half new
    index = [job.name for job in request.project.jobs].index(request.job.name)
    how: dict[str, Any] = {
        "miles": request.miles,
        "paper": request.paper,
        "report": Reporter(context.report, context.cancel),
    }
    return export_plan(request.project, index, request.plan, request.folder, request.formats, **how)


def council_page(request: CouncilPage, context: Context) -> Path:
    from curbtime.io.exports.council import write_council_page

    if request.path.suffix.lower() != ".pdf":
        raise InputError(f"The page is a PDF. Give it a name that ends in .pdf, not {request.path}.")
    if len(request.names) not in (0, 2):
        raise InputError("Give two names, one for each plan.")
    if request.days_a_year is not None:
        check_range(request.days_a_year, 1, 366, "The number of working days in a year")
    for _, plan in (request.before, request.after):
        request.project.job_for_plan(plan, request.project.job().name)  # refuses one of another network
    context.checkpoint(0.0, "Drawing the page")
    how: dict[str, Any] = {"days": request.days_a_year, "miles": request.miles, "paper": request.paper}
    return write_council_page(request.path, request.project, request.before, request.after, names=request.names, **how)
