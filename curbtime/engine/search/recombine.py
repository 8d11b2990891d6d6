"""Recombination of many parents: good plans' routes are pooled, and SCIP chooses the cheapest set that serves all.

The model is set covering, which is easier than partitioning. Dropping a repeated service seldom costs time.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.rng import scramble
from curbtime.engine.search.population import Plans

Column = tuple[float, list[int]]  # a route's cost and its services

_SLOTS = 2**15
_CAUTION = 3.0  # times the penalties: the routes of plans that break a limit seldom fit others
_FIRST_EFFORT = 40e6  # about a second's breeding
_BREEDING_PER_SOLVING = 8.0
_EFFORT_PER_COLUMN = 2500.0
_EFFORT_PER_PIVOT_AND_ROW = 10.0
_MOST_SERVICES = 2**15 - 1
_PIVOTS = 10_000  # of the simplex method, in one attempt
_PARAMETERS = {
    "branching/pscost/priority": 100_000,  # strong branching would spend the whole budget at the root
    "conflict/enable": False,
    "misc/catchctrlc": False,
    "misc/usesymmetry": 0,
    "presolving/maxrestarts": 0,
}


class Recombiner:
    """Its pace is set by counts of work rather than by the clock, so that a run can be repeated."""

    def __init__(self, services: int, routes: tuple[int, int], longest: int, is_over: Callable[[], bool]) -> None:
        """A plan has from `routes[0]` to `routes[1]` routes. Those of over `longest` services seldom fit together."""
        self._services, self._routes, self._is_over = services, routes, is_over
        self._pool = make_pool(min(services, longest))
        self._count = 400.0  # of columns, which follows what SCIP can solve
        self._due = _FIRST_EFFORT if services <= min(longest * routes[1], _MOST_SERVICES) and routes[1] > 2 else np.inf
        self.attempts = self.gains = 0

    def gather(self, plans: Plans, rows: int, penalties: tuple[float, float]) -> None:
        gather_routes(self._pool, plans, rows, _CAUTION * penalties[0], _CAUTION * penalties[1])

    def is_due(self, effort: float) -> bool:
        return effort >= self._due

    def columns(self) -> list[Column]:
        """The routes of the best plans."""
        pool = self._pool
        slots = np.argsort(pool.merit, kind="stable")[: min(int(self._count), np.isfinite(pool.merit).sum())]
        orders = ([place for place in order if place < self._services] for order in pool.services[slots].tolist())
        return list(zip(pool.cost[slots].tolist(), orders, strict=True))

    def solve(self, columns: list[Column], to_beat: float, effort: float) -> list[list[int]]:
        """Routes that cost less than `to_beat` and may share services, or none."""
        cover = cheapest_cover(columns, self._services, self._routes, to_beat, _PIVOTS, self._is_over)
        growth = 0.75 if not cover.proved else 2.0 if cover.pivots < _PIVOTS / 5 else 1.3
        self._count = max(len(columns) * growth, 4.0 * self._routes[0], 100.0)
        spent = _EFFORT_PER_COLUMN * len(columns) + _EFFORT_PER_PIVOT_AND_ROW * cover.pivots * self._services
        self._due = effort + max(_BREEDING_PER_SOLVING * spent, _FIRST_EFFORT / 2)
        self.attempts, self.gains = self.attempts + 1, self.gains + bool(cover.chosen)
        return [columns[index][1] for index in cover.chosen]


class RoutePool(NamedTuple):
    """The cheapest known route for each set of services. Of two sets that want one slot, the better plan's stays."""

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


class Cover(NamedTuple):
    chosen: list[int]  # empty if nothing cheap enough was found
    proved: bool  # that these columns allow nothing cheaper
    pivots: int


def cheapest_cover(
    columns: Sequence[tuple[float, Sequence[int]]],
    rows: int,
    sizes: tuple[int, int],
    ceiling: float,
    pivots: int,
    is_over: Callable[[], bool],
) -> Cover:
    """Choose from `sizes[0]` to `sizes[1]` columns, each a cost and its rows, that cost less than `ceiling`."""
    from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model, quicksum  # short runs never load SCIP

    model = Model()
    model.hideOutput()
    model.setPresolve(SCIP_PARAMSETTING.FAST)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setParams(_PARAMETERS)
    used = [model.addVar(vtype="B", obj=cost) for cost, _ in columns]
    covering: list[list[Any]] = [[] for _ in range(rows)]
    for variable, (_, covered) in zip(used, columns, strict=True):
        for row in covered:
            covering[row].append(variable)
    if not all(covering):
        return Cover([], True, 0)
    for variables in covering:
        model.addCons(quicksum(variables) >= 1)
    model.addCons(sizes[0] <= (quicksum(used) <= sizes[1]))
    if math.isfinite(ceiling):
        model.setObjlimit(ceiling)

    def watch(model: Any, _event: Any) -> None:
        if model.getNLPIterations() > pivots or is_over():
            model.interruptSolve()

    model.attachEventHandlerCallback(watch, [SCIP_EVENTTYPE.LPEVENT, SCIP_EVENTTYPE.NODESOLVED])
    model.optimizeNogil()
    chosen = []
    if model.getNSols() and model.getSolObjVal(best := model.getBestSol()) < ceiling:
        chosen = [index for index, variable in enumerate(used) if best[variable] > 0.5]
    cover = Cover(chosen, model.getStatus() in ("optimal", "infeasible"), model.getNLPIterations())
    model.freeProb()  # the handler and the model hold each other, so this would wait for the garbage collector
    return cover
