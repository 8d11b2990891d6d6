"""The links that each row of a speed table is about."""

import re
from collections.abc import Callable, Hashable, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Flags, Ints
from curbtime.errors import InputError
from curbtime.io.import_options import Source, SpeedOptions
from curbtime.io.layers.crs import in_lonlat
from curbtime.io.layers.layer import LONLAT, Layer
from curbtime.io.layers.table_shapes import is_lonlat, read_shapes
from curbtime.io.speed_tables.layout import TableLayout
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.network import ROAD_CLASSES, Network
from curbtime.model.wording import quoted, tidy
from curbtime.planning.matching.lines import TOLERANCE_M, match_lines
from curbtime.planning.matching.names import NameIndex, name_key
from curbtime.planning.matching.nearby import Shapes, StreetFinder
from curbtime.planning.matching.node_pairs import NodePairs, Stretch
from curbtime.planning.matching.points import match_points
from curbtime.planning.matching.report import Miss
from curbtime.planning.matching.sides import COMPASS

_NEW, GARBLED, NO_KEY, UNMATCHED = -4, -3, -2, -1
_MOST_MISSES = 2000
_TUNNEL_M = 50.0  # nobody surveys a tunnel's course closely
_A_TUNNEL = re.compile(r"tunnel|\b(tube|underpass|tunl|tnl|unterführung|túnel|galleria)\b", re.IGNORECASE)


class Level(IntEnum):
    """How specific a row's key is; the highest wins."""

    EVERYWHERE = 0
    CLASS = 1
    SLIP_CLASS = 2
    NAME = 3
    NAME_AND_CLASS = 4
    WAY = 5
    PLACE = 6
    NODES = 7


