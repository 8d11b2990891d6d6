"""One piece of work on a network, such as Monday's refuse: its services, fleet, rules and plans."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Self

from curbtime.errors import InputError
from curbtime.model.clock import WORKING_DAYS
from curbtime.model.fleet import Break, Place, Site, Vehicle
from curbtime.model.geometry import Geometry
from curbtime.model.loads import MOST_STREAMS, Compartment, Stream, place_of
from curbtime.model.number_checks import check_range
from curbtime.model.objective import Objective
from curbtime.model.plan import Plan, Route, Steps
from curbtime.model.points import Points
from curbtime.model.rest_of_shift import RestOfShift, Successors
from curbtime.model.services import Services, Sides, Unmatched
from curbtime.model.speeds import check_speeds

DEFAULT_TIDINESS = 0.5


@dataclass(frozen=True)
class TurnRules:
    ignore: bool = False  # no restrictions and no delays
    near_s: float = 5.0  # to the kerb side
    across_s: float = 15.0
    u_turn_s: float = 45.0
    allow_u_turns: bool = False  # otherwise a last resort, away from dead ends

    def __post_init__(self) -> None:
        for delay_s in (self.near_s, self.across_s, self.u_turn_s):
            check_range(delay_s, 0, 3600, "A turn delay", " s")


@dataclass(frozen=True, eq=False)
class Job:
    """One piece of work on a network. Take one from `project.job()`, and change it with `dataclasses.replace`.

    Fields with `compare=False` do not bear on routes, so changing them leaves a plan fresh.

    Args:
        name: No other job of the project has it.
        services: The work on each street of the network.
        depot: By default, the middle of the work.
        fleet, sites, breaks: Its types of truck, its tips and stores, and the rests that every crew takes.
        turns: Their delays, and whether restrictions hold.
        objective: "total", "longest" or "cost".
        balance: From 0 to 1, the weight of similar, compact territories.
        service_factor: The speed while serving, as a share of the driving speed.
        service_speed_kmh: A cap on that speed.
        demand_per_km: Of each pass, on streets with no demand of their own.
        stop_s: For each bin or address.
        preset: The kind of work whose figures it began with, such as "refuse".
        unit: Of demand and capacity.
        default_sides: For newly chosen streets.
        plans: Those that are saved, the newest last.
        weekdays: On which it runs, with Monday as 0. By default, any of Monday to Friday.
        tidiness: From 0 to 1, the weight of routes that are easy to follow. By default it is on, but not in a proof.
        points: Stops of their own, such as containers.
        streams: The loads that are kept apart. By default there is one.
        density: The units of demand in a cubic metre, on board. At 0, loads take no room.
        storm_s: For how long from the first start streets are served again. By default, all shift.
        unmatched: The rows of imported files that found no street.
        rest: Set by a re-plan: what it carries on from.
        days_a_year: On which it runs. By default, 52 for each of its weekdays.
        currency: Shown beside money, such as "$" or "EUR".
    """

    name: str = field(compare=False)
    services: Services
    depot: Place | None = None
    fleet: tuple[Vehicle, ...] = (Vehicle(),)
    sites: tuple[Site, ...] = ()
    breaks: tuple[Break, ...] = ()
    turns: TurnRules = TurnRules()
    objective: Objective = Objective.TOTAL
    balance: float = 0.0
    service_factor: float = 0.7
    service_speed_kmh: float | None = None
    demand_per_km: float = 0.0
    stop_s: float = 0.0
    preset: str = field(default="", compare=False)
    unit: str = field(default="t", compare=False)
    default_sides: Sides = field(default=Sides.ONE, compare=False)
    plans: tuple[Plan, ...] = field(default=(), compare=False)
    _: KW_ONLY
    weekdays: tuple[int, ...] = ()
    tidiness: float | None = None
    points: Points = field(default_factory=lambda: Points.filled(0))
    streams: tuple[Stream, ...] = ()
    density: float = 0.0
    storm_s: float | None = None
    unmatched: tuple[Unmatched, ...] = ()
    rest: RestOfShift | None = None
    days_a_year: float | None = field(default=None, compare=False)
    currency: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if not self.fleet:
            raise InputError("A job needs at least one type of truck.")
        object.__setattr__(self, "objective", Objective.parse(self.objective))
        if not set(self.weekdays) <= set(range(7)):
            raise InputError(f"The weekdays are {self.weekdays}. They count from 0 for Monday to 6 for Sunday.")
        self._check_streams()
        check_range(self.tidiness or 0, 0, 1, "The tidiness")
        check_range(self.density, 0, 1e12, "The density")
        check_range(self.yearly_days, 1, 366, "The number of working days in a year")
        if self.storm_s is not None:
            check_range(self.storm_s / 3600, 0.25, 72, "The storm", " hours")
        check_range(self.balance, 0, 1, "The balance")
        check_range(self.service_factor, 0.01, 1, "The service factor")
        check_range(self.demand_per_km, 0, 1e12, "The demand per kilometre")
        check_range(self.stop_s, 0, 3600, "The time per stop", " s")
        if self.service_speed_kmh is not None:
            check_speeds(self.service_speed_kmh, "Serving")

    def _check_streams(self) -> None:
        names = [stream.name for stream in self.streams]
        if len(names) > MOST_STREAMS:
            raise InputError(f"The job has {len(names)} streams. It can have at most {MOST_STREAMS}.")
        if len({name.strip().casefold() for name in names} - {""}) < len(names):
            raise InputError("Each stream needs a name of its own.")
        for name in (name for site in self.sites for name in site.streams):
            place_of(name, names, "stream")
        for part in (part for truck in self.fleet for part in truck.compartments):
            place_of(part.stream, names, "stream")
        if not self.streams and len({site.kind for site in self.sites}) > 1:
            raise InputError(
                "With both tips and stores, the job needs a stream for each, such as sweepings and water. "
                "Add those streams, or keep only tips or only stores."
            )

    @property
    def days(self) -> tuple[int, ...]:
        """The weekdays whose timed rules it obeys."""
        return self.weekdays or tuple(sorted(WORKING_DAYS))

    @property
    def yearly_days(self) -> float:
        """How often it runs in a year: as the planner says, or else on each of its weekdays for 52 weeks."""
        return 52.0 * len(self.days) if self.days_a_year is None else self.days_a_year

    def tidiness_for(self, *, exact: bool) -> float:
        """The weight of tidiness. Unless the planner chose one, tidiness is on for a search and off for a proof."""
        return (0.0 if exact else DEFAULT_TIDINESS) if self.tidiness is None else self.tidiness

    @property
    def has_begun(self) -> bool:
        """Whether it is the rest of a shift, and not a whole one."""
        return self.rest is not None

    @property
    def done(self) -> Steps:
        """The steps of work that were made before it was planned; none in a whole shift."""
        return self.rest.done if self.rest else Steps.filled(0)

    def renumbered(self, steps: Callable[[Steps], Steps], successors: Successors, new: Geometry) -> Self:
        """With its work done and its trucks' positions on streets that were cut or renumbered."""
        rest = self.rest and replace(self.rest, done=steps(self.rest.done))
        return replace(self, fleet=tuple(truck.carried(successors, new) for truck in self.fleet), rest=rest)

    @property
    def has_work(self) -> bool:
        return bool(self.services.required.any() or len(self.points))

    @property
    def has_costs(self) -> bool:
        return any(truck.costs for truck in self.fleet) or any(site.fee for site in self.sites)

    @property
    def spreads(self) -> bool:
        """Whether trucks start full and run empty, as gritters do, and collect nothing."""
        if self.streams:
            return all(stream.kind == "refill" for stream in self.streams)
        return self.sites[0].kind == "refill" if self.sites else self.preset == "gritting"

    @property
    def carried(self) -> tuple[Stream, ...]:
        """Its streams, or else the one nameless stream of a job that has none."""
        return self.streams or (Stream("", kind="refill" if self.spreads else "unload"),)

    def compartments_of(self, truck: Vehicle) -> tuple[Compartment | None, ...]:
        """A truck's room for each of `carried`; None for a stream that it cannot carry.

        A body with no compartments is divided among the collected streams by their shares, and has water enough.
        """
        if truck.compartments:
            own = {part.stream.strip().casefold(): part for part in truck.compartments}
            return tuple(own.get(stream.name.strip().casefold()) for stream in self.carried)
        in_body = [stream for stream in self.carried if stream.kind == "unload" or self.spreads]
        whole = sum(stream.share for stream in in_body)

        def room(stream: Stream) -> Compartment | None:
            if stream not in in_body:
                return Compartment(stream.name)
            part = stream.share / whole if whole else 1 / len(in_body)
            return Compartment(stream.name, truck.capacity * part, truck.volume_m3 * part) if part else None

        return tuple(map(room, self.carried))

    @property
    def truck_limit(self) -> float:
        return sum(vehicle.count or math.inf for vehicle in self.fleet)

    def with_depot(self, depot: Place) -> Self:
        """Move the depot.

        If every type of truck has a depot of its own, they all move: no truck would use this one otherwise.
        """
        if all(truck.depot for truck in self.fleet):
            return replace(self, depot=depot, fleet=tuple(replace(truck, depot=None) for truck in self.fleet))
        return replace(self, depot=depot)

    def vehicle_type_of(self, route: Route) -> int:
        """The place in the fleet of a route's truck. Its name counts first: the fleet may have been edited since."""
        named = [place for place, truck in enumerate(self.fleet) if truck.name == route.vehicle]
        place = min(route.vehicle_type, len(self.fleet) - 1)
        return named[0] if named and place not in named else place
