import csv
import datetime
import json
import shutil
import sqlite3
import subprocess
import threading
import unicodedata
import zipfile
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import geopandas
import gpxpy
import numpy as np
import pytest
import shapely
from PySide6.QtPdf import QPdfDocument
from python_calamine import CalamineWorkbook

from curbtime.errors import CancelledError, InputError
from curbtime.io.exports import EXPORT_FORMATS
from curbtime.io.exports.council import write_council_page
from curbtime.io.exports.plan_files import export_plan
from curbtime.io.progress import Reporter
from curbtime.model.finding import Finding, Unserved
from curbtime.model.fleet import Costs, Place, Site, Vehicle
from curbtime.model.loads import Stream
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.points import Points
from curbtime.model.rest_of_shift import RestOfShift
from curbtime.model.services import Sides
from curbtime.planning.reporting.accounts import cost_of, step_costs
from tests.planning.matching import suburb

NAMES = ["=1+1", "<script>", 'O\'Neil "Row" {nb}', "Тверская улица", "شارع النيل", "Bell\x07 Lane"]
PROJECT = suburb.project(attribution="© OpenStreetMap contributors")
SERVE, DRIVE, UNLOAD, BREAK = StepKind.SERVE, StepKind.DRIVE, StepKind.UNLOAD, StepKind.BREAK


def route(number, *moves):
    """From the corner of the suburb at 23:50, five minutes a step. A move is its kind, end, turn and name."""
    kinds, ends, turns, names = zip(*moves, strict=True)
    lines = [list(dict.fromkeys(pair)) for pair in pairwise([(0, 0), *ends])]
    times, serving = 85800 + 300.0 * np.arange(len(moves) + 1), np.equal(kinds, SERVE)
    steps = Steps.filled(
        len(moves),
        kind=kinds,
        turn=turns,
        name=names,
        depart_s=times[:-1],
        arrive_s=times[1:],
        demand=serving * 0.5,
        load=np.cumsum(serving * 0.5),
        side=np.where(serving, "right", ""),
        from_node=[suburb.node_id(*line[0]) for line in lines],
        to_street=[f"Cross {row}" for row in range(len(moves))],
        length_m=[100.0 * (len(line) - 1) for line in lines],
        point_count=[len(line) for line in lines],
        lonlat=suburb.lonlat([point for line in lines for point in line]),
    )
    return Route(number, "@Truck", 0, steps)


