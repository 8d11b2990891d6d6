"""The part of the street graph that a job's trucks can use."""

from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.planning.formulation.graph import StreetGraph, junction_graph, turn_graph
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.permits import permitted, restrictions_in_force


@dataclass(frozen=True, eq=False)
class Reach:
    """Lists have an item per type of truck."""

    graph: StreetGraph
    origins: list[int]
    destinations: list[int]
    usable: list[Flags]  # per arc: on some way from the truck's origin to its destination or through a site
    circuit: list[Flags]  # per arc: within the part round the depot where any arc leads to any other
    has_site: list[bool]

    def links(self, count: int) -> Flags:
        """Per link: some truck can come round to it."""
        link = self.graph.arcs.link[np.logical_or.reduce(self.circuit)]
        return np.bincount(link[link >= 0], minlength=count) > 0


def reach_of(layout: Layout) -> Reach:
    network, job, open_links = layout.network, layout.job, layout.open_links
    histories = [layout.history(truck.position) if truck.position else () for truck in job.fleet]
    starts = [
        layout.node_of(truck.position) if truck.position and not history else depot.node
        for truck, history, depot in zip(job.fleet, histories, layout.depots, strict=True)
    ]
    terminals = {*starts, *(found.node for found in (*layout.depots, *layout.sites))}
    if job.turns.ignore:
        graph = junction_graph(network, open_links, terminals, filter(None, histories))
    else:
        graph = turn_graph(network, open_links, restrictions_in_force(network, job), terminals, filter(None, histories))
    reach = Reach(graph, [], [], [], [], [])
    known: dict[tuple[bytes, int], tuple[Flags, Flags, Flags, bool]] = {}
    for truck, history, start, depot in zip(job.fleet, histories, starts, layout.depots, strict=True):
        streets, destination = permitted(network, truck), graph.terminals[depot.node][1]
        key = (streets.tobytes(), destination)
        if key not in known:
            known[key] = _round_depot(graph, graph.usable(streets), depot.node, [site.node for site in layout.sites])
        homeward, usable, circuit, has_site = known[key]
        origin = graph.standing[history] if history else graph.terminals[start][0]
        if truck.position:
            usable = usable | (homeward & graph.reached(homeward, origin)[graph.arcs.tail])
            if origin != destination and origin not in graph.arcs.tail[usable]:
                raise InputError(f"{truck.name} has no legal way home from where it stands. Reopen a street beside it.")
        reach.origins.append(origin)
        reach.destinations.append(destination)
        reach.usable.append(usable)
        reach.circuit.append(circuit)
        reach.has_site.append(has_site)
    return reach


def _round_depot(graph: StreetGraph, usable: Flags, depot: int, sites: list[int]) -> tuple[Flags, Flags, Flags, bool]:
    """The arcs that lead home, those of them that are of use, the depot's circuit, and whether a site is on it."""
    arcs, labels = graph.arcs, graph.components(usable)
    beside = np.unique(labels[(graph.junction[arcs.tail] == depot) & (labels >= 0)])
    circuit = labels == max(beside.tolist(), key=lambda label: np.count_nonzero(labels == label), default=-2)
    inside = np.zeros(len(graph.junction), bool)
    inside[arcs.tail[circuit]] = True
    served = [node for node in sites if inside[graph.junction == node].any()]
    inside[[vertex for node in (depot, *served) for vertex in graph.terminals[node]]] = True
    homeward = usable & graph.reached(usable, graph.terminals[depot][1], backwards=True)[arcs.head]
    return homeward, usable & inside[arcs.tail] & inside[arcs.head], circuit, bool(served)
