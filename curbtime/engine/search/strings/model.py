"""Turns a problem into the records that the kernels of string removal read."""

from dataclasses import dataclass, field

import numpy as np

from curbtime.arrays import Flags, Floats, Floats32, Ints, Ints32
from curbtime.engine.problem import Break, Problem
from curbtime.engine.search.strings.layout import embed, junctions_of
from curbtime.engine.search.strings.proximity import Junctions, list_onward, nearest
from curbtime.engine.search.strings.structures import BREAK, MODE, NONE, PRICES, SERVICE, TRUCK, Loads, Model, Records
from curbtime.engine.search.strings.territories import divide
from curbtime.engine.solution import TOLERANCE, Kind
from curbtime.engine.travel.arrival import durations as durations_at
from curbtime.engine.travel.cache import TravelTimes
from curbtime.engine.travel.times import NO_PATH, LegMemory, leg_costs
from curbtime.errors import InputError

_NEAR, _NEAR_ONWARD, _ONWARD = 48, 24, 8
_CACHE_BITS = 21
_SERVING_SHARE = 0.4  # of the time that serving adds: the slower it is, the more its hour matters
_SAMPLING_MARGIN = 0.0007  # of the working day: times by slots can be a little short
DRIVING_ALLOWANCE = 1.4  # a first guess at a route's time per unit of serving time
_ORDER_ENTRIES = 2**22  # trucks times services, up to which every service can have a truck of its own
# At a tidiness of 1: seconds for a change of street, and shares of a service's weight for the rest.
_UNTIDINESS = {"change": 80.0, "apart": 6.0, "late": 1.0, "passed": 5.0}
_TIDY_UNIT_S = 300.0  # what a move stakes in untidiness
_NEIGHBOURS_SHARE = 0.3  # of a kerb's weight, for a street with one pass and its neighbour


@dataclass(frozen=True, eq=False)
class Setting:
    """A model, with what the Python side of the search needs to know about it."""

    problem: Problem
    times: TravelTimes
    model: Model
    junctions: Junctions
    position: Floats
    sweep: Ints  # the services, with neighbours close together
    work: Floats  # per service: its mean duration
    opens: Floats  # per service: the earliest that it can start
    depot_position: Floats  # per vehicle type
    break_number: Ints  # per row of `model.breaks`: its place among its vehicle type's
    rate: float  # of the objective, per unit of the search's cost
    allowances: list[float] = field(default_factory=list)  # by which the limits have been brought forward
    _caches: dict[int, Floats32] = field(default_factory=dict)

    def cost_caches(self, legs: LegMemory) -> Floats32:
        """The two caches of estimated legs of the thread that has this memory, which all its chains share."""
        model = self.model
        keys = int(model.trucks["first_port"].max() + model.layer_port.max()) + model.ports
        bits = max(min((keys * model.ports).bit_length(), _CACHE_BITS), model.ports.bit_length())
        if id(legs) not in self._caches:
            self._caches[id(legs)] = np.full((2, 1 << bits, 2), -1, np.float32)
        return self._caches[id(legs)]

    def bring_limits_forward(self, time: float, distance: float = 0.0) -> None:
        """For every thread. Their routes must then be timed again."""
        model = self.model
        for limit in (model.trucks["end"], model.trucks["max_duration"], model.modes["closes"], model.breaks["latest"]):
            limit -= time
        model.trucks["max_distance"] -= distance
        np.maximum(model.breaks["latest"], model.breaks["earliest"], out=model.breaks["latest"])
        self.allowances.append(time)


