"""Opening a layer by what its file holds, whatever its name says."""

import re
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import cast

import numpy as np
import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import LayerOptions, Source, geodatabase_at
from curbtime.io.layers.crs import in_lonlat
from curbtime.io.layers.filters import filtered
from curbtime.io.layers.gdal_files import (
    GEODATABASE_PART,
    GEOPACKAGE_START,
    SHAPEFILE_PARTS,
    SHAPEFILE_START,
    read_geodatabase,
    read_geopackage,
    read_shapefile,
)
from curbtime.io.layers.geojson import read_geojson
from curbtime.io.layers.kml import read_kml
from curbtime.io.layers.layer import LONLAT, Layer, choose_layer, layer_of_frame
from curbtime.io.layers.table_shapes import PLACE_ROLES, find_places, is_lonlat, place_form, read_shapes
from curbtime.io.reading import decoded, file_start
from curbtime.io.tables import limits
from curbtime.io.tables.headings import recogniser
from curbtime.io.tables.table import Table
from curbtime.io.tables.text import TextFile
from curbtime.io.tables.workbook import OLD_EXCEL_START
from curbtime.io.unpacking import ZIP_START, archive_members, damage_explained
from curbtime.model.network import Network
from curbtime.model.wording import counted
from curbtime.planning.matching.features import Kind
from curbtime.planning.matching.report import Miss, Report

NAME_HEADINGS = (
    *("streetname", "fullname", "street", "roadname", "stname", "road", "address", "fulladdress", "name"),
    *("streets", "streetnames", "roads", "names", "strasse", "strassenname", "rue", "calle", "via", "улица"),
)
LAYER_ROLES = {
    **PLACE_ROLES,
    "name": NAME_HEADINGS,
    "id": ("id", "sourceid", "objectid", "fid", "gid"),
    "demand": ("demand",),
    "stops": ("stops",),
    "territory": ("territory",),
}
_TEXT_LAYERS = (".kml", ".geojson")
_PACKED_LAYERS = (".shp", ".gpkg", *_TEXT_LAYERS)
_KINDS: tuple[Kind, ...] = ("point", "line", "area")


def load_layer(source: Source, options: LayerOptions, network: Network | None = None) -> Layer:
    """The rows that pass the filters, in longitude and latitude."""
    return filtered(in_lonlat(read_layer(source, options, network), source, options.crs, network), options.where)


def read_layer(source: Source, options: LayerOptions, network: Network | None = None) -> Layer:
    """The layer as its file or frame holds it, which may be a table. `network` helps to find a table's coordinates."""
    layer = read_gis_file(source, options) or _read_table(cast("Path", source), options)
    if not layer.is_table:
        return layer
    columns = find_places(layer.rows, options.columns, network)
    if not (form := place_form(columns, options.columns)):
        return layer
    shapes = read_shapes(layer.rows, columns, form)
    return replace(layer, shapes=shapes, crs=LONLAT if is_lonlat(form) else None)


def read_gis_file(path: Source, options: LayerOptions) -> Layer | None:
    """A frame, or a file in a GIS format. None for any other file, which may be a table."""
    if not isinstance(path, Path):
        return layer_of_frame(path, options.decimal)
    if folder := geodatabase_at(path):
        return _read_folder(folder, options)
    head = file_start(path, limits.MAX_TABLE_BYTES)
    with np.errstate(invalid="ignore"):  # Shapely warns of NaN coordinates, which are reported later
        if head.startswith(GEOPACKAGE_START):
            return read_geopackage(path.name, _content(path), _content(path.with_name(path.name + "-wal")), options)
        if head.startswith(SHAPEFILE_START) or path.suffix.lower() in SHAPEFILE_PARTS:
            beside = {part.suffix.lower(): part for part in path.parent.iterdir() if part.stem == path.stem}
            parts = {suffix: _content(beside[suffix]) for suffix in SHAPEFILE_PARTS if suffix in beside}
            return read_shapefile(path.name, {".shp": b"", **parts}, options)
        if head.startswith(ZIP_START):
            return _read_archive(path, options)
        if head.startswith(OLD_EXCEL_START):
            return None
        start = TextFile(path, options.encoding).start()
        if not re.match(r"\s*([{\x1e]|\[\s*{|<[?!]|<[^<>]*>\s*<)", start) and path.suffix.lower() not in _TEXT_LAYERS:
            return None
        return _read_text(path.name, TextFile(path, options.encoding).whole(limits.MAX_PARSED_BYTES))


