"""How quickly the window starts, opens a city, redraws its map, and answers during a solve.

    python benchmarks/window.py CITY.osm.pbf

Each part runs in a process of its own and leaves its figures in benchmarks/runs/window/. A part that is there already
is not run again, unless --again is given. Set QT_QPA_PLATFORM=offscreen where there is no screen.
"""

import argparse
import dataclasses
import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[1]
RUNS = ROOT / "benchmarks" / "runs" / "window"
SIZE = (1366, 768)
ZOOMS = (12.0, 13.5, 15.0, 17.0)
REPEATS = 4
HEARTBEAT_MS = 5

Figures = dict[str, Any]


def spin_until(is_done: Callable[[], object], timeout_s: float = 1800) -> None:
    """Run the real event loop, as the application does."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, deadline = QEventLoop(), time.monotonic() + timeout_s
    poll = QTimer(interval=2)
    poll.timeout.connect(lambda: (is_done() or time.monotonic() > deadline) and loop.quit())
    poll.start()
    loop.exec()
    if not is_done():
        raise TimeoutError("The window never got there.")


def open_window(source: Path | None, folder: str, launched: float) -> tuple[Any, Figures]:
    """The window, and the seconds from the launch of the process to each stage."""
    from curbtime.gui.app import application
    from curbtime.gui.preferences import Preferences
    from curbtime.gui.window import MainWindow

    sys.setswitchinterval(0.001)  # as gui.app.run does
    app = application("light")
    window = MainWindow(Preferences(Path(folder)))
    window.showNormal()
    window.resize(*SIZE)
    app.processEvents()
    figures = {"window": stage(launched)}
    progress = set()
    window.start(source)

    def is_loaded() -> bool:
        if window.workbench is None:
            progress.add(window.progress.text.text())
        return window.workbench is not None

    spin_until(is_loaded)
    figures["workbench"] = stage(launched)
    spin_until(lambda: window.workbench.map.is_idle)
    return window, figures | {"map": stage(launched), "progress_texts": sorted(progress)}


def stage(launched: float) -> Figures:
    """Seconds since the launch, and the processor time of this process, its worker and Chromium's."""
    process = psutil.Process()
    processor_s = sum(sum(each.cpu_times()[:2]) for each in (process, *process.children(recursive=True)))
    return {"wall_s": time.time() - launched, "processor_s": processor_s}


def solve(workbench: Any, time_limit_s: float) -> Figures:
    """The gaps between the ticks of a timer on the window's thread, from pressing Plan until the plan is drawn."""
    from PySide6.QtCore import Qt, QTimer

    ticks, live_plans = [(time.perf_counter(), time.thread_time())], []
    heartbeat = QTimer(interval=HEARTBEAT_MS, timerType=Qt.TimerType.PreciseTimer)
    heartbeat.timeout.connect(lambda: ticks.append((time.perf_counter(), time.thread_time())))
    heartbeat.start()
    workbench.document.previewed.connect(lambda: workbench.document.live_plan and live_plans.append(1))
    workbench.solver.options = dataclasses.replace(workbench.solver.options, time_limit_s=time_limit_s)
    workbench.solver.plan_routes()
    spin_until(lambda: not workbench.solver.is_running and workbench.map.is_idle)
    heartbeat.stop()
    if workbench.document.plan is None:
        raise RuntimeError(workbench.solver.failure)
    gaps = [
        {"at_s": before - ticks[0][0], "ms": 1000 * (after - before), "busy_ms": 1000 * (busy_after - busy_before)}
        for (before, busy_before), (after, busy_after) in itertools.pairwise(ticks)
    ]
    gaps.sort(key=lambda gap: -gap["ms"])
    return {
        "seconds": ticks[-1][0] - ticks[0][0],
        "live_plans": len(live_plans),
        "routes": len(workbench.document.plan.routes),
        "steps": sum(len(route.steps) for route in workbench.document.plan.routes),
        "pauses_over_100_ms": sum(gap["ms"] > 100 for gap in gaps),
        "longest_busy_ms": max(gap["busy_ms"] for gap in gaps),
        "longest_pauses": gaps[:10],
    }


