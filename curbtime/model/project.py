"""Everything that a planner keeps: a network and its speeds, shared by named jobs."""

from dataclasses import dataclass, replace
from typing import Self

from curbtime.errors import InputError
from curbtime.model.columns import digest
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan
from curbtime.model.services import Services
from curbtime.model.speeds import Speeds


@dataclass(frozen=True, eq=False)
class Project:
    """Never changed: an edit gives a new project that shares the rest, so undo is a list of projects."""

    network: Network
    speeds: Speeds
    jobs: tuple[Job, ...]
    name: str = ""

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

    def with_job(self, job: Job) -> Self:
        """Replace the job of the same name, or add a new one."""
        if not isinstance(job, Job):
            raise InputError(f"job must be a job, not a value of type {type(job).__name__}.")
        if all(old.name != job.name for old in self.jobs):
            return replace(self, jobs=(*self.jobs, job))
        return replace(self, jobs=tuple(job if old.name == job.name else old for old in self.jobs))

    def speeds_of(self, job: Job) -> Speeds:
        """The speeds that the job's trucks meet."""
        return self.speeds.scaled(self.network, job.services.traffic_factor)

    def title_of(self, job: Job) -> str:
        """For the head of a map, a sheet or a report."""
        return ", ".join(filter(None, (self.name, job.name)))

    def fingerprint(self, job: Job) -> str:
        """Changes when anything that bears on the job's routes does."""
        return digest([self.network, self.speeds, job])

    def is_stale(self, job: Job, plan: Plan) -> bool:
        return plan.fingerprint != self.fingerprint(job)