def of_one_kind(layer: Layer, report: Report, wanted: Kind | None = None) -> tuple[Layer, Kind]:
    """The layer's points, lines or areas, whichever are wanted or are most. The report hears of all else."""
    report.lines += layer.notes
    report.warnings += layer.warnings
    if layer.shapes is None:
        if wanted:
            raise InputError(f"{layer.source} has no coordinates. Head their columns lat and lon, x and y, or wkt.")
        return replace(layer, rows=layer.rows.without_total(report.lines)), "name"
    shapes = layer.shapes.copy()
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapes[row])
        shapes[row] = shapely.union_all(
            shapely.make_valid(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(shapes[row])])
        )
    dimensions = shapely.get_dimensions(shapes)
    kind = wanted or _KINDS[2 - np.bincount(dimensions + 1, minlength=4)[:0:-1].argmax()]
    keep = dimensions == _KINDS.index(kind)
    if not keep.any():
        raise InputError(f"{layer.source} has no {kind}s. Choose a layer that has.")
    for row in np.flatnonzero(~keep):
        reason = "its shape is missing or broken" if shapes[row] is None else f"it is not one of the {kind}s"
        report.misses.append(Miss(f"row {layer.rows.numbers[row]}", reason, shapes[row]))
    if not keep.all():
        report.warnings.append(f"Left out {counted(int((~keep).sum()), 'row')} with no {kind}.")
    return replace(layer, shapes=shapes).take(keep), kind


def _read_folder(folder: Path, options: LayerOptions) -> Layer:
    tables = [part for part in folder.iterdir() if GEODATABASE_PART.fullmatch(part.name)]
    if sum(table.stat().st_size for table in tables) > limits.MAX_LOADED_BYTES:
        raise TooLargeError(f"{folder.name} is over {limits.MAX_LOADED_BYTES / limits.GB:g} GB. Export the one layer.")
    return read_geodatabase(folder.name, {table.name: _content(table) for table in tables}, options)


def _content(path: Path) -> bytes:
    if not path.is_file() or not path.stat().st_size:
        return b""
    file_start(path, limits.MAX_LOADED_BYTES)
    return path.read_bytes()


def _read_text(source: str, text: str) -> Layer:
    return read_kml(source, text) if text.lstrip().startswith("<") else read_geojson(source, text)


def _read_archive(path: Path, options: LayerOptions) -> Layer | None:
    with damage_explained(path), zipfile.ZipFile(path) as archive:
        if not any(name.lower().endswith((*_PACKED_LAYERS, ".gdbtable")) for name in archive.namelist()):
            return None
        members = archive_members(path, archive, limits.MAX_LOADED_BYTES)
        if tables := [PurePosixPath(name.replace("\\", "/")) for name in members if name.lower().endswith(".gdbtable")]:
            if len({table.parent for table in tables}) > 1:
                raise InputError(f"{path.name} holds several geodatabases. Unpack it and choose one.")
            names = {name.replace("\\", "/").rpartition("/")[2]: name for name in members}
            parts = {part: archive.read(name) for part, name in names.items() if GEODATABASE_PART.fullmatch(part)}
            return read_geodatabase(path.name, parts, options)
        found = [name for name in members if name.lower().endswith(_PACKED_LAYERS)]
        layers = {Path(name).stem: name for name in found}
        layers = layers if len(layers) == len(found) else {name: name for name in found}
        is_package = len(found) == 1 and found[0].lower().endswith(".gpkg")
        member = layers[choose_layer(path.name, list(layers), None if is_package else options.layer)]
        stem, _, suffix = member.lower().rpartition(".")
        parts = {
            name.lower()[len(stem) :]: archive.read(name) for name in members if name.lower().rpartition(".")[0] == stem
        }
    data = parts["." + suffix]
    if suffix == "gpkg":
        return read_geopackage(path.name, data, b"", options)
    if suffix == "shp":
        layer = read_shapefile(path.name, {end: parts[end] for end in SHAPEFILE_PARTS if end in parts}, options)
    elif len(data) > limits.MAX_PARSED_BYTES:
        raise TooLargeError(
            f"{path.name} unpacks to over {limits.MAX_PARSED_BYTES / limits.GB:g} GB. Use a GeoPackage."
        )
    else:
        layer = _read_text(path.name, decoded(data))
    return replace(layer, names=tuple(layers))


def _read_table(path: Path, options: LayerOptions) -> Layer:
    options = replace(options, sheet=options.sheet or options.layer)
    table = Table(path, options, recogniser(LAYER_ROLES, options.columns))
    return Layer(table.whole(), None, None, tuple(table.sheets), tuple(table.notes), is_table=True)
