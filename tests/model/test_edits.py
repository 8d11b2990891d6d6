"""Edits keep the network, its speeds, its jobs and their plans in step."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model import edits, selection
from curbtime.model.clock import format_windows, overlaps, parse_clock, parse_windows
from curbtime.model.network import BACKWARD, Access
from curbtime.model.services import Sides
from curbtime.model.speeds import Profile
from curbtime.planning.findings.checker import check
from tests.planning.towns import HOUR, Town, grid, path, place

JOB = "Job 1"


@pytest.fixture
def town():
    return Town(*grid(3, 2))


@pytest.mark.parametrize("depot", ["a", "x"])
@pytest.mark.parametrize("cut", [place(25, 0), place(50, 0), place(80, 5)])
def test_a_split_keeps_demand_speeds_and_saved_plans_true(cut, depot):
    town = Town({**grid(3, 2)[0], "x": (50, 0)}, "axb bc be cf de ef ad").restrict("da axb be")
    town.edit(edits.put_profile, Profile("slow", (9.0,) * 24)).edit(edits.assign_streets, [0], "slow", BACKWARD)
    job = town.asking(town.job(sides="both", depot=depot), "axb", demand=[[4, 8]])
    project = edits.keep_plan(town.project.with_job(job), JOB, town.solve(job))
    split = edits.split_street(project, 0, cut)
    job, (plan,) = split.job(), split.job().plans
    assert job.services.demand[[0, -1]].sum(axis=0) == pytest.approx([4, 8])
    assert split.network.length_m[[0, -1]].sum() == pytest.approx(100, abs=0.05)
    assert split.network.restrictions[0].links == (town.link("da"), 0, 14, town.link("be"))
    assert check(split, job, plan) == []
    steps = plan.routes[0].steps
    lines = steps.lines()
    assert all((before[-1] == after[0]).all() for before, after in pairwise(lines))
    assert steps.load == pytest.approx(np.cumsum(steps.demand))
    assert split.is_stale(job, plan)
    assert len(project.network) == 7


def test_a_gritter_s_load_still_falls_when_its_first_street_is_split():
    town = Town({"a": (0, 0), "b": (100, 0)}, "ab")
    job = town.job(preset="gritting", capacity=8, demand_per_km=40)
    job = town.asking(job, "ab", sides=Sides.FORWARD)
    project = edits.keep_plan(town.project.with_job(job), JOB, town.solve(job))
    (route,) = edits.split_street(project, 0, place(25, 0)).job().plans[0].routes
    assert route.steps.load[:2] == pytest.approx([7, 4], abs=0.01)


def test_a_street_is_not_split_at_its_end(town):
    with pytest.raises(InputError, match="an end"):
        edits.split_street(town.project, 0, town.at("a"))


def test_a_drawn_street_joins_the_network_and_can_be_served(town):
    town.edit(edits.draw_street, [place(3, -2), place(60, 50), place(150, 104)], "New Road", one_way=True)
    network = town.project.network
    assert (len(network), len(town.project.speeds), len(town.project.job().services)) == (9, 9, 9)
    job = replace(edits.serve(town.project, JOB, [8]).job(), depot=town.at("a"))
    steps = town.solve(job).routes[0].steps
    assert (steps.name[0], steps.point_count[0], steps.from_node[0], steps.to_node[0]) == ("New Road", 3, ord("a"), -1)


@pytest.mark.parametrize("points", [[(0, 0)], [(500, 500), (600, 600)], [(0, 0), (1, 1)]])
def test_a_street_that_leads_nowhere_is_refused(town, points):
    with pytest.raises(InputError):
        edits.draw_street(town.project, [place(*point) for point in points])


def test_a_changed_direction_is_obeyed(town):
    town.edit(edits.set_direction, town.streets("ab"), "forward")
    assert path(*town.plan("ab").routes) == "abeda"
    assert path(*town.edit(edits.set_direction, town.streets("ab"), "reverse").plan("ab").routes) == "adeba"


def test_serving_erasing_and_bulk_editing(town):
    project = edits.edit_services(edits.serve(town.project, JOB, [0, 1]), JOB, [1], sides=Sides.BOTH, demand=6)
    project = edits.erase(edits.serve(project, JOB, [1, 2]), JOB, [0])
    services = project.job().services
    assert (services.sides[:4].tolist(), services.demand[1].tolist()) == ([0, 2, 1, 0], [3, 3])
    assert (
        edits.edit_services(project, JOB, [1], barred_hours="7 AM - 9").job().services.barred_hours[1] == "07:00-09:00"
    )
    assert not town.project.job().services.required.any()
    with pytest.raises(InputError, match="demand"):
        edits.edit_services(project, JOB, [1], demand=-1)


def test_alleys_beside_the_work_are_served(town):
    town.set("be ef", highway="service", access=Access.LOCAL).edit(edits.serve, JOB, town.streets("ad"))
    with pytest.raises(InputError, match="no alley"):
        edits.serve_alleys(town.project, JOB)
    town.edit(edits.serve, JOB, town.streets("ab")).edit(edits.serve_alleys, JOB)
    assert np.flatnonzero(town.project.job().services.required).tolist() == sorted(town.streets("ad ab be ef"))


def test_jobs_are_added_renamed_and_removed(town):
    project = edits.apply_preset(edits.serve(town.project, JOB, [0]), JOB, "refuse")
    project = edits.edit_job(edits.add_job(project, "Snow", copy_of=JOB), JOB, name="Monday", balance=0.5)
    assert [(job.name, job.balance, job.services.sides[0]) for job in project.jobs] == [
        ("Monday", 0.5, 2),
        ("Snow", 0, 2),
    ]
    with pytest.raises(InputError, match="already"):
        edits.rename_job(project, "Snow", "Monday")
    with pytest.raises(InputError, match="at least one"):
        edits.remove_job(edits.remove_job(project, "Snow"), "Monday")


def test_a_table_wins_over_a_streets_profile_and_that_over_the_limit(town):
    town.set("ab ad", speed_limit_kmh=20).edit(edits.put_profile, Profile("fast", (50.0,) * 24))
    project = edits.assign_streets(town.project, [1], "fast")
    speeds = project.speeds.with_table([2], [np.nan] * 23 + [70]).with_table([2], [60] + [np.nan] * 23)
    kmh = speeds.drive_kmh(project.network)
    assert (kmh[0, 0, 5], kmh[1, 0, [0, 5, 23]].tolist(), kmh[2, 0, 5]) == (20, [60, 50, 70], 36)


def test_removing_a_profile_leaves_other_streets_alone(town):
    for name, kmh in (("slow", 9.0), ("fast", 50.0)):
        town.edit(edits.put_profile, Profile(name, (kmh,) * 24)).edit(
            edits.assign_streets, [name == "fast", True], name
        )
    project = edits.remove_profile(edits.assign_streets(town.project, [1], "slow"), "slow")
    assert project.speeds.drive_kmh(project.network)[:2, 0, 0].tolist() == [50, 36]
    with pytest.raises(InputError, match="residential"):
        edits.remove_profile(project, "steady")
    names = [profile.name for profile in edits.use_speed_preset(project, "weekend").speeds.profiles]
    assert ("fast" in names, any("weekday" in name for name in names)) == (True, False)


@pytest.mark.parametrize("preset", ["weekday", "weekend"])
def test_serving_speeds_given_to_an_assumed_profile_outlive_a_preset(town, preset):
    edited = replace(town.project.speeds.profiles[0], serve_kmh=(4.0,) * 24)
    assert edited in edits.use_speed_preset(edits.put_profile(town.project, edited), preset).speeds.profiles


@pytest.mark.parametrize("kmh", [0, -5, np.nan, 900])
def test_an_absurd_speed_is_refused(kmh):
    with pytest.raises(InputError, match="km/h"):
        Profile("odd", (30,) * 23 + (kmh,))


def test_streets_are_picked_by_class_name_area_and_trace(town):
    network = town.set("ab", highway="primary_link", name="Große  Allée").set("cf", access=Access.OFF).project.network

    def names(mask):
        return [town.names[street] for street in np.flatnonzero(mask)]

    assert (
        names(selection.by_class(network, ["Primary"])) == names(selection.by_name(network, "grosse allee")) == ["ab"]
    )
    assert "cf" not in names(selection.by_class(network, ["residential"]))
    box = (place(120, -10).lon, place(120, -10).lat, place(170, 10).lon, place(170, 10).lat)
    assert names(selection.in_area(network, box)) == ["bc"]
    assert names(selection.trace(network, [place(50, 2), place(150, 98)])) == ["ab", "be", "ef"]
    with pytest.raises(InputError, match="no road class"):
        selection.by_class(network, ["residental"])


def test_times_of_day_are_read_as_people_write_them():
    assert [parse_clock(text) / HOUR for text in ("7", "07:30", "12 AM", "7:30 pm", "24:00")] == [7, 7.5, 0, 19.5, 24]
    assert format_windows(parse_windows("22:00–6; 0-24")) == "22:00-06:00, 00:00-24:00"
    night = parse_windows("22-6")
    assert [overlaps(night, a * HOUR, b * HOUR) for a, b in ((6, 22), (5, 7), (21, 23), (31, 45))] == [0, 1, 1, 0]
    for text in ("25:00", "7:61", "13 PM", "noonish"):
        with pytest.raises(InputError):
            parse_clock(text)
