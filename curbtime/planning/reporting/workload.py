"""Running totals of a job's work, and the fewest trucks that could do it."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Floats
from curbtime.errors import InputError
from curbtime.model.clock import HOUR_S
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.project import Project
from curbtime.model.speeds import Speeds
from curbtime.planning.formulation.layout import lay_out
from curbtime.planning.formulation.passes import Passes, passes_of, serving_kmh
from curbtime.planning.formulation.reach import reach_of
from curbtime.planning.formulation.servable import servable
from curbtime.planning.formulation.shifts import breaks_of, deadlines, first_start, shifts


@dataclass(frozen=True)
class Workload:
    streets: int
    passes: int
    street_m: float
    pass_m: float
    demand: float
    serving_s: float  # at the shift's best speeds, with no driving between streets
    trucks: int  # at least this many
    unserved: int  # streets with a pass that no truck can make; the other figures leave those passes out


def workload(project: Project, job: Job) -> Workload:
    """The work that a plan would have to do. Until the depot and sites can be placed, that is every chosen street."""
    network, speeds, parent = project.network, project.speeds_of(job), np.arange(len(project.network))
    passes, lost = passes_of(network, job), Passes.filled(0)
    if len(passes):
        with suppress(InputError):
            layout = lay_out(project, job)
            work = servable(layout, reach_of(layout))
            network, speeds, job, parent = layout.network, layout.speeds, layout.job, layout.parent
            passes, lost = work.passes, work.lost
    streets, each_s = np.unique(passes.street), least_serving_s(network, speeds, job, passes)
    serving_s, demand = float(each_s.sum()), float(passes.demand.sum())
    by_deadline = trucks_for_deadlines(job, deadlines(job)[passes.street], each_s)
    return Workload(
        streets=len(np.unique(parent[streets])),
        passes=len(passes),
        street_m=float(network.length_m[streets].sum()),
        pass_m=float(network.length_m[passes.street].sum()),
        demand=demand,
        serving_s=serving_s,
        trucks=max(trucks_for_load(job, demand), trucks_for_time(job, serving_s, demand), by_deadline),
        unserved=len(np.unique(parent[lost.street])),
    )


def street_demand(network: Network, job: Job) -> Floats:
    """Per street, over all of its passes."""
    passes = passes_of(network, job)
    return np.bincount(passes.street, passes.demand, len(network)).astype(np.float64)


def least_serving_s(network: Network, speeds: Speeds, job: Job, passes: Passes) -> Floats:
    """Per pass, in its quicker direction and at the best hour of any shift."""
    spans = [range(int(start // HOUR_S), int(end // HOUR_S) + 1) for start, end in shifts(job)]
    hours = sorted({hour % 24 for span in spans for hour in span})
    links = (2 * passes.street[:, None] + np.arange(2)).ravel()
    kmh = serving_kmh(
        network, speeds, job, links, speeds.drive_kmh(network, hours).reshape(-1, len(hours))[links], hours
    )
    best = kmh.max(axis=1).reshape(-1, 2)
    best = np.where(passes.directions, best, best.min(axis=1, keepdims=True)).max(axis=1)
    return np.asarray(network.length_m[passes.street] * 3.6 / best + passes.stops * job.stop_s)


def trucks_for_load(job: Job, demand: float) -> int:
    """With a site to visit, one truck can carry any amount."""
    return 0 if job.sites else _fewest(job, [vehicle.capacity for vehicle in job.fleet], demand)


def trucks_for_time(job: Job, serving_s: float, demand: float) -> int:
    working_s = []
    stop_s = min((site.duration_s for site in job.sites), default=0.0)
    loads = math.ceil(demand / max(vehicle.capacity for vehicle in job.fleet) - 1e-9)
    for vehicle_type, (start_s, end_s) in enumerate(shifts(job)):
        rests = [rest for rest in breaks_of(job, vehicle_type).values() if rest.latest < end_s]
        resting_s = sum(min(rest.duration, end_s - rest.latest) for rest in rests)
        first_load_s = stop_s if job.spreads else 0.0  # it leaves the depot full
        working_s.append(max(end_s - start_s - resting_s + first_load_s, 1.0))
    return _fewest(job, working_s, serving_s + loads * stop_s)


def trucks_for_deadlines(job: Job, deadline_s: Floats, serving_s: Floats) -> int:
    """Both are per pass."""
    due = np.unique(deadline_s[np.isfinite(deadline_s)]).tolist()
    needs = (serving_s[deadline_s <= due_s].sum() / max(due_s - first_start(job), 1.0) for due_s in due)
    return math.ceil(max(needs, default=0.0) - 1e-9)


def _fewest(job: Job, each: list[float], total: float) -> int:
    """Take the fleet's largest trucks first, and then more of the very largest."""
    used = 0
    counts = [vehicle.count or math.inf for vehicle in job.fleet]
    for size, count in [*sorted(zip(each, counts, strict=True), reverse=True), (max(each), math.inf)]:
        if total <= 1e-9:
            break
        taken = int(min(max(math.ceil(total / size - 1e-9), 1), count))
        used, total = used + taken, total - taken * size
    return used
