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
from curbtime.io.speed_tables.layout import Layout
from curbtime.io.tables.rows import Rows, is_blank
from curbtime.model.network import ROAD_CLASSES, Network
from curbtime.model.wording import quoted, tidy
from curbtime.planning.matching.lines import TOLERANCE_M, match_lines
from curbtime.planning.matching.names import NameIndex
from curbtime.planning.matching.nearby import Shapes, StreetFinder
from curbtime.planning.matching.node_pairs import NodePairs, Stretch
from curbtime.planning.matching.points import match_points
from curbtime.planning.matching.report import Miss

_NEW, NO_KEY, UNMATCHED = -3, -2, -1
_MOST_MISSES = 2000
_COMPASS = {
    "n": (0, 1),
    "e": (1, 0),
    "s": (0, -1),
    "w": (-1, 0),
    "ne": (1, 1),
    "nw": (-1, 1),
    "se": (1, -1),
    "sw": (-1, -1),
}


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

    def locate(self, rows: Rows, layout: Layout, path: Source, shapes: Shapes | None = None) -> Ints:
        """Each row's target, by the most specific key that it has; or UNMATCHED, or NO_KEY."""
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
        if direction in _COMPASS:
            geometry = self.network.geometry
            ends = geometry.xy[geometry.ends.ravel()[[link ^ end for link in links for end in (0, 1)]]]
            links = np.array(links, np.int64)[(ends[1::2] - ends[::2]) @ _COMPASS[direction] > 0].tolist()
        elif direction in ("forward", "backward"):
            links = links[direction == "backward" :: 2]
        return [(link, 1.0) for link in links]

    def _by_places(
        self, rows: Rows, layout: Layout, path: Source, shapes: Shapes | None, directions: list[str], found: Ints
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
        shapes = read_shapes(new, layout.columns, layout.place) if shapes is None else shapes[is_new]
        if layout.place:
            shapes = self._in_lonlat(Layer(new, shapes, LONLAT if is_lonlat(layout.place) else None), path)
        new_keys = [keys[at] for at in np.flatnonzero(is_new)]
        stretches = self._stretches(shapes, [key[-1] for key in new_keys])
        matched = dict(zip(new_keys, zip(shapes, stretches, strict=True), strict=True))

        def resolve(key: Any, row: str) -> int:
            shape, stretch = matched[key]
            reason = f"no street may be driven its way within {TOLERANCE_M:g} m"
            return self._add(Level.PLACE, stretch, lambda: Miss(row, reason if shape else "it has no place", shape))

        self._look_up(rows, found == _NEW, keys, resolve, found)

    def _in_lonlat(self, layer: Layer, path: Source) -> Shapes:
        """One block of rows may lie wholly off the network, and so proves nothing about the coordinate system."""
        if not len(xy := shapely.get_coordinates(layer.shapes)):
            return np.full(len(layer.rows), None)
        crs = self._options.crs or layer.crs or (LONLAT if (np.abs(xy) <= 180).all() else None)
        return np.asarray(in_lonlat(layer, path, crs, None if crs else self.network).shapes)

    def _stretches(self, shapes: Shapes, directions: list[str]) -> list[Stretch]:
        stretches: list[Stretch] = [[] for _ in shapes]
        dimensions = shapely.get_dimensions(shapes)
        both = np.array([self._options.both_directions or direction == "both" for direction in directions])
        backward = np.array([_is_against(shape, way) for shape, way in zip(shapes, directions, strict=True)])
        shapes = np.where(backward, shapely.reverse(shapes), shapes)
        for is_both in (False, True):
            if len(lines := np.flatnonzero((dimensions == 1) & (both == is_both))):
                found = match_lines(self._finder, shapes[lines], directed=not is_both)
                for line, link, metres in zip(lines[found.feature], found.link.tolist(), found.metres, strict=True):
                    stretches[line] += [(link, metres), (link ^ 1, metres)][: 1 + is_both]
        points = np.flatnonzero(dimensions == 0)
        lonlat, owner = shapely.get_coordinates(shapes[points], return_index=True)
        for point, kerb in zip(points[owner], match_points(self._finder, lonlat, TOLERANCE_M).tolist(), strict=True):
            stretches[point] += self._whole([kerb // 2] if kerb >= 0 else [], directions[point])
        return stretches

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


def _is_against(shape: Any, direction: str) -> bool:
    """Whether a row's traffic runs against the way that its line is drawn."""
    if direction not in _COMPASS or shape is None:
        return direction == "backward"
    lonlat = shapely.get_coordinates(shape)
    return bool((lonlat[-1] - lonlat[0]) * [np.cos(np.radians(lonlat[0, 1])), 1] @ _COMPASS[direction] < 0)


def _read_direction(text: str) -> str:
    word = re.sub(r"[ -]|bound|ward", "", tidy(text).lower())
    word = re.sub(r"(?<=[nesw])b$|orth|outh|ast|est", "", word)
    word = {"for": "forward", "ft": "forward", "back": "backward", "tf": "backward", "*": "both"}.get(word, word)
    if is_blank(text) or word in (*_COMPASS, "forward", "backward", "both"):
        return "" if is_blank(text) else word
    raise InputError(
        f"{quoted(text)} is not a direction. Write forward, backward, both or a compass point like NB, or leave the "
        "column out (--column direction=)"
    )
