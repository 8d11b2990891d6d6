"""Reading the text of options, with the option's name in any complaint."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, SpeedOptions, parse_columns
from curbtime.io.options.job import JobOptions, Options, flag
from curbtime.io.values import parse_number, parse_weekdays
from curbtime.planning.clock import parse_clock

_T = TypeVar("_T")


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{flag(name)}: {error}") from error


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


def is_layer_deadline(text: str) -> bool:
    return "=" in text.rpartition("@")[0]


def layer_options(options: JobOptions, *, main: bool) -> LayerOptions:
    """Only the `main` layer is filtered: the served one, or else the network's own."""
    return LayerOptions(
        where=options.where if main else (),
        layer=options.layer if main else None,
        unit=value_of(options, "speed_unit", one_of("kmh", "mph", "ms")),
        **_file_options(options),
    )


def service_options(options: JobOptions) -> ServiceOptions:
    return ServiceOptions(
        demand_column=options.demand_column,
        stops_column=options.stops_column,
        id_column=options.id_column,
        territory_column=options.territory_column,
        demand_factor=value_of(options, "demand_factor", lambda text: parse_number(text, positive=True, high=1e12)),
        whole_totals=options.whole_totals,
        deadlines=tuple(filter(is_layer_deadline, options.deadline)),
        tolerance_m=value_of(options, "tolerance", lambda text: parse_number(text, positive=True, high=1000)),
    )


def speed_options(options: JobOptions) -> SpeedOptions:
    return SpeedOptions(
        unit=value_of(options, "speed_unit", one_of("kmh", "mph", "ms")),
        weekdays=value_of(options, "weekday", parse_weekdays),
        hour=value_of(options, "speed_hour", lambda text: int(parse_clock(text) // 3600 % 24)),
        timezone=options.timezone,
        day_first=None if options.day_first == options.month_first else options.day_first,
        both_directions=options.both_directions,
        **_file_options(options),
    )


def _file_options(options: JobOptions) -> dict[str, Any]:
    with blamed_on("column"):
        columns = parse_columns(options.column)
    decimal = value_of(options, "decimal", one_of(".", ","))
    return {
        "columns": columns,
        "sheet": options.sheet,
        "encoding": options.encoding,
        "decimal": decimal,
        "crs": options.crs,
    }
