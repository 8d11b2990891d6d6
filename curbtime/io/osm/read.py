"""OSM XML and PBF files, through pyosmium."""

import sys
import threading
from collections.abc import Iterable
from functools import lru_cache
from itertools import chain, product
from pathlib import Path
from typing import Any

import osmium

from curbtime.errors import InputError, TooLargeError
from curbtime.io.osm import tags as meaning
from curbtime.io.osm.build import build_network
from curbtime.io.osm.extract import MAX_WAYS, Extract, Scenery, TurnRule, Way
from curbtime.io.progress import OnProgress, Reporter
from curbtime.io.reading import MB, check_file
from curbtime.io.unpacking import first_bytes, unpacked_map
from curbtime.model.network import Network
from curbtime.model.tags.rules import DIRECTIONS, LIMITS, MODES, OTHER_NAMES, Tags

MAX_PBF_BYTES = 500 * MB
MAX_XML_BYTES = 4000 * MB
_CUT_IT = "Cut out your town first, for example with 'osmium extract'."
_ROUGH_BYTES_PER_ROAD = {"pbf": 250, "osm": 4000}  # for the progress bar alone
_SUBJECTS = (*MODES, *OTHER_NAMES, *LIMITS, "locked", *map(":".join, product(("access", *LIMITS), MODES[1:])))
_SUFFIXES = ("", *(f":{direction}" for direction in DIRECTIONS))
NODE_KEYS = (
    *("barrier", "highway", "ford", "impassable", "addr:housenumber"),
    *map("".join, product(_SUBJECTS, _SUFFIXES, ("", ":conditional"))),
)


def read_osm(
    path: Path | str, *, on_progress: OnProgress | None = None, cancel: threading.Event | None = None
) -> Network:
    """Read the roads of an .osm, .osm.gz, .osm.bz2 or .osm.pbf file."""
    path, report = Path(path), Reporter(on_progress, cancel)
    check_file(path, MAX_XML_BYTES, _CUT_IT)
    form = "pbf" if b"OSMHeader" in first_bytes(path, 32) else "osm"
    limit = MAX_PBF_BYTES if form == "pbf" else MAX_XML_BYTES
    check_file(path, limit, _CUT_IT)
    report(0.0, "Reading the file")
    with unpacked_map(path, limit, lambda: report(0.0, "Unpacking the file")) as plain:
        try:
            extract = _Scan(plain, form, str(path), report).run()
        except (RuntimeError, ValueError, IndexError, OverflowError, osmium.InvalidLocationError) as error:
            reason = str(error).replace(str(plain.absolute()), path.name)
            raise InputError(f"{path}: not a whole OSM file ({reason}). Download or export it again.") from error
    report(0.7, "Cutting the roads into streets")
    network = build_network(extract, str(path))
    report(1.0, f"{len(network):,} streets")
    return network


def osmium_can_open(path: Path) -> bool:
    """Whether osmium can open this path. On Windows it takes a file's name in the system's code page."""
    return sys.platform != "win32" or str(path.absolute()).isascii()


def osmium_file(path: Path, form: str) -> Any:
    if osmium_can_open(path):
        return osmium.io.File(str(path.absolute()), form)  # it would fetch a name that starts with "http:"
    return osmium.io.FileBuffer(path.read_bytes(), form)


@lru_cache(maxsize=8192)
def _road(tags: tuple[tuple[str, str], ...]) -> meaning.Road | None:
    return meaning.read_road(dict(tags))


@lru_cache(maxsize=1024)
def _node_rules(tags: tuple[tuple[str, str], ...]) -> str:
    return meaning.node_rules(dict(tags))


