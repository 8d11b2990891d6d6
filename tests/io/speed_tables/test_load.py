import gzip
import random
import threading
from contextlib import suppress

import numpy as np
import pytest

from curbtime.errors import CancelledError, InputError
from curbtime.io.import_options import SpeedOptions
from curbtime.io.speed_tables.load import import_speeds
from curbtime.io.tables import text as text_file
from tests.io.damage import damaged_copies
from tests.planning.matching import suburb
from tests.planning.matching.suburb import line, node_id, street_at

PROJECT = suburb.project()
USUAL = PROJECT.speeds.drive_kmh(PROJECT.network)
DAMAGED_COPIES = 40
MPH = 1.609344
A, MIDDLE, B, C = (node_id(x, 0) for x in (0, 50, 100, 200))  # along streets 0 and 1, of way 1
WKT = f'"{line((0, 3), (100, 3)).wkt}"'


@pytest.fixture
def load(tmp_path):
    def load(files, **options):
        files = files if isinstance(files, dict) else {"speeds.csv": files}
        for name, data in files.items():
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return import_speeds(PROJECT, [tmp_path / name for name in files], SpeedOptions(**options))

    return load


def changes(imported):
    """The new speeds, by street, direction and hour."""
    kmh = imported.project.speeds.drive_kmh(PROJECT.network)
    return {tuple(at.tolist()): round(kmh[tuple(at)], 4) for at in np.argwhere(kmh != USUAL)}


def test_the_most_specific_row_wins_in_any_order(load):
    rows = ["*,,,,,7,11", "Residential,,,,,7,12", ",south st,,,,7,13", ",,2,,,7,14", f",,,{A},{B},7,15", ",,1,,,8,99"]
    for ordered in (rows, rows[::-1]):
        kmh = changes(load("\n".join(["highway,name,osm_way_id,from_node,to_node,hour,speed_kmh", *ordered])))
        places = (150, 290), (50, 200), (150, 0), (50, 100), (50, 0)
        assert [kmh[street_at(PROJECT.network, *place), 0, 7] for place in places] == [11, 12, 13, 14, 15]
        assert kmh[0, 1, 7] == 13
        assert {(key[0], speed) for key, speed in kmh.items() if key[2] != 7} == {(0, 99), (1, 99), (2, 99)}


@pytest.mark.parametrize(
    "text",
    [
        "Road class;Hour;Speed (km/h)\nprimary;07:00;12,5\nprimary;7 PM;20\nTotal;26;32,5\n",
        "highway,time,speed\nprimary,7.0,12.5 km/h\nprimary,19:00-20:00,20\nprimary,3,n/a\n",
        f"highway,hour,speed_mph\nprimary,7,{12.5 / MPH}\nprimary,19,{20 / MPH}\n",
        "highway,hour,speed,unit\nprimary,7,12.5,km/h\nprimary,19,5.5555556,m/s\n",
        "primary,7,12.5\nprimary,19,20\n",
        "highway,6,7,19\nprimary,,12.5,20\n",
        "highway\t7 AM\t7 PM\nprimary\t12,5\t20\n",
        "highway,h07,h19,note\nprimary,12.5,20,rush\n",
        "highway,speed_07,speed_19\nprimary,12.5,20\n",
        f"Speeds in mph\n\nHighway,07:00,19:00\nprimary,{12.5 / MPH},{20 / MPH}\n",
        "highway,day,hour,kmh\nprimary,Mon-Fri,7,12.5\nprimary,Sat,7,50\nprimary,Tue,19,20\n",
    ],
)
def test_long_and_wide_tables_as_people_write_them(load, text):
    assert changes(load(text)) == changes(load("highway,hour,speed_kmh\nprimary,7,12.5\nprimary,19,20\n"))
    assert set(changes(load(text)).values()) == {12.5, 20}


