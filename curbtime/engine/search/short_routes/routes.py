"""The plan that one thread is working on, with what its moves need to know about each visit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats, Ints, Ints32
from curbtime.engine.compiled import inline, inner
from curbtime.engine.rng import Stream
from curbtime.engine.search.short_routes.bounds import bound_step, least_legs
from curbtime.engine.search.short_routes.decoder import exact_step
from curbtime.engine.search.short_routes.tables import Legs, Record, Records, Tables, Times

ABSENT = -1
_TRADES = 3

NODE = np.dtype(
    [
        *((name, "i8") for name in ("place", "route", "position", "before", "after")),
        ("tested", "i8"),  # the clock when its moves were last tried
        ("demand", "f8"),
        ("least_work", "f8"),
        ("load", "f8"),  # up to and with it
        *((name, "f8") for name in ("done0", "done1")),  # its earliest end in each mode
        *((name, "f8") for name in ("latest0", "latest1")),  # about the latest end that gets home no later than now
        *((name, "f8") for name in ("without", "without_two")),  # the delay from dropping it, or it and the next
        ("deadhead", "f8"),  # the drive to it
        ("trade", "f8"),  # for SWAP*: the cost in time of moving it to the other route
        ("anchor", "i8"),  # and the position there that it would follow
        ("prefix", "u8"),  # a hash of its route up to and with it, which its times were computed for
        ("exact", "i8"),  # whether they come from the decoder, or are sketched
    ]
)
ROUTE = np.dtype(
    [
        ("size", "i8"),
        ("swept", "i8"),  # the clock when SWAP* last looked at it
        ("key", "u8"),
        *((name, "f8") for name in ("duration", "load", "overload", "overtime")),
    ]
)
CHANGE = np.dtype(  # the first `kept` services stay, and `size` more follow
    [("route", "i8"), ("kept", "i8"), ("size", "i8"), ("key", "u8"), ("load", "f8"), ("bound", "f8")]
)
TIMED = np.dtype([("key", "u8"), ("duration", "f8")])
STATE = np.dtype(
    [
        *((name, "f8") for name in ("load_penalty", "time_penalty")),
        ("open", "i8"),  # routes in use, with an empty one if the fleet allows
        ("empty", "i8"),  # an empty route, or ABSENT
        ("clock", "i8"),  # counts changes
        *((name, "i8") for name in ("moves", "past_screen", "past_bounds", "decoded", "applied", "steps")),
    ]
)


class Work(NamedTuple):
    """Nodes are the services, and then each route's start and end."""

    nodes: Records
    routes: Records
    order: Ints  # [route, position]: nodes, from the start to the end
    taken: Floats  # [node]: the drives and work that lead to it, as the decoder gives them; then a spare row
    changes: Records  # the one or two routes of the move on trial
    trial: Ints  # [change]: the services that follow those kept
    changed: Ints  # [route, route]: the clock when the pair last changed, or 0 if it is known to offer no move
    memory: NDArray[np.uint64]  # pairs of routes that offer no move
    timed: Records  # routes that the decoder has timed
    trades: Ints  # [rank, side]: the services of the best SWAP* moves
    trade_costs: Floats
    queue: Ints
    state: Records
    stream: Stream


def make_work(tables: Tables, stream: Stream) -> Work:
    services, trucks = len(tables.nearest), tables.trucks
    nodes = np.zeros(services + 2 * trucks, NODE)
    nodes["place"] = np.minimum(np.arange(len(nodes)), services)
    nodes["demand"] = tables.demand[nodes["place"]]
    nodes["least_work"] = tables.least_work[nodes["place"]]
    nodes["route"][services:] = np.arange(2 * trucks) // 2
    nodes["after"][services:] = services + (np.arange(2 * trucks) | 1)
    nodes["done0"] = nodes["done1"] = tables.legs.start
    order = np.zeros((trucks, services + 2), np.int64)
    order[:, 0] = services + 2 * np.arange(trucks)
    return Work(
        nodes=nodes,
        routes=np.zeros(trucks, ROUTE),
        order=order,
        taken=np.zeros((len(nodes) + 1, 6)),
        changes=np.zeros(2, CHANGE),
        trial=np.zeros((2, services + 1), np.int64),
        changed=np.zeros((trucks, trucks), np.int64),
        memory=np.zeros(2**17, np.uint64),
        timed=np.zeros(2**17, TIMED),
        trades=np.zeros((_TRADES + 1, 2), np.int64),
        trade_costs=np.zeros(_TRADES + 1),
        queue=np.zeros(services, np.int64),
        state=np.zeros(1, STATE),
        stream=stream,
    )


@inline
def step_to(legs: Legs, done: Times, left: Record, entered: Record) -> Times:
    return bound_step(legs, done, left.place, entered.place)


@inline
def delay(legs: Legs, done: Times, left: Record, rejoined: Record) -> float:
    """About how much later than now the rest of a route starts, if `left` ends at `done` and leads to it."""
    end0, end1 = step_to(legs, done, left, rejoined)
    return float(min(end0 - rejoined.latest0, end1 - rejoined.latest1))


@inline
def delay_via(legs: Legs, left: Record, visited: Record, rejoined: Record) -> float:
    return delay(legs, step_to(legs, (left.done0, left.done1), left, visited), visited, rejoined)


