"""Planned against driven: the passes that no truck made, a job to mop them up, and when a street was served."""

import datetime
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from curbtime.arrays import Flags, Ints
from curbtime.errors import InputError
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, StepKind
from curbtime.model.project import Project
from curbtime.model.services import Sides
from curbtime.model.traces import OFF, ON, Passages, moment_of
from curbtime.model.wording import numbered_if_taken
from curbtime.planning.formulation.passes import BOTH_KERBS, kerbs_served
from curbtime.planning.matching.names import NameIndex
from curbtime.planning.traces.kerbs import KerbNames, block_visits
from curbtime.planning.traces.results import Traces
from curbtime.planning.traces.serving import SeenPasses, places_in_groups

UNSEEN_M = 20.0  # GPS cannot tell whether a truck that came by did so little as this
_STOP_M = 15.0  # a stop may be served from any street that is no farther than this beyond its nearest


@dataclass(frozen=True, eq=False)
class Missed:
    """A block's kerb, or a point stop."""

    name: str
    from_street: str
    to_street: str
    kerb: str  # "north" and so on; "both"; or "one of two" on a one-way street, where GPS cannot tell which
    length_m: float  # of all its missed passes
    pieces: tuple[tuple[int, int], ...]  # streets, each with the number of its passes that were missed
    point: int = -1  # its place in the job's points
    route: int | None = None  # that should have served it
    planned_s: float | None = None

    @property
    def streets(self) -> list[int]:
        return [street for street, _ in self.pieces]

    @property
    def passes(self) -> int:
        return max((count for _, count in self.pieces), default=1)


@dataclass(frozen=True)
class Call:
    """One drive of one truck along a block."""

    name: str
    from_street: str
    to_street: str
    kerb: str  # beside the truck
    truck: str  # empty for a block that no truck drove
    time: datetime.datetime | None
    outcome: str  # "served"; "driven" if the log has no switch; "not served" if that was off; or "never driven"
    streets: tuple[int, ...]


