"""How well and how quickly GPS logs are matched, and how well the learnt speeds predict.

    python benchmarks/traces.py simulated OSM_FOLDER
    python benchmarks/traces.py ploughs washington-dc.osm.pbf dc-ploughs-2016.csv.gz

Plans and longer logs are made once, and kept under benchmarks/runs/traces/.
"""

import argparse
import gzip
import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

import curbtime  # noqa: E402
from curbtime.io.import_options import SpeedOptions  # noqa: E402
from curbtime.io.traces.read import read_logs  # noqa: E402
from curbtime.model import edits  # noqa: E402
from curbtime.model.blocks import blocks_of  # noqa: E402
from curbtime.planning.traces.cleaning import clean  # noqa: E402
from curbtime.planning.traces.coverage import Coverage  # noqa: E402
from curbtime.planning.traces.learning import learn  # noqa: E402
from curbtime.planning.traces.legs import TraceLegs  # noqa: E402
from curbtime.planning.traces.matching import match_fixes  # noqa: E402
from curbtime.planning.traces.serving import holds_a_pause, with_serving  # noqa: E402
from curbtime.planning.traces.speeds import SpeedLearner  # noqa: E402
from tests.planning.traces.drives import share_matched, simulated  # noqa: E402

RUNS = ROOT / "benchmarks" / "runs" / "traces"
SIDE_STREETS = "residential,living_street,unclassified,tertiary"
JOBS = {
    "Krems, refuse": ("krems.osm.gz", {"job": "refuse"}),
    "Krems, gritting": ("krems.osm.gz", {"job": "gritting"}),
    "Heidelberg, refuse": (
        "heidelberg.osm.pbf",
        {"job": "refuse", "serve": SIDE_STREETS, "area": "8.67,49.395,8.70,49.415", "unload": "49.4128,8.6430,20"},
    ),
    "Portland, gritting": ("portland.osm.pbf", {"job": "gritting", "area": "-122.66,45.51,-122.63,45.535"}),
    "Manhattan, gritting": ("manhattan-midtown.osm.pbf", {"job": "gritting", "hgv_exempt": True}),
}
ZONE = "America/New_York"


def true_world(project: curbtime.Project, path: Path) -> curbtime.Project:
    """Each named street is 0.6 to 1.2 times as fast as assumed, and one block in twenty is left out of the plan."""
    if not path.exists():
        network, job, random = project.network, project.jobs[0], np.random.default_rng(1)
        names, blocks = np.unique(network.name.astype(str), return_inverse=True)[1], blocks_of(network)
        speeds = project.speeds.scaled(network, random.uniform(0.6, 1.2, names.max() + 1)[names])
        project = edits.erase(
            replace(project, speeds=speeds), job.name, (random.random(blocks.max() + 1) < 0.05)[blocks]
        )
        curbtime.save(project, path, curbtime.solve(project, iterations=30, threads=1))
    return curbtime.load(path)


