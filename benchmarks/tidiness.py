"""What tidiness costs and buys: each job is planned with `--tidiness 0` and with the default.

    python benchmarks/tidiness.py OSM_FOLDER [--time-limit 60] [--only heidelberg-refuse]

The folder holds heidelberg.osm.pbf and portland.osm.pbf. Prints the table of docs/benchmarks/tidiness.md.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import curbtime
from curbtime.model.plan import Plan
from curbtime.planning.reporting.tidiness import tidiness_of

STREETS = "residential,living_street,unclassified,tertiary"
HEIDELBERG, PORTLAND = {"area": (8.66, 49.385, 8.71, 49.425)}, {"area": (-122.66, 45.51, -122.63, 45.535)}
JOBS: dict[str, dict[str, Any]] = {
    "heidelberg-refuse": HEIDELBERG | {"unload": (49.4128, 8.6430, 20), "break_": ("10:30-12:00", 30)},
    "portland-refuse": PORTLAND | {"unload": (45.52, -122.66, 20)},
    "heidelberg-gritting": HEIDELBERG,
    "portland-sweeping": PORTLAND,
}
HEADINGS = (
    *("Job", "Tidiness", "Trucks", "Hours", "Mid-block", "Kerbs on two trucks", "Other kerb an hour later"),
    *("Driven past", "Changes a km", "Lines"),
)


def figures(plan: Plan) -> list[str]:
    tidy = tidiness_of(plan)
    shares = (tidy.mid_block, tidy.kerbs_on_two_trucks, tidy.other_kerb_late, tidy.driven_past)
    return [
        f"{plan.tidiness:g}",
        f"{len(plan.routes)}{'' if plan.feasible else ', infeasible'}",
        f"{plan.total_s / 3600:.1f}",
        *(f"{share:.1%}" for share in shares),
        f"{tidy.changes_per_km:.1f}",
        f"{sum(int(route.steps.line.max()) for route in plan.routes):,}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--only", choices=JOBS, action="append")
    given = parser.parse_args()
    print("|", " | ".join(HEADINGS), "|\n|" + "---|" * len(HEADINGS))
    for name in given.only or JOBS:
        city, _, preset = name.partition("-")
        if not (extract := given.folder / f"{city}.osm.pbf").is_file():
            print(f"Skipped {name}: there is no {extract}.", file=sys.stderr)
            continue
        project = curbtime.configure(curbtime.load(extract), job=preset, serve=STREETS, **JOBS[name])
        for posed in (curbtime.configure(project, tidiness=0), project):
            plan = curbtime.solve(posed, time_limit=given.time_limit, threads=1)
            print("|", " | ".join([name, *figures(plan)]), "|", flush=True)


if __name__ == "__main__":
    main()
