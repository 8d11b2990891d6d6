"""routes.csv: one row for each route."""

from pathlib import Path

from curbtime.io.csv_file import write_csv
from curbtime.io.exports.handout import Handout
from curbtime.model.clock import HOUR_S, format_clock
from curbtime.model.plan import StepKind


def summary_columns(handout: Handout) -> dict[str, type]:
    lengths = [f"{name}_{handout.units.length_unit}" for name in ("serving", "driving", "total")]
    return {
        "route": int,
        "vehicle": str,
        "territory": str,
        "start": str,
        "finish": str,
        **dict.fromkeys(("hours", "serving_hours", "driving_hours", "stopped_hours", *lengths), float),
        "passes": int,
        "demand": float,
        "site_visits": int,
        "feasible": str,
        "stops": int,
        "cost": float,
        **{f"demand_{stream.name}": float for stream in handout.job.streams},
    }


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
        row += ["yes" if route.feasible else "no", int((route.steps.kind == StepKind.STOP).sum())]
        row.append(round(float(route.steps.cost.sum()), 6) if handout.plan.cost else None)
        rows.append([*row, *(round(amount, 6) for amount in handout.stream_totals(route).values())])
    return rows


def write(handout: Handout, folder: Path) -> list[Path]:
    write_csv(folder / "routes.csv", list(summary_columns(handout)), summary_rows(handout))
    return [folder / "routes.csv"]
