"""Missed work, today's routes and re-planning. The small grid's junctions are a b c along the south, and d e f."""

import datetime
from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model.plan import StepKind
from curbtime.model.points import Points
from curbtime.model.traces import midnight_of
from curbtime.planning.traces.coverage import Coverage, streets_named, with_mop_up
from curbtime.planning.traces.learning import learn
from curbtime.planning.traces.positions import positions
from curbtime.planning.whatif.replan import Incident
from curbtime.workflows import traces as flows
from curbtime.workflows.context import Context
from curbtime.workflows.what_ifs import RunReplan
from tests.planning.towns import QUICK, Town, grid, place, served
from tests.planning.traces.drives import DAY, along, simulated, together


@pytest.fixture
def town():
    return Town(*grid(3, 2, 200))


def coverage_of(town, job, fixes, day=None):
    return Coverage(learn(town.project, job, fixes), job, day)


def test_a_kerb_is_missed_until_it_is_driven_in_its_own_direction(town):
    job = town.job("ab bc", sides="both")
    coverage = coverage_of(town, job, along(town, "abcbe"))
    assert [(own.name, own.from_street, own.to_street, own.kerb) for own in coverage.missed] == [
        ("ab", "bc", "ad", "north")
    ]
    assert coverage.missed_m == pytest.approx(200, abs=1)
    assert coverage_of(town, town.job("ab bc", sides="one"), along(town, "cba")).missed == []


def test_a_switch_that_is_off_makes_no_pass(town):
    coverage = coverage_of(town, town.job("ab bc cf"), along(town, "abcf", on="ab cf"))
    assert [own.streets for own in coverage.missed] == [town.streets("bc")]
    assert [call.outcome for call in coverage.calls(np.array(town.streets("ab")))] == ["served"]


def test_one_pulse_of_a_lift_serves_its_block(town):
    fixes = replace(along(town, "abe", on=""), pulses=True).updated([2], switch=1)
    assert [own.name for own in coverage_of(town, town.job("ab be"), fixes).missed] == ["be"]


def test_of_a_one_way_street_s_two_kerbs_either_may_be_the_missed_one():
    town = Town(grid(3, 2, 200)[0], ">ab bc be ad de ef cf")
    job = town.job("ab", sides="kerbs")
    coverage = coverage_of(town, job, along(town, "dabe"))
    assert [(own.kerb, round(own.length_m)) for own in coverage.missed] == [("one of two", 200)]
    assert served(*town.solve(coverage.only_missed(job)).routes) == ["ab", "ab"]
    assert coverage_of(town, job, along(town, "dabedabe")).missed == []


def test_a_mop_up_job_has_only_the_missed_kerbs_stops_and_demand(town):
    near, far = place(100, -10), place(300, 210)
    points = Points.filled(2, lat=[near.lat, far.lat], lon=[near.lon, far.lon], name=["near", "far"])
    job = town.asking(town.job("ab bc", sides="both", points=points), "ab bc", demand=[[1, 2], [4, 8]])
    project = with_mop_up(town.project.with_job(job), coverage_of(town, job, along(town, "abcbe")))
    [route] = town.solve(project.jobs[-1]).routes
    assert served(route) == ["ba"]
    assert route.demand == 2
    assert route.steps.name[route.steps.kind == StepKind.STOP].tolist() == ["far"]


def test_a_complaint_is_answered_for_the_whole_log_or_one_day(town):
    job, fixes = town.job(), together(along(town, "abe"), along(town, "eba", from_s=86400 + 9 * 3600))
    calls = coverage_of(town, job, fixes).calls(streets_named(town.project.network, "BE"))
    assert [(f"{call.time:%a %H:%M}", call.kerb, call.truck) for call in calls] == [
        ("Wed 09:00", "west", "T1"),
        ("Tue 08:00", "east", "T1"),
    ]
    wednesday = coverage_of(town, job, fixes, DAY + datetime.timedelta(1))
    assert [call.outcome for call in wednesday.calls(np.array(town.streets("be cf")))] == ["driven", "never driven"]


def test_today_s_routes_keep_each_truck_s_work_and_order(refuse):
    project, job, plan = refuse
    traces = learn(project, job, simulated(project.network, plan.routes))
    today, found = flows.todays_routes(flows.TodaysRoutes(project, replace(job, plans=(plan,)), traces), Context())
    assert not project.is_stale(today, today.plans[0])
    assert [served(route) for route in found.routes] == [served(route) for route in plan.routes]
    assert [route.territory for route in found.routes] == ["T1", "T2"]
    assert set(today.services.territory.ravel()) == {"T1", "T2"}
    assert found.total_s == pytest.approx(plan.total_s, rel=0.01)
    assert not project.is_stale(today, found)


