"""Jobs from a few options, with presets that fill in realistic numbers."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.model import selection
from curbtime.model.fleet import Break, Fuel, Place, Site, Vehicle
from curbtime.model.job import Job, TurnRules
from curbtime.model.loads import Compartment, SiteKind, Stream
from curbtime.model.network import Network
from curbtime.model.objective import Objective
from curbtime.model.points import Points
from curbtime.model.services import Services, Sides


@dataclass(frozen=True)
class JobPreset:
    """Assumed figures for a kind of work; masses are in tonnes."""

    title: str
    vehicle: str
    sides: str
    service_speed_kmh: float
    demand_per_km: float
    capacity: float
    height_m: float
    width_m: float
    weight_t: float
    site_kind: SiteKind
    site_minutes: float
    fuel: Mapping[str, float]
    water: Mapping[str, float] | None = None  # its `share` of the demand and the tank's `capacity`, for stores


@cache
def job_presets() -> dict[str, JobPreset]:
    text = (resources.files("curbtime") / "resources/presets/jobs.toml").read_text("utf-8")
    return {name: JobPreset(**facts) for name, facts in tomllib.loads(text).items()}


def with_preset(job: Job, name: str) -> Job:
    """Give a job, its served streets and its first type of truck a preset's figures."""
    if name not in job_presets():
        raise InputError(f"There is no job preset {name!r}. Choose from {', '.join(job_presets())}.")
    preset = job_presets()[name]
    sizes = {key: getattr(preset, key) for key in ("capacity", "height_m", "width_m", "weight_t")}
    fuel: dict[str, Any] = dict(preset.fuel)
    return replace(
        _with_sides(job, Sides[preset.sides.upper()]),
        preset=name,
        fleet=(replace(job.fleet[0], name=preset.vehicle, fuel=replace(Fuel(), **fuel), **sizes), *job.fleet[1:]),
        service_factor=1.0,
        service_speed_kmh=preset.service_speed_kmh,
        demand_per_km=preset.demand_per_km,
    )


def with_sites(job: Job, sites: Sequence[Site]) -> Job:
    """Set a job's sites. A sweeper that gets both a tip and a store gets its preset's streams and water tank too."""
    water = job_presets()[job.preset].water if job.preset in job_presets() else None
    if job.streams or not water or len({site.kind for site in sites}) < 2:
        return replace(job, sites=tuple(sites))
    tank = Compartment("water", water["capacity"])
    fleet = tuple(
        replace(truck, compartments=(Compartment("sweepings", truck.capacity, truck.volume_m3), tank))
        for truck in job.fleet
    )
    streams = Stream("sweepings"), Stream("water", water["share"], "refill")
    return replace(job, sites=tuple(sites), streams=streams, fleet=fleet)


