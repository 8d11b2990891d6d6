import geopandas
import numpy as np
import pytest
import shapely

from curbtime.errors import InputError
from curbtime.io.import_options import LayerOptions, parse_values
from curbtime.io.inputs import open_network, open_project
from curbtime.io.layers.centrelines import read_centrelines
from curbtime.model.network import Access
from tests.planning.matching.suburb import line, write_geojson


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        project, report = read_centrelines(write_geojson(tmp_path / "c.json", *lines), LayerOptions(**options))
        return project.network, report

    return read


def parallel(column, *values):
    return [(line((0, 50 * n), (100, 50 * n)), {column: value}) for n, value in enumerate(values)]


def test_lines_meet_at_shared_points_and_loose_ends_but_not_at_bridges(read):
    network, report = read(
        line((0, 0), (100, 0), (100, 0), (200, 0)),
        line((100, -50), (100, 0), (100, 50)),
        line((150, 0.4), (150, 50)),
        line((200.5, 0), (260, 0)),
        line((50, -40), (50, 40)),
    )
    assert network.length_m.round().tolist() == [100, 50, 50, 50, 50, 50, 60, 80]
    assert sorted(np.bincount(network.geometry.ends.ravel()))[-3:] == [2, 3, 4]
    assert [miss.reason for miss in report.misses] == ["it is not joined to the rest of the network"]


def test_ends_on_different_levels_do_not_meet(read):
    ends = [((-50, 0), 1), ((50, 0), 1), ((0, 50), 0), ((0, -50), 0)]
    network, _ = read(*((line((0, 0), end), {"F_ZLEV": level, "T_ZLEV": 0}) for end, level in ends))
    assert network.geometry.ends[:, 0].tolist().count(network.geometry.ends[0, 0]) == 2


@pytest.mark.parametrize(
    "values", [("FT", "TF", " "), ("yes", "-1", "No"), (1, -1.0, None), ("F", "T", "B"), ("Eastbound", "WB", "Two Way")]
)
def test_one_way_conventions(read, values):
    assert read(*parallel("ONE_WAY", *values))[0].allowed.tolist() == [[True, False], [False, True], [True, True]]


@pytest.mark.parametrize(("values", "message"), [(("T", "F"), "true and false"), (("FT", "maybe"), "row 2")])
def test_doubtful_one_ways_are_refused(read, values, message):
    with pytest.raises(InputError, match=message):
        read(*parallel("oneway", *values))


def test_speed_limits_and_their_unit(read):
    def limits(*lines, **options):
        return read(*lines, **options)[0].speed_limit_kmh[:, 0]

    assert limits(*parallel("maxspeed", 30, "20 mph", 0, 999, "none")) == pytest.approx(
        [30, 32.19, *[np.nan] * 3], 1e-3, nan_ok=True
    )
    assert limits(*parallel("speed_mph", 30)) == pytest.approx([48.28], 1e-3)
    assert limits(*parallel("V", 30), columns={"speed": "v"}, unit="mph") == pytest.approx([48.28], 1e-3)
    assert "as mph" in read(*parallel("SPEED", 25, 35))[1].warnings[0]


def test_classes_and_what_is_not_a_road(read):
    network, report = read(*parallel("class", "Minor Arterial", "LIGHT RAIL", "A41", "Alley", "trunk_link"))
    assert network.highway.tolist() == ["secondary", "residential", "service", "trunk_link"]
    assert report.misses[0].label == "row 2"


AS_DRAWN, AGAINST, TWO_WAY = [True, False], [False, True], [True, True]


def table(**columns):
    rows = zip(*columns.values(), strict=True)
    return [(line((0, 50 * n), (100, 50 * n)), dict(zip(columns, row, strict=True))) for n, row in enumerate(rows)]


@pytest.mark.parametrize(
    "columns",
    [
        {"Direction": ["1", "-1", "0"]},
        {"DIR": [1, -1, 0]},
        {"TrafficFlow": ["One-Way (Digitizing direction)", "One-Way (Against digitizing direction)", "Two-Way"]},
        {"sens": ["Direct", "Inverse", "NC"]},
        {"sens_de_circulation": ["Sens direct", "Sens inverse", "Double sens"]},
        {"directionality": ["inDirection", "inOppositeDirection", "bothDirections"]},
        {"TRAFDIR": ["W", "A", "T"]},
        {"CODE7": ["FT", "TF", "B"]},
        {"ONEWAY": ["FT", "TF", "N"]},
        {"ONEWAY": ["Y", "Y", "N"], "ONEWAY_DIR": ["E", "W", ""]},
        {"ONEWAY": ["Y", "Y", "N"], "FLOW": ["FT", "TF", "FT"]},
    ],
    ids=str,
)
def test_the_direction_is_found_under_any_citys_heading(read, columns):
    assert read(*table(**columns))[0].allowed.tolist() == [AS_DRAWN, AGAINST, TWO_WAY]


