"""GeoJSON. It is parsed here because GDAL would follow a link in a file's `crs`."""

import json
from typing import Any

import shapely

from curbtime.errors import InputError
from curbtime.io.layers.layer import LONLAT, Layer, layer_of
from curbtime.io.tables.headings import simplified

UNUSABLE_SHAPE = (shapely.errors.ShapelyError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


def read_geojson(source: str, text: str) -> Layer:
    """A collection, a feature, a bare geometry, or one feature a line."""
    documents = _documents(source, text)
    features = []
    for document in documents:
        kind = document.get("type") if isinstance(document, dict) else None
        if kind == "FeatureCollection" and isinstance(document.get("features"), list):
            features += document["features"]
        elif kind == "Feature":
            features.append(document)
        elif kind and ("coordinates" in document or "geometries" in document):
            features.append({"geometry": document})
        else:
            raise InputError(f"{source} is JSON but not GeoJSON. Export the layer as GeoJSON or as a GeoPackage.")
    features = [feature if isinstance(feature, dict) else {} for feature in features]
    shapes = [_shape(feature.get("geometry")) for feature in features]
    return layer_of(source, _records(features), shapes, _crs(documents[0]) if documents else None)


def _documents(source: str, text: str) -> list[Any]:
    try:
        try:
            document = json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" and "\x1e" not in text:
                raise
            return [json.loads(line) for line in text.replace("\x1e", "").split("\n") if line.strip()]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, character {error.colno}: the JSON is damaged or cut short ({error.msg}). "
            "Export it again."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source} is not GeoJSON. Export it again.") from None
    return document if isinstance(document, list) else [document]


def _records(features: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Each feature's properties.

    The features' own ids are a column too. Beside a property of that name, it is called `feature_id`.
    """
    records: list[dict[str, Any]] = [
        own if isinstance(own := item.get("properties"), dict) else {} for item in features
    ]
    heading = "feature_id" if any(simplified(key) == "id" for key in set().union(*records)) else "id"
    return [
        {**record, heading: feature["id"]} if "id" in feature and heading not in record else record
        for feature, record in zip(features, records, strict=True)
    ]


def _shape(geometry: Any) -> Any:
    try:
        return shapely.geometry.shape(geometry)
    except (*UNUSABLE_SHAPE, RecursionError):
        return None


def _crs(document: dict[str, Any]) -> str | None:
    declared = document.get("crs")
    if not declared:
        return LONLAT
    facts = declared.get("properties") if isinstance(declared, dict) else {"name": declared}
    name = facts.get("name", facts.get("code")) if isinstance(facts, dict) else None
    return None if name is None else str(name)
