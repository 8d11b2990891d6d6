"""Judge a route by the map's own tags, step by step and minute by minute.

This shares the reading of single tags with the formulation, and nothing else: not which rule overrules which, nor the
hours laid on the job's clock, nor the graph.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.clock import ALWAYS, DAY_MINUTES, NEVER, WEEK_MINUTES, WeekHours
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.network import Access, Network
from curbtime.model.plan import Route, StepKind
from curbtime.model.tags.measures import TruckSize
from curbtime.model.tags.rules import MODES, Rule, rules_in
from curbtime.model.turns import Bans, Exits

_SLACK_S = 0.05
_NO_RULES = ("", "oneway=yes", "oneway=no")
_MOST_LINKS_SEARCHED = 3000


def map_faults(network: Network, job: Job, route: Route) -> Iterator[tuple[str, Flags]]:
    """Each kind of fault, with the steps that have it."""
    steps, vehicle = route.steps, job.fleet[route.vehicle_type]
    truck = TruckSize(vehicle.height_m, vehicle.width_m, vehicle.weight_t, vehicle.hgv_exempt)
    rows = np.flatnonzero(steps.street >= 0)
    streets, directions = steps.street[rows], steps.direction[rows]
    begun_s, ended_s = (steps.depart_s + steps.turn_s)[rows], steps.arrive_s[rows]

    def flagged(moves: Flags | list[bool]) -> Flags:
        return np.isin(np.arange(len(steps)), rows[np.asarray(moves, bool)])

    yield "drives a closed street, or against a one-way", flagged(~network.drivable[streets, directions])
    too_big = (truck.height_m > network.max_height_m) | (truck.width_m > network.max_width_m)
    kept_out = too_big | (truck.weight_t > network.max_weight_t) | (network.hgv_banned & (not truck.hgv_exempt))
    yield "breaks a size limit or a ban on trucks", flagged(kept_out[streets])

    shut, banned, needs_business = np.zeros((3, len(rows)), bool)
    for (hours, tags, direction), moves in _moves_by_rules(network, streets, directions).items():
        closure = WeekHours.parse(hours)
        is_timed = closure or _is_timed(tags)
        for alike in [[move] for move in moves] if is_timed else [moves]:  # with no hours, one verdict does for all
            minutes = _minutes(job, begun_s[alike[0]] + _SLACK_S, ended_s[alike[0]] - _SLACK_S) if is_timed else [0]
            shut[alike] = any(_has(closure, minute) for minute in minutes)
            banned[alike] = not _may_pass(tags, truck, direction, minutes, at_work=True)
            needs_business[alike] = not _may_pass(tags, truck, direction, minutes, at_work=False)
    yield "is on a street in its closed hours", flagged(shut)
    yield "breaks a rule that the map has for the street", flagged(banned)

    links, stopped = 2 * streets + directions, np.zeros(len(rows), bool)
    nodes = network.tails[links]
    at_tail = steps.from_node[rows] == network.geometry.node_id[nodes]
    for move in np.flatnonzero((network.obstructed[nodes] & at_tail)[1:] & (links[1:] != links[:-1] ^ 1)) + 1:
        gate = network.gates_in_force.get(int(nodes[move]), "")
        minutes = _minutes(job, begun_s[move] + _SLACK_S, begun_s[move] + _SLACK_S)
        is_open = all(_may_pass(gate, truck, direction, minutes, at_work=True) for direction in (0, 1))
        stopped[move] = nodes[move] in network.barriers or not is_open
    yield "passes a barrier, or a gate that is shut", flagged(stopped)

    whole = at_tail & (steps.to_node[rows] == network.geometry.node_id[network.heads[links]])
    needs_business &= ended_s <= route.start_s + vehicle.shift_s
    idle = needs_business & ~job.services.required[streets]
    if not job.turns.ignore:
        idle |= _passing_through(needs_business, steps.serving[rows], network.tags_in_force[streets])
    only_driving = np.isin(steps.kind, (StepKind.DRIVE, StepKind.SERVE, StepKind.WAIT, StepKind.BREAK))
    leg = np.cumsum((~only_driving).astype(np.int64))[rows]
    yield "cuts through a street that is for access only", flagged(_short_cuts(network, job, links, idle, whole, leg))


def _moves_by_rules(network: Network, streets: Ints, directions: Ints) -> dict[tuple[str, str, int], list[int]]:
    """The moves that meet any rule, by their street's closed hours and tags, and their direction."""
    hours, tags, found = network.closed_hours[streets], network.tags_in_force[streets], defaultdict(list)
    for move, rules in enumerate(zip(hours.tolist(), tags.tolist(), directions.tolist(), strict=True)):
        if rules[0] or rules[1]:
            found[rules].append(move)
    return found


