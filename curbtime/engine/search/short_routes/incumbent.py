"""The best plan so far, and the translation between tours and the engine's routes."""

from collections.abc import Sequence

import numpy as np

from curbtime.arrays import Ints, Ints32
from curbtime.engine.drive import drive
from curbtime.engine.problem import Problem
from curbtime.engine.search.population import Plans, join_orders, orders_of
from curbtime.engine.search.short_routes.decoder import decode
from curbtime.engine.search.short_routes.tables import Tables
from curbtime.engine.solution import Kind, Route, Solution, Visit


def tour_of(problem: Problem, tables: Tables, routes: Sequence[Route]) -> list[int]:
    of_mode = problem.services.of_mode.tolist()
    orders = [[of_mode[visit.ref] for visit in route.visits if visit.kind == Kind.SERVE] for route in routes]
    return join_orders(orders, len(tables.nearest), tables.trucks)


class Incumbent:
    """The shortest feasible plan or, while there is none, the plan that breaks the limits least."""

    def __init__(self, problem: Problem, tables: Tables) -> None:
        self.problem, self._tables = problem, tables
        self.duration = self._excess = np.inf
        self.found_s = 0.0
        self.tour: Ints = np.zeros(0, np.int64)
        self.history: list[tuple[float, float]] = []  # the time and duration of each better feasible plan

    @property
    def feasible(self) -> bool:
        return self._excess == 0

    def consider(self, plans: Plans, rows: int, now_s: float) -> float:
        """Keep the best of the first `rows` plans if it is better. Returns the least feasible duration among them."""
        capacity, shift = self._tables.capacity, self._tables.shift
        excess, duration, row, routes = min(
            (overload / capacity + overtime / shift, duration, row, routes)
            for row, (duration, overload, overtime, routes, _) in enumerate(plans.score[:rows].tolist())
            if routes
        )
        self._offer(excess, duration, plans.tour[row, : len(self.problem.services) + routes], now_s)
        return float(duration if excess == 0 else np.inf)

    def consider_tour(self, tour: Ints, now_s: float) -> None:
        """Keep a tour as it stands, if it is whole, feasible and better."""
        tables, depot = self._tables, len(self.problem.services)
        orders = orders_of(tour, depot)
        if len(tour) - len(orders) == depot and all(tables.demand[order].sum() <= tables.capacity for order in orders):
            durations = [decode(tables.timetable, tables.legs.start, order)[0] for order in orders]
            if max(durations) <= tables.shift:
                self._offer(0.0, sum(durations), tour, now_s)

    def solution(self) -> Solution:
        """The plan, driven again link by link."""
        tables, orders = self._tables, orders_of(self.tour, len(self.problem.services))
        modes = (decode(tables.timetable, tables.legs.start, order)[1] for order in orders)
        return drive(self.problem, [Route(0, tuple(Visit(Kind.SERVE, mode) for mode in route)) for route in modes])

    def _offer(self, excess: float, duration: float, tour: Ints | Ints32, now_s: float) -> None:
        if (excess, duration + self._tables.epsilon) < (self._excess, self.duration):
            self._excess, self.duration, self.tour, self.found_s = excess, duration, tour.astype(np.int64), now_s
            if self.feasible:
                self.history.append((now_s, duration))
