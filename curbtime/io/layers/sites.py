"""Importing depots, tips and stores from a layer of points."""

from dataclasses import replace
from typing import Literal

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source
from curbtime.io.layers.columns import Columns, recalling, remembering
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.posted import HOURS_ROLES, read_hours
from curbtime.io.layers.read import as_points, load_layer, settled
from curbtime.io.tables.rows import is_blank
from curbtime.model.fleet import Place, Site, Vehicle
from curbtime.model.job import Job
from curbtime.model.loads import SiteKind, names_in, place_of
from curbtime.model.presets import with_sites
from curbtime.model.project import Project
from curbtime.model.wording import counted, listed
from curbtime.planning.formulation.snapping import SNAP_LIMIT_M, Snapper
from curbtime.planning.matching.report import Imported, Miss, Report

SiteUse = Literal["unload", "refill", "depot"]
SITE_ROLES = {
    "name": ("name", "sitename", "site", "depot", "facility", "location", "label", "title", "address"),
    "minutes": ("minutes", "stopminutes", "durationmin"),
    **HOURS_ROLES,
    "streams": ("streams", "stream", "accepts"),
    "fee": ("fee", "tippingfee", "gatefee"),
}
MAX_SITES = 200


def import_sites(
    project: Project,
    job: int,
    source: Source,
    options: LayerOptions = LayerOptions(),
    kind: SiteUse = "unload",
    minutes: float = 20.0,
) -> Imported:
    """Add a file's places to a job. Those that trucks cannot reach are reported and left out."""
    options = recalling(options, project, "sites")
    return apply_sites(project, job, load_layer(source, options, project.network), options, kind, minutes)


def apply_sites(
    project: Project, job: int, layer: Layer, options: LayerOptions, kind: SiteUse, minutes: float
) -> Imported:
    report = Report(f"{'Depot' if kind == 'depot' else 'Sites'} from {layer.source}")
    options = settled(options, layer.rows.headings)
    layer = as_points(layer, report)
    if len(layer.rows) > MAX_SITES:
        raise InputError(
            f"{layer.source} has {len(layer.rows):,} places; the limit is {MAX_SITES}. Filter it (--where)."
        )
    old = project.jobs[job]
    columns = site_columns(layer, old, options).translated(options.values, report)
    found = _reachable(project, old, layer, columns, report)
    if kind != "depot":
        new = _with_sites(old, _sites(columns, found, old, kind, minutes, report), report)
    elif len(depots := list(found.values())) == 1:
        new = old.with_depot(depots[0])
    else:
        report.warnings.append(f"Made a type of truck for each of the {len(depots)} depots. Check their numbers.")
        new = replace(old, depot=depots[0], fleet=_type_per_depot(old.fleet, depots))
    return Imported(remembering(project.with_job(new), options, layer.rows.headings), report)


def site_columns(layer: Layer, _: Job, options: LayerOptions) -> Columns:
    return Columns.find(layer.rows, SITE_ROLES, options)


def _sites(
    columns: Columns, places: dict[int, Place], job: Job, kind: SiteKind, minutes: float, report: Report
) -> list[Site]:
    def streams(text: str) -> str:
        names = [] if is_blank(text) or text.strip().lower() in ("all", "any") else names_in(text)
        return ";".join(known[place_of(name, known, "stream")] for name in names)

    known = [stream.name for stream in job.streams]
    has_streams = "streams" in columns and bool(known or "streams" in columns.chosen)
    taken = columns.read("streams", streams) if has_streams else [""] * len(columns.rows)
    stops, hours = np.nan_to_num(columns.minutes(), nan=minutes).tolist(), read_hours(columns)
    fees = np.nan_to_num(columns.amounts("fee", total=False)).tolist() if "fee" in columns else [0.0] * len(stops)
    hours = np.full(len(columns.rows), "", object) if hours is None else hours
    report.lines += [f"{place.name} is open {hours[row]}." for row, place in places.items() if hours[row]]
    report.lines += columns.described(["minutes", "fee"] + ["streams"] * has_streams)
    return [
        Site(place, kind, 60 * stops[row], hours[row], tuple(names_in(taken[row])), fees[row])
        for row, place in places.items()
    ]


def _with_sites(job: Job, sites: list[Site], report: Report) -> Job:
    kind = sites[0].kind
    kept = [old for old in job.sites if old.kind != kind or all(old.place != new.place for new in sites)]
    try:
        return with_sites(job, [*kept, *sites])
    except InputError:
        report.warnings.append("Without a stream for each, trucks either unload or refill. The other sites are gone.")
        return with_sites(job, [*(old for old in kept if old.kind == kind), *sites])


def _type_per_depot(fleet: tuple[Vehicle, ...], depots: list[Place]) -> tuple[Vehicle, ...]:
    """A type of truck for each depot.

    Each is like the first type. Those of an earlier import keep their figures, or go if their depot has gone.
    """
    first = fleet[0]
    stem = first.name.removesuffix(f", {first.depot.name}") if first.depot else first.name
    earlier = {truck.name: truck for truck in fleet if truck.depot and truck.name == f"{stem}, {truck.depot.name}"}
    made = (replace(first, name=f"{stem}, {depot.name}", depot=depot, count=None) for depot in depots)
    return (
        *(replace(earlier.get(truck.name, truck), depot=truck.depot) for truck in made),
        *(truck for truck in fleet[1:] if truck.name not in earlier),
    )


def _reachable(project: Project, job: Job, layer: Layer, columns: Columns, report: Report) -> dict[int, Place]:
    """The places, by row, that lie near a street which trucks can reach and leave."""
    rows, network, names = layer.rows, project.network, columns.names()
    snapper = Snapper(network, job, network.drivable.ravel())
    found, streets = {}, []
    for row, (lon, lat) in enumerate(shapely.get_coordinates(shapely.centroid(layer.shapes)).tolist()):
        place = Place(lat, lon, names[row] or f"Site {rows.numbers[row]}")
        try:
            snap = snapper.depot(place, job.fleet[0])[0]
        except InputError:
            reason = f"over {SNAP_LIMIT_M:.0f} m from any street that trucks can reach and leave"
            report.misses.append(Miss(place.name, reason, shapely.Point(lon, lat)))
            continue
        found[row] = place
        streets.append(snap.street)
        report.lines.append(f"{place.name} is {snap.distance_m:.0f} m from {network.label(snap.street)}.")
    if not found:
        places = listed([miss.label for miss in report.misses])
        raise InputError(f"No place in {rows.source} is within {SNAP_LIMIT_M:.0f} m of a street for trucks: {places}.")
    report.streets = np.unique(streets)
    report.lines.append(f"Placed {len(found)} of {counted(len(rows), 'place')}.")
    return found
