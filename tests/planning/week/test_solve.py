import threading
from dataclasses import replace

import numpy as np
import pytest
import shapely

from curbtime.errors import CancelledError
from curbtime.io.project_file.load import load_project
from curbtime.io.project_file.save import save_project
from curbtime.model import edits as project_edits
from curbtime.model.network import Area
from curbtime.model.points import Points
from curbtime.model.speeds import Speeds
from curbtime.model.week import days_in, parse_pattern, pattern_name, weekly
from curbtime.planning.week import edits
from curbtime.planning.week.borders import blocks_with_twins
from curbtime.planning.week.days import works_of
from curbtime.planning.week.review import Review
from curbtime.planning.week.solve import plan_week
from curbtime.planning.week.zoning import Zoning
from tests.planning.towns import Town, place
from tests.planning.week.towns import QUICK, east_m, grid_town, planned, served_on, week_for


def zoned(project, week):
    """The first zones, which need no routes."""
    works = works_of(project, week)
    zoning = Zoning(project, week, works, np.zeros((len(works), len(project.network), 7), bool))
    label = zoning.afresh(week, 0, lambda: None)
    return zoning.applied(week, label), zoning.stray_share(label)


@pytest.fixture(scope="module")
def three_days():
    project = grid_town()
    return planned(project, week_for(project, range(3)))


def test_days_are_even_and_serve_both_kerbs_once(three_days):
    hours = np.array([day.hours for day in three_days.days])
    assert three_days.feasible
    assert not three_days.unserved
    assert np.abs(hours / hours.mean() - 1).max() < 0.07  # one block is 6.7% of a day
    for street in range(len(three_days.project.network)):
        assert [passes for passes, _ in served_on(three_days, street).values()] == [2]


@pytest.mark.parametrize("border", ["main road", "railway"])
def test_a_border_follows_what_residents_can_see(border):
    """The town is square, so that only the border tells one way of halving it from another."""
    project = grid_town(9, 9, 4) if border == "main road" else grid_town(10, 10)
    line_m = 480 if border == "main road" else 540
    if border == "railway":
        track = shapely.LineString([(at.lon, at.lat) for at in (place(520, -99), place(520, 1200))])
        project = replace(project, network=replace(project.network, backdrop=(Area("railway", track),)))
    week, strays = zoned(project, week_for(project, (0, 1)))
    days, x = week.schedules[0].streets.days, east_m(project)
    assert strays == 0
    assert len({*days[x < line_m].tolist()}) == len({*days[x > line_m].tolist()}) == 1
    assert days[x < line_m][0] != days[x > line_m][0]


def test_a_divided_road_has_one_day():
    nodes = {"a": (0, 0), "b": (200, 0), "c": (200, 20), "d": (0, 20), "e": (0, 99), "f": (200, 99)}
    town = Town(nodes | {"g": (0, -99), "h": (200, -99)}, ">ab >cd ad bc de cf ag bh")
    town.set("ab cd", name="Broad Way")
    block = blocks_with_twins(town.project.network)
    assert block[0] == block[1]
    assert len(set(block.tolist())) == 7


def test_frequencies_set_the_visits_and_what_each_takes():
    project = grid_town(5, 3)
    x, week = east_m(project), week_for(project, (0, 1, 3))
    week = edits.set_frequency(project, edits.set_frequency(project, week, x < 100, 2), x > 400, 0.5)
    review = planned(project, week)
    assert review.feasible
    assert [day.name for day in review.days] == ["Mon", "Tue", "Thu", "Mon-2", "Tue-2", "Thu-2"]
    a_week = 2 * 0.12 * project.jobs[0].demand_per_km
    for street, frequency in enumerate(review.week.schedules[0].streets.frequency):
        taken = {day: demand / a_week for day, (_, demand) in served_on(review, street).items()}
        expected = {2: [4 / 7, 3 / 7] * 2, 1: [1, 1], 0.5: [2]}[frequency]
        assert list(taken.values()) == pytest.approx(expected, rel=1e-3)
        assert frequency != 2 or list(taken) == [0, 3, 7, 10]


