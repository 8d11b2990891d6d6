"""Clock times as people type and read them. Inside, a time is seconds after midnight."""

import re
from collections.abc import Iterator

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.model.columns import Texts
from curbtime.model.wording import quoted, tidy

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
Window = tuple[float, float]  # one that ends before it starts crosses midnight

RANGE = re.compile(r" ?(?:-|—|\bto\b|\.\.) ?")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h](\d\d)(?::(\d\d))?|h)?\s*(?:([ap])\.?m\.?)?")


def parse_clock(text: str) -> float:
    """Read `7`, `07:30`, `0730`, `7h30`, `7:30:15` or `7 PM`. The end of the day is 24:00."""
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
    """Read `11:00-13:00` or `1 to 3 PM`."""
    parts = RANGE.split(tidy(text).lower())
    if len(parts) != 2:
        raise InputError(f"{quoted(text)} is not a span of time. Write it like 07:30-09:00.")
    start, end = parse_clock(parts[0]), parse_clock(parts[1])
    if "p" in parts[1] and not re.search("[a-z]", parts[0]) and start + DAY_S / 2 < end:
        start += DAY_S / 2  # the PM belongs to both
    return start, end


def parse_windows(text: str) -> tuple[Window, ...]:
    """Read `07:30-09:00, 15:00-16:00`; an empty text has no windows."""
    windows = map(parse_window, filter(str.strip, re.split(r"[,;]", text)))
    return tuple((start % DAY_S, end) for start, end in windows)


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


def by_hours(hours: Texts) -> Iterator[tuple[tuple[Window, ...], Flags]]:
    """Each distinct set of hours in a column, with the rows that have it."""
    for text in sorted(set(hours.tolist())):
        if windows := parse_windows(text):
            yield windows, hours == text


def check_hours(hours: Texts) -> None:
    """Reading the hours raises InputError for any that are malformed."""
    for _ in by_hours(hours):
        pass
