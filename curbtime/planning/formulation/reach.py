"""The part of the street graph that a job's trucks can use."""

from dataclasses import dataclass, replace

import numpy as np

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.planning.formulation.graph import StreetGraph, for_fleet, junction_graph, turn_graph
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.permits import Permit, permits, restrictions_in_force
from curbtime.planning.formulation.shifts import too_short


@dataclass(frozen=True, eq=False)
class Reach:
    """Where a job's trucks can go. Lists have an item per type of truck."""

    graph: StreetGraph
    permitted: list[Flags]  # per arc: no rule keeps the truck off it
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
    terminals = {*starts, *(found.node for found in (*layout.depots, *layout.ends, *layout.sites))}
    if job.turns.ignore:
        graph = junction_graph(network, open_links, terminals, filter(None, histories))
    else:
        graph = turn_graph(network, open_links, restrictions_in_force(network, job), terminals, filter(None, histories))
    graph, permitted = for_fleet(graph, _with_time_to_pass(layout))
    reach = Reach(graph, permitted, [], [], [], [], [])
    known: dict[tuple[bytes, int, int], tuple[Flags, Flags, Flags, bool]] = {}
    for place, (truck, history, start, arcs) in enumerate(zip(job.fleet, histories, starts, permitted, strict=True)):
        depot, end = layout.depots[place].node, layout.ends[place].node
        destination, key = graph.terminals[end][1], (arcs.tobytes(), depot, end)
        if key not in known:
            known[key] = _round_depot(graph, arcs, depot, end, [site.node for site in layout.sites])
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


def _with_time_to_pass(layout: Layout) -> list[Permit]:
    """Each type's permit, without the links whose hours leave too short a gap at the job's speeds."""
    of_types, length_m = permits(layout.network, layout.job), np.repeat(layout.network.length_m, 2)
    narrowed = {
        permit: replace(permit, links=permit.links & ~too_short(layout.job, permit.hours, length_m, layout.drive_kmh))
        for permit in set(of_types)
    }
    return [narrowed[permit] for permit in of_types]


def _round_depot(
    graph: StreetGraph, usable: Flags, depot: int, end: int, sites: list[int]
) -> tuple[Flags, Flags, Flags, bool]:
    """The arcs that lead home, those of them that are of use, the depot's circuit, and whether a site is on it."""
    arcs, labels = graph.arcs, graph.components(usable)
    beside = np.unique(labels[(graph.junction[arcs.tail] == depot) & (labels >= 0)])
    circuit = labels == max(beside.tolist(), key=lambda label: np.count_nonzero(labels == label), default=-2)
    inside = np.zeros(len(graph.junction), bool)
    inside[arcs.tail[circuit]] = True
    served = [node for node in sites if inside[graph.junction == node].any()]
    inside[[vertex for node in (depot, end, *served) for vertex in graph.terminals[node]]] = True
    homeward = usable & graph.reached(usable, graph.terminals[end][1], backwards=True)[arcs.head]
    return homeward, usable & inside[arcs.tail] & inside[arcs.head], circuit, bool(served)
