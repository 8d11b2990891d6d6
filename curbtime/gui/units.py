"""The window's short names for numbers in the planner's units and words."""

from curbtime.planning.clock import format_clock as clock
from curbtime.planning.clock import format_duration as duration
from curbtime.planning.units import KM_PER_MILE, Units
from curbtime.planning.wording import amount
from curbtime.planning.wording import counted as count

__all__ = ["KM_PER_MILE", "Units", "amount", "clock", "count", "duration", "sentence_case"]


def sentence_case(name: str) -> str:
    """`living_street` as `Living street`."""
    return name[:1].upper() + name[1:].replace("_", " ")
