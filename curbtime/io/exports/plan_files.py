"""The four files of a plan on streets: plan.json, schedule.csv, routes.geojson and map.html."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from curbtime.io.atomic import write_text
from curbtime.io.csv_file import write_csv
from curbtime.io.exports import EXPORT_FORMATS
from curbtime.io.exports.plan_json import FORMAT, Document, write_json
from curbtime.io.exports.schedule import COLUMNS, route_rows, schedule_rows
from curbtime.io.options.typed import one_of
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.project import Project


def export_formats(text: str) -> tuple[str, ...]:
    """The further formats in a text such as `gpx,pdf` or `all`."""
    chosen = [one_of(*EXPORT_FORMATS, "all")(name) for name in re.findall(r"[^,;\s]+", text)]
    return EXPORT_FORMATS if "all" in chosen else tuple(chosen)


def export_plan(
    project: Project, job_index: int, plan: Plan, folder: Path, formats: Sequence[str], *, miles: bool, paper: str
) -> list[Path]:
    """The four files, the summary per route, and any further formats."""
    from curbtime.io.exports import write_exports
    from curbtime.io.exports.handout import remove_handouts

    if _holds_another(folder / "plan.json", plan):
        remove_handouts(folder)
    title = project.title_of(project.jobs[job_index])
    paths = write_plan(folder, project.network, plan, title, "mi" if miles else "km")
    further = tuple(dict.fromkeys(("summary", *formats)))
    return paths + write_exports(project, job_index, plan, folder, further, miles=miles, paper=paper)


def _holds_another(path: Path, plan: Plan) -> bool:
    try:
        return bool(json.loads(path.read_bytes())["routes"] != [_route(route) for route in plan.routes])
    except (OSError, ValueError, LookupError, TypeError):
        return False  # no plan was written here, so the files may be the planner's own


def write_plan(folder: Path, network: Network, plan: Plan, title: str = "", units: str = "km") -> list[Path]:
    from curbtime.io.exports.map_html import map_html

    paths = [folder / name for name in ("plan.json", "schedule.csv", "routes.geojson", "map.html")]
    write_json(paths[0], plan_document(plan))
    write_csv(paths[1], COLUMNS, schedule_rows(plan))
    write_json(paths[2], routes_geojson(plan, network.attribution))
    write_text(paths[3], map_html(network, plan, title, units))
    return paths


def plan_document(plan: Plan) -> Document:
    return {
        "format": FORMAT,
        "objective": float(plan.objective_s),
        "feasible": bool(plan.feasible),
        "lower_bound": plan.lower_bound_s,
        "optimal": bool(plan.optimal),
        "by_territory": plan.by_territory,
        "timing": asdict(plan.timing),
        "findings": [str(finding) for finding in plan.findings],
        "unserved": [
            {
                "street": lost.name,
                "osm_way_id": lost.osm_way_id or None,
                "length_m": lost.length_m,
                "reason": lost.reason,
            }
            for lost in plan.unserved
        ],
        "u_turns": [
            {"route": turn.route, "seq": turn.step + 1, "street": turn.name, "lat": turn.lat, "lon": turn.lon}
            | {"time": turn.time_s, "reason": turn.reason}
            for turn in plan.u_turns
        ],
        "routes": [_route(route) for route in plan.routes],
    }


def _route(route: Route) -> Document:
    steps = route.steps
    columns = (steps.kind, steps.from_node, steps.to_node, steps.depart_s, steps.arrive_s)
    return {
        "route": route.number,
        "vehicle": route.vehicle,
        "feasible": bool(route.feasible),
        "duration": route.duration_s,
        "load": route.demand,
        "steps": [
            {"kind": StepKind(kind).label, "from": tail, "to": head, "depart": depart, "arrive": arrive}
            for kind, tail, head, depart, arrive in zip(*(column.tolist() for column in columns), strict=True)
        ],
    }


def routes_geojson(plan: Plan, attribution: str = "") -> Document:
    features = []
    for route in plan.routes:
        points, first = route.steps.lonlat.round(7).tolist(), route.steps.first_point.tolist()
        for row, start, end in zip(route_rows(route), first, first[1:], strict=False):
            shape = ("LineString", points[start:end]) if end - start > 1 else ("Point", points[start])
            geometry = dict(zip(("type", "coordinates"), shape, strict=True))
            features.append(
                {"type": "Feature", "geometry": geometry, "properties": dict(zip(COLUMNS, row, strict=True))}
            )
    return {"type": "FeatureCollection", "attribution": attribution, "features": features}
