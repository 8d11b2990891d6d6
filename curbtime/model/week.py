"""A week of collection days: which streets each job serves on which day, and each day's plan.

Days are numbered through a fortnight, from 0 for the first Monday to 13 for the second Sunday. A pattern is a set
of such days, held as one bit for each: a weekly Monday has bits 0 and 7, and a fortnightly one has either.
"""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from curbtime.arrays import Floats, Ints
from curbtime.errors import InputError
from curbtime.model.clock import WEEKDAYS, parse_weekdays
from curbtime.model.columns import Table, Texts, column
from curbtime.model.fleet import Place
from curbtime.model.number_checks import check_range
from curbtime.model.plan import Plan
from curbtime.model.speeds import Speeds
from curbtime.model.wording import quoted, tidy

FORTNIGHT = 14
FORTNIGHTLY = 0.5
TODAYS_DAYS, TODAYS_ROUTES = "Today's days", "Today's routes"  # the names of two outcomes
HolidayRule = Literal["slide", "next", "skip", "work"]
HOLIDAY_RULES: tuple[HolidayRule, ...] = get_args(HolidayRule)


def pattern_of(days: Iterable[int]) -> int:
    return sum(1 << day for day in set(days))


def weekly(weekdays: Iterable[int]) -> int:
    """The pattern of these weekdays in both weeks."""
    first = pattern_of(weekdays)
    return first | first << 7


def days_in(pattern: int) -> list[int]:
    return [day for day in range(FORTNIGHT) if pattern >> day & 1]


def weekdays_in(pattern: int) -> list[int]:
    return sorted({day % 7 for day in days_in(pattern)})


def is_weekly(pattern: int) -> bool:
    return pattern == weekly(weekdays_in(pattern))


def frequency_of(pattern: int) -> float:
    return pattern.bit_count() / 2


def weeks_built_up(pattern: int, day: int) -> float:
    """The time from the visit before to that on `day`, in weeks; 0 if the pattern has no visit then."""
    days = days_in(pattern)
    return ((day - days[days.index(day) - 1]) % FORTNIGHT or FORTNIGHT) / 7 if day in days else 0.0


def day_name(day: int) -> str:
    """`Mon`, or `Mon-2` in the second week."""
    return WEEKDAYS[day % 7][:3] + "-2" * (day >= 7)


def day_words(day: int, cycle_weeks: int) -> str:
    """`Monday`, or in a fortnight `Monday of week 1`."""
    return WEEKDAYS[day % 7] + f" of week {day // 7 + 1}" * (cycle_weeks > 1)


def without_weekdays(job: str) -> str:
    """A job that began as "Monday refuse" is "Refuse" once it runs all week."""
    rest = re.sub(rf"\b(?:{'|'.join(WEEKDAYS)})(?:'?s)?\b", "", job, flags=re.IGNORECASE).strip(" ,-:")
    return job if rest in (job, "") else tidy(rest[0].upper() + rest[1:])


def parse_pattern(text: str) -> int:
    """Read `Tue`, `Mon/Thu`, `Monday and Friday` or `Mon-Fri`; and for a fortnight, `Mon-2` or `Monday, week B`."""
    plain = re.sub(r"\b(?:and|every)\b|[().]", " ", tidy(text).lower()).strip()
    if fortnightly := re.fullmatch(r"(\D+?)[-, ]+(?:w(?:ee)?k ?)?([12ab])", plain):
        return pattern_of(day + 7 * (fortnightly[2] in "2b") for day in parse_weekdays(fortnightly[1].strip()))
    return weekly(parse_weekdays(plain))


def pattern_name(pattern: int) -> str:
    """`Mon`, `Mon/Thu`, or `Mon-1` and `Mon-2` for a fortnightly visit."""
    if is_weekly(pattern):
        return "/".join(map(day_name, weekdays_in(pattern)))
    return "/".join(f"{day_name(day % 7)}-{day // 7 + 1}" for day in days_in(pattern))


def pattern_words(pattern: int) -> str:
    """As residents are told: `Monday and Thursday`, `Monday to Friday` or `Monday, week 2`."""
    if not is_weekly(pattern):
        return " and ".join(f"{WEEKDAYS[day % 7]}, week {day // 7 + 1}" for day in days_in(pattern))
    days = weekdays_in(pattern)
    names = [WEEKDAYS[day] for day in days]
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{names[0]} to {names[-1]}"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


