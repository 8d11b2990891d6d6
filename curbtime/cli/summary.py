"""A plan on streets, as a table and a few sentences."""

from curbtime.cli.terminal import show, show_table
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.finding import INCOMPLETE, Finding
from curbtime.model.job import Job
from curbtime.model.plan import Plan, StepKind
from curbtime.model.units import Units
from curbtime.model.wording import counted, money

_ROUTES_SHOWN, _FINDINGS_SHOWN = 40, 12
_STYLES = {"error": "red", "warning": "yellow", "note": ""}


def show_plan(plan: Plan, job: Job, *, miles: bool = False) -> None:
    units, routes, findings = Units(miles), plan.routes, list(plan.findings)
    if findings and findings[0].code == INCOMPLETE:
        show(str(findings.pop(0)), "bold yellow")
    is_mixed = len({truck.name for truck in job.fleet}) > 1
    columns = {
        "Route": [f"{route.number}{'' if route.feasible else '!'}" for route in routes],
        "Truck": [route.vehicle if is_mixed else "" for route in routes],
        "Start": [format_clock(route.start_s) for route in routes],
        "End": [format_clock(route.finish_s) for route in routes],
        "Time": [format_duration(route.duration_s) for route in routes],
        "Stops": [str((route.steps.kind == StepKind.STOP).sum() or "") for route in routes],
        f"Serving {units.length_unit}": [f"{units.distance(route.metres(StepKind.SERVE)):,.1f}" for route in routes],
        f"Driving {units.length_unit}": [f"{units.distance(route.metres(StepKind.DRIVE)):,.1f}" for route in routes],
        f"Load {job.unit}".strip(): [f"{route.demand:,.1f}" if route.demand else "" for route in routes],
        "Cost": [money(route.steps.cost.sum(), job.currency) if plan.cost else "" for route in routes],
        "Refills" if job.spreads else "Tips": [str(route.site_visits or "") for route in routes],
    }
    if 0 < len(routes) <= _ROUTES_SHOWN:
        used = {heading: cells for heading, cells in columns.items() if any(cells)}
        show_table(list(used), zip(*used.values(), strict=True))
    show(
        f"{counted(len(routes), 'route')}, {format_duration(plan.total_s)} in all, the last home at "
        f"{format_clock(plan.finish_s)}: {units.length(plan.metres(StepKind.SERVE))} serving and "
        f"{units.length(plan.metres(StepKind.DRIVE))} driving.",
        "bold",
    )
    if plan.cost:
        parts = [f"{name} {money(spent, job.currency)}" for name, spent in vars(plan.cost).items() if spent]
        show(f"It costs {money(plan.cost.total, job.currency)}" + (f": {', '.join(parts)}." if parts else "."), "bold")
    show(_verdict(plan), "" if plan.feasible else "bold red")
    if 1 < (plan.least_trucks or 0) < len(routes):  # if it has just that many, a finding says so
        show(Finding.of("fewest-trucks", trucks=plan.least_trucks or 0).message)
    for finding in findings[:_FINDINGS_SHOWN]:
        show(f"- {finding}", _STYLES[finding.severity])
    if len(findings) > _FINDINGS_SHOWN:
        show(f"- {len(findings) - _FINDINGS_SHOWN} more findings are in plan.json.")


def _verdict(plan: Plan) -> str:
    if not plan.feasible:
        return "No feasible plan was found. This is the best attempt."
    among = " among plans that keep these territories" * plan.by_territory
    subject = "The plan is feasible" + " for the work that it holds" * (not plan.complete)
    if plan.optimal:
        return f"{subject}, and proved optimal{among}."
    if plan.shown_gap is None:
        return f"{subject}."
    return f"{subject}, and at most {plan.shown_gap:.1%} above the best possible{among}."
