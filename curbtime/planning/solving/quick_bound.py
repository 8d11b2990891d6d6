"""A job's lower bound among all its plans, whatever their trucks and U-turns. A proof's bound can be narrower."""

import time
from dataclasses import replace

from curbtime.engine.exact.pooled import SUPPORT
from curbtime.engine.exact.quick_bound import Bound, quick_bound
from curbtime.engine.problem import Problem
from curbtime.model.plan import Plan

_WORTH_TIGHTENING_S = 0.2


class QuickBound:
    """Starts as the engine's quick bound, and keeps what later solves prove of all plans."""

    def __init__(self, problem: Problem) -> None:
        began_s = time.perf_counter()
        self.problem = problem
        self.value, self.trucks = quick_bound(problem)
        self._took_s = time.perf_counter() - began_s

    @property
    def relaxed(self) -> tuple[str, ...]:
        """The problem's rules that this bound leaves out."""
        return SUPPORT.left_out(self.problem)

    @property
    def so_far(self) -> Bound:
        return Bound(self.value, self.trucks)

    def learn(self, value: float | None, trucks: int | None) -> None:
        self.value, self.trucks = max(self.value, value or 0.0), max(self.trucks, trucks or 0)

    def under(self, plan: Plan, proved: float = 0.0) -> float | None:
        """In the unit of the plan's objective.

        A feasible plan shortens the hours in which top speeds count, so a cheap bound on time is taken again.
        """
        if not (plan.feasible and plan.routes):
            return None
        bound = self.value
        if self._took_s < _WORTH_TIGHTENING_S and not self.problem.objective.is_money:
            bound = max(bound, quick_bound(self.problem, plan.objective_s).objective)
        return min(max(bound, proved), plan.objective_value)


def with_bound(plan: Plan, bound: float | None) -> Plan:
    """The plan with a bound in the unit of its objective."""
    return replace(plan, lower_bound_cost=bound) if plan.objective.is_money else replace(plan, lower_bound_s=bound)
