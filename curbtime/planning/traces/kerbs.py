"""A block's kerbs: which links make one, the drives along one, and what a planner calls it."""

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.blocks import onward_links
from curbtime.model.network import Network
from curbtime.model.traces import Passages
from curbtime.planning.formulation.passes import BOTH_KERBS

_LANDMARK_M = 250.0
_COMPASS = ("east", "north", "west", "south")


def kerb_lines(network: Network) -> Ints:
    """Per link, a number that it shares with those that follow it to the next corner."""
    onward = onward_links(network)
    links = np.flatnonzero(onward >= 0)
    joins = csr_array((np.ones(len(links)), (links, onward[links])), shape=(len(onward), len(onward)))
    return np.asarray(connected_components(joins, directed=False)[1], np.int64)


def block_visits(network: Network, passages: Passages) -> Ints:
    """Per passage, a number that it shares with the others of one drive from corner to corner."""
    changes = (np.diff(kerb_lines(network)[passages.link], prepend=-1) != 0) | (np.diff(passages.path, prepend=-1) != 0)
    return np.asarray(np.cumsum(changes) - 1)


def is_whole(network: Network, passages: Passages) -> Flags:
    return np.asarray(passages.length_m > network.length_m[passages.link // 2] / 2)


class KerbNames:
    """Kerb k of a street is beside a truck on link `2 * street + k`, so a kerb is a line of links, of one name."""

    def __init__(self, network: Network) -> None:
        names = np.repeat(np.unique(network.name.astype(str), return_inverse=True)[1], 2)
        self._network = network
        self.lines = np.unique(kerb_lines(network) * len(names) + names, return_inverse=True)[1]
        self._by_line, self._by_node = np.argsort(self.lines, kind="stable"), np.argsort(network.tails, kind="stable")
        self._sorted_lines, self._sorted_nodes = self.lines[self._by_line], network.tails[self._by_node]
        self._known: dict[int, tuple[str, str, str, str]] = {}

    def line_of(self, street: Ints, kerb: Ints) -> Ints:
        either = len(self.lines) + self.lines.reshape(-1, 2)[street].min(axis=1)
        return np.asarray(np.where(kerb == BOTH_KERBS, either, self.lines[2 * street + kerb % 2]))

    def links_of(self, link: int) -> Ints:
        return self._by_line[slice(*np.searchsorted(self._sorted_lines, self.lines[link] + np.arange(2)))]

    def of(self, link: int) -> tuple[str, str, str, str]:
        """The name of its street, the corners that its block runs from and to, and the side of its kerb."""
        if (line := int(self.lines[link])) not in self._known:
            network, links = self._network, self.links_of(link)
            tails, heads = network.tails[links], network.heads[links]
            start, end = (int([*np.setdiff1d(*pair), tails[0]][0]) for pair in ((tails, heads), (heads, tails)))
            xy: Floats = network.geometry.xy[end] - network.geometry.xy[start]
            quarter = round(np.arctan2(xy[1], xy[0]) / (np.pi / 2)) + (1 if network.left_hand else -1)
            street = link // 2
            corners = (self._corner(node, network.name[street]) for node in (start, end))
            self._known[line] = network.label(street), next(corners), next(corners), _COMPASS[quarter % 4]
        return self._known[line]

    def _corner(self, node: int, name: str) -> str:
        streets = self._by_node[slice(*np.searchsorted(self._sorted_nodes, [node, node + 1]))] // 2
        names = self._network.name[streets[np.argsort(self._network.class_rank[streets], kind="stable")]]
        if crossing := next((own for own in names.tolist() if own not in ("", name)), ""):
            return str(crossing)
        geometry = self._network.geometry
        corner = shapely.Point(geometry.xy[node])
        near = geometry.index.query(corner, "dwithin", _LANDMARK_M)
        near = near[(self._network.name[near] != "") & (self._network.name[near] != name)]
        if len(streets) == 1 or not len(near):
            return "the dead end" if len(streets) == 1 else "a junction"
        return f"near {self._network.name[near[shapely.distance(geometry.lines[near], corner).argmin()]]}"
