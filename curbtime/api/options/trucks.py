"""The options that describe a job's trucks."""

import math
from dataclasses import replace
from typing import Any

from curbtime.api.options import typed
from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import blamed_on, value_of
from curbtime.errors import InputError
from curbtime.io.values import parse_hours, parse_point
from curbtime.model.clock import DAY_S, HOUR_S, parse_clock
from curbtime.model.fleet import HEAVIEST_T, Place, Vehicle
from curbtime.model.job import Job

_TRUCK: dict[str, tuple[str, Any]] = {  # an option or a key of --vehicle-type: its field, and how to read it
    "capacity": ("capacity", typed.capacity),
    "start": ("start_s", lambda text: parse_clock(text) % DAY_S),
    "shift": ("shift_s", lambda text: parse_hours(text) * HOUR_S),
    "height": ("height_m", typed.amount),
    "width": ("width_m", typed.amount),
    "weight": ("weight_t", typed.amount),
}
_TYPE: dict[str, tuple[str, Any]] = _TRUCK | {
    "name": ("name", str),
    "count": ("count", typed.count),
    "depot": ("depot", lambda text: Place(*parse_point(text))),
    "exempt": ("hgv_exempt", lambda text: typed.one_of("yes", "no")(text) == "yes"),
}
_TOO_LATE = ("start", "vehicles", "vehicle_type")


def figures_for_all(options: JobOptions) -> dict[str, Any]:
    return {name: value_of(options, key, parse) for key, (name, parse) in _TRUCK.items()}


def with_types(job: Job, options: JobOptions) -> Job:
    with blamed_on("vehicle_type"):
        fleet = tuple(_type(job.fleet, number, text) for number, text in enumerate(options.vehicle_type, 1))
    job = replace(job, fleet=fleet or job.fleet)
    too_heavy = job.unit == "t" and any(HEAVIEST_T < truck.capacity < math.inf for truck in job.fleet)
    return replace(job, unit="") if too_heavy else job


def check_one_type(job: Job, options: JobOptions) -> None:
    if options.vehicles and (options.vehicle_type or len(job.fleet) > 1):
        raise InputError("--vehicles: The fleet is mixed. Give each --vehicle-type its own count instead.")


def refuse_in_mid_shift(options: JobOptions, *others: str) -> None:
    if stray := [name for name in options.given if name in (*_TOO_LATE, *others)]:
        raise InputError(
            f"{flag(stray[0])} cannot change once the shift has begun. To change the fleet, re-plan with "
            "--remove-route and --spare-trucks. To plan a whole shift, give that job's own name with --job."
        )


def _type(fleet: tuple[Vehicle, ...], number: int, text: str) -> Vehicle:
    """What is left out is as in the type of that name, or else as in all the others."""
    own: dict[str, Any] = {"name": f"Type {number}"}
    own |= {_TYPE[key][0]: _TYPE[key][1](value) for key, value in typed.settings(text, list(_TYPE)).items()}
    if same := next((truck for truck in fleet if truck.name == own["name"]), None):
        return replace(same, **own)
    own = {"count": None} | own
    unsure = [key for key, (name, _) in _TYPE.items() if name not in own and len({getattr(t, name) for t in fleet}) > 1]
    if unsure:
        raise InputError(f"The job's types differ in {', '.join(unsure)}. Give these for {own['name']!r} too.")
    return replace(fleet[0], **own)