def stop(workbench: Any, phase: str) -> Figures:
    """Wall and processor seconds from Stop in a phase until the window is free, with any plan checked and kept."""
    solver = workbench.solver
    solver.options = dataclasses.replace(solver.options, time_limit_s=3600)
    solver.plan_routes(afresh=True)

    def is_under_way(report: Any) -> bool:
        return bool(report.phase == phase and (phase == "preparing" or report.objective_s))

    spin_until(lambda: not solver.is_running or any(map(is_under_way, solver.reports)))
    pressed, before = time.time(), stage(0.0)
    solver.stop()
    spin_until(lambda: not solver.is_running)
    after = stage(pressed)
    return after | {"processor_s": max(after["processor_s"] - before["processor_s"], 0.0)}


def redraw(workbench: Any) -> dict[str, list[Figures]]:
    """Milliseconds from the call in Python until the page has painted the result, in each step and at each zoom."""
    import numpy as np

    from curbtime.model import edits

    document, view, random = workbench.document, workbench.map, np.random.default_rng(0)
    lon, lat = np.median(document.network.geometry.lonlat, axis=0)
    times: dict[str, list[Figures]] = {}
    browsers = psutil.Process().children(recursive=True)

    def clocks() -> tuple[float, float, float]:
        return time.perf_counter(), time.process_time(), sum(sum(each.cpu_times()[:2]) for each in browsers)

    def measure(name: str, action: Callable[..., object], *arguments: object) -> None:
        view.wait_until_drawn()
        began = clocks()
        action(*arguments)
        spin_until(lambda: view.is_idle)
        spent = (1000 * (after - before) for before, after in zip(began, clocks(), strict=True))
        times.setdefault(name, []).append(dict(zip(("wall", "window_cpu", "page_cpu"), spent, strict=True)))

    def some_streets() -> Any:
        return random.choice(len(document.network), min(2000, len(document.network)), replace=False)

    def close(streets: Any) -> None:
        document.apply("Close", edits.close_streets(document.project, streets))

    def erase(streets: Any) -> None:
        document.apply("Erase", edits.erase(document.project, document.job.name, streets))

    restyles = {
        "Streets": ("close a street", lambda turn: close(some_streets()[:1])),
        "Services": ("erase 2,000 streets", lambda turn: erase(some_streets())),
        "Speeds": ("change the hour", lambda turn: workbench.hour.set((workbench.hour.value + 7) % 24)),
        "Plan": ("focus on a route, or on none", lambda turn: document.set_focus(-1 if turn % 2 else 0)),
    }
    for step, (title, restyle) in restyles.items():
        workbench.sidebar.show_step(step)
        for zoom in ZOOMS:
            screen_deg = 360 * view.width() / 256 / 2**zoom
            for turn in range(REPEATS):
                view.zoom_to_point(lat, lon, zoom + 1)
                measure(f"Zoom: {step}", view.zoom_to_point, lat, lon, zoom)
                measure(f"Pan: {step}", view.zoom_to_point, lat, lon + screen_deg / 4, zoom)
                measure("Restyle: select 2,000 streets", document.select, some_streets())
                document.select([])
                measure(f"Restyle: {title}", restyle, turn)
                if step in ("Streets", "Services"):
                    document.undo()
            document.set_focus(-1)
    return times


def plan_city(workbench: Any, time_limit_s: float, saved: Path) -> Figures:
    """Serve every public street, and keep the project for the part that redraws it."""
    from curbtime.engine.solve import warm_up
    from curbtime.gui.background.task import any_running
    from curbtime.gui.background.workflows import WORKER
    from curbtime.io.project_file.save import save_project
    from curbtime.model.presets import make_job

    document = workbench.document
    document.apply_job("Serve the city", make_job(document.network, name=document.job.name))
    warm_up()
    stops = {"preparing": stop(workbench, "preparing")}
    WORKER.start()  # as the window does once its map is up
    spin_until(lambda: not any_running())
    workbench.map.wait_until_drawn()
    figures = solve(workbench, time_limit_s)
    save_project(document.project, saved)
    stops["searching"] = stop(workbench, "searching")
    services = int(document.job.services.required.sum())
    return {"streets": len(document.network), "services": services, "solve": figures, "stops": stops}


