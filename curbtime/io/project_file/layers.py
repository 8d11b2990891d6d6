"""The GeoPackage's layers, which show a project in a GIS. Curbtime writes them and never reads them back."""

import math
import sqlite3
from collections.abc import Iterator

import numpy as np

from curbtime.io.geopackage import OutputLayer, Row, add_layers, points_blob, quoted_name, shape_blob
from curbtime.io.project_file.database import stored_tables
from curbtime.model.clock import format_clock
from curbtime.model.fleet import Place
from curbtime.model.plan import STEP_COLUMNS
from curbtime.model.project import Project
from curbtime.model.services import Sides

LAYERS = ("streets", "services", "routes", "stops", "places", "water_and_parks", "speed_profiles")
_OWN_TABLES = {*LAYERS, "curbtime_project", "curbtime_arrays", "curbtime_savers"}
_CORE_TABLES = {"gpkg_spatial_ref_sys", "gpkg_contents", "gpkg_geometry_columns", "sqlite_sequence"}
_REGISTERS = ("gpkg_contents", "gpkg_geometry_columns", "gpkg_extensions", "gpkg_ogr_contents")
_SERVICES = {"job": str, "street_number": int, "name": str, "sides": str, "passes": int, "demand": float}
_SERVICES |= {"stops": float, "barred_hours": str, "deadline": str, "territory": str, "source_id": str}
_PROFILES = {"name": str, "assumed": bool, "hour": int, "drive_kmh": float, "serve_kmh": float}


def write_layers(connection: sqlite3.Connection, project: Project, saved_at: str) -> None:
    network, geometry = project.network, project.network.geometry
    lines = list(map(points_blob, np.split(geometry.lonlat[geometry.points], geometry.first_point[1:-1])))
    profiles = project.speeds.profile_in_force(network)[:, 0].tolist()
    streets = network.street_columns() | {"speed_profile": [project.speeds.profiles[at].name for at in profiles]}
    steps = {"job": str, "plan": str, **STEP_COLUMNS}
    scenery = [(shape_blob(area.shape), area.kind) for area in network.backdrop if area.shape.geom_type == "Polygon"]
    street_types = {name: type(cells[0]) for name, cells in streets.items()}
    layers = [
        OutputLayer("streets", "LINESTRING", street_types, zip(lines, *streets.values(), strict=True)),
        OutputLayer("services", "LINESTRING", _SERVICES, _services(project, lines)),
        OutputLayer("routes", "LINESTRING", steps, _steps(project, moving=True)),
        OutputLayer("stops", "POINT", steps, _steps(project, moving=False)),
        OutputLayer("places", "POINT", {"job": str, "kind": str, "name": str, "minutes": float}, _places(project)),
        OutputLayer("water_and_parks", "POLYGON", {"kind": str}, scenery),
        OutputLayer("speed_profiles", "", _PROFILES, _profiles(project)),
    ]
    add_layers(connection, layers, geometry.bounds, network.attribution, saved_at)


def has_added_tables(connection: sqlite3.Connection) -> bool:
    """Whether another program has put anything in the file: layers, styles, views or a QGIS project."""
    listed = connection.execute("SELECT name FROM sqlite_master WHERE type IN ('table', 'view')")
    return bool({name for (name,) in listed} - _OWN_TABLES - _CORE_TABLES)


def edited_layers(connection: sqlite3.Connection) -> tuple[str, ...]:
    """Those of Curbtime's own layers that another program has changed since the save."""
    changed = "SELECT lower(table_name) FROM gpkg_contents WHERE last_change != (SELECT saved_at FROM curbtime_project)"
    return tuple(name for (name,) in connection.execute(changed) if name in LAYERS)


def drop_own_tables(connection: sqlite3.Connection) -> None:
    """Leave only what other programs added, less any index that they built of our layers."""
    registers = stored_tables(connection).intersection(_REGISTERS)
    for name in sorted(_OWN_TABLES):
        for table in (name, f"rtree_{name}_geom"):
            connection.execute(f"DROP TABLE IF EXISTS {quoted_name(table)}")
        for register in registers:
            connection.execute(f"DELETE FROM {register} WHERE lower(table_name) = ?", (name,))
    connection.commit()
    connection.execute("VACUUM")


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
                    for line, row in zip(route.steps.lines(), plan.rows(route), strict=True):
                        if (len(line) > 1) == moving:
                            yield (points_blob(line), job.name, plan.name, *row[: len(STEP_COLUMNS)])


def _places(project: Project) -> Iterator[Row]:
    for job in project.jobs:
        depots = dict.fromkeys(
            filter(None, (job.depot, *(yard for truck in job.fleet for yard in (truck.depot, truck.end))))
        )
        yield from ((_point(depot), job.name, "depot", depot.name, None) for depot in depots)
        for site in job.sites:
            yield _point(site.place), job.name, site.kind, site.place.name, site.duration_s / 60
        points = job.points
        for at in range(len(points)):
            place = Place(points.lat[at], points.lon[at])
            yield _point(place), job.name, "stop", points.label(at), float(points.duration_s[at]) / 60


def _point(place: Place) -> bytes:
    return points_blob(np.array([[place.lon, place.lat]]))


def _profiles(project: Project) -> Iterator[Row]:
    for profile in project.speeds.profiles:
        for hour, speeds in enumerate(zip(profile.drive_kmh, profile.serve_kmh or (math.nan,) * 24, strict=True)):
            yield profile.name, bool(profile.assumed), hour, *map(float, speeds)
