"""Cutting ways into streets that run from junction to junction."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby, pairwise

import numpy as np

from curbtime.errors import InputError
from curbtime.io.osm.backdrop import backdrop_areas
from curbtime.io.osm.driving_side import keeps_left
from curbtime.io.osm.extract import ATTRIBUTION, Extract, Way
from curbtime.io.osm.restrictions import link_restrictions
from curbtime.io.osm.tags import Road, is_barrier, unreadable
from curbtime.model.columns import offsets
from curbtime.model.geometry import Geometry
from curbtime.model.network import Network
from curbtime.model.wording import listed
from curbtime.planning.matching.sides import odd_sides


def build_network(extract: Extract, source: str) -> Network:
    clipped = [way for way in extract.ways if not all(map(extract.lonlat.__contains__, way.nodes))]
    pieces = [piece for way in extract.ways for piece in _present_parts(way, extract)]
    same = _coincident(pieces, extract)
    pieces = [way._replace(nodes=[node for node, _ in groupby(same.get(n, n) for n in way.nodes)]) for way in pieces]
    pieces = [part for way in pieces for part in _without_retracing(way)]
    stops = _stopping_nodes(extract, same)
    circles = {same.get(node, node) for node in extract.turning_circles}
    rules = [rule._replace(via_nodes=[same.get(node, node) for node in rule.via_nodes]) for rule in extract.turn_rules]
    streets = list(_split(pieces, circles.union(stops, *(rule.via_nodes for rule in rules))))
    if not streets:
        raise InputError(
            f"{source}: no streets that a truck could drive. "
            "Use an extract that holds ways with a highway tag, and the nodes of those ways."
        )
    geometry = _geometry(streets, extract)
    restrictions, skipped = link_restrictions(rules, streets, extract)
    columns = dict(zip(Road._fields, zip(*(street.road for street in streets), strict=True), strict=True))
    stopping = np.flatnonzero(np.isin(geometry.node_id, list(stops)))
    gates = dict(zip(stopping.tolist(), map(stops.__getitem__, geometry.node_id[stopping].tolist()), strict=True))
    misread = list(_unreadable(extract, geometry, gates))
    left_hand = keeps_left(extract, geometry)
    network = Network.build(
        geometry,
        name=[unicodedata.normalize("NFC", " ".join(street.name.split())) for street in streets],
        osm_way_id=[street.id for street in streets],
        restrictions=restrictions,
        barriers=tuple(node for node, tags in gates.items() if is_barrier(tags)),
        gates=tuple((node, tags) for node, tags in gates.items() if not is_barrier(tags)),
        turning_circles=tuple(np.flatnonzero(np.isin(geometry.node_id, list(circles))).tolist()),
        left_hand=left_hand,
        backdrop=backdrop_areas(extract, geometry),
        warnings=(*extract.caveats, *_warnings(clipped, skipped, misread, left_hand)),
        caveats=tuple(extract.caveats),
        attribution=ATTRIBUTION,
        **columns,
    )
    if houses := [house for house in extract.addresses if house[0] in extract.lonlat]:
        nodes, names, numbers = zip(*houses, strict=True)
        places = np.array([extract.lonlat[node] for node in nodes])
        return replace(network, odd_side=odd_sides(network, places, names, numbers))
    return network


def _present_parts(way: Way, extract: Extract) -> Iterator[Way]:
    for present, run in groupby(way.nodes, extract.lonlat.__contains__):
        if present:
            yield way._replace(nodes=list(run))


def _coincident(ways: list[Way], extract: Extract) -> dict[int, int]:
    """The node that stands for each of several on one spot.

    Neighbours on a way that lie on one spot become one node, so that every step has a length and a heading.
    """
    same: dict[int, int] = {}

    def kept(node: int) -> int:
        while node in same:
            node = same[node]
        return node

    for way in ways:
        for a, b in pairwise(way.nodes):
            if extract.lonlat[a] == extract.lonlat[b] and kept(a) != kept(b):
                same[kept(b)] = kept(a)
    return {node: kept(node) for node in same}


def _without_retracing(way: Way) -> Iterator[Way]:
    """The parts of a way that pass each stretch once. Mappers draw a spur out and back, but it is still one street."""
    if len(set(way.nodes)) == len(way.nodes):
        yield way
        return
    passed, part = set[tuple[int, int]](), way.nodes[:1]
    for step in pairwise(way.nodes):
        if step in passed or (step[::-1] in passed and all(way.road.allowed)):
            yield way._replace(nodes=part)
            part = []
        passed.add(step)
        part.append(step[1])
    yield way._replace(nodes=part)


def _split(ways: list[Way], also_at: set[int]) -> Iterator[Way]:
    ways = [way for way in ways if len(way.nodes) > 1]
    uses = Counter(chain.from_iterable(way.nodes for way in ways))
    cuts = also_at | {node for node, count in uses.items() if count > 1}
    for way in ways:
        inner = (place for place, node in enumerate(way.nodes[1:-1], 1) if node in cuts)
        for start, end in pairwise([0, *inner, len(way.nodes) - 1]):
            yield Way(way.id, way.nodes[start : end + 1], way.name, way.road)


def _geometry(streets: list[Way], extract: Extract) -> Geometry:
    passed = np.fromiter(chain.from_iterable(street.nodes for street in streets), np.int64)
    node_id, points = np.unique(passed, return_inverse=True)
    lonlat = np.array([extract.lonlat[node] for node in node_id.tolist()], np.float64)
    return Geometry(node_id, lonlat, offsets([len(street.nodes) for street in streets]), points.astype(np.int64))


def _stopping_nodes(extract: Extract, same: dict[int, int]) -> dict[int, str]:
    """The rules of the nodes that may stop a truck.

    Of two such nodes on one spot, a barrier's tags are kept, or else those of both.
    """
    stops: dict[int, str] = {}
    for node, tags in extract.node_rules.items():
        both = [*filter(None, [stops.get(same.get(node, node))]), tags]
        stops[same.get(node, node)] = next(filter(is_barrier, both), "\n".join(both))
    return stops


def _unreadable(extract: Extract, geometry: Geometry, gates: dict[int, str]) -> Iterator[str]:
    """Each tag that cannot be read, with where it stands."""
    places = defaultdict(list)
    for way in (way for way in extract.ways if way.road.tags):
        for tag in unreadable(way.road.tags):
            places[tag].append(_named(way))
    for node, tags in gates.items():
        for tag in unreadable(tags):
            places[tag].append(f"node {geometry.node_id[node]}")
    for tag, found in places.items():
        yield f"{tag} on {listed(found)}"


def _warnings(clipped: list[Way], skipped: list[int], misread: list[str], left_hand: bool) -> Iterator[str]:
    if clipped:
        yield f"Cut where a node is missing from the extract: {listed(map(_named, clipped))}."
    if skipped:
        relations = listed(skipped)
        yield f"Turn restrictions left out because their ways are missing or do not join: relation {relations}."
    if misread:
        yield f"Tags that cannot be read, and so are taken at their strictest: {'; '.join(misread)}."
    if left_hand:
        yield "Traffic is taken to keep left."


def _named(way: Way) -> str:
    return f"{way.name} (way {way.id})" if way.name else f"way {way.id}"