def test_a_job_with_no_work_takes_on_what_was_served(town):
    job = replace(town.project.jobs[0], depot=town.at("a"))
    traces = learn(town.project, job, along(town, "abcfeda", on="bc fe"))
    _, plan = flows.todays_routes(flows.TodaysRoutes(town.project, job, traces), Context())
    assert served(*plan.routes) == ["bc", "fe"]


def late_log(refuse, until_s):
    """The trucks are named against the order of their routes, and take half as long again as planned."""
    project, _, plan = refuse
    fixes = replace(simulated(project.network, plan.routes[::-1]), trucks=("A", "B"))
    start_s = midnight_of(DAY) + 6 * 3600
    fixes = fixes.updated(np.arange(len(fixes)), time_s=start_s + 1.5 * (fixes.time_s - start_s))
    return fixes.taken(fixes.time_s <= start_s + until_s)


def test_a_re_plan_starts_from_where_late_trucks_really_are(refuse):
    project, job, plan = refuse
    traces, job = (
        learn(project, job, late_log(refuse, 1800)),
        replace(job, fleet=(replace(job.fleet[0], shift_s=4 * 3600),)),
    )
    request = flows.ReplanFromLog(RunReplan(project, job, plan, Incident(0, removed=(2,)), QUICK), traces, True)
    found = flows.replan(request, Context())
    assert found.at_s == 6.5 * 3600
    assert {own.route: own.values["truck"] for own in found.plan.findings if own.code == "gps-truck"} == {
        1: "B",
        2: "A",
    }
    [route], steps = found.plan.routes, [route.steps for route in plan.routes]
    surely_left, perhaps_left = (
        {
            each
            for own in plan.routes
            for each in served(replace(own, steps=own.steps.taken(own.steps.columns()[end] > 6 * 3600 + 1200)))
        }
        for end in ("depart_s", "arrive_s")
    )
    assert surely_left <= set(served(route)) <= perhaps_left
    here = np.searchsorted(steps[0].arrive_s, 6 * 3600 + 1200)
    assert route.steps.from_node[0] in (steps[0].from_node[here], steps[0].to_node[here])
    assert found.plan.feasible


def test_a_skipped_block_is_not_made_and_a_silent_or_absent_truck_is_warned_of(refuse):
    project, job, plan = refuse
    fixes, steps = simulated(project.network, plan.routes[:1], switch=True), plan.routes[0].steps
    skipped, clock_s = np.flatnonzero(steps.serving)[3], fixes.time_s - midnight_of(DAY)
    fixes = fixes.updated((clock_s >= steps.depart_s[skipped]) & (clock_s <= steps.arrive_s[skipped]), switch=0)
    seen = positions(learn(project, job, fixes.taken(clock_s < 6.5 * 3600)), job, plan, 7 * 3600)
    expected = set(np.flatnonzero(steps.serving & (steps.arrive_s < 6.5 * 3600))) - {skipped}
    assert expected <= set(seen.observed[1].made) <= expected | {max(seen.observed[1].made)}
    assert [finding.code for finding in seen.findings] == ["gps-stale", "gps-no-truck"]
    assert not seen.observed[2].made


def test_the_planner_can_say_which_truck_is_which(refuse):
    project, job, plan = refuse
    traces = learn(project, job, late_log(refuse, 600))
    assert positions(traces, job, plan, routes_of_trucks={"A": 1}).findings[0].values["truck"] == "A"
    with pytest.raises(InputError, match="no truck 'C'"):
        positions(traces, job, plan, routes_of_trucks={"C": 1})
    with pytest.raises(InputError, match="no drive between"):
        positions(traces, job, plan, 5 * 3600)


def test_a_truck_that_breaks_down_does_not_finish_its_street(refuse):
    project, job, plan = refuse
    steps = plan.routes[0].steps
    row, traces = np.flatnonzero(steps.serving)[2], learn(project, job, simulated(project.network, plan.routes))
    at_s = 0.4 * steps.depart_s[row] + 0.6 * steps.arrive_s[row]
    assert max(positions(traces, job, plan, at_s, DAY).observed[1].made) == row
    assert max(positions(traces, job, plan, at_s, DAY, removed=[1]).observed[1].made) < row
