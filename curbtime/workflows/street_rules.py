"""Rules for some of a project's streets, which are chosen by name, class, way, box or shape."""

import difflib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import shapely

from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.model import edits, selection
from curbtime.model.clock import tidy_hours
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.loads import names_in, place_of, stream_shares
from curbtime.model.network import ROAD_CLASSES, Network
from curbtime.model.project import Project
from curbtime.workflows.context import naming

Streets = Any  # a street's name, or a list of names, classes and way:ID; or (W, S, E, N); or a Shapely shape


@dataclass(frozen=True)
class NetworkRule:
    label: str  # what a complaint calls it, such as "--close"
    action: Literal["close", "turn_on", "allow_turn", "ban_turn"]
    streets: Streets
    hours: str = ""  # of a closure; none: all day
    into: Streets = None  # for a turn


@dataclass(frozen=True)
class ServiceRule:
    label: str
    streets: Streets
    values: Mapping[str, Any] = field(default_factory=dict)  # by column of `Services`
    kerb: int | None = None  # None: both


def streets_in(network: Network, streets: Streets, *, to_turn_on: bool = False) -> Flags:
    """With `to_turn_on`, a class has its private roads too, but no class or area has those kept for others."""
    if not isinstance(streets, str):
        return selection.in_area(network, streets) & ~(network.reserved & to_turn_on)
    if (named := selection.by_name(network, streets)).any():
        return named
    terms = [_one_term(network, term.strip(), to_turn_on) for term in re.split("[,;]", streets)]
    return np.asarray(np.any(terms, axis=0))


def work_in(network: Network, job: Job, chosen: Streets) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The numbers of the streets and of the job's stops in an area, or of a name."""
    points = job.points
    if isinstance(chosen, str):
        stops = np.array([name.casefold() == chosen.casefold() for name in points.name], bool)
    else:
        stops = shapely.intersects_xy(
            shapely.box(*chosen) if isinstance(chosen, tuple) else chosen, points.lon, points.lat
        )
    streets = () if isinstance(chosen, str) and stops.any() else np.flatnonzero(streets_in(network, chosen)).tolist()
    return tuple(streets), tuple(np.flatnonzero(stops).tolist())


def with_network_rule(project: Project, rule: NetworkRule) -> Project:
    network = project.network
    with naming(rule.label):
        if rule.action == "turn_on":
            return edits.turn_on(project, streets_in(network, rule.streets, to_turn_on=True))
        streets = streets_in(network, rule.streets)
        if rule.action == "close":
            changes = {"closed_hours": _added(network.closed_hours[streets], rule.hours)}
            return edits.edit_streets(project, streets, **changes if rule.hours else {"closed": True})
        edit = edits.ban_turn if rule.action == "ban_turn" else edits.allow_turn
        for source, target in _meetings(network, streets, rule):
            project = edit(project, source, target)
        return project


def with_service_rule(network: Network, job: Job, rule: ServiceRule) -> Job:
    """Barred hours are added to a street's. Any other value replaces what it had."""
    services, values = job.services, dict(rule.values)
    with naming(rule.label):
        streets = streets_in(network, rule.streets)
        for name in names_in(values.get("trucks", "")):
            place_of(name, [truck.name for truck in job.fleet], "type of truck")
        stream_shares(job.streams, np.array([values.get("mix", "")], object))
    if "sides" in values:
        streets = streets & services.required
    if "barred_hours" in values:
        values["barred_hours"] = _added(services.barred_hours[streets], values["barred_hours"])
    if rule.kerb is not None:
        is_chosen = np.arange(2) == rule.kerb
        values = {name: np.where(is_chosen, new, getattr(services, name)[streets]) for name, new in values.items()}
    return replace(job, services=services.updated(streets, **values))


def _one_term(network: Network, term: str, to_turn_on: bool) -> Flags:
    if way := re.fullmatch(r"way[:/ ](-?\d{1,18})", term, re.IGNORECASE):
        found: Flags = network.osm_way_id == int(way[1])
    elif term.lower().removesuffix("_link") in (*ROAD_CLASSES, "alley", "all"):
        name = {"alley": "service"}.get(term.lower(), term.lower())
        whole_class = (network.road_class == name) | (network.highway == name) | (name == "all")
        return whole_class & ~network.reserved if to_turn_on else selection.by_class(network, [term])
    else:
        found = selection.by_name(network, term)
    if not found.any():
        close = difflib.get_close_matches(term, sorted(set(network.name.tolist()) - {""}), 1)
        hint = f"Did you mean {close[0]!r}?" if close else "Give a street's name, a road class, way:ID or W,S,E,N."
        raise InputError(f"No street is {term!r}. {hint}")
    return found


def _added(old: Texts, hours: str) -> list[str]:
    joined = {before: tidy_hours(before, hours) for before in set(old.tolist())}
    return [joined[before] for before in old.tolist()]


def _meetings(network: Network, sources: Flags, rule: NetworkRule) -> Iterator[tuple[int, int]]:
    """Each pair of streets that a truck could drive one after the other."""
    starts, allowed = network.geometry.ends.ravel(), network.allowed.ravel()
    exits = np.flatnonzero(np.repeat(streets_in(network, rule.into), 2) & allowed)
    pairs = {
        (into // 2, out // 2)
        for into in np.flatnonzero(np.repeat(sources, 2) & allowed).tolist()
        for out in exits[starts[exits] == starts[into ^ 1]].tolist()
    }
    if not pairs:
        raise InputError(f"No turn leads from {rule.streets!r} into {rule.into!r}.")
    yield from sorted(pairs)
