"""Benchmark instances (.dat) as engine problems."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.travel.arrival import ArrivalFunctions, constant, from_speeds
from curbtime.errors import InputError
from curbtime.io.benchmark_text import InstanceListing, parse_listing
from curbtime.io.benchmark_turns import TurnInstance, has_turns, parse_turn_instance
from curbtime.io.reading import MB, read_text

MAX_BYTES = 100 * MB


@dataclass(frozen=True, eq=False)
class Instance:
    """Edge e of the file is links 2e and 2e + 1. Service s is edge s, and its modes are numbered as its links are."""

    listing: InstanceListing
    problem: Problem
    vertex_numbers: Ints  # the file's number for each vertex of the problem

    @property
    def name(self) -> str:
        return self.listing.name

    @property
    def link_ends(self) -> Ints:
        """[link, 2], in the file's numbers."""
        return np.array([link[:2] for link in self.listing.links], np.int64)

    @property
    def mode_ends(self) -> Ints:
        return self.link_ends[: 2 * self.listing.required]


def read_any_instance(path: Path | str, capacity: float | None = None) -> Instance | TurnInstance:
    """Read any of the three formats, with `capacity` in place of the file's."""
    text = read_text(Path(path), MAX_BYTES)
    if has_turns(text):
        return parse_turn_instance(text, str(path), capacity)
    listing = parse_listing(text, str(path))
    return build_instance(replace(listing, capacity=capacity or listing.capacity), str(path))


def read_instance(path: Path | str) -> Instance:
    """Read an instance of edges. A classic file's costs are read as times, with any number of trucks and no shift."""
    instance = read_any_instance(path)
    if isinstance(instance, TurnInstance):
        raise InputError(f"{path} has turn penalties, so it can only be solved. Choose a CARP or TDCARP instance.")
    return instance


def build_instance(listing: InstanceListing, source: str) -> Instance:
    _check_servable(listing, source)
    numbers, ends = np.unique([(link.tail, link.head) for link in listing.links], return_inverse=True)
    tail, head = np.ascontiguousarray(ends.reshape(-1, 2).T, np.int64)
    links, modes = len(tail), 2 * listing.required
    graph = Graph(_count(len(numbers)), tail, head, _count(links), np.zeros(links, np.int64))
    services = Services(
        demand=np.array([link.demand for link in listing.links[:modes:2]], np.float64),
        first_mode=2 * _count(listing.required + 1),
        entry=tail[:modes].copy(),
        exit=head[:modes].copy(),
        function=links + _count(modes),
    )
    depot = int(np.searchsorted(numbers, listing.depot))
    trucks = listing.vehicles if listing.time_dependent else None
    fleet = (VehicleType(depot, depot, trucks, listing.capacity, listing.start, listing.end),)
    return Instance(listing, Problem(_functions(listing), graph, services, fleet), numbers.astype(np.int64))


def _count(size: int) -> Ints:
    return np.arange(size, dtype=np.int64)


class Moves(NamedTuple):
    """Driving each link, then serving each required one. Move m has the periods `first[m] : first[m + 1]`."""

    length: Floats
    first: Ints
    since: Floats
    speed: Floats


def moves_of(listing: InstanceListing) -> Moves:
    links = listing.links + listing.links[: 2 * listing.required]
    first = np.cumsum([0, *(len(link.speeds) for link in links)], dtype=np.int64)
    since = np.array([time for link in links for time in (0.0, *link.changes)])
    speed = np.array([speed for link in links for speed in link.speeds])
    speed[first[len(listing.links)] :] *= listing.service_factor
    return Moves(np.array([link.length for link in links]), first, since, speed)


def _functions(listing: InstanceListing) -> ArrivalFunctions:
    moves = moves_of(listing)
    return from_speeds(*moves) if listing.time_dependent else constant(moves.length)


def _check_servable(listing: InstanceListing, source: str) -> None:
    reached = _reached_from_depot(listing)
    for number, link in enumerate(listing.links[: 2 * listing.required : 2], 1):
        edge = f"{source}, line {link.line}: required edge {number} ({link.tail}, {link.head})"
        if link.tail not in reached:
            raise InputError(
                f"{edge} cannot be reached from the depot, vertex {listing.depot}. "
                "Add the edges that connect it, or correct the depot."
            )
        if link.demand > listing.capacity:
            raise InputError(
                f"{edge} has a demand of {link.demand:g}, and a vehicle holds {listing.capacity:g}. "
                "Raise the capacity or split the edge."
            )


def _reached_from_depot(listing: InstanceListing) -> set[int]:
    next_to = defaultdict(list)
    for link in listing.links:
        next_to[link.tail].append(link.head)
    reached, waiting = {listing.depot}, [listing.depot]
    while waiting:
        new = set(next_to[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached


def fewest_vehicles(instance: Instance | TurnInstance) -> int:
    """What capacity alone asks for."""
    problem = instance.problem
    return max(1, math.ceil(problem.services.demand.sum() / problem.vector(problem.fleet[0].capacity)[0] - 1e-9))