def test_each_day_has_its_own_closures_speeds_and_stops():
    project = grid_town(5, 3)
    market, x = np.flatnonzero(east_m(project) == 0), east_m(project)
    project = project_edits.edit_streets(project, market[:1], closed_hours="Mon")
    bin_ = place(478, 180)
    job = replace(project.jobs[0], points=Points.filled(1, lat=bin_.lat, lon=bin_.lon, demand=0.1))
    project = project.with_job(job)
    crawl = Speeds.preset(project.network).scaled(project.network, np.full(len(x), 0.1))
    review = planned(project, edits.set_workday(week_for(project, (0, 1)), 1, speeds=crawl))
    assert review.feasible
    assert not review.unserved
    assert list(served_on(review, market[0])) == [1]
    days = review.week.schedules[0].streets.days
    assert (days == weekly([1])).sum() < 0.7 * (days == weekly([0])).sum()
    with_stop = [day.day for day in review.days for route in day.routes if (route.steps.kind == 6).any()]
    assert with_stop == list(served_on(review, int(review.works[0].point_street[0])))


def test_a_linked_job_follows_a_day_later_on_the_same_trucks():
    project = project_edits.add_job(grid_town(5, 3, vehicles=1), "Sweeping", copy_of="Job 1")
    week = edits.link(project, week_for(project, (0, 1)), "Sweeping", 1, shares_fleet=True)
    review = planned(project, week)
    for street in range(len(project.network)):
        assert [1 - day for day in served_on(review, street)] == list(served_on(review, street, 1))
    assert review.fleet_size() == 2
    assert not review.feasible
    assert [(own.code, own.values["day"]) for own in review.broken] == [("week-fleet", "Mon"), ("week-fleet", "Tue")]


def test_an_impossible_week_names_the_day_and_the_rule():
    project = grid_town(5, 3, shift_s=1500)
    week = edits.set_workday(week_for(project, (0, 1)), 1, trucks=(1,))
    review = planned(project, edits.pin(project, week, east_m(project) > 100, weekly([1])))
    assert not review.feasible
    assert {(own.rule, own.values["day"]) for own in review.broken} == {("fleet", "Tue"), ("shift", "Tue")}
    assert review.findings[0].message.startswith("Tuesday: ")


