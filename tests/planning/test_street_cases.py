"""Small layouts that routing tools get wrong."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.errors import InputError
from curbtime.io.osm.read import read_osm
from curbtime.model import edits
from curbtime.model.fleet import Site
from curbtime.model.plan import StepKind
from curbtime.model.project import Project
from curbtime.model.selection import in_area
from curbtime.model.services import Sides
from curbtime.model.speeds import Profile
from tests.planning.towns import HOUR, NO_DELAYS, Town, findings, grid, kinds, path, place, served

SQUARE = {"a": (0, 0), "b": (100, 0), "c": (100, 100), "d": (0, 100)}


def from_osm(tmp_path, nodes, ways, relations=()):
    """`ways` maps a street's nodes to its tags; a relation is (from, via, to, tags)."""
    town = Town(nodes, " ".join(ways))

    def tags(pairs):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in pairs.items())

    text = "".join(f'<node id="{ord(n)}" lat="{town.at(n).lat}" lon="{town.at(n).lon}"/>' for n in nodes)
    for number, (name, extra) in enumerate(ways.items(), 1):
        refs = "".join(f'<nd ref="{ord(node)}"/>' for node in name)
        text += f'<way id="{number}">{refs}{tags({"highway": "residential", "name": name, **extra})}</way>'
    for number, (*members, extra) in enumerate(relations, 1):
        text += f'<relation id="{number}">{tags({"type": "restriction", **extra})}'
        for role, name in zip(("from", "via", "to"), members, strict=True):
            kind, ref = ("node", ord(name)) if len(name) == 1 else ("way", town.link(name) // 2 + 1)
            text += f'<member type="{kind}" ref="{ref}" role="{role}"/>'
        text += "</relation>"
    (tmp_path / "town.osm").write_text(f'<osm version="0.6">{text}</osm>')
    town.project = Project.new(read_osm(tmp_path / "town.osm"))
    town.names = town.project.network.name.tolist()
    return town


def test_one_street_is_driven_out_and_back_and_served_once():
    plan = Town({"a": (0, 0), "b": (100, 0)}, "ab").plan(turn_delays_s=NO_DELAYS)
    assert (path(*plan.routes), len(served(*plan.routes)), plan.u_turns) == ("aba", 1, ())
    assert plan.objective_s == pytest.approx(20, abs=0.01)


def test_two_clusters_are_joined_by_streets_outside_the_area():
    nodes = {"a": (0, 0), "b": (100, 0), "c": (100, 900), "d": (300, 900), "e": (300, 0), "f": (400, 0)}
    town, corner = Town(nodes, "ab bc cd de ef"), place(500, 50)
    inside, job = in_area(town.project.network, (-0.001, -0.001, corner.lon, corner.lat)), town.job()
    plan = town.solve(replace(job, services=job.services.updated(~inside, sides=Sides.NONE)))
    assert path(*plan.routes) == "abcdefedcba"
    assert plan.metres(StepKind.SERVE) == pytest.approx(200, abs=0.1)


@pytest.mark.parametrize("streets", ["ab axb", "ab bcdb", "ab bcdxb", "ab >bcdb"])
def test_crescents_and_loops_are_served_along_their_own_lines(streets):
    town = Town({**SQUARE, "x": (50, -40)}, streets)
    steps = town.plan().routes[0].steps
    assert sorted(steps.street[steps.serving]) == [0, 1]
    line = steps.lines()[np.flatnonzero(steps.serving & (steps.street == 1))[0]]
    expected = [[town.at(node).lon, town.at(node).lat] for node in town.names[1]]
    assert line.tolist() in (expected, expected[::-1])


def test_the_longer_of_two_parallel_streets_is_served_and_the_shorter_driven():
    steps = Town({**SQUARE, "x": (50, -90)}, "ab axb").plan("axb").routes[0].steps
    assert (steps.street[steps.serving].tolist(), steps.street[~steps.serving].tolist()) == ([1], [0])


@pytest.mark.parametrize("ignore_turns", [False, True])
@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"oneway": "yes"}, "abca"),
        ({"oneway": "-1"}, "acba"),
        ({"junction": "roundabout"}, "abca"),
        ({"junction": "circular"}, "abca"),
    ],
)
def test_one_way_streets_are_never_driven_backwards(tmp_path, tags, expected, ignore_turns):
    town = from_osm(tmp_path, SQUARE, dict.fromkeys(["ab", "bc", "ca"], tags))
    assert path(*town.plan("ab", ignore_turns=ignore_turns).routes) == expected


@pytest.fixture
def frayed():
    nodes = {**SQUARE, "s": (200, 0), "t": (260, 0), "i": (0, 900), "j": (100, 900)}
    return Town(nodes, "ab bc cd da >bst ij")


def test_a_spur_and_an_island_are_listed_and_the_rest_is_planned(frayed):
    plan = frayed.plan()
    reasons = {entry.name: entry.reason for entry in plan.unserved}
    assert (reasons["bst"], reasons["ij"][:9], len(reasons)) == ("a one-way street with no way out", "an island", 2)
    assert (plan.feasible, len(served(*plan.routes))) == (True, 4)


