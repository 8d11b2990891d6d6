"""Reading the text of options, with the option's name in any complaint."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from curbtime.api.options.fields import Options, flag
from curbtime.errors import InputError
from curbtime.io.values import parse_number

_T = TypeVar("_T")


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"{flag(name)}: {error}",)  # some kinds take more than a message, so it cannot be made anew
        raise


def value_of(options: Options, name: str, parse: Callable[[str], _T]) -> _T | None:
    text = getattr(options, name)
    with blamed_on(name):
        return None if text is None else parse(text)


def values_of(options: Options, name: str, parse: Callable[[str], _T]) -> list[_T]:
    with blamed_on(name):
        return [parse(text) for text in getattr(options, name)]


def amount(text: str) -> float:
    return parse_number(text, low=0, high=1e12)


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


def one_of(*choices: str) -> Callable[[str], Any]:
    def choose(text: str) -> str:
        if text.strip().lower() not in choices:
            raise InputError(f"Choose {_listed(choices)}, not {text!r}.")
        return text.strip().lower()

    return choose


def _listed(choices: Sequence[str]) -> str:
    return " or ".join([", ".join(choices[:-1]), choices[-1]])


def settings(text: str, keys: Sequence[str]) -> dict[str, str]:
    """`name=Small,depot=48.4,15.6`: a comma separates only before the next key."""
    found = {}
    for part in re.split(r"[,;]\s*(?=[A-Za-z_-]+\s*=)", text.strip()):
        key, equals, value = part.partition("=")
        if not equals or key.strip().lower() not in keys:
            raise InputError(f"Cannot read {part!r}. Write KEY=VALUE with the keys {', '.join(keys)}.")
        found[key.strip().lower()] = value.strip()
    return found
