from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.travel.arrival import DAY_S, arrival, from_hourly
from curbtime.engine.travel.chains import Chains, member_times, with_chains
from curbtime.engine.travel.closures import with_closures
from curbtime.model import selection
from curbtime.model.blocks import blocks_of
from curbtime.model.network import Access
from curbtime.model.presets import make_job
from curbtime.planning.formulation.passes import passes_of
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.solving.adjust import move_streets, retime
from tests.planning.towns import HOUR, QUICK, Town, findings, kinds, place, served

BLOCK = "ab cb cd"  # the middle piece is drawn the other way


@pytest.fixture
def town():
    """A block from a to d, between two crossroads, with an alley at b and a driveway at c."""
    nodes = {"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (300, 0), "x": (100, 50), "y": (200, 50)}
    nodes |= {"n": (0, 200), "m": (300, 200), "s": (0, -200), "t": (300, -200)}
    town = Town(nodes, f"{BLOCK} bx cy anmd astd").set("bx cy", highway="service").set(BLOCK, name="Main")
    return town.set("bx", access=Access.LOCAL).set("cy", access=Access.OFF)


def services(town, job):
    model = prepare(town.project, job)
    return sorted(" ".join(town.names[s] for s in model.streets_of(each)) for each in range(len(model.passes)))


def test_a_block_runs_past_alleys_and_driveways(town):
    assert len(set(blocks_of(town.project.network))) == 5
    assert np.flatnonzero(selection.whole_blocks(town.project.network, town.streets("cb"))).tolist() == [0, 1, 2]


@pytest.mark.parametrize(("inside", "meant"), [("ab bx cy", "ab"), ("bx cy", "bx"), ("cy", "cy")])
def test_an_area_takes_alleys_and_driveways_only_if_it_holds_nothing_better(town, inside, meant):
    chosen = selection.foremost(town.project.network, np.isin(town.names, inside.split()))
    assert np.flatnonzero(chosen).tolist() == town.streets(meant)


@pytest.mark.parametrize(("border_m", "expected"), [(25, []), (150, [0, 1]), (365, [0, 1, 2, 3])])
def test_a_border_cuts_a_block_only_if_a_long_part_lies_on_each_side(border_m, expected):
    town = Town({"a": (0, 0), "b": (20, 0), "c": (200, 0), "d": (360, 0), "e": (400, 0)}, "ab bc cd de")
    inside = selection.blocks_in_area(town.project.network, (-1, -1, place(border_m, 0).lon, 1))
    assert np.flatnonzero(inside).tolist() == expected


def test_each_kerb_of_a_block_is_one_service_and_each_piece_one_step(town):
    job = town.job(BLOCK, sides="both", allow_u_turns=True)
    assert services(town, job) == [BLOCK, BLOCK]
    (route,) = town.solve(job).routes
    assert served(route) == ["ab", "bc", "cd", "dc", "cb", "ba"]
    assert (set(route.steps.side), len(set(route.steps.block))) == ({"right"}, 1)
    assert route.steps.arrive_s - 6 * HOUR == pytest.approx([10, 20, 30, 85, 95, 105], abs=0.01)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"deadline_s": 7 * HOUR}, ["ab cb", "cd"]),
        ({"territory": "North"}, ["ab cb", "cd"]),
        ({"sides": 0}, ["ab cb"]),
        ({"passes": 2}, [BLOCK, "cd"]),
        ({"speed_kmh": 5, "stops": 3, "barred_hours": "06:00-06:30"}, [BLOCK]),
    ],
)
def test_a_block_is_split_only_where_its_rules_change(town, columns, expected):
    assert services(town, town.asking(town.job(BLOCK), "cd", **columns)) == expected


def test_a_mix_of_streams_that_the_job_lacks_is_pointed_out(town):
    [finding] = findings(town.solve(town.asking(town.job(BLOCK), "cd", mix="glass")), "streams")
    assert finding.values["mixes"] == "glass"


@pytest.mark.parametrize(("mouth_m", "expected"), [(12, ["ab", "bc"]), (60, ["ab", "ab", "bc"])])
def test_no_truck_turns_round_in_the_two_way_mouth_of_a_one_way_street(mouth_m, expected):
    nodes = {"a": (0, 0), "b": (mouth_m, 0), "c": (200, 0), "n": (100, 100), "s": (100, -100)}
    town = Town(nodes, "ab >bc anc asc")
    plan = town.plan("ab bc", sides="both")
    assert sorted("".join(sorted(piece)) for piece in served(*plan.routes)) == expected
    assert bool(plan.u_turns) == (mouth_m == 60)


def test_the_far_kerb_of_a_wide_street_is_served_from_the_corner():
    nodes = {"a": (0, 0), "b": (20, 0), "c": (200, 0), "n": (100, 100), "s": (100, -100)}
    town = Town(nodes, ">ab >bc anc asc").set("bc", lanes=[[3, 0]])
    assert services(town, town.job("ab bc", sides="both")) == ["ab bc", "ab bc"]


