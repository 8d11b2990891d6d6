"""The checker's rules for a truck's day: its loads, sites, hours, breaks, range and money.

It sums loads and money by itself, trip by trip, and not as the search or the plan's own accounts do.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.model.clock import DAY_S, HOUR_S, WeekHours, next_after
from curbtime.model.fleet import Break, Costs
from curbtime.model.job import Job
from curbtime.model.loads import stream_shares
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.planning.findings.breaches import FAULT, SLACK, TIMING_SLACK_S, Breach
from curbtime.planning.formulation.shifts import first_start, shifts
from curbtime.planning.reporting.accounts import at_site

_MONEY_SLACK = 0.005


def truck_breaches(job: Job, route: Route) -> Iterator[Breach]:
    for rules in (_loads, _sites, _shift, _breaks, _range, _money):
        yield from rules(job, route)


def fleet_breaches(job: Job, plan: Plan) -> Iterator[Breach]:
    for vehicle_type, used in Counter(route.vehicle_type for route in plan.routes).items():
        vehicle = job.fleet[vehicle_type]
        if vehicle.count is not None and used > vehicle.count:
            yield Breach("fleet", None, used - vehicle.count, detail=vehicle.name)
    if not plan.routes:
        return
    objective_s = plan.total_s if job.objective.adds_routes else plan.finish_s - first_start(job)
    if abs(objective_s - plan.objective_s) > TIMING_SLACK_S:
        yield Breach(FAULT, None, detail="the objective is not what the routes add up to")
    spent = sum(float(route.steps.cost.sum()) for route in plan.routes)
    if job.has_costs and not (plan.cost and _same_money(plan.cost.total, spent)):
        yield Breach(FAULT, None, detail="the cost is not what the steps add up to")


def breach_at(rule: str, route: Route, amount: float, rows: Flags, detail: str = "") -> Breach:
    """A breach at the streets and points that some steps serve."""
    steps = route.steps
    streets, points = steps.street[rows & steps.serving], steps.ref[rows & (steps.kind == StepKind.STOP)]
    return Breach(rule, route.number, float(amount), tuple(np.unique(streets).tolist()), detail, tuple(points.tolist()))


def outside_s(job: Job, hours: str, start_s: Floats, end_s: Floats) -> Floats:
    """By how much each span of time sticks out of the nearest of some hours, on the worst of the job's weekdays."""
    spans = WeekHours.parse(hours).on_every(job.days, float(start_s.min()) - DAY_S, float(end_s.max()) + DAY_S)
    opens, closes = np.array(spans).reshape(-1, 2).T[..., None]
    return np.asarray(np.maximum(np.maximum(opens - start_s, end_s - closes), 0.0).min(axis=0, initial=DAY_S))


def break_window(job: Job, route: Route, rest: Break) -> tuple[float, float]:
    """The earliest and the latest start of a break, on the plan's clock."""
    if rest.after_start:
        duty = job.fleet[route.vehicle_type].duty
        left_s = duty.began_s if duty and duty.position else route.start_s
        return left_s + rest.earliest_s, max(left_s + rest.latest_s, route.start_s)
    latest_s = next_after(rest.latest_s, shifts(job)[route.vehicle_type][0])
    return latest_s - (rest.latest_s - rest.earliest_s) % DAY_S, latest_s


class _Trip(NamedTuple):
    """One stream, from one visit to a site that handles it to the next."""

    stream: int  # a place in the job's `carried`
    rows: Flags
    amount: float
    volume_m3: float
    site: int | None  # where it ends; None at the yard


def _trips(job: Job, route: Route) -> Iterator[_Trip]:
    steps, position, rows = route.steps, job.fleet[route.vehicle_type].position, np.arange(len(route.steps))
    for place, (stream, taken) in enumerate(zip(job.carried, _taken(job, steps), strict=True)):
        ends = [row for row in rows[at_site(steps)].tolist() if job.sites[steps.ref[row]].handles(stream)]
        before = position.used_of(len(job.carried))[place] if position else np.zeros(2)
        for first, last in zip([0, *ends], [*ends, len(steps)], strict=True):
            amount, volume_m3 = (taken[:, first:last].sum(axis=1) + before).tolist()
            site, before = int(steps.ref[last]) if last < len(steps) else None, np.zeros(2)
            yield _Trip(place, (first <= rows) & (rows < last), amount, volume_m3, site)


def _taken(job: Job, steps: Steps) -> Iterator[Floats]:
    """For each stream: [amount or volume, step]."""
    at_point, own_m3 = steps.kind == StepKind.STOP, np.zeros(len(steps))
    mix = np.where(steps.serving, job.services.mix[steps.street], "")
    mix[at_point], own_m3[at_point] = job.points.mix[steps.ref[at_point]], job.points.volume_m3[steps.ref[at_point]]
    shares = stream_shares(job.streams, mix).T if job.streams else np.ones((1, len(steps)))
    in_body = [stream.kind == "unload" or job.spreads for stream in job.carried]
    for stream, share, is_in_body in zip(job.carried, shares, in_body, strict=True):
        amount, density = steps.demand * share, np.full(len(steps), stream.density or job.density * is_in_body, float)
        of_street = job.services.density[steps.street] * steps.serving * is_in_body
        density[of_street > 0] = of_street[of_street > 0]
        volume_m3 = amount / np.where(density > 0, density, np.inf)
        given = (own_m3 > 0) & (share > 0) & is_in_body
        volume_m3[given] = own_m3[given] * share[given] / shares[in_body].sum(axis=0)[given]
        yield np.array([amount, volume_m3])


