"""Test Street joins two blocks, beside a long bypass. An 18 t truck, 3.5 m high, collects from 06:00."""

from dataclasses import replace

import networkx
import numpy as np
import pytest

from curbtime.io.graphml import from_osmnx
from curbtime.io.osm.read import read_osm
from curbtime.model import edits
from curbtime.model.fleet import Place
from curbtime.model.presets import make_job
from curbtime.model.project import Project
from curbtime.planning.findings.map_rules import map_faults
from curbtime.planning.solving.solve import solve
from tests.io.osm_text import lonlat, osm, way
from tests.planning.towns import HOUR, QUICK, findings

WEST, MIDDLE, EAST = 127, 137, 147
BLOCKS = way(1, [WEST, 128, 118, 117, WEST], name="West"), way(2, [EAST, 148, 158, 157, EAST], name="East")
BYPASS = way(3, [117, 110, 150, 157], "trunk", name="Bypass")


class Case:
    def __init__(self, folder):
        self._file = folder / "case.osm"

    def read(self, text="", node="", others=(*BLOCKS, BYPASS)):
        tags, node_tags = (dict(pair.split("=", 1) for pair in each.split(" & ") if pair) for each in (text, node))
        parts = way(9, [WEST, MIDDLE, EAST], name="Test Street", **tags), *others
        self._file.write_text(osm(*parts, node_tags={MIDDLE: node_tags}), encoding="utf-8")
        self.project = Project.new(read_osm(self._file))
        return self

    def solve(self, fleet=lambda truck: (truck,), **options):
        job = make_job(self.project.network, preset="refuse", depot=Place(*lonlat(118)[::-1]), **options)
        self.job = replace(job, fleet=fleet(job.fleet[0]))
        self.plan = solve(self.project, self.job, QUICK)
        assert self.plan.feasible
        assert not self.faults(self.project.network)
        return self

    def faults(self, network):
        found = (fault for route in self.plan.routes for fault in map_faults(network, self.job, route))
        return {words for words, steps in found if steps.any()}

    def moves(self, name="Test Street"):
        """Each as its direction, whether it serves, and its first and last hour."""
        return [
            (
                steps.direction[row],
                steps.serving[row],
                (steps.depart_s + steps.turn_s)[row] / HOUR,
                steps.arrive_s[row] / HOUR,
            )
            for steps in (route.steps for route in self.plan.routes)
            for row in np.flatnonzero((steps.street >= 0) & (steps.name == name))
        ]

    def crossings(self):
        """The hours at which a truck passes the middle node."""
        hours = []
        for steps in (route.steps for route in self.plan.routes):
            steps = steps.taken(np.flatnonzero(steps.street >= 0))
            through = (steps.from_node[1:] == MIDDLE) & (steps.from_node[:-1] != steps.to_node[1:])
            hours += (steps.depart_s[1:][through] / HOUR).tolist()
        return hours


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)


@pytest.mark.parametrize(
    "tags",
    ["", "maxweight=3.5 & maxweight:conditional=none @ delivery", "vehicle:conditional=no @ (05:00-20:00) & hgv=yes"],
)
def test_it_is_served(case, tags):
    assert sorted(way for way, serves, _, _ in case.read(tags).solve().moves() if serves) == [0, 1]
    assert not case.plan.unserved


@pytest.mark.parametrize(
    ("tags", "reason"),
    [
        ("maxweight:forward=3.5 & maxweight:backward=3.5", "weight limit of 3.5 t"),
        ("maxweight:conditional=3.5 @ (05:00-22:00)", "weight limit of 3.5 t"),
        ("maxweight=3 ton", "weight limit of 2.72 t"),
        ("access:conditional=no @ (05:00-19:00 AND weight>7.5)", "weight>7.5"),
        ("maxheight=below_default", "cannot be read"),
        ("smoothness=impassable", "impassable"),
        ("motor_vehicle:conditional=no @ (24/7)", "24/7"),
        ("motor_vehicle:conditional=no @ (Mo-Th 05:00-20:00; Fr 05:00-20:00)", "Mo-Th"),
    ],
)
def test_it_is_never_driven_and_is_listed_with_the_reason(case, tags, reason):
    assert not case.read(tags).solve().moves()
    assert [(entry.name, reason in entry.reason) for entry in case.plan.unserved] == [("Test Street", True)]


