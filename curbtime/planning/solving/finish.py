"""The last step of every way of making a plan: write it out, check it and explain it."""

from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from curbtime.arrays import Floats
from curbtime.engine.solution import Solution
from curbtime.model.directions import with_line_numbers
from curbtime.model.finding import Finding, first_error, in_order
from curbtime.model.job import Job
from curbtime.model.loads import MOST_STREAMS
from curbtime.model.plan import Plan, Route
from curbtime.model.project import Project
from curbtime.planning.findings.breaches import explain_breaches
from curbtime.planning.findings.checker import check
from curbtime.planning.findings.detours import detour_findings
from curbtime.planning.findings.diagnosis import findings_before
from curbtime.planning.findings.split_blocks import block_findings
from curbtime.planning.findings.u_turns import u_turns_of
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.timing import Scheduler
from curbtime.planning.reporting.accounts import AMOUNT, VOLUME, Loads, cost_of, step_costs


def finish(
    project: Project,
    job: Job,
    model: JobModel,
    solution: Solution,
    numbers: list[int],
    notes: Sequence[Finding] = (),
    *,
    kept: Container[int] = (),
    before_move: Plan | None = None,
) -> Plan:
    """A solution as a checked plan with numbered lines. Routes that are `kept` exchange no kerbs."""
    plan = with_accounts(job, Scheduler(model).plan(solution, numbers, kept))
    return with_line_numbers(project.network, checked(project, job, model, plan, notes, before_move))


def checked(
    project: Project,
    job: Job,
    model: JobModel,
    plan: Plan,
    notes: Sequence[Finding] = (),
    before_move: Plan | None = None,
) -> Plan:
    """The plan with its findings. It is feasible only if the checker finds nothing wrong."""
    breaches, u_turns = check(project, job, plan), u_turns_of(model, plan)
    findings = [*findings_before(model), *explain_breaches(project.network, job, plan, breaches, before_move)]
    findings += block_findings(project.network, job, plan) + detour_findings(model, plan)
    if u_turns:
        findings.append(Finding.of("u-turns", count=len(u_turns), streets=sorted({turn.street for turn in u_turns})))
    broken = {breach.route for breach in breaches}
    nothing_possible = not plan.routes and first_error(findings) is not None
    return replace(
        plan,
        routes=tuple(replace(route, feasible=route.number not in broken) for route in plan.routes),
        feasible=not breaches and not nothing_possible,
        u_turns=u_turns,
        findings=in_order([*findings, *notes]),
    )


def with_accounts(job: Job, plan: Plan) -> Plan:
    """The plan with each step's loads and money."""
    plan = replace(plan, routes=tuple(_with_accounts(job, route) for route in plan.routes))
    return replace(plan, cost=cost_of(job, plan))


def _with_accounts(job: Job, route: Route) -> Route:
    steps, on_board = route.steps, _on_board(job, route)
    in_body = [stream.kind == "unload" or job.spreads for stream in job.carried]
    load, volume_m3 = on_board[:, in_body].sum(axis=1).T
    by_stream = np.zeros((len(steps), MOST_STREAMS))
    by_stream[:, : len(job.streams)] = on_board[:, : len(job.streams), AMOUNT]
    cost = step_costs(job, route).sum(axis=1) if job.has_costs else steps.cost
    return replace(route, steps=replace(steps, load=load, volume_m3=volume_m3, stream_load=by_stream, cost=cost))


def _on_board(job: Job, route: Route) -> Floats:
    """[step, stream, amount or volume]. What is spread is taken on full, or with no limit as much as will be used."""
    truck = job.fleet[route.vehicle_type]
    loads = Loads(job, truck, route.steps)
    on_board, so_far = loads.after.copy(), np.cumsum(loads.taken, axis=0)
    for place, (stream, room) in enumerate(zip(job.carried, job.compartments_of(truck), strict=True)):
        if stream.kind == "refill" and room:
            trip = np.cumsum(loads.emptied[:, place])
            on_board[:, place] = so_far[np.searchsorted(trip, trip, side="right") - 1, place] - so_far[:, place]
            for measure, full in ((AMOUNT, room.capacity), (VOLUME, room.volume_m3)):
                if np.isfinite(full):
                    on_board[:, place, measure] = full - loads.after[:, place, measure]
    return on_board
