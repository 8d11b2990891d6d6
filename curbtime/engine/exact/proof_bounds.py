"""What a proof has established so far, and its line to the caller."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from curbtime.engine.control import Control

PRECISION = 1e-6  # relative: a plan within this of the bound is optimal
Plan = list[tuple[int, ...]]  # each route's modes


class StoppedError(Exception):
    """The time is up, or the user pressed Stop."""


@dataclass
class ProofBounds:
    """Bounds on the least cost, which is duration plus prices. They are valid at every moment."""

    control: Control
    upper: float = math.inf  # of the best known plan, or more than any plan costs
    lower: float = 0.0
    whole_costs: bool = False
    counts: Counter[str] = field(default_factory=Counter)  # nodes, and how often each part of the method acted
    activity: str = ""  # for progress reports
    on_plan: Callable[[Plan], None] = lambda plan: None
    on_node: Callable[[], None] = lambda: None
    on_pause: Callable[[], None] = lambda: None

    @property
    def cutoff(self) -> float:
        """A bound that reaches this leaves no room for a better plan."""
        margin = PRECISION * max(self.upper, 1.0)
        return self.upper - (max(1 - margin, margin) if self.whole_costs else margin)

    @property
    def closed(self) -> bool:
        return self.lower >= self.cutoff

    @property
    def must_stop(self) -> bool:
        return self.control.fraction(self.counts["nodes"]) >= 1

    def pause(self) -> None:
        """Report progress, and raise StoppedError if the proof must end."""
        self.on_pause()
        if self.must_stop:
            raise StoppedError

    def raise_lower(self, bound: float) -> None:
        self.lower = max(self.lower, min(bound, self.upper))

    def offer(self, plan: Plan, cost: float) -> None:
        """Take a feasible plan."""
        if cost < self.upper - 1e-9:
            self.upper, self.lower = cost, min(self.lower, cost)
            self.counts["plans"] += 1
            self.on_plan(plan)