class _Scan:
    """Positions stay in osmium's own index, and only objects with a tag of interest reach Python."""

    def __init__(self, path: Path, form: str, source: str, report: Reporter) -> None:
        self.file = osmium_file(path, form)
        self.source, self.report = source, report
        self.expected_roads = 1 + path.stat().st_size / _ROUGH_BYTES_PER_ROAD[form]
        self.extract = Extract()
        self.roads: dict[int, Way] = {}
        self.index = osmium.index.create_map("flex_mem")
        self.locations = osmium.NodeLocationsForWays(self.index)
        self.locations.ignore_errors()

    def run(self) -> Extract:
        extract = self.extract
        self.locations.apply_nodes_to_ways = False
        self._read_tagged()
        extract.ways = list(self.roads.values())
        self.report(0.5, "Placing the roads")
        self._read_outlines({way for scenery in extract.scenery for way in scenery.ways} - extract.outlines.keys())
        for building in self._objects(osmium.osm.WAY, osmium.filter.KeyFilter("addr:housenumber")):
            if len(building.nodes):
                self._add_address(building.nodes[0].ref, building.tags)
        houses = (node for node, _, _ in extract.addresses)
        wanted = set(chain(*(way.nodes for way in extract.ways), *extract.outlines.values(), houses))
        wanted -= extract.lonlat.keys()
        self._look_up(node for node in wanted if node >= 0)
        if negative := {node for node in wanted if node < 0}:  # editors give these to new nodes; the index cannot
            for node in self._objects(osmium.osm.NODE):
                if node.id in negative:
                    self._place(node.id, node.location)
        return extract

    def _objects(self, kinds: Any, *filters: Any) -> Iterable[Any]:
        processor = osmium.FileProcessor(self.file, kinds)
        for stage in filters:
            processor.with_filter(stage)
        return processor

    def _read_tagged(self) -> None:
        pairs = [("highway", value) for value in meaning.HIGHWAYS]
        pairs += [(key, value) for key, values in meaning.BACKDROP.items() for value in values]
        filters = {
            osmium.osm.NODE: osmium.filter.KeyFilter(*NODE_KEYS),
            osmium.osm.WAY: osmium.filter.TagFilter(*pairs),
            osmium.osm.RELATION: osmium.filter.KeyFilter("type"),
        }
        for kind, stage in filters.items():
            stage.enable_for(kind)
        kinds = osmium.osm.NODE | osmium.osm.WAY | osmium.osm.RELATION
        for count, item in enumerate(self._objects(kinds, self.locations, *filters.values())):
            if count % 2000 == 0:
                share = len(self.roads) / (len(self.roads) + self.expected_roads)
                self.report(0.5 * share, f"Reading the file: {len(self.roads):,} roads")
            if item.visible:
                add = self._add_way if item.is_way() else self._add_node if item.is_node() else self._add_relation
                add(item, {tag.k: tag.v for tag in item.tags})

    def _add_node(self, node: Any, tags: Tags) -> None:
        if rules := _node_rules(tuple(pair for pair in tags.items() if meaning.bears_on_driving(pair[0]))):
            self.extract.node_rules[node.id] = rules
        if tags.get("highway") in meaning.TURNING_CIRCLES:
            self.extract.turning_circles.add(node.id)
        self._add_address(node.id, tags)

    def _add_address(self, node: int, tags: Any) -> None:
        if (number := tags.get("addr:housenumber")) and (street := tags.get("addr:street")):
            self.extract.addresses.append((node, street, number))

    def _add_way(self, way: Any, tags: Tags) -> None:
        nodes = [node.ref for node in way.nodes]
        if nodes and way.nodes[0].location.valid():  # Overpass's "out geom" writes positions into the ways
            for node in way.nodes:
                self._place(node.ref, node.location)
        if road := _road(tuple(pair for pair in tags.items() if meaning.bears_on_driving(pair[0]))):
            self.roads[way.id] = Way(way.id, nodes, tags.get("name") or tags.get("ref", ""), road)
            if len(self.roads) > MAX_WAYS:
                raise TooLargeError(f"{self.source}: more than {MAX_WAYS:,} roads. {_CUT_IT}")
        elif kind := meaning.backdrop_kind(tags):
            self.extract.outlines[way.id] = nodes
            is_line = kind == "railway" or tags.get("waterway") in ("river", "canal")
            self.extract.scenery.append(Scenery(kind, [way.id], is_line))

    def _add_relation(self, relation: Any, tags: Tags) -> None:
        if signs := list(meaning.turn_rules(tags)):
            members = [(member.role, member.type, member.ref) for member in relation.members]
            parts = [
                [ref for role, kind, ref in members if (role, kind) == wanted]
                for wanted in (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
            ]
            self.extract.turn_rules += [TurnRule(relation.id, *sign, *parts) for sign in signs]
        elif tags["type"] == "multipolygon" and (kind := meaning.backdrop_kind(tags)):
            ways = [member.ref for member in relation.members if member.type == "w"]
            self.extract.scenery.append(Scenery(kind, ways, is_line=False))

    def _read_outlines(self, ways: set[int]) -> None:
        """Read the ways of the scenery.

        Meeting a way also makes osmium sort its index, which a file with nodes out of order needs.
        """
        self.locations.apply_nodes_to_ways = True
        chosen = osmium.filter.IdFilter(way for way in ways if 0 <= way < 1 << 32)  # it keeps a bit for every id
        for way in self._objects(osmium.osm.WAY, self.locations, chosen):
            self.extract.outlines[way.id] = [node.ref for node in way.nodes]

    def _look_up(self, nodes: Iterable[int]) -> None:
        for node in nodes:
            try:
                self._place(node, self.index.get(node))
            except KeyError:
                continue

    def _place(self, node: int, location: Any) -> None:
        if location.valid():
            self.extract.lonlat[node] = (location.lon, location.lat)
