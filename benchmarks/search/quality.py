"""How good the plans are, and how soon: against proved optima, the paper's tables and the authors' program."""

import math
from argparse import Namespace
from statistics import geometric_mean, mean, median

from benchmarks.search.peer import peer_search
from benchmarks.search.records import Folders, Record
from benchmarks.search.runs import ROUNDING, timed_run

RACE = ("H-C01", "M-egl-e4", "L-egl-s2", "H-egl-s4", "M-egl-g1", "H-egl-g2")
PEER_S = 600
_OPTIMUM_S = 30.0


def optima(folders: Folders, options: Namespace) -> None:
    """The time to each proved optimum of up to 75 services, within 30 s."""
    print("| Instance | Optimum | Reached | Slowest, s |\n|---|---|---|---|")
    for table, column in (("tdcarp/published.csv", "hgs_best"), ("carp/best-known.csv", "best_known")):
        times, missed = [], 0
        for name, row in folders.table(table).items():
            if row["proved"] == "1" and int(row["services"]) <= 75:
                target = float(row[column]) + ROUNDING
                runs = [timed_run(folders, "optimum", name, _OPTIMUM_S, target, seed) for seed in range(options.seeds)]
                reached = [run["found_s"] for run in runs if run["accepted"] and run["objective"] <= target]
                times, missed = times + reached, missed + len(runs) - len(reached)
                print(f"| {name} | {row[column]} | {len(reached)}/{len(runs)} | {max(reached, default=math.nan):.2f} |")
        print(
            f"{table}: {len(times)} reached, {missed} missed; median {median(times):.2f} s, slowest {max(times):.2f} s"
        )


def published(folders: Folders, options: Namespace) -> None:
    """All 60 instances, each with a twentieth of its published time. Without --full a run ends at the paper's best."""
    print("| Instance | Paper's best | Ours | Gap, % | Found at, s | Allowed, s |\n|---|---|---|---|---|---|")
    gaps, optimal, accepted = [], 0, 0
    rows = sorted(folders.table("tdcarp/published.csv").items(), key=lambda item: int(item[1]["services"]))
    for name, row in rows:
        best, limit_s = float(row["hgs_best"]), float(row["hgs_s"]) / 20
        if options.only and name not in options.only:
            continue
        full = options.full and row["proved"] == "0"
        run = timed_run(folders, "full" if full else "published", name, limit_s, None if full else best + ROUNDING)
        gaps.append(100 * (run["objective"] / best - 1))
        optimal += row["proved"] == "1" and run["objective"] <= best + ROUNDING
        accepted += run["accepted"]
        new = " (new best)" if run["accepted"] and run["objective"] < best - ROUNDING else ""
        ours = f"{run['objective']:.2f}{new}"
        print(f"| {name} | {best:.2f} | {ours} | {gaps[-1]:.3f} | {run['found_s']:.1f} | {limit_s:.0f} |")
    print(f"Mean gap {mean(gaps):.4f}% on {len(gaps)}; {optimal} proved optima; {accepted} accepted")


def race(folders: Folders, options: Namespace) -> None:
    """The time to the quality that the authors' program reaches in 10 minutes, or else to their published mean."""
    print(
        "| Instance | Rival | Its plan | Found at, s | Ended at, s | Ours, s (each seed) |\n|---|---|---|---|---|---|"
    )
    by_end, by_find = [], []
    for name in options.only or RACE:
        rival = _rival(folders, options, name)
        times = [_time_to(folders, name, rival, seed) for seed in range(options.seeds)]
        by_end.append(rival["total_s"] / median(times))
        by_find.append(rival["found_s"] / median(times))
        theirs = f"{rival['source']} | {rival['objective']:.2f} | {rival['found_s']:.0f} | {rival['total_s']:.0f}"
        print(f"| {name} | {theirs} | {', '.join(f'{time:.1f}' for time in times)} |")
    if min(by_end) > 0:
        print(f"Sooner than its end: {geometric_mean(by_end):.0f} times; its last gain: {geometric_mean(by_find):.0f}")


def _time_to(folders: Folders, name: str, rival: Record, seed: int) -> float:
    """A run of `published` is the same search, and serves if it went far enough."""
    target, run = rival["objective"] + ROUNDING, folders.kept(f"published-{name}-{seed}")
    if run is None or run["objective"] > target:
        run = timed_run(folders, f"race-{rival['source']}", name, PEER_S / 5, target, seed)
    return min(
        (time for time, objective in run["history"] if run["accepted"] and objective <= target), default=math.inf
    )


def _rival(folders: Folders, options: Namespace, name: str) -> Record:
    key, generator, searcher = f"peer-search-{name}", options.peer_profiles, options.peer_search
    if folders.kept(key) or (generator and searcher):
        run = folders.once(key, lambda: peer_search(generator, searcher, folders.instance(name), PEER_S))
        return run | {"source": "program"}
    row = folders.table("tdcarp/published.csv")[name]
    return {"source": "paper", "objective": float(row["hgs_mean"]), "found_s": math.nan, "total_s": float(row["hgs_s"])}


def plot(folders: Folders, options: Namespace) -> None:
    """Draw quality against time from the runs of `published` and `race`, as search.svg among the runs."""
    from matplotlib.figure import Figure

    figure, table = Figure(figsize=(7.5, 4.2), layout="constrained"), folders.table("tdcarp/published.csv")
    axes = figure.subplots()
    for number, name in enumerate(RACE):
        best, rival, colour = float(table[name]["hgs_best"]), _rival(folders, options, name), f"C{number}"
        run = folders.kept(f"full-{name}-0") or folders.kept(f"published-{name}-0")
        if run:
            times, objectives = zip(*run["history"], (run["total_s"], run["objective"]), strict=True)
            gaps = [100 * (objective / best - 1) for objective in objectives]
            axes.step(times, gaps, where="post", color=colour, label=f"{name} ({table[name]['services']} services)")
        axes.plot(rival["total_s"], 100 * (rival["objective"] / best - 1), "D", color=colour)
    axes.plot([], [], "D", color="grey", label="The authors' search, at its end")
    axes.axhline(0, color="grey", linewidth=0.6)
    axes.set(xscale="log", ylim=(-1, 5), xlabel="CPU seconds, tables included", ylabel="Gap to the paper's best, %")
    figure.legend(frameon=False, fontsize="small", loc="outside lower center", ncols=3)
    figure.savefig(folders.runs / "search.svg", metadata={"Date": None})
