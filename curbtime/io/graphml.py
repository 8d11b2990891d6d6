"""Street networks from OSMnx: its graphs, and the GraphML files of any of its releases."""

import ast
import math
import re
import warnings
from collections import defaultdict
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely

from curbtime.errors import InputError, TooLargeError
from curbtime.io.osm import tags as meaning
from curbtime.io.osm.build import build_network
from curbtime.io.osm.extract import MAX_WAYS, Extract, Way
from curbtime.io.reading import MB, check_file
from curbtime.io.unpacking import unpacked_map
from curbtime.model.network import Access, Network
from curbtime.model.tags.rules import read_key, right_of

MAX_BYTES = 500 * MB
_KEPT_ON_REQUEST = {"limits on height and weight": ("maxheight", "maxweight"), "bans on trucks": ("hgv",)}
Point = tuple[float, float]


class _Edge(NamedTuple):
    tail: Any
    head: Any
    bends: tuple[Point, ...]
    way_ids: tuple[int, ...]
    data: dict[str, Any]


def read_graphml(path: Path | str) -> Network:
    import networkx

    path = Path(path)
    check_file(path, MAX_BYTES)
    with unpacked_map(path, MAX_BYTES) as plain, plain.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            graph = networkx.read_graphml(file, force_multigraph=True)
        except (SyntaxError, ValueError, LookupError, TypeError, AttributeError, networkx.NetworkXException) as error:
            raise InputError(f"{path}: not a whole GraphML file ({error}). Save it again with OSMnx.") from error
    return from_osmnx(graph, str(path))


def from_osmnx(graph: Any, source: str = "The graph") -> Network:
    """The network of an OSMnx graph.

    The graph may be simplified or not, projected or not, and may hold its values as text.
    """
    if graph.number_of_edges() > 2 * MAX_WAYS:
        raise TooLargeError(f"{source}: more than {2 * MAX_WAYS:,} edges. Use a smaller area.")
    places = {node: _position(node, data, source) for node, data in graph.nodes(data=True)}
    ids = {node: _whole(node) for node in places}
    new_ids = count(min(known for known in (0, *ids.values()) if known is not None) - 1, -1)
    if None in ids.values() or len(set(ids.values())) < len(ids):
        ids = dict(zip(places, new_ids, strict=False))
    number = {node: known or 0 for node, known in ids.items()}
    points = {number[node]: place for node, place in places.items()}
    ways = []
    edges = [_edge(u, v, data, places, graph.is_directed(), source) for u, v, data in graph.edges(data=True)]
    for edge, back in _paired(edges):
        if road := _road(edge, back):
            bends = dict(zip(new_ids, edge.bends, strict=False))
            points |= bends
            name = " / ".join(sorted(_values(edge.data.get("name")) or _values(edge.data.get("ref"))))
            ways.append(Way(min(edge.way_ids, default=0), [number[edge.tail], *bends, number[edge.head]], name, road))
    nodes = {number[node]: _tags(data) for node, data in graph.nodes(data=True)}
    extract = Extract(
        _joined(ways),
        _in_degrees(points, graph.graph.get("crs"), source),
        node_rules={node: rules for node, tags in nodes.items() if tags and (rules := meaning.node_rules(tags))},
        turning_circles={node for node, tags in nodes.items() if tags.get("highway") in meaning.TURNING_CIRCLES},
        caveats=[_caveat(edges, nodes)],
    )
    return build_network(extract, source)


def _caveat(edges: list[_Edge], nodes: dict[int, dict[str, str]]) -> str:
    """A warning of the rules that the graph lacks.

    OSMnx drops most rules unless it is told to keep them, and a graph does not say whether it was.
    """
    keys = {str(key) for edge in edges for key in edge.data}
    lacking = [f"no {what}" for what, names in _KEPT_ON_REQUEST.items() if not keys.issuperset(names)]
    lacking += ["no timed rules"] * (not any(key.endswith(":conditional") for key in keys))
    lacking += ["no bollards, gates or other barriers"] * (not any("barrier" in tags for tags in nodes.values()))
    return (
        f"This GraphML file holds {', '.join([*lacking, 'no turn restrictions'])}: OSMnx leaves them out, so routes "
        "cannot obey them. Open an OSM file of the area, or download it, to have them."
    )


def _values(value: Any) -> list[str]:
    """An attribute's values. Simplifying turns values that differ into lists, and saving turns those into text."""
    if isinstance(value, str) and value[:1] + value[-1:] in ("[]", "{}") and len(value) < 100_000:
        try:
            with warnings.catch_warnings(action="ignore"):
                value = ast.literal_eval(value)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return [value]
    items = value if isinstance(value, list | set | tuple) else [value]
    return [text for text in map(str, items) if text not in ("", "None", "nan")]


def _whole(value: Any) -> int | None:
    found = re.fullmatch(r"(-?[0-9]{1,17})(\.0)?", str(value))
    return int(found[1]) if found else None