def run_part(part: str, city: Path, time_limit_s: float, launched: float) -> Figures:
    saved = RUNS / f"{stem(city)}.gpkg"
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        window, figures = open_window({"solve": city, "redraw": saved}.get(part), folder, launched)
        workbench = window.workbench
        if part == "solve":
            figures |= plan_city(workbench, time_limit_s, saved)
        elif part == "redraw":
            figures["redraw_ms"] = redraw(workbench)
            figures["map_pixels"] = [workbench.map.width(), workbench.map.height(), window.devicePixelRatioF()]
        window.close_for_good()
    return figures | {"load_average": psutil.getloadavg()[0]}


def stem(city: Path) -> str:
    return city.name.partition(".")[0]


def report(start: Figures, city: Figures, drawing: Figures) -> None:
    solved = city["solve"]
    print("| From launch until | Seconds | Processor seconds |\n|---|---:|---:|")
    for name, spent in (
        ("the window shows", start["window"]),
        ("the sample is on the map", start["map"]),
        (f"the city's {city['streets']:,} streets are on the map", city["map"]),
    ):
        print(f"| {name} | {spent['wall_s']:.1f} | {spent['processor_s']:.1f} |")
    print(f"\nProgress while opening: {len(city['progress_texts'])} different messages")
    print(
        f"Solve of {city['services']:,} streets, {solved['seconds']:.0f} s, {solved['live_plans']} live plans: "
        f"longest pause {solved['longest_pauses'][0]['ms']:.0f} ms, {solved['pauses_over_100_ms']} over 100 ms; "
        f"the window's own thread worked for at most {solved['longest_busy_ms']:.0f} ms at a stretch"
    )
    for phase, stopped in city["stops"].items():
        used = f", with {stopped['processor_s']:.1f} s of processor time" * (phase == "searching")  # or it is ended
        print(f"Stop while {phase}: free again in {stopped['wall_s']:.1f} s{used}")
    print("\n| Action | Median, ms | Slowest, ms | Median processor time, ms |\n|---|---:|---:|---:|")
    for name, times in sorted(drawing["redraw_ms"].items()):
        wall, processor = [each["wall"] for each in times], [each["window_cpu"] + each["page_cpu"] for each in times]
        print(f"| {name} | {statistics.median(wall):.0f} | {max(wall):.0f} | {statistics.median(processor):.0f} |")
    print("\nLoad averages:", *(f"{part['load_average']:.1f}" for part in (start, city, drawing)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("city", type=Path)
    parser.add_argument("--time-limit", type=float, default=60, help="of the solve, in seconds")
    parser.add_argument("--again", action="store_true")
    parser.add_argument("--part", nargs=3, help=argparse.SUPPRESS)  # its name, its launch time and its output
    options = parser.parse_args()
    if options.part:
        sys.path[0] = str(ROOT)
        part, launched, output = options.part
        Path(output).write_text(json.dumps(run_part(part, options.city, options.time_limit, float(launched)), indent=1))
        return
    RUNS.mkdir(parents=True, exist_ok=True)
    # The first start fills the caches, so that the second is warm.
    outputs = {part: RUNS / f"{stem(options.city)}-{part}.json" for part in ("first", "start", "solve", "redraw")}
    for part, output in outputs.items():
        if options.again or not output.exists():
            subprocess.run([sys.executable, *sys.argv, "--part", part, str(time.time()), str(output)], check=True)
    report(*(json.loads(outputs[part].read_text()) for part in ("start", "solve", "redraw")))


if __name__ == "__main__":
    main()
