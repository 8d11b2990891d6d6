"""A plan's steps as rows: those of schedule.csv, and the properties of routes.geojson."""

from collections.abc import Iterator
from typing import Any

from curbtime.model.clock import format_clock
from curbtime.model.plan import Plan, Route, StepKind

COLUMNS = (
    *("route", "vehicle", "seq", "kind", "street", "from_street", "to_street", "side", "pass", "osm_way_id"),
    *("source_id", "depart", "arrive", "depart_s", "arrive_s", "length_m", "load"),
)
_LABELS = [kind.label for kind in StepKind]


def schedule_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    """None stands for a cell that does not apply."""
    for route in plan.routes:
        yield from route_rows(route)


def route_rows(route: Route) -> Iterator[tuple[Any, ...]]:
    steps, count = route.steps, len(route.steps)
    optional = (steps.name, steps.from_street, steps.to_street, steps.side, steps.pass_number, steps.osm_way_id)
    times = (steps.depart_s, steps.arrive_s)
    return zip(
        [int(route.number)] * count,
        [route.vehicle] * count,
        range(1, count + 1),
        [_LABELS[kind] for kind in steps.kind.tolist()],
        *([cell or None for cell in column.tolist()] for column in (*optional, steps.source_id)),
        *([format_clock(time_s, seconds=True) for time_s in column.tolist()] for column in times),
        *(column.round(3).tolist() for column in times),
        steps.length_m.round(2).tolist(),
        (steps.load.round(6) + 0.0).tolist(),  # adding zero turns -0.0 into 0.0
        strict=True,
    )
