"""Column generation at one node. Only exact pricing, or a look at the whole pool, ever raises the node's bound."""

import math
from dataclasses import dataclass, replace

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.engine.exact import neighbours
from curbtime.engine.exact.fixing import Fixing
from curbtime.engine.exact.master import Master
from curbtime.engine.exact.pricing import (
    EXACT,
    FAST,
    NARROW,
    NEGATIVE,
    THOROUGH,
    Effort,
    Priced,
    Pricer,
    TooManyLabelsError,
)
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import Row, SubsetRow
from curbtime.engine.exact.simplex import StuckError

KEPT_ROUTES = 600
PATIENCE = 3
NEAR = 0.08  # of the gap: a bound this close to the master's value needs no further exact run
ROUGH = 0.5
FIXABLE = 1_500_000  # labels, as forecast
REFIX = 0.8  # of the gap at the last arc fixing


@dataclass(eq=False)
class Node:
    bound: float
    rows: list[Row]
    routes: Routes
    latest: Floats  # [from, to]: what arc fixing has left
    pool: Routes | None = None  # once enumerated: every route that a better plan may need
    fixed_at: float = math.inf  # the gap when arc fixing was last tried
    depth: int = 0


class Generation:
    def __init__(self, pricer: Pricer, node: Node, others_bound: float) -> None:
        self.pricer, self.node, self._others_bound = pricer, node, others_bound
        self.model, self.settings, self.proof = pricer.model, pricer.settings, pricer.proof
        self.master = self._new_master(node.rows, node.routes)
        self._heuristics = (FAST, NARROW) if self.settings.heuristic_dominance else (FAST,)
        self._smoothing = self.settings.smoothing if node.depth == 0 else 0.0
        self._looked_at = math.nan

    @property
    def gap(self) -> float:
        return self.proof.cutoff - self.master.value

    def add_cuts(self, rows: list[Row]) -> None:
        self.proof.counts.update(row.kind for row in rows)
        self.master.tidy(KEPT_ROUTES, self._allowed(self.master.routes), PATIENCE)
        if rows:
            self.master.add_rows(rows)
        self.generate()

    def generate(self, efforts: tuple[Effort, ...] = ()) -> None:
        """Add routes until the heuristics find none. At first they price at duals smoothed towards the last ones."""
        master, level, efforts = self.master, 0, efforts or self._heuristics
        self.proof.activity = f"finding routes under {len(master.rows) - 1} cuts and branches"
        master.solve()
        centre = master.dual_values()
        while level < len(efforts):
            values = master.dual_values()
            centre = self._smoothing * centre + (1 - self._smoothing) * values
            added = self._add_routes(efforts[level], values, centre)
            if added:
                master.solve()
                if len(master.routes) > 4 * KEPT_ROUTES:
                    master.tidy(2 * KEPT_ROUTES, patience=None)
            if self._smoothing and not added:
                self._smoothing = max(self._smoothing - 0.3, 0.0)
            elif not self._smoothing and added < efforts[level].too_few:
                level += 1

    def look_thoroughly(self, notable: float = 0.0) -> bool:
        """Price over all steps with heuristic dominance, and say whether the master's value fell notably."""
        before = self.master.value
        if self.node.pool is None and self.settings.heuristic_dominance and before != self._looked_at:
            self.generate((THOROUGH,))
            self._looked_at = self.master.value
        return before - self.master.value > notable

    def estimate(self, row: Row, rounds: int, effort: Effort) -> float:
        """The master's value with one more row, after a few rounds of pricing."""
        pool = self.node.pool
        with self.master.trying(row):
            self.master.solve()
            for _ in range(rounds):
                values = self.master.dual_values()
                if not self._add_routes(effort, values, values):
                    break
                self.master.solve()
            self.node.pool = pool  # what one branch rules out, the other may need
            return min(self.master.value, self.proof.upper)

    def certify(self) -> bool:
        """Raise the bound to about the master's value, fix arcs and try to enumerate. True if no route is missing."""
        node, proof = self.node, self.proof
        while node.bound < proof.cutoff:
            self.look_thoroughly()
            self.master.solve()
            master, values, priced = self.master, self.master.dual_values(), None
            if node.pool is not None:
                routes, least = self._inspect(node.pool, values)
            elif priced := self._price_exactly(values):
                routes, least = priced.routes, priced.least
            else:
                continue
            node.bound = max(node.bound, master.dual_objective(values) + self.model.most_routes * least)
            proof.raise_lower(min(node.bound, self._others_bound))
            near, feasible = master.value - node.bound < self._near * self.gap, not master.uses_artificials()
            added = master.add_routes(routes)
            if not added and not feasible:
                master.raise_penalty()
            elif added and not (near and feasible and priced):
                self.generate(self._heuristics[-1:])
            else:
                master.solve()
                enumerated = priced is not None and node.bound < proof.cutoff and self._reduce(priced, values)
                return not added and not enumerated
        return True

    @property
    def _near(self) -> float:
        """A node that must branch whatever its bound needs no close one."""
        forecast = self.pricer.forecast
        fixable = self.gap < REFIX * self.node.fixed_at and forecast.within(self.gap) <= FIXABLE
        return NEAR if fixable or not self.node.depth else ROUGH

    def _new_master(self, rows: list[Row], routes: Routes) -> Master:
        return Master(self.model, rows, routes[self._allowed(routes)], 2 * self.proof.upper + 1, self.proof.pause)

    def _allowed(self, routes: Routes) -> Flags:
        return neighbours.allowed(self.model, self.pricer.neighbours, self.node.latest, routes)

    def _add_routes(self, effort: Effort, values: Floats, smoothed: Floats) -> int:
        if self.node.pool is not None:
            return self.master.add_routes(self._inspect(self.node.pool, values)[0])
        try:
            routes = self.pricer.price(self.master.duals(smoothed), self.node.latest, effort).routes
        except TooManyLabelsError:
            return 0
        if self._smoothing:
            routes = routes[routes.reduced_costs(self.master.duals(values)) < NEGATIVE]
        return self.master.add_routes(routes)

    def _inspect(self, pool: Routes, values: Floats) -> tuple[Routes, float]:
        """Pricing once the routes are enumerated. Routes that the duals rule out leave the pool."""
        reduced = pool.reduced_costs(self.master.duals(values))
        least = float(reduced.min(initial=0.0))
        kept = reduced <= self._room(values, least)
        if not kept.all():
            self.node.pool = pool[kept]
        negative = np.flatnonzero(reduced < NEGATIVE)
        return pool[negative[np.argsort(reduced[negative], kind="stable")[:150]]], least

    def _room(self, values: Floats, least: float) -> float:
        """The highest reduced cost of a route in a better plan, when no route's is below `least`."""
        return self.proof.cutoff - self.master.dual_objective(values) - (self.model.most_routes - 1) * least

    def _price_exactly(self, values: Floats) -> Priced | None:
        """None if the run is too large; the next will be smaller."""
        self.proof.activity = "checking that no route is missing"
        try:
            return self.pricer.price(self.master.duals(values), self.node.latest, EXACT)
        except TooManyLabelsError:
            self._roll_back()
            return None

    def _roll_back(self) -> None:
        """Pricing has become too hard: give up the newer half of the rank-1 cuts."""
        subsets = [row for row in self.master.rows if isinstance(row, SubsetRow)]
        if not subsets:
            raise StuckError("The proof stopped because its routes are too many to search within its memory.")
        dropped = set(subsets[len(subsets) // 2 :])
        self.master = self._new_master([row for row in self.master.rows if row not in dropped], self.master.routes)
        self.pricer.forecast.saw_rollback()
        self.proof.counts["rollback"] += 1

    def _reduce(self, priced: Priced, values: Floats) -> bool:
        """Fix arcs if the gap has shrunk enough, and say whether the remaining routes could be enumerated."""
        node, pricer, room = self.node, self.pricer, self._room(values, priced.least)
        if not (self.settings.arc_fixing and room < REFIX * node.fixed_at):
            return False
        if pricer.forecast.within(room) > FIXABLE:
            return False
        node.fixed_at, self.proof.activity = room, "ruling out moves that no better plan makes"
        try:
            fixing = Fixing(pricer, priced.run, room, self.settings.most_labels // 4)
            self.proof.counts["fixed arcs"] += int(np.count_nonzero(fixing.latest < node.latest))
            node.latest = fixing.latest
            if not self.settings.most_routes:
                return False
            self.proof.activity = "listing the routes that a better plan could use"
            node.pool = fixing.routes(self.settings.most_routes)
        except TooManyLabelsError:
            return False
        self.proof.counts["enumerations"] += 1
        # With no more labelling, rank-1 cuts can remember everything.
        everywhere = np.arange(self.model.depot + 1) != self.model.depot
        best = np.argsort(node.pool.reduced_costs(self.master.duals(values)))[: 2 * KEPT_ROUTES]
        rows = [replace(row, memory=everywhere) if isinstance(row, SubsetRow) else row for row in self.master.rows]
        self.master = self._new_master(rows, node.pool[best])
        self.generate()
        return True
