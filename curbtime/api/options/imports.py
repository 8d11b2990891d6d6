"""From the typed options to those that each importer takes."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on, one_of, value_of
from curbtime.errors import InputError
from curbtime.io.import_options import (
    LayerOptions,
    ServiceOptions,
    Source,
    SpeedOptions,
    is_layer,
    parse_columns,
    parse_values,
)
from curbtime.io.values import parse_number
from curbtime.model.clock import parse_clock, parse_weekdays


def names_a_file(text: str | None) -> bool:
    return text is not None and (is_layer(Path(text)) or os.path.isfile(text))  # noqa: PTH113  (never raises)


def is_layer_deadline(text: object) -> bool:
    """Whether a deadline is for the rows that meet a condition, and not for streets by name."""
    return isinstance(text, str) and re.search(r".[=<>~]", text.rpartition("@")[0]) is not None


def layer_options(options: JobOptions, *, main: bool) -> LayerOptions:
    """How to read a layer. Only the `main` layer is filtered: the served one, or else the network's own."""
    with blamed_on("value"):
        values = parse_values(options.value)
        _check_roles(role for role, _ in values)
    return LayerOptions(
        where=options.where if main else (),
        layer=options.layer if main else None,
        values=values,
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
        tolerance_m=value_of(options, "tolerance", lambda text: parse_number(text, positive=True, high=250)),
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


def _check_roles(chosen: Iterable[str]) -> None:
    """Refuse an unknown role. Each importer passes over the others' roles, so a misspelt one must be caught here."""
    if not (chosen := list(chosen)):
        return
    from curbtime.io.layers.points import POINT_ROLES
    from curbtime.io.layers.services import SERVICE_ROLES
    from curbtime.io.layers.sites import SITE_ROLES
    from curbtime.io.layers.street_columns import STREET_ROLES
    from curbtime.io.layers.work import STREAM_DEMAND
    from curbtime.io.speed_tables.layout import SPEED_ROLES
    from curbtime.io.traces.read import LOG_ROLES

    roles = sorted({*SERVICE_ROLES, *POINT_ROLES, *SITE_ROLES, *SPEED_ROLES, *STREET_ROLES, *LOG_ROLES})
    if unknown := [role for role in chosen if role not in roles and not role.startswith(STREAM_DEMAND)]:
        raise InputError(f"There is no role {unknown[0]!r}. Choose from {', '.join(roles)} and demand.STREAM.")


def _sources(options: JobOptions) -> Iterator[Source]:
    """The files and frames that the options name, any of which a chosen column may be meant for."""
    for name in ("serve", "points", "depot_file", "unload_file", "refill_file", "speeds"):
        value = getattr(options, name, None)
        for given in value if isinstance(value, tuple) else [value]:
            source = given[0] if isinstance(given, tuple) else given
            if isinstance(source, str):  # a site's file is followed by its minutes and more
                starts = (source[: comma.start()].strip() for comma in re.finditer(",|$", source))
                yield from map(Path, filter(os.path.exists, starts))
            elif hasattr(source, "columns"):
                yield source


def _file_options(options: JobOptions) -> dict[str, Any]:
    with blamed_on("column"):
        columns = parse_columns(options.column)
        _check_roles(columns)
    decimal = value_of(options, "decimal", one_of(".", ","))
    return {
        "columns": columns,
        "sheet": options.sheet,
        "encoding": options.encoding,
        "decimal": decimal,
        "crs": options.crs,
        "others": tuple(_sources(options)) if columns else (),
    }
