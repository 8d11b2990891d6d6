"""What a plan is judged by: how one route is priced, and how routes add up."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np


@dataclass(frozen=True)
class Rates:
    """What a route costs. The defaults make that its duration."""

    fixed: float = 0.0  # for going out at all
    time: float = 1.0
    distance: float = 0.0
    overtime: float = 1.0  # in place of `time`, and never less, once the route has lasted `regular`
    regular: float = np.inf

    def price(self, duration: float, distance: float) -> float:
        beyond = max(duration - self.regular, 0.0)
        return self.fixed + self.time * (duration - beyond) + self.overtime * beyond + self.distance * distance


class Objective(StrEnum):
    TOTAL = "total"  # the sum of the routes' durations
    LONGEST = "longest"  # from the fleet's first start to the last finish
    COST = "cost"  # the sum of the routes' money

    @property
    def is_sum(self) -> bool:
        """Whether routes add up. Otherwise only the last to finish counts."""
        return self is not Objective.LONGEST

    @property
    def is_money(self) -> bool:
        """Whether the trucks' rates and the sites' fees count."""
        return self is Objective.COST

    def rates(self, money: Rates) -> Rates:
        """The rates that price a route of a truck that costs this `money`."""
        return money if self.is_money else Rates()

    def combine(self, prices: Iterable[float], finishes: Iterable[float], first_start: float) -> float:
        """A plan's value, from its routes' prices and finishing times."""
        return float(sum(prices) if self.is_sum else max(finishes, default=first_start) - first_start)