@pytest.mark.parametrize("ignore_turns", [False, True])
@pytest.mark.parametrize(
    "node",
    [
        "barrier=gate & locked=yes",
        "barrier=lift_gate & hgv=no",
        "barrier=gate & access=private",
        "motor_vehicle=no",
        "maxweight=3.5",
        "barrier=height_restrictor",
    ],
)
def test_its_middle_node_is_never_passed(case, node, ignore_turns):
    assert not case.read(node=node).solve(ignore_turns=ignore_turns).crossings()
    assert not case.plan.unserved


def test_timed_bans_and_gates_are_waited_for(case):
    assert min(move[2] for move in case.read("hgv:conditional=no @ (05:00-10:00)").solve().moves()) >= 10 - 1e-6
    case.read(node="barrier=gate & access:conditional=no @ (20:00-09:00)", others=BLOCKS).solve()
    assert min(case.crossings()) >= 9 - 1e-6


@pytest.mark.parametrize("allow_u_turns", [False, True])
@pytest.mark.parametrize(
    "tags",
    ["maxweight=3.5 & maxweight:conditional=none @ destination", "vehicle:conditional=destination @ (05:00-22:00)"],
)
def test_it_is_never_a_short_cut(case, tags, allow_u_turns):
    assert not case.read(f"highway=trunk & {tags}").solve(allow_u_turns=allow_u_turns).moves()


def test_a_served_street_for_access_only_is_no_short_cut_either(case):
    def fleet(truck):
        return (replace(truck, capacity=0.25),)

    others = way(1, [WEST, 128, 118]), way(4, [118, 117, WEST]), BLOCKS[1], BYPASS
    case.read(others=others).solve(fleet, allow_u_turns=True)
    signed = case.read("hgv=destination", others=others).project.network
    assert case.faults(signed) == {"cuts through a street that is for access only"}
    for route in case.solve(fleet, allow_u_turns=True).plan.routes:
        on_it = route.steps.name == "Test Street"
        assert route.steps.serving[on_it].any() or not on_it.any()
    assert not case.plan.unserved


def test_a_timed_speed_limit_holds_in_its_hours_and_direction(case):
    project = case.read("maxspeed:forward:conditional=5 @ (Mo-Fr 07:30-09:00); none @ taxi").project
    kmh = project.speeds.drive_kmh(project.network)[project.network.name == "Test Street"][0]
    assert np.argwhere(kmh <= 5).tolist() == [[0, 7], [0, 8]]


@pytest.mark.parametrize(
    "tags",
    [
        "highway=pedestrian & motor_vehicle:conditional=delivery @ (07:00-11:00)",
        "motor_vehicle=no & motor_vehicle:conditional=yes @ (07:00-11:00)",
    ],
)
def test_it_is_used_within_its_hours_to_reach_the_far_block(case, tags):
    moves = case.read(tags, others=BLOCKS).solve().moves()
    assert all(7 - 1e-6 <= first <= last <= 11 for _, _, first, last in moves)
    assert case.moves("East")
    assert not case.plan.unserved


@pytest.mark.parametrize(
    ("tags", "directions"),
    [
        ("motor_vehicle:forward:conditional=no @ (05:00-20:00)", {1}),
        ("oneway:hgv:conditional=yes @ (05:00-20:00)", {0}),
        ("oneway=yes & oneway:hgv=no", {0, 1}),
    ],
)
def test_it_is_driven_in_its_open_directions(case, tags, directions):
    assert {move[0] for move in case.read(tags).solve().moves()} == directions
    assert not case.plan.unserved


