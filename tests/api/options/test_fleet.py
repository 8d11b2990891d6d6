"""The options of the real fleet, as typed and as a script's objects."""

import datetime
import math
from dataclasses import replace

import geopandas
import pandas
import pytest
import shapely

import curbtime
from curbtime import Break, Compartment, Costs, InputError, Place, Site, Stream, Vehicle
from tests.io.osm_text import grid_town

HOUR = 3600
WEST = shapely.box(9.99, 49.99, 10.0005, 50.01)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.osm"
    path.write_text(grid_town(), encoding="utf-8")
    return curbtime.load(path)


def job_with(project, **options):
    return curbtime.configure(project, **options).job()


def names(town, mask):
    return set(town.network.name[mask])


def test_money_is_given_for_all_and_changed_for_one_type(town):
    types = ["name=Van, cost.truck=200, range=120, end=50.0,10.001, service-speed=8, one_armed=yes", "name=Large"]
    project = curbtime.configure(
        town, cost="truck=600,hour=90,km=1,2,overtime=135", overtime="1:30", objective="cost", vehicle_type=types
    )
    van, large = project.job().fleet
    assert (large.costs, large.overtime_s, large.range_km) == (Costs(600, 90, 1.2, 135), 1.5 * HOUR, math.inf)
    assert (van.costs.truck, van.costs.hour, van.range_km, van.end) == (200, 90, 120, Place(50, 10.001))
    assert (van.service_speed_kmh, van.one_armed, project.job().objective.is_money) == (8, True, True)
    van, large = job_with(project, cost={"hour": 100}, fuel="km=1.1, co2=0.3, unit=kWh").fleet
    assert (van.costs, large.costs.truck) == (Costs(200, 100, 1.2, 135), 600)
    assert (van.fuel.per_km, van.fuel.co2_kg, van.fuel.unit) == (1.1, 0.3, "kWh")


def test_a_split_body(town):
    project = curbtime.configure(
        town,
        job="refuse",
        stream=["Paper=0.6", "glass=0.4, density=0.9"],
        capacity="paper=6,glass=3",
        volume={"paper": 14},
        mix="West Road@paper=0.9,glass=0.1",
        unload=["50,10,20,streams=paper", "50,10.001,10,streams=paper+glass"],
    )
    job = project.job()
    assert job.streams == (Stream("Paper", 0.6), Stream("glass", 0.4, density=0.9))
    assert job.fleet[0].compartments == (Compartment("paper", 6, 14), Compartment("glass", 3))
    assert names(town, job.services.mix == "paper=0.9; glass=0.1") == {"West Road"}
    assert [site.streams for site in job.sites] == [("paper",), ("paper", "glass")]
    assert job_with(project, volume="glass=4").fleet[0].compartments[1] == Compartment("glass", 3, 4)
    assert job_with(project, capacity=9).fleet[0].compartments == ()
    assert job_with(project, vehicle_type="capacity.glass=2").fleet[0].compartments == (Compartment("glass", 2),)


def test_a_sweeper_keeps_its_store_when_its_tip_moves(town):
    project = curbtime.configure(town, job="sweeping", unload="50,10,15", refill="50,10.001,10")
    sites = job_with(project, unload="50,10.002,15").sites
    assert [(site.kind, site.place.lon) for site in sites] == [("refill", 10.001), ("unload", 10.002)]


@pytest.mark.parametrize(
    "given",
    [
        "50.1,10.2,20,07:00-12:30,fee=45",
        "50.1, 10.2, 20 min, 7 AM to 12:30 PM, FEE=45",
        "50,1;10,2;20;7:00–12:30;fee=45",
        "50.1 N 10.2 E 20 0700-1230, fee=45",
        "50.1,10.2,20,fee=45,hours=7-12:30",
        (50.1, 10.2, 20, (datetime.time(7), datetime.time(12, 30)), {"fee": 45}),
        Site(Place(50.1, 10.2), hours="07:00-12:30", fee=45),
    ],
)
def test_a_tip_with_hours(town, given):
    assert job_with(town, unload=given).sites == (Site(Place(50.1, 10.2), hours="07:00-12:30", fee=45),)


def test_a_range_of_starts_is_undone_by_one_time(town):
    project = curbtime.configure(town, start="23:00-01:30", weekday="Sat,Tue")
    assert (project.job().fleet[0].start_range_s, project.job().weekdays) == (2.5 * HOUR, (1, 5))
    assert job_with(project, start=7.0).fleet[0].start_range_s == 0


def test_rules_for_lanes_storms_windows_and_types(town):
    job = job_with(
        town,
        vehicle_type=["name=Small", "name=Large"],
        passes="primary@lanes",
        every="primary@2",
        storm=6,
        window=["West Road@Tue 8-10@forward", ("East Road", "12:00-14:00")],
        served_by=(WEST, "small"),
    )
    services, west = job.services, town.network.name == "West Road"
    assert names(town, services.per_lane) == names(town, services.every_s == 2 * HOUR) == {"High Street"}
    assert services.window[west].tolist() == [["Tue 08:00-10:00", ""]] * 2
    assert names(town, (services.window == "12:00-14:00").all(axis=1)) == {"East Road"}
    assert (names(town, (services.trucks == "small").all(axis=1)), job.storm_s) == ({"West Road"}, 6 * HOUR)


