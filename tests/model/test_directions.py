from dataclasses import replace
from itertools import pairwise

import numpy as np

from curbtime.model.directions import Guide
from curbtime.model.plan import Route, StepKind, Steps
from curbtime.model.turns import TURN_NAMES, turn_kinds
from tests.planning.towns import Town, grid, onward


def driven(network, links, serving=False):
    """Steps along some links, with no cross streets named."""
    links, geometry = np.array(links), network.geometry
    first, nodes = geometry.along(links)
    steps = Steps.filled(
        len(links),
        kind=np.where(serving, StepKind.SERVE, StepKind.DRIVE),
        street=links // 2,
        direction=links % 2,
        from_node=geometry.node_id[network.tails[links]],
        to_node=geometry.node_id[network.heads[links]],
        name=network.name[links // 2],
        length_m=network.length_m[links // 2],
        turn=["", *(TURN_NAMES[kind] for kind in turn_kinds(network, links[:-1], links[1:]))],
        point_count=np.diff(first),
        lonlat=geometry.lonlat[nodes],
    )
    return Route(1, "Truck", 0, steps)


def sheet(town, path, serving=False, **columns):
    network = replace(
        town.project.network,
        **{name: np.array(cells, object if name == "name" else bool) for name, cells in columns.items()},
    )
    route = driven(network, [town.link(a + b) for a, b in pairwise(path)], serving)
    return [line.sentence for line in Guide(network).directions(route)]


def test_straight_on_is_one_line_and_so_is_a_dead_end_there_and_back():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (200, 100), "e": (300, 0)}, "ab bc cd ce")
    assert sheet(town, "abcdce", serving=True) == [
        "Head east, ab, then bc. Serve as far as cd.",
        "Turn left, cd. Serve as far as the dead end, turn round, and back to ce.",
        "Turn left, ce. Serve as far as the yard.",
    ]


def test_a_street_served_part_of_the_way_is_one_line_that_says_which_part():
    town = Town(*grid(5, 2))
    network = town.project.network.updated(town.streets("ab bc cd de"), name="Main")
    route = driven(network, [town.link(a + b) for a, b in pairwise("abcdej")], [False, True, False, True, False])
    route = replace(route, steps=route.steps.updated([0, 1, 2], to_street=["Oak", "Elm", "Ash"]))
    assert [line.sentence for line in Guide(network).directions(route)][:2] == [
        "Head east, Main, as far as Ash. Serve only from Oak up to Elm.",
        "Continue, Main. Serve as far as ej.",
    ]


def test_a_fork_is_told_unless_the_name_settles_it():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (200, 30), "d": (200, -30)}, "ab bc bd")
    assert [sheet(town, path)[1][:14] for path in ("abc", "abd")] == ["Keep left, bc.", "Keep right, bd"]
    assert len(sheet(town, "abc", name=["Main", "Main", "Side"])) == 1
    assert len(sheet(town, "abd", name=["Main", "Main", "Side"])) == 2


def test_a_street_that_is_mapped_twice_is_no_fork():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (200, 0)}, "ab bc bc")
    assert len(sheet(town, "abc", name=["Main"] * 3)) == 1


def test_a_roundabout_is_one_line_that_counts_its_exits():
    ring = {"s": (0, -20), "e": (20, 0), "n": (0, 20), "w": (-20, 0)}
    town = Town(ring | {name.upper(): (6 * x, 6 * y) for name, (x, y) in ring.items()}, ">se >en >nw >ws Ss eE nN wW")
    assert sheet(town, "SsenwW", roundabout=[True] * 4 + [False] * 4) == [
        "Head north, Ss. Drive as far as the roundabout.",
        "Take 3rd exit, wW. Drive as far as the yard.",
    ]


def test_where_no_street_crosses_a_line_ends_at_a_distance_from_one():
    town = Town(*grid(3, 2))  # def above abc
    names = {"ad": "Oak", "ab": "Elm"}
    lines = sheet(town, "dabef", name=[names.get(name, "") for name in town.names])
    assert [line.partition("as far as ")[2] for line in lines[:3]] == ["Elm.", "100 m past Oak.", "100 m past Elm."]
    assert sheet(town, "abe", name=[""] * 7)[0].endswith("the 1st junction.")


def test_no_turn_is_left_out_and_every_line_has_a_landmark():
    random = np.random.default_rng(0)
    for _ in range(20):
        network = Town(*grid(4, 4)).project.network
        network = replace(network, name=random.choice(np.array(["", "A", "B"], object), len(network)))
        links = [0]
        while len(links) < 40:
            links.append(random.choice(onward(network, links[-1])))
        route = driven(network, links, np.repeat(random.random(10) < 0.6, 4))
        lines, arms = Guide(network).directions(route), np.bincount(network.tails)
        assert [row for line in lines for row in line.steps] == list(range(40))
        for line in lines:
            inner = [(route.steps.turn[row], arms[network.tails[links[row]]]) for row in line.steps[1:]]
            assert not any(turn in ("left", "right") and count > 2 for turn, count in inner)
            assert [turn for turn, _ in inner].count("u-turn") == bool(line.turns_round_at)
            assert line.until
            served = [row for row in line.steps if route.steps.serving[row]]
            assert served == (list(line.worked) if line.is_work else [])
            assert bool(line.part) == (line.worked != line.steps)
