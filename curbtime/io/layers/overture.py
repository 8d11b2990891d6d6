"""Overture's road segments, whose nested columns are spread into plain ones that any centreline layer may have."""

import ast
import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from curbtime.errors import InputError
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.wording import quoted

Rules = list[dict[str, Any]]
_TRUCKS = {"vehicle", "motor_vehicle", "truck", "hgv"}
_TO_REACH_WORK = {"at_destination", "to_deliver", "as_customer"}
_IN_METRES_OR_TONNES = {
    "m": 1,
    "cm": 0.01,
    "ft": 0.3048,
    "in": 0.0254,
    "yd": 0.9144,
    "t": 1,
    "kg": 0.001,
    "lb": 0.000453592,
    "st": 0.907185,
    "lt": 1.016047,
}


def flattened(rows: Rows) -> Rows:
    """The rows with plain columns for Overture's nested ones. A rule for part of a line holds for all of it."""
    nested = {heading.lower(): column for column, heading in enumerate(rows.headings)}
    added = []
    for heading, (name, read) in _PLAIN.items():
        column = nested.get(name)
        if column is not None and all(is_blank(text) or text.lstrip()[0] in "[{" for text in rows.texts(column)):
            places, values = rows.parsed(column, partial(_read, read))
            if heading not in nested and (any(values) or (heading == "oneway" and "subtype" in nested)):
                added.append((heading, [values[place] for place in places.tolist()]))
    return rows.with_columns(added) if added else rows


def _read(read: Callable[[Rules], str], text: str) -> str:
    try:
        # A frame that was saved as text holds Python's spelling.
        value = [] if is_blank(text) else ast.literal_eval(text) if re.match(r"[\[ ]*{'", text) else json.loads(text)
        return read(value if isinstance(value, list) else [value])
    except (ValueError, SyntaxError, TypeError, AttributeError, LookupError, RecursionError):
        raise InputError(f"{quoted(text)} is not as Overture writes it. Export the layer again, as GeoJSON") from None


def _for_trucks(rules: Rules) -> list[tuple[str, dict[str, Any]]]:
    """The type and the conditions of each access rule that bears on trucks."""
    found = []
    for rule in rules:
        when = {name: value for name, value in (rule.get("when") or {}).items() if value}
        if not _TRUCKS.isdisjoint(when.pop("mode", _TRUCKS)):
            found.append((rule["access_type"], when))
    return found


def _direction(rules: Rules) -> str:
    denied = {when.get("heading") for kind, when in _for_trucks(rules) if kind == "denied" and "vehicle" not in when}
    forward, backward = "forward" not in denied, "backward" not in denied
    return "both" if forward and backward else "forward" if forward else "backward" if backward else "closed"


def _access(rules: Rules) -> str:
    """OSM's access value for a segment's rules. A ban for some hours is taken to hold all day."""
    access = ""
    for kind, when in _for_trucks(rules):
        if kind == "denied" and not when.keys() & {"heading", "vehicle"}:
            access = "no"
        elif kind != "denied" and not when.keys() & {"heading", "vehicle", "during"}:
            is_local = not _TO_REACH_WORK.isdisjoint(when.get("using", ()))
            access = "destination" if is_local else "private" if when else ""
    return access


def _limit(dimension: str, rules: Rules) -> str:
    limits = [
        size["value"] * _IN_METRES_OR_TONNES[size.get("unit") or "m"]
        for kind, when in _for_trucks(rules)
        for size in when.get("vehicle", ())
        if size["dimension"] == dimension and size["comparison"].startswith("greater") == (kind == "denied")
    ]
    return f"{min(limits):.2f} {'t' if dimension == 'weight' else 'm'}" if limits else ""


def _speed(rules: Rules) -> str:
    speeds = [rule["max_speed"] for rule in rules if rule.get("max_speed")]
    lowest = min(speeds, key=lambda speed: float(speed["value"]), default=None)
    return f"{lowest['value']} {lowest.get('unit') or 'km/h'}" if lowest else ""


def _structure(rules: Rules) -> str:
    flags = {flag for rule in rules for flag in rule.get("values") or ()}
    return " ".join(sorted(flag.removeprefix("is_").replace("_", " ") for flag in flags))


_ACCESS = "access_restrictions"
_PLAIN: dict[str, tuple[str, Callable[[Rules], str]]] = {
    "full_name": ("names", lambda names: str(names[0].get("primary") or "") if names else ""),
    "oneway": (_ACCESS, _direction),
    "access": (_ACCESS, _access),
    **{f"max_{size}": (_ACCESS, partial(_limit, size)) for size in ("height", "width", "weight")},
    "speed_limit": ("speed_limits", _speed),
    "structure": ("road_flags", _structure),
}
