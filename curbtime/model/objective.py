"""What a plan makes least. Whatever differs between objectives is asked of this one value."""

from enum import StrEnum
from typing import Self

from curbtime.errors import InputError


class Objective(StrEnum):
    TOTAL = "total"  # the sum of the routes' durations
    LONGEST = "longest"  # from the first start to the last finish
    COST = "cost"  # money

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read an objective's name. Raises InputError for any other word."""
        try:
            return cls(str(text).strip().lower())
        except ValueError:
            raise InputError(f"There is no objective {text!r}. Choose from {', '.join(cls)}.") from None

    @property
    def label(self) -> str:
        """As a planner chooses it."""
        return {"total": "Least total time", "longest": "Earliest finish", "cost": "Least cost"}[self]

    @property
    def measure(self) -> str:
        """What its value is called."""
        return {"total": "total time", "longest": "time to the last finish", "cost": "cost"}[self]

    @property
    def is_money(self) -> bool:
        """Whether its value is money, and not seconds."""
        return self is Objective.COST

    @property
    def adds_routes(self) -> bool:
        """Whether its value is a sum over routes, and not that of the worst one."""
        return self is not Objective.LONGEST
