"""Turns between links: their kinds, their delays, and which of them the restrictions forbid."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import ranges
from curbtime.model.job import TurnRules
from curbtime.model.network import Access, Network, Restriction

STRAIGHT, LEFT, RIGHT, U_TURN = range(4)
TURN_NAMES = ("straight", "left", "right", "u-turn")
STRAIGHT_WITHIN = np.radians(40)

History = tuple[int, ...]  # links driven in a row, oldest first


class Turn(NamedTuple):
    from_link: int
    to_link: int
    kind: str  # one of TURN_NAMES
    banned: bool  # at some or all hours


def turn_kinds(network: Network, sources: Ints, targets: Ints) -> Ints:
    headings = network.geometry.headings
    angle = (headings[targets] - headings[sources ^ 1]) % (2 * np.pi) - np.pi
    tests = [targets == sources ^ 1, np.abs(angle) <= STRAIGHT_WITHIN, angle > 0]
    return np.select(tests, [U_TURN, STRAIGHT, LEFT], RIGHT)


def turn_delays(network: Network, rules: TurnRules, sources: Ints, targets: Ints) -> Floats:
    """The seconds that each turn takes.

    Following a street round a bend, where no other joins it, takes no extra time.
    """
    kinds = turn_kinds(network, sources, targets)
    sides = (rules.near_s, rules.across_s) if network.left_hand else (rules.across_s, rules.near_s)
    arms = np.bincount(network.geometry.ends[network.access != Access.OFF].ravel(), minlength=network.tails.max() + 1)
    bend = (arms[network.heads[sources]] <= 2) & (network.name[sources // 2] == network.name[targets // 2])
    return np.where(bend & (kinds != U_TURN), 0.0, np.array([0.0, *sides, rules.u_turn_s])[kinds])


class Exits:
    """The open links that follow each link. None follows through a barrier, but the way back."""

    def __init__(self, network: Network, open_links: Flags) -> None:
        self._network = network
        links = np.flatnonzero(open_links)
        self._links = links[np.argsort(network.tails[links], kind="stable")]
        self._first = np.searchsorted(network.tails[self._links], np.arange(len(network.geometry.node_id) + 1))
        self._barrier = np.zeros(len(self._first), bool)
        self._barrier[list(network.barriers)] = True

    def of_node(self, node: int) -> Ints:
        return self._links[self._first[node] : self._first[node + 1]]

    def after(self, link: int) -> list[int]:
        node = int(self._network.heads[link])
        return [target for target in self.of_node(node).tolist() if not self._barrier[node] or target == link ^ 1]

    def after_each(self, links: Ints) -> tuple[Ints, Ints]:
        """For every exit of these links: its link's place among them, and the exit."""
        nodes = self._network.heads[links]
        counts = self._first[nodes + 1] - self._first[nodes]
        places, targets = np.repeat(np.arange(len(links)), counts), self._links[ranges(self._first[nodes], counts)]
        passable = ~self._barrier[nodes[places]] | (targets == links[places] ^ 1)
        return places[passable], targets[passable]

    def pairs(self, links: Ints) -> tuple[Ints, Ints]:
        places, targets = self.after_each(links)
        return links[places], targets


class Bans:
    """Forbidden sequences of links, matched as a truck drives.

    A truck's state is the longest tail of its history that could still grow into one of them, or else its last link.
    """

    def __init__(self, restrictions: Iterable[Restriction], exits: Exits) -> None:
        self.sequences: set[History] = set()
        onward: dict[tuple[History, str], set[int]] = defaultdict(set)  # signs for different hours each bind
        for rule in restrictions:
            if not rule.only:
                self.sequences.add(rule.links)
                continue
            for driven in range(1, len(rule.links)):
                onward[rule.links[:driven], rule.hours].add(rule.links[driven])
        for (history, _), allowed in onward.items():
            self.sequences.update((*history, link) for link in exits.after(history[-1]) if link not in allowed)
        self.begun = {links[:driven] for links in self.sequences for driven in range(2, len(links))}

    def forbids(self, history: History) -> bool:
        """Whether the last turn of a history completes a forbidden sequence."""
        return any(history[start:] in self.sequences for start in range(len(history) - 1))

    def state(self, history: History) -> History:
        return next((history[start:] for start in range(len(history)) if history[start:] in self.begun), history[-1:])


def turns_at(network: Network, node: int) -> list[Turn]:
    """Every turn at a junction. Restrictions that span several turns are not shown."""
    exits = Exits(network, network.drivable.ravel())
    bans = Bans((rule for rule in network.restrictions if network.heads[rule.links[0]] == node), exits)
    sources, targets = exits.pairs(np.flatnonzero(network.drivable.ravel() & (network.heads == node)))
    rows = zip(sources.tolist(), targets.tolist(), turn_kinds(network, sources, targets).tolist(), strict=True)
    return [Turn(source, target, TURN_NAMES[kind], bans.forbids((source, target))) for source, target, kind in rows]
