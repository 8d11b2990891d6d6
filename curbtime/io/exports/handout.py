"""What every export is made from."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from curbtime.errors import InputError
from curbtime.io.progress import Reporter
from curbtime.model.clock import format_clock
from curbtime.model.directions import Direction, Guide, signed_distance
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.model.wording import amount, counted, listed, money
from curbtime.planning.reporting.accounts import AMOUNT, Loads

_PAPER_MM = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_QUADRANT = re.compile(r"(\S \S+ )([NS])(?:orth|outh)([ew])(?:ast|est)(?=$|,| up to )")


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
        return capitalised(self.project.title_of(self.job))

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
        return left_out(self.plan)

    def stream_totals(self, route: Route) -> dict[str, float]:
        """How much of each stream a route collects or uses."""
        if not self.job.streams:
            return {}
        loads = Loads(self.job, self.job.fleet[self.job.vehicle_type_of(route)], route.steps)
        totals = loads.taken[..., AMOUNT].sum(axis=0).tolist()
        return {stream.name: total for stream, total in zip(self.job.streams, totals, strict=True)}

    def needs_files(self, route: Route) -> bool:
        """In mid-shift, a driver whose work is unchanged goes on with what they have."""
        return not self.job.has_begun or route.number not in self.plan.unchanged

    def details(self, route: Route) -> Iterator[str]:
        """A route's stops, streams and money, where the job has any."""
        if stops := int((route.steps.kind == StepKind.STOP).sum()):
            yield counted(stops, "stop")
        yield from (f"{name} {amount(total, self.job.unit)}" for name, total in self.stream_totals(route).items())
        if self.plan.cost:
            yield f"planned cost {money(float(route.steps.cost.sum()), self.job.currency)}"

    def stop_note(self, route: Route, line: Direction) -> str:
        """What to do at a point, which streams a site takes, or how long to stand."""
        if line.kind == StepKind.STOP:
            demand = float(route.steps.demand[line.steps.start])
            return ", ".join(filter(None, (line.work, amount(demand, self.job.unit) * bool(demand))))
        site, is_site = int(route.steps.ref[line.steps.start]), line.kind in (StepKind.UNLOAD, StepKind.REFILL)
        streams = self.job.sites[site].streams if is_site and 0 <= site < len(self.job.sites) else ()
        return ", ".join([*streams, f"until {format_clock(line.arrive_s)}"])

    def ending(self, route: Route) -> str:
        yard = self.job.fleet[self.job.vehicle_type_of(route)].end
        return f"Finish at {yard.name or 'the other yard'}" if yard else "Finish at the depot"

    def new_orders(self, route: Route) -> Iterator[str]:
        """After a re-plan the driver holds two sheets, and this one may begin in mid-street."""
        if not self.job.has_begun:
            return
        first, crossing = self.directions[route.number][0], route.steps.from_street[0]
        yield f"New orders from {format_clock(route.start_s)}. They replace your earlier sheet."
        if first.names[0] and not first.is_stop:
            corner = f" at {as_signed(crossing)}" * bool(crossing)
            yield f"Begin on {as_signed(first.names[0])}{corner}, heading {first.heading}."

    def warnings(self, route: Route) -> list[str]:
        """What a driver must know before setting out."""
        warnings = [
            self.left_out,
            "This route breaks a rule. Ask the planner before driving it." * (not route.feasible),
        ]
        return list(filter(None, [*warnings, "The job has changed since this route was planned." * self.is_stale]))


def left_out(plan: Plan) -> str:
    """What comes first in anything that is handed out of an incomplete plan."""
    lost = plan.unserved
    if not lost:
        return ""
    counts = {
        "street": len({each.street for each in lost if each.street >= 0}),
        "stop": sum(each.point >= 0 for each in lost),
        "unmatched row": sum(each.street < 0 and each.point < 0 for each in lost),
    }
    what = listed(counted(count, noun) for noun, count in counts.items() if count)
    return f"This plan is incomplete: it leaves out work on {what}."


def capitalised(title: str) -> str:
    """A project is named after its file, which is often in small letters."""
    return title[:1].upper() + title[1:]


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
