"""Opening a layer by what its file holds, whatever its name says."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import cast

import numpy as np
import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import FileOptions, LayerOptions, Source, geodatabase_at
from curbtime.io.layers.columns import NAME_ROLES, with_remembered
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
from curbtime.io.layers.overture import flattened
from curbtime.io.layers.table_shapes import PLACE_ROLES, find_places, is_lonlat, place_form, read_shapes
from curbtime.io.reading import decoded, file_start
from curbtime.io.tables import limits
from curbtime.io.tables.headings import recogniser, simplified
from curbtime.io.tables.table import TableFile
from curbtime.io.tables.text import TextFile
from curbtime.io.tables.workbook import OLD_EXCEL_START
from curbtime.io.unpacking import ZIP_START, archive_members, damage_explained
from curbtime.model.network import Network
from curbtime.model.wording import counted
from curbtime.planning.matching.features import Kind
from curbtime.planning.matching.report import Miss, Report

_USUAL_HEADINGS = {
    **PLACE_ROLES,
    "name": NAME_ROLES["name"],
    "other": ("id", "sourceid", "objectid", "fid", "gid", "demand", "stops", "territory", "minutes", "side"),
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
    layer = replace(layer, rows=flattened(layer.rows))
    if not layer.is_table:
        return layer
    places = {role: heading for role, heading in options.columns.items() if role in PLACE_ROLES}
    chosen = settled(replace(options, columns=places), layer.rows.headings).columns
    columns = find_places(layer.rows, chosen, network)
    if not (form := place_form(columns, chosen)):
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
            alike = [part for part in path.parent.iterdir() if part.stem.casefold() == path.stem.casefold()]
            beside = {part.suffix.lower(): part for part in sorted(alike, key=lambda part: part.stem == path.stem)}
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


def settled(options: LayerOptions, headings: Sequence[str]) -> LayerOptions:
    """The options as they hold for a file with these columns: with what the project remembers of such files."""
    return with_remembered(replace(options, columns=own_columns(options, headings), others=()), headings)


def own_columns(options: FileOptions, headings: Sequence[str]) -> dict[str, str]:
    """The chosen columns, but for those that this file lacks and another of the planner's has."""
    lacking = {simplified(heading) for heading in options.columns.values()} - {"", *map(simplified, headings)}
    foreign = {simplified(heading) for old in options.remembered for _, heading in old.columns} & lacking
    for other in options.others:
        if lacking - foreign:
            foreign |= lacking & set(map(simplified, _headings_of(other, options)))
    return {role: heading for role, heading in options.columns.items() if simplified(heading) not in foreign}


def _headings_of(source: Source, options: FileOptions) -> Sequence[str]:
    try:
        how = LayerOptions(encoding=options.encoding, sheet=options.sheet)
        if layer := read_gis_file(source, how):
            return layer.rows.headings
        return TableFile(cast("Path", source), how, recogniser(_USUAL_HEADINGS, options.columns)).headings
    except InputError:  # its own import says what is wrong with it
        return ()


def of_one_kind(layer: Layer, report: Report, wanted: Kind | None = None) -> tuple[Layer, Kind]:
    """The layer's points, lines or areas, whichever are wanted or are most. The report hears of all else."""
    report.lines += layer.notes
    report.warnings += layer.warnings
    if layer.shapes is None:
        if wanted:
            raise InputError(f"{layer.source} has no coordinates. Head their columns lat and lon, x and y, or wkt.")
        return replace(layer, rows=layer.rows.without_total(report.lines)), "name"
    if layer.is_table and layer.shapes[-1] is None:
        layer = layer.take(np.arange(len(layer.rows)) < len(layer.rows.without_total(report.lines)))
    shapes = np.array(layer.shapes)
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


def as_points(layer: Layer, report: Report) -> Layer:
    """The layer's points, and the middles of its other shapes: a yard or a school is often drawn as an area."""
    if layer.shapes is not None:
        shapes = np.where(shapely.get_dimensions(layer.shapes) > 0, shapely.centroid(layer.shapes), layer.shapes)
        shapes[shapely.is_empty(shapes)] = None
        layer = replace(layer, shapes=shapes)
    return of_one_kind(layer, report, "point")[0]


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
    table = TableFile(path, options, recogniser(_USUAL_HEADINGS, options.columns))
    return Layer(table.whole().without_fillers(), None, None, tuple(table.sheets), tuple(table.notes), is_table=True)
