"""The records that the annealing kernels share.

Routes are linked lists of nodes. With n services and r trucks, nodes 0 to n - 1 are the services, the
next r are the trucks' ends, the next n + r are a site visit before each of those, and the last r are starts.
Modes are the services' own, then one per site, then one per vehicle type for its depot.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Flags, Floats, Floats32, Ints, Ints32
from curbtime.engine.compiled import inline
from curbtime.engine.travel.times import LegMemory, Travel

Records = NDArray[np.void]
Record = Any  # one row of Records, whose fields kernels read as attributes

NONE = -1
LOAD_SLACK = 1e-7
# Numba compiles a function once for each width of integer and each literal that it is given; these spare that.
as_index = cast(Callable[[int], int], np.int64)
as_flag = cast(Callable[[bool], bool], np.bool_)


def _record(whole: str = "", real: str = "") -> np.dtype[np.void]:
    fields = [(name, "f8") for name in real.split()] + [(name, "i4") for name in whole.split()]
    return np.dtype(fields, align=True)


# `first` to `last` are the modes that may replace this one; `opposite` drives it backwards, or is NONE.
MODE = _record("entry exit function service opposite first last", "pause typical")
SERVICE = _record("first last", "demand deadline x y remoteness")
TRUCK = _record(
    "type vertex_offset depot_mode ends_empty under_way first_break last_break", "capacity start end initial_load"
)
BREAK = _record(real="earliest latest duration")
# `elapsed` (at mean speeds), `carried` and `one_way` add up along the route, this node included.
# `settled` and `came_from` are the modes of the service and of the one before it when last timed.
# `late_after` counts the later services that miss their deadline: a delay here makes each of them later.
NODE = _record("next previous mode truck rank one_way rests settled came_from late_after", "gap elapsed carried leave")
OUTCOME = _record("size trips", "duration load price overload lateness spread x y")
# `worker` alone may change the route. `stale` asks it to time the route, keeping its site visits if it can.
ROUTE = _record("worker stale touched changed trial_size", "cost trial_cost trial_duration trial_load")
WEIGHTS = _record(
    "longest",
    "overtime overload lateness time_steepness load_steepness "
    "balance mean_duration spread last_finish softness topping_up",
)
# A walk through a route's modes so far; `burden` is its time, price and penalised lateness.
LABEL = _record("mode parent rested", "time price lateness burden")
CANDIDATE = _record("truck first last label")
VISIT = _record("mode site loose")  # `site` is the mode of a site visit before it, or NONE
GAP = _record("site previous", "carried cost")
TALLY = _record("candidates visits labels touched saved removed spare_trucks cursor stride stamp")


class Model(NamedTuple):
    """The problem, as the kernels read it."""

    travel: Travel
    modes: Records
    hourly: Floats32  # [mode, sample]: how long it takes then
    services: Records
    near: Ints32  # [service, k]: the nearest others
    allowed: Flags  # [vehicle type, service]
    trucks: Records
    breaks: Records
    first_site: int
    last_site: int
    trip_time: float  # about what one more site visit costs
    smooth: bool  # no deadline, closure or full load makes a small change costly
    doubt: float  # how often a move is timed although its estimate is poor


class Routes(NamedTuple):
    """A solution being worked on. Threads share it, each with its own trucks."""

    nodes: Records
    outcomes: Records
    routes: Records
    weights: Records


class Worker(NamedTuple):
    """One thread's memory."""

    number: int
    legs: LegMemory
    random: NDArray[np.uint64]
    tally: Records
    seeds: Ints  # its services, with neighbours close together
    trucks: Ints
    removed: Ints
    holes: Ints  # per removed service: the node that it followed
    keys: Floats
    touched: Ints
    saved: Records  # nodes as they were before a trial, and which they are
    saved_node: Ints
    seen: Ints32
    candidates: Records
    outcomes: Records
    visits: Records
    gaps: Records
    queue: Ints
    labels: Records


@inline
def end_node(model: Model, truck: int) -> int:
    return len(model.services) + truck


@inline
def site_before(model: Model, node: int) -> int:
    return len(model.services) + len(model.trucks) + node


@inline
def start_node(model: Model, truck: int) -> int:
    return 2 * (len(model.services) + len(model.trucks)) + truck


@inline
def is_mine(state: Routes, worker: Worker, node: int) -> bool:
    """Whether a node is on one of the worker's routes. Only then may its links be followed."""
    truck = state.nodes[node].truck
    return bool(truck != NONE and state.routes[truck].worker == worker.number)


@inline
def uniform(worker: Worker) -> float:
    """The next number in [0, 1), by xorshift64*."""
    state = worker.random[0]
    state ^= state >> np.uint64(12)
    state ^= state << np.uint64(25)
    state ^= state >> np.uint64(27)
    worker.random[0] = state
    return float(np.int64((state * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(11))) * 2.0**-53


@inline
def below(worker: Worker, limit: int) -> int:
    return int(uniform(worker) * limit)
