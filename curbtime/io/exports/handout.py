"""What every export is made from."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from curbtime.io.atomic import cannot_write
from curbtime.io.progress import Reporter
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.planning.reporting.directions import Direction, directions, junction_ids, slip_roads

BOOKLET = "driver-sheets.pdf"
PAPER_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_QUADRANT = re.compile(r"(\S \S+ )([NS])(?:orth|outh)([ew])(?:ast|est)$")


@dataclass(frozen=True)
class Handout:
    project: Project
    job: Job
    plan: Plan
    units: Units
    paper_mm: tuple[float, float]
    report: Reporter

    @property
    def title(self) -> str:
        return self.project.title_of(self.job)

    def distance(self, metres: float) -> str:
        """As a road sign would put it."""
        if metres >= (300 if self.units.miles else 995):
            return self.units.length(metres)
        return f"{max(round(self.units.from_metres(metres), -1), 10):.0f} {self.units.short_unit}"

    @cached_property
    def directions(self) -> dict[int, list[Direction]]:
        """By route number."""
        junctions, slips = junction_ids(self.project.network), slip_roads(self.project.network)
        return {route.number: directions(route, junctions, self.job.spreads, slips) for route in self.plan.routes}


def printable(text: str) -> str:
    """The text without the control characters that XML and PDF cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def as_signed(name: str) -> str:
    """A street's name as its sign has it: "K Street Northwest" is "K Street NW"."""
    return _QUADRANT.sub(lambda found: found[1] + found[2] + found[3].upper(), name)


def route_path(folder: Path, route: Route, suffix: str) -> Path:
    return folder / f"route-{route.number:02}{suffix}"


def remove_other_routes(folder: Path, suffix: str, written: list[Path]) -> None:
    """A sheet left from an earlier plan with more routes could be handed to a driver."""
    for path in folder.glob(f"route-*{suffix}"):
        if path not in written and re.fullmatch(r"route-\d\d+", path.stem):
            _remove(path)


def remove_handouts(folder: Path) -> None:
    """All that a driver could be given."""
    remove_other_routes(folder / "sheets", ".pdf", [])
    remove_other_routes(folder / "gpx", ".gpx", [])
    if (booklet := folder / BOOKLET).is_file():
        _remove(booklet)


def _remove(path: Path) -> None:
    try:
        path.unlink()
    except OSError as error:
        raise cannot_write(path, error) from error
