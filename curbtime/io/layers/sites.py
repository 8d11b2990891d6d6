"""Importing depots, tips and stores from a layer of points."""

from dataclasses import replace
from typing import Literal

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, Source
from curbtime.io.layers.layer import Layer
from curbtime.io.layers.read import load_layer, of_one_kind
from curbtime.io.layers.table_shapes import PLACE_ROLES
from curbtime.io.tables.headings import assign_roles
from curbtime.model.fleet import Place, Site, Vehicle
from curbtime.model.project import Project
from curbtime.model.wording import counted, listed
from curbtime.planning.matching.report import Imported, Miss, Report
from curbtime.planning.snapping import SNAP_LIMIT_M, Snapper

SiteUse = Literal["unload", "refill", "depot"]
SITE_ROLES = {
    **PLACE_ROLES,
    "name": ("name", "sitename", "site", "depot", "facility", "location", "label", "title", "address"),
    "minutes": ("minutes", "stopminutes", "durationmin"),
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
    return apply_sites(project, job, load_layer(source, options, project.network), options, kind, minutes)


def apply_sites(
    project: Project, job: int, layer: Layer, options: LayerOptions, kind: SiteUse, minutes: float
) -> Imported:
    report = Report(f"{'Depot' if kind == 'depot' else 'Sites'} from {layer.source}")
    if layer.shapes is not None:  # a yard is often drawn as an area
        middles = shapely.centroid(layer.shapes)
        middles[shapely.is_empty(middles)] = None
        layer = replace(layer, shapes=middles)
    layer, _ = of_one_kind(layer, report, "point")
    if len(layer.rows) > MAX_SITES:
        raise InputError(
            f"{layer.source} has {len(layer.rows):,} places; the limit is {MAX_SITES}. Filter it (--where)."
        )
    found = _reachable(project, job, layer, options, minutes, report)
    old = project.jobs[job]
    if kind != "depot":
        sites = [Site(place, kind, 60 * stop) for place, stop in found]
        kept = [site for site in old.sites if site.kind == kind and all(site.place != new.place for new in sites)]
        if any(site.kind != kind for site in old.sites):
            report.warnings.append("A job's trucks either unload or refill, so its other sites were removed.")
        return Imported(project.with_job(replace(old, sites=(*kept, *sites))), report)
    if len(found) == 1:
        return Imported(project.with_job(old.with_depot(found[0][0])), report)
    report.warnings.append(f"Made a type of truck for each of the {len(found)} depots. Check their numbers.")
    fleet = _type_per_depot(old.fleet, [place for place, _ in found])
    return Imported(project.with_job(replace(old, depot=found[0][0], fleet=fleet)), report)


def _type_per_depot(fleet: tuple[Vehicle, ...], depots: list[Place]) -> tuple[Vehicle, ...]:
    """Each is like the first type. Those of an earlier import keep their figures, or go if their depot has gone."""
    first = fleet[0]
    stem = first.name.removesuffix(f", {first.depot.name}") if first.depot else first.name
    earlier = {truck.name: truck for truck in fleet if truck.depot and truck.name == f"{stem}, {truck.depot.name}"}
    made = (replace(first, name=f"{stem}, {depot.name}", depot=depot, count=None) for depot in depots)
    return (
        *(replace(earlier.get(truck.name, truck), depot=truck.depot) for truck in made),
        *(truck for truck in fleet[1:] if truck.name not in earlier),
    )


def _reachable(
    project: Project, job: int, layer: Layer, options: LayerOptions, minutes: float, report: Report
) -> list[tuple[Place, float]]:
    rows, network = layer.rows, project.network
    columns = assign_roles(rows.headings, SITE_ROLES, options.columns, rows.source)
    names = rows.texts(columns["name"]) if "name" in columns else [""] * len(rows)
    stops = rows.floats(columns["minutes"], 600) if "minutes" in columns else np.full(len(rows), np.nan)
    snapper = Snapper(network, project.jobs[job], network.drivable.ravel())
    found, streets = [], []
    for row, (lon, lat) in enumerate(shapely.get_coordinates(layer.shapes).tolist()):
        place = Place(lat, lon, names[row].strip() or f"Site {rows.numbers[row]}")
        if stops[row] < 0 or stops[row] > 600:
            raise rows.error(row, columns["minutes"], "a stop takes 0 to 600 minutes. Correct it")
        try:
            snap = snapper.depot(place, project.jobs[job].fleet[0])[0]
        except InputError:
            reason = f"over {SNAP_LIMIT_M:.0f} m from any street that trucks can reach and leave"
            report.misses.append(Miss(place.name, reason, shapely.Point(lon, lat)))
            continue
        found.append((place, minutes if np.isnan(stops[row]) else float(stops[row])))
        streets.append(snap.street)
        report.lines.append(f"{place.name} is {snap.distance_m:.0f} m from {network.label(snap.street)}.")
    if not found:
        places = listed([miss.label for miss in report.misses])
        raise InputError(f"No place in {rows.source} is within {SNAP_LIMIT_M:.0f} m of a street for trucks: {places}.")
    report.streets = np.unique(streets)
    report.lines.append(f"Placed {len(found)} of {counted(len(rows), 'place')}.")
    return found
