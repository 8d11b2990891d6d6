"""A candidate route's clock: its legs, visits, waits and breaks, and when it leaves. Also the choice of its modes."""

import numpy as np

from curbtime.arrays import Floats32
from curbtime.engine.compiled import inline, outlined
from curbtime.engine.search.strings.costs import joint_cost, link_cost
from curbtime.engine.search.strings.structures import NONE, Model, Record, Routes, Worker, as_flag, as_index
from curbtime.engine.travel.arrival import arrival_at
from curbtime.engine.travel.times import (
    FIRST_SLOT,
    LENGTH,
    PASSED,
    PRICE,
    WAITS,
    Slots,
    leg_arrival,
    leg_row,
    slot_at,
)

_REGULAR, _IRREGULAR_VISIT, _IRREGULAR_LEG = range(3)


@inline
def time_route(model: Model, state: Routes, worker: Worker, index: int) -> None:
    """Time a candidate. A truck that may leave later does so rather than wait, unless that turns out worse."""
    candidate, outcome = worker.candidates[index], worker.outcomes[index]
    leeway = model.trucks[candidate.truck].leeway - candidate.delay
    later = min(_walk(model, state, worker, index, candidate.delay, as_flag(True)), leeway)
    for _ in range(2 if later > 0 else 0):
        duration, lateness = outcome.duration, outcome.lateness
        _walk(model, state, worker, index, candidate.delay + later, as_flag(False))
        if later == 0 or (outcome.duration <= duration and outcome.lateness <= lateness + 1e-9):
            break
        later = 0.0


@outlined
def _walk(model: Model, state: Routes, worker: Worker, index: int, delay: float, is_first: bool) -> float:
    """Fill in the outcome's times, distance and prices of legs. Returns how much waiting a later start would save.

    The visits keep the times of the first walk, which show how much room there is for more work.
    """
    candidate, outcome = worker.candidates[index], worker.outcomes[index]
    truck, slots = model.trucks[candidate.truck], model.travel.slots
    durations, kinds = model.durations[truck.profile], len(model.allowed)
    time = departure = truck.start + delay
    slot, slot_end = slot_at(slots, time)
    before, rest, at = truck.depot_mode, truck.first_break, candidate.first
    due = _due(model, worker, index, rest, departure)
    price = distance = lateness = waited = 0.0
    spare, rests = np.inf, 0
    while at <= candidate.last:
        visit = worker.visits[at]
        leg, key = state.legs[visit.node], (before * len(model.modes) + visit.mode) * kinds + truck.type
        if leg.key != key:
            leg.key = key
            _look_up(model, state, worker, truck, before, visit)
        end, wait = time + (state.leg_times[visit.node, slot] + durations[visit.mode, slot]), 0.0
        if end > slot_end or leg.irregular:
            end, wait = _arrive(model, state, worker, truck, before, visit, time)
        if end > due:
            pause = model.breaks[rest]
            origin = departure if pause.from_departure else 0.0
            if at < candidate.last or end > origin + pause.latest:
                lateness += max(time - origin - pause.latest, 0.0)
                if not pause.from_departure:
                    spare = min(spare, waited + max(pause.latest - time, 0.0))
                    waited += max(pause.earliest - time, 0.0)
                time, rest, rests = max(time, origin + pause.earliest) + pause.duration, rest + 1, rests + 1
                due = _due(model, worker, index, rest, departure)
                slot, slot_end = slot_at(slots, time)
                continue
        if model.has_windows:
            waited += wait
            lateness += max(end - leg.closes, 0.0)
            spare = min(spare, waited + max(leg.closes - end, 0.0))
            if is_first:
                visit.late, visit.waited = end - leg.closes, wait
        if end >= slot_end:
            slot, slot_end = slot_at(slots, end)
        if is_first:
            visit.leave, visit.slot = end, slot
        price, distance = price + leg.price + leg.joint, distance + leg.length
        time, before, visit.rests, rests, at = end, visit.mode, rests, 0, at + 1
    outcome.delay, outcome.duration, outcome.distance = delay, time - departure, distance
    outcome.price, outcome.lateness, outcome.waited = price, lateness, waited
    return min(spare, waited)


@inline
def _due(model: Model, worker: Worker, index: int, rest: int, departure: float) -> float:
    """A break is taken before the first step that would end after this."""
    truck = model.trucks[worker.candidates[index].truck]
    if rest == truck.last_break:
        return np.inf
    pause = model.breaks[rest]
    due = pause.earliest + worker.patience[index, rest - truck.first_break] * (pause.latest - pause.earliest)
    return float(due + departure if pause.from_departure else due)


