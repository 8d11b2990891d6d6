"""Time-dependent split: the best way to cut one order of all services into routes, within the fleet."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints, Ints32
from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.short_routes.bounds import bound_step
from curbtime.engine.search.short_routes.tables import Record, Tables

_EXCESS = 1.5  # of a limit: no route goes further, unless the fleet is too small otherwise


class Cuts(NamedTuple):
    cost: Floats  # [first, size - 1] of a route, timed by the table of bounds
    longest: Ints  # [first]: the largest size that was priced
    best: Floats  # [layer, services done]: layer 0 has any number of routes, and layer k at most k
    previous: Ints


def make_cuts(tables: Tables) -> Cuts:
    count, layers = len(tables.nearest), (tables.trucks + 1, len(tables.nearest) + 1)
    return Cuts(np.zeros((count, count)), np.zeros(count, np.int64), np.zeros(layers), np.zeros(layers, np.int64))


@inner
def split(tables: Tables, penalties: Record, cuts: Cuts, order: Ints, tour: Ints32) -> int:
    """Write the routes to `tour`, each ended by the depot. Returns the tour's length."""
    count, routes, last = len(order), 0, 0
    _price_routes(tables, penalties, cuts, order)
    for layer in range(tables.trucks + 1):
        _relax(cuts, layer)
        if 0 < layer < tables.trucks:
            continue
        routes, done, last = 0, count, layer
        while done > 0:
            done, routes = cuts.previous[max(layer - routes, 0), done], routes + 1
        if routes <= tables.trucks:
            break
    done = count
    for route in range(routes, 0, -1):
        first = cuts.previous[max(last - routes + route, 0), done]
        tour[done + route - 1] = count
        for index in range(first, done):
            tour[index + route - 1] = order[index]
        done = first
    return count + routes


@inline
def _price_routes(tables: Tables, penalties: Record, cuts: Cuts, order: Ints) -> None:
    depot, legs = len(order), tables.legs
    for first in range(len(order)):
        done, left, load = (legs.start, legs.start), depot, 0.0
        for size in range(1, len(order) - first + 1):
            place = order[first + size - 1]
            done, left, load = bound_step(legs, done, left, place), place, load + tables.demand[place]
            duration = bound_step(legs, done, left, depot)[0] - legs.start
            cost = duration + penalties.load_penalty * max(load - tables.capacity, 0.0)
            cuts.cost[first, size - 1] = cost + penalties.time_penalty * max(duration - tables.shift, 0.0)
            cuts.longest[first] = size
            if size * tables.trucks >= len(order) and max(load / tables.capacity, duration / tables.shift) > _EXCESS:
                break


@inline
def _relax(cuts: Cuts, layer: int) -> None:
    best, earlier, count = cuts.best[layer], cuts.best[max(layer - 1, 0)], len(cuts.longest)
    for done in range(1, count + 1):
        best[done] = np.inf
    for first in range(1 if layer == 1 else count):
        if earlier[first] < np.inf:
            for size in range(1, cuts.longest[first] + 1):
                cost = earlier[first] + cuts.cost[first, size - 1]
                if cost < best[first + size]:
                    best[first + size], cuts.previous[layer, first + size] = cost, first
