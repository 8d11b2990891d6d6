"""How fast the parts are: the profiles, the filters and buckets, the threads, and the start."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from argparse import Namespace
from functools import partial
from pathlib import Path
from statistics import geometric_mean, mean, median

import numpy as np

from benchmarks.search.peer import peer_profiles
from benchmarks.search.records import Folders, Record
from benchmarks.search.runs import warm_up
from curbtime.engine.control import Control
from curbtime.engine.problem import Problem
from curbtime.engine.search.evolve import Evolution
from curbtime.engine.search.short_routes.decoder import time_route
from curbtime.engine.search.short_routes.education import LocalSearch
from curbtime.engine.search.short_routes.settings import SearchSettings
from curbtime.engine.travel.arrival import BUCKETS
from curbtime.engine.travel.profiles import Profiles, quickest_profiles
from curbtime.io.benchmark_file import read_instance

_VARIANTS = {
    "as shipped": SearchSettings(),
    "bounds but no screen": SearchSettings(screen=False),
    "no filters": SearchSettings(screen=False, bounds=False),
    "no buckets": SearchSettings(buckets=False),
    "neither": SearchSettings(screen=False, bounds=False, buckets=False),
}


def profiles(folders: Folders, options: Namespace) -> None:
    """Profiles between all vertices, against the authors' generator or else its published time."""
    print("| Instance | Ours, s | Theirs, s | Times faster | Our tables, MB | Our peak, MB | Their process, MB |")
    print("|---|---|---|---|---|---|---|")
    for name in options.only or ("H-egl-s4", "H-egl-g2"):
        theirs = {"reported_s": float(folders.table("tdcarp/published.csv")[name]["paths_s"]), "peak_mb": np.nan}
        if options.peer_profiles or folders.kept(f"peer-profiles-{name}"):
            measure = partial(peer_profiles, options.peer_profiles, folders.instance(name))
            theirs = folders.once(f"peer-profiles-{name}", measure)
        ours = folders.once(f"profiles-{name}", partial(_measure_profiles, folders, name))
        times = f"{ours['cpu_s']:.2f} | {theirs['reported_s']:.1f} | {theirs['reported_s'] / ours['cpu_s']:.0f}"
        print(f"| {name} | {times} | {ours['tables_mb']:.0f} | {ours['peak_mb']:.0f} | {theirs['peak_mb']:.0f} |")


def _all_profiles(problem: Problem, threads: int = 1) -> Profiles:
    vertices, truck = np.arange(problem.graph.vertex_count), problem.fleet[0]
    return quickest_profiles(problem, vertices, vertices, truck.start, truck.end, threads=threads)


def _measure_profiles(folders: Folders, name: str) -> Record:
    warm_up(folders)
    problem, began = read_instance(folders.instance(name)).problem, time.process_time()
    table = _all_profiles(problem)
    cpu_s = time.process_time() - began
    size = sum(getattr(part, "nbytes", 0) for part in (*table.functions, table.price, table.least))
    tracemalloc.start()
    _all_profiles(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"cpu_s": cpu_s, "tables_mb": size / 1e6, "peak_mb": peak / 1e6}


def parts(folders: Folders, options: Namespace) -> None:
    """The shares of moves filtered and of direct queries, and the time for 300 iterations with each turned off."""
    names = options.only or ("L-C01", "M-C04", "H-C09")
    print("| Variant | Moves filtered, % | Time, relative |\n|---|---|---|")
    shipped: list[Record] = []
    for variant, settings in _VARIANTS.items():
        runs = [
            folders.once(f"parts-{variant.replace(' ', '-')}-{name}", partial(_measure_parts, folders, name, settings))
            for name in names
        ]
        shipped = shipped or runs
        slower = geometric_mean(run["cpu_s"] / base["cpu_s"] for run, base in zip(runs, shipped, strict=True))
        filtered = mean(1 - run["past_bounds"] / run["moves" if settings.screen else "past_screen"] for run in runs)
        print(f"| {variant} | {100 * filtered:.1f} | {slower:.2f} |")
    steps = np.concatenate([run["steps_per_query"] for run in shipped])
    print(f"Queries with no step after the bucket: {np.mean(steps == 0):.1%}; mean steps {steps.mean():.2f}")


