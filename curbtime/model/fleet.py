"""Trucks, and the places and rests that shape their day."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S, WeekHours
from curbtime.model.geometry import Geometry
from curbtime.model.loads import Compartment, Stream
from curbtime.model.loads import SiteKind as SiteKind
from curbtime.model.number_checks import check_positive, check_range
from curbtime.model.rest_of_shift import Duty, Position, Successors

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
    hours: str = ""  # within which a visit starts, such as "07:00-12:30"; "": always open
    streams: tuple[str, ...] = ()  # the only ones that it takes or gives; none: all of its kind
    fee: float = 0.0  # money for each unit tipped or taken on

    def __post_init__(self) -> None:
        check_range(self.duration_s / 60, 0, 600, "The stop at a site", " minutes")
        check_range(self.fee, 0, 1e9, "A site's fee")
        WeekHours.parse(self.hours)

    def handles(self, stream: Stream) -> bool:
        """Whether a visit empties, or fills, the truck's compartment for this stream."""
        named = {name.casefold() for name in self.streams}
        return stream.kind == self.kind and (not named or stream.name.casefold() in named)


@dataclass(frozen=True)
class Break:
    """A rest that starts between two times of day. A truck that is home by the later one needs none.

    With `after_start`, the two times count from when the truck leaves its yard.
    """

    earliest_s: float
    latest_s: float
    duration_s: float
    after_start: bool = False

    @classmethod
    def due_after(cls, work_s: float, duration_s: float) -> Self:
        """A rest that falls due after so much work, and may be taken in the last third of that time."""
        check_range(work_s / HOUR_S, 0.25, 24, "The work before a break", " hours")
        return cls(work_s * 2 / 3, work_s, duration_s, after_start=True)

    def __post_init__(self) -> None:
        check_range(self.duration_s / 60, 1, 600, "A break", " minutes")
        for time_s in (self.earliest_s, self.latest_s):
            check_range(time_s / HOUR_S, 0, 48, "A break's hour")
        if self.after_start and self.earliest_s > self.latest_s:
            raise InputError("A break's earliest time after the start is later than its latest.")


@dataclass(frozen=True)
class Costs:
    """Money for one truck."""

    truck: float = 0.0  # for a day on which it goes out
    hour: float = 0.0  # from leaving to coming home, within the shift
    km: float = 0.0
    overtime: float | None = None  # for an hour past the shift, in place of `hour`; None: the same

    def __post_init__(self) -> None:
        for money, what in ((self.truck, "a truck's day"), (self.hour, "an hour"), (self.km, "a kilometre")):
            check_range(money, 0, 1e9, f"The cost of {what}")
        check_range(self.overtime_hour, self.hour, 1e9, "The cost of an hour of overtime")

    @property
    def overtime_hour(self) -> float:
        return self.hour if self.overtime is None else self.overtime


@dataclass(frozen=True)
class Fuel:
    """Assumptions from which fuel and CO2 follow. The defaults are those of a diesel refuse truck."""

    per_km: float = 0.45  # of all driving, serving included
    per_serving_hour: float = 4.0  # on top of that, for stopping, starting and the body's hydraulics
    co2_kg: float = 2.68  # for each unit of fuel
    unit: str = "l"  # or "kWh"

    def __post_init__(self) -> None:
        check_range(self.per_km, 0, 1e3, "The fuel for a kilometre")
        check_range(self.per_serving_hour, 0, 1e4, "The fuel for an hour of serving")
        check_range(self.co2_kg, 0, 1e3, "The CO2 of a unit of fuel", " kg")

    def used(self, length_m: float, serving_s: float) -> float:
        return self.per_km * length_m / 1000 + self.per_serving_hour * serving_s / HOUR_S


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
    _: KW_ONLY
    volume_m3: float = math.inf
    compartments: tuple[Compartment, ...] = ()  # of a split body; they replace `capacity` and `volume_m3`
    latest_start_s: float | None = None  # it may leave at any time from `start_s` to this; the shift runs from then
    overtime_s: float = 0.0  # the most that it may work past its shift
    end: Place | None = None  # the yard where its routes end; None: its depot
    range_km: float = math.inf
    service_speed_kmh: float | None = None  # while serving, in place of the job's
    one_armed: bool = False  # serves only the kerb on the side that traffic keeps to
    costs: Costs | None = None
    fuel: Fuel = field(default=Fuel(), compare=False)
    duty: Duty | None = None  # in the rest of a shift, where each type is one truck

    def __post_init__(self) -> None:
        if self.count is not None:
            check_range(self.count, 1, 10_000, "The number of trucks")
        check_positive(self.capacity, "The capacity")
        check_positive(self.volume_m3, "The volume")
        check_positive(self.range_km, "The range")
        check_range(self.overtime_s / HOUR_S, 0, 24, "The overtime", " hours")
        if self.latest_start_s is not None:
            check_range(self.latest_start_s / HOUR_S, 0, 72, "The latest starting hour")
        if self.service_speed_kmh is not None:
            check_range(self.service_speed_kmh, 0.1, 200, "A truck's serving speed", " km/h")
        check_range(self.start_s / HOUR_S, 0, 72, "The starting hour")
        check_range(self.shift_s / HOUR_S, 0 if self.position else 0.01, 30 * DAY_S / HOUR_S, "The shift", " hours")
        check_range(self.height_m, 0, 10, "The truck's height", " m")
        check_range(self.width_m, 0, 10, "The truck's width", " m")
        check_range(self.weight_t, 0, HEAVIEST_T, "The truck's weight", " t")

    @property
    def start_range_s(self) -> float:
        """How much later than `start_s` it may leave. The range may cross midnight."""
        return 0.0 if self.latest_start_s is None else (self.latest_start_s - self.start_s) % DAY_S

    @property
    def position(self) -> Position | None:
        """Where it stands at `start_s`, if it is under way."""
        return self.duty.position if self.duty else None

    def carried(self, successors: Successors, new: Geometry) -> Self:
        """The same truck after streets were cut or renumbered."""
        return replace(self, duty=self.duty.carried(successors, new)) if self.duty else self

    def with_whole_shift(self, shift_s: float) -> Self:
        """In mid-shift, `shift_s` holds only what is left of it."""
        if self.duty:
            shift_s = max(self.duty.began_s + shift_s - self.start_s, 0.0 if self.position else 60.0)
        return replace(self, shift_s=shift_s)
