import gzip
import socket
import sqlite3
import zipfile
from contextlib import closing, suppress

import geopandas
import numpy as np
import pytest
import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import LayerOptions
from curbtime.io.layers.centrelines import read_centrelines
from curbtime.io.layers.crs import CrsError
from curbtime.io.layers.read import load_layer
from curbtime.io.layers.services import import_services
from curbtime.io.tables import limits
from tests.io.damage import damaged_copies
from tests.planning.matching import suburb

PROJECT = suburb.project()
DAMAGED_COPIES = 12
LINES = geopandas.GeoDataFrame(
    {"name": ["Hauptstraße", "A & B"], "demand": [1.234, 20]},
    geometry=[suburb.line((0, 100), (300, 100)), suburb.line((0, 0), (100, 0))],
    crs=4326,
)


def zipped(path, *parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("__MACOSX/._roads.shp", "junk")
        for part in parts:
            archive.write(part, f"data/{part.name.upper()}")
    return path


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    LINES.to_file(folder / "plain.geojson")
    LINES.to_crs(32633).to_file(folder / "utm.geojson")
    LINES.to_file(folder / "lines.json", driver="GeoJSONSeq")
    LINES.to_crs(31256).to_file(folder / "roads.shp")  # its axes are northing first
    LINES.to_crs(3857).to_file(folder / "roads.gpkg")
    LINES.to_file(folder / "roads.kml", driver="KML")
    LINES.to_file(folder / "windows.shp", encoding="cp1252")
    (folder / "windows.cpg").unlink()
    LINES.to_wkt(rounding_precision=-1).to_csv(
        folder / "wkt.csv", index=False, sep=";", decimal=",", float_format="%.4f"
    )
    LINES.to_wkt(rounding_precision=-1).to_excel(folder / "wkt.xlsx", index=False)
    (folder / "utf16.geojson").write_bytes((folder / "plain.geojson").read_text("utf-8").encode("utf-16"))
    (folder / "packed.geojson.gz").write_bytes(gzip.compress((folder / "plain.geojson").read_bytes()))
    zipped(folder / "roads.zip", *(folder / f"roads.{end}" for end in ("shp", "shx", "dbf", "prj", "cpg")))
    zipped(folder / "roads.kmz", folder / "roads.kml")
    return folder


FORMATS = [
    "plain.geojson",
    "utm.geojson",
    "roads.shp",
    "roads.zip",
    "roads.gpkg",
    "roads.kml",
    "roads.kmz",
    "wkt.csv",
    "wkt.xlsx",
]


@pytest.mark.parametrize("name", [*FORMATS, "lines.json", "windows.shp", "utf16.geojson", "packed.geojson.gz"])
def test_every_format_and_crs_gives_the_same_layer(folder, name):
    layer = load_layer(folder / name, LayerOptions(), PROJECT.network)
    headings = [heading.lower() for heading in layer.rows.headings]
    assert layer.rows.texts(headings.index("name")) == ["Hauptstraße", "A & B"]
    assert layer.rows.floats(headings.index("demand")).tolist() == [1.234, 20]
    assert shapely.get_coordinates(layer.shapes) == pytest.approx(shapely.get_coordinates(LINES.geometry), abs=1e-6)


def names_and_demands(path, **options):
    rows = load_layer(path, LayerOptions(**options), PROJECT.network).rows
    return rows.texts(0), rows.floats(1).tolist()


@pytest.mark.parametrize(
    ("encoding", "cpg"),
    [("utf-8", "65001"), ("utf-8", "System"), ("utf-8", ""), ("cp1252", "ANSI 1252"), ("cp850", "OEM 850\r\n")],
)
def test_a_shapefile_names_its_encoding_in_many_ways(tmp_path, encoding, cpg):
    LINES.to_file(tmp_path / "roads.shp", encoding=encoding)
    (tmp_path / "roads.cpg").write_bytes(cpg.encode())
    assert names_and_demands(tmp_path / "roads.shp")[0] == ["Hauptstraße", "A & B"]


def test_a_shapefile_that_names_a_wrong_encoding_asks_for_the_right_one(tmp_path):
    LINES.to_file(tmp_path / "roads.shp", encoding="cp1252")
    (tmp_path / "roads.cpg").write_text("UTF-8")
    with pytest.raises(InputError, match="--encoding"):
        names_and_demands(tmp_path / "roads.shp")
    assert names_and_demands(tmp_path / "roads.shp", encoding="cp1252")[0] == ["Hauptstraße", "A & B"]


def test_a_shapefile_with_decimal_commas_and_parts_in_another_case(tmp_path):
    LINES.assign(name=["Road 1,5", "A"]).to_file(tmp_path / "roads.shp")
    table, system = tmp_path / "roads.dbf", tmp_path / "roads.prj"
    table.write_bytes(table.read_bytes().replace(b"1.234", b"1,234"))
    system.write_bytes(system.read_text().encode("utf-16"))
    table.rename(tmp_path / "ROADS.DBF")
    assert names_and_demands(tmp_path / "roads.shp") == (["Road 1,5", "A"], [1.234, 20])


@pytest.mark.parametrize(
    "text",
    [
        "Lat,Long\n48.4005,15.6010\n",
        "longitude;latitude\n15,601;48,4005\n",
        "lat\tlon\n48°24'01.8\"N\t15.601 E\n",
        'id,coordinates\n1,"48.4005, 15.601"\n',
        "X,Y\n15.601,48.4005\n",
    ],
)
def test_points_in_a_table(tmp_path, text):
    (tmp_path / "bins.csv").write_text(text, "utf-8")
    layer = load_layer(tmp_path / "bins.csv", LayerOptions(), PROJECT.network)
    assert shapely.get_coordinates(layer.shapes) == pytest.approx(np.array([[15.601, 48.4005]]))


def test_a_missing_crs_is_asked_for_with_the_ones_that_fit(tmp_path):
    path = suburb.write_geojson(tmp_path / "roads.geojson", *LINES.to_crs(32633).geometry)
    with pytest.raises(CrsError, match="cannot be in WGS 84") as asked:
        load_layer(path, LayerOptions(), PROJECT.network)
    (fitting,) = [crs for crs in asked.value.suggestions if crs.startswith("EPSG:32633")]
    assert load_layer(path, LayerOptions(crs=fitting), PROJECT.network).shapes[0].equals_exact(LINES.geometry[0], 1e-7)


def test_a_crs_that_cannot_be_right_is_refused(tmp_path, folder):
    LINES.to_crs(32633).to_file(tmp_path / "bare.shp")
    (tmp_path / "bare.prj").unlink()
    (tmp_path / "degrees.csv").write_text("x,y\n15.601,48.4005\n")
    (tmp_path / "swapped.csv").write_text("lat,lon\n15.601,48.4005\n")
    for path, crs, message in [
        (tmp_path / "bare.shp", None, "does not say"),
        (folder / "utm.geojson", "EPSG:32632", "nowhere near the network"),
        (tmp_path / "degrees.csv", "EPSG:32633", "cannot be in"),
        (folder / "plain.geojson", "Mars", "not a known coordinate system"),
        (tmp_path / "swapped.csv", None, "swapped"),
    ]:
        with pytest.raises(InputError, match=message):
            load_layer(path, LayerOptions(crs=crs), PROJECT.network)


def test_one_of_several_layers_must_be_chosen(tmp_path):
    LINES.to_file(tmp_path / "two.gpkg", layer="Snow")
    LINES[:1].to_file(tmp_path / "two.gpkg", layer="Refuse")
    with pytest.raises(InputError, match=r'Choose one.*"Refuse"'):
        load_layer(tmp_path / "two.gpkg", LayerOptions())
    assert len(load_layer(tmp_path / "two.gpkg", LayerOptions(layer="refuse")).rows) == 1


def test_no_file_makes_a_request_or_reads_another_file(tmp_path, folder):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/x.geojson"
        source = '<OGRVRTLayer name="plain"><SrcDataSource>{}</SrcDataSource></OGRVRTLayer>'
        vrt = f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"
        texts = [
            vrt.format(f"/vsicurl/{url}"),
            vrt.format(folder / "plain.geojson"),
            f"<kml><NetworkLink><Link><href>{url}</href></Link></NetworkLink></kml>",
            f'<!DOCTYPE kml [<!ENTITY x SYSTEM "{url}">]><kml>&x;</kml>',
            f'{{"type": "Point", "coordinates": [1, 2], "crs": {{"type": "link", "properties": {{"href": "{url}"}}}}}}',
            f'{{"type": "Point", "coordinates": [1, 2], "crs": {{"properties": {{"name": "{url}"}}}}}}',
        ]
        for text in texts:
            for name in ("a.geojson", "a.gpkg", "a.shp"):
                (tmp_path / name).write_text(text)
                for path in (tmp_path / name, zipped(tmp_path / "a.zip", tmp_path / name)):
                    with pytest.raises(InputError):
                        load_layer(path, LayerOptions())
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_geopackage_view_is_never_run(tmp_path):
    LINES.to_file(tmp_path / "view.gpkg", layer="roads")
    with closing(sqlite3.connect(tmp_path / "view.gpkg")) as database:
        database.executescript("DROP TABLE roads; CREATE VIEW roads AS SELECT 1 AS fid, NULL AS geom;")
    with pytest.raises(InputError, match="holds no layer"):
        load_layer(tmp_path / "view.gpkg", LayerOptions())


@pytest.mark.parametrize(
    ("limit", "name"),
    [
        ("MAX_LAYER_ROWS", "roads.gpkg"),
        ("MAX_LAYER_ROWS", "plain.geojson"),
        ("MAX_PARSED_BYTES", "roads.kml"),
        ("MAX_LOADED_BYTES", "roads.zip"),
    ],
)
def test_limits(folder, monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(TooLargeError):
        load_layer(folder / name, LayerOptions())


@pytest.mark.parametrize("name", [*FORMATS, "roads.dbf", "roads.shx", "roads.prj"])
def test_damaged_files_give_only_our_own_errors(folder, tmp_path, name):
    for part in folder.glob("roads.*"):
        (tmp_path / part.name).write_bytes(part.read_bytes())
    for data in damaged_copies((folder / name).read_bytes(), DAMAGED_COPIES):
        (tmp_path / name).write_bytes(data)
        with suppress(InputError):
            services = import_services(PROJECT, 0, tmp_path / name).project.jobs[0].services
            assert not (np.isinf(services.demand) | (services.demand < 0)).any()
        with suppress(InputError):
            assert np.isfinite(read_centrelines(tmp_path / name).project.network.length_m).all()
