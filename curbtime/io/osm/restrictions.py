"""Turn restrictions, from OSM's ways and nodes to sequences of links."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from curbtime.io.osm.extract import Extract, TurnRule, Way
from curbtime.model.network import Restriction

_MOST_VIA_PATHS = 2000
_DEGREES_LEFT = {"left_turn": 90.0, "right_turn": -90.0, "straight_on": 0.0, "u_turn": 180.0}
Chain = tuple[int, ...]


def link_restrictions(
    rules: list[TurnRule], streets: list[Way], extract: Extract
) -> tuple[tuple[Restriction, ...], list[int]]:
    """The restrictions, and the ids of the relations that start on a street but cannot be followed."""
    links = _Links(streets, extract)
    found, skipped = [], []
    for rule in rules:
        only = rule.rule.startswith("only_")
        chains = list(links.over_ways(rule) if rule.via_ways else links.over_node(rule))
        if only and not chains:
            only, chains = False, list(links.all_exits(rule))
        found += [Restriction(chain, only, rule.hours, rule.id, rule.except_hgv) for chain in chains]
        if not chains and any(way in links.of_way for way in rule.from_ways):
            skipped.append(rule.id)
    return tuple(dict.fromkeys(found)), list(dict.fromkeys(skipped))


class _Links:
    def __init__(self, streets: list[Way], extract: Extract) -> None:
        self.streets, self.lonlat = streets, extract.lonlat
        self.roads = {way.id: way for way in extract.ways}
        self.of_way: defaultdict[int, list[int]] = defaultdict(list)
        self.leaving: defaultdict[int, list[int]] = defaultdict(list)
        for link in range(2 * len(streets)):
            self.of_way[self.way(link)].append(link)
            self.leaving[self.head(link ^ 1)].append(link)

    def way(self, link: int) -> int:
        return self.streets[link // 2].id

    def head(self, link: int) -> int:
        return self.streets[link // 2].nodes[0 if link % 2 else -1]

    def touching(self, node: int, way: int) -> list[int]:
        """The links of a way that leave a node."""
        return [link for link in self.leaving.get(node, ()) if self.way(link) == way]

    def over_node(self, rule: TurnRule) -> Iterator[Chain]:
        for source, node, target in product(rule.from_ways, rule.via_nodes[:1] or self._meeting(rule), rule.to_ways):
            pairs = [(back ^ 1, out) for back, out in product(self.touching(node, source), self.touching(node, target))]
            if len(pairs) > 1 and not (self._ends_at(source, node) and self._ends_at(target, node)):
                pairs = self._as_named(pairs, rule.rule)
            yield from pairs

    def over_ways(self, rule: TurnRule) -> Iterator[Chain]:
        """The chains of links that a rule with via ways names.

        Mappers list via ways in any order, so follow the streets instead.
        """
        via = set(rule.via_ways)
        waiting: list[Chain] = [(link,) for way in rule.from_ways for link in self.of_way.get(way, ())]
        for _ in range(len(waiting) + _MOST_VIA_PATHS):
            if not waiting:
                return
            path = waiting.pop()
            for link in self.leaving[self.head(path[-1])]:
                if link in path or link ^ 1 in path[1:]:
                    continue
                if self.way(link) in rule.to_ways and via <= set(map(self.way, path[1:])):
                    yield (*path, link)
                elif self.way(link) in via:
                    waiting.append((*path, link))

    def all_exits(self, rule: TurnRule) -> Iterator[Chain]:
        """Every turn out of the rule's first way.

        The one permitted road leaves the extract at the junction itself, so nothing here may be taken.
        """
        for source, node, target in product(rule.from_ways, rule.via_nodes[:1], rule.to_ways):
            if self._ends_at(target, node):
                yield from product((back ^ 1 for back in self.touching(node, source)), self.leaving.get(node, ()))

    def _meeting(self, rule: TurnRule) -> list[int]:
        """The junction of a rule that names none: the only one of its ways."""
        sources, targets = (
            {self.head(link) for way in ways for link in self.of_way.get(way, ())}
            for ways in (rule.from_ways, rule.to_ways)
        )
        return list(sources & targets) if len(sources & targets) == 1 else []

    def _ends_at(self, way: int, node: int) -> bool:
        nodes = self.roads[way].nodes if way in self.roads else []
        return node in nodes[:1] + nodes[-1:]

    def _as_named(self, pairs: list[tuple[int, int]], rule: str) -> list[tuple[int, int]]:
        """The turns that fit the rule's name, such as a left turn.

        A way was not split at the junction, so the turn's name must say which half is meant.
        """
        wanted = _DEGREES_LEFT.get(rule.partition("_")[2])
        pairs = [pair for pair in pairs if all(self.streets[link // 2].road.allowed[link % 2] for link in pair)]
        if wanted is None or len(pairs) < 2:
            return pairs
        turned = [self._heading(out) - self._heading(into ^ 1) + 180 for into, out in pairs]
        return [pair for pair, angle in zip(pairs, turned, strict=True) if abs((angle - wanted + 180) % 360 - 180) < 60]

    def _heading(self, link: int) -> float:
        """Degrees anticlockwise from east, at the link's start."""
        nodes = self.streets[link // 2].nodes
        (lon, lat), (next_lon, next_lat) = (self.lonlat[node] for node in (nodes[:-3:-1] if link % 2 else nodes[:2]))
        return math.degrees(math.atan2(next_lat - lat, (next_lon - lon) * math.cos(math.radians(lat))))
