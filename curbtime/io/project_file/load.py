"""Opening a project. The file is never changed, whatever state it is in."""

import json
import sqlite3
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.io.project_file.codec import DamageError, Decoder, UnknownFieldError, checksum
from curbtime.io.project_file.database import FORMAT, TABLES, read_only, stored_tables
from curbtime.io.reading import MB, check_file
from curbtime.model.network import ROAD_CLASSES
from curbtime.model.plan import StepKind
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.model.speeds import check_speeds

MAX_BYTES = 2000 * MB
EDITED_ELSEWHERE = (
    "Another program has changed or added layers in this file. Curbtime does not read them, and saving drops them: "
    "export them to a file of their own, and import that."
)
_DAMAGE = (DamageError, InputError, sqlite3.Error, zlib.error, shapely.errors.ShapelyError)
_MISSHAPEN = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class _NewerError(Exception):
    """The argument names the release that wrote the file."""


def load_project(path: Path | str) -> Project:
    path = Path(path)
    check_file(path, MAX_BYTES, "Keep fewer plans in one project.")
    try:
        with read_only(path) as connection:
            if (tables := stored_tables(connection)) & TABLES or not tables:
                return _read(connection)
    except _NewerError as error:
        raise InputError(f"{path}: a newer release ({error}) saved it. Update Curbtime to open it.") from None
    except (*_DAMAGE, *_MISSHAPEN) as error:
        raise InputError(
            f"{path}: the project is damaged ({str(error)[:120]}). It was left as it is; open an earlier copy."
        ) from error
    raise InputError(f"{path}: this GeoPackage is not a Curbtime project. Import it as a layer instead.")


def _read(connection: sqlite3.Connection) -> Project:
    _require(stored_tables(connection) >= TABLES | {"gpkg_contents"}, "a table is missing")
    version, written_by = connection.execute("SELECT format, written_by FROM curbtime_project").fetchone()
    if version > FORMAT:
        raise _NewerError(str(written_by)[:40])
    saved_at, sha256, document = connection.execute(
        "SELECT saved_at, sha256, document FROM curbtime_project"
    ).fetchone()
    _require(checksum(document.encode()) == sha256, "its content does not match its checksum")

    def blob(key: str) -> bytes:
        row = connection.execute("SELECT data FROM curbtime_arrays WHERE sha256 = ?", (key,)).fetchone()
        _require(row is not None and isinstance(row[0], bytes), "an array is missing")
        return bytes(row[0])

    try:
        project: Project = Decoder(blob).decode(Project, json.loads(document))
    except UnknownFieldError as error:
        raise _NewerError(str(written_by)[:40]) from error
    _check_network(project)
    _check_jobs(project)
    edited = "SELECT 1 FROM gpkg_contents WHERE last_change != ? AND table_name != 'layer_styles'"
    warnings = tuple(warning for warning in project.network.warnings if warning != EDITED_ELSEWHERE)
    warnings += (EDITED_ELSEWHERE,) if connection.execute(edited, (saved_at,)).fetchone() else ()
    return replace(project, network=replace(project.network, warnings=warnings))


def _check_network(project: Project) -> None:
    """Kernels do not check their indices, so nothing out of range may get past here."""
    network, geometry, speeds = project.network, project.network.geometry, project.speeds
    nodes, first = len(geometry.node_id), geometry.first_point
    _require(len(network) == len(geometry) == len(speeds) > 0, "its tables differ in length")
    _require(geometry.lonlat.shape == (nodes, 2) and (np.abs(geometry.lonlat) <= (180, 90)).all(), "bad coordinates")
    _require(first[0] == 0 and first[-1] == len(geometry.points) and (np.diff(first) > 1).all(), "bad lines")
    _require_within(geometry.points, 0, nodes)
    _require_within(network.barriers, 0, nodes)
    _require_within(network.turning_places, 0, 2 * len(network))
    _require_within([link for rule in network.restrictions for link in rule.links], 0, 2 * len(network))
    _require_within([speeds.by_class[name] for name in ROAD_CLASSES], 0, len(speeds.profiles))
    _require_within(speeds.profile, -1, len(speeds.profiles))
    _require_within(speeds.table_row, -1, len(speeds.table_kmh))
    _require(speeds.table_kmh.shape[1:] == (24,) and not (network.speed_limit_kmh <= 0).any(), "bad speeds")
    check_speeds(speeds.table_kmh[~np.isnan(speeds.table_kmh)], "The speed table")


def _check_jobs(project: Project) -> None:
    _require(bool(project.jobs), "it has no job")
    for job in project.jobs:
        _require(len(job.services) == len(project.network), "its tables differ in length")
        _require_within(job.services.sides, 0, len(Sides))
        for steps in (route.steps for plan in job.plans for route in plan.routes):
            _require_within(steps.kind, 0, len(StepKind))
            _require(steps.lonlat.shape == (steps.point_count.sum(), 2), "a route's line is incomplete")


def _require_within(indices: ArrayLike, low: int, stop: int) -> None:
    values = np.asarray(indices)
    _require(((values >= low) & (values < stop)).all(), "an index is out of range")


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise DamageError(fault)
