"""Units of speed, as headings and cells name them."""

import re

from curbtime.errors import InputError
from curbtime.model.units import KM_PER_MILE
from curbtime.model.wording import quoted, tidy

KMH_PER_UNIT = {"kmh": 1.0, "mph": KM_PER_MILE, "ms": 3.6}
UNIT_NAMES = {"kmh": "km/h", "mph": "mph", "ms": "m/s"}
_WRITTEN = {"kmh": r"km ?/? ?hr?|km?ph|км/ч", "mph": r"mph|mi/h|miles per hour", "ms": r"m/s|mps|ms$"}


def unit_in(text: str) -> str | None:
    """The unit that a heading, title or cell names."""
    plain = tidy(text).lower().replace("_", " ")
    found = [
        unit for unit, written in _WRITTEN.items() if re.search(rf"(?:(?<![a-z])|speed)({written})(?![a-z])", plain)
    ]
    return found[0] if len(found) == 1 else None


def without_unit(text: str) -> str:
    return re.sub("|".join(_WRITTEN.values()), "", tidy(text).lower())


def parse_unit(text: str) -> str:
    if unit := unit_in(text):
        return unit
    raise InputError(f"{quoted(text)} is not a unit of speed. Choose kmh, mph or m/s.")
