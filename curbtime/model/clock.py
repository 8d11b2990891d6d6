"""Times of day, weekdays and hours in a week, as people type and read them. A time is seconds after midnight."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING

from curbtime.errors import InputError
from curbtime.model.wording import quoted, tidy

if TYPE_CHECKING:  # the command line reads times before it needs NumPy
    from curbtime.arrays import Flags
    from curbtime.model.columns import Texts

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
DAY_MINUTES = 24 * 60
WEEK_MINUTES = 7 * DAY_MINUTES
Window = tuple[float, float]  # of a day: one that ends before it starts crosses midnight

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WORKING_DAYS = frozenset(range(5))
_DAY_GROUPS = {
    **dict.fromkeys(("weekday", "workday"), WORKING_DAYS),
    **dict.fromkeys(("all", "daily", "*"), frozenset(range(7))),
    "weekend": frozenset({5, 6}),
}
RANGE = re.compile(r" ?(?:-|—|\bto\b|\.\.) ?")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d))?|h)?\s*(?:([ap])\.?m\.?)?")
_FIRST_TIME = re.compile(r"\d|\bnoon|\bmidnight|$")
_WHOLE_DAY, _WHOLE_WEEK = (1 << DAY_MINUTES) - 1, (1 << WEEK_MINUTES) - 1


def parse_clock(text: str) -> float:
    """Read `7`, `07:30`, `0730`, `7h30`, `7:30:15` or `7 PM`. The end of the day is 24:00."""
    if found := re.fullmatch(r"([1-9]|1\d|2[0-3])[.,](25|50?|75)", tidy(text)):
        hours = float(f"{found[1]}.{found[2]}")
        as_minutes = f" or {int(found[1]):02}:{found[2]:0<2}" if found[2] != "75" else ""
        meant = format_clock(hours * HOUR_S) + as_minutes
        raise InputError(f"{quoted(text)} is not a time of day as it stands. Does it mean {meant}? Use a colon.")
    return _clock(text)


def _clock(text: str) -> float:
    plain = tidy(text).lower()
    plain = {"noon": "12", "midnight": "0"}.get(plain, plain)
    plain = re.sub(r"(?<=\d) ?(h|hrs?|uhr)$|(?<=:\d\d:\d\d)[.,]\d+", "", plain)
    plain = re.sub(r"^(\d\d?)(?: ?h ?)?(\d\d)(?![\d:.])", r"\1:\2", plain)
    if found := _CLOCK.fullmatch(plain):
        hour, minute, second = (int(part or 0) for part in found.groups()[:3])
        half = found[4]
        seconds = (hour % 12 + 12 * (half == "p") if half else hour) * HOUR_S + minute * 60 + second
        if minute < 60 and second < 60 and seconds <= DAY_S and (not half or 1 <= hour <= 12):
            return seconds
    raise InputError(f"{quoted(text)} is not a time of day. Write it like 07:30 or 7:30 PM.")


def parse_window(text: str) -> Window:
    """Read `11:00-13:00`, `1 to 3 PM`, or `11:30-1:00`, which ends in the afternoon."""
    parts = RANGE.split(tidy(text).lower())
    if len(parts) != 2:
        raise InputError(f"{quoted(text)} is not a span of time. Write it like 07:30-09:00.")
    dots_are_colons = any(re.search(r"\.(?!00|25|50)\d\d|^0|uhr", part) for part in parts)
    start, end = map(_clock if dots_are_colons else parse_clock, parts)
    if "p" in parts[1] and not re.search("[a-z]", parts[0]) and start + DAY_S / 2 < end:
        return start + DAY_S / 2, end  # the PM belongs to both
    if all(re.fullmatch(r"\d\d:\d\d", part) for part in parts):  # as `format_windows` writes them
        return start, end
    if end < start < 13 * HOUR_S and re.fullmatch(r"([1-9]|1[01])([:.]?\d\d)?", parts[1]):  # a twelve-hour clock
        if end < 6 * HOUR_S or re.search("[a-z]|^0", parts[0]):
            return start, end + DAY_S / 2
        day, night = (start, end + DAY_S / 2), (start + DAY_S / 2, end)
        raise InputError(
            f"Does {quoted(text)} mean {format_windows((day,))} or {format_windows((night,))}? Write the one you mean."
        )
    return start, end


def parse_windows(text: str) -> tuple[Window, ...]:
    """Read `07:30-09:00, 15:00-16:00`; an empty text has no windows."""
    windows = map(parse_window, filter(str.strip, re.split(r"[,;]", text)))
    return tuple((start % DAY_S, end) for start, end in windows)


def parse_weekdays(text: str) -> frozenset[int]:
    """The days in "Tue", "Mon-Fri", "Sat,Sun" or "weekdays"; Monday is 0."""
    days: set[int] = set()
    for part in re.split(r"[,;/+& ]+", RANGE.sub("-", tidy(text).lower())):
        if part.removesuffix("s") in _DAY_GROUPS:
            days |= _DAY_GROUPS[part.removesuffix("s")]
        else:
            first, _, last = part.partition("-")
            start = _weekday(first)
            days |= {(start + step) % 7 for step in range((_weekday(last or first) - start) % 7 + 1)}
    return frozenset(days)


def _weekday(word: str) -> int:
    word = word.removesuffix(".")
    for day, name in enumerate(WEEKDAYS):
        if len(word) >= 2 and (name.lower() + "s").startswith(word):
            return day
    raise InputError(f"{quoted(word)} is not a day of the week. Write Tue, Mon-Fri, weekdays, weekend or all.")


def format_weekdays(days: Iterable[int]) -> str:
    """`Mon-Wed,Fri`."""
    runs = groupby(enumerate(sorted(set(days))), lambda pair: pair[1] - pair[0])
    names = [[WEEKDAYS[day][:3] for _, day in run] for _, run in runs]
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(run) for run in names)


@dataclass(frozen=True)
class WeekHours:
    """Windows in a week, to the minute. They combine with `|`, `&` and `~`, and columns hold them as their `str`."""

    minutes: int = 0  # bit m stands for minute m after Monday 00:00

    @staticmethod
    @lru_cache(maxsize=4096)
    def parse(text: str) -> "WeekHours":
        """Read `22:00-06:00` or `Mon-Fri 07:30-09:00, 15:00-16:00; Sat`.

        Days hold for the spans after them, up to a semicolon. Days alone are whole days, and no days mean every day.
        """
        hours = WeekHours()
        for rule in RANGE.sub("-", tidy(text).lower()).replace("24/7", "daily").split(";"):
            days, named = _DAY_GROUPS["daily"], frozenset[int]()
            for part in filter(None, map(str.strip, rule.split(","))):
                cut = next(_FIRST_TIME.finditer(part)).start()
                named |= parse_weekdays(part[:cut].strip(" :")) if cut else frozenset()
                if part[cut:]:
                    days, named = named or days, frozenset()
                    hours |= WeekHours.of([parse_window(part[cut:])], days)
            hours |= WeekHours.of([(0.0, DAY_S)], named)
        return hours

    @staticmethod
    def of(windows: Iterable[Window], days: Iterable[int] = range(7)) -> "WeekHours":
        """Windows that start on each of some days."""
        first_day = minutes = 0
        for start_s, end_s in windows:
            start = round(start_s / 60) % DAY_MINUTES
            first_day |= (1 << ((round(end_s / 60) - start) % DAY_MINUTES or DAY_MINUTES)) - 1 << start
        for day in days:
            minutes |= first_day << day * DAY_MINUTES
        return WeekHours((minutes | minutes >> WEEK_MINUTES) & _WHOLE_WEEK)

    def __bool__(self) -> bool:
        return bool(self.minutes)

    def __or__(self, other: "WeekHours") -> "WeekHours":
        return WeekHours(self.minutes | other.minutes)

    def __and__(self, other: "WeekHours") -> "WeekHours":
        return WeekHours(self.minutes & other.minutes)

    def __invert__(self) -> "WeekHours":
        return WeekHours(self.minutes ^ _WHOLE_WEEK)

    def __str__(self) -> str:
        if self.minutes == self._from(DAY_MINUTES):
            return format_windows(_daily(self.minutes & _WHOLE_DAY))
        of_day: defaultdict[int, list[Window]] = defaultdict(list)
        for start, end in _round_runs(self.minutes, WEEK_MINUTES):
            while start < end:
                stop = end if end - start < DAY_MINUTES else (start // DAY_MINUTES + 1) * DAY_MINUTES
                of_day[start // DAY_MINUTES % 7].append(_window(start, stop))
                start = stop
        days = defaultdict(list)
        for day, windows in sorted(of_day.items()):
            days[format_windows(tuple(sorted(windows)))].append(day)
        return "; ".join(f"{format_weekdays(alike)} {windows}" for windows, alike in days.items())

    def spans(self, weekdays: Iterable[int], start_s: float, end_s: float) -> list[tuple[float, float]]:
        """When these hours hold on any of some weekdays, between two times on a clock whose 0 starts that day.

        For when they hold on every one of the days, as opening hours must, see `on_every`.
        """
        first, minutes = int(start_s // 60), 0
        count = int(-(-end_s // 60)) - first
        for day in weekdays:
            week = self._from(day * DAY_MINUTES + first)
            minutes |= sum(week << offset for offset in range(0, count, WEEK_MINUTES))
        runs = _runs(minutes & (1 << max(count, 0)) - 1)
        return [(max(60.0 * (first + a), start_s), min(60.0 * (first + b), end_s)) for a, b in runs]

    def on_every(self, weekdays: Iterable[int], start_s: float, end_s: float) -> list[tuple[float, float]]:
        """As `spans`, but when they hold on every one of the weekdays."""
        edges = [start_s, *(time for span in (~self).spans(weekdays, start_s, end_s) for time in span), end_s]
        return [(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True) if start < end]

    def daily(self, weekdays: Iterable[int], start_s: float, end_s: float) -> tuple[Window, ...]:
        """The `spans` of at least a day from `start_s` on, as windows that repeat daily, as arrival functions do."""
        start_s -= start_s % 60
        spans = self.spans(weekdays, start_s, max(end_s, start_s + DAY_S))
        folded = WeekHours.of((start, min(end + -end % 60, start + DAY_S)) for start, end in spans)
        return _daily(folded.minutes & _WHOLE_DAY)

    def _from(self, minute: int) -> int:
        """The week's bits, starting at another minute."""
        minute %= WEEK_MINUTES
        return (self.minutes >> minute | self.minutes << WEEK_MINUTES - minute) & _WHOLE_WEEK


