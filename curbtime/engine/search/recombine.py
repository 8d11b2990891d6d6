"""Recombination of many parents: SCIP chooses the cheapest set of pooled routes that covers every service."""

from collections.abc import Callable

import numpy as np

from curbtime.engine.search.population import Plans
from curbtime.engine.search.route_pool import gather_routes, make_pool

Column = tuple[float, list[int]]  # a route's cost and its services

_CAUTION = 3.0  # times the penalties: the routes of plans that break a limit seldom fit others
_FIRST_EFFORT = 40e6  # about a second's breeding
_BREEDING_PER_SOLVING = 8.0
_EFFORT_PER_COLUMN = 2500.0
_EFFORT_PER_PIVOT_AND_ROW = 10.0
_MOST_SERVICES = 2**15 - 1
_PIVOTS = 10_000  # of the simplex method, in one attempt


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
        from curbtime.engine.search.covering import cheapest_cover  # short runs never load SCIP

        cover = cheapest_cover(columns, self._services, self._routes, to_beat, _PIVOTS, self._is_over)
        growth = 0.75 if not cover.proved else 2.0 if cover.pivots < _PIVOTS / 5 else 1.3
        self._count = max(len(columns) * growth, 4.0 * self._routes[0], 100.0)
        spent = _EFFORT_PER_COLUMN * len(columns) + _EFFORT_PER_PIVOT_AND_ROW * cover.pivots * self._services
        self._due = effort + max(_BREEDING_PER_SOLVING * spent, _FIRST_EFFORT / 2)
        self.attempts, self.gains = self.attempts + 1, self.gains + bool(cover.chosen)
        return [columns[index][1] for index in cover.chosen]
