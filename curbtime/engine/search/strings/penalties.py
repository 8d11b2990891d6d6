"""Ranks solutions, and adapts the weights that steer the annealing between batches."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.costs import SCRAP
from curbtime.engine.search.strings.snapshot import Snapshot
from curbtime.engine.search.strings.structures import Records
from curbtime.engine.solution import TOLERANCE

_PENALTIES = ("overtime", "overload", "lateness", "overrange")
_FIRST, _SOFTEST = np.array([2.0, 2.0, 0.5, 2.0]), np.array([0.1, 0.05, 0.05, 0.1])
_RAISE, _LOWER = 1.12, 0.93
_HARDEST = 1e5
_COMPACT_FROM = 100  # services, from which a tidy plan keeps its territories compact
_COMPACTNESS = 0.2
_SCRAP_WEIGHT = 6.0


class Rank(NamedTuple):
    """Less is better, field by field."""

    violation: float
    trucks: int  # 0 unless they count
    cost: float


class PenaltyManager:
    def __init__(self, chain: Chain) -> None:
        self._chain, self._problem = chain, chain.setting.problem
        setting, weights, graph = chain.setting, chain.state.weights, chain.setting.problem.graph
        step = setting.model.unit + setting.work.mean()
        driving = setting.times.travel.durations[graph.function, 0].sum()
        per_distance = 1.0 if graph.length is None else driving / max(graph.length.sum(), 1e-9)
        self._per_unit, self._penalty = np.array([1.0, step, 1.0, per_distance]), _FIRST.copy()
        weights["time_steepness"], weights["load_steepness"], weights["softness"] = 0.1 / step, 0.1, setting.model.unit
        self._set_penalties()

    def rank(self) -> Rank:
        chain, problem = self._chain, self._problem
        used = chain.used
        outcomes, trucks = chain.state.outcomes[used], chain.setting.model.trucks[used]
        duration, mean = outcomes["duration"], max(outcomes["duration"].mean(), 1e-9)
        finishes, first_start = (
            trucks["start"] + outcomes["delay"] + duration,
            chain.setting.model.trucks["start"].min(),
        )
        steering = outcomes["price"].sum() + 4 * problem.balance / mean * ((duration - mean) ** 2).sum()
        steering += self._scrap_weight(mean) * (np.maximum(SCRAP * mean - duration, 0) ** 2).sum()
        cost = problem.objective.combine(_prices(trucks, outcomes), finishes, first_start)
        cost += steering if problem.objective.is_sum else steering / len(used) + 1e-6 * duration.sum()
        return Rank(
            float(_excess(trucks, outcomes).sum(axis=1) @ self._per_unit),
            problem.trucks_counted(len(used)),
            float(cost),
        )

    def route_costs(self, plan: Snapshot) -> Floats:
        """What each route adds to a plan's rank, or inf if it breaks a rule."""
        trucks = self._chain.setting.model.trucks[plan.trucks]
        costs = _prices(trucks, plan.outcomes) + plan.outcomes["price"]
        return np.where(_excess(trucks, plan.outcomes).any(axis=0), np.inf, costs)

    def adapt(self, progress: float) -> None:
        """Penalties rise while their rule is broken and fall while it holds, but not near the end of a run."""
        self._penalty *= np.where(self._excess().any(axis=1), _RAISE, _LOWER if progress < 0.9 else 1.0)
        self._penalty = np.clip(self._penalty, _SOFTEST, _HARDEST)
        self._set_penalties()
        self._shape(progress)

    def harden(self, factor: float = 10.0) -> None:
        """Put the rules before any saving."""
        self._penalty = np.minimum(np.maximum(self._penalty, 1.0) * factor, _HARDEST)
        self._set_penalties()

    def soften(self, most: float = 20.0) -> None:
        self._penalty = np.minimum(self._penalty, most)
        self._set_penalties()

    def _set_penalties(self) -> None:
        for name, penalty in zip(_PENALTIES, self._penalty * self._per_unit, strict=True):
            self._chain.state.weights[name] = penalty

    def _scrap_weight(self, mean_duration: float) -> float:
        return _SCRAP_WEIGHT * self._problem.tidiness / mean_duration if not self._problem.stability else 0.0

    def _shape(self, progress: float) -> None:
        """Aim the smooth terms of the objective at the solution as it now is."""
        chain, problem = self._chain, self._problem
        used, weights, count = chain.used, chain.state.weights, len(problem.services)
        outcomes = chain.state.outcomes[used]
        mean = max(float(outcomes["duration"].mean()), 1e-9)
        weights["mean_duration"], weights["balance"] = mean, 4 * problem.balance / mean
        weights["scrap"] = self._scrap_weight(mean)
        is_mapped = problem.services.position is not None and count >= _COMPACT_FROM and len(used) > 1
        pull = 2 * problem.balance + is_mapped * _COMPACTNESS * problem.tidiness
        scatter = outcomes["spread"].sum() / count
        weights["spread"] = pull * chain.setting.model.unit / scatter if scatter > 1e-9 and not problem.stability else 0
        if not problem.objective.is_sum:
            weights["longest"], weights["softness"] = True, mean * 0.1 * 0.05**progress
            starts = chain.setting.model.trucks["start"][used] + outcomes["delay"]
            weights["last_finish"] = (starts + outcomes["duration"]).max()

    def offenders(self) -> Ints:
        """The trucks that break a rule."""
        return self._chain.used[self._excess().any(axis=0)]

    def _excess(self) -> Floats:
        used = self._chain.used
        return _excess(self._chain.setting.model.trucks[used], self._chain.state.outcomes[used])


def _prices(trucks: Records, outcomes: Records) -> Floats:
    """Each route as the objective prices it."""
    duration = outcomes["duration"]
    prices = trucks["fixed"] + trucks["time_rate"] * duration + trucks["distance_rate"] * outcomes["distance"]
    return np.asarray(prices + trucks["overtime_rate"] * np.maximum(duration - trucks["regular"], 0) + outcomes["fees"])


def _excess(trucks: Records, outcomes: Records) -> Floats:
    """[penalty, route]"""
    longest = np.minimum(trucks["end"] - trucks["start"] - outcomes["delay"], trucks["max_duration"])
    overrange = outcomes["distance"] - trucks["max_distance"]
    excess = np.array([outcomes["duration"] - longest, outcomes["overload"], outcomes["lateness"], overrange])
    return np.where(excess > [[TOLERANCE / 2], [0], [TOLERANCE / 2], [TOLERANCE / 2]], excess, 0.0)