def _measure_parts(folders: Folders, name: str, settings: SearchSettings) -> Record:
    warm_up(folders)
    control = Control(iterations=300, clock=time.process_time)
    education = LocalSearch(read_instance(folders.instance(name)).problem, control, settings)
    cpu_s, state = Evolution(education).run().search_s, education.breeders[0].work.state[0]
    counts = {counter: int(state[counter]) for counter in ("moves", "past_screen", "past_bounds")}
    return counts | {"cpu_s": cpu_s, "steps_per_query": _steps_per_query(education)}


def _steps_per_query(education: LocalSearch) -> list[int]:
    """How many pieces each query walks past its bucket's, when the best plan is decoded."""
    timetable, start, steps = education.tables.timetable, education.tables.legs.start, []
    depot = len(education.tables.nearest)
    for order in np.split(education.best.tour, np.flatnonzero(education.best.tour == depot)[:-1] + 1):
        places = np.r_[depot, order]
        done, taken = np.empty((len(places), 2)), np.empty((len(places), 6))
        time_route(timetable, start, places, done, taken)
        for at, mode in np.ndindex(len(order), 2):
            left, entered = timetable.modes[2 * places[at] :][:2], timetable.modes[2 * places[at + 1] + mode]
            queries = [(timetable.travel, left[k]["row"] + entered["column"], done[at, k]) for k in range(2)]
            if entered["number"] >= 0:
                queries.append((timetable.work, entered["work"], done[at + 1, mode] - taken[at + 1, 4 + mode]))
            for functions, function, when in queries:
                points = functions.depart[functions.first[function] : functions.first[function + 1]]
                bucket = functions.bucket[function, min(int(when * functions.buckets_per_time), BUCKETS - 1)]
                steps.append(max(int(np.searchsorted(points, when)) - 1 - int(bucket), 0))
    return steps


def threads(folders: Folders, options: Namespace) -> None:
    """Throughput on two threads against one, by the wall clock: the machine must be idle."""
    for name in options.only or ("H-egl-s4", "H-egl-g2"):
        one, two = (folders.once(f"threads-{name}-{k}", partial(_measure_threads, folders, name, k)) for k in (1, 2))
        gains = ", ".join(f"{part} {two[part] / one[part]:.2f} times" for part in ("profiles", "search"))
        print(f"{name}: {gains}; cores busy in the search {one['cores']:.2f} and {two['cores']:.2f}")


def _measure_threads(folders: Folders, name: str, count: int) -> Record:
    warm_up(folders)
    problem = read_instance(folders.instance(name)).problem
    profiles_s = median(timeit.repeat(lambda: _all_profiles(problem, count), number=1, repeat=9))  # one is too short
    education = LocalSearch(problem, Control(iterations=2000, threads=count))
    began = time.process_time()
    search_s = Evolution(education).run().search_s
    effort = sum(breeder.effort for breeder in education.breeders)
    return {"profiles": 1 / profiles_s, "search": effort / search_s, "cores": (time.process_time() - began) / search_s}


def start(folders: Folders, _options: Namespace) -> None:
    """The time that `curbtime solve` spends outside the search on a small instance, first cold and then warm."""

    def measure() -> Record:
        with tempfile.TemporaryDirectory() as folder:
            return {state: _solve(folders.instance("H-C02"), Path(folder), state) for state in ("cold", "warm")}

    for state, run in folders.once("start", measure).items():
        print(f"{state}: {run['wall_s']:.1f} s by the wall clock and {run['cpu_s']:.1f} s of CPU")


def _solve(instance: Path, folder: Path, name: str) -> Record:
    command = [sys.executable, "-m", "curbtime", "solve", instance, "--iterations", "20", "--out", folder / name]
    before, began = os.times(), time.perf_counter()
    subprocess.run(command, env=os.environ | {"CURBTIME_CACHE": str(folder)}, check=True, capture_output=True)
    wall_s, after = time.perf_counter() - began, os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    search_s = json.loads((folder / name / "plan.json").read_text(encoding="utf-8"))["timing"]["search_s"]
    return {"wall_s": wall_s - search_s, "cpu_s": cpu_s - search_s}
