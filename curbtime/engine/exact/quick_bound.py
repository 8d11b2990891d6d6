"""A quick lower bound at any size: serving, plus the driving that connection, capacity, parity and balance force.

Every link and service counts at its top speed within the working hours. The arguments add up because each
charges only what the ones before it have left of a link's time. Prices, deadlines and limits on single trucks
are left out, which can only lower the bound. Breaks count where the fleet is too small to be home before them.
"""

import math

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.exact.dual_ascent import distances, flow_potentials, grow_moats, sort_arcs
from curbtime.engine.problem import Problem
from curbtime.engine.solution import TOLERANCE
from curbtime.engine.travel.arrival import ArrivalFunctions, durations, least_durations

FLOW_SCANS = 4_000_000
MOAT_SCANS = 30_000_000
_SCATTERED = 0.1  # the share of the driving from which connection is worth a second pass


def lower_bound(problem: Problem, known: float = math.inf) -> float:
    """A value that no feasible plan's objective is below.

    `known`, the objective of a feasible plan, narrows the hours in which a better one can drive.
    """
    if not len(problem.services):
        return 0.0
    start = min(truck.start for truck in problem.fleet)
    end = max(min(truck.end, truck.start + known) for truck in problem.fleet)
    relaxed = _TopSpeeds(problem, least_within(problem.functions, start, end + TOLERANCE))
    bound = relaxed.total_time()
    bound += _forced_rest(problem, bound, relaxed.fleet_size, end - start)
    if problem.objective == "longest":
        bound /= min(relaxed.fleet_size, len(problem.services) + relaxed.under_way)
    return min(max(bound, relaxed.farthest_service()) * (1 - 1e-9), known)


def _forced_rest(problem: Problem, work: float, trucks: float, longest: float) -> float:
    """A truck with no break works only until its window closes, so some must rest to do all the `work`."""
    fleet = [truck for truck in problem.fleet if truck.count != 0]
    if trucks == math.inf or len({(truck.start, truck.breaks) for truck in fleet}) != 1:
        return 0.0
    total = 0.0
    for rest in fleet[0].breaks:
        without = rest.latest - fleet[0].start + TOLERANCE
        beyond, gained = work * (1 - 1e-9) - trucks * without, longest + TOLERANCE - rest.duration - without
        if rest.latest >= fleet[0].start and beyond > 0:
            total += rest.duration * (min(max(math.ceil(beyond / gained), 1), trucks) if gained > 0 else 1)
    return total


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


def fewest_trips(demand: Floats, capacity: float) -> Floats:
    """How many loads each demand needs, and one at least; an overload within the tolerance counts as none."""
    return np.maximum(np.ceil(demand / (capacity + TOLERANCE) - 1e-12), 1.0)


def free_passages(problem: Problem) -> tuple[Ints, Ints]:
    """Pairs of junctions to treat as one, so that routes are closed walks and a service's modes share their ends."""
    junction, services = problem.graph.junction, problem.services
    entry, leave = junction[services.entry], junction[services.exit]
    first = services.first_mode[services.of_mode]
    differs = ((entry != entry[first]) | (leave != leave[first])) & ((entry != leave[first]) | (leave != entry[first]))
    ends = [(truck.origin, truck.destination) for truck in problem.fleet] + [(s.entry, s.exit) for s in problem.sites]
    one, other = junction[np.array(ends)].T
    return np.r_[one, entry[differs], leave[differs]], np.r_[other, entry[first][differs], leave[first][differs]]


