"""Turns a problem into the records that the annealing kernels read."""

from dataclasses import dataclass, field

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.problem import Break, Problem
from curbtime.engine.search.strings.layout import embed, junctions_of
from curbtime.engine.search.strings.proximity import Junctions, nearest
from curbtime.engine.search.strings.structures import BREAK, LOAD_SLACK, MODE, NONE, SERVICE, TRUCK, Model, Records
from curbtime.engine.travel.cache import TravelTimes
from curbtime.engine.travel.times import NO_PATH, LegMemory, leg_costs

_NEAR = 48
_SERVING_SHARE = 0.4  # of the time that serving adds: the slower it is, the more its hour matters
_FEW_CLOSURES = 0.01  # of the services
_SAMPLING_MARGIN = 0.002  # of the working day: sampled legs can be a little short
_TRUCKS_OF_A_TYPE = 2000  # more are made only where capacity calls for them


@dataclass(frozen=True, eq=False)
class Setting:
    """A model, with what the Python side of the search needs to know about it."""

    problem: Problem
    times: TravelTimes
    model: Model
    junctions: Junctions
    position: Floats
    work: Floats  # per service: its mean duration
    depot_position: Floats  # per vehicle type
    break_number: Ints  # per row of `model.breaks`: its place among its vehicle type's
    unit: float  # what a typical move can gain or lose, which scales temperatures and penalties
    allowances: list[float] = field(default_factory=list)  # by which the limits have been brought forward

    def bring_limits_forward(self, allowance: float) -> None:
        """For every thread. Their routes must then be timed again."""
        model = self.model
        for limit in (model.trucks["end"], model.services["deadline"], model.breaks["latest"]):
            limit -= allowance
        np.maximum(model.breaks["latest"], model.breaks["earliest"], out=model.breaks["latest"])
        self.allowances.append(allowance)


def build_setting(problem: Problem, times: TravelTimes, legs: LegMemory) -> Setting:
    given, mean = problem.services, times.sampled.mean(axis=1)
    count, first = len(given), given.first_mode[:-1]
    junctions = junctions_of(problem.graph, mean[problem.graph.function])
    ends = junctions.of_vertex[np.column_stack((given.entry[first], given.exit[first]))]
    near, apart = nearest(junctions, ends, max(min(_NEAR, count - 1), 1))
    position = embed(junctions, ends) if given.position is None else given.position
    position = position - position.mean(axis=0)
    modes = _modes(problem, junctions, mean)
    out, back = _depot_legs(problem, times, legs)
    round_trip = np.minimum.reduceat(out + back, first, axis=1)
    margin = 0.0 if times.is_exact else _SAMPLING_MARGIN * times.span
    services = np.zeros(count, SERVICE)
    services["first"], services["last"], services["demand"] = first, given.first_mode[1:], given.demand
    services["deadline"] = np.inf if given.deadline is None else given.deadline - margin
    services["x"], services["y"], services["remoteness"] = position[:, 0], position[:, 1], round_trip.min(axis=0)
    trucks, breaks, break_number = _trucks(problem, times, margin)
    hourly = np.concatenate(
        (times.sampled[given.function], np.zeros((len(modes) - len(given.entry), times.sampled.shape[1])))
    )
    reachable = round_trip[round_trip < NO_PATH]
    waits = np.logical_or.reduceat(np.isinf(problem.functions.slope), problem.functions.first[:-1])[given.function]
    trips = bool(problem.sites) and np.isfinite(trucks["capacity"]).any()
    smooth = bool(not trips and np.isinf(services["deadline"]).all() and waits.mean() < _FEW_CLOSURES)
    model = Model(
        times.travel,
        modes,
        hourly.astype(np.float32),
        services,
        near,
        _allowed(problem, round_trip),
        trucks,
        breaks,
        first_site=len(given.entry),
        last_site=len(given.entry) + len(problem.sites),
        trip_time=float(
            min((site.duration for site in problem.sites), default=0.0) + reachable.sum() / max(len(reachable), 1) / 2
        ),
        smooth=smooth,
        doubt=float(np.clip(30 / count**2, 0.002, 0.5)),
    )
    work = np.minimum.reduceat(mean[given.function], first)
    street = junctions.time.mean() if len(junctions.time) else 0.0
    unit = float(street + apart[:, :2].mean() + _SERVING_SHARE * max(work.mean() - street, 0.0)) or 1.0
    depots = position[np.minimum.reduceat(out, first, axis=1).argmin(axis=1)]
    return Setting(problem, times, model, junctions, position, work, depots, break_number, unit)


