"""From the typed options to those that each importer takes."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on, one_of, value_of
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, SpeedOptions, is_layer, parse_columns
from curbtime.io.values import parse_number, parse_weekdays
from curbtime.model.clock import parse_clock


def names_a_file(text: str | None) -> bool:
    return text is not None and (is_layer(Path(text)) or os.path.isfile(text))  # noqa: PTH113  (never raises)


def is_layer_deadline(text: str) -> bool:
    """Whether a deadline is for the rows that meet a condition, and not for streets by name."""
    return re.search(r".[=<>~]", text.rpartition("@")[0]) is not None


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


def chosen_columns(choices: Iterable[str]) -> dict[str, str]:
    """Each importer passes over the others' roles, so a misspelt one must be caught here."""
    if not (columns := parse_columns(choices)):
        return {}
    from curbtime.io.layers.centrelines import STREET_ROLES
    from curbtime.io.layers.read import LAYER_ROLES
    from curbtime.io.layers.sites import SITE_ROLES
    from curbtime.io.speed_tables.layout import SPEED_ROLES

    roles = sorted({*LAYER_ROLES, *SITE_ROLES, *SPEED_ROLES, *STREET_ROLES})
    if unknown := [role for role in columns if role not in roles]:
        raise InputError(f"There is no role {unknown[0]!r}. Write ROLE=HEADING with one of {', '.join(roles)}.")
    return columns


def _file_options(options: JobOptions) -> dict[str, Any]:
    with blamed_on("column"):
        columns = chosen_columns(options.column)
    decimal = value_of(options, "decimal", one_of(".", ","))
    return {
        "columns": columns,
        "sheet": options.sheet,
        "encoding": options.encoding,
        "decimal": decimal,
        "crs": options.crs,
    }
