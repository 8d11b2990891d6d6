"""What a planner may say about a file to be imported. Everything left unsaid is read from the file."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from curbtime.errors import InputError
from curbtime.model.wording import quoted

if TYPE_CHECKING:
    from pandas import DataFrame

    from curbtime.model.project import LayerMapping

Source: TypeAlias = "Path | DataFrame"  # of a layer or a table; a GeoDataFrame is a DataFrame
LAYER_SUFFIXES = (".geojson", ".json", ".shp", ".zip", ".gpkg", ".gdb", ".gdbtable", ".kml", ".kmz")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    columns: Mapping[str, str] = field(default_factory=dict)  # role -> heading; an empty heading means none
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    crs: str | None = None
    others: tuple[Source, ...] = field(default=(), compare=False)  # files that a chosen column may be meant for
    remembered: tuple["LayerMapping", ...] = ()  # the project's


@dataclass(frozen=True, kw_only=True)
class SpeedOptions(FileOptions):
    unit: str | None = None  # "kmh", "mph" or "ms"
    weekdays: frozenset[int] | None = None  # Monday is 0
    hour: int | None = None  # for a file that has no times
    timezone: str | None = None  # the city's, for timestamps in UTC
    day_first: bool | None = None  # for dates like 03/04/2025
    both_directions: bool = False  # a line's speed holds against its direction too


@dataclass(frozen=True, kw_only=True)
class LayerOptions(FileOptions):
    where: tuple[str, ...] = ()  # conditions that must all hold, like "STATUS!=Deleted"
    layer: str | None = None
    unit: str | None = None  # of a centreline layer's speeds
    values: Mapping[tuple[str, str], str] = field(default_factory=dict)  # a role and a cell's text -> its meaning
    use: str = ""  # what the layer is read as, which picks among the remembered mappings


@dataclass(frozen=True, kw_only=True)
class ServiceOptions:
    demand_column: str | None = None
    stops_column: str | None = None
    id_column: str | None = None
    territory_column: str | None = None
    deadlines: tuple[str, ...] = ()  # priority classes, like "FC=Interstate|Principal Arterial@01:00"
    tolerance_m: float | None = None
    demand_factor: float | None = None  # scales the column of demand; with no such column, the demand of a stop
    whole_totals: bool = False  # give an area all of its totals, though the network covers only part of it
    add: bool = False  # keep the job's present services

    @property
    def columns(self) -> dict[str, str]:
        chosen = {role: getattr(self, f"{role}_column") for role in ("demand", "stops", "id", "territory")}
        return {role: heading for role, heading in chosen.items() if heading is not None}


def parse_columns(choices: Iterable[str]) -> dict[str, str]:
    """The roles and headings in choices like "speed=avg_spd"."""
    columns = {}
    for choice in choices:
        role, equals, heading = choice.partition("=")
        if not equals or not role.strip():
            raise InputError(f"{quoted(choice)} does not choose a column. Write it like speed=avg_spd.")
        columns[role.strip().lower()] = heading.strip()
    return columns


def parse_values(choices: Iterable[str]) -> dict[tuple[str, str], str]:
    """The meanings in choices like "oneway:Inverse=backward" or "class:Path|Stairs=none"."""
    values: dict[tuple[str, str], str] = {}
    for choice in choices:
        role, colon, rest = choice.partition(":")
        texts, equals, meaning = rest.rpartition("=")
        if not (colon and equals and role.strip()):
            raise InputError(f"{quoted(choice)} does not say what a value means. Write it like oneway:2=backward.")
        values |= {(role.strip().lower(), text.strip()): meaning.strip() for text in texts.split("|")}
    return values


def is_layer(path: Path) -> bool:
    """Whether the name is that of a GIS layer or of a table that may hold one."""
    return path.suffix.lower() in LAYER_SUFFIXES + TABLE_SUFFIXES or geodatabase_at(path) is not None


def source_name(source: Source) -> str:
    """What messages call a file or a frame."""
    return source.name if isinstance(source, Path) else str(source.attrs.get("name") or f"the {type(source).__name__}")


def geodatabase_at(path: Path) -> Path | None:
    """The folder of the File Geodatabase that a path is, lies in, or alone holds."""
    if not os.path.isdir(path):  # noqa: PTH112  (pathlib raises for odd names)
        is_part = path.suffix.lower() == ".gdbtable" or path.name.lower() == "gdb"
        return path.parent if is_part and path.is_file() else None
    found = {table.parent for depth in ("", "*/") for table in path.glob(f"{depth}[aA]00000001.[gG][dD][bB]*")}
    return found.pop() if len(found) == 1 else None
