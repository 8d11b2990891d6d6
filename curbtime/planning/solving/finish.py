"""The last step of every way of making a plan: write it out, check it and explain it."""

from collections.abc import Container, Sequence
from dataclasses import replace

from curbtime.engine.solution import Solution
from curbtime.model.job import Job
from curbtime.model.plan import Finding, Plan
from curbtime.model.project import Project
from curbtime.model.wording import counted
from curbtime.planning.findings.breaches import explain_breaches
from curbtime.planning.findings.checker import check
from curbtime.planning.findings.diagnosis import findings_before
from curbtime.planning.findings.u_turns import u_turns_of
from curbtime.planning.formulation.prepare import Model
from curbtime.planning.formulation.timing import Scheduler

_SEVERITIES = ("error", "warning", "note")


def finish(
    project: Project,
    job: Job,
    model: Model,
    solution: Solution,
    numbers: list[int],
    notes: Sequence[str] = (),
    *,
    kept: Container[int] = (),
    before_move: Plan | None = None,
) -> Plan:
    """The plan is feasible only if the checker finds nothing wrong. Routes that are `kept` exchange no kerbs."""
    plan = Scheduler(model).plan(solution, numbers, kept)
    breaches, u_turns = check(project, job, plan), u_turns_of(model, plan)
    findings = [*findings_before(model), *explain_breaches(project.network, job, plan, breaches, before_move)]
    if u_turns:
        message = f"The plan makes {counted(len(u_turns), 'U-turn')} away from dead ends, each listed with its reason."
        findings.append(Finding("note", "u-turn", message, streets=tuple(sorted({turn.street for turn in u_turns}))))
    findings += [Finding("note", "search", note) for note in notes]
    broken = {breach.route for breach in breaches}
    nothing_possible = not plan.routes and any(finding.severity == "error" for finding in findings)
    return replace(
        plan,
        routes=tuple(replace(route, feasible=route.number not in broken) for route in plan.routes),
        feasible=not breaches and not nothing_possible,
        u_turns=u_turns,
        findings=tuple(sorted(findings, key=lambda finding: _SEVERITIES.index(finding.severity))),
    )
