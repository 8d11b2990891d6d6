"""One run of annealing, from hot to cold, within a budget that all threads share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.control import Control
from curbtime.engine.search.strings.chain import Chain, Snapshot
from curbtime.engine.search.strings.incumbent import Incumbent
from curbtime.engine.search.strings.steering import PenaltyManager, Rank

TRIALS_PER_ITERATION = 100
HOT, WARM, COLD = 0.5, 0.1, 0.01  # temperatures, in the setting's units
_AMPLE_TRIALS = 1000  # per service
_MOST_ALLOWANCE = 0.01  # of the working day at a time: a missed opening hour is far later than its cause
_LONG_ROUTE = 40  # services


class Member(NamedTuple):
    rank: Rank
    snapshot: Snapshot


@dataclass
class Budget:
    control: Control
    incumbent: Incumbent
    trials: int = 0

    @property
    def iterations(self) -> int:
        return self.trials // TRIALS_PER_ITERATION

    def spent(self) -> float:
        """The share that is gone, counting the time that the last exact check will take."""
        if self.incumbent.reached_target:
            return 1.0
        limit_s = self.control.time_limit_s
        reserve = 1.2 * self.incumbent.check_s / limit_s if limit_s else 0.0
        return min(self.control.fraction(self.iterations) + reserve, 1.0)


class AnnealingRun:
    def __init__(self, chain: Chain, budget: Budget) -> None:
        self.chain, self.budget, self.steering = chain, budget, PenaltyManager(chain)
        self.services = len(chain.setting.problem.services)
        self.batch = int(np.clip(2 * self.services, min(10 * self.services, 200), 2000 * len(chain.workers)))
        self._trials_per_share = 0.0

    @property
    def trials_left(self) -> float:
        """Per service, at the pace of the last run."""
        return self._trials_per_share * (1 - self.budget.spent()) / self.services

    def heat_for(self, share: float, most: float) -> float:
        """A short run could not make good what a high temperature undoes."""
        return float(np.clip(HOT * np.sqrt(share * self.trials_left / _AMPLE_TRIALS), 4 * COLD, most))

    def cool(self, heat: float, trials_per_service: float = np.inf, share: float = 1.0) -> Member:
        """Anneal for so many trials, or for that share of the remaining budget. Returns the best that it saw."""
        chain, budget, steering = self.chain, self.budget, self.steering
        began, trials, progress = budget.spent(), 0, 0.0
        best = Member(steering.rank(), chain.snapshot())
        budget.incumbent.offer(chain, best.rank)
        if budget.incumbent.rank.violation == 0:  # until then, penalties keep climbing from run to run
            steering.soften()
        while progress < 1 and began < 1:
            steering.adapt(progress)
            temperature = chain.setting.unit * heat * (COLD / heat) ** progress
            chain.anneal(self.batch, temperature, self._care(), self._focus(trials))
            trials, budget.trials = trials + self.batch, budget.trials + self.batch
            if (rank := steering.rank()) < best.rank or best.snapshot.allowances < chain.allowances:
                best = Member(rank, chain.snapshot())
                budget.incumbent.offer(chain, rank)
            spent = budget.spent()
            budget.incumbent.report(spent)
            if budget.control.time_limit_s is not None and self.allow_for_hidden_delay():
                best = Member(steering.rank(), chain.snapshot())
                budget.incumbent.replace(chain, best.rank)
            progress = max(trials / (trials_per_service * self.services), (spent - began) / (share * (1 - began)))
            self._trials_per_share = trials / max(spent - began, 1e-9)
        return best

    def allow_for_hidden_delay(self) -> bool:
        """If sampled times hid an overrun, bring the limits forward and go back to the best plan."""
        late, setting = self.budget.incumbent.take_hidden_delay(), self.chain.setting
        if late:
            setting.bring_limits_forward(min(1.5 * late, _MOST_ALLOWANCE * setting.times.span or np.inf))
            self.chain.restore(self.budget.incumbent.snapshot)
        return bool(late)

    def _focus(self, trials: int) -> Ints | None:
        """A sweep of a city takes many batches, so every other one goes to the routes that break a rule."""
        if self.batch >= self.services or trials // self.batch % 2:
            return None
        offenders = self.steering.offenders()
        return offenders if len(offenders) else None

    def _care(self) -> float:
        """Timing a long route costs as much as many trials, but only timing sees what the hours are worth."""
        return min(_LONG_ROUTE * len(self.chain.used) / self.services, 1.0) if self.chain.is_rough else 1.0
