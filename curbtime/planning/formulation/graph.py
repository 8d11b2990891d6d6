"""The street network as the directed graph that the engine drives on.

With turn rules each link has an entry and an exit vertex, joined to the next links by its legal turns. A link in the
middle of a restriction has a further copy for each way of coming to it that matters. Without, vertices are junctions.
Where types of truck meet different hours on a link, each has its own copy, which the others cannot reach.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from curbtime.arrays import Flags, Ints
from curbtime.model.columns import Table, Texts, column, offsets, ranges
from curbtime.model.network import Network, Restriction
from curbtime.model.turns import Bans, Exits, History
from curbtime.planning.formulation.permits import Permit


@dataclass(frozen=True, eq=False)
class Arcs(Table):
    """An arc drives along a link, or turns from one link to another, or else joins a depot or a site."""

    tail: Ints = column(np.int64, 0)
    head: Ints = column(np.int64, 0)
    link: Ints = column(np.int64, -1)
    from_link: Ints = column(np.int64, -1)
    to_link: Ints = column(np.int64, -1)
    gate: Ints = column(np.int64, -1)  # the node of the gate that it passes
    hours: Texts = column(object, "")  # when it is closed, as daily windows on the job's clock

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

    def open_to(self, links: Flags, shut_gates: Flags) -> Flags:
        """The arcs of a truck that may use these links, and not pass these nodes."""
        arcs = self.arcs
        return np.asarray(((arcs.link < 0) | links[arcs.link]) & ((arcs.gate < 0) | ~shut_gates[arcs.gate]))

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
    """The graph with no turn rules. Each street that ends at a barrier or a gate ends at a vertex of its own."""
    starts, nodes = network.tails.copy(), len(network.geometry.node_id)
    blocked = network.obstructed[starts]
    junction = np.concatenate([np.arange(nodes), starts[blocked]])
    starts[blocked] = nodes + np.arange(blocked.sum())
    links = np.flatnonzero(open_links)
    sides = defaultdict(list)
    for vertex, node in enumerate(junction[nodes:].tolist(), nodes):
        sides[node].append(vertex)
    through = [(*pair, node) for node, _ in network.gates for pair in permutations(sides[node], 2)]
    tail, head, gate = np.array(through, np.int64).reshape(-1, 3).T
    drives = Arcs.filled(len(links), tail=starts[links], head=starts[links ^ 1], link=links)
    arcs = Arcs.joined([drives, Arcs.filled(len(gate), tail=tail, head=head, gate=gate)])
    standing = {history: int(starts[history[-1] ^ 1]) for history in histories}
    return StreetGraph(arcs, junction, {node: (node, node) for node in terminals}, standing, {}, None)


def turn_graph(
    network: Network,
    open_links: Flags,
    restrictions: Iterable[Restriction],
    terminals: Iterable[int] = (),
    histories: Iterable[History] = (),
) -> StreetGraph:
    """The graph in which turns are arcs.

    State k has the vertices 2k and 2k + 1. The first states are the links themselves.
    """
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
    from_link, to_link = last_link[source], last_link[target]
    passed = network.heads[from_link]
    gate = np.where(network.obstructed[passed] & (to_link != from_link ^ 1), passed, -1)
    turns = Arcs.filled(
        len(source), tail=2 * source + 1, head=2 * target, from_link=from_link, to_link=to_link, gate=gate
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


def for_fleet(graph: StreetGraph, permits: Sequence[Permit]) -> tuple[StreetGraph, list[Flags]]:
    """The graph with each link's hours, and per type of truck the arcs that it may use. The given arcs come first.

    A service may be made in any of its modes that a truck can reach, so a type is also kept from the vertices of the
    links and copies that are not for it.
    """
    distinct = list({id(permit): permit for permit in permits}.values())
    version = np.zeros((len(distinct), len(permits[0].links)), np.int64)  # [permit, link]; -1 where it may not drive
    hours = np.full(version.shape, "", object)  # [version, link]
    for timed in np.flatnonzero(np.any([permit.hours != "" for permit in distinct], axis=0)).tolist():
        texts = list(dict.fromkeys(permit.hours[timed] for permit in distinct if permit.links[timed]))
        hours[: len(texts), timed] = texts
        version[:, timed] = [texts.index(permit.hours[timed]) if permit.links[timed] else -1 for permit in distinct]
    version[~np.array([permit.links for permit in distinct])] = -1
    varied = np.flatnonzero((graph.arcs.link >= 0) & (np.ptp(version, axis=0) > 0)[graph.arcs.link])
    if graph.bans is None:
        graph = _with_own_vertices(graph, varied)

    arcs, size = graph.arcs, len(graph.junction)
    own = np.zeros((len(distinct), size), np.int64)  # [permit, vertex]: the copy that it uses
    own[:, arcs.tail[varied]] = own[:, arcs.head[varied]] = version[:, arcs.link[varied]]
    copies = own.max(axis=0) + 1
    second = size + offsets(copies - 1)[:-1]
    # A link's copies run side by side, and every other arc joins each copy of its tail to each of its head.
    more = np.where(arcs.link >= 0, copies[arcs.tail], copies[arcs.tail] * copies[arcs.head]) - 1
    rows = np.append(np.arange(len(arcs)), np.repeat(np.arange(len(arcs)), more))
    number = np.append(np.zeros(len(arcs), np.int64), ranges(np.ones(len(arcs), np.int64), more))
    tail, head, link = arcs.tail[rows], arcs.head[rows], arcs.link[rows]
    of_tail, of_head = np.where(link >= 0, number, np.divmod(number, copies[head]))
    arcs = arcs.taken(
        rows,
        tail=np.where(of_tail, second[tail] + of_tail - 1, tail),
        head=np.where(of_head, second[head] + of_head - 1, head),
        hours=np.where(link >= 0, hours[of_tail, link], ""),
    )
    graph = replace(graph, arcs=arcs, junction=np.append(graph.junction, np.repeat(graph.junction, copies - 1)))
    usable = {
        id(permit): graph.open_to(permit.links, permit.shut_gates) & (mine[tail] == of_tail) & (mine[head] == of_head)
        for permit, mine in zip(distinct, own, strict=True)
    }
    return graph, [usable[id(permit)] for permit in permits]


def _with_own_vertices(graph: StreetGraph, chosen: Ints) -> StreetGraph:
    """Give some arcs of a junction graph an entry and an exit, as all links have in a turn graph."""
    arcs, entries = graph.arcs, len(graph.junction) + 2 * np.arange(len(chosen))
    tail, head = arcs.tail[chosen], arcs.head[chosen]
    joins = Arcs.filled(2 * len(chosen), tail=np.append(tail, entries + 1), head=np.append(entries, head))
    return replace(
        graph,
        arcs=Arcs.joined([arcs.updated(chosen, tail=entries, head=entries + 1), joins]),
        junction=np.append(graph.junction, graph.junction[np.column_stack([tail, head])]),
    )
