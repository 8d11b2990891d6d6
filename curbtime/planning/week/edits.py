"""A planner's changes to a week. Each gives a new week; `streets` is a mask or street numbers.

Where `job` is a number, it is a place in the week's schedules.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.model.columns import row_numbers
from curbtime.model.project import Project
from curbtime.model.selection import whole_blocks
from curbtime.model.week import Schedule, StreetDays, Week, days_in, frequency_of, pattern_name, weekly
from curbtime.model.wording import quoted
from curbtime.planning.week.patterns import check_frequency, check_working, choices, is_working


def week_of(project: Project, job: str) -> Week:
    """The week that a job leads or is linked to, or else a new one from Monday to Friday."""
    linked = (week for week in project.weeks if any(schedule.job == job for schedule in week.schedules))
    return project.week(job) or next(linked, None) or Week.new(job, len(project.network))


def set_days(week: Week, weekdays: Iterable[int]) -> Week:
    """Streets lose a day, or a pin, that is no longer worked."""
    week = replace(week, workdays=tuple(week.workday(weekday) for weekday in sorted(set(weekdays))))
    for schedule in week.schedules:
        for name in ("days", "pinned"):
            patterns = getattr(schedule.streets, name)
            gone = [pattern for pattern in np.unique(patterns).tolist() if not is_working(week, pattern)]
            schedule = schedule.with_streets(np.isin(patterns, gone), **{name: 0})
        week = week.with_schedule(schedule)
    return replace(week, patterns=tuple(pattern for pattern in week.patterns if is_working(week, pattern)))


def set_patterns(week: Week, patterns: Iterable[int]) -> Week:
    week = replace(week, patterns=tuple(sorted(set(patterns))))
    for pattern in week.patterns:
        check_working(week, pattern)
    return week


def set_workday(week: Week, weekday: int, **fields: Any) -> Week:
    """Give a day its own `trucks` or `speeds`."""
    check_working(week, weekly([weekday]))
    workdays = (replace(day, **fields) if day.weekday == weekday else day for day in week.workdays)
    return replace(week, workdays=tuple(workdays))


def set_frequency(project: Project, week: Week, streets: ArrayLike, frequency: float, job: int = 0) -> Week:
    """For whole blocks. Those whose frequency changes have no day until the week is planned again."""
    check_frequency(week, frequency)
    schedule = week.schedules[job]
    rows = whole_blocks(project.network, streets) & (schedule.streets.frequency != frequency)
    return week.with_schedule(schedule.with_streets(rows, frequency=frequency, days=0))


def link(project: Project, week: Week, job: str, days_after: int = 0, *, shares_fleet: bool = False) -> Week:
    """Serve another job's streets on the first job's day, or some working days after."""
    if project.job(job).name == week.job:
        raise InputError(f"{quoted(job)} leads this week, and cannot be linked to itself. Name another job.")
    old = next(
        (each for each in week.schedules if each.job == job), Schedule(job, StreetDays.filled(len(project.network)))
    )
    if days_after != old.days_after:
        old = old.with_streets(np.arange(len(old.streets)), days=0)
    return week.with_schedule(replace(old, days_after=days_after, shares_fleet=shares_fleet))


def unlink(week: Week, job: str) -> Week:
    return replace(week, schedules=(week.schedules[0], *(each for each in week.schedules[1:] if each.job != job)))


def paint(project: Project, week: Week, streets: ArrayLike, pattern: int, job: int = 0) -> Week:
    """Move whole blocks onto a day, with their linked jobs. A block that was pinned is now pinned there.

    Each takes the allowed pattern that has this day: a twice-weekly block that is painted Monday gets Mon/Thu.
    """
    check_working(week, pattern)
    rows = row_numbers(whole_blocks(project.network, streets))
    tables = [schedule.streets for schedule in week.schedules]
    terms = np.column_stack([own[rows] for table in tables for own in (table.frequency, table.days)])
    kinds, kind = np.unique(terms, axis=0, return_inverse=True)
    chosen = np.zeros((len(kinds), len(tables)), np.int64)
    for number, row in enumerate(kinds):
        options = choices(week, row[0::2].tolist(), [pattern * (place == job) for place in range(len(tables))])
        if not options:
            raise InputError(
                f"A block served {row[2 * job]:g} times a week cannot have the days {pattern_name(pattern)}."
            )
        old = row[1::2].astype(np.int64).tolist()
        chosen[number] = options[int(np.argmax([sum(map(_same_weeks, choice, old)) for choice in options]))]
    for schedule, days in zip(week.schedules, chosen[kind.ravel()].T, strict=True):
        pinned = np.where(schedule.streets.pinned[rows] > 0, days, 0)
        week = week.with_schedule(schedule.with_streets(rows, days=days, pinned=pinned))
    return week


def pin(project: Project, week: Week, streets: ArrayLike, pattern: int, job: int = 0) -> Week:
    """Move whole blocks onto a day, and keep them there when the zones are chosen again. A pattern of 0 frees them."""
    rows = whole_blocks(project.network, streets)
    if frequency_of(pattern) > 1:  # pinning to Mon/Thu asks for both days
        rare = rows & (week.schedules[job].streets.frequency < frequency_of(pattern))
        week = set_frequency(project, week, rare, frequency_of(pattern), job)
    week = paint(project, week, rows, pattern, job) if pattern else week
    return week.with_schedule(week.schedules[job].with_streets(rows, pinned=pattern))


def _same_weeks(one: int, other: int) -> bool:
    """A fortnightly visit that changes its weekday keeps its week."""
    return {day // 7 for day in days_in(one)} == {day // 7 for day in days_in(other)}
