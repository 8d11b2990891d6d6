"""The turn graph allows exactly the walks that the restrictions do."""

import numpy as np
import pytest

from curbtime.model.turns import turns_at
from curbtime.planning.formulation.graph import turn_graph
from tests.planning.towns import Town, grid, onward, random_rules


def is_legal(walk, rules):
    for start in range(len(walk)):
        for rule in (rule for rule in rules if rule.links[0] == walk[start]):
            ahead = walk[start : start + len(rule.links)]
            if ahead != rule.links[: len(ahead)] if rule.only else ahead == rule.links:
                return False
    return True


@pytest.mark.parametrize("seed", range(25))
def test_walks_of_the_graph_are_the_legal_walks(seed):
    network = Town(*grid(3, 2)).project.network
    rules = random_rules(network, np.random.default_rng(seed), 8)
    arcs = turn_graph(network, network.drivable.ravel(), rules).arcs
    link_from = dict(zip(arcs.tail[arcs.link >= 0].tolist(), arcs.link[arcs.link >= 0].tolist(), strict=True))
    plain = [(link,) for link in range(2 * len(network))]
    walks = [(walk, 2 * walk[0]) for walk in plain]
    for _ in range(5):
        plain = [
            (*walk, link) for walk in plain for link in onward(network, walk[-1]) if is_legal((*walk, link), rules)
        ]
        walks = [((*walk, link_from[to]), to) for walk, at in walks for to in arcs.head[arcs.tail == at + 1].tolist()]
        assert sorted(walk for walk, _ in walks) == sorted(plain)


def test_a_junction_lists_its_turns():
    town = Town(*grid(3, 2)).restrict("ab be")
    turns = {turn.to_link: turn[2:] for turn in turns_at(town.project.network, 1) if turn.from_link == town.link("ab")}
    expected = {"be": ("left", True), "bc": ("straight", False), "ba": ("u-turn", False)}
    assert turns == {town.link(name): facts for name, facts in expected.items()}
