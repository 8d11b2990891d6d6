"""The one way in which a planner's number is refused for lying out of range."""

import math

from curbtime.arrays import Floats
from curbtime.errors import InputError


def check_range(value: float, least: float, most: float, what: str, unit: str = "") -> None:
    """Refuse a number, NaN included, that lies outside a range."""
    if not least <= value <= most:
        wanted = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{what} is {value:g}{unit}. It must be {wanted}{unit}.")


def check_positive(value: float, what: str) -> None:
    """Refuse a number that is not above 0. Infinity stands for no limit."""
    if not value > 0:
        raise InputError(f"{what} is {value:g}. It must be above 0.")


def check_column(values: Floats, least: float, most: float, what: str) -> None:
    """Refuse the first of many numbers that lies outside a range."""
    for wrong in values[~((values >= least) & (values <= most))][:1]:
        check_range(wrong, least, most, what)
