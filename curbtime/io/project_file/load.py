"""Opening a project. The file is never changed, whatever state it is in."""

import sqlite3
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.io.atomic import readable_path, real_path
from curbtime.io.project_file.codec import DamageError, UnknownFieldError, checksum, decode, parse
from curbtime.io.project_file.database import TABLES, read_only, stored_tables
from curbtime.io.project_file.layers import edited_layers
from curbtime.io.project_file.merge import part_digests
from curbtime.io.project_file.migrations import FORMAT, FRESH, migrate
from curbtime.io.reading import MB, check_file
from curbtime.model.directions import numbered
from curbtime.model.network import ROAD_CLASSES
from curbtime.model.plan import Plan, StepKind
from curbtime.model.project import Origin, Project
from curbtime.model.services import Sides
from curbtime.model.speeds import Speeds, check_speeds

MAX_BYTES = 2000 * MB
EDITED_ELSEWHERE = (
    "Another program has changed Curbtime's own layers in this file. Curbtime does not read them, and saving moves "
    "them to a backup: export them to a file of their own, and import that."
)
_DAMAGE = (DamageError, InputError, sqlite3.Error, zlib.error, shapely.errors.ShapelyError)
_MISSHAPEN = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)


class _NewerError(Exception):
    """The argument names the release that wrote the file."""


def load_project(path: Path | str) -> Project:
    project, revision = read_project(Path(path))
    origin = Origin(path=str(real_path(Path(path))), revision=revision, parts=part_digests(project))
    return replace(project, origin=origin)


def read_project(path: Path) -> tuple[Project, str]:
    """The project in a file, and the checksum that it is stored with."""
    check_file(readable_path(path), MAX_BYTES, "Keep fewer plans in one project.")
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


def _read(connection: sqlite3.Connection) -> tuple[Project, str]:
    _require(stored_tables(connection) >= TABLES | {"gpkg_contents"}, "a table is missing")
    version, written_by = connection.execute("SELECT format, written_by FROM curbtime_project").fetchone()
    if version > FORMAT:
        raise _NewerError(str(written_by)[:40])
    sha256, text = connection.execute("SELECT sha256, document FROM curbtime_project").fetchone()
    _require(checksum(text.encode()) == sha256, "its content does not match its checksum")

    def blob(key: str) -> bytes:
        row = connection.execute("SELECT data FROM curbtime_arrays WHERE sha256 = ?", (key,)).fetchone()
        _require(row is not None and isinstance(row[0], bytes), "an array is missing")
        return bytes(row[0])

    document = parse(text, blob)
    migrate(document, version)
    try:
        project: Project = decode(Project, document)
    except UnknownFieldError as error:
        raise _NewerError(str(written_by)[:40]) from error
    _check_network(project)
    _check_jobs(project)
    _check_weeks(project)
    if project.fixes is not None:
        _require_within(project.fixes.truck, 0, len(project.fixes.trucks))
    warnings = tuple(warning for warning in project.network.warnings if warning != EDITED_ELSEWHERE)
    warnings += (EDITED_ELSEWHERE,) if edited_layers(connection) else ()
    project = replace(project, network=replace(project.network, warnings=warnings))
    return _restamped(project) if version < FORMAT else project, sha256


def _restamped(project: Project) -> Project:
    """Number the lines of migrated plans, and give those that were up to date this release's fingerprints."""
    jobs = []
    for job in project.jobs:
        fingerprint = project.fingerprint(job)
        plans = (replace(plan, fingerprint=fingerprint) if plan.fingerprint == FRESH else plan for plan in job.plans)
        jobs.append(replace(job, plans=tuple(numbered(project.network, plan) for plan in plans)))
    return replace(project, jobs=tuple(jobs))


def _check_network(project: Project) -> None:
    """Refuse a damaged network. Kernels do not check their indices, so nothing out of range may get past here."""
    network, geometry = project.network, project.network.geometry
    nodes, first = len(geometry.node_id), geometry.first_point
    _require(len(network) == len(geometry) > 0, "its tables differ in length")
    _require(geometry.lonlat.shape == (nodes, 2) and (np.abs(geometry.lonlat) <= (180, 90)).all(), "bad coordinates")
    _require(first[0] == 0 and first[-1] == len(geometry.points) and (np.diff(first) > 1).all(), "bad lines")
    _require_within(geometry.points, 0, nodes)
    _require_within(network.barriers, 0, nodes)
    _require_within(network.turning_places, 0, 2 * len(network))
    _require_within([link for rule in network.restrictions for link in rule.links], 0, 2 * len(network))
    _require_within([*network.turning_circles, *(node for node, _ in network.gates)], 0, nodes)
    _require(not (network.speed_limit_kmh <= 0).any(), "bad speeds")
    _check_speeds(project.speeds, len(network))


def _check_speeds(speeds: Speeds, streets: int) -> None:
    _require(len(speeds) == streets, "its tables differ in length")
    _require_within([speeds.by_class[name] for name in ROAD_CLASSES], 0, len(speeds.profiles))
    _require_within(speeds.profile, -1, len(speeds.profiles))
    _require_within(speeds.table_row, -1, len(speeds.table_kmh))
    _require(speeds.table_kmh.shape[1:] == (24,), "bad speeds")
    check_speeds(speeds.table_kmh[~np.isnan(speeds.table_kmh)], "The speed table")


def _check_jobs(project: Project) -> None:
    _require(bool(project.jobs), "it has no job")
    for job in project.jobs:
        _require(len(job.services) == len(project.network), "its tables differ in length")
        _require_within(job.services.sides, 0, len(Sides))
        _check_plans(job.plans)


def _check_weeks(project: Project) -> None:
    for week in project.weeks:
        for schedule in week.schedules:
            _require(len(schedule.streets) == len(project.network), "its tables differ in length")
            _require(any(job.name == schedule.job for job in project.jobs), "a week's job is missing")
            _check_plans(day.plan for day in schedule.plans)
        for speeds in (day.speeds for day in week.workdays if day.speeds is not None):
            _check_speeds(speeds, len(project.network))


def _check_plans(plans: Iterable[Plan]) -> None:
    for steps in (route.steps for plan in plans for route in plan.routes):
        _require_within(steps.kind, 0, len(StepKind))
        _require(steps.lonlat.shape == (steps.point_count.sum(), 2), "a route's line is incomplete")


def _require_within(indices: ArrayLike, low: int, stop: int) -> None:
    values = np.asarray(indices)
    _require(((values >= low) & (values < stop)).all(), "an index is out of range")


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise DamageError(fault)
