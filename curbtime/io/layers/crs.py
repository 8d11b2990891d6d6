"""Bringing a layer into longitude and latitude. A coordinate system is declared or chosen, and then checked."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyproj
import shapely
from pyproj.aoi import AreaOfInterest
from pyproj.database import query_crs_info
from pyproj.enums import PJType
from pyproj.exceptions import ProjError
from pyproj.network import set_network_enabled  # type: ignore[attr-defined]

from curbtime.arrays import Flags, Floats
from curbtime.errors import InputError
from curbtime.io.import_options import Source
from curbtime.io.layers.layer import LONLAT, Layer
from curbtime.model.network import Network
from curbtime.model.wording import counted, quoted

_NEAR_DEGREES = 0.05
_SLACK_DEGREES = 12.0  # a country is often mapped in one zone that it overflows


class CrsError(InputError):
    """The layer's coordinate system is missing or cannot be right."""

    def __init__(self, problem: str, suggestions: Sequence[str] = ()) -> None:
        hint = f", such as {' or '.join(suggestions[:3])}" if suggestions else ", such as EPSG:32610"
        super().__init__(f"{problem} Choose its coordinate system (--crs){hint}.")
        self.suggestions = tuple(suggestions)


def in_lonlat(layer: Layer, source: Source, chosen: str | None, network: Network | None) -> Layer:
    """The layer in longitude and latitude. Empty and impossible shapes become None."""
    if layer.shapes is None:
        return layer
    xy = shapely.get_coordinates(layer.shapes)
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy):
        raise InputError(f"{layer.source} has no shapes that can be read. Export it again.")
    notes, name = layer.notes, chosen or layer.crs
    if chosen and layer.crs == LONLAT and (np.abs(xy) <= [180, 90]).all() and _is_projected(chosen):
        name = LONLAT  # a command's one --crs was meant for another of its files
        notes += ("The file is in longitude and latitude, so the chosen coordinate system was not used for it.",)
    if name is None and network is not None and _on_network(xy, network).any():
        name = LONLAT
        notes += ("The file names no coordinate system. Read as longitude and latitude, it lies on the network.",)

    def refusal(problem: str) -> CrsError:
        return CrsError(f"{layer.source} {problem}", _suggestions(source, xy, network))

    example = f"{xy[0, 0]:.7g}, {xy[0, 1]:.7g}"
    if name is None:
        raise refusal(f"does not say what its coordinates, such as {example}, are measured in.")
    if (crs := _parse(name)) is None:
        raise refusal(f"cannot be read in {quoted(name)}, which is not a known coordinate system for maps.")
    shapes = _transformed(layer.shapes, crs)
    lonlat, owner = shapely.get_coordinates(shapes, return_index=True)
    possible = (np.abs(lonlat) <= [180, 90]).all(axis=1) & _in_area_of_use(lonlat, crs)
    lost = network is not None and not _on_network(lonlat, network).any() and not _spans(lonlat, network)
    if lost and network is not None and crs.is_geographic and _on_network(xy[:, ::-1], network).any():
        raise InputError(f"{layer.source} has latitude and longitude swapped, as in {example}. Swap them back.")
    if possible.mean() < 0.5 or (crs.is_projected and (np.abs(xy) <= 180).all() and np.ptp(xy, axis=0).max() < 2):
        raise refusal(f"has coordinates, such as {example}, that cannot be in {crs.name}.")
    if lost:
        lon, lat = lonlat[possible][0]
        raise refusal(f"lies near {lat:.2f},{lon:.2f} when read in {crs.name}, nowhere near the network.")
    shapes[owner[~possible]] = None
    shapes[shapely.is_empty(shapes)] = None
    if crs.is_projected:
        notes += (f"Converted {counted(len(shapes), 'shape')} from {crs.name}.",)
    return replace(layer, shapes=shapes, crs=LONLAT, notes=notes, in_feet=_is_in_feet(crs))


