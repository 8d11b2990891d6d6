"""The records that the kernels of string removal share.

A route is a linked list of nodes, and a row of `order`. With n services and r trucks, nodes 0 to n - 1 are the
services, the next r are the trucks' ends, the next r their starts, and the rest are each truck's visits to sites.
Modes are the services' own, then one per site, then one per vehicle type for its depot. Money counts as time.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Flags, Floats, Floats32, Ints, Ints32
from curbtime.engine.compiled import inline
from curbtime.engine.rng import Stream
from curbtime.engine.travel.times import LegMemory, Travel

Records = NDArray[np.void]
Record = Any  # one row of Records, whose fields kernels read as attributes

NONE = -1
LOAD_SLACK = 1e-9
# Numba compiles a function once for each width of integer and each literal that it is given; these spare that.
as_index = cast(Callable[[int], int], np.int64)
as_flag = cast(Callable[[bool], bool], np.bool_)


def _record(whole: str = "", real: str = "", long: str = "") -> np.dtype[np.void]:
    kinds = (("i8", long), ("f8", real), ("i4", whole))
    return np.dtype([(name, kind) for kind, names in kinds for name in names.split()], align=True)


# `way_in` and `way_out` are ports: `entry` and `exit`, numbered so that neighbours on the map are so in the caches.
# `opposite` drives it backwards, or is NONE. `tail` and `head` are junctions. It starts from `opens` and ends by
# `closes`. An `irregular` mode's time cannot be read from the table of slots.
MODE = _record("entry exit way_in way_out service opposite tail head street link irregular", "opens closes length")
# `least` is about the least time that it adds to any route.
# `first` to `last` are its modes. `weight` scales its untidiness. The earlier plan had it on `home`, after `follows`.
SERVICE = _record("first last partner home follows", "size x y remoteness weight least")
# `profile` is its row of the services' functions. It leaves up to `leeway` after `start`.
# `overtime_rate` comes on top of `time_rate`. `earlier_size` is NONE unless its driver can be left undisturbed.
TRUCK = _record(
    "type profile vertex_offset first_port depot_mode ends_empty under_way first_break last_break earlier_size",
    "start leeway end max_duration max_distance fixed time_rate distance_rate overtime_rate regular",
)
BREAK = _record("from_departure", "earliest latest duration")
# What steers, in time: a change of street or activity; per unit of a service's weight, its other kerb on another
# truck or an hour away, and being driven past first; a service on another truck than before; a disturbed driver.
PRICES = _record(real="change apart late passed moved disturbed")
# `gap` is the estimated leg that follows. `reached` and `elapsed` add up such estimates, before and after this node;
# `clock` is when it ends by the sums of slots alone. `served` and `one_way` count nodes, this one included.
# `trip` is the next site or the end. Further on, `late_after` visits are late, the others can take a delay of `slack`,
# and the truck spends `waiting` standing still. `awaited` is the first rank whose partner comes after this node.
NODE = _record(
    "next previous mode truck rank slot served one_way trip rests late_after awaited",
    "gap reached elapsed leave clock slack waiting",
)
# What was last worked out about the leg into a node and its mode, for the pair of modes that `key` stands for.
LEG = _record("irregular layer passed", "price joint length closes cost", "key")
# `delay` is that of the departure. `price` holds all that steers but `spread`, and `trips` counts visits to sites.
OUTCOME = _record("size trips", "delay duration distance fees price overload lateness waited spread x y")
# `worker` alone may change the route. `stale` asks it to time the route. `delay` is the least that it leaves with.
# `pace` is its distance per time, and `slope` the least that its cost rises with time.
ROUTE = _record(
    "worker stale has_sites touched changed tail_loaded trial_size",
    "cost delay pace slope trial_cost trial_duration trial_overload",
)
WEIGHTS = _record(
    "longest trips_fixed",
    "overtime overload lateness overrange time_steepness load_steepness "
    "balance mean_duration scrap spread last_finish softness",
)
# `stretch` is the factor on capacity with which its sites are to be placed again, or 0.
CANDIDATE = _record("truck first last", "delay stretch")
VISIT = _record("mode node slot rests", "leave late waited")
GAP = _record("site previous", "cost")
LABEL = _record("parent", "time price")
# Once it is on `truck`, a node of the piece ends at `shift` plus its present end, or minus that if it runs `backwards`.
PIECE = _record("first last backwards truck", "join shift")
TALLY = _record(
    "candidates visits touched saved removed shifted spare_trucks cursor stride stamp neighbours longest_string"
)


class Loads(NamedTuple):
    """Each part of the load is in a unit near its mean demand."""

    demand: Floats  # [service, part]
    capacity: Floats  # [vehicle type, part], as are the next two
    initial: Floats
    home: Floats  # what a truck may bring back
    empties: Flags  # [site, part]
    fee: Floats


class Model(NamedTuple):
    """The problem, as the kernels read it."""

    travel: Travel
    modes: Records
    function: Ints32  # [profile, mode]; NONE for a site or a depot
    durations: Floats32  # [profile, mode, slot]
    services: Records
    loads: Loads
    layer_port: Ints  # per slot: what its layer adds to a port's number
    near: Ints32  # [service, k]: the nearest others
    onward: Ints32  # [mode, k]: the modes that follow it at least cost
    allowed: Flags  # [vehicle type, service]
    trucks: Records
    breaks: Records
    prices: Records
    first_site: int
    last_site: int
    ports: int  # in one copy of the graph; odd, so that the rows of the caches do not line up
    most_trips: int  # of one truck
    trip_time: float  # about what one more site visit costs
    unit: float  # what a typical move can gain or lose, which scales temperatures and penalties
    tidy: bool
    stable: bool
    has_windows: bool
    feels_hour: bool  # estimates allow for what a stretch gains or loses by moving to another hour
    forced_timing_rate: float  # how often a move is timed although its estimate is poor


class Routes(NamedTuple):
    """A solution being worked on. Threads share it, each with its own trucks."""

    nodes: Records
    order: Ints32  # [truck, rank]
    partner_rank: Ints32  # [truck, rank], for tidy plans: that of its partner, if this comes later on the same truck
    carried: Floats  # [node, part]: all demand so far
    room: Floats  # [site or end, part]: the capacity to spare on the way there
    sums: Floats32  # [node, slot]: the route's time so far, at that slot's speeds
    legs: Records  # per node, as are the next two
    leg_times: Floats32  # [node, slot]
    leg_passed: Ints32
    passer: Ints  # [link, 2]: the last node whose leg was seen to pass it, and that leg's key
    outcomes: Records
    routes: Records
    patience: Floats  # [truck, break]: how far through its window the break is put off
    weights: Records


class Worker(NamedTuple):
    """One thread's memory."""

    number: int
    legs: LegMemory
    costs: Floats32  # direct-mapped caches of estimated legs: a port with its copy's offset, and the cost
    costs_by_target: Floats32
    random: Stream
    tally: Records
    seeds: Ints  # its services, with neighbours close together
    trucks: Ints
    removed: Ints
    holes: Ints  # per removed service: the node that it followed
    keys: Floats
    touched: Ints
    saved: Records  # nodes as they were before a trial, and which they are
    saved_node: Ints
    shifted: Ints  # [change of load in a trial, 3]: the trip, the service and the sign
    seen: Ints32  # stamps per node and per link
    seen_link: Ints32
    served_at: Floats  # per service
    candidates: Records
    patience: Floats  # [candidate, break]
    outcomes: Records
    visits: Records
    aboard: Floats  # per part of the load
    gathered: Floats  # [gap, part]
    gaps: Records
    queue: Ints
    labels: Records  # [visit, mode]
    cuts: Ints
    mates: Ints
    joins: Floats
    pieces: Records


@inline
def end_node(model: Model, truck: int) -> int:
    return len(model.services) + truck


@inline
def start_node(model: Model, truck: int) -> int:
    return len(model.services) + len(model.trucks) + truck


@inline
def site_node(model: Model, truck: int, trip: int) -> int:
    return len(model.services) + 2 * len(model.trucks) + truck * model.most_trips + trip


@inline
def is_mine(state: Routes, worker: Worker, node: int) -> bool:
    """Whether a node is on one of the worker's routes. Only then may its links be followed."""
    truck = state.nodes[np.uint64(node)].truck
    return bool(truck != NONE and state.routes[np.uint64(truck)].worker == worker.number)


@inline
def new_stamp(worker: Worker) -> int:
    worker.tally[0].stamp = (worker.tally[0].stamp + 1) & 0x3FFFFFFF
    return int(worker.tally[0].stamp)