@pytest.mark.parametrize(
    "columns", [{"DIRECTION": [2, 3, 1]}, {"Fahrtrichtung": ["x", "z", "k"]}, {"OW_CODE": [2, 3, 1]}]
)
def test_unknown_direction_codes_are_asked_for_once_and_remembered(tmp_path, columns):
    [(heading, codes)] = columns.items()
    path = write_geojson(tmp_path / "c.json", *table(**columns))
    with pytest.raises(InputError, match=f'"{heading}".*--value oneway:'):
        read_centrelines(path)
    values = {("oneway", str(code)): way for code, way in zip(codes, ("forward", "backward", "both"), strict=True)}
    project, _ = read_centrelines(path, LayerOptions(values=values))
    for network in (project.network, open_network(path, mappings=project.mappings)):
        assert network.allowed.tolist() == [AS_DRAWN, AGAINST, TWO_WAY]


def test_a_direction_that_is_not_used_is_named(read):
    network, report = read(*table(Direction=[2, 3]), columns={"oneway": ""})
    assert network.allowed.all()
    assert "no one-ways" in network.caveats[0]
    assert 'not used: "Direction"' in report.text()


def test_a_name_in_parts_is_joined_and_its_compass_point_is_no_direction(read):
    parts = {"PRE_DIR": ["N", "", "", "W"], "ST_NAME": ["Oak", "St James", "Elm Ave", "West"]}
    network, _ = read(*table(**parts, ST_TYPE=["St", "St", "Ave", "Rd"], POST_DIR=["", "NW", None, ""]))
    assert network.name.tolist() == ["N Oak St", "St James St NW", "Elm Ave", "W West Rd"]
    assert network.allowed.all()


def test_bd_topo(read):
    nature = ["Route à 1 chaussée", "Route à 2 chaussées", "Escalier", "Sentier", "Chemin", "Bretelle"]
    network, report = read(
        *table(
            NOM_1_G=["R HAUTE", *"bcdef"],
            NATURE=nature,
            IMPORTANCE=[5, 2, 6, 6, 6, 3],
            VIT_MOY_VL=[25, 45, 0, 0, 5, 55],
            RESTR_P=[3.5, *[None] * 5],
            POS_SOL=[0, -1, 0, 0, 0, 0],
        )
    )
    assert network.highway.tolist() == ["residential", "primary", "track", "motorway_link"]
    assert (network.name[0], network.speed_limit_kmh[0, 0], network.max_weight_t[0]) == ("R HAUTE", 25, 3.5)
    assert network.tunnel.tolist() == [False, True, False, False]
    assert sum("not a road" in miss.reason for miss in report.misses) == 2


def test_os_open_roads(read):
    network, _ = read(
        *table(
            name_1=["High Street", None, None, None],
            road_classification=["A Road", "Unclassified", "A Road", "Unknown"],
            road_function=["A Road", "Local Road", "A Road", "Restricted Local Access Road"],
            form_of_way=["Single Carriageway", "Roundabout", "Slip Road", "Single Carriageway"],
        )
    )
    assert network.highway.tolist() == ["primary", "residential", "primary_link", "service"]
    assert (network.name[0], network.roundabout[1]) == ("High Street", True)


def test_tiger_edges_that_are_no_roads_are_left_out(read):
    assert read(*parallel("MTFCC", "S1400", "H3010", "P0001", "R1011", "S1200"))[0].highway.tolist() == [
        "residential",
        "secondary",
    ]


def test_overture(read):
    def denied(**when):
        return [{"access_type": "denied", "when": when}]

    low = [{"dimension": "height", "comparison": "greater_than", "value": 10, "unit": "ft"}]
    network, _ = read(
        *table(
            names=[{"primary": "Oak Street", "common": None}, None, None, None, None],
            subtype=["road"] * 4 + ["rail"],
            access_restrictions=[
                denied(heading="backward", mode=None),
                denied(heading="forward", mode=["bicycle"]) + denied(vehicle=low),
                denied(mode=["motor_vehicle"]),
                denied(heading="forward"),
                None,
            ],
            speed_limits=[[{"max_speed": {"value": 25, "unit": "mph"}}], None, None, None, None],
            **{"class": ["residential"] * 4 + ["unknown"]},
        )
    )
    assert network.name.tolist() == ["Oak Street", "", "", ""]
    assert network.allowed.tolist() == [AS_DRAWN, TWO_WAY, TWO_WAY, AGAINST]
    assert (network.speed_limit_kmh[0, 0], network.max_height_m[1]) == pytest.approx((40.23, 3.05), abs=0.01)
    assert network.access[2] == Access.OFF


