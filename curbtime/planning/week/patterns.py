"""The patterns of days that a street may have, given its frequency and the links between jobs."""

from collections.abc import Iterable, Sequence
from itertools import combinations, product

from curbtime.errors import InputError
from curbtime.model.week import (
    FORTNIGHTLY,
    Week,
    days_in,
    frequency_of,
    pattern_name,
    pattern_of,
    weekdays_in,
    weekly,
    weeks_built_up,
)
from curbtime.model.wording import counted

Choice = tuple[int, ...]  # a pattern for each of the week's jobs


def check_frequency(week: Week, frequency: float) -> None:
    days = len(week.weekdays)
    if frequency != FORTNIGHTLY and frequency not in range(1, days + 1):
        raise InputError(
            f"A street cannot be served {frequency:g} times a week on {counted(days, 'working day')}. "
            f"Give 0.5 for fortnightly, or a whole number up to {days}."
        )


def check_working(week: Week, pattern: int) -> None:
    if not is_working(week, pattern):
        days = pattern_name(weekly(week.weekdays))
        raise InputError(f"{pattern_name(pattern)} is not within the working days, which are {days}.")


def is_working(week: Week, pattern: int) -> bool:
    return set(weekdays_in(pattern)) <= set(week.weekdays)


def nests(one: int, other: int) -> bool:
    """Whether one pattern has all the days of the other."""
    return one & other in (one, other)


def later(week: Week, pattern: int, working_days: int) -> int:
    """Each visit moved on by some working days, so that the day after a Friday is usually a Monday."""
    days = days_in(weekly(week.weekdays))
    return pattern_of(days[(days.index(day) + working_days) % len(days)] for day in days_in(pattern) if day in days)


def allowed_patterns(week: Week, frequency: float, including: int = 0) -> list[int]:
    """The planner's own patterns for this frequency, or else the most evenly spread.

    They nest with `including`; if none of those does, the best of the others stand in.
    """
    possible = [pattern for pattern in _possible(week, frequency) if nests(pattern, including)]
    own = [pattern for pattern in possible if pattern in week.patterns]
    return own or _most_even(possible)


def choices(week: Week, frequencies: Sequence[float], pins: Sequence[int]) -> list[Choice]:
    """For a street with a frequency and a pin in each job. A pin that breaks a link wins over it."""

    def following(first: int) -> Iterable[Choice]:
        linked = zip(week.schedules[1:], frequencies[1:], strict=True)
        return product([first], *(allowed_patterns(week, own, later(week, first, s.days_after)) for s, own in linked))

    found = [choice for first in allowed_patterns(week, frequencies[0], pins[0]) for choice in following(first)]
    pinned = [choice for choice in found if all(map(nests, choice, pins))]
    return pinned or list(product(*map(allowed_patterns, [week] * len(pins), frequencies, pins)))


def keeps(today: int, pattern: int) -> bool:
    """Whether residents keep their day. With another frequency, they do if days are only added or dropped."""
    return not today or (today == pattern if frequency_of(today) == frequency_of(pattern) else nests(today, pattern))


def unlikeness(one: Choice, other: Choice) -> float:
    """From 0 for neighbours that share the rarer one's days, to 1 for those that share no weekday."""

    def apart(a: int, b: int) -> float:
        return 1 - (a & b).bit_count() / max(min(a.bit_count(), b.bit_count()), 1)

    by_day = [apart(a, b) for a, b in zip(one, other, strict=True)]
    by_weekday = [apart(weekly(weekdays_in(a)), weekly(weekdays_in(b))) for a, b in zip(one, other, strict=True)]
    return (max(by_day) + max(by_weekday)) / 2


def _possible(week: Week, frequency: float) -> list[int]:
    check_frequency(week, frequency)
    if frequency == FORTNIGHTLY:
        return [pattern_of([day]) for day in days_in(weekly(week.weekdays))]
    return [weekly(days) for days in combinations(week.weekdays, int(frequency))]


def _most_even(patterns: list[int]) -> list[int]:
    """Mon/Fri has the gaps of Mon/Thu, but crowds the ends of the week, so the narrower spread wins."""

    def unevenness(pattern: int) -> tuple[float, int]:
        gaps = sum(weeks_built_up(pattern, day) ** 2 for day in days_in(pattern))
        return round(gaps, 6), weekdays_in(pattern)[-1] - weekdays_in(pattern)[0]

    least = min(map(unevenness, patterns), default=None)
    return [pattern for pattern in patterns if unevenness(pattern) == least]
