"""A quick lower bound at any size: serving, plus the driving that connection, capacity, parity and balance force.

Every link and service counts at its top speed within the working hours. The arguments add up because each
charges only what the ones before it have left of a link's time. Breaks count where the fleet is too small to be
home before them.
"""

import math
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.exact.dual_ascent import distances, flow_potentials, grow_moats, sort_arcs
from curbtime.engine.exact.pooled import SUPPORT, PooledFleet, breaks_due, fewest_trips, free_passages
from curbtime.engine.problem import Problem
from curbtime.engine.solution import TOLERANCE

FLOW_SCANS = 4_000_000
MOAT_SCANS = 30_000_000
_SCATTERED = 0.1  # the share of the driving from which connection is worth a second pass
_ROUNDING = 1 - 1e-9


class Bound(NamedTuple):
    objective: float  # no feasible plan's is lower
    trucks: int  # nor has any fewer routes


def quick_bound(problem: Problem, known: float = math.inf) -> Bound:
    """`known`, the objective of a feasible plan, narrows the hours in which a better one can drive."""
    if not len(problem.services) or SUPPORT.refused(problem):
        return Bound(0.0, 0)
    fleet = PooledFleet(problem, known)
    timed = _TopSpeeds(fleet, 1.0, 0.0)
    work = timed.total() * _ROUNDING
    trucks, rest = _fewest_trucks(fleet, 0.0 if fleet.is_shortened else work), _forced_rest(fleet, work)
    if problem.objective.is_money:
        fixed, per_time, per_length = np.min([(own.fixed, own.time, own.distance) for own in fleet.rates], axis=0)
        moving = _TopSpeeds(fleet, per_time, per_length).total() if per_length else per_time * work
        bound = (fixed * trucks + moving + per_time * rest) * _ROUNDING + fleet.least_fees
    else:
        shared = (work + rest) / (1 if problem.objective.is_sum else fleet.most_routes)
        bound = max(shared, timed.farthest_service()) * _ROUNDING
    return Bound(min(float(bound), known), trucks)


def _fewest_trucks(fleet: PooledFleet, work: float) -> int:
    """That can carry the load and have the time for `work`; one more than the fleet has, if it cannot."""
    most = int(fleet.most_routes)

    def to_hold(amount: float, room: Floats) -> int:
        largest_first = np.sort(np.repeat(room, np.minimum(fleet.counts, most).astype(np.int64)))[::-1]
        return int(np.searchsorted(np.cumsum(largest_first[:most]), amount)) + 1

    working = [
        min([longest, *(max(without, longest - rest.duration) for rest, without in breaks_due(truck))])
        for truck, longest in zip(fleet.trucks, fleet.longest.tolist(), strict=True)
    ]
    demand, kept_on_board = fleet.problem.services.loads.sum(axis=0), np.flatnonzero(~fleet.empties.any(axis=0))
    by_load = [to_hold(demand[part] * _ROUNDING, fleet.capacities[:, part] + TOLERANCE) for part in kept_on_board]
    return max(to_hold(work, np.array(working)), *by_load, int(fleet.under_way.sum()))


def _forced_rest(fleet: PooledFleet, work: float) -> float:
    """A truck with no break works only until its window closes, so some must rest to do all the `work`."""
    trucks, total = fleet.most_routes, 0.0
    if len({(truck.start, truck.breaks) for truck in fleet.trucks}) == 1:
        for rest, without in breaks_due(fleet.trucks[0]):
            beyond, gained = work - trucks * without, float(fleet.longest.max()) - rest.duration - without
            if beyond > 0:
                total += rest.duration * (min(max(math.ceil(beyond / gained), 1), trucks) if gained > 0 else 1)
    return total


class _TopSpeeds:
    """The problem at constant costs. Each argument returns the cost that it proves, and what the links have left."""

    def __init__(self, fleet: PooledFleet, per_time: float, per_length: float) -> None:
        self.fleet, self.problem = fleet, fleet.problem
        problem, graph, services = fleet.problem, fleet.problem.graph, fleet.problem.services
        self.driving = per_time * fleet.least[graph.function] + per_length * fleet.lengths[0]
        self.serving = per_time * fleet.least[fleet.serving].min(axis=0) + per_length * fleet.lengths[1]
        self.least_serving = np.minimum.reduceat(self.serving, services.first_mode[:-1])
        self.origins = np.array([truck.origin for truck in fleet.trucks], np.int64)
        self.destinations = np.array([truck.destination for truck in fleet.trucks], np.int64)
        self.site_entries = np.array([site.entry for site in problem.sites], np.int64)
        self.site_exits = np.array([site.exit for site in problem.sites], np.int64)
        self.unloading = per_time * np.array([site.duration for site in problem.sites], np.float64)
        self.junction = np.unique(graph.junction, return_inverse=True)[1]
        self.junction_count = int(self.junction.max()) + 1
        free_one, free_other = np.searchsorted(np.unique(graph.junction), free_passages(problem))
        self.one = np.r_[self.junction[graph.tail], free_one]
        self.other = np.r_[self.junction[graph.head], free_other]
        self.free = np.zeros(len(free_one))
        first = services.first_mode[:-1]
        self.ends = self.junction[services.entry[first]], self.junction[services.exit[first]]

    def total(self) -> float:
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

        demand = np.transpose([beyond(far, part) for part in self.problem.services.loads.T])
        loads = self.fleet.trips(demand) * (beyond(far) > 0)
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
        fleet, most = self.fleet, len(self.problem.services)
        loads, at_sites = fleet.loads_to_take, fleet.empties.any(axis=0)
        routes = max([float(fewest_trips(fleet.least_serving.sum(), fleet.longest.max())), *loads[~at_sites]])
        brought_home = np.where(fleet.ends_empty.all(axis=0), 0.0, fleet.most_routes)
        return min(routes, most), min(float((loads - brought_home)[at_sites].max(initial=0.0)), most)
