"""The hybrid genetic search: select, cross, improve, repair, insert, adjust the penalties, and restart when stuck."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.drive import drive
from curbtime.engine.problem import Problem
from curbtime.engine.search.short_routes.breeder import BROOD, Breeder
from curbtime.engine.search.short_routes.incumbent import Incumbent, join_orders, tour_of
from curbtime.engine.search.short_routes.offspring import CROSSED, RANDOM
from curbtime.engine.search.short_routes.penalties import first_penalties
from curbtime.engine.search.short_routes.population import admit, make_population, select_parents
from curbtime.engine.search.short_routes.prepare import prepare
from curbtime.engine.search.short_routes.recombine import Recombiner
from curbtime.engine.search.short_routes.settings import Settings
from curbtime.engine.solution import Route

_REPORT_S = 0.2
_SOLUTION_S = 1.0
_STRICT = 1e3  # times the penalties: a plan then keeps the limits if it easily can


def evolve(problem: Problem, control: Control, initial: Sequence[Route] = ()) -> Result:
    """Search a classic problem, from `initial` if given, which may miss services.

    With no limit in `control` it ends when it would first restart. On one thread with no time limit it is repeatable.
    """
    if not len(problem.services):
        return Result(drive(problem, ()), 0.0, 0.0, 0.0, 0)
    return Evolution(problem, control, Settings()).run(initial)


class Evolution:
    """One population, which every thread breeds from. Breeding runs in parallel, and the rest under one lock."""

    def __init__(self, problem: Problem, control: Control, settings: Settings) -> None:
        self.control, self.settings = control, settings
        began = control.elapsed_s
        control.report(Progress("preparing", began, control.fraction(0)))
        self.tables = prepare(problem, settings, control.threads, control.cancel)
        self.penalties = first_penalties(self.tables, settings.feasible_share)
        self.breeders = [Breeder(self.tables, settings, control.seed, k) for k in range(max(control.threads, 1))]
        self.recombiner = Recombiner(self.tables, lambda: not self._allowance())
        self.best = Incumbent(problem, self.tables)
        self.iterations = 0
        self._lock, self._over = threading.Lock(), False
        self._reported = self._shown = -np.inf
        self._best_since_restart = np.inf
        self._restart(settings.survivors)
        self.began_s = control.elapsed_s
        self._prepare_s = self.began_s - began

    def run(self, initial: Sequence[Route] = ()) -> Result:
        tour = tour_of(self.best.problem, self.tables, initial)
        self.best.consider_tour(np.array(tour, np.int64), self.control.elapsed_s)
        self._adopt(self.breeders[0], tour)  # a first plan, whatever the budget
        with ThreadPoolExecutor(len(self.breeders)) as pool:
            helpers = [pool.submit(self._search, breeder) for breeder in self.breeders[1:]]
            self._search(self.breeders[0])
            for helper in helpers:
                helper.result()
        solution, search_s = self.best.solution(), self.control.elapsed_s - self.began_s
        return Result(solution, self._prepare_s, search_s, self.best.found_s - self.began_s, self.iterations)

    def _search(self, breeder: Breeder) -> None:
        try:
            while count := self._allowance():
                with self._lock:
                    source, count = self._select_parents(breeder, count)
                born = breeder.breed(source, count, self._prices())
                with self._lock:
                    self._insert(breeder, born)
                    self._adjust_penalties(breeder, born)
                if breeder is self.breeders[0]:
                    self._recombine(breeder)
                    self._restart_if_stuck(breeder)
                    self._report()
        finally:
            self._over = True

    def _allowance(self) -> int:
        """How many more offspring a thread may start."""
        control = self.control
        if self._over or control.fraction(self.iterations) >= 1:
            return 0
        if self.best.feasible and control.reached(self.best.duration):
            return 0
        return BROOD if control.iterations is None else max(min(BROOD, control.iterations - self.iterations), 0)

    def _select_parents(self, breeder: Breeder, count: int) -> tuple[int, int]:
        """Where the next brood comes from, and its size. A new population starts with random plans."""
        if self._founders > 0 or not self.population.sizes.any():
            count = min(count, 2)
            self._founders -= count
            return RANDOM, count
        select_parents(self.population, breeder.brood.parents, breeder.work.stream)
        return CROSSED, min(count, self.population.survivors)

    def _prices(self, factor: float = 1.0) -> tuple[float, float]:
        return factor * self.penalties[0].value, factor * self.penalties[1].value

    def _insert(self, breeder: Breeder, born: int) -> None:
        children = breeder.brood.children
        admit(self.population, children, 2 * born, *self._prices())
        self.recombiner.gather(children, 2 * born, self._prices())
        self.iterations += born
        least = self.best.consider(children, 2 * born, self.control.elapsed_s)
        if least < self._best_since_restart - self.tables.epsilon:
            self._best_since_restart, self._improved = least, self.iterations

    def _adopt(self, breeder: Breeder, tour: list[int]) -> None:
        breeder.adopt(tour, self._prices(_STRICT))
        with self._lock:
            self._insert(breeder, 1)

    def _adjust_penalties(self, breeder: Breeder, born: int) -> None:
        unrepaired = breeder.brood.children.score[: 2 * born : 2]
        for penalty, excess in zip(self.penalties, ("overload", "overtime"), strict=True):
            penalty.observe(born - int(np.count_nonzero(unrepaired[excess])), born)

    def _recombine(self, breeder: Breeder) -> None:
        effort = sum(one.effort for one in self.breeders)
        if self.settings.recombine and self.recombiner.is_due(effort) and self._allowance():
            with self._lock:
                columns, to_beat = self.recombiner.columns(), self.best.duration if self.best.feasible else np.inf
            if orders := self.recombiner.solve(columns, to_beat, effort):
                self._adopt(breeder, join_orders(self.tables, orders))

    def _restart_if_stuck(self, breeder: Breeder) -> None:
        """A stuck population first meets the best plan of earlier ones, and then makes way for a larger one."""
        survivors = self.population.survivors
        patience = self.settings.patience * survivors * len(self.tables.nearest)
        if self.iterations - self._improved <= patience or not self._allowance():
            return
        if self.best.feasible and self.best.duration < self._best_since_restart - self.tables.epsilon:
            self._adopt(breeder, self.best.tour.tolist())
            self._best_since_restart, self._improved = self.best.duration, self.iterations - int(patience / 2)
            return
        self._over |= self.control.time_limit_s is None and self.control.iterations is None
        with self._lock:
            self._restart(min(survivors * 3 // 2, self.settings.most_survivors))

    def _restart(self, survivors: int) -> None:
        self.population = make_population(self.tables, survivors, survivors * 3 // 2)
        self._founders, self._improved, self._best_since_restart = survivors, self.iterations, np.inf

    def _report(self) -> None:
        control, best, now = self.control, self.best, self.control.elapsed_s
        if control.on_progress is None or now < self._reported + _REPORT_S:
            return
        self._reported, solution = now, None
        with self._lock:
            if best.found_s > self._shown and now > self._shown + _SOLUTION_S:
                self._shown, solution = now, best.solution()
            report = Progress(
                "searching", now, control.fraction(self.iterations), best.duration, best.feasible, solution
            )
        control.report(report)
