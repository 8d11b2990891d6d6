"""Something went wrong at 09:40: plan the rest of the shift."""

import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from curbtime.engine.control import Result
from curbtime.engine.drive import NoPathError, drive
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route, Solution
from curbtime.engine.solve import decode, default_time_limit_s, search
from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model import plan as planned
from curbtime.model.clock import HOUR_S, format_clock, format_duration
from curbtime.model.job import Job
from curbtime.model.number_checks import check_range
from curbtime.model.plan import Plan, Timing
from curbtime.model.project import Project
from curbtime.model.wording import counted, numbered_if_taken
from curbtime.planning.formulation.parts import joined, services_in
from curbtime.planning.formulation.prepare import Model
from curbtime.planning.formulation.shifts import first_start
from curbtime.planning.formulation.visits import modes_of, routes_of
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.run import Run
from curbtime.planning.whatif.changes import Change, changes_for
from curbtime.planning.whatif.situation import (
    Truck,
    joined_steps,
    on_the_clock_of,
    spare_trucks,
    trucks_at,
)

DISTURBANCE_S = 600.0  # a new order of streets must save this much for each driver who gets one
PROMPT_S, PROMPT_S_PER_PASS = 8.0, 0.002  # someone is waiting in a cab: the default time is the larger of these
LEAST_SEARCH_S = 2.0  # however long a large network took to prepare


@dataclass(frozen=True)
class Incident:
    at_s: float  # a time of day
    removed: tuple[int, ...] = ()  # numbers of routes whose trucks are taken out
    spares: int = 0
    closed: tuple[int, ...] = ()  # streets, as are the next
    added: tuple[int, ...] = ()
    speed_factors: tuple[tuple[tuple[int, ...] | None, float], ...] = ()  # for some streets, or for None: all

    def __post_init__(self) -> None:
        check_range(self.at_s / HOUR_S, 0, 24, "The hour")
        check_range(self.spares, 0, 100, "The number of spare trucks")
        for _, factor in self.speed_factors:
            check_range(factor, 0.05, 3, "The speed factor")


@dataclass(frozen=True, eq=False)
class Replan:
    project: Project  # with the incident's closures, and `job` first, so that a second one goes on from it
    job: Job  # the rest of the shift
    plan: Plan
    at_s: float  # on the plan's clock
    before: Plan
    changes: tuple[Change, ...]

    @property
    def summary(self) -> str:
        done = sum(change.passes_done for change in self.changes)
        left = sum(int(route.steps.serving.sum()) for route in self.plan.routes)
        affected = sum(change.is_affected for change in self.changes)
        finish_s = max(change.finish_s for change in self.changes if change.finish_s is not None)
        delay_s = finish_s - self.before.finish_s
        against = f"{format_duration(abs(delay_s))} {'later' if delay_s > 0 else 'earlier'} than planned"
        return (
            f"At {format_clock(self.at_s)}: {counted(done, 'pass')} made, {left:,} to go. The last truck is home at "
            f"{format_clock(finish_s)}, {against if abs(delay_s) >= 60 else 'as planned'}. "
            + (f"New orders for {counted(affected, 'driver')}." if affected else "Every driver carries on.")
        )


def replan(
    project: Project,
    job: Job,
    plan: Plan,
    incident: Incident,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
) -> Replan:
    """Edits that the project has had since `plan` was made count as part of the incident."""
    if not plan.routes:
        raise InputError("That plan has no routes, so there is nothing to carry on from. Solve the job first.")
    run, cache, at_s = Run(options, on_progress, cancel), cache or SolveCache(), on_the_clock_of(plan, incident.at_s)
    project, job = _after(project.with_job(job), job, incident)
    trucks = trucks_at(project.network, job, plan, at_s, incident.removed)
    trucks += spare_trucks(job, trucks, incident.spares, at_s)
    working = [truck for truck in trucks if truck.is_available]
    over = (
        f"The last truck was home at {format_clock(plan.finish_s)}, and nothing is left to plan. Give an earlier time."
    )
    if not working:
        raise InputError("No truck is left for the work. Call out a spare one." if incident.removed else over)
    rest = _rest_of(project, job, trucks, working, at_s)
    model = cache.model(project, rest, run.checkpoint)
    if not len(model.passes) and not any(len(truck.left) for truck in working):
        raise InputError(over)
    run.compile(model.problem)
    initial = _first_guess(model, trucks, working)
    solution, timing = _solve(run, model, initial, cache)

    run.report("checking", 1.0)
    numbers = [working[timed.route.vehicle].number for timed in solution.routes]
    kept = [working[vehicle].number for vehicle in _carrying_on(initial, solution)]  # no new sheet for a kerb
    new = finish(project, rest, model, solution, numbers, kept=kept)
    new = replace(new, timing=timing, name=f"From {format_clock(at_s)}")
    project = replace(project, jobs=(rest, *project.jobs))
    return Replan(project, rest, new, at_s, plan, changes_for(project.network, trucks, new))


