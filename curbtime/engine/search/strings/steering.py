"""Ranks solutions, and adapts the weights that steer the annealing between batches."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.solution import TOLERANCE

_PENALTIES = ("overtime", "overload", "lateness")
_RAISE, _LOWER = 1.12, 0.93
_HARDEST = 1e5
_TIDY_FROM = 100  # services, from which territories are kept compact even when nobody asks
_TIDINESS = 0.2


class Rank(NamedTuple):
    """Less is better, field by field."""

    violation: float
    trucks: int  # 0 unless they count
    cost: float


class PenaltyManager:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._problem = chain, chain.setting.problem
        setting, weights = chain.setting, chain.state.weights
        demand = float(setting.model.services["demand"].mean()) or 1.0
        self._per_unit = np.array([1.0, (setting.unit + setting.work.mean()) / demand, 1.0])
        self._penalty = np.array([2.0, 2.0, 0.5])
        weights["time_steepness"] = 0.1 / (setting.unit + setting.work.mean())
        weights["load_steepness"], weights["softness"] = 0.1 / demand, setting.unit
        self._set_penalties()

    def rank(self) -> Rank:
        chain, problem = self._chain, self._problem
        used = chain.used
        outcomes, trucks = chain.state.outcomes[used], chain.setting.model.trucks
        cost = total = outcomes["duration"].sum()
        if problem.objective == "longest":
            cost = (trucks["start"][used] + outcomes["duration"]).max() - trucks["start"].min() + 1e-6 * total
        cost += outcomes["price"].sum() / (len(used) if problem.objective == "longest" else 1)
        if problem.balance:
            unevenness = outcomes["duration"].var() / max(outcomes["duration"].mean(), 1e-9)
            cost += problem.balance * 4 * unevenness * (len(used) if problem.objective == "total" else 1)
        violation = float(self._violations() @ self._per_unit)
        return Rank(violation, len(used) * problem.fewest_trucks, float(cost))

    def adapt(self, progress: float) -> None:
        """Penalties rise while their rule is broken and fall while it holds, but not near the end of a run."""
        broken = self._violations() > 0
        self._penalty *= np.where(broken, _RAISE, _LOWER if progress < 0.9 else 1.0)
        self._penalty = np.clip(self._penalty, [0.1, 0.05, 0.05], _HARDEST)
        self._set_penalties()
        self._shape(progress)

    def harden(self) -> None:
        """Put the rules before any saving."""
        self._penalty = np.minimum(np.maximum(self._penalty, 1.0) * 10, _HARDEST)
        self._set_penalties()

    def soften(self) -> None:
        self._penalty = np.minimum(self._penalty, 20.0)
        self._set_penalties()

    def _set_penalties(self) -> None:
        for name, penalty in zip(_PENALTIES, self._penalty * self._per_unit, strict=True):
            self._chain.state.weights[name] = penalty

    def _shape(self, progress: float) -> None:
        """Aim the smooth terms of the objective at the solution as it now is."""
        chain, problem = self._chain, self._problem
        used, weights, count = chain.used, chain.state.weights, len(problem.services)
        outcomes = chain.state.outcomes[used]
        mean = max(float(outcomes["duration"].mean()), 1e-9)
        weights["mean_duration"], weights["balance"] = mean, 4 * problem.balance / mean
        tidy = problem.services.position is not None and count >= _TIDY_FROM and len(used) > 1
        pull = 2 * problem.balance + _TIDINESS * tidy
        scatter = outcomes["spread"].sum() / count
        weights["spread"] = pull * chain.setting.unit / scatter if scatter > 1e-9 else 0.0
        if problem.sites and count >= _TIDY_FROM:
            weights["topping_up"] = chain.setting.model.trip_time * max(1 - 1.5 * progress, 0.0)
        if problem.objective == "longest":
            weights["longest"], weights["softness"] = True, mean * 0.1 * 0.05**progress
            weights["last_finish"] = (chain.setting.model.trucks["start"][used] + outcomes["duration"]).max()

    def offenders(self) -> Ints:
        """The trucks that break a rule."""
        return self._chain.used[self._excess().any(axis=0)]

    def _violations(self) -> Floats:
        totals: Floats = self._excess().sum(axis=1)
        return totals

    def _excess(self) -> Floats:
        """[penalty, working truck]"""
        used = self._chain.used
        outcomes, trucks = self._chain.state.outcomes[used], self._chain.setting.model.trucks[used]
        overtime = trucks["start"] + outcomes["duration"] - trucks["end"]
        excess = np.array([overtime, outcomes["overload"], outcomes["lateness"]])
        return np.where(excess > TOLERANCE / 2, excess, 0.0)
