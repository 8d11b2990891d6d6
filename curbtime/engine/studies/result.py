"""What the experiment found. Times are in the problem's unit, and overtime counts at face value."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Floats
from curbtime.engine.problem import Problem
from curbtime.engine.solution import TOLERANCE, Solution
from curbtime.engine.studies.settings import StudySettings

TIMED, CONSTANT, CURRENT = "time_dependent", "constant_speed", "current"


@dataclass(frozen=True)
class Level:
    """Means over the scenarios of one sigma. Gaps are None in a quick study."""

    sigma: float
    time_dependent_gap_pct: float | None
    constant_speed_gap_pct: float | None
    time_dependent_total: float  # the sum of the routes' durations
    constant_speed_total: float
    saved: float
    saved_pct: float
    saved_as_printed: float


@dataclass(frozen=True)
class Risk:
    """When one route ends, driven as printed through the scenarios of one sigma."""

    plan: str
    route: int
    sigma: float
    planned: float
    earliest: float
    p10: float
    median: float
    p90: float
    latest: float
    shift_end: float
    overtime_chance_pct: float


@dataclass(frozen=True, eq=False)
class Driven:
    """One plan, and when its routes end."""

    problem: Problem
    solution: Solution  # timed by the speeds that it was planned with
    on_forecast: Floats  # [route], keeping its order
    in_order: Floats  # [sigma, scenario, route], as is the next
    as_printed: Floats

    def total(self, finishes: Floats) -> Floats:
        departures = [timed.finish - timed.duration for timed in self.solution.routes]
        return np.asarray((finishes - departures).sum(axis=-1))

    @property
    def objective(self) -> Floats:
        """[sigma, scenario]. A route's distance and fees count as they were planned."""
        return np.asarray(np.apply_along_axis(self._value, -1, self.in_order))

    def _value(self, finishes: Floats) -> float:
        objective, fleet, prices = self.problem.objective, self.problem.fleet, []
        for timed, finish in zip(self.solution.routes, finishes, strict=True):
            rates, duration = objective.rates(fleet[timed.route.vehicle].rates), timed.duration + finish - timed.finish
            fees = timed.cost - rates.price(timed.duration, timed.distance)
            prices.append(rates.price(duration, timed.distance) + fees)
        return objective.combine(prices, finishes, min(truck.start for truck in fleet))


@dataclass(frozen=True, eq=False)
class StudyResult:
    settings: StudySettings
    plans: Mapping[str, Driven]
    perfect: Floats | None  # [sigma, scenario]: the objective found with perfect knowledge
    unsearched: int  # perfect-knowledge plans whose budget went on preparing
    unsettled: float  # what the constant-speed plan still gained in the second half of its search
    varies: bool  # whether any speed changes in the shift

    def total_on_forecast(self, kind: str) -> float:
        return float(self.plans[kind].total(self.plans[kind].on_forecast))

    def gaps_pct(self, kind: str) -> Floats:
        """[sigma, scenario]. With perfect knowledge one could also pick either plan, so no gap is negative."""
        assert self.perfect is not None
        best = np.minimum.reduce([self.perfect, self.plans[TIMED].objective, self.plans[CONSTANT].objective])
        return np.asarray(100 * (self.plans[kind].objective - best) / np.maximum(best, TOLERANCE))

    def levels(self) -> list[Level]:
        both = self.plans[TIMED], self.plans[CONSTANT]
        timed, constant = (plan.total(plan.in_order).mean(axis=1) for plan in both)
        timed_printed, constant_printed = (plan.total(plan.as_printed).mean(axis=1) for plan in both)
        gaps = [
            [None] * len(timed) if self.perfect is None else self.gaps_pct(kind).mean(axis=1).tolist()
            for kind in (TIMED, CONSTANT)
        ]
        saved = constant - timed
        figures = timed, constant, saved, 100 * saved / np.maximum(constant, TOLERANCE)
        columns = [column.tolist() for column in (*figures, constant_printed - timed_printed)]
        return [Level(*row) for row in zip(self.settings.sigmas, *gaps, *columns, strict=True)]

    def risks(self, kind: str, numbers: Sequence[int]) -> list[Risk]:
        """By sigma and route. `numbers` has the number of each of the plan's routes."""
        plan, found = self.plans[kind], []
        for sigma, finishes in zip(self.settings.sigmas, plan.as_printed, strict=True):
            for place in np.argsort(numbers).tolist():
                timed = plan.solution.routes[place]
                end = float(plan.problem.fleet[timed.route.vehicle].end)
                earliest, p10, median, p90, latest = np.percentile(finishes[:, place], (0, 10, 50, 90, 100)).tolist()
                chance = 100 * float(np.mean(finishes[:, place] > end + TOLERANCE))
                spread = earliest, p10, median, p90, latest
                found.append(Risk(kind, numbers[place], sigma, timed.finish, *spread, end, chance))
        return found
