"""Roads as a file lists them, before they are cut into streets. Nodes and ways are known by their ids."""

from dataclasses import dataclass, field
from typing import NamedTuple

from curbtime.io.osm.tags import Road

ATTRIBUTION = "© OpenStreetMap contributors, ODbL"
MAX_WAYS = 500_000


class Way(NamedTuple):
    id: int
    nodes: list[int]
    name: str
    road: Road


class TurnRule(NamedTuple):
    id: int
    rule: str  # such as "no_left_turn"
    hours: str
    except_hgv: bool
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


class Scenery(NamedTuple):
    """Water or a park, by the ways of its outline and holes; or a river or a railway, by its one line."""

    kind: str
    ways: list[int]
    is_line: bool


@dataclass
class Extract:
    ways: list[Way] = field(default_factory=list)
    lonlat: dict[int, tuple[float, float]] = field(default_factory=dict)  # lacks the nodes that the file lacks
    node_rules: dict[int, str] = field(default_factory=dict)  # the tags of the nodes that may stop a truck
    turning_circles: set[int] = field(default_factory=set)
    addresses: list[tuple[int, str, str]] = field(default_factory=list)  # a node, its street and its house number
    turn_rules: list[TurnRule] = field(default_factory=list)
    scenery: list[Scenery] = field(default_factory=list)
    outlines: dict[int, list[int]] = field(default_factory=dict)  # the nodes of the scenery's ways
    caveats: list[str] = field(default_factory=list)
