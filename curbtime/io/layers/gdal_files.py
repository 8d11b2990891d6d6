"""Shapefiles, GeoPackages and File Geodatabases, through GDAL.

GDAL picks its driver from a file's name and content, and some drivers open other files or addresses. So it sees only
copies under names of ours, whose first bytes or names prove them to be of these formats.
"""

import re
import sqlite3
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions
from curbtime.io.layers.layer import Layer, check_count, choose_layer
from curbtime.io.reading import check_encoding, decoded, detect_encoding
from curbtime.io.tables.rows import Rows
from curbtime.io.tables.workbook import cell_text

SHAPEFILE_START = b"\0\0\x27\x0a"
GEOPACKAGE_START = b"SQLite format 3\0"
SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
GEODATABASE_PART = re.compile(r"a[0-9a-f]{8}\.(gdbtable|gdbtablx)", re.IGNORECASE)


def read_shapefile(source: str, parts: Mapping[str, bytes], options: LayerOptions) -> Layer:
    """Read a Shapefile. `parts` holds the content of the file with each suffix."""
    if not parts[".shp"].startswith(SHAPEFILE_START):
        raise InputError(f"{source} is not a Shapefile. Export it again.")
    if ".shx" not in parts:
        raise InputError(f"{source} needs its .shx file, and its .dbf and .prj. Keep them together, or zip them.")
    table = parts.get(".dbf", b"")
    encoding = check_encoding(options.encoding) if options.encoding else _encoding_of(table, parts.get(".cpg", b""))
    with tempfile.TemporaryDirectory() as folder:
        for suffix in parts.keys() - {".prj"}:
            Path(folder, "layer" + suffix).write_bytes(_with_points(table) if suffix == ".dbf" else parts[suffix])
        layer = _read(source, Path(folder, "layer.shp"), None, encoding)
    missing = () if table else (f"{source} has no .dbf file beside it, and so no attributes.",)
    return replace(layer, crs=decoded(parts.get(".prj") or b" ").strip() or None, warnings=missing)


def _encoding_of(table: bytes, cpg: bytes) -> str | None:
    """The encoding of a .dbf file, or None to leave that to GDAL, which takes any that it does not know for Latin-1."""
    named = cpg.decode("utf-8-sig", "replace").strip().upper()
    if named == "65001":
        return "utf-8"
    if page := re.fullmatch(r"OEM ?(\d{3})", named):
        return f"cp{page[1]}"
    if named in ("", "SYSTEM", "ANSI", "OEM") and table[29:30] in (b"\0", b"\x57"):  # no code page of its own
        records = table[int.from_bytes(table[8:10], "little") :]
        return detect_encoding(records.replace(b"\0", b" ").rstrip(b"\x1a") or b" ")
    return None


def _with_points(table: bytes) -> bytes:
    """A .dbf file with points for the decimal commas of its numeric fields, where GDAL would stop reading a number."""
    start = int.from_bytes(table[8:10], "little")
    fields = [table[at : at + 32] for at in range(32, min(start, len(table)) - 32, 32)]
    is_number = np.repeat([False, *(field[11] in b"NF" for field in fields)], [1, *(field[16] for field in fields)])
    data = np.frombuffer(table, np.uint8).copy()
    commas = np.flatnonzero(data[start:] == ord(","))
    width = max(int.from_bytes(table[10:12], "little"), 1)
    data[start + commas[np.isin(commas % width, np.flatnonzero(is_number))]] = ord(".")
    return data.tobytes()


def read_geopackage(source: str, data: bytes, journal: bytes, options: LayerOptions) -> Layer:
    """Read one layer of a GeoPackage. `journal` holds the edits of a program that still has the file open."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer.gpkg")
        path.write_bytes(data)
        if journal:
            Path(folder, "layer.gpkg-wal").write_bytes(journal)
        names = _keep_plain_tables(source, path)
        layer = _read(source, path, choose_layer(source, names, options.layer), None)
    return replace(layer, names=tuple(names))


def read_geodatabase(source: str, parts: Mapping[str, bytes], options: LayerOptions) -> Layer:
    """Read one layer of a File Geodatabase. `parts` holds the content of each of its tables' files, by name."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer.gdb")
        path.mkdir()
        for name in filter(GEODATABASE_PART.fullmatch, parts):
            (path / name.lower()).write_bytes(parts[name])
        try:
            names = [str(name) for name, shape in pyogrio.list_layers(path) if shape]
        except (DataLayerError, DataSourceError):
            raise InputError(f"{source} is damaged, or is not a whole File Geodatabase. Copy it again.") from None
        layer = _read(source, path, choose_layer(source, names, options.layer), None)
    return replace(layer, names=tuple(names))


def _keep_plain_tables(source: str, path: Path) -> list[str]:
    """The names of the layers, after removing from our copy all that could run: views, triggers and virtual tables."""
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute("PRAGMA writable_schema = ON")
            database.execute("DELETE FROM sqlite_master WHERE type != 'index' AND IFNULL(rootpage, 0) = 0")
        with closing(sqlite3.connect(path)) as database:
            query = (
                "SELECT table_name FROM gpkg_contents WHERE data_type = 'features' "
                "AND lower(table_name) IN (SELECT lower(name) FROM sqlite_master)"
            )
            return [str(name) for (name,) in database.execute(query)]
    except (sqlite3.Error, UnicodeError) as error:
        raise InputError(f"{source} is damaged, or is not a GeoPackage ({error}). Export it again.") from None


def _read(source: str, path: Path, name: str | None, encoding: str | None) -> Layer:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            facts = pyogrio.read_info(path, layer=name, encoding=encoding, force_feature_count=True)
            check_count(source, facts["features"], len(facts["fields"]))
            meta, ids, wkb, fields = pyogrio.raw.read(
                path, layer=name, encoding=encoding, force_2d=True, return_fids=True, datetime_as_string=True
            )
            shapes = shapely.from_wkb(wkb, on_invalid="ignore") if wkb is not None else np.full(len(ids), None)
    except UnicodeDecodeError as error:
        remedy = "Choose its encoding (--encoding)." if path.suffix == ".shp" else "Export it again."
        raise InputError(f"{source}: its text is not {error.encoding}, as it claims. {remedy}") from None
    except (DataLayerError, DataSourceError, ValueError, LookupError, NotImplementedError) as error:
        problem = str(error).replace(str(path), source)
        raise InputError(f"{source} is damaged ({problem}). Export it again.") from None
    check_count(source, len(ids))
    headings, columns = [str(heading) for heading in meta["fields"]], [field.tolist() for field in fields]
    if not headings or (name and facts["fid_column"] not in headings):
        headings, columns = [*headings, facts["fid_column"] or "fid"], [*columns, ids.tolist()]
    cells = [cell_text(cell) for row in zip(*columns, strict=True) for cell in row]
    crs = None if "undefined" in str(meta["crs"]).lower()[:40] else meta["crs"]
    return Layer(Rows(source, headings, np.arange(1, len(ids) + 1), cells), shapes, crs)
