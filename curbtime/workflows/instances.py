"""Solving a benchmark instance. Nothing here may import a map library: start-up time counts."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.objective import Objective
from curbtime.engine.problem import Problem
from curbtime.engine.solve import default_time_limit_s, search
from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder
from curbtime.io.benchmark_file import MAX_BYTES, Instance, build_instance
from curbtime.io.benchmark_plan import write_benchmark_plan
from curbtime.io.benchmark_text import parse_listing
from curbtime.io.reading import read_text
from curbtime.workflows.context import Context, search_text

_SEARCH_SHARE_BEFORE_PROOF = 0.2


@dataclass(frozen=True, kw_only=True)
class SolveInstance:
    path: Path
    out: Path
    capacity: float | None = None  # in place of the file's, as is the next
    vehicles: int | None = None
    objective: Objective = Objective.TOTAL
    time_limit_s: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int = 1
    exact: bool = False


@dataclass(frozen=True, eq=False)
class SolvedInstance:
    instance: Instance
    result: Result
    paths: list[Path]


def solve_instance(request: SolveInstance, context: Context) -> SolvedInstance:
    began = time.monotonic()
    listing = parse_listing(read_text(request.path, MAX_BYTES), str(request.path))
    spent_s = time.monotonic() - began  # on a first run, what follows is mostly compilation
    instance = build_instance(replace(listing, capacity=request.capacity or listing.capacity), str(request.path))
    instance = replace(instance, problem=_as_asked(instance.problem, request))
    prepare_folder(request.out)

    def on_progress(report: Progress) -> None:
        text = search_text(report, report.objective, report.lower_bound, "{:,.2f}".format)
        context.report(report.fraction, text, has_result=report.objective is not None)

    def control(time_limit_s: float | None, iterations: int | None) -> Control:
        return Control(time_limit_s, iterations, None, request.seed, request.threads, context.cancel, on_progress)

    left_s = None if request.time_limit_s is None else max(request.time_limit_s - spent_s, 0.0)
    if request.exact:
        result = _search_and_prove(instance.problem, request, left_s, control)
    else:
        result = _with_bound(instance.problem, search(instance.problem, control(left_s, request.iterations)))
    return SolvedInstance(instance, result, write_benchmark_plan(request.out, instance, result))


def _as_asked(problem: Problem, request: SolveInstance) -> Problem:
    (truck,) = problem.fleet
    truck = replace(truck, count=request.vehicles or truck.count)
    if not request.objective.is_sum and truck.count is None:
        raise InputError("--objective longest needs --vehicles: with no limit, every edge would get a vehicle.")
    return replace(problem, fleet=(truck,), objective=request.objective)


def _search_and_prove(
    problem: Problem,
    request: SolveInstance,
    left_s: float | None,
    control: Callable[[float | None, int | None], Control],
) -> Result:
    from curbtime.engine.exact.prove import prove

    brief_s = default_time_limit_s(len(problem.services))
    if request.time_limit_s is not None:
        brief_s = min(brief_s, _SEARCH_SHARE_BEFORE_PROOF * request.time_limit_s)
    first = search(problem, control(brief_s if request.iterations is None else left_s, request.iterations))
    left_s = None if left_s is None else max(left_s - first.prepare_s - first.search_s, 0.0)
    proof = prove(problem, control(left_s, None), first.solution)
    improved = proof.solution.objective < first.solution.objective - 1e-9
    return replace(
        proof,
        prepare_s=first.prepare_s + proof.prepare_s,
        search_s=first.search_s + proof.search_s,
        best_found_s=first.search_s + proof.best_found_s if improved else first.best_found_s,
        iterations=first.iterations,
    )


def _with_bound(problem: Problem, result: Result) -> Result:
    if result.lower_bound is not None or not result.solution.feasible:
        return result
    from curbtime.engine.exact.quick_bound import lower_bound

    return replace(result, lower_bound=lower_bound(problem, result.solution.objective))