@dataclass(frozen=True, eq=False)
class StreetDays(Table):
    """One row per street. Both kerbs share a row, and so a day. A pattern of 0 means none."""

    frequency: Floats = column(float, 1.0)  # visits a week
    days: Ints = column(np.int64, 0)  # the pattern in force
    pinned: Ints = column(np.int64, 0)  # days that choosing the zones again must keep
    today: Ints = column(np.int64, 0)  # the pattern that residents know
    today_route: Texts = column(object, "")
    # What the routes showed a street to cost, by the metre so that cutting the street leaves it true.
    visit_s_per_m: Floats = column(float, np.nan)  # for each visit
    load_s_per_m: Floats = column(float, 0.0)  # in tip runs, for each week's demand

    @property
    def costs(self) -> dict[str, Floats]:
        return {"visit_s_per_m": self.visit_s_per_m, "load_s_per_m": self.load_s_per_m}


@dataclass(frozen=True, eq=False)
class DayPlan:
    day: int
    plan: Plan
    unexplained_s: float = 0.0  # its time less its streets' costs, which keeps an estimate true as streets move


@dataclass(frozen=True, eq=False)
class Schedule:
    """One job's part in a week."""

    job: str
    streets: StreetDays
    days_after: int = 0  # of a linked job: working days after the first job's visit
    shares_fleet: bool = False  # of a linked job: it runs on the first job's trucks
    demand_per_visit: bool = False  # the job's demand is that of one of today's visits, not a week's
    depot: Place | None = None  # for a job that names none: the middle of the whole week's work
    plans: tuple[DayPlan, ...] = ()

    def __post_init__(self) -> None:
        check_range(self.days_after, 0, 6, "The number of days after")

    def plan_on(self, day: int) -> Plan | None:
        return next((each.plan for each in self.plans if each.day == day), None)

    def with_streets(self, rows: ArrayLike, **columns: object) -> Self:
        return replace(self, streets=self.streets.updated(rows, **columns))


@dataclass(frozen=True, eq=False)
class Workday:
    """A weekday on which trucks go out. Closures and sites' hours carry their own weekdays."""

    weekday: int
    trucks: tuple[int, ...] = ()  # of each type in the first job's fleet; none given: as the job has them
    speeds: Speeds | None = None  # None: the project's

    def __post_init__(self) -> None:
        check_range(self.weekday, 0, 6, "The weekday")
        for count in self.trucks:
            check_range(count, 0, 10_000, "The number of trucks")
        if self.trucks and not any(self.trucks):
            raise InputError(f"{WEEKDAYS[self.weekday]} has no trucks. Give it one, or take it out of the days.")


@dataclass(frozen=True)
class Calendar:
    """The dates that residents are given."""

    start: str = ""  # an ISO date, whose week is week 1; empty: next Monday
    weeks: int = 52
    holidays: str = ""  # a country and perhaps its region, such as "DE-BW"
    rule: HolidayRule = "slide"

    def __post_init__(self) -> None:
        check_range(self.weeks, 1, 260, "The calendar's length", " weeks")
        if self.rule not in HOLIDAY_RULES:
            raise InputError(f"There is no holiday rule {quoted(self.rule)}. Choose from {', '.join(HOLIDAY_RULES)}.")
        try:
            check_range(date.fromisoformat(self.start or "2000-01-01").year, 1970, 2099, "The calendar's first year")
        except ValueError:
            raise InputError(f"{quoted(self.start)} is not a date. Write it like 2027-01-04.") from None

    @property
    def first_day(self) -> date:
        today = datetime.now().astimezone().date()
        return date.fromisoformat(self.start) if self.start else today + timedelta(days=7 - today.weekday())


@dataclass(frozen=True)
class Outcome:
    """A week's figures, kept for comparison."""

    name: str
    changed: float  # the share of addresses whose day is not today's
    trucks: int  # of all its fleets
    hours: float  # a week
    cost: float | None  # a week
    feasible: bool
    days: tuple[int, ...] = ()
    day_trucks: tuple[int, ...] = ()  # for each of those
    day_hours: tuple[float, ...] = ()

    def is_like(self, other: "Outcome") -> bool:
        """Whether both have the same hours and cost."""
        return math.isclose(self.hours, other.hours) and math.isclose(self.cost or 0.0, other.cost or 0.0)


