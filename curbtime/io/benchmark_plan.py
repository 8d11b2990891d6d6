"""A benchmark solution as plan.json and schedule.csv, in the instance's own numbers and units."""

from collections.abc import Iterator
from pathlib import Path

from curbtime.engine.control import Result
from curbtime.engine.solution import TOLERANCE, Kind, TimedRoute
from curbtime.io.benchmark_file import Instance, fewest_vehicles
from curbtime.io.benchmark_turns import TurnInstance
from curbtime.io.csv_file import write_csv
from curbtime.io.exports.plan_json import FORMAT, Document, write_json

COLUMNS = ("route", "seq", "kind", "service", "from", "to", "depart", "arrive", "load")


def write_benchmark_plan(folder: Path, instance: Instance | TurnInstance, result: Result) -> list[Path]:
    document = plan_document(instance, result)
    rows = (
        [route["route"], seq, *(step.get(column) for column in COLUMNS[2:])]
        for route in document["routes"]
        for seq, step in enumerate(route["steps"], 1)
    )
    write_csv(folder / "schedule.csv", COLUMNS, rows)
    write_json(folder / "plan.json", document)
    return [folder / "plan.json", folder / "schedule.csv"]


def plan_document(instance: Instance | TurnInstance, result: Result) -> Document:
    return {
        "format": FORMAT,
        "complete": True,
        "objective": float(result.solution.objective),
        "feasible": bool(result.solution.feasible),
        "lower_bound": None if result.lower_bound is None else float(result.lower_bound),
        "optimal": bool(result.optimal),
        "timing": {"prepare_s": result.prepare_s, "search_s": result.search_s, "best_found_s": result.best_found_s},
        "iterations": int(result.iterations),
        "findings": findings(instance, result),
        "unserved": [],
        "routes": list(_routes(instance, result)),
    }


def findings(instance: Instance | TurnInstance, result: Result) -> list[str]:
    """What the plan breaks and what would help, then the search's own notes."""
    said, needed, available = [], fewest_vehicles(instance), instance.problem.fleet[0].count
    if available is not None and needed > available:
        said.append(f"The demand needs at least {needed} vehicles, and the fleet has {available}.")
    for number, route in enumerate(_used(result), 1):
        if route.overload > TOLERANCE:
            said.append(f"Route {number} is {route.overload:g} over capacity. More VEHICLES or CAPACITY would help.")
        if route.overtime > TOLERANCE:
            said.append(f"Route {number} ends {route.overtime:g} late. More VEHICLES or a later ENDTIME would help.")
    return [*said, *result.notes]


def _used(result: Result) -> list[TimedRoute]:
    return [route for route in result.solution.routes if route.route.visits]


def _routes(instance: Instance | TurnInstance, result: Result) -> Iterator[Document]:
    """The routes as `plan.json` has them. A turn's cost counts in the step that follows it."""
    services, ends = instance.problem.services, {Kind.DRIVE: instance.link_ends, Kind.SERVE: instance.mode_ends}
    service_of = services.of_mode.tolist()
    for number, route in enumerate(_used(result), 1):
        steps, load, turning = [], 0.0, 0.0
        for kind, ref, depart, arrive in zip(*(column.tolist() for column in route.steps), strict=True):
            if kind not in ends:  # rounding can look like a wait; an instance has none
                continue
            tail, head = ends[kind][ref].tolist()
            if tail < 0:
                turning += arrive - depart
                continue
            step: Document = {"kind": "drive"}
            if kind == Kind.SERVE:
                step, load = (
                    {"kind": "serve", "service": service_of[ref] + 1},
                    load + float(services.demand[service_of[ref]]),
                )
            steps.append(step | {"from": tail, "to": head, "depart": depart - turning, "arrive": arrive, "load": load})
            turning = 0.0
        yield {"route": number, "duration": float(route.duration), "load": load, "steps": steps}
