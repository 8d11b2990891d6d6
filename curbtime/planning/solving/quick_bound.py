"""A job's lower bound among all its plans, whatever their trucks and U-turns. A proof's bound can be narrower."""

import math
import time
from dataclasses import replace

import numpy as np

from curbtime.engine.exact.quick_bound import lower_bound
from curbtime.engine.objective import Objective
from curbtime.engine.problem import Feature, Problem
from curbtime.engine.travel.arrival import concatenate, constant, least_durations
from curbtime.model.plan import Plan

_WORTH_TIGHTENING_S = 0.2
_LEFT_OUT = (
    *(Feature.DEADLINES, Feature.RELEASES, Feature.SITE_HOURS, Feature.LOAD_VECTOR),
    *(Feature.MAX_DISTANCE, Feature.LINK_LIMITS, Feature.SERVICE_LIMITS, Feature.SERVING_SPEEDS),
)


class QuickBound:
    def __init__(self, problem: Problem) -> None:
        began_s = time.perf_counter()
        self.problem, self._plain = problem, _plain(problem)
        least_s = lower_bound(self._plain)
        self.value = _least_money(problem, least_s) if problem.objective.is_money else least_s
        self._took_s = time.perf_counter() - began_s

    @property
    def relaxed(self) -> tuple[str, ...]:
        """The problem's rules that this bound leaves out."""
        return tuple(feature.value for feature in _LEFT_OUT if feature in self.problem.features)

    def under(self, plan: Plan, proved: float = 0.0) -> float | None:
        """In the unit of the plan's objective.

        A feasible plan shortens the hours in which top speeds count, so a cheap bound on time is taken again.
        """
        if not (plan.feasible and plan.routes):
            return None
        bound, fixed_starts = self.value, all(truck.latest_start <= truck.start for truck in self.problem.fleet)
        if self._took_s < _WORTH_TIGHTENING_S and fixed_starts and not self.problem.objective.is_money:
            bound = max(bound, lower_bound(self._plain, plan.objective_s))
        return min(max(bound, proved), plan.objective_value)


def with_bound(plan: Plan, bound: float | None) -> Plan:
    """The plan with a bound in the unit of its objective."""
    return replace(plan, lower_bound_cost=bound) if plan.objective.is_money else replace(plan, lower_bound_s=bound)


def _plain(problem: Problem) -> Problem:
    """A relaxation in time alone, with one part of the load, one serving speed and breaks only for fixed starts."""
    services, functions = problem.services, problem.functions
    if speeds := [truck.serving for truck in problem.fleet if truck.serving is not None]:
        least_s = least_durations(functions)[[services.function, *speeds]].min(axis=0)
        services = replace(services, function=len(functions.first) - 1 + np.arange(len(least_s)))
        functions = concatenate([functions, constant(least_s)])
    fleet = tuple(
        replace(
            truck,
            capacity=float(problem.vector(truck.capacity)[0]),
            initial_load=float(problem.vector(truck.initial_load)[0]),
            ends_empty=bool(problem.vector(truck.ends_empty)[0]),
            breaks=truck.breaks if truck.latest_start <= truck.start else (),
            serving=None,
        )
        for truck in problem.fleet
    )
    return replace(
        problem,
        functions=functions,
        services=replace(services, demand=np.ascontiguousarray(services.loads[:, 0])),
        fleet=fleet,
        sites=tuple(replace(site, empties=True, fee=0.0) for site in problem.sites),
        objective=Objective.TOTAL if problem.objective.is_money else problem.objective,
    )


def _least_money(problem: Problem, least_s: float) -> float:
    """The least time and the served length at the cheapest rates, with the trucks that so much time takes."""
    fleet, services = problem.fleet, problem.services
    longest_s = max(min(truck.end - truck.start, truck.max_duration) for truck in fleet)
    trucks = math.ceil(least_s / max(longest_s, 1.0) - 1e-9)
    length = 0.0 if services.length is None else float(services.length[services.first_mode[:-1]].sum())
    fixed, per_s, per_m = np.min(
        [(truck.rates.fixed, truck.rates.time, truck.rates.distance) for truck in fleet], axis=0
    )
    return float(fixed * trucks + per_s * least_s + per_m * length)
