"""A route's loads, money and fuel, worked out from its steps and the job alone."""

from collections.abc import Iterable
from dataclasses import astuple

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.model.clock import HOUR_S
from curbtime.model.fleet import Costs, Vehicle
from curbtime.model.job import Job
from curbtime.model.plan import Cost, Plan, Route, StepKind, Steps
from curbtime.planning.formulation.loads import room_taken

AMOUNT, VOLUME = 0, 1


def at_site(steps: Steps) -> Flags:
    return np.isin(steps.kind, (StepKind.UNLOAD, StepKind.REFILL))


def at_work(steps: Steps) -> Flags:
    """The steps that serve a street or a point."""
    return np.isin(steps.kind, (StepKind.SERVE, StepKind.STOP))


class Loads:
    """How much of its room a truck has used, as [step, stream, AMOUNT or VOLUME].

    What it spreads counts like what it collects: as room that a visit to a site gives back.
    """

    def __init__(self, job: Job, truck: Vehicle, steps: Steps) -> None:
        streams = job.carried
        self.taken = _taken(job, steps)
        self.initial = truck.position.used_of(len(streams)) if truck.position else np.zeros((len(streams), 2))
        self.emptied = np.zeros((len(steps), len(streams)), bool)
        for row in np.flatnonzero(at_site(steps) & (steps.ref < len(job.sites))):
            self.emptied[row] = [job.sites[steps.ref[row]].handles(stream) for stream in streams]
        total = self.initial + np.cumsum(self.taken, axis=0)
        given_back = np.maximum.accumulate(total * self.emptied[..., None], axis=0)
        self.after: Floats = total - given_back
        self.peak: Floats = total - np.concatenate([np.zeros_like(total[:1]), given_back[:-1]])  # before any tipping

    @property
    def final(self) -> Floats:
        """[stream, AMOUNT or VOLUME]"""
        return self.after[-1] if len(self.after) else self.initial

    @property
    def exchanged(self) -> Floats:
        """Per step: the amount that is tipped or taken on."""
        return np.asarray((self.peak[..., AMOUNT] * self.emptied).sum(axis=1))


def _taken(job: Job, steps: Steps) -> Floats:
    serving = steps.serving & (steps.street < len(job.services))
    stopping = (steps.kind == StepKind.STOP) & (steps.ref < len(job.points))
    mix, density, given_m3 = np.full(len(steps), "", object), np.zeros(len(steps)), np.zeros(len(steps))
    streets, points = steps.street[serving], steps.ref[stopping]
    mix[serving], density[serving] = job.services.mix[streets], job.services.density[streets]
    mix[stopping], given_m3[stopping] = job.points.mix[points], job.points.volume_m3[points]
    return room_taken(job, steps.demand * at_work(steps), mix, density, given_m3)


def step_costs(job: Job, route: Route) -> Floats:
    """[step, part of a `Cost`]. A truck in mid-shift has had its day paid for."""
    steps, truck = route.steps, job.fleet[job.vehicle_type_of(route)]
    rates, shift_end_s = truck.costs or Costs(), route.start_s + truck.shift_s
    overtime_s = np.maximum(steps.arrive_s, shift_end_s) - np.maximum(steps.depart_s, shift_end_s)
    fees = np.array([*(site.fee for site in job.sites), 0.0])
    return np.column_stack(
        [
            (np.arange(len(steps)) == 0) * rates.truck * (truck.position is None),
            (steps.arrive_s - steps.depart_s - overtime_s) / HOUR_S * rates.hour,
            steps.length_m / 1000 * rates.km,
            overtime_s / HOUR_S * rates.overtime_hour,
            Loads(job, truck, steps).exchanged * fees[np.minimum(steps.ref, len(job.sites))]
            if fees.any()
            else 0 * overtime_s,
        ]
    )


def cost_of(job: Job, plan: Plan) -> Cost | None:
    """At the job's present rates; if it has none, at those that the plan was made with."""
    if not job.has_costs:
        return plan.cost
    parts = sum((step_costs(job, route).sum(axis=0) for route in plan.routes), np.array(astuple(Cost())))
    return Cost(*parts.tolist())


def fuel_of(job: Job, routes: Iterable[Route]) -> tuple[dict[str, float], float]:
    """The fuel by its unit, such as litres and kWh, and the kilograms of CO2."""
    used: dict[str, float] = {}
    co2_kg = 0.0
    for route in routes:
        steps, fuel = route.steps, job.fleet[job.vehicle_type_of(route)].fuel
        own = fuel.used(float(steps.length_m.sum()), float((steps.arrive_s - steps.depart_s)[at_work(steps)].sum()))
        used[fuel.unit] = used.get(fuel.unit, 0.0) + own
        co2_kg += own * fuel.co2_kg
    return used, co2_kg
