"""A solution set aside, and the way between tours of modes and the engine's routes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Floats, Ints, Ints32
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.search.strings.structures import Records
from curbtime.engine.solution import Kind, Route, Visit


class Snapshot(NamedTuple):
    """The working trucks' visits in a row, each route's ended by its depot."""

    trucks: Ints
    ends: Ints  # per route: where the next one begins
    modes: Ints32
    rests: Ints32  # per visit: the breaks before it
    outcomes: Records  # per route, as are the next two
    delays: Floats
    patience: Floats
    allowances: int  # how many the limits had had when these routes were timed

    @property
    def tours(self) -> dict[int, Ints]:
        parts = np.split(self.modes.astype(np.int64), self.ends[:-1])
        return {truck: modes[:-1] for truck, modes in zip(self.trucks.tolist(), parts, strict=False)}


def routes_of(setting: Setting, snapshot: Snapshot) -> list[Route]:
    model, routes = setting.model, []
    parts = np.split(np.column_stack((snapshot.modes, snapshot.rests)), snapshot.ends[:-1])
    for truck, steps, delay in zip(snapshot.trucks.tolist(), parts, snapshot.outcomes["delay"].tolist(), strict=False):
        visits, rest = [], int(model.trucks["first_break"][truck])
        for mode, rests in steps.tolist():
            if rests:
                visits += [Visit(Kind.BREAK, number) for number in setting.break_number[rest : rest + rests].tolist()]
                rest += rests
            if mode < model.last_site:
                visits.append(
                    Visit(Kind.SERVE, mode) if mode < model.first_site else Visit(Kind.SITE, mode - model.first_site)
                )
        routes.append(Route(int(model.trucks["type"][truck]), tuple(visits), delay))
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
