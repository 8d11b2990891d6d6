"""The hybrid genetic search: select, cross, improve, repair, insert, adjust the penalties, and restart when stuck."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.drive import drive
from curbtime.engine.genetic.breeder import BROOD, Breeder
from curbtime.engine.genetic.incumbent import Incumbent, tour_of
from curbtime.engine.genetic.offspring import CROSSED, RANDOM
from curbtime.engine.genetic.penalties import first_penalties
from curbtime.engine.genetic.population import admit, make_population, select_parents
from curbtime.engine.genetic.prepare import prepare
from curbtime.engine.genetic.settings import Settings
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route

_REPORT_S = 0.2
_SOLUTION_S = 1.0


def evolve(problem: Problem, control: Control, initial: Sequence[Route] = ()) -> Result:
    """Search a classic problem, from `initial` if given, which may miss services.

    With no limit in `control` it ends when it would first restart. On one thread with no time limit it is repeatable.
    """
    if not len(problem.services):
        return Result(drive(problem, ()), 0.0, 0.0, 0.0, 0)
    return Evolution(problem, control, Settings()).run(initial)


class Evolution:
    """One population, which every thread breeds from."""

    def __init__(self, problem: Problem, control: Control, settings: Settings) -> None:
        self.control, self.settings = control, settings
        began = control.elapsed_s
        control.report(Progress("preparing", began, control.fraction(0)))
        self.tables = prepare(problem, settings, control.threads, control.cancel)
        self.population = make_population(self.tables, settings.survivors, settings.generation)
        self.penalties = first_penalties(self.tables, settings.feasible_share)
        self.breeders = [Breeder(self.tables, settings, control.seed, k) for k in range(max(control.threads, 1))]
        self.best = Incumbent(problem, self.tables)
        self.iterations = self._restarted = self._improved = 0
        self._best_since_restart = np.inf
        self._lock, self._over = threading.Lock(), False
        self._began = control.elapsed_s
        self._prepare_s = self._began - began
        self._reported = self._shown = -np.inf

    def run(self, initial: Sequence[Route] = ()) -> Result:
        self._found(initial)
        with ThreadPoolExecutor(len(self.breeders)) as pool:
            helpers = [pool.submit(self._search, breeder) for breeder in self.breeders[1:]]
            self._search(self.breeders[0])
            for helper in helpers:
                helper.result()
        solution, search_s = self.best.solution(), self.control.elapsed_s - self._began
        return Result(solution, self._prepare_s, search_s, self.best.found_s - self._began, self.iterations)

    def _found(self, initial: Sequence[Route]) -> None:
        """Make a first plan whatever the budget, with penalties so high that it keeps the limits if it easily can."""
        breeder, tour = self.breeders[0], tour_of(self.best.problem, self.tables, initial)
        self.best.consider_tour(np.array(tour, np.int64), self.control.elapsed_s)
        breeder.adopt(tour, self._prices(1e3))
        self._insert(breeder, 1)

    def _search(self, breeder: Breeder) -> None:
        try:
            while count := self._allowance():
                with self._lock:
                    founding = (
                        self.iterations - self._restarted < self.settings.founders or not self.population.sizes.any()
                    )
                    if not founding:
                        select_parents(self.population, breeder.brood.parents, breeder.work.stream)
                born = breeder.breed(RANDOM if founding else CROSSED, count, self._prices())
                with self._lock:
                    self._insert(breeder, born)
                    self._adjust_penalties(breeder, born)
                    self._restart_if_stuck()
                if breeder is self.breeders[0]:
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

    def _prices(self, factor: float = 1.0) -> tuple[float, float]:
        return factor * self.penalties[0].value, factor * self.penalties[1].value

    def _insert(self, breeder: Breeder, born: int) -> None:
        children = breeder.brood.children
        admit(self.population, children, 2 * born, *self._prices())
        self.iterations += born
        least = self.best.consider(children, 2 * born, self.control.elapsed_s)
        if least < self._best_since_restart - self.tables.epsilon:
            self._best_since_restart, self._improved = least, self.iterations

    def _adjust_penalties(self, breeder: Breeder, born: int) -> None:
        unrepaired = breeder.brood.children.score[: 2 * born : 2]
        for penalty, excess in zip(self.penalties, ("overload", "overtime"), strict=True):
            penalty.observe(born - int(np.count_nonzero(unrepaired[excess])), born)

    def _restart_if_stuck(self) -> None:
        if self.iterations - self._improved > self.settings.patience * len(self.tables.nearest):
            self._over |= self.control.time_limit_s is None and self.control.iterations is None
            self.population.sizes[:] = 0
            self._restarted = self._improved = self.iterations
            self._best_since_restart = np.inf

    def _report(self) -> None:
        now = self.control.elapsed_s
        if self.control.on_progress is None or now < self._reported + _REPORT_S:
            return
        self._reported, solution = now, None
        with self._lock:
            if self.best.found_s > self._shown and now > self._shown + _SOLUTION_S:
                self._shown, solution = now, self.best.solution()
            duration, feasible = self.best.duration, self.best.feasible
        self.control.report(
            Progress("searching", now, self.control.fraction(self.iterations), duration, feasible, solution)
        )