@dataclass(frozen=True, eq=False)
class Week:
    """Collection days for one or more jobs.

    The first schedule's job gives the week its name, and the others are linked to it.
    """

    schedules: tuple[Schedule, ...]
    workdays: tuple[Workday, ...] = tuple(Workday(weekday) for weekday in range(5))
    patterns: tuple[int, ...] = ()  # allowed for their frequency; one that has none takes the evenly spread ones
    most_changed: float = 0.0  # the share of addresses that may leave today's day; with 1, zones are drawn afresh
    calendar: Calendar = Calendar()
    outcomes: tuple[Outcome, ...] = ()  # today's week, then those with more and more change

    def __post_init__(self) -> None:
        if not self.workdays or list(self.weekdays) != sorted(set(self.weekdays)):
            raise InputError("A week needs at least one working day, and each only once.")
        if not self.schedules or len({schedule.job for schedule in self.schedules}) < len(self.schedules):
            raise InputError("A week needs a job, and can hold each job only once.")
        check_range(100 * self.most_changed, 0, 100, "The share that may change day", "%")

    @classmethod
    def new(cls, job: str, streets: int) -> Self:
        return cls((Schedule(job, StreetDays.filled(streets)),))

    @property
    def job(self) -> str:
        return self.schedules[0].job

    @property
    def weekdays(self) -> tuple[int, ...]:
        return tuple(workday.weekday for workday in self.workdays)

    @cached_property
    def cycle_weeks(self) -> int:
        """2 if any street is served fortnightly, and otherwise 1."""
        in_use = (np.unique(schedule.streets.days).tolist() for schedule in self.schedules)
        return 1 if all(is_weekly(pattern) for patterns in in_use for pattern in patterns) else 2

    @property
    def days(self) -> list[int]:
        """The working days of the cycle."""
        return [7 * week + weekday for week in range(self.cycle_weeks) for weekday in self.weekdays]

    @property
    def has_today(self) -> bool:
        return any(schedule.streets.today.any() for schedule in self.schedules)

    @property
    def is_planned(self) -> bool:
        return any(schedule.plans for schedule in self.schedules)

    def workday(self, day: int) -> Workday:
        return next((workday for workday in self.workdays if workday.weekday == day % 7), Workday(day % 7))

    def fleet_of(self, schedule: int) -> int:
        """The place of the schedule whose trucks this one runs on."""
        return 0 if self.schedules[schedule].shares_fleet else schedule

    def with_schedule(self, schedule: Schedule) -> Self:
        """Replace the schedule of the same job, or link a new one."""
        if all(old.job != schedule.job for old in self.schedules):
            return replace(self, schedules=(*self.schedules, schedule))
        return replace(self, schedules=tuple(schedule if old.job == schedule.job else old for old in self.schedules))

    def carried(self, rows: Ints, carry_plan: Callable[[Plan], Plan]) -> Self:
        """On a changed network, whose street `s` was `rows[s]`, or is new if that is -1."""
        schedules = tuple(
            replace(
                schedule,
                streets=schedule.streets.taken(rows),
                plans=tuple(replace(each, plan=carry_plan(each.plan)) for each in schedule.plans),
            )
            for schedule in self.schedules
        )
        workdays = tuple(
            day if day.speeds is None else replace(day, speeds=day.speeds.taken(rows)) for day in self.workdays
        )
        return replace(self, schedules=schedules, workdays=workdays)


def with_job_renamed(weeks: tuple[Week, ...], old: str, new: str) -> tuple[Week, ...]:
    return tuple(
        replace(week, schedules=tuple(replace(each, job=new) if each.job == old else each for each in week.schedules))
        for week in weeks
    )


def without_job(weeks: tuple[Week, ...], job: str) -> tuple[Week, ...]:
    """Remove a job. The job's own week goes with it, and other weeks lose their link to it."""
    return tuple(
        replace(week, schedules=tuple(each for each in week.schedules if each.job != job))
        for week in weeks
        if week.job != job
    )
