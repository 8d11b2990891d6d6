"""The one problem that the engine solves. Times share one clock and one unit; index arrays are int64.

A load is a vector, such as weight and volume, or a split body's streams. One number stands for a vector of one.
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.functions import ArrivalFunctions
from curbtime.engine.objective import Objective, Rates
from curbtime.engine.solution import Route

Load = float | tuple[float, ...]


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
    length: Floats | None = None  # per link; without it nothing counts as distance

    @property
    def vertex_count(self) -> int:
        return len(self.junction)


@dataclass(frozen=True, eq=False)
class Services:
    """Service s is done once, in one of the modes `first_mode[s]` to `first_mode[s + 1] - 1`.

    A block's mode runs along several links. A point stop's mode has no length, and may end where it starts.
    """

    demand: Floats  # [service], or [service, part of the load]
    first_mode: Ints
    entry: Ints  # per mode, as are the next two
    exit: Ints
    function: Ints
    deadline: Floats | None = None  # per service, for its end; inf where there is none
    position: Floats | None = None  # [service, 2] on a plane, for compact territories
    release: Floats | None = None  # per service: a truck that is there sooner waits; -inf where there is none
    length: Floats | None = None  # per mode
    partner: Ints | None = None  # per service, for tidiness: its street's other kerb, which names it back, or -1
    street: Ints | None = None  # per service, for tidiness: equal for those that a crew knows by one name

    def __post_init__(self) -> None:
        if self.demand.ndim == 2 and self.demand.shape[1] == 1:
            object.__setattr__(self, "demand", np.ascontiguousarray(self.demand[:, 0]))

    def __len__(self) -> int:
        return len(self.demand)

    @property
    def loads(self) -> Floats:
        """The demands as [service, part of the load]."""
        return self.demand[:, None] if self.demand.ndim == 1 else self.demand

    @property
    def of_mode(self) -> Ints:
        """The service that each mode belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.first_mode))


@dataclass(frozen=True)
class Site:
    """A tip or a store: a visit gives a truck its capacity back. One with several windows is several sites."""

    entry: int
    exit: int
    duration: float
    opens: float = -np.inf  # a visit starts from `opens` to `closes`
    closes: float = np.inf
    empties: bool | tuple[bool, ...] = True  # the parts of the load whose capacity it gives back
    fee: Load = 0.0  # money for each unit of capacity that it gives back


@dataclass(frozen=True)
class Break:
    """A rest that starts within a window, before a leg. A truck that is home by `latest` needs none."""

    earliest: float
    latest: float
    duration: float
    from_departure: bool = False  # the window counts from when the truck leaves, and is not on the clock

    def window(self, departure: float) -> tuple[float, float]:
        """The earliest and the latest start on the clock."""
        origin = departure if self.from_departure else 0.0
        return origin + self.earliest, origin + self.latest


@dataclass(frozen=True, eq=False)
class VehicleType:
    """Identical trucks. A truck with no visits stays where it is and costs nothing, unless it is `under_way`."""

    origin: int
    destination: int
    count: int | None = None
    capacity: Load = np.inf
    start: float = 0.0
    end: float = np.inf  # the latest return, any overtime included
    breaks: tuple[Break, ...] = ()  # in time order
    ends_empty: bool | tuple[bool, ...] = False  # the parts of the load that it may not bring home
    initial_load: Load = 0.0  # capacity already used at the start
    under_way: bool = False  # each of the `count` trucks must drive home, even with no work
    links: Flags | None = None  # those that it may drive; types that share the array share travel times
    services: Flags | None = None  # those that it may do
    latest_start: float = -np.inf  # if after `start`, each truck leaves when it suits its route
    max_duration: float = np.inf  # from leaving to coming back
    max_distance: float = np.inf
    rates: Rates = field(default_factory=Rates)  # in money
    serving: Ints | None = None  # per mode: the function that it serves by, in place of the services' own

    def __post_init__(self) -> None:
        for name in ("capacity", "ends_empty", "initial_load"):
            if isinstance(value := getattr(self, name), tuple) and len(value) == 1:
                object.__setattr__(self, name, value[0])


@dataclass(frozen=True, eq=False)
class Stability:
    """An earlier plan to change little. Its prices, in units of time, steer the search like those of links."""

    routes: tuple[Route, ...]  # which may miss services; the search starts from them
    driver_price: float  # for each of these routes whose services, or their order, change
    service_price: float  # for each service that goes to another truck
    disturbed: frozenset[int] = frozenset()  # places in `routes` of those that change whatever the search does