class Targets:
    """A target is a distinct key that matched: some links, and the metres of each that it speaks for."""

    def __init__(self, network: Network, options: SpeedOptions) -> None:
        self.network, self._options = network, options
        self.levels: list[int] = []
        self.stretches: list[Stretch] = []
        self.misses: list[Miss] = []
        self._known: dict[Hashable, int] = {}

    def locate(self, rows: Rows, layout: TableLayout, path: Source, shapes: Shapes | None = None) -> Ints:
        """Each row's target, by the most specific key that it has; or UNMATCHED, GARBLED or NO_KEY."""
        columns, found = layout.columns, np.full(len(rows), NO_KEY, np.int64)
        ways = rows.ids(columns["way"]) if "way" in columns else np.zeros(len(rows), np.int64)
        if "from_node" in columns:
            self._by_nodes(rows, rows.ids(columns["from_node"]), rows.ids(columns["to_node"]), ways, found)
        if not (found == NO_KEY).any():
            return found
        blank = [""] * len(rows)
        names, classes = (rows.texts(columns[role]) if role in columns else blank for role in ("name", "highway"))
        directions = blank
        if "direction" in columns:
            places, distinct = rows.parsed(columns["direction"], _read_direction)
            directions = np.array(distinct, object)[places].tolist()
        if layout.place or (shapes is not None and "way" not in columns):
            self._by_places(rows, layout, path, shapes, directions, found)
        else:
            keys = list(zip(ways.tolist(), names, classes, directions, strict=True))
            self._look_up(rows, found == NO_KEY, keys, self._by_labels, found)
        return found

    def _look_up(
        self, rows: Rows, todo: Flags, keys: Sequence[Any], resolve: Callable[[Any, str], int], found: Ints
    ) -> None:
        targets = self._recall(keys)
        for at in np.flatnonzero(todo & (targets == _NEW)).tolist():
            if keys[at] not in self._known:
                self._known[keys[at]] = resolve(keys[at], f"row {rows.numbers[at]}")
            targets[at] = self._known[keys[at]]
        found[todo] = targets[todo]

    def _recall(self, keys: Sequence[Any]) -> Ints:
        return np.fromiter(map(self._known.get, keys, repeat(_NEW)), np.int64, len(keys))

    def _add(self, level: Level, stretch: Stretch, miss: Callable[[], Miss]) -> int:
        if not stretch:
            if len(self.misses) < _MOST_MISSES:
                self.misses.append(miss())
            return UNMATCHED
        self.levels.append(level)
        self.stretches.append(stretch)
        return len(self.levels) - 1

    def _by_nodes(self, rows: Rows, starts: Ints, ends: Ints, ways: Ints, found: Ints) -> None:
        def resolve(key: tuple[int, int, int], row: str) -> int:
            reason = "no street may be driven from the first node to the second"
            return self._add(Level.NODES, self._pairs.between(*key), lambda: self._node_miss(row, key[:2], reason))

        # A table may cover a whole country, so that keys which cannot match are not worth remembering.
        known = self._pairs.has(starts) & self._pairs.has(ends)
        foreign = ~known & ((starts != 0) | (ends != 0))
        found[foreign] = UNMATCHED
        for at in np.flatnonzero(foreign)[: max(_MOST_MISSES - len(self.misses), 0)].tolist():
            if (key := (int(starts[at]), int(ends[at]))) not in self._known:
                self._known[key] = UNMATCHED
                self.misses.append(self._node_miss(f"row {rows.numbers[at]}", key, "a node is not on the network"))
        keys = list(zip(starts.tolist(), ends.tolist(), ways.tolist(), strict=True))
        self._look_up(rows, known & (starts != 0), keys, resolve, found)

    def _node_miss(self, row: str, nodes: tuple[int, ...], reason: str) -> Miss:
        lonlat = self.network.geometry.lonlat[[at for node in nodes if (at := self._pairs.node(node)) is not None]]
        shape = shapely.LineString(lonlat) if len(lonlat) > 1 else shapely.Point(lonlat[0]) if len(lonlat) else None
        return Miss(f"{row} (nodes {nodes[0]} to {nodes[1]})", reason, shape)

    def _by_labels(self, key: tuple[int, str, str, str], row: str) -> int:
        way, name, highway, direction = key
        name, highway = ("" if is_blank(text) else tidy(text) for text in (name, highway))
        highway, network = re.sub(r"[ -]", "_", highway.lower().rstrip(".")), self.network
        if way:
            stretch = self._whole(self._streets_of_way.get(way, []), direction)
            return self._add(Level.WAY, stretch, lambda: Miss(f"{row} (way {way})", "the way is not on the network"))
        if not name and not highway:
            return NO_KEY
        in_class = (network.road_class == highway) | (network.highway == highway) | (highway in ("", "*"))
        if name not in ("", "*"):
            level = Level.NAME if highway in ("", "*") else Level.NAME_AND_CLASS
            named = self._names.streets(name)
            stretch = self._whole([street for street in named if in_class[street]] or named, direction)
            return self._add(level, stretch, lambda: Miss(f"{row} ({name})", self._names.why_not(name)))
        level = (
            Level.EVERYWHERE if highway in ("", "*") else Level.CLASS if highway in ROAD_CLASSES else Level.SLIP_CLASS
        )
        is_class = highway.removesuffix("_link") in ROAD_CLASSES
        reason = "the network has no such road" if is_class else f"not one of the classes {', '.join(ROAD_CLASSES)}"
        stretch = self._whole(np.flatnonzero(in_class).tolist(), direction)
        return self._add(level, stretch, lambda: Miss(f"{row} ({highway})", reason))

    def _whole(self, streets: list[int], direction: str) -> Stretch:
        """The links of some streets that run in a direction."""
        links = [2 * street + backward for street in streets for backward in (0, 1)]
        if direction in COMPASS:
            geometry = self.network.geometry
            ends = geometry.xy[geometry.ends.ravel()[[link ^ end for link in links for end in (0, 1)]]]
            links = np.array(links, np.int64)[(ends[1::2] - ends[::2]) @ COMPASS[direction] > 0].tolist()
        elif direction in ("forward", "backward"):
            links = links[direction == "backward" :: 2]
        return [(link, 1.0) for link in links]

    def _by_places(
        self, rows: Rows, layout: TableLayout, path: Source, shapes: Shapes | None, directions: list[str], found: Ints
    ) -> None:
        cells = [rows.texts(layout.columns[role]) for role in layout.place] or [shapely.to_wkb(shapes).tolist()]
        keys = list(zip(*cells, directions, strict=True))
        targets, todo = self._recall(keys), found == NO_KEY
        found[todo] = targets[todo]
        if not (found == _NEW).any():
            return
        is_new = np.zeros(len(rows), bool)
        is_new[list({keys[at]: at for at in np.flatnonzero(found == _NEW).tolist()}.values())] = True
        new = rows.take(is_new)
        garbled: list[str] | None = [] if layout.measured else None  # a feed may garble a row; a typist can mend one
        shapes = read_shapes(new, layout.columns, layout.place, garbled) if shapes is None else shapes[is_new]
        unreadable = set(garbled or ())
        if layout.place:
            shapes = self._in_lonlat(Layer(new, shapes, LONLAT if is_lonlat(layout.place) else None), path)
        new_keys = [keys[at] for at in np.flatnonzero(is_new)]
        stretches = self._stretches(shapes, [key[-1] for key in new_keys], _labels(new))
        matched = dict(zip(new_keys, zip(shapes, stretches, strict=True), strict=True))

        def resolve(key: Any, row: str) -> int:
            shape, stretch = matched[key]
            if key[0] in unreadable:
                self._add(Level.PLACE, [], lambda: Miss(row, "its place is garbled"))
                return GARBLED
            reason = f"no street may be driven its way within {TOLERANCE_M:g} m"
            return self._add(Level.PLACE, stretch, lambda: Miss(row, reason if shape else "it has no place", shape))

        self._look_up(rows, found == _NEW, keys, resolve, found)

    def _in_lonlat(self, layer: Layer, path: Source) -> Shapes:
        """A block's shapes in longitude and latitude.

        One block of rows may lie wholly off the network, and so proves nothing about the coordinate system.
        """
        if not len(xy := shapely.get_coordinates(layer.shapes)):
            return np.full(len(layer.rows), None)
        crs = self._options.crs or layer.crs or (LONLAT if (np.abs(xy) <= 180).all() else None)
        return np.asarray(in_lonlat(layer, path, crs, None if crs else self.network).shapes)

    def _stretches(self, shapes: Shapes, directions: list[str], labels: list[str]) -> list[Stretch]:
        stretches: list[Stretch] = [[] for _ in shapes]
        dimensions = shapely.get_dimensions(shapes)
        both = np.array([self._options.both_directions or direction == "both" for direction in directions])
        backward = np.array([_is_against(shape, way) for shape, way in zip(shapes, directions, strict=True)])
        shapes = np.where(backward, shapely.reverse(shapes), shapes)
        for is_both in (False, True):
            if len(lines := np.flatnonzero((dimensions == 1) & (both == is_both))):
                found = self._on_their_level(shapes[lines], [labels[line] for line in lines], not is_both)
                for line, stretch in zip(lines, found, strict=True):
                    stretches[line] = [(link ^ back, metres) for link, metres in stretch for back in range(1 + is_both)]
        points = np.flatnonzero(dimensions == 0)
        lonlat, owner = shapely.get_coordinates(shapes[points], return_index=True)
        for point, kerb in zip(points[owner], match_points(self._finder, lonlat, TOLERANCE_M).tolist(), strict=True):
            stretches[point] += self._whole([kerb // 2] if kerb >= 0 else [], directions[point])
        return stretches

    def _on_their_level(self, lines: Shapes, labels: list[str], directed: bool) -> list[Stretch]:
        """Each line's links. A tunnel's reading is not for the street above it, however near that lies on the map.

        A line is a tunnel's if its row says so, or if more of it follows tunnels than other streets.
        """
        network = self.network
        nearest = _matched(self._finder, lines, TOLERANCE_M, directed)
        below = _matched(self._tunnels, lines, _TUNNEL_M, directed) if network.tunnel.any() else [[] for _ in lines]
        for line, label in enumerate(labels):
            above = [(link, metres) for link, metres in nearest[line] if not network.tunnel[link // 2]]
            if _A_TUNNEL.search(label):
                words = f" {name_key(label)} "
                named = [pair for pair in above if f" {name_key(network.label(pair[0] // 2))} " in words]
                nearest[line] = below[line] + named
            elif sum(metres for _, metres in below[line]) > 1.25 * sum(metres for _, metres in above):
                nearest[line] = below[line]
        return nearest

    @cached_property
    def _tunnels(self) -> StreetFinder:
        return StreetFinder(self.network, self.network.tunnel)

    @cached_property
    def _pairs(self) -> NodePairs:
        return NodePairs(self.network)

    @cached_property
    def _names(self) -> NameIndex:
        return NameIndex(self.network)

    @cached_property
    def _finder(self) -> StreetFinder:
        return StreetFinder(self.network)

    @cached_property
    def _streets_of_way(self) -> dict[int, list[int]]:
        streets: dict[int, list[int]] = {}
        for street, way in enumerate(self.network.osm_way_id.tolist()):
            streets.setdefault(way, []).append(street)
        return streets


def _matched(finder: StreetFinder, lines: Shapes, tolerance_m: float, directed: bool) -> list[Stretch]:
    stretches: list[Stretch] = [[] for _ in lines]
    found = match_lines(finder, lines, tolerance_m, directed=directed)
    for line, link, metres in zip(found.feature.tolist(), found.link.tolist(), found.metres.tolist(), strict=True):
        stretches[line].append((link, metres))
    return stretches


def _labels(rows: Rows) -> list[str]:
    """What each row says of its road in words."""
    titled = [at for at, heading in enumerate(rows.headings) if re.search("(?i)name|desc|street|road|loca", heading)]
    return [" ".join(texts) for texts in zip([""] * len(rows), *map(rows.texts, titled), strict=True)]


def _is_against(shape: Any, direction: str) -> bool:
    """Whether a row's traffic runs against the way that its line is drawn."""
    if direction not in COMPASS or shape is None:
        return direction == "backward"
    lonlat = shapely.get_coordinates(shape)
    return bool((lonlat[-1] - lonlat[0]) * [np.cos(np.radians(lonlat[0, 1])), 1] @ COMPASS[direction] < 0)


def _read_direction(text: str) -> str:
    word = re.sub(r"[ -]|bound|ward", "", tidy(text).lower())
    word = re.sub(r"(?<=[nesw])b$|orth|outh|ast|est", "", word)
    word = {"for": "forward", "ft": "forward", "back": "backward", "tf": "backward", "*": "both"}.get(word, word)
    if is_blank(text) or word in (*COMPASS, "forward", "backward", "both"):
        return "" if is_blank(text) else word
    raise InputError(
        f"{quoted(text)} is not a direction. Write forward, backward, both or a compass point like NB, or leave the "
        "column out (--column direction=)"
    )
