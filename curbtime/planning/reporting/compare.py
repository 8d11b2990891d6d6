"""Plans side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curbtime.model.clock import format_duration
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.units import Units
from curbtime.model.wording import counted, listed

METRES_PER_DEGREE = 111_195.0


@dataclass(frozen=True)
class Summary:
    routes: int
    total_s: float
    longest_s: float
    spread_s: float  # between the longest route and the shortest
    finish_s: float
    serve_m: float
    drive_m: float
    waiting_s: float
    demand: float
    site_visits: int
    radius_m: float  # of a territory: the mean distance of its streets from its middle
    u_turns: int
    unserved: int
    feasible: bool


@dataclass(frozen=True)
class Row:
    label: str
    unit: str  # "count", "duration" (seconds), "clock" (seconds), "distance" (metres), "demand" or "yes/no"
    values: tuple[float, ...]  # one per plan


_ROWS = (
    ("Meets every rule", "yes/no", "feasible"),
    ("Trucks", "count", "routes"),
    ("Total time", "duration", "total_s"),
    ("Longest route", "duration", "longest_s"),
    ("Longest less shortest", "duration", "spread_s"),
    ("Last truck home", "clock", "finish_s"),
    ("Serving", "distance", "serve_m"),
    ("Driving", "distance", "drive_m"),
    ("Waiting", "duration", "waiting_s"),
    ("Demand", "demand", "demand"),
    ("Tips and refills", "count", "site_visits"),
    ("Territory radius", "distance", "radius_m"),
    ("U-turns", "count", "u_turns"),
    ("Unserved streets", "count", "unserved"),
)


def summarise(plan: Plan) -> Summary:
    durations_s = [route.duration_s for route in plan.routes] or [0.0]
    return Summary(
        routes=len(plan.routes),
        total_s=plan.total_s,
        longest_s=max(durations_s),
        spread_s=max(durations_s) - min(durations_s),
        finish_s=plan.finish_s,
        serve_m=plan.metres(StepKind.SERVE),
        drive_m=plan.metres(StepKind.DRIVE),
        waiting_s=sum(route.seconds(StepKind.WAIT) for route in plan.routes),
        demand=sum(route.demand for route in plan.routes),
        site_visits=sum(route.site_visits for route in plan.routes),
        radius_m=float(np.mean([_radius_m(route) for route in plan.routes] or [0.0])),
        u_turns=len(plan.u_turns),
        unserved=len(plan.unserved),
        feasible=plan.feasible,
    )


def compare(plans: Sequence[Plan]) -> list[Row]:
    summaries = [summarise(plan) for plan in plans]
    return [Row(label, unit, tuple(getattr(each, name) for each in summaries)) for label, unit, name in _ROWS]


def saving(before: Plan, after: Plan, units: str = "km") -> str:
    """What one plan saves on another, or costs, such as `Saves 2 h 10 min (3.1%), 14.0 km and 1 truck.`"""
    old, new = summarise(before), summarise(after)
    time_s, trucks = old.total_s - new.total_s, old.routes - new.routes
    distance = Units(units == "mi").distance(old.serve_m + old.drive_m - new.serve_m - new.drive_m)
    changes = (
        (round(time_s), f"{format_duration(abs(time_s))} ({abs(time_s) / max(old.total_s, 1):.1%})"),
        (round(distance, 1), f"{abs(distance):,.1f} {units}"),
        (trucks, counted(abs(trucks), "truck")),
    )
    sentences = []
    for verb, sign in (("Saves", 1), ("Adds", -1)):
        if items := [words for change, words in changes if change * sign > 0]:
            sentences.append(f"{verb} {listed(items)}.")
    sentences = sentences or ["Takes the same time, distance and trucks."]
    if abs(old.serve_m - new.serve_m) > 0.001 * old.serve_m:
        sentences.append("The two plans do not serve the same streets.")
    for plan, unnamed in ((after, "It"), (before, "The plan that it is compared with")):
        if not plan.feasible:
            why = next((finding.message for finding in plan.findings if finding.severity == "error"), "")
            ending = f": {why[0].lower()}{why[1:]}" if why else "."
            sentences.append(f"{f'“{plan.name}”' if plan.name else unnamed} breaks a rule{ending}")
    return " ".join(sentences)


def _radius_m(route: Route) -> float:
    points = route.steps.lonlat[route.steps.first_point[:-1][route.steps.serving]]
    if not len(points):
        return 0.0
    east, north = (points - points.mean(axis=0)).T
    return float(np.hypot(east * np.cos(np.radians(points[0, 1])), north).mean() * METRES_PER_DEGREE)
