"""The hybrid genetic search: select, cross, educate, insert, adjust the penalties, and restart when stuck.

The loop does not care how a child is educated. `short_routes` does it by local search, and `strings` by annealing.
"""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Protocol

import numpy as np

from curbtime.engine.control import Result
from curbtime.engine.rng import Stream
from curbtime.engine.search.crossover import CROSSED, RANDOM
from curbtime.engine.search.penalties import Penalty
from curbtime.engine.search.population import Plans, admit, join_orders, make_population, select_parents
from curbtime.engine.search.recombine import Recombiner
from curbtime.engine.solution import Route


class Outline(NamedTuple):
    """What the loop needs to know of a problem, and of the time that there is for it."""

    services: int
    routes: tuple[int, int]  # the fewest and the most of a plan
    survivors: tuple[int, int]  # in each population, at first and at most: each restart adds half
    patience: float  # children with no gain before a restart, per survivor
    longest_pooled: int  # services of a route that SCIP may combine with others; 0 for none
    epsilon: float  # the least gain that counts


class Breeder(Protocol):
    """One thread's room for making children."""

    parents: Plans  # the mother and the father of each child, in turn
    children: Plans  # child k in row 2k, and any repaired form of it in the next; unused rows have no routes
    stream: Stream

    @property
    def effort(self) -> int:
        """The work done so far, in a unit that does not depend on the machine."""

    def breed(self, source: int, count: int, penalties: tuple[float, float]) -> int:
        """Make up to `count` children, and return how many."""


class Education(Protocol):
    """A way of educating children. It keeps the budget and the best plan."""

    penalties: tuple[Penalty, Penalty]

    @property
    def breeders(self) -> Sequence[Breeder]: ...

    @property
    def best_cost(self) -> float:
        """Infinite while no plan is feasible."""

    def begin(self, initial: Sequence[Route]) -> Outline:
        """Make a first plan, whatever the budget, as the first breeder's child."""

    def adopt(self, tour: list[int] | None) -> None:
        """Make the first breeder's child from a tour that may miss services, or else from the best plan."""

    def allowance(self) -> int:
        """How many more children a thread may start."""

    def record(self, breeder: Breeder, born: int) -> float:
        """Count new children, and return the least cost of a feasible one."""

    def report(self) -> None: ...

    def may_restart(self) -> bool: ...

    def conclude(self) -> Result: ...


class Evolution:
    """One population, which every thread breeds from. Breeding runs in parallel, and the rest under one lock."""

    def __init__(self, education: Education, initial: Sequence[Route] = ()) -> None:
        """`initial` may miss services."""
        self._education, self._outline = education, education.begin(initial)
        services, routes, survivors, _, longest_pooled, _ = self._outline
        self.recombiner = Recombiner(services, routes, longest_pooled, lambda: not education.allowance())
        self._lock, self._over, self._born = threading.Lock(), False, 0
        self._best_since_restart = np.inf
        self._restart(survivors[0])
        self._insert(education.breeders[0], 1)

    def run(self) -> Result:
        """On one thread with no time limit, this is repeatable."""
        lead, *others = self._education.breeders
        with ThreadPoolExecutor(len(others) + 1) as pool:
            helpers = [pool.submit(self._search, breeder) for breeder in others]
            self._search(lead)
            for helper in helpers:
                helper.result()
        return self._education.conclude()

    def _search(self, breeder: Breeder) -> None:
        try:
            while count := self._allowance():
                with self._lock:
                    source, count = self._select_parents(breeder, count)
                born = breeder.breed(source, count, self._prices())
                with self._lock:
                    self._insert(breeder, born)
                    self._adjust_penalties(breeder, born)
                if breeder is self._education.breeders[0]:
                    self._recombine()
                    self._restart_if_stuck()
                    with self._lock:
                        self._education.report()
        finally:
            self._over = True

    def _allowance(self) -> int:
        return 0 if self._over else self._education.allowance()

    def _select_parents(self, breeder: Breeder, count: int) -> tuple[int, int]:
        """Where the next brood comes from, and its size. A new population starts with plans made afresh."""
        if self._founders > 0 or not self.population.sizes.any():
            count = min(count, 2)
            self._founders -= count
            return RANDOM, count
        select_parents(self.population, breeder.parents, breeder.stream)
        return CROSSED, min(count, self.population.survivors)

    def _prices(self) -> tuple[float, float]:
        return self._education.penalties[0].value, self._education.penalties[1].value

    def _insert(self, breeder: Breeder, born: int) -> None:
        admit(self.population, breeder.children, 2 * born, *self._prices())
        self.recombiner.gather(breeder.children, 2 * born, self._prices())
        self._born += born
        if (least := self._education.record(breeder, born)) < self._best_since_restart - self._outline.epsilon:
            self._best_since_restart, self._improved = least, self._born

    def _adopt(self, tour: list[int] | None) -> None:
        self._education.adopt(tour)
        with self._lock:
            self._insert(self._education.breeders[0], 1)

    def _adjust_penalties(self, breeder: Breeder, born: int) -> None:
        unrepaired = breeder.children.score[: 2 * born : 2]
        for penalty, excess in zip(self._education.penalties, ("overload", "overtime"), strict=True):
            penalty.observe(born - int(np.count_nonzero(unrepaired[excess])), born)

    def _recombine(self) -> None:
        effort, outline = sum(breeder.effort for breeder in self._education.breeders), self._outline
        if self.recombiner.is_due(effort) and self._allowance():
            with self._lock:
                columns, to_beat = self.recombiner.columns(), self._education.best_cost - 100 * outline.epsilon
            if orders := self.recombiner.solve(columns, to_beat, effort):
                self._adopt(join_orders(orders, outline.services, outline.routes[1]))

    def _restart_if_stuck(self) -> None:
        """A stuck population first meets the best plan of earlier ones, and then makes way for a larger one."""
        survivors, best = self.population.survivors, self._education.best_cost
        patience = self._outline.patience * survivors
        if self._born - self._improved <= patience or not self._allowance():
            return
        if best < self._best_since_restart - self._outline.epsilon:
            self._adopt(None)
            self._best_since_restart, self._improved = self._education.best_cost, self._born - int(patience / 2)
            return
        self._over |= not self._education.may_restart()
        with self._lock:
            self._restart(min(survivors * 3 // 2, self._outline.survivors[1]))

    def _restart(self, survivors: int) -> None:
        self.population = make_population(
            self._outline.services, self._outline.routes[1], survivors, survivors * 3 // 2
        )
        self._founders, self._improved, self._best_since_restart = survivors, self._born, np.inf
