"""Values that people type: numbers, durations, breaks and coordinates."""

import math
import re

from curbtime.errors import InputError
from curbtime.io.numerals import read_number, readings
from curbtime.model.clock import parse_window
from curbtime.model.wording import quoted, tidy

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])? ?(?P<sign>[+-])? ?(?P<degrees>{_PART}|\.\d+)"
    rf"(?: ?°(?: ?(?P<minutes>{_PART}) ?['′](?: ?(?P<seconds>{_PART}) ?(?:\"|”|''|′′))?)?)? ?(?P<after>[NSEW])?"
)


def parse_number(
    text: str, what: str = "the value", *, low: float = -math.inf, high: float = math.inf, positive: bool = False
) -> float:
    """A finite number within bounds, with a decimal point or a decimal comma."""
    try:
        value = read_number(text, "." if "." in text else None, high)
    except InputError as error:
        raise InputError(f"For {what}, {error}. Write it like 1200 or 7.5.") from None
    if positive and value <= 0:
        raise InputError(f"For {what}, give a number above 0, not {quoted(text)}.")
    if not low <= value <= high:
        bound = f"at least {low:g}" if value < low else f"at most {high:g}"
        raise InputError(f"For {what}, give {bound}, not {quoted(text)}.")
    return value


def parse_numbers(text: str, count: int, what: str) -> tuple[float, ...]:
    """A list of exactly `count` numbers."""
    return tuple(parse_number(part, what) for part in _split(text, count, f"{count} numbers for {what}"))


def parse_hours(text: str) -> float:
    """A duration in hours, from 8, 7.5, 7:30, 7h30 or 450 min."""
    plain = tidy(text).lower()
    if match := re.fullmatch(r"(\d{1,3}) ?(?::|h) ?([0-5]\d)(?: ?m(?:in)?)?", plain):
        return int(match[1]) + int(match[2]) / 60
    if re.search(r"m(in(ute)?s?)?$", plain):
        return _minutes(plain) / 60
    return parse_number(re.sub(r" ?h(ou)?r?s?$", "", plain), "a number of hours", low=0, high=999)


def parse_break(text: str) -> tuple[float, float, float]:
    """The window in which a break starts, and its minutes, from 11:00-13:00,30."""
    window, minutes = _split(text, 2, "a break like 11:00-13:00,30")
    return (*parse_window(window), _minutes(minutes))


def parse_angle(text: str) -> tuple[float, str]:
    """Signed degrees, and "lat" or "lon" if a compass letter says which, from -77.03, 77.03 W or 77°2'W."""
    match = _ANGLE.fullmatch(tidy(text).upper())
    if not match or (match["before"] and match["after"]):
        raise InputError(f"{quoted(text)} is not a coordinate. Write it like -77.0365 or 77.0365 W.")
    letter = match["before"] or match["after"] or ""
    if letter and match["sign"]:
        raise InputError(f"{quoted(text)} has both a sign and a compass letter. Use one of them.")
    degrees, minutes, seconds = (float((match[p] or "0").replace(",", ".")) for p in ("degrees", "minutes", "seconds"))
    if minutes >= 60 or seconds >= 60:
        raise InputError(f"{quoted(text)} has 60 or more minutes or seconds.")
    sign = -1 if match["sign"] == "-" or letter in ("S", "W") else 1
    return sign * (degrees + minutes / 60 + seconds / 3600), letter and ("lat" if letter in "NS" else "lon")


def parse_point(text: str) -> tuple[float, float]:
    """Latitude and longitude, in that order unless compass letters say otherwise."""
    return _point(*_split(text, 2, "a place like 38.9513,-76.9989"))


def parse_site(text: str) -> tuple[float, float, float]:
    """Latitude, longitude and the minutes that a stop takes."""
    first, second, minutes = _split(text, 3, "a place and minutes like 38.9513,-76.9989,20")
    return (*_point(first, second), _minutes(minutes))


def parse_box(text: str) -> tuple[float, float, float, float]:
    """West, south, east and north, in degrees."""
    parts = _split(text, 4, "a box of west, south, east, north like -77.05,38.90,-77.00,38.95")
    (south, west), (north, east) = _point(parts[1], parts[0]), _point(parts[3], parts[2])
    if west >= east or south >= north:
        raise InputError(f"The box {quoted(text)} is empty. Give west, south, east and north, in that order.")
    return west, south, east, north


def _minutes(text: str) -> float:
    return parse_number(re.sub(r" ?m(in(ute)?s?)?$", "", text.lower()), "the minutes", low=0, high=1440)


def _point(first: str, second: str) -> tuple[float, float]:
    (lat, first_axis), (lon, second_axis) = parse_angle(first), parse_angle(second)
    if first_axis and first_axis == second_axis:
        raise InputError(f"{quoted(first)} and {quoted(second)} are not one latitude and one longitude.")
    if first_axis == "lon" or second_axis == "lat":
        lat, lon = lon, lat
    if abs(lat) > 90:
        raise InputError(f"A latitude lies between -90 and 90, not at {lat:g}. Are latitude and longitude swapped?")
    if abs(lon) > 180:
        raise InputError(f"A longitude lies between -180 and 180, not at {lon:g}.")
    return lat, lon


def _split(text: str, count: int, wanted: str) -> list[str]:
    """The parts of a list. Commas separate last, since they may be decimal commas."""
    plain = tidy(text).strip("()[] ")
    for separator in (";", ", ", ",", r"(?<=\d[NSEWnsew]) |(?<=[ °\"'′][NSEWnsew]) ", " "):
        parts = [part.strip() for part in re.split(separator, plain)]
        # Cutting "48,2 16" at its comma leaves "2 16", which shows that the space was the separator.
        miscut = separator == "," and any(re.fullmatch(r"-?\d+ -?\d+", part) and not readings(part) for part in parts)
        if len(parts) == count and all(parts) and not miscut:
            return parts
    raise InputError(f"Expected {wanted}, not {quoted(text)}. With decimal commas, put semicolons between the values.")
