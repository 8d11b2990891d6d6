"""The links that one kind of truck may drive, sorted for graph searches."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.problem import Graph


class Roads(NamedTuple):
    """Vertex v's outgoing links are in the slots `first[v]` to `first[v + 1] - 1`."""

    first: Ints
    link: Ints
    head: Ints
    function: Ints
    toll: Floats  # ranks the paths between two vertices as their prices do


def first_slots(owner: Ints, count: int) -> Ints:
    """Where each owner's items start once they are sorted by owner."""
    return np.concatenate(([0], np.cumsum(np.bincount(owner, minlength=count))))


def roads_of(graph: Graph, allowed: Flags | None = None) -> Roads:
    links = np.arange(len(graph.tail)) if allowed is None else np.flatnonzero(allowed)
    links = links[np.argsort(graph.tail[links], kind="stable")]
    tail, head, function = (values[links].astype(np.int64) for values in (graph.tail, graph.head, graph.function))
    toll = graph.price[links].astype(np.float64)
    if toll.any():
        unavoidable = _prices_from_core(graph.vertex_count, tail, head, toll)
        toll += unavoidable[tail] - unavoidable[head]
    return Roads(first_slots(tail, graph.vertex_count), links, head, function, toll)


def _prices_from_core(count: int, tail: Ints, head: Ints, price: Floats) -> Floats:
    """The least price from the largest free component to each vertex.

    As a potential it makes unavoidable prices free, so that a search for a vertex behind
    a U-turn does not first exhaust the whole city.
    """
    from scipy.sparse import csgraph, csr_array

    free = price == 0
    free_graph = csr_array((np.ones(free.sum()), (tail[free], head[free])), shape=(count, count))
    component = csgraph.connected_components(free_graph, connection="strong")[1]
    core = int(np.argmax(component == np.bincount(component).argmax()))
    priced = csr_array((price, head, first_slots(tail, count)), shape=(count, count))
    least: Floats = csgraph.dijkstra(priced, indices=core)
    least[np.isinf(least)] = least[np.isfinite(least)].max()
    return least
