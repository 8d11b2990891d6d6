"""The times of a log, to the second. Dates and clocks are split apart, so that each distinct one is read only once."""

import datetime
import re
import zoneinfo
from contextlib import suppress

import numpy as np
from dateutil import parser

from curbtime.arrays import Floats, Ints
from curbtime.errors import InputError
from curbtime.io.numerals import readings
from curbtime.model.clock import DAY_S, HOUR_S
from curbtime.model.traces import midnight_of
from curbtime.model.wording import quoted, tidy

_ZONE = r"(?:Z|UTC|GMT)?(?: ?[+-]\d\d?(?::?\d\d)?)?"
_CLOCK = re.compile(rf"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([AP])\.? ?M\.?)? ?({_ZONE})", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]")
_DOTTED_CLOCK = re.compile(r"((?:^|[ T])\d\d?)[.h](\d\d)(?:\.(\d\d))?(?=$|Z| ?[AP+-])")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)(.*)")
_DAY_AND_MONTH = re.compile(r"(?<![\d./-])(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_WHOLE_DATE = re.compile(r"\d{8}|\d+\D+\d+\D+\d+|(?=.*[^\W\d]{3}).*\d+\D+\d+")
_SPREADSHEET_EPOCH = 25569  # days from its first to 1970
_QUARTER_S = HOUR_S / 4  # clocks change on a quarter hour


def zone_named(name: str | None) -> datetime.tzinfo | None:
    if not name:
        return None
    try:
        return zoneinfo.ZoneInfo(name.strip())
    except (LookupError, ValueError, OSError):
        raise InputError(f"{quoted(name)} is not a time zone. Write it like Europe/Vienna.") from None


class Stamps:
    """Gathers one file's times. Only all of them together show whether the day or the month comes first."""

    def __init__(self, source: str, *, in_utc: bool) -> None:
        self._source, self._in_utc = source, in_utc
        self._dates: dict[str, int] = {}
        self._clocks: dict[str, tuple[float, float]] = {}
        self._parts: list[tuple[Ints, Floats]] = []
        self.example = ""
        self.notes: list[str] = []

    def add(self, texts: list[str], dates: list[str] | None = None) -> None:
        """With `dates`, from a column of their own, the texts may be clocks alone."""
        self.example = self.example or next(filter(str.strip, texts), "")
        pairs = [(text[:10], text[11:]) if _ISO.match(text) else _split(text) for text in texts]
        if dates is not None:
            own = {text: _split(text)[0] for text in set(dates)}
            pairs = [(date or own[text], clock) for (date, clock), text in zip(pairs, dates, strict=True)]
        if len(self._clocks) > 2 * DAY_S:  # with fractions of seconds, no two are alike
            self._clocks.clear()
        self._clocks |= {clock: _read_clock(clock) for clock in {clock for _, clock in pairs} - self._clocks.keys()}
        places = np.array([self._dates.setdefault(date, len(self._dates)) for date, _ in pairs], np.int64)
        self._parts.append((places, np.array([self._clocks[clock] for _, clock in pairs]).reshape(-1, 2)))

    def written(self, day_first: bool | None) -> tuple[Floats, Floats]:
        """The times as written, and their offsets from UTC. NaN is a time that cannot be read, or no offset."""
        places, clocks = map(np.concatenate, zip(*self._parts, strict=True))
        day_first = self._is_day_first() if day_first is None else day_first
        time_s = np.array([_read_date(text, day_first) for text in self._dates])[places] + clocks[:, 0]
        if np.isnan(time_s).mean() > 0.5:
            lack = "no time of day" if np.isnan(clocks[:, 0]).mean() > 0.5 else "no date"
            problem = f"{quoted(self.example)} has {lack} that can be read" if self.example else "their column is empty"
            raise InputError(
                f"{self._source} has no times: {problem}. Export it with a date and time like 2025-03-31 07:15:20, "
                "or choose their column (--column time=...)."
            )
        return time_s, np.nan_to_num(clocks[:, 1]) if self._in_utc else clocks[:, 1]

    def _is_day_first(self) -> bool:
        found = [date for text in self._dates if (date := _DAY_AND_MONTH.search(text))]
        days, months = (sum(int(date[group]) > 12 for date in found) for group in (1, 3))
        if days or months or all(date[2] == "." or int(date[1]) == int(date[3]) for date in found):
            return days >= months
        spans = [np.ptp(np.nan_to_num([_read_date(date[0], first) for date in found])) for first in (False, True)]
        if not min(spans) <= 14 * DAY_S < max(spans):
            raise InputError(
                f"{self._source}: {quoted(found[0][0])} may have its day or its month first. "
                "Say which (--day-first or --month-first)."
            )
        first = "day" if spans[1] < spans[0] else "month"
        self.notes.append(f"Read dates like {found[0][0]} with the {first} first, which makes them neighbours.")
        return first == "day"


def in_town(time_s: Floats, offset_s: Floats, zone: datetime.tzinfo | None, source: str) -> tuple[Floats, Floats]:
    """The times on the town's clocks, and their offsets. A time that names no offset is on those already."""
    has_offset = ~np.isnan(offset_s)
    if zone is None:
        if has_offset.any() and not offset_s[has_offset].any():
            raise InputError(f"{source} has times in UTC. Name the town's time zone, like Europe/Vienna (--timezone).")
        return time_s, np.where(has_offset, offset_s, np.median(offset_s[has_offset]) if has_offset.any() else 0.0)
    steady_s, found_s = time_s - np.nan_to_num(offset_s), np.zeros(len(time_s))
    for rows, is_utc in ((has_offset, True), (~has_offset, False)):
        quarters, places = np.unique(steady_s[rows] // _QUARTER_S, return_inverse=True)
        moments = (datetime.datetime.fromtimestamp(each * _QUARTER_S, datetime.UTC) for each in quarters.tolist())
        local = (moment.astimezone(zone) if is_utc else moment.replace(tzinfo=zone) for moment in moments)
        found_s[rows] = np.array([(each.utcoffset() or datetime.timedelta()).total_seconds() for each in local])[places]
    return steady_s + found_s * has_offset, found_s


def _split(text: str) -> tuple[str, str]:
    """The date and the clock."""
    text = tidy(text).removeprefix("'")
    if ":" not in text[:-5]:
        if compact := _COMPACT.fullmatch(text):
            return compact[1], "{}:{}:{}{}".format(*compact.groups()[1:])
        if numbers := readings(text):
            return _from_number(min(numbers.values()), text)
        text = _DOTTED_CLOCK.sub(lambda found: ":".join(filter(None, found.groups())), text)
    if not (clock := _CLOCK.search(text)):
        return text, ""
    after = re.sub(r"\b[A-Z]{2,4}T\b|[(\[].*", "", text[clock.end() :])  # the name of the town's own zone
    return (text[: clock.start()].rstrip("T_,- ") + " " + after).strip(), clock[0]


def _from_number(value: float, text: str) -> tuple[str, str]:
    """Seconds, milliseconds or less since 1970 in UTC; or a spreadsheet's days, or its share of a day."""
    while value > 1e11:
        value /= 1000
    if not (0 <= value < 1 or 3e4 < value < 7e4 or 5e8 < value < 4e9):
        return text, ""
    days, clock_s = divmod(round(value if value > 5e8 else (value - _SPREADSHEET_EPOCH) * DAY_S), int(DAY_S))
    date = str(np.datetime64(days, "D")) if value >= 1 else ""
    has_clock = value > 5e8 or not text.isdigit()
    return date, f"{clock_s // 3600}:{clock_s // 60 % 60:02}:{clock_s % 60:02}{'Z' * (value > 5e8)}" * has_clock


def _read_clock(text: str) -> tuple[float, float]:
    """Seconds after midnight, and the offset from UTC."""
    found = _CLOCK.match(_split(text)[1])
    if not found or int(found[1]) > (12 if found[4] else 24) or int(found[2]) > 59:
        return np.nan, np.nan
    hour = int(found[1]) % 12 + 12 * (found[4].upper() == "P") if found[4] else int(found[1])
    offset_s = 0.0 if found[5] else np.nan
    if shift := re.search(r"([+-])(\d\d?):?(\d\d)?$", found[5]):
        offset_s = int(shift[1] + "1") * (int(shift[2]) * HOUR_S + int(shift[3] or 0) * 60)
    return hour * HOUR_S + int(found[2]) * 60 + float((found[3] or "0").replace(",", ".")), offset_s


def _read_date(text: str, day_first: bool) -> float:
    """Read a date, or give NaN. A unit that has no fix yet reports a date long ago, which is no date."""
    if len(text) < 60 and _WHOLE_DATE.search(text):  # dateutil would fill in what is missing from today's
        with suppress(ValueError, OverflowError):
            date = parser.parse(text, dayfirst=day_first and bool(_DAY_AND_MONTH.search(text)), ignoretz=True).date()
            return midnight_of(date) if 1990 <= date.year < 2100 else np.nan
    return np.nan
