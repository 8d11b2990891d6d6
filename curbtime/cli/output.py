"""Where and how a command writes a plan on streets, checked before any work is done."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from curbtime.api.options import typed
from curbtime.api.options.fleet import site_file
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import value_of
from curbtime.cli.options import OutputOptions
from curbtime.cli.terminal import say, show_written
from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder
from curbtime.io.exports.plan_json import write_json
from curbtime.io.project_file.database import check_not_a_project, check_savable, holds_project
from curbtime.io.whatif import REPLAN_FILES
from curbtime.model.edits import keep_plan
from curbtime.model.plan import Plan
from curbtime.workflows import projects
from curbtime.workflows.context import Context
from curbtime.workflows.job_setup import Setup

COUNCIL_PAGE = "council.pdf"
LIKE_INPUTS = ("schedule.csv", "routes.csv", "routes.geojson", "unmatched.geojson")
_SOMETIMES_WRITTEN = ("plan.xlsx", "plan.gpkg", "unmatched.geojson", COUNCIL_PAGE, *REPLAN_FILES)


@dataclass(frozen=True)
class Output:
    folder: Path
    formats: tuple[str, ...]
    project_path: Path | None
    miles: bool
    paper: str

    @classmethod
    def checked(
        cls, folder: Path, options: OutputOptions, source: str, job: JobOptions, also: Sequence[str] = ()
    ) -> Self:
        """Read the output's options, and refuse any that would lose a file.

        `also` names the command's own further files.
        """
        paper = value_of(options, "paper", typed.paper) or "A4"
        saved = Path(options.save) if options.save else None
        if saved:
            with typed.blamed_on("save"):
                check_savable(saved)
        formats = value_of(options, "export", typed.export_formats) or ()
        if saved and "gpkg" in formats and saved.absolute() == folder.absolute() / "plan.gpkg":
            raise InputError(f"--save: {saved} is where --export gpkg writes. Give the project another name.")
        if "gpkg" in formats:
            check_not_a_project(folder / "plan.gpkg")
        names = (*LIKE_INPUTS, *also, *(f"plan.{end}" for end in formats))
        refuse_overwriting_inputs(source, job, (folder / name for name in names))
        return cls(folder, formats, saved, options.miles, paper)

    def prepare(self) -> None:
        """Make the folders. Call it before the search, so that no plan is lost to one that cannot be written."""
        prepare_folder(self.folder)
        if self.project_path:
            prepare_folder(self.project_path.parent)

    def write(self, setup: Setup, plan: Plan, context: Context | None = None) -> list[Path]:
        """Write the plan's files and save the project. If the one cannot be done, the other still is."""
        context = Context(context.on_progress if context else None)  # a stopped search's plan is written whole
        try:
            request = projects.Export(setup.project, setup.job, plan, self.folder, self.formats, self.miles, self.paper)
            paths = projects.export(request, context)
            if misses := [feature for report in setup.reports for feature in report.geojson()["features"]]:
                paths.append(self.folder / "unmatched.geojson")
                write_json(paths[-1], {"type": "FeatureCollection", "features": misses})
        finally:
            if self.project_path:
                kept = keep_plan(setup.project, setup.job.name, plan)
                for note in projects.save(projects.Save(kept, self.project_path), context).notes:
                    say(note, "yellow")
                say(f"Saved the project as {self.project_path}")
        return paths

    def show_written(self, paths: list[Path]) -> None:
        show_written(self.folder, paths)
        others = (self.folder / name for name in _SOMETIMES_WRITTEN)
        if left := [path.name for path in others if path.is_file() and path not in paths and not holds_project(path)]:
            say(f"Left from an earlier run, and perhaps out of date: {', '.join(left)}", "yellow")


def refuse_overwriting_inputs(source: str, job: JobOptions, written: Iterable[Path], also: Iterable[str] = ()) -> None:
    """Refuse to write over an input. Today's routes may well be in a file called routes.csv or routes.geojson."""
    targets = set(map(os.path.realpath, written))
    sites = [site[0] for name in ("unload_file", "refill_file") for site in typed.values_of(job, name, site_file)]
    for text in (source, job.serve, job.area, job.depot_file, *job.points, *job.speeds, *sites, *also):
        if text and os.path.realpath(text) in targets:
            raise InputError(f"--out: The results would replace your input {text}. Choose another folder.")
