"""The lie of the land: the undirected junction graph, and a map of the services for problems that have none."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from curbtime.arrays import Floats, Ints
from curbtime.engine.problem import Graph
from curbtime.engine.search.strings.proximity import Junctions
from curbtime.engine.travel.roads import first_slots

_LANDMARKS = 16


def junctions_of(graph: Graph, link_time: Floats) -> Junctions:
    names, of_vertex = np.unique(graph.junction, return_inverse=True)
    tail, head = of_vertex[graph.tail], of_vertex[graph.head]
    between = tail != head
    tail, head = np.concatenate((tail[between], head[between])), np.concatenate((head[between], tail[between]))
    order = np.argsort(tail, kind="stable")
    return Junctions(of_vertex, first_slots(tail, len(names)), head[order], np.tile(link_time[between], 2)[order])


def embed(junctions: Junctions, ends: Ints) -> Floats:
    """Positions whose distances resemble those along the streets, by landmark multidimensional scaling."""
    size = len(junctions.first) - 1
    graph = csr_array((junctions.time, junctions.neighbour, junctions.first), shape=(size, size))
    rows: list[Floats] = []
    landmarks = [0]
    for _ in range(_LANDMARKS):
        row = csgraph.dijkstra(graph, indices=ends[landmarks[-1], 0])[ends].mean(axis=1)
        rows.append(np.minimum(row, row[np.isfinite(row)].max()))
        landmarks.append(int(np.argmax(np.min(rows, axis=0))))
    squares = np.array(rows) ** 2
    among = squares[:, landmarks[:-1]]
    centring = np.eye(_LANDMARKS) - 1 / _LANDMARKS
    values, vectors = np.linalg.eigh(-centring @ (among + among.T) @ centring / 4)
    axes = vectors[:, -2:] / np.sqrt(np.maximum(values[-2:], 1e-9))
    positions: Floats = (among.mean(axis=1) - squares.T) @ axes / 2
    return positions
