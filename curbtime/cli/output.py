"""Where and how a command writes a plan on streets, checked before any work is done."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from curbtime.cli.options import OutputOptions
from curbtime.cli.terminal import say
from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder
from curbtime.io.exports.plan_files import export_formats, export_plan
from curbtime.io.exports.plan_json import write_json
from curbtime.io.options import typed
from curbtime.io.options.job import JobOptions
from curbtime.io.options.job_setup import Setup
from curbtime.io.options.typed import value_of
from curbtime.io.project_file.database import check_not_a_project, check_savable
from curbtime.planning.plan import Plan


@dataclass(frozen=True)
class Output:
    folder: Path
    formats: tuple[str, ...]
    project_path: Path | None
    miles: bool
    paper: str

    @classmethod
    def checked(cls, folder: Path, options: OutputOptions, source: str, job: JobOptions) -> Self:
        paper = value_of(options, "paper", typed.one_of("a4", "letter"))
        saved = Path(options.save) if options.save else None
        if saved:
            with typed.blamed_on("save"):
                check_savable(saved)
        formats = value_of(options, "export", export_formats) or ()
        if saved and "gpkg" in formats and saved.absolute() == folder.absolute() / "plan.gpkg":
            raise InputError(f"--save: {saved} is where --export gpkg writes. Give the project another name.")
        if "gpkg" in formats:
            check_not_a_project(folder / "plan.gpkg")
        _check_inputs_are_spared(source, job, folder, formats)
        return cls(folder, formats, saved, options.miles, "letter" if paper == "letter" else "A4")

    def prepare(self) -> None:
        """Call it before the search, so that no plan is lost to a folder that cannot be written."""
        prepare_folder(self.folder)
        if self.project_path:
            prepare_folder(self.project_path.parent)

    def write(self, setup: Setup, plan: Plan) -> list[Path]:
        project = setup.project
        if self.project_path:
            from curbtime.io.project_file.save import save_project
            from curbtime.planning.edits import keep_plan

            save_project(keep_plan(project, setup.job.name, plan), self.project_path)
            say(f"Saved the project as {self.project_path}")
        paths = export_plan(
            project, setup.job_index, plan, self.folder, self.formats, miles=self.miles, paper=self.paper
        )
        if misses := [feature for report in setup.reports for feature in report.geojson()["features"]]:
            paths.append(self.folder / "unmatched.geojson")
            write_json(paths[-1], {"type": "FeatureCollection", "features": misses})
        return paths


def _check_inputs_are_spared(source: str, job: JobOptions, folder: Path, formats: tuple[str, ...]) -> None:
    """Today's routes may well be in a file called routes.csv or routes.geojson."""
    names = ("schedule.csv", "routes.csv", "routes.geojson", "unmatched.geojson", *(f"plan.{end}" for end in formats))
    written = {os.path.realpath(folder / name) for name in names}
    sites = [text.rpartition(",")[0].strip() for text in (*job.unload_file, *job.refill_file)]
    for text in (source, job.serve, job.area, job.depot_file, *job.speeds, *sites):
        if text and os.path.realpath(text) in written:
            raise InputError(f"--out: The plan's files would replace your input {text}. Choose another folder.")
