"""OSM's ways of writing speeds, sizes and weights, and the figures of a truck that they are held against."""

import math
import re
from typing import NamedTuple

from curbtime.model.units import KM_PER_MILE, METRES_PER_FOOT

_NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_KMH_PER = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": KM_PER_MILE, "knots": 1.852}
_METRES_PER = {**dict.fromkeys(("", "m", "mt", "meter", "meters", "metre", "metres"), 1.0), "cm": 0.01, "mm": 0.001}
_TONNES_PER = {
    **dict.fromkeys(("", "t", "to", "tonne", "tonnes"), 1.0),
    **dict.fromkeys(("st", "ton", "tons"), 0.907185),  # a ton may be any of three, and the short one is the least
    **dict.fromkeys(("lb", "lbs"), 0.00045359),
    "kg": 0.001,
    "lt": 1.016047,
}
_NO_LIMIT = ("none", "default", "unsigned", "no_sign", "no_indications")
_LIGHTEST_HGV_T = 3.5
_LENGTH_M_UP_TO = {0: 0.0, 3.5: 6.0, 7.5: 7.5, 12: 8.5, 18: 10.0, 26: 11.0, 32: 12.0, math.inf: 18.75}  # tonnes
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


class TruckSize(NamedTuple):
    """A size of 0 is unknown, and passes any limit. Length and axle loads are those of a large truck of its weight."""

    height_m: float = 0.0
    width_m: float = 0.0
    weight_t: float = 0.0
    hgv_exempt: bool = False

    @property
    def is_heavy(self) -> bool:
        return not 0 < self.weight_t <= _LIGHTEST_HGV_T

    @property
    def length_m(self) -> float:
        return next(length_m for most_t, length_m in _LENGTH_M_UP_TO.items() if self.weight_t <= most_t)

    @property
    def axle_load_t(self) -> float:
        return min(self.weight_t * 2 / 3, 11.5)

    @property
    def bogie_load_t(self) -> float:
        return min(self.weight_t * 3 / 4, 19.0)


def speed_kmh(text: str) -> float:
    """The lowest limit in a `maxspeed` value; NaN if it sets none that a truck could reach."""
    speeds = [_speed_kmh(part) for part in _parts(text)]
    return min((speed for speed in speeds if 3 <= speed <= 160), default=math.nan)


def _speed_kmh(text: str) -> float:
    if zone := re.fullmatch(r"([a-z]{2})[\w-]*:(?:zone:?)?(\d{1,3})", text):
        return float(zone[2]) * _KMH_PER["mph" if zone[1] in ("gb", "uk", "us") else ""]
    return _ZONE_KMH.get(text) or _ZONE_KMH.get(text.rpartition(":")[2]) or _amount(text, _KMH_PER)


def size_m(text: str) -> float:
    """The least figure in a `maxheight` or the like: infinite if it sets none, and 0 if it cannot be read."""
    return min(map(_size_m, _parts(text) or [""]))


def _size_m(text: str) -> float:
    if feet := re.fullmatch(rf"{_NUMBER} *(?:'|’|′|ft|feet) *-? *(?:{_NUMBER} *(?:\"|”|″|''|in)?)?", text):
        return round((_float(feet[1]) + _float(feet[2] or "0") / 12) * METRES_PER_FOOT, 3)
    unit = {3: "cm", 4: "mm"}.get(len(text), "") if text.isdecimal() else ""  # no sign says 350 metres
    return _limit(text + unit, _METRES_PER)


def weight_t(text: str) -> float:
    """As `size_m`. No sign says 3500 tonnes, so such a figure is in kilograms or pounds, and the lighter is taken."""
    parts = (re.sub(r",(?=\d{3}\b)", "", part) for part in _parts(text) or [""])
    return min(
        _limit(f"{part} lb" if re.fullmatch(r"\d{3,}", part) and int(part) > 200 else part, _TONNES_PER)
        for part in parts
    )


def _limit(text: str, units: dict[str, float]) -> float:
    figure = math.inf if text in _NO_LIMIT else _amount(text, units)
    return figure if figure > 0 else 0.0


def _parts(text: str) -> list[str]:
    return [part.strip() for part in re.split(r"[;|]", text.lower()) if part.strip()]


def _amount(text: str, units: dict[str, float]) -> float:
    found = re.fullmatch(rf"{_NUMBER} *(\S*)", text)
    return _float(found[1]) * units.get(found[2], math.nan) if found else math.nan


def _float(text: str) -> float:
    return float(text.replace(",", "."))
