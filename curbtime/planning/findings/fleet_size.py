"""How near a job is to needing one truck fewer."""

import math

import numpy as np

from curbtime.model.finding import Finding
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.planning.reporting.accounts import Loads, at_site, at_work


def fleet_findings(job: Job, plan: Plan) -> list[Finding]:
    """For a feasible plan of several routes: a proof that it needs them all, or else an estimate of what is missing."""
    trucks = len(plan.routes)
    if not plan.feasible or trucks < 2 or job.has_begun:
        return []
    if plan.least_trucks == trucks:
        return [Finding.of("fewest-trucks", trucks=trucks)]
    least = min(plan.routes, key=_work_s)
    others = [route for route in plan.routes if route is not least]
    if (share := _load_share(job, plan, others)) > 1 + 1e-9:
        return [Finding.of("one-fewer-load", fewer=trucks - 1, larger=share - 1, less=1 - 1 / share)]
    fleet = [job.fleet[route.vehicle_type] for route in others]
    spare_s = sum(truck.shift_s + truck.overtime_s for truck in fleet) - sum(route.duration_s for route in others)
    work_s, fewer = _work_s(least), trucks - 1
    if work_s <= spare_s:
        return [Finding.of("one-fewer-fits", number=least.number, fewer=fewer, work_s=work_s, spare_s=spare_s)]
    longer_s = math.ceil((work_s - spare_s) / fewer / 60) * 60.0
    less = (work_s - spare_s) / sum(map(_work_s, plan.routes))
    return [Finding.of("one-fewer-hours", fewer=fewer, short_s=work_s - spare_s, longer_s=longer_s, less=less)]


def _work_s(route: Route) -> float:
    """What other trucks would have to take on: not the drive from the yard and back, nor the breaks."""
    steps = route.steps
    rows = np.flatnonzero(at_work(steps) | at_site(steps))
    if not len(rows):
        return 0.0
    counted = ~np.isin(steps.kind, (StepKind.BREAK, StepKind.WAIT))
    return float(((steps.arrive_s - steps.depart_s) * counted)[rows[0] : rows[-1] + 1].sum())


def _load_share(job: Job, plan: Plan, kept: list[Route]) -> float:
    """The work as a share of what these routes' trucks hold, in the fullest stream that no site takes or gives."""
    loads = (Loads(job, job.fleet[route.vehicle_type], route.steps) for route in plan.routes)
    total = np.sum([own.taken.sum(axis=0) for own in loads], axis=0)
    shares = [0.0]
    for place, stream in enumerate(job.carried):
        rooms = [room for route in kept if (room := job.compartments_of(job.fleet[route.vehicle_type])[place])]
        if rooms and not any(site.handles(stream) for site in job.sites):
            held = np.sum([(room.capacity, room.volume_m3) for room in rooms], axis=0)
            shares.append(float((total[place] / held).max()))
    return max(shares)
