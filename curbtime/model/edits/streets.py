"""Edits to the rules of existing streets and turns. They hold for every job."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.model.clock import check_hours, tidy_hours
from curbtime.model.columns import row_numbers
from curbtime.model.fleet import Place
from curbtime.model.network import Access, Network, Restriction
from curbtime.model.project import Project
from curbtime.model.speeds import check_speeds
from curbtime.model.turns import Exits


def edit_streets(project: Project, streets: ArrayLike, **columns: Any) -> Project:
    """Set columns of `Network`. They then overrule the map's tags on the same matter, on a newer map too."""
    if isinstance(columns.get("closed_hours"), str):
        columns["closed_hours"] = tidy_hours(columns["closed_hours"])
    network = _marked(project.network.updated(streets, **columns), streets, *columns)
    check_hours(network.closed_hours)
    check_speeds(network.speed_limit_kmh[~np.isnan(network.speed_limit_kmh)], "A street's limit")
    if not all((limits > 0).all() for limits in (network.max_height_m, network.max_width_m, network.max_weight_t)):
        raise InputError("A limit on height, width or weight must be above 0.")
    return replace(project, network=network)


def _marked(network: Network, streets: ArrayLike, *names: str) -> Network:
    edited = [" ".join(sorted({*old.split(), *names})) for old in network.edited[row_numbers(streets)].tolist()]
    return network.updated(streets, edited=edited)


def lift_map_rules(project: Project, streets: ArrayLike, lifted: bool = True) -> Project:
    """Ignore the streets' timed and conditional rules, and the gates between them, or heed them again."""
    network = _marked(project.network, streets, "tags")
    if not lifted:
        edited = [
            " ".join(sorted(set(old.split()) - {"tags"})) for old in network.edited[row_numbers(streets)].tolist()
        ]
        network = network.updated(streets, edited=edited)
    return replace(project, network=network)


def close_streets(project: Project, streets: ArrayLike, closed: bool = True) -> Project:
    return edit_streets(project, streets, closed=closed)


def set_direction(project: Project, streets: ArrayLike, direction: str) -> Project:
    """`direction` is "both", "forward", "backward", or "reverse", which turns one-way streets round."""
    turned = project.network.allowed[row_numbers(streets), ::-1]
    choices = {"both": [[True, True]], "forward": [[True, False]], "backward": [[False, True]], "reverse": turned}
    if direction not in choices:
        raise InputError(f"A direction cannot be {direction!r}. Choose from {', '.join(choices)}.")
    return edit_streets(project, streets, allowed=choices[direction])


def turn_on(project: Project, streets: ArrayLike) -> Project:
    """Let trucks use private roads, driveways and tracks to reach work or a site.

    Where the streets are a whole class or an area, leave out those that are `reserved`.
    """
    rows, network = row_numbers(streets), project.network
    return edit_streets(project, rows[((network.access == Access.OFF) | network.reserved)[rows]], access=Access.LOCAL)


def set_left_hand(project: Project, left_hand: bool) -> Project:
    return replace(project, network=replace(project.network, left_hand=left_hand))


def ban_turn(project: Project, from_street: int, to_street: int, near: Place | None = None) -> Project:
    """Forbid the turn from one street into another.

    One street twice means a U-turn. `near` picks the junction where the streets meet at more than one.
    """
    network = project.network
    turns = _turns(network, from_street, to_street, near)
    restrictions = tuple(dict.fromkeys([*network.restrictions, *map(Restriction, turns)]))
    places = tuple(link for link in network.turning_places if (link, link ^ 1) not in turns)
    allowed = tuple(turn for turn in network.allowed_turns if turn not in turns)
    network = replace(network, restrictions=restrictions, turning_places=places, allowed_turns=allowed)
    return replace(project, network=network)


def allow_turn(project: Project, from_street: int, to_street: int, near: Place | None = None) -> Project:
    """Lift every restriction that this turn would complete. An "only" sign goes on banning its other turns.

    An allowed U-turn is no longer a last resort.
    """
    turns = _turns(project.network, from_street, to_street, near)
    return replace(project, network=with_turns_allowed(project.network, turns))


def with_turns_allowed(network: Network, turns: list[tuple[int, int]]) -> Network:
    exits, restrictions = Exits(network, np.ones(2 * len(network), bool)), network.restrictions
    places = {*network.turning_places, *(source for source, target in turns if target == source ^ 1)}
    for turn in turns:
        bans = [ban for rule in restrictions for ban in _as_bans(rule, turn[0], restrictions, exits)]
        restrictions = tuple(dict.fromkeys(rule for rule in bans if rule.only or rule.links[-2:] != turn))
    allowed = tuple(dict.fromkeys([*network.allowed_turns, *turns]))
    return replace(network, restrictions=restrictions, turning_places=tuple(sorted(places)), allowed_turns=allowed)


def _as_bans(rule: Restriction, link: int, rules: tuple[Restriction, ...], exits: Exits) -> list[Restriction]:
    """Spell out an "only" rule that bears on what follows a link."""
    if not rule.only or link not in rule.links[:-1]:
        return [rule]
    allowed = {other.links[:size] for other in rules if other.only for size in range(2, len(other.links) + 1)}
    steps = [rule.links[:size] for size in range(1, len(rule.links))]
    turns = [(*history, onward) for history in steps for onward in exits.after(history[-1])]
    return [replace(rule, links=links, only=False) for links in turns if links not in allowed]


def _turns(network: Network, from_street: int, to_street: int, near: Place | None) -> list[tuple[int, int]]:
    legal = network.allowed.ravel()
    turns = [
        (source, target)
        for source in (2 * from_street, 2 * from_street + 1)
        for target in (2 * to_street, 2 * to_street + 1)
        if network.heads[source] == network.tails[target] and legal[source] and legal[target] and source != target
    ]
    if not turns:
        raise InputError(
            f"No turn leads from {network.label(from_street)} to {network.label(to_street)}. "
            "Pick two streets that meet, in the order that a truck would drive them."
        )
    if near is None:
        return turns
    xy = network.geometry.xy[network.heads[[source for source, _ in turns]]]
    distance_m = np.hypot(*(xy - network.geometry.to_metres([near.lon, near.lat])).T)
    return [turn for turn, nearest in zip(turns, distance_m == distance_m.min(), strict=True) if nearest]
