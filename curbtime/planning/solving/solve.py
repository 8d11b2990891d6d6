"""From a job to a checked, timed plan."""

import threading
from collections.abc import Callable
from dataclasses import replace

from curbtime.engine.control import Result
from curbtime.engine.solution import Solution
from curbtime.engine.solve import search
from curbtime.errors import InputError
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Timing
from curbtime.model.project import Project
from curbtime.planning.formulation.numbering import route_numbers
from curbtime.planning.formulation.parts import Part, joined, services_in, trucks_left, trucks_of
from curbtime.planning.formulation.prepare import Model
from curbtime.planning.formulation.timing import Scheduler
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.finish import finish
from curbtime.planning.solving.locked import drive_locked
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.run import Run

__all__ = ["SolveCache", "solve"]

FINISHING_S_PER_PASS = 5e-5  # kept back from the search, for writing out and checking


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
    model = cache.model(project, job, run.checkpoint)
    run.compile(model.problem)
    work = _Work(model, options.start_from)
    bound = cache.bound(model)
    run.checkpoint()

    prepare_s, reserve_s = run.elapsed_s, FINISHING_S_PER_PASS * len(model.passes)
    limit_s = run.search_limit_s(len(work.part.problem.services), reserve_s)
    control = run.control(limit_s, work.sketch, (0.0, run.search_share), work.with_locked)
    found = result = search(work.part.problem, control, work.initial, cache.travel)
    if options.exact and len(work.part.problem.services) and not run.cancel.is_set():
        result = _prove(run, work, found, run.left_s(reserve_s))
    search_s = run.elapsed_s - prepare_s - found.prepare_s

    run.report("checking", 1.0)
    plan = finish(project, job, model, *work.whole(result.solution), result.notes, kept=work.locked)
    return replace(
        plan,
        lower_bound_s=bound.under(plan, 0.0 if work.locked else result.lower_bound or 0.0),
        optimal=result.optimal and plan.feasible and not work.locked,
        timing=Timing(
            prepare_s + found.prepare_s,
            search_s,
            found.search_s + result.best_found_s
            if result.solution.objective < found.solution.objective - 1e-6
            else found.best_found_s,
        ),
        locked=tuple(work.locked),
    )


class _Work:
    """What is left to the search once the locked routes are set aside."""

    def __init__(self, model: Model, start_from: Plan | None) -> None:
        problem = model.problem
        self._model, self._scheduler = model, Scheduler(model)
        self._earlier = routes_of(model, start_from) if start_from else {}
        self.locked = drive_locked(problem, self._earlier, start_from.locked if start_from else ())
        self._kept = tuple(self.locked.values())
        free = ~services_in(problem, (timed.route for timed in self._kept))
        self.part = Part(problem, free, trucks_left(trucks_of(problem), self._kept))
        if free.any() and not self.part.has_trucks:
            raise InputError("Some streets are on no locked route, and no truck is free for them. Unlock a route.")
        self.initial = [self.part.inward(route) for number, route in self._earlier.items() if number not in self.locked]

    def whole(self, solution: Solution) -> tuple[Solution, list[int]]:
        """A solution of the part, with the locked routes, and each route's number."""
        problem, routes = self._model.problem, (*self._kept, *map(self.part.outward, solution.routes))
        numbers = route_numbers(self._model, [timed.route for timed in routes], self._earlier, kept=self.locked)
        return joined(problem, routes), numbers

    def sketch(self, solution: Solution) -> Plan:
        return self._scheduler.plan(*self.whole(solution), kept=self.locked)

    def with_locked(self, progress: SolveProgress) -> SolveProgress:
        if not self._kept or progress.objective_s is None:
            return progress
        kept = joined(self._model.problem, self._kept)
        both = (progress.objective_s, kept.objective)
        objective_s = sum(both) if self._model.problem.objective == "total" else max(both)
        return replace(
            progress, objective_s=objective_s, feasible=progress.feasible and kept.feasible, lower_bound_s=None
        )


def _prove(run: Run, work: _Work, found: Result, limit_s: float | None) -> Result:
    from curbtime.engine.exact.prove import prove  # SCIP is slow to import

    control = run.control(limit_s, work.sketch, (run.search_share, 1.0), work.with_locked)
    control.iterations = None
    return prove(work.part.problem, control, found.solution)
