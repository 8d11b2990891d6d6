"""A small grid town with a plan made by hand, so that tests know where everything is."""

import numpy as np
import shapely

from curbtime.model.geometry import Geometry
from curbtime.model.network import Area, Network
from curbtime.model.plan import Plan, Route, StepKind, Steps, Unserved, UTurn

SIDE = 5
HOSTILE = "<img src=x onerror=\"window.ran=1\"></script>{{ 7*7 }} & 'Co'"
ROWS = ("Mill Lane", "Große Straße", "High Street", "улица Мира", HOSTILE)
START_S = 6 * 3600.0


def place(column, row):
    """The latitude and longitude of a junction; blocks are about 145 m by 135 m."""
    return 50.0 + 0.0012 * row, 10.0 + 0.002 * column


def node(column, row):
    return row * SIDE + column


def east(column, row):
    """The street that leaves a junction eastwards."""
    return row * (SIDE - 1) + column


def north(column, row):
    return SIDE * (SIDE - 1) + column * (SIDE - 1) + row


def town(**columns):
    lonlat = np.array([place(column, row)[::-1] for row in range(SIDE) for column in range(SIDE)])
    ends = [(node(c, r), node(c + 1, r)) for r in range(SIDE) for c in range(SIDE - 1)]
    ends += [(node(c, r), node(c, r + 1)) for c in range(SIDE) for r in range(SIDE - 1)]
    geometry = Geometry(np.arange(len(lonlat)) + 100, lonlat, np.arange(0, 2 * len(ends) + 1, 2), np.ravel(ends))
    names = np.repeat([*ROWS, *(f"Avenue {column + 1}" for column in range(SIDE))], SIDE - 1).tolist()
    lake = shapely.box(*place(3.2, 0.2)[::-1], *place(3.8, 0.8)[::-1])
    island = shapely.box(*place(3.4, 0.4)[::-1], *place(3.6, 0.6)[::-1])
    return Network.build(
        geometry,
        name=names,
        highway=["primary" if name == "High Street" else "residential" for name in names],
        backdrop=(Area("water", lake.difference(island)),),
        attribution="© OpenStreetMap contributors",
        **columns,
    )


def route(network, number, moves, side="both"):
    """`moves` are (kind, link), with link None for a stop. Each takes ten minutes."""
    lines = []
    for _, link in moves:
        ahead = link is not None and network.geometry.lonlat[network.geometry.along(np.array([link]))[1]]
        lines.append(lines[-1][-1:] if link is None else ahead)
    streets = np.array([-1 if link is None else link // 2 for _, link in moves])
    times = START_S + 600.0 * np.arange(len(moves) + 1)
    steps = Steps.filled(
        len(moves),
        kind=[kind for kind, _ in moves],
        street=streets,
        line=np.arange(len(moves)) + 1,
        name=[network.name[street] if street >= 0 else "" for street in streets],
        side=[side if kind == StepKind.SERVE else "" for kind, _ in moves],
        length_m=np.where(streets >= 0, network.length_m[streets], 0.0),
        depart_s=times[:-1],
        arrive_s=times[1:],
        point_count=[len(line) for line in lines],
        lonlat=np.concatenate(lines),
    )
    return Route(number, "Truck", 0, steps)


def plan(network, side="both"):
    """Route 1 serves two blocks of Mill Lane and drives back; route 2 serves the westernmost avenue."""
    serve, drive = StepKind.SERVE, StepKind.DRIVE
    a, b = 2 * east(0, 0), 2 * east(1, 0)
    first = route(network, 1, [(serve, a), (serve, b), (StepKind.BREAK, None), (drive, b + 1), (drive, a + 1)], side)
    avenue = [2 * north(0, row) for row in range(SIDE - 1)]
    back = [(drive, link + 1) for link in reversed(avenue)]
    second = route(network, 2, [*((serve, link) for link in avenue), (StepKind.UNLOAD, None), *back], side)
    return Plan(
        (first, second),
        first.duration_s + second.duration_s,
        feasible=True,
        unserved=(Unserved(east(1, 4), HOSTILE, 0, 145.0, "a one-way street with no way out"),),
        u_turns=(UTurn(1, 3, east(1, 0), "Mill Lane", *place(2, 0), START_S + 1800, "no other way back"),),
    )
