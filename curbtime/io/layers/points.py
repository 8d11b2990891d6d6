"""Importing stops of their own, such as containers, litter bins, schools and flats."""

from dataclasses import replace

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, Source
from curbtime.io.layers.columns import Columns, recalling, remembering
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.posted import read_hours
from curbtime.io.layers.read import as_points, load_layer, settled
from curbtime.io.layers.work import (
    WORK_ROLES,
    check_choices,
    on_the_jobs_days,
    read_streams,
    read_trucks,
    row_labels,
    source_ids,
    work_columns,
)
from curbtime.model.clock import format_duration
from curbtime.model.job import Job
from curbtime.model.points import Points, check_points
from curbtime.model.project import Project
from curbtime.model.wording import amount, counted
from curbtime.planning.matching.nearby import StreetFinder
from curbtime.planning.matching.points import TOLERANCE_M, has_frontage, match_points
from curbtime.planning.matching.report import Imported, Miss, Report
from curbtime.planning.matching.services import mix_texts

POINT_ROLES = {
    **{role: names for role, names in WORK_ROLES.items() if not role.startswith("name_")},
    "name": ("name", "stopname", "sitename", "label", "title", "address", "fulladdress", "streetname", "street"),
    "minutes": ("minutes", "stopminutes", "serviceminutes", "durationmin", "servicemin", "mins", "min"),
    "volume": ("volumem3", "m3"),
}
USUAL_STOP_S = 60.0


def import_points(
    project: Project,
    job: int,
    source: Source,
    options: LayerOptions = LayerOptions(),
    choices: ServiceOptions = ServiceOptions(),
) -> Imported:
    """Make a job stop at each place in a file or a frame, as well as its present stops or in their place."""
    options = recalling(replace(options, columns={**options.columns, **choices.columns}), project, "points")
    return apply_points(project, job, load_layer(source, options, project.network), options, choices)


def apply_points(project: Project, job: int, layer: Layer, options: LayerOptions, choices: ServiceOptions) -> Imported:
    """As `import_points`, of a layer that has been read. Places with no street near stay on the job as unmatched."""
    check_choices(choices)
    network, report, changed = project.network, Report(f"Stops from {layer.source}"), project.jobs[job]
    options = settled(options, layer.rows.headings)
    layer = as_points(layer, report)
    columns = point_columns(layer, changed, options).translated(options.values, report)
    report.lines += columns.described(["name", "demand", "minutes", "volume"])
    changed, points, is_due = _stops(columns, changed, choices, report)
    lonlat, row = shapely.get_coordinates(layer.shapes, return_index=True)
    lonlat, row = lonlat[is_due[row]], row[is_due[row]]
    points, parts = points.taken(row), np.bincount(row)[row]
    points = replace(
        points, lon=lonlat[:, 0], lat=lonlat[:, 1], demand=points.demand / parts, volume_m3=points.volume_m3 / parts
    )
    tolerance_m = choices.tolerance_m or TOLERANCE_M
    kerb = match_points(StreetFinder(network, has_frontage(network)), lonlat, tolerance_m)
    labels = row_labels(columns, columns.texts("name"))[row]
    for at in np.flatnonzero(kerb < 0):
        report.misses.append(Miss(labels[at], f"no street within {tolerance_m:g} m", shapely.Point(lonlat[at])))
    if not len(points := points.taken(kerb >= 0)):
        raise InputError(f"No place in {layer.source} is within {tolerance_m:g} m of a street. Is it of this town?")
    check_points(points)
    report.streets = np.unique(kerb[kerb >= 0] // 2)
    report.lines.append(
        f"Made {len(points):,} of {counted(len(kerb), 'stop')}: {amount(points.demand.sum(), changed.unit)} and "
        f"{format_duration(points.duration_s.sum())} in all."
    )
    kept = [old for old in changed.unmatched if not old.of_points or (choices.add and old.source != layer.source)]
    changed = replace(
        changed,
        points=changed.points.joined(points) if choices.add else points,
        unmatched=(*kept, *report.unmatched(layer.source, of_points=True)),
    )
    return Imported(remembering(project.with_job(changed), options, layer.rows.headings), report)


def point_columns(layer: Layer, job: Job, options: LayerOptions) -> Columns:
    return work_columns(layer.rows, POINT_ROLES, job, options)


def _stops(columns: Columns, job: Job, choices: ServiceOptions, report: Report) -> tuple[Job, Points, Flags]:
    """The job, a stop with no place for each row, and which of them are due on the job's days."""
    count = len(columns.rows)
    bins = np.nan_to_num(columns.amounts("stops"), nan=1) if "stops" in columns else np.ones(count)
    if "demand" in columns:
        demand: Floats | None = columns.amounts("demand") * (choices.demand_factor or 1)
    else:
        demand = bins * choices.demand_factor if choices.demand_factor else None
    job, demand, by_stream = read_streams(columns, job, demand, choices.demand_factor or 1, report)
    if demand is None:
        report.lines.append("With no column of demand, the stops fill no truck. Give each one's (--demand-factor).")
    elif blank := int(np.isnan(demand).sum()):
        report.warnings.append(f"The demand is blank in {counted(blank, 'row')}, and counts as 0.")
    stop_s = job.stop_s or USUAL_STOP_S
    minutes = columns.minutes()
    if np.isnan(minutes).any():
        report.lines.append(f"Where no minutes are given, each bin takes {stop_s:g} s (--stop-time).")
    hours, is_due = read_hours(columns), np.ones(count, bool)
    if hours is not None:
        job, hours, is_due = on_the_jobs_days(job, hours, report)
        report.lines.append(f"Hours are set for {counted(int((is_due & (hours != '')).sum()), 'stop')}.")
    given = {
        "demand": None if demand is None else np.nan_to_num(demand),
        "volume_m3": np.nan_to_num(columns.amounts("volume")) if "volume" in columns else None,
        "window": hours,
        "mix": mix_texts(by_stream) if by_stream else None,
        "trucks": read_trucks(columns, job, report),
    }
    points = Points.filled(
        count,
        name=columns.names(),
        duration_s=np.where(np.isnan(minutes), bins * stop_s, 60 * minutes),
        territory=columns.texts("territory"),
        source_id=source_ids(columns),
        **{name: values for name, values in given.items() if values is not None},
    )
    return job, points, is_due
