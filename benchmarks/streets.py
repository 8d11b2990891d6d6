"""The search on real streets and on instances with turn penalties. A run with a saved result is skipped.

    python benchmarks/streets.py [NAME ...] [--seeds 3] [--checkout FOLDER]

`--checkout` runs another checkout's code, such as an earlier release's, on the same jobs.
"""

import argparse
import csv
import itertools
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[1]
RUNS = ROOT / "benchmarks" / "runs" / "streets"
SHARED = Path(os.environ.get("CURBTIME_SHARED", ROOT.parent / "shared"))
DATA = SHARED / "data"


class Job(NamedTuple):
    source: str
    options: str
    time_limit_s: float
    threads: int = 1
    tidy: bool = False


MANHATTAN = (
    "osm/manhattan-midtown.osm.pbf",
    "--job gritting --hgv-exempt --start 05:00 --vehicles 4 --speeds speeds/manhattan-weekday.csv.gz",
)
DC = (
    "osm/washington-dc.osm.pbf",
    "--job refuse --serve municipal/dc-trash-pickup-days-for-2015.geojson --where DAY_=Tuesday/Friday --capacity 6 "
    "--demand-column AVGTON_OCT15 --id-column ROUTE_ID --depot 38.9513,-76.9989 --unload 38.9513,-76.9989,20",
)
STREETS = "--serve residential,living_street,unclassified,tertiary"
IN_HEIDELBERG, IN_PORTLAND = (
    f"{STREETS} --area 8.66,49.385,8.71,49.425",
    f"{STREETS} --area -122.66,45.51,-122.63,45.535",
)
HEIDELBERG = "osm/heidelberg.osm.pbf", f"--job refuse {IN_HEIDELBERG} --unload 49.4128,8.6430,20 --break 10:30-12:00,30"
TIDY_JOBS = {
    "heidelberg-refuse": Job(*HEIDELBERG, 60),
    "portland-refuse": Job("osm/portland.osm.pbf", f"--job refuse {IN_PORTLAND} --unload 45.52,-122.66,20", 60),
    "heidelberg-gritting": Job(HEIDELBERG[0], f"--job gritting {IN_HEIDELBERG}", 30),
    "portland-sweeping": Job("osm/portland.osm.pbf", f"--job sweeping {IN_PORTLAND}", 30),
}
JOBS = {
    "manhattan": Job(*MANHATTAN, 24),
    "dc": Job(*DC, 24),
    "heidelberg": Job(*HEIDELBERG, 24),
    "quiet-hours": Job("kotka", "--start 04:00 --bar residential@22:00-07:00", 3),
    "manhattan-240": Job(*MANHATTAN, 240),
    "manhattan-two-threads": Job(*MANHATTAN, 24 / 1.7, 2),
    "heidelberg-two-threads": Job(*HEIDELBERG, 24 / 1.7, 2),
}


def solved(name: str, job: Job, seed: int, checkout: Path) -> dict[str, Any]:
    """The plan.json of a whole `curbtime solve` command, with the command's CPU time."""
    out = RUNS / checkout.name / f"{name}-{seed}"
    if not (saved := out / "figures.json").exists():
        given = [job.source, *job.options.split()]
        words = [str(DATA / word) if "/" in word and (DATA / word).exists() else word for word in given]
        if (
            job.options and not job.tidy and (checkout / "curbtime" / "engine" / "search").is_dir()
        ):  # earlier releases have no tidiness
            words += ["--tidiness", "0"]
        words += ["--time-limit", str(job.time_limit_s), "--threads", str(job.threads), "--seed", str(seed)]
        command = [sys.executable, "-m", "curbtime", "solve", *words, "--out", str(out)]
        before = os.times().children_user
        ended = subprocess.run(command, cwd=checkout, capture_output=True, text=True, check=False)
        if not (out / "plan.json").exists():
            sys.exit(ended.stderr)
        plan = json.loads((out / "plan.json").read_text(encoding="utf-8"))
        figures = {key: plan[key] for key in ("objective", "feasible")} | {"routes": len(plan["routes"])}
        saved.write_text(json.dumps(figures | {"cpu_s": round(os.times().children_user - before, 1)}))
    return json.loads(saved.read_text())


