"""Reading the options that describe trucks, their loads, their sites and their breaks."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, TypeVar

from curbtime.api.options import typed
from curbtime.api.options.fields import Given
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on
from curbtime.errors import InputError
from curbtime.io.values import parse_break, parse_hours, parse_number, parse_point, parse_site
from curbtime.model.clock import DAY_S, HOUR_S, RANGE, format_windows, parse_clock, parse_window, tidy_hours
from curbtime.model.fleet import Break, Place, Site, Vehicle
from curbtime.model.loads import SiteKind, Stream
from curbtime.model.wording import tidy
from curbtime.workflows.trucks import TruckChanges

_T = TypeVar("_T")
_MOST_PARTS = 50  # before a site's hours


def place(given: Given) -> Place:
    return given if isinstance(given, Place) else Place(*parse_point(text_of(given)))


def duration_s(text: str) -> float:
    return parse_hours(text) * HOUR_S


def hours(text: str) -> str:
    if not (tidied := tidy_hours(text)):
        raise InputError("Give the hours, such as 07:30-09:00.")
    return tidied


def text_of(given: Given) -> str:
    if not isinstance(given, str):
        raise InputError("Give the object alone, with no further values.")
    return given


_KEYS: dict[str, tuple[str, Callable[[Any], Any]]] = {  # of --vehicle-type: the field, and how to read it
    "name": ("name", str),
    "count": ("count", typed.count),
    "capacity": ("capacity", typed.capacity),
    "volume": ("volume_m3", typed.capacity),
    "depot": ("depot", place),
    "end": ("end", place),
    "start": ("start_s", str),  # see `_start`
    "shift": ("shift_s", duration_s),
    "overtime": ("overtime_s", duration_s),
    "range": ("range_km", typed.capacity),
    "height": ("height_m", typed.amount),
    "width": ("width_m", typed.amount),
    "weight": ("weight_t", typed.amount),
    "service_speed": ("service_speed_kmh", typed.amount),
    "exempt": ("hgv_exempt", typed.yes_or_no),
    "one_armed": ("one_armed", typed.yes_or_no),
    "cost.truck": ("truck", typed.amount),
    "cost.hour": ("hour", typed.amount),
    "cost.km": ("km", typed.amount),
    "cost.overtime": ("overtime", typed.amount),
    "fuel.km": ("per_km", typed.amount),
    "fuel.hour": ("per_serving_hour", typed.amount),
    "fuel.co2": ("co2_kg", typed.amount),
    "fuel.unit": ("unit", str),
}
_BY_STREAM = ("capacity", "volume")
_FOR_ALL = ("capacity", "volume", "end", "start", "overtime", "range", "height", "width", "weight", "cost", "fuel")


def changes_for_all(options: JobOptions) -> TruckChanges:
    """From the options that are also keys of a type."""
    parts: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for name in (name for name in _FOR_ALL if name in options.given):
        given = getattr(options, name)
        with blamed_on(name):
            if name in ("cost", "fuel") and dataclasses.is_dataclass(given):
                parts[name] |= vars(given)
            elif name in ("cost", "fuel") or (name in _BY_STREAM and "=" in given):
                keys = [key.partition(".")[2] for key in _KEYS if key.startswith(f"{name}.")]
                for key, text in typed.settings(text_of(given), keys or None).items():
                    _read(f"{name}.{key}", text, parts)
            else:
                _read(name, given, parts)
    if options.one_armed is not None:
        parts[""]["one_armed"] = options.one_armed
    return _changes(parts)


def truck_type(given: Given) -> TruckChanges | Vehicle:
    if isinstance(given, Vehicle):
        return given
    parts: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for key, text in typed.settings(text_of(given), [*_KEYS, *(f"{name}.STREAM" for name in _BY_STREAM)]).items():
        _read(key, text, parts)
    return _changes(parts)


def _read(key: str, text: Given, parts: defaultdict[str, dict[str, Any]]) -> None:
    """Put a key's value among the truck's own fields (""), those of its costs or fuel, or a stream's."""
    head, dot, own = key.partition(".")
    name, parse = _KEYS.get(key) or _KEYS[head]
    if key == "start":
        parts[""] |= _start(text)
    elif dot and head in _BY_STREAM:
        parts["streams"].setdefault(own, {})[name] = parse(text)
    else:
        parts[head if dot else ""][name] = parse(text)


def _changes(parts: Mapping[str, dict[str, Any]]) -> TruckChanges:
    return TruckChanges(parts[""], parts["cost"], parts["fuel"], parts["streams"])