def test_a_single_hour_wins_over_a_span_and_a_span_may_cross_midnight(load):
    kmh = changes(load("osm_way_id,hour,speed_kmh,direction\n1,22-2,9,WB\n1,23,5,backward\n"))
    assert {key: speed for key, speed in kmh.items() if key[0] == 0} == {
        (0, 1, 22): 9,
        (0, 1, 23): 5,
        (0, 1, 0): 9,
        (0, 1, 1): 9,
    }


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        *((f"*,7,{speed}", 'row 3, column "speed_kmh"') for speed in ("0", "-5", "NaN", "inf", "900", "fast")),
        *((f"*,{hour},20", 'row 3, column "hour"') for hour in ("24", "25", "7.5", "0.25", "", "-1")),
        ("*,7,12,5", "row 3: it has 4 cells"),
        (",7,12", "row 3: it does not say which streets"),
    ],
)
def test_bad_rows_are_refused_by_row(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(f"highway,hour,speed_kmh\n*,6,30\n{rows}\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("highway," + ",".join(map(str, range(1, 25))) + "\n*" + ",30" * 24, "no hour 24"),
        (f"{A},{B}" + ",30" * 2000, "2,002 columns"),
        ("highway,slot,speed_kmh\n*,7,10\n*,8,20\n", "no column headed hour"),
        ("highway,hour,volume\n*,7,10\n", "no column of speeds"),
        ("sensor,hour,speed_kmh\n4,7,10\n", "which streets"),
        ("name,hour,speed_kmh\nSouth Stret,7,10\n", "did you mean South Street"),
        ("highway,weekday,hour,speed_kmh\n*,1,7,10\n", "where the count starts"),
        (f"timestamp,speed,wkt\n2025-03-03 07:00,20,{WKT}\n", "km/h or mph"),
        (f"timestamp,mph,wkt\n2025-03-03T07:00Z,20,{WKT}\n", "time zone"),
        (f"timestamp,mph,wkt\n03/04/2025 07:00,20,{WKT}\n", "day or its month first"),
        (f"timestamp,mph,wkt\n2025-03-03,20,{WKT}\n", "no time of day"),
    ],
)
def test_ambiguous_tables_are_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_rows_that_match_nothing_are_reported(load):
    _, report = load(f"highway,osm_way_id,u,v,hour,kmh\n*,,,,7,9\nresidental,,,,7,9\n,77,,,7,9\n,,{A},5,7,9\n")
    assert sorted(miss.label[:5] for miss in report.misses) == ["row 3", "row 4", "row 5"]
    assert report.figures["unmatched"] == 3


UBER = (
    "year,month,day,hour,utc_timestamp,osm_way_id,osm_start_node_id,osm_end_node_id,speed_mph_mean,speed_mph_stddev\n"
)
UBER += "".join(
    f"2025,3,{day},7,2025-03-0{day}T12:00:00.000Z,1,{C},{A},{mph},1\n"
    for day, mph in ((3, 10), (4, 30), (5, 0), (8, 50))
)


def test_uber_segments_are_directed_span_junctions_and_average_travel_times(load):
    assert changes(load(UBER)) == {(0, 1, 7): round(15 * MPH, 4), (1, 1, 7): round(15 * MPH, 4)}
    assert set(changes(load(UBER, weekdays=frozenset({5}))).values()) == {round(50 * MPH, 4)}


def test_osrm_has_a_file_an_hour_and_zero_closes(load):
    files = {"speeds_07.csv": f"{A},{MIDDLE},10\n{MIDDLE},{B},30,1.5\n", "2025-03-03_1700.csv": f"{B},{MIDDLE},0\n"}
    imported = load(files)
    assert changes(imported) == {(0, 0, 7): 15}
    assert imported.project.network.closed_hours[0] == "17:00-18:00"
    assert changes(load({"a.csv": f"{A};{B};12,5\n"}, hour=9)) == {(0, 0, 9): 12.5}
    all_day = load({"b.csv": f"{A},{B},12\n{B},{A},0\n"})
    assert len(changes(all_day)) == 24
    assert all_day.project.network.allowed[0].tolist() == [True, False]
    assert "all day" in all_day.report.warnings[0]


@pytest.mark.parametrize("end", ["", ","])
def test_a_mapbox_week_starts_on_sunday(load, end):
    week = np.full((7, 24, 12), 61)
    week[1, 7] = [10, 30] * 6
    data = gzip.compress(
        "".join(f"{a},{b},{','.join(map(str, week.ravel()))}{end}\n" for a, b in ((1, 2), (A, MIDDLE))).encode()
    )
    kmh = changes(load({"typical.csv.gz": data}, weekdays=frozenset({0})))
    assert (kmh[0, 0, 7], kmh[0, 0, 8], len(kmh)) == (15, 61, 24)


