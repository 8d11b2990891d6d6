"""A job's lower bound among all its plans, whatever their trucks and U-turns. A proof's bound can be narrower."""

import time

from curbtime.engine.exact.quick_bound import lower_bound
from curbtime.engine.problem import Problem
from curbtime.model.plan import Plan

_WORTH_TIGHTENING_S = 0.2


class QuickBound:
    def __init__(self, problem: Problem) -> None:
        began_s = time.perf_counter()
        self.problem, self._bound_s = problem, lower_bound(problem)
        self._took_s = time.perf_counter() - began_s

    def under(self, plan: Plan, proved_s: float = 0.0) -> float | None:
        """A feasible plan shortens the hours in which top speeds count, so a cheap bound is taken again."""
        if not (plan.feasible and plan.routes):
            return None
        tighter_s = lower_bound(self.problem, plan.objective_s) if self._took_s < _WORTH_TIGHTENING_S else 0.0
        return min(max(self._bound_s, tighter_s, proved_s), plan.objective_s)