def _is_in_feet(crs: pyproj.CRS) -> bool:
    return "foot" in crs.axis_info[0].unit_name.lower()


def _is_projected(name: str) -> bool:
    return (crs := _parse(name)) is not None and crs.is_projected


@lru_cache(maxsize=16)
def _parse(name: str) -> pyproj.CRS | None:
    try:
        crs = pyproj.CRS.from_user_input(name.strip().partition(" (")[0] if name.startswith("EPSG:") else name.strip())
        crs = crs.sub_crs_list[0] if crs.is_compound else crs  # heights do not matter
        _transformer(crs)
    except (ProjError, ValueError, TypeError):
        return None
    return crs if crs.is_geographic or crs.is_projected else None


@lru_cache(maxsize=16)  # choosing among datum shifts can take a second
def _transformer(crs: pyproj.CRS) -> pyproj.Transformer:
    set_network_enabled(False)  # a file's CRS can name a grid to fetch
    return pyproj.Transformer.from_crs(crs, LONLAT, always_xy=True)


def _transformed(shapes: np.ndarray, crs: pyproj.CRS) -> np.ndarray:
    set_network_enabled(False)  # the setting is each thread's own
    transformer = _transformer(crs)

    def convert(xy: Floats) -> Floats:
        # An impossible but finite value keeps a ring closed, which NaN would not.
        lonlat = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
        return np.where(np.isfinite(lonlat), lonlat, 999.0)

    return np.asarray(shapely.transform(shapes, convert))


def _in_area_of_use(lonlat: Floats, crs: pyproj.CRS) -> Flags:
    area = crs.area_of_use
    if area is None or area.west > area.east:
        return np.ones(len(lonlat), bool)
    return _within(lonlat, area.bounds, _SLACK_DEGREES)


def _within(lonlat: Floats, bounds: Sequence[float], margin: float) -> Flags:
    return np.asarray(((lonlat >= np.array(bounds[:2]) - margin) & (lonlat <= np.array(bounds[2:]) + margin)).all(1))


def _on_network(lonlat: Floats, network: Network) -> Flags:
    return _within(lonlat, network.geometry.bounds, _NEAR_DEGREES)


def _spans(lonlat: Floats, network: Network) -> bool:
    """Whether the network lies inside the layer's extent, as it does inside a county's outline."""
    corners = np.reshape(network.geometry.bounds, (2, 2))
    extent = [*lonlat.min(axis=0), *lonlat.max(axis=0)]
    return bool(np.abs(extent).max() <= 180 and _within(corners, extent, 0).any())


def _suggestions(source: Source, xy: Floats, network: Network | None) -> list[str]:
    """The system in a .prj file beside the layer, and those that would put it on the network."""
    found = []
    beside = source.with_suffix(".prj") if isinstance(source, Path) else None
    if beside and beside.is_file() and beside.stat().st_size < 2**16:
        crs = _parse(beside.read_text("utf-8-sig", "replace"))
        if crs is not None and (code := crs.to_epsg()):
            found.append(f"EPSG:{code} ({crs.name}, in {beside.name})")
    if (np.abs(xy) <= [180, 90]).all() if network is None else _on_network(xy, network).any():
        return [*found, f"{LONLAT} (longitude and latitude)"]
    if network is None:
        return found
    middle, (lon, lat) = np.median(xy, axis=0), np.median(network.geometry.lonlat, axis=0)
    systems = query_crs_info("EPSG", PJType.PROJECTED_CRS, AreaOfInterest(lon, lat, lon, lat), contains=True)
    for system in sorted(systems, key=lambda system: not system.name.startswith(("WGS 84 /", "ETRS89", "NAD83 /"))):
        try:
            lonlat = pyproj.Proj(f"EPSG:{system.code}")(middle[0], middle[1], inverse=True)
        except ProjError:
            continue
        if _on_network(np.array([lonlat]), network)[0]:
            found.append(f"EPSG:{system.code} ({system.name})")
        if len(found) >= 4:
            break
    return found
