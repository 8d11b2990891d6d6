"""The streets of a town and the rules for driving on them.

A street runs from junction to junction and is known by its index, which no edit changes.
A link is a street in one direction, numbered `2 * street + direction`; `link ^ 1` is its opposite.
"""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import shapely

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.columns import Table, Texts, column
from curbtime.model.geometry import Geometry
from curbtime.model.tags.passage import described, timed_limits_kmh
from curbtime.model.tags.rules import overruled, with_permission

if TYPE_CHECKING:
    import geopandas

FORWARD, BACKWARD = 0, 1
DRAWN = "geometry"  # in `Network.edited`, for a street that the planner drew
BESIDE_THE_MAP = "+"  # before a column's name there: the map's tags on that matter hold too
ROAD_CLASSES = (
    *("motorway", "trunk", "primary", "secondary", "tertiary"),
    *("unclassified", "residential", "living_street", "service", "track"),
)


class Access(IntEnum):
    PUBLIC = 0
    LOCAL = 1  # alleys, other service roads and "destination only": to reach work or a site, never a short cut
    OFF = 2  # private roads, driveways and the like: unused unless switched on


@dataclass(frozen=True)
class Restriction:
    """A sequence of links that may not be driven: from, any via links, to.

    With `only`, a truck on the first link must instead follow the sequence (or that of another such rule).
    """

    links: tuple[int, ...]
    only: bool = False
    hours: str = ""  # WeekHours in which it applies; always, if empty
    osm_id: int = 0  # 0 for the planner's own
    except_hgv: bool = False  # it binds only vans


@dataclass(frozen=True, eq=False)
class Area:
    """Scenery for the map."""

    kind: str  # "water", "park" or "railway"; rivers and railways are lines
    shape: Any  # a Shapely polygon or line, in longitude and latitude


