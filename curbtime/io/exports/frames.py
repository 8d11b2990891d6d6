"""A plan's steps and a network's streets as GeoDataFrames."""

import geopandas
import numpy as np
import pandas
import shapely

from curbtime.io.rows import plan_rows, step_columns, street_columns
from curbtime.model.network import Network
from curbtime.model.plan import Plan


def plan_frame(plan: Plan) -> geopandas.GeoDataFrame:
    """The rows and columns of routes.geojson."""
    columns = step_columns(plan)
    table = pandas.DataFrame(list(plan_rows(plan)), columns=list(columns))
    numbers = {name: float for name, kind in columns.items() if kind is not str and table[name].isna().any()}
    lines = (points.round(7) for route in plan.routes for points in route.steps.lines())
    shapes = [shapely.LineString(points) if len(points) > 1 else shapely.Point(points[0]) for points in lines]
    return geopandas.GeoDataFrame(table.astype(numbers), geometry=shapes, crs="EPSG:4326")


def network_frame(network: Network) -> geopandas.GeoDataFrame:
    """A row for each street, with the columns of a project's `streets` layer and the ids of its end nodes."""
    geometry = network.geometry
    ends = dict(zip(("from_node", "to_node"), np.transpose(geometry.node_id[geometry.ends]), strict=True))
    lines = shapely.linestrings(geometry.lonlat[geometry.points], indices=geometry.street_of_point)
    return geopandas.GeoDataFrame(street_columns(network) | ends, geometry=lines, crs="EPSG:4326")
