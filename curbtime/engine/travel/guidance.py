"""Quicker exact searches for a city's long legs, out of a depot and back to it or to a site.

They are under one leg in a hundred, but unguided they take most of the time. Each guide is the same roads with other
tolls, under which the search finds the same path sooner.
"""

import threading

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.travel.arrival import ArrivalFunctions, least_durations
from curbtime.engine.travel.dijkstra import TOLL_WEIGHT, Legs, follow, new_frontier
from curbtime.engine.travel.roads import Roads

_SAFELY = 1 - 1e-6  # so that rounding leaves no link quicker than its bound


class Guidance:
    def __init__(self, functions: ArrivalFunctions, roads: Roads) -> None:
        self._functions, self._roads = functions, roads
        self._tail = np.repeat(np.arange(len(roads.first) - 1), np.diff(roads.first))
        self._towards: dict[int, Roads] = {}
        self._trees: dict[tuple[int, float], Ints] = {}
        self._aiming, self._growing = threading.Lock(), threading.Lock()

    def towards(self, target: int) -> Roads:
        """A*: each link's toll also has what it adds to the least time that is left, at the best hour."""
        with self._aiming:
            if target not in self._towards:
                self._towards[target] = self._roads._replace(toll=self._tolls_towards(target))
            return self._towards[target]

    def leaving(self, source: int, time: float, target: int) -> Roads:
        """Only the path to `target` is open. Trucks that leave together share one search for all their paths."""
        with self._growing:
            if (source, time) not in self._trees:
                self._trees[source, time] = self._tree(source, time)
        came_by, toll = self._trees[source, time], np.full(len(self._tail), np.inf)
        while (slot := came_by[target]) >= 0:
            toll[slot], target = 0.0, self._tail[slot]
        return self._roads._replace(toll=toll)

    def _tree(self, source: int, time: float) -> Ints:
        """Per vertex, the slot of the last link on the way there, or -1. A search for no vertex reaches them all."""
        frontier, none = new_frontier(self._roads), np.array([-1])
        frontier.slot[:] = -1
        nowhere = Legs(np.array([len(frontier.slot)]), none, np.zeros(1), np.zeros(1), none)
        follow(self._functions, self._roads, frontier, nowhere, source, time, np.empty((0, 4)))
        return frontier.slot.copy()

    def _tolls_towards(self, target: int) -> Floats:
        from scipy.sparse import csgraph, csr_array

        roads, count = self._roads, len(self._roads.first) - 1
        least = _SAFELY * np.maximum(least_durations(self._functions)[roads.function], 0.0) / TOLL_WEIGHT
        onward = csr_array((least + roads.toll, roads.head, roads.first), shape=(count, count))
        left: Floats = csgraph.dijkstra(onward.T, indices=target)
        toll, leads_there = np.full(len(least), np.inf), np.isfinite(left[roads.head])
        toll[leads_there] = (roads.toll + left[roads.head])[leads_there] - left[self._tail[leads_there]]
        return np.asarray(np.maximum(toll, -least))