class Feature(Enum):
    """What a problem can have beyond the paper's. Each solver lists those that it supports."""

    MIXED_FLEET = "several types of truck"
    SITES = "visits to tips and stores"
    SITE_HOURS = "the hours of tips and stores"
    LOAD_VECTOR = "loads of several parts"
    BREAKS = "breaks"
    INITIAL_LOAD = "a load at the start"
    UNDER_WAY = "trucks that are under way"
    LINK_LIMITS = "streets that some trucks may not drive"
    SERVICE_LIMITS = "work that some trucks may not do"
    SERVING_SPEEDS = "serving speeds by type of truck"
    DEADLINES = "deadlines"
    RELEASES = "posted windows"
    START_RANGE = "a range of start times"
    MAX_DURATION = "a longest shift"
    MAX_DISTANCE = "a truck's range"
    PRICES = "U-turns and alleys as a last resort"
    MANY_MODES = "more than two ways to do a service"
    LONGEST = "the earliest finish"
    COST = "money"
    FEWEST_TRUCKS = "the fewest trucks"
    BALANCE = "balance"
    TIDINESS = "tidiness"
    STABILITY = "keeping to an earlier plan"


@dataclass(frozen=True, eq=False)
class Problem:
    """Every service must have a mode that some truck can reach and come home from."""

    functions: ArrivalFunctions
    graph: Graph
    services: Services
    fleet: tuple[VehicleType, ...]
    sites: tuple[Site, ...] = ()
    objective: Objective = Objective.TOTAL
    fewest_trucks: bool = False  # fewer routes come before the objective
    free_trucks: int = 0  # down to this many, which are there anyway
    balance: float = 0.0  # 0 to 1: the weight of similar durations and compact territories
    tidiness: float = 0.0  # 0 to 1: the weight of routes that are easy to follow; needs times in seconds
    stability: Stability | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "objective", Objective(self.objective))

    def trucks_counted(self, routes: int) -> int:
        """By how many trucks a plan is ranked before its objective."""
        return max(routes, self.free_trucks) * self.fewest_trucks

    def vector(self, value: Load | bool | tuple[bool, ...]) -> Floats:
        """A capacity, a fee or a flag for each part of the load."""
        return np.broadcast_to(np.asarray(value, np.float64), self.services.loads.shape[1])

    @property
    def features(self) -> frozenset[Feature]:
        """None at all for the paper's problem: one kind of truck, one trip, no further rule."""
        fleet, services = self.fleet, self.services
        present = {
            Feature.MIXED_FLEET: len(fleet) > 1,
            Feature.SITES: self.sites,
            Feature.SITE_HOURS: any(np.isfinite([site.opens, site.closes]).any() for site in self.sites),
            Feature.LOAD_VECTOR: services.demand.ndim > 1,
            Feature.BREAKS: any(truck.breaks for truck in fleet),
            Feature.INITIAL_LOAD: any(np.any(truck.initial_load) for truck in fleet),
            Feature.UNDER_WAY: any(truck.under_way for truck in fleet),
            Feature.LINK_LIMITS: any(truck.links is not None for truck in fleet),
            Feature.SERVICE_LIMITS: any(truck.services is not None for truck in fleet),
            Feature.SERVING_SPEEDS: any(truck.serving is not None for truck in fleet),
            Feature.DEADLINES: services.deadline is not None and np.isfinite(services.deadline).any(),
            Feature.RELEASES: services.release is not None and np.isfinite(services.release).any(),
            Feature.START_RANGE: any(truck.latest_start > truck.start for truck in fleet),
            Feature.MAX_DURATION: any(truck.max_duration < truck.end - truck.start for truck in fleet),
            Feature.MAX_DISTANCE: any(truck.max_distance < np.inf for truck in fleet),
            Feature.PRICES: self.graph.price.any(),
            Feature.MANY_MODES: np.diff(services.first_mode).max(initial=0) > 2,
            Feature.LONGEST: not self.objective.is_sum,
            Feature.COST: self.objective.is_money,
            Feature.FEWEST_TRUCKS: self.fewest_trucks,
            Feature.BALANCE: self.balance,
            Feature.TIDINESS: self.tidiness,
            Feature.STABILITY: self.stability,
        }
        return frozenset(feature for feature in Feature if present[feature])
