"""What the engine answers: routes, and their exact times."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from curbtime.arrays import Floats, Ints

TOLERANCE = 1e-6


class Kind(IntEnum):
    SERVE = 0  # `ref` is a mode
    SITE = 1  # a site
    BREAK = 2  # one of the vehicle type's breaks
    DRIVE = 3  # a link
    WAIT = 4  # nothing: -1


class Visit(NamedTuple):
    """A service, a site or a break."""

    kind: Kind
    ref: int


@dataclass(frozen=True)
class Route:
    vehicle: int  # its type's place in the fleet
    visits: tuple[Visit, ...]
    delay: float = 0.0  # of its departure, after the type's `start`


class Steps(NamedTuple):
    """A route link by link. Each step starts when the one before ends."""

    kind: Ints
    ref: Ints
    depart: Floats
    arrive: Floats


@dataclass(frozen=True, eq=False)
class TimedRoute:
    """A route driven by time-dependent Dijkstra, with how far it breaks each rule."""

    route: Route
    steps: Steps
    duration: float  # from its own departure
    finish: float
    price: float
    overload: float  # summed over trips and parts; a load that may not be brought home, and is, counts whole
    overtime: float  # past the latest return or the longest duration
    lateness: float  # summed over deadlines, sites' closing times and breaks
    distance: float = 0.0
    overrange: float = 0.0
    cost: float = 0.0  # as the objective prices it: money with the sites' fees, or else the duration

    @property
    def feasible(self) -> bool:
        return max(self.overload, self.overtime, self.lateness, self.overrange) <= TOLERANCE


@dataclass(frozen=True, eq=False)
class Solution:
    """Routes that do every service once, with no more trucks than the fleet has."""

    routes: tuple[TimedRoute, ...]
    objective: float  # never includes a price that only steers

    @property
    def feasible(self) -> bool:
        return all(route.feasible for route in self.routes)

    @property
    def price(self) -> float:
        return sum(route.price for route in self.routes)
