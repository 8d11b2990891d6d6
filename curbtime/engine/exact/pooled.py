"""A fleet seen as one: whatever some truck may do, any may. The quick bound and the flow both start from this."""

import math
from functools import cached_property

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.support import Support
from curbtime.engine.problem import Break, Feature, Problem, VehicleType
from curbtime.engine.solution import TOLERANCE
from curbtime.engine.travel.arrival import ArrivalFunctions, durations, least_durations

SUPPORT = Support(
    counted=frozenset(
        {Feature.MIXED_FLEET, Feature.SITES, Feature.LOAD_VECTOR, Feature.BREAKS, Feature.UNDER_WAY}
        | {Feature.START_RANGE, Feature.MAX_DURATION, Feature.MANY_MODES, Feature.LONGEST, Feature.COST}
    ),
    relaxed=frozenset(
        {Feature.SITE_HOURS, Feature.INITIAL_LOAD, Feature.LINK_LIMITS, Feature.SERVICE_LIMITS}
        | {Feature.SERVING_SPEEDS, Feature.DEADLINES, Feature.RELEASES, Feature.MAX_DISTANCE}
    ),
)


class PooledFleet:
    """Only plans whose objective is below `known` matter, which may shorten the working hours."""

    def __init__(self, problem: Problem, known: float = math.inf) -> None:
        self.problem = problem
        self.trucks = [truck for truck in problem.fleet if truck.count != 0] or list(problem.fleet)
        self.rates = [problem.objective.rates(truck.rates) for truck in self.trucks]
        self.start = min(truck.start for truck in self.trucks)
        self.under_way = np.array([(truck.count or 0) * truck.under_way for truck in self.trucks])
        self.counts = np.array([math.inf if truck.count is None else truck.count for truck in self.trucks])
        self.capacities = np.array([problem.vector(truck.capacity) for truck in self.trucks])  # [type, part]
        self.ends_empty = np.array([problem.vector(truck.ends_empty) for truck in self.trucks]) * len(problem.sites) > 0

        shifts = np.array([min(truck.end - truck.start, truck.max_duration) for truck in self.trucks])
        known = math.inf if problem.objective.is_money else known
        self.is_shortened = bool((known < shifts).any())
        self.longest = np.minimum(shifts, known).clip(min=0) + TOLERANCE  # per type, as is the next
        last_starts = np.array([max(truck.start, truck.latest_start) for truck in self.trucks])
        self.ends = np.minimum([truck.end + TOLERANCE for truck in self.trucks], last_starts + self.longest)
        self.end = max(float(self.ends.max()), self.start)

    @cached_property
    def links(self) -> Flags:
        masks = [True if truck.links is None else truck.links for truck in self.trucks]
        return np.asarray(np.any([np.broadcast_to(mask, len(self.problem.graph.tail)) for mask in masks], axis=0))

    @cached_property
    def serving(self) -> Ints:
        """[way of serving, mode]: functions."""
        own = self.problem.services.function
        return np.unique([own if truck.serving is None else truck.serving for truck in self.trucks], axis=0)

    @cached_property
    def least(self) -> Floats:
        """Per function: its time at its best departure within the working hours."""
        return least_within(self.problem.functions, self.start, self.end)

    @cached_property
    def least_serving(self) -> Floats:
        """Per service."""
        return np.minimum.reduceat(self.least[self.serving].min(axis=0), self.problem.services.first_mode[:-1])

    @cached_property
    def lengths(self) -> tuple[Floats, Floats]:
        """Of the links and of the modes."""
        graph, services = self.problem.graph, self.problem.services
        return (
            np.zeros(len(graph.tail)) if graph.length is None else graph.length,
            np.zeros(len(services.entry)) if services.length is None else services.length,
        )

    @property
    def most_routes(self) -> float:
        """A truck with no work is of no use, unless it is under way."""
        return max(min(float(self.counts.sum()), len(self.problem.services) + float(self.under_way.sum())), 1)

    def trips(self, loads: Floats) -> Floats:
        """How many trips each row of [set, part of the load] takes, and one at least."""
        return np.asarray(fewest_trips(loads, self.capacities.max(axis=0)).max(axis=-1))

    @cached_property
    def empties(self) -> Flags:
        """[site, part of the load]"""
        flags = [self.problem.vector(site.empties) > 0 for site in self.problem.sites]
        return np.array(flags, np.bool_).reshape(-1, self.capacities.shape[1])

    @cached_property
    def loads_to_take(self) -> Floats:
        """Per part of the load: how often a truck must bring some to a site, or home."""
        demand = self.problem.services.loads.sum(axis=0) - (self.most_routes + 1) * TOLERANCE
        return np.where(demand > 0, fewest_trips(demand, self.capacities.max(axis=0)), 0.0)

    @cached_property
    def least_fees(self) -> float:
        """What the sites charge for the loads that no truck may bring home. A site may also pay."""
        problem = self.problem
        if not (problem.objective.is_money and problem.sites):
            return 0.0
        fees = np.where(self.empties, [problem.vector(site.fee) for site in problem.sites], np.inf).min(axis=0)
        fees, demand = np.nan_to_num(fees, posinf=0.0), problem.services.loads.sum(axis=0)
        at_start = self.most_routes * np.max([problem.vector(truck.initial_load) for truck in self.trucks], axis=0)
        forced = (demand - self.most_routes * TOLERANCE).clip(min=0) * self.ends_empty.all(axis=0)
        return float(fees @ np.where(fees < 0, demand + at_start, forced))


def breaks_due(truck: VehicleType) -> list[tuple[Break, float]]:
    """Each break that a long route must take, and how long a route may last without it."""
    due = [(rest, rest.window(truck.start)[1] - truck.start) for rest in truck.breaks]
    return [(rest, without + TOLERANCE) for rest, without in due if without >= 0]


def least_within(functions: ArrivalFunctions, start: float, end: float) -> Floats:
    """How long each function takes at its best departure from `start` to `end`."""
    if functions.period > 0 and end - start >= functions.period:
        return least_durations(functions)
    since = functions.depart - start
    if functions.period > 0:
        since %= functions.period
    taken = np.where((since >= 0) & (since <= end - start), functions.arrive - functions.depart, np.inf)
    at_ends = durations(functions, np.array([start, end if end < math.inf else start], np.float64)).min(axis=1)
    least: Floats = np.minimum(np.minimum.reduceat(taken, functions.first[:-1]), at_ends)
    return np.maximum(least, 0.0)


def fewest_trips(demand: Floats | float, capacity: Floats | float) -> Floats:
    """How many loads each demand needs, and one at least; an overload within the tolerance counts as none."""
    return np.asarray(np.maximum(np.ceil(demand / (capacity + TOLERANCE) - 1e-12), 1.0))


def free_passages(problem: Problem) -> tuple[Ints, Ints]:
    """Pairs of junctions to treat as one, so that routes are closed walks and a service's modes share their ends."""
    junction, services = problem.graph.junction, problem.services
    entry, leave = junction[services.entry], junction[services.exit]
    first = services.first_mode[services.of_mode]
    differs = ((entry != entry[first]) | (leave != leave[first])) & ((entry != leave[first]) | (leave != entry[first]))
    ends = [(truck.origin, truck.destination) for truck in problem.fleet] + [(s.entry, s.exit) for s in problem.sites]
    one, other = junction[np.array(ends)].T
    return np.r_[one, entry[differs], leave[differs]], np.r_[other, entry[first][differs], leave[first][differs]]
