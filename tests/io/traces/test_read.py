"""Logs as telematics systems write them give the same fixes."""

import datetime

import geopandas
import numpy as np
import openpyxl
import pandas
import pytest

from curbtime.errors import InputError, TooLargeError
from curbtime.io.import_options import SpeedOptions
from curbtime.io.traces import read
from curbtime.io.traces.read import read_logs
from curbtime.model.geometry import Geometry
from curbtime.model.network import Network
from curbtime.model.traces import moment_of

NETWORK = Network.build(
    Geometry(np.array([1, 2]), np.array([[15.6, 48.4], [15.62, 48.42]]), np.array([0, 2]), np.arange(2))
)
MOMENT = datetime.datetime(2025, 3, 18, 14, 5, 20)
PLACE = "48.41,15.61"


@pytest.fixture
def log(tmp_path):
    def load(text, name="log.csv", values=None, **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_logs(
            [tmp_path / name], SpeedOptions(**{"timezone": "Europe/Vienna"} | options), NETWORK, values=values
        )

    return load


def facts(fixes):
    return [
        (fixes.trucks[truck], moment_of(at), round(lat, 5), round(lon, 5))
        for truck, at, lat, lon in zip(fixes.truck, fixes.time_s, fixes.lat, fixes.lon, strict=True)
    ]


@pytest.mark.parametrize(
    "stamp",
    [
        *("2025-03-18 14:05:20", "2025-03-18T13:05:20Z", "2025-03-18T13:05:20.000+00:00", "2025-03-18 08:05:20-0500"),
        *("18.03.2025 14:05:20", "3/18/2025 2:05:20 PM", "18/03/25 14:05:20", "2025/03/18 14:05:20 CET"),
        *("18-Mar-2025 14.05.20", "Tue Mar 18 13:05:20 UTC 2025", '"March 18, 2025 2:05:20 p.m."', "20250318T130520Z"),
        *("1742303120", "1742303120000", "45734.587037", "20250318140520", "2025-03-18 13:05:20 GMT"),
    ],
)
def test_spellings_of_one_moment(log, stamp):
    assert facts(log(f"truck,time,lat,lon\n7,{stamp},{PLACE}\n").fixes) == [("7", MOMENT, 48.41, 15.61)]


@pytest.mark.parametrize(
    "text",
    [
        "Position report\n\nFahrzeug;Datum;Uhrzeit;Breitengrad;Längengrad\n7;18.03.2025;14:05:20;48,41;15,61\n",
        "Asset ID\tEvent Time (UTC)\tGPS_Lat\tGPS_Lon\n7.0\t2025-03-18 13:05:20\t48.41 N\t15.61 E\n",
        "Unit,Reported,Location\n7,2025-03-18 14:05:20,POINT (15.61 48.41)\n",
        "vehicle,timestamp,x,y\n7,2025-03-18 14:05:20,15.61,48.41\n",
    ],
)
def test_layouts(log, text):
    assert facts(log(text).fixes) == [("7", MOMENT, 48.41, 15.61)]


def test_gpx_a_workbook_a_layer_and_frames(log, tmp_path):
    point = '<trkpt lat="48.41" lon="15.61"><name>x</name><time>2025-03-18T13:05:20Z</time></trkpt>'
    gpx = f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><name>7</name><trkseg>{point}</trkseg></trk></gpx>'
    assert facts(log(gpx, "a.gpx").fixes) == facts(log(gpx, "a.xml").fixes) == [("7", MOMENT, 48.41, 15.61)]
    book = openpyxl.Workbook()
    for row in (["Vehicle", "Date", "Time", "Latitude", "Longitude"], [7, MOMENT.date(), MOMENT.time(), 48.41, 15.61]):
        book.active.append(row)
    book.save(tmp_path / "log.xlsx")
    table = pandas.DataFrame(
        {"truck": [7], "time": [pandas.Timestamp(MOMENT, tz="Europe/Vienna")], "lat": 48.41, "lon": 15.61}
    )
    layer = geopandas.GeoDataFrame(
        table[["truck", "time"]], geometry=geopandas.points_from_xy([15.61], [48.41]), crs=4326
    )
    layer.to_crs(32633).to_file(tmp_path / "log.gpkg")
    sources = [tmp_path / "log.xlsx", tmp_path / "log.gpkg", table, layer]
    found = read_logs(sources, SpeedOptions(timezone="Europe/Vienna"), NETWORK)
    assert facts(found.fixes) == [("7", MOMENT, 48.41, 15.61)] * 4


def test_garbled_rows_are_set_aside_and_counted(log):
    rows = [f"7,{MOMENT},{PLACE}"] * 4 + [
        f"7,,{PLACE}",
        f"7,1970-01-01 00:00:00,{PLACE}",
        f"7,{MOMENT},0,0",
        f"7,{MOMENT},no fix,",
    ]
    found = log("\n".join(["truck,time,lat,lon", *rows]))
    assert (len(found.fixes), found.set_aside) == (4, {"no_time": 2, "no_position": 2})


def test_the_hour_that_comes_twice_keeps_its_order(log):
    fixes = log(f"time,lat,lon\n2025-10-26T00:59:00Z,{PLACE}\n2025-10-26T01:01:00Z,{PLACE}\n").fixes
    assert [f"{moment_of(at):%H:%M}" for at in fixes.time_s] == ["02:59", "02:01"]
    assert np.diff(fixes.steady_s).tolist() == [120]


def test_the_order_of_day_and_month_is_shown_by_the_log_or_asked_for(log):
    one, two = (f"time,lat,lon\n03/04/2025 07:00,{PLACE}\n" + more for more in ("", f"04/04/2025 07:00,{PLACE}\n"))
    with pytest.raises(InputError, match="--day-first"):
        log(one)
    assert moment_of(log(one, day_first=False).fixes.time_s[0]).month == 3
    assert moment_of(log(two).fixes.time_s[0]).month == 4


@pytest.mark.parametrize(
    ("heading", "cells", "states"),
    [("Plow", "Down,UP,", [1, 0, -1]), ("Spreader", "12.5,0,TRUE", [1, 0, 1]), ("Plough up", "1,0,no", [0, 1, 1])],
)
def test_switches(log, heading, cells, states):
    rows = "".join(f"{MOMENT},{PLACE},{cell}\n" for cell in cells.split(","))
    assert log(f"time,lat,lon,{heading}\n{rows}").fixes.switch.tolist() == states


def test_a_switch_s_own_words_are_asked_for(log):
    text = f"time,lat,lon,mode\n{MOMENT},{PLACE},Salting\n"
    with pytest.raises(InputError, match="--value switch:Salting=on"):
        log(text, columns={"switch": "mode"})
    assert log(text, columns={"switch": "mode"}, values={("switch", "salting"): "on"}).fixes.switch.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,lat,lon\n2025-03-18T13:05:20Z,38.9,-77.0\n", "another town: its fixes lie near 38.90,-77.00"),
        ("time,lat,lon\n2025-03-18T13:05:20Z,15.61,48.41\n", "latitude and longitude swapped"),
        (f"time,lat,lon\n{MOMENT},48.41,-15.61\n", "longitudes in log.csv have the wrong sign"),
        (f"truck,lat,lon\n7,{PLACE}\n", "has no times"),
        (f"truck,time,lat,lon\n7,,{PLACE}\n", "has no times: their column is empty"),
        (f"truck,date,lat,lon\n7,2025-03-18,{PLACE}\n", "no time of day"),
        (f"truck,time,lat,lon\n7,14:05:20,{PLACE}\n", "no date"),
        (f"truck,time\n7,{MOMENT}\n", "has no positions"),
        (f"time,lat,lon\n2025-03-18T13:05:20Z,{PLACE}\n", "in UTC. Name the town's time zone"),
        (f"time,x,y\n{MOMENT},545140,5362050\n", "--crs"),
        ('<gpx><trk><trkseg><trkpt lat="48.41" lon="15.61"/></trkseg></trk></gpx>', "has no times"),
        ('<gpx><trk><trkseg><trkpt lat="48.41" lon="15.61">', "cut short"),
    ],
)
def test_refusals_name_the_cause(log, text, cause):
    with pytest.raises(InputError, match=cause):
        log(text, timezone=None)


def test_a_log_past_the_limit_is_refused(log, monkeypatch):
    monkeypatch.setattr(read, "MAX_FIXES", 2)
    with pytest.raises(TooLargeError):
        log("time,lat,lon\n" + f"{MOMENT},{PLACE}\n" * 3)
