"""Numbers in the planner's units and words."""

import math
from dataclasses import dataclass
from typing import TypeVar

from curbtime.engine.arrays import Floats

KM_PER_MILE = 1.609344
FEET_PER_METRE = 1 / 0.3048

_Number = TypeVar("_Number", float, Floats)


@dataclass(frozen=True)
class Units:
    miles: bool = False

    @property
    def length_unit(self) -> str:
        return "mi" if self.miles else "km"

    @property
    def speed_unit(self) -> str:
        return "mph" if self.miles else "km/h"

    @property
    def short_unit(self) -> str:
        return "ft" if self.miles else "m"

    def from_metres(self, metres: float) -> float:
        return metres * FEET_PER_METRE if self.miles else metres

    def from_km(self, value: _Number) -> _Number:
        """Kilometres, or km/h, in these units."""
        return value / KM_PER_MILE if self.miles else value

    def to_km(self, value: _Number) -> _Number:
        return value * KM_PER_MILE if self.miles else value

    def length(self, metres: float) -> str:
        return f"{self.from_km(metres / 1000):,.1f} {self.length_unit}"

    def short_length(self, metres: float) -> str:
        return f"{self.from_metres(metres):,.0f} {self.short_unit}"

    def speed(self, kmh: float) -> str:
        return f"{self.from_km(kmh):.0f} {self.speed_unit}"


def clock(seconds: float) -> str:
    """A time of day, from seconds after any midnight."""
    hours, minutes = divmod(int(seconds // 60), 60)
    return f"{hours % 24:02d}:{minutes:02d}"


def duration(seconds: float) -> str:
    if abs(seconds) < 59.5:
        return f"{abs(seconds):.0f} s"
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    if hours >= 100:
        return f"{abs(seconds) / 3600:,.1f} h"
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def amount(value: float) -> str:
    """A quantity in any unit, with about three significant figures and no trailing zeros."""
    if not math.isfinite(value):
        return "–"
    decimals = 0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2 if abs(value) >= 0.1 else 3
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def sentence_case(name: str) -> str:
    """`living_street` as `Living street`."""
    return name[:1].upper() + name[1:].replace("_", " ")
