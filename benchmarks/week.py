"""Whole weeks on real towns, through the command line. A case whose result is already in the folder is not run again.

python benchmarks/week.py SHARED OUT [CASE ...] [-- OPTION ...]

SHARED holds `data/` and `tools/`. Options after `--` go to every command, such as `--threads 1`.
"""

import json
import math
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely

STREETS = ["--job", "refuse", "--serve", "residential,living_street,unclassified,tertiary"]
NEAR_M = 100  # round each street, so that streets within twice this of each other are in one piece
Result = dict[str, Any]


class Case:
    def __init__(self, shared: Path, out: Path, town: str, options: Sequence[str]) -> None:
        self.shared, self.out, self.options = shared, out, options
        self.extract = shared / "data" / "osm" / f"{town}.osm.pbf"

    def run(self, command: str, name: str, *options: object) -> Result:
        """The command's time and peak memory, from this run or an earlier one."""
        record = self.out / f"{name}.json"
        if not record.is_file():
            arguments = [sys.executable, "-m", "curbtime", command, self.extract, *options, *self.options]
            began_s = time.monotonic()
            process = subprocess.Popen([*map(str, arguments), "--out", str(self.out / name)], stdout=sys.stderr)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode not in (0, 3):
                sys.exit(f"{name} failed.")
            costs = {"seconds": time.monotonic() - began_s, "cpu_seconds": usage.ru_utime + usage.ru_stime}
            record.write_text(json.dumps(costs | {"gigabytes": usage.ru_maxrss / 1e6}))
        return dict(json.loads(record.read_text()))

    def read(self, *path: str) -> Any:
        return json.loads(self.out.joinpath(*path).read_text("utf-8"))

    def tool(self, name: str, *arguments: object) -> subprocess.CompletedProcess[str]:
        command = [sys.executable, self.shared / "tools" / name, *arguments]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)

    def drivability(self, *folder: str) -> Any:
        return json.loads(
            self.tool("drivability.py", self.extract, self.out.joinpath(*folder, "routes.geojson")).stdout
        )

    def served(self, *folder: str) -> list[Any]:
        return [
            step for step in self.read(*folder, "routes.geojson")["features"] if step["properties"]["kind"] == "serve"
        ]

    def week(self, name: str, *options: object) -> Result:
        costs, week = self.run("week", name, "--days", "Mon-Fri", *options), self.read(name, "week.json")
        hours, days = np.array([day["hours"] for day in week["days"]]), [day["day"] for day in week["days"]]
        referee = [self.tool("referee_osm.py", self.extract, self.out / name / day / "routes.geojson") for day in days]
        return costs | {
            **{key: week[key] for key in ("feasible", "trucks", "hours")},
            "routes": [day["routes"] for day in week["days"]],
            "day_hours": hours.round(1).tolist(),
            "farthest_from_mean": float(np.abs(hours / hours.mean() - 1).max()),
            **in_one_piece([self.served(name, day) for day in days]),
            "days_that_the_referee_accepts": sum(result.returncode == 0 for result in referee),
        }


def in_one_piece(days: Sequence[Sequence[Any]]) -> Result:
    """Each day's share of length in its largest piece; and the same if each separate village may add a piece."""
    lon, lat = days[0][0]["geometry"]["coordinates"][0]
    plane = pyproj.Proj(proj="sterea", lon_0=lon, lat_0=lat, ellps="WGS84")
    lines = [
        np.array([shapely.linestrings(*plane(*np.array(step["geometry"]["coordinates"]).T)) for step in steps])
        for steps in days
    ]
    lands = [shapely.union_all(shapely.buffer(own, NEAR_M, quad_segs=2)) for own in lines]
    villages, whole, apart = shapely.STRtree(shapely.get_parts(shapely.union_all(lands))), [], []
    for own, land in zip(lines, lands, strict=True):
        pieces = shapely.get_parts(land)
        length_m = np.bincount(
            shapely.STRtree(pieces).nearest(shapely.get_point(own, 0)), shapely.length(own), len(pieces)
        )
        largest_m = np.zeros(len(villages.geometries))
        np.maximum.at(largest_m, villages.nearest(shapely.point_on_surface(pieces)), length_m)
        whole.append(round(float(length_m.max() / length_m.sum()), 3))
        apart.append(round(float(largest_m.sum() / length_m.sum()), 3))
    return {"in_one_piece": whole, "in_one_piece_but_for_villages": apart}


