"""Solving a benchmark instance in the terminal. Nothing here may import a map library: start-up time counts."""

from pathlib import Path

from curbtime.api.options import typed
from curbtime.api.options.fields import flag
from curbtime.api.options.job import JobOptions
from curbtime.api.options.typed import value_of
from curbtime.cli.options import Budget, OutputOptions, SolvingOptions
from curbtime.cli.terminal import Watch, show, show_table, show_written
from curbtime.engine.objective import Objective
from curbtime.errors import InputError
from curbtime.io.benchmark_plan import findings
from curbtime.model.plan import LARGEST_SHOWN_GAP
from curbtime.model.wording import counted
from curbtime.workflows.instances import SolvedInstance, SolveInstance, solve_instance

_APPLICABLE = ("vehicles", "capacity", "objective", "ignore_turns", "exact")
_OBJECTIVES = [objective for objective in Objective if not objective.is_money]  # an instance has no prices
_ROUTES_SHOWN = 40


def solve_benchmark(
    source: str, out: Path, job: JobOptions, budget: Budget, solving: SolvingOptions, output: OutputOptions
) -> bool:
    """Solve an instance, write its plan, and say whether that is feasible."""
    if stray := [name for name in job.given + solving.given + output.given if name not in _APPLICABLE]:
        raise InputError(
            f"{flag(stray[0])} is for street networks, and {source} is a benchmark instance. Leave it out."
        )
    request = SolveInstance(
        path=Path(source),
        out=out,
        capacity=value_of(job, "capacity", typed.capacity),
        vehicles=value_of(job, "vehicles", typed.count),
        objective=Objective(value_of(job, "objective", typed.one_of(*_OBJECTIVES)) or Objective.TOTAL),
        exact=solving.exact,
        **vars(budget),
    )
    with Watch() as watch:
        solved = solve_instance(request, watch.context())
    _summarise(solved)
    show_written(out, solved.paths)
    return solved.result.solution.feasible


def _summarise(solved: SolvedInstance) -> None:
    instance, result = solved.instance, solved.result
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
    gap = max(solution.objective / result.lower_bound - 1, 0) if result.lower_bound else LARGEST_SHOWN_GAP
    if gap < LARGEST_SHOWN_GAP and solution.feasible and not result.optimal:
        verdict += f", at most {gap:.2%} above the best possible"
    style = "bold" if solution.feasible else "bold red"
    show(f"Objective {solution.objective:.4f} with {counted(len(routes), 'route')}: {verdict}.", style)
    for finding in findings(instance, result):
        show(finding)
