import math

import pytest

from curbtime.io.osm.driving_side import in_left_hand_country
from curbtime.io.osm.measures import size_m, speed_kmh, weight_t
from curbtime.io.osm.tags import blocks_trucks, read_road, turn_rules
from curbtime.model.network import Access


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
        (size_m, {"3.5": 3.5, "3,5 m": 3.5, "13'2\"": 4.013, "12 ft": 3.658, "default": math.inf, "0": math.inf}),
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
        ("oneway:conditional=yes @ (07:20-20:00)", (True, False)),
    ],
)
def test_directions(text, allowed):
    assert road(text).allowed == allowed


@pytest.mark.parametrize(
    ("access", "cases"),
    [
        (Access.PUBLIC, ["", "access=no & motor_vehicle=yes", "hgv=no", "hgv=local", "access=unknown"]),
        (Access.LOCAL, ["highway=service", "vehicle=destination", "hgv=delivery", "access=agricultural;delivery"]),
        (Access.OFF, ["highway=track", "highway=service & service=driveway", "access=private", "motorcar=no"]),
        (Access.OFF, ["access=yes & vehicle=no", "oneway=reversible", "access:conditional=no @ (Mo-Sa)"]),
    ],
)
def test_access(access, cases):
    assert {road(text).access for text in cases} == {access}


def test_truck_limits():
    limited = road("hgv=no & maxheight=4 & maxheight:physical=3.8 & maxspeed=70 & maxspeed:hgv:forward=30")
    assert (limited.hgv_banned, limited.max_height_m, limited.speed_limit_kmh) == (True, 3.8, (30, 70))
    assert road("maxweight=7.5").max_weight_t == 7.5
    assert road("maxweight=7.5 & maxweight:conditional=none @ destination").max_weight_t == math.inf


@pytest.mark.parametrize(
    ("condition", "hours", "reported"),
    [
        ("no @ (22:00-06:00)", "22:00-06:00", False),
        ("no @(Mo-Sa 07:30-09:00, 17:00-19:30; PH off)", "07:30-09:00, 17:00-19:30", False),
        ("no @ (Tu 06:00-17:00; Sa 06:00-22:00)", "", True),
        ("no @ (2016 Apr 25 - 2016 Sep 26)", "", True),
        ("delivery @ (10:30-12:30)", "", False),
    ],
)
def test_only_closures_of_every_working_day_are_applied(condition, hours, reported):
    closing = road(f"access:conditional={condition}")
    assert (closing.closed_hours, closing.other_closures) == (hours, reported)


def test_barriers():
    blocking = ["barrier=bollard", "barrier=block & access=yes", "barrier=gate & access=private"]
    passable = ["barrier=gate", "barrier=toll_booth", "barrier=bollard & motor_vehicle=destination", ""]
    assert [blocks_trucks(tags(text)) for text in blocking + passable] == [True] * 3 + [False] * 4


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("restriction=no_left_turn & except=psv;bicycle", [()]),
        ("restriction:hgv=no_left_turn", [()]),
        ("restriction=no_left_turn & except=bus;hgv", []),
        ("restriction:bus=no_left_turn", []),
        ("restriction=no_right_turn_on_red", []),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-19:00", [((25200, 68400),)]),
        ("restriction:conditional=no_left_turn @ (Mo-Fr 07:00-19:00; Sa)", [()]),
        ("restriction:conditional=no_left_turn @ (weight>7.5)", [()]),
        ("restriction=no_left_turn & hour_on=7 & hour_off=18", [((25200, 64800),)]),
    ],
)
def test_a_restriction_binds_trucks_whenever_it_could_apply(text, hours):
    assert [when for _, when in turn_rules({"type": "restriction"} | tags(text))] == hours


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