def test_today_s_days_change_within_the_limit_and_save_a_truck():
    project = grid_town(shift_s=5400)
    week, x = week_for(project, (0, 1)), east_m(project)
    today = np.where(x < 500, weekly([0]), weekly([1]))
    week = week.with_schedule(week.schedules[0].with_streets(np.arange(len(x)), today=today))
    week = week.with_schedule(week.schedules[0].with_streets(np.arange(len(x)), today_route=(x // 250).astype(str)))
    review = planned(project, replace(week, most_changed=0.25), trial_shares=[0.03])
    routes, days, little, much = review.week.outcomes
    assert (routes.trucks, days.changed, days.trucks) == (2, 0, 2)
    assert (little.trucks, much.trucks, review.fleet_size()) == (2, 1, 1)
    moved = review.week.schedules[0].streets.days != today
    assert little.changed <= 0.03
    assert review.changed == pytest.approx(moved.mean(), abs=1e-3)
    assert moved.mean() <= 0.25


def test_a_week_on_fewer_days_than_today_s_is_among_those_compared():
    project = grid_town(4, 3)
    week, x = week_for(project, (0, 1)), east_m(project)
    today = np.array([weekly([int(day)]) for day in x // 150])
    week = week.with_schedule(week.schedules[0].with_streets(np.arange(len(x)), today=today))
    review = planned(project, week)
    assert [own.days for own in review.week.outcomes] == [(0, 1, 2), (0, 1)]
    assert review.week.outcomes[-1].hours == pytest.approx(review.hours)


def test_painting_moves_the_hours_at_once_and_routes_only_those_days(three_days):
    project, before = three_days.project, three_days.days
    mondays = np.flatnonzero(three_days.week.schedules[0].streets.days == weekly([0]))[:4]
    week = edits.paint(project, three_days.week, mondays, weekly([1]))
    painted = Review(project, week)
    assert [day.name for day in painted.stale] == ["Mon", "Tue"]
    assert not painted.feasible
    routed = planned(project, week, keep_zones=True)
    assert routed.feasible
    assert routed.days[2].plan is before[2].plan
    assert painted.days[0].hours < before[0].hours
    assert painted.days[1].hours > before[1].hours
    assert [day.hours for day in painted.days] == pytest.approx([day.hours for day in routed.days], rel=0.2)


def test_a_pinned_area_keeps_its_day():
    project = grid_town()
    corner = east_m(project) > 600
    week, _ = zoned(project, edits.pin(project, week_for(project), corner, parse_pattern("Wed")))
    assert {pattern_name(days) for days in week.schedules[0].streets.days[corner].tolist()} == {"Wed"}
    assert {day for days in week.schedules[0].streets.days.tolist() for day in days_in(days)} >= set(range(5))


def test_stop_keeps_the_best_week_so_far():
    project, cancel = grid_town(5, 3), threading.Event()
    week, texts = week_for(project, (0, 1)), []

    def stop_once_there_is_a_week(progress):
        texts.append(progress.text)
        if progress.has_week:
            cancel.set()

    assert planned(project, week, on_progress=stop_once_there_is_a_week, cancel=cancel).feasible
    assert not any(text.startswith("Round 3") for text in texts)
    with pytest.raises(CancelledError):
        plan_week(project, week, QUICK, cancel=cancel)


def test_a_week_outlives_saving_renaming_and_cutting_a_street(three_days, tmp_path):
    project = three_days.project.with_week(three_days.week)
    save_project(project_edits.rename_job(project, "Job 1", "Bins"), tmp_path / "week.gpkg")
    opened = load_project(tmp_path / "week.gpkg")
    assert Review(opened, opened.week("Bins")).feasible
    cut = project_edits.split_street(opened, 0, place(60, 0))
    days = cut.week("Bins").schedules[0].streets.days
    assert days[-1] == days[0] > 0
    assert Review(cut, cut.week("Bins")).hours == pytest.approx(three_days.hours)


def test_the_days_bounds_add_up_for_these_zones_only(three_days):
    schedule = three_days.week.schedules[0]
    plans = [replace(own.plan, lower_bound_s=100.0 * (own.day + 1), least_trucks=own.day) for own in schedule.plans]
    bounded = [replace(own, plan=plan) for own, plan in zip(schedule.plans, plans, strict=True)]
    week = three_days.week.with_schedule(replace(schedule, plans=tuple(bounded)))
    review = Review(three_days.project, week)
    assert (review.lower_bound, review.least_trucks) == (600, 2)
    moved = Review(three_days.project, edits.paint(three_days.project, week, np.arange(20), weekly([0])))
    assert (moved.lower_bound, moved.least_trucks) == (None, None)


def test_a_closure_leaves_alone_the_days_that_do_not_meet_it(three_days):
    driven = [set(day.routes[0].steps.street.tolist()) for day in three_days.days]
    day = max(range(3), key=lambda own: len(driven[own] - driven[own - 1] - driven[own - 2]))
    closed = project_edits.close_streets(three_days.project, [max(driven[day] - driven[day - 1] - driven[day - 2])])
    review = planned(closed, three_days.week, keep_zones=True)
    assert review.feasible
    for other in {0, 1, 2} - {day}:
        assert list(review.days[other].routes[0].steps.street) == list(three_days.days[other].routes[0].steps.street)
