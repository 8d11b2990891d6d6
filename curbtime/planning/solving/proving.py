"""Search, and then prove: how one budget is shared between the two."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from curbtime.engine.control import Control, Result
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route
from curbtime.engine.solve import TravelCache, default_time_limit_s, search

SHARE_BEFORE_PROOF = 0.15  # of the time limit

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
) -> Result:
    """With `exact`, a proof starts from the search's plan and has the rest of the time. The result times both."""
    split = SHARE_BEFORE_PROOF if exact else 1.0
    limit_s = search_limit_s(len(problem.services), left_s, iterations, exact=exact)
    control = new_control(limit_s, iterations, (0.0, split))
    found = search(problem, control, initial, cache)
    if not exact or control.cancel.is_set():
        return found
    from curbtime.engine.exact.prove import prove  # SCIP is slow to import

    left_s = None if left_s is None else max(left_s - control.elapsed_s, 0.0)
    proof = prove(problem, new_control(left_s, None, (split, 1.0)), found.solution)
    improved = proof.solution.objective < found.solution.objective - 1e-6
    return replace(
        proof,
        prepare_s=found.prepare_s + proof.prepare_s,
        search_s=found.search_s + proof.search_s,
        best_found_s=found.search_s + proof.best_found_s if improved else found.best_found_s,
        iterations=found.iterations,
        least_trucks=max(found.least_trucks or 0, proof.least_trucks or 0) or None,
    )
