"""From a job to a checked, timed plan."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace

from curbtime.engine.control import Control, Result
from curbtime.engine.problem import Problem, Stability
from curbtime.engine.solution import Route, Solution
from curbtime.errors import InputError
from curbtime.model.finding import Finding, in_order
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Timing
from curbtime.model.project import Project
from curbtime.planning.findings.fleet_size import fleet_findings
from curbtime.planning.formulation.numbering import route_numbers
from curbtime.planning.formulation.parts import Part, joined, services_in, trucks_left, trucks_of
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.timing import Scheduler
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.reporting.stability import stability_finding, unchanged_routes
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import finish, with_accounts
from curbtime.planning.solving.locked import drive_locked, with_old_routes
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.pacing import paced
from curbtime.planning.solving.proving import search_then_prove
from curbtime.planning.solving.quick_bound import with_bound
from curbtime.planning.solving.run import Run

__all__ = ["SolveCache", "solve"]

FINISHING_S_PER_PASS = 5e-5  # kept back from the search, for writing out and checking
DRIVER_S, BLOCK_S = 1800.0, 120.0  # what a new sheet, and a block on another truck, weigh at a stability of 1


def solve(
    project: Project,
    job: Job,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
) -> Plan:
    """The best plan found, feasible or not. Setting `cancel` keeps the best so far.

    Raises InputError if the job cannot be planned at all, and CancelledError if it is stopped before the search.
    """
    run, cache = Run(options, on_progress, cancel), cache or SolveCache()
    run.checkpoint()
    model = cache.model(project, job, run.checkpoint, options.start_from)
    run.compile(model.problem)
    work = _Work(job, model, run, cache)
    bound = cache.bound(model) if options.bound else None
    run.checkpoint()

    def new_control(limit_s: float | None, iterations: int | None, span: tuple[float, float]) -> Control:
        control = run.control(limit_s, work.sketch, span, work.with_locked)
        control.iterations = iterations
        return control

    prepare_s, left_s = run.elapsed_s, run.left_s(FINISHING_S_PER_PASS * len(model.work.passes))
    exact = options.exact and len(work.problem.services) > 0
    result = search_then_prove(
        work.problem,
        new_control,
        left_s,
        options.iterations,
        exact=exact,
        initial=work.initial,
        cache=cache.travel,
        bound=options.bound and work.is_whole_job,
        quick=bound.so_far if bound else None,
    )
    timing = Timing(prepare_s + result.prepare_s, run.elapsed_s - prepare_s - result.prepare_s, result.best_found_s)

    run.report("checking", 1.0)
    if (stability := work.problem.stability) and not result.optimal:
        spared = with_old_routes(work.problem, result.solution, stability.routes, stability.driver_price)
        result = replace(result, solution=spared)
    notes = [Finding.of("search", note=note) for note in result.notes if not work.is_paced]
    plan = finish(project, job, model, *work.whole(result.solution), notes, kept=work.unmoved(result.solution))
    proved = result if work.is_whole_job else Result(result.solution, 0.0, 0.0, 0.0, 0)
    if bound and plan.feasible:
        bound.learn(None if exact else proved.lower_bound, proved.least_trucks)
    plan = replace(
        with_bound(plan, bound.under(plan, proved.lower_bound or 0.0) if bound else None),
        optimal=proved.optimal and plan.feasible,
        least_trucks=bound.trucks or None if bound and plan.feasible else None,
        relaxed=bound.relaxed if bound and plan.feasible and not (exact and proved.lower_bound) else (),
        timing=timing,
        locked=tuple(work.locked),
        tidiness=work.problem.tidiness,
    )
    if options.start_from and options.stability:
        plan = replace(plan, stability=options.stability, unchanged=unchanged_routes(options.start_from, plan))
    return replace(plan, findings=in_order([*plan.findings, *_remarks(job, model, options, plan)]))


def _remarks(job: Job, model: JobModel, options: SolveOptions, plan: Plan) -> Iterator[Finding]:
    yield from fleet_findings(job, plan)
    if options.start_from and options.stability:
        yield stability_finding(options.start_from, plan)
    if plan.lower_bound and (options.exact or plan.shown_gap is not None):
        if len(model.work.passes) > len(model.passes):
            yield Finding.of("bound-keeps-blocks", optimal=plan.optimal)
        if plan.relaxed:
            yield Finding.of("bound-relaxes", rules=", ".join(plan.relaxed))


class _Work:
    """What is left to the search once the locked routes are set aside."""

    def __init__(self, job: Job, model: JobModel, run: Run, cache: SolveCache) -> None:
        options, start_from, self._job = run.options, run.options.start_from, job
        self._model, rounds = paced(model, cache.travel, start_from, cancel=run.cancel)
        self.is_paced, problem = self._model is not model, self._model.problem
        self._scheduler, self._earlier = Scheduler(model), routes_of(model, start_from) if start_from else {}
        self.locked = drive_locked(problem, self._earlier, start_from.locked if start_from else ())
        self._kept = tuple(self.locked.values())
        free = ~services_in(problem, (timed.route for timed in self._kept))
        self._part = Part(problem, free, trucks_left(trucks_of(problem), self._kept))
        if free.any() and not self._part.has_trucks:
            raise InputError("Some streets are on no locked route, and no truck is free for them. Unlock a route.")
        unlocked = [route for number, route in self._earlier.items() if number not in self.locked]
        self.initial = [self._part.inward(route) for route in (unlocked if self._earlier else rounds)]
        self.problem = self._posed(options, self.initial if self._earlier else [])

    def _posed(self, options: SolveOptions, earlier: list[Route]) -> Problem:
        weight, problem = options.stability, self._part.problem
        return replace(
            problem,
            tidiness=float(self._job.tidiness_for(exact=options.exact)),
            fewest_trucks=problem.fewest_trucks or (options.fewest_trucks and not problem.objective.is_money),
            free_trucks=0 if options.exact else options.free_trucks,
            stability=Stability(tuple(earlier), weight * DRIVER_S, weight * BLOCK_S) if weight and earlier else None,
        )

    @property
    def is_whole_job(self) -> bool:
        """Whether what is proved of `problem` holds for the job."""
        return not (self.locked or self.is_paced)

    def whole(self, solution: Solution) -> tuple[Solution, list[int]]:
        """A solution of the part, with the locked routes, and each route's number."""
        problem, routes = self._model.problem, (*self._kept, *map(self._part.outward, solution.routes))
        kept = self._earlier if self.problem.stability else self.locked
        return joined(problem, routes), route_numbers(self._model, [t.route for t in routes], self._earlier, kept=kept)

    def unmoved(self, solution: Solution) -> set[int]:
        """The numbers of the routes that must keep their kerbs: the locked ones, and those that stability spared."""
        if not self.problem.stability:
            return set(self.locked)
        found = {timed.route.visits for timed in map(self._part.outward, solution.routes)}
        return {*self.locked, *(number for number, route in self._earlier.items() if route.visits in found)}

    def sketch(self, solution: Solution) -> Plan:
        return with_accounts(self._job, self._scheduler.plan(*self.whole(solution), kept=self.locked))

    def with_locked(self, progress: SolveProgress) -> SolveProgress:
        if self.is_whole_job or progress.objective_s is None:
            return progress
        kept = joined(self._model.problem, self._kept)
        both = (progress.objective_s, kept.objective)
        objective_s = sum(both) if self._model.problem.objective.is_sum else max(both)
        return replace(
            progress, objective_s=objective_s, feasible=progress.feasible and kept.feasible, lower_bound_s=None
        )
