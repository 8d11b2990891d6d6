"""Put depots and sites on nodes that trucks can reach and leave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.model.fleet import Place, Vehicle
from curbtime.model.job import Job
from curbtime.model.network import Access, Network
from curbtime.model.services import Services
from curbtime.planning.formulation.graph import junction_graph, turn_graph
from curbtime.planning.formulation.permits import permits, restrictions_in_force

SNAP_LIMIT_M = 250.0
SEPARATE_TOWN_SHARE = 0.25  # of the work: with less, a part that is cut off from the main network is a stray island
POINT_AS_M = 50.0  # of served street, in judging where the work is
_NO_CIRCUIT = "Check the one-way streets, the closures and the truck's size, or load a wider area."


@dataclass(frozen=True)
class Snap:
    place: Place  # of the node
    node: int
    street: int
    distance_m: float


def snap(network: Network, place: Place, job: Job | None = None) -> Snap:
    """Where a click would put a depot for the job's first type of truck. Raises InputError beyond 250 m."""
    job = job or Job("", Services.filled(len(network)))
    return Snapper(network, job, network.drivable.ravel()).depot(place, job.fleet[0])[0]


class Snapper:
    """Moves yards and sites onto streets that trucks can use.

    A district is a set of streets within which a truck can drive from any one to any other.
    """

    def __init__(self, network: Network, job: Job, open_links: Flags) -> None:
        self._network, self._work_m = network, network.length_m * job.services.required
        if len(job.points):
            xy = network.geometry.to_metres(np.column_stack([job.points.lon, job.points.lat]))
            places = shapely.points(xy[np.isfinite(xy).all(axis=1)])
            _, streets = network.geometry.index.query_nearest(places, SNAP_LIMIT_M, all_matches=False)
            np.add.at(self._work_m, streets, POINT_AS_M)
        self._permits = dict(zip(job.fleet, permits(network, job), strict=True))
        if job.turns.ignore:
            self._graph = junction_graph(network, open_links)
        else:
            self._graph = turn_graph(network, open_links, restrictions_in_force(network, job))
        self._districts: dict[bytes, list[Flags]] = {}
        geometry = network.geometry
        self._may_stop = np.ones(len(geometry.node_id), bool)
        self._may_stop[geometry.points[(network.highway == "motorway")[geometry.street_of_point]]] = False
        self._may_stop &= ~network.obstructed

    def depot(self, place: Place | None, vehicle: Vehicle) -> tuple[Snap, Flags]:
        """The depot's node, and its district. With no place given, a junction in the middle of the work."""
        districts = self._districts_of(vehicle)
        if place is not None:
            return self._within_reach(place, "The depot", districts)
        network, district = self._network, max(districts, key=lambda streets: self._work_m[streets].sum())
        weights = np.where(district, self._work_m + 1e-9, 0.0)
        lon, lat = network.geometry.to_lonlat(np.average(network.geometry.middles, axis=0, weights=weights))
        ordinary = district & (network.access == Access.PUBLIC) & (network.road_class != "trunk")
        for streets, junctions_only in ((ordinary, True), (district, False)):
            if found := self._nearest(Place(lat, lon), streets, junctions_only=junctions_only):
                return found, district
        raise InputError("The network has only motorways, and a depot cannot be on one. Load a wider area.")

    def end(self, place: Place, district: Flags) -> Snap:
        """The yard where routes end, which must be in their depot's district."""
        return self._within_reach(place, "The yard where routes end", [district])[0]

    def site(self, place: Place, districts: Sequence[Flags]) -> Snap:
        """On streets that every type of truck can use if possible, and otherwise on those of any."""
        shared = [np.logical_and.reduce(districts), np.logical_or.reduce(districts)]
        return self._within_reach(place, f"The site {place.name}".strip(), shared)[0]

    def _districts_of(self, vehicle: Vehicle) -> list[Flags]:
        """Those that could hold a depot, likeliest first."""
        permit = self._permits[vehicle]
        key = permit.links.tobytes() + permit.shut_gates.tobytes()
        if key not in self._districts:
            arcs, count = self._graph.arcs, len(self._network)
            labels = self._graph.components(self._graph.open_to(permit.links, permit.shut_gates))
            inside = (labels >= 0) & (arcs.link >= 0)
            if not inside.any():
                raise InputError(f"{vehicle.name!r} cannot drive out and back on any street. " + _NO_CIRCUIT)
            label, street = np.divmod(np.unique(labels[inside] * count + arcs.link[inside] // 2), count)
            size_m, work_m = (
                np.bincount(label, self._network.length_m[street]),
                np.bincount(label, self._work_m[street]),
            )
            main = int(size_m.argmax())
            towns = np.flatnonzero((work_m > 0) & (work_m >= SEPARATE_TOWN_SHARE * work_m.sum())).tolist()
            order = [main] * bool(work_m[main]) + sorted(towns, key=lambda town: -size_m[town]) + [main]
            members = [np.isin(np.arange(count), street[label == chosen]) for chosen in dict.fromkeys(order)]
            self._districts[key] = members
        return self._districts[key]

    def _within_reach(self, place: Place, what: str, districts: Sequence[Flags]) -> tuple[Snap, Flags]:
        nearest_m = np.inf
        for district in districts:
            if found := self._nearest(place, district):
                if found.distance_m <= SNAP_LIMIT_M:
                    return found, district
                nearest_m = min(nearest_m, found.distance_m)
        west, south, east, north = self._network.geometry.bounds
        swapped = south <= place.lon <= north and west <= place.lat <= east and nearest_m > 10_000
        distance = f"{nearest_m:.0f} m" if nearest_m < 10_000 else f"{nearest_m / 1000:,.0f} km"
        raise InputError(
            f"{what} at {place.lat:.5f},{place.lon:.5f} is {distance if np.isfinite(nearest_m) else 'far'} from the "
            f"nearest point of a street that trucks can reach and leave; the limit is {SNAP_LIMIT_M:.0f} m. "
            + (
                "Give the latitude first."
                if swapped
                else "Move it closer, or turn on or draw the road that leads to it."
            )
        )

    def _nearest(self, place: Place, streets: Flags, *, junctions_only: bool = False) -> Snap | None:
        geometry = self._network.geometry
        usable = (streets & (self._network.road_class != "motorway"))[geometry.street_of_point]
        usable &= self._may_stop[geometry.points]
        if junctions_only:
            usable &= np.isin(geometry.points, geometry.ends)
        points = np.flatnonzero(usable)
        if not len(points):
            return None
        distance_m = np.hypot(*(geometry.xy[geometry.points[points]] - geometry.to_metres([place.lon, place.lat])).T)
        point = points[distance_m.argmin()]
        lon, lat = geometry.lonlat[geometry.points[point]].tolist()
        node, street = int(geometry.points[point]), int(geometry.street_of_point[point])
        return Snap(Place(lat, lon, place.name), node, street, float(distance_m.min()))