@inline
def _look_up(model: Model, state: Routes, worker: Worker, truck: Record, before: int, visit: Record) -> None:
    facts, leg, travel = model.modes[visit.mode], state.legs[visit.node], model.travel
    row = leg_row(
        travel, worker.legs, model.modes[before].exit + truck.vertex_offset, facts.entry + truck.vertex_offset
    )
    known = worker.legs.legs[row]
    for slot in range(travel.slots.size):
        state.leg_times[visit.node, slot] = known[FIRST_SLOT + slot]
    leg.price, leg.length, leg.closes, leg.layer = known[PRICE], known[LENGTH] + facts.length, facts.closes, NONE
    leg.irregular = _IRREGULAR_LEG if known[WAITS] or len(travel.exact.row) > 0 else facts.irregular
    if model.tidy:
        leg.joint, leg.passed = joint_cost(model, before, visit.mode, known[FIRST_SLOT] + known[PRICE]), known[PASSED]
        for place in range(leg.passed):
            state.leg_passed[visit.node, place] = worker.legs.passed[row, place]


@inline
def _arrive(
    model: Model, state: Routes, worker: Worker, truck: Record, before: int, visit: Record, time: float
) -> tuple[float, float]:
    """When a visit ends, and how long the truck waits for it."""
    if state.legs[visit.node].irregular == _IRREGULAR_LEG:
        source, target = model.modes[before].exit, model.modes[visit.mode].entry
        time = leg_arrival(model.travel, worker.legs, source + truck.vertex_offset, target + truck.vertex_offset, time)
    else:
        time = _through_slots(model.travel.slots, state.leg_times[visit.node], time)
    return visit_end(model, truck.profile, visit.mode, time)


@inline
def visit_end(model: Model, profile: int, mode: int, time: float) -> tuple[float, float]:
    """When a mode that is reached at `time` ends, and how much of that is waiting."""
    function, start = model.function[profile, mode], max(time, model.modes[mode].opens)
    if function == NONE:
        return start + model.durations[profile, mode, 0], start - time
    end = arrival_at(model.travel.functions, function, start)
    if model.travel.waits[function]:
        start = max(end - model.durations[profile, mode, slot_at(model.travel.slots, end)[0]], start)
    return end, start - time


@inline
def _through_slots(slots: Slots, durations: Floats32, time: float) -> float:
    """The end of something that goes at each slot's own pace."""
    left = 1.0
    while True:
        slot, slot_end = slot_at(slots, time)
        if time + left * durations[slot] <= slot_end or durations[slot] > 1e8:
            return float(time + left * durations[slot])
        left, time = left - (slot_end - time) / durations[slot], slot_end


@outlined
def choose_modes(model: Model, worker: Worker, candidate: Record) -> None:
    """Give a candidate's services their best modes, by dynamic programming. Breaks are left out of account."""
    truck, labels, travel = model.trucks[candidate.truck], worker.labels, model.travel
    low, high = as_index(truck.depot_mode), truck.depot_mode + 1
    labels[0, 0].time, labels[0, 0].price = truck.start + candidate.delay, 0.0
    for step in range(1, candidate.last - candidate.first + 2):
        first, last = _choices(model, worker.visits[candidate.first + step - 1].mode)
        for mode in range(first, last):
            label = labels[step, mode - first]
            label.time, label.price, label.parent = np.inf, 0.0, low
            for before in range(low, high):
                walk = labels[step - 1, before - low]
                slot = slot_at(travel.slots, walk.time)[0]
                cost = link_cost(model, worker, candidate.truck, before, mode, slot)
                source, target = model.modes[before].exit, model.modes[mode].entry
                time, price = walk.time + cost, walk.price
                if len(travel.exact.row) > 0:
                    source, target = source + truck.vertex_offset, target + truck.vertex_offset
                    time = leg_arrival(travel, worker.legs, source, target, walk.time)
                    price += worker.legs.legs[leg_row(travel, worker.legs, source, target), PRICE]
                time = visit_end(model, truck.profile, mode, time)[0]
                if time + price < label.time + label.price:
                    label.time, label.price, label.parent = time, price, before
        low, high = first, last
    mode = low
    for step in range(candidate.last - candidate.first + 1, 0, -1):
        worker.visits[candidate.first + step - 1].mode = mode
        mode = labels[step, mode - _choices(model, mode)[0]].parent


@inline
def _choices(model: Model, mode: int) -> tuple[int, int]:
    service = model.modes[mode].service
    if service == NONE:
        return as_index(mode), as_index(mode + 1)
    return as_index(model.services[service].first), as_index(model.services[service].last)
