"""Places written in the columns of a table: coordinates, the two ends of a line, or well-known text."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Floats
from curbtime.errors import InputError
from curbtime.io.layers.geojson import UNUSABLE_SHAPE
from curbtime.io.numerals import read_number, readings
from curbtime.io.tables.headings import assign_roles, heading_words
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.io.values import parse_angle, parse_point
from curbtime.model.network import Network
from curbtime.model.wording import quoted, tidy
from curbtime.planning.matching.nearby import Shapes

_LAT, _LON = ("lat", "latitude"), ("lon", "longitude", "lng", "long")


def _end(words: tuple[str, ...], axes: tuple[str, ...], digit: str) -> list[str]:
    return [name for axis in axes for word in words for name in (word + axis, axis + word, axis + digit)]


PLACE_ROLES = {
    "geometry": ["geometry", "wkt", "thegeom", "geom", "geometrywkt", "wktgeom", "linkpoints", "coordinates", "latlon"],
    "from_lat": _end(("from", "start", "begin"), _LAT, "1"),
    "from_lon": _end(("from", "start", "begin"), _LON, "1"),
    "to_lat": _end(("to", "end"), _LAT, "2"),
    "to_lon": _end(("to", "end"), _LON, "2"),
    "lat": [*_LAT, "latdd", "breitengrad", "latitud", "latitudine"],
    "lon": [*_LON, "londd", "längengrad", "longitud", "longitudine"],
    "x": ["x", "easting", "xcoord", "xcoordinate", "pointx", "coordx", "rechtswert"],
    "y": ["y", "northing", "ycoord", "ycoordinate", "pointy", "coordy", "hochwert"],
}
_SHAPE = re.compile(r"\s*((SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON) ?Z? ?\(|\(?-?\d+\.\d{3,}, ?-?\d+\.\d{3,})")
_FORMS = (("geometry",), ("from_lon", "from_lat", "to_lon", "to_lat"), ("lon", "lat"), ("x", "y"))


def find_places(rows: Rows, chosen: Mapping[str, str], network: Network | None = None) -> dict[str, int]:
    """The columns that may hold places: by their usual headings, by a word in a heading, or else by their cells."""
    columns = assign_roles(rows.headings, PLACE_ROLES, chosen, rows.source)
    if place_form(columns, chosen) or any(chosen.get(role) == "" for role in PLACE_ROLES):
        return columns
    samples = [[text for text in rows.texts(at)[:200] if not is_blank(text)] for at in range(len(rows.headings[:300]))]
    words = [set(heading_words(heading)) for heading in rows.headings]
    found = {
        role: [at for at, texts in enumerate(samples) if words[at] & set(PLACE_ROLES[role]) and _are_numbers(texts)]
        for role in ("lat", "lon", "x", "y")
    }
    found["geometry"] = [at for at, texts in enumerate(samples) if texts and all(map(_SHAPE.match, texts))]
    if network is not None:
        west, south, east, north = network.geometry.bounds
        for role, low, high in (("lat", south, north), ("lon", west, east)):
            found[role] = found[role] or [at for at, texts in enumerate(samples) if _are_degrees(texts, low, high)]
    sure = {role: places[0] for role, places in found.items() if len(places) == 1} | columns
    return sure if len(set(sure.values())) == len(sure) else columns


def _are_numbers(texts: list[str]) -> bool:
    return bool(texts) and all(re.search(r"\d[.,°]\d|\d{5}", text) for text in texts if text.strip() != "0")


def _are_degrees(texts: list[str], low: float, high: float) -> bool:
    values = [float(text.replace(",", ".")) for text in texts if re.fullmatch(r" *-?\d{1,3}[.,]\d{4,} *", text)]
    return 2 * len(values) > len(texts) and low - 0.1 <= float(np.median(values)) <= high + 0.1


def place_form(columns: Mapping[str, int], chosen: Mapping[str, str]) -> tuple[str, ...]:
    """The roles of the columns that hold each row's place; none if the table has no places."""
    forms = [form for form in _FORMS if all(role in columns for role in form)]
    return max(forms, key=lambda form: any(chosen.get(role) for role in form), default=())


def is_lonlat(form: tuple[str, ...]) -> bool:
    return form[0].endswith("lon")


def read_shapes(
    rows: Rows, columns: Mapping[str, int], form: tuple[str, ...], garbled: list[str] | None = None
) -> Shapes:
    """Each row's shape, or None where it is blank. With a list for `garbled` texts, those are no error either."""

    def read(text: str) -> Any:
        try:
            return _read_shape(text)
        except InputError:
            if garbled is None:
                raise
            garbled.append(text)
            return None

    if form == ("geometry",):
        places, distinct = rows.parsed(columns["geometry"], read)
        return np.asarray(np.array(distinct, object)[places])
    xy = np.column_stack([_coordinates(rows, columns[role], role) for role in form]).reshape(len(rows), -1, 2)
    given = ~np.isnan(xy).any(axis=(1, 2))
    shapes = np.full(len(rows), None)
    shapes[given] = shapely.points(xy[given, 0]) if len(form) == 2 else shapely.linestrings(xy[given])
    return shapes


def _coordinates(rows: Rows, column: int, role: str) -> Floats:
    def degrees(text: str) -> float:
        if is_blank(text):
            return math.nan
        if readings(text):
            return read_number(text, high=180)
        value, axis = parse_angle(text)
        if axis not in ("", role[-3:]):
            raise InputError(f"{quoted(text)} belongs in the other column")
        return value

    return rows.floats(column) if role in ("x", "y") else rows.floats(column, 180, degrees)


def _read_shape(text: str) -> Any:
    text = re.sub(r"^SRID=\d+;", "", tidy(text))
    try:
        if is_blank(text):
            return None
        if text.upper().count("COLLECTION") > 9:
            raise ValueError  # nesting that no real shape has, and that would overflow the parser's stack
        if re.match("[A-Za-z]{5}", text):
            with np.errstate(all="ignore"):  # impossible coordinates are reported later
                return shapely.from_wkt(text)
        pairs = text.split()
        if len(pairs) > 1 and all(re.fullmatch(r"-?\d+\.\d+,-?\d+\.\d+", pair) for pair in pairs[:2]):
            # Traffic feeds write "lat,lon lat,lon ...", and cut the text at a fixed length, inside its last pair.
            return shapely.LineString([parse_point(pair)[::-1] for pair in (pairs[:-1] if len(text) > 250 else pairs)])
        return shapely.Point(parse_point(text)[::-1])
    except (*UNUSABLE_SHAPE, NotImplementedError, InputError):
        raise InputError(
            f"{quoted(text)} is not a place or a shape. Write it like 48.2,16.1 or LINESTRING (16.1 48.2, 16.2 48.3)"
        ) from None
