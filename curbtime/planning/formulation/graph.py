"""The street network as the directed graph that the engine drives on.

With turn rules each link has an entry and an exit vertex, joined to the next links by its legal turns. A link in the
middle of a restriction has a further copy for each way of coming to it that matters. Without, vertices are junctions.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from curbtime.arrays import Flags, Ints
from curbtime.model.columns import Table, column
from curbtime.model.network import Network, Restriction
from curbtime.model.turns import Bans, Exits, History


@dataclass(frozen=True, eq=False)
class Arcs(Table):
    """An arc drives along a link, or turns from one link to another, or else joins a depot or a site."""

    tail: Ints = column(np.int64, 0)
    head: Ints = column(np.int64, 0)
    link: Ints = column(np.int64, -1)
    from_link: Ints = column(np.int64, -1)
    to_link: Ints = column(np.int64, -1)

    @classmethod
    def joined(cls, parts: Sequence["Arcs"]) -> "Arcs":
        return cls(**{name: np.concatenate([part.columns()[name] for part in parts]) for name in parts[0].columns()})


@dataclass(frozen=True, eq=False)
class StreetGraph:
    arcs: Arcs
    junction: Ints  # per vertex: its node
    terminals: dict[int, tuple[int, int]]  # per node of a depot or a site: the vertices to leave from and arrive at
    standing: dict[History, int]  # the vertex of a truck that has just driven these links
    copies: dict[History, int]  # the arc that drives a state's last link, for states of several links
    bans: Bans | None

    def usable(self, streets: Flags) -> Flags:
        """The arcs of a truck that may use these streets."""
        return np.asarray((self.arcs.link < 0) | streets[self.arcs.link // 2])

    def matrix(self, usable: Flags) -> csr_array:
        pairs, size = (self.arcs.tail[usable], self.arcs.head[usable]), len(self.junction)
        return csr_array((np.ones(len(pairs[0])), pairs), shape=(size, size))

    def components(self, usable: Flags) -> Ints:
        """Per arc, the strongly connected part that it lies in; -1 if a truck cannot come round to it again."""
        labels = connected_components(self.matrix(usable), connection="strong")[1].astype(np.int64)
        return np.where(usable & (labels[self.arcs.tail] == labels[self.arcs.head]), labels[self.arcs.tail], -1)

    def reached(self, usable: Flags, vertex: int, *, backwards: bool = False) -> Flags:
        """Per vertex: whether a truck can drive to it from `vertex`, or the other way."""
        matrix, found = self.matrix(usable), np.zeros(len(self.junction), bool)
        found[breadth_first_order(matrix.T if backwards else matrix, vertex, return_predecessors=False)] = True
        return found


def junction_graph(
    network: Network, open_links: Flags, terminals: Iterable[int] = (), histories: Iterable[History] = ()
) -> StreetGraph:
    """The graph with no turn rules. Each street that ends at a barrier ends at a vertex of its own."""
    starts, nodes = network.tails.copy(), len(network.geometry.node_id)
    blocked = np.isin(starts, network.barriers)
    junction = np.concatenate([np.arange(nodes), starts[blocked]])
    starts[blocked] = nodes + np.arange(blocked.sum())
    links = np.flatnonzero(open_links)
    arcs = Arcs.filled(len(links), tail=starts[links], head=starts[links ^ 1], link=links)
    standing = {history: int(starts[history[-1] ^ 1]) for history in histories}
    return StreetGraph(arcs, junction, {node: (node, node) for node in terminals}, standing, {}, None)


def turn_graph(
    network: Network,
    open_links: Flags,
    restrictions: Iterable[Restriction],
    terminals: Iterable[int] = (),
    histories: Iterable[History] = (),
) -> StreetGraph:
    """State k has the vertices 2k and 2k + 1. The first states are the links themselves."""
    exits, links, count = Exits(network, open_links), np.flatnonzero(open_links), len(open_links)
    bans = Bans(restrictions, exits)
    copies = sorted(history for history in bans.begun if open_links[history[-1]])
    standing = sorted(set(histories))
    number = {history: count + place for place, history in enumerate(copies)}
    last_link = np.concatenate([np.arange(count), [history[-1] for history in copies + standing]]).astype(np.int64)
    states = np.concatenate([links, count + np.arange(len(copies))])
    drives = Arcs.filled(len(states), tail=2 * states, head=2 * states + 1, link=last_link[states])

    source, target = _turns_between_links(exits.pairs(links), count, bans, number)
    further = [
        (state, number.get(bans.state((*history, link)), link))
        for state, history in enumerate(copies + standing, count)
        for link in exits.after(history[-1])
        if not bans.forbids((*history, link))
    ]
    source, target = np.hstack([[source, target], np.array(further, np.int64).reshape(-1, 2).T])
    turns = Arcs.filled(
        len(source), tail=2 * source + 1, head=2 * target, from_link=last_link[source], to_link=last_link[target]
    )

    nodes = sorted(set(terminals))
    ends = {node: (2 * state, 2 * state + 1) for state, node in enumerate(nodes, len(last_link))}
    arrivals = np.concatenate([states, np.arange(count + len(copies), len(last_link))])
    joins = []
    for node, (origin, destination) in ends.items():
        arriving = 2 * arrivals[network.heads[last_link[arrivals]] == node] + 1
        leaving = np.append(2 * exits.of_node(node), destination)
        joins.append(Arcs.filled(len(arriving), tail=arriving, head=destination))
        joins.append(Arcs.filled(len(leaving), tail=origin, head=leaving))
    junction = np.append(network.tails[np.column_stack([last_link, last_link ^ 1])], np.repeat(nodes, 2))
    return StreetGraph(
        Arcs.joined([drives, turns, *joins]),
        junction.astype(np.int64),
        ends,
        {history: 2 * state + 1 for state, history in enumerate(standing, count + len(copies))},
        {history: len(links) + place for place, history in enumerate(copies)},
        bans,
    )


def _turns_between_links(
    pairs: tuple[Ints, Ints], count: int, bans: Bans, number: dict[History, int]
) -> tuple[Ints, Ints]:
    """Drop the banned turns, and lead those that begin a longer restriction to its copy of the next link."""
    source, target = pairs
    keys = source * count + target
    legal = ~np.isin(keys, [links[0] * count + links[1] for links in bans.sequences if len(links) == 2])
    entering = {links[0] * count + links[1]: state for links, state in number.items() if len(links) == 2}
    led = np.isin(keys, list(entering))
    target[led] = [entering[key] for key in keys[led].tolist()]
    return source[legal], target[legal]
