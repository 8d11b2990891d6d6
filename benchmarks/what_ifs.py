"""The paper's experiment on the value of time-dependent planning, on C01 to C10 at all three levels.

    python benchmarks/what_ifs.py TDCARP_FOLDER [--scenarios 2] [--iterations 1000] [--perfect-iterations 250]

Every finished solve is kept under benchmarks/runs/what-ifs/, so the command resumes. Raising --scenarios adds to it.
"""

import argparse
import csv
import math
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from curbtime.engine.control import Control
from curbtime.engine.solution import Route
from curbtime.engine.solve import search
from curbtime.engine.studies.batch import Batch, name_of
from curbtime.engine.studies.cluster import open_executor
from curbtime.engine.studies.redrive import Redriver
from curbtime.engine.studies.result import CONSTANT, TIMED
from curbtime.engine.studies.scenarios import Traffic
from curbtime.engine.studies.settings import SIGMAS, StudySettings
from curbtime.io.benchmark_file import read_instance
from curbtime.io.whatif.instances import study_instance, traffic_of
from curbtime.io.whatif.journal import FileJournal

RUNS = Path(__file__).parent / "runs" / "what-ifs"
LEVELS, NUMBERS = "LMH", range(1, 11)
SMALL = np.array(SIGMAS) <= 0.2
Row = dict[str, Any]


def other_baseline(shared: tuple[Traffic, int], kind: str, cancel: threading.Event) -> float:
    """The total, on the true speeds, of another reading of "a constant-speed plan"."""
    traffic, iterations = shared
    problem = traffic.steady(uniform=kind == "unlimited")
    if kind == "unlimited":
        problem = replace(problem, fleet=(replace(problem.fleet[0], end=math.inf),))
    routes = search(problem, Control(iterations=iterations, cancel=cancel)).solution.routes
    return sum(map(Redriver(traffic.forecast()).in_order, (timed.route for timed in routes)))


def measure(path: Path, settings: StudySettings, batch: Batch) -> Row:
    instance = read_instance(path)
    result, traffic = study_instance(instance, settings, batch).result, traffic_of(instance)
    tasks = {name_of(instance.listing, settings.iterations, kind): kind for kind in ("unlimited", "per link")}
    unlimited, per_link = batch.run("Other baselines", other_baseline, (traffic, settings.iterations), tasks, (0, 1))
    redriver, routes = Redriver(traffic.forecast()), [timed.route for timed in result.plans[CONSTANT].solution.routes]
    return {
        "gaps": {kind: result.gaps_pct(kind) for kind in (TIMED, CONSTANT)},
        "timed": result.total_on_forecast(TIMED),
        "constant": result.total_on_forecast(CONSTANT),
        "unlimited": unlimited,
        "per link": per_link,
        "either way": sum(min(redriver.in_order(r), redriver.in_order(Route(0, r.visits[::-1]))) for r in routes),
    }


def table(headings: list[str], rows: list[list[str]]) -> None:
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |")
    print()


def report(results: dict[str, list[Row]]) -> None:
    def gaps(level: str, kind: str) -> Any:
        return np.array([row["gaps"][kind].mean(axis=1) for row in results[level]])  # [instance, sigma]

    def cell(values: Any) -> str:
        return f"{values.mean():.2f} ± {values.std(ddof=1) / math.sqrt(len(values)):.2f}"

    print("Mean gap to perfect knowledge, %, with its standard error over the instances\n")
    table(
        ["Level", "Plan", *(f"σ = {sigma:g}" for sigma in SIGMAS)],
        [[level, kind, *map(cell, gaps(level, kind).T)] for level in LEVELS for kind in (TIMED, CONSTANT)],
    )
    timed, constant = (np.array([gaps(level, kind).mean(axis=0) for level in LEVELS]) for kind in (TIMED, CONSTANT))
    print(f"Up to sigma 0.2: time-dependent at most {timed[:, SMALL].max():.2f}%;", end=" ")
    print(f"constant {constant[:, SMALL].mean():.2f}% on average and at most {constant[:, SMALL].max():.2f}%.")
    wins = np.array([row["gaps"][TIMED] < row["gaps"][CONSTANT] for rows in results.values() for row in rows])
    print(f"The time-dependent plan wins in {wins.sum()} of {wins.size} scenarios;", end=" ")
    print(f"by sigma, {wins.sum(axis=(0, 2)).tolist()}.\n")
    print("Above the paper's best time-dependent plan, %, at the files' own speeds\n")
    table(
        ["Plan", *LEVELS],
        [
            [kind, *(cell(np.array([100 * (r[kind] / r["published"] - 1) for r in results[lv]])) for lv in LEVELS)]
            for kind in ("timed", "constant", "unlimited", "either way", "per link")
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="holds L-C01.dat to H-C10.dat, and published.csv")
    for name, default in (("scenarios", 2), ("iterations", 1000), ("perfect-iterations", 250), ("threads", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--scheduler")
    given = parser.parse_args()
    if not (given.folder / "published.csv").is_file():
        sys.exit(f"Skipped: {given.folder} does not hold the paper's instances and published.csv.")
    with (given.folder / "published.csv").open(encoding="utf-8") as file:
        published = {row["instance"]: float(row["hgs_best"]) for row in csv.DictReader(file)}
    settings = StudySettings(
        scenarios=given.scenarios,
        iterations=given.iterations,
        perfect_iterations=given.perfect_iterations,
        uniform=True,
    )
    results: dict[str, list[Row]] = {level: [] for level in LEVELS}
    with open_executor(given.threads, given.scheduler) as executor:
        for number in NUMBERS:
            for level in LEVELS:
                name = f"{level}-C{number:02}"
                batch = Batch(executor, FileJournal(RUNS / f"{name}.journal"))
                seeded = replace(settings, seed=10 * number + LEVELS.index(level))
                row = measure(given.folder / f"{name}.dat", seeded, batch)
                results[level].append(row | {"published": published[name]})
                print(f"{name} done, {time.process_time():.0f} s of CPU so far", file=sys.stderr, flush=True)
    report(results)


if __name__ == "__main__":
    main()
