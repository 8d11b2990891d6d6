"""routes.csv: one row for each route."""

from pathlib import Path

from curbtime.io.csv_file import write_csv
from curbtime.io.exports.handout import Handout
from curbtime.model.clock import HOUR_S, format_clock
from curbtime.model.plan import StepKind


def summary_columns(handout: Handout) -> list[str]:
    lengths = [f"{name}_{handout.units.length_unit}" for name in ("serving", "driving", "total")]
    return [
        *("route", "vehicle", "territory", "start", "finish", "hours", "serving_hours", "driving_hours"),
        *("stopped_hours", *lengths, "passes", "demand", "site_visits", "feasible"),
    ]


def summary_rows(handout: Handout) -> list[list[object]]:
    rows = []
    for route in handout.plan.routes:
        seconds = [route.seconds(kind) for kind in (StepKind.SERVE, StepKind.DRIVE)]
        metres = [route.metres(kind) for kind in (StepKind.SERVE, StepKind.DRIVE)]
        hours = (route.duration_s, *seconds, max(route.duration_s - sum(seconds), 0.0))
        row: list[object] = [route.number, route.vehicle, route.territory]
        row += [format_clock(route.start_s), format_clock(route.finish_s)]
        row += [round(time_s / HOUR_S, 4) for time_s in hours]
        row += [round(handout.units.distance(length_m), 4) for length_m in (*metres, sum(metres))]
        row += [int(route.steps.serving.sum()), round(route.demand, 6), route.site_visits]
        rows.append([*row, "yes" if route.feasible else "no"])
    return rows


def write(handout: Handout, folder: Path) -> list[Path]:
    write_csv(folder / "routes.csv", summary_columns(handout), summary_rows(handout))
    return [folder / "routes.csv"]