@dataclass(frozen=True, eq=False)
class Network(Table):
    """The streets and their rules.

    One row per street. Columns with two cells hold the forward and the backward direction.

    The columns from `allowed` to `max_weight_t` hold for every truck at every hour. What depends on the truck, the hour
    or the direction is read from `tags` for each job.
    """

    geometry: Geometry
    highway: Texts = column(object, "residential")  # OSM's value, such as "primary_link"
    name: Texts = column(object, "")
    osm_way_id: Ints = column(np.int64, 0)  # 0 where there is none
    allowed: Flags = column(bool, True, 2)
    speed_limit_kmh: Floats = column(float, np.nan, 2)
    access: Ints = column(np.int64, Access.PUBLIC)
    hgv_banned: Flags = column(bool, False)
    max_height_m: Floats = column(float, np.inf)
    max_width_m: Floats = column(float, np.inf)
    max_weight_t: Floats = column(float, np.inf)
    closed: Flags = column(bool, False)  # by the planner
    closed_hours: Texts = column(object, "")  # by the planner: WeekHours, such as "Mon-Fri 07:30-09:00"
    reserved: Flags = column(bool, False)  # kept for buses, emergency vehicles or nobody, or impassable
    tags: Texts = column(object, "")  # the way's OSM tags that say who may pass, a "key=value" to a line
    edited: Texts = column(object, "")  # the columns in which the planner overruled the map, with spaces between
    lanes: Ints = column(np.int64, 0, 2)  # 0: unknown, or none in that direction
    tunnel: Flags = column(bool, False)  # not a passage through a building
    bridge: Flags = column(bool, False)
    roundabout: Flags = column(bool, False)
    odd_side: Ints = column(np.int64, 0)  # where odd house numbers are, seen forward: 1 right, -1 left, 0 unknown
    restrictions: tuple[Restriction, ...] = ()
    barriers: tuple[int, ...] = ()  # end nodes that trucks cannot pass, such as bollards
    gates: tuple[tuple[int, str], ...] = ()  # end nodes that stop some trucks or at some hours, each with its tags
    turning_circles: tuple[int, ...] = ()  # end nodes made for turning round, mini-roundabouts too
    turning_places: tuple[int, ...] = ()  # links at whose end the planner allows a U-turn
    allowed_turns: tuple[tuple[int, int], ...] = field(default=(), compare=False)  # by the planner, for a newer map
    left_hand: bool = False  # traffic keeps left
    backdrop: tuple[Area, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    caveats: tuple[str, ...] = field(default=(), compare=False)  # rules that the source lacks; every plan says so
    attribution: str = field(default="", compare=False)
    edits_recorded: bool = field(default=True, compare=False)  # in `edited`; format 1 had no such column

    @classmethod
    def build(cls, geometry: Geometry, **given: Any) -> Self:
        """A network of these lines; columns that are left out take their defaults."""
        return cls.filled(len(geometry), geometry=geometry, **given)

    @property
    def length_m(self) -> Floats:
        return self.geometry.length_m

    @cached_property
    def road_class(self) -> Texts:
        """One of ROAD_CLASSES per street: a slip road counts with its road, and anything unknown is unclassified."""
        known = {name + suffix: name for name in ROAD_CLASSES for suffix in ("", "_link")}
        known["pedestrian"] = "service"
        return np.array([known.get(highway, "unclassified") for highway in self.highway.tolist()], object)

    @cached_property
    def is_slip_road(self) -> Flags:
        return np.char.endswith(self.highway.astype(str), "_link")

    @cached_property
    def class_rank(self) -> Ints:
        """Per street, its class's place in ROAD_CLASSES."""
        rank = {name: place for place, name in enumerate(ROAD_CLASSES)}
        return np.array([rank[name] for name in self.road_class.tolist()], np.int64)

    @cached_property
    def drivable(self) -> Flags:
        """[street, direction]: open to some truck at some hour."""
        open_links: Flags = self.allowed & (~self.closed & (self.access != Access.OFF))[:, None]
        return open_links

    @property
    def tails(self) -> Ints:
        """The node at which each link starts."""
        return self.geometry.ends.ravel()

    @cached_property
    def heads(self) -> Ints:
        return self.geometry.ends[:, ::-1].ravel()

    @cached_property
    def tags_in_force(self) -> Texts:
        """Per street: its tags, less those that the planner has overruled."""
        tags = self.tags.copy()
        for street in np.flatnonzero((self.edited != "") & (tags != "")).tolist():
            tags[street] = overruled(tags[street], self.edited[street].split())
        return tags

    @cached_property
    def timed_limits(self) -> tuple[Ints, Floats]:
        """The streets with conditional speed limits, and those limits as [street, direction, hour]."""
        texts = {street: text for street, text in enumerate(self.tags_in_force.tolist()) if "maxspeed" in text}
        kmh = [timed_limits_kmh(text, direction) for text in texts.values() for direction in (FORWARD, BACKWARD)]
        return np.array(list(texts), np.int64), np.array(kmh, np.float64).reshape(-1, 2, 24)

    @cached_property
    def gates_in_force(self) -> dict[int, str]:
        """Each gate's tags. A private road that is turned on brings the leave to pass the gates along it."""
        arms = np.bincount(self.tails, minlength=len(self.geometry.node_id))
        permitted = set(self.geometry.ends[self.was_edited("access")].ravel().tolist())
        lifted = arms == np.bincount(self.geometry.ends[self.was_edited("tags")].ravel(), minlength=len(arms))
        return {
            node: with_permission(tags) if node in permitted and arms[node] <= 2 else tags
            for node, tags in self.gates
            if not lifted[node]
        }

    def was_edited(self, name: str) -> Flags:
        """Per street: the planner has set this column."""
        found = self.edited != ""
        found[found] = [name in names.split() for names in self.edited[found].tolist()]
        return np.asarray(found)

    @cached_property
    def obstructed(self) -> Flags:
        """Per node: some truck cannot pass it at some hour."""
        found = np.zeros(len(self.geometry.node_id), bool)
        found[[*self.barriers, *(node for node, _ in self.gates)]] = True
        return found

    @cached_property
    def may_turn_round(self) -> Flags:
        """Per link: a U-turn at its end is an ordinary turn."""
        found = np.isin(self.heads, self.turning_circles)
        found[list(self.turning_places)] = True
        return found

    def rules_of(self, street: int) -> list[str]:
        """The map's rules for a street and for its ends, in plain lines."""
        lines = described(self.tags_in_force[street])
        for node in dict.fromkeys(self.geometry.ends[street].tolist()):
            lines += ["At one end: a barrier"] * (node in self.barriers)
            lines += [f"At one end: {line}" for line in described(self.gates_in_force.get(node, ""))]
        return lines

    def street_columns(self) -> dict[str, list[Any]]:
        """By heading, the cells of all streets. NaN stands for no limit."""
        plain = ("name", "highway", "osm_way_id", "hgv_banned", "closed", "closed_hours")
        limits = {name: getattr(self, name) for name in ("max_height_m", "max_width_m", "max_weight_t")}
        limits = {"speed_limit_kmh": np.fmin.reduce(self.speed_limit_kmh, axis=1), **limits}
        return {
            "street_number": list(range(len(self))),
            **{name: getattr(self, name).tolist() for name in plain},
            "length_m": self.length_m.round(2).tolist(),
            "forward": self.allowed[:, 0].tolist(),
            "backward": self.allowed[:, 1].tolist(),
            "access": [Access(access).name.lower() for access in self.access.tolist()],
            **{name: np.where(np.isfinite(values), values, np.nan).tolist() for name, values in limits.items()},
        }

    def to_geodataframe(self) -> "geopandas.GeoDataFrame":
        """A row for each street: the columns of a project's `streets` layer, its end nodes' ids, lanes and rules."""
        import geopandas

        geometry = self.geometry
        ends = dict(zip(("from_node", "to_node"), np.transpose(geometry.node_id[geometry.ends]), strict=True))
        more = {"lanes": self.lanes.sum(axis=1), "tunnel": self.tunnel, "bridge": self.bridge, "tags": self.tags}
        lines = shapely.linestrings(geometry.lonlat[geometry.points], indices=geometry.street_of_point)
        return geopandas.GeoDataFrame(self.street_columns() | ends | more, geometry=lines, crs="EPSG:4326")

    def label(self, street: int) -> str:
        """A street's name for a message."""
        kind = self.highway[street].replace("_", " ")
        return str(self.name[street]) or f"an unnamed {kind}" + " road" * (not kind.endswith(("street", "road")))
