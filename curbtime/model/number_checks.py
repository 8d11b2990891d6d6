"""The one way in which a planner's number is refused for lying out of range."""

import math

from curbtime.errors import InputError


def check_range(value: float, least: float, most: float, what: str, unit: str = "") -> None:
    """Refuse a number, NaN included, that lies outside a range."""
    if not least <= value <= most:
        wanted = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{what} is {value:g}{unit}. It must be {wanted}{unit}.")
