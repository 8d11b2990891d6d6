"""Steps and streets as the rows of a table: the same in CSV, GeoJSON, the workbook, GeoPackages and data frames."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from curbtime.arrays import Floats
from curbtime.model.clock import format_clock
from curbtime.model.network import Access, Network
from curbtime.model.plan import Plan, Route, StepKind

STEP_COLUMNS: dict[str, type] = {
    "route": int,
    "vehicle": str,
    "seq": int,
    "kind": str,
    "street": str,
    "from_street": str,
    "to_street": str,
    "side": str,
    "pass": int,
    "osm_way_id": int,
    "source_id": str,
    "depart": str,
    "arrive": str,
    "depart_s": float,
    "arrive_s": float,
    "length_m": float,
    "load": float,
    "line": int,
    "demand": float,
    "volume_m3": float,
    "cost": float,
}
_LABELS = [kind.label for kind in StepKind]


def step_columns(plan: Plan) -> dict[str, type]:
    """The columns of every plan, then what is on board of each of this one's streams."""
    return STEP_COLUMNS | {f"load_{stream}": float for stream in getattr(plan, "streams", ())}


def plan_rows(plan: Plan) -> Iterator[tuple[Any, ...]]:
    for route in plan.routes:
        yield from step_rows(plan, route)


def step_rows(plan: Plan, route: Route) -> Iterator[tuple[Any, ...]]:
    """The cells of `step_columns`. None stands for one that does not apply."""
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
        _rounded(steps.load),
        [line or None for line in steps.line.tolist()],
        _rounded(steps.demand),
        _rounded(steps.volume_m3) if steps.volume_m3.any() else [None] * count,
        _shares(steps.cost) if plan.cost else [None] * count,
        *(_rounded(load) for load in steps.stream_load.T[: len(getattr(plan, "streams", ()))]),
        strict=True,
    )


def _rounded(values: Floats) -> list[float]:
    return list((values.round(6) + 0.0).tolist())  # adding zero turns -0.0 into 0.0


def _shares(values: Floats) -> list[float]:
    """Rounded so that the errors do not add up."""
    return _rounded(np.diff(np.cumsum(values).round(6), prepend=0.0))


def street_columns(network: Network) -> dict[str, list[Any]]:
    """By heading, the cells of all streets. NaN stands for no limit."""
    plain = ("name", "highway", "osm_way_id", "hgv_banned", "closed", "closed_hours")
    return {
        "street_number": list(range(len(network))),
        **{name: getattr(network, name).tolist() for name in plain},
        "length_m": network.length_m.round(2).tolist(),
        "forward": network.allowed[:, 0].tolist(),
        "backward": network.allowed[:, 1].tolist(),
        "access": [Access(access).name.lower() for access in network.access.tolist()],
        "speed_limit_kmh": _finite(np.fmin.reduce(network.speed_limit_kmh, axis=1)),
        **{name: _finite(getattr(network, name)) for name in ("max_height_m", "max_width_m", "max_weight_t")},
    }


def _finite(values: Floats) -> list[float]:
    return list(np.where(np.isfinite(values), values, np.nan).tolist())
