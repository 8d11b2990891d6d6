"""Numbers as people write them: decimal commas, grouped thousands, typographic signs and other scripts' digits."""

import math
import re

from curbtime.errors import InputError
from curbtime.model.wording import quoted, tidy

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(?P<group>[{other} '])(\d{{2,3}}(?P=group))*\d{{3}})([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d{1,3})?"
    )
    for mark, other in ((".", ","), (",", "."))
}


def readings(text: str) -> dict[str, float]:
    """What the text means with each decimal mark under which it is a finite number."""
    text = tidy(text).removeprefix("'")
    found = {}
    for mark, form in _FORMS.items():
        if len(text) < 64 and form.fullmatch(text):
            value = float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
            if math.isfinite(value):
                found[mark] = value
    return found


def is_ambiguous(text: str) -> bool:
    """Whether the text is like 1,234: about one, or about a thousand."""
    return _EITHER_WAY.fullmatch(tidy(text).removeprefix("'")) is not None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that this number proves its writer uses."""
    found = readings(text)
    return next(iter(found)) if len(found) == 1 else None


def read_number(text: str, mark: str | None = None, high: float = math.inf) -> float:
    """The number in the text. `mark`, or else the largest sensible value, settles a case like 1,234."""
    found = readings(text)
    if not found:
        raise InputError(f"{quoted(text)} is not a number")
    small, large = min(found.values(), key=abs), max(found.values(), key=abs)
    if small == large or abs(large) > high:
        return small
    if mark is not None:
        return found[mark]
    raise InputError(f"{quoted(text)} could be {small:g} or {large:g}")
