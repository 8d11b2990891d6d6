"""A small suburb to match things to, drawn in metres: a grid of four by three junctions, and a divided avenue."""

import json
from dataclasses import replace

import numpy as np
import pyproj
import shapely

from curbtime.model.geometry import Geometry
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.services import Sides

PLANE = pyproj.Proj(proj="sterea", lon_0=15.6, lat_0=48.4, ellps="WGS84")
ROWS = {0: "South Street", 100: "Hauptstraße", 200: "St. Mary's Road"}
COLUMNS = {0: "First Avenue", 100: "Second Avenue", 200: "Тверская улица", 300: "Fourth Avenue"}


def lonlat(xy):
    return np.column_stack(PLANE(*np.array(xy, float).T, inverse=True))


def node_id(x, y):
    return int(10**10 + 1000 * x + y)


def network_of(streets, **fields):
    """`streets` is a list of their points and their columns."""
    points = [tuple(point) for line, _ in streets for point in line]
    nodes = list(dict.fromkeys(points))
    geometry = Geometry(
        np.array([node_id(*node) for node in nodes]),
        lonlat(nodes),
        np.cumsum([0, *(len(line) for line, _ in streets)]),
        np.array([nodes.index(point) for point in points]),
    )
    defaults = {"name": "", "highway": "residential", "osm_way_id": 0, "allowed": (True, True), "access": 0}
    columns = {key: [facts.get(key, default) for _, facts in streets] for key, default in defaults.items()}
    return Network.build(geometry, **columns, **fields)


def streets():
    """Rows are ways 1 to 3, with a node in the middle of each block; columns are ways 11 to 14."""
    found = []
    for way, (y, name) in enumerate(ROWS.items(), 1):
        found += [([(x, y), (x + 50, y), (x + 100, y)], {"name": name, "osm_way_id": way}) for x in (0, 100, 200)]
    for way, (x, name) in enumerate(COLUMNS.items(), 11):
        found += [([(x, y), (x, y + 100)], {"name": name, "osm_way_id": way}) for y in (0, 100)]
    avenue = {"name": "Grand Boulevard", "highway": "primary", "allowed": (True, False)}
    found += [
        ([(0, 290), (300, 290)], avenue | {"osm_way_id": 21}),
        ([(300, 310), (0, 310)], avenue | {"osm_way_id": 22}),
    ]
    return found + [([(x, y), (x, to)], {"osm_way_id": 30}) for x in (0, 300) for y, to in ((200, 290), (290, 310))]


def project(sides=Sides.BOTH, **fields):
    new = Project.new(network_of(streets(), **fields), "Suburb")
    return new.with_job(replace(new.jobs[0], default_sides=sides))


def street_at(network, x, y):
    return int(network.geometry.index.nearest(shapely.Point(network.geometry.to_metres(lonlat([(x, y)])[0]))))


def line(*xy):
    return shapely.LineString(lonlat(xy))


def point(x, y):
    return shapely.Point(lonlat([(x, y)])[0])


def box(*corners):
    return shapely.transform(shapely.box(*corners), lonlat)


def write_geojson(path, *features, **members):
    """Each feature is a shape, or a shape and its properties."""
    pairs = [feature if isinstance(feature, tuple) else (feature, {}) for feature in features]
    listed = [
        {"type": "Feature", "geometry": shape and shape.__geo_interface__, "properties": facts}
        for shape, facts in pairs
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed, **members}), "utf-8")
    return path
