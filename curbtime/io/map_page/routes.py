"""A plan, as the page draws it."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from curbtime.io.map_page.colours import route_colour_pairs
from curbtime.io.map_page.shapes import Payload, coded, lines_payload
from curbtime.model.columns import offsets
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind, Steps

_SITES = {StepKind.UNLOAD: ("unload", "Tip"), StepKind.REFILL: ("refill", "Refill")}


def plan_payload(network: Network | None, plan: Plan) -> Payload:
    """The network lends only its rule of the road and the unserved streets."""
    routes = routes_payload(plan.routes)
    first_of = {route.number: first for route, first in zip(plan.routes, routes["firstStep"], strict=False)}
    u_turn = np.zeros(routes["firstStep"][-1], np.uint8)
    u_turn[[first_of[turn.route] + turn.step for turn in plan.u_turns]] = 1
    return routes | {
        "kerbSide": -1 if network is not None and network.left_hand else 1,
        "uTurn": u_turn,
        "unserved": _unserved_payload(network, plan),
    }


@lru_cache(maxsize=2)
def routes_payload(routes: tuple[Route, ...]) -> Payload:
    """The steps of all routes in one row. It is remembered, so that a city's can be made before it is wanted."""

    def joined(name: str) -> NDArray[Any]:
        return np.concatenate([getattr(steps, name) for steps in (Steps.filled(0), *(r.steps for r in routes))])

    names, name = coded(joined("name"))
    sides, side = coded(joined("side"))
    kerb = np.array([{"right": 1, "left": -1}.get(text, 0) for text in sides], np.int8)[side]
    several_types = len({route.vehicle for route in routes}) > 1
    return {
        "routes": [
            _route_payload(route) | {"colours": pair, "vehicle": route.vehicle if several_types else ""}
            for route, pair in zip(routes, route_colour_pairs(routes), strict=True)
        ],
        "firstStep": offsets([len(route.steps) for route in routes]).astype(np.int32),
        "lines": lines_payload(offsets(joined("point_count")), joined("lonlat")),
        "kind": joined("kind").astype(np.uint8),
        "street": joined("street").astype(np.int32),
        "depart": joined("depart_s").astype(np.float32),
        "arrive": joined("arrive_s").astype(np.float32),
        "order": joined("line").astype(np.int32),
        "names": names,
        "name": name,
        "side": kerb,
        "byKerb": bool(kerb.any()),
    }


def markers_payload(plan: Plan) -> list[Payload]:
    """The depots, where routes end, and the sites that they visit."""
    places: dict[tuple[float, float], tuple[str, str]] = {}
    for route in plan.routes:
        steps = route.steps
        visits = np.flatnonzero(np.isin(steps.kind, list(_SITES)))
        for step, (lon, lat) in zip(visits, steps.lonlat[steps.first_point[visits]].tolist(), strict=True):
            kind, title = _SITES[steps.kind[step]]
            name = steps.name[step]
            places.setdefault((lat, lon), (kind, name if title in name else f"{title}, {name}".removesuffix(", ")))
        lon, lat = steps.lonlat[-1].tolist()
        places[lat, lon] = ("depot", "")
    return [{"kind": kind, "lat": lat, "lon": lon, "label": name} for (lat, lon), (kind, name) in places.items()]


def _route_payload(route: Route) -> Payload:
    return {
        "number": int(route.number),
        "start": route.start_s,
        "finish": route.finish_s,
        "serving": route.metres(StepKind.SERVE),
        "driving": route.metres(StepKind.DRIVE),
        "demand": route.demand,
        "feasible": bool(route.feasible),
    }


def _unserved_payload(network: Network | None, plan: Plan) -> Payload:
    """Streets as lines; stops, and rows of a file that have a place, as points."""
    streets = [each for each in plan.unserved if network is not None and 0 <= each.street < len(network)]
    places = [each for each in plan.unserved if each.street < 0 and each.lat is not None]
    first_point, lonlat = offsets([]), np.empty((0, 2))
    if network is not None:
        first_point, nodes = network.geometry.along(np.array([2 * each.street for each in streets], np.int64))
        lonlat = network.geometry.lonlat[nodes]
    return {
        "lines": lines_payload(
            np.append(first_point, first_point[-1] + 1 + np.arange(len(places))),
            np.vstack([lonlat, np.array([(each.lon, each.lat) for each in places], float).reshape(-1, 2)]),
        ),
        "names": [each.name for each in streets + places],
        "reasons": [each.reason for each in streets + places],
        "total": len(plan.unserved),
    }