def make_job(
    network: Network,
    *,
    base: Job | None = None,
    name: str | None = None,
    preset: str | None = None,
    serve: Sequence[str] | ArrayLike | Services | None = None,
    sides: str | None = None,
    depot: Place | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    start_s: float | None = None,
    shift_s: float | None = None,
    height_m: float | None = None,
    width_m: float | None = None,
    weight_t: float | None = None,
    hgv_exempt: bool | None = None,
    fleet: Sequence[Vehicle] = (),
    demand_per_km: float | None = None,
    service_factor: float | None = None,
    service_speed_kmh: float | None = None,
    stop_s: float | None = None,
    turn_delays_s: tuple[float, float, float] | None = None,
    ignore_turns: bool | None = None,
    allow_u_turns: bool | None = None,
    sites: Sequence[Site] = (),
    breaks: Sequence[Break] = (),
    objective: Objective | str | None = None,
    balance: float | None = None,
    weekdays: Sequence[int] | None = None,
    tidiness: float | None = None,
    points: Points | None = None,
    streams: Sequence[Stream] | None = None,
    density: float | None = None,
    storm_s: float | None = None,
    days_a_year: float | None = None,
    currency: str | None = None,
    vehicle_fields: Mapping[str, Any] | None = None,
) -> Job:
    """A new job, or `base` changed. Options win over the preset, and those left out change nothing.

    `serve` is road classes, street numbers, a mask or whole services. Classes leave out what `selection.for_job`
    does, and a new job of `points` serves no street unless it is asked to. The options for trucks, and any further
    fields of `Vehicle` in `vehicle_fields`, apply to every type in the fleet.
    """
    job = base or Job("Job 1", Services.filled(len(network)))
    if serve is not None or (base is None and points is None):
        job = replace(job, services=_services(network, replace(job, preset=preset or job.preset), serve))
        if not isinstance(serve, Services):
            job = replace(job, unmatched=tuple(row for row in job.unmatched if row.of_points))
    if preset:
        job = with_preset(job, preset)
    if depot:
        job = job.with_depot(depot)
    if sides is not None:
        job = _with_sides(job, _parse_sides(sides, job.preset))
    if service_factor is not None or service_speed_kmh is not None:
        factor = 1.0 if service_factor is None else service_factor
        job = replace(job, service_factor=factor, service_speed_kmh=service_speed_kmh)
    truck = _given(count=vehicles, capacity=capacity, start_s=start_s, hgv_exempt=hgv_exempt)
    truck |= _given(height_m=height_m, width_m=width_m, weight_t=weight_t) | _given(**vehicle_fields or {})
    if capacity is None and demand_per_km is not None and preset and not fleet and demand_per_km > 100:
        raise InputError(
            f"A demand of {demand_per_km:g} per kilometre cannot be in tonnes, as the {preset} preset's capacity is. "
            "Give the capacity too, in the same unit."
        )
    turns: dict[str, Any] = dict(zip(("near_s", "across_s", "u_turn_s"), turn_delays_s or (), strict=False))
    rules: TurnRules = replace(job.turns, **turns, **_given(ignore=ignore_turns, allow_u_turns=allow_u_turns))
    in_own_unit = capacity is not None and demand_per_km is not None if job.preset else bool(capacity or demand_per_km)
    is_new = base is None or not base.services.required.any()
    fleet = [replace(vehicle, **truck) for vehicle in fleet or job.fleet]
    job = replace(
        job,
        fleet=tuple(vehicle if shift_s is None else vehicle.with_whole_shift(shift_s) for vehicle in fleet),
        turns=rules,
        sites=() if sites else job.sites,
        streams=job.streams if streams is None else tuple(streams),
        weekdays=job.weekdays if weekdays is None else tuple(sorted(set(weekdays))),
        breaks=tuple(breaks) or job.breaks,
        unit="" if in_own_unit and is_new else job.unit,
        **_given(name=name, demand_per_km=demand_per_km, stop_s=stop_s),
        **_given(objective=objective, balance=balance, tidiness=tidiness, points=points, density=density),
        **_given(storm_s=storm_s, days_a_year=days_a_year, currency=currency),
    )
    return with_sites(job, sites) if sites else job


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _services(network: Network, job: Job, serve: Any) -> Services:
    if isinstance(serve, Services):
        return serve
    if serve is None:
        serve = selection.for_job(network, job, selection.public_streets(network))
    elif isinstance(serve, str):
        serve = selection.for_job(network, job, selection.by_class(network, serve.split(",")))
    elif len(serve) and isinstance(next(iter(serve)), str):
        serve = selection.for_job(network, job, selection.by_class(network, serve))
    return replace(job.services, sides=np.zeros(len(network), np.int64)).updated(serve, sides=job.default_sides)


def _parse_sides(text: str, preset: str) -> Sides:
    choices = {"one": Sides.ONE, "both": Sides.KERBS if preset == "sweeping" else Sides.BOTH, "kerbs": Sides.KERBS}
    if text.lower() not in choices:
        raise InputError(f"Sides cannot be {text!r}. Choose one, both or kerbs.")
    return choices[text.lower()]


def _with_sides(job: Job, sides: Sides) -> Job:
    """Set the passes of all served streets. Streets that are served in a fixed direction stay so."""
    general = np.isin(job.services.sides, (Sides.ONE, Sides.BOTH, Sides.KERBS))
    return replace(job, services=job.services.updated(general, sides=sides), default_sides=sides)
