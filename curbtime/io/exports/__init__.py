"""A plan for the people who use it: a summary, a workbook, GIS layers, GPX tracks and drivers' sheets."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from curbtime.errors import InputError
from curbtime.io.progress import Reporter
from curbtime.model.units import Units

if TYPE_CHECKING:
    from curbtime.model.plan import Plan
    from curbtime.model.project import Project

EXPORT_FORMATS = ("summary", "xlsx", "gpkg", "gpx", "pdf")


def write_exports(
    project: "Project",
    job_index: int,
    plan: "Plan",
    folder: Path,
    formats: Iterable[str],
    *,
    miles: bool = False,
    paper: str = "A4",
    report: Reporter | None = None,
) -> list[Path]:
    """Write some of EXPORT_FORMATS into a folder. Each is a module here, imported only when it is asked for."""
    from curbtime.io.exports.handout import PAPER_MM, Handout

    names = list(dict.fromkeys(name.strip().lower() for name in formats))
    for name in set(names) - set(EXPORT_FORMATS):
        raise InputError(f"There is no export format {name!r}. Choose from {', '.join(EXPORT_FORMATS)}.")
    if paper.lower() not in PAPER_MM:
        raise InputError(f"There is no paper size {paper!r}. Choose A4 or letter.")
    handout = Handout(
        project, project.jobs[job_index], plan, Units(miles), PAPER_MM[paper.lower()], report or Reporter()
    )
    # The sheets take far the longest and can be cancelled, so they go first: a cancelled export has written nothing.
    names.sort(key=lambda name: name != "pdf")
    return [path for name in names for path in import_module(f"{__name__}.{name}").write(handout, folder)]
