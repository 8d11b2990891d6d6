"""KML placemarks. Only the file itself is read: links to other documents are never followed."""

import html
import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from curbtime.errors import InputError
from curbtime.io.layers.geojson import UNUSABLE_SHAPE
from curbtime.io.layers.layer import LONLAT, Layer, layer_of

_CELL = r"<t[dh][^<>]*>([^<>]*)</t[dh]>\s*"


def read_kml(source: str, text: str) -> Layer:
    """Read the placemarks. The name of each placemark's folder becomes its attribute `folder`."""
    if "<!ENTITY" in text:
        raise InputError(f"{source} defines XML entities, which KML does not use. Export it again.")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source} is damaged or cut short ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag not in ("kml", "Document", "Folder"):
        raise InputError(f"{source} is XML but not KML. Export the layer as GeoJSON, a GeoPackage or a Shapefile.")
    marks = [(parent, mark) for parent in root.iter() for mark in parent.findall("Placemark")]
    if not marks and root.find(".//NetworkLink") is not None:
        raise InputError(f"{source} only links to a map online. Export it with the data itself.")
    folders = {parent: parent.findtext("name", "") for parent in dict(marks) if parent.tag == "Folder"}
    records = [_record(mark) | ({"folder": folders[parent]} if parent in folders else {}) for parent, mark in marks]
    return layer_of(source, records, [_shape(mark) for _, mark in marks], LONLAT)


def _record(mark: Element) -> dict[str, str]:
    # ArcGIS writes a feature's attributes as an HTML table in its description.
    table = re.findall(rf"<tr[^<>]*>\s*{_CELL}{_CELL}</tr>", mark.findtext("description", ""))
    record = {html.unescape(key): html.unescape(value) for key, value in table}
    record |= {data.get("name", ""): data.findtext("value", "") for data in mark.iter("Data")}
    record |= {data.get("name", ""): data.text or "" for data in mark.iter("SimpleData")}
    return record if any(key.lower() == "name" for key in record) else {"name": mark.findtext("name", ""), **record}


def _shape(mark: Element) -> Any:
    try:
        if polygons := [_polygon(polygon) for polygon in mark.iter("Polygon")]:
            return shapely.MultiPolygon(polygons)
        if lines := [_coordinates(line) for line in mark.iter("LineString")]:
            return shapely.MultiLineString(lines)
        return shapely.MultiPoint([_coordinates(point)[0] for point in mark.iter("Point")])
    except UNUSABLE_SHAPE:
        return None


def _polygon(polygon: Element) -> Any:
    outer, inner = (
        [_coordinates(ring) for ring in polygon.findall(f"{side}BoundaryIs/LinearRing")] for side in ("outer", "inner")
    )
    return shapely.Polygon(outer[0], inner)


def _coordinates(element: Element) -> list[tuple[float, float]]:
    points = (
        point.split(",")
        for point in re.sub(r" ?, ?", ",", " ".join(element.findtext("coordinates", "").split())).split()
    )
    return [(float(point[0]), float(point[1])) for point in points]