def _start(text: str) -> dict[str, float | None]:
    if not RANGE.search(tidy(text).lower()):
        return {"start_s": parse_clock(text) % DAY_S, "latest_start_s": None}
    first_s, last_s = parse_window(text)
    return {"start_s": first_s % DAY_S, "latest_start_s": last_s % DAY_S}


def site(given: Given, kind: SiteKind) -> Site:
    """From LAT,LON,MINUTES, which may be followed by its hours, and by keys such as fee=45."""
    if isinstance(given, Site):
        return dataclasses.replace(given, kind=kind)
    (lat, lon, minutes), details = _with_details(text_of(given), parse_site)
    return Site(Place(lat, lon, details.pop("name", "")), kind, minutes * 60, **details)


def site_file(given: Given) -> tuple[Any, float, dict[str, Any]]:
    """A layer, the minutes of a stop, and further fields for each of its sites."""

    def file_and_minutes(text: str) -> tuple[str, float]:
        path, comma, minutes = text.rpartition(",")
        if not comma:
            raise InputError(f"Add the minutes that a stop takes: {text},20.")
        return path.strip(), typed.amount(minutes)

    if isinstance(given, str):
        (source, minutes), details = _with_details(given, file_and_minutes)
    elif isinstance(given, tuple):
        source, (minutes, details) = given[0], _with_details(given[1], typed.amount)
    else:
        raise InputError("Add the minutes that a stop takes: (layer, 20).")
    if "name" in details:
        raise InputError("A layer's sites take their names from its column of names.")
    return source, minutes, details


def _with_details(text: str, parse: Callable[[str], _T]) -> tuple[_T, dict[str, Any]]:
    head, *keys = re.split(typed.NEXT_KEY, text, maxsplit=1)
    readers: dict[str, Callable[[str], Any]] = {"name": str, "hours": hours, "streams": _names, "fee": typed.amount}
    details = {k: readers[k](value) for each in keys for k, value in typed.settings(each, list(readers)).items()}
    try:
        return parse(head), details
    except InputError:
        for cut in islice(re.finditer(r"[,;]|(?<=\d) (?!m(in\w*)?\b)|(?<=min) ", head), _MOST_PARTS):
            found = None
            with suppress(InputError):
                found = parse(head[: cut.start()]) if RANGE.search(tidy(head[cut.end() :]).lower()) else None
            if found is not None:
                return found, details | {"hours": hours(head[cut.end() :])}
        raise


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in re.split(r"[+,;]", text) if name.strip())


def rest_break(given: Given) -> Break:
    """From 11:00-13:00,30; or from `after 4.5,45` for one that falls due after so many hours of work."""
    if isinstance(given, Break):
        return given
    if due := re.fullmatch(r"after\s*(.+)[,;]\s*([^,;]+?)\s*(?:m|min|minutes)?", text_of(given).strip(), re.IGNORECASE):
        return Break.due_after(duration_s(due[1]), 60 * parse_number(due[2], "the minutes", low=0, high=1440))
    earliest_s, latest_s, minutes = parse_break(given)
    if (latest_s - earliest_s) % DAY_S > DAY_S / 2 and latest_s < earliest_s:
        meant = format_windows(((earliest_s, latest_s + DAY_S / 2),))
        raise InputError(f"Does {given!r} mean a break that starts within {meant}? Write it on the 24-hour clock.")
    return Break(earliest_s, latest_s, minutes * 60)


def stream(given: Given) -> Stream:
    """From NAME or NAME=SHARE, which may be followed by kind=refill and density=Q."""
    if isinstance(given, Stream):
        return given
    head, *keys = re.split(typed.NEXT_KEY, text_of(given), maxsplit=1)
    name, equals, share = (part.strip() for part in head.partition("="))
    try:
        own = typed.settings(keys[0], ("kind", "density")) if keys else {}
    except InputError as error:
        raise InputError(f"{error} Give the option once for each stream.") from None
    if not re.fullmatch(r"[^\W\d][\w -]*", name):
        raise InputError(f"{name!r} is not a stream's name. Write it like paper=0.6, once for each stream.")
    kind = typed.one_of("unload", "refill")(own.get("kind", "unload"))
    return Stream(name, typed.amount(share) if equals else 1.0, kind, typed.amount(own.get("density", "0")))


def mix(text: str) -> str:
    """In the form that a job keeps, from `glass` or `paper=0.7,glass=0.3`."""
    if "=" not in text:
        return text.strip()
    return "; ".join(f"{name}={typed.amount(share):g}" for name, share in typed.settings(text).items())
