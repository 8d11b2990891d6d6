"""A job's working copy of the network, in which every yard, site, stop and truck stands at a junction."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.errors import InputError
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.rest_of_shift import Position
from curbtime.model.speeds import Speeds
from curbtime.model.splitting import split_at_nodes
from curbtime.model.turns import History
from curbtime.planning.formulation.loads import LoadVector
from curbtime.planning.formulation.passes import may_serve, passes_of
from curbtime.planning.formulation.shifts import too_short
from curbtime.planning.formulation.snapping import Snap, Snapper
from curbtime.planning.formulation.stands import Stands, stands_of

MOST_LOAD_CUTS = 100  # more means that demand and capacity are in different units


@dataclass(frozen=True, eq=False)
class Layout:
    """The network that a job is planned on.

    Its streets are the project's, but for those cut at such a place or into loads. Further parts come last.
    """

    original: Network
    network: Network
    speeds: Speeds
    job: Job
    parent: Ints  # per street: the project's street that it is, or is part of
    drive_kmh: Floats  # [link, hour]
    open_links: Flags
    depots: tuple[Snap, ...]  # per type of truck
    ends: tuple[Snap, ...]  # likewise: the yards where routes end
    sites: tuple[Snap, ...]
    stands: Stands

    @cached_property
    def worked(self) -> Flags:
        """Per street: it is served, or a point on it is."""
        return self.job.services.required | np.isin(np.arange(len(self.network)), self.stands.street)

    @cached_property
    def parts(self) -> dict[int, list[tuple[int, int, int]]]:
        """For each street that was cut: its parts in order, each with its first and last place on the whole."""
        found = defaultdict(list)
        ids = self.network.geometry.node_id[self.network.geometry.ends]
        for street in np.flatnonzero(np.isin(self.parent, self.parent[len(self.original) :])).tolist():
            whole = int(self.parent[street])
            first, last = self.original.geometry.place_in(whole, ids[street, 0], ids[street, 1], 0) or (0, 0)
            found[whole].append((street, first, last))
        return {whole: sorted(parts, key=lambda part: part[1]) for whole, parts in found.items()}

    def links_between(self, link: int, from_id: int, to_id: int) -> list[int]:
        """The working links that a move along one of the project's links covers, at least half, in order."""
        street, direction = divmod(link, 2)
        if street not in self.parts:
            return [link]
        span = self.original.geometry.place_in(street, from_id, to_id, direction) or (0, np.inf)
        links = [2 * part + direction for part, a, b in self.parts[street] if span[0] <= (a + b) / 2 < span[1]]
        return links[::-1] if direction else links

    def node_of(self, position: Position) -> int:
        return _node_index(self.network, position.node_id)

    def history(self, position: Position) -> History:
        """A truck's last links, as working links."""
        ids, links = self.original.geometry.node_id, []
        for place, link in enumerate(position.links, 1):
            to_id = position.node_id if place == len(position.links) else ids[self.original.heads[link]]
            links += self.links_between(link, ids[self.original.tails[link]], to_id)
        return tuple(links)


def lay_out(project: Project, job: Job) -> Layout:
    """Snap the yards, sites and points, and cut the streets that they stand on.

    Raises InputError if a yard or a site is out of reach.
    """
    original, speeds = project.network, project.speeds_of(job)
    drive_kmh = speeds.drive_kmh(original).reshape(-1, 24)
    shut = too_short(job, np.repeat(original.closed_hours, 2), np.repeat(original.length_m, 2), drive_kmh)
    open_links = original.drivable.ravel() & ~shut
    snapper = Snapper(original, job, open_links)
    depots, districts = zip(*(snapper.depot(truck.depot or job.depot, truck) for truck in job.fleet), strict=True)
    ends = tuple(
        snapper.end(truck.end, district) if truck.end else depot
        for truck, depot, district in zip(job.fleet, depots, districts, strict=True)
    )
    sites = tuple(snapper.site(site.place, districts) for site in job.sites)
    stands = stands_of(original, job.points, np.logical_or.reduce(districts))

    nodes = {found.node for found in (*depots, *ends, *sites)} | set(stands.node.tolist())
    nodes |= {_node_index(original, truck.position.node_id) for truck in job.fleet if truck.position}
    nodes |= _load_cuts(original, job) | _ends_of_work_done(original, job)
    network, speeds, services, parent = split_at_nodes(original, speeds, job.services, nodes)
    links = (2 * parent[:, None] + np.arange(2)).ravel()
    return Layout(
        original,
        network,
        speeds,
        replace(job, services=services, plans=()),  # its `rest` and its trucks' positions speak of the uncut streets
        parent,
        drive_kmh[links],
        open_links[links],
        depots,
        ends,
        sites,
        stands.on_parts(network, parent),
    )


def _load_cuts(network: Network, job: Job) -> set[int]:
    """Nodes that divide each street of more than a truckload into loads, where its nodes are close enough for that."""
    passes, geometry = passes_of(network, job), network.geometry
    loads, carried = np.zeros(len(network)), LoadVector.of(job, passes)
    np.maximum.at(loads, passes.street, carried.truckloads(carried.carriers & may_serve(job, passes)))
    heavy = np.flatnonzero(loads > 1 + 1e-9)
    if np.floor(loads[heavy]).sum() > MOST_LOAD_CUTS:
        return set()
    cuts = set()
    for street in heavy.tolist():
        along_m = np.cumsum(geometry.segment_m[geometry.first_point[street] : geometry.first_point[street + 1]])
        load_m, places = along_m[-1] / loads[street], [0]
        if 0 < np.diff(along_m).max() <= load_m:
            while along_m[-1] - along_m[places[-1]] > load_m:
                reached = int(np.searchsorted(along_m, along_m[places[-1]] + load_m, side="right")) - 1
                places.append(max(reached, places[-1] + 1))
            cuts.update(geometry.nodes_of(street)[places[1:]].tolist())
    return cuts


def _ends_of_work_done(network: Network, job: Job) -> set[int]:
    """A street may have been served up to a tip or a depot that has since moved."""
    points, done = network.geometry.points, job.done
    return set(points[np.isin(network.geometry.node_id[points], [done.from_node, done.to_node])].tolist())


def _node_index(network: Network, node_id: int) -> int:
    found = np.flatnonzero(network.geometry.node_id[network.geometry.points] == node_id)
    if not len(found):
        raise InputError(f"A truck stands at node {node_id}, which the network no longer has. Solve the job again.")
    return int(network.geometry.points[found[0]])
