"""The part of a named street that lies between two cross streets."""

import re
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from curbtime.errors import InputError
from curbtime.model.network import Network
from curbtime.planning.matching.names import NameIndex, name_key

_AN_END = re.compile(r"|(the )?(dead ?)?end( of .*)?|de|cul de sac|cds|terminus|start|ende|fin|.*\b(line|limits?)")
_MEETING_M = 30.0  # a cross street that stops this near still marks the place
_JOG_M = 80.0  # a street goes on across a square or a staggered junction


class Stretches:
    def __init__(self, network: Network, names: NameIndex) -> None:
        self._network, self._names = network, names
        self._graphs: dict[tuple[int, ...], nx.MultiGraph[int]] = {}
        self._at_node: dict[int, list[int]] = {}
        for street, ends in enumerate(network.geometry.ends.tolist()):
            for node in ends:
                self._at_node.setdefault(node, []).append(street)

    def between(self, streets: list[int], start: str, end: str) -> list[int]:
        """The links of some streets that lead from one cross street to another. Raises InputError with the reason.

        A blank or a word such as "dead end" stands for the street's own end. Both halves of a divided road are taken.
        """
        graph = self._graph(streets)
        starts, ends = (self._corners(graph, streets, name) for name in (start, end))
        if not starts and not ends:
            return [2 * street for street in streets]
        if starts == ends:  # a crescent
            starts, ends = {min(starts)}, starts - {min(starts)}
        elif not starts or not ends:
            tips = self._tips(graph, starts | ends, start if starts else end)
            starts, ends = starts or tips, ends or tips
        links: dict[int, int] = {}
        ends -= starts
        for sources, targets, backward in ((starts, ends, 0), (ends, starts, 1)) if ends else ():
            distances, paths = nx.multi_source_dijkstra(graph, sources)
            reached = [target for target in targets if target in distances]
            nearest_m = min((distances[target] for target in reached), default=0)
            # A cross street that meets it again much further on does not mean that junction too.
            for path in (paths[target] for target in reached if distances[target] <= 1.1 * nearest_m + _JOG_M):
                links |= {link // 2: link ^ backward for link in self._links(graph, path)}
        if not links:
            raise InputError(f"it does not run from {start or 'its end'} to {end or 'its end'} on the map")
        return list(links.values())

    def _links(self, graph: "nx.MultiGraph[int]", path: list[int]) -> list[int]:
        ends = self._network.geometry.ends
        steps = ((tail, street) for tail, head in pairwise(path) for street in graph[tail][head])
        return [2 * street + int(ends[street, 0] != tail) for tail, street in steps if street >= 0]

    def _graph(self, streets: list[int]) -> "nx.MultiGraph[int]":
        """Its edges' keys are streets, or -1 across a gap."""
        if (key := tuple(streets)) not in self._graphs:
            graph = self._graphs[key] = nx.MultiGraph()
            geometry = self._network.geometry
            for street in streets:
                graph.add_edge(*geometry.ends[street].tolist(), key=street, weight=geometry.length_m[street])
            part = {node: number for number, nodes in enumerate(nx.connected_components(graph)) for node in nodes}
            loose = [node for node in graph if graph.degree[node] == 1]
            for first, second in KDTree(geometry.xy[loose]).query_pairs(_JOG_M) if loose else ():
                if part[loose[first]] != part[loose[second]]:
                    graph.add_edge(loose[first], loose[second], key=-1, weight=_JOG_M)
        return self._graphs[key]

    def _corners(self, graph: "nx.MultiGraph[int]", own: list[int], name: str) -> set[int]:
        """The nodes at which a cross street meets; none for the street's own end."""
        network, key = self._network, name_key(name)
        crossing = set(self._names.streets(name)) - set(own)
        if not crossing and _AN_END.fullmatch(key):
            return set()
        if corners := {node for node in graph if crossing.intersection(self._at_node[node])}:
            return corners
        # Lists shorten cross streets to "Beacon". Among the few that meet this street, that is enough.
        meeting: dict[str, set[int]] = {}
        for node in graph:
            for other in (name_key(network.name[street]) for street in self._at_node[node] if street not in own):
                if set(key.split()) <= set(other.split()):
                    meeting.setdefault(other, set()).add(node)
        if len(meeting) == 1:
            return meeting.popitem()[1]
        if not crossing:
            raise InputError(f"of its cross street {name}, {self._names.why_not(name)}")
        nodes, xy = np.array(list(graph)), network.geometry.xy
        distances_m = KDTree(xy[network.geometry.ends[list(crossing)].ravel()]).query(xy[nodes])[0]
        if distances_m.min() > _MEETING_M:
            raise InputError(f"{name} does not meet it")
        return {int(nodes[distances_m.argmin()])}

    def _tips(self, graph: "nx.MultiGraph[int]", corners: set[int], cross_street: str) -> set[int]:
        """The end of the street that a row means, seen from a corner: its only other end, or its only dead end."""
        joined = set().union(*(nx.node_connected_component(graph, corner) for corner in corners))
        tips = {node for node in joined - corners if graph.degree[node] == 1}
        dead = {node for node in tips if len(self._at_node[node]) == 1}
        if len(tips) > 1 and len(dead) != 1:
            raise InputError(f"it goes on both ways from {cross_street}, so name a cross street for each end")
        if not tips:
            raise InputError(f"it has no end beyond {cross_street}, so leave both cross streets blank for all of it")
        return dead if len(tips) > 1 else tips