@pytest.mark.parametrize(
    ("stamp", "options"),
    [
        ("2025-03-14 17:20:00", {}),
        ("2025-03-14T17:20:00+01:00", {}),
        ("2025-03-14T16:20:00Z", {"timezone": "Europe/Vienna"}),
        ("1741969200", {"timezone": "Europe/Vienna"}),
        ("3/14/2025 5:20:00 PM", {}),
        ("14/03/25 17:20", {}),
        ("7.3.2025 17:20", {}),
        ("07/03/2025 17:20", {"day_first": True}),
        ("14 Mar 2025 5:20 PM", {}),
        ("2025/03/14 17:20", {}),
        ("45730.7222", {}),
    ],
)
def test_timestamped_readings(load, stamp, options):
    text = "Time,Speed,the_geom\n" + "".join(f"{stamp},{speed},{WKT}\n" for speed in (10, 30, 0, -1))
    assert changes(load(text, unit="kmh", weekdays=frozenset({4}), **options)) == {(0, 0, 17): 15}


def test_a_compass_direction_wins_over_the_way_a_line_is_drawn(load):
    text = f"wkt,direction,hour,kmh\n{WKT},WB,7,9\n{WKT},Eastbound,7,8\n"
    assert changes(load(text)) == {(0, 1, 7): 9, (0, 0, 7): 8}


def test_readings_between_two_points_and_on_a_layer(load, tmp_path):
    ends = ",".join(map(str, suburb.lonlat([(300, 300), (0, 300)]).ravel()))
    text = f"start_longitude,start_latitude,end_longitude,end_latitude,date,time,kph\n{ends},2025-03-14,7:05,9\n"
    assert changes(load(text)) == {(street_at(PROJECT.network, 150, 310), 0, 7): 9}
    layer = suburb.write_geojson(tmp_path / "s.geojson", (line((0, 3), (100, 3)), {"h7": 9, "h8": 8})).read_text()
    assert changes(load(layer, both_directions=True)) == {
        (0, way, hour): 16 - hour for way in (0, 1) for hour in (7, 8)
    }


@pytest.mark.parametrize("seed", range(3))
def test_streamed_means_agree_with_plain_ones(load, monkeypatch, seed):
    monkeypatch.setattr(text_file, "BLOCK_BYTES", 500)
    draw, pairs = random.Random(seed), {(A, B): (0, 0), (B, A): (0, 1), (B, C): (1, 0)}
    rows = [(draw.choice(list(pairs)), draw.randrange(4), draw.uniform(1, 9)) for _ in range(300)]
    times = {}
    for pair, hour, kmh in rows:
        times.setdefault((*pairs[pair], hour), []).append(1 / kmh)
    imported = load("u,v,hour,kmh\n" + "".join(f"{a},{b},{hour},{kmh}\n" for (a, b), hour, kmh in rows))
    assert changes(imported) == pytest.approx({key: len(own) / sum(own) for key, own in times.items()}, abs=1e-4)
    assert "averaged" in imported.report.warnings[0]


def test_cancelling(tmp_path):
    (tmp_path / "s.csv").write_text(UBER)
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(CancelledError):
        import_speeds(PROJECT, [tmp_path / "s.csv"], cancel=cancel)


SAMPLES = {
    "long": "highway,name,hour,speed_kmh,direction\n*,,7,18,\n,South Street,8-10,15.5,NB\n",
    "wide": "osm_way_id;0;7 AM;h8\n1;10;12,5;\n2;9;8;7\n",
    "uber": UBER,
    "osrm": f"{A},{B},12\n{B},{A},0\n{B},{C},30\n",
    "mapbox": f"{A},{B}" + ",30" * 2016,
    "readings": f"timestamp,mph,wkt\n2025-03-14T07:00,20,{WKT}\n3/14/2025 5:20 PM,-1,{WKT}\n14 Mar 2025 8:00,9,{WKT}\n",
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_tables_give_sane_speeds_or_our_own_errors(load, name):
    for data in damaged_copies(SAMPLES[name].encode(), DAMAGED_COPIES):
        with suppress(InputError):
            assert all(0.1 <= kmh <= 160 for kmh in changes(load(data)).values())


def test_a_row_with_too_many_cells_is_skipped_in_a_feed_alone(load):
    head, row, garbled = "osm_way_id,timestamp,speed_kmh\n", "1,2024-03-05 08:10,23\n", "1,2024-03-05 08:20,1,2024,90\n"
    imported = load(head + garbled + row * 3)
    assert (set(changes(imported).values()), imported.report.figures["garbled"]) == ({23}, 1)
    for text in (head + garbled * 2 + row * 3, "osm_way_id,hour,speed_kmh\n1,8,20\n1,9,20,5\n"):
        with pytest.raises(InputError, match="cells but the table has 3"):
            load(text)
