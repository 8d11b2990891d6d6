"""Long routes and whole cities: `python -m benchmarks.cities [JOB ...]`. A job with a saved result is skipped."""

import argparse
import json
import os
from pathlib import Path

from benchmarks.cities.jobs import JOBS, Job
from benchmarks.cities.measure import Figures, solve
from benchmarks.cities.plot import draw

ROOT = Path(__file__).parents[2]
RUNS = ROOT / "benchmarks" / "runs" / "cities"


def figures_of(job: Job, shared: Path) -> Figures:
    saved = RUNS / f"{job.name}.json"
    if not saved.exists():
        if job.peer:
            from benchmarks.cities.peer import solve_with_pyvrp

            figures = solve_with_pyvrp(job, shared, RUNS / job.name)
        else:
            figures = solve(job, shared, RUNS / job.name)
        saved.write_text(json.dumps(figures))
    return json.loads(saved.read_text())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=", ".join(job.name for job in JOBS))
    parser.add_argument("--plot", type=Path, help="draw time and memory against size into this PNG")
    options = parser.parse_args()
    shared = Path(os.environ.get("CURBTIME_SHARED", ROOT.parent / "shared"))
    if not (shared / "data").is_dir():
        print("Skipped: the benchmark data is absent. Set CURBTIME_SHARED to its folder.")
        return
    from curbtime.engine.solve import warm_up

    warm_up()
    RUNS.mkdir(parents=True, exist_ok=True)
    sizes = {}
    for job in JOBS:
        if not options.jobs or job.name in options.jobs:
            figures = figures_of(job, shared)
            gap = f"{figures['objective'] / job.reference - 1:+.2%}" if job.reference else ""
            print(job.name, gap, json.dumps(figures), flush=True)
            if job.name.endswith("-first"):
                sizes[job.name.removesuffix("-first")] = figures
    if options.plot:
        draw(sizes, options.plot)


main()
