"""Find a place, and download the streets of a place, a box or a polygon."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.download.area import measure
from curbtime.io.download.places import FoundPlace, search_places
from curbtime.io.download.servers import Servers
from curbtime.io.download.streets import SUFFIXES, copy_map, download_streets
from curbtime.model.wording import amount, quoted
from curbtime.workflows.context import Context


@dataclass(frozen=True)
class FindPlaces:
    name: str
    servers: Servers = field(default_factory=Servers)


@dataclass(frozen=True)
class Download:
    area: Any  # a place's name, the Path of a layer of polygons, or a Shapely shape in longitude and latitude
    out: Path | None = None  # None: only the cache's copy
    match: int = 1  # among the places of that name, from the best
    refresh: bool = False  # even if the cache has the area
    servers: Servers = field(default_factory=Servers)


@dataclass(frozen=True)
class Downloaded:
    path: Path
    boundary: Any  # without the margin
    matches: tuple[FoundPlace, ...] = ()  # of the name, if one was given


def find_places(request: FindPlaces, context: Context) -> list[FoundPlace]:
    """The best matches first."""
    return search_places(
        request.name, request.servers, on_status=lambda status: context.report(0.0, status.text), cancel=context.cancel
    )


def download(request: Download, context: Context) -> Downloaded:
    """The area's size is reported, and a huge one refused, before any street is asked for."""
    if request.out and not request.out.name.lower().endswith(SUFFIXES):
        raise InputError(f"{request.out} is no name for an OSM file. End it with {', '.join(SUFFIXES[:-1])}.")
    matches = tuple(
        find_places(FindPlaces(request.area, request.servers), context) if isinstance(request.area, str) else ()
    )
    name, boundary = _chosen(request, matches)
    size = measure(boundary)
    if size.refusal:
        others = f" The matches are:\n{listed_places(matches)}" * (len(matches) > 1)
        raise (TooLargeError if size.area_km2 else InputError)(f"{name}: {size.refusal}{others}")
    context.checkpoint(0.0, f"{name}, {amount(size.area_km2, 'km²')}. {size.caution or ''}".strip())
    path = download_streets(
        boundary,
        request.servers,
        refresh=request.refresh,
        on_status=lambda status: context.report(0.0, status.text),
        cancel=context.cancel,
    )
    if request.out:
        copy_map(path, request.out)
    return Downloaded(request.out or path, boundary, matches)


def listed_places(places: tuple[FoundPlace, ...] | list[FoundPlace]) -> str:
    """A numbered line for each."""
    sizes = ("no outline" if place.is_point else amount(measure(place.boundary).area_km2, "km²") for place in places)
    rows = enumerate(zip(places, sizes, strict=True), 1)
    return "\n".join(f"{number}. {place.name} ({place.kind}, {size})" for number, (place, size) in rows)


def _chosen(request: Download, matches: tuple[FoundPlace, ...]) -> tuple[str, Any]:
    if isinstance(request.area, Path):
        from curbtime.io.import_options import LayerOptions
        from curbtime.io.layers.read import load_layer

        shapes = load_layer(request.area, LayerOptions()).shapes
        return request.area.name, shapely.GeometryCollection([] if shapes is None else list(filter(None, shapes)))
    if not isinstance(request.area, str):
        return "The area", request.area
    if not matches:
        raise InputError(f"No place called {quoted(request.area)} was found. Add its country, or give a box.")
    if not 1 <= request.match <= len(matches):
        raise InputError(f"There is no match number {request.match}. The matches are:\n{listed_places(matches)}")
    place = matches[request.match - 1]
    return place.name + " (a square round it, as it has no outline)" * place.is_point, place.boundary
