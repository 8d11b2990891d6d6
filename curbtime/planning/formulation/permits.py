"""Which links, gates and turns are open to each of a job's types of truck, and when."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from curbtime.arrays import Flags
from curbtime.model.clock import NEVER, WeekHours, Window, format_windows
from curbtime.model.columns import Texts
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.network import Network, Restriction
from curbtime.model.tags.measures import TruckSize
from curbtime.model.tags.passage import BOTH_WAYS, is_truck_ban, passage, worded
from curbtime.model.tags.rules import LIMITS
from curbtime.planning.formulation.shifts import shifts


@dataclass(frozen=True, eq=False)
class Permit:
    """What the map and the planner's limits and hours allow one type of truck. See also `Network.drivable`."""

    links: Flags  # open at some time of its shift
    hours: Texts  # per link: when it is closed, as daily windows on the job's clock
    interrupted: Flags  # per link: its own tags close it at some time of the shift
    local: Flags  # per link: only for reaching work, at some time of the shift
    shut_gates: Flags  # per node
    local_gates: Flags


def size_of(vehicle: Vehicle) -> TruckSize:
    return TruckSize(vehicle.height_m, vehicle.width_m, vehicle.weight_t, vehicle.hgv_exempt)


def permits(network: Network, job: Job) -> list[Permit]:
    """Per type of truck. Types that are alike in size and shift share one."""
    times, known = shifts(job), vars(network).setdefault("_permits", {})
    span = (min(start for start, _ in times), max(end for _, end in times))
    keys = [(size_of(truck), tuple(job.days), shift, span) for truck, shift in zip(job.fleet, times, strict=True)]
    found = {key: known.get(key) or _permit(network, *key) for key in dict.fromkeys(keys)}
    vars(network)["_permits"] = found  # with the network, as a cached property is; only the last job's
    return [found[key] for key in keys]


def _permit(network: Network, truck: TruckSize, days: tuple[int, ...], shift: Window, span: Window) -> Permit:
    @cache
    def touches(hours: WeekHours) -> bool:
        return bool(hours.spans(days, *shift))

    @cache
    def fills(hours: WeekHours) -> bool:
        return touches(hours) and not (~hours).on_every(days, *shift)

    @cache
    def laid(hours: WeekHours) -> str:
        return format_windows(hours.daily(days, *span))

    shut_gates, local_gates = np.zeros((2, len(network.geometry.node_id)), bool)
    gate_hours = {}
    for node, tags in network.gates_in_force.items():
        gate = passage(tags, truck)
        shut_gates[node], local_gates[node] = fills(gate.closed), touches(gate.local)
        if gate.closed and not shut_gates[node]:
            gate_hours[node] = gate.closed

    # A truck waits for a gate before the link beyond it, so that link takes the gate's hours.
    texts, closures = np.repeat(network.tags_in_force, 2), np.repeat(network.closed_hours, 2)
    ruled = np.flatnonzero((texts != "") | (closures != "") | np.isin(network.tails, list(gate_hours)))
    alike = defaultdict(list)
    for link, tail in zip(ruled.tolist(), network.tails[ruled].tolist(), strict=True):
        alike[texts[link], link % 2, closures[link], gate_hours.get(tail, NEVER)].append(link)
    links, hours = np.repeat(_fits(network, truck), 2), np.full(len(texts), "", object)
    interrupted, local = np.zeros((2, len(texts)), bool)
    for (tags, direction, closure, gate_closed), rows in alike.items():
        way = passage(tags, truck, (direction,))
        closed = way.closed | WeekHours.parse(closure) | gate_closed
        links[rows] &= not fills(closed)
        hours[rows] = "" if fills(closed) else laid(closed)
        interrupted[rows], local[rows] = touches(way.closed), touches(way.local)
    return Permit(links, hours, interrupted, local, shut_gates, local_gates)


def _fits(network: Network, truck: TruckSize) -> Flags:
    """Per street, by the network's columns."""
    fits = (truck.height_m <= network.max_height_m) & (truck.width_m <= network.max_width_m)
    return np.asarray(fits & (truck.weight_t <= network.max_weight_t) & (truck.hgv_exempt | ~network.hgv_banned))


def directions_of(network: Network, job: Job) -> Flags:
    """[street, direction]: the ways that a job's trucks drive a street, which decide its passes.

    A street that is one-way for its trucks, even for part of the shift, is served as a one-way street.
    """
    of_types = permits(network, job)
    directions = network.allowed
    for links in ([p.links for p in of_types], [p.links & ~p.interrupted for p in of_types]):
        narrowed = directions & np.logical_or.reduce(links).reshape(-1, 2)
        directions = np.where(narrowed.any(axis=1, keepdims=True), narrowed, directions)
    return directions


@dataclass(frozen=True)
class Obstacle:
    kind: str  # "limit", "truck-ban" or "map-rule"
    words: str


def obstacles(network: Network, vehicle: Vehicle, street: int) -> list[Obstacle]:
    """What may keep a vehicle out of a street, at some hours or at all."""
    for what, size, limit, unit in (
        ("height", vehicle.height_m, network.max_height_m[street], "m"),
        ("width", vehicle.width_m, network.max_width_m[street], "m"),
        ("weight", vehicle.weight_t, network.max_weight_t[street], "t"),
    ):
        if size > limit:
            return [Obstacle("limit", f"a {what} limit of {limit:.3g} {unit}")]
    if network.hgv_banned[street] and not vehicle.hgv_exempt:
        return [Obstacle("truck-ban", "a ban on trucks")]
    directions = tuple(direction for direction in BOTH_WAYS if network.allowed[street, direction])
    return _obstacles_in(network.tags_in_force[street], size_of(vehicle), directions)


@lru_cache(maxsize=1024)
def _obstacles_in(tags: str, truck: TruckSize, directions: tuple[int, ...]) -> list[Obstacle]:
    found = []
    for rule in passage(tags, truck, directions).bans:
        kind = "limit" if rule.key.subject in LIMITS else "truck-ban" if is_truck_ban(rule) else "map-rule"
        found.append(Obstacle(kind if rule.readable else "map-rule", worded(rule)))
    return found


def restrictions_in_force(network: Network, job: Job) -> list[Restriction]:
    """The turn restrictions that a job obeys.

    A timed restriction is obeyed throughout if it could apply during a shift, and by every type if by one.
    """
    if job.turns.ignore:
        return []
    has_vans = not all(size_of(vehicle).is_heavy for vehicle in job.fleet)
    applying = {
        hours: not hours or any(WeekHours.parse(hours).spans(job.days, *shift) for shift in shifts(job))
        for hours in {rule.hours for rule in network.restrictions}
    }
    return [rule for rule in network.restrictions if applying[rule.hours] and (has_vans or not rule.except_hgv)]