class _TopSpeeds:
    """The problem with constant times. Each argument returns the time that it proves, and what the links have left."""

    def __init__(self, problem: Problem, least: Floats) -> None:
        self.problem, graph, services, fleet = problem, problem.graph, problem.services, problem.fleet
        self.driving, self.serving = least[graph.function], least[services.function]
        self.least_serving = np.minimum.reduceat(self.serving, services.first_mode[:-1])
        self.origins = np.array([truck.origin for truck in fleet], np.int64)
        self.destinations = np.array([truck.destination for truck in fleet], np.int64)
        self.site_entries = np.array([site.entry for site in problem.sites], np.int64)
        self.site_exits = np.array([site.exit for site in problem.sites], np.int64)
        self.unloading = np.array([site.duration for site in problem.sites], np.float64)
        self.capacity = max(truck.capacity for truck in fleet)
        self.fleet_size = max(sum(math.inf if truck.count is None else truck.count for truck in fleet), 1)
        self.under_way = sum(truck.count or 1 for truck in fleet if truck.under_way)
        self.junction = np.unique(graph.junction, return_inverse=True)[1]
        self.junction_count = int(self.junction.max()) + 1
        free_one, free_other = np.searchsorted(np.unique(graph.junction), free_passages(problem))
        self.one = np.r_[self.junction[graph.tail], free_one]
        self.other = np.r_[self.junction[graph.head], free_other]
        self.free = np.zeros(len(free_one))
        first = services.first_mode[:-1]
        self.ends = self.junction[services.entry[first]], self.junction[services.exit[first]]

    def total_time(self) -> float:
        driven = self._driven(self.driving)
        linking, left = self.by_connection(self.driving)
        if linking > _SCATTERED * driven:
            driven = max(driven, linking + self._driven(left))
        return float(self.least_serving.sum()) + driven

    def _driven(self, cost: Floats) -> float:
        best = 0.0
        for order in ((self.by_capacity, self.by_parity, self.by_balance), (self.by_balance, self.by_parity)):
            total, left = 0.0, cost
            for argument in order:
                proved, left = argument(left)
                total += proved
            best = max(best, total)
        return best

    def farthest_service(self) -> float:
        """Some truck must drive to each service and home."""
        graph, services = self.problem.graph, self.problem.services
        tail, head = (
            np.r_[graph.tail, self.site_entries, services.entry],
            np.r_[graph.head, self.site_exits, services.exit],
        )
        cost = np.r_[self.driving, self.unloading, self.serving]
        out = distances(sort_arcs(graph.vertex_count, tail, head, cost)[0], self.origins)
        home = distances(sort_arcs(graph.vertex_count, head, tail, cost)[0], self.destinations)
        trips = np.minimum.reduceat(out[services.entry] + self.serving + home[services.exit], services.first_mode[:-1])
        return float(trips[np.isfinite(trips)].max(initial=0.0))

    def by_capacity(self, cost: Floats) -> tuple[float, Floats]:
        """Each load from beyond a ring round the depots and sites crosses it twice, serving or driving."""
        both = np.r_[cost, self.free]
        tail, head = np.r_[self.one, self.other], np.r_[self.other, self.one]
        bases = self.junction[np.r_[self.origins, self.destinations, self.site_entries, self.site_exits]]
        radius = distances(sort_arcs(self.junction_count, tail, head, np.r_[both, both])[0], bases)
        rings, ring = np.unique(np.minimum(radius, radius[np.isfinite(radius)].max()), return_inverse=True)
        near, far = np.sort([ring[self.ends[0]], ring[self.ends[1]]], axis=0)

        def beyond(place: Ints, weight: Floats | None = None) -> Floats:
            return np.cumsum(np.bincount(place, weight, len(rings))[::-1], dtype=np.float64)[::-1][1:]

        loads = fewest_trips(beyond(far, self.problem.services.demand), self.capacity) * (beyond(far) > 0)
        driven = 2 * loads - (beyond(far) - beyond(near))
        width = np.diff(rings) * (driven >= 2)  # parity makes better use of a ring that is driven once
        charged = np.r_[0.0, np.cumsum(width)][ring]
        return float(width @ driven), np.maximum(cost - np.abs(charged[self.one] - charged[self.other])[: len(cost)], 0)

    def by_connection(self, cost: Floats) -> tuple[float, Floats]:
        """A cluster of services with no depot is driven to, and driven from."""
        marks = np.zeros(self.junction_count, np.int64)
        marks[self.ends[0]] = 1
        marks[self.junction[np.r_[self.origins, self.destinations]]] = -self.junction_count
        slack = np.r_[cost, self.free, np.zeros(len(self.ends[0]))]
        one, other = np.r_[self.one, self.ends[0]], np.r_[self.other, self.ends[1]]
        return 2 * grow_moats(one, other, slack, marks, False, MOAT_SCANS), np.maximum(slack[: len(cost)], 0.0)

    def by_parity(self, cost: Floats) -> tuple[float, Floats]:
        """A closed walk crosses every boundary an even number of times."""
        degree = np.bincount(np.r_[self.ends], minlength=self.junction_count)
        slack = np.r_[cost, self.free]
        proved = grow_moats(self.one.copy(), self.other.copy(), slack, degree, True, MOAT_SCANS)
        return proved, np.maximum(slack[: len(cost)], 0.0)

    def by_balance(self, cost: Floats) -> tuple[float, Floats]:
        """Whatever enters a vertex leaves it: a least-cost flow from where things end to where they begin.

        Each service, the depots together and the sites together have a hub that takes trucks in and one that sends
        them on. A service pays half of its mode's extra time at each.
        """
        graph, services = self.problem.graph, self.problem.services
        arrive = graph.vertex_count + 2 * services.of_mode
        depot = graph.vertex_count + 2 * len(services)
        site = depot + 2
        extra = (self.serving - self.least_serving[services.of_mode]) / 2
        groups = [
            (graph.tail, graph.head, cost),
            (services.entry, arrive, extra),
            (arrive + 1, services.exit, extra),
            (self.destinations, depot, 0.0),
            (depot + 1, self.origins, 0.0),
            (self.site_entries, site, self.unloading),
            (site + 1, self.site_exits, 0.0),
            (np.array([depot, site]), np.array([depot + 1, site + 1]), 0.0),
        ]
        columns = [np.broadcast_arrays(*map(np.asarray, group)) for group in groups]
        tail, head, weight = map(np.concatenate, zip(*columns, strict=True))
        supply = np.zeros(site + 2, np.int64)
        supply[graph.vertex_count + 1 :: 2] = np.r_[np.ones(len(services)), self._fewest_routes_and_unloadings()]
        supply[graph.vertex_count :: 2] = -supply[graph.vertex_count + 1 :: 2]
        arcs, order = sort_arcs(len(supply), np.r_[tail, head], np.r_[head, tail], np.r_[weight, -weight])
        place = np.empty_like(order)
        place[order] = np.arange(len(order))
        twin, room = place[(order + len(tail)) % len(order)], np.where(order < len(tail), 1 << 40, 0)
        potential = flow_potentials(arcs, twin, room, supply.copy(), FLOW_SCANS)
        return float(-supply @ potential), np.maximum(cost + potential[graph.tail] - potential[graph.head], 0.0)

    def _fewest_routes_and_unloadings(self) -> tuple[float, float]:
        fleet, demand = self.problem.fleet, self.problem.services.demand.sum()
        loads = float(fewest_trips(demand, self.capacity))
        routes = float(fewest_trips(self.least_serving.sum(), max(truck.end - truck.start for truck in fleet)))
        most = len(self.problem.services)
        if not self.problem.sites:
            return min(max(routes, loads), most), 0.0
        if demand > (most + 1) * TOLERANCE and all(truck.ends_empty for truck in fleet):
            return min(routes, most), min(loads, most)
        return min(routes, most), min(max(loads - self.fleet_size, 0.0), most)
