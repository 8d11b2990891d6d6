"""Runs the whole `curbtime solve` command, and has a referee judge what it wrote."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from benchmarks.cities.jobs import Job

Figures = dict[str, Any]
THREADS = 2


def solve(job: Job, shared: Path, out: Path) -> Figures:
    source = shared / "data" / job.file
    command = [sys.executable, "-m", "curbtime", "solve", source, "--out", out, *job.options]
    command += ["--time-limit", str(job.time_limit_s), "--threads", str(THREADS)]
    command += [] if source.suffix == ".dat" else ["--tidiness", "0"]
    load, began = os.getloadavg()[0], time.monotonic()
    with out.with_suffix(".log").open("w") as log:
        usage = os.wait4(subprocess.Popen(command, stdout=log, stderr=log).pid, 0)[2]
    wall_s = time.monotonic() - began
    plan = json.loads((out / "plan.json").read_text(encoding="utf-8"))
    return {
        "objective": plan["objective"],
        "feasible": plan["feasible"],
        "routes": len(plan["routes"]),
        "services": sum(step["kind"] == "serve" for route in plan["routes"] for step in route["steps"]),
        "wall_s": round(wall_s, 1),
        "cpu_s": round(usage.ru_utime + usage.ru_stime, 1),
        "peak_mb": usage.ru_maxrss // (1024**2 if sys.platform == "darwin" else 1024),
        "load_before": round(load, 1),
        "referee": verdict(shared, source, out),
    }


def verdict(shared: Path, source: Path, out: Path) -> str:
    referee, file = ("dat", "plan.json") if source.suffix == ".dat" else ("osm", "routes.geojson")
    command = [sys.executable, shared / "tools" / f"referee_{referee}.py", source, out / file]
    judged = subprocess.run(command, capture_output=True, text=True, check=False)
    return f"accepted: {judged.stdout.strip()}" if judged.returncode == 0 else judged.stderr.strip()