def test_a_depot_beside_a_spur_moves_to_where_trucks_can_come_and_go(frayed):
    plan = frayed.plan(depot=place(260, 0))
    assert path(*plan.routes)[0] == "b"
    assert "moved 160 m" in findings(plan, "depot")[0].message


@pytest.mark.parametrize("far", [place(360, 0), place(50, 900)])
def test_a_depot_beyond_250_m_is_refused(frayed, far):
    with pytest.raises(InputError, match="the limit is 250 m"):
        frayed.plan(depot=far)


def test_both_kerbs_of_a_grid_take_two_opposite_passes_and_no_u_turn():
    town = Town(*grid(4, 4))
    plan = town.plan(sides="both")
    assert sorted(served(*plan.routes)) == sorted(town.names + [name[::-1] for name in town.names])
    assert plan.u_turns == ()


@pytest.mark.parametrize(("streets", "depot"), [("ab bc cd da", "a"), ("abcda", "a"), ("abcda", "c")])
def test_both_kerbs_of_a_ring_take_one_u_turn(streets, depot):
    plan = Town(SQUARE, streets).plan(depot=depot, sides="both", vehicles=1)
    assert (len(plan.u_turns), plan.metres(StepKind.DRIVE)) == (1, 0)
    assert plan.metres(StepKind.SERVE) == pytest.approx(800, abs=0.1)
    assert plan.objective_s < 200  # the U-turn's price is not clock time


def test_the_u_turn_against_an_opposing_one_way_is_allowed():
    plan = Town(SQUARE, "ab >cb >dc ad").plan("ab", sides="both")
    assert path(*plan.routes) == "aba"
    assert "one-way against" in plan.u_turns[0].reason


# A truck serves the one-way street ab, and would like to go home by b, e and d.
@pytest.mark.parametrize(
    ("relation", "direct"),
    [
        (("ab", "b", "be", {"restriction": "no_left_turn"}), False),
        (("ab", "b", "bc", {"restriction": "only_straight_on"}), False),
        (("ab", "be", "de", {"restriction": "no_u_turn"}), False),
        (("ab", "bc", "cf", {"restriction": "only_left_turn"}), False),
        (("ab", "b", "be", {"restriction:hgv": "no_left_turn"}), False),
        (("ab", "b", "be", {"restriction": "no_left_turn", "except": "hgv"}), True),
        (("ab", "b", "be", {"restriction:conditional": "no_left_turn @ (13:00-15:00)"}), False),
        (("ab", "b", "be", {"restriction:conditional": "no_left_turn @ (16:00-19:00)"}), True),
    ],
)
def test_restrictions_hold_between_a_service_and_the_next_step(tmp_path, relation, direct):
    nodes, streets = grid(3, 2)
    ways = {name: {"oneway": "yes"} if name == "ab" else {} for name in streets.split()}
    town = from_osm(tmp_path, nodes, ways, [relation])
    assert path(*town.plan("ab").routes) == ("abeda" if direct else "abcfeda")
    assert path(*town.plan("ab", ignore_turns=True).routes) == "abeda"


def test_a_restriction_over_a_via_way_holds_when_that_way_is_served():
    town = Town(grid(3, 2)[0], ">ab >be >ed >da ef fc >cb").restrict("ab be ed")
    assert path(*town.plan("be").routes) == "abefcbeda"


def test_two_and_a_half_loads_take_three_visits_to_the_tip():
    town = Town(*grid(3, 3))
    job = town.job("ab bc de ef gh", vehicles=1, capacity=2.01, demand_per_km=10, sites=[Site(town.at("i"))])
    (route,) = town.solve(job).routes
    visits = [kind for kind in kinds(route) if kind != "drive"]
    assert (visits.count("unload"), visits[-1], route.steps.load[-1], route.feasible) == (3, "unload", 0, True)
    assert route.steps.load.max() <= 2.01


def test_the_path_follows_the_clock_and_leaving_later_never_arrives_earlier():
    town = Town({"a": (0, 0), "x": (500, 100), "y": (500, -100), "b": (1000, 0), "c": (1100, 0)}, ">axb >ayb >bc >ca")
    for name, speeds in (("axb", (40,) * 8 + (10,) * 16), ("ayb", (10,) * 8 + (40,) * 16)):
        town.edit(edits.put_profile, Profile(name, speeds)).edit(edits.assign_streets, town.streets(name), name)
    routes = [town.plan("bc", start_s=start_s).routes[0] for start_s in 8 * HOUR + np.arange(-120, 30, 20)]
    assert (routes[0].steps.name[0], routes[-1].steps.name[0]) == ("axb", "ayb")
    assert (np.diff([route.finish_s for route in routes]) >= 0).all()


@pytest.mark.parametrize("ignore_turns", [False, True])
def test_a_bollard_is_not_driven_through(ignore_turns):
    town = Town({**SQUARE, "x": (50, 0)}, "ax xb bc cd da").with_network(barriers=(4,))
    plan = town.plan("ax xb", ignore_turns=ignore_turns)
    assert "axb" not in path(*plan.routes)
    assert "bxa" not in path(*plan.routes)
    assert len(served(*plan.routes)) == 2
