"""A classic instance with the paper's random speeds, in the paper's format."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from curbtime.engine.control import Control
from curbtime.engine.drive import drive
from curbtime.engine.solution import Route
from curbtime.engine.solve import search
from curbtime.engine.studies.generator import LEVELS, SERVICE_FACTOR, draw_speeds
from curbtime.errors import CancelledError, InputError
from curbtime.io.atomic import write_text
from curbtime.io.benchmark_file import Instance, build_instance, fewest_vehicles, read_instance
from curbtime.io.benchmark_text import InstanceListing

HORIZON = 420.0
_FULLEST = 0.9  # of the horizon, for the longest route of a scaled instance
_ITERATIONS = (200, 2000)


@dataclass(frozen=True)
class Generated:
    listing: InstanceListing
    scale: float  # of the lengths
    longest_route: float  # of a plan that shows the instance to be feasible


def generate_file(
    source: Path, out: Path, level: str, seed: int = 0, horizon: float = HORIZON, cancel: threading.Event | None = None
) -> Generated:
    instance = read_instance(source)
    if out.exists() and out.samefile(source):
        raise InputError(f"{out} is the instance itself. Choose another file to write.")
    generated = generate(instance, level, seed, horizon, cancel)
    write_text(out, listing_text(generated.listing))
    return generated


def generate(
    instance: Instance, level: str, seed: int, horizon: float = HORIZON, cancel: threading.Event | None = None
) -> Generated:
    """Draw random speeds on a classic instance.

    Lengths are scaled only if a good constant-speed plan, driven at the new speeds, runs past the horizon.
    """
    if level.upper() not in LEVELS:
        raise InputError(f"There is no level {level!r}. Choose L, M or H.")
    if not 1 <= horizon <= 1e9 or seed < 0:
        raise InputError("Give a horizon from 1 to 1,000,000,000, and a seed from 0 up.")
    old = instance.listing
    routes, vehicles = _classic_plan(instance, cancel or threading.Event())
    changes, speeds = draw_speeds(len(old.links), level.upper(), horizon, seed)
    lowest = min(int(instance.vertex_numbers[0]), 1)  # the format counts vertices from 0
    links = [
        link._replace(tail=link.tail - lowest, head=link.head - lowest, changes=tuple(times), speeds=tuple(values))
        for link, times, values in zip(old.links, changes.round(6).tolist(), speeds.tolist(), strict=True)
    ]
    timed = replace(old, time_dependent=True, vehicles=vehicles, depot=old.depot - lowest, start=0.0, end=horizon)

    def scaled(scale: float) -> Generated:
        shorter = tuple(link._replace(length=float(f"{link.length * scale:.12g}")) for link in links)
        listing = replace(timed, links=shorter, service_factor=SERVICE_FACTOR)
        solution = drive(build_instance(listing, old.name).problem, routes)
        return Generated(listing, scale, max(route.duration for route in solution.routes))

    found = scaled(1.0)
    while found.longest_route > horizon * (1.0 if found.scale == 1 else _FULLEST):
        # A long route spends its overtime at the slowest speed, so the plain ratio would shrink too much.
        found = scaled(_rounded_down(found.scale * min(math.sqrt(_FULLEST * horizon / found.longest_route), 0.98)))
    return found


def listing_text(listing: InstanceListing) -> str:
    def numbers(*values: float) -> str:
        return " ".join(np.format_float_positional(value, trim="-") for value in map(float, values))

    header = {
        "NAME": "_".join(listing.name.split()) or "generated",
        "VERTICES": listing.vertices,
        "EDG_REQ": listing.required,
        "EDG_NONREQ": len(listing.links) // 2 - listing.required,
        "VEHICLES": listing.vehicles,
        "CAPACITY": numbers(listing.capacity),
        "DEPOT": listing.depot,
        "STARTTIME": numbers(listing.start),
        "ENDTIME": numbers(listing.end),
        "SERVICE_SPEED_FACTOR": f"{listing.service_factor:.2f}",
    }
    lines = [f"{key} : {value}" for key, value in header.items()] + ["[NETWORK_DATA]"]
    for link in listing.links:
        facts = numbers(link.tail, link.head, link.length, link.demand, len(link.speeds))
        lines.append(f"{facts} [ {numbers(*link.changes)} ] [ {' '.join(f'{speed:.2f}' for speed in link.speeds)} ]")
    return "\n".join(lines) + "\n"


def _classic_plan(instance: Instance, cancel: threading.Event) -> tuple[Sequence[Route], int]:
    """Routes within capacity, and the fleet: the file's own, unless the demands cannot be packed into it."""
    classic = replace(instance.listing, time_dependent=False, start=0.0, end=math.inf)
    problem = build_instance(classic, instance.name).problem
    vehicles = max(classic.vehicles or 0, fewest_vehicles(instance))
    for count, iterations in [*((vehicles, iterations) for iterations in _ITERATIONS), (None, _ITERATIONS[0])]:
        limited = replace(problem, fleet=(replace(problem.fleet[0], count=count),))
        solution = search(limited, Control(iterations=iterations, cancel=cancel)).solution
        if cancel.is_set():
            raise CancelledError("Stopped before the instance was made.")
        if solution.feasible:
            return [timed.route for timed in solution.routes], max(vehicles, len(solution.routes))
    raise InputError(f"{instance.name}: no plan was found that keeps within the capacity. Raise the capacity.")


def _rounded_down(value: float) -> float:
    """To two significant figures."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.floor(value / unit) * unit:.2g}")
