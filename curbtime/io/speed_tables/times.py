"""The hour and the weekday of each row of a speed table, in local time."""

import datetime
import math
import re
import zoneinfo
from collections.abc import Iterable, Mapping
from contextlib import suppress

import numpy as np
from dateutil import parser

from curbtime.arrays import Flags, Ints
from curbtime.errors import InputError
from curbtime.io.import_options import SpeedOptions
from curbtime.io.numerals import readings
from curbtime.io.tables.rows import Rows, factorize, is_blank
from curbtime.model.clock import WORKING_DAYS, parse_clock, parse_weekdays, parse_window
from curbtime.model.wording import quoted, tidy

ALL_DAY = tuple(range(24))
_MOST_GARBLED = 0.05  # any more are another spelling of dates, not a fault of the feed
_DAY_AND_MONTH = re.compile(r"\s*(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)\b")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?")  # the days since 1900, as a spreadsheet counts them
_EPOCH = re.compile(r"\d{10}(\d{3})?(\.\d*)?")


def has_date(text: str) -> bool:
    is_count = _EPOCH.fullmatch(text.strip()) or _SERIAL.fullmatch(text.strip())
    return bool(is_count or re.search(r"\b(19|20)\d\d\D", text) or _DAY_AND_MONTH.match(text))


def read_hours(text: str) -> tuple[int, ...]:
    """The hours that 7, 07:15, 7 AM, 7-9 or * stands for."""
    plain = re.sub(r"[.,]0+$", "", tidy(text).lower())
    if "e" in plain and "." in readings(plain):
        plain = f"{readings(plain)['.']:g}"
    if plain in ("*", "all", "all day"):
        return ALL_DAY
    if re.fullmatch(r"\d+[.,]\d+", plain):
        raise InputError(f"{quoted(text)} is not an hour. Write 0 to 23, or a time like 07:00")
    if re.search(r".(-|\bto\b)", plain):
        start_s, end_s = parse_window(plain)
        first = int(start_s // 3600)
        return tuple(hour % 24 for hour in range(first, math.ceil(end_s / 3600) + 24 * (end_s <= start_s)))[:24]
    if (seconds := parse_clock(plain)) == 86400:
        raise InputError("there is no hour 24. Number each hour by its start, from 0 to 23")
    return (int(seconds // 3600),)


def hour_in_name(name: str) -> int | None:
    """The hour in a file's name, like speeds_07.csv, 0700.csv or speeds-7am.csv."""
    stem = re.sub(r"\d{4}-?\d\d-?\d\d|\(\d+\)", " ", name.lower().partition(".")[0])
    found = re.findall(r"(?<![\dv])(\d\d?)(?:[-_h:]?00)?(?!\d) ?([ap]m)?", stem)
    try:
        return read_hours("".join(found[0]))[0] if len(found) == 1 else None
    except InputError:
        return None


class Times:
    """Reads the times of one table. `blocks` is gone through only if its dates could be read in two orders."""

    def __init__(self, columns: Mapping[str, int], options: SpeedOptions, blocks: Iterable[Rows]) -> None:
        self._columns, self._blocks, self._day_first = columns, blocks, options.day_first
        self.garbled = 0  # of the rows last read, those whose time is unreadable, and which are not wanted
        self.weekdays = options.weekdays or WORKING_DAYS
        self.has_days = bool({"weekday", "timestamp", "date", "month"} & columns.keys())
        self._has_clock = "timestamp" not in columns  # among timestamps, a bare date is midnight
        self._stamp = columns.get("timestamp", columns.get("date"))
        try:
            self._zone = zoneinfo.ZoneInfo(options.timezone.strip()) if options.timezone else None
        except (LookupError, ValueError, OSError):
            raise InputError(f"{quoted(options.timezone)} is not a time zone. Write it like Europe/Vienna.") from None

    def read(self, rows: Rows) -> tuple[Flags, Ints, list[tuple[int, ...]]]:
        """Which rows are of the chosen days; and the distinct spans of hours, after each row's place among them."""
        wanted, places, spans = np.ones(len(rows), bool), np.zeros(len(rows), np.int64), [ALL_DAY]
        if self._stamp is not None:
            in_utc = "utc" in rows.headings[self._stamp].lower() and "hour" not in self._columns
            if "hour" not in self._columns and not self._has_clock:
                self._has_clock = any(
                    re.search(r"\d:\d|\dT\d|\d{10}|\d{5}[.,]\d|[AP]M", text) for text in rows.texts(self._stamp)
                )
                if not self._has_clock:
                    raise rows.error(0, self._stamp, "the dates have no time of day. Choose the column of hours")
            places, moments = rows.parsed(self._stamp, lambda text: self._moment(text, in_utc))
            is_garbled = np.array([moment is None for moment in moments])[places]
            self.garbled = int(is_garbled.sum())
            if self.garbled > max(_MOST_GARBLED * len(rows), 1) or is_garbled.all():
                row = int(is_garbled.argmax())
                problem = f"{quoted(rows.texts(self._stamp)[row])} is not a date and time"
                raise rows.error(row, self._stamp, f"{problem}. Write it like 2025-03-31 07:15")
            wanted = np.array([bool(moment and moment.weekday() in self.weekdays) for moment in moments])[places]
            places, spans = (
                np.array([moment.hour if moment else 0 for moment in moments])[places],
                [(hour,) for hour in ALL_DAY],
            )
        elif "month" in self._columns:
            wanted = self._on_chosen_dates(rows)
        elif "weekday" in self._columns and len(self.weekdays) < 7:
            day, chosen = rows.parsed(self._columns["weekday"], self._is_chosen_day)
            wanted = np.array(chosen)[day]
        if "hour" in self._columns:
            places, spans = rows.parsed(self._columns["hour"], read_hours)
        return wanted, places, spans

    def _is_chosen_day(self, text: str) -> bool:
        if text.strip().isdigit():
            raise InputError(f"day {text.strip()} depends on where the count starts. Write names, or use all weekdays")
        return is_blank(text) or bool(parse_weekdays(text) & self.weekdays)

    def _on_chosen_dates(self, rows: Rows) -> Flags:
        parts = [rows.texts(self._columns[role]) for role in ("year", "month", "day")]
        if all(part.count(part[0]) == len(part) for part in parts):  # as in most blocks of a table in order of time
            parts = [part[:1] for part in parts]
        places, dates = factorize(list(zip(*parts, strict=True)))
        chosen = []
        for place, date in enumerate(dates):
            try:
                chosen.append(datetime.date(*(int(float(part)) for part in date)).weekday() in self.weekdays)
            except (ValueError, OverflowError):
                row = int(np.argmax(places == place))
                raise rows.error(row, self._columns["day"], f"{quoted('-'.join(date))} is not a date") from None
        return np.broadcast_to(np.array(chosen)[places], len(rows))

    def _moment(self, text: str, in_utc: bool) -> datetime.datetime | None:
        try:
            moment = self._parse(text.strip())
            if moment.tzinfo is None and in_utc:
                moment = moment.replace(tzinfo=datetime.UTC)
            if moment.tzinfo is not None and self._zone is not None:
                return moment.astimezone(self._zone)
        except (ValueError, ArithmeticError, OSError):
            return None
        if moment.utcoffset() == datetime.timedelta(0):
            raise InputError(f"{quoted(text)} is in UTC. Name the city's time zone, like Europe/Vienna (--timezone)")
        return moment

    def _parse(self, text: str) -> datetime.datetime:
        if text[4:5] != "-" and _EPOCH.fullmatch(text):
            return datetime.datetime.fromtimestamp(int(text[:10]), datetime.UTC)
        if text[4:5] != "-" and _SERIAL.fullmatch(text):
            days = float(text.replace(",", "."))
            return datetime.datetime(1899, 12, 30) + datetime.timedelta(seconds=round(days * 86400))
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(text)  # many times quicker than dateutil
        if not has_date(text) and not re.search(r"[^\W\d]{3}.*\d{4}", text):
            raise ValueError(text)  # dateutil would fill in today's
        day_first = bool(_DAY_AND_MONTH.match(text)) and self._is_day_first(text)
        has_zone = re.search(r"UTC|GMT|Z$|:\d\d ?[+-]\d\d:?\d\d$", text)
        moment: datetime.datetime = parser.parse(text, ignoretz=not has_zone, dayfirst=day_first)
        return moment

    def _is_day_first(self, text: str) -> bool:
        if self._day_first is None:
            self._day_first = self._order_shown()
        if self._day_first is None and len(self.weekdays) < 7:
            raise InputError(f"{quoted(text)} may have its day or its month first. Say which (--day-first)")
        self._day_first = bool(self._day_first)
        return self._day_first

    def _order_shown(self) -> bool | None:
        for rows in self._blocks:
            for text in dict.fromkeys(rows.texts(self._stamp or 0)):
                if (date := _DAY_AND_MONTH.match(text)) and (max(int(date[1]), int(date[3])) > 12 or date[2] == "."):
                    return int(date[3]) <= 12
        return None
