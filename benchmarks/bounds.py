"""How near the bounds come to the plans of real jobs, in CPU seconds on one thread.

    python -m benchmarks.bounds exact --limit 120      # each job as `--tidiness 0 --exact --time-limit 120`
    python -m benchmarks.bounds ordinary               # as `--tidiness 0`, with its usual time
    python -m benchmarks.bounds known --limit 2        # no bound is above a best known plan

Each measurement is kept, so a stopped run carries on where it was. Names of jobs may follow the first word.
"""

import argparse
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import curbtime
from benchmarks.search.records import Folders, Record
from benchmarks.search.runs import ROUNDING
from curbtime.engine.control import Control
from curbtime.engine.exact.flow_bound import flow_bound
from curbtime.engine.exact.quick_bound import quick_bound
from curbtime.engine.exact.warm_up import warm_up
from curbtime.engine.problem import Problem
from curbtime.io.benchmark_file import read_instance
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.solving.proving import search_then_prove

DC_TIP = (38.9513, -76.9989)
# An extract under data/osm or a sample, and its options given the data folder.
JOBS: dict[str, tuple[str, Callable[[Path], dict[str, Any]]]] = {
    "kotka": ("kotka", lambda _: {"job": "gritting", "vehicles": 2, "start": "04:00"}),
    "krems": ("krems.osm.gz", lambda _: {"job": "gritting", "start": "06:30", "capacity": 2}),
    "manhattan": (
        "manhattan-midtown.osm.pbf",
        lambda data: {
            "job": "gritting",
            "hgv_exempt": True,
            "start": "05:00",
            "vehicles": 4,
            "speeds": data / "speeds/manhattan-weekday.csv.gz",
        },
    ),
    "heidelberg": (
        "heidelberg.osm.pbf",
        lambda _: {
            "job": "refuse",
            "serve": "residential,living_street,unclassified,tertiary",
            "area": (8.66, 49.385, 8.71, 49.425),
            "unload": (49.4128, 8.6430, 20),
            "break_": ("10:30-12:00", 30),
        },
    ),
    "dc": (
        "washington-dc.osm.pbf",
        lambda data: {
            "job": "refuse",
            "serve": data / "municipal/dc-trash-pickup-days-for-2015.geojson",
            "where": "DAY_=Tuesday/Friday",
            "demand_column": "AVGTON_OCT15",
            "id_column": "ROUTE_ID",
            "capacity": 6,
            "depot": DC_TIP,
            "unload": (*DC_TIP, 20),
        },
    ),
}


def problem_of(name: str, data: Path) -> Problem:
    source, options = JOBS[name]
    town = curbtime.load(data / "osm" / source if "." in source else source)
    project = curbtime.configure(town, tidiness=0, **options(data))
    return prepare(project, project.jobs[0]).problem


def solve_job(folders: Folders, name: str, limit_s: float | None, exact: bool) -> Record:
    def control(time_limit_s: float | None, iterations: int | None, _: tuple[float, float]) -> Control:
        return Control(time_limit_s, iterations, clock=time.process_time)

    def measure() -> Record:
        problem = problem_of(name, folders.shared / "data")
        warm_up(proof=exact)
        began = time.process_time()
        result = search_then_prove(problem, control, limit_s, None, exact=exact)
        return {
            "cpu_s": time.process_time() - began,
            "plan": result.solution.objective,
            "feasible": result.solution.feasible,
            "trucks": len(result.solution.routes),
            "quick": quick_bound(problem, result.solution.objective).objective,
            "bound": result.lower_bound,
            "least_trucks": result.least_trucks,
        }

    return folders.once(f"{name}-{'exact' if exact else 'ordinary'}-{limit_s}", measure)


def print_jobs(folders: Folders, names: list[str], limit_s: float | None, exact: bool) -> None:
    print("| Job | CPU s | Plan, h | Quick bound's gap | Bound, h | Gap | Trucks | At least |\n" + "|---" * 8 + "|")
    for name in names:
        run = solve_job(folders, name, limit_s, exact)
        if not run["feasible"]:
            print(f"| {name} | {run['cpu_s']:.0f} | no feasible plan |", flush=True)
            continue
        print(
            f"| {name} | {run['cpu_s']:.0f} | {run['plan'] / 3600:.2f} | {run['plan'] / run['quick'] - 1:.1%} "
            f"| {run['bound'] / 3600:.2f} | {run['plan'] / run['bound'] - 1:.1%} | {run['trucks']} "
            f"| {run['least_trucks']} |",
            flush=True,
        )


def check_known(folders: Folders, limit_s: float) -> None:
    best = {name: float(row["hgs_best"]) for name, row in folders.table("tdcarp/published.csv").items()}
    best |= {name: float(row["best_known"]) for name, row in folders.table("carp/best-known.csv").items()}
    warm_up(proof=False)
    for name, value in best.items():

        def measure(name: str = name) -> Record:
            problem = read_instance(folders.instance(name)).problem
            quick = quick_bound(problem)
            flow = flow_bound(problem, Control(limit_s, clock=time.process_time), quick)
            return {"quick": quick.objective, "flow": flow.objective}

        run = folders.once(f"known-{name}-{limit_s}", measure)
        print(f"{name}: gaps of {value / run['quick'] - 1:.1%} and {value / run['flow'] - 1:.1%}", flush=True)
        if run["flow"] > value + ROUNDING:
            raise SystemExit(f"The bound of {name} is above a known plan.")


def main() -> None:
    root = Path(__file__).parents[1]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["exact", "ordinary", "known"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--limit", type=float, help="CPU seconds for each job or instance")
    parser.add_argument("--data", type=Path, default=Path(os.environ.get("CURBTIME_SHARED", root.parent / "shared")))
    parser.add_argument("--runs", type=Path, default=root / "benchmarks/runs/bounds")
    arguments = parser.parse_args()
    folders = Folders(arguments.data, arguments.runs)
    if not (folders.shared / "data").is_dir():
        raise SystemExit("The benchmark data is absent. Give its folder with --data.")
    if arguments.what == "known":
        check_known(folders, arguments.limit or 2.0)
    else:
        print_jobs(folders, arguments.names or list(JOBS), arguments.limit, arguments.what == "exact")


if __name__ == "__main__":
    main()
