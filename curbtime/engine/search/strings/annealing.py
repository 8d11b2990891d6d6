"""One run of annealing, from hot to cold, within a budget that all threads share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.control import Control
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.incumbent import Incumbent
from curbtime.engine.search.strings.penalties import PenaltyManager, Rank
from curbtime.engine.search.strings.snapshot import Snapshot

TRIALS_PER_ITERATION = 100
HOT, WARM, COLD = 0.5, 0.1, 0.01  # temperatures, in the model's units
_UNEVEN_WARMTH = 2.5  # where the hour matters, a move stakes what whole stretches gain or lose by it
_AMPLE_TRIALS = 1000  # per service
_MOST_ALLOWANCE = 0.01  # of the working day at a time: a missed opening hour is far later than its cause
_LEAST_MENDING = 4000  # trials
_KEPT_BY_OFFENDER = 0.7
_LEAST_BATCHES = 40  # in a run, so that the penalties have time to adapt


class Member(NamedTuple):
    rank: Rank
    snapshot: Snapshot


@dataclass
class Budget:
    control: Control
    incumbent: Incumbent | None = None  # none where the plans are only sketches of real ones
    outer: "Budget | None" = None  # which such sketches are paid from
    trials: int = 0

    @property
    def iterations(self) -> int:
        return self.trials // TRIALS_PER_ITERATION

    def spent(self) -> float:
        """The share that is gone, counting the time that the last exact check will take."""
        if (self.incumbent and self.incumbent.reached_target) or (self.outer and self.outer.spent() >= 1):
            return 1.0
        limit_s = self.control.time_limit_s
        reserve = 1.2 * self.incumbent.check_s / limit_s if limit_s and self.incumbent else 0.0
        return min(self.control.fraction(self.iterations) + reserve, 1.0)


class AnnealingRun:
    def __init__(self, chain: Chain, budget: Budget, trials_per_share: float = 0.0) -> None:
        self.chain, self.budget, self.penalties = chain, budget, PenaltyManager(chain)
        self.services = len(chain.setting.problem.services)
        self.trials_per_share = trials_per_share  # of the budget: the pace of the last run

    @property
    def trials_left(self) -> float:
        """Per service, at the pace of the last run."""
        return self.trials_per_share * (1 - self.budget.spent()) / self.services

    def member(self) -> Member:
        """The chain's plan as it stands."""
        return Member(self.penalties.rank(), self.chain.snapshot())

    def heat_for(self, trials_per_service: float, most: float = HOT) -> float:
        """A short run could not make good what a high temperature undoes."""
        return float(np.clip(HOT * np.sqrt(trials_per_service / _AMPLE_TRIALS), 4 * COLD, most))

    def cool(
        self, heat: float, trials_per_service: float = np.inf, share: float = 1.0, focus: Ints | None = None
    ) -> Member:
        """Anneal for so many trials, or for that share of the remaining budget. Returns the best that it saw.

        With a `focus`, moves start on those trucks only, and only their services count.
        """
        chain, budget, penalties, incumbent = self.chain, self.budget, self.penalties, self.budget.incumbent
        services = self.services if focus is None else max(int(chain.state.outcomes["size"][focus].sum()), 1)
        wanted, began, trials, progress = trials_per_service * services, budget.spent(), 0, 0.0
        batch = int(
            np.clip(min(2 * services, wanted / _LEAST_BATCHES), min(10 * services, 200), 1500 * len(chain.workers))
        )
        best, warmth = self.offered(self.member()), _UNEVEN_WARMTH if chain.setting.model.feels_hour else 1.0
        if (incumbent.rank if incumbent else best.rank).violation == 0:  # until then, they climb from run to run
            penalties.soften()
        while progress < 1 and began < 1:
            penalties.adapt(progress)
            temperature = chain.setting.model.unit * heat * (COLD / heat) ** progress * warmth
            chain.anneal(
                batch, temperature, self._offenders(focus) if trials // batch % 2 and batch < services else focus
            )
            trials += batch
            (budget.outer or budget).trials += batch
            if (rank := penalties.rank()) < best.rank or best.snapshot.allowances < chain.allowances:
                best = self.offered(Member(rank, chain.snapshot()))
            spent = budget.spent()
            if incumbent:
                incumbent.report(spent)
                if budget.control.time_limit_s is not None and self.allow_for_hidden_excess():
                    best = self.member()
                    incumbent.replace(*best)
            progress = max(trials / wanted, (spent - began) / (share * (1 - began)))
            self.trials_per_share = trials / max(spent - began, 1e-9)
        return best

    def mend(self, trials_per_service: float, is_stopped: Callable[[], bool], heat: float = COLD) -> Member:
        """Put the rules first, and work on the routes that break them until none does. This is outside the budget."""
        chain, penalties = self.chain, self.penalties
        penalties.harden()
        wanted = max(trials_per_service * chain.state.outcomes["size"][penalties.offenders()].sum(), _LEAST_MENDING)
        for _ in range(_LEAST_BATCHES):
            if len(offenders := penalties.offenders()) and not is_stopped():
                chain.anneal(int(wanted / _LEAST_BATCHES) + 1, heat * chain.setting.model.unit, offenders)
        return self.member()

    def relieve_offenders(self) -> None:
        """Let idle trucks take the ends of the routes that break a rule."""
        chain, offenders = self.chain, self.penalties.offenders()
        tours, kinds = chain.snapshot().tours, chain.setting.model.trucks["type"]
        for truck in offenders.tolist():
            idle = [other for other in np.flatnonzero(kinds == kinds[truck]).tolist() if other not in tours]
            if idle and len(tours[truck]) > 1:
                tours[truck], tours[idle[0]] = np.split(tours[truck], [int(_KEPT_BY_OFFENDER * len(tours[truck]))])
        chain.load(tours)

    def allow_for_hidden_excess(self) -> bool:
        """If the search's own times hid an overrun, bring the limits forward and go back to the best plan."""
        incumbent, setting = self.budget.incumbent, self.chain.setting
        if not incumbent or not any(hidden := incumbent.take_hidden_excess()):
            return False
        setting.bring_limits_forward(
            min(1.5 * hidden[0], _MOST_ALLOWANCE * setting.times.span or np.inf), 1.5 * hidden[1]
        )
        self.chain.restore(incumbent.snapshot)
        return True

    def offered(self, member: Member) -> Member:
        if self.budget.incumbent:
            self.budget.incumbent.offer(*member)
        return member

    def _offenders(self, otherwise: Ints | None) -> Ints | None:
        """A sweep of a city takes many batches, so every other one goes to the routes that break a rule."""
        offenders = self.penalties.offenders()
        return offenders if len(offenders) else otherwise