def _modes(problem: Problem, junctions: Junctions, mean: Floats) -> Records:
    given, sites = problem.services, len(problem.sites)
    modes = np.zeros(len(given.entry) + sites + len(problem.fleet), MODE)
    modes["function"], modes["service"] = NONE, NONE
    modes["opposite"] = modes["first"] = np.arange(len(modes))
    modes["last"] = modes["first"] + 1
    own, at_sites, depots = np.split(modes, [len(given.entry), len(given.entry) + sites])
    service = given.of_mode
    own["entry"], own["exit"], own["function"], own["service"] = given.entry, given.exit, given.function, service
    own["first"], own["last"], own["typical"] = (
        given.first_mode[service],
        given.first_mode[service + 1],
        mean[given.function],
    )
    own["opposite"] = NONE
    tail, head = junctions.of_vertex[given.entry], junctions.of_vertex[given.exit]
    for step in reversed(range(int(np.diff(given.first_mode).max()))):
        other = np.minimum(own["first"] + step, own["last"] - 1)
        mirrors = (other != np.arange(len(own))) & (tail[other] == head) & (head[other] == tail)
        own["opposite"][mirrors] = other[mirrors]
    at_sites["entry"], at_sites["exit"] = [s.entry for s in problem.sites], [s.exit for s in problem.sites]
    at_sites["pause"] = at_sites["typical"] = [site.duration for site in problem.sites]
    at_sites["first"], at_sites["last"] = len(own), len(own) + sites
    depots["entry"], depots["exit"] = [t.destination for t in problem.fleet], [t.origin for t in problem.fleet]
    return modes


def _depot_legs(problem: Problem, times: TravelTimes, legs: LegMemory) -> tuple[Floats, Floats]:
    """[vehicle type, mode]: the cost out to it, and back from it."""
    given = problem.services
    out, back = np.empty((2, len(problem.fleet), len(given.entry)))
    for kind, (truck, offset) in enumerate(zip(problem.fleet, times.vertex_offset, strict=True)):
        out[kind] = leg_costs(times.travel, legs, truck.origin + offset, given.entry + offset)
        back[kind] = leg_costs(times.travel, legs, given.exit + offset, truck.destination + offset)
    return out, back


def _allowed(problem: Problem, round_trip: Floats) -> Flags:
    """Each test is dropped for a service that no truck would pass, so that the plan can show what it breaks."""
    count = len(problem.services)
    allowed = np.repeat([[truck.count != 0] for truck in problem.fleet], count, axis=1)
    permitted = [np.ones(count, np.bool_) if truck.services is None else truck.services for truck in problem.fleet]
    fits = [problem.services.demand <= truck.capacity + LOAD_SLACK for truck in problem.fleet]
    for test in (round_trip < NO_PATH, permitted, fits):
        narrowed = allowed & np.asarray(test)
        allowed = np.where(narrowed.any(axis=0), narrowed, allowed)
    return np.ascontiguousarray(allowed)


def _trucks(problem: Problem, times: TravelTimes, margin: float) -> tuple[Records, Records, Ints]:
    given = problem.services
    types, counts = np.zeros(len(problem.fleet), TRUCK), []
    rests: list[tuple[int, Break]] = []
    for kind, (row, truck) in enumerate(zip(types, problem.fleet, strict=True)):
        row["type"], row["vertex_offset"] = kind, times.vertex_offset[kind]
        row["depot_mode"] = len(given.entry) + len(problem.sites) + kind
        row["ends_empty"], row["under_way"] = truck.ends_empty and bool(problem.sites), truck.under_way
        row["capacity"], row["initial_load"] = truck.capacity, truck.initial_load
        row["start"], row["end"], row["first_break"] = truck.start, truck.end - margin, len(rests)
        rests += [(number, rest) for number, rest in enumerate(truck.breaks) if rest.latest >= truck.start]
        row["last_break"] = len(rests)
        enough = min(len(given), max(_TRUCKS_OF_A_TYPE, int(3 * given.demand.sum() / max(truck.capacity, 1e-9))))
        counts.append(enough if truck.count is None else truck.count if truck.under_way else min(truck.count, enough))
    breaks = np.array([(r.earliest, max(r.latest - margin, r.earliest), r.duration) for _, r in rests], BREAK)
    return np.repeat(types, counts), breaks, np.array([number for number, _ in rests], np.int64)
