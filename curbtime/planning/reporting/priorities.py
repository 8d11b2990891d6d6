"""How a plan does by the streets that have a deadline."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.model.clock import DAY_S
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.planning.formulation.shifts import day_began, first_start


def priority_streets(job: Job) -> Ints:
    return np.flatnonzero(job.services.required & np.isfinite(job.services.deadline_s))


def overdue_streets(job: Job) -> Ints:
    """In the rest of a shift, those whose deadline has passed. To the search it looks like tomorrow's."""
    urgent, began_s = priority_streets(job), day_began(job)
    due_s = (job.services.deadline_s[urgent] - began_s) % DAY_S
    return urgent[(due_s > 0) & (due_s <= first_start(job) - began_s)]


def priorities_overdue(job: Job, plan: Plan) -> int:
    """How many streets the plan serves although it was made after their deadline."""
    if not len(overdue := overdue_streets(job)):
        return 0
    served = [route.steps.street[route.steps.serving] for route in plan.routes]
    return int(np.isin(overdue, np.concatenate([np.empty(0, np.int64), *served])).sum())


def priorities_done_s(job: Job, plan: Plan) -> float | None:
    """When the last pass of a street with a deadline ends; None if the plan makes none."""
    if not len(urgent := priority_streets(job)):
        return None
    ends_s = [r.steps.arrive_s[r.steps.serving & np.isin(r.steps.street, urgent)] for r in plan.routes]
    return max((float(own.max()) for own in ends_s if len(own)), default=None)


def priorities_unserved(job: Job, plan: Plan) -> int:
    return int(np.isin([entry.street for entry in plan.unserved], priority_streets(job)).sum())