def turn_penalties(seeds: int) -> None:
    """Each instance gets a tenth of the time that the peer took."""
    with (DATA / "turn-penalties" / "peer.csv").open(encoding="utf-8") as file:
        peers = list(csv.DictReader(file))
    for peer in peers:
        name, costs = peer["instance"], []
        job = Job(f"turn-penalties/{name}.dat", "", float(peer["peer_cpu_s"]) / 10)
        for seed in range(seeds):
            costs.append(f"{solved(name, job, seed, ROOT)['objective']:,.0f}")
            judged("referee_turns", job, RUNS / ROOT.name / f"{name}-{seed}" / "plan.json")
        print(
            f"| {name} | {peer['services']} | {int(peer['peer_cost']):,} | {job.time_limit_s:g} | {'; '.join(costs)} |"
        )


def tidiness(seeds: int) -> None:
    """Each job at its quickest and as tidy as by default, judged and measured from the exported steps."""
    for (name, job), tidy, seed in itertools.product(TIDY_JOBS.items(), (False, True), range(seeds)):
        run = f"{name}-{'tidy' if tidy else 'quickest'}"
        plan, out = solved(run, job._replace(tidy=tidy), seed, ROOT), RUNS / ROOT.name / f"{run}-{seed}"
        judged("referee_osm", job, out / "routes.geojson")
        *shares, changes = list(json.loads(judged("drivability", job, out / "routes.geojson")).values())[2:]
        with (out / "schedule.csv").open(encoding="utf-8-sig") as file:
            lines = len({(row["route"], row["line"]) for row in csv.DictReader(file)})
        cells = [
            run,
            f"{plan['routes']}{'' if plan['feasible'] else ', infeasible'}",
            f"{plan['objective'] / 3600:.1f}",
        ]
        print(
            "|",
            " | ".join([*cells, *(f"{share:.1f}%" for share in shares), f"{changes:.1f}", f"{lines:,}"]),
            "|",
            flush=True,
        )


def judged(tool: str, job: Job, file: Path) -> str:
    """What a referee says of a plan that it accepts."""
    command = [sys.executable, SHARED / "tools" / f"{tool}.py", DATA / job.source, file]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def worth_of_the_hour(seeds: int, iterations: int = 20_000) -> None:
    """Manhattan planned at each street's mean time over the hours of the plan, and then driven at the true speeds."""
    from dataclasses import replace

    import numpy as np

    import curbtime
    from curbtime.engine.control import Control
    from curbtime.engine.solution import Kind
    from curbtime.engine.solve import decode, search
    from curbtime.engine.travel.arrival import constant, durations, least_durations
    from curbtime.planning.formulation.prepare import prepare

    options = {"job": "gritting", "hgv_exempt": True, "start": "05:00", "vehicles": 4, "tidiness": 0}
    speeds = DATA / "speeds" / "manhattan-weekday.csv.gz"
    project = curbtime.configure(curbtime.load(DATA / MANHATTAN[0]), speeds=speeds, **options)
    problem = prepare(project, project.job()).problem
    for seed in range(seeds):
        hourly = search(problem, Control(iterations=iterations, seed=seed)).solution
        last = max(route.finish for route in hourly.routes)
        taken = durations(problem.functions, np.linspace(problem.fleet[0].start, last, 50))
        mean = np.minimum(taken.mean(axis=1), 10 * least_durations(problem.functions))  # a closure is no speed
        evenly = replace(problem, functions=constant(mean), fleet=(replace(problem.fleet[0], end=last),))
        flat = search(evenly, Control(iterations=iterations, seed=seed)).solution
        driven = decode(problem, [timed.route for timed in flat.routes])
        waits = sum(float((r.steps.arrive - r.steps.depart)[r.steps.kind == Kind.WAIT].sum()) for r in driven.routes)
        saving = 1 - hourly.objective / (driven.objective - waits)
        print(f"| {seed} | {hourly.objective / 3600:.2f} | {(driven.objective - waits) / 3600:.2f} | {saving:.1%} |")


def main() -> None:
    studies = {"tidiness": tidiness, "turn-penalties": turn_penalties, "worth-of-the-hour": worth_of_the_hour}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help=", ".join([*JOBS, *studies]))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--checkout", type=Path, default=ROOT)
    given = parser.parse_args()
    if not DATA.is_dir():
        print("Skipped: the benchmark data is absent. Set CURBTIME_SHARED to its folder.")
        return
    sys.path.insert(0, str(ROOT))
    for name in given.names or [*JOBS, *studies]:
        if name in studies:
            studies[name](given.seeds)
            continue
        runs = [solved(name, JOBS[name], seed, given.checkout.resolve()) for seed in range(given.seeds)]
        cells = [
            f"{run['objective'] / 3600:.2f} h, {run['routes']} trucks{'' if run['feasible'] else ', infeasible'}"
            f" ({run['cpu_s']} s of CPU)"
            for run in runs
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
