"""Solving a benchmark instance. Nothing here may import a map library: start-up time counts."""

from dataclasses import replace
from pathlib import Path

from curbtime.api.options import typed
from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import value_of
from curbtime.cli.options import Budget, OutputOptions, SolvingOptions
from curbtime.cli.terminal import Watch, show, show_table, show_written
from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.problem import Objective, Problem
from curbtime.engine.solve import default_time_limit_s, search
from curbtime.errors import InputError
from curbtime.io.atomic import prepare_folder
from curbtime.io.benchmark_file import MAX_BYTES, Instance, build_instance
from curbtime.io.benchmark_plan import findings, write_benchmark_plan
from curbtime.io.benchmark_text import Listing, parse_listing
from curbtime.io.reading import read_text
from curbtime.model.wording import counted

_APPLICABLE = ("vehicles", "capacity", "objective", "ignore_turns", "exact")
_SEARCH_SHARE_BEFORE_PROOF = 0.2
_ROUTES_SHOWN = 40


def solve_benchmark(
    source: str, out: Path, job: JobOptions, budget: Budget, solving: SolvingOptions, output: OutputOptions
) -> bool:
    """Returns whether the plan is feasible."""
    if stray := [name for name in job.given + solving.given + output.given if name not in _APPLICABLE]:
        raise InputError(
            f"{flag(stray[0])} is for street networks, and {source} is a benchmark instance. Leave it out."
        )
    with Watch() as watch:
        listing = parse_listing(read_text(Path(source), MAX_BYTES), source)
        spent_s = watch.elapsed_s  # on a first run, what follows is mostly compilation
        instance = _instance(listing, source, job)
        prepare_folder(out)
        result = _solve(instance.problem, budget, spent_s, watch, exact=solving.exact)
        paths = write_benchmark_plan(out, instance, result)
    _summarise(instance, result)
    show_written(out, paths)
    return result.solution.feasible


def _instance(listing: Listing, source: str, job: JobOptions) -> Instance:
    listing = replace(listing, capacity=value_of(job, "capacity", typed.capacity) or listing.capacity)
    instance = build_instance(listing, source)
    (truck,) = instance.problem.fleet
    truck = replace(truck, count=value_of(job, "vehicles", typed.count) or truck.count)
    objective: Objective = value_of(job, "objective", typed.one_of("total", "longest")) or "total"
    if objective == "longest" and truck.count is None:
        raise InputError("--objective longest needs --vehicles: with no limit, every edge would get a vehicle.")
    return replace(instance, problem=replace(instance.problem, fleet=(truck,), objective=objective))


def _solve(problem: Problem, budget: Budget, spent_s: float, watch: Watch, *, exact: bool) -> Result:
    def on_progress(report: Progress) -> None:
        watch.search(report, report.objective, report.lower_bound, "{:,.2f}".format)

    def control(time_limit_s: float | None, iterations: int | None) -> Control:
        return Control(time_limit_s, iterations, None, budget.seed, budget.threads, watch.cancel, on_progress)

    left_s = None if budget.time_limit_s is None else max(budget.time_limit_s - spent_s, 0.0)
    if not exact:
        return _with_bound(problem, search(problem, control(left_s, budget.iterations)))
    from curbtime.engine.exact.prove import prove

    brief_s = default_time_limit_s(len(problem.services))
    if budget.time_limit_s is not None:
        brief_s = min(brief_s, _SEARCH_SHARE_BEFORE_PROOF * budget.time_limit_s)
    first = search(problem, control(brief_s if budget.iterations is None else left_s, budget.iterations))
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


def _summarise(instance: Instance, result: Result) -> None:
    solution, problem = result.solution, instance.problem
    routes = [route for route in solution.routes if route.route.visits]
    demand = problem.services.demand[problem.services.of_mode]
    rows = [
        (str(n), str(len(r.route.visits)), f"{sum(demand[v.ref] for v in r.route.visits):,.10g}", f"{r.duration:,.2f}")
        for n, r in enumerate(routes, 1)
    ]
    if len(rows) <= _ROUTES_SHOWN:
        show_table(("Route", "Services", "Load", "Duration"), rows)
    verdict = "proved optimal" if result.optimal else "feasible" if solution.feasible else "NOT feasible"
    if result.lower_bound and solution.feasible and not result.optimal:
        verdict += f", at most {max(solution.objective / result.lower_bound - 1, 0):.2%} above the best possible"
    style = "bold" if solution.feasible else "bold red"
    show(f"Objective {solution.objective:.4f} with {counted(len(routes), 'route')}: {verdict}.", style)
    for finding in findings(instance, result):
        show(finding)
