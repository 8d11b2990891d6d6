"""A postman tour through one territory: directions by flow and matching, then order by assignment."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np
import rustworkx
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph, csr_array
from scipy.spatial.distance import cdist

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.search.strings.patching import patch
from curbtime.engine.search.strings.proximity import Junctions, nearest
from curbtime.engine.search.strings.structures import NONE, Model
from curbtime.engine.travel.times import NO_PATH, LegMemory, leg_costs

LONGEST_TOUR = 3500  # the cost matrix is square
_MATCHING_CANDIDATES = 32
_FULL_MATRIX_EFFORT = 4e8  # label entries read for all tours together


def tour(
    model: Model, junctions: Junctions, legs: LegMemory, services: Ints, truck: int, ends: tuple[int, int]
) -> Ints:
    """The modes of `services`, in driving order from one mode, such as a depot's or a site's, to another."""
    modes = model.services["first"][services].astype(np.int64)
    tail, head = (junctions.of_vertex[model.modes[end][modes]] for end in ("entry", "exit"))
    opposite = model.modes["opposite"][modes]
    modes = np.where(_reversals(junctions, tail, head, (opposite != NONE) & (tail != head)), opposite, modes)
    stops = model.modes[np.concatenate(([ends[0]], modes))]
    stops["entry"][0] = model.modes["entry"][ends[1]]
    offset = int(model.trucks["vertex_offset"][truck])

    def measure(before: Ints, after: Ints) -> Floats:
        costs = leg_costs(model.travel, legs, stops["exit"][before] + offset, stops["entry"][after] + offset)
        return np.where(before == after, 2 * NO_PATH, costs)

    every = np.arange(len(stops))
    if len(stops) * len(model.services) * model.travel.paths.labels.size.mean() <= _FULL_MATRIX_EFFORT:
        cost = np.ascontiguousarray(measure(every, every[:, None]).T)
        following = linear_sum_assignment(cost)[1]
    else:
        cost, following = _sparing_assignment(model, services, measure)
    return modes[patch(cost, following.astype(np.int64))[1:] - 1]


def _sparing_assignment(model: Model, services: Ints, measure: Callable[[Ints, Ints], Floats]) -> tuple[Floats, Ints]:
    """Assign on measured legs between neighbours and guessed ones beyond; then measure and assign the loose ends."""
    every, stop_of = np.arange(len(services) + 1), np.zeros(len(model.services), np.int64)
    stop_of[services] = every[1:]
    before, after = stop_of[model.near[services]], every[1:, None]
    points = np.column_stack([model.services[axis][np.append(services[0], services)] for axis in "xy"])
    near, apart = measure(before, after), cdist(points, points)
    pace = np.median(near) / max(np.median(apart[before, after]), 1e-9)
    cost: Floats = pace * apart + np.quantile(near, 0.9)
    guessed = ~np.eye(len(every), dtype=np.bool_)
    np.fill_diagonal(cost, 2 * NO_PATH)
    cost[before, after], guessed[before, after] = near, False
    guessed[0] = guessed[:, 0] = False
    cost[0], cost[:, 0] = measure(every[:1], every), measure(every, every[:1])
    tails, heads = linear_sum_assignment(cost)
    loose = guessed[tails, heads] | (cost[tails, heads] > np.median(near))
    cost[guessed] *= 4  # patching should trust measured legs
    block = cost[tails[loose], heads[loose, None]] = measure(tails[loose], heads[loose, None])
    heads[loose] = heads[loose][linear_sum_assignment(block.T)[1]]
    return cost, heads


def _reversals(junctions: Junctions, tail: Ints, head: Ints, two_way: Flags) -> Flags:
    """Which two-way services to drive from head to tail, so that few junctions need extra driving."""
    places, ends = np.unique(np.concatenate((tail, head)), return_inverse=True)
    tail, head = np.split(ends, 2)
    reverse = np.zeros(len(tail), np.bool_)
    flow = _balancing_flow(tail, head, two_way, len(places))
    free = []
    for service in np.flatnonzero(two_way).tolist():
        step = int(tail[service]), int(head[service])
        if flow[step] > 0 or flow[step[::-1]] > 0:
            reverse[service] = flow[step] <= 0
            flow[step[::-1] if reverse[service] else step] -= 1
        else:
            free.append(service)
    edges = list(zip(tail[free].tolist(), head[free].tolist(), strict=True))
    odd = np.flatnonzero(np.bincount(np.array(edges, np.int64).ravel()) % 2)
    edges += [(int(odd[a]), int(odd[b])) for a, b in _matching(junctions, places[odd])]
    reverse[free] = _along_trails(edges)[: len(free)]
    return reverse


def _balancing_flow(tail: Ints, head: Ints, two_way: Flags, count: int) -> Counter[tuple[int, int]]:
    """Send the trucks that one-way services leave over at junctions along two-way services."""
    surplus = np.bincount(head[~two_way], minlength=count) - np.bincount(tail[~two_way], minlength=count)
    if not surplus.any() or not two_way.any():
        return Counter()
    places, source, sink = np.arange(count), count, count + 1
    rows = np.concatenate((tail[two_way], head[two_way], np.where(surplus > 0, source, places)))
    columns = np.concatenate((head[two_way], tail[two_way], np.where(surplus > 0, places, sink)))
    capacity = np.concatenate((np.ones(2 * two_way.sum()), np.abs(surplus))).astype(np.int32)
    network = csr_array((capacity, (rows.astype(np.int32), columns.astype(np.int32))), shape=(count + 2, count + 2))
    flow = csgraph.maximum_flow(network, source, sink).flow.tocoo()
    return Counter(dict(zip(zip(flow.row.tolist(), flow.col.tolist(), strict=True), flow.data.tolist(), strict=True)))


def _matching(junctions: Junctions, odd: Ints) -> list[tuple[int, int]]:
    """Pair up junctions at least total distance, each among its nearest."""
    if len(odd) < 2:
        return []
    near, apart = nearest(junctions, np.column_stack((odd, odd)), min(_MATCHING_CANDIDATES, len(odd) - 1))
    worth = np.rint((2 - apart / max(apart.max(), 1e-9)) * 1e6).astype(np.int64)
    graph: rustworkx.PyGraph[int, int] = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(len(odd)))
    pairs = zip(
        np.repeat(np.arange(len(odd)), near.shape[1]).tolist(),
        near.ravel().tolist(),
        worth.ravel().tolist(),
        strict=True,
    )
    graph.add_edges_from([pair for pair in pairs if pair[0] != pair[1]])
    matched = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return sorted((min(pair), max(pair)) for pair in matched)


def _along_trails(edges: list[tuple[int, int]]) -> list[bool]:
    """Whether each edge is walked backwards, in trails that start at odd junctions while there are any."""
    unwalked: dict[int, dict[int, int]] = defaultdict(dict)
    for index, (tail, head) in enumerate(edges):
        unwalked[tail][index], unwalked[head][index] = head, tail
    backwards = [False] * len(edges)
    for odd_only in (True, False):
        for start, waiting in unwalked.items():
            at = start
            if odd_only and len(waiting) % 2 == 0:
                continue
            while unwalked[at]:
                index, beyond = unwalked[at].popitem()
                del unwalked[beyond][index]
                backwards[index], at = edges[index][0] != at, beyond
    return backwards