def simulate(folder: Path) -> None:
    for name, (extract, options) in JOBS.items():
        project = curbtime.configure(curbtime.load(folder / extract), **options)
        world, job, network = true_world(project, RUNS / f"{name}.gpkg"), project.jobs[0], project.network
        routes, true_kmh = world.jobs[0].plans[0].routes, world.speeds.drive_kmh(network).reshape(-1, 24)
        served, driven = np.zeros((2, len(network)), bool)
        for steps in (route.steps for route in routes):
            served[steps.street[steps.serving]] = driven[steps.street[steps.street >= 0]] = True
        served[[each.street for each in world.jobs[0].plans[0].unserved]] = False
        left_out = job.services.required & ~world.jobs[0].services.required
        for every_s in (10, 60):
            traces, switched = (
                learn(project, job, simulated(network, routes, every_s, switch=switch)) for switch in (False, True)
            )
            listed = [
                np.average(Coverage(log, job).missed_kerbs.any(axis=1)[own], weights=network.length_m[own])
                for log, missed in ((traces, left_out & ~driven), (switched, left_out))
                for own in (missed, served)
            ]
            timed_m, learnt_kmh = traces.speeds.measured_m, traces.speeds.kmh
            true_s, learnt_s = (
                np.bincount(np.repeat(network.class_rank, 2), (timed_m / kmh).sum(axis=1))
                for kmh in (true_kmh, learnt_kmh)
            )
            by_class = np.abs(true_s / np.maximum(learnt_s, 1e-9) - 1)[true_s > 0.05 * true_s.sum()].max()
            by_street = np.average(np.abs(learnt_kmh / true_kmh - 1), weights=timed_m)
            serving = traces.speeds.service_speed_kmh or traces.speeds.service_factor
            shares = share_matched(routes, traces.passages, every_s + 20), *listed, by_class, by_street
            print(f"| {name} | {every_s} s |", *(f"{share:.1%} |" for share in shares), serving, "|", flush=True)
            print(
                "   ", traces.speeds.turn_delays_s, dict(traces.site_s), switched.speeds.service_factor, file=sys.stderr
            )


def run_command(extract: Path, log: Path) -> None:
    out, began = RUNS / "out", time.perf_counter()
    command = [sys.executable, "-m", "curbtime", "traces", extract, "--gps", log, "--timezone", ZONE, "--out", out]
    process, peak, cpu_s = psutil.Popen(command, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), 0, 0.0
    while process.poll() is None:
        peak, cpu_s = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
        time.sleep(0.05)
    assert process.returncode == 0
    found = json.loads((out / "traces.json").read_text())
    print(
        f"{found['fixes']:,} fixes: {time.perf_counter() - began:.1f} s, {cpu_s:.1f} s of CPU, {peak / 1e6:.0f} MB; "
        f"{found['matched_moving_fixes'] / found['moving_fixes']:.1%} of the moving ones matched; {found['held_out']}",
        flush=True,
    )


def ploughs(extract: Path, log: Path) -> None:
    project = curbtime.load(extract)
    job, fixes = project.jobs[0], read_logs([log], SpeedOptions(timezone=ZONE), project.network).fixes
    matched = match_fixes(project, job, clean(fixes, project.network.geometry), lambda share: None)
    every = TraceLegs.of(project.network, job, matched)
    serving = with_serving(project, job, matched.passages, every, np.zeros(len(matched.passages), np.int64))
    paused = holds_a_pause(every, serving)
    print(f"Legs with a pause: {every.seconds[paused].sum() / every.seconds.sum():.1%} of the time")
    for title, legs in (("Without pauses", every.only(~paused)), ("With pauses", every)):
        learner, truck = SpeedLearner(project, job, serving, legs), serving.passages.truck[legs.first_passage]
        for third in range(3):
            trial = learner.trial(truck % 3 == third, "trucks", 0, lambda: None)
            print(
                f"| {title} | {third + 1} | {trial.trips:,} | {trial.assumed_error:.1%} | {trial.factor_error:.1%} | "
                f"{trial.error:.1%} | {1 - trial.error / trial.factor_error:.1%} |",
                flush=True,
            )
    run_command(extract, log)
    if not (longer := RUNS / "ten-times.csv.gz").exists():
        heading, *rows = gzip.decompress(log.read_bytes()).decode().splitlines(keepends=True)
        longer.write_bytes(
            gzip.compress("".join([heading, *(f"{copy}{row}" for copy in range(10) for row in rows)]).encode(), 1)
        )
    run_command(extract, longer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=("simulated", "ploughs"))
    parser.add_argument("paths", type=lambda text: Path(text).resolve(), nargs="+")
    arguments = parser.parse_args()
    RUNS.mkdir(parents=True, exist_ok=True)
    (simulate if arguments.part == "simulated" else ploughs)(*arguments.paths)


if __name__ == "__main__":
    main()
