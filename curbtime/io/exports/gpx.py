"""A GPX track for each route, so dense that a navigation app finds no short cut between its points."""

from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.io.exports.driver_files import remove_others, route_path, write_driver_file
from curbtime.io.exports.handout import Handout, printable
from curbtime.model.clock import format_clock
from curbtime.model.plan import Route

SPACING_M = 20.0


def write(handout: Handout, folder: Path) -> list[Path]:
    paths = [
        write_driver_file(route_path(folder, "gpx", route.number), _document(handout, route).encode())
        for route in handout.plan.routes
        if handout.needs_files(route)
    ]
    remove_others(folder, "gpx", paths, handout.plan.unchanged)
    return paths


def _document(handout: Handout, route: Route) -> str:
    steps, name = route.steps, _element("name", f"Route {route.number}, {handout.title}")
    about = " ".join([*handout.warnings(route), *(f"{fact}." for fact in handout.details(route))])
    about += f" {handout.project.network.attribution}"
    starts = steps.lonlat[steps.first_point[:-1]]
    marks = [_waypoint(starts[0], f"{format_clock(route.start_s)} Start")]
    for line in handout.directions[route.number]:
        if line.is_stop or line.is_work:
            doing = f"{line.action if line.is_stop else line.work.partition(' ')[0]} {line.place}"
            title = f"{line.number}. {format_clock(line.depart_s)} {doing}"
            marks.append(_waypoint(starts[line.worked.start], title, line.sentence))
    marks.append(_waypoint(steps.lonlat[-1], f"{format_clock(route.finish_s)} Finish"))
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="Curbtime" xmlns="http://www.topografix.com/GPX/1/1">',
        f"<metadata>{name}{_element('desc', about)}</metadata>",
        *marks,
        f"<trk>{name}<number>{route.number}</number><trkseg>",
        *(f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"/>' for lon, lat in _track(handout, route).tolist()),
        "</trkseg></trk></gpx>",
    ]
    return "\n".join(lines) + "\n"


def _waypoint(lonlat: Floats, name: str, note: str = "") -> str:
    texts = _element("name", name) + _element("desc", note) * bool(note)
    return f'<wpt lat="{lonlat[1]:.7f}" lon="{lonlat[0]:.7f}">{texts}</wpt>'


def _track(handout: Handout, route: Route) -> Floats:
    geometry, points = handout.project.network.geometry, route.steps.lonlat
    points = points[np.concatenate([[True], np.diff(points, axis=0).any(axis=1)])]
    if len(points) < 2:
        return points
    dense = shapely.segmentize(shapely.LineString(geometry.to_metres(points)), SPACING_M)
    return geometry.to_lonlat(shapely.get_coordinates(dense))


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text).strip())}</{tag}>"