def _position(node: Any, data: dict[str, Any], source: str) -> Point:
    try:
        x, y = float(data["x"]), float(data["y"])
    except (KeyError, TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(f"{source}: node {node} has no numbers for x and y. Use a graph that OSMnx made.")
    return x, y


def _edge(tail: Any, head: Any, data: dict[str, Any], places: dict[Any, Point], directed: bool, source: str) -> _Edge:
    if not directed and str(data.get("from")) == str(head):
        tail, head = head, tail
    line = data.get("geometry")
    if isinstance(line, str) and line:
        with np.errstate(all="ignore"):
            line = shapely.from_wkt(line, on_invalid="ignore")
        if line is None:
            raise InputError(f"{source}: the geometry of edge {tail} to {head} is damaged. Save it again with OSMnx.")
    points = [(x, y) for x, y in shapely.get_coordinates(line).tolist()] if isinstance(line, shapely.Geometry) else []
    if points and math.dist(points[-1], places[tail]) < math.dist(points[0], places[tail]):
        points.reverse()
    way_ids = sorted(known for text in _values(data.get("osmid")) if (known := _whole(text)) is not None)
    return _Edge(tail, head, tuple(points[1:-1]), tuple(way_ids), data if directed else {"oneway": False, **data})


def _paired(edges: list[_Edge]) -> list[tuple[_Edge, _Edge | None]]:
    """Each edge, with its opposite if it has one.

    OSMnx gives a two-way street an edge each way. The one that runs as the OSM way does comes first.
    """
    pairs: list[tuple[_Edge, _Edge | None]] = []
    alone: defaultdict[object, list[int]] = defaultdict(list)
    for edge in edges:
        if opposite := alone[edge.head, edge.tail, edge.bends[::-1], edge.way_ids]:
            first = pairs[place := opposite.pop()][0]
            pairs[place] = (edge, first) if _flag(first.data.get("reversed")) else (first, edge)
        else:
            alone[edge[:4]].append(len(pairs))
            pairs.append((edge, None))
    return pairs


def _flag(value: Any) -> bool | None:
    """An attribute as true or false; None if it is absent, or differs along the edge."""
    said = {text.lower() in ("true", "yes", "1", "1.0", "-1") for text in _values(value)}
    return said.pop() if len(said) == 1 else None


def _tags(data: dict[str, Any]) -> dict[str, str]:
    """The tags that bear on driving.

    Of the values along a merged edge, the strictest access holds. Other keys are strict about lists as it is.
    """
    tags = {}
    for name in filter(meaning.bears_on_driving, map(str, data)):
        if values := _values(data.get(name)):
            is_access = (key := read_key(name)) and key.subject == "access" and not key.conditional
            tags[name] = max(values, key=right_of) if is_access else ";".join(values)
    return tags


def _road(edge: _Edge, back: _Edge | None) -> meaning.Road | None:
    """An edge as a road. A merged edge takes its highest class, and is closed if any part is no road."""
    tags = _tags(edge.data)
    classes = tags.get("highway", "road").split(";")
    tags["highway"] = next((name for name in meaning.HIGHWAYS if name in classes), "")
    if back is None:
        two_way = _flag(edge.data.get("oneway")) is False
        if "oneway" not in tags and "reversed" in edge.data:  # `all_oneway` stores each way once, with its raw tags
            two_way = not meaning.implies_one_way(tags)
    else:  # OSMnx leaves these two-way unless they have a oneway tag
        two_way = not (meaning.implies_one_way(tags) and _flag(back.data.get("reversed")))
    if "reversible" not in tags.get("oneway", ""):
        tags["oneway"] = "no" if two_way else "yes"
    road = meaning.read_road(tags)
    if road and not set(classes) <= set(meaning.HIGHWAYS) - {"pedestrian"} and classes != ["pedestrian"]:
        return road._replace(access=Access.OFF, reserved=True)
    return road


def _joined(ways: list[Way]) -> list[Way]:
    """In a graph that was not simplified, every bend is a node: join what was one OSM way again."""
    starting: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for place, way in enumerate(ways):
        starting[way.id, way.nodes[0]].append(place)
    ends = {(way.id, way.nodes[-1]) for way in ways}
    taken, joined = set(), []
    for first in sorted(range(len(ways)), key=lambda place: (ways[place].id, ways[place].nodes[0]) in ends):
        if first in taken:
            continue
        way = ways[first]
        taken.add(first)
        while way.id and (onward := [k for k in starting[way.id, way.nodes[-1]] if k not in taken]):
            if repr(ways[onward[0]][2:]) != repr(way[2:]):  # an absent speed limit is NaN, which equals nothing
                break
            taken.add(onward[0])
            way.nodes.extend(ways[onward[0]].nodes[1:])
        joined.append(way)
    return joined


def _in_degrees(points: dict[int, Point], crs: Any, source: str) -> dict[int, Point]:
    x, y = np.array(list(points.values()), np.float64).reshape(-1, 2).T
    if crs is not None and not re.search(r"epsg:4326\b", str(crs), re.IGNORECASE):
        x, y = pyproj.Transformer.from_crs(_system(crs, source), "EPSG:4326", always_xy=True).transform(x, y)
    if not ((np.abs(x) <= 180) & (np.abs(y) <= 90)).all():
        raise InputError(f"{source}: some points are not on the Earth. Give the graph the right 'crs' attribute.")
    return dict(zip(points, zip(x.round(7).tolist(), y.round(7).tolist(), strict=True), strict=True))


def _system(crs: Any, source: str) -> pyproj.CRS:
    """A graph's coordinate system. Early releases wrote a dictionary of PROJ's parameters."""
    try:
        if isinstance(crs, str) and crs.startswith("{'"):
            crs = ast.literal_eval(crs)
        with warnings.catch_warnings(action="ignore"):
            system = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, ValueError, SyntaxError, TypeError):
        system = None
    if system is None or not (system.is_geographic or system.is_projected):
        raise InputError(f"{source}: its coordinate system {str(crs)[:60]!r} is unknown. Save it unprojected.")
    return system
