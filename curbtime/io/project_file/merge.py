"""Joining the changes that two savers made to one project, each without knowing of the other."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from curbtime.model.columns import digest
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.wording import numbered_if_taken

_JOINED_APART = ("jobs", "weeks", "mappings", "current_job", "origin")
_WHOLE_PARTS = [field.name for field in dataclasses.fields(Project) if field.name not in _JOINED_APART]
_GEOMETRY, _NETWORK = "the geometry", "the network"


class ClashError(Exception):
    """Both changed the same part, which the argument names."""


def part_digests(project: Project) -> dict[str, str]:
    """A digest of each part that one saver may change while another changes the rest."""
    parts = {f"the {name}": getattr(project, name) for name in _WHOLE_PARTS}
    parts[_NETWORK] = replace(project.network, warnings=())  # opening a file may add one
    parts[_GEOMETRY] = project.network.geometry
    parts |= {_job_key(job.name): replace(job, plans=()) for job in project.jobs}
    parts |= _weeks(project) | _mappings(project)
    plans = (key for job in project.jobs for key, _ in _keyed_plans(job))
    return {key: digest(part, whole=True) for key, part in parts.items()} | dict.fromkeys(plans, "")


def merged(ours: Project, theirs: Project, base: Mapping[str, str]) -> Project:
    """`theirs` with the changes made in `ours` since it had the digests `base`. New plans of both are kept."""
    mine, other = part_digests(ours), part_digests(theirs)
    if mine[_GEOMETRY] != other[_GEOMETRY] and base not in (mine, other):
        raise ClashError("the streets, to which all the rest refers")

    def chosen(key: str, our: Any, their: Any) -> Any:
        if mine.get(key) in (base.get(key), other.get(key)):
            return their
        if other.get(key) != base.get(key):
            raise ClashError(key)
        return our

    jobs = []
    our_jobs, their_jobs = ({job.name: job for job in project.jobs} for project in (ours, theirs))
    for name in our_jobs | their_jobs:
        our, their = our_jobs.get(name), their_jobs.get(name)
        held = dict(pair for job in (their, our) if job for pair in _keyed_plans(job))
        plans = [plan for key, plan in held.items() if key not in base or (key in mine and key in other)]
        if job := chosen(_job_key(name), our, their):
            jobs.append(replace(job, plans=tuple(_named_apart(plans))))
        elif plans:  # one removed or renamed the job while the other planned it
            raise ClashError(_job_key(name))

    def joined(our: dict[str, Any], their: dict[str, Any]) -> tuple[Any, ...]:
        return tuple(filter(None, (chosen(key, our.get(key), their.get(key)) for key in our | their)))

    weeks, mappings = joined(_weeks(ours), _weeks(theirs)), joined(_mappings(ours), _mappings(theirs))
    if not jobs or {schedule.job for week in weeks for schedule in week.schedules} - {job.name for job in jobs}:
        raise ClashError("the jobs")
    others = {name: chosen(f"the {name}", getattr(ours, name), getattr(theirs, name)) for name in _WHOLE_PARTS}
    return replace(ours, jobs=tuple(jobs), weeks=weeks, mappings=mappings, **others)


def _job_key(name: str) -> str:
    return f"the job “{name}”"


def _weeks(project: Project) -> dict[str, Any]:
    return {f"the week of “{week.job}”": week for week in project.weeks}


def _mappings(project: Project) -> dict[str, Any]:
    return {f"how {each.use} with the columns {', '.join(each.headings)} are read": each for each in project.mappings}


def _keyed_plans(job: Job) -> Iterator[tuple[str, Plan]]:
    """Each of a job's plans, with its key.

    A plan is known by its content, without any number that a merge has put after its name.
    """
    seen: list[str] = []
    for plan in job.plans:
        seen.append(digest(replace(plan, name=_unnumbered(plan.name)), whole=True))
        yield f"{_job_key(job.name)}, plan {seen[-1]} {seen.count(seen[-1])}", plan


def _unnumbered(name: str) -> str:
    stem, bracket, number = name.rpartition(" (")
    return stem if bracket and number.removesuffix(")").isdecimal() else name


def _named_apart(plans: list[Plan]) -> Iterator[Plan]:
    taken: set[str] = set()
    for plan in plans:
        taken.add(name := numbered_if_taken(plan.name, taken))
        yield replace(plan, name=name)
