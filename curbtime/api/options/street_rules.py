"""Options of the form STREETS@VALUE, where STREETS is a name, road classes, way:ID or a box."""

import difflib
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from curbtime.api.options import typed
from curbtime.api.options.imports import is_layer_deadline, names_a_file
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on, value_of
from curbtime.arrays import Flags
from curbtime.errors import InputError
from curbtime.io.values import parse_box
from curbtime.model import selection
from curbtime.model.clock import format_windows, parse_clock, parse_windows
from curbtime.model.columns import Texts
from curbtime.model.job import Job
from curbtime.model.network import ROAD_CLASSES, Network
from curbtime.model.project import Project
from curbtime.model.services import MOST_REPEATS, Sides

_T = TypeVar("_T")


def streets_named(network: Network, text: str) -> Flags:
    """A street's whole name, a box, or a list of names, classes and way:ID."""
    if (named := selection.by_name(network, text)).any():
        return named
    if re.fullmatch(r"[-+\d.,;\s]+", text) and "." in text:
        return selection.in_area(network, parse_box(text))
    return np.asarray(np.any([_one_term(network, term.strip()) for term in re.split("[,;]", text)], axis=0))


def _one_term(network: Network, term: str) -> Flags:
    if way := re.fullmatch(r"way[:/ ](-?\d{1,18})", term, re.IGNORECASE):
        found: Flags = network.osm_way_id == int(way[1])
    elif term.lower().removesuffix("_link") in (*ROAD_CLASSES, "alley", "all"):
        return selection.by_class(network, [term])
    else:
        found = selection.by_name(network, term)
    if not found.any():
        close = difflib.get_close_matches(term, sorted(set(network.name.tolist()) - {""}), 1)
        hint = f"Did you mean {close[0]!r}?" if close else "Give a street's name, a road class, way:ID or W,S,E,N."
        raise InputError(f"No street is {term!r}. {hint}")
    return found


def _rules(network: Network, name: str, texts: tuple[str, ...], parse: Callable[[str], _T]) -> list[tuple[Flags, _T]]:
    rules = []
    with blamed_on(name):
        for text in texts:
            streets, at, value = text.rpartition("@")
            if not at:
                raise InputError(f"{text!r} needs the streets, an @ and a value.")
            rules.append((streets_named(network, streets), parse(value)))
    return rules


def _hours(text: str) -> str:
    if not (windows := parse_windows(text)):
        raise InputError("Give the hours, such as 07:30-09:00.")
    return format_windows(windows)


def _added(old: Texts, hours: str) -> list[str]:
    return [f"{before}, {hours}" if before else hours for before in old.tolist()]


def with_network_rules(project: Project, options: JobOptions) -> Project:
    network = project.network
    if side := value_of(options, "driving_side", typed.one_of("left", "right")):
        network = replace(network, left_hand=side == "left")
    for streets, hours in _rules(network, "close", tuple(text for text in options.close if "@" in text), _hours):
        network = network.updated(streets, closed_hours=_added(network.closed_hours[streets], hours))
    with blamed_on("close"):
        for text in (text for text in options.close if "@" not in text):
            network = network.updated(streets_named(network, text), closed=True)
    project = replace(project, network=network)
    if options.turn_on or options.ban_turn or options.allow_turn:
        from curbtime.model import edits

        for streets in typed.values_of(options, "turn_on", lambda text: streets_named(network, text)):
            project = edits.turn_on(project, streets)
        for name, edit in (("allow_turn", edits.allow_turn), ("ban_turn", edits.ban_turn)):
            with blamed_on(name):
                for text in getattr(options, name):
                    for source, target in _meeting(network, text):
                        project = edit(project, source, target)
    return project


def _meeting(network: Network, text: str) -> Iterator[tuple[int, int]]:
    """Each pair of streets that a truck could drive one after the other."""
    if text.count(">") != 1:
        raise InputError(f"Write {text!r} as two streets with > between them, such as 'Mill Lane>High Street'.")
    sources, targets = (np.repeat(streets_named(network, part.strip()), 2) for part in text.split(">"))
    starts, allowed = network.geometry.ends.ravel(), network.allowed.ravel()
    exits = np.flatnonzero(targets & allowed)
    pairs = {
        (into // 2, out // 2)
        for into in np.flatnonzero(sources & allowed).tolist()
        for out in exits[starts[exits] == starts[into ^ 1]].tolist()
    }
    if not pairs:
        raise InputError(f"No turn leads from the first street of {text!r} into the second.")
    yield from sorted(pairs)


def with_service_rules(network: Network, job: Job, options: JobOptions) -> Job:
    services = job.services
    for streets, way in _rules(network, "direction", options.direction, typed.one_of("forward", "backward")):
        services = services.updated(streets & services.required, sides=Sides[way.upper()])
    for streets, passes in _rules(network, "passes", options.passes, lambda text: typed.count(text, high=MOST_REPEATS)):
        services = services.updated(streets, passes=passes)
    for streets, hours in _rules(network, "bar", options.bar, _hours):
        services = services.updated(streets, barred_hours=_added(services.barred_hours[streets], hours))
    by_street = tuple(text for text in options.deadline if not is_layer_deadline(text))
    if len(by_street) < len(options.deadline) and not names_a_file(options.serve):
        raise InputError("--deadline: A condition on a column needs a layer. Name its file with --serve.")
    for streets, deadline_s in _rules(network, "deadline", by_street, parse_clock):
        services = services.updated(streets, deadline_s=deadline_s)
    if (per_km := value_of(options, "stops_per_km", typed.amount)) is not None:
        services = services.updated(np.arange(len(network)), stops=network.length_m / 1000 * per_km / 2)
    return replace(job, services=services)
