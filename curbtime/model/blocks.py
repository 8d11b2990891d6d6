"""Blocks: the stretches of street from corner to corner, whatever driveways or changes of tags lie along them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from curbtime.arrays import Ints
from curbtime.model.network import Access, Network

_PUBLIC, _ALLEY, _PRIVATE = range(3)


def onward_links(network: Network) -> Ints:
    """Per link, the one that carries on along its block, whether or not it may be driven; -1 at a corner.

    A corner is where other than two streets meet. Alleys make none on a public street, nor driveways on an alley.
    """
    minor = np.isin(network.road_class, ("service", "track")) | (network.highway == "pedestrian")
    rank = np.repeat(np.select([network.access == Access.OFF, minor], [_PRIVATE, _ALLEY], _PUBLIC), 2)
    node, nodes = network.tails, len(network.geometry.node_id)
    highest = np.full(nodes, _PRIVATE)
    np.minimum.at(highest, node, rank)
    arms = np.flatnonzero(rank == highest[node])
    arms = arms[np.bincount(node[arms], minlength=nodes)[node[arms]] == 2]
    one, other = arms[np.argsort(node[arms], kind="stable")].reshape(-1, 2).T
    onward = np.full(len(node), -1)
    onward[one ^ 1], onward[other ^ 1] = other, one
    return onward


def blocks_of(network: Network) -> Ints:
    """Per street, the number of its block, from 0."""
    onward = onward_links(network)
    links = np.flatnonzero(onward >= 0)
    joins = csr_array((np.ones(len(links)), (links // 2, onward[links] // 2)), shape=(len(network), len(network)))
    return np.asarray(connected_components(joins, directed=False)[1], np.int64)
