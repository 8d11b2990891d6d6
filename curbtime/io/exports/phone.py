"""A page for each driver's phone that works offline: the next block, how to get there, a map, and ticks.

Its list is plain HTML, so that it still reads in a preview that runs no scripts.
"""

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.io.exports.driver_files import remove_others, route_path, write_driver_file
from curbtime.io.exports.handout import Handout, as_signed, printable
from curbtime.io.map_page.colours import route_colours
from curbtime.io.map_page.page import leaflet_file
from curbtime.model.clock import format_clock
from curbtime.model.columns import digest
from curbtime.model.directions import ARROWS, Direction
from curbtime.model.network import Access, Network
from curbtime.model.plan import Route

_AROUND_M = 350.0  # how far from the route the map shows streets


def write(handout: Handout, folder: Path) -> list[Path]:
    plan, own = handout.plan, files("curbtime") / "resources/phone"
    assets = {
        "style": leaflet_file("leaflet.css") + (own / "phone.css").read_text("utf-8"),
        "leaflet": leaflet_file("leaflet.js"),
        "script": (own / "phone.js").read_text("utf-8"),
    }
    template, paths = Template((own / "phone.html").read_text("utf-8")), []
    for route, colour in zip(plan.routes, route_colours(plan), strict=True):
        if handout.needs_files(route):
            page = template.substitute(assets | _parts(handout, route, colour))
            paths.append(write_driver_file(route_path(folder, "phone", route.number), page.encode()))
    remove_others(folder, "phone", paths, plan.unchanged)
    return paths


def _text(text: str) -> str:
    return escape(printable(text))


def _parts(handout: Handout, route: Route, colour: str) -> dict[str, str]:
    lines, steps, network = handout.directions[route.number], route.steps, handout.project.network
    first = steps.first_point
    data = {
        "key": f"curbtime-{digest([handout.title, route])}",
        "colour": colour,
        "paths": [_latlon(steps.lonlat[first[line.steps.start] : first[line.steps.stop]]) for line in lines],
        "served": [
            _latlon(steps.lonlat[first[line.worked.start] : first[line.worked.stop]]) if line.is_work else []
            for line in lines
        ],
        "streets": _streets(network, route),
    }
    notes = [*handout.warnings(route), *handout.new_orders(route)]
    hours = f"{format_clock(route.start_s)} to {format_clock(route.finish_s)}"
    return {
        "title": _text(f"Route {route.number}, {handout.title}"),
        "colour": colour,
        "warnings": "".join(f'<p class="warning">{_text(note)}</p>' for note in notes),
        "details": _text(" · ".join([route.vehicle, hours, *handout.details(route)])),
        "lines": "\n".join(_item(handout, route, line) for line in lines),
        "finish": _text(f"{handout.ending(route)}, {format_clock(route.finish_s)}"),
        "credit": _text(network.attribution),
        "data": json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    }


def _item(handout: Handout, route: Route, line: Direction) -> str:
    kind = "work" if line.is_work else "stop" if line.is_stop else "drive"
    if line.is_stop:
        detail = ", ".join(filter(None, (as_signed(line.until), handout.stop_note(route, line))))
    elif line.part:
        detail = f"{line.work} only {as_signed(line.part)}. Go {handout.distance(line.length_m)} in all, as far as "
        detail += as_signed(line.until)
    else:
        detail = f"{line.work} for {handout.distance(line.length_m)}, as far as {as_signed(line.course)}"
    tick = f'<input type="checkbox" aria-label="Line {line.number} done">' * (kind != "drive")
    action = line.action if line.is_stop else f"{ARROWS[line.turn]} {line.action}"
    return (
        f'<li class="{kind}"><span class="number">{line.number}<small>{format_clock(line.depart_s)}</small></span>'
        f'<span class="words"><span class="action">{action}:</span> '
        f'<b>{_text(", then ".join(map(as_signed, line.places)))}</b><span class="detail">{_text(detail)}</span></span>'
        f"{tick}</li>"
    )


def _latlon(lonlat: Floats) -> list[list[float]]:
    moved = np.concatenate([[True], np.diff(lonlat, axis=0).any(axis=1)])
    return list(lonlat[moved, ::-1].round(5).tolist())


def _streets(network: Network, route: Route) -> list[Any]:
    """Those near the route, each as its name, whether it is public, and its line."""
    geometry = network.geometry
    points = shapely.points(np.unique((geometry.to_metres(route.steps.lonlat) / 50).round(), axis=0) * 50)
    near = np.unique(geometry.index.query(points, "dwithin", distance=_AROUND_M)[1])
    return [
        [
            as_signed(printable(network.name[street])),
            int(network.access[street] == Access.PUBLIC),
            _latlon(geometry.lonlat[geometry.nodes_of(street)]),
        ]
        for street in near[network.access[near] != Access.OFF].tolist()
    ]
