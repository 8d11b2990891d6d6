"""Making a job's plan, comparing it with a free one, and changing it by hand. The engine loads on first use."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from curbtime.errors import CancelledError, InputError
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.solving.options import CHANGE_LITTLE, SolveOptions
from curbtime.workflows.context import Context


@dataclass(frozen=True, eq=False)
class Solve:
    project: Project
    job: Job
    options: SolveOptions = SolveOptions()
    by_territory: bool = False  # each of the job's territories keeps its streets and gets one truck
    resume: bool = False  # start from the job's newest plan, unless the options name one


@dataclass(frozen=True, eq=False)
class Compare:
    project: Project
    job: Job
    options: SolveOptions = SolveOptions()
    plan: Plan | None = None  # None: the plan of today's territories, which is made first
    miles: bool = False


@dataclass(frozen=True, eq=False)
class Comparison:
    """A plan, a free one, and in `summary` what the difference is. After an early Stop there is no free one."""

    plan: Plan
    free: Plan | None = None
    summary: str = ""


@dataclass(frozen=True, eq=False)
class Adjust:
    """Move some streets to a route; or with none, keep each route's order and time it under today's inputs."""

    project: Project
    job: Job
    plan: Plan
    streets: tuple[int, ...] = ()
    route_number: int | None = None
    points: tuple[int, ...] = ()  # rows of the job's stops, which move too


@dataclass(frozen=True, eq=False)
class Adjusted:
    plan: Plan
    summary: str


def solve(request: Solve, context: Context) -> Plan:
    """The best plan found, feasible or not. With `options.exact`, a proof follows the search."""
    from curbtime.planning.solving import sequencing
    from curbtime.planning.solving import solve as free

    options = request.options
    if request.resume and options.start_from is None:
        options = replace(options, start_from=_plan_to_resume(request.job, by_territory=request.by_territory))
    search = sequencing.sequence_territories if request.by_territory else free.solve
    on_progress = partial(context.report_search, in_parts=request.by_territory)
    return search(request.project, request.job, options, on_progress, context.cancel, context.cache)


def compare(request: Compare, context: Context) -> Comparison:
    """What territories cost; or else balance; or else tidiness and stability.

    The free plan starts from the other, so that luck plays little part.
    """
    plan = request.plan
    if plan is None:
        context.stage = "1 of 2: today's routes, each in its best order."
        plan = solve(Solve(request.project, request.job, request.options, by_territory=True), context)
        context.stage = "2 of 2: a free plan, in which streets may change routes."
    check_comparable(request.job, is_steered=bool(plan.by_territory or plan.tidiness or plan.stability))
    with suppress(CancelledError):  # the first plan stands
        return Comparison(plan, *_free_plan(request, plan, context))
    return Comparison(plan)


def check_comparable(job: Job, *, is_steered: bool) -> None:
    if not (is_steered or job.balance):
        raise InputError("There is nothing to compare with: the plan has no territories, no balance and no tidiness.")


def stability_of(change_little: bool, stability: float | None) -> float | None:
    """The weight that a planner asked for in either way, or None."""
    return CHANGE_LITTLE if change_little and stability is None else stability


def adjust(request: Adjust, context: Context) -> Adjusted:
    """The result may break rules; its findings say which."""
    from curbtime.planning.reporting.change import describe_change
    from curbtime.planning.solving.adjust import move_streets, retime

    context.checkpoint(0.0, "Timing the routes")
    project, job, old = request.project, request.job, request.plan
    if request.route_number is None:
        new = retime(project, job, old, context.cache)
    else:
        new = move_streets(project, job, old, request.streets, request.route_number, context.cache, request.points)
    return Adjusted(new, describe_change(job, old, new))


def _plan_to_resume(job: Job, *, by_territory: bool) -> Plan:
    """A comparison in the window leaves the free plan as the newest."""
    if not job.plans:
        raise InputError(f"The project holds no plan for {job.name!r} to start from. Solve the job and save it first.")
    return next((plan for plan in reversed(job.plans) if by_territory and plan.by_territory), job.plans[-1])


def _free_plan(request: Compare, plan: Plan, context: Context) -> tuple[Plan, str]:
    from curbtime.planning.reporting.compare import price_of_balance, saving

    project, job = request.project, request.job
    options = replace(request.options, spent_s=0.0, stability=0.0, start_from=replace(plan, locked=()))
    if plan.by_territory:
        free = replace(solve(Solve(project, job, options), context), name="Free plan")
    elif job.balance:
        free = replace(solve(Solve(project, replace(job, balance=0.0), options), context), name="Without balance")
        return free, price_of_balance(free, plan)
    else:
        free = replace(solve(Solve(project, replace(job, tidiness=0.0), options), context), name="Quickest plan")
    summary = saving(plan, free, "mi" if request.miles else "km", job.currency)
    return free, summary if plan.by_territory else f"The quickest plan against this one: {summary}"
