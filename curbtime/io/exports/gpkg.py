"""plan.gpkg: the plan as GIS layers, each of one kind of shape."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas
import pandas
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from curbtime.io.atomic import replacing
from curbtime.io.exports.handout import Handout, printable
from curbtime.io.exports.schedule import COLUMNS, route_rows
from curbtime.io.exports.summary import summary_columns, summary_rows
from curbtime.io.map_page.colours import route_colours
from curbtime.io.project_file.database import check_not_a_project
from curbtime.model.clock import format_clock

Feature = tuple[Any, Sequence[object]]  # a shape and its attributes


def write(handout: Handout, folder: Path) -> list[Path]:
    check_not_a_project(folder / "plan.gpkg")
    plan, geometry = handout.plan, handout.project.network.geometry
    routes: list[Feature] = []
    moves: list[Feature] = []
    stops: list[Feature] = []
    for route, totals, colour in zip(plan.routes, summary_rows(handout), route_colours(plan), strict=True):
        steps = list(zip(route.steps.lines(), route_rows(route), strict=True))
        own = [(shapely.LineString(points), row) for points, row in steps if len(points) > 1]
        routes.append((shapely.MultiLineString([line for line, _ in own]), [*totals, colour]))
        moves += own
        stops += [(shapely.Point(points[0]), row) for points, row in steps if len(points) == 1]
    unserved: list[Feature] = [
        (
            shapely.LineString(geometry.lonlat[geometry.nodes_of(lost.street)])
            if lost.street < len(geometry)
            else None,
            (lost.name, lost.osm_way_id or None, lost.reason),
        )
        for lost in plan.unserved
    ]
    turns: list[Feature] = [
        (shapely.Point(turn.lon, turn.lat), (turn.route, turn.name, format_clock(turn.time_s), turn.reason))
        for turn in plan.u_turns
    ]
    layers = {
        "routes": ("MultiLineString", [*summary_columns(handout), "colour"], routes),
        "steps": ("LineString", COLUMNS, moves),
        "stops": ("Point", COLUMNS, stops),
        "unserved": ("LineString", ("street", "osm_way_id", "reason"), unserved),
        "u_turns": ("Point", ("route", "street", "time", "reason"), turns),
    }
    with replacing(folder / "plan.gpkg") as draft:
        for name, (kind, headings, features) in layers.items():
            if features or name == "routes":
                _write_layer(draft, name, kind, headings, features, handout.project.network.attribution)
    return [folder / "plan.gpkg"]


def _write_layer(
    path: Path, name: str, kind: str, headings: Sequence[str], features: list[Feature], credit: str
) -> None:
    columns = {heading: _column([row[at] for _, row in features]) for at, heading in enumerate(headings)}
    frame = geopandas.GeoDataFrame(columns, geometry=[shape for shape, _ in features], crs="EPSG:4326")
    try:
        frame.to_file(
            path,
            layer=name,
            driver="GPKG",
            engine="pyogrio",
            geometry_type=kind,
            dataset_options={"VERSION": "1.2"},  # older releases of QGIS warn of anything later
            layer_options={"DESCRIPTION": credit},
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(str(error)) from error


def _column(cells: list[Any]) -> Any:
    """Whole numbers stay whole where some cells are empty."""
    if all(cell is None or isinstance(cell, str) for cell in cells):
        return pandas.array([cell and printable(cell) for cell in cells], "string")
    return pandas.array(cells)
