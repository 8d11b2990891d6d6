"""Hours in a layer's columns, such as those of a parking ban or of a tip, with their days and their side."""

import re
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.io.layers.columns import COMPASS_POINT, Columns, columns_headed
from curbtime.io.tables.headings import simplified
from curbtime.io.tables.rows import is_blank
from curbtime.model.clock import RANGE, WEEKDAYS, WeekHours, parse_weekdays, parse_windows, tidy_hours
from curbtime.model.columns import Texts
from curbtime.model.wording import listed, quoted, tidy
from curbtime.planning.matching.names import name_key
from curbtime.planning.matching.report import Report

_HOURS = ("window", "hours", "timewindow", "postedhours", "openinghours", "openhours", "sweephours", "times", "time")
HOURS_ROLES = {
    "window": _HOURS,
    "window_start": ("windowstart", "starttime", "fromtime", "timefrom", "fromhour", "starthour", "opens", "open"),
    "window_end": ("windowend", "endtime", "totime", "timeto", "tohour", "endhour", "closes", "close"),
    "days": ("days", "weekday", "weekdays", "dayofweek", "day", "sweepday"),
}
KERB_HOURS_ROLES = {
    f"window_{side}": [name for word in _HOURS for own in (side, side[0]) for name in (own + word, word + own)]
    for side in ("left", "right", "odd", "even")
}
_SIDES = {
    "": ("", "both", "b", "all", "2", "either", "beide", "both sides"),
    "odd": ("odd", "o", "odds", "ungerade", "impair", "impar"),
    "even": ("even", "evens", "gerade", "pair", "par"),
    "left": ("left", "l", "links", "gauche"),
    "right": ("right", "r", "rechts", "droite"),
}
_YES = ("t", "true", "y", "yes", "1", "x")
_A_SPAN = re.compile(rf"24/7|(?<![\d/-])\d{{1,4}} ?[a-z.]*({RANGE.pattern})\d{{1,4}}(?![\d/-])|noon|midnight")
_A_TIME = re.compile(r"\d\d?([:.h]?\d\d)?(:00)? ?([ap]\.?m\.?|uhr|h)?|noon|midnight")
_WEEK_OF_MONTH = re.compile(r"\b(\d(st|nd|rd|th)|first|second|third|fourth|last|every|other|each|of|the|month)\b")
_WEEKS = {
    word: week
    for week, words in enumerate(("1st first", "2nd second", "3rd third", "4th fourth last", "5th"), 1)
    for word in words.split()
}
_ORDINAL = re.compile(rf"\b({'|'.join(_WEEKS)})\b")


def read_sides(columns: Columns) -> Texts:
    """Each row's side of the street, as `Features` has it."""
    words = {name_key(text) for text in set(columns.texts("side"))}

    def read(text: str) -> str:
        word = "" if is_blank(text) else re.sub(r" ?side$", "", tidy(text).lower())
        if word == "e" and "o" in words:
            return "even"
        if COMPASS_POINT.fullmatch(point := name_key(re.sub(r"[ -]", "", word))):
            return point
        for side, spellings in _SIDES.items():
            if word in spellings:
                return side
        raise InputError(
            f"{quoted(text)} is not a side of the street. Say whether it means odd, even, left, right, both or a "
            f"compass point (--value side:{text.strip()}=odd), or leave the column out (--column side=)"
        )

    return columns.read("side", read)


def read_hours(columns: Columns, role: str = "window") -> Texts | None:
    """Each row's hours in the week, "" for any time; None if the layer has none.

    A usual heading is not enough, since HOURS may be how long a route takes: some cell must look like a span.
    """
    if _holds(columns, role, _A_SPAN, any):
        hours = columns.read(role, _hours)
    elif role == "window" and all(_holds(columns, end, _A_TIME, all) for end in ("window_start", "window_end")):
        starts, ends = (columns.read(end, _time) for end in ("window_start", "window_end"))
        spans = [f"{start}-{end}" if start or end else "" for start, end in zip(starts, ends, strict=True)]
        hours = columns.with_cells("window_start", spans).read("window_start", _hours)
    else:
        return None
    pairs = list(zip(hours, _days(columns), strict=True))
    on_days = {(text, days): _on_days(text, days) for text, days in set(pairs)}
    return np.array([on_days[pair] for pair in pairs], object)


