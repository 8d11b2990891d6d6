import dataclasses
import random

import numpy as np
import pytest

from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.job_setup import configure
from curbtime.errors import InputError
from curbtime.io.inputs import kind_of, open_project
from curbtime.model import edits
from curbtime.model.fleet import Break, Place
from curbtime.model.network import Access
from curbtime.model.points import Points
from curbtime.model.services import Sides
from curbtime.model.speeds import Profile
from tests.io.instances import CLASSIC
from tests.io.osm_text import grid_town


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.osm"
    path.write_text(grid_town(), encoding="utf-8")
    return open_project(path)


def setup(project, **options):
    return configure(project, JobOptions.from_values(options))


def names(project, mask):
    return set(project.network.name[mask])


def test_with_no_options_it_is_the_paper_s_model_on_the_public_streets(town):
    job = setup(town).job
    assert job.services.required.tolist() == [True] * 12 + [False]
    assert (job.service_factor, job.fleet[0].capacity, job.fleet[0].start_s, job.fleet[0].count) == (
        0.7,
        np.inf,
        21600,
        None,
    )


def test_options_win_over_the_preset_and_a_type_s_own_figures_over_both(town):
    types = ["name=Small, count=2, capacity=4, depot=50.0,10.001, start=7 AM, exempt=yes", "weight=26"]
    job = setup(town, job="refuse", capacity="7,5", start="22:00", shift="7:30", vehicle_type=types).job
    small, other = job.fleet
    assert (small.name, small.count, small.capacity, small.start_s, small.hgv_exempt) == ("Small", 2, 4, 25200, True)
    assert (small.depot, small.shift_s, small.weight_t) == (Place(50.0, 10.001), 27000, 18)
    assert (other.count, other.capacity, other.start_s, other.weight_t) == (None, 7.5, 79200, 26)
    assert (job.service_speed_kmh, job.default_sides) == (5, Sides.BOTH)


def test_places_and_times_as_python_values(town):
    job = setup(town, depot=(-33.9, -70.6), unload=[(50, 10, 20), "50.1 N 10.1 E 5"], break_=("11:00-13:00", 30)).job
    assert job.depot == Place(-33.9, -70.6)
    assert [(site.place.lat, site.duration_s) for site in job.sites] == [(50, 1200), (50.1, 300)]
    assert job.breaks == (Break(39600, 46800, 1800),)


def test_rules_for_some_streets(town):
    done = setup(
        town,
        bar=["south street@07:30-09:00", "South Street@15:00-16:00"],
        deadline="primary,West Road@7 AM",
        passes="way:22@2",
        direction="=1+1@forward",
        close=["East Road", "9.99,49.99,10.0005,50.01@22:00-06:00"],
        turn_on="The Drive",
        driving_side="left",
        stops_per_km=40,
    )
    network, services = done.project.network, done.job.services
    assert set(services.barred_hours[network.name == "South Street"]) == {"07:30-09:00, 15:00-16:00"}
    assert names(town, services.deadline_s == 25200) == {"High Street", "West Road"}
    assert network.osm_way_id[services.passes == 2].tolist() == [22]
    assert names(town, services.sides == Sides.FORWARD) == {"=1+1"}
    assert (names(town, network.closed), names(town, network.closed_hours != "")) == ({"East Road"}, {"West Road"})
    assert network.left_hand
    assert network.access[-1] != Access.OFF
    assert services.stops[0].sum() == pytest.approx(4, rel=0.01)


