"""Cutting ways into streets that run from junction to junction."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import chain, groupby, pairwise

import numpy as np

from curbtime.errors import InputError
from curbtime.io.osm.backdrop import backdrop_areas
from curbtime.io.osm.driving_side import keeps_left
from curbtime.io.osm.extract import ATTRIBUTION, Extract, Way
from curbtime.io.osm.restrictions import link_restrictions
from curbtime.io.osm.tags import Road
from curbtime.model.columns import offsets
from curbtime.model.geometry import Geometry
from curbtime.model.network import Network

_COLUMNS = Road._fields[: Road._fields.index("roundabout")]


def build_network(extract: Extract, source: str) -> Network:
    clipped = [way for way in extract.ways if not all(map(extract.lonlat.__contains__, way.nodes))]
    pieces = [piece for way in extract.ways for piece in _present_parts(way, extract)]
    same = _coincident(pieces, extract)
    pieces = [way._replace(nodes=[node for node, _ in groupby(same.get(n, n) for n in way.nodes)]) for way in pieces]
    barriers = {same.get(node, node) for node in extract.barriers}
    rules = [rule._replace(via_nodes=[same.get(node, node) for node in rule.via_nodes]) for rule in extract.turn_rules]
    streets = list(_split(pieces, barriers.union(*(rule.via_nodes for rule in rules))))
    if not streets:
        raise InputError(
            f"{source}: no streets that a truck could drive. "
            "Use an extract that holds ways with a highway tag, and the nodes of those ways."
        )
    geometry = _geometry(streets, extract)
    restrictions, skipped = link_restrictions(rules, streets, extract)
    columns = dict(zip(_COLUMNS, zip(*(_narrowed(street, extract) for street in streets), strict=True), strict=False))
    left_hand = keeps_left(extract, geometry)
    return Network.build(
        geometry,
        name=[street.name for street in streets],
        osm_way_id=[street.id for street in streets],
        restrictions=restrictions,
        barriers=tuple(np.flatnonzero(np.isin(geometry.node_id, list(barriers))).tolist()),
        left_hand=left_hand,
        backdrop=backdrop_areas(extract, geometry),
        warnings=(*extract.warnings, *_warnings(extract, clipped, skipped, left_hand)),
        attribution=ATTRIBUTION,
        **columns,
    )


def _present_parts(way: Way, extract: Extract) -> Iterator[Way]:
    for present, run in groupby(way.nodes, extract.lonlat.__contains__):
        if present:
            yield way._replace(nodes=list(run))


def _coincident(ways: list[Way], extract: Extract) -> dict[int, int]:
    """Neighbours on a way that lie on one spot become one node, so that every step has a length and a heading."""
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


def _narrowed(street: Way, extract: Extract) -> Road:
    """A low arch or a narrow gate on a node limits each street that touches it."""
    if extract.clearances.keys().isdisjoint(street.nodes):
        return street.road
    heights, widths = zip(*(extract.clearances.get(node, (math.inf, math.inf)) for node in street.nodes), strict=True)
    road = street.road
    return road._replace(max_height_m=min(road.max_height_m, *heights), max_width_m=min(road.max_width_m, *widths))


def _warnings(extract: Extract, clipped: list[Way], skipped: list[int], left_hand: bool) -> Iterator[str]:
    if clipped:
        yield f"Cut where a node is missing from the extract: {_examples(clipped)}."
    if skipped:
        listed = ", ".join(map(str, skipped[:3])) + (f" and {len(skipped) - 3:,} more" if len(skipped) > 3 else "")
        yield f"Turn restrictions left out because their ways are missing or do not join: relation {listed}."
    if closing := [way for way in extract.ways if way.road.other_closures]:
        yield (
            f"Taken as open, though closed on some days or to some vehicles: {_examples(closing)}. "
            "Set their closed hours if they affect the job."
        )
    if left_hand:
        yield "Traffic is taken to keep left."


def _examples(ways: list[Way]) -> str:
    listed = ", ".join(f"{way.name} (way {way.id})" if way.name else f"way {way.id}" for way in ways[:3])
    return listed + (f" and {len(ways) - 3:,} more" if len(ways) > 3 else "")
