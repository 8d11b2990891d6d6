"""Proofs of the paper's instances and of real districts, in CPU seconds on one thread.

    python -m benchmarks.exact proved                  # the 27 that the paper proves
    python -m benchmarks.exact open H-C04 L-egl-e2     # those that it leaves open: all, or these
    python -m benchmarks.exact fresh --limit 600       # new speeds on the paper's networks; `tuning` has other draws
    python -m benchmarks.exact parts                   # with a part of the method turned off
    python -m benchmarks.exact districts
    python -m benchmarks.exact report                  # tables of whatever has been measured

Each measurement is kept, so a stopped run carries on where it was.
"""

import argparse
import os
import statistics
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.search.records import Folders, Record
from benchmarks.search.runs import ROUNDING, is_accepted
from curbtime.engine.control import Control, Result
from curbtime.engine.drive import drive
from curbtime.engine.exact.prove import Proof
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Kind, Route, Solution, Visit
from curbtime.engine.solve import default_time_limit_s, search
from curbtime.io.benchmark_file import build_instance, read_instance
from curbtime.io.whatif.generate import generate

SEARCH_S = 30.0
PARTS = {
    "all": ProofSettings(),
    "no heuristic dominance": ProofSettings(heuristic_dominance=False),
    "top-speed completion bounds": ProofSettings(completion_bounds="top_speed"),
    "no completion bounds": ProofSettings(completion_bounds="none"),
}
# A network, a level and a seed of `curbtime generate`. The settings were chosen on the first set alone.
DRAWS = {
    "tuning": ("egl-e1-A M 101", "egl-e2-B M 101", "egl-s1-C M 101", "L-C01 L 101"),
    "fresh": (
        *("L-C02 H 1", "L-C03 L 2", "L-C06 M 3", "L-C07 L 4", "L-C10 M 5"),
        *("egl-e1-A H 6", "L-C08 H 7", "L-C04 M 8", "egl-s1-C L 9", "egl-e2-B H 10"),
    ),
}
FOR_PARTS = ("L-C02", "M-C06", "M-C05")
# A sample, how many of the streets nearest its middle are served, in how many loads, and the job's options.
DISTRICTS = {
    "kotka, inspection": ("kotka", 50, 1, {"job": "inspection"}),
    "helsinki, gritting": ("helsinki", 50, 1, {"job": "gritting"}),
    "kotka, refuse": ("kotka", 28, 1, {"job": "refuse"}),
    "helsinki, sweeping": ("helsinki", 30, 1, {"job": "sweeping"}),
    "kotka, gritting in 2 loads": ("kotka", 50, 2, {"job": "gritting"}),
    "kotka, gritting in 5 loads": ("kotka", 50, 5, {"job": "gritting"}),
    "kotka, sweeping from 06:30": ("kotka", 28, 1, {"job": "sweeping", "start": "06:30"}),
    "kotka, gritting in 2 loads from 06:45": ("kotka", 50, 2, {"job": "gritting", "start": "06:45"}),
    "kotka, gritting in 4 loads from 06:45": ("kotka", 50, 4, {"job": "gritting", "start": "06:45"}),
}


def timed_proof(problem: Problem, start: Solution, limit_s: float, settings: ProofSettings) -> tuple[Result, Record]:
    process, memory = psutil.Process(), [0]
    control = Control(limit_s, on_progress=lambda _: memory.append(process.memory_info().rss), clock=time.process_time)
    proof = Proof(problem, control, start, settings)
    result = proof.run()
    return result, {
        "services": len(problem.services),
        "routes": len(result.solution.routes),
        "start": start.objective,
        "objective": result.solution.objective,
        "bound": result.lower_bound,
        "optimal": result.optimal,
        "cpu_s": control.elapsed_s,
        "nodes": result.iterations,
        "memory_mb": max(memory) / 2**20,
        "counts": proof.counts,
        "notes": result.notes,
    }


def prove_instance(folders: Folders, name: str, limit_s: float, part: str = "all") -> Record:
    """As in the paper, the proof starts from the search's plan, and the search's time is not counted."""
    problem = read_instance(folders.instance(name)).problem

    def first_plan() -> Record:
        target = float(folders.table("tdcarp/published.csv")[name]["hgs_best"]) + ROUNDING
        result = search(problem, Control(SEARCH_S, target=target, clock=time.process_time))
        routes = [[int(visit.ref) for visit in timed.route.visits] for timed in result.solution.routes]
        return {"routes": routes, "cpu_s": result.prepare_s + result.search_s}

    def measure() -> Record:
        routes = folders.once(f"start-{name}", first_plan)["routes"]
        start = drive(problem, [Route(0, tuple(Visit(Kind.SERVE, mode) for mode in modes)) for modes in routes])
        result, record = timed_proof(problem, start, limit_s, PARTS[part])
        if not is_accepted(folders, name, result, f"{part}-{name}"):
            raise SystemExit(f"The referee refuses the plan of {name}.")
        return record

    return folders.once(f"{part}-{name}", measure)


def prove_draw(folders: Folders, name: str, limit_s: float) -> Record:
    """The proof starts from as long a search as `--exact` makes, which is not counted."""

    def measure() -> Record:
        network, level, seed = name.split()
        listing = generate(read_instance(folders.instance(network)), level, int(seed)).listing
        problem = build_instance(listing, name).problem
        start = search(problem, Control(default_time_limit_s(len(problem.services)), clock=time.process_time)).solution
        return timed_proof(problem, start, limit_s, ProofSettings())[1]

    return folders.once(f"draw-{name.replace(' ', '-')}", measure)