def _minutes(job: Job, start_s: float, end_s: float) -> list[int]:
    """The minutes of the week that a span of the plan's clock touches, on each of the job's days."""
    touched = range(int(start_s // 60), max(math.ceil(end_s / 60), int(start_s // 60) + 1))
    return [(day * DAY_MINUTES + minute) % WEEK_MINUTES for day in job.days for minute in touched]


def _has(hours: WeekHours, minute: int) -> bool:
    return bool(hours.minutes >> minute & 1)


def _may_pass(tags: str, truck: TruckSize, direction: int, minutes: Sequence[int], *, at_work: bool) -> bool:
    return all(_may_pass_at(tags, truck, direction, minute, at_work) for minute in minutes)


@lru_cache(maxsize=8192)
def _is_timed(tags: str) -> bool:
    return any(hours not in (ALWAYS, NEVER) for rule in rules_in(tags) for hours in rule.condition[:2])


@lru_cache(maxsize=4096)
def _may_pass_at(tags: str, truck: TruckSize, direction: int, minute: int, at_work: bool) -> bool:
    rules = [rule for rule in rules_in(tags) if rule.key.direction in (None, direction)]

    def lets_in(subject: str, *unheeded: str) -> bool:
        """Whether the rules on a subject let the truck in.

        The most specific rule that applies decides, and of equals the last.
        """
        heeded = [rule for rule in rules if rule.key.subject == subject and rule.key.mode not in unheeded]
        for rule in sorted(heeded, key=_specificity)[::-1]:
            allows = rule.allows(truck, direction, at_work)
            if _has(rule.condition.hours_for(truck, at_work)[0 if allows else 1], minute):
                return allows
        return True

    def is_open(subject: str) -> bool:
        is_exempt = truck.hgv_exempt and subject == "access"
        if is_exempt and lets_in(subject, "hgv", "goods") and lets_in(subject, "hgv", "goods", "motorcar"):
            return True
        if truck.is_heavy:
            return all(lets_in(subject, *others) for others in (("goods",), ("motorcar",), ("goods", "motorcar")))
        return lets_in(subject) and lets_in(subject, "hgv")

    return all(map(is_open, {rule.key.subject for rule in rules}))


def _specificity(rule: Rule) -> tuple[int, bool, bool]:
    return MODES.index(rule.key.mode), rule.key.direction is not None, rule.key.conditional


def _passing_through(needs_business: Flags, serving: Flags, tags: Texts) -> Flags:
    """The moves of each run over access-only streets that starts from a street with no rules, and serves none."""
    found = np.zeros(len(serving), bool)
    for is_local, moves in groupby(range(len(serving)), needs_business.__getitem__):
        run = list(moves)
        found[run] = is_local and tags[run[0] - 1] in _NO_RULES and not serving[run].any()
    return found


def _short_cuts(network: Network, job: Job, links: Ints, idle: Flags, whole: Flags, leg: Ints) -> Flags:
    """The moves of each run over access-only streets with no work that has a plain way round.

    A plain way has no U-turn, and keeps to public streets, nodes and turns that have no rule for any truck.
    """
    found = np.zeros(len(links), bool)
    runs = [list(run) for is_idle, run in groupby(range(len(links)), idle.__getitem__) if is_idle]
    runs = [run for run in runs if run[0] > 0 and run[-1] + 1 < len(links) and leg[run[0] - 1] == leg[run[-1] + 1]]
    runs = [run for run in runs if whole[run[0] - 1 : run[-1] + 2].all()]
    if not runs or len(job.points):  # a point stop is work too, on a street that is not served
        return found
    exits, bans = _plain_ways(network)
    entangled = {link for sequence in bans.sequences if len(sequence) > 2 for link in sequence}

    def has_way_round(source: int, target: int) -> bool:
        waiting, seen = deque([source]), {source}
        while waiting and len(seen) < _MOST_LINKS_SEARCHED:
            link = waiting.popleft()
            if link in entangled or network.obstructed[network.heads[link]]:
                continue
            for onward in exits.after(link):
                if onward != link ^ 1 and (link, onward) not in bans.sequences:
                    if onward == target:
                        return target not in entangled
                    if onward not in seen:
                        seen.add(onward)
                        waiting.append(onward)
        return False

    for run in runs:
        found[run] = has_way_round(int(links[run[0] - 1]), int(links[run[-1] + 1]))
    return found


@lru_cache(maxsize=1)
def _plain_ways(network: Network) -> tuple[Exits, Bans]:
    unlimited = np.minimum.reduce([network.max_height_m, network.max_width_m, network.max_weight_t]) == np.inf
    plain = (network.access == Access.PUBLIC) & unlimited & ~network.hgv_banned & (network.closed_hours == "")
    plain &= np.isin(network.tags_in_force, _NO_RULES)
    exits = Exits(network, (network.drivable & plain[:, None]).ravel())
    return exits, Bans(network.restrictions, Exits(network, np.ones(2 * len(network), bool)))
