"""A GPX track for each route, so dense that a navigation app finds no short cut between its points."""

from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.io.atomic import write_text
from curbtime.io.exports.handout import Handout, printable, remove_other_routes, route_path
from curbtime.model.clock import format_clock
from curbtime.model.plan import Route

SPACING_M = 20.0


def write(handout: Handout, folder: Path) -> list[Path]:
    paths = [route_path(folder / "gpx", route, ".gpx") for route in handout.plan.routes]
    for path, route in zip(paths, handout.plan.routes, strict=True):
        write_text(path, _document(handout, route))
    remove_other_routes(folder / "gpx", ".gpx", paths)
    return paths


def _document(handout: Handout, route: Route) -> str:
    steps, name = route.steps, _element("name", f"Route {route.number}, {handout.title}")
    stops = [(steps.lonlat[0], f"{format_clock(route.start_s)} Start")]
    stops += [
        (steps.lonlat[steps.first_point[line.steps[0]]], f"{format_clock(line.depart_s)} {line.action} {line.name}")
        for line in handout.directions[route.number]
        if line.is_stop
    ]
    stops.append((steps.lonlat[-1], f"{format_clock(route.finish_s)} Finish"))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="Curbtime" xmlns="http://www.topografix.com/GPX/1/1">',
        f"<metadata>{name}{_element('desc', handout.project.network.attribution)}</metadata>",
        *(f'<wpt lat="{lat:.7f}" lon="{lon:.7f}">{_element("name", text)}</wpt>' for (lon, lat), text in stops),
        f"<trk>{name}<number>{route.number}</number><trkseg>",
        *(f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"/>' for lon, lat in _track(handout, route).tolist()),
        "</trkseg></trk></gpx>",
    ]
    return "\n".join(lines) + "\n"


def _track(handout: Handout, route: Route) -> Floats:
    geometry, points = handout.project.network.geometry, route.steps.lonlat
    points = points[np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])]
    if len(points) < 2:
        return points
    dense = shapely.segmentize(shapely.LineString(geometry.to_metres(points)), SPACING_M)
    return geometry.to_lonlat(shapely.get_coordinates(dense))


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text).strip())}</{tag}>"
