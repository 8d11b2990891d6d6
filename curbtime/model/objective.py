"""What a plan makes least. Whatever differs between objectives is asked of this one value."""

from enum import StrEnum
from typing import NamedTuple, Self

from curbtime.errors import InputError


class _Traits(NamedTuple):
    label: str
    measure: str
    is_money: bool
    adds_routes: bool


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
        return _TRAITS[self].label

    @property
    def measure(self) -> str:
        """What its value is called."""
        return _TRAITS[self].measure

    @property
    def is_money(self) -> bool:
        """Whether its value is money, and not seconds."""
        return _TRAITS[self].is_money

    @property
    def adds_routes(self) -> bool:
        """Whether its value is a sum over routes, and not that of the worst one."""
        return _TRAITS[self].adds_routes


# An objective with no row here fails at once, and does not pass for another.
_TRAITS = {
    Objective.TOTAL: _Traits("Least total time", "total time", is_money=False, adds_routes=True),
    Objective.LONGEST: _Traits("Earliest finish", "time to the last finish", is_money=False, adds_routes=False),
    Objective.COST: _Traits("Least cost", "cost", is_money=True, adds_routes=True),
}