@pytest.mark.parametrize(("weekdays", "first_hour"), [((), 13), ((5,), 20), ((6,), 12), ((2, 5), 20)])
def test_rules_follow_the_jobs_weekdays(case, weekdays, first_hour):
    case.read("motor_vehicle:conditional=no @ (Mo-Fr 12:00-13:00, Sa 05:00-20:00)")
    case.solve(lambda truck: (replace(truck, start_s=12 * HOUR, shift_s=10 * HOUR),), weekdays=weekdays)
    assert int(min(move[2] for move in case.moves()) + 1e-6) == first_hour


def test_a_truck_turns_at_a_mini_roundabout(case):
    def driven_m(node):
        case.read(node=node, others=(BLOCKS[0], way(2, [EAST, 197, 190, 140, EAST], "trunk")))
        network = case.project.network
        west = (network.name == "West") | (network.geometry.node_id[network.geometry.ends[:, 0]] == WEST)
        return sum(route.steps.length_m.sum() for route in case.solve(serve=west).plan.routes)

    assert driven_m("highway=mini_roundabout") < driven_m("") - 2000


@pytest.mark.parametrize("ignore_turns", [False, True])
def test_each_type_of_truck_keeps_its_own_hours(case, ignore_turns):
    def fleet(truck):
        return replace(truck, count=1), replace(truck, name="Small", count=1, weight_t=7, capacity=0.25)

    case.read("access:conditional=no @ (05:00-12:00 AND weight>7.5)").solve(fleet, ignore_turns=ignore_turns)
    assert {route.vehicle for route in case.plan.routes if (route.steps.name == "Test Street").any()} == {"Small"}
    assert case.plan.finish_s < 8 * HOUR


@pytest.mark.parametrize(
    ("tags", "node", "fault"),
    [
        ("maxweight:backward=3.5", "maxweight=40", "breaks a rule"),
        ("hgv:conditional=no @ (Th 06:00-08:00)", "maxweight=40", "breaks a rule"),
        ("hour_on=05:00 & hour_off=09:00", "maxweight=40", "breaks a rule"),
        ("maxaxleload=5", "maxweight=40", "breaks a rule"),
        ("hgv=destination", "maxweight=40", "cuts through"),
        ("", "barrier=gate & locked:conditional=yes @ (22:00-09:00)", "passes a barrier"),
        ("", "barrier=bollard", "passes a barrier"),
    ],
)
def test_the_checker_finds_a_breach_from_the_tags(case, tags, node, fault):
    case.read("highway=trunk", "maxweight=40").solve(allow_u_turns=True)
    assert any(fault in words for words in case.faults(case.read(f"highway=trunk & {tags}", node).project.network))


def test_turning_a_private_road_on_opens_its_gate_and_keeps_its_hours(case):
    case.read("access=private & hgv:conditional=no @ (05:00-07:00)", "barrier=gate & access=private", BLOCKS)
    assert case.solve().plan.unserved
    case.project = edits.turn_on(case.project, case.project.network.name == "Test Street")
    assert min(case.solve().crossings()) >= 7


def test_a_plan_on_a_graphml_file_says_what_it_cannot_know():
    graph = networkx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from((node, dict(zip("xy", lonlat(node), strict=True))) for node in (100, 110, 111))
    stored_once = {"highway": "residential", "reversed": "False"}  # as OSMnx's `all_oneway` has it
    graph.add_edges_from([(100, 110, {"osmid": 1, "oneway": "yes"}), (110, 111, {"osmid": 2})], **stored_once)
    graph.add_edge(111, 100, osmid=3, oneway="False", **stored_once)
    project = Project.new(from_osmnx(graph))
    assert project.network.allowed.tolist() == [[True, False], [True, True], [True, True]]
    plan = solve(project, make_job(project.network, preset="refuse"), QUICK)
    assert any("no limits on height and weight" in finding.message for finding in plan.findings)
    assert not findings(plan, "fault")
