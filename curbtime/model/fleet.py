"""Trucks, and the places and rests that shape their day."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S, WeekHours
from curbtime.model.geometry import Geometry
from curbtime.model.loads import Compartment, SiteKind, Stream
from curbtime.model.number_checks import check_positive, check_range
from curbtime.model.rest_of_shift import Duty, Position, Successors

HEAVIEST_T = 200


@dataclass(frozen=True)
class Place:
    """A point on the map. Solving snaps it to a node that trucks can reach and leave.

    Args:
        lat, lon: In degrees.
        name: What the sheets and the map call it.
    """

    lat: float
    lon: float
    name: str = ""

    def __post_init__(self) -> None:
        check_range(self.lat, -90, 90, "The latitude")
        check_range(self.lon, -180, 180, "The longitude")


@dataclass(frozen=True)
class Site:
    """A tip, which a loaded truck visits before going home, or a store of salt or water.

    Args:
        place: Where it is.
        kind: "unload" for a tip, or "refill" for a store.
        duration_s: Of each visit.
        hours: Within which a visit starts, such as "07:00-12:30". By default it is always open.
        streams: The only ones that it takes or gives. By default, all of its kind.
        fee: Money for each unit that is tipped or taken on.
    """

    place: Place
    kind: SiteKind = "unload"
    duration_s: float = 20 * 60.0
    hours: str = ""
    streams: tuple[str, ...] = ()
    fee: float = 0.0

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

    Args:
        earliest_s, latest_s: When it may start, in seconds after midnight.
        duration_s: How long it lasts.
        after_start: Count the two times from when the truck leaves its yard.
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
    """Money for one truck.

    Args:
        truck: For a day on which it goes out.
        hour: For each hour from leaving to coming home, within the shift.
        km: For each kilometre.
        overtime: For an hour past the shift, in place of `hour`. By default, the same.
    """

    truck: float = 0.0
    hour: float = 0.0
    km: float = 0.0
    overtime: float | None = None

    def __post_init__(self) -> None:
        for money, what in ((self.truck, "a truck's day"), (self.hour, "an hour"), (self.km, "a kilometre")):
            check_range(money, 0, 1e9, f"The cost of {what}")
        check_range(self.overtime_hour, self.hour, 1e9, "The cost of an hour of overtime")

    @property
    def overtime_hour(self) -> float:
        return self.hour if self.overtime is None else self.overtime


@dataclass(frozen=True)
class Fuel:
    """Assumptions from which fuel and CO2 follow. The defaults are those of a diesel refuse truck.

    Args:
        per_km: Of all driving, serving included.
        per_serving_hour: On top of that, for stopping, starting and the body's hydraulics.
        co2_kg: For each unit of fuel.
        unit: Such as "l" or "kWh".
    """

    per_km: float = 0.45
    per_serving_hour: float = 4.0
    co2_kg: float = 2.68
    unit: str = "l"

    def __post_init__(self) -> None:
        check_range(self.per_km, 0, 1e3, "The fuel for a kilometre")
        check_range(self.per_serving_hour, 0, 1e4, "The fuel for an hour of serving")
        check_range(self.co2_kg, 0, 1e3, "The CO2 of a unit of fuel", " kg")

    def used(self, length_m: float, serving_s: float) -> float:
        return self.per_km * length_m / 1000 + self.per_serving_hour * serving_s / HOUR_S


@dataclass(frozen=True)
class Vehicle:
    """A type of truck.

    Args:
        name: What plans call it.
        count: How many there are. By default, as few as the work needs.
        capacity: What one holds, in the unit of the demand.
        start_s: When it leaves, in seconds after midnight.
        shift_s: The longest that it works without overtime.
        depot: Where it starts. By default, at the job's.
        height_m, width_m, weight_t: Held against the map's limits. 0 is unknown, and passes any.
        hgv_exempt: It may pass "no trucks" signs, but no physical limit.
        volume_m3: The room in its body.
        compartments: Of a split body. They replace `capacity` and `volume_m3`.
        latest_start_s: It may leave at any time from `start_s` to this. The shift runs from then.
        overtime_s: The most that it may work past its shift.
        end: The yard where its routes end. By default, its depot.
        range_km: The farthest that it goes in a shift.
        service_speed_kmh: While serving, in place of the job's.
        one_armed: It serves only the kerb on the side that traffic keeps to.
        costs: Its rates, if plans are to show money.
        fuel: The assumptions behind its fuel and CO2.
        duty: Set by a re-plan, in which each type is one truck: its day so far.
    """

    name: str = "Truck"
    count: int | None = None
    capacity: float = math.inf
    start_s: float = 6 * HOUR_S
    shift_s: float = 8 * HOUR_S
    depot: Place | None = None
    height_m: float = 0.0
    width_m: float = 0.0
    weight_t: float = 0.0
    hgv_exempt: bool = False
    _: KW_ONLY
    volume_m3: float = math.inf
    compartments: tuple[Compartment, ...] = ()
    latest_start_s: float | None = None
    overtime_s: float = 0.0
    end: Place | None = None
    range_km: float = math.inf
    service_speed_kmh: float | None = None
    one_armed: bool = False
    costs: Costs | None = None
    fuel: Fuel = field(default=Fuel(), compare=False)
    duty: Duty | None = None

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
