"""The GeoPackage's layers, which show a project in a GIS. Curbtime writes them and never reads them back.

They are written with sqlite3 rather than GDAL, which would hold the GIL, and so the window, during a city's autosave.
"""

import math
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyproj

from curbtime.arrays import Floats
from curbtime.io.exports import schedule
from curbtime.model.clock import format_clock
from curbtime.model.network import Access
from curbtime.model.project import Project
from curbtime.model.services import Sides

_CORE_TABLES = """
PRAGMA application_id = 1196444487;
PRAGMA user_version = 10200;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE, description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE, srs_id INTEGER REFERENCES gpkg_spatial_ref_sys (srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents (table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys (srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined Cartesian', -1, 'NONE', -1, 'undefined', NULL);
INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined geographic', 0, 'NONE', 0, 'undefined', NULL);
"""
_HEADER = b"GP\x00\x01" + struct.pack("<i", 4326)
_INTEGERS = {"street_number", "osm_way_id", "passes", "route", "seq", "pass", "hour"}
_BOOLEANS = {"forward", "backward", "hgv_banned", "closed", "assumed"}
_REALS = {"demand", "stops", "load", "minutes"}
Row = Sequence[Any]


def write_layers(connection: sqlite3.Connection, project: Project, saved_at: str) -> None:
    connection.executescript(_CORE_TABLES)
    wgs84 = pyproj.CRS.from_epsg(4326).to_wkt("WKT1_GDAL")
    connection.execute("INSERT INTO gpkg_spatial_ref_sys VALUES ('WGS 84', 4326, 'EPSG', 4326, ?, NULL)", (wgs84,))
    network = project.network
    lines = list(
        map(_line, np.split(network.geometry.lonlat[network.geometry.points], network.geometry.first_point[1:-1]))
    )
    streets, steps = _street_columns(project), ("job", "plan", *schedule.COLUMNS)
    services = ("job", "street_number", "name", "sides", "passes", "demand", "stops", "barred_hours", "deadline")
    scenery = [(_HEADER + area.shape.wkb, area.kind) for area in network.backdrop if area.shape.geom_type == "Polygon"]
    layers: list[tuple[str, str, Sequence[str], Iterable[Row]]] = [
        ("streets", "LINESTRING", list(streets), zip(lines, *streets.values(), strict=True)),
        ("services", "LINESTRING", (*services, "territory", "source_id"), _services(project, lines)),
        ("routes", "LINESTRING", steps, _steps(project, moving=True)),
        ("stops", "POINT", steps, _steps(project, moving=False)),
        ("places", "POINT", ("job", "kind", "name", "minutes"), _places(project)),
        ("water_and_parks", "POLYGON", ("kind",), scenery),
        ("speed_profiles", "", ("name", "assumed", "hour", "drive_kmh", "serve_kmh"), _profiles(project)),
    ]
    for name, shape, columns, rows in layers:
        extent = (*network.geometry.bounds, 4326) if shape else (None,) * 5
        listing = (name, "features" if shape else "attributes", name, network.attribution, saved_at, *extent)
        connection.execute("INSERT INTO gpkg_contents VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", listing)
        _write_table(connection, name, shape, columns, rows)


def _write_table(
    connection: sqlite3.Connection, name: str, shape: str, columns: Sequence[str], rows: Iterable[Row]
) -> None:
    """Names come from this module alone; the planner's text travels as parameters."""
    declared = [f'"{column}" {_sql_type(column)}' for column in columns]
    if shape:
        declared.insert(0, f"geom {shape}")
        connection.execute("INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, 4326, 0, 0)", (name, shape))
    connection.execute(f"CREATE TABLE {name} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {', '.join(declared)})")
    connection.executemany(f"INSERT INTO {name} VALUES (NULL{', ?' * len(declared)})", rows)


def _sql_type(column: str) -> str:
    if column in _REALS or column.endswith(("_m", "_s", "_t", "_kmh")):
        return "REAL"
    return "INTEGER" if column in _INTEGERS else "BOOLEAN" if column in _BOOLEANS else "TEXT"


def _line(lonlat: Floats) -> bytes:
    return _HEADER + struct.pack("<BII", 1, 2, len(lonlat)) + lonlat.astype("<f8", copy=False).tobytes()


def _point(lon: float, lat: float) -> bytes:
    return _HEADER + struct.pack("<BIdd", 1, 1, lon, lat)


def _finite(values: Floats) -> list[float]:
    """SQLite stores NaN as null."""
    return list(np.where(np.isfinite(values), values, np.nan).tolist())


def _street_columns(project: Project) -> dict[str, Sequence[Any]]:
    network = project.network
    plain = ("name", "highway", "osm_way_id", "hgv_banned", "closed", "closed_hours")
    profiles = project.speeds.profile_in_force(network)[:, 0].tolist()
    return {
        "street_number": range(len(network)),
        **{name: getattr(network, name).tolist() for name in plain},
        "length_m": network.length_m.round(2).tolist(),
        "forward": network.allowed[:, 0].tolist(),
        "backward": network.allowed[:, 1].tolist(),
        "access": [Access(access).name.lower() for access in network.access.tolist()],
        "speed_limit_kmh": _finite(np.fmin.reduce(network.speed_limit_kmh, axis=1)),
        "speed_profile": [project.speeds.profiles[place].name for place in profiles],
        **{name: _finite(getattr(network, name)) for name in ("max_height_m", "max_width_m", "max_weight_t")},
    }


def _services(project: Project, lines: list[bytes]) -> Iterator[Row]:
    for job in project.jobs:
        services = job.services
        demand = np.where(np.isnan(services.demand).all(axis=1), np.nan, np.nansum(services.demand, axis=1)).tolist()
        stops, deadlines_s = services.stops.sum(axis=1).tolist(), services.deadline_s.tolist()
        for street in np.flatnonzero(services.required).tolist():
            yield (
                *(lines[street], job.name, street, project.network.name[street]),
                *(Sides(services.sides[street]).name.lower(), int(services.passes[street])),
                *(demand[street], stops[street], services.barred_hours[street]),
                None if math.isnan(deadlines_s[street]) else format_clock(deadlines_s[street]),
                *(" / ".join(sorted(set(kerbs[street]) - {""})) for kerbs in (services.territory, services.source_id)),
            )


def _steps(project: Project, *, moving: bool) -> Iterator[Row]:
    """Of each job's newest plan."""
    for job in project.jobs:
        for plan in job.plans[-1:]:
            for route in plan.routes:
                if moving or (route.steps.point_count == 1).any():
                    for line, row in zip(route.steps.lines(), schedule.route_rows(route), strict=True):
                        if (len(line) > 1) == moving:
                            yield (_line(line) if moving else _point(*line[0]), job.name, plan.name, *row)


def _places(project: Project) -> Iterator[Row]:
    for job in project.jobs:
        depots = dict.fromkeys(filter(None, (job.depot, *(vehicle.depot for vehicle in job.fleet))))
        yield from ((_point(depot.lon, depot.lat), job.name, "depot", depot.name, None) for depot in depots)
        for site in job.sites:
            yield _point(site.place.lon, site.place.lat), job.name, site.kind, site.place.name, site.duration_s / 60


def _profiles(project: Project) -> Iterator[Row]:
    for profile in project.speeds.profiles:
        for hour, speeds in enumerate(zip(profile.drive_kmh, profile.serve_kmh or (math.nan,) * 24, strict=True)):
            yield profile.name, bool(profile.assumed), hour, *map(float, speeds)
