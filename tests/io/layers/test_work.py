"""Street lists, stops and sites, with their sides, hours, streams and trucks."""

import shutil
from dataclasses import replace
from pathlib import Path

import geopandas
import numpy as np
import openpyxl
import pandas
import pytest

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, ServiceOptions, parse_values
from curbtime.io.layers.points import import_points
from curbtime.io.layers.services import import_services
from curbtime.io.layers.sites import import_sites
from curbtime.io.speed_tables.load import import_speeds
from curbtime.model.fleet import Vehicle
from curbtime.model.loads import Stream
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.planning.matching.sides import odd_sides
from tests.planning.matching import suburb
from tests.planning.matching.suburb import box, line, lonlat, point, street_at, write_geojson

PROJECT = suburb.project()
NETWORK = PROJECT.network
WEST, MIDDLE, EAST = (street_at(NETWORK, x, 0) for x in (50, 150, 250))  # South Street, drawn eastward


def with_job(project=PROJECT, **fields):
    return project.with_job(replace(project.jobs[0], **fields))


def frame(*shapes, **columns):
    return geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=4326)


@pytest.fixture
def serve(tmp_path):
    def serve(source, project=PROJECT, values=(), columns=None, where=(), **choices):
        if isinstance(source, str):
            (tmp_path / "work.csv").write_text(source, "utf-8")
            source = tmp_path / "work.csv"
        options = LayerOptions(columns=columns or {}, values=parse_values(values), where=where)
        project, report = import_services(project, 0, source, options, ServiceOptions(**choices))
        serve.project, serve.report = project, report
        return project.jobs[0]

    return serve


def served(job):
    return np.flatnonzero(job.services.required).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "block,streetName,streetType,streetDirection\n1,SOUTH,ST,\n2,1ST,AVE,\n",
        "Street;Suffix\nSouth;Street\nFirst Avenue;Av\n",
        "DIR,NAME,TYPE\n,South,ST\n,First,AVE\n",
    ],
)
def test_names_in_parts(serve, text):
    assert set(NETWORK.name[served(serve(text))]) == {"South Street", "First Avenue"}


@pytest.mark.parametrize(
    "text",
    [
        "st_name,from,to\nSouth St,Second Ave,Fourth Ave\n",
        "STREET,FROM_ST,TO_ST\nSouth St,4th,2nd\n",
        "Street,Limits\nSouth St,from Second Avenue to Fourth Avenue\n",
    ],
)
def test_the_blocks_between_two_cross_streets(serve, text):
    assert served(serve(text)) == [MIDDLE, EAST]


def test_a_streets_own_end_and_rows_that_cannot_be_placed(serve):
    rows = ["South St,First Ave,Dead End", "Hauptstr.,Second Ave,", "First Ave,South St,Nowhere Rd", "Lost Ln,,"]
    job = serve("street,from,to\n" + "\n".join(rows))
    assert served(job) == [WEST, MIDDLE, EAST]
    assert [row.label for row in job.unmatched] == ["row 3 (Hauptstr.)", "row 4 (First Ave)", "row 5 (Lost Ln)"]
    assert "both ways" in job.unmatched[0].reason
    assert not serve("street\nSouth St\n", serve.project).unmatched


@pytest.mark.parametrize(
    ("side", "kerb"),
    [
        ("South", Sides.FORWARD),
        ("N", Sides.BACKWARD),
        ("left", Sides.FORWARD),
        ("Odd", Sides.BACKWARD),
        ("", Sides.BOTH),
    ],
)
def test_the_side_of_the_street(serve, side, kerb):
    odd = odd_sides(NETWORK, lonlat([(30, 12), (60, -12)]), ["South St"] * 2, ["1a", "2"])
    project = replace(PROJECT, network=replace(NETWORK, odd_side=odd))
    job = serve(f"street,from,to,side,demand\nSouth St,Fourth Ave,Second Ave,{side},6\n", project)
    assert job.services.sides[[WEST, MIDDLE, EAST]].tolist() == [Sides.NONE, kerb, kerb]
    assert np.nansum(job.services.demand) == pytest.approx(6)


