"""OSM's ways of writing speeds, sizes, weights and hours."""

import math
import re
from collections.abc import Iterator

from curbtime.model.clock import DAY_S, Window
from curbtime.model.units import KM_PER_MILE, METRES_PER_FOOT

_NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_KMH_PER = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": KM_PER_MILE, "knots": 1.852}
_METRES_PER = {"": 1.0, "m": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01}
_TONNES_PER = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.907185, "tons": 0.907185, "lt": 1.016047, "lbs": 0.00045359}
_ZONE_KMH = {
    "walk": 6.0,
    "living_street": 10.0,
    "bicycle_road": 30.0,
    "urban": 50.0,
    "rural": 80.0,
    "trunk": 90.0,
    "ru:urban": 60.0,
    "by:urban": 60.0,
    "ru:living_street": 20.0,
    "nsl_single": 96.6,
    "nsl_restricted": 48.3,
}
_SPAN = re.compile(r"(\d\d?)(?:[:.](\d\d))?(?::\d\d)? *- *(\d\d?)[:.](\d\d)(?::\d\d)?")
_CLAUSE = re.compile(r"([^;@()]+)@ *(?:\(([^@]*?)(?:\)+ *(?:;|$)|$)|([^;]*))")
_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY_RANGE = re.compile(r"\b({0})(?: *- *({0}))?\b".format("|".join(_DAYS)))


def speed_kmh(text: str) -> float:
    """The lowest limit in a `maxspeed` value; NaN if it sets none that a truck could reach."""
    speeds = [_speed_kmh(part) for part in _parts(text)]
    return min((speed for speed in speeds if 3 <= speed <= 160), default=math.nan)


def _speed_kmh(text: str) -> float:
    if zone := re.fullmatch(r"([a-z]{2})[\w-]*:(?:zone:?)?(\d{1,3})", text):
        return float(zone[2]) * _KMH_PER["mph" if zone[1] in ("gb", "uk", "us") else ""]
    return _ZONE_KMH.get(text) or _ZONE_KMH.get(text.rpartition(":")[2]) or _amount(text, _KMH_PER)


def size_m(text: str) -> float:
    """A `maxheight` or `maxwidth`; infinite where there is no figure."""
    return min((size for size in map(_size_m, _parts(text)) if size > 0), default=math.inf)


def _size_m(text: str) -> float:
    if feet := re.fullmatch(rf"{_NUMBER} *(?:'|’|ft|feet) *(?:{_NUMBER} *(?:\"|”|''|in)?)?", text):
        return round((_float(feet[1]) + _float(feet[2] or "0") / 12) * METRES_PER_FOOT, 3)
    return _amount(text, _METRES_PER)


def weight_t(text: str) -> float:
    weights = (_amount(re.sub(r",(?=\d{3}\b)", "", part), _TONNES_PER) for part in _parts(text))
    return min((weight for weight in weights if weight > 0), default=math.inf)


def _parts(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[;|]", text.lower())]


def _amount(text: str, units: dict[str, float]) -> float:
    found = re.fullmatch(rf"{_NUMBER} *(\S*)", text)
    return _float(found[1]) * units.get(found[2], math.nan) if found else math.nan


def _float(text: str) -> float:
    return float(text.replace(",", "."))


def clauses(text: str) -> Iterator[tuple[str, str]]:
    """The value and the condition of each clause of a `*:conditional` tag."""
    for found in _CLAUSE.finditer(text.lower()):
        yield found[1].strip(), (found[2] or found[3] or "").strip()


def possible_hours(condition: str) -> tuple[Window, ...]:
    """The hours at which a condition could hold on some day; none if it could hold at any hour."""
    rules = [_spans(rule) for rule in _rules(condition)]
    return tuple(sorted({window for rule in rules for window in rule})) if all(rules) else ()


def working_day_hours(condition: str) -> tuple[Window, ...]:
    """The hours at which a condition holds on each of Monday to Friday, whatever the date, weather or vehicle."""
    windows: list[Window] = []
    for rule in _rules(condition):
        if not re.sub(r"\bph\b|[ ,]", "", _DAY_RANGE.sub("", _SPAN.sub("", rule))) and _days(rule) >= set(range(5)):
            windows += _spans(rule) or [(0.0, DAY_S)]
    return tuple(windows)


def _rules(condition: str) -> list[str]:
    return [rule for rule in _parts(condition) if rule and not rule.endswith("off")]


def _spans(rule: str) -> list[Window]:
    spans = [
        (int(h1) * 3600.0 + int(m1 or 0) * 60, int(h2) * 3600.0 + int(m2) * 60)
        for h1, m1, h2, m2 in _SPAN.findall(rule)
    ]
    return [(start % DAY_S, end if end == DAY_S else end % DAY_S) for start, end in spans]


def _days(rule: str) -> set[int]:
    days = set()
    for first, last in _DAY_RANGE.findall(rule):
        start = _DAYS.index(first)
        days |= {(start + k) % 7 for k in range((_DAYS.index(last or first) - start) % 7 + 1)}
    return days or (set() if "ph" in rule else set(range(7)))
