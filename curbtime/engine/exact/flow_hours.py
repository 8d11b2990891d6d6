"""Hour layers for the flow: the trucks have only so much time in the quick hours.

Give each layer a weight. A route's weighted time is that of its steps, and no step takes less than at its best moment
under those weights. So any weights give a valid row, and the best are sought for each flow.
"""

import math
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.exact.pooled import PooledFleet
from curbtime.engine.exact.simplex import entries, new_lp, optimise, sides
from curbtime.engine.travel.arrival import ArrivalFunctions, arrival_at, departure_for

MOST_LAYERS = 12
HEAVIEST = 3.0  # of the weights
TRIALS = 40
CLOSE = 2e-4  # of the time: weights this near to the best will do


class Timed(NamedTuple):
    """Some functions, each at its best moment under some weights."""

    weighted: Floats
    depart: Floats
    arrive: Floats


class Hours:
    """A *span* is the part of a layer in which one type of truck works. Its variable is all their time in it."""

    def __init__(self, fleet: PooledFleet, functions: ArrivalFunctions) -> None:
        self._functions, self.edges = functions, _edges(fleet, functions)
        starts = np.array([truck.start for truck in fleet.trucks])
        widths = np.minimum(self.edges[1:], fleet.ends[:, None]) - np.maximum(self.edges[:-1], starts[:, None])
        self.truck, self.layer = np.nonzero(widths > 0)  # per span, as is the next
        self.width = widths[widths > 0]
        # Trucks that leave together can only become fewer. These spans are no fuller than the one before.
        together = np.array([truck.latest_start <= truck.start for truck in fleet.trucks])
        self.thinning = np.flatnonzero((np.diff(self.truck, prepend=-1) == 0) & together[self.truck] & (self.width > 0))

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def timed(self, used: Ints, weights: Floats) -> Timed:
        timed = Timed(*np.empty((3, len(used))))
        _best_moments(self._functions, used, self.edges, np.r_[0.0, np.cumsum(weights * np.diff(self.edges))], timed)
        return timed

    def least_between(self, start: float, end: float) -> Floats:
        """Per function: its least time, if it both begins and ends within these moments."""
        timed = Timed(*np.empty((3, len(self._functions.first) - 1)))
        edges = np.array([start, end])
        _best_moments(self._functions, np.arange(len(timed.weighted)), edges, edges - start, timed)
        return timed.weighted

    def weights_for(self, used: Ints, amount: Floats, routes: Floats) -> Floats:
        """The weights that prove most of a flow that takes each `used` function so often, with `routes` of each type.

        They are the duals of a small programme that mixes timetables, each the best under some weights.
        """
        spans, lp = np.arange(len(self.width)), new_lp()
        thinning = np.zeros((len(self.thinning), len(spans)))
        thinning[np.arange(len(thinning)), self.thinning - 1] = (
            self.width[self.thinning] / self.width[self.thinning - 1]
        )
        thinning[np.arange(len(thinning)), self.thinning] = -1.0
        rows = np.r_[self.layer == np.arange(self.count)[:, None], thinning, np.zeros((1, len(spans)))]
        lower = np.r_[np.zeros(len(rows) - 1), 1.0]
        lp.addRows([[] for _ in rows], lower.tolist(), sides(lp, lower + np.inf))
        lp.addCols(entries(rows.T), [1.0] * len(spans), None, (self.width * routes[self.truck]).tolist())
        lp.addCols(entries(np.eye(self.count)), [HEAVIEST] * self.count)
        weights, promised = np.ones(self.count), math.inf
        best, shortfall = weights, math.inf
        for _ in range(TRIALS):
            timed = self.timed(used, weights)
            lacking = promised - float(amount @ timed.weighted)
            best, shortfall = (weights, lacking) if lacking < shortfall else (best, shortfall)
            if lacking <= CLOSE * (amount @ timed.weighted):
                break
            spent = np.diff(amount @ np.clip(self.edges, timed.depart[:, None], timed.arrive[:, None]))
            lp.addCols(entries(np.r_[-spent, np.zeros(len(thinning)), 1.0][None]), [0.0])
            optimise(lp, False, lambda: None)
            dual = np.array(lp.getDual())
            weights, promised = dual[: self.count].clip(min=0), dual[-1]
        return best


def _edges(fleet: PooledFleet, functions: ArrivalFunctions) -> Floats:
    """On the hour where speeds repeat daily."""
    start, end = fleet.start, fleet.end
    if end == math.inf or len(functions.depart) == len(functions.first) - 1:
        return np.array([start, end])
    step = functions.period / 24 or (end - start) / MOST_LAYERS
    inner = np.arange(start // step + 1, end // step + 1)[:MOST_LAYERS] * step
    return np.array([start, *inner[(inner > start + step / 100) & (inner < end - step / 100)], end])


@kernel
def _best_moments(functions: ArrivalFunctions, used: Ints, edges: Floats, so_far: Floats, timed: Timed) -> None:
    """Weighted time is piecewise linear, so it is least where the function bends, or where either end meets an edge.

    `so_far` is the weighted time up to each edge.
    """
    for place in range(len(used)):
        function, timed.weighted[place] = used[place], np.inf
        for edge in edges:
            _try(edges, so_far, timed, place, edge, arrival_at(functions, function, edge))
            _try(edges, so_far, timed, place, departure_for(functions, function, edge), edge)
        for point in range(functions.first[function], functions.first[function + 1]):
            depart, taken = functions.depart[point], functions.arrive[point] - functions.depart[point]
            if functions.period > 0:
                depart = edges[0] + (depart - edges[0]) % functions.period
            while depart <= edges[-1]:
                _try(edges, so_far, timed, place, depart, depart + taken)
                depart += functions.period if functions.period > 0 else np.inf
        if timed.weighted[place] == np.inf:  # it never fits in the working hours, so any cost is true
            timed.weighted[place], timed.depart[place], timed.arrive[place] = so_far[-1], edges[0], edges[-1]


@inline
def _try(edges: Floats, so_far: Floats, timed: Timed, place: int, depart: float, arrive: float) -> None:
    if depart >= edges[0] and arrive <= edges[-1]:
        weighted = _weighted(edges, so_far, arrive) - _weighted(edges, so_far, depart)
        if weighted < timed.weighted[place]:
            timed.weighted[place], timed.depart[place], timed.arrive[place] = max(weighted, 0.0), depart, arrive


@inline
def _weighted(edges: Floats, so_far: Floats, time: float) -> float:
    layer = 0
    while layer < len(edges) - 2 and edges[layer + 1] < time:
        layer += 1
    share = (time - edges[layer]) / (edges[layer + 1] - edges[layer])
    return float(so_far[layer] + share * (so_far[layer + 1] - so_far[layer]))
