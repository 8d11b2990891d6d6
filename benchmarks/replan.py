"""How long `curbtime replan` takes on a job of 2,000 streets, from the command's start to its end.

    python benchmarks/replan.py CITY.osm.pbf [--streets 2000]

The day's plan is made once and kept under benchmarks/runs/replan/. Then one truck breaks down at 09:40.
A table follows of whom three incidents disturb, with and without changing little.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import curbtime  # noqa: E402
from curbtime.model.clock import parse_clock  # noqa: E402
from curbtime.model.network import ROAD_CLASSES  # noqa: E402
from curbtime.model.services import Sides  # noqa: E402
from curbtime.planning.solving.options import SolveOptions  # noqa: E402
from curbtime.planning.whatif.replan import Incident, replan  # noqa: E402

RUNS = ROOT / "benchmarks" / "runs" / "replan"


def plan_the_day(city: Path, streets: int, path: Path) -> None:
    """Refuse collection on the residential streets nearest to the middle of the city, with a tip and a break."""
    project = curbtime.configure(curbtime.load(city), job="refuse", serve="residential", sides="one")
    job, geometry = project.jobs[0], project.network.geometry
    middle = np.median(geometry.middles[job.services.required], axis=0)
    nearest = np.argsort(np.where(job.services.required, np.hypot(*(geometry.middles - middle).T), np.inf))
    project = project.with_job(replace(job, services=job.services.updated(nearest[streets:], sides=Sides.NONE)))
    lon, lat = geometry.to_lonlat(geometry.middles[nearest[streets // 2]]).tolist()
    project = curbtime.configure(project, unload=(lat, lon, 15), break_=("11:00-12:30", 30))
    curbtime.save(project, path, curbtime.solve(project, iterations=1000, threads=1))


def compare_stability(day: Path) -> None:
    project = curbtime.load(day)
    job, plan = project.jobs[0], project.jobs[0].plans[-1]
    steps, at_s = plan.routes[0].steps, parse_clock("09:40")
    ahead = steps.street[steps.serving & (steps.depart_s > at_s + 1200)][:3]
    main_roads = np.flatnonzero(project.network.class_rank < ROAD_CLASSES.index("unclassified"))
    incidents = {
        "Main roads at 60% of their speed": Incident(at_s, speed_factors=((tuple(main_roads.tolist()), 0.6),)),
        "Three streets of route 1 closed": Incident(at_s, closed=tuple(ahead.tolist())),
        "Truck 1 out, a spare called": Incident(at_s, removed=(1,), spares=1),
    }
    for name, incident in incidents.items():
        cells = []
        for stability in (1.0, 0.0):
            options = SolveOptions(iterations=300, threads=1)
            rest = replan(project, job, plan, replace(incident, stability=stability), options).plan
            sheets = len(rest.routes) - len(rest.unchanged)
            cells += [
                f"{sheets} of {len(rest.routes)}",
                f"{rest.total_s / 3600:.2f}" + " (infeasible)" * (not rest.feasible),
            ]
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("city", type=Path)
    parser.add_argument("--streets", type=int, default=2000)
    given = parser.parse_args()
    if not given.city.is_file():
        sys.exit(f"Skipped: there is no {given.city}.")
    day = RUNS / f"{given.city.name.partition('.')[0]}-{given.streets}.gpkg"
    if not day.exists():
        plan_the_day(given.city, given.streets, day)
    incident = ["--at", "09:40", "--remove-route", "1", "--spare-trucks", "1", "--out", str(RUNS / "rest")]
    began, before = time.monotonic(), os.times()
    subprocess.run([sys.executable, "-m", "curbtime", "replan", str(day), *incident], cwd=ROOT, check=False)
    wall_s, cpu_s = time.monotonic() - began, sum(os.times()[2:4]) - sum(before[2:4])
    plan = json.loads((RUNS / "rest" / "plan.json").read_text(encoding="utf-8"))
    print(f"Wall {wall_s:.1f} s, CPU {cpu_s:.1f} s, feasible {plan['feasible']}, {plan['timing']}")
    compare_stability(day)


if __name__ == "__main__":
    main()