@inline
def time_cost(state: Record, route: Record, longer: float) -> float:
    """What it costs to make a route longer, with the penalty for overtime."""
    return float(longer + state.time_penalty * (max(route.overtime + longer, 0.0) - max(route.overtime, 0.0)))


@inline
def load_cost(state: Record, route: Record, added: float) -> float:
    return float(state.load_penalty * (max(route.overload + added, 0.0) - max(route.overload, 0.0)))


@inner
def refresh(tables: Tables, work: Work, number: int) -> None:
    """Bring a route's nodes up to date with `order` and its size."""
    nodes, order, size = work.nodes, work.order[number], work.routes[number].size
    order[size + 1] = order[0] + 1
    for position in range(1, size + 2):
        left, node = nodes[order[position - 1]], nodes[order[position]]
        if _link(work, number, position) or not node.exact:
            done, taken = (left.done0, left.done1), work.taken[order[position]]
            node.done0, node.done1 = exact_step(tables.timetable, done, left.place, node.place, taken)
            node.exact, nodes[order[min(position + 1, size + 1)]].exact = True, position > size
            work.state[0].steps += 8
    _look_back(tables.legs.start, tables.capacity, tables.shift, work, number)
    for position in range(1, size + 1):
        left, node, ahead = nodes[order[position - 1]], nodes[order[position]], nodes[order[position + 1]]
        node.without = delay(tables.legs, (left.done0, left.done1), left, ahead)
        node.without_two = delay(tables.legs, (left.done0, left.done1), left, nodes[ahead.after])


@inner
def sketch(legs: Legs, capacity: float, shift: float, work: Work, number: int) -> None:
    """A quick refresh, whose new times are lower bounds: good enough to choose where a service goes."""
    nodes, order, size = work.nodes, work.order[number], work.routes[number].size
    order[size + 1] = order[0] + 1
    stale = False
    for position in range(1, size + 2):
        stale |= _link(work, number, position)
        if stale:
            left, node, taken = nodes[order[position - 1]], nodes[order[position]], work.taken[order[position]]
            taken[0], taken[1], taken[2], taken[3] = least_legs(legs, (left.done0, left.done1), left.place, node.place)
            node.done0 = min(left.done0 + taken[0], left.done1 + taken[2])
            node.done1 = min(left.done0 + taken[1], left.done1 + taken[3])
            taken[4] = taken[5] = node.least_work
            for pair in range(4):
                taken[pair] -= node.least_work
            node.exact = False
    _look_back(legs.start, capacity, shift, work, number)
    work.state[0].steps += 2 * size


@inline
def _link(work: Work, number: int, position: int) -> bool:
    """Join a node to the one before. Returns whether the services before it have changed."""
    order = work.order[number]
    left, node = work.nodes[order[position - 1]], work.nodes[order[position]]
    node.route, node.position, node.before, left.after = number, position, order[position - 1], order[position]
    known, node.prefix, node.load = node.prefix, extend_hash(left.prefix, node.place), left.load + node.demand
    return bool(known != node.prefix)


@inline
def _look_back(start: float, capacity: float, shift: float, work: Work, number: int) -> None:
    """Sum the route up, with a negative overload or overtime for what is spare, and fill in the latest times."""
    nodes, order, route, mode = work.nodes, work.order[number], work.routes[number], 0
    end = nodes[order[route.size + 1]]
    route.key, route.load, route.duration = end.prefix, end.load, end.done0 - start
    route.overload, route.overtime = route.load - capacity, route.duration - shift
    end.latest0, end.latest1 = end.done0, end.done0
    for position in range(route.size, -1, -1):
        node, ahead, taken = nodes[order[position]], nodes[order[position + 1]], work.taken[order[position + 1]]
        enter0, enter1 = ahead.latest0 - taken[4], ahead.latest1 - taken[5]
        node.latest0 = max(enter0 - taken[0], enter1 - taken[1])
        node.latest1 = max(enter0 - taken[2], enter1 - taken[3])
        earlier = int(node.done1 + taken[2 + mode] < node.done0 + taken[mode])
        ahead.deadhead, mode = taken[2 * earlier + mode], earlier


@inline
def extend_hash(prefix: np.uint64, place: int) -> np.uint64:
    mixed = (prefix + np.uint64(place + 1)) * np.uint64(0x9E3779B97F4A7C15)
    return mixed ^ (mixed >> np.uint64(29))


@inline
def find_empty(work: Work) -> bool:
    """Point `state.empty` at an empty route. Returns whether that opened one, which then needs a refresh."""
    state = work.state[0]
    state.empty = ABSENT
    for number in range(state.open):
        if work.routes[number].size == 0:
            state.empty = number
            return False
    if state.open == len(work.routes):
        return False
    state.empty, work.routes[state.open].size, work.routes[state.open].swept = state.open, 0, 0
    state.open += 1
    return True


@inline
def lay_out(work: Work, tour: Ints32) -> None:
    """Take the routes of a tour, which may have ABSENT entries. Each open route then needs a refresh."""
    depot, state, size = len(work.queue), work.state[0], 0
    for service in range(depot):
        work.nodes[service].route = ABSENT
    state.open = 0
    for place in tour:
        if place == depot and size > 0:
            work.routes[state.open].size, size = size, 0
            state.open += 1
        elif ABSENT < place < depot:
            size += 1
            work.order[state.open, size] = place
    find_empty(work)
