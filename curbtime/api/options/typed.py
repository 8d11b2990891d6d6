"""Reading the text of options, with the option's name in any complaint."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from curbtime.api.options.fields import Options, flag
from curbtime.errors import InputError
from curbtime.io.values import parse_number
from curbtime.workflows.context import naming

_T = TypeVar("_T")
NEXT_KEY = r"[,;]\s*(?=[^\W\d][\w .-]*=)"


def blamed_on(name: str) -> AbstractContextManager[None]:
    return naming(flag(name))


def value_of(options: Options, name: str, parse: Callable[[Any], _T]) -> _T | None:
    text = getattr(options, name)
    with blamed_on(name):
        return None if text is None else parse(text)


def values_of(options: Options, name: str, parse: Callable[[Any], _T]) -> list[_T]:
    with blamed_on(name):
        return [parse(text) for text in getattr(options, name)]


def amount(text: str) -> float:
    return parse_number(text, low=0, high=1e12)


def share(text: str) -> float:
    return parse_number(text, low=0, high=1)


def yes_or_no(text: str) -> bool:
    return text.lower() == "true" or (text.lower() != "false" and one_of("yes", "no")(text) == "yes")


def capacity(text: str) -> float:
    return math.inf if text.strip().lower() in ("inf", "unlimited") else parse_number(text, positive=True)


def count(text: str, low: int = 1, high: int = 10_000) -> int:
    number = parse_number(text, low=low, high=high)
    if not number.is_integer():
        raise InputError(f"Give a whole number, not {text!r}.")
    return int(number)


def time_limit_s(text: str) -> float:
    return parse_number(text.removesuffix("s"), low=0, high=1e9)


def iterations(text: str) -> int:
    return count(text, 0, 10**12)


def seed(text: str) -> int:
    return count(text, 0, 2**32 - 1)


def threads(text: str) -> int:
    return count(text, 1, 1024)


def paper(text: str) -> str:
    return "A4" if one_of("a4", "letter")(text) == "a4" else "letter"


def export_formats(text: str) -> tuple[str, ...]:
    """The further formats in a text such as `gpx,pdf` or `all`."""
    from curbtime.io.exports import EXPORT_FORMATS

    chosen = [one_of(*EXPORT_FORMATS, "all")(name) for name in re.findall(r"[^,;\s]+", text)]
    return EXPORT_FORMATS if "all" in chosen else tuple(chosen)


def one_of(*choices: str) -> Callable[[str], Any]:
    def choose(text: str) -> str:
        if text.strip().lower() not in choices:
            raise InputError(f"Choose {_listed(choices)}, not {text!r}.")
        return text.strip().lower()

    return choose


def _listed(choices: Sequence[str]) -> str:
    return " or ".join([", ".join(choices[:-1]), choices[-1]])


def settings(text: str, keys: Sequence[str] | None = None) -> dict[str, str]:
    """`name=Small,depot=48.4,15.6`: a comma separates only before the next key.

    A key such as `capacity.STREAM` stands for any word after its dot. With no `keys`, each is a name of the planner's.
    """
    found = {}
    for part in re.split(NEXT_KEY, text.strip()):
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if keys is not None:
            head, dot, own = key.partition(".")
            head = head.lower().replace("-", "_")
            key = f"{head}.{own}" if f"{head}.STREAM" in keys and own else f"{head}{dot}{own.lower()}"
        if not (equals and key and (keys is None or key in keys or (own and f"{head}.STREAM" in keys))):
            form = "NAME=VALUE" if keys is None else f"KEY=VALUE with the keys {', '.join(keys)}"
            raise InputError(f"Cannot read {part!r}. Write {form}.")
        if key in found:
            raise InputError(f"{key} is given twice in {text!r}.")
        found[key] = value
    return found