@pytest.mark.parametrize(
    ("options", "window"),
    [
        ({"break_": "11:30-1:00,30"}, (11.5, 13)),
        ({"break_": "1:00-2:00,30", "start": "8"}, (13, 14)),
        ({"break_": "1:00-2:00,30", "start": "22:00"}, (1, 2)),
        ({"break_": "23:30-01:00,30", "start": "20:00"}, (23.5, 1)),
        ({"break_": "after 4.5 h, 30 min"}, (3, 4.5)),
    ],
)
def test_a_break_is_read_as_it_is_meant(town, options, window):
    (rest,) = job_with(town, **options).breaks
    assert (rest.earliest_s / HOUR, rest.latest_s / HOUR, rest.duration_s) == (*window, 1800)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": 6.25}, "--start: .*mean 06:15 or 06:25"),
        ({"vehicle_type": "start=6.25"}, "mean 06:15 or 06:25"),
        ({"break_": "11:30-01:00,30"}, "mean a break that starts within 11:30-13:00"),
        ({"bar": "West Road@7:30-8:30, 2:30-3:30", "start": "8"}, "mean 02:30-03:30 or 14:30-15:30"),
        ({"deadline": "West Road@1:00"}, "mean 01:00 or 13:00"),
        ({"served_by": "West Road@Van"}, "--served-by: .*no type of truck called 'Van'"),
        ({"capacity": "paper=6"}, "no stream called 'paper'"),
        ({"stream": "paper=0.6,glass=0.4"}, "once for each stream"),
        ({"job": "refuse", "stream": ["a", "b"], "volume": "a=5,b=5"}, "capacity for each stream"),
        ({"stream": ["a", "b"], "capacity": "a=5,b=5", "volume": 9}, "each stream its volume"),
        ({"cost": "day=600"}, "--cost: .*truck, hour, km, overtime"),
        ({"unload": "50,10,20,7-25"}, "--unload: .*not a time"),
        ({"area": shapely.box(5e5, 5e6, 6e5, 6e6)}, "longitude and latitude"),
        ({"vehicles": WEST}, "--vehicles cannot be a value of type Polygon"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_asked_about(town, options, words):
    with pytest.raises(InputError, match=words):
        curbtime.configure(town, **options)


def test_objects_give_the_same_job_as_their_texts(town):
    texts = {"depot": "50,10", "break_": "11:00-12:00,30", "area": "9.99,49.99,10.0005,50.01", "shift": "7:30"}
    objects = {"depot": shapely.Point(10, 50), "break_": Break(11 * HOUR, 12 * HOUR, 1800), "area": WEST}
    typed = job_with(town, vehicle_type="name=Van, count=2, shift=7.5", **texts)
    van = Vehicle("Van", 2, shift_s=7.5 * HOUR)
    built = job_with(town, vehicle_type=(van,), shift=datetime.timedelta(hours=7.5), **objects)
    assert town.fingerprint(built) == town.fingerprint(typed)
    assert job_with(town, job=replace(built, name="Own"), vehicles=3).fleet == (replace(van, count=3),)
    with pytest.raises(InputError, match="another street network"):
        curbtime.solve(curbtime.load("kotka"), built)


def test_frames_stand_for_files(town):
    area = geopandas.GeoDataFrame(geometry=[WEST], crs=4326).to_crs(32632)
    for options in (
        {"area": area},
        {"area": area.geometry},
        {"area": shapely.bounds(WEST)},
        {"serve": pandas.DataFrame({"street": ["West Road"]})},
    ):
        assert names(town, job_with(town, **options).services.required) == {"West Road"}
    tips = pandas.DataFrame({"name": ["Tip"], "lat": [50.0], "lon": [10.001]})
    speeds = pandas.DataFrame({"highway": ["*"], "hour": [7], "speed_kmh": [9.0]})
    project = curbtime.configure(town, unload_file=(tips, 15, "7-12"), speeds=speeds)
    assert [(s.place.name, s.duration_s, s.hours) for s in project.job().sites] == [("Tip", 900, "07:00-12:00")]
    assert set(project.speeds.drive_kmh(town.network)[..., 7].ravel()) == {9}


def test_stops_are_served_alone_or_among_streets_and_within_the_area(town):
    bins = pandas.DataFrame({"name": ["West", "East"], "lat": 50.0005, "lon": [10.00005, 10.0014], "demand": 0.1})
    alone, among = job_with(town, points=bins), job_with(town, points=bins, serve="residential", area=WEST)
    assert (alone.points.name.tolist(), alone.services.required.any()) == (["West", "East"], False)
    assert (among.points.name.tolist(), names(town, among.services.required)) == (["West"], {"West Road"})


def test_a_new_list_keeps_deadlines_and_stops(town):
    first = curbtime.configure(town, deadline="West Road@07:00", stops_per_km=40, window="West Road@6-8")
    old, new = first.job().services, job_with(first, serve=pandas.DataFrame({"street": ["West Road"]})).services
    assert set(new.deadline_s[new.required]) == {7 * HOUR}
    assert (new.stops[new.required] == old.stops[new.required]).all()
    assert set(new.window[new.required].ravel()) == {"06:00-08:00"}


def test_turning_on_a_class_opens_its_private_roads_but_none_that_is_reserved(town):
    drive = town.network.name == "The Drive"
    assert curbtime.configure(town, turn_on="service").network.drivable[drive].all()
    reserved = replace(town, network=town.network.updated(drive, reserved=True))
    assert not curbtime.configure(reserved, turn_on="service").network.drivable[drive].any()
    assert curbtime.configure(reserved, turn_on="The Drive").network.drivable[drive].all()
