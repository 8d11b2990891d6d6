"""What every export is made from."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from curbtime.errors import InputError
from curbtime.io.progress import Reporter
from curbtime.model.directions import Direction, Guide, signed_distance
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.model.wording import counted, listed
from curbtime.planning.reporting.accounts import AMOUNT, Loads

_PAPER_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_QUADRANT = re.compile(r"(\S \S+ )([NS])(?:orth|outh)([ew])(?:ast|est)$")


@dataclass(frozen=True)
class Handout:
    project: Project
    job: Job
    plan: Plan
    units: Units = field(default_factory=Units)
    paper_mm: tuple[float, float] = _PAPER_MM["a4"]
    report: Reporter = field(default_factory=Reporter)

    @property
    def title(self) -> str:
        return self.project.title_of(self.job)

    def distance(self, metres: float) -> str:
        return signed_distance(metres, self.units)

    @cached_property
    def directions(self) -> dict[int, list[Direction]]:
        """By route number."""
        guide = Guide(self.project.network, self.units)
        return {route.number: guide.directions(route, self.job.spreads) for route in self.plan.routes}

    @cached_property
    def is_stale(self) -> bool:
        return self.project.is_stale(self.job, self.plan)

    @property
    def left_out(self) -> str:
        """What comes first in anything that is handed out of an incomplete plan."""
        lost = self.plan.unserved
        if not lost:
            return ""
        counts = {
            "street": len({each.street for each in lost if each.street >= 0}),
            "stop": sum(each.point >= 0 for each in lost),
            "unmatched row": sum(each.street < 0 and each.point < 0 for each in lost),
        }
        what = listed(counted(count, noun) for noun, count in counts.items() if count)
        return f"This plan is incomplete: it leaves out work on {what}."

    def stream_totals(self, route: Route) -> dict[str, float]:
        """How much of each stream a route collects or uses."""
        loads = Loads(self.job, self.job.fleet[self.job.vehicle_type_of(route)], route.steps)
        totals = loads.taken[..., AMOUNT].sum(axis=0).tolist()
        return {stream.name: total for stream, total in zip(self.job.streams, totals, strict=False)}

    def warnings(self, route: Route) -> list[str]:
        """What a driver must know before setting out."""
        warnings = [
            self.left_out,
            "This route breaks a rule. Ask the planner before driving it." * (not route.feasible),
        ]
        return list(filter(None, [*warnings, "The job has changed since this route was planned." * self.is_stale]))


def paper_size(name: str) -> tuple[float, float]:
    if name.lower() not in _PAPER_MM:
        raise InputError(f"There is no paper size {name!r}. Choose A4 or letter.")
    return _PAPER_MM[name.lower()]


def printable(text: str) -> str:
    """The text without the control characters that XML and PDF cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def as_signed(name: str) -> str:
    """A street's name as its sign has it: "K Street Northwest" is "K Street NW"."""
    return _QUADRANT.sub(lambda found: found[1] + found[2] + found[3].upper(), name)