def test_a_served_alley_makes_a_corner(town):
    assert services(town, town.job(f"{BLOCK} bx")) == ["ab", "bx", "cb cd"]


@pytest.mark.parametrize(("capacity", "expected"), [(3.01, [BLOCK]), (2.5, ["ab cb", "cd"])])
def test_a_block_is_split_only_if_it_is_more_than_a_load(town, capacity, expected):
    assert services(town, town.job(BLOCK, demand_per_km=10, capacity=capacity)) == expected


def test_a_fleet_with_no_room_to_spare_shares_a_block(town):
    job = town.asking(town.job(f"{BLOCK} anmd astd", vehicles=2, capacity=4.5), BLOCK, demand=0.5)
    assert town.solve(town.asking(job, "anmd astd", demand=[1.25, 1.75])).feasible


def test_a_one_way_piece_gives_its_block_a_direction(town):
    town.set("cb", allowed=[[True, False]])
    assert served(*town.plan(BLOCK).routes) == ["dc", "cb", "ba"]


def test_a_forbidden_way_through_a_block_is_not_served_along(town):
    assert served(*town.restrict("ab bc cd").plan(BLOCK).routes) == ["dc", "cb", "ba"]


def test_a_truck_waits_inside_a_block_only_if_it_must(town):
    job = town.asking(town.job(BLOCK, service_speed_kmh=3.6, start_s=5 * HOUR), "cb", barred_hours="05:00-07:00")
    job = town.asking(town.asking(job, "ab", barred_hours="06:00-09:00"), "cd", barred_hours="05:00-07:00")
    (route,) = town.solve(job).routes
    assert kinds(route)[1:5] == ["serve", "wait", "serve", "serve"]
    assert route.steps.arrive_s[1:5] == pytest.approx([6 * HOUR, 7 * HOUR, 7 * HOUR + 100, 7 * HOUR + 200], abs=0.01)


def test_moving_a_piece_moves_its_block(town):
    job = town.job(f"{BLOCK} anmd", vehicles=2)
    plan = move_streets(town.project, job, town.solve(job), town.streets("cb"), 2)
    assert sorted(plan.route(2).steps.street[plan.route(2).steps.serving]) == town.streets(BLOCK)


def test_a_locked_route_does_not_take_on_the_rest_of_its_block(town):
    plan, job = replace(town.plan("ab"), locked=(1,)), town.job(BLOCK)
    assert served(town.solve(job, replace(QUICK, start_from=plan)).route(1)) == served(plan.route(1))
    assert len(served(*retime(town.project, job, replace(plan, locked=())).routes)) == 3


def test_a_bound_says_that_it_keeps_blocks(town):
    plan = town.solve(town.job(BLOCK), replace(QUICK, exact=True))
    assert (plan.optimal, plan.tidiness) == (True, 0)
    assert "bound-keeps-blocks" in [finding.code for finding in plan.findings]


def test_refuse_is_not_collected_in_tunnels_or_on_slip_roads_unless_they_are_picked(town):
    network = town.set("anmd", tunnel=True).set("astd", highway="primary_link").project.network
    for preset, serve, count in (
        ("refuse", None, 3),
        ("refuse", ["primary"], 0),
        ("gritting", None, 5),
        ("refuse", [5], 1),
    ):
        assert make_job(network, preset=preset, serve=serve).services.required.sum() == count


@pytest.mark.parametrize(("lanes", "kerbs"), [(2, [2]), (3, [0, 1])])
def test_a_crew_does_not_cross_three_lanes(town, lanes, kerbs):
    town.set("anmd", allowed=[[True, False]], lanes=[[lanes, 0]])
    assert passes_of(town.project.network, town.job("anmd", sides="both")).kerb.tolist() == kerbs


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_takes_as_long_as_its_members_in_turn(seed):
    random = np.random.default_rng(seed)
    functions = from_hourly(random.uniform(50, 3000, 12), random.uniform(1, 10, (12, 24)))
    functions = with_closures(
        functions, {f: [tuple(random.uniform(0, 8, 2).round() * HOUR + [0, 9 * HOUR])] for f in (1, 5, 9)}
    )
    first, pause = np.array([0, 1, 4, 12]), random.uniform(0, 30, 12)
    pause[first[:-1]] = 0
    chains = Chains(first, np.arange(12), pause)
    functions, numbers = with_chains(functions, chains)
    for chain, start in zip(random.integers(0, 3, 200), random.uniform(0, 2 * DAY_S, 200), strict=True):
        time = start
        for member in range(*first[chain : chain + 2]):
            time = arrival(functions, member, time + pause[member])
        assert arrival(functions, numbers[chain], start) == pytest.approx(time, abs=1e-5)
        assert member_times(functions, chains, np.array([chain]), np.array([start]))[-1, 2] == pytest.approx(
            time, abs=1e-4
        )
