"""How a plan does by the streets that have a deadline."""

import numpy as np

from curbtime.engine.arrays import Ints
from curbtime.planning.job import Job
from curbtime.planning.plan import Plan


def priority_streets(job: Job) -> Ints:
    return np.flatnonzero(job.services.required & np.isfinite(job.services.deadline_s))


def priorities_done_s(job: Job, plan: Plan) -> float | None:
    """When the last pass of a street with a deadline ends; None if the plan makes none."""
    urgent = priority_streets(job)
    ends_s = [r.steps.arrive_s[r.steps.serving & np.isin(r.steps.street, urgent)] for r in plan.routes]
    return max((float(own.max()) for own in ends_s if len(own)), default=None)


def priorities_unserved(job: Job, plan: Plan) -> int:
    return int(np.isin([entry.street for entry in plan.unserved], priority_streets(job)).sum())