def test_a_side_that_the_map_cannot_tell_is_asked_for_and_the_answer_remembered(serve):
    text = "street,side\nSouth St,Even\n"
    with pytest.raises(InputError, match=r"which side is 'even'.*--value side:even="):
        serve(text)
    assert serve(text, values=["side:even=south"]).services.sides[WEST] == Sides.FORWARD
    assert serve(text, serve.project).services.sides[WEST] == Sides.FORWARD


@pytest.mark.parametrize(
    "text",
    [
        "street,side,hours\nSouth St,S,8-10 AM\nSouth St,N,noon to 2 PM\n",
        "street,side,start_time,end_time\nSouth St,S,08:00,10:00\nSouth St,N,12:00:00,14:00:00\n",
        "street,side,from,to\nSouth St,S,8:00,10:00\nSouth St,N,12:00,14:00\n",
    ],
)
def test_posted_windows_kerb_by_kerb(serve, text):
    services = serve(text).services
    assert (services.window[WEST].tolist(), services.sides[WEST]) == (["08:00-10:00", "12:00-14:00"], Sides.BOTH)


def test_a_column_of_hours_for_each_kerb_and_their_days(serve):
    street = frame(line((100, 0), (0, 0)), LEFT_HOURS=["1st & 3rd Mon 8am-10am"], RIGHT_HOURS=["Tue 12:00-14:00"])
    assert serve(street).services.window[WEST].tolist() == ["08:00-10:00", "12:00-14:00"]
    assert "different days" in serve.report.warnings[0]
    services = serve(street, with_job(weekdays=(1,))).services
    assert (services.window[WEST].tolist(), services.sides[WEST]) == (["", "Tue 12:00-14:00"], Sides.BACKWARD)


def test_ticked_days_choose_the_rows_or_else_the_jobs_day(serve):
    text = "street,start_time,end_time,monday,tuesday\nSouth St,6:00,8:00,f,t\n"
    assert serve(text).weekdays == (1,)
    job = serve(text + "First Ave,6:00,8:00,t,f\n", with_job(weekdays=(0,)))
    assert (set(NETWORK.name[served(job)]), job.unmatched) == ({"First Avenue"}, ())


def test_districts_get_their_hours_from_the_planner_and_a_duration_is_no_window(serve):
    areas = frame(box(-20, -20, 320, 0), box(-20, 0, 320, 50), District=["A", "B"], Hours=[4.5, 6])
    assert not serve(areas).services.window.any()
    job = serve(areas, columns={"window": "District"}, values=["window:A=8-10", "window:*=10-12"])
    assert job.services.window[MIDDLE].tolist() == ["08:00-10:00", "10:00-12:00"]


def test_demands_by_stream_and_trucks_by_column(serve):
    project = with_job(fleet=(Vehicle("Big"), Vehicle("Small")))
    text = "street,P,G,truck type\nSouth St,9,3,small\nFirst Ave,0,4,\n"
    job = serve(text, project, columns={"demand.paper": "P", "demand.glass": "G"})
    assert [(stream.name, round(stream.share * 16)) for stream in job.streams] == [("paper", 9), ("glass", 7)]
    assert job.services.demand[WEST].sum() == pytest.approx(4)
    assert job.services.mix[[WEST, street_at(NETWORK, 0, 50)]].tolist() == ["paper=0.75; glass=0.25", "glass"]
    assert job.services.trucks[WEST].tolist() == ["Small", "Small"]
    with pytest.raises(InputError, match=r"row 4.*no type of truck called 'Van'"):
        serve(text + "Second Ave,1,1,Van\n", project)


def test_a_new_list_keeps_deadlines_and_stops(serve):
    services = PROJECT.jobs[0].services.updated(WEST, sides=Sides.ONE, deadline_s=7 * 3600, stops=2)
    services = serve("South Street\nFirst Avenue\n", with_job(services=services)).services
    assert (services.deadline_s[WEST], services.stops[WEST].sum()) == (7 * 3600, 4)


