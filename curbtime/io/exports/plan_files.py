"""Exporting a plan on streets, and the files that it always gets: plan.json, schedule.csv, routes.geojson, map.html."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

from curbtime.errors import InputError
from curbtime.io.atomic import real_path, write_text
from curbtime.io.csv_file import write_csv
from curbtime.io.exports import EXPORT_FORMATS
from curbtime.io.exports.driver_files import SUFFIXES, remove_others
from curbtime.io.exports.handout import Handout, paper_size
from curbtime.io.exports.plan_json import FORMAT, Document, write_json
from curbtime.io.progress import Reporter
from curbtime.model.directions import numbered
from curbtime.model.finding import Unserved
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.project import Project
from curbtime.model.units import Units


def export_plan(
    project: Project,
    job_index: int,
    plan: Plan,
    folder: Path,
    formats: Iterable[str] = (),
    *,
    miles: bool = False,
    paper: str = "A4",
    report: Reporter | None = None,
) -> list[Path]:
    """Write the four files, the summary of routes, and any others of EXPORT_FORMATS. Returns their paths."""
    names = list(dict.fromkeys(name.strip().lower() for name in ("summary", *formats)))
    for name in set(names) - set(EXPORT_FORMATS):
        raise InputError(f"There is no export format {name!r}. Choose from {', '.join(EXPORT_FORMATS)}.")
    plan = numbered(project.network, plan)
    handout = Handout(project, project.jobs[job_index], plan, Units(miles), paper_size(paper), report or Reporter())
    # The sheets take far the longest and can be cancelled, so they go first: a cancelled export has written nothing.
    names.sort(key=lambda name: name != "pdf")
    paths = [path for name in names for path in import_module(f"{__package__}.{name}").write(handout, folder)]
    if _holds_another(folder / "plan.json", plan):
        for kind in SUFFIXES:
            remove_others(folder, kind, paths, plan.unchanged)
    return [*_write_four(handout, folder), *paths]


def _holds_another(path: Path, plan: Plan) -> bool:
    """Whether the folder's sheets and tracks, if it has any, may be those of another plan."""
    try:
        return bool(json.loads(real_path(path).read_bytes())["routes"] != [_route(plan, each) for each in plan.routes])
    except (OSError, ValueError, LookupError, TypeError):
        return True


def _write_four(handout: Handout, folder: Path) -> Sequence[Path]:
    from curbtime.io.exports.map_html import map_html

    plan, network = handout.plan, handout.project.network
    paths = [folder / name for name in ("plan.json", "schedule.csv", "routes.geojson", "map.html")]
    write_json(paths[0], plan_document(plan))
    write_csv(paths[1], list(plan.step_columns), plan.rows())
    write_json(paths[2], routes_geojson(plan, network.attribution))
    write_text(paths[3], map_html(network, plan, handout.title, handout.units.length_unit))
    return paths


def plan_document(plan: Plan) -> Document:
    return {
        "format": FORMAT,
        "complete": plan.complete,
        "objective": float(plan.objective_value),
        "minimised": plan.objective.value,
        "feasible": bool(plan.feasible),
        "lower_bound": plan.lower_bound,
        "least_trucks": plan.least_trucks,
        "relaxed": plan.relaxed,
        "optimal": bool(plan.optimal),
        "by_territory": plan.by_territory,
        "tidiness": plan.tidiness,
        **({"cost": {"total": plan.cost.total, **asdict(plan.cost)}} if plan.cost else {}),
        "streams": plan.streams,
        "unchanged": plan.unchanged,
        "timing": asdict(plan.timing),
        "findings": [str(finding) for finding in plan.findings],
        "finding_codes": [finding.code for finding in plan.findings],
        "unserved": list(map(_unserved, plan.unserved)),
        "u_turns": [
            {"route": turn.route, "seq": turn.step + 1, "street": turn.name, "lat": turn.lat, "lon": turn.lon}
            | {"time": turn.time_s, "reason": turn.reason}
            for turn in plan.u_turns
        ],
        "routes": [_route(plan, route) for route in plan.routes],
    }


def _unserved(lost: Unserved) -> Document:
    entry = {"street": lost.name, "osm_way_id": lost.osm_way_id or None, "length_m": lost.length_m}
    entry |= {"reason": lost.reason, "kind": lost.noun, "code": lost.code}
    return entry if lost.noun == "street" else entry | {"source": lost.source or None, "lat": lost.lat, "lon": lost.lon}


def _route(plan: Plan, route: Route) -> Document:
    steps = route.steps
    columns = {"kind": [StepKind(kind).label for kind in steps.kind.tolist()], "from": steps.from_node.tolist()}
    columns |= {"to": steps.to_node.tolist(), "depart": steps.depart_s.tolist(), "arrive": steps.arrive_s.tolist()}
    if plan.cost:
        columns["cost"] = steps.cost.tolist()
    return {
        "route": route.number,
        "vehicle": route.vehicle,
        "feasible": bool(route.feasible),
        "duration": route.duration_s,
        "load": route.demand,
        **({"cost": float(steps.cost.sum())} if plan.cost else {}),
        "steps": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    }


def routes_geojson(plan: Plan, attribution: str = "") -> Document:
    features, columns = [], plan.step_columns
    for route in plan.routes:
        points, first = route.steps.lonlat.round(7).tolist(), route.steps.first_point.tolist()
        for row, start, end in zip(plan.rows(route), first, first[1:], strict=False):
            shape = ("LineString", points[start:end]) if end - start > 1 else ("Point", points[start])
            geometry = dict(zip(("type", "coordinates"), shape, strict=True))
            features.append(
                {"type": "Feature", "geometry": geometry, "properties": dict(zip(columns, row, strict=True))}
            )
    return {"type": "FeatureCollection", "attribution": attribution, "features": features}
