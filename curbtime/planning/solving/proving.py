"""Search, bound and prove: how one budget is shared among them. SCIP is slow to import, so that is put off."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.exact.quick_bound import Bound, quick_bound
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route
from curbtime.engine.solve import TravelCache, default_time_limit_s, search

SHARE_BEFORE_PROOF = 0.15  # of the time limit, as are the next three
SHARE_BEFORE_BOUND = 0.6  # where a proof can give only a bound
BOUND_SHARE = 0.1  # in an ordinary solve
BOUND_FROM = 0.25  # early enough that the search can use what the bound leaves
LEAST_BOUND_S, BOUND_S_PER_MODE = 0.2, 5e-4  # with less time, the flow would not pass the quick bound
ITERATIONS_PER_SLICE = 100  # of the search, for each of the flow's simplex method
REPORT_EVERY_S = 0.5

# From a time limit, a number of iterations and the span of the progress bar that it fills.
NewControl = Callable[[float | None, int | None, tuple[float, float]], Control]


def search_limit_s(services: int, left_s: float | None, iterations: int | None, *, exact: bool) -> float | None:
    """The search's share of the time that is left. Before a proof, it takes no longer than suits its size."""
    share_s = left_s * SHARE_BEFORE_PROOF if exact and left_s is not None else left_s
    if iterations is not None:
        return share_s
    if share_s is None:
        return default_time_limit_s(services)
    return min(share_s, default_time_limit_s(services)) if exact else share_s


def search_then_prove(
    problem: Problem,
    new_control: NewControl,
    left_s: float | None,
    iterations: int | None,
    *,
    exact: bool,
    initial: Sequence[Route] = (),
    cache: TravelCache | None = None,
    bound: bool = True,
    quick: Bound | None = None,
) -> Result:
    """With `exact`, a proof starts from the search's plan and has the rest of the time. The result times both.

    Without, a feasible plan's result has a bound among all plans, unless `bound` is off. `quick` is the
    quick bound, if the caller has it.
    """
    limit_s = search_limit_s(len(problem.services), left_s, iterations, exact=exact)
    if not exact:
        control = new_control(limit_s, iterations, (0.0, 1.0))
        interlude = _Interlude(problem, control, quick) if bound else None
        found = search(problem, control, initial, cache)
        return interlude.finished(found) if interlude else found
    from curbtime.engine.exact.prove import is_provable, prove

    split = SHARE_BEFORE_PROOF
    if left_s is not None and not is_provable(problem):
        split, limit_s = SHARE_BEFORE_BOUND, left_s * SHARE_BEFORE_BOUND
    control = new_control(limit_s, iterations, (0.0, split))
    found = search(problem, control, initial, cache)
    if control.cancel.is_set():
        return _Interlude(problem, control, quick).finished(found) if bound else found
    left_s = None if left_s is None else max(left_s - control.elapsed_s, 0.0)
    proof = prove(problem, new_control(left_s, None, (split, 1.0)), found.solution)
    improved = proof.solution.objective < found.solution.objective - 1e-6
    return replace(
        proof,
        prepare_s=found.prepare_s + proof.prepare_s,
        search_s=found.search_s + proof.search_s,
        best_found_s=found.search_s + proof.best_found_s if improved else found.best_found_s,
        iterations=found.iterations,
    )


class _Interlude:
    """Works on the bound in a pause of the search: on its thread and its clock, once it has a feasible plan."""

    def __init__(self, problem: Problem, control: Control, quick: Bound | None) -> None:
        self._problem, self._control, self._quick = problem, control, quick
        self._bound: Bound | None = None
        self._relay, control.on_progress = control.on_progress or (lambda progress: None), self._listen

    def _listen(self, progress: Progress) -> None:
        self._relay(progress)
        # A search by iterations must not depend on the clock, so its bound waits for the end.
        due = self._control.iterations is None and progress.fraction >= BOUND_FROM
        if due and self._bound is None and progress.feasible:
            self._work(replace(progress, solution=None, activity="bounding the plan"))

    def finished(self, found: Result) -> Result:
        self._control.on_progress = self._relay  # a cycle would keep the search's tables alive
        plan = found.solution
        if not plan.feasible:
            return found
        bound = self._bound or self._work(Progress("searching", self._control.elapsed_s, 1.0, plan.objective, True))
        return replace(found, lower_bound=min(bound.objective, plan.objective), least_trucks=bound.trucks)

    def _work(self, progress: Progress) -> Bound:
        control, limit_s, known = self._control, self._control.time_limit_s, progress.objective or 0.0
        slices = None if control.iterations is None else control.iterations // ITERATIONS_PER_SLICE
        share_s = None if limit_s is None else min(BOUND_SHARE * limit_s, limit_s - control.elapsed_s)
        needed_s = max(LEAST_BOUND_S, BOUND_S_PER_MODE * len(self._problem.services.entry))
        budget = Control(share_s, slices, cancel=control.cancel, clock=control.clock)
        self._bound = self._quick or quick_bound(self._problem, known)
        if budget.fraction(0) >= 1 or (share_s is not None and share_s < needed_s):
            return self._bound
        from curbtime.engine.exact.flow_bound import flow_bound

        def report(so_far: Bound) -> None:
            nonlocal progress
            if so_far == self._bound and budget.fraction(0) > 1 / 2:  # the search has more use for the rest
                budget.time_limit_s = 0.0
            if control.elapsed_s >= progress.elapsed_s + REPORT_EVERY_S:
                fraction = max(progress.fraction, control.fraction(0))
                self._relay(progress := replace(progress, elapsed_s=control.elapsed_s, fraction=fraction))

        self._bound = flow_bound(self._problem, budget, self._bound, known, on_pause=report, thorough=False)
        return self._bound
