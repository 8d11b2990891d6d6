"""plan.gpkg: the plan as GIS layers, each of one kind of shape."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import shapely

from curbtime.io.atomic import keep_backup, real_path, replacing
from curbtime.io.exports.handout import Handout, printable
from curbtime.io.exports.summary import summary_columns, summary_rows
from curbtime.io.geopackage import OutputLayer, Row, add_layers, points_blob, shape_blob, timestamp
from curbtime.io.map_page.colours import route_colours
from curbtime.io.project_file.database import check_not_a_project, read_only
from curbtime.model.clock import format_clock

_LAYERS = ("routes", "steps", "stops", "unserved", "unserved_points", "u_turns")


def write(handout: Handout, folder: Path) -> list[Path]:
    path, network = folder / "plan.gpkg", handout.project.network
    check_not_a_project(path)
    layers = [
        layer._replace(
            rows=[[printable(cell) if isinstance(cell, str) else cell for cell in row] for row in layer.rows]
        )
        for layer in _layers(handout)
        if layer.rows or layer.name == "routes"
    ]
    with replacing(path) as draft:
        try:
            with closing(sqlite3.connect(draft)) as connection, connection:
                add_layers(connection, layers, network.geometry.bounds, network.attribution, timestamp())
        except sqlite3.OperationalError as error:
            raise OSError(str(error)) from error
        if _has_other_layers(path):
            keep_backup(path)
    return [path]


def _has_other_layers(path: Path) -> bool:
    """Whether the planner has added layers or styles to an earlier export."""
    if not real_path(path).is_file():
        return False
    try:
        with read_only(path) as connection:
            return any(name not in _LAYERS for (name,) in connection.execute("SELECT table_name FROM gpkg_contents"))
    except sqlite3.Error:
        return False


def _layers(handout: Handout) -> Iterator[OutputLayer]:
    plan, geometry = handout.plan, handout.project.network.geometry
    routes: list[Row] = []
    moves: list[Row] = []
    stops: list[Row] = []
    for route, totals, colour in zip(plan.routes, summary_rows(handout), route_colours(plan), strict=True):
        lines = route.steps.lines()
        routes.append((shape_blob(shapely.MultiLineString([each for each in lines if len(each) > 1])), *totals, colour))
        for points, row in zip(lines, plan.rows(route), strict=True):
            (moves if len(points) > 1 else stops).append((points_blob(points), *row))
    yield OutputLayer("routes", "MULTILINESTRING", summary_columns(handout) | {"colour": str}, routes)
    yield OutputLayer("steps", "LINESTRING", plan.step_columns, moves)
    yield OutputLayer("stops", "POINT", plan.step_columns, stops)
    streets: list[Row] = []
    places: list[Row] = []
    for lost in plan.unserved:
        if lost.street < 0:
            place = None if lost.lat is None else points_blob(np.array([[lost.lon, lost.lat]]))
            places.append((place, lost.name, lost.source or None, lost.reason))
        else:
            line = points_blob(geometry.lonlat[geometry.nodes_of(lost.street)]) if lost.street < len(geometry) else None
            streets.append((line, lost.name, lost.osm_way_id or None, lost.reason))
    yield OutputLayer("unserved", "LINESTRING", {"street": str, "osm_way_id": int, "reason": str}, streets)
    yield OutputLayer("unserved_points", "POINT", {"name": str, "source": str, "reason": str}, places)
    turns = [
        (points_blob(np.array([[turn.lon, turn.lat]])), turn.route, turn.name, format_clock(turn.time_s), turn.reason)
        for turn in plan.u_turns
    ]
    yield OutputLayer("u_turns", "POINT", {"route": int, "street": str, "time": str, "reason": str}, turns)
