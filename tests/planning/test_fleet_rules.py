"""Each rule of a real fleet, from the job to the checked plan, on a town small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model.clock import format_clock
from curbtime.model.fleet import Break, Costs, Site, Vehicle
from curbtime.model.loads import Compartment, Stream
from curbtime.model.plan import StepKind
from curbtime.model.points import Points
from curbtime.model.services import Unmatched
from curbtime.planning.solving.adjust import move_streets, retime
from curbtime.planning.solving.options import CHANGE_LITTLE, SolveOptions
from curbtime.planning.solving.solve import solve
from tests.planning.towns import HOUR, NO_DELAYS, QUICK, Town, grid, kinds, path, place, served
from tests.planning.week.towns import grid_town

FREE = {"turn_delays_s": NO_DELAYS, "allow_u_turns": True}
HALVES = (Stream("paper", 0.5), Stream("glass", 0.5))


@pytest.fixture
def star():
    """Four dead ends of 1 km, or 100 s, round the depot."""
    return Town({"a": (0, 0), "b": (1000, 0), "c": (0, 1000), "d": (-1000, 0), "e": (0, -1000)}, "ab ac ad ae")


@pytest.fixture
def lane():
    """A dead end with nodes every 100 m, and a corner at the depot."""
    nodes = {letter: (100 * step, 0) for step, letter in enumerate("abcde")}
    return Town(nodes | {"n": (0, 100), "s": (0, -100)}, "abcde an as")


def points(*places, **columns):
    found = [place(*each) for each in places]
    return Points.filled(len(found), lat=[p.lat for p in found], lon=[p.lon for p in found], **columns)


def ends(plan, name):
    return sorted(t for r in plan.routes for t in r.steps.arrive_s[r.steps.serving & (r.steps.name == name)])


def streets_by_type(plan):
    return {route.vehicle: sorted(route.steps.name[route.steps.serving]) for route in plan.routes}


def test_the_cost_is_the_sum_over_the_steps(star):
    truck = Vehicle(shift_s=500, overtime_s=400, costs=Costs(600, 90, 1.2, 180))
    tip = Site(star.at("a"), duration_s=0, fee=50)
    plan = star.plan(fleet=[truck], sites=[tip], demand_per_km=1, objective="cost", **FREE)
    parts = (plan.cost.trucks, plan.cost.hours, plan.cost.overtime, plan.cost.km, plan.cost.fees)
    assert parts == pytest.approx((600, 12.5, 15, 9.6, 200), abs=0.01)
    assert plan.objective_value == pytest.approx(plan.routes[0].steps.cost.sum())
    assert plan.objective_s == pytest.approx(800, abs=0.1)
    assert 600 < plan.lower_bound <= plan.cost.total


@pytest.mark.parametrize(("day", "expected"), [(150, ["Large"]), (250, ["Small", "Small"])])
def test_the_least_cost_chooses_the_types(star, day, expected):
    fleet = [Vehicle("Small", capacity=2.1, costs=Costs(100, 10)), Vehicle("Large", capacity=5, costs=Costs(day, 10))]
    plan = star.plan(fleet=fleet, demand_per_km=1, objective="cost", **FREE)
    assert [route.vehicle for route in plan.routes] == expected


def test_overtime_has_a_cap(star):
    plan = star.plan(fleet=[Vehicle(shift_s=500, overtime_s=200, costs=Costs(600, 90))], objective="cost", **FREE)
    assert (len(plan.routes), plan.feasible) == (2, True)


def test_the_least_cost_needs_costs(star):
    with pytest.raises(InputError, match="Give their costs"):
        star.plan(objective="cost")


def test_volume_fills_a_truck_before_weight(star):
    plan = star.plan(fleet=[Vehicle(capacity=9, volume_m3=11)], demand_per_km=1, density=0.2, **FREE)
    assert [route.steps.volume_m3.max() for route in plan.routes] == pytest.approx([10, 10], abs=0.01)


def test_a_tip_empties_only_its_own_streams(star):
    truck = Vehicle(count=1, compartments=(Compartment("paper", 1.1), Compartment("glass", 2.1)))
    tips = [
        Site(star.at("a"), duration_s=60, streams=("paper",)),
        Site(star.at("b"), duration_s=60, streams=("glass",)),
    ]
    plan = star.plan(fleet=[truck], streams=HALVES, sites=tips, demand_per_km=1, **FREE)
    steps = plan.routes[0].steps
    assert (plan.feasible, sorted(steps.ref[steps.kind == StepKind.UNLOAD])) == (True, [0, 0, 1])
    assert steps.stream_load.max(axis=0)[:2] == pytest.approx([1, 2], abs=0.01)
    assert steps.load[-1] == pytest.approx(0)


def test_a_stream_goes_only_to_a_truck_with_room_for_it(star):
    fleet = [Vehicle(stream.name, 1, compartments=(Compartment(stream.name),)) for stream in HALVES]
    job = star.job("ab ac ad", fleet=fleet, streams=HALVES, demand_per_km=1, **FREE)
    plan = star.solve(star.asking(job, "ab ac", mix=["glass", "Paper"]))
    assert streets_by_type(plan) == {"glass": ["ab"], "paper": ["ac"]}
    assert [(entry.name, entry.code) for entry in plan.unserved] == [("ad", "no-compartment")]


def test_a_sweeper_tips_and_takes_on_water(star):
    sites = [Site(star.at("a"), "unload", 60), Site(star.at("a"), "refill", 60)]
    plan = star.plan(preset="sweeping", sides="one", vehicles=1, sites=sites, demand_per_km=0.45, **FREE)
    (route,) = plan.routes
    assert (plan.feasible, kinds(route).count("refill"), kinds(route).count("unload")) == (True, 1, 1)
    assert route.steps.stream_load[:, 1].min() == pytest.approx(1.5 - 2 * 0.45 * 1.5, abs=0.001)


@pytest.mark.parametrize(("hours", "begins"), [("07:00-08:00", 7 * HOUR), ("05:00-06:01, 09:00-10:00", 9 * HOUR)])
def test_a_truck_waits_for_a_tip_to_open(star, hours, begins):
    plan = star.plan("ab", demand_per_km=1, sites=[Site(star.at("b"), duration_s=60, hours=hours)], **FREE)
    steps = plan.routes[0].steps
    assert (plan.feasible, steps.depart_s[steps.kind == StepKind.UNLOAD].tolist()) == (True, [begins])


@pytest.mark.parametrize("hours", ["05:00-06:01", "Sat 06:00-12:00"])
def test_a_tip_that_has_closed_is_passed_over(star, hours):
    near, far = Site(star.at("b"), hours=hours), Site(star.at("d"))
    steps = star.plan("ab", demand_per_km=1, sites=[near, far], **FREE).routes[0].steps
    assert steps.ref[steps.kind == StepKind.UNLOAD].tolist() == [1]
    assert not star.plan("ab", demand_per_km=1, sites=[near], **FREE).feasible


def test_even_a_hasty_plan_goes_to_the_tip_before_it_closes_for_lunch():
    project = grid_town(14, 12, capacity=99, service_speed_kmh=40)
    job, hasty = replace(project.jobs[0], tidiness=1.0), SolveOptions(iterations=1, threads=1, bound=False)
    always = replace(job, sites=(Site(job.depot, duration_s=60),))
    done_s = solve(project, always, hasty).finish_s
    closes, opens = format_clock(done_s + 900), format_clock(done_s + 1500)
    job = replace(job, sites=(replace(always.sites[0], hours=f"06:00-{closes}, {opens}-16:00"),))
    assert [StepKind.WAIT in route.steps.kind for route in solve(project, job, hasty).routes] == [False]


def test_a_route_ends_at_another_yard(star):
    plan = star.plan("ab ac", fleet=[Vehicle(end=star.at("c"))], **FREE)
    assert (plan.feasible, path(*plan.routes)) == (True, "abac")


def test_an_electric_truck_keeps_to_its_range(star):
    plan = star.plan(fleet=[Vehicle(range_km=5)], **FREE)
    assert [route.steps.length_m.sum() for route in plan.routes] == pytest.approx([4000, 4000], abs=1)


def test_each_kerb_is_swept_within_its_own_window(star):
    job = star.asking(star.job("ab", sides="kerbs", **FREE), "ab", window=[["09:00-10:00", "07:00-08:00"]])
    plan = star.solve(job)
    assert (served(*plan.routes), plan.feasible) == (["ba", "ab"], True)
    assert ends(plan, "ab")[0] <= 8 * HOUR
    assert ends(plan, "ab")[1] == pytest.approx(9 * HOUR + 100, abs=0.1)


def test_a_window_of_two_spans_is_shut_in_between(star):
    plan = star.solve(star.asking(star.job("ab", **FREE), "ab", window="05:00-06:01, 08:00-09:00"))
    assert ends(plan, "ab") == pytest.approx([8 * HOUR + 100], abs=0.1)


@pytest.mark.parametrize(("weekdays", "complete"), [([1], True), ([2], False), (None, False)])
def test_a_window_holds_on_its_own_day(star, weekdays, complete):
    plan = star.solve(star.asking(star.job("ab ac", weekdays=weekdays), "ab", window="Tue 08:00-10:00"))
    assert (plan.complete, [entry.code for entry in plan.unserved]) == (complete, [] if complete else ["posted-window"])


def test_a_truck_leaves_later_rather_than_wait(star):
    job = star.job("ab", fleet=[Vehicle(latest_start_s=10 * HOUR, shift_s=HOUR)], **FREE)
    job = star.asking(job, "ab", window="09:00-10:00")
    for plan in (first := star.solve(job), retime(star.project, job, first)):
        assert (plan.feasible, "wait" in kinds(plan.routes[0])) == (True, False)
        assert plan.objective_s == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize("latest_start_s", [None, 9 * HOUR])
def test_a_break_falls_due_after_hours_of_work(star, latest_start_s):
    fleet, rest = [Vehicle(count=1, latest_start_s=latest_start_s)], Break.due_after(3 * HOUR, 1800)
    plan = star.plan(fleet=fleet, breaks=[rest], service_speed_kmh=1, **FREE)
    (route,) = plan.routes
    (began_s,) = route.steps.depart_s[route.steps.kind == StepKind.BREAK] - route.start_s
    assert (plan.feasible, 2 * HOUR <= began_s <= 3 * HOUR) == (True, True)


def test_each_lane_gets_a_pass(star):
    job = star.asking(star.set("ab", lanes=[[2, 1]]).job("ab ac", **FREE), "ab ac", per_lane=True)
    assert sorted(served(*star.solve(job).routes)) == ["ab", "ab", "ac", "ba", "ca"]


@pytest.mark.parametrize(("storm_s", "rounds"), [(None, 4), (3 * HOUR, 2)])
def test_priority_streets_are_served_again_at_steady_intervals(star, storm_s, rounds):
    job = star.asking(star.job(storm_s=storm_s, **FREE), "ab ac", every_s=2 * HOUR)
    for plan in (first := star.solve(job), retime(star.project, job, first)):
        assert (plan.feasible, len(plan.routes), len(ends(plan, "ad"))) == (True, 1, 1)
        for name in ("ab", "ac"):
            gaps = np.diff([6 * HOUR, *ends(plan, name)]) / HOUR
            assert (len(gaps), gaps.max() <= 2, gaps[1:].min() >= 1.5) == (rounds, True, True)


def test_an_alley_goes_to_the_truck_that_is_named(star):
    job = star.job("ab ac ad", fleet=[Vehicle("Large", 1), Vehicle("Small", 1)], **FREE)
    plan = star.solve(star.asking(job, "ab ac ad", trucks=["small", "Large; Van", "Van"]))
    assert streets_by_type(plan) == {"Small": ["ab"], "Large": ["ac"]}
    assert [(entry.name, entry.code) for entry in plan.unserved] == [("ad", "truck-type")]


def test_one_arm_does_not_reach_the_far_kerb():
    town, loader = Town({"a": (0, 0), "b": (100, 0), "c": (0, 100)}, ">ab >bca"), Vehicle("Side", 1, one_armed=True)
    alone = town.plan("ab", sides="both", fleet=[loader])
    assert (set(alone.routes[0].steps.side) - {""}, [entry.code for entry in alone.unserved]) == (
        {"right"},
        ["far-kerb"],
    )
    helped = town.plan("ab", sides="kerbs", fleet=[loader, Vehicle("Rear", 1)])
    assert helped.complete
    assert all(route.vehicle == "Rear" for route in helped.routes if "left" in route.steps.side)


def test_the_quicker_type_serves_at_its_own_speed(star):
    fleet = [Vehicle("Slow", 1), Vehicle("Quick", 1, service_speed_kmh=18)]
    plan = star.plan("ab", fleet=fleet, service_speed_kmh=3.6, **FREE)
    assert (plan.routes[0].vehicle, plan.objective_s) == ("Quick", pytest.approx(300, abs=0.1))
    assert plan.lower_bound_s <= plan.objective_s


def test_points_are_served_from_their_own_side(lane):
    stops = points((95, 8), (195, -8), name=["North", "South"], demand=0.1, duration_s=120)
    plan = lane.solve(replace(lane.job(points=stops, **FREE), services=lane.project.job().services))
    steps = plan.routes[0].steps
    at = steps.kind == StepKind.STOP
    assert (list(steps.name[at]), list(map(chr, steps.to_node[at])), set(steps.side[at])) == (
        ["South", "North"],
        ["c", "b"],
        {"right"},
    )
    assert (plan.feasible, plan.objective_s, steps.load[-1]) == (True, pytest.approx(280, abs=0.1), pytest.approx(0.2))


def test_a_point_is_served_in_passing_with_its_kerb(lane):
    plan = lane.plan("abcde", sides="both", points=points((205, 8), (0.5, 30), (395, -8), duration_s=60), **FREE)
    (route,) = plan.routes
    assert (plan.feasible, kinds(route).count("stop")) == (True, 3)
    assert route.metres(StepKind.DRIVE) == pytest.approx(200, abs=0.1), "only to the stop on the side street"


def test_a_point_keeps_its_hours_and_can_be_moved(lane):
    job = lane.job("an", points=points((205, 8), window="08:00-09:00"), vehicles=2, **FREE)
    plan = move_streets(lane.project, job, lane.solve(job), [], 2, points=[0])
    steps = plan.route(2).steps
    assert (plan.feasible, steps.depart_s[steps.kind == StepKind.STOP].tolist()) == (True, [8 * HOUR])


def test_removing_a_point_keeps_the_saved_plans_true(lane):
    job = lane.job("an", points=points((95, 8), (205, 8), name=["First", "Second"]), **FREE)
    project = edits.keep_plan(lane.project.with_job(job), job.name, lane.solve(job))
    steps = edits.remove_points(project, job.name, [0]).job().plans[0].routes[0].steps
    stops = steps.taken(steps.kind == StepKind.STOP)
    assert dict(zip(stops.name, stops.ref, strict=True)) == {"First": -1, "Second": 0}


def test_nothing_is_left_out_in_silence(lane):
    job = lane.set("as", closed=True).job("an", points=points((200, 500), (-5, -90), (95, 8)))
    plan = lane.solve(replace(job, unmatched=(Unmatched("list.csv", "Elm Street", "no street has this name"),)))
    assert (plan.feasible, plan.complete, plan.findings[0].code) == (True, False, "incomplete")
    assert [entry.code for entry in plan.unserved] == ["no-street-near", "street-out-of-reach", "unmatched"]


def test_new_streets_disturb_one_driver():
    town = Town(*grid(5, 4))
    old = town.job(" ".join(town.names[:-1]), vehicles=4, capacity=8.5, demand_per_km=10)
    before = town.solve(old)
    after = town.solve(
        town.asking(old, town.names[-1], sides=1), replace(QUICK, start_from=before, stability=CHANGE_LITTLE, seed=5)
    )
    assert (after.feasible, len(served(*after.routes)), len(after.unchanged)) == (True, len(town.names), 3)