def district(name: str) -> Problem:
    import curbtime
    from curbtime.model.edits.jobs import erase
    from curbtime.planning.formulation.prepare import prepare

    sample, streets, loads, options = DISTRICTS[name]
    project = curbtime.configure(curbtime.load(sample), **options)
    served = np.flatnonzero(project.jobs[0].services.required)
    middles = project.network.geometry.middles[served]
    farther = np.argsort(np.linalg.norm(middles - np.median(middles, axis=0), axis=1))[streets:]
    project = erase(project, project.jobs[0].name, served[farther])
    problem = prepare(project, project.jobs[0]).problem
    if loads > 1:
        truck = replace(problem.fleet[0], capacity=1.1 * problem.services.demand.sum() / loads)
        problem = replace(problem, fleet=(truck,), sites=())
    return problem


def report(folders: Folders) -> None:
    published = folders.table("tdcarp/published.csv")
    for proved in ("1", "0"):
        print("\n| Instance | Services | Plan | Bound | CPU s | Nodes | MB | Paper: plan | bound | s | nodes |")
        print("|---" * 11 + "|")
        ratios = []
        for name, row in published.items():
            if row["proved"] == proved and (run := folders.kept(f"all-{name}")):
                bound = "proved" if run["optimal"] else f"{run['bound']:.2f}"
                theirs = "proved" if proved == "1" else row["final_bound"]
                print(
                    f"| {name} | {run['services']} | {run['objective']:.2f} | {bound} | {run['cpu_s']:.1f} "
                    f"| {run['nodes']} | {run['memory_mb']:.0f} | {row['hgs_best']} | {theirs} "
                    f"| {float(row['bcp_s']):.0f} | {row['bcp_nodes']} |"
                )
                if run["bound"] > float(row["hgs_best"]) + ROUNDING:
                    raise SystemExit(f"The bound of {name} is above a published plan.")
                ratios += [float(row["bcp_s"]) / run["cpu_s"]] * run["optimal"]
        if ratios:
            print(f"\n{len(ratios)} proved, in 1/{statistics.geometric_mean(ratios):.0f} of the paper's time.")
    print("\n| Instance | " + " | ".join(PARTS) + " |\n" + "|---" * (len(PARTS) + 1) + "|")
    for name in FOR_PARTS:
        print(f"| {name} | " + " | ".join(_outcome(folders.kept(f"{part}-{name}")) for part in PARTS) + " |")
    print("\n| Network, level and seed | Services | Plan | CPU s | Nodes | MB |\n" + "|---" * 6 + "|")
    for name in (*DRAWS["fresh"], *DRAWS["tuning"]):
        if run := folders.kept(f"draw-{name.replace(' ', '-')}"):
            row_cells = name, run["services"], f"{run['objective']:.2f}", _outcome(run), run["nodes"]
            print("| " + " | ".join(map(str, row_cells)) + f" | {run['memory_mb']:.0f} |")
    print("\n| District | Services | Routes | Plan, s | CPU s | Nodes |\n" + "|---" * 6 + "|")
    for place, name in enumerate(DISTRICTS):
        if run := folders.kept(f"district-{place}"):
            cells = name, run["services"], run["routes"], f"{run['objective']:.1f}", _outcome(run), run["nodes"]
            print("| " + " | ".join(map(str, cells)) + " |")


def _outcome(run: Record | None) -> str:
    if run is None:
        return "not run"
    if run["optimal"]:
        return f"{run['cpu_s']:.1f}"
    return f"gap {run['objective'] / run['bound'] - 1:.2%} at {run['cpu_s']:.0f}"


def prove_district(folders: Folders, name: str, limit_s: float) -> Record:
    def measure() -> Record:
        problem = district(name)
        start = search(problem, Control(2.0, clock=time.process_time)).solution
        return timed_proof(problem, start, limit_s, ProofSettings())[1]

    return folders.once(f"district-{list(DISTRICTS).index(name)}", measure)


def main() -> None:
    root = Path(__file__).parents[1]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["proved", "open", *DRAWS, "parts", "districts", "report"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--limit", type=float, default=1200.0, help="CPU seconds for each proof")
    parser.add_argument("--data", type=Path, default=Path(os.environ.get("CURBTIME_SHARED", root.parent / "shared")))
    parser.add_argument("--runs", type=Path, default=root / "benchmarks/runs/exact")
    arguments = parser.parse_args()
    folders, what, limit_s = Folders(arguments.data, arguments.runs), arguments.what, arguments.limit
    if what == "districts":
        for name in arguments.names or DISTRICTS:
            print(name, _outcome(prove_district(folders, name, limit_s)), flush=True)
    elif not (folders.shared / "data/tdcarp").is_dir():
        raise SystemExit("The benchmark data is absent. Give its folder with --data.")
    elif what == "report":
        report(folders)
    elif what in DRAWS:
        for name in arguments.names or DRAWS[what]:
            print(name, _outcome(prove_draw(folders, name, limit_s)), flush=True)
    else:
        rows = folders.table("tdcarp/published.csv").values()
        listed = [row["instance"] for row in rows if row["proved"] == str(int(what == "proved")) and row["bcp_s"]]
        for name in arguments.names or (FOR_PARTS if what == "parts" else listed):
            for part in PARTS if what == "parts" else ["all"]:
                print(name, part, _outcome(prove_instance(folders, name, limit_s, part)), flush=True)


if __name__ == "__main__":
    main()
