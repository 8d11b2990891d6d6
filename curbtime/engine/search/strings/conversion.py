"""Between the annealing's linked lists, tours of modes, and the engine's routes."""

from collections.abc import Sequence

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.search.strings.chain import Snapshot
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.solution import Kind, Route, Visit


def _paths_of(setting: Setting, snapshot: Snapshot) -> dict[int, Ints]:
    """Per working truck: its nodes in order, up to and including its end."""
    nodes, trucks = snapshot.nodes, setting.model.trucks
    stops = len(setting.model.services) + len(trucks)
    with_site = np.flatnonzero(nodes["previous"][:stops] == np.arange(stops) + stops)
    linked = np.concatenate((np.arange(stops), with_site + stops))
    linked = linked[np.lexsort((nodes["rank"][linked], nodes["truck"][linked]))]
    first = np.searchsorted(nodes["truck"][linked], np.arange(len(trucks) + 1))
    working = np.flatnonzero((snapshot.outcomes["size"] > 0) | (trucks["under_way"] > 0)).tolist()
    return {truck: linked[first[truck] : first[truck + 1]] for truck in working}


def tours_of(setting: Setting, snapshot: Snapshot) -> dict[int, Ints]:
    return {
        truck: snapshot.nodes["mode"][path[:-1]].astype(np.int64)
        for truck, path in _paths_of(setting, snapshot).items()
    }


def routes_of(setting: Setting, snapshot: Snapshot) -> list[Route]:
    model, routes = setting.model, []
    for truck, path in _paths_of(setting, snapshot).items():
        visits, rest = [], int(model.trucks["first_break"][truck])
        for mode, rests in snapshot.nodes[["mode", "rests"]][path].tolist():
            if rests:
                visits += [Visit(Kind.BREAK, number) for number in setting.break_number[rest : rest + rests].tolist()]
                rest += rests
            if mode < model.last_site:
                visits.append(
                    Visit(Kind.SERVE, mode) if mode < model.first_site else Visit(Kind.SITE, mode - model.first_site)
                )
        routes.append(Route(int(model.trucks["type"][truck]), tuple(visits)))
    return routes


def tours_from(setting: Setting, routes: Sequence[Route]) -> dict[int, Ints]:
    """Give each route a truck of its type, in order. Routes beyond the fleet, and repeats, are left out."""
    model, tours = setting.model, {}
    idle = {kind: iter(np.flatnonzero(model.trucks["type"] == kind).tolist()) for kind in range(len(model.allowed))}
    service_of, done = model.modes["service"].tolist(), set()
    for route in routes:
        if (truck := next(idle[route.vehicle], None)) is None:
            continue
        modes = []
        for kind, ref in route.visits:
            if kind == Kind.SITE:
                modes.append(model.first_site + ref)
            elif kind == Kind.SERVE and service_of[ref] not in done and model.allowed[route.vehicle, service_of[ref]]:
                done.add(service_of[ref])
                modes.append(ref)
        tours[truck] = np.array(modes, np.int64)
    return tours
