"""PyVRP on the same instance: each edge is two mutually exclusive clients, at its mean speed.

PyVRP searches on one thread, so it gets one seed per thread and the best plan counts. That plan is then
driven at the hourly speeds. Building its matrices is not charged to it.
"""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime
from scipy.sparse import csgraph

from benchmarks.cities.jobs import Job
from benchmarks.cities.measure import THREADS, Figures
from curbtime.engine.drive import drive
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Kind, Route, Visit
from curbtime.engine.travel.arrival import durations
from curbtime.io.benchmark_file import read_instance


def solve_with_pyvrp(job: Job, shared: Path, _out: Path) -> Figures:
    problem = read_instance(shared / "data" / job.file).problem
    with ProcessPoolExecutor(THREADS) as pool:
        plans = list(pool.map(_search, [problem] * THREADS, [job.time_limit_s] * THREADS, range(THREADS)))
    driven = [drive(problem, routes) for routes in plans]
    best = min(driven, key=lambda solution: (not solution.feasible, solution.objective))
    served = sum(len(route.route.visits) for route in best.routes)
    return {"objective": best.objective, "feasible": best.feasible and served == len(problem.services)}


def _search(problem: Problem, seconds: float, seed: int) -> list[Route]:
    result = pyvrp.solve(_data(problem), MaxRuntime(seconds), seed=seed, display=False)
    return [
        Route(0, tuple(Visit(Kind.SERVE, activity.idx) for activity in route if activity.is_client()))
        for route in result.best.routes()
    ]


def _data(problem: Problem) -> pyvrp.ProblemData:
    graph, services, (truck,) = problem.graph, problem.services, problem.fleet
    timed = bool(np.isfinite(truck.end))
    scale = 1000 if timed else 1  # PyVRP counts in whole numbers
    mean = scale * durations(problem.functions, np.linspace(0, truck.end if timed else 0, 43)).mean(axis=1)
    links = np.full((graph.vertex_count, graph.vertex_count), np.inf)
    np.minimum.at(links, (graph.tail, graph.head), mean[graph.function])
    between = csgraph.dijkstra(csgraph.csgraph_from_dense(links, null_value=np.inf))
    exits, entries = np.r_[truck.origin, services.exit], np.r_[truck.destination, services.entry]
    matrix = np.rint(between[np.ix_(exits, entries)] + np.r_[0, mean[services.function]]).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    clients = [
        pyvrp.Client(mode + 1, delivery=[round(services.demand[service])], required=False, group=service)
        for mode, service in enumerate(services.of_mode.tolist())
    ]
    count = truck.count or 2 * int(np.ceil(services.demand.sum() / truck.capacity))
    shift = {"shift_duration": round(scale * truck.end)} if timed else {}
    return pyvrp.ProblemData(
        [pyvrp.Location(0, 0) for _ in exits],
        clients,
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType(count, [round(truck.capacity)], **shift)],
        [matrix],
        [matrix if timed else np.zeros_like(matrix)],
        [pyvrp.ClientGroup([2 * service, 2 * service + 1]) for service in range(len(services))],
    )
