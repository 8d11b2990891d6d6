import math

import pytest

from curbtime.io.osm.driving_side import in_left_hand_country
from curbtime.io.osm.tags import is_barrier, node_rules, read_road, turn_rules
from curbtime.model.network import Access
from curbtime.model.tags.measures import size_m, speed_kmh, weight_t


def tags(text):
    return dict(pair.split("=", 1) for pair in text.split(" & ") if pair)


def road(text):
    return read_road({"highway": "residential"} | tags(text))


@pytest.mark.parametrize(
    ("read", "values"),
    [
        (speed_kmh, {"20 mph": 32.187, "70|100": 70, "50;80": 50, "RO:urban": 50, "walk": 6, "DE:zone:30": 30}),
        (speed_kmh, {"GB:zone20": 32.187, "50 km/h": 50, "none;60": 60}),
        (speed_kmh, dict.fromkeys(["none", "0", "", "signals", "-30", "nan", "5000"], math.nan)),
        (size_m, {"3.5": 3.5, "3,5 m": 3.5, "13'2\"": 4.013, "12 ft": 3.658, "default": math.inf, "190": 1.9}),
        (size_m, dict.fromkeys(["0", "below_default", "low", "3 yards", "4;low"], 0)),
        (weight_t, {"3 ton": 2.722, "7500": 3.402, "heavy": 0}),
        (weight_t, {"7.5": 7.5, "7,5 t": 7.5, "3500 kg": 3.5, "10,000 lbs": 4.536, "5 st": 4.536, "none": math.inf}),
    ],
)
def test_measures_in_all_their_forms(read, values):
    assert {text: read(text) for text in values} == pytest.approx(values, abs=1e-3, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("", (True, True)),
        ("oneway=yes", (True, False)),
        ("oneway=-1", (False, True)),
        ("junction=roundabout", (True, False)),
        ("junction=circular", (True, False)),
        ("highway=motorway", (True, False)),
        ("highway=motorway & oneway=no", (True, True)),
        ("oneway=yes & oneway:bicycle=no", (True, False)),
        ("motor_vehicle:backward=no", (True, False)),
        ("oneway:conditional=yes @ (07:20-20:00)", (True, True)),
        ("oneway=yes & oneway:hgv=no", (True, True)),
        ("access=private & oneway=yes", (True, False)),
    ],
)
def test_directions(text, allowed):
    assert road(text).allowed == allowed


@pytest.mark.parametrize(
    ("access", "cases"),
    [
        (Access.PUBLIC, ["", "access=no & motor_vehicle=yes", "hgv=no", "hgv=local", "hgv=delivery"]),
        (
            Access.LOCAL,
            ["highway=service", "vehicle=destination", "access=no & hgv=delivery", "access=agricultural;delivery"],
        ),
        (Access.OFF, ["highway=track", "highway=service & service=driveway", "access=private", "motorcar=no"]),
        (
            Access.OFF,
            ["access=yes & vehicle=no", "oneway=reversible", "access=unknown"],
        ),
    ],
)
def test_access(access, cases):
    assert {road(text).access for text in cases} == {access}


def test_truck_limits():
    limited = road("hgv=no & maxheight=4 & maxheight:physical=3.8 & maxspeed=70 & maxspeed:hgv:forward=30")
    assert (limited.hgv_banned, limited.max_height_m, limited.speed_limit_kmh) == (True, 3.8, (30, 70))
    assert road("maxweight=7.5").max_weight_t == 7.5
    assert road("maxweight=7.5 & maxweight:conditional=none @ destination").max_weight_t == math.inf


def test_roads_that_even_an_owner_cannot_open_are_reserved():
    private = ["access=private", "highway=track", "highway=service & service=driveway", "motor_vehicle=permit"]
    reserved = [
        "access=no",
        "smoothness=impassable",
        "highway=service & service=emergency_access",
        "access=private & vehicle=no",
    ]
    assert [road(text).reserved for text in private + reserved] == [False] * 4 + [True] * 4


def test_a_pedestrian_street_is_a_road_only_if_trucks_may_ever_use_it():
    assert [road(f"highway=pedestrian & {text}") for text in ("", "access=yes", "vehicle=private")] == [None] * 3
    delivered = road("highway=pedestrian & motor_vehicle:conditional=delivery @ (06:00-11:00)")
    assert (delivered.access, delivered.speed_limit_kmh) == (Access.LOCAL, (7, 7))


@pytest.mark.parametrize(
    ("text", "lanes"),
    [
        ("", (0, 0)),
        ("lanes=3 & oneway=yes", (3, 0)),
        ("lanes=2 & oneway=-1", (0, 2)),
        ("lanes=4", (2, 2)),
        ("lanes=3 & lanes:backward=1", (2, 1)),
        ("lanes=two", (0, 0)),
    ],
)
def test_lanes(text, lanes):
    assert road(text).lanes == lanes


def test_barriers():
    blocking = ["barrier=bollard", "barrier=block & hgv=yes", "barrier=gate & locked=yes", "motor_vehicle=no"]
    blocking += ["barrier=bollard & access=yes", "barrier=kerb & kerb=raised", "barrier=gate;bollard"]
    depending = ["barrier=gate & access=private", "barrier=bollard & motor_vehicle=destination", "maxweight=3"]
    depending += ["barrier=height_restrictor", "barrier=gate & opening_hours=Mo-Fr 08:00-16:00"]
    harmless = ["barrier=gate", "barrier=toll_booth", "opening_hours=Mo-Fr 08:00-16:00", "access=yes", ""]
    rules = [node_rules(tags(text)) for text in blocking + depending + harmless]
    assert [text and is_barrier(text) for text in rules] == [True] * 7 + [False] * 5 + [""] * 5


@pytest.mark.parametrize(
    ("text", "signs"),
    [
        ("restriction=no_left_turn & except=psv;bicycle", [("", False)]),
        ("restriction:hgv=no_left_turn", [("", False)]),
        ("restriction=no_left_turn & except=bus;hgv", [("", True)]),
        ("restriction:bus=no_left_turn", []),
        ("type=restriction:conditional & restriction:conditional=no_left_turn @ (weight>7.5)", [("", False)]),
        ("restriction=No_Left_Turn", [("", False)]),
        ("restriction=no_right_turn_on_red", []),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-19:00", [("Mon-Fri 07:00-19:00", False)]),
        ("restriction:conditional=no_left_turn @ (Sa)", [("Sat 00:00-24:00", False)]),
        ("restriction:conditional=no_left_turn @ (weight>7.5)", [("", False)]),
        ("restriction:conditional=no_left_turn @ (rush hour)", [("", False)]),
        ("restriction=no_left_turn & hour_on=7 & hour_off=18", [("07:00-18:00", False)]),
    ],
)
def test_a_restriction_binds_trucks_whenever_it_could_apply(text, signs):
    assert [sign[1:] for sign in turn_rules({"type": "restriction"} | tags(text))] == signs


def test_countries_that_keep_left():
    london_dover_tokyo_sydney_delhi_nairobi = (
        (-0.1, 51.5),
        (1.31, 51.13),
        (139.7, 35.7),
        (151, -34),
        (77, 28.6),
        (37, -1),
    )
    calais_busan_shenzhen_manila_kigali_kabul = (
        (1.85, 50.95),
        (129, 35.1),
        (114, 22.6),
        (121, 14.6),
        (30, -2),
        (69, 34.5),
    )
    assert all(in_left_hand_country(*place) for place in london_dover_tokyo_sydney_delhi_nairobi)
    assert not any(in_left_hand_country(*place) for place in calais_busan_shenzhen_manila_kigali_kabul)
