"""Plans side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from curbtime.model.clock import format_clock, format_duration
from curbtime.model.finding import first_error
from curbtime.model.job import Job
from curbtime.model.plan import Cost, Plan, Route, StepKind
from curbtime.model.units import Units
from curbtime.model.wording import amount, counted, listed, money
from curbtime.planning.reporting.accounts import at_work, cost_of, fuel_of

METRES_PER_DEGREE = 111_195.0
METRIC = Units()
# Durations and clock times are in seconds, distances in metres, masses in kilograms, and a percent is a share of 1.
Unit = Literal["count", "duration", "clock", "distance", "demand", "yes/no", "money", "percent", "number", "mass"]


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
    unit: Unit
    values: tuple[float, ...]  # one per plan; NaN where a plan has no such figure

    def text(self, value: float, units: Units = METRIC, demand_unit: str = "", currency: str = "") -> str:
        """One of its values, or a difference between two, as a planner reads it."""
        if np.isnan(value):
            return "–"
        match self.unit:
            case "yes/no":
                return "Yes" if value else "No"
            case "duration":
                return "-" * (value < 0) + format_duration(value)
            case "clock":
                return format_clock(value)
            case "distance":
                return units.length(value)
            case "money":
                return money(value, currency)
            case "percent":
                return f"{value:.1%}"
            case "mass":
                return amount(value / 1000, "t") if abs(value) >= 1000 else amount(value, "kg")
            case "count":
                return f"{value:z,.0f}"
        return amount(value, demand_unit if self.unit == "demand" else "")


_ROWS: tuple[tuple[str, Unit, str], ...] = (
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
    ("Left out", "count", "unserved"),
)
_TIDINESS_ROWS: tuple[tuple[str, Unit, str], ...] = (
    ("Serving starts or stops in mid-block", "percent", "mid_block"),
    ("Kerbs on two trucks", "percent", "kerbs_on_two_trucks"),
    ("Other kerb over an hour later", "percent", "other_kerb_late"),
    ("Driven past, then served", "percent", "driven_past"),
    ("Changes of street or activity a km", "number", "changes_per_km"),
)
_COST_PARTS = {"trucks": "trucks' days", "hours": "hours", "km": "distance", "overtime": "overtime", "fees": "sites"}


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


def compare(plans: Sequence[Plan], jobs: Sequence[Job] | None = None) -> list[Row]:
    """Given each plan's job, money is at that job's rates, and there are rows for fuel and CO2."""
    from curbtime.planning.reporting.tidiness import tidiness_of  # pandas is slow to import

    summaries, tidy = [summarise(plan) for plan in plans], [tidiness_of(plan) for plan in plans]
    rows = [Row(label, unit, tuple(getattr(each, name) for each in summaries)) for label, unit, name in _ROWS]
    if jobs is None:
        rows += cost_rows([plan.cost for plan in plans])
    else:
        rows += cost_rows([cost_of(job, plan) for job, plan in zip(jobs, plans, strict=True)])
        rows += fuel_rows([fuel_of(job, plan.routes) for job, plan in zip(jobs, plans, strict=True)])
    rows.append(Row("Tidiness asked for", "number", tuple(plan.tidiness for plan in plans)))
    return rows + [
        Row(label, unit, tuple(getattr(each, name) for each in tidy)) for label, unit, name in _TIDINESS_ROWS
    ]


def cost_rows(costs: Sequence[Cost | None]) -> list[Row]:
    """The total and the parts on which anything is spent; none if no plan has costs."""

    def row(label: str, part: str) -> Row:
        return Row(label, "money", tuple(getattr(cost, part) if cost else np.nan for cost in costs))

    parts = [row(f"Cost of {words}", part) for part, words in _COST_PARTS.items()]
    return [row("Cost", "total"), *(part for part in parts if np.nansum(part.values))] if any(costs) else []


def fuel_rows(fuels: Sequence[tuple[Mapping[str, float], float]]) -> list[Row]:
    """From each plan's fuel by unit, and its CO2."""
    units = dict.fromkeys(unit for used, _ in fuels for unit in used)
    rows = [Row(f"Fuel ({unit})", "number", tuple(used.get(unit, 0.0) for used, _ in fuels)) for unit in units]
    return [*rows, Row("CO2", "mass", tuple(co2_kg for _, co2_kg in fuels))]


