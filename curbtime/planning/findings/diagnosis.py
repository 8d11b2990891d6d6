"""What stands in a job's way, in plain words, before it is solved. An error here means that no plan can be feasible."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from curbtime.arrays import Flags, Floats
from curbtime.engine.travel.arrival import least_durations
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S, format_clock, format_duration
from curbtime.model.job import Job
from curbtime.model.plan import Finding
from curbtime.model.project import Project
from curbtime.model.wording import amount, counted, street_names
from curbtime.planning.findings.unserved import said_of_several
from curbtime.planning.formulation.prepare import Model
from curbtime.planning.formulation.prices import lightest_arcs
from curbtime.planning.formulation.shifts import first_start, shifts
from curbtime.planning.reporting.priorities import overdue_streets
from curbtime.planning.reporting.workload import least_serving_s, trucks_for_load, trucks_for_time, workload
from curbtime.planning.solving.cache import SolveCache

_UNSERVED_REMEDIES = {
    "limit or a ban": "Add a smaller type of truck, or mark yours as exempt from truck bans.",
    "ban on trucks": "Mark your trucks as exempt from truck bans, if they are.",
    "limit": "Add a smaller type of truck.",
    "private": "Turn on the roads that your trucks may use.",
    "hours": "Change the hours or the shift.",
    "closed": "Lift the closure, or take the work out of the job.",
    "turn restrictions": "Allow a turn, if your trucks may make it.",
    "tip": "Add a tip that these trucks can reach.",
    "barrier": "Draw a street past the barrier, if your crews can open it.",
    "": "Load a wider area, draw the missing street, or correct a direction.",
}


def review(project: Project, job: Job, cache: SolveCache | None = None) -> tuple[Finding, ...]:
    """Errors first. What solving would refuse comes back as an error too."""
    try:
        return findings_before((cache or SolveCache()).model(project, job))
    except InputError as error:
        refusal = Finding("error", "input", str(error))
    if job.objective != "longest" or np.isfinite(job.truck_limit):
        return (refusal,)
    # The planner must now choose a number of trucks, which is when the rest of the review is of most use.
    others = review(project, replace(job, objective="total"), cache)
    if others and others[0].rule == "input":
        return others
    return (replace(refusal, remedy=f"The work needs at least {workload(project, job).trucks}."), *others)


def findings_before(model: Model) -> tuple[Finding, ...]:
    layout = model.layout
    if not len(model.passes):
        message = "None of the chosen streets can be served."
        errors = [Finding("error", "unserved", message)] if model.unserved and layout.job.done is None else []
    else:
        serving_s = least_serving_s(layout.network, layout.speeds, layout.job, model.passes)
        errors = [*_heavy_streets(model), *_small_fleet(model, serving_s), *_far_streets(model, serving_s)]
        errors += _crowded_deadlines(model, serving_s)
    if layout.job.done is not None:
        remedy = "It is too late to start earlier: call out a spare truck, or accept the delay."
        errors = [replace(error, remedy=remedy) if error.rule == "deadline" else error for error in errors]
    past = _past_deadlines(model) if layout.job.began_s is None else _overdue(model)
    return (*errors, *_unserved(model), *past, *_places(model), *_assumptions(model))


def _streets(model: Model, passes: Flags) -> tuple[int, ...]:
    return tuple(np.unique(model.layout.parent[model.passes.street[passes]]).tolist())


def _heavy_streets(model: Model) -> Iterator[Finding]:
    fleet, demand, unit = model.problem.fleet, model.passes.demand, model.layout.job.unit
    largest = np.zeros(len(demand))
    for truck in fleet:
        largest = np.maximum(largest, np.where(True if truck.services is None else truck.services, truck.capacity, 0))
    heavy = demand > largest + 1e-6
    if streets := _streets(model, heavy):
        worst = np.argmax(demand - largest)
        yield Finding(
            "error",
            "capacity",
            f"A single pass is more than a truckload on {street_names(model.layout.original, streets)}: "
            f"up to {amount(demand[worst], unit)}, for a capacity of {amount(largest[worst], unit)}.",
            "Check that demand and capacity share a unit, split long streets, or add passes.",
            streets,
        )


def _small_fleet(model: Model, serving_s: Floats) -> Iterator[Finding]:
    job, demand = model.layout.job, float(model.passes.demand.sum())
    by_load, by_time = trucks_for_load(job, demand), trucks_for_time(job, float(serving_s.sum()), demand)
    if max(by_load, by_time) <= job.truck_limit:
        return
    message = f"The work needs at least {counted(max(by_load, by_time), 'truck')}; you have {job.truck_limit:.0f}."
    if by_load >= by_time:
        held = sum(vehicle.capacity * (vehicle.count or 0) for vehicle in job.fleet)
        message += f" It comes to {amount(demand, job.unit)}, and the fleet holds {amount(held, job.unit)}."
        remedy = f"Add trucks, use larger ones, or add a {'store to refill at' if job.spreads else 'tip'}."
    else:
        message += f" Serving alone takes at least {format_duration(serving_s.sum())}."
        remedy = "Add trucks, lengthen the shift, or serve fewer streets."
    yield Finding("error", "fleet", message, remedy)


def _far_streets(model: Model, serving_s: Floats) -> Iterator[Finding]:
    """Streets that a truck with nothing else to do, at top speeds, could not serve in time."""
    problem, network = model.problem, model.layout.original
    services, graph = problem.services, problem.graph
    least_s = least_durations(problem.functions)[graph.function] + 1e-9
    matrix = lightest_arcs(graph.tail, graph.head, least_s, graph.vertex_count)
    outward = dijkstra(matrix, indices=[truck.origin for truck in problem.fleet])
    homeward = dijkstra(matrix.T, indices=[truck.destination for truck in problem.fleet])
    starts, ends = np.array([(truck.start, truck.end) for truck in problem.fleet]).T[..., None]
    done_s = starts + outward[:, services.entry] + serving_s[services.of_mode]
    overtime_s = np.minimum.reduceat((done_s + homeward[:, services.exit] - ends).min(axis=0), services.first_mode[:-1])
    if streets := _streets(model, overtime_s > 1):
        yield Finding(
            "error",
            "shift",
            f"No truck can serve {street_names(network, streets)} and be home within its shift, even on its own.",
            f"Lengthen the shift by at least {format_duration(overtime_s.max())}, or use a nearer depot.",
            streets,
        )
    if services.deadline is not None:
        late_s = np.minimum.reduceat(done_s.min(axis=0), services.first_mode[:-1]) - services.deadline
        if streets := _streets(model, late_s > 1):
            yield Finding(
                "error",
                "deadline",
                f"No truck can finish {street_names(network, streets)} by the deadline, even by going there first.",
                f"Start at least {format_duration(late_s.max())} earlier, or move the deadline.",
                streets,
            )


def _crowded_deadlines(model: Model, serving_s: Floats) -> Iterator[Finding]:
    job, deadline = model.layout.job, model.problem.services.deadline
    if deadline is None or not np.isfinite(job.truck_limit):
        return
    for due_s in np.unique(deadline[np.isfinite(deadline)]).tolist():
        needed_s, span_s = serving_s[deadline <= due_s].sum(), max(due_s - first_start(job), 1.0)
        if needed_s > span_s * job.truck_limit:
            yield Finding(
                "error",
                "deadline",
                f"The streets due by {format_clock(due_s)} take at least {format_duration(needed_s)} to serve, which "
                f"needs at least {counted(int(np.ceil(needed_s / span_s)), 'truck')}; you have {job.truck_limit:.0f}.",
                "Add trucks, start earlier, or move the deadline.",
                _streets(model, deadline <= due_s),
            )
            return


def _overdue(model: Model) -> Iterator[Finding]:
    if late := _streets(model, np.isin(model.passes.street, overdue_streets(model.layout.job))):
        message = f"The deadline has already passed for {street_names(model.layout.original, late)}."
        yield Finding("warning", "deadline", message, "Give a new one to have them served first.", late)


def _past_deadlines(model: Model) -> Iterator[Finding]:
    job, deadline = model.layout.job, model.problem.services.deadline
    if deadline is None:
        return
    tomorrow_s = max(first_start(job) + DAY_S - 6 * HOUR_S, *(end for _, end in shifts(job)))
    if streets := _streets(model, np.isfinite(deadline) & (deadline > tomorrow_s)):
        yield Finding(
            "warning",
            "deadline",
            f"The deadline of {street_names(model.layout.original, streets)} has passed when the trucks start at "
            f"{format_clock(first_start(job))}, so it has no effect.",
            "Start earlier, or move the deadline.",
            streets,
        )


def _unserved(model: Model) -> Iterator[Finding]:
    by_reason = defaultdict(list)
    for entry in model.unserved:
        by_reason[entry.reason].append(entry.street)
    for reason, streets in sorted(by_reason.items(), key=lambda item: -len(item[1])):
        names = street_names(model.layout.original, streets)
        remedy = next(remedy for words, remedy in _UNSERVED_REMEDIES.items() if words in reason)
        why = said_of_several(reason) if len(streets) > 1 else reason
        message = f"{counted(len(streets), 'street')} cannot be served ({names}): {why}."
        yield Finding("warning", "unserved", message, remedy, tuple(streets))


def _places(model: Model) -> Iterator[Finding]:
    layout, job = model.layout, model.layout.job
    placed = {
        ("depot", found, bool(truck.depot or job.depot)): None
        for truck, found in zip(job.fleet, layout.depots, strict=True)
    }
    for what, found, given in [*placed, *(("site", found, True) for found in layout.sites)]:
        where = f"{layout.original.label(found.street)}, at {found.place.lat:.5f},{found.place.lon:.5f}"
        title = f"The {what} {found.place.name}".strip()
        if not given:
            message = f"No depot was given, so trucks start in the middle of the work: on {where}."
            yield Finding("note", what, message, streets=(found.street,))
        elif found.distance_m >= 1:
            message = f"{title} was moved {found.distance_m:.0f} m to {where}, where trucks can come and go."
            yield Finding("warning" if found.distance_m > 100 else "note", what, message, streets=(found.street,))


def _assumptions(model: Model) -> Iterator[Finding]:
    speeds, links = model.layout.speeds, model.mode_link
    assumed = np.array([profile.assumed for profile in speeds.profiles])[speeds.profile_in_force(model.layout.network)]
    share = (assumed & (speeds.table_row < 0)).ravel()[links].sum() / max(len(links), 1)
    if share > 0:
        extent = "The speeds" if share > 0.995 else f"The speeds on {max(share, 0.01):.0%} of the served streets"
        yield Finding(
            "note", "speeds", f"{extent} are assumptions, not measurements.", "Import your own for truer times."
        )
