"""Telling serving from driving, and which passage made which of a job's passes."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.job import Job
from curbtime.model.network import ROAD_CLASSES, Network
from curbtime.model.project import Project
from curbtime.model.traces import ON, UNKNOWN, Passages, hour_of
from curbtime.planning.formulation.passes import BOTH_KERBS, passes_of, serving_kmh
from curbtime.planning.traces.kerbs import block_visits
from curbtime.planning.traces.legs import TraceLegs

_CREW_KMH, _CREW_SHARE = 12.0, 0.45  # a crew's pace is below this speed, and below this share of the traffic's
_PAUSE_S, _CRAWL_MS = 120.0, 2.0
_WINDOW_M = 80.0  # the pace of a shorter block is lost in the noise


class SeenPasses:
    """A job's passes as GPS sees them. A key is `3 * street + direction`, or `+ 2` where either way will do."""

    def __init__(self, network: Network, job: Job) -> None:
        self.passes = passes = passes_of(network, job)
        is_directed = (passes.kerb != BOTH_KERBS) & network.allowed[passes.street].all(axis=1)
        self.key = 3 * passes.street + np.where(is_directed, passes.kerb, BOTH_KERBS)
        self.wanted = np.bincount(self.key, minlength=3 * len(network))

    def key_of(self, links: Ints) -> Ints:
        either = 3 * (links // 2) + BOTH_KERBS
        return np.where(self.wanted[either] > 0, either, either - BOTH_KERBS + links % 2)


def places_in_groups(groups: Ints, rank: Floats | Ints) -> Ints:
    """Each row's place, from 0, among those of its group in order of rank. Ties keep their order."""
    order, places = np.lexsort((rank, groups)), np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places


def ownership(passages: Passages, groups: Ints) -> Floats:
    """Per passage, how far its truck alone drove the streets round it: high in its own district, low in another's."""
    pairs, pair = np.unique(groups * (passages.truck.max(initial=0) + 1) + passages.truck, return_inverse=True)
    _, group, trucks = np.unique(pairs // (passages.truck.max(initial=0) + 1), return_inverse=True, return_counts=True)
    alone = np.asarray(uniform_filter1d((trucks[group[pair]] == 1).astype(float), 21))
    best = np.zeros(len(pairs))
    np.maximum.at(best, pair, alone)
    return best[pair]


@dataclass(frozen=True, eq=False)
class ServedPassages:
    passages: Passages
    at_crew_pace: bool  # the work sets the speed, as with bins; else the traffic does, as with salt
    is_unsure: Flags  # per passage: its pace lies between a crew's and the traffic's


def with_serving(project: Project, job: Job, passages: Passages, legs: TraceLegs, day: Ints) -> ServedPassages:
    """Judge which passages were serving.

    A switch says when a truck serves. Without one, a crew's pace does; or else whose district a pass is in.
    """
    network, links = project.network, passages.link
    if not len(legs):
        return ServedPassages(
            replace(passages, serving=passages.counts & job.services.required[links // 2]), False, links < 0
        )
    drive_kmh = project.speeds.drive_kmh(network).reshape(-1, 24)[links, hour_of(passages.enter_s)]
    kmh, is_known = _local_kmh(network, passages, legs), passages.switch != UNKNOWN
    seconds = np.bincount(legs.passage, legs.metres, len(links)) / kmh
    is_slow, work = kmh < np.minimum(_CREW_KMH, _CREW_SHARE * drive_kmh), SeenPasses(network, job)
    if (is_on := passages.switch == ON).any():
        at_crew_pace = seconds[is_on & is_slow].sum() > 0.7 * seconds[is_on].sum()
    else:
        at_crew_pace = seconds[is_slow].sum() > (0.3 if _has_crew_pace(project, job) else 0.75) * seconds.sum()
    key, is_unsure = work.key_of(links), np.zeros(len(links), bool)
    if at_crew_pace:
        crew_kmh = np.median(kmh[is_slow])
        is_minor = network.class_rank[links // 2] >= ROAD_CLASSES.index("tertiary")
        elsewhere = (is_minor | (not job.has_work)) & (kmh < 1.4 * crew_kmh)  # the log may be of more than this job
        halfway_kmh = 2 / (1 / crew_kmh + 1 / drive_kmh)  # in time, since that is where the noise is
        judged = (kmh < halfway_kmh) & ((work.wanted[key] > 0) | elsewhere)
        is_unsure = ~judged & ~is_known & (work.wanted[key] > 0) & (kmh < np.sqrt(crew_kmh * drive_kmh))
    else:
        groups = (day - day.min()) * len(work.wanted) + key
        judged = places_in_groups(groups, -ownership(passages, groups)) < work.wanted[key]
    return ServedPassages(replace(passages, serving=np.where(is_known, is_on, judged)), bool(at_crew_pace), is_unsure)


def holds_a_pause(legs: TraceLegs, serving: ServedPassages) -> Flags:
    """Per leg: the truck lost more time than any traffic light takes, and not to its crew. No street is to blame."""
    is_crew_s = legs.total(serving.passages.serving[legs.passage] & serving.at_crew_pace) > 0
    return np.asarray((legs.seconds - legs.turn_s - legs.total(legs.metres) / _CRAWL_MS > _PAUSE_S) & ~is_crew_s)


def _has_crew_pace(project: Project, job: Job) -> bool:
    streets = np.flatnonzero(job.services.required)
    drive_kmh, length_m = project.speeds.drive_kmh(project.network, [12])[streets, 0], project.network.length_m[streets]
    serve_kmh = serving_kmh(project.network, project.speeds, job, 2 * streets, drive_kmh, [12])
    serve_s = (3.6 * length_m / serve_kmh[:, 0]).sum() + job.stop_s * job.services.stops[streets].sum() / 2
    return bool(len(job.points) or (3.6 * length_m / drive_kmh[:, 0]).sum() < _CREW_SHARE * serve_s)


def _local_kmh(network: Network, passages: Passages, legs: TraceLegs) -> Floats:
    """Per passage, the speed along its block, less the delays of turns."""
    moving_s = np.maximum(legs.seconds - legs.turn_s, legs.seconds / 3)
    run_m = np.append(0, np.cumsum(legs.metres))
    run_s = np.append(0, np.cumsum(legs.metres * (moving_s / legs.total(legs.metres))[legs.leg]))
    visits = block_visits(network, passages)
    length_m = np.bincount(visits[legs.passage], legs.metres, visits[-1] + 1)
    middle_m, half_m = np.cumsum(length_m) - length_m / 2, np.maximum(length_m, _WINDOW_M) / 2
    from_m, to_m = (middle_m - half_m).clip(0), (middle_m + half_m).clip(max=run_m[-1])
    return np.asarray(3.6 * (to_m - from_m) / (np.interp(to_m, run_m, run_s) - np.interp(from_m, run_m, run_s)))[visits]