NEVER, ALWAYS = WeekHours(), WeekHours(_WHOLE_WEEK)


def _runs(bits: int) -> list[tuple[int, int]]:
    return [run.span() for run in re.finditer("1+", f"{bits:b}"[::-1])]


def _round_runs(bits: int, period: int) -> list[tuple[int, int]]:
    """The runs of set bits. A run that reaches the end of the period goes on into the one at its start."""
    runs = _runs(bits)
    if len(runs) > 1 and runs[0][0] == 0 and runs[-1][1] == period:
        return [*runs[1:-1], (runs[-1][0], period + runs[0][1])]
    return runs


def _window(start: int, end: int) -> Window:
    return 60.0 * (start % DAY_MINUTES), 60.0 * (end % DAY_MINUTES or DAY_MINUTES)


def _daily(bits: int) -> tuple[Window, ...]:
    return tuple(_window(start, end) for start, end in _round_runs(bits, DAY_MINUTES))


def tidy_hours(*texts: str) -> str:
    """The hours in any of some texts, as a column holds them. Raises InputError for one that is malformed."""
    return str(WeekHours.parse(";".join(texts)))


def format_clock(time_s: float, *, seconds: bool = False) -> str:
    """`07:30` or `07:30:15`, rounded as durations are, so that the two add up. The clock starts again at midnight."""
    whole = (round(time_s) if seconds else 60 * round(time_s / 60)) % int(DAY_S)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}" + (f":{whole % 60:02}" if seconds else "")


