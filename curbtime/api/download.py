"""Download a town's streets from OpenStreetMap."""

import os
import re
import threading
from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import Any

import shapely

from curbtime.api import arguments
from curbtime.api.options.fields import LAYER, SHAPE, described, is_a, switch
from curbtime.errors import InputError
from curbtime.io.download.places import FoundPlace
from curbtime.io.import_options import LAYER_SUFFIXES
from curbtime.io.values import parse_box
from curbtime.workflows import download as flow
from curbtime.workflows.context import Context


def area_of(name: str, given: Any) -> Any:
    """A place's name, a layer's Path or a shape, from any form in which an area is given."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and given.lower().endswith(LAYER_SUFFIXES)):
        return Path(given)
    if isinstance(given, str):
        is_box = re.fullmatch(r"[-+\d.,;\s]+", given) and len(re.findall(r"[\d.]+", given)) > 2  # a postcode is not
        return shapely.box(*parse_box(given)) if is_box else given
    if isinstance(given, tuple | list) and len(given) == 4 and all(isinstance(side, Real) for side in given):
        return shapely.box(*parse_box("; ".join(map(str, given))))
    if is_a(given, LAYER) and hasattr(given, "to_crs"):
        return shapely.GeometryCollection(list((given.to_crs(4326) if given.crs else given).geometry.dropna()))
    if is_a(given, SHAPE):
        return given
    raise InputError(f"{name} must be a place's name, a box, a polygon or a layer of polygons, not {described(given)}.")


@arguments.checked(
    area=area_of,
    path=arguments.PATH,
    match=arguments.WHOLE,
    refresh=switch,
    on_progress=arguments.FUNCTION,
    cancel=arguments.EVENT,
)
def download(
    area: Any,
    path: str | os.PathLike[str] | None = None,
    *,
    match: int = 1,
    refresh: bool = False,
    on_progress: Callable[[float, str], None] | None = None,
    cancel: threading.Event | None = None,
) -> Path:
    """Download an area's streets, with a margin of 500 m, and give the path of an OSM file that `load` opens.

    Args:
        area: A place's name; a box as (west, south, east, north); or polygons, as a Shapely shape in longitude and
            latitude, a GeoDataFrame or a layer's file.
        path: Where to write it, such as "krems.osm.pbf". Otherwise it stays in the cache, for 30 days.
        match: Which of the places that `find_places` lists for the name, from 1.
        refresh: Ask the server even if the cache has the area.
        on_progress: Called with a fraction and a line of text.
        cancel: Setting it raises CancelledError.
    """
    request = flow.Download(area, None if path is None else Path(path), match, refresh)
    return flow.download(request, Context.of_steps(on_progress, cancel)).path


@arguments.checked(name=arguments.TEXT)
def find_places(name: str) -> list[FoundPlace]:
    """The places of a name, best first, each with its `name`, `kind`, `lat`, `lon` and `boundary`.

    Args:
        name: Such as "Krems, Austria". It is sent to Nominatim, whose usage policy forbids systematic queries.
    """
    return flow.find_places(flow.FindPlaces(name), Context())
