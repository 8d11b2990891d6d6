"""What a route costs the search: the objective, prices, and penalties for broken rules."""

import numpy as np

from curbtime.engine.compiled import inline
from curbtime.engine.search.strings.structures import LOAD_SLACK, Model, Record, Routes, Worker
from curbtime.engine.travel.times import SAMPLES, leg_cost

_TOTAL_SHARE = 0.1  # keeps the early trucks efficient when only the last one counts


@inline
def link_cost(model: Model, worker: Worker, truck: int, before: int, after: int) -> float:
    """The estimated leg between two modes."""
    offset = model.trucks[truck].vertex_offset
    return leg_cost(model.travel, worker.legs, model.modes[before].exit + offset, model.modes[after].entry + offset)


@inline
def time_cost(truck: Record, weights: Record, duration: float) -> float:
    """Penalties are convex, so that excess spreads over neighbouring routes until it finds room."""
    cost = duration
    if weights.longest:
        lead = (truck.start + duration - weights.last_finish) / weights.softness
        cost = _TOTAL_SHARE * duration + weights.softness * (np.exp(lead) if lead < 0 else 1 + lead + lead * lead / 2)
    overtime = max(truck.start + duration - truck.end, 0.0)
    cost += weights.overtime * overtime * (1 + overtime * weights.time_steepness)
    return float(cost + weights.balance * (duration - weights.mean_duration) ** 2)


@inline
def load_cost(weights: Record, overload: float) -> float:
    return (
        float(weights.overload * overload * (1 + overload * weights.load_steepness)) if overload > LOAD_SLACK else 0.0
    )


@inline
def part_load_cost(truck: Record, weights: Record, load: float, trips: int) -> float:
    """Concave in the last trip's load, so that work drains from a nearly empty trip until it can be dropped."""
    if weights.topping_up == 0:
        return 0.0
    return float(weights.topping_up * (np.sqrt(min(max(load / truck.capacity - trips + 1, 0.0), 1.0)) - 1))


@inline
def outcome_cost(truck: Record, weights: Record, outcome: Record) -> float:
    if outcome.size == 0 and not truck.under_way:
        return 0.0
    cost = time_cost(truck, weights, outcome.duration) + load_cost(weights, outcome.overload)
    cost += part_load_cost(truck, weights, outcome.load, outcome.trips)
    return float(cost + outcome.price + weights.lateness * outcome.lateness + weights.spread * outcome.spread)


@inline
def estimate(model: Model, state: Routes, truck: int, duration: float, load: float) -> float:
    """The part of a route's cost that follows from its duration and its whole load."""
    limits, weights, trips = model.trucks[truck], state.weights[0], state.outcomes[truck].trips
    if model.last_site == model.first_site:
        return time_cost(limits, weights, duration) + load_cost(weights, load - limits.capacity)
    if load > trips * limits.capacity + LOAD_SLACK:
        duration += model.trip_time
    return time_cost(limits, weights, duration) + part_load_cost(limits, weights, load, trips)


@inline
def duration_at(model: Model, mode: int, time: float) -> float:
    """Roughly how long a mode takes from `time`, waiting included."""
    if model.travel.samples_per_time == 0:
        return float(model.modes[mode].typical)
    sample = min(max((time - model.travel.start) * model.travel.samples_per_time + 0.5, 0.0), SAMPLES - 1.0)
    return float(np.float64(model.hourly[mode, int(sample)]))


@inline
def delay_cost(state: Routes, after: int, delay: float) -> float:
    """What a delay, or a gain, that follows a node does to the late services further on."""
    return float(state.weights[0].lateness * state.nodes[after].late_after * delay)


@inline
def placement_cost(model: Model, state: Routes, service: int, truck: int, time: float) -> float:
    """What a service adds by being late, and by lying far from the middle of its route."""
    facts, weights, outcome = model.services[service], state.weights[0], state.outcomes[truck]
    cost = weights.lateness * max(time - facts.deadline, 0.0)
    if weights.spread > 0 and outcome.size > 0:
        cost += weights.spread * ((facts.x - outcome.x) ** 2 + (facts.y - outcome.y) ** 2)
    return float(cost)
