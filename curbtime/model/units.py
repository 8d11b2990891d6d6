"""Lengths and speeds in the planner's units."""

from dataclasses import dataclass
from typing import TypeVar

from curbtime.arrays import Floats

KM_PER_MILE, METRES_PER_FOOT = 1.609344, 0.3048
METRES_PER_MILE = 1000 * KM_PER_MILE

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
        return metres / METRES_PER_FOOT if self.miles else metres

    def from_km(self, value: _Number) -> _Number:
        """Kilometres, or km/h, in these units."""
        return value / KM_PER_MILE if self.miles else value

    def to_km(self, value: _Number) -> _Number:
        return value * KM_PER_MILE if self.miles else value

    def distance(self, metres: float) -> float:
        """In kilometres or miles."""
        return self.from_km(metres / 1000)

    def length(self, metres: float) -> str:
        return f"{self.distance(metres):,.1f} {self.length_unit}"

    def short_length(self, metres: float) -> str:
        return f"{self.from_metres(metres):,.0f} {self.short_unit}"

    def speed(self, kmh: float) -> str:
        return f"{self.from_km(kmh):.0f} {self.speed_unit}"