@pytest.mark.parametrize("heading", ["STREET_NAME", "ROUTE", "ZONE_CODE", "id"])
def test_plots_that_share_a_name_are_not_pieces_of_one(serve, heading):
    plots = frame(*(box(x, 8, x + 10, 20) for x in range(10, 90, 20)), **{heading: ["7"] * 4}, BINS=[2] * 4)
    assert serve(plots, stops_column="BINS").services.stops.sum() == pytest.approx(8)


def test_merged_cells_hold_for_each_row_and_a_merged_total_counts_once(serve, tmp_path):
    book = openpyxl.Workbook()
    for row in [("day", "street", "demand"), ("Mon", "South St", 6), (None, "First Ave"), ("Tue", "Second Ave", 1)]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "days.xlsx")
    job = serve(tmp_path / "days.xlsx", where=("day=Mon",))
    assert set(NETWORK.name[served(job)]) == {"South Street", "First Avenue"}
    assert np.nansum(job.services.demand) == pytest.approx(6)


@pytest.mark.parametrize("headings", ["GPS_Lat,GPS_Long", "Latitude (WGS84),Longitude (WGS84)", "Pohjoinen,Itä"])
def test_coordinates_under_any_heading_and_lost_points_stay_on_the_job(serve, headings):
    rows = "".join(f"South Street,{lat:.6f},{lon:.6f}\n" for lon, lat in lonlat([(50, 5), (50, 900)]))
    job = serve(f"Street,{headings}\n{rows}")
    [lost] = job.unmatched
    assert (served(job), lost.source, lost.label) == ([WEST], "work.csv", "row 3 (South Street)")
    assert (lost.lon, lost.lat) == pytest.approx(point(50, 900).coords[0])


def test_a_features_id_beside_a_column_of_that_name(serve, tmp_path):
    path = write_geojson(tmp_path / "bins.geojson", (point(50, 5), {"Id": 0}), point(150, 5), point(250, 5))
    path.write_text(path.read_text().replace('"type": "Feature",', '"type": "Feature", "id": 1,'))
    assert served(serve(path)) == [WEST, MIDDLE, EAST]


@pytest.mark.parametrize("name", ["a.gdb", "a.gdb.zip", "a.gpkg", "a.shp", "a.geojson", "a.csv", "a.xlsx"])
def test_any_format_under_any_path(serve, tmp_path, name):
    layer, plain = frame(line((0, 0), (100, 0)), demand=[2.0]), tmp_path / "plain"
    plain.mkdir()
    if name.endswith(("csv", "xlsx")):
        getattr(layer.to_wkt(), "to_csv" if name.endswith("csv") else "to_excel")(plain / name, index=False)
    else:
        layer.to_file(plain / name.removesuffix(".zip"), driver="OpenFileGDB" if "gdb" in name else None)
    if name.endswith(".zip"):
        shutil.make_archive(str(plain / "a.gdb"), "zip", plain, "a.gdb")
    folder = plain.rename(tmp_path / "Neu! город [1] #2")
    for part in list(folder.iterdir()):
        part.rename(folder / f"道 !{part.name}")
    assert serve(folder / f"道 !{name}").services.demand[WEST].sum() == pytest.approx(2)


def test_frames_stand_for_layers_and_tables(serve):
    assert served(serve(frame(line((0, 0), (100, 0))).to_crs(32633))) == [WEST]
    names = pandas.DataFrame({"street": ["South St", "First Ave"], "demand": [1.234, None]}).set_index("street")
    assert np.nansum(serve(names).services.demand) == pytest.approx(1.234)
    speeds = pandas.DataFrame({"highway": ["*"], "hour": [7], "speed_kmh": [12.5]})
    assert import_speeds(PROJECT, [speeds]).project.speeds.drive_kmh(NETWORK)[0, 0, 7] == 12.5


def test_a_chosen_column_is_taken_from_the_file_that_has_it(tmp_path):
    other = write_geojson(tmp_path / "other.geojson", (point(0, 0), {"Label": "x"}))
    work, options = frame(point(50, 5)), LayerOptions(columns={"name": "Label"})
    assert served(import_services(PROJECT, 0, work, replace(options, others=(other,))).project.jobs[0]) == [WEST]
    with pytest.raises(InputError, match='no column "Label"'):
        import_services(PROJECT, 0, work, replace(options, others=(Path("missing.csv"),)))