def test_turns_are_banned_and_allowed(town):
    network = setup(town, allow_turn="way:12>way:23", ban_turn="South Street>East Road").project.network
    assert [network.osm_way_id[np.array(rule.links) // 2].tolist() for rule in network.restrictions] == [[11, 24]]


def test_an_area_limits_the_service_and_a_project_s_job_is_chosen_by_name(town):
    first = setup(town, serve="residential", area="9.99,49.99,10.0005,50.01", vehicles=2)
    assert names(town, first.job.services.required) == {"West Road"}
    project = first.project.with_job(dataclasses.replace(first.job, name="Snow"))
    second = setup(project, job="Snow", shift=4)
    assert (second.job_index, second.job.fleet[0].count, second.job.services.required.sum()) == (1, 2, 2)


def test_an_area_says_how_many_stops_it_leaves_out(town):
    stops = Points.filled(2, lat=50.0, lon=[10.0, 10.002])
    limited = setup(edits.add_points(town, "Job 1", stops), area="9.99,49.99,10.0005,50.01")
    assert limited.job.points.lon.tolist() == [10.0]
    assert "1 of the job's 2 stops" in limited.reports[0].text()


def test_another_kind_of_work_is_a_new_job_and_leaves_the_old_one_whole(town):
    refuse = setup(town, job="refuse", serve="residential", start="07:00", unload="50,10,15").project
    refuse = edits.edit_services(refuse, "Job 1", refuse.job().services.required, demand=3.0, stops=40.0)
    refuse = edits.rename_job(refuse, "Job 1", "Gritting")
    new, old = setup(refuse, job="gritting").project.jobs
    assert old is refuse.job()
    assert (new.name, new.preset, new.sites, new.fleet[0].start_s) == ("Gritting (2)", "gritting", (), 7 * 3600)
    assert (new.services.required == old.services.required).all()
    assert np.isnan(new.services.demand).all()
    assert not new.services.stops.any()


@pytest.mark.parametrize(
    ("name", "value", "hint"),
    [
        ("vehicles", "2.5", "whole"),
        ("capacity", "1,234", "1200"),
        ("depot", "95,10", "swapped"),
        ("serve", "residental", "residential"),
        ("area", "1,1,2,2", "covers"),
        ("bar", "Sout Street@7-9", "South Street"),
        ("vehicle_type", "wheels=6", "capacity"),
        ("ban_turn", "West Road>East Road", "No turn"),
        ("speeds", "fast", "weekday"),
        ("job", "mowing", "refuse"),
        ("demand_column", "TONS", "--serve"),
    ],
)
def test_a_bad_value_names_its_option_and_a_remedy(town, name, value, hint):
    with pytest.raises(InputError, match=f"{flag(name)}.*{hint}"):
        setup(town, **{name: value})


def test_nonsense_in_any_option_gives_only_our_own_error(town):
    draw, refused = random.Random(3), 0
    pieces = ["", "0", "-1", "7", "1e999", "nan", ",", "@", "=", ">", "-", ":", " ", "way:", "primary", "count", "50.0"]
    for field in dataclasses.fields(JobOptions):
        for _ in range(15):
            try:
                setup(town, **{field.name: "".join(draw.choices(pieces, k=draw.randint(1, 5)))})
            except InputError:
                refused += 1
    assert refused > 400


def test_an_input_is_known_by_what_it_holds(tmp_path):
    files = {"a.txt": CLASSIC, "map": grid_town(), "b.xml": "<graphml>", "c.GeoJSON": "{}", "d.DAT": "?", "e.gpkg": "?"}
    for name, text in (files | {"f.doc": "?"}).items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    assert [kind_of(tmp_path / name) for name in files] == [
        "benchmark",
        "osm",
        "graphml",
        "layer",
        "benchmark",
        "project",
    ]
    assert kind_of("Helsinki") == "sample"
    for source, message in ((tmp_path / "f.doc", "not a kind"), (tmp_path, "folder"), ("helsinky", "samples are")):
        with pytest.raises(InputError, match=message):
            kind_of(source)


@pytest.mark.parametrize(
    ("options", "unit"),
    [
        ({"job": "refuse"}, "t"),
        ({"job": "refuse", "capacity": 6}, "t"),
        ({"job": "refuse", "capacity": 9000, "demand_per_km": 400}, ""),
        ({"capacity": 9000}, ""),
    ],
)
def test_a_planner_s_own_amounts_are_not_labelled_as_tonnes(town, options, unit):
    assert setup(town, **options).job.unit == unit


def test_passes_have_the_same_limit_as_in_the_window(town):
    assert setup(town, passes="residential@20").job.services.passes.max() == 20
    with pytest.raises(InputError, match="at most 20"):
        setup(town, passes="residential@21")


def test_a_speed_preset_keeps_a_project_s_own_profiles_and_tables(town):
    project = edits.assign_streets(edits.put_profile(town, Profile("Cobbles", (9.0,) * 24)), [0], "Cobbles")
    project = edits.put_profile(project, Profile("Unused", (5.0,) * 24))
    project = dataclasses.replace(project, speeds=project.speeds.with_table([2, 3], 7.0))
    speeds = setup(project, speeds="Weekend").project.speeds
    kmh, plain = (each.drive_kmh(town.network) for each in (speeds, speeds.preset(town.network, "weekend")))
    assert (set(kmh[0].ravel()), set(kmh[1].ravel())) == ({9}, {7})
    assert np.array_equal(kmh[2:], plain[2:])
    assert not np.array_equal(kmh[2:], town.speeds.drive_kmh(town.network)[2:])
    assert "Unused" in [profile.name for profile in speeds.profiles]


def test_a_type_of_truck_never_borrows_another_s_figures(town):
    small = "name=Small, count=2, capacity=3, width=2"
    mixed = setup(town, job="refuse", vehicle_type=[small, "name=Large, count=3"]).project
    _, large = setup(mixed, vehicle_type=[small, "name=Large, count=4"]).job.fleet
    assert large == dataclasses.replace(mixed.job().fleet[1], count=4)
    with pytest.raises(InputError, match="differ in capacity, width"):
        setup(mixed, vehicle_type="name=Medium")
    assert setup(mixed, capacity=5, vehicle_type="name=Medium, width=2.2").job.fleet[0].capacity == 5


def test_a_depot_or_a_tip_that_is_given_is_the_one_used(town, tmp_path):
    two, one = tmp_path / "two.csv", tmp_path / "one.csv"
    two.write_text("name,lat,lon\nWest,50,10\nEast,50,10.002\n")
    one.write_text("name,lat,lon\nMiddle,50,10.001\n")
    first = setup(town, depot_file=two, unload_file=(two, 15))
    counted = edits.edit_job(
        first.project, "Job 1", fleet=tuple(dataclasses.replace(t, count=3) for t in first.job.fleet)
    )
    assert setup(counted, depot_file=two).job.fleet == counted.job().fleet
    for job in (setup(counted, depot="50,10.001").job, setup(counted, depot_file=one).job):
        assert [(truck.depot or job.depot).lon for truck in job.fleet] == [10.001, 10.001]
    assert [site.place.name for site in setup(counted, unload_file=(one, 15)).job.sites] == ["Middle"]
    with pytest.raises(InputError, match="fleet is mixed"):
        setup(town, depot_file=two, vehicles=1)


def test_kilograms_are_not_labelled_as_tonnes_in_a_saved_job_either(town):
    saved = setup(town, job="refuse").project
    assert setup(saved, capacity=7, demand_per_km=0.4).job.unit == "t"
    assert setup(saved, capacity=4000, demand_per_km=50).job.unit == ""