def format_windows(windows: tuple[Window, ...]) -> str:
    return ", ".join(f"{format_clock(a)}-{'24:00' if b >= DAY_S - 30 else format_clock(b)}" for a, b in windows)


def format_duration(duration_s: float) -> str:
    """`40 s`, `25 min`, `3 h 05 min` or `120 h 30 min`, with no sign."""
    duration_s = abs(duration_s)
    minutes = round(duration_s / 60)
    if duration_s < 59.5:
        return f"{duration_s:.0f} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60:02} min"


def next_after(time_s: float, earliest_s: float) -> float:
    """The first moment from `earliest_s` on at which the clock shows `time_s`."""
    return earliest_s + (time_s - earliest_s) % DAY_S


def overlaps(windows: tuple[Window, ...], start_s: float, end_s: float) -> bool:
    """Whether any of the daily windows is open at some moment strictly between two times."""
    for opens, closes in windows:
        next_close = next_after(closes, start_s + 1e-6)
        if next_close - ((closes - opens) % DAY_S or DAY_S) < end_s - 1e-6:
            return True
    return False


def by_hours(hours: "Texts") -> Iterator[tuple[tuple[Window, ...], "Flags"]]:
    """Each distinct set of daily windows in a column that is on a job's clock, with the rows that have it."""
    for text in sorted(set(hours.tolist())):
        if windows := parse_windows(text):
            yield windows, hours == text


def check_hours(hours: "Texts") -> None:
    """Raises InputError for any that are malformed."""
    for text in set(hours.ravel().tolist()):
        WeekHours.parse(text)
