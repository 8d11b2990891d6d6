import datetime
from dataclasses import replace

import numpy as np
import pytest

from curbtime.model.fleet import Site
from curbtime.planning.traces.learning import learn
from tests.planning.towns import Town, grid
from tests.planning.traces.drives import DAY, along, simulated, together


def kmh_of(town, project, street, hour):
    return project.speeds.drive_kmh(project.network).reshape(-1, 24)[town.link(street), hour]


@pytest.fixture
def town():
    return Town(*grid(4, 3, 300))


def test_speeds_come_back_by_direction_and_hour_and_thin_data_leans_on_its_class(town):
    drives = [
        along(town, corners, kmh, from_s=day * 86400 + hour * 3600 + lap * 900, noise_m=10)
        for day in range(3)
        for lap in range(3)
        for corners, kmh, hour in (("abcd", 12, 8), ("abcd", 30, 14), ("dcba", 24, 8.15))
    ]
    traces = learn(town.project, town.project.jobs[0], together(*drives))
    project = traces.applied(town.project, "Job 1")
    found = [kmh_of(town, project, *cell) for cell in (("bc", 8), ("bc", 14), ("cb", 8))]
    assert found == pytest.approx([12, 30, 24], rel=0.1)
    assert 12 < kmh_of(town, project, "jk", 8) < kmh_of(town, project, "jk", 14) < 36
    assert np.flatnonzero(traces.speeds.measured_m[town.link("bc")]).tolist() == [8, 14]
    assert not traces.speeds.is_measured[town.link("jk")]
    assert (traces.trial.held_out, traces.trial.count) == ("days", 1)
    assert traces.trial.error < 0.05 < 0.25 < traces.trial.factor_error
    assert project.fixes is None


def test_travel_times_are_averaged_and_a_pause_is_left_out(town):
    drives = [along(town, "abcd", kmh, from_s=8 * 3600 + lap * 600) for lap, kmh in enumerate([10, 40, 10, 40])]
    drives.append(along(town, ["a", "b", 900, "c", "d"], 16, from_s=8.7 * 3600))
    traces = learn(town.project, town.project.jobs[0], together(*drives))
    assert traces.speeds.kmh[town.link("bc"), 8] == pytest.approx(16, rel=0.05)


def test_a_crew_s_pace_is_not_taken_for_the_traffic_s(refuse):
    project, job, plan = refuse
    job = replace(job, service_speed_kmh=8.0)
    traces = learn(project, job, simulated(project.network, plan.routes))
    applied = traces.applied(project.with_job(job), job.name)
    assert applied.job(job.name).service_speed_kmh == pytest.approx(5, rel=0.05)
    assert applied.speeds.drive_kmh(project.network) == pytest.approx(36, rel=0.1)
    assert traces.passages.length_m[traces.passages.serving].sum() == pytest.approx(plan.metres(0), rel=0.05)


def test_turn_delays_are_not_counted_twice(town):
    job = town.job(sides="both", turn_delays_s=(10, 30, 90))
    routes = town.solve(job).routes
    days = [simulated(town.project.network, routes, seed=n, day=DAY + datetime.timedelta(n)) for n in range(4)]
    speeds = learn(town.project, town.job(sides="both"), together(*days)).speeds
    assert speeds.turn_delays_s == pytest.approx((10, 30, 90), rel=0.15)
    assert np.average(speeds.kmh, weights=speeds.measured_m) == pytest.approx(36, rel=0.05)


def test_a_switch_gives_the_share_of_the_speed_while_serving(town):
    drives = [
        along(town, "abcdhgfe", kmh, from_s=8 * 3600 + lap * 800, on=on)
        for lap, (kmh, on) in enumerate([(30, ""), (18, "ab bc cd dh hg gf fe")] * 2)
    ]
    speeds = learn(town.project, town.job(ignore_turns=True), together(*drives)).speeds
    assert speeds.service_factor == pytest.approx(0.6, abs=0.03)
    assert speeds.kmh[town.link("bc"), 8] == pytest.approx(30, rel=0.05)


def test_the_time_at_a_tip_is_the_median_visit(town):
    job = town.job(sites=[Site(town.at("d"), duration_s=1200)])
    there, back = ["b", "c", "d"], ["c", "b", "a"]
    fixes = along(town, ["a", *there, 480, *back, *there, 2400, *back, 900, *there, 420, *back])
    project = learn(town.project, job, fixes).applied(town.project.with_job(job), job.name)
    assert project.job(job.name).sites[0].duration_s == pytest.approx(480, abs=30)


def test_only_the_job_s_weekdays_give_speeds(town):
    tuesday, saturday = along(town, "abcd", 12), along(town, "abcd", 30, from_s=(4 * 24 + 8) * 3600)
    speeds = learn(town.project, town.job(weekdays=[1]), together(tuesday, saturday)).speeds
    assert speeds.kmh[town.link("bc"), 8] == pytest.approx(12, rel=0.05)
    traces = learn(town.project, town.job(weekdays=[0]), tuesday)
    assert "traces-only-other-days" in [finding.code for finding in traces.findings]
    assert not traces.speeds.class_kmh