@pytest.mark.parametrize(
    ("lon", "lat", "crs", "columns", "kmh"),
    [
        (-83.05, 42.33, 2253, {}, 48.28),  # on the border, in feet
        (-83.05, 42.33, 4326, {"CFCC": ["A41"]}, 48.28),
        (-93.2, 44.9, 4326, {}, 48.28),
        (-1.5, 53.8, 27700, {}, 48.28),
        (-79.4, 43.7, 4326, {}, 30),
        (-6.3, 53.3, 4326, {}, 30),
    ],
)
def test_bare_speeds_are_mph_where_miles_are_posted(lon, lat, crs, columns, kmh):
    street = shapely.LineString([(lon, lat), (lon + 0.001, lat)])
    frame = geopandas.GeoDataFrame({"SPEED": [30], **columns}, geometry=[street], crs=4326).to_crs(crs)
    assert open_project(frame).network.speed_limit_kmh[0, 0] == pytest.approx(kmh, abs=0.01)


def test_lines_that_lie_on_each_other_are_one_street(read):
    network, _ = read(
        (line((0, 0), (100, 0), (200, 0)), {"name": "US Hwy 1", "speed_kmh": 50}),
        (line((200, 0), (150, 0), (100, 0), (30, 0), (0, 0)), {"name": "Oak St", "speed_kmh": 30}),
        (line((100, 0), (200, 0), (300, 0)), {"name": "State Rte 9", "speed_kmh": 70}),
    )
    assert network.length_m.round().tolist() == [100, 100, 100]
    assert network.name.tolist() == ["Oak St", "Oak St", "State Rte 9"]
    assert network.speed_limit_kmh[:, 0].tolist() == [30, 30, 70]


def test_the_two_edges_of_a_directed_graph_are_one_street(read):
    def edge(oneway, *xy):
        return line(*xy), {"oneway": oneway, "highway": "['tertiary', 'residential']", "name": "['A St', 'B St']"}

    there, back = [(0, 0), (50, 9), (100, 0)], [(100, 0), (50, 9), (0, 0)]
    assert read(edge(False, *there), edge(False, *back))[0].allowed.tolist() == [TWO_WAY]
    assert read(edge(True, *there), edge(True, *back))[0].allowed.tolist() == [TWO_WAY]
    network, _ = read(edge(False, *there), edge(True, *back))
    assert (network.allowed.tolist(), network.name[0], network.highway[0]) == ([AGAINST], "A St", "tertiary")


def test_address_ranges_give_the_odd_side(read):
    assert read(*table(L_From=[2, 101, -1], R_From=[1, 100, -1]))[0].odd_side.tolist() == [1, -1, 0]


def test_a_column_for_each_direction_and_one_for_trucks(read):
    lines = table(FTONE=[0, -1, 0], TFONE=[-1, 0, 0], R=["F", "T", "F"])
    with pytest.raises(InputError, match="FTONE"):
        read(*lines)
    values = parse_values(["forward:-1=closed", "backward:-1=closed", "forward:*=open", "backward:*=open", "hgv:T=no"])
    network, _ = read(*lines, columns={"forward": "FTONE", "backward": "TFONE", "hgv": "R"}, values=values)
    assert (network.allowed.tolist(), network.hgv_banned.tolist()) == ([AS_DRAWN, AGAINST, TWO_WAY], [0, 1, 0])


def test_an_empty_one_way_column_and_cyclists_directions_give_way_to_the_traffics(read):
    network, report = read(*table(ONEWAY=["", ""], BIKE_DIR=["TF", "FT"], DIRCODE=[1, 0]))
    assert network.allowed.tolist() == [AS_DRAWN, TWO_WAY]
    assert 'not used: "BIKE_DIR" ' in report.text()


@pytest.mark.parametrize(
    ("heading", "cells", "column", "values"),
    [
        *((name, ["7.5", "none"], "max_weight_t", [7.5, np.inf]) for name in ("WEIGHT_LIM", "MAX_WT", "LoadLimit")),
        *((name, ["3.2", ""], "max_height_m", [3.2, np.inf]) for name in ("HEIGHT_LIM", "CLEARANCE")),
        *((name, ["Y", "N"], "hgv_banned", [True, False]) for name in ("NO_TRUCKS", "TRUCK_REST", "HGV_BAN")),
        ("MAX_RIGHT", ["2", "4"], "max_height_m", [np.inf, np.inf]),
        ("Distrikt", ["1", "2"], "allowed", [[True, True], [True, True]]),
        ("TYPE", ["One-way", "Two-way"], "allowed", [[True, False], [True, True]]),
        ("EnkelRiktad", ["ja", "nej"], "allowed", [[True, False], [True, True]]),
    ],
)
def test_limits_bans_and_one_ways_under_other_headings(read, heading, cells, column, values):
    assert getattr(read(*table(**{heading: cells}))[0], column).tolist() == values


@pytest.mark.parametrize(("heading", "cell"), [("MAXHEIGHT", "low"), ("WT_RESTR", "Y"), ("VERKEHR", "Einbahnstraße")])
def test_a_rule_in_unknown_words_is_asked_about(read, heading, cell):
    with pytest.raises(InputError, match="--value"):
        read(*table(**{heading: [cell, ""]}))
