"""A way's or a node's tags as a list of rules, each with its subject, vehicles, direction, value and condition."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from curbtime.model.clock import ALWAYS
from curbtime.model.tags.conditions import Condition, clauses, read_condition
from curbtime.model.tags.measures import TruckSize, size_m, weight_t

Tags = Mapping[str, str]
GENERAL_MODES = ("access", "vehicle", "motor_vehicle")
TRUCK_MODES = ("goods", "hgv")
MODES = (*GENERAL_MODES, "motorcar", *TRUCK_MODES)  # each overrules those before it
DIRECTIONS = ("forward", "backward")
LIMITS = {  # each key, and what it limits
    **dict.fromkeys(("maxheight", "maxheight:physical", "maxheight:legal"), "height_m"),
    **dict.fromkeys(("maxwidth", "maxwidth:physical", "maxwidth:legal", "width", "opening"), "width_m"),
    **dict.fromkeys(("maxweight", "maxweight:physical", "maxweight:legal", "maxweightrating"), "weight_t"),
    **dict.fromkeys(("maxgcweight", "maxgcweightrating", "maxactualweight", "maxgrossweight"), "weight_t"),
    **dict.fromkeys(("maxunladenweight", "maxemptyweight"), "weight_t"),
    **dict.fromkeys(("maxlength", "maxlength:physical", "maxlength:legal"), "length_m"),
    **dict.fromkeys(("maxaxleload", "maxaxleweight"), "axle_load_t"),
    **dict.fromkeys(("maxbogieweight", "maxbogieload"), "bogie_load_t"),
    "maxaxles": "weight_t",
}
_MOST_T_ON_AXLES = {"2": 19.5, "3": 28.0, "4": 32.0, "5": 44.0}
OTHER_NAMES = {
    **dict.fromkeys(("truck", "trucks", "lorry", "N2", "N3"), "hgv"),
    **dict.fromkeys(("motor_vehicles", "motorvehicle"), "motor_vehicle"),
    "vehicles": "vehicle",
}
TIMED_SPEED = re.compile(r"maxspeed(?::(?:hgv|goods|forward|backward))*:conditional")
_BUS_LANES = re.compile(r"(?:bus|psv):lanes(?::(forward|backward))?")
_OLD_HOURS = ("hour_on", "hour_off", "oneway:hour_on", "oneway:hour_off")
_WIDTHS = ("width", "opening")  # measurements, which are often words, rather than signs
_ROOMY_M = 4.0
_IMPASSABLE = {
    "smoothness": ("impassable", "very_horrible", "horrible"),
    "impassable": ("yes",),
    "status": ("impassable",),
    "ford": ("impassable",),
    "4wd_only": ("yes",),
    "disused": ("yes",),
    "abandoned": ("yes",),
    **dict.fromkeys(("construction", "proposed", "ice_road", "winter_road", "tidal"), ("yes",)),
    "seasonal": ("yes", "spring", "summer", "autumn", "winter", "dry_season", "wet_season"),
}
_IMPLYING = {
    "highway": ("pedestrian", "motorway", "motorway_link"),
    "junction": ("roundabout", "circular"),
    "bicycle_road": ("yes",),
}
_OPEN_BARRIERS = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate", "sally_port"),
    *("entrance", "toll_booth", "border_control", "cattle_grid", "height_restrictor", "arch", "chicane", "kerb", "no"),
}
_SOLID_BARRIERS = {
    *("block", "jersey_barrier", "wall", "fence", "guard_rail", "hedge", "ditch", "debris", "log", "planter"),
    *("stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "wicket_gate", "cycle_barrier"),
    *("motorcycle_barrier", "tank_trap"),
}
_MOVABLE_BOLLARDS = ("rising", "removable", "foldable")


class Right(IntEnum):
    """Whom an access value lets through, from the most open."""

    ANYONE = 0
    BUSINESS = 1  # those with work there
    PRIVATE = 2  # those whom the owner allows
    OTHERS = 3  # buses, emergency vehicles, farmers or nobody


_RIGHTS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public", "local"), Right.ANYONE),
    **dict.fromkeys(("destination", "delivery", "customers", "customer", "residents", "discouraged"), Right.BUSINESS),
    **dict.fromkeys(("private", "permit", "restricted", "unknown"), Right.PRIVATE),
    **dict.fromkeys(("no", "agricultural", "forestry", "military", "emergency", "emergency_access"), Right.OTHERS),
    **dict.fromkeys(("psv", "bus", "taxi", "official_use", "disabled", "use_sidepath"), Right.OTHERS),
}
_WAYS_OPEN = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}


class Key(NamedTuple):
    """The parts of a key such as `maxweight:hgv:forward:conditional`."""

    subject: str  # "access", "oneway", "locked" or one of LIMITS
    mode: str = "access"
    direction: int | None = None
    conditional: bool = False
    by_lane: bool = False


class Rule(NamedTuple):
    key: Key
    value: str
    condition: Condition
    tag: str  # as the map has it, for messages

    @property
    def limit(self) -> float:
        """The figure of a limit; 0 if it cannot be read."""
        if self.key.subject == "maxaxles":
            return _MOST_T_ON_AXLES.get(self.value, math.inf if re.fullmatch(r"[6-9]|\d\d|none", self.value) else 0.0)
        return (weight_t if LIMITS[self.key.subject].endswith("_t") else size_m)(self.value)

    @property
    def readable(self) -> bool:
        if self.key.subject in LIMITS:
            return self.limit > 0 and self.condition.readable
        known = {"access": _RIGHTS.keys(), "oneway": _WAYS_OPEN.keys()}.get(self.key.subject)
        return self.condition.readable and (known is None or all(part in known for part in _values(self.value)))

    def allows(self, truck: TruckSize, direction: int, at_work: bool) -> bool:
        """Whether its value lets a truck through. One that cannot be read does not."""
        match self.key.subject:
            case "access":
                return right_of(self.value) <= (Right.BUSINESS if at_work else Right.ANYONE)
            case "oneway":
                return all(_WAYS_OPEN.get(part, (False, False))[direction] for part in _values(self.value))
            case subject if subject in LIMITS:
                return bool(getattr(truck, LIMITS[subject]) <= self.limit + 1e-9)
        return self.value == "no"


@lru_cache(maxsize=1024)
def right_of(value: str) -> Right:
    """Whom an access value lets through.

    Of several users, as in `agricultural;delivery`, a truck need be only one. Values that conflict are strict.
    """
    parts = _values(value)
    rights = [_RIGHTS.get(part, Right.OTHERS) for part in parts]
    conflict = "no" in parts or Right.ANYONE in rights or not all(part in _RIGHTS for part in parts)
    return max(rights) if conflict else min(rights)


def _values(text: str) -> list[str]:
    return [part.strip() for part in re.split("[;,]", text.lower()) if part.strip()] or [""]


@lru_cache(maxsize=4096)
def read_key(key: str) -> Key | None:
    """The parts of a key, in any order. None if it does not bind trucks."""
    subject, *listed = (OTHER_NAMES.get(part, part) for part in key.split(":"))
    parts = set(listed) - {"both_ways"}
    if subject in MODES:
        named = min(parts & {"oneway", *LIMITS}, default="access")
        subject, parts = named, parts - {named} | {subject}
    for kind in ("physical", "legal"):
        if kind in parts and f"{subject}:{kind}" in LIMITS:
            subject, parts = f"{subject}:{kind}", parts - {kind}
    if subject not in ("access", "oneway", "locked", *LIMITS) or parts - {*MODES, *DIRECTIONS, "conditional", "lanes"}:
        return None
    if (subject in _WIDTHS and parts) or (subject == "oneway" and "lanes" in parts):
        return None
    mode = max(parts.intersection(MODES), key=MODES.index, default="access")
    return Key(subject, mode, _direction(parts), "conditional" in parts, "lanes" in parts)


def _direction(parts: Collection[str]) -> int | None:
    return next((place for place, name in enumerate(DIRECTIONS) if name in parts), None)


@lru_cache(maxsize=4096)
def bears_on_passing(key: str) -> bool:
    is_listed = key in (*_IMPASSABLE, *_IMPLYING, *_OLD_HOURS, "barrier", "bollard", "kerb", "opening_hours")
    return is_listed or read_key(key) is not None or bool(_BUS_LANES.fullmatch(key) or TIMED_SPEED.fullmatch(key))


def rule_text(tags: Tags) -> str:
    """The tags that may keep a truck out, or slow it at some hours, as a network holds them."""
    return "\n".join(f"{key}={' '.join(value.split())}" for key, value in sorted(tags.items()) if _matters(key, value))


def _matters(key: str, value: str) -> bool:
    if key in _WIDTHS:
        return 0 < size_m(value) < _ROOMY_M
    if _BUS_LANES.fullmatch(key):
        return set(value.split("|")) == {"designated"}
    if key in _IMPASSABLE:
        return not set(_values(value)).isdisjoint(_IMPASSABLE[key])
    return value in _IMPLYING[key] if key in _IMPLYING else bears_on_passing(key) and bool(value.strip())


def tags_in(text: str) -> dict[str, str]:
    return {key: value for key, _, value in (line.partition("=") for line in text.split("\n") if line)}


@lru_cache(maxsize=8192)
def rules_in(text: str) -> tuple[Rule, ...]:
    """The rules in some tags, in OSM's order: of those on one subject, the last that applies holds.

    A narrower class of vehicle overrules a wider; within a class a direction overrules none, a condition overrules
    none, and a later condition overrules an earlier.
    """
    tags = tags_in(text)
    stated = [rule for name, value in tags.items() if (key := read_key(name)) for rule in _stated(key, name, value)]
    # On these, a plain `access` speaks of people on foot.
    if tags.get("highway") == "pedestrian":
        stated = [rule for rule in stated if not _opens_to_all(rule, Right.ANYONE)]
    if _is_shut(tags) and tags.get("bollard") not in _MOVABLE_BOLLARDS:
        stated = [rule for rule in stated if not _opens_to_all(rule, Right.BUSINESS)]
    return tuple(sorted([*_implied(tags), *stated], key=_precedence))


def _precedence(rule: Rule) -> tuple[int, bool, bool]:
    return MODES.index(rule.key.mode), rule.key.direction is not None, rule.key.conditional


def _opens_to_all(rule: Rule, least: Right) -> bool:
    return rule.key[:2] == ("access", "access") and right_of(rule.value) <= least


def _is_shut(tags: Tags) -> bool:
    return not set(_values(tags.get("barrier", "no"))) <= _OPEN_BARRIERS


def _stated(key: Key, name: str, text: str) -> Iterator[Rule]:
    for value, condition in clauses(text) if key.conditional else [(text.lower(), Condition())]:
        if key.subject == "access" and key.mode != "hgv":  # a "local" route is made for trucks, but not a local road
            value = re.sub(r"\blocal\b", "destination", value)
        if key.by_lane and key.subject == "access":  # one open lane will do
            value = min((lane.strip() or "yes" for lane in value.split("|")), key=right_of)
        if key.by_lane:  # and it opens nothing that other tags close
            condition = condition._replace(surely=~ALWAYS)
        yield Rule(key, value, condition, f"{name}={text}")


def _implied(tags: Tags) -> Iterator[Rule]:
    """What holds unless a tag says otherwise. Nothing overrules a rule whose subject is "blocked"."""

    def rule(subject: str, value: str, name: str) -> Rule:
        return Rule(Key(subject), value, Condition(), f"{name}={tags[name]}")

    for name in sorted(_IMPLYING.keys() & tags.keys()):
        if name == "bicycle_road":
            yield rule("access", "destination", name)
        else:
            yield rule("access", "no", name) if tags[name] == "pedestrian" else rule("oneway", "yes", name)
    if _is_shut(tags):
        solid = tags["barrier"] in _SOLID_BARRIERS or tags.get("bollard") == "fixed"
        yield rule("blocked", "yes", "barrier") if solid else rule("access", "no", "barrier")
    if tags.get("barrier") == "kerb" and tags.get("kerb") == "raised":
        yield rule("blocked", "yes", "kerb")
    if tags.get("barrier") == "height_restrictor":
        heights = [size_m(tags[name]) for name, measure in LIMITS.items() if measure == "height_m" and name in tags]
        if min(heights, default=math.inf) == math.inf:
            yield rule("maxheight:physical", "", "barrier")
    for name in sorted(_IMPASSABLE.keys() & tags.keys()):
        yield rule("blocked", "yes", name)
    if "opening_hours" in tags:
        hours = read_condition(tags["opening_hours"])
        shut = Condition(~hours.possibly, ~hours.surely, readable=hours.readable)
        yield rule("blocked", "yes", "opening_hours")._replace(condition=shut)
    if "hour_on" in tags:  # it does not say what is restricted then
        yield rule("blocked", "yes", "hour_on")._replace(condition=old_style_hours(tags))
    if "oneway:hour_on" in tags and "oneway:conditional" not in tags:
        timed = rule("oneway", "yes", "oneway:hour_on")
        yield timed._replace(key=Key("oneway", conditional=True), condition=old_style_hours(tags, "oneway:"))
    for name in tags:
        if lanes := _BUS_LANES.fullmatch(name):  # every lane is for buses
            yield rule("access", "no", name)._replace(key=Key("access", direction=_direction({lanes[1]})))


def old_style_hours(tags: Tags, prefix: str = "") -> Condition:
    """From `hour_on` to `hour_off`, on any day."""
    times = [re.sub(r"^(\d\d?)$", r"\1:00", tags.get(prefix + key, "")) for key in ("hour_on", "hour_off")]
    is_span = all(re.fullmatch(r"\d\d?([:.]\d\d){1,2}", time) for time in times)
    return read_condition("-".join(times)) if is_span else Condition(~ALWAYS, readable=False)


def overruled(text: str, edited: Collection[str]) -> str:
    """A street's tags, without those that the planner has replaced by editing these columns of the network."""
    if "tags" in edited:
        return ""
    kept = {name: value for name, value in tags_in(text).items() if _column_of(name, value) not in edited}
    return rule_text(kept)


def _column_of(name: str, value: str) -> str:
    """The column that stands for a tag. Timed bans and limits have none, so editing a street does not lift them."""
    key = read_key(name)
    if lanes := _BUS_LANES.fullmatch(name):
        return "allowed" if lanes[1] else "access"
    if key is None:
        return (
            "access"
            if name in (*_IMPASSABLE, "bicycle_road") or value == "pedestrian"
            else "allowed" * (name in _IMPLYING)
        )
    if key.subject == "oneway":
        return "allowed"
    if key.subject in LIMITS:
        return "" if key.conditional else f"max_{LIMITS[key.subject]}"
    if key.subject != "access" or key.conditional or right_of(value) == Right.ANYONE:
        return ""
    return "hgv_banned" if key.mode in TRUCK_MODES else "access" if key.direction is None else "allowed"


def with_permission(text: str) -> str:
    """The tags as they stand for a truck that the owner lets in."""
    return rule_text(
        {
            name: "destination" if _column_of(name, value) == "access" and right_of(value) == Right.PRIVATE else value
            for name, value in tags_in(text).items()
        }
    )
