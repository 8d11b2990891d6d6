"""Cuts on the flow: trucks enter a set once for each load in it, and cross each boundary an even number of times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra, maximum_flow

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.flow_network import FlowNetwork
from curbtime.engine.exact.pooled import fewest_trips, free_passages
from curbtime.engine.exact.separation import tree_cuts

VIOLATED = 0.02
USED = 1e-6
OUTSIDE = -1  # the label of a vertex in no set
RINGS = 12  # in one round, from each side
LARGEST_TREE = 250  # junctions, for exact separation of odd sets
_UNITS = 10_000  # of one truck, as SciPy's flows are whole numbers


class Cut(NamedTuple):
    """These moves are made at least `least` times in all, and once more for each of `routes` that is driven."""

    kind: str
    moves: Ints
    least: float
    routes: Ints = np.zeros(0, np.int64)


class Separator:
    """Each heuristic labels the vertices, and every label's set is then checked."""

    def __init__(self, network: FlowNetwork, cost: Floats) -> None:
        self._network, self._fleet, services = network, network.fleet, network.fleet.problem.services
        tail, head, self._first = network.tail, network.head, services.first_mode[:-1]
        self._entry, self._exit, self._of_mode = tail[network.modes], head[network.modes], services.of_mode
        self._origins = head[network.routes]
        self._working = np.arange(len(tail))[network.routes][[not truck.under_way for truck in self._fleet.trucks]]
        self._bases = np.r_[self._origins, head[network.visits]]  # where trips begin
        on_streets = slice(network.modes.stop)
        self._streets = _matrix(network.size, tail[on_streets], head[on_streets], cost[on_streets] + 1e-9, least=True)
        trip_ends = np.r_[tail[network.routes], tail[network.visits]]
        self._radii = [
            dijkstra(streets, indices=sources, min_only=True)
            for streets, sources in ((self._streets, self._bases), (self._streets.T, trip_ends))
        ]
        for radius in self._radii:
            radius[self._bases] = -1.0
        junctions = int(self._fleet.problem.graph.junction.max()) + 1
        joined = _components(junctions, *free_passages(self._fleet.problem))
        self._place = np.unique(joined[network.junction], return_inverse=True)[1]
        ends = self._place[np.r_[self._entry[self._first], self._exit[self._first]]]
        self._odd = np.bincount(ends, minlength=self._place.max() + 1) % 2
        self._unserved = np.r_[: network.modes.start, network.modes.stop : len(tail)]

    def violated(self, amount: Floats) -> list[Cut]:
        cuts = [*self._odd_cuts(amount)] if len(self._entry) > len(self._first) else []
        for labels in self._islands(amount):
            cuts += self._entries(amount, labels, by_load=False)
        for labels in (*self._rings(amount), *self._bottlenecks(amount)):
            cuts += self._entries(amount, labels, by_load=True)
        return list({(cut.moves.tobytes(), cut.least): cut for cut in cuts}.values())

    def _entries(self, amount: Floats, labels: Ints, by_load: bool) -> Iterator[Cut]:
        """A route that serves in a set with no depot enters it, and so does each trip if it has no site either."""
        network, fleet, labels = self._network, self._fleet, labels.copy()
        labels[self._bases if by_load else self._origins] = OUTSIDE
        count, into = int(labels.max()) + 1, labels[network.head]
        crossing = np.flatnonzero((into != labels[network.tail]) & (into != OUTSIDE))
        service, label = self._touching(labels)
        needed = fewest_trips(_sums(label, fleet.least_serving[service], count), fleet.longest.max())
        loads = np.transpose([_sums(label, part[service], count) for part in fleet.problem.services.loads.T])
        trips = fleet.trips(loads)
        trips[labels[self._bases][labels[self._bases] != OUTSIDE]] = 1
        services, entered = np.bincount(label, minlength=count), np.bincount(into[crossing], amount[crossing], count)
        needed = np.maximum(needed, trips) * (services > 0)
        for short in np.flatnonzero(entered < needed - VIOLATED):
            kind = "capacity" if needed[short] > 1 else "connection"
            yield Cut(kind, crossing[into[crossing] == short], float(needed[short]))
        routes = amount[self._working].sum() * (services == len(self._first))
        for short in np.flatnonzero(entered < routes - VIOLATED):
            yield Cut("idle truck", crossing[into[crossing] == short], 0.0, self._working)

    def _touching(self, labels: Ints) -> tuple[Ints, Ints]:
        """Pairs of a service and a label, where each of the service's modes has an end with that label."""
        entry, leave, services, found = labels[self._entry], labels[self._exit], [], []
        for label in (entry[self._first], np.where(leave == entry, OUTSIDE, leave)[self._first]):
            touches = (entry == label[self._of_mode]) | (leave == label[self._of_mode])
            services.append(np.flatnonzero(np.logical_and.reduceat(touches, self._first) & (label != OUTSIDE)))
            found.append(label[services[-1]])
        return np.concatenate(services), np.concatenate(found)

    def _pieces(self, joining: Flags, inside: Flags) -> Ints:
        """Labels for the parts of a set that some moves hold together. A service's modes are never parted."""
        network = self._network
        one = np.r_[network.tail[joining], self._entry, self._entry]
        other = np.r_[network.head[joining], self._exit, self._entry[self._first][self._of_mode]]
        within = inside[one] & inside[other]
        return np.where(inside, _components(network.size, one[within], other[within]), OUTSIDE)

    def _islands(self, amount: Floats) -> Iterator[Ints]:
        """Parts of the flow that hardly touch. Each comes again with the unused vertices that are nearest to it."""
        network, everywhere = self._network, np.ones(self._network.size, np.bool_)
        before = 0
        for threshold in (USED, 0.34, 0.51, 0.99):
            joining = amount > threshold
            joining[network.visits.start :] = False
            labels = self._pieces(joining, everywhere)
            if labels.max() == before:
                continue
            before, used = labels.max(), np.unique(np.r_[network.head[amount > USED], self._entry, self._exit])
            yield labels
            nearest = dijkstra(self._streets, directed=False, indices=used, min_only=True, return_predecessors=True)[2]
            yield np.where(nearest >= 0, labels[nearest.clip(min=0)], OUTSIDE)

    def _rings(self, amount: Floats) -> Iterator[Ints]:
        """All that lies beyond some distance from the depots and sites, whole and in its pieces."""
        network, fleet = self._network, self._fleet
        for radius in self._radii:
            rings, ring = np.unique(radius, return_inverse=True)

            def beyond(place: Ints, weight: Floats, count: int = len(rings)) -> Floats:
                return np.cumsum(np.bincount(place, weight, count)[::-1], dtype=np.float64)[::-1][1:]

            far = np.minimum.reduceat(np.maximum(ring[self._entry], ring[self._exit]), self._first)
            needed = fleet.trips(np.transpose([beyond(far, part) for part in fleet.problem.services.loads.T]))
            needed[: far.min()] = needed[: far.min()].clip(min=amount[self._working].sum())
            outward = amount * (ring[network.head] > ring[network.tail])
            lacking = needed - beyond(ring[network.head], outward) + beyond(ring[network.tail], outward)
            short = np.flatnonzero(lacking[: far.max()] > VIOLATED)
            for some in np.array_split(short, min(RINGS, len(short))) if len(short) else ():
                yield np.where(ring > some[lacking[some].argmax()], 0, OUTSIDE)
            for edge in np.unique(np.quantile(far, np.linspace(0, 0.9, RINGS // 2), method="lower")):
                yield self._pieces(amount > USED, ring >= edge)

    def _bottlenecks(self, amount: Floats) -> Iterator[Ints]:
        """Least cuts between the bases and the demand, which is swollen a little since loads are rounded up."""
        network, fleet, size = self._network, self._fleet, self._network.size
        loads = fleet.problem.services.loads / (fleet.capacities.max(axis=0) + USED)
        share, used = loads[:, loads.sum(axis=0).argmax()], np.flatnonzero(amount > USED)
        if share.sum() <= 1:
            return
        at_modes = share[self._of_mode] * amount[network.modes]
        tail = np.r_[network.tail[used], np.full(len(self._bases), size), self._exit]
        head = np.r_[network.head[used], self._bases, np.full(len(self._exit), size + 1)]
        for swelling in (1.0, 1.15, 1.4, 2.0):
            room = np.r_[amount[used], np.full(len(self._bases), 2 * share.sum() + 1), swelling * at_modes]
            graph = _matrix(size + 2, tail, head, np.round(room * _UNITS)).astype(np.int32)
            left = (graph - maximum_flow(graph, size, size + 1).flow) > 0
            supplied, starved = np.zeros((2, size + 2), np.bool_)
            supplied[breadth_first_order(left, size, return_predecessors=False)] = True
            starved[breadth_first_order(left.T, size + 1, return_predecessors=False)] = True
            for inside in (starved[:size], ~supplied[:size]):
                yield np.where(inside, 0, OUTSIDE)
                yield self._pieces(amount > USED, inside)

    def _odd_cuts(self, amount: Floats) -> Iterator[Cut]:
        """Some other move crosses each boundary that an odd number of services cross."""
        moves, count = self._unserved, len(self._odd)
        one, other = self._place[self._network.tail[moves]], self._place[self._network.head[moves]]
        used = (amount[moves] > USED) & (one != other)
        edges = _matrix(count, one[used], other[used], amount[moves][used])
        edges = (edges + edges.T).tocoo()
        firm = edges.data >= 1 - VIOLATED  # no violated cut parts such an edge's ends
        lump, part = _components(count, edges.row[firm], edges.col[firm]), _components(count, edges.row, edges.col)
        odd_lump = np.bincount(lump, self._odd) % 2 == 1
        sides = [part == odd for odd in np.flatnonzero(np.bincount(part, self._odd) % 2)]
        between = _matrix(len(odd_lump), lump[edges.row], lump[edges.col], edges.data)
        part_of_lump = part[np.unique(lump, return_index=True)[1]]
        for number in np.flatnonzero(np.bincount(part_of_lump, odd_lump) > 1):
            members = np.flatnonzero(part_of_lump == number)
            if len(members) <= LARGEST_TREE:
                subtrees = tree_cuts(between[members][:, members].toarray(), 1 - VIOLATED)
                sides += [np.isin(lump, members[side]) for side in subtrees if odd_lump[members[side]].sum() % 2]
            else:
                sides += [lump == member for member in members[odd_lump[members]]]
        for side in sides:
            crossing = moves[side[one] != side[other]]
            if amount[crossing].sum() < 1 - VIOLATED:
                yield Cut("odd-edge", crossing, 1.0)


def _sums(label: Ints, weight: Floats, count: int) -> Floats:
    return np.bincount(label, weight, count).astype(np.float64)


def _matrix(size: int, tail: Ints, head: Ints, weight: Floats, least: bool = False) -> csr_array:
    """Parallel arcs add up, or else the `least` stands."""
    if least:
        order = np.argsort(weight, kind="stable")
        order = order[np.unique((tail * size + head)[order], return_index=True)[1]]
        tail, head, weight = tail[order], head[order], weight[order]
    return csr_array((weight, (tail.astype(np.int32), head.astype(np.int32))), shape=(size, size))


def _components(size: int, one: Ints, other: Ints) -> Ints:
    return np.asarray(connected_components(_matrix(size, one, other, np.ones(len(one))), directed=False)[1], np.int64)
