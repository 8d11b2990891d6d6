"""Solving a benchmark instance. Nothing here may import a map library: start-up time counts."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.objective import Objective
from curbtime.engine.problem import Problem
from curbtime.engine.solve import is_warm
from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder
from curbtime.io.benchmark_file import Instance, read_any_instance
from curbtime.io.benchmark_plan import write_benchmark_plan
from curbtime.io.benchmark_turns import TurnInstance
from curbtime.planning.solving.proving import search_then_prove
from curbtime.workflows.context import Context, search_text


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
    instance: Instance | TurnInstance
    result: Result
    paths: list[Path]


def solve_instance(request: SolveInstance, context: Context) -> SolvedInstance:
    began = time.monotonic()
    instance = read_any_instance(request.path, request.capacity)
    spent_s = time.monotonic() - began if is_warm(instance.problem) else 0.0  # a first run's is mostly compilation
    instance = replace(instance, problem=_as_asked(instance.problem, request))
    prepare_folder(request.out)

    def control(time_limit_s: float | None, iterations: int | None, span: tuple[float, float]) -> Control:
        def relay(report: Progress) -> None:
            text = search_text(report, report.objective, report.lower_bound, "{:,.2f}".format)
            context.report(span[0] + report.fraction * (span[1] - span[0]), text, has_result=report.feasible)

        return Control(time_limit_s, iterations, None, request.seed, request.threads, context.cancel, relay)

    left_s = None if request.time_limit_s is None else max(request.time_limit_s - spent_s, 0.0)
    result = search_then_prove(instance.problem, control, left_s, request.iterations, exact=request.exact)
    return SolvedInstance(instance, result, write_benchmark_plan(request.out, instance, result))


def _as_asked(problem: Problem, request: SolveInstance) -> Problem:
    (truck,) = problem.fleet
    truck = replace(truck, count=request.vehicles or truck.count)
    if not request.objective.is_sum and truck.count is None:
        raise InputError("--objective longest needs --vehicles: with no limit, every edge would get a vehicle.")
    return replace(problem, fleet=(truck,), objective=request.objective)
