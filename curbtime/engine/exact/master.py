"""The set-partitioning master over the routes found so far."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.engine.exact.labels import Duals
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import CUTS, Row, RowTable
from curbtime.engine.exact.simplex import entries, new_lp, optimise, sides

ZERO = 1e-6
BASIC = 1


class Master:
    """Rows are the services and then `rows`. Columns are artificial ones, which keep it feasible, and then `routes`.

    Each service has an artificial column, and one more meets every row alone.
    """

    def __init__(
        self, model: ProofModel, rows: Sequence[Row], routes: Routes, penalty: float, pause: Callable[[], None]
    ) -> None:
        self.model, self._penalty, self._pause = model, penalty, pause
        self._artificial = model.services + 1
        self.value = 0.0
        self._idle: Counter[Row] = Counter()
        self._build(list(rows), routes)

    def _build(self, rows: list[Row], routes: Routes) -> None:
        self.rows, self.table, self.routes = rows, RowTable(self.model, rows), routes[:0]
        self._known: set[tuple[int, ...]] = set()
        self._lp, services = new_lp(), self.model.services
        lower, upper = self.sides
        self._lp.addRows([[] for _ in lower], sides(self._lp, lower), sides(self._lp, upper))
        artificial = np.r_[np.eye(services, len(lower)), [np.maximum(lower, 0.0)]]
        self._lp.addCols(entries(artificial), [self._penalty] * self._artificial)
        self.add_routes(routes)
        self._use_dual = True

    @property
    def sides(self) -> tuple[Floats, Floats]:
        once = np.ones(self.model.services)
        return np.r_[once, self.table.lower], np.r_[once, self.table.upper]

    def add_routes(self, routes: Routes) -> int:
        """Returns how many were new."""
        fresh = []
        for index, sequence in enumerate(routes.sequences()):
            if sequence not in self._known:
                self._known.add(sequence)
                fresh.append(index)
        if fresh:
            routes = routes[np.array(fresh)]
            matrix = np.c_[routes.visits(self.model), self.table.coefficients(routes)]
            self._lp.addCols(entries(matrix), routes.cost.tolist())
            self.routes += routes
        return len(fresh)

    def add_rows(self, rows: Sequence[Row]) -> None:
        added = RowTable(self.model, rows)
        matrix = np.c_[np.maximum(added.lower, 0.0), added.coefficients(self.routes).T]
        self._lp.addRows(
            entries(matrix, self.model.services), sides(self._lp, added.lower), sides(self._lp, added.upper)
        )
        self.rows = [*self.rows, *rows]
        self.table, self._use_dual = RowTable(self.model, self.rows), True

    @contextmanager
    def trying(self, row: Row) -> Iterator[None]:
        """Add a row for a while. Routes that are found meanwhile stay."""
        rows, table, (columns, slacks) = self.rows, self.table, self._lp.getBase()
        self.add_rows([row])
        yield
        self._lp.delRows(len(slacks), len(slacks))
        self._lp.setBase(columns + [0] * (self._lp.ncols() - len(columns)), slacks)
        self.rows, self.table = rows, table

    def solve(self) -> None:
        self.value, self._use_dual = optimise(self._lp, self._use_dual, self._pause), False

    def dual_values(self) -> Floats:
        """Each has the sign that its row allows, so any of their convex combinations gives a valid bound."""
        dual, (lower, upper) = np.array(self._lp.getDual()), self.sides
        dual[(np.abs(dual) < 1e-9) | ((dual > 0) & np.isinf(lower)) | ((dual < 0) & np.isinf(upper))] = 0.0
        return dual

    def duals(self, values: Floats) -> Duals:
        return self.table.duals(values[: self.model.services], values[self.model.services :])

    def dual_objective(self, values: Floats) -> float:
        """No plan costs less than this plus the reduced costs of its routes."""
        lower, upper = self.sides
        return float(values[values > 0] @ lower[values > 0] + values[values < 0] @ upper[values < 0])

    def solution(self) -> tuple[Routes, Floats]:
        """The routes in use, and how much of each."""
        amount = np.array(self._lp.getPrimal()[self._artificial :])
        return self.routes[amount > ZERO], amount[amount > ZERO]

    def uses_artificials(self) -> bool:
        return bool(sum(self._lp.getPrimal()[: self._artificial]) > ZERO)

    def raise_penalty(self) -> None:
        self._penalty *= 8
        for column in range(self._artificial):
            self._lp.chgObj(column, self._penalty)

    def tidy(self, most_routes: int, allowed: Flags | None = None, patience: int | None = 0) -> None:
        """Drop the routes that are not `allowed` and the dearest of the others, and solve again.

        A cut goes too once it has been slack more than `patience` times in a row.
        """
        columns, slacks = map(np.array, self._lp.getBase())
        reduced = np.array(self._lp.getRedcost()[self._artificial :])
        basic = columns[self._artificial :] == BASIC
        routes = basic.copy()
        routes[np.argsort(reduced, kind="stable")[:most_routes]] = True
        if allowed is not None:
            routes &= allowed
        rows = np.ones(len(self.rows), np.bool_)
        for place, row in enumerate(self.rows):
            if row.kind in CUTS and patience is not None:
                self._idle[row] = (self._idle[row] + 1) * int(slacks[self.model.services + place] == BASIC)
                rows[place] = self._idle[row] <= patience
        columns = np.r_[columns[: self._artificial], columns[self._artificial :][routes]]
        slacks = np.r_[slacks[: self.model.services], slacks[self.model.services :][rows]]
        lost = np.count_nonzero(basic & ~routes)
        slacks[np.flatnonzero(slacks != BASIC)[::-1][:lost]] = BASIC  # the solver mends a singular basis
        self._build([row for row, kept in zip(self.rows, rows, strict=True) if kept], self.routes[routes])
        self._lp.setBase(columns.tolist(), slacks.tolist())
        self.solve()