def test_point_stops():
    project = with_job(streams=(Stream("Paper"), Stream("Glass")))
    stops = frame(
        *(point(50, 5), box(140, 5, 160, 25), point(50, 900)),
        name=["Bank", "School", "Lost"],
        demand=[0.1, None, 1],
        minutes=["2 min", None, 1],
        hours=[None, "9:30-11", None],
        stream=["glass", "PAPER", "glass"],
    )
    project, _ = import_points(project, 0, stops)
    points, [lost] = project.jobs[0].points, project.jobs[0].unmatched
    assert (points.name.tolist(), points.demand.tolist()) == (["Bank", "School"], [0.1, 0])
    assert (points.duration_s.tolist(), points.window.tolist()) == ([120, 60], ["", "09:30-11:00"])
    assert (points.mix[0], lost.label, lost.of_points) == ("Glass", "row 3 (Lost)", True)
    more = import_points(project, 0, frame(point(250, 5)), choices=ServiceOptions(add=True, demand_factor=0.05))
    assert more.project.jobs[0].points.demand.tolist() == [0.1, 0, 0.05]


def test_a_column_of_streams_is_not_ignored_in_silence_by_a_job_that_has_none():
    stops = frame(point(50, 5), point(150, 5), demand=[1, 2], stream=["glass", "paper"])
    assert "go into one load" in import_points(PROJECT, 0, stops).report.text()


def test_sites_bring_their_hours_streams_and_fees():
    project = with_job(streams=(Stream("paper"), Stream("glass")))
    tips = frame(
        point(5, 5), point(205, 5), opens=["7:00", None], closes=["12:30", None], streams=["Glass", ""], fee=[9, 0]
    )
    sites = import_sites(project, 0, tips).project.jobs[0].sites
    assert [(site.hours, site.streams, site.fee) for site in sites] == [("07:00-12:30", ("glass",), 9), ("", (), 0)]


def feed(*rows):
    def text(xy):
        return xy if isinstance(xy, str) else " ".join(f"{lat:.6f},{lon:.6f}" for lon, lat in lonlat(xy))

    cells = [(stamp, speed, text(xy), name) for stamp, speed, xy, name in rows]
    return pandas.DataFrame(cells, columns=["DataAsOf", "speed_kmh", "linkPoints", "linkName"])


def test_the_garbled_rows_of_a_measured_feed_are_counted_and_skipped():
    stamp, street = "6/14/2021 15:54:11", [(0, 0), (100, 0)]
    garbled = "48.4,15.6 48.401,15.60148.402,15.602"
    rows = feed(
        (stamp, 9, street, ""), (stamp, 50, garbled, ""), ("6/14/20#1 1", 50, street, ""), (stamp, "5x", street, "")
    )
    project, report = import_speeds(PROJECT, [rows])
    assert project.speeds.drive_kmh(NETWORK)[WEST, 0, 15] == 9
    assert (report.figures["garbled"], report.figures["impossible"]) == (2, 1)


def test_a_tunnels_reading_goes_to_the_tunnel_or_to_nothing():
    rows = feed(("2021-06-14 15:00", 60, [(0, 2), (300, 2)], "RIVER TUNNEL E TUBE"))
    with pytest.raises(InputError, match="no row gives a speed"):
        import_speeds(PROJECT, [rows])
    network = suburb.network_of([*suburb.streets(), ([(0, 25), (300, 25)], {})])
    project = Project.new(network.updated(len(NETWORK), tunnel=True))
    assert import_speeds(project, [rows]).report.streets.tolist() == [len(NETWORK)]


def test_rows_of_units_and_of_dashes_are_no_missing_work(serve):
    job = serve("street,demand\n,kg\nSouth St,2\n---,---\n```\n")
    assert (served(job), job.unmatched) == ([WEST, MIDDLE, EAST], ())
