"""Look a job over without solving it."""

from dataclasses import replace

import numpy as np

from curbtime.errors import InputError
from curbtime.model.finding import Finding, in_order
from curbtime.model.job import Job
from curbtime.model.objective import Objective
from curbtime.model.project import Project
from curbtime.planning.findings.diagnosis import findings_before
from curbtime.planning.reporting.workload import workload
from curbtime.planning.solving.cache import SolveCache


def review(project: Project, job: Job, cache: SolveCache | None = None) -> tuple[Finding, ...]:
    """What solving would refuse comes back as an error too."""
    try:
        return findings_before((cache or SolveCache()).model(project, job))
    except InputError as error:
        refusal = Finding.of("refused", why=str(error))
    if job.objective.adds_routes or np.isfinite(job.truck_limit):
        return (refusal,)
    # The planner must now choose a number of trucks, which is when the rest of the review is of most use.
    others = review(project, replace(job, objective=Objective.TOTAL), cache)
    if others and others[0].code == "refused":
        return others
    return in_order([refusal.advising("needs-at-least", trucks=workload(project, job).trucks), *others])
