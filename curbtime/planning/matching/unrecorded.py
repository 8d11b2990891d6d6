"""Edits in a project of format 1, which did not record them: whatever differs from a newer map may be one.

The stricter value is kept, since a looser one cannot be told from a rule that the map has gained. Each is listed.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from curbtime.arrays import Flags, Ints
from curbtime.model.network import BESIDE_THE_MAP, ROAD_CLASSES, Access, Network
from curbtime.model.tags.passage import is_truck_ban
from curbtime.model.tags.rules import LIMITS, Right, right_of, rules_in
from curbtime.model.wording import listed
from curbtime.planning.matching.report import Miss, Report

STRICTER: dict[str, Any] = {
    "allowed": np.logical_and,
    "access": np.maximum,
    "hgv_banned": np.logical_or,
    **dict.fromkeys(("max_height_m", "max_width_m", "max_weight_t"), np.minimum),
}
_MATTERS = {
    "allowed": "direction",
    "access": "access",
    "hgv_banned": "ban on trucks",
    **{f"max_{what}_{unit}": f"{what} limit" for what, unit in (("height", "m"), ("width", "m"), ("weight", "t"))},
    "name": "name",
    "highway": "class",
}


def with_unrecorded_edits(was: Network, new: Network, origins: Ints, served: Flags, report: Report) -> Network:
    """`was` has the project's columns for each new street, and `origins` the link that it was."""
    columns = {name: getattr(new, name).copy() for name in (*_MATTERS, "edited")}
    kept, overruled = [], list(_newly_banned_turns(was, new, origins))
    for name, matter in _MATTERS.items():
        differs = (getattr(was, name) != getattr(new, name)).reshape(len(new), -1).any(axis=1)
        for street in np.flatnonzero(differs & (origins >= 0)).tolist():
            value = getattr(was, name)[street]
            mark = _mark(name, was, new, street, is_served=served[street], is_turned=bool(origins[street] % 2))
            line = shapely.LineString(new.geometry.lonlat[new.geometry.nodes_of(street)])
            if mark:
                columns[name][street] = value
                columns["edited"][street] = " ".join(sorted({*columns["edited"][street].split(), mark}))
                kept.append(Miss(new.label(street), f"the new map has another {matter}; the project's is kept", line))
            elif mark is None:
                overruled.append(Miss(new.label(street), f"the new map's {matter} replaces the project's", line))
    unknown = "The release that saved this project did not record your edits."
    if overruled:
        names = listed(miss.label for miss in overruled)
        report.warnings.append(f"{unknown} The new map's rules hold on {names}: if you had lifted one, lift it again.")
    if kept:
        names = listed(miss.label for miss in kept)
        report.warnings.append(f"{unknown} What may be yours is kept on {names}: undo any that came from the old map.")
    report.misses += overruled + kept
    return replace(new, **columns)


def _mark(name: str, was: Network, new: Network, street: int, *, is_served: bool, is_turned: bool) -> str | None:
    """How `edited` records a saved value that is kept; None if the map overrules it, and "" if it is no edit."""
    value, theirs = getattr(was, name)[street], getattr(new, name)[street]
    if name not in STRICTER:
        could_be_set = value in ROAD_CLASSES if name == "highway" else value != ""
        return name if could_be_set and was.osm_way_id[street] == new.osm_way_id[street] else ""
    if np.all(STRICTER[name](value, theirs) == value):
        return "" if _was_read_from_tags(name, value, new, street) else BESIDE_THE_MAP + name
    if name == "allowed":  # mappers reverse a one-way by redrawing its line, and planners by running against it
        return name if value.tolist() == [False, True] and not is_turned else None
    if name == "access" and (value, theirs) == (Access.LOCAL, Access.OFF) and not new.reserved[street]:
        return name if is_served or not _restricts_access(new, street) else None  # it was turned on
    is_measured = name == "max_width_m" and "maxwidth" not in new.tags[street]  # format 1 read only signs
    return "" if is_measured and "width" in new.tags[street] else None


def _was_read_from_tags(name: str, value: Any, new: Network, street: int) -> bool:
    """Format 1 took a rule for some hours, one direction, some trucks or one node as the whole street's, always."""
    rules = rules_in(new.tags[street])
    if name == "allowed":
        one_way = any(key.subject == "oneway" and (key.conditional or key.mode != "access") for key, *_ in rules)
        closed = (r.key for r in rules if r.key.subject == "access" and right_of(r.value) >= Right.PRIVATE)
        return one_way or any(key.direction is not None and not value[key.direction] for key in closed)
    if name == "access":
        return _restricts_access(new, street, Right.PRIVATE if value == Access.OFF else Right.BUSINESS)
    if name == "hgv_banned":
        return any(is_truck_ban(r) and not r.key.conditional and right_of(r.value) >= Right.PRIVATE for r in rules)
    rules += tuple(rule for node, tags in new.gates if node in new.geometry.ends[street] for rule in rules_in(tags))
    return any(f"max_{LIMITS.get(rule.key.subject)}" == name and np.isclose(rule.limit, value) for rule in rules)


def _restricts_access(network: Network, street: int, least: Right = Right.BUSINESS) -> bool:
    standing = (rule for rule in rules_in(network.tags[street]) if not rule.key.conditional and not rule.key.by_lane)
    return any(rule.key.subject == "access" and right_of(rule.value) >= least for rule in standing)


def _newly_banned_turns(was: Network, new: Network, origins: Ints) -> Iterator[Miss]:
    """Allowing a turn removed its restriction, or spelled out an "only" as bans."""
    known = {(rule.osm_id, rule.only) for rule in was.restrictions}
    for rule in new.restrictions:
        first, last = rule.links[0], rule.links[-1]
        if (rule.osm_id, rule.only) not in known and not rule.except_hgv and min(origins[[first // 2, last // 2]]) >= 0:
            known.add((rule.osm_id, rule.only))
            label = f"the turn from {new.label(first // 2)} to {new.label(last // 2)}"
            place = shapely.Point(new.geometry.lonlat[new.tails[last]])
            yield Miss(label, "the new map has a sign for it, which the project lacked", place)