def check_weeks(columns: Columns, due: Mapping[str, Flags], is_one_day: bool, report: Report) -> None:
    """Refuse, or warn of, rows that share no week of the month.

    A day's plan cannot serve rows that are posted for different weeks of the month. `due` has each side's rows.
    """
    rows, roles = columns.rows, {side: f"window_{side}".rstrip("_") for side in due}
    ticks = {
        int(named[1]): (heading, rows.texts(column))
        for column, heading in enumerate(rows.headings)
        if (named := re.fullmatch(r"(?:week|wk)([1-5])(?:ofmon(?:th)?)?", simplified(heading)))
    }
    found: dict[frozenset[int], str] = {}  # with a condition that keeps the first of those weeks
    texts = {role: columns.texts(role) for role in ("days", *roles.values())}
    for side, row in [(own, at) for own in due for at in np.flatnonzero(due[own]).tolist()]:
        if weeks := frozenset(week for week, (_, cells) in ticks.items() if cells[row].strip().lower() in _YES):
            heading, cells = ticks[min(weeks)]
            found.setdefault(weeks, f"{heading}={cells[row]}")
        for role in ("days", roles[side]):
            if words := _ORDINAL.findall(texts[role][row].lower()):
                found.setdefault(frozenset(map(_WEEKS.__getitem__, words)), f"{columns.heading(role)}~{words[0]}")
    if len(found) > 1 and not frozenset.intersection(*found):
        kinds = "; ".join(listed(sorted(weeks)) for weeks in found)
        text = f"The rows of {rows.source} are posted for different weeks of the month ({kinds})"
        remedy = f"Keep one week's (--where {next(iter(found.values()))})."
        if is_one_day:
            raise InputError(f"{text}, so on no day do all of their hours hold. {remedy}")
        report.warnings.append(f"{text}, and all are served. {remedy}")


def days_of(hours: str) -> frozenset[int]:
    """The days on which some hours begin; all of them for no hours."""
    rules = [re.match(r"\D*", rule.strip()) for rule in hours.split(";")]
    return frozenset().union(*(parse_weekdays(days[0].strip() or "daily") for days in rules if days))


def without_days(hours: str) -> str:
    return tidy_hours(*(re.sub(r"^\D+", "", rule) for rule in hours.split(";")))


def _holds(columns: Columns, role: str, form: re.Pattern[str], enough: Callable[[Iterable[object]], bool]) -> bool:
    if role not in columns or role in columns.chosen:
        return role in columns
    texts = {tidy(text).lower() for text in columns.texts(role) if not is_blank(text)}
    return bool(texts) and enough((form.search if form is _A_SPAN else form.fullmatch)(text) for text in texts)


def _time(text: str) -> str:
    return "" if is_blank(text) else re.sub(r"^(\d\d?)\.0$", r"\1", tidy(text))


def _hours(text: str) -> str:
    if is_blank(text) or text.strip().lower() in ("any", "anytime", "any time", "always"):
        return ""
    plain = _WEEK_OF_MONTH.sub(" ", tidy(text).lower().replace("no parking", ""))
    try:
        return tidy_hours(re.sub(r"(?<=[\dm]) (&|and) (?=\d)", ", ", plain).replace(" and ", " ").strip(" &,"))
    except InputError as error:
        raise InputError(f"{error} Correct it, or say what it means (--value window:VALUE=08:00-12:00)") from None


def _days(columns: Columns) -> list[frozenset[int]]:
    """From a column of days, or from a column of ticks for each day; none where the row names none."""

    def read(text: str) -> frozenset[int]:
        plain = _WEEK_OF_MONTH.sub(" ", tidy(text).lower()).replace("and", " ").strip(" &,")
        try:
            return frozenset() if is_blank(text) or plain in ("day", "holiday") else parse_weekdays(plain)
        except InputError:
            raise InputError(
                f"{quoted(text)} names no weekday in English. Say which it means (--value days:{text.strip()}=Mon)"
            ) from None

    rows = columns.rows
    has_words = any(re.search("[a-zA-Z]{2}", text) for text in set(columns.texts("days")))
    if has_words or ("days" in columns and "days" in columns.chosen):
        places, days = rows.parsed(columns.places["days"], read)
        return [days[place] for place in places]
    ticks: dict[int, Flags] = {
        day: np.isin([text.strip().lower() for text in rows.texts(column)], _YES)
        for day, name in enumerate(WEEKDAYS)
        for column in columns_headed(rows, (name.lower(), name[:3].lower()))[:1]
    }
    return [frozenset(day for day, ticked in ticks.items() if ticked[row]) for row in range(len(rows))]


def _on_days(hours: str, days: frozenset[int]) -> str:
    if not days or not hours[:1].isdigit():  # no hours, or hours that name their own days
        return hours
    return str(WeekHours.of(parse_windows(hours), days))
