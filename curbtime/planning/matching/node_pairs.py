"""The streets between two OSM nodes, as traffic data names them."""

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.network import Network

Stretch = list[tuple[int, float]]  # links, and the metres of each
_MOST_STREETS = 60


class NodePairs:
    def __init__(self, network: Network) -> None:
        geometry = network.geometry
        ids = geometry.node_id[geometry.points]
        self._points, self._known = geometry.points, np.unique(ids)
        self._ids: list[int] = ids.tolist()
        self._places: dict[int, list[int]] = {}
        for place, node in enumerate(self._ids):
            self._places.setdefault(node, []).append(place)
        self._street: list[int] = geometry.street_of_point.tolist()
        self._first: list[int] = geometry.first_point.tolist()
        self._run_m: list[float] = np.cumsum(geometry.segment_m).tolist()
        self._way: list[int] = network.osm_way_id.tolist()
        self._allowed: list[bool] = network.allowed.ravel().tolist()

    def has(self, nodes: Ints) -> Flags:
        return np.asarray(self._known[np.searchsorted(self._known, nodes) % len(self._known)] == nodes)

    def node(self, node_id: int) -> int | None:
        return int(self._points[self._places[node_id][0]]) if node_id in self._places else None

    def between(self, start: int, end: int, way: int = 0) -> Stretch:
        """The shortest legal drive from one node to the other along a single OSM way, and that one if it is given."""
        ways = {self._way[self._street[place]] for place in self._places.get(end, ())}
        places = [place for place in self._places.get(start, ()) if self._way[self._street[place]] in ways]
        walks = [self._walk(place, step, end) for place in places for step in (1, -1)]
        walks = [walk for walk in walks if walk]
        walks = [walk for walk in walks if self._way[walk[0][0] // 2] == way] or walks
        return min(walks, key=lambda walk: sum(metres for _, metres in walk), default=[])

    def _walk(self, place: int, step: int, end: int) -> Stretch:
        stretch: Stretch = []
        while len(stretch) < _MOST_STREETS:
            street = self._street[place]
            last = self._first[street + 1] - 1 if step > 0 else self._first[street]
            link = 2 * street + (step < 0)
            if place == last or not self._allowed[link]:
                break
            stop = next((at for at in range(place + step, last, step) if self._ids[at] == end), last)
            stretch.append((link, abs(self._run_m[stop] - self._run_m[place])))
            if self._ids[stop] == end:
                return stretch
            onward = [at for at in self._places[self._ids[last]] if self._continues(street, at)]
            if not onward:
                break
            place = onward[0]
            step = 1 if place == self._first[self._street[place]] else -1
        return []

    def _continues(self, street: int, place: int) -> bool:
        other = self._street[place]
        return other != street and self._way[other] == self._way[street] != 0
