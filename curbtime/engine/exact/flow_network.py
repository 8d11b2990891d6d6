"""The graph that the flow runs on: the streets, less the vertices that trucks only pass through."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.dual_ascent import distances, sort_arcs
from curbtime.engine.exact.pooled import PooledFleet
from curbtime.engine.solution import TOLERANCE

_FEW = 0.005  # of the arcs: a round that bypasses fewer vertices is the last
_NEVER = 1e7  # stands for an infinite cost


class _Round(NamedTuple):
    """New arc a stands for the paths `starts[a]` onwards. A path is two older arcs, or one and -1."""

    first: Ints
    second: Ints
    starts: Ints


class FlowNetwork:
    """A move is whatever takes a truck from one vertex to another. Any plan is a circulation on the moves.

    In order, they are: `drives`, the services' `modes`, `visits` to sites, the `last_legs` home from a site of the
    types that must end there, and for each type its `routes`, which lead back from its destination to its origin.
    """

    def __init__(self, fleet: PooledFleet) -> None:
        self.fleet, problem = fleet, fleet.problem
        graph, services = problem.graph, problem.services
        entries, self._exits = np.array([(s.entry, s.exit) for s in problem.sites], np.int64).reshape(-1, 2).T.copy()
        origins, destinations = np.array([(truck.origin, truck.destination) for truck in fleet.trucks], np.int64).T
        loaded = (services.loads > TOLERANCE) @ fleet.ends_empty.T
        self.must_unload = loaded.all(axis=0) & (fleet.under_way == 0)  # per type
        self._homes = destinations[self.must_unload]
        last = np.where(self.must_unload, graph.vertex_count + np.cumsum(self.must_unload) - 1, destinations)
        others = [
            (services.entry, services.exit),
            (entries, self._exits),
            (np.tile(self._exits, len(self._homes)), np.repeat(last[self.must_unload], len(entries))),
            (last, origins),
        ]
        junction, self._links = np.r_[graph.junction, graph.junction[self._homes]], np.flatnonzero(fleet.links)
        kept = np.isin(np.arange(len(junction)), np.concatenate(others, axis=1))
        self._rounds, *drives = _bypass(graph.tail[self._links], graph.head[self._links], kept)
        vertices, ends = np.unique(np.concatenate([drives, *others], axis=1), return_inverse=True)
        self.tail, self.head = ends.reshape(2, -1)
        self.junction, self.size = junction[vertices], len(vertices)
        firsts = np.cumsum([0, len(drives[0]), *(len(tail) for tail, _ in others)]).tolist()
        self.drives, self.modes, self.visits, self.last_legs, self.routes = (slice(*pair) for pair in pairwise(firsts))

    def costs(self, of_links: Floats, of_modes: Floats, of_sites: Floats) -> Floats:
        """Per move: the least of all the paths that it stands for."""
        graph, links, home = self.fleet.problem.graph, self._links, np.zeros((len(self._homes), len(self._exits)))
        if home.size:
            arcs = sort_arcs(graph.vertex_count, graph.tail[links], graph.head[links], of_links[links])[0]
            home = np.transpose([distances(arcs, np.array([site]))[self._homes] for site in self._exits])
        driving, routes = self._by_round(of_links)[-1], np.zeros(len(self.fleet.trucks))
        return np.concatenate([driving, of_modes, of_sites, home.ravel().clip(max=_NEVER), routes])

    def on_links(self, amount: Floats, of_links: Floats) -> Floats:
        """How often each link is driven, if each of the `drives` takes its cheapest path."""
        amount = amount[self.drives]
        for (first, second, starts), cost in zip(self._rounds[::-1], self._by_round(of_links)[-2::-1], strict=True):
            paths = cost[first] + np.append(cost, 0.0)[second]
            least = np.repeat(np.minimum.reduceat(paths, starts), np.diff(starts, append=len(paths)))
            best = np.maximum.reduceat(np.where(paths == least, np.arange(len(paths)), 0), starts)
            older = np.r_[first[best], second[best]] + 1
            amount = np.bincount(older, np.tile(amount, 2), len(cost) + 1)[1:].astype(float)
        return np.bincount(self._links, amount, len(of_links)).astype(np.float64)

    def _by_round(self, of_links: Floats) -> list[Floats]:
        costs = [of_links[self._links]]
        for first, second, starts in self._rounds:
            costs.append(np.minimum.reduceat(costs[-1][first] + np.append(costs[-1], 0.0)[second], starts))
        return costs


def _bypass(tail: Ints, head: Ints, kept: Flags) -> tuple[list[_Round], Ints, Ints]:
    """Replace vertices by arcs from each way in to each way out, wherever that makes no more arcs."""
    size, rounds, random = len(kept), list[_Round](), np.random.default_rng(0)
    while len(tail):
        ways_in, ways_out = np.bincount(head, minlength=size), np.bincount(tail, minlength=size)
        going = ~kept & (ways_in * ways_out <= ways_in + ways_out + 1) & (ways_in + ways_out > 0)
        rank, rivals = random.permutation(size), going[tail] & going[head]
        going[np.where(rank[tail] < rank[head], head, tail)[rivals]] = False
        into, staying = np.flatnonzero(going[head]), np.flatnonzero(~going[tail] & ~going[head])
        onward, by_tail = ways_out[head[into]], np.argsort(tail, kind="stable")
        within = np.arange(onward.sum()) - np.repeat(np.cumsum(onward) - onward, onward)
        out_of = by_tail[np.repeat((np.cumsum(ways_out) - ways_out)[head[into]], onward) + within]
        first, second = np.r_[staying, np.repeat(into, onward)], np.r_[np.full(len(staying), -1), out_of]
        tail, head = tail[first], head[np.r_[staying, out_of]]
        order = np.flatnonzero(tail != head)
        order = order[np.argsort((tail * size + head)[order], kind="stable")]
        starts = np.flatnonzero(np.diff((tail * size + head)[order], prepend=-1))
        rounds.append(_Round(first[order], second[order], starts))
        tail, head = tail[order[starts]], head[order[starts]]
        if going.sum() <= _FEW * len(tail):
            break
    return rounds, tail, head