def kerbs(steps: Sequence[Any]) -> Counter[Any]:
    """How often each stretch between two nodes is served."""
    lines = (list(map(tuple, step["geometry"]["coordinates"])) for step in steps)
    return Counter(frozenset(pair) for line in lines for pair in pairwise(line))


def heidelberg(shared: Path, out: Path, options: Sequence[str]) -> Result:
    case = Case(shared, out, "heidelberg", options)
    job = [*STREETS, "--unload", "49.4128,8.6430,20", "--break", "10:30-12:00,30"]
    week = case.week("heidelberg", *job)
    case.run("solve", "heidelberg-one-plan", *job, "--time-limit", round(week["seconds"]))
    routes, days = case.read("heidelberg-one-plan", "plan.json")["routes"], ("Mon", "Tue", "Wed", "Thu", "Fri")
    hours = sum(route["duration"] for route in routes) / 3600
    in_week = kerbs([step for day in days for step in case.served("heidelberg", day)])
    return week | {
        "one_plan": {"routes": len(routes), "hours": hours, "a_fifth_of_its_routes": math.ceil(len(routes) / 5)},
        "above_one_plan": week["hours"] / hours - 1,
        "serves_the_same_kerbs_as_often": in_week == kerbs(case.served("heidelberg-one-plan")),
        "drivability": {day: case.drivability("heidelberg", day) for day in days},
        "drivability_of_one_plan": case.drivability("heidelberg-one-plan"),
    }


def columbus(shared: Path, out: Path, options: Sequence[str]) -> Result:
    return Case(shared, out, "columbus", options).week("columbus", *STREETS, "--unload", "39.9612,-82.9988,20")


def washington(shared: Path, out: Path, options: Sequence[str]) -> Result:
    """The city's tons are for one collection. Its 6-ton trucks, its depot and its tip are our assumptions."""
    case, yard = Case(shared, out, "washington-dc", options), "38.9513,-76.9989"
    refuse, recycling = (
        shared / "data" / "municipal" / f"dc-{k}-pickup-days-for-2015.geojson" for k in ("trash", "recycling")
    )
    linked = f"job=Recycling, serve={recycling}, demand-column=AVGTON_OCT15, today={recycling}, route-column=ROUTE"
    job = ["--job", "refuse", "--serve", refuse, "--demand-column", "AVGTON_OCT15", "--id-column", "ROUTE_ID"]
    job += [
        "--capacity",
        "6",
        "--depot",
        yard,
        "--unload",
        f"{yard},20",
        "--today",
        refuse,
        "--route-column",
        "ROUTE_ID",
    ]
    job += ["--demand-per-visit", "--link", linked, "--most-changed", "10", "--savings", "5", "--time-limit", "240"]
    costs, week = case.run("week", "washington", *job), case.read("washington", "week.json")
    return costs | {key: week[key] for key in ("feasible", "changed", "hours", "compared")}


CASES: dict[str, Callable[[Path, Path, Sequence[str]], Result]] = {
    "heidelberg": heidelberg,
    "washington": washington,
    "columbus": columbus,
}


def main(arguments: list[str]) -> None:
    split = arguments.index("--") if "--" in arguments else len(arguments)
    if split < 2 or not set(arguments[2:split]) <= set(CASES):
        sys.exit(f"{__doc__}\nThe cases are {', '.join(CASES)}.")
    shared, out = Path(arguments[0]), Path(arguments[1])
    out.mkdir(parents=True, exist_ok=True)
    for name in arguments[2:split] or CASES:
        print(name, json.dumps(CASES[name](shared, out, arguments[split + 1 :]), indent=1), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
