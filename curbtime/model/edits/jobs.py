"""Edits to jobs and to the work that they ask for."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from curbtime.errors import InputError
from curbtime.model import selection
from curbtime.model.clock import tidy_hours
from curbtime.model.columns import row_numbers
from curbtime.model.fleet import Vehicle
from curbtime.model.job import Job
from curbtime.model.plan import Route, StepKind
from curbtime.model.points import Points, check_points
from curbtime.model.presets import with_preset, with_sites
from curbtime.model.project import Project
from curbtime.model.services import Services, Sides, check_services
from curbtime.model.week import with_job_renamed, without_job
from curbtime.model.wording import numbered_if_taken


def serve(project: Project, job: str, streets: ArrayLike) -> Project:
    """Add streets to a job's work. Streets that are already served stay as they are."""
    old, rows = project.job(job), row_numbers(streets)
    return edit_services(project, job, rows[~old.services.required[rows]], sides=old.default_sides)


def erase(project: Project, job: str, streets: ArrayLike) -> Project:
    """Stop serving streets. The streets keep their figures, in case they are served again."""
    return edit_services(project, job, streets, sides=Sides.NONE)


def serve_alleys(project: Project, job: str, streets: ArrayLike | None = None) -> Project:
    """Serve the alleys among some streets; or else every alley that joins the work, directly or by other alleys."""
    network, alleys = project.network, selection.alleys(project.network)
    if streets is None:
        chosen = selection.joined_to(network, alleys, project.job(job).services.required)
    else:
        chosen = alleys & np.isin(np.arange(len(network)), row_numbers(streets))
    if not chosen.any():
        raise InputError(f"There is no alley {'beside the served streets' if streets is None else 'in the selection'}.")
    return edit_services(project, job, chosen & ~project.job(job).services.required, sides=Sides.ONE)


def edit_services(project: Project, job: str, streets: ArrayLike, **columns: Any) -> Project:
    """Set columns of `Services`. One figure of `demand` or `stops` for a street is shared between its kerbs."""
    old = project.job(job)
    for name in {"demand", "stops"} & set(columns):
        if np.ndim(columns[name]) < 2:
            columns[name] = np.asarray(columns[name], float) / 2
    for name in {"barred_hours", "window"} & set(columns):
        if isinstance(columns[name], str):
            columns[name] = tidy_hours(columns[name])
    services = old.services.updated(streets, **columns)
    check_services(services)
    return project.with_job(replace(old, services=services))


def add_points(project: Project, job: str, points: Points) -> Project:
    old = project.job(job)
    check_points(points)
    return project.with_job(replace(old, points=old.points.joined(points)))


def edit_points(project: Project, job: str, rows: ArrayLike, **columns: Any) -> Project:
    """Set columns of `Points`."""
    old = project.job(job)
    points = old.points.updated(rows, **columns)
    check_points(points)
    return project.with_job(replace(old, points=points))


def remove_points(project: Project, job: str, rows: ArrayLike) -> Project:
    """Remove point stops. Saved plans keep their stops at the removed points, which then belong to no row."""
    old = project.job(job)
    kept = np.setdiff1d(np.arange(len(old.points)), row_numbers(rows))
    new_row = np.full(len(old.points) + 1, -1)
    new_row[kept] = np.arange(len(kept))

    def renumbered(route: Route) -> Route:
        stops = route.steps.kind == StepKind.STOP
        return replace(
            route, steps=route.steps.updated(stops, ref=new_row[route.steps.ref[stops].clip(-1, len(old.points))])
        )

    plans = tuple(replace(plan, routes=tuple(map(renumbered, plan.routes))) for plan in old.plans)
    return project.with_job(replace(old, points=old.points.taken(kept), plans=plans))


def edit_job(project: Project, job: str, /, **fields: Any) -> Project:
    """Set fields of `Job`."""
    old = project.job(job)
    edited = with_sites(replace(old, **{**fields, "name": job, "sites": ()}), fields.get("sites", old.sites))
    return rename_job(project.with_job(edited), job, fields.get("name", job))


def apply_preset(project: Project, job: str, preset: str) -> Project:
    """Give a job a preset's figures.

    A job that becomes one of refuse stops serving tunnels, motorways and slip roads.
    """
    old = project.job(job)
    new = with_preset(old, preset)
    if preset != old.preset:
        dropped = new.services.required & ~selection.for_job(project.network, new, new.services.required)
        new = replace(new, services=new.services.updated(dropped, sides=Sides.NONE))
    return project.with_job(new)


def add_job(project: Project, name: str, copy_of: str | None = None) -> Project:
    """A job that serves nothing yet, or a copy of one without its plans."""
    name = _free_name(project, name)
    if copy_of is None:
        return project.with_job(Job(name, Services.filled(len(project.network)), depot=project.jobs[0].depot))
    return project.with_job(replace(project.job(copy_of), name=name, plans=()))


def add_other_work(project: Project, copy_of: str, name: str) -> Project:
    """A new first job, for another kind of work on a job's streets. Bins and tonnes of refuse say nothing of salt."""
    old, name = project.job(copy_of), numbered_if_taken(name, {job.name for job in project.jobs})
    services = Services.filled(len(old.services), sides=old.services.sides, barred_hours=old.services.barred_hours)
    fleet = (Vehicle(),) if old.has_begun else old.fleet[:1]
    fleet = tuple(replace(truck, compartments=()) for truck in fleet)
    sites = tuple(replace(site, streams=()) for site in old.sites if site.kind == old.sites[0].kind)
    job = Job(name, services, old.depot, fleet, sites, old.breaks, old.turns, old.objective, weekdays=old.weekdays)
    job = replace(job, currency=old.currency)
    return replace(project, jobs=(job, *project.jobs))


def rename_job(project: Project, job: str, name: str) -> Project:
    if name.strip() == job:
        return project
    renamed = replace(project.job(job), name=_free_name(project, name))
    jobs = tuple(renamed if old.name == job else old for old in project.jobs)
    return replace(project, jobs=jobs, weeks=with_job_renamed(project.weeks, job, renamed.name))


def remove_job(project: Project, job: str) -> Project:
    removed = project.job(job)
    if len(project.jobs) == 1:
        raise InputError("A project keeps at least one job. Add another before removing this one.")
    jobs = tuple(old for old in project.jobs if old is not removed)
    return replace(project, jobs=jobs, weeks=without_job(project.weeks, job))


def _free_name(project: Project, name: str) -> str:
    if not name.strip():
        raise InputError("A job needs a name.")
    if any(job.name == name.strip() for job in project.jobs):
        raise InputError(f"There is already a job called {name.strip()!r}. Choose another name.")
    return name.strip()
