"""When in the week a way's or a node's tags let one truck through."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from curbtime.model.clock import ALWAYS, HOUR_S, NEVER, WeekHours
from curbtime.model.tags.conditions import clauses
from curbtime.model.tags.measures import TruckSize, speed_kmh
from curbtime.model.tags.rules import (
    DIRECTIONS,
    GENERAL_MODES,
    LIMITS,
    MODES,
    TIMED_SPEED,
    TRUCK_MODES,
    Rule,
    right_of,
    rules_in,
    tags_in,
)

BOTH_WAYS = (0, 1)


class Passage(NamedTuple):
    closed: WeekHours = NEVER
    local: WeekHours = NEVER  # open only to reach work
    bans: tuple[Rule, ...] = ()  # the rules that close it


def readings(truck: TruckSize) -> list[tuple[str, ...]]:
    """Sets of vehicle classes, each of which must let a truck through.

    Signs for cars and for goods vehicles commonly mean trucks too, and "no trucks" signs may mean vans. So those tags
    can keep a truck out, but only its own classes can let it in.
    """
    if truck.is_heavy:
        return [(*GENERAL_MODES, *sibling, "hgv") for sibling in ((), ("motorcar",), ("goods",))]
    return [MODES[:-1], MODES]


@lru_cache(maxsize=32768)
def passage(text: str, truck: TruckSize, directions: tuple[int, ...] = BOTH_WAYS) -> Passage:
    """When some tags keep a truck out.

    A node does not say which way is forward, so a truck passes it only if it may in both directions.
    """
    closed, no_through, bans = NEVER, NEVER, []
    for direction in directions:
        applying = [rule for rule in rules_in(text) if rule.key.direction in (None, direction)]
        for subject in dict.fromkeys(rule.key.subject for rule in applying):
            rules = [rule for rule in applying if rule.key.subject == subject]
            working, through = (_open_hours(rules, truck, direction, at_work) for at_work in (True, False))
            closed, no_through = closed | ~working, no_through | ~through
            bans += [
                rule
                for rule in rules
                if not rule.allows(truck, direction, True) and rule.condition.hours_for(truck, True)[1] & ~working
            ][-1:]
    return Passage(closed, no_through & ~closed, tuple(dict.fromkeys(bans)))


def _open_hours(rules: Sequence[Rule], truck: TruckSize, direction: int, at_work: bool) -> WeekHours:
    """By the rules on one subject."""

    def as_one_of(modes: tuple[str, ...]) -> WeekHours:
        hours = ALWAYS
        for rule in (rule for rule in rules if rule.key.mode in modes):
            surely, possibly = rule.condition.hours_for(truck, at_work)
            hours = hours | surely if rule.allows(truck, direction, at_work) else hours & ~possibly
        return hours

    hours = ALWAYS
    for modes in readings(truck):
        hours &= as_one_of(modes)
    if truck.hgv_exempt and rules[0].key.subject == "access":
        hours |= as_one_of(GENERAL_MODES) & as_one_of((*GENERAL_MODES, "motorcar"))
    return hours


@lru_cache(maxsize=1024)
def timed_limits_kmh(text: str, direction: int) -> tuple[float, ...]:
    """Per hour of the day: the lowest conditional speed limit that may hold in it, on any day and for any truck."""
    limits = [
        (speed_kmh(value), condition.possibly)
        for name, values in tags_in(text).items()
        if TIMED_SPEED.fullmatch(name) and DIRECTIONS[1 - direction] not in name
        for value, condition in clauses(values)
    ]
    hours = (WeekHours.of([(hour * HOUR_S, (hour + 1) * HOUR_S)]) for hour in range(24))
    return tuple(min((kmh for kmh, when in limits if kmh > 0 and when & hour), default=math.inf) for hour in hours)


def is_truck_ban(rule: Rule) -> bool:
    return rule.key.subject == "access" and rule.key.mode in TRUCK_MODES


def described(text: str) -> list[str]:
    """A line for each rule in some tags that keeps a truck out, or lifts such a rule."""
    lines = []
    for rule in rules_in(text):
        if not rule.readable:
            lines.append(f"{rule.tag} cannot be read, and is taken at its strictest")
        elif rule.key.conditional or rule.key.subject != "oneway" or rule.key.mode != "access":
            lines.append(_sign(rule))
    return list(dict.fromkeys(lines))


def _sign(rule: Rule) -> str:
    key, condition = rule.key, rule.condition
    who = {"hgv": "trucks", "goods": "goods vehicles", "motorcar": "cars and trucks"}.get(key.mode, "vehicles")
    if key.subject in LIMITS:
        what, _, unit = LIMITS[key.subject].replace("_", " ").rpartition(" ")
        head = f"No {what} limit" if rule.limit == math.inf else f"{what.capitalize()} limit of {rule.limit:.3g} {unit}"
        head += f" for {who}" * (key.mode != "access")
    elif key.subject == "access":
        head = ("Open to {}", "Only {} with work here", "Private: no {}", "No {}")[right_of(rule.value)].format(who)
    elif key.subject == "oneway":
        head = f"{'Two-way' if all(rule.allows(TruckSize(), way, True) for way in BOTH_WAYS) else 'One-way'} for {who}"
    else:
        head = rule.tag
    parts = [head, *([] if key.direction is None else [DIRECTIONS[key.direction]]), *["in some lanes"] * key.by_lane]
    parts += [
        f"{measure[:-2].replace('_', ' ')} {sign} {figure:g} {measure[-1]}" for measure, sign, figure in condition.sizes
    ]
    parts += ["with work here"] * condition.needs_business
    if key.conditional and (condition.surely != condition.possibly or not condition.possibly):
        return f"{head} ({rule.tag})"
    return ", ".join([*parts, *[str(condition.possibly)] * (key.conditional and condition.possibly != ALWAYS)])


def worded(rule: Rule) -> str:
    """A rule that keeps a truck out, as a thing that a street has."""
    if not rule.readable:
        return f"a rule that cannot be read ({rule.tag})"
    if rule.key.subject in LIMITS:
        what, _, unit = LIMITS[rule.key.subject].rpartition("_")
        words = f"{'an' if what[0] == 'a' else 'a'} {what.replace('_', ' ')} limit of {rule.limit:.3g} {unit}"
    elif is_truck_ban(rule):
        words = "a ban on trucks"
    else:
        return f"{ {'oneway': 'a one-way rule', 'locked': 'a lock'}.get(rule.key.subject, 'a closure') } ({rule.tag})"
    return f"{words} ({rule.tag})" if rule.key.conditional else words
