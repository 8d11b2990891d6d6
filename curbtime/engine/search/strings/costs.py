"""What a route costs the search: the objective, prices, and penalties for broken rules."""

import numpy as np

from curbtime.arrays import Floats32
from curbtime.engine.compiled import inline
from curbtime.engine.search.strings.structures import (
    LOAD_SLACK,
    NONE,
    Model,
    Record,
    Routes,
    Worker,
    is_mine,
    site_node,
)
from curbtime.engine.travel.times import leg_cost

TOTAL_SHARE = 0.1  # keeps the early trucks efficient when only the last one counts
SCRAP = 0.55  # of the mean duration, below which a route is not worth a crew's morning
_TURN_S = 50.0  # no leg within one junction takes longer
_SOON_S, _HOUR_S = 2700.0, 3600.0


@inline
def joint_cost(model: Model, before: int, after: int, leg: float) -> float:
    """The changes of street and of activity between two modes: driving idle makes two, and more the further it goes."""
    one, two = model.modes[np.uint64(before)], model.modes[np.uint64(after)]
    if one.head == two.tail and leg < _TURN_S:
        return float(model.prices[0].change * ((one.street != two.street) | (leg > 1)))
    return float(model.prices[0].change * (1.5 + min(leg / _TURN_S, 2.5)))


@inline
def link_cost(model: Model, worker: Worker, truck: int, before: int, after: int, slot: int) -> float:
    """The estimated leg between two modes, with its prices. Calls in a row are quickest from one mode."""
    return _remembered(model, worker, worker.costs, truck, before, after, slot, True)


@inline
def link_cost_into(model: Model, worker: Worker, truck: int, before: int, after: int, slot: int) -> float:
    """The same, where calls in a row lead to one mode."""
    return _remembered(model, worker, worker.costs_by_target, truck, before, after, slot, False)


@inline
def _remembered(
    model: Model, worker: Worker, costs: Floats32, truck: int, before: int, after: int, slot: int, by_source: bool
) -> float:
    one, two = model.modes[np.uint64(before)], model.modes[np.uint64(after)]
    key = (
        (one.way_out if by_source else two.way_in)
        + model.trucks[np.uint64(truck)].first_port
        + model.layer_port[np.uint64(slot)]
    )
    row = np.uint64((key * model.ports + (two.way_in if by_source else one.way_out)) & (len(costs) - 1))
    if costs[row, 0] != key:
        offset = model.trucks[truck].vertex_offset + model.travel.layer[slot]
        cost = leg_cost(model.travel.paths, worker.legs, one.exit + offset, two.entry + offset, by_source)
        costs[row, 0], costs[row, 1] = key, cost
    cost = np.float64(costs[row, 1])
    return float(cost + joint_cost(model, before, after, cost) if model.tidy else cost)


@inline
def kerbs_cost(model: Model, service: int, between: float) -> float:
    """Of a street whose kerbs one truck serves so long after each other."""
    hours = max(abs(between) - _SOON_S, 0.0) / (_HOUR_S - _SOON_S)
    return float(model.prices[0].late * model.services[service].weight * (min(hours, 1.2) + 0.05 * min(hours, 10.0)))


@inline
def time_cost(truck: Record, weights: Record, delay: float, duration: float, distance: float) -> float:
    """Penalties are convex, so that excess spreads over neighbouring routes until it finds room."""
    cost = truck.fixed + truck.time_rate * duration + truck.overtime_rate * max(duration - truck.regular, 0.0)
    cost += truck.distance_rate * distance + weights.overrange * max(distance - truck.max_distance, 0.0)
    finish = truck.start + delay + duration
    if weights.longest:
        lead = (finish - weights.last_finish) / weights.softness
        cost = TOTAL_SHARE * cost + weights.softness * (np.exp(lead) if lead < 0 else 1 + lead + lead * lead / 2)
    overtime = max(max(finish - truck.end, duration - truck.max_duration), 0.0)
    cost += weights.overtime * overtime * (1 + overtime * weights.time_steepness)
    cost += weights.scrap * max(SCRAP * weights.mean_duration - duration, 0.0) ** 2
    return float(cost + weights.balance * (duration - weights.mean_duration) ** 2)


@inline
def excess(room: float) -> float:
    return -room if room < -LOAD_SLACK else 0.0


@inline
def load_cost(weights: Record, overload: float) -> float:
    return float(weights.overload * overload * (1 + overload * weights.load_steepness))


@inline
def penalised_cost(truck: Record, weights: Record, outcome: Record) -> float:
    if outcome.size == 0 and not truck.under_way:
        return 0.0
    cost = time_cost(truck, weights, outcome.delay, outcome.duration, outcome.distance) + outcome.fees + outcome.price
    cost += load_cost(weights, outcome.overload) + weights.lateness * outcome.lateness
    return float(cost + weights.spread * outcome.spread)


@inline
def estimate(model: Model, state: Routes, truck: int, duration: float, overload: float) -> float:
    """The part of a route's cost that follows from its duration and its overload, which one more trip would mend."""
    weights, outcome = state.weights[0], state.outcomes[truck]
    distance = outcome.distance + state.routes[truck].pace * (duration - outcome.duration)
    cost = time_cost(model.trucks[truck], weights, outcome.delay, duration, distance)
    if overload <= LOAD_SLACK:
        return cost
    penalty = load_cost(weights, overload)
    if model.last_site > model.first_site and not weights.trips_fixed:
        penalty = min(penalty, load_cost(weights, outcome.overload) + model.trip_time)
    return cost + penalty


@inline
def placement_cost(model: Model, state: Routes, worker: Worker, mode: int, truck: int, time: float) -> float:
    """What a service that ends then adds by being late, far from the rest of its route, untidy or moved."""
    facts, weights, outcome = model.modes[mode], state.weights[0], state.outcomes[truck]
    service, cost = model.services[facts.service], weights.lateness * max(time - facts.closes, 0.0)
    if weights.spread > 0 and outcome.size > 0:
        cost += weights.spread * ((service.x - outcome.x) ** 2 + (service.y - outcome.y) ** 2)
    if model.stable and service.home != NONE and service.home != truck:
        cost += model.prices[0].moved
    if model.tidy:
        if service.partner != NONE and state.nodes[service.partner].truck == truck:
            cost += kerbs_cost(model, facts.service, time - state.nodes[service.partner].leave)
        elif service.partner != NONE and state.nodes[service.partner].truck != NONE:
            cost += model.prices[0].apart * service.weight
        passer = passer_of(model, state, worker, mode)
        if passer != NONE and state.nodes[passer].truck == truck and state.nodes[passer].leave < time - 1:
            cost += model.prices[0].passed * service.weight
    return float(cost)


@inline
def passer_of(model: Model, state: Routes, worker: Worker, mode: int) -> int:
    """A node of the worker's whose leg drives along a mode, if one is known."""
    link = model.modes[mode].link
    if link == NONE:
        return NONE
    node = state.passer[link, 0]
    if state.legs[node].key != state.passer[link, 1] or not is_mine(state, worker, node):
        return NONE
    truck = state.nodes[node].truck  # a visit to a site that the route has dropped keeps its old links
    return int(node) if node < site_node(model, truck, state.outcomes[truck].trips) else NONE
