"""The cheapest known route for each set of services that a good plan has put on one truck."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.rng import scramble
from curbtime.engine.search.population import Plans

_SLOTS = 2**15


class RoutePool(NamedTuple):
    """A hash table in which, of two sets that want one slot, that of the better plan stays."""

    key: NDArray[np.uint64]
    services: NDArray[np.int16]  # [slot]: in order, and filled up with the depot
    cost: Floats
    merit: Floats  # the penalised cost of the best plan that had the set; inf in a free slot


def make_pool(longest: int) -> RoutePool:
    orders = np.zeros((_SLOTS, longest), np.int16)
    return RoutePool(np.zeros(_SLOTS, np.uint64), orders, np.zeros(_SLOTS), np.full(_SLOTS, np.inf))


@kernel
def gather_routes(pool: RoutePool, plans: Plans, rows: int, load_penalty: float, time_penalty: float) -> None:
    """Pool the routes of the first `rows` plans that keep their limits."""
    depot = plans.after.shape[1]
    for row in range(rows):
        score, tour, end = plans.score[row], plans.tour[row], -1
        merit = score.cost + load_penalty * score.overload + time_penalty * score.overtime
        for route in range(score.routes):
            first, end, key = end + 1, end + 1, np.uint64(0)
            while tour[end] != depot:
                key, end = key + scramble(np.uint64(tour[end])), end + 1
            if plans.route_cost[row, route] < np.inf and end - first <= pool.services.shape[1]:
                _offer(pool, key, tour[first : end + 1], plans.route_cost[row, route], merit)


@inline
def _offer(pool: RoutePool, key: np.uint64, order: NDArray[np.int32], cost: float, merit: float) -> None:
    slot = key & np.uint64(_SLOTS - 1)
    if pool.key[slot] != key and merit < pool.merit[slot]:
        pool.key[slot], pool.cost[slot] = key, np.inf
    if pool.key[slot] == key:
        pool.merit[slot] = min(pool.merit[slot], merit)
        if cost < pool.cost[slot]:
            pool.cost[slot] = cost
            for index in range(pool.services.shape[1]):
                pool.services[slot, index] = order[min(index, len(order) - 1)]
