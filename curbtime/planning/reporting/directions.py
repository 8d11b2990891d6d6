"""A route as a driver is told it: one line for each run of blocks along a street."""

from collections.abc import Set
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from curbtime.arrays import Floats
from curbtime.model.columns import Texts
from curbtime.model.network import Network
from curbtime.model.plan import Route, StepKind, Steps

_TURNS = {"straight": "Continue", "left": "Turn left", "right": "Turn right", "u-turn": "Turn round"}
_STOPS = {StepKind.UNLOAD: "Unload", StepKind.REFILL: "Refill", StepKind.BREAK: "Break", StepKind.WAIT: "Wait"}
_KERBS = {"right": "Serve right kerb", "left": "Serve left kerb", "both": "Serve both kerbs"}
_SPREADING = {"right": "Spread right side", "left": "Spread left side"}


@dataclass(frozen=True)
class Direction:
    number: int  # from 1
    steps: range  # rows of the route's steps
    kind: StepKind
    turn: str  # as in the steps
    heading: str  # at its start: north, east, south or west
    name: str  # of the street or the site
    until: str  # the cross street at which it ends
    side: str
    depart_s: float
    arrive_s: float
    length_m: float
    load: float  # on board at its end
    spreads: bool = False
    is_slip_road: bool = False

    @property
    def is_stop(self) -> bool:
        return self.kind in _STOPS

    @property
    def action(self) -> str:
        return _STOPS.get(self.kind) or _TURNS.get(self.turn) or f"Head {self.heading}"

    @property
    def work(self) -> str:
        if self.kind == StepKind.SERVE:
            return _SPREADING.get(self.side, "Spread") if self.spreads else _KERBS.get(self.side, "Serve")
        return "" if self.is_stop else "Drive"

    @property
    def place(self) -> str:
        return self.name or ("" if self.is_stop else "Slip road" if self.is_slip_road else "Unnamed road")


def junction_ids(network: Network) -> set[int]:
    """The nodes at which a driver has a choice."""
    ends = network.geometry.ends.ravel()
    return set(network.geometry.node_id[np.flatnonzero(np.bincount(ends) > 2)].tolist())


def slip_roads(network: Network) -> set[int]:
    return set(np.flatnonzero(network.is_slip_road).tolist())


def directions(
    route: Route, junctions: Set[int], spreads: bool = False, slips: Set[int] = frozenset()
) -> list[Direction]:
    """A line ends where the street or the work changes, and where the driver must turn to stay on the street."""
    steps, first_point = route.steps, route.steps.first_point
    at_junction = np.array([node in junctions for node in steps.from_node.tolist()], bool)
    is_bend = np.isin(steps.turn, ("left", "right")) & ~at_junction & (steps.name == np.roll(steps.name, 1))
    turn = np.where(is_bend, "straight", steps.turn)
    starts = (turn != "straight") | np.isin(steps.kind, list(_STOPS))
    for column in (steps.kind, steps.name, steps.side):
        starts[1:] |= column[1:] != column[:-1]
    starts[:1] = True
    return [
        Direction(
            number,
            range(first, after),
            StepKind(steps.kind[first]),
            turn[first],
            _heading(steps.lonlat[first_point[first] : first_point[first + 1]][:2]),
            _name(steps, first),
            _until(steps, turn, after),
            steps.side[first],
            float(steps.depart_s[first]),
            float(steps.arrive_s[after - 1]),
            float(steps.length_m[first:after].sum()),
            float(steps.load[after - 1]),
            spreads,
            int(steps.street[first]) in slips,
        )
        for number, (first, after) in enumerate(pairwise([*np.flatnonzero(starts).tolist(), len(steps)]), 1)
    ]


def _name(steps: Steps, row: int) -> str:
    """A break or a wait is on the street that the truck has just come along."""
    is_pause = steps.kind[row] in (StepKind.BREAK, StepKind.WAIT)
    return str(steps.name[row] or (steps.name[row - 1] if is_pause and row else ""))


def _until(steps: Steps, turn: Texts, after: int) -> str:
    """The street that the driver turns into, if it has a name; or else the one that crosses there, or that goes on."""
    crossing = str(steps.to_street[after - 1])
    if after == len(steps) or steps.kind[after - 1] in _STOPS:
        return crossing
    onto = str(steps.name[after])
    if steps.kind[after] in (StepKind.UNLOAD, StepKind.REFILL):
        return crossing or onto
    onto = "" if onto == steps.name[after - 1] else onto
    if turn[after] in ("left", "right") and onto:
        return onto
    return crossing or ("where you turn round" if turn[after] == "u-turn" else onto)


def _heading(lonlat: Floats) -> str:
    east, north = (lonlat[-1] - lonlat[0]) * [np.cos(np.radians(lonlat[0, 1])), 1]
    return ("north", "east", "south", "west")[round(np.arctan2(east, north) / (np.pi / 2)) % 4]