def saving(before: Plan, after: Plan, units: str = "km", currency: str = "") -> str:
    """What one plan saves on another, or costs, such as `Saves 2 h 10 min (3.1%), 14.0 km and 1 truck.`"""
    old, new = summarise(before), summarise(after)
    time_s, trucks = old.total_s - new.total_s, old.routes - new.routes
    distance = Units(units == "mi").distance(old.serve_m + old.drive_m - new.serve_m - new.drive_m)
    changes = [
        (round(time_s), f"{format_duration(abs(time_s))} ({abs(time_s) / max(old.total_s, 1):.1%})"),
        (round(distance, 1), f"{abs(distance):,.1f} {units}"),
        (trucks, counted(abs(trucks), "truck")),
    ]
    if before.cost and after.cost:
        spent = before.cost.total - after.cost.total
        changes.append((round(spent, 2), f"{money(abs(spent), currency)} in costs"))
    sentences = []
    for verb, sign in (("Saves", 1), ("Adds", -1)):
        if items := [words for change, words in changes if change * sign > 0]:
            sentences.append(f"{verb} {listed(items)}.")
    sentences = sentences or ["Takes the same time, distance and trucks."]
    if abs(old.serve_m - new.serve_m) > 0.001 * old.serve_m or _stops(before) != _stops(after):
        sentences.append("The two plans do not serve the same streets.")
    elif before.tidiness != after.tidiness and before.by_territory == after.by_territory:
        sentences.append(_price_of_tidiness(*sorted((before, after), key=lambda plan: plan.tidiness)))
    for plan, unnamed in ((after, "It"), (before, "The plan that it is compared with")):
        if not plan.feasible:
            error = first_error(plan.findings)
            ending = f": {error.message[0].lower()}{error.message[1:]}" if error else "."
            sentences.append(f"{f'“{plan.name}”' if plan.name else unnamed} breaks a rule{ending}")
    return " ".join(sentences)


def price_of_balance(free: Plan, balanced: Plan) -> str:
    """What the setting costs and buys."""
    old, new = summarise(free), summarise(balanced)
    extra_s, width = new.total_s - old.total_s, new.radius_m / max(old.radius_m, 1)
    cost = f"{format_duration(extra_s)} ({extra_s / max(old.total_s, 1):.1%})" if extra_s >= 1 else "no time"
    return (
        f"Balance costs {cost}. The longest and shortest routes are {format_duration(new.spread_s)} apart, against "
        f"{format_duration(old.spread_s)} without it, and territories are {width:.0%} as wide."
    )


def _price_of_tidiness(quick: Plan, tidy: Plan) -> str:
    extra_s, against = tidy.total_s - quick.total_s, f"with tidiness {tidy.tidiness:g} than with {quick.tidiness:g}"
    if extra_s < 30:
        return f"The work takes no longer {against}."
    return f"The work takes {format_duration(extra_s)} ({extra_s / max(quick.total_s, 1):.1%}) longer {against}."


def _stops(plan: Plan) -> int:
    return sum(int((route.steps.kind == StepKind.STOP).sum()) for route in plan.routes)


def _radius_m(route: Route) -> float:
    points = route.steps.lonlat[route.steps.first_point[:-1][at_work(route.steps)]]
    if not len(points):
        return 0.0
    east, north = (points - points.mean(axis=0)).T
    return float(np.hypot(east * np.cos(np.radians(points[0, 1])), north).mean() * METRES_PER_DEGREE)
