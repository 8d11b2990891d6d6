"""Prices for legal but unwanted moves, and the arcs that those prices leave in use.

A price, in seconds, steers the search and is never clock time. A leg takes a path of least price, so most priced
arcs are on no leg at all: leaving them out, with the alleys behind them, makes a city's graph much smaller.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from curbtime.engine.arrays import Flags, Floats, Ints
from curbtime.planning.layout import Layout
from curbtime.planning.network import Access
from curbtime.planning.reach import Reach

U_TURN_PRICE = 600
ALLEY_PRICE, ALLEY_PRICE_PER_M = 10, 0.3
_STEP = 1e-7  # added to each arc, since a sparse matrix takes a weight of 0 for no arc


def prices(layout: Layout, reach: Reach) -> Ints:
    """Per arc. An alley is free where it is served, and a U-turn where it is allowed or is the only way on."""
    arcs, network = reach.graph.arcs, layout.network
    alleys = (network.access == Access.LOCAL) & ~layout.job.services.required
    alley_price = np.where(alleys, ALLEY_PRICE + ALLEY_PRICE_PER_M * network.length_m, 0)
    price = np.where(arcs.link >= 0, alley_price[arcs.link // 2], 0).astype(np.int64)
    if not layout.job.turns.allow_u_turns:
        turning = (arcs.from_link >= 0) & np.logical_or.reduce(reach.usable)
        choices = np.bincount(arcs.tail[turning], minlength=len(reach.graph.junction))
        unwanted = (arcs.to_link == arcs.from_link ^ 1) & ~np.isin(arcs.from_link, network.turning_places)
        price[turning & unwanted & (choices[arcs.tail] > 1)] = U_TURN_PRICE
    return price


def arcs_in_use(layout: Layout, reach: Reach, price: Ints) -> Flags:
    """Per arc: it may be on a path of least price between two places where some truck stops."""
    graph, job = reach.graph, layout.job
    # Counting every public street as a stop keeps the graph, and so the travel times, the same when the work changes.
    stops = (
        (graph.arcs.link >= 0) & (price == 0) & (job.services.required[graph.arcs.link // 2] | (not job.turns.ignore))
    )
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
    """A sparse matrix would add up parallel arcs, so keep the lightest of each."""
    order = np.argsort(weight)
    kept = order[np.unique((tail * size + head)[order], return_index=True)[1]]
    return csr_array((weight[kept], (tail[kept], head[kept])), shape=(size, size))
