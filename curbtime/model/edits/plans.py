"""Edits to a job's saved plans. `index` is a place in `job.plans`."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from curbtime.errors import InputError
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.wording import numbered_if_taken


def keep_plan(project: Project, job: str, plan: Plan, name: str | None = None) -> Project:
    """Add a plan, under a name that no other of the job's plans has."""
    plans, name = project.job(job).plans, name or plan.name
    taken = {old.name for old in plans}
    unnamed = (f"Plan {n}" for n in count(len(plans) + 1))
    name = numbered_if_taken(name, taken) if name else next(free for free in unnamed if free not in taken)
    return _with_plans(project, job, [*plans, replace(plan, name=name)])


def replace_plan(project: Project, job: str, index: int, plan: Plan) -> Project:
    plans = list(project.job(job).plans)
    plans[index] = replace(plan, name=plan.name or plans[index].name)
    return _with_plans(project, job, plans)


def remove_plan(project: Project, job: str, index: int) -> Project:
    plans = list(project.job(job).plans)
    del plans[index]
    return _with_plans(project, job, plans)


def rename_plan(project: Project, job: str, index: int, name: str) -> Project:
    if not name.strip():
        raise InputError("A plan needs a name.")
    return replace_plan(project, job, index, replace(project.job(job).plans[index], name=name.strip()))


def lock_routes(project: Project, job: str, index: int, numbers: Iterable[int]) -> Project:
    """Lock these routes, and unlock the others."""
    plan = project.job(job).plans[index]
    locked = tuple(sorted(set(numbers) & {route.number for route in plan.routes}))
    return replace_plan(project, job, index, replace(plan, locked=locked))


def _with_plans(project: Project, job: str, plans: list[Plan]) -> Project:
    return project.with_job(replace(project.job(job), plans=tuple(plans)))
