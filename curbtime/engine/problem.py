"""The one problem that the engine solves. Times share one clock and one unit; index arrays are int64."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.travel.arrival import ArrivalFunctions

Objective = Literal["total", "longest"]


@dataclass(frozen=True, eq=False)
class Graph:
    """Directed links; parallel links and loops are ordinary.

    A `price` is a whole number of time units that steers the search and is never clock time.
    A leg takes the paths of least price, and the quickest of those.
    """

    junction: Ints  # per vertex: turn rules give one junction many vertices
    tail: Ints
    head: Ints
    function: Ints
    price: Ints

    @property
    def vertex_count(self) -> int:
        return len(self.junction)


@dataclass(frozen=True, eq=False)
class Services:
    """Service s is done once, in one of the modes `first_mode[s]` to `first_mode[s + 1] - 1`."""

    demand: Floats
    first_mode: Ints
    entry: Ints  # per mode, as are the next two
    exit: Ints
    function: Ints
    deadline: Floats | None = None  # per service, for its end; inf where there is none
    position: Floats | None = None  # [service, 2] on a plane, for compact territories

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def of_mode(self) -> Ints:
        """The service that each mode belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_mode))


@dataclass(frozen=True)
class Site:
    """A tip or a store: a visit gives a truck its whole capacity back."""

    entry: int
    exit: int
    duration: float


@dataclass(frozen=True)
class Break:
    """A rest that starts within a window, before a leg. A truck that is home by `latest` needs none."""

    earliest: float
    latest: float
    duration: float


@dataclass(frozen=True, eq=False)
class VehicleType:
    """Identical trucks. A truck with no visits stays where it is and costs nothing, unless it is `under_way`."""

    origin: int
    destination: int
    count: int | None = None
    capacity: float = np.inf
    start: float = 0.0
    end: float = np.inf  # the latest return
    breaks: tuple[Break, ...] = ()  # in time order
    ends_empty: bool = False  # a loaded truck's last visit is to a site
    initial_load: float = 0.0  # capacity already used at the start
    under_way: bool = False  # each of the `count` trucks must drive home, even with no work
    links: Flags | None = None  # those that it may drive; types that share the array share travel times
    services: Flags | None = None  # those that it may do


@dataclass(frozen=True, eq=False)
class Problem:
    """Every service must have a mode that some truck can reach and come home from."""

    functions: ArrivalFunctions
    graph: Graph
    services: Services
    fleet: tuple[VehicleType, ...]
    sites: tuple[Site, ...] = ()
    objective: Objective = "total"
    fewest_trucks: bool = False  # fewer routes come before less time
    balance: float = 0.0  # 0 to 1: the weight of similar durations and compact territories

    @property
    def is_classic(self) -> bool:
        """Whether this is the paper's problem: one kind of truck, one trip, no further rule."""
        truck, deadline = self.fleet[0], self.services.deadline
        return (
            len(self.fleet) == 1
            and not (self.sites or truck.breaks or truck.initial_load or truck.under_way)
            and truck.links is None
            and truck.services is None
            and (deadline is None or not np.isfinite(deadline).any())
            and not self.graph.price.any()
            and int(np.diff(self.services.first_mode).max(initial=0)) <= 2
            and (self.objective, self.fewest_trucks, self.balance) == ("total", False, 0.0)
        )
