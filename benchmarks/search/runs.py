"""One measured run of the genetic search, whose plan the referee times again."""

import subprocess
import sys
import time
from functools import cache

from benchmarks.search.records import Folders, Record
from curbtime.engine.control import Control, Result
from curbtime.engine.search.evolve import Evolution
from curbtime.engine.search.short_routes.education import LocalSearch
from curbtime.io.benchmark_file import read_instance
from curbtime.io.benchmark_plan import write_benchmark_plan

ROUNDING = 0.005  # the published values have two decimals


@cache
def warm_up(folders: Folders) -> None:
    Evolution(LocalSearch(read_instance(folders.instance("H-C06")).problem, Control(iterations=30))).run()


def is_accepted(folders: Folders, name: str, result: Result, key: str) -> bool:
    """Write the plan among the runs, and have the referee time it again."""
    plan = folders.runs / "plans" / key
    plan.mkdir(parents=True, exist_ok=True)
    write_benchmark_plan(plan, read_instance(folders.instance(name)), result)
    command = [sys.executable, folders.shared / "tools/referee_dat.py", folders.instance(name), plan / "plan.json"]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def timed_run(folders: Folders, label: str, name: str, limit_s: float, target: float | None, seed: int = 0) -> Record:
    """Search on one thread. All times are CPU seconds, and count the making of the tables."""

    def measure() -> Record:
        warm_up(folders)
        instance = read_instance(folders.instance(name))
        control = Control(time_limit_s=limit_s, target=target, seed=seed, clock=time.process_time)
        evolution = Evolution(education := LocalSearch(instance.problem, control))
        result = evolution.run()
        return {
            "objective": result.solution.objective,
            "accepted": is_accepted(folders, name, result, f"{label}-{name}-{seed}"),
            "prepare_s": result.prepare_s,
            "found_s": education.best.found_s,
            "total_s": result.prepare_s + result.search_s,
            "iterations": result.iterations,
            "history": education.best.history,
        }

    return folders.once(f"{label}-{name}-{seed}", measure)
