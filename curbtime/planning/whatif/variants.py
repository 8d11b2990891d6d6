"""A job with another start or another number of trucks."""

import math
from dataclasses import replace

import numpy as np

from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S, format_clock
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.project import Project
from curbtime.model.wording import counted
from curbtime.planning.formulation.shifts import deadlines, first_start
from curbtime.planning.reporting.workload import workload


def usual_starts(job: Job) -> tuple[float, ...]:
    return tuple((first_start(job) + hours * HOUR_S) % DAY_S for hours in range(-2, 3))


def usual_fleets(project: Project, job: Job) -> tuple[int, ...]:
    """Three sizes around the job's own, or else from the least that the work could need."""
    least = max(workload(project, job).trucks, _other_trucks(job) + 1)
    usual = job.truck_limit if math.isfinite(job.truck_limit) else len(job.plans[-1].routes) if job.plans else least
    smallest = int(max(usual - 1, min(least, usual), _other_trucks(job) + 1))
    return tuple(range(smallest, smallest + 3))


def delay_to(job: Job, start_s: float) -> float:
    """From the job's first start to a time of day, the shorter way round the clock."""
    return (start_s - first_start(job) + DAY_S / 2) % DAY_S - DAY_S / 2


def varied(job: Job, start_s: float, trucks: int) -> Job:
    """The job with another start and number of trucks.

    Every shift and break moves with the start. In a mixed fleet, only the commonest type changes in number.
    """
    delay_s, main, others = delay_to(job, start_s), _main_type(job), _other_trucks(job)
    if trucks <= others:
        raise InputError(
            f"The sweep varies the number of {job.fleet[main].name!r} beside {counted(others, 'other truck')}. "
            f"Give fleets of {others + 1} or more."
        )
    fleet = [_later(truck, delay_s) for truck in job.fleet]
    fleet[main] = replace(fleet[main], count=trucks - others)
    breaks = [
        replace(rest, earliest_s=(rest.earliest_s + delay_s) % DAY_S, latest_s=(rest.latest_s + delay_s) % DAY_S)
        if not rest.after_start
        else rest
        for rest in job.breaks
    ]
    return replace(job, fleet=tuple(fleet), breaks=tuple(breaks))


def missed_deadline(job: Job, start_s: float) -> str:
    """A sentence, if this start comes after a deadline.

    A start after a deadline would take it for tomorrow's, and look fine.
    """
    soonest_s = float(np.min(deadlines(job)[job.services.required], initial=np.inf))
    if soonest_s > first_start(job) + delay_to(job, start_s):
        return ""
    return f"Some streets must be finished by {format_clock(soonest_s)}, before this start."


def _later(truck: Vehicle, delay_s: float) -> Vehicle:
    latest_s = None if truck.latest_start_s is None else (truck.latest_start_s + delay_s) % DAY_S
    return replace(truck, start_s=(truck.start_s + delay_s) % DAY_S, latest_start_s=latest_s)


def _main_type(job: Job) -> int:
    return int(np.argmax([truck.count or math.inf for truck in job.fleet]))


def _other_trucks(job: Job) -> int:
    others = [truck for place, truck in enumerate(job.fleet) if place != _main_type(job)]
    if any(truck.count is None for truck in others):
        raise InputError("A sweep varies one type of truck. Say how many you have of each of the others.")
    return sum(truck.count or 0 for truck in others)
