"""Education by the paper's local search, for short routes on exact tables of travel times."""

import math
from collections.abc import Sequence

import numpy as np

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.problem import Feature, Problem
from curbtime.engine.search.evolve import Breeder as AnyBreeder
from curbtime.engine.search.evolve import Outline
from curbtime.engine.search.penalties import RANGE, Penalty
from curbtime.engine.search.short_routes.breeder import BROOD, Breeder
from curbtime.engine.search.short_routes.incumbent import Incumbent, tour_of
from curbtime.engine.search.short_routes.prepare import prepare
from curbtime.engine.search.short_routes.settings import SearchSettings
from curbtime.engine.search.short_routes.tables import Tables
from curbtime.engine.solution import Route

SUPPORTS = frozenset[Feature]()
_REPORT_S = 0.2
_SOLUTION_S = 1.0
_STRICT = 1e3  # times the penalties: a plan then keeps the limits if it easily can
_LONGEST_POOLED = 48
_DEFAULTS = SearchSettings()


class LocalSearch:
    """An iteration is one child. With no limit in `control`, the search ends when it would first restart."""

    def __init__(self, problem: Problem, control: Control, settings: SearchSettings = _DEFAULTS) -> None:
        self._control, began = control, control.elapsed_s
        control.report(Progress("preparing", began, control.fraction(0)))
        self.tables = tables = prepare(problem, settings, control.threads, control.cancel)
        self.penalties = first_penalties(tables, settings.feasible_share)
        self.breeders = [Breeder(tables, settings, control.seed, k) for k in range(max(control.threads, 1))]
        self.best, self.iterations = Incumbent(problem, tables), 0
        services = len(problem.services)
        self._outline = Outline(
            services,
            routes=(math.ceil(tables.demand.sum() / tables.capacity), tables.trucks),
            survivors=(settings.survivors, settings.most_survivors),
            patience=settings.patience * services,
            longest_pooled=_LONGEST_POOLED * settings.recombine,
            epsilon=tables.epsilon,
        )
        self._reported = self._shown = -np.inf
        self._began_s = control.elapsed_s
        self._prepare_s = self._began_s - began

    @property
    def best_cost(self) -> float:
        return self.best.duration if self.best.feasible else np.inf

    def begin(self, initial: Sequence[Route]) -> Outline:
        tour = tour_of(self.best.problem, self.tables, initial)
        self.best.consider_tour(np.array(tour, np.int64), self._control.elapsed_s)
        self.adopt(tour)
        return self._outline

    def adopt(self, tour: list[int] | None) -> None:
        prices = _STRICT * self.penalties[0].value, _STRICT * self.penalties[1].value
        self.breeders[0].adopt(self.best.tour.tolist() if tour is None else tour, prices)

    def allowance(self) -> int:
        control = self._control
        if control.fraction(self.iterations) >= 1 or (self.best.feasible and control.reached(self.best.duration)):
            return 0
        return BROOD if control.iterations is None else max(min(BROOD, control.iterations - self.iterations), 0)

    def record(self, breeder: AnyBreeder, born: int) -> float:
        self.iterations += born
        return self.best.consider(breeder.children, 2 * born, self._control.elapsed_s)

    def report(self) -> None:
        control, best, now = self._control, self.best, self._control.elapsed_s
        if control.on_progress is None or now < self._reported + _REPORT_S:
            return
        self._reported, solution = now, None
        if best.found_s > self._shown and now > self._shown + _SOLUTION_S:
            self._shown, solution = now, best.solution()
        control.report(
            Progress("searching", now, control.fraction(self.iterations), best.duration, best.feasible, solution)
        )

    def may_restart(self) -> bool:
        return self._control.time_limit_s is not None or self._control.iterations is not None

    def conclude(self) -> Result:
        solution, search_s = self.best.solution(), self._control.elapsed_s - self._began_s
        return Result(solution, self._prepare_s, search_s, self.best.found_s - self._began_s, self.iterations)


def first_penalties(tables: Tables, target: float) -> tuple[Penalty, Penalty]:
    """For load and for time. At first, one service too many costs about a trip to the far end of the area."""
    farthest = max(float(tables.gap[tables.gap < tables.timetable.never].max()), 1e6 * tables.epsilon)
    per_load = farthest / (float(tables.demand.max()) or 1.0)
    return Penalty(per_load, per_load / RANGE, target), Penalty(2.0, 0.5, target)
