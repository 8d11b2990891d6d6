"""Trucks, and the places and rests that shape their day."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S
from curbtime.model.number_checks import check_range

SiteKind = Literal["unload", "refill"]
HEAVIEST_T = 200


@dataclass(frozen=True)
class Place:
    """A point on the map. Solving snaps it to a node that trucks can reach and leave."""

    lat: float
    lon: float
    name: str = ""

    def __post_init__(self) -> None:
        check_range(self.lat, -90, 90, "The latitude")
        check_range(self.lon, -180, 180, "The longitude")


@dataclass(frozen=True)
class Site:
    """A tip, which a loaded truck visits before going home, or a store of salt or water."""

    place: Place
    kind: SiteKind = "unload"
    duration_s: float = 20 * 60.0

    def __post_init__(self) -> None:
        check_range(self.duration_s / 60, 0, 600, "The stop at a site", " minutes")


@dataclass(frozen=True)
class Break:
    """A rest that starts between two times of day. A truck that is home by the later one needs none."""

    earliest_s: float
    latest_s: float
    duration_s: float

    def __post_init__(self) -> None:
        check_range(self.duration_s / 60, 1, 600, "A break", " minutes")
        for time_s in (self.earliest_s, self.latest_s):
            check_range(time_s / HOUR_S, 0, 48, "A break's hour")


@dataclass(frozen=True)
class Position:
    """Where a truck stands in mid-shift: at a node, having come along some links (none at a depot or a site)."""

    node_id: int
    links: tuple[int, ...] = ()  # the last few, oldest first, since a turn restriction can span several
    used_capacity: float = 0.0
    breaks_taken: tuple[int, ...] = ()  # places in the job's breaks


@dataclass(frozen=True)
class Vehicle:
    """A type of truck. A size of 0 is unknown, and is not checked against limits."""

    name: str = "Truck"
    count: int | None = None  # None: as few as the work needs
    capacity: float = math.inf
    start_s: float = 6 * HOUR_S
    shift_s: float = 8 * HOUR_S
    depot: Place | None = None  # None: the job's
    height_m: float = 0.0
    width_m: float = 0.0
    weight_t: float = 0.0
    hgv_exempt: bool = False  # may pass "no trucks" signs, but no physical limit
    position: Position | None = field(default=None, kw_only=True)  # for re-planning: where it is at `start_s`
    began_s: float | None = field(default=None, kw_only=True, compare=False)  # and when its whole shift began

    def __post_init__(self) -> None:
        if self.count is not None:
            check_range(self.count, 1, 10_000, "The number of trucks")
        if not self.capacity > 0:
            raise InputError(f"The capacity is {self.capacity:g}. It must be above 0.")
        check_range(self.start_s / HOUR_S, 0, 72, "The starting hour")
        check_range(self.shift_s / HOUR_S, 0 if self.position else 0.01, 30 * DAY_S / HOUR_S, "The shift", " hours")
        check_range(self.height_m, 0, 10, "The truck's height", " m")
        check_range(self.width_m, 0, 10, "The truck's width", " m")
        check_range(self.weight_t, 0, HEAVIEST_T, "The truck's weight", " t")

    def with_whole_shift(self, shift_s: float) -> Self:
        """In mid-shift, `shift_s` holds only what is left of it."""
        if self.began_s is not None:
            shift_s = max(self.began_s + shift_s - self.start_s, 0.0 if self.position else 60.0)
        return replace(self, shift_s=shift_s)
