"""Prices for legal but unwanted moves, and the arcs that those prices leave in use.

A price, in seconds, steers the search and is never clock time. A leg takes a path of least price, so most priced
arcs are on no leg at all: leaving them out, with the alleys behind them, makes a city's graph much smaller.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from curbtime.arrays import Flags, Floats, Ints
from curbtime.model.network import Access
from curbtime.planning.formulation.layout import Layout
from curbtime.planning.formulation.permits import permits
from curbtime.planning.formulation.reach import Reach

U_TURN_PRICE = 600
ALLEY_PRICE, ALLEY_PRICE_PER_M = 10, 0.3
ACCESS_ONLY_PRICE = 2 * U_TURN_PRICE  # for going in: turning round is legal, and cutting through is not
WORKED_ACCESS_PRICE = 1  # where the job has work: any price keeps passing trucks out, and this one steers no order
LONGEST_WAY_ROUND_M = 5000.0
_SEARCHES_AT_ONCE = 16
_STEP = 1e-7  # added to each arc, since a sparse matrix takes a weight of 0 for no arc


def prices(layout: Layout, reach: Reach) -> Ints:
    """Per arc. An alley is free where it is served, and a U-turn where it is allowed or has no near way round."""
    arcs, network, of_types = reach.graph.arcs, layout.network, permits(layout.network, layout.job)
    idle, local = np.repeat(~layout.worked, 2), np.logical_or.reduce([p.local for p in of_types])
    alleys = (local | np.repeat(network.access == Access.LOCAL, 2)) & idle
    alley_price = np.where(alleys, ALLEY_PRICE + ALLEY_PRICE_PER_M * np.repeat(network.length_m, 2), 0)
    price = np.where(arcs.link >= 0, alley_price[arcs.link], 0).astype(np.int64)
    entering = (arcs.from_link >= 0) & local[arcs.to_link] & ~local[arcs.from_link]
    passing = (arcs.gate >= 0) & np.logical_or.reduce([permit.local_gates for permit in of_types])[arcs.gate]
    to_work = np.where(entering, ~idle[arcs.to_link], np.isin(arcs.gate, network.tails[~idle]))
    for_access = (entering | passing) * np.where(to_work, WORKED_ACCESS_PRICE, ACCESS_ONLY_PRICE)
    if not layout.job.turns.allow_u_turns:
        turning = (arcs.from_link >= 0) & np.logical_or.reduce(reach.usable)
        turning_round = arcs.to_link == arcs.from_link ^ 1
        has_way_on = np.bincount(arcs.tail[turning & ~turning_round], minlength=len(reach.graph.junction)) > 0
        price[turning & turning_round & ~network.may_turn_round[arcs.from_link] & has_way_on[arcs.tail]] = U_TURN_PRICE
        price[_far_way_round(layout, reach, price + for_access * ~to_work)] = 0
    return np.asarray(price + for_access)


def _far_way_round(layout: Layout, reach: Reach, price: Ints) -> Ints:
    """The priced U-turns that a truck would go a very long way round to avoid, since that is free."""
    graph, network, arcs = reach.graph, layout.network, reach.graph.arcs
    free = np.logical_or.reduce(reach.circuit) & (price == 0)
    # Not the served streets alone, so that jobs on other streets have the same graph and share its travel times.
    may_turn = layout.worked | (network.access == Access.PUBLIC)
    may_turn &= ~np.isin(network.road_class, ("motorway", "trunk"))
    turns = np.flatnonzero((price > 0) & (arcs.from_link >= 0) & may_turn[arcs.from_link // 2])

    def joined(usable: Flags) -> Flags:
        labels = connected_components(graph.matrix(usable), connection="strong")[1]
        return np.asarray(labels[arcs.tail[turns]] == labels[arcs.head[turns]])

    turns = turns[joined(free)]
    # Nearly all have a way round inside some square of a grid, which spares a search from each.
    for shift in ((0, 0), (0.5, 0.5), (0, 0.5), (0.5, 0)):
        square = np.floor(network.geometry.xy[graph.junction] / (LONGEST_WAY_ROUND_M / 2) + shift) @ (1, 1e6)
        turns = turns[~joined(free & (square[arcs.tail] == square[arcs.head]))]
    length_m = np.where(arcs.link >= 0, network.length_m[arcs.link // 2], 0.0) + _STEP
    matrix = lightest_arcs(arcs.tail[free], arcs.head[free], length_m[free], len(graph.junction))
    for limit_m in (LONGEST_WAY_ROUND_M / 4, LONGEST_WAY_ROUND_M):
        far = []
        for some in np.split(turns, np.arange(_SEARCHES_AT_ONCE, len(turns), _SEARCHES_AT_ONCE)):
            way_m = dijkstra(matrix, indices=arcs.tail[some], limit=limit_m)
            far.append(some[np.isinf(way_m[np.arange(len(some)), arcs.head[some]])])
        turns = np.concatenate(far)
    return turns


def arcs_in_use(layout: Layout, reach: Reach, price: Ints) -> Flags:
    """Per arc: it may be on a path of least price between two places where some truck stops."""
    graph, job = reach.graph, layout.job
    # Counting every public street as a stop keeps the graph, and so the travel times, the same when the work changes.
    stops = (graph.arcs.link >= 0) & (price == 0) & (layout.worked[graph.arcs.link // 2] | (not job.turns.ignore))
    ends = np.array([*graph.terminals.values(), *((vertex, vertex) for vertex in graph.standing.values())]).ravel()
    kept = np.zeros(len(price), bool)
    for usable, circuit in {id(pair[0]): pair for pair in zip(reach.usable, reach.circuit, strict=True)}.values():
        labels = graph.components(circuit & (price == 0))
        if labels.max() < 0:
            kept |= usable
            continue
        tail, head, free = graph.arcs.tail, graph.arcs.head, np.zeros(len(graph.junction), bool)
        free[tail[labels == np.bincount(labels[labels >= 0]).argmax()]] = True
        places = np.unique(np.concatenate([ends, tail[stops & usable], head[stops & usable]]))
        outside = usable & ~(free[tail] & free[head])
        near = free | _within_price(tail[outside], head[outside], price[outside], free, places)
        near |= _within_price(head[outside], tail[outside], price[outside], free, places)
        kept |= near[tail] & near[head] & (outside | (usable & (price == 0)))
    return kept


def _within_price(tail: Ints, head: Ints, price: Ints, free: Flags, places: Ints) -> Flags:
    """The vertices that some place reaches, short of the free part, for no more than it pays to get into that part.

    Within the free part any vertex reaches any other for nothing, so a path of least price keeps to these vertices
    until it is in that part, or as near to its target in the same sense.
    """
    onward = ~free[tail]
    tail, head, weight = tail[onward], head[onward], price[onward].astype(np.float64) + _STEP
    way_in = _least(head, tail, weight, np.where(free, 0.0, np.inf))
    budget = np.full(len(free), -np.inf)
    budget[places] = np.where(np.isfinite(way_in[places]), way_in[places], -np.inf)
    most = budget.max(initial=0.0)
    return np.asarray(_least(tail, head, weight, most - budget) <= most + 0.5)


def _least(tail: Ints, head: Ints, weight: Floats, start: Floats) -> Floats:
    """Per vertex, the least of a starting cost plus a path's weight."""
    size, sources = len(start), np.flatnonzero(np.isfinite(start))
    tail, head = np.append(tail, np.full(len(sources), size)), np.append(head, sources)
    matrix = lightest_arcs(tail, head, np.append(weight, start[sources] + _STEP), size + 1)
    return np.asarray(dijkstra(matrix, indices=size)[:size])


def lightest_arcs(tail: Ints, head: Ints, weight: Floats, size: int) -> csr_array:
    """The arcs as a sparse matrix. That would add up parallel arcs, so only the lightest of each is kept."""
    order = np.argsort(weight)
    kept = order[np.unique((tail * size + head)[order], return_index=True)[1]]
    return csr_array((weight[kept], (tail[kept], head[kept])), shape=(size, size))
