"""Where and how a command writes a plan on streets, checked before any work is done."""

import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

from curbtime.api.options import typed
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import Setup
from curbtime.api.options.typed import value_of
from curbtime.cli.options import OutputOptions
from curbtime.cli.sparing import check_inputs_are_spared
from curbtime.cli.terminal import say, show_written
from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder, replacing
from curbtime.io.exports.plan_files import export_formats, export_plan
from curbtime.io.exports.plan_json import write_json
from curbtime.io.project_file.database import check_not_a_project, check_savable, holds_project
from curbtime.io.whatif import REPLAN_FILES
from curbtime.model.plan import Plan

_LIKE_INPUTS = ("schedule.csv", "routes.csv", "routes.geojson", "unmatched.geojson")
_SOMETIMES_WRITTEN = ("plan.xlsx", "plan.gpkg", "unmatched.geojson", *REPLAN_FILES)


@dataclass(frozen=True)
class Output:
    folder: Path
    formats: tuple[str, ...]
    project_path: Path | None
    miles: bool
    paper: str
    backup: Path | None  # for the project that `project_path` replaces

    @classmethod
    def checked(
        cls, folder: Path, options: OutputOptions, source: str, job: JobOptions, also: Sequence[str] = ()
    ) -> Self:
        """`also` names the command's own further files."""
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
        names = (*_LIKE_INPUTS, *also, *(f"plan.{end}" for end in formats))
        check_inputs_are_spared(source, job, (folder / name for name in names))
        backup = _backup_for(saved, source) if saved else None
        return cls(folder, formats, saved, options.miles, "letter" if paper == "letter" else "A4", backup)

    def prepare(self) -> None:
        """Call it before the search, so that no plan is lost to a folder that cannot be written."""
        prepare_folder(self.folder)
        if self.project_path:
            prepare_folder(self.project_path.parent)

    def write(self, setup: Setup, plan: Plan) -> list[Path]:
        project = setup.project
        if self.project_path:
            from curbtime.io.project_file.save import save_project
            from curbtime.model.edits import keep_plan

            if self.backup:
                with replacing(self.backup) as draft:
                    shutil.copyfile(self.project_path, draft)
                say(f"Kept the project that was in {self.project_path} as {self.backup}", "yellow")
            save_project(keep_plan(project, setup.job.name, plan), self.project_path)
            say(f"Saved the project as {self.project_path}")
        paths = export_plan(
            project, setup.job_index, plan, self.folder, self.formats, miles=self.miles, paper=self.paper
        )
        if misses := [feature for report in setup.reports for feature in report.geojson()["features"]]:
            paths.append(self.folder / "unmatched.geojson")
            write_json(paths[-1], {"type": "FeatureCollection", "features": misses})
        return paths

    def show_written(self, paths: list[Path]) -> None:
        show_written(self.folder, paths)
        others = (self.folder / name for name in _SOMETIMES_WRITTEN)
        if left := [path.name for path in others if path.is_file() and path not in paths and not holds_project(path)]:
            say(f"Left from an earlier run, and perhaps out of date: {', '.join(left)}", "yellow")


def _backup_for(saved: Path, source: str) -> Path | None:
    """Saving over the input loses nothing, but saving over any other project would."""
    if not saved.is_file() or os.path.realpath(saved) == os.path.realpath(source):
        return None
    return next(path for n in count(1) if not (path := saved.with_name(f"{saved.name}.{n}.bak")).exists())
