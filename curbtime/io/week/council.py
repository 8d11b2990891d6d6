"""A week's page for the council: today's collection days beside the planned ones."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely

from curbtime.arrays import Ints
from curbtime.errors import InputError
from curbtime.io.exports.council import Case, write_case
from curbtime.io.exports.handout import capitalised
from curbtime.io.exports.sheet_map import Patch
from curbtime.io.week.colours import pattern_colours
from curbtime.model.finding import INCOMPLETE
from curbtime.model.week import TODAYS_DAYS, TODAYS_ROUTES, Outcome, day_words, pattern_name
from curbtime.model.wording import counted, listed
from curbtime.planning.reporting.compare import Row
from curbtime.planning.reporting.yearly import assumed_speeds, rates_of
from curbtime.planning.week.review import Review

_WEEKS_A_YEAR = 52
_NAMES = ("Today", "Proposed")


def write_week_case(path: Path, review: Review, *, miles: bool = False, paper: str = "A4") -> Path:
    """Write a PDF. Today's figures are those of its own routes if they were given, and otherwise of its days."""
    week, project = review.week, review.project
    known = {outcome.name: outcome for outcome in week.outcomes}
    if (today := known.get(TODAYS_ROUTES) or known.get(TODAYS_DAYS)) is None:
        raise InputError("There is no week of today's to compare with. Import today's days, and plan the week.")
    ours, streets, jobs = review.outcome(_NAMES[1]), week.schedules[0].streets, [work.job for work in review.works]
    case = Case(
        project.network,
        capitalised(project.title_of(jobs[0])),
        f"a year of {_WEEKS_A_YEAR} weeks",
        _NAMES,
        list(_rows((today, ours))),
        [counted(side.trucks, "truck") for side in (today, ours)],
        _maps(review, (streets.today, streets.days)),
        list(_caveats(review, today, ours)),
        list(_assumptions(review, today)),
        jobs[0].currency,
        f"The day changes for {ours.changed:.1%} of addresses." if ours.changed else "No address changes day.",
    )
    return write_case(path, case, miles=miles, paper=paper)


def _rows(sides: Sequence[Outcome]) -> Iterator[Row]:
    yield Row("Trucks", "count", tuple(side.trucks for side in sides))
    days = sorted({day for side in sides for day in side.days})
    if days and days[-1] < 7:  # a fortnight's days would leave the maps no room
        trucks = [dict(zip(side.days, side.day_trucks, strict=True)) for side in sides]
        yield from (Row(f"On {day_words(day, 1)}", "count", tuple(own.get(day, 0) for own in trucks)) for day in days)
    yield Row("Hours", "count", tuple(_WEEKS_A_YEAR * side.hours for side in sides))
    if any(side.cost for side in sides):
        yield Row("Cost", "money", tuple(_WEEKS_A_YEAR * (side.cost or math.nan) for side in sides))


def _maps(review: Review, sides: Sequence[Ints]) -> list[list[Patch]]:
    """Of the first job, with a day in the same colour on both."""
    lines, has_work = review.project.network.geometry.lines, review.works[0].streets
    colours = pattern_colours(sorted({pattern for days in sides for pattern in days[has_work].tolist()} - {0}))

    def patch(pattern: int, streets: Ints) -> Patch:
        return Patch(pattern_name(pattern), colours[pattern], [shapely.get_coordinates(own) for own in lines[streets]])

    return [[patch(own, np.flatnonzero(has_work & (days == own))) for own in sorted(colours)] for days in sides]


def _caveats(review: Review, today: Outcome, ours: Outcome) -> Iterator[str]:
    for side, name in zip((today, ours), _NAMES, strict=True):
        if not side.feasible:
            yield f"{name}: This week breaks a rule."
    yield from (finding.message for finding in review.findings if finding.code == INCOMPLETE)
    if not any(map(ours.is_like, review.week.outcomes)):
        yield "The proposed week has changed since today's was timed. If its work or rates did, plan it again."


def _assumptions(review: Review, today: Outcome) -> Iterator[str]:
    jobs = [work.job for work in review.works]
    if today.name == TODAYS_ROUTES:
        yield "Today's figures are for today's days and routes, with each route in the best order found."
    else:
        yield "Today's figures are for today's days on the best routes found, which may be better than those driven."
    if len(jobs) > 1:
        yield f"The figures are for {listed(job.name for job in jobs)}. The maps show the days of {jobs[0].name}."
    for job in jobs:
        yield from (f"{job.name}: " * (len(jobs) > 1) + text for text in rates_of(job, with_fuel=False))
    yield from assumed_speeds(review.project)
