"""Recognising a speed table: which columns say where, when and how fast."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from curbtime.errors import InputError
from curbtime.io.import_options import SpeedOptions
from curbtime.io.layers.table_shapes import PLACE_ROLES, find_places, place_form
from curbtime.io.numerals import readings
from curbtime.io.speed_tables.times import has_date, read_hours
from curbtime.io.speed_units import UNIT_NAMES, parse_unit, unit_in, without_unit
from curbtime.io.tables.headings import assign_roles, simplified
from curbtime.io.tables.rows import Rows
from curbtime.model.wording import listed, quoted


def _node_headings(*words: str) -> list[str]:
    forms = ("osm{}nodeid", "{}node", "{}nodeid", "osm{}node", "{}osmnodeid", "{}osmnode", "{}osmid", "node{}", "osm{}")
    return [form.format(word) for form in forms for word in words]


_SPEED_WORDS = (
    *("speed", "avgspeed", "averagespeed", "meanspeed", "speedavg", "currentspeed", "travelspeed", "velocity"),
    *("geschwindigkeit", "vitesse", "velocidad", "velocità", "скорость", ""),
)
_UNIT_WORDS = ("kmh", "kph", "kmph", "inkmh", "mph", "inmph", "ms", "mps", "")
SPEED_ROLES = {
    "speed": ["speedkphmean", "speedmphmean", *(w + unit for w in _SPEED_WORDS for unit in _UNIT_WORDS if w + unit)],
    "hour": ["hour", "hourofday", "localhour", "hr", "hours", "timeofday", "stunde", "heure", "hora", "ora", "час"],
    "timestamp": [
        "timestamp",
        "datetime",
        "localtime",
        "dataasof",
        "measurementtstamp",
        "utctimestamp",
        "timestamputc",
    ],
    "time": ["time", "starttime"],
    "date": ["date"],
    "weekday": ["weekday", "dayofweek", "dow", "daytype", "days"],
    "year": ["year"],
    "month": ["month"],
    "day": ["day"],
    "highway": ["highway", "roadclass", "class", "roadtype", "highwaytype", "fclass"],
    "name": ["name", "streetname", "street", "roadname", "road"],
    "way": ["osmwayid", "wayid", "osmid", "way"],
    "from_node": [*_node_headings("start", "from", "source"), "node1", "nodea", "u", "from", "source"],
    "to_node": [*_node_headings("end", "to", "target"), "node2", "nodeb", "v", "to", "target"],
    "direction": ["direction"],
    "unit": ["unit", "units", "speedunit"],
    **PLACE_ROLES,
}
_MOST_OSRM_COLUMNS = 5  # after the speed, a rate and a comment
_SLOTS_PER_HOUR = {2 + 7 * 24 * slots: slots for slots in (12, 4)}  # by the number of columns


@dataclass
class TableLayout:
    name: str
    columns: dict[str, int]  # by role
    place: tuple[str, ...] = ()  # the roles that hold each row's shape
    hour_columns: dict[int, tuple[int, ...]] = field(default_factory=dict)  # of a wide table, with their hours
    slots_per_hour: int = 0  # of a table with a whole week on each row
    unit: str = "kmh"
    measured: bool = False  # from sensors, whose impossible speeds mean "no reading" and not a typing mistake
    zero_closes: bool = False
    warnings: list[str] = field(default_factory=list)


def find_columns(rows: Rows, options: SpeedOptions) -> dict[str, int]:
    chosen = {**_unheaded_columns(rows), **options.columns}
    columns = assign_roles(rows.headings, SPEED_ROLES, chosen, rows.source)
    found = find_places(rows, chosen)
    columns = {role: at for role, at in found.items() if at not in columns.values()} | columns
    _settle_roles(rows, columns, chosen)
    return columns


def find_layout(rows: Rows, title: str, options: SpeedOptions, has_shapes: bool = False) -> TableLayout:
    """Judge a table by its first rows."""
    chosen, columns = options.columns, find_columns(rows, options)
    has_nodes = "from_node" in columns
    has_ids = has_nodes or "way" in columns
    place = () if has_shapes else place_form(columns, chosen)
    if has_ids and not any(chosen.get(role) for role in place):
        place = ()
    layout = TableLayout("a long table", columns, place)
    layout.measured = bool({"timestamp", "date", "month"} & columns.keys())
    if has_nodes and len(rows.headings) in _SLOTS_PER_HOUR:
        layout.name, layout.measured = "Mapbox typical traffic", True
        layout.slots_per_hour = _SLOTS_PER_HOUR[len(rows.headings)]
        columns.pop("speed", None)
    elif "speed" not in columns or ("hour" not in columns and len(_hour_columns(rows, columns)) > 1):
        layout.name, layout.hour_columns = "a wide table", _hour_columns(rows, columns)
        columns.pop("speed", None)
        used = {*columns.values(), *layout.hour_columns}
        if unused := [
            name for at, name in enumerate(rows.headings) if at not in used and any(map(readings, rows.texts(at)))
        ]:
            layout.warnings.append(f"These columns were not taken for hours, and were left out: {listed(unused)}.")
    elif simplified(rows.headings[columns["speed"]]).endswith("hmean"):
        layout.name, layout.measured = "Uber Movement", True
    elif layout.measured:
        layout.name = "timestamped readings"
    elif has_nodes and "hour" not in columns:
        layout.name, layout.zero_closes = "OSRM segment speeds", True
    found = f"It has {', '.join(map(quoted, rows.headings[:12]))}."
    if rows.headings[0] == "column 1":
        found = f"It has {len(rows.headings):,} columns and no known headings; OSRM's have 3, and Mapbox's 2,018."
    if not ("speed" in columns or layout.hour_columns or layout.slots_per_hour):
        raise InputError(
            f"{rows.source} has no column of speeds. Head it speed_kmh or speed_mph, give each hour a column, or "
            f"choose it (--column speed=...). {found}"
        )
    if not (has_ids or place or has_shapes or {"highway", "name"} & columns.keys()):
        raise InputError(
            f"{rows.source} does not say which streets its speeds are for. Head a column highway, name, osm_way_id, "
            f"from_node and to_node, or geometry, or choose it (--column name=...). {found}"
        )
    layout.unit = _unit(rows, title, options, layout)
    return layout


def _unheaded_columns(rows: Rows) -> dict[str, str]:
    if rows.headings[0] != "column 1" or rows.headings[-1] != f"column {len(rows.headings)}" or len(rows.headings) < 3:
        return {}
    if len(rows.headings) > _MOST_OSRM_COLUMNS and len(rows.headings) not in _SLOTS_PER_HOUR:
        return {}
    roles = ("from_node", "to_node", "speed") if readings(rows.cells[0]) else ("highway", "hour", "speed")
    return dict(zip(roles, rows.headings, strict=False)) if roles[0] != "highway" or len(rows.headings) == 3 else {}


def _settle_roles(rows: Rows, columns: dict[str, int], chosen: Mapping[str, str]) -> None:
    """Decide the roles of ambiguous headings.

    Some headings mean different things in different tables; their cells or their neighbours tell which.
    """

    def first(role: str) -> str:
        return next(filter(str.strip, rows.texts(columns[role])), "")

    for role in ("time", "hour"):
        if role in columns and has_date(first(role)):
            columns.setdefault("timestamp", columns.pop(role))
    if "time" in columns:
        columns.setdefault("hour", columns.pop("time"))
    if {"year", "month", "day", "hour"} <= columns.keys():  # local time, where a timestamp may be in UTC
        columns.pop("timestamp", None)
    else:
        if "day" in columns and not {"month", "timestamp", "date"} & columns.keys():
            columns.setdefault("date" if has_date(first("day")) else "weekday", columns["day"])
        for role in ("year", "month", "day"):
            columns.pop(role, None)
    if "date" in columns and "hour" not in columns and re.search(r"\d:\d", first("date")):
        columns.setdefault("timestamp", columns.pop("date"))
    nodes = [role for role in ("from_node", "to_node") if role in columns]
    if len(nodes) == 1 and not chosen.get(nodes[0]) and "node" not in rows.headings[columns[nodes[0]]].lower():
        columns.pop(nodes[0])
    elif len(nodes) == 1:
        raise InputError(f"{rows.source} names only one node a row. Choose both (--column from_node=..., to_node=...).")
    elif nodes and simplified(rows.headings[columns["from_node"]]) == "from" and not readings(first("from_node")):
        columns.pop("from_node")
        columns.pop("to_node")


def _hour_columns(rows: Rows, columns: Mapping[str, int]) -> dict[int, tuple[int, ...]]:
    found = {}
    for column, heading in enumerate(rows.headings):
        text = re.sub(r"^(speed|hour|hr|h|x|[\W_])*|(speed|[\W_])*$", "", without_unit(heading))
        if re.match(r"(\d\d?|[01]\d[03]0|2[0-3][03]0)(?!\d)", text) and column not in columns.values():
            try:
                found[column] = read_hours(text)
            except InputError as error:
                raise InputError(f"{rows.source}, the heading {quoted(heading)}: {error}") from None
    if len(set(found.values())) < len(found) and len(found) <= 25:
        raise InputError(f"{rows.source} has two columns for one hour. Give each of the hours 0 to 23 one column.")
    return found


def _unit(rows: Rows, title: str, options: SpeedOptions, layout: TableLayout) -> str:
    column = layout.columns.get("speed", next(iter(layout.hour_columns), 2))
    stated = unit_in(rows.headings[column]) or unit_in(rows.cells[column]) or unit_in(title)
    if options.unit:
        unit = parse_unit(options.unit)
        if stated not in (None, unit):
            layout.warnings.append(f"Read the speeds as {UNIT_NAMES[unit]}, though the file says {stated}.")
        return unit
    if stated or "unit" in layout.columns or layout.slots_per_hour or layout.zero_closes:
        return stated or "kmh"
    if layout.measured:
        raise InputError(f"{rows.source} does not say whether its speeds are km/h or mph. Choose (--speed-unit).")
    if not layout.hour_columns:
        layout.warnings.append("The file names no unit, so its speeds were read as km/h (--speed-unit).")
    return "kmh"
