"""The tags of ways, nodes and relations, as the columns of a network. `model.tags` reads who may pass."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from curbtime.model.clock import ALWAYS, NEVER, WeekHours
from curbtime.model.network import Access
from curbtime.model.tags.conditions import clauses, read_condition
from curbtime.model.tags.measures import TruckSize, speed_kmh
from curbtime.model.tags.passage import BOTH_WAYS, Passage, is_truck_ban, passage
from curbtime.model.tags.rules import (
    DIRECTIONS,
    LIMITS,
    Rule,
    Tags,
    bears_on_passing,
    old_style_hours,
    overruled,
    rule_text,
    rules_in,
    with_permission,
)

HIGHWAYS = (
    *(name + link for name in ("motorway", "trunk", "primary", "secondary", "tertiary") for link in ("", "_link")),
    *("residential", "unclassified", "living_street", "road", "service", "track", "pedestrian"),
)
BACKDROP = {
    "natural": {"water": "water", "wood": "park"},
    "waterway": dict.fromkeys(("river", "riverbank", "canal"), "water"),
    "leisure": dict.fromkeys(("park", "golf_course"), "park"),
    "landuse": {"reservoir": "water", **dict.fromkeys(("forest", "cemetery", "recreation_ground"), "park")},
    "railway": dict.fromkeys(("rail", "light_rail", "narrow_gauge"), "railway"),
}
TURNING_CIRCLES = ("turning_circle", "turning_loop", "mini_roundabout")
_PRIVATE_SERVICE = {"driveway", "parking_aisle", "parking", "drive-through", "drive_through"}
_RESERVED_SERVICE = {"emergency_access", "bus", "busway"}
_OTHER_KEYS = ("area", "service", "maxspeed", "lanes", "tunnel", "bridge")
_OF_THINGS_BESIDE = (
    *("opening_hours", "hour_on", "width", "opening"),
    *("disused", "abandoned", "construction", "proposed", "seasonal"),
)
_WALKING_KMH = 7.0
_MOST_LANES = 12
# What keeps out even these, a small truck and a small van that are exempt from truck bans, keeps out every truck.
_LEAST_BOUND = (TruckSize(hgv_exempt=True), TruckSize(weight_t=1e-6, hgv_exempt=True))


class Road(NamedTuple):
    """The columns of a Network that tags decide."""

    highway: str
    allowed: tuple[bool, bool]
    speed_limit_kmh: tuple[float, float]
    access: Access
    reserved: bool
    hgv_banned: bool
    max_height_m: float
    max_width_m: float
    max_weight_t: float
    tags: str
    lanes: tuple[int, int]
    tunnel: bool
    bridge: bool
    roundabout: bool


@lru_cache(maxsize=4096)
def bears_on_driving(key: str) -> bool:
    return key.partition(":")[0] in _OTHER_KEYS or bears_on_passing(key)


def read_road(tags: Tags) -> Road | None:
    """A way's tags as a road.

    None for what is no road for motor vehicles, such as a pedestrian street with no delivery hours.
    """
    highway = tags.get("highway")
    if highway not in HIGHWAYS or tags.get("area") == "yes":
        return None
    text = rule_text(
        {key: value for key, value in tags.items() if key not in ("barrier", "kerb")}
    )  # these run beside it
    allowed, access, reserved = _use(text)
    if highway == "pedestrian" and access == Access.OFF:
        return None
    service = tags.get("service") if highway == "service" else None
    if highway == "track" or service in _PRIVATE_SERVICE or service in _RESERVED_SERVICE:
        access = Access.OFF
    elif highway in ("service", "pedestrian"):
        access = max(access, Access.LOCAL)
    return Road(
        highway=highway,
        allowed=allowed,
        speed_limit_kmh=(_speed_limit(tags, "forward"), _speed_limit(tags, "backward")),
        access=access,
        reserved=reserved or service in _RESERVED_SERVICE,
        hgv_banned=_bans_trucks(text),
        max_height_m=_plain_limit(text, "height_m"),
        max_width_m=_plain_limit(text, "width_m"),
        max_weight_t=_plain_limit(text, "weight_t"),
        tags=text,
        lanes=_lanes(tags, allowed),
        tunnel=tags.get("tunnel", "no") not in ("no", "building_passage"),
        bridge=tags.get("bridge", "no") != "no",
        roundabout=tags.get("junction") in ("roundabout", "circular"),
    )


def _passages(text: str, directions: tuple[int, ...]) -> list[Passage]:
    return [passage(text, truck, directions) for truck in _LEAST_BOUND]


def _ever_open(text: str) -> tuple[bool, bool]:
    forward, backward = (any(way.closed != ALWAYS for way in _passages(text, (direction,))) for direction in BOTH_WAYS)
    return forward, backward


@lru_cache(maxsize=8192)
def _use(text: str) -> tuple[tuple[bool, bool], Access, bool]:
    """The directions that are ever open, to whom, and whether even an owner's leave would not open it."""
    if any(allowed := _ever_open(text)):
        ways = [way for direction in BOTH_WAYS for way in _passages(text, (direction,))]
        return allowed, Access.PUBLIC if any(way.closed | way.local != ALWAYS for way in ways) else Access.LOCAL, False
    usual = "\n".join(dict.fromkeys(rule.tag for rule in rules_in(text) if _is_standing(rule)))
    if any(_ever_open(usual)):  # a street like any other, which a job that asks for it lists as unserved
        return *_use(usual)[:2], True
    allowed = _ever_open(overruled(text, ["access"]))
    return allowed if any(allowed) else (True, True), Access.OFF, not any(_ever_open(with_permission(text)))


