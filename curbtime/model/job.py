"""One piece of work on a network, such as Monday's refuse: its services, fleet, rules and plans."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from curbtime.errors import InputError
from curbtime.model.fleet import Break, Place, Site, Vehicle
from curbtime.model.number_checks import check_range
from curbtime.model.plan import Plan, Route, Steps
from curbtime.model.services import Services, Sides
from curbtime.model.speeds import check_speeds

Objective = Literal["total", "longest"]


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
    """Fields with `compare=False` do not bear on routes, so changing them leaves a plan fresh."""

    name: str = field(compare=False)
    services: Services
    depot: Place | None = None  # None: the middle of the work
    fleet: tuple[Vehicle, ...] = (Vehicle(),)
    sites: tuple[Site, ...] = ()
    breaks: tuple[Break, ...] = ()
    turns: TurnRules = TurnRules()
    objective: Objective = "total"
    balance: float = 0.0  # 0 to 1: the weight of similar, compact territories
    service_factor: float = 0.7  # of the driving speed
    service_speed_kmh: float | None = None  # a cap on that
    demand_per_km: float = 0.0  # of each pass, on streets with no demand of their own
    stop_s: float = 0.0  # per bin or address
    done: Steps | None = None  # for re-planning: the passes that these steps made are not made again
    began_s: float | None = field(default=None, compare=False)  # and when that day's first truck set out
    preset: str = field(default="", compare=False)
    unit: str = field(default="t", compare=False)  # of demand and capacity
    default_sides: Sides = field(default=Sides.ONE, compare=False)  # for newly chosen streets
    plans: tuple[Plan, ...] = field(default=(), compare=False)  # the newest last

    def __post_init__(self) -> None:
        if not self.fleet:
            raise InputError("A job needs at least one type of truck.")
        if self.objective not in ("total", "longest"):
            raise InputError(f"There is no objective {self.objective!r}. Choose total or longest.")
        if len({site.kind for site in self.sites}) > 1:
            raise InputError("A job's trucks either unload or refill. Keep only tips, or only stores.")
        check_range(self.balance, 0, 1, "The balance")
        check_range(self.service_factor, 0.01, 1, "The service factor")
        check_range(self.demand_per_km, 0, 1e12, "The demand per kilometre")
        check_range(self.stop_s, 0, 3600, "The time per stop", " s")
        if self.service_speed_kmh is not None:
            check_speeds(self.service_speed_kmh, "Serving")

    @property
    def spreads(self) -> bool:
        """Whether trucks start full and run empty, as gritters do."""
        return self.sites[0].kind == "refill" if self.sites else self.preset == "gritting"

    @property
    def truck_limit(self) -> float:
        return sum(vehicle.count or math.inf for vehicle in self.fleet)

    def with_depot(self, depot: Place) -> Self:
        """If every type of truck has a depot of its own, they all move: no truck would use this one otherwise."""
        if all(truck.depot for truck in self.fleet):
            return replace(self, depot=depot, fleet=tuple(replace(truck, depot=None) for truck in self.fleet))
        return replace(self, depot=depot)

    def vehicle_type_of(self, route: Route) -> int:
        """The place in the fleet of a route's truck. Its name counts first: the fleet may have been edited since."""
        named = [place for place, truck in enumerate(self.fleet) if truck.name == route.vehicle]
        place = min(route.vehicle_type, len(self.fleet) - 1)
        return named[0] if named and place not in named else place

    def own_number(self, vehicle: Vehicle) -> int | None:
        """In the rest of a shift, each type of truck is one truck, whose name ends with its route's number."""
        number = vehicle.name.rpartition(" ")[2]
        return int(number) if self.done is not None and number.isdecimal() else None