def passes_made(network: Network, passages: Passages) -> Ints:
    """Per link, how often it was driven with any switch on. Parts add up, and a little may be lacking."""
    length_m = np.repeat(network.length_m, 2)
    driven_m = np.bincount(passages.link, passages.length_m * passages.counts, len(length_m))
    return ((driven_m + np.minimum(0.45 * length_m, 2 * UNSEEN_M)) // np.maximum(length_m, 1e-9)).astype(np.int64)


def streets_beside(network: Network, job: Job) -> tuple[Ints, Ints]:
    """Pairs of one of the job's points and a street from which it may have been served."""
    places = shapely.points(network.geometry.to_metres(np.column_stack([job.points.lon, job.points.lat])))
    nearest_m = network.geometry.index.query_nearest(places, return_distance=True, all_matches=False)[1]
    point, street = network.geometry.index.query(places, "dwithin", nearest_m + _STOP_M)
    return point, street


class Coverage:
    """What the trucks made of a job on one working day, or in the whole log."""

    def __init__(self, traces: Traces, job: Job, day: datetime.date | None = None, plan: Plan | None = None) -> None:
        self.traces, self.job, self.day, self.plan = traces, job, day, plan
        self.network, self.passages = traces.network, traces.on(day)
        self._work, self._names = SeenPasses(self.network, job), KerbNames(self.network)
        self.passes = self._work.passes
        self.made = passes_made(self.network, self.passages)

    @cached_property
    def is_missed(self) -> Flags:
        """Per pass."""
        passes, key, ends = self.passes, self._work.key, self.network.geometry.ends
        made = np.bincount(self._work.key_of(np.arange(len(self.made))), self.made, len(self._work.wanted))
        is_missed = places_in_groups(key, passes.round) >= made[key]
        line, came_by = self._names.line_of(passes.street, passes.kerb), np.zeros(ends.max(initial=0) + 1, bool)
        came_by[ends[np.flatnonzero(self.made) // 2]] = True
        is_little = np.bincount(line, passes.length_m * is_missed)[line] < UNSEEN_M
        return np.asarray(is_missed & ~(is_little & came_by[ends[passes.street]].any(axis=1)))

    @cached_property
    def missed_points(self) -> Ints:
        point, street = streets_beside(self.network, self.job)
        return np.setdiff1d(np.arange(len(self.job.points)), point[self.made.reshape(-1, 2)[street].any(axis=1)])

    @property
    def missed_m(self) -> float:
        return float(self.passes.length_m[self.is_missed].sum())

    @property
    def wanted_m(self) -> float:
        return float(self.passes.length_m.sum())

    @cached_property
    def missed_kerbs(self) -> Flags:
        """[street, kerb]. Of a one-way street that got one of its two passes, either may be the one."""
        passes, kerbs = self.passes, np.zeros((len(self.network), 3), bool)
        rows = np.flatnonzero(self.is_missed)
        kerbs[passes.street[rows], np.where(self._is_unsure[rows], BOTH_KERBS, passes.kerb[rows])] = True
        return np.asarray(kerbs[:, :2] | kerbs[:, 2:])

    @cached_property
    def _is_unsure(self) -> Flags:
        passes, key, size = self.passes, self._work.key, len(self._work.wanted)
        has_both = np.all([np.bincount(key, passes.kerb == kerb, size) > 0 for kerb in (0, 1)], axis=0)
        return np.asarray((has_both & (np.bincount(key, ~self.is_missed, size) > 0))[key])

    @cached_property
    def missed(self) -> list[Missed]:
        """By street name, and then the stops."""
        passes, rows_of, planned = self.passes, defaultdict(list), self._planned
        rows = np.flatnonzero(self.is_missed)
        lines = self._names.line_of(passes.street[rows], passes.kerb[rows])
        for row, line in zip(rows.tolist(), lines.tolist(), strict=True):
            rows_of[line].append(row)
        found = []
        for own in rows_of.values():
            pieces, kerb = tuple(Counter(passes.street[own].tolist()).items()), int(passes.kerb[own[0]])
            name, start, end, side = self._names.of(2 * int(passes.street[own[0]]) + kerb % 2)
            side = "one of two" if self._is_unsure[own].all() else "both" if kerb == BOTH_KERBS else side
            when = planned.get(int(passes.key[own[0]]), (None, None))
            found.append(Missed(name, start, end, side, float(passes.length_m[own].sum()), pieces, -1, *when))
        found.sort(key=lambda each: (not self.network.name[each.streets[0]], each.name, each.from_street, each.kerb))
        for point in self.missed_points.tolist():
            when = planned.get(-1 - point, (None, None))
            found.append(Missed(self.job.points.label(point), "", "", "", 0.0, (), point, *when))
        return found

    @property
    def _planned(self) -> dict[int, tuple[int, float]]:
        """The route and the time, by a pass's key, or by -1 - point."""
        found: dict[int, tuple[int, float]] = {}
        for route in self.plan.routes if self.plan else ():
            steps = route.steps
            keys = np.where(steps.serving, 3 * steps.street + kerbs_served(self.network, steps), -1 - steps.ref)
            rows = steps.serving | (steps.kind == StepKind.STOP)
            found |= {
                key: (route.number, at)
                for key, at in zip(keys[rows].tolist(), steps.depart_s[rows].tolist(), strict=True)
            }
        return found

    def only_missed(self, job: Job) -> Job:
        passes, kerbs = self.passes, self.missed_kerbs
        if not (kerbs.any() or len(self.missed_points)):
            raise InputError("Nothing was missed, so there is nothing to mop up.")
        services, streets = job.services, np.arange(len(self.network))
        is_one = kerbs.sum(axis=1) == 1
        had_both = (
            np.bincount(passes.street, passes.kerb == 0, len(streets))
            * np.bincount(passes.street, passes.kerb == 1, len(streets))
            > 0
        )
        sides = np.select(
            [is_one, kerbs[:, 0]], [np.where(kerbs[:, 0], Sides.FORWARD, Sides.BACKWARD), services.sides], Sides.NONE
        )
        is_done = (is_one & had_both)[:, None] & ~kerbs  # a lone pass would take on the other kerb's bins
        size = 3 * len(streets)
        lacking, wanted = (
            np.bincount(passes.key, own, size).reshape(-1, 3) for own in (self.is_missed, passes.round == 0)
        )
        repeats = np.ceil(services.passes * (lacking / np.maximum(wanted, 1)).max(axis=1))
        services = services.updated(
            streets,
            sides=sides,
            passes=repeats.clip(1, services.passes),
            demand=np.where(is_done & ~np.isnan(services.demand), 0.0, services.demand),
            stops=np.where(is_done, 0.0, services.stops),
            deadline_s=np.nan,
            every_s=0.0,
            territory="",
        )
        points = job.points.taken(self.missed_points, territory=np.full(len(self.missed_points), "", object))
        fleet = tuple(replace(truck, duty=None) for truck in job.fleet)
        return replace(job, services=services, points=points, fleet=fleet, plans=(), unmatched=(), rest=None)

    def calls(self, streets: Ints) -> list[Call]:
        """Each drive along the blocks of these streets, the latest first; and then those blocks that had none."""
        passages, names = self.passages, self._names
        lines = np.unique(names.lines.reshape(-1, 2)[streets])
        rows = np.flatnonzero(np.isin(names.lines[passages.link], lines))
        ends = np.diff(block_visits(self.network, passages)[rows]) | np.diff(names.lines[passages.link[rows]])
        found, seen = [], set[int]()
        for own in np.split(rows, np.flatnonzero(ends) + 1) if len(rows) else ():
            link, length_m = int(passages.link[own[0]]), passages.length_m[own]
            if length_m.sum() < min(UNSEEN_M, self.network.length_m[link // 2] / 2):
                continue
            is_on, is_off = (length_m[passages.switch[own] == state].sum() > length_m.sum() / 3 for state in (ON, OFF))
            outcome = "served" if is_on else "not served" if is_off else "driven"
            when = self.traces.trucks[passages.truck[own[0]]], moment_of(passages.enter_s[own[0]])
            found.append(Call(*names.of(link), *when, outcome, tuple((passages.link[own] // 2).tolist())))
            seen.add(int(names.lines[link]))
        found.sort(key=lambda call: str(call.time), reverse=True)
        for street in streets.tolist():
            if seen.isdisjoint(both := names.lines[2 * street : 2 * street + 2].tolist()):
                block = tuple((names.links_of(2 * street) // 2).tolist())
                found.append(Call(*names.of(2 * street)[:3], "both", "", None, "never driven", block))
                seen.update(both)
        return found


def with_mop_up(project: Project, coverage: Coverage) -> Project:
    """The project with a further job: the trucks and rules of its own version of the job, and only what was missed."""
    job = project.job(coverage.job.name)
    name = numbered_if_taken(f"{job.name} mop-up", {other.name for other in project.jobs})
    return project.with_job(replace(coverage.only_missed(job), name=name))


def streets_named(network: Network, name: str) -> Ints:
    index = NameIndex(network)
    if not (streets := index.streets(name)):
        raise InputError(f"{name.strip()}: {index.why_not(name).rstrip('.')}.")
    return np.array(streets, np.int64)