def _after(project: Project, job: Job, incident: Incident) -> tuple[Project, Job]:
    """Closures hold for the whole project. Added streets and speeds are for this shift alone."""
    if incident.closed:
        project = edits.close_streets(project, incident.closed)
    if incident.added:
        job = edits.serve(project, job.name, incident.added).job(job.name)
    factors, is_given = np.ones(len(project.network)), np.zeros(len(project.network), bool)
    for streets, factor in incident.speed_factors:
        chosen = slice(None) if streets is None else list(streets)
        factors[chosen] *= factor
        is_given[chosen] = True
    return project, replace(job, services=job.services.updated(is_given, traffic_factor=factors[is_given]))


def _rest_of(project: Project, job: Job, trucks: Sequence[Truck], working: Sequence[Truck], at_s: float) -> Job:
    done = [truck.done.taken(truck.done.serving) for truck in trucks]
    stem = job.name if job.done is None else job.name.rpartition(" from ")[0] or job.name
    return replace(
        job,
        name=numbered_if_taken(f"{stem} from {format_clock(at_s)}", {other.name for other in project.jobs}),
        fleet=tuple(truck.vehicle for truck in working),
        done=joined_steps(done if job.done is None else [job.done, *done]),
        began_s=first_start(job) if job.began_s is None else job.began_s,
        plans=(),
    )


def _first_guess(model: Model, trucks: Sequence[Truck], working: Sequence[Truck]) -> list[Route]:
    """Each truck goes on with its route, and a spare one takes over that of a truck that is out."""
    orphaned = iter([truck.left for truck in trucks if truck.state == "taken out"])
    left = [
        planned.Route(t.number, t.vehicle.name, place, next(orphaned, t.left) if t.state == "spare" else t.left)
        for place, t in enumerate(working)
    ]
    return list(routes_of(model, Plan(tuple(left), 0.0, True)).values())


def _carrying_on(initial: Sequence[Route], solution: Solution) -> list[int]:
    """The trucks that serve just what they would have, in the same order."""
    before = {route.vehicle: modes_of(route) for route in initial}
    routes = (timed.route for timed in solution.routes)
    return [route.vehicle for route in routes if np.array_equal(modes_of(route), before.get(route.vehicle, ()))]


def _solve(run: Run, model: Model, initial: Sequence[Route], cache: SolveCache) -> tuple[Solution, Timing]:
    """The old routes, the old routes mended, or a search's: whichever is best once disturbing drivers is counted."""
    problem, passes, candidates = model.problem, len(model.passes), []
    if passes:
        cache.travel.travel_times(problem, run.checkpoint)  # the slow part of `decode`, done here so that Stop holds
    if services_in(problem, initial).all():
        with suppress(NoPathError):
            candidates.append(drive(problem, initial))
    candidates.append(decode(problem, initial, cache.travel))
    run.checkpoint()
    began_s, limit_s = run.elapsed_s, run.left_s()
    if prompt := limit_s is None and run.options.iterations is None:
        prompt_s = max(PROMPT_S, PROMPT_S_PER_PASS * passes)
        limit_s = min(max(prompt_s - began_s, LEAST_SEARCH_S), default_time_limit_s(passes))
    found = search(problem, run.control(limit_s), [timed.route for timed in candidates[-1].routes], cache.travel)
    if prompt and not any(solution.feasible for solution in (*candidates, found.solution)):
        found = _searched_on(run, problem, found, cache)
    feasible = [solution for solution in (*candidates, found.solution) if solution.feasible]
    settled = (_with_old_orders(problem, solution, initial) for solution in feasible)
    best = min(settled, key=lambda solution: _burden(problem, solution, initial), default=found.solution)
    return best, Timing(began_s + found.prepare_s, found.search_s, found.best_found_s)


def _searched_on(run: Run, problem: Problem, first: Result, cache: SolveCache) -> Result:
    """A broken rule is worse than a wait: go on for the usual time, or until a plan keeps them all."""
    control = run.control(default_time_limit_s(len(problem.services)))
    if control.cancel.is_set():
        return first
    control.target = math.inf
    more = search(problem, control, [timed.route for timed in first.solution.routes], cache.travel)
    before_s = first.search_s + more.prepare_s
    return replace(
        more, prepare_s=first.prepare_s, search_s=before_s + more.search_s, best_found_s=before_s + more.best_found_s
    )


def _with_old_orders(problem: Problem, solution: Solution, initial: Sequence[Route]) -> Solution:
    """A truck whose streets are the same as before keeps their order, unless the new one is worth the disturbance."""
    before, of_mode = {route.vehicle: route for route in initial}, problem.services.of_mode
    for place, timed in enumerate(solution.routes):
        old = before.get(timed.route.vehicle, timed.route)
        was, now = modes_of(old), modes_of(timed.route)
        if np.array_equal(was, now) or not np.array_equal(np.sort(of_mode[was]), np.sort(of_mode[now])):
            continue
        with suppress(NoPathError):
            (kept,) = drive(problem, [old]).routes
            trial = joined(problem, [*solution.routes[:place], kept, *solution.routes[place + 1 :]])
            if kept.feasible and _burden(problem, trial, initial) <= _burden(problem, solution, initial):
                solution = trial
    return solution


def _burden(problem: Problem, solution: Solution, initial: Sequence[Route]) -> float:
    disturbed = len(solution.routes) - len(_carrying_on(initial, solution))
    nuisance = solution.price + DISTURBANCE_S * disturbed
    return solution.objective + nuisance / (len(problem.fleet) if problem.objective == "longest" else 1)