def _is_standing(rule: Rule) -> bool:
    """Whether it says whom a road is for, rather than when it is shut or what state it is in."""
    return rule.key.subject != "blocked" and not (rule.key.conditional and rule.key.subject == "access")


def _bans_trucks(text: str) -> bool:
    """Whether a sign keeps out every truck that is not exempt, at all hours and both ways."""
    signs = "\n".join(dict.fromkeys(rule.tag for rule in rules_in(text) if is_truck_ban(rule)))
    trucks = [truck._replace(hgv_exempt=False) for truck in _LEAST_BOUND]
    return all(passage(signs, truck, (way,)).closed == ALWAYS for truck in trucks for way in BOTH_WAYS)


def _plain_limit(text: str, measure: str) -> float:
    """The least limit that binds every truck, at all hours and both ways."""
    limits = [math.inf]
    for subject in {rule.key.subject for rule in rules_in(text) if LIMITS.get(rule.key.subject) == measure}:
        rules = [rule for rule in rules_in(text) if rule.key.subject == subject]
        always = [rule.key for rule in rules if not rule.key.conditional and rule.key.mode in ("access", "hgv")]
        if all(any(key.direction in (None, direction) for key in always) for direction in BOTH_WAYS):
            limits.append(max(rule.limit for rule in rules) or math.inf)
    return min(limits)


def implies_one_way(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"


def _speed_limit(tags: Tags, direction: str) -> float:
    limits = [speed_kmh(tags.get(f"{key}:{direction}") or tags.get(key, "")) for key in ("maxspeed", "maxspeed:hgv")]
    if known := [limit for limit in limits if not math.isnan(limit)]:
        return min(known)
    return _WALKING_KMH if tags["highway"] == "pedestrian" else speed_kmh(tags.get("maxspeed:type", ""))


def _lanes(tags: Tags, allowed: tuple[bool, bool]) -> tuple[int, int]:
    """The lanes in each direction. A middle lane that is given to neither direction counts for both."""
    total, forward, backward = (
        min(max(map(int, re.findall(r"(?<![\d.])\d{1,2}", tags.get(key, ""))), default=0), _MOST_LANES)
        for key in ("lanes", *(f"lanes:{direction}" for direction in DIRECTIONS))
    )
    if forward or backward:
        return max(forward, total - backward if backward else 0), max(backward, total - forward if forward else 0)
    each = math.ceil(total / sum(allowed))
    return each * allowed[0], each * allowed[1]


def node_rules(tags: Tags) -> str:
    """The tags by which a node may stop a truck; "" if they stop none."""
    if "barrier" not in tags:  # a shop's hours or a door's width say nothing of the road
        tags = {key: value for key, value in tags.items() if key not in _OF_THINGS_BESIDE}
    text = rule_text(
        {key: value for key, value in tags.items() if not key.startswith(("highway", "junction", "oneway"))}
    )
    binds = any(rule.key.subject in LIMITS or not rule.allows(TruckSize(), 0, False) for rule in rules_in(text))
    return text if binds else ""


def is_barrier(text: str) -> bool:
    """Whether a node's rules stop every truck, even one that the owner lets in."""
    return all(way.closed == ALWAYS for way in _passages(with_permission(text), BOTH_WAYS))


@lru_cache(maxsize=8192)
def unreadable(text: str) -> list[str]:
    return list(dict.fromkeys(rule.tag for rule in rules_in(text) if not rule.readable))


class TurnSign(NamedTuple):
    rule: str  # such as "no_left_turn"
    hours: str  # when it could apply; always, if empty
    except_hgv: bool


def turn_rules(tags: Tags) -> Iterator[TurnSign]:
    """A relation's rules for trucks and vans."""
    kind, _, only_for = tags.get("type", "").partition(":")
    modes = ("hgv", "goods", "motorcar", "motor_vehicle", "vehicle")
    if kind != "restriction" or only_for not in ("", "conditional", *modes):
        return
    spared = set(re.split("[;, ]+", tags.get("except", "")))
    for mode in (*modes, ""):
        key = f"restriction:{mode}".rstrip(":")
        if mode != "hgv" and spared & {"motor_vehicle", "vehicle"}:
            continue
        signs = [(tags[key].strip().lower(), _old_style_hours(tags))] if key in tags else []
        if f"{key}:conditional" in tags:
            signs += [(rule, condition.possibly) for rule, condition in clauses(tags[f"{key}:conditional"])]
        except_hgv = mode != "hgv" and ("hgv" in spared or "restriction:hgv" in tags)
        for rule, hours in signs:
            if rule.startswith(("no_", "only_")) and "on_red" not in rule and hours != NEVER:
                yield TurnSign(rule, "" if hours == ALWAYS else str(hours), except_hgv)


def _old_style_hours(tags: Tags) -> WeekHours:
    if "hour_on" in tags:
        return old_style_hours(tags).possibly
    return read_condition(tags["time"]).possibly if "time" in tags else ALWAYS


def backdrop_kind(tags: Tags) -> str | None:
    if tags.get("tunnel", "no") != "no" or ("railway" in tags and "service" in tags):  # sidings and yards
        return None
    return next((kinds[tags[key]] for key, kinds in BACKDROP.items() if tags.get(key) in kinds), None)
