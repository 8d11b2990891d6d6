"""What OSM's tags mean for a truck."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from curbtime.io.osm.measures import clauses, possible_hours, size_m, speed_kmh, weight_t, working_day_hours
from curbtime.model.clock import DAY_S, Window, format_windows
from curbtime.model.network import Access

Tags = Mapping[str, str]
HIGHWAYS = (
    *(name + link for name in ("motorway", "trunk", "primary", "secondary", "tertiary") for link in ("", "_link")),
    *("residential", "unclassified", "living_street", "road", "service", "track"),
)
BACKDROP = {
    "natural": {"water": "water", "wood": "park"},
    "waterway": dict.fromkeys(("river", "riverbank", "canal"), "water"),
    "leisure": dict.fromkeys(("park", "golf_course"), "park"),
    "landuse": {"reservoir": "water", **dict.fromkeys(("forest", "cemetery", "recreation_ground"), "park")},
}
_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public", "local"), Access.PUBLIC),
    **dict.fromkeys(("destination", "delivery", "customers", "residents", "discouraged"), Access.LOCAL),
    **dict.fromkeys(("no", "private", "permit", "agricultural", "forestry", "military"), Access.OFF),
    **dict.fromkeys(("emergency", "psv", "bus", "official_use", "restricted"), Access.OFF),
}
_SERVICE_OFF = {"driveway", "parking_aisle", "parking", "drive-through", "drive_through", "emergency_access", "bus"}
_OPEN_BARRIERS = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "sally_port", "entrance"),
    *("toll_booth", "border_control", "cattle_grid", "height_restrictor", "arch", "chicane", "kerb", "no"),
}
_ONE_WAY = {"yes": (True, False), "true": (True, False), "1": (True, False), "-1": (False, True)}
_ONE_WAY |= {"reverse": (False, True), "reversible": (False, False)}
_TWO_WAY = ("no", "false", "0", "alternating")
_READ_KEYS = (*_MODES, "highway", "area", "service", "junction", "oneway", "hgv", "max")


class Road(NamedTuple):
    """The columns of a Network that tags decide, and two facts for its builder."""

    highway: str
    allowed: tuple[bool, bool]
    speed_limit_kmh: tuple[float, float]
    access: Access
    hgv_banned: bool
    max_height_m: float
    max_width_m: float
    max_weight_t: float
    closed_hours: str
    roundabout: bool
    other_closures: bool  # on some days or dates, or for some vehicles


def bears_on_driving(key: str) -> bool:
    return key.startswith(_READ_KEYS)


def read_road(tags: Tags) -> Road | None:
    """None for what is no road for motor vehicles."""
    if tags.get("highway") not in HIGHWAYS or tags.get("area") == "yes":
        return None
    allowed, (hours, other_closures) = _directions(tags), _closures(tags)
    access, hgv = _road_access(tags), _access(tags, ("hgv",))
    if not any(allowed) or _leave_no_gap(hours):
        allowed, access, hours = allowed if any(allowed) else (True, True), Access.OFF, ()
    return Road(
        highway=tags["highway"],
        allowed=allowed,
        speed_limit_kmh=(_speed_limit(tags, "forward"), _speed_limit(tags, "backward")),
        access=access,
        hgv_banned=hgv == Access.OFF,
        max_height_m=limit_m(tags, "maxheight"),
        max_width_m=limit_m(tags, "maxwidth"),
        max_weight_t=_weight_limit(tags),
        closed_hours=format_windows(hours),
        roundabout=tags.get("junction") == "roundabout",
        other_closures=other_closures and access != Access.OFF,
    )


def _access(tags: Tags, modes: tuple[str, ...], suffix: str = "") -> Access | None:
    """Of several values, such as `agricultural;delivery`, a truck may use the most open."""
    for mode in modes:
        values = (value.strip() for value in tags.get(mode + suffix, "").split(";"))
        if known := [_ACCESS[value] for value in values if value in _ACCESS]:
            return min(known)
    return None


def _truck_access(tags: Tags) -> Access | None:
    """A ban on trucks is left out: a service vehicle may be exempt from it."""
    hgv = _access(tags, ("hgv",))
    return _access(tags, _MODES) if hgv in (None, Access.OFF) else hgv


def _road_access(tags: Tags) -> Access:
    if tags["highway"] == "track" or (tags["highway"] == "service" and tags.get("service") in _SERVICE_OFF):
        return Access.OFF
    return max(_truck_access(tags) or Access.PUBLIC, Access.LOCAL if tags["highway"] == "service" else Access.PUBLIC)


def implies_one_way(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"


def _directions(tags: Tags) -> tuple[bool, bool]:
    """A street that is one-way for some hours is taken as one-way all day."""
    values = [tags.get(key, "") for key in ("oneway", "oneway:hgv", "oneway:motor_vehicle", "oneway:vehicle")]
    if implies_one_way(tags) and values[0] not in (*_TWO_WAY, *_ONE_WAY):
        values[0] = "yes"
    if values[0] not in _ONE_WAY:
        values += [value for value, _ in clauses(tags.get("oneway:conditional", ""))]
    rules = [_ONE_WAY.get(part.strip(), (True, True)) for value in values for part in value.split(";")]
    forward, backward = (
        all(rule[direction] for rule in rules) and _access(tags, ("hgv", *_MODES), suffix) != Access.OFF
        for direction, suffix in enumerate((":forward", ":backward"))
    )
    return forward, backward


def _closures(tags: Tags) -> tuple[tuple[Window, ...], bool]:
    """The hours closed on every working day, and whether there are closures besides."""
    hours: set[Window] = set()
    others = False
    for key, text in tags.items():
        mode = key.partition(":")[0]
        if not key.endswith(":conditional") or ":lanes" in key:
            continue
        for value, condition in clauses(text):
            turned_round = key == "oneway:conditional" and {value, tags.get("oneway")} == {"yes", "-1"}
            if turned_round or (mode in (*_MODES, "hgv") and _ACCESS.get(value) == Access.OFF):
                daily = working_day_hours(condition) if mode != "hgv" else ()
                hours.update(daily)
                others |= not daily
    return tuple(sorted(hours)), others


def _leave_no_gap(hours: tuple[Window, ...]) -> bool:
    return bool(hours) and all(
        any((end - start) % DAY_S < ((stop - start) % DAY_S or DAY_S) for start, stop in hours) for _, end in hours
    )


def _speed_limit(tags: Tags, direction: str) -> float:
    limits = [speed_kmh(tags.get(f"{key}:{direction}") or tags.get(key, "")) for key in ("maxspeed", "maxspeed:hgv")]
    known = [limit for limit in limits if not math.isnan(limit)]
    return min(known) if known else speed_kmh(tags.get("maxspeed:type", ""))


def limit_m(tags: Tags, key: str) -> float:
    return min(size_m(tags.get(key + part, "")) for part in ("", ":physical", ":hgv", ":forward", ":backward"))


def _weight_limit(tags: Tags) -> float:
    """A limit that lets through those with business in the street is a truck ban in effect, not a weak bridge."""
    limits = [math.inf]
    for key in ("maxweight", "maxweight:hgv", "maxweightrating", "maxweightrating:hgv"):
        lifted = clauses(tags.get(f"{key}:conditional", ""))
        if not any(value == "none" and "destination" in condition for value, condition in lifted):
            limits.append(weight_t(tags.get(key, "")))
    return min(limits)


def blocks_trucks(tags: Tags) -> bool:
    """Whether a node is a barrier. A gate is open unless its tags say otherwise, and a bollard the reverse."""
    if "barrier" not in tags:
        return False
    if tags["barrier"] in _OPEN_BARRIERS:
        return _truck_access(tags) == Access.OFF
    movable = tags.get("bollard") in ("rising", "removable", "foldable")
    return _access(tags, ("hgv", *(_MODES if movable else _MODES[:-1]))) in (None, Access.OFF)


def turn_rules(tags: Tags) -> list[tuple[str, tuple[Window, ...]]]:
    """A relation's rules for trucks, such as `no_left_turn`, each with the hours when it could apply."""
    modes = ("hgv", *_MODES[:-1])
    if tags.get("type") not in ("restriction", *(f"restriction:{mode}" for mode in modes)):
        return []
    keys = [*(f"restriction:{mode}" for mode in modes), "restriction"]
    if {"hgv", "motor_vehicle", "vehicle"} & set(tags.get("except", "").replace(",", " ").replace(";", " ").split()):
        keys = keys[:1]
    rules = [(tags[key], _old_style_hours(tags)) for key in keys if key in tags][:1]
    for key in keys:
        rules += [(rule, possible_hours(when)) for rule, when in clauses(tags.get(f"{key}:conditional", ""))]
    return [(rule, hours) for rule, hours in rules if rule.startswith(("no_", "only_")) and "on_red" not in rule]


def _old_style_hours(tags: Tags) -> tuple[Window, ...]:
    start, end = tags.get("hour_on", ""), tags.get("hour_off", "")
    if start and end and all(text.replace(":", "", 1).isdecimal() for text in (start, end)):
        return possible_hours(f"{start}-{end if ':' in end else end + ':00'}")
    return possible_hours(tags.get("time", ""))


def backdrop_kind(tags: Tags) -> str | None:
    if tags.get("tunnel", "no") != "no":
        return None
    return next((kinds[tags[key]] for key, kinds in BACKDROP.items() if tags.get(key) in kinds), None)
