"""Everything that a planner keeps: a network and its speeds, shared by named jobs."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import shapely

from curbtime.errors import InputError
from curbtime.model.columns import digest
from curbtime.model.finding import Unserved
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Steps
from curbtime.model.services import Services
from curbtime.model.speeds import Speeds
from curbtime.model.traces import Fixes
from curbtime.model.week import Week

ON_STREET_M = 1.0


@dataclass(frozen=True)
class LayerMapping:
    """How the planner reads files that have these columns, kept so that it is said only once."""

    use: str  # "streets", "services", "points" or "sites"
    headings: tuple[str, ...]
    columns: tuple[tuple[str, str], ...] = ()  # role, heading
    values: tuple[tuple[str, str, str], ...] = ()  # role, a cell's text, its meaning
    unit: str | None = None  # of speeds


@dataclass(frozen=True)
class Origin:
    """One opening of a project. Its edited copies share it, so that a save can tell their changes from others'."""

    saver: str = field(default_factory=lambda: uuid.uuid4().hex)
    path: str = ""  # of the file; none for a new project
    revision: str = ""  # that file's checksum at the time
    parts: Mapping[str, str] = field(default_factory=dict)  # and a digest of each of its parts


@dataclass(frozen=True, eq=False)
class Project:
    """A network, its speeds and its jobs.

    Never changed: an edit gives a new project that shares the rest, so undo is a list of projects.
    """

    network: Network
    speeds: Speeds
    jobs: tuple[Job, ...]
    name: str = ""
    current_job: str = ""  # the name of the one that was last in use in the window
    mappings: tuple[LayerMapping, ...] = ()
    weeks: tuple[Week, ...] = ()  # each is named after its first job
    fixes: Fixes | None = None  # a GPS log, only if the planner asks: it shows where employees were
    origin: Origin = field(default_factory=Origin, kw_only=True, repr=False, metadata={"saved": False})

    @classmethod
    def new(cls, network: Network, name: str = "") -> Self:
        """A project with assumed weekday speeds and one job that serves nothing yet."""
        return cls(network, Speeds.preset(network), (Job("Job 1", Services.filled(len(network))),), name)

    def job(self, name: str | None = None) -> Job:
        """The job of that name, or the first."""
        for job in self.jobs:
            if name in (None, job.name):
                return job
        raise InputError(f"There is no job {name!r}. The project has {', '.join(repr(j.name) for j in self.jobs)}.")

    def job_for_plan(self, plan: Plan, name: str | None = None) -> Job:
        """The named job, or else the one that holds the plan, or the one that it was made for.

        A plan knows streets by number, so one of another network is refused; but not one that the project holds,
        whose streets a newer extract may have moved.
        """
        holders = [job for job in self.jobs if any(_is_same(old, plan) for old in job.plans)]
        if not (holders or _is_on(self.network, plan)):
            raise InputError(
                "The plan was made on another street network than this project's. "
                "Give the project that it was solved for, or solve this one."
            )
        if name is not None:
            return self.job(name)
        own = next((job for job in holders or self.jobs if job.name == plan.made_for), None)
        if plan.made_for and not (own or holders):
            raise InputError(
                f"The plan was made for {plan.made_for!r}, and this project has no such job. Give the project that it "
                "was solved for (after a re-plan, the result's own), or name a job."
            )
        return own or (holders or self.jobs)[0]

    def with_job(self, job: Job) -> Self:
        """Replace the job of the same name, or add a new one."""
        if not isinstance(job, Job):
            raise InputError(f"job must be a job, not a value of type {type(job).__name__}.")
        if all(old.name != job.name for old in self.jobs):
            return replace(self, jobs=(*self.jobs, job))
        return replace(self, jobs=tuple(job if old.name == job.name else old for old in self.jobs))

    def week(self, job: str) -> Week | None:
        """The week that this job leads."""
        return next((week for week in self.weeks if week.job == job), None)

    def with_week(self, week: Week) -> Self:
        return replace(self, weeks=(*(old for old in self.weeks if old.job != week.job), week))

    def speeds_of(self, job: Job) -> Speeds:
        """The speeds that the job's trucks meet."""
        return self.speeds.scaled(self.network, job.services.traffic_factor)

    def title_of(self, job: Job) -> str:
        """For the head of a map, a sheet or a report."""
        return ", ".join(filter(None, (self.name, job.name)))

    def fingerprint(self, job: Job) -> str:
        """Changes when anything that bears on the job's routes does."""
        return digest([self.network, self.speeds, job, job.spreads])

    def is_stale(self, job: Job, plan: Plan) -> bool:
        return plan.fingerprint != self.fingerprint(job)


def _is_same(one: Plan, other: Plan) -> bool:
    return one.fingerprint == other.fingerprint and digest(one.routes) == digest(other.routes)


def _is_on(network: Network, plan: Plan) -> bool:
    driven = all(_runs_on(network, route.steps) for route in plan.routes)
    return driven and all(_is_in(network, lost) for lost in plan.unserved)


def _runs_on(network: Network, steps: Steps) -> bool:
    street = np.repeat(steps.street, steps.point_count)
    street, xy = street[street >= 0], network.geometry.to_metres(steps.lonlat[street >= 0])
    if (street >= len(network)).any() or not np.isfinite(xy).all():
        return False
    return bool((shapely.distance(network.geometry.lines[street], shapely.points(xy)) <= ON_STREET_M).all())


def _is_in(network: Network, lost: Unserved) -> bool:
    if lost.street < 0:  # a row of a file that matched no street
        return True
    return lost.street < len(network) and bool(network.osm_way_id[lost.street] == lost.osm_way_id)
