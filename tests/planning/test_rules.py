"""Each rule of a job shows in its plan."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model.fleet import Break, Site, Vehicle
from curbtime.model.network import Access
from curbtime.model.plan import StepKind
from curbtime.model.rest_of_shift import Duty, Position, RestOfShift
from curbtime.model.services import Sides
from curbtime.model.speeds import Profile
from tests.planning.towns import HOUR, NO_DELAYS, Town, findings, grid, kinds, path, place, served

SQUARE = {"a": (0, 0), "b": (100, 0), "c": (100, 100), "d": (0, 100)}
ANTICLOCKWISE = ">ab >bc >cd >da"


@pytest.mark.parametrize(("left_hand", "delay_s"), [(False, 7), (True, 2)])
def test_turn_delays_follow_the_side_of_the_road(left_hand, delay_s):
    plan = Town(SQUARE, ANTICLOCKWISE).with_network(left_hand=left_hand).plan(turn_delays_s=(2, 7, 30))
    assert plan.objective_s == pytest.approx(40 + 3 * delay_s, abs=0.01)
    assert plan.routes[0].steps.turn.tolist() == ["", "left", "left", "left"]


def test_u_turns_are_a_last_resort_unless_allowed():
    town = Town(*grid(2, 2))
    assert len(path(*town.plan("ab").routes)) == 5
    plan = town.plan("ab", allow_u_turns=True, turn_delays_s=NO_DELAYS)
    assert (path(*plan.routes), len(plan.u_turns)) == ("aba", 1)


@pytest.mark.parametrize(("road_m", "expected"), [(2000, "abcba"), (3000, "aba")])
def test_a_truck_turns_rather_than_go_more_than_5_km_round(road_m, expected):
    plan = Town({"a": (0, 0), "b": (100, 0), "c": (100 + road_m, 0)}, "ab bc").plan("ab")
    assert path(*plan.routes) == expected
    assert ["5 km" in turn.reason for turn in plan.u_turns] == [True] * (expected == "aba")


def test_the_planner_can_allow_one_u_turn():
    town = Town(*grid(2, 2)).edit(edits.allow_turn, 0, 0, place(100, 0))
    plan = town.plan("ab", turn_delays_s=NO_DELAYS)
    assert (path(*plan.routes), "allowed here" in plan.u_turns[0].reason) == ("aba", True)
    assert len(path(*town.edit(edits.ban_turn, 0, 0).plan("ab", turn_delays_s=NO_DELAYS).routes)) == 5


def test_the_planner_bans_and_allows_turns():
    town = Town(grid(3, 2)[0], ">ab bc be cf de ef ad")
    ab, be, bc = town.streets("ab be bc")
    assert path(*town.edit(edits.ban_turn, ab, be).plan("ab").routes) == "abcfeda"
    assert path(*town.edit(edits.allow_turn, ab, be).plan("ab").routes) == "abeda"
    assert path(*town.restrict("ab bc", only=True).plan("ab").routes) == "abcfeda"
    assert path(*town.edit(edits.allow_turn, ab, be).plan("ab").routes) == "abeda"
    with pytest.raises(InputError, match="No turn leads"):
        edits.ban_turn(town.project, bc, ab)


@pytest.mark.parametrize("ignore_turns", [False, True])
def test_an_alley_leads_to_work_but_is_no_short_cut(ignore_turns):
    town = Town({**SQUARE, "e": (300, 100), "f": (400, 100)}, f"{ANTICLOCKWISE} ca ce ef")
    town.set("ca ce", highway="service", access=Access.LOCAL)
    assert path(*town.plan("bc", ignore_turns=ignore_turns).routes) == "abcda"
    assert path(*town.plan("ef", ignore_turns=ignore_turns).routes) == "abcefecda"


def test_a_private_road_is_off_until_it_is_turned_on():
    town = Town(SQUARE, "ab bc cd").set("bc", access=Access.OFF)
    assert "private road" in town.plan("ab cd").unserved[0].reason
    assert town.edit(edits.turn_on, town.streets("bc")).plan("ab cd").unserved == ()


@pytest.mark.parametrize(
    ("street", "sides", "passes", "expected"),
    [
        ("ab", Sides.BOTH, 1, [("ab", "right", 1, 3), ("ba", "right", 1, 5)]),
        ("ab", Sides.BACKWARD, 1, [("ba", "right", 1, 8)]),
        ("ab", Sides.FORWARD, 2, [("ab", "right", 1, 4), ("ab", "right", 2, 4)]),
        (">ab", Sides.BOTH, 1, [("ab", "both", 1, 8)]),
        (">ab", Sides.KERBS, 1, [("ab", "left", 1, 5), ("ab", "right", 1, 3)]),
        (">ab", Sides.BACKWARD, 1, [("ab", "left", 1, 8)]),
    ],
)
def test_passes_share_the_demand_of_their_kerbs(street, sides, passes, expected):
    town = Town(SQUARE, f"{street} bc cd da")
    (route,) = town.solve(town.asking(town.job("ab"), "ab", sides=sides, passes=passes, demand=[[3, 5]])).routes
    columns = (
        values[route.steps.serving] for values in (route.steps.side, route.steps.pass_number, route.steps.demand)
    )
    assert sorted(zip(served(route), *columns, strict=True)) == expected


def test_a_sweeper_takes_a_one_way_street_twice():
    assert served(*Town(SQUARE, ANTICLOCKWISE).plan("ab", preset="sweeping", sides="both").routes) == ["ab", "ab"]


@pytest.mark.parametrize(
    ("options", "own", "seconds"),
    [
        ({"service_factor": 0.5}, {}, 20),
        ({"service_speed_kmh": 9}, {}, 40),
        ({"service_speed_kmh": 90}, {}, 10),
        ({"service_speed_kmh": 9}, {"speed_kmh": 18}, 20),
        ({"stop_s": 6}, {"stops": [[2, 3]]}, 40),
    ],
)
def test_serving_takes_its_speed_and_its_stops(options, own, seconds):
    town = Town(SQUARE, ANTICLOCKWISE)
    (route,) = town.solve(town.asking(town.job("ab", **options), "ab", **own)).routes
    assert route.seconds(StepKind.SERVE) == pytest.approx(seconds, abs=0.01)


def test_a_profile_can_set_the_serving_speed():
    town = Town(SQUARE, ANTICLOCKWISE).edit(edits.put_profile, Profile("steady", (36.0,) * 24, (3.6,) * 24))
    assert town.plan("ab").routes[0].seconds(StepKind.SERVE) == pytest.approx(100, abs=0.01)


def test_a_gritter_starts_full_and_need_not_come_home_full():
    town = Town(SQUARE, ANTICLOCKWISE)
    (route,) = town.plan(vehicles=1, capacity=2.1, demand_per_km=10, sites=[Site(town.at("c"), "refill", 60)]).routes
    assert kinds(route) == ["serve", "serve", "refill", "serve", "serve"]
    assert route.steps.load == pytest.approx([1.1, 0.1, 2.1, 1.1, 0.1], abs=0.001)


def test_a_depot_and_a_tip_can_stand_in_mid_street():
    town = Town(SQUARE, ">abcda")
    (route,) = town.plan(depot="b", demand_per_km=10, sites=[Site(town.at("d"))], turn_delays_s=NO_DELAYS).routes
    assert (path(route), set(route.steps.street)) == ("bdabdab", {0, -1})
    assert (route.metres(StepKind.SERVE), route.demand) == pytest.approx((400, 4), abs=0.05)


def test_a_street_of_several_loads_is_served_in_parts():
    town = Town({node: (100 * x, 0) for x, node in enumerate("abcdef")}, "abcdef")
    plan = town.plan(vehicles=1, capacity=2.01, demand_per_km=10, sites=[Site(town.at("a"))])
    assert (plan.feasible, plan.routes[0].site_visits) == (True, 3)
    assert sorted("".join(sorted(part)) for part in served(*plan.routes)) == ["ac", "ce", "ef"]


def test_a_depot_is_never_on_a_motorway():
    town = Town({**SQUARE, "x": (50, -30)}, "axb ad dc cb").set("axb", highway="motorway")
    assert path(*town.plan("dc", depot=place(45, -30)).routes)[0] == "d"


def test_a_break_starts_within_its_window_across_midnight():
    rest = Break(23.9 * HOUR, 0.2 * HOUR, 1800)
    (route,) = Town(*grid(3, 3)).plan(vehicles=1, service_speed_kmh=0.5, start_s=23 * HOUR, breaks=[rest]).routes
    (row,) = np.flatnonzero(route.steps.kind == StepKind.BREAK)
    assert 23.9 * HOUR <= route.steps.depart_s[row] <= 24.2 * HOUR
    assert (route.seconds(StepKind.BREAK), route.feasible) == (pytest.approx(1800), True)


def test_a_truck_waits_for_barred_hours_but_may_drive_through():
    town = Town(SQUARE, ANTICLOCKWISE)
    (route,) = town.solve(town.asking(town.job("bc"), "bc", barred_hours="05:00-06:30")).routes
    assert kinds(route) == ["drive", "wait", "serve", "drive", "drive"]
    assert route.steps.depart_s[2] == pytest.approx(6.5 * HOUR)
    job = town.asking(town.job("ab bc"), "bc", barred_hours="05:00-15:00")
    assert "05:00-15:00" in town.solve(job).unserved[0].reason
    assert town.solve(job).objective_s < 100


@pytest.mark.parametrize(("hours", "expected"), [("05:00-07:00", "abcfeda"), ("0-24", "abcfeda"), ("9-10", "abeda")])
def test_a_closed_street_is_avoided_in_its_hours(hours, expected):
    town = Town(grid(3, 2)[0], ">ab bc be cf de ef ad").set("be", closed_hours=hours)
    assert path(*town.plan("ab").routes) == expected


def test_a_deadline_puts_its_street_first():
    town = Town(*grid(3, 3))
    job = town.asking(town.job(vehicles=1, service_speed_kmh=1, start_s=23.95 * HOUR), "hi", deadline_s=0.07 * HOUR)
    plan = town.solve(job)
    assert (plan.feasible, sorted(served(*plan.routes)[0])) == (True, ["h", "i"])


def test_only_the_small_truck_passes_the_low_bridge():
    town = Town({**SQUARE, "e": (200, 0), "f": (300, 0)}, "ab bc cd da be ef").set("be", max_height_m=3)
    big, small = Vehicle("Big", 1, 4.1, height_m=3.5, hgv_exempt=True), Vehicle("Small", 1, 2.1, height_m=2.5)
    plan = town.plan(fleet=[big, small], demand_per_km=10)
    assert plan.feasible
    assert {route.vehicle: "e" in path(route) for route in plan.routes} == {"Big": False, "Small": True}
    reasons = [entry.reason for entry in town.plan(fleet=[big]).unserved]
    assert reasons == ["it has a height limit of 3 m", "every way there and back has a size limit or a ban on trucks"]


def test_a_service_vehicle_can_be_exempt_from_a_truck_ban():
    town = Town(SQUARE, "ab bc").set("bc", hgv_banned=True)
    assert [len(town.plan(hgv_exempt=exempt).unserved) for exempt in (False, True)] == [1, 0]


def test_each_type_has_its_own_depot_and_start():
    town = Town({**SQUARE, "x": (5000, 0), "y": (5100, 0)}, "ab bc xy")
    plan = town.plan(fleet=[Vehicle("West", 1), Vehicle("East", 1, start_s=8 * HOUR, depot=town.at("x"))])
    assert [(path(route), route.start_s) for route in plan.routes] == [("abcba", 6 * HOUR), ("xyx", 8 * HOUR)]


def test_with_no_count_the_fewest_trucks_are_used():
    assert len(Town(*grid(3, 3)).plan(capacity=4.1, demand_per_km=10).routes) == 3


def test_the_earliest_finish_uses_the_trucks_that_it_is_given():
    town = Town(*grid(3, 3))
    total, longest = (town.plan(vehicles=3, objective=goal, service_speed_kmh=2) for goal in ("total", "longest"))
    assert len(longest.routes) == 3
    assert longest.objective_s == pytest.approx(longest.finish_s - 6 * HOUR)
    assert longest.finish_s < total.finish_s
    with pytest.raises(InputError, match="how many"):
        town.plan(objective="longest")


@pytest.mark.parametrize("ignore_turns", [False, True])
def test_a_truck_under_way_goes_on_from_where_it_stands(ignore_turns):
    town = Town(grid(3, 2)[0], ">ab bc be cf de ef ad").restrict("ab be ed")
    first = town.plan("ab", vehicles=1).routes[0].steps
    position = Position(ord("e"), (town.link("ab"), town.link("be")), used=(1.0,))
    job = town.job(
        "ab ad", fleet=[Vehicle(count=1, start_s=7 * HOUR, duty=Duty(1, 6 * HOUR, position))], ignore_turns=ignore_turns
    )
    plan = town.solve(replace(job, rest=RestOfShift(first.taken([0]), 6 * HOUR)))
    assert (served(*plan.routes), plan.feasible, findings(plan, "unserved")) == (["da"], True, [])
    assert path(*plan.routes) == ("eda" if ignore_turns else "efcbeda")