def _loads(job: Job, route: Route) -> Iterator[Breach]:
    rooms, home = job.compartments_of(job.fleet[route.vehicle_type]), 0.0
    for trip in _trips(job, route):
        stream, room = job.carried[trip.stream], rooms[trip.stream]
        limits = (room.capacity, room.volume_m3) if room else (0.0, np.inf)
        for rule, used, limit in zip(("capacity", "volume"), (trip.amount, trip.volume_m3), limits, strict=True):
            if used > limit * (1 + 1e-9) + SLACK:
                yield breach_at(rule, route, used - limit, trip.rows, stream.name)
        if trip.site is None and stream.kind == "unload":
            home += trip.amount
            if trip.amount > SLACK and any(site.handles(stream) for site in job.sites):
                yield breach_at("loaded", route, trip.amount, trip.rows, stream.name)
    if not job.spreads and not np.isclose(home, route.steps.load[-1], atol=SLACK):
        yield Breach(FAULT, route.number, detail="the load that it brings home is not what its steps add up to")


def _sites(job: Job, route: Route) -> Iterator[Breach]:
    steps = route.steps
    for row in np.flatnonzero(at_site(steps)):
        site, start_s = job.sites[steps.ref[row]], (steps.depart_s + steps.turn_s)[[row]]
        if site.hours and (late_s := float(outside_s(job, site.hours, start_s, start_s)[0])) > SLACK:
            name = site.place.name or ("the tip" if site.kind == "unload" else "the store")
            yield Breach("site-hours", route.number, late_s, detail=f"{name} ({site.hours})")


def _shift(job: Job, route: Route) -> Iterator[Breach]:
    truck, earliest_s = job.fleet[route.vehicle_type], shifts(job)[route.vehicle_type][0]
    if not -SLACK <= route.start_s - earliest_s <= truck.start_range_s + SLACK:
        yield Breach(FAULT, route.number, detail="it does not start when its truck may leave")
    end_s = route.start_s + truck.shift_s + truck.overtime_s
    if route.finish_s > end_s + SLACK:
        rule = "overtime" if truck.overtime_s else "shift"
        yield breach_at(rule, route, route.finish_s - end_s, route.steps.arrive_s > end_s)


def _breaks(job: Job, route: Route) -> Iterator[Breach]:
    steps, position = route.steps, job.fleet[route.vehicle_type].position
    for place, rest in enumerate(job.breaks):
        earliest_s, latest_s = break_window(job, route, rest)
        taken = (steps.kind == StepKind.BREAK) & (steps.ref == place)
        if (steps.depart_s[taken] < earliest_s - SLACK).any() or _lasts_otherwise(steps, taken, rest.duration_s):
            yield Breach(FAULT, route.number, detail="a break is too early, or of the wrong length")
        is_due = latest_s >= route.start_s and not (position and place in position.breaks_taken)
        began_s = steps.depart_s[taken].min(initial=route.finish_s)
        if is_due and began_s > latest_s + SLACK:
            yield Breach("break", route.number, began_s - latest_s)


def _lasts_otherwise(steps: Steps, rows: Flags, duration_s: float) -> bool:
    return bool((np.abs((steps.arrive_s - steps.depart_s - steps.turn_s)[rows] - duration_s) > TIMING_SLACK_S).any())


def _range(job: Job, route: Route) -> Iterator[Breach]:
    truck = job.fleet[route.vehicle_type]
    driven_km = (np.cumsum(route.steps.length_m) + (truck.position.driven_m if truck.position else 0.0)) / 1000
    if (beyond := driven_km > truck.range_km + SLACK).any():
        yield breach_at("range", route, driven_km[-1] - truck.range_km, beyond, truck.name)


def _money(job: Job, route: Route) -> Iterator[Breach]:
    if not job.has_costs:
        return
    truck = job.fleet[route.vehicle_type]
    rates, overtime_s = truck.costs or Costs(), max(route.duration_s - truck.shift_s, 0.0)
    due = rates.truck * (truck.position is None) + rates.km * float(route.steps.length_m.sum()) / 1000
    due += (rates.hour * (route.duration_s - overtime_s) + rates.overtime_hour * overtime_s) / HOUR_S
    due += sum(job.sites[trip.site].fee * trip.amount for trip in _trips(job, route) if trip.site is not None)
    if not _same_money(float(route.steps.cost.sum()), due):
        yield Breach(FAULT, route.number, detail="the steps' costs are not those of the job's rates")


def _same_money(one: float, other: float) -> bool:
    return bool(np.isclose(one, other, rtol=1e-9, atol=_MONEY_SLACK))
