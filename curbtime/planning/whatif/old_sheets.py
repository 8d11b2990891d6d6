"""Let a driver whose work is unchanged keep the old sheet, although the search found another way through it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.model.clock import HOUR_S
from curbtime.model.columns import Table
from curbtime.model.job import Job
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.project import Project
from curbtime.planning.findings.checker import Checker
from curbtime.planning.findings.truck_rules import break_window
from curbtime.planning.formulation.passes import kerbs_served
from curbtime.planning.formulation.shifts import first_start
from curbtime.planning.reporting.accounts import at_work, cost_of, step_costs
from curbtime.planning.reporting.stability import is_pause, same_sheet, visits_of
from curbtime.planning.whatif.situation import Truck


def with_old_sheets(
    project: Project, job: Job, plan: Plan, trucks: Sequence[Truck], worth_s: float, urgent: Ints
) -> Plan:
    """The plan with each old sheet that has the same work, breaks no rule and loses at most `worth_s`.

    A sheet that would delay one of the `urgent` streets is not kept. If none is, the answer is `plan` itself.
    """
    checker, left, routes = Checker(project, job), {truck.number: truck.left for truck in trucks}, []
    for route in plan.routes:
        old = left[route.number]
        is_as_printed = same_sheet(old, route.steps) and np.array_equal(old.kind, route.steps.kind)  # breaks too
        if len(old) and not is_as_printed and _work(project, old) == _work(project, route.steps):
            kept = _retimed(checker, job, replace(route, steps=old), route.start_s)
            is_prompt = _done_s(kept.steps, urgent) <= _done_s(route.steps, urgent) + 1
            if kept.finish_s <= route.finish_s + worth_s + 1e-3 and is_prompt and not any(checker.route(kept)):
                routes.append(kept)
                continue
        routes.append(route)
    if routes == list(plan.routes):
        return plan
    plan = replace(plan, routes=tuple(routes))
    objective_s = plan.total_s if job.objective.adds_routes else plan.finish_s - first_start(job)
    return replace(plan, objective_s=objective_s, cost=cost_of(job, plan))


def with_old_line_numbers(plan: Plan, trucks: Sequence[Truck]) -> Plan:
    """Number the lines as on the old sheets. Where a driver keeps the old sheet, the office must speak of its lines."""
    left, routes = {truck.number: truck.left for truck in trucks}, []
    for route in plan.routes:
        old, new = left[route.number], route.steps
        if same_sheet(old, new):
            line = np.zeros(len(new), np.int64)
            line[~is_pause(new)] = old.line[~is_pause(old)]
            new = replace(new, line=np.maximum(np.maximum.accumulate(line), old.line[:1].max(initial=0)))
        routes.append(replace(route, steps=new))
    return replace(plan, routes=tuple(routes))


def _work(project: Project, steps: Steps) -> Counter[tuple[int, ...]]:
    columns = (steps.street, kerbs_served(project.network, steps) * steps.serving, steps.ref)
    return Counter(zip(*(column[at_work(steps)].tolist() for column in columns), strict=True))


def _done_s(steps: Steps, streets: Ints) -> float:
    return float(steps.arrive_s[steps.serving & np.isin(steps.street, streets)].max(initial=0.0))


class _Timed(NamedTuple):
    row: int  # of the old steps; for a break or its wait, the row that it follows
    end_s: float
    kind: StepKind | None = None  # of a step that the old ones do not have
    ref: int = -1


def _retimed(checker: Checker, job: Job, route: Route, start_s: float) -> Route:
    """The same streets at today's speeds. A break keeps its place, unless it would then be late."""
    old, position = route.steps, job.fleet[route.vehicle_type].position
    kmh, stopping_s, visits = checker.speeds_kmh(route), checker.work.stopping_s(old), visits_of(old)
    starting = replace(route, steps=old.updated(0, depart_s=start_s))
    windows = {place: break_window(job, starting, rest) for place, rest in enumerate(job.breaks)}
    due = {p: w for p, w in windows.items() if w[1] >= start_s and not (position and p in position.breaks_taken)}

    def after(row: int, clock_s: float) -> float:
        if old.street[row] >= 0:
            return _driven(clock_s + old.turn_s[row], old.length_m[row], kmh[row]) + float(stopping_s[row])
        if old.kind[row] == StepKind.WAIT:
            return float(max(clock_s + old.turn_s[row], old.arrive_s[row]))
        return float(clock_s + old.arrive_s[row] - old.depart_s[row])

    timed, clock_s = list[_Timed](), start_s
    for rows in np.split(np.arange(len(old)), np.flatnonzero((np.diff(visits) != 0) | (visits[1:] < 0)) + 1):
        is_break, end_s = old.kind[rows[0]] == StepKind.BREAK, clock_s
        for row in rows.tolist():
            end_s = after(row, end_s)
        for place, (earliest_s, latest_s) in list(due.items()):
            if (is_break and old.ref[rows[0]] == place) or (end_s > latest_s and timed and not is_break):
                at = int(rows[0]) if is_break else timed[-1].row
                timed += [_Timed(at, earliest_s, StepKind.WAIT)] * (clock_s < earliest_s)
                clock_s = max(clock_s, earliest_s) + job.breaks[place].duration_s
                timed.append(_Timed(at, clock_s, StepKind.BREAK, place))
                del due[place]
        for row in [] if is_break else rows.tolist():
            if (end_s := after(row, clock_s)) > clock_s or old.kind[row] != StepKind.WAIT:
                timed.append(_Timed(row, clock_s := end_s))
    kept = replace(route, steps=_steps(old, timed, start_s), feasible=True)
    return replace(kept, steps=replace(kept.steps, cost=step_costs(job, kept).sum(axis=1)))


def _driven(clock_s: float, length_m: float, kmh: Floats) -> float:
    while True:
        speed_ms, hour_end_s = kmh[int(clock_s // HOUR_S) % 24] / 3.6, (clock_s // HOUR_S + 1) * HOUR_S
        if clock_s + length_m / speed_ms <= hour_end_s:
            return float(clock_s + length_m / speed_ms)
        clock_s, length_m = hour_end_s, length_m - speed_ms * (hour_end_s - clock_s)


def _steps(old: Steps, timed: Sequence[_Timed], start_s: float) -> Steps:
    rows, ends_s = np.array([step.row for step in timed]), np.array([step.end_s for step in timed])
    added, lines = np.array([step.kind is not None for step in timed]), old.lines()
    points = [lines[step.row] if step.kind is None else lines[step.row][-1:] for step in timed]
    carried = {name: getattr(old, name)[rows] for name in ("to_node", "load", "stream_load", "volume_m3", "line")}
    steps = Table.taken(old, np.where(added, -1, rows), lonlat=np.concatenate(points), **carried)
    steps = replace(steps, depart_s=np.append(start_s, ends_s[:-1]), arrive_s=ends_s)
    new = [step for step in timed if step.kind is not None]
    return steps.updated(added, kind=[s.kind for s in new], ref=[s.ref for s in new], from_node=steps.to_node[added])
