"""Lines and polygons in the page's units: Web Mercator, with the world 2^31 wide."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from curbtime.arrays import Floats, Ints
from curbtime.model.columns import offsets

Payload = dict[str, Any]

_WORLD = 2**31
_POLAR_LATITUDE = 85.05


def to_world(lonlat: Floats) -> NDArray[np.int32]:
    lon, lat = np.nan_to_num(lonlat).T
    north = np.arctanh(np.sin(np.radians(np.clip(lat, -_POLAR_LATITUDE, _POLAR_LATITUDE))))
    shares = np.column_stack([(lon + 180) / 360, (1 - north / np.pi) / 2])
    return np.asarray(np.clip(np.rint(shares * _WORLD), 0, _WORLD - 1), np.int32)


def lines_payload(first_point: ArrayLike, lonlat: Floats) -> Payload:
    x, y = to_world(lonlat).T
    return {"start": np.asarray(first_point, np.int32), "x": x, "y": y}


def simple_parts(geometries: Sequence[Any]) -> tuple[NDArray[Any], Ints]:
    """Every point, line and polygon, however deep in collections, with the place of the geometry that holds it."""
    parts, owner = np.array(geometries, object), np.arange(len(geometries))
    while True:
        parts, within = shapely.get_parts(parts, return_index=True)
        owner = owner[within]
        if not (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
            present = ~shapely.is_empty(parts)
            return parts[present], owner[present]


def _is_polygon(parts: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON)


def _parts_payload(parts: NDArray[Any]) -> Payload:
    return lines_payload(offsets(shapely.get_num_coordinates(parts)), shapely.get_coordinates(parts))


def polygons_payload(geometries: Sequence[Any]) -> Payload:
    parts, _ = simple_parts(geometries)
    rings, shape = shapely.get_rings(parts[_is_polygon(parts)], return_index=True)
    return {"rings": _parts_payload(rings), "shape": shape.astype(np.int32)}


def open_lines_payload(geometries: Sequence[Any]) -> Payload:
    parts, _ = simple_parts(geometries)
    return _parts_payload(parts[~_is_polygon(parts)])


def features_payload(geometries: Sequence[Any]) -> Payload:
    """Geometries of any kind: their points, lines and outlines, and the polygons to fill."""
    parts, owner = simple_parts(geometries)
    polygon = _is_polygon(parts)
    rings, within = shapely.get_rings(parts[polygon], return_index=True)
    return {
        "lines": _parts_payload(np.concatenate([parts[~polygon], rings])),
        "feature": np.concatenate([owner[~polygon], owner[polygon][within]]).astype(np.int32),
        "shapes": polygons_payload(geometries),
    }


def coded(texts: NDArray[np.object_]) -> tuple[list[str], NDArray[np.int32]]:
    """The distinct texts, the empty one first, and each cell's place among them."""
    cells = texts.ravel().tolist()
    places = {text: place for place, text in enumerate(dict.fromkeys(["", *cells]))}
    return list(places), np.fromiter(map(places.__getitem__, cells), np.int32, len(cells))
