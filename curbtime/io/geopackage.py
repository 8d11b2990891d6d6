"""Writing the layers of a GeoPackage, in WGS 84.

They are written with sqlite3 rather than GDAL, which would hold the GIL, and so the window, during a city's autosave,
and which takes a `!` in a path for an archive.
"""

import sqlite3
import struct
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pyproj

from curbtime.arrays import Floats

_CORE_TABLES = """
CREATE TABLE IF NOT EXISTS gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE IF NOT EXISTS gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE IF NOT EXISTS gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
"""
_HEADER = b"GP\x00\x01" + struct.pack("<i", 4326)
_SQL_TYPES = {bool: "BOOLEAN", int: "INTEGER", float: "REAL", str: "TEXT"}
Row = Sequence[Any]


class OutputLayer(NamedTuple):
    name: str
    shape: str  # such as "LINESTRING", with which each row begins; "" for a plain table
    columns: Mapping[str, type]
    rows: Iterable[Row]


def add_layers(
    connection: sqlite3.Connection, layers: Iterable[OutputLayer], bounds: Sequence[float], credit: str, changed_at: str
) -> None:
    """Add layers to a GeoPackage, or make one of an empty database."""
    if connection.execute("PRAGMA application_id").fetchone() == (0,):
        # Older releases of QGIS warn of any version after 1.2.
        connection.executescript("PRAGMA application_id = 1196444487; PRAGMA user_version = 10200;" + _CORE_TABLES)
        systems = [
            ("Undefined Cartesian", -1, "NONE", -1, "undefined"),
            ("Undefined geographic", 0, "NONE", 0, "undefined"),
            ("WGS 84", 4326, "EPSG", 4326, pyproj.CRS.from_epsg(4326).to_wkt("WKT1_GDAL")),
        ]
        connection.executemany("INSERT INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)", systems)
    for name, shape, columns, rows in layers:
        extent = (*bounds, 4326) if shape else (None,) * 5
        listing = (name, "features" if shape else "attributes", name, credit, changed_at, *extent)
        connection.execute("INSERT INTO gpkg_contents VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", listing)
        declared = [f"{quoted_name(column)} {_SQL_TYPES[kind]}" for column, kind in columns.items()]
        if shape:
            declared.insert(0, f"geom {shape}")
            connection.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, 4326, 0, 0)", (name, shape))
        table = quoted_name(name)
        connection.execute(
            f"CREATE TABLE {table} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {', '.join(declared)})"
        )
        connection.executemany(f"INSERT INTO {table} VALUES (NULL{', ?' * len(declared)})", rows)


def timestamp() -> str:
    """Now, as a GeoPackage writes times."""
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def quoted_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def shape_blob(shape: Any) -> bytes:
    return _HEADER + bytes(shape.wkb)


def points_blob(lonlat: Floats) -> bytes:
    """A line through some points, or the point if there is only one."""
    kind = struct.pack("<BII", 1, 2, len(lonlat)) if len(lonlat) > 1 else struct.pack("<BI", 1, 1)
    return _HEADER + kind + lonlat.astype("<f8", copy=False).tobytes()
