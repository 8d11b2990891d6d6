"""Running totals of a job's work, and the fewest trucks that could do it."""

import math
from collections.abc import Mapping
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
from curbtime.planning.formulation.loads import LoadPart, LoadVector
from curbtime.planning.formulation.passes import Passes, passes_of, serving_kmh
from curbtime.planning.formulation.reach import reach_of
from curbtime.planning.formulation.servable import servable
from curbtime.planning.formulation.shifts import breaks_of, deadlines, first_start, shifts

Totals = Mapping[LoadPart, float]  # of all the work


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
    stops: int = 0  # at points that a truck can reach


def workload(project: Project, job: Job) -> Workload:
    """The work that a plan would have to do. Until the depot and sites can be placed, that is every chosen street."""
    network, speeds, parent = project.network, project.speeds_of(job), np.arange(len(project.network))
    passes, lost = passes_of(network, job), Passes.filled(0)
    if job.has_work:
        with suppress(InputError):
            layout = lay_out(project, job)
            work = servable(layout, reach_of(layout))
            network, speeds, job, parent = layout.network, layout.speeds, layout.job, layout.parent
            passes, lost = work.passes, work.lost
    on_street, each_s = passes.point < 0, least_serving_s(network, speeds, job, passes)
    streets, serving_s, loads = np.unique(passes.street[on_street]), float(each_s.sum()), LoadVector.of(job, passes)
    totals = dict(zip(loads.parts, loads.demand.sum(axis=0).tolist(), strict=True))
    due_s = np.where(on_street & (passes.round == 0), deadlines(job)[passes.street], np.inf)
    needs = (*trucks_for_loads(job, totals).values(), trucks_for_time(job, serving_s, totals))
    return Workload(
        streets=len(np.unique(parent[streets])),
        passes=int(on_street.sum()),
        street_m=float(network.length_m[streets].sum()),
        pass_m=float(passes.length_m.sum()),
        demand=float(passes.demand.sum()),
        serving_s=serving_s,
        trucks=max(*needs, trucks_for_deadlines(job, due_s, each_s)),
        unserved=len(np.unique(parent[lost.street[lost.point < 0]])),
        stops=int((~on_street).sum()),
    )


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
    return np.asarray(passes.length_m * 3.6 / best + passes.standing_s)


def trucks_for_loads(job: Job, totals: Totals) -> dict[LoadPart, int]:
    """For each part of the load. With a site to visit, one truck can carry any amount."""
    return {
        part: 0 if _site_s(job, part) is not None else _fewest(job, rooms_for(job, part), total)
        for part, total in totals.items()
    }


def trucks_for_time(job: Job, serving_s: float, totals: Totals) -> int:
    """The visits to sites count for the part of the load that needs most of them."""
    needs, working_s = [], []
    for place, (truck, (start_s, _)) in enumerate(zip(job.fleet, shifts(job), strict=True)):
        day_s, last_start_s = truck.shift_s + truck.overtime_s, start_s + truck.start_range_s
        rests = [(rest.window(start_s)[1] - start_s, rest) for rest in breaks_of(job, place).values()]
        certain = [(due_s, rest) for due_s, rest in rests if rest.from_departure or rest.latest >= last_start_s]
        working_s.append(day_s - sum(min(rest.duration, max(day_s - due_s, 0.0)) for due_s, rest in certain))
    for part, total in totals.items():
        stop_s = _site_s(job, part) or 0.0
        loads = math.ceil(total / max(*rooms_for(job, part), 1e-9) - 1e-9)
        first_load_s = stop_s * (job.carried[part.stream].kind == "refill")  # it leaves the depot full
        needs.append(_fewest(job, [max(own + first_load_s, 1.0) for own in working_s], serving_s + loads * stop_s))
    return max(needs)


def _site_s(job: Job, part: LoadPart) -> float | None:
    return min((site.duration_s for site in job.sites if site.handles(job.carried[part.stream])), default=None)


def rooms_for(job: Job, part: LoadPart) -> list[float]:
    """Per type of truck."""
    rooms = (job.compartments_of(truck)[part.stream] for truck in job.fleet)
    return [(room.volume_m3 if part.is_volume else room.capacity) if room else 0.0 for room in rooms]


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
        if total <= 1e-9 or size <= 0:
            break
        taken = int(min(max(math.ceil(total / size - 1e-9), 1), count))
        used, total = used + taken, total - taken * size
    return used
