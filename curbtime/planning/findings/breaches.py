"""Say which rules a plan breaks, where, and what would help."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from curbtime.model.finding import Finding, Value
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, StepKind
from curbtime.model.wording import MOST_NAMED, counted, listed, work_names

SLACK = 1e-5  # for rules
TIMING_SLACK_S = 0.05
FAULT = "fault"  # the rule of a plan that is illegal or mistimed: a bug, unless the plan is stale
_MENDED_BY_HAND = ("shift", "capacity", "deadline")


@dataclass(frozen=True)
class Breach:
    """A rule that a plan does not meet. Its finding has the code `breaks-RULE`."""

    rule: str
    route: int | None
    amount: float = 0.0  # in seconds, the job's unit, cubic metres, kilometres or trucks
    streets: tuple[int, ...] = ()
    detail: str = ""  # the stream, site or type of truck; for a fault, what is wrong
    points: tuple[int, ...] = ()


def explain_breaches(
    network: Network, job: Job, plan: Plan, breaches: Sequence[Breach], before_move: Plan | None = None
) -> list[Finding]:
    """One finding per rule. A plan that was made from `before_move` by hand is to be mended by hand."""
    groups = defaultdict(list)
    for breach in breaches:
        groups[breach.rule, "" if breach.rule == FAULT else breach.detail].append(breach)
    findings = []
    for found in groups.values():
        worst = max(found, key=lambda breach: breach.amount)
        numbers = sorted({breach.route for breach in found if breach.route})
        streets = sorted({street for breach in found for street in breach.streets})
        points = sorted({point for breach in found for point in breach.points})
        values = _values(job, worst, numbers) | {"names": work_names(network, streets, job.points, points)}
        finding = _advised(
            job, plan, Finding.of(f"breaks-{worst.rule}", streets=streets, route=worst.route, **values), worst
        )
        if before_move is not None and worst.rule in _MENDED_BY_HAND:
            finding = finding.advising(f"by-hand-{worst.rule}", undo=_undoing_helps(before_move, finding, numbers))
        findings.append(finding)
    return findings


def _values(job: Job, worst: Breach, numbers: list[int]) -> dict[str, Value]:
    routes = f"Route{'s' * (len(numbers) > 1)} {listed(numbers)}"
    if len(numbers) > MOST_NAMED + 1:  # "Routes 1, 2, 3 and 2 more" reads as if it named route 2 twice
        routes = counted(len(numbers), "route")
    return {
        "count": len(numbers),
        "routes": routes,
        "in_routes": routes.lower(),
        "number": worst.route or 0,
        "amount": worst.amount,
        "rounded_s": math.ceil(worst.amount / 300) * 300,
        "detail": worst.detail,
        "unit": job.unit,
        "spreads": job.spreads,
    }


def _advised(job: Job, plan: Plan, finding: Finding, worst: Breach) -> Finding:
    """The remedy that fits this plan, where the rule's usual one does not."""
    if worst.rule in ("deadline", "window", "repeat") and job.has_begun:
        return finding.advising("too-late-to-start")
    if worst.rule in ("capacity", "volume") and job.sites:
        return finding.advising("larger-trucks")
    if worst.rule not in ("shift", "overtime"):
        return finding
    if (waiting_s := plan.route(worst.route or 0).seconds(StepKind.WAIT)) > worst.amount:
        return finding.advising("wait-less", waiting_s=waiting_s)
    trucks = [job.fleet[route.vehicle_type] for route in plan.routes]
    available_s = sum(truck.shift_s + truck.overtime_s for truck in trucks)
    extra = math.ceil((plan.total_s - available_s) / max(available_s / len(trucks), 1.0))
    return finding.advising("more-trucks", extra=extra) if extra > 0 else finding


def _undoing_helps(before: Plan, finding: Finding, numbers: list[int]) -> bool:
    had_broken_it = any(old.rule == finding.rule and old.severity == "error" for old in before.findings)
    return not {route.number for route in before.routes if had_broken_it and not route.feasible}.issuperset(numbers)
