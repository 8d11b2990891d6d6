"""Say which rules a plan breaks, where, and what would help."""

import math
from collections import defaultdict
from collections.abc import Sequence

from curbtime.model.clock import format_duration
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Finding, Plan, StepKind
from curbtime.model.wording import MOST_NAMED, amount, counted, listed, street_names
from curbtime.planning.findings.checker import Breach

_BEFOREHAND = "start {} earlier, add a truck, or move the deadline"
_UNDER_WAY = "call out a spare truck, or accept the delay"


def explain_breaches(
    network: Network, job: Job, plan: Plan, breaches: Sequence[Breach], before_move: Plan | None = None
) -> list[Finding]:
    """One finding per rule. A plan that was made from `before_move` by hand is to be mended by hand."""
    by_rule = defaultdict(list)
    for breach in breaches:
        by_rule[breach.rule].append(breach)
    findings = []
    for rule, found in by_rule.items():
        worst = max(found, key=lambda breach: breach.amount)
        streets = tuple(sorted({street for breach in found for street in breach.streets}))
        message, remedy = _words(network, job, plan, found, worst, streets)
        if before_move is not None:
            remedy = _remedy_by_hand(before_move, found, worst) or remedy
        findings.append(
            Finding("error", "capacity" if rule == "loaded" else rule, message, remedy, streets, worst.route)
        )
    return findings


def _words(
    network: Network, job: Job, plan: Plan, found: list[Breach], worst: Breach, streets: tuple[int, ...]
) -> tuple[str, str]:
    numbers = sorted({breach.route for breach in found if breach.route})
    several = len(numbers) > 1
    routes, s, up_to = f"Route{'s' * several} {listed(numbers)}", "" if several else "s", "up to " * several
    if len(numbers) > MOST_NAMED + 1:  # "Routes 1, 2, 3 and 2 more" reads as if it named route 2 twice
        routes = counted(len(numbers), "route")
    late = format_duration(worst.amount)
    match worst.rule:
        case "shift":
            return f"{routes} end{s} {up_to}{late} after the shift does.", _shift_remedy(job, plan, worst)
        case "capacity":
            site = "store" if job.spreads else "tip"
            others = (
                "Solve again, or use larger trucks." if job.sites else f"Add a truck or a {site}, or use larger trucks."
            )
            return f"{routes} exceed{s} the capacity by {up_to}{amount(worst.amount, job.unit)}.", others
        case "loaded":
            return f"{routes} come{s} home loaded.", "Solve again, or add a tip that the truck can reach."
        case "deadline":
            return (
                f"The deadline is missed by up to {late} on {street_names(network, streets)} ({routes.lower()}).",
                f"Search for longer, {_UNDER_WAY if job.done is not None else _BEFOREHAND.format(late)}.",
            )
        case "break":
            return f"{routes} start{s} a break {up_to}{late} late.", "Widen the break's window, or split long streets."
        case "fleet":
            extra = counted(int(worst.amount), "more truck")
            return f"The plan uses {extra} of the type {worst.detail!r} than you have.", "Add trucks, or solve again."
    place = f"on route {worst.route}, " if worst.route else ""
    return (
        f"The plan failed Curbtime's own check and must not be driven: {place}{worst.detail}.",
        "This is a bug; please report it with the project.",
    )


def _remedy_by_hand(before: Plan, found: list[Breach], worst: Breach) -> str:
    """Empty where the usual remedy is as good. Undoing is offered only if it would mend a route."""
    if worst.rule not in ("shift", "capacity", "deadline") or worst.route is None:
        return ""
    others = {"capacity": "use larger trucks", "deadline": "move the deadline"}
    last_resort = others.get(worst.rule) or f"lengthen {_longer_shift(worst)}"
    numbers = sorted({breach.route for breach in found if breach.route})
    had_broken_it = any(finding.rule == worst.rule and finding.severity == "error" for finding in before.findings)
    broken = {route.number for route in before.routes if had_broken_it and not route.feasible}
    move = "Move" if broken.issuperset(numbers) else "Undo the move, move"
    routes = f"route {numbers[0]}" if len(numbers) == 1 else "those routes"
    return f"{move} streets out of {routes}, or {last_resort}."


def _longer_shift(worst: Breach) -> str:
    return f"the shift by {format_duration(math.ceil(worst.amount / 300) * 300)}"


def _shift_remedy(job: Job, plan: Plan, worst: Breach) -> str:
    longer = _longer_shift(worst)
    waiting_s = plan.route(worst.route or 0).seconds(StepKind.WAIT)
    if waiting_s > worst.amount:
        waits = f"Route {worst.route} waits {format_duration(waiting_s)} for a street or a break"
        return f"{waits}: change those hours, or lengthen {longer}."
    available_s = sum(job.fleet[route.vehicle_type].shift_s for route in plan.routes)
    extra = math.ceil((plan.total_s - available_s) / max(available_s / len(plan.routes), 1.0))
    if extra > 0:
        return f"Add about {counted(extra, 'truck')}, or lengthen {longer}."
    return f"Search for longer, add a truck, or lengthen {longer}."