FIRST = route(
    1,
    (SERVE, (100, 0), "", NAMES[0]),
    (SERVE, (200, 0), "straight", NAMES[0]),
    (DRIVE, (300, 0), "straight", "Mill Lane"),
    (SERVE, (300, 100), "left", NAMES[1]),
    (UNLOAD, (300, 100), "", "The tip"),
    (SERVE, (200, 100), "", NAMES[2]),
    (SERVE, (200, 200), "right", NAMES[2]),
    (BREAK, (200, 200), "", ""),
    (SERVE, (100, 200), "", NAMES[3]),
    (SERVE, (0, 200), "straight", NAMES[4]),
    (DRIVE, (0, 100), "left", NAMES[5]),
    (DRIVE, (0, 0), "straight", NAMES[5]),
)
LONG = replace(
    route(2, *((SERVE, (100 - n % 2 * 100, 0), "u-turn", f"Way {n + 1}.") for n in range(30))), feasible=False
)
PLAN = Plan(
    (FIRST, LONG),
    0.0,
    False,
    unserved=(Unserved(3, "Hauptstraße", 2, 100.0, "an island"),),
    findings=(Finding("error", "shift", "Route 2 is late."),),
    fingerprint=PROJECT.fingerprint(PROJECT.jobs[0]),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    assert all(path.is_file() for path in export_plan(PROJECT, 0, PLAN, folder, EXPORT_FORMATS))
    return folder


def test_the_summary_opens_in_a_spreadsheet(folder, tmp_path):
    assert (folder / "routes.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    first, second = csv.DictReader((folder / "routes.csv").read_text("utf-8-sig").splitlines())
    wanted = {"vehicle": "'@Truck", "finish": "00:50", "hours": "1.0", "serving_km": "0.7", "demand": "3.5"}
    assert first.items() >= (wanted | {"site_visits": "1", "feasible": "yes"}).items()
    assert second["feasible"] == "no"
    export_plan(PROJECT, 0, PLAN, tmp_path, ["summary"], miles=True)
    assert next(csv.DictReader((tmp_path / "routes.csv").read_text().splitlines()))["total_mi"] == "0.6214"


def test_the_workbook_has_times_as_times_and_names_as_text(folder):
    book = CalamineWorkbook.from_path(str(folder / "plan.xlsx"))
    sheets = {name: book.get_sheet_by_name(name, load_merged_cells=False).to_python() for name in book.sheet_names}
    assert [row[4:8] for row in sheets["Directions"][1:7]] == [
        ["Head east", NAMES[0], "Cross 1", "Serve right kerb"],
        ["Continue", "Mill Lane", NAMES[1], "Drive"],
        ["Turn left", NAMES[1], "Cross 3", "Serve right kerb"],
        ["Unload", "The tip", "on <script>", ""],
        ["Head west", NAMES[2], "Cross 5", "Serve right kerb"],
        ["Turn right", NAMES[2], "Cross 6", "Serve right kerb"],
    ]
    assert sheets["Routes"][1][3:6] == [datetime.time(23, 50), datetime.time(0, 50), 1]
    assert len(sheets["Schedule"]) == 1 + 12 + 30
    assert {row[4] for row in sheets["Schedule"]} >= set(NAMES[:5])
    assert sheets["Not served"][1] == ["Hauptstraße", 2, 0.1, "an island", ""]
    assert ["error", "Route 2 is late."] in sheets["Notes"]
    with zipfile.ZipFile(folder / "plan.xlsx") as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())


def test_the_geopackage_read_as_plain_sqlite(folder):
    with closing(sqlite3.connect(folder / "plan.gpkg")) as database:
        assert database.execute("PRAGMA application_id").fetchone() == (int.from_bytes(b"GPKG"),)
        layers = database.execute("SELECT table_name, geometry_type_name, srs_id FROM gpkg_geometry_columns")
        kinds = {"routes": "MULTILINESTRING", "steps": "LINESTRING", "stops": "POINT", "unserved": "LINESTRING"}
        assert set(layers) == {(name, kind, 4326) for name, kind in kinds.items()}
        stops = database.execute("SELECT seq, kind, street, osm_way_id FROM stops").fetchall()
        assert stops == [(5, "unload", "The tip", None), (8, "break", None, None)]
        street, depart_s, blob = database.execute("SELECT street, depart_s, geom FROM steps WHERE seq = 1").fetchone()
    assert (street, depart_s) == ("=1+1", 85800)
    assert shapely.from_wkb(blob[8:]).equals_exact(suburb.line((0, 0), (100, 0)), 1e-9)  # after its header


def test_the_gpx_track_is_dense_and_follows_the_route(folder):
    gpx = gpxpy.parse((folder / "gpx/route-01.gpx").read_text("utf-8"))
    points = gpx.tracks[0].segments[0].points
    gaps = [a.distance_2d(b) for a, b in pairwise(points)]
    assert 0 < min(gaps) <= max(gaps) <= 20.1
    assert sum(gaps) == pytest.approx(1000, rel=0.005)
    track = shapely.LineString([(point.longitude, point.latitude) for point in points])
    assert track.hausdorff_distance(shapely.LineString(FIRST.steps.lonlat)) < 1e-6
    names = [stop.name for stop in gpx.waypoints]
    assert names[:4] == ["23:50 Start", "1. 23:50 Serve =1+1", "3. 00:05 Serve <script>", "4. 00:10 Unload The tip"]
    assert names[-1] == "00:50 Finish"
    assert gpx.waypoints[1].description == "Head east, =1+1. Serve right kerb as far as Cross 1."


def test_every_export_gives_a_step_the_same_line(folder):
    rows = list(csv.DictReader((folder / "schedule.csv").read_text("utf-8-sig").splitlines()))
    features = json.loads((folder / "routes.geojson").read_bytes())["features"]
    assert [int(row["line"]) for row in rows[:12]] == [1, 1, 2, 3, 4, 5, 6, 7, 8, 8, 9, 9]
    assert [feature["properties"]["line"] for feature in features] == [int(row["line"]) for row in rows]
    sheet = (
        CalamineWorkbook.from_path(str(folder / "plan.xlsx"))
        .get_sheet_by_name("Directions", load_merged_cells=False)
        .to_python()
    )
    assert [tuple(row[:2]) for row in sheet[1:]] == sorted({(int(row["route"]), int(row["line"])) for row in rows})


def test_an_export_removes_what_another_plan_left_and_nothing_of_the_planners(folder, tmp_path):
    out = shutil.copytree(folder, tmp_path / "Go! 清掃")
    own = {"gpx/route-77.gpx": (out / "gpx/route-02.gpx").read_bytes(), "sheets/route-09.pdf": b"%PDF Curbtime"}
    own |= {"gpx/route-01.gpx": b"<gpx/>", "phone/route-05.html": b"mine"}
    for name, data in own.items():
        (out / name).write_bytes(data)
    export_plan(PROJECT, 0, replace(PLAN, routes=(FIRST,)), out, ["gpx", "gpkg"])
    left = {path.relative_to(out).as_posix() for path in (*out.glob("*/*"), *out.glob("*.pdf"))}
    assert left == {*own, "gpx/route-01.gpx.1.bak"}
    assert (out / "gpx/route-01.gpx.1.bak").read_bytes() == b"<gpx/>"


def pages(path):
    document = QPdfDocument()
    assert document.load(str(path)) == QPdfDocument.Error.None_
    texts = [" ".join(document.getAllText(page).text().split()) for page in range(document.pageCount())]
    document.close()
    return texts


def test_each_driver_has_a_sheet_with_every_line_in_order(folder, qapp):
    (short, listed), long = pages(folder / "sheets/route-01.pdf"), pages(folder / "sheets/route-02.pdf")
    assert "1 23:50 • Head east =1+1 Cross 1 Serve right kerb 200 m" in short
    assert "4 00:10 Unload The tip on <script> until 00:15 5 min" in short
    assert all(text in short for text in (*NAMES[:4], "Break", "Finish at the depot", "OpenStreetMap", "page 1 of 2"))
    assert ["breaks a rule" in page for page in (short, *long)] == [False, True, False, True]
    places = [" ".join(long[:-1]).index(f"Way {number}.") for number in range(1, 31)]
    assert places == sorted(places)
    assert pages(folder / "driver-sheets.pdf") == [short, listed, *long]
    assert pages(folder / "street-lists.pdf") == [listed, long[-1]]
    assert f"00:10 Unload The tip 4 00:15 {NAMES[2]}" in listed
    for page in (short, listed):
        assert page.startswith("This plan is incomplete: it leaves out work on 1 street. Left out: Hauptstraße.")


def test_a_street_list_of_any_length_is_one_page(tmp_path, qapp):
    many = route(1, *((SERVE, (100 - n % 2 * 100, 0), "straight", f"Way {n}.") for n in range(200)))
    export_plan(PROJECT, 0, Plan((many,), 0.0, True), tmp_path, ["pdf"])
    [page] = pages(tmp_path / "street-lists.pdf")
    assert all(f"Way {n}." in page for n in range(200))


def test_in_mid_shift_a_driver_whose_work_is_unchanged_keeps_the_old_sheet(folder, tmp_path, qapp):
    out, project = shutil.copytree(folder, tmp_path / "out"), in_mid_shift()
    paths = export_plan(project, 0, replace(PLAN, unchanged=(2,)), out, ["pdf"])
    assert [path.name for path in paths if path.parent.name == "sheets"] == ["route-01.pdf"]
    assert (out / "sheets/route-02.pdf").read_bytes() == (folder / "sheets/route-02.pdf").read_bytes()
    cover, *others = pages(out / "driver-sheets.pdf")
    assert ("No change to route 2." in cover, len(others)) == (True, 2)


def in_mid_shift():
    return PROJECT.with_job(replace(PROJECT.jobs[0], rest=RestOfShift(Steps.filled(0), 0.0)))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_arabic_reads_in_its_own_order(folder):
    text = subprocess.run(["pdftotext", folder / "sheets/route-01.pdf", "-"], capture_output=True, check=True).stdout
    assert NAMES[4] in unicodedata.normalize("NFKC", text.decode())


def test_a_sheet_names_streets_as_their_signs_do_and_slip_roads_as_such(tmp_path, qapp):
    moves = [(100, "", "K Street Northwest"), (200, "left", ""), (300, "left", "Great Northwest")]
    ramp = route(1, *((DRIVE, (x, 0), turn, name) for x, turn, name in moves))
    ramp = replace(ramp, steps=ramp.steps.updated(np.arange(3), street=np.arange(3), to_street=""))
    project = replace(PROJECT, network=PROJECT.network.updated([1], highway="primary_link"))
    export_plan(project, 0, Plan((ramp,), 0.0, True), tmp_path, ["pdf"])
    page, _ = pages(tmp_path / "driver-sheets.pdf")
    assert "Head east K Street NW " in page
    assert "Turn left Slip road Great Northwest Drive" in page, "it ends where the next street begins"


def test_a_sheet_made_in_mid_shift_says_that_it_replaces_the_old_one_and_where_it_begins(folder, tmp_path, qapp):
    project = in_mid_shift()
    rest = replace(FIRST, steps=FIRST.steps.updated([0], name="Mill Lane", from_street="High Road"))
    export_plan(project, 0, Plan((rest,), 0.0, True), tmp_path, ["pdf"])
    page, _ = pages(tmp_path / "driver-sheets.pdf")
    assert "from 23:50. They replace your earlier sheet. Begin on Mill Lane at High Road, heading east." in page
    assert "New orders" not in pages(folder / "driver-sheets.pdf")[0]


def test_a_gritter_is_told_to_spread_and_which_lines_have_a_deadline(tmp_path, qapp):
    job = PROJECT.jobs[0]
    services = job.services.updated([5], sides=Sides.ONE, deadline_s=3600.0)
    project = PROJECT.with_job(replace(job, services=services, preset="gritting"))
    plan = Plan((replace(FIRST, steps=FIRST.steps.updated([0], street=5)),), 0.0, True)
    export_plan(project, 0, plan, tmp_path, ["pdf"])
    page, _ = pages(tmp_path / "driver-sheets.pdf")
    assert "Cross 1 ★ Spread right side" in page
    assert (page.count("★"), "★ By 01:00" in page) == (2, True)


def test_sheets_tell_their_progress_and_a_cancelled_export_writes_nothing(tmp_path):
    cancel, told = threading.Event(), []
    report = Reporter(lambda *news: (told.append(news), cancel.set()), cancel)
    with pytest.raises(CancelledError):
        export_plan(PROJECT, 0, PLAN, tmp_path, ["summary", "pdf"], report=report)
    assert told == [(0.0, "Drawing the sheets of route 1…")]
    assert not list(tmp_path.iterdir())


def test_a_plan_with_no_routes_and_an_unknown_format(tmp_path):
    paths = export_plan(PROJECT, 0, Plan((), 0.0, True), tmp_path, EXPORT_FORMATS)
    assert [path.name for path in paths[4:]] == ["routes.csv", "plan.xlsx", "plan.gpkg"]
    with pytest.raises(InputError, match="Choose from summary"):
        export_plan(PROJECT, 0, PLAN, tmp_path, ["docx"])


def priced():
    """A job with money, two streams and a container, and a plan of it."""
    truck = Vehicle(costs=Costs(600, 90, 1.2))
    points = Points.filled(1, name="School", demand=0.25, mix="glass")
    streams, tip = (Stream("paper", 0.75), Stream("glass", 0.25)), Site(Place(0, 0), streams=("paper",))
    job = replace(PROJECT.jobs[0], fleet=(truck,), points=points, streams=streams, sites=(tip,), currency="€")
    steps = FIRST.steps.updated([7], kind=StepKind.STOP, name="School", demand=0.25, ref=0, side="right")
    steps = steps.updated([4], ref=0).updated(steps.serving, street=0).updated([0], stream_load=[[0.375, 0.125, 0, 0]])
    first = replace(FIRST, steps=replace(steps, cost=step_costs(job, replace(FIRST, steps=steps)).sum(axis=1)))
    plan = Plan((first,), first.duration_s, True, streams=("paper", "glass"), fingerprint=PROJECT.fingerprint(job))
    return job, replace(plan, cost=cost_of(job, plan))


def test_money_streams_and_stops_are_in_the_tables_and_on_the_sheets(tmp_path, qapp):
    job, plan = priced()
    plan = replace(plan, unserved=(Unserved.row("Nowhere Lane", "no such street", "list.csv"),))
    export_plan(PROJECT.with_job(job), 0, plan, tmp_path, EXPORT_FORMATS)
    document = json.loads((tmp_path / "plan.json").read_bytes())
    features = json.loads((tmp_path / "routes.geojson").read_bytes())["features"]
    assert (document["complete"], document["unserved"][0]["source"]) == (False, "list.csv")
    assert document["cost"] == pytest.approx(
        {"total": 691.2, "trucks": 600, "hours": 90, "km": 1.2, "overtime": 0, "fees": 0}
    )
    for steps in (document["routes"][0]["steps"], [feature["properties"] for feature in features]):
        assert sum(step["cost"] for step in steps) == pytest.approx(691.2, abs=1e-6)
    assert (features[0]["properties"]["load_paper"], features[0]["properties"]["load_glass"]) == (0.375, 0.125)
    stop = features[7]
    assert (stop["geometry"]["type"], stop["properties"]["kind"], stop["properties"]["street"]) == (
        "Point",
        "stop",
        "School",
    )
    [totals] = csv.DictReader((tmp_path / "routes.csv").read_text("utf-8-sig").splitlines())
    assert [totals[name] for name in ("stops", "cost", "demand_paper", "demand_glass")] == [
        "1",
        "691.2",
        "2.625",
        "1.125",
    ]
    page, _ = pages(tmp_path / "driver-sheets.pdf")
    for text in ("1 unmatched row", "1 stop · paper 2.62 t", "cost €691", "paper, until 00:15", "On the right, 0.25 t"):
        assert text in page
    frame, file = plan.to_geodataframe(), geopandas.read_file(tmp_path / "routes.geojson")
    assert list(frame.columns) == list(file.columns)
    assert frame.geometry.geom_equals_exact(file.geometry, 1e-9).all()


def test_the_councils_page_says_what_a_year_saves_and_on_what_that_rests(tmp_path, qapp):
    job, plan = priced()
    today = replace(plan, routes=(*plan.routes, replace(plan.routes[0], number=2)), name="Today's routes")
    write_council_page(tmp_path / "case.pdf", PROJECT, (job, today), (job, replace(plan, name="Ours")), days=100)
    [page] = pages(tmp_path / "case.pdf")
    assert (
        "“Ours” needs 1 truck fewer and costs €69,120 less a year. But the two plans do not do the same work." in page
    )
    for text in (
        "Trucks 2 1 −1 −50.0%",
        "Hours 200 100",
        "Distance 200 km 100 km",
        "CO2",
        "€600 a day",
        "Ours: 1 route",
    ):
        assert text in page