def build_setting(problem: Problem, times: TravelTimes, legs: LegMemory) -> Setting:
    if all(truck.count == 0 for truck in problem.fleet):
        raise InputError("The fleet has no trucks.")
    given, mean = problem.services, times.travel.durations.mean(axis=1, dtype=np.float64)
    count, first = len(given), given.first_mode[:-1]
    junctions = junctions_of(problem.graph, mean[problem.graph.function])
    ends = junctions.of_vertex[np.column_stack((given.entry[first], given.exit[first]))]
    near, apart = nearest(junctions, ends, max(min(_NEAR, count - 1), 1))
    position = embed(junctions, ends) if given.position is None else given.position
    position = position - position.mean(axis=0)
    work = np.minimum.reduceat(mean[given.function], first)
    street = junctions.time.mean() if len(junctions.time) else 0.0
    unit = float(street + apart[:, :2].mean() + _SERVING_SHARE * max(work.mean() - street, 0.0)) or 1.0
    unit += _TIDY_UNIT_S * problem.tidiness
    out, back = _depot_legs(problem, times, legs)
    round_trip = np.minimum.reduceat(out + back, first, axis=1)
    reachable = round_trip[round_trip < NO_PATH]
    margin, rate = 0.0 if times.is_exact else _SAMPLING_MARGIN * times.span, _rate(problem, mean)
    function, durations, profile = _functions(problem, times)
    modes, loads = _modes(problem, times, junctions, function, margin), _loads(problem, rate)
    services = np.zeros(count, SERVICE)
    services["first"], services["last"], services["size"] = first, given.first_mode[1:], loads.demand.max(axis=1)
    services["x"], services["y"], services["remoteness"] = position[:, 0], position[:, 1], round_trip.min(axis=0)
    services["partner"], services["weight"] = _partners(problem, near, work)
    through = leg_costs(times.travel, legs, given.entry, given.exit)
    services["least"] = np.maximum(
        np.minimum.reduceat(durations[:, : len(through)].min(axis=(0, 2)) - through, first), 0
    )
    needed, trips = _rough_size(problem, work, loads)
    trucks, breaks, break_number = _trucks(problem, times, margin, rate, needed)
    trucks["profile"], trucks["ends_empty"] = profile[trucks["type"]], (loads.home == 0).any(axis=1)[trucks["type"]]
    sweep = np.concatenate(divide(position, np.ones(count), np.ones(max(count // 12, 1))))
    place = np.append(np.argsort(sweep), count)
    swept = np.argsort(place[modes["service"]], kind="stable")
    for port, end in (("way_in", "entry"), ("way_out", "exit")):
        _, first_seen, vertex = np.unique(modes[end][swept], return_index=True, return_inverse=True)
        modes[port][swept] = np.argsort(np.argsort(first_seen))[vertex]
    ports = int(max(modes["way_in"].max(), modes["way_out"].max()) + 1) | 1
    trucks["first_port"] = trucks["vertex_offset"] // problem.graph.vertex_count * ports
    allowed = _allowed(problem, round_trip)
    _remember_earlier_plan(problem, services, trucks)
    waits = times.travel.waits[given.function].any() or np.isfinite([modes["opens"], modes["closes"]]).any()
    longest = max(min(truck.end - truck.start, truck.max_duration) for truck in problem.fleet)
    most_of_one = min(
        longest / max(DRIVING_ALLOWANCE * work.sum(), 1e-9), 1.0
    )  # the share of the work that one truck can do
    kinds_of_site = len(np.unique(loads.empties, axis=0))
    model = Model(
        times.travel,
        modes,
        function,
        durations,
        services,
        loads,
        times.travel.layer // problem.graph.vertex_count * ports,
        near,
        _onward(times, legs, modes, services, near, out.min(axis=0)),
        allowed,
        trucks,
        breaks,
        _prices(problem),
        first_site=len(given.entry),
        last_site=len(given.entry) + len(problem.sites),
        ports=ports,
        most_trips=kinds_of_site * int(min(count + 1, 6 * trips * max(1 / needed, most_of_one) + 12)),
        trip_time=float(
            min((site.duration for site in problem.sites), default=0.0) + reachable.sum() / max(len(reachable), 1) / 2
        ),
        unit=unit,
        tidy=problem.tidiness > 0,
        stable=problem.stability is not None,
        has_windows=bool(waits or trucks["leeway"].any()),
        feels_hour=times.is_uneven,
        forced_timing_rate=float(np.clip(30 / count**2, 0.0002, 0.5)),
    )
    depots = position[np.minimum.reduceat(out, first, axis=1).argmin(axis=1)]
    return Setting(
        problem,
        times,
        model,
        junctions,
        position,
        sweep,
        work,
        _openings(problem, times, work),
        depots,
        break_number,
        rate,
    )


def _rate(problem: Problem, mean: Floats) -> float:
    """About what a unit of time costs."""
    graph, rates = problem.graph, [problem.objective.rates(truck.rates) for truck in problem.fleet]
    pace = 0.0 if graph.length is None else graph.length.sum() / max(mean[graph.function].sum(), 1e-9)
    running = np.mean([rate.time + rate.distance * pace / 2 for rate in rates])
    return float(running or np.mean([rate.fixed for rate in rates]) / max(mean.sum(), 1e-9) or 1.0)


def _functions(problem: Problem, times: TravelTimes) -> tuple[Ints32, Floats32, Ints]:
    """The function and the durations of each mode in each profile, and each vehicle type's profile."""
    given = problem.services
    own = [given.function if truck.serving is None else truck.serving for truck in problem.fleet]
    profiles = {id(functions): functions for functions in own}
    function = np.full((len(profiles), len(given.entry) + len(problem.sites) + len(problem.fleet)), NONE, np.int32)
    function[:, : len(given.entry)] = list(profiles.values())
    durations = times.travel.durations[function]
    pauses = [site.duration for site in problem.sites] + [0.0] * len(problem.fleet)
    durations[:, len(given.entry) :] = np.array(pauses)[:, None]
    return function, durations, np.array([list(profiles).index(id(functions)) for functions in own])


def _modes(problem: Problem, times: TravelTimes, junctions: Junctions, function: Ints32, margin: float) -> Records:
    given, sites, service = problem.services, problem.sites, problem.services.of_mode
    modes = np.zeros(function.shape[1], MODE)
    modes["service"] = modes["opposite"] = modes["street"] = modes["link"] = NONE
    modes["opens"], modes["closes"] = -np.inf, np.inf
    own, at_sites, depots = np.split(modes, [len(service), len(service) + len(sites)])
    own["entry"], own["exit"], own["service"], own["link"] = given.entry, given.exit, service, times.first_link
    for name, values in (("opens", given.release), ("closes", given.deadline), ("street", given.street)):
        if values is not None:
            own[name] = values[service]
    own["length"] = 0.0 if given.length is None else given.length
    at_sites["entry"], at_sites["exit"] = [site.entry for site in sites], [site.exit for site in sites]
    at_sites["opens"], at_sites["closes"] = [s.opens for s in sites], [s.closes + s.duration for s in sites]
    depots["entry"], depots["exit"] = [t.destination for t in problem.fleet], [t.origin for t in problem.fleet]
    depots["opposite"] = np.arange(len(modes) - len(depots), len(modes))
    modes["tail"], modes["head"] = junctions.of_vertex[modes["entry"]], junctions.of_vertex[modes["exit"]]
    modes["closes"] -= margin
    modes["irregular"] = np.isfinite(modes["opens"]) | (~times.steady[function] & (function != NONE)).any(axis=0)
    first, last = given.first_mode[service], given.first_mode[service + 1]
    for step in reversed(range(int(np.diff(given.first_mode).max()))):
        other = np.minimum(first + step, last - 1)
        mirrors = (own["tail"][other] == own["head"]) & (own["head"][other] == own["tail"])
        mirrors &= (other != np.arange(len(own))) | ((last - first == 1) & (own["entry"] == own["exit"]))
        own["opposite"][mirrors] = other[mirrors]
    return modes


def _loads(problem: Problem, rate: float) -> Loads:
    demand, fleet, parts = problem.services.loads, problem.fleet, problem.services.loads.shape[1]
    mean = demand.mean(axis=0)
    unit = 2.0 ** np.round(np.log2(np.where(mean > 0, mean, 1.0)))  # a power of two keeps whole numbers exact
    capacity = np.array([problem.vector(truck.capacity) for truck in fleet]) / unit
    must_empty = np.array([problem.vector(truck.ends_empty) for truck in fleet]) * len(problem.sites)
    fee = np.array([problem.vector(site.fee) for site in problem.sites]).reshape(-1, parts)
    return Loads(
        np.ascontiguousarray(demand / unit),
        capacity,
        np.array([problem.vector(truck.initial_load) for truck in fleet]) / unit,
        np.where(must_empty, 0.0, capacity),
        np.array([problem.vector(site.empties) for site in problem.sites], np.bool_).reshape(-1, parts),
        fee * unit / rate * problem.objective.is_money,
    )


def _partners(problem: Problem, near: Ints32, work: Floats) -> tuple[Ints, Floats]:
    """What each service should be done soon before or after, and how much that matters: the same to both."""
    given = problem.services.partner
    partner = np.full(len(work), NONE) if given is None or not problem.tidiness else given.copy()
    share = np.where(partner == NONE, _NEIGHBOURS_SHARE, 1.0)
    for service in np.flatnonzero(partner == NONE).tolist() if problem.tidiness else ():
        for other in near[service, :4].tolist():
            if partner[service] == partner[other] == NONE and other != service:
                partner[service], partner[other] = other, service
    weight = 0.75 * work + 0.25 * work.mean()
    return partner, np.where(partner == NONE, weight, share * (weight + weight[partner]) / 2)


def _prices(problem: Problem) -> Records:
    prices = np.zeros(1, PRICES)
    for name, price in _UNTIDINESS.items():
        prices[name] = price * problem.tidiness
    if problem.stability:
        prices["moved"], prices["disturbed"] = problem.stability.service_price, problem.stability.driver_price
    return prices


def _onward(
    times: TravelTimes, legs: LegMemory, modes: Records, services: Records, near: Ints32, out: Floats
) -> Ints32:
    onward = np.full((len(modes), _ONWARD), NONE, np.int32)
    nearer = np.ascontiguousarray(near[:, :_NEAR_ONWARD])
    list_onward(times.travel, legs, modes, services, nearer, onward, np.full(onward.shape, np.inf))
    onward[len(out) :, : len(out)] = np.argsort(out, kind="stable")[:_ONWARD]
    return onward


def _openings(problem: Problem, times: TravelTimes, work: Floats) -> Floats:
    """A closure that holds when the first truck sets out counts like a release."""
    given, start = problem.services, min(truck.start for truck in problem.fleet)
    taken = durations_at(problem.functions, np.array([float(start)]))[given.function, 0]
    wait = np.minimum.reduceat(np.where(times.travel.waits[given.function], taken, 0.0), given.first_mode[:-1])
    opens = np.where(wait > 3 * work, start + wait - work, start)
    return opens if given.release is None else np.maximum(opens, given.release)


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
    fits = [
        (problem.services.loads <= problem.vector(truck.capacity) + TOLERANCE).all(axis=1) for truck in problem.fleet
    ]
    for test in (round_trip < NO_PATH, permitted, fits):
        narrowed = allowed & np.asarray(test)
        allowed = np.where(narrowed.any(axis=0), narrowed, allowed)
    return np.ascontiguousarray(allowed)


def _rough_size(problem: Problem, work: Floats, loads: Loads) -> tuple[float, float]:
    """About how many trucks and how many loads the work takes, by the least able type."""
    trips = float((loads.demand.sum(axis=0) / np.where(loads.capacity > 0, loads.capacity, np.inf).min(axis=0)).max())
    shift = min(min(truck.end - truck.start, truck.max_duration) for truck in problem.fleet)
    needed = max(DRIVING_ALLOWANCE * work.sum() / max(shift, 1e-9), 0.0 if problem.sites else trips, 1.0)
    return min(
        needed, sum(truck.count if truck.count is not None else np.inf for truck in problem.fleet), len(work)
    ), trips


def _trucks(
    problem: Problem, times: TravelTimes, margin: float, rate: float, needed: float
) -> tuple[Records, Records, Ints]:
    count = len(problem.services)
    types, counts = np.zeros(len(problem.fleet), TRUCK), []
    rests: list[tuple[int, Break]] = []
    enough = min(count, max(_ORDER_ENTRIES // count, int(3 * needed) + 8))
    for kind, (row, truck) in enumerate(zip(types, problem.fleet, strict=True)):
        row["type"], row["vertex_offset"], row["under_way"] = kind, times.vertex_offset[kind], truck.under_way
        row["depot_mode"] = len(problem.services.entry) + len(problem.sites) + kind
        row["start"], row["leeway"], row["end"] = (
            truck.start,
            max(truck.latest_start - truck.start, 0),
            truck.end - margin,
        )
        row["max_duration"], row["max_distance"] = truck.max_duration - margin, truck.max_distance
        rates = problem.objective.rates(truck.rates)
        row["fixed"], row["distance_rate"], row["regular"] = rates.fixed / rate, rates.distance / rate, rates.regular
        row["time_rate"] = rates.time / rate or 1e-6  # a truck that is free by the hour still does not dawdle
        row["overtime_rate"], row["first_break"] = (rates.overtime - rates.time) / rate, len(rests)
        rests += [
            (number, rest) for number, rest in enumerate(truck.breaks) if rest.window(truck.start)[1] >= truck.start
        ]
        row["last_break"] = len(rests)
        counts.append(
            enough if truck.count is None else truck.count if truck.under_way else min(truck.count, max(count, 1))
        )
    rows = [(r.earliest, max(r.latest - margin, r.earliest), r.duration, r.from_departure) for _, r in rests]
    return np.repeat(types, counts), np.array(rows, BREAK), np.array([number for number, _ in rests], np.int64)


def _remember_earlier_plan(problem: Problem, services: Records, trucks: Records) -> None:
    """Each earlier route has the next truck of its type."""
    services["home"] = services["follows"] = trucks["earlier_size"] = NONE
    if not problem.stability:
        return
    idle = {kind: iter(np.flatnonzero(trucks["type"] == kind).tolist()) for kind in range(len(problem.fleet))}
    for place, route in enumerate(problem.stability.routes):
        order = problem.services.of_mode[[ref for kind, ref in route.visits if kind == Kind.SERVE]]
        if (truck := next(idle[route.vehicle], None)) is not None:
            services["home"][order], services["follows"][order] = truck, np.append(NONE, order)[:-1]
            trucks["earlier_size"][truck] = NONE if place in problem.stability.disturbed else len(order)
