"""The three families of cuts: lifted odd-edge, lifted capacity, and rank-1 with limited memory."""

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.rows import StepRow, SubsetRow, boundary_row
from curbtime.engine.exact.separation import crowded_sets, find_triples, minimum_cut, tree_cuts

VIOLATED = 0.02


def odd_edge_cuts(model: ProofModel, flow: Floats) -> list[StepRow]:
    """Some leg crosses each boundary that an odd number of services cross. Exact, by a Gomory-Hu tree."""
    legs = model.by_junction(flow)
    legs = legs + legs.T
    found: dict[bytes, Flags] = {}

    def consider(side: Flags) -> None:
        if np.count_nonzero(model.odd & side) % 2 and legs[side][:, ~side].sum() < 1 - VIOLATED:
            found[(side ^ side[0]).tobytes()] = side

    left = np.ones(len(legs), np.bool_)
    while left.any():
        # A component is all that a flow reaches on its way to a junction that does not exist.
        component = minimum_cut(np.pad(legs, (0, 1)), int(left.argmax()), len(legs), np.inf)[1][:-1]
        left &= ~component
        consider(component)
        members = np.flatnonzero(component)
        for subtree in tree_cuts(legs[np.ix_(members, members)], 1 - VIOLATED):
            side = np.zeros(len(legs), np.bool_)
            side[members[subtree]] = True
            consider(side)
    return [boundary_row(model, "odd-edge", side, lower=1) for side in found.values()]


def capacity_cuts(model: ProofModel, flow: Floats, most: int = 40) -> list[StepRow]:
    """A set of services is entered once for each load that it holds."""
    between = model.by_service(flow)[:-1, :-1]
    weight, count = between + between.T, model.services
    loads = model.loads(np.ones(count, np.bool_))
    sets, violation = np.zeros((count, loads, count), np.bool_), np.full((count, loads), VIOLATED)
    crowded_sets(weight, model.demand / model.steps.capacity, sets, violation)
    sets, violation = sets[violation > VIOLATED], violation[violation > VIOLATED]
    chosen: list[Flags] = []
    for inside in sets[np.lexsort((sets.sum(axis=1), -violation.round(6)))]:
        differs = not chosen or (np.array(chosen) != inside).sum(axis=1).min() > inside.sum() // 12
        if differs and inside.sum() - between[inside][:, inside].sum() < model.loads(inside) - VIOLATED:
            chosen.append(inside)
            if len(chosen) == most:
                break
    return [capacity_row(model, inside) for inside in chosen]


def capacity_row(model: ProofModel, inside: Flags) -> StepRow:
    nodes = np.r_[inside, False][model.steps.service]
    return StepRow("capacity", ~nodes, nodes, lower=model.loads(inside))


def rank_one_cuts(model: ProofModel, routes: Routes, amount: Floats, most: int, limit_memory: bool) -> list[SubsetRow]:
    """Of 3 services, at most one route does two or more; of 5, the routes do at most two pairs."""
    visits = np.ascontiguousarray(routes.visits(model).T, np.float64)
    triples, violation = np.zeros((200_000, 3), np.int64), np.zeros(200_000)
    together = np.einsum("ar,br->ab", visits * amount, visits)
    count = find_triples(visits, amount, together, VIOLATED, triples, violation)
    triples, violation = triples[:count], violation[:count]
    # Among equally violated cuts, those of near services need the least memory.
    near = model.by_service(np.minimum(model.quickest, model.quickest.T), np.minimum)
    spread = near[triples, np.roll(triples, 1, axis=1)].sum(axis=1)
    subsets = list(triples[np.argsort(spread / spread.max(initial=1e-9) * 0.15 - violation, kind="stable")[:20_000]])
    chosen = _unlike(subsets, visits, most)
    if len(chosen) < most:
        chosen += _unlike(_quintuples(visits, amount, together), visits, most - len(chosen))
    sequences = [model.steps.service[list(sequence)].tolist() for sequence in routes.sequences()]
    rows = []
    for subset in chosen:
        members, memory = np.zeros((2, model.services + 1), np.bool_)
        members[subset] = True
        memory[_memory(set(subset.tolist()), sequences) if limit_memory else slice(-1)] = True
        rows.append(SubsetRow(members[model.steps.service], memory[model.steps.service], len(subset) // 2))
    return rows


def _unlike(subsets: list[Ints], visits: Floats, most: int) -> list[Ints]:
    """The first subsets that count different routes, with no service in many of them."""
    uses, patterns, chosen = [0] * len(visits), set[bytes](), list[Ints]()
    for subset in subsets:
        services = subset.tolist()
        if len(chosen) < most and all(uses[service] < 2 + 3 * most // len(visits) for service in services):
            pattern = (visits[subset].sum(axis=0) // 2).tobytes()
            if pattern not in patterns:
                patterns.add(pattern)
                chosen.append(subset)
                for service in services:
                    uses[service] += 1
    return chosen


def _quintuples(visits: Floats, amount: Floats, together: Floats) -> list[Ints]:
    """Violated sets of five, the worst first, by swapping members of a set round each service."""
    found = {}
    shared = np.minimum(together, 1 - together)
    for seed in range(len(visits) if len(visits) >= 5 else 0):
        subset = np.argsort(np.where(np.arange(len(visits)) == seed, -np.inf, -shared[seed]), kind="stable")[:5]
        for place in (4, 3, 2, 1, 4, 3, 2, 1, 0):
            others = np.delete(subset, place)
            counted = visits[others].sum(axis=0)
            pairs = (counted // 2) @ amount + np.minimum(visits, 1) @ (counted % 2 * amount)
            pairs[others] = 0.0
            subset[place] = pairs.argmax()
        if len(set(subset.tolist())) == 5 and pairs.max() > 2 + VIOLATED:
            found[tuple(sorted(subset.tolist()))] = pairs.max()
    return [np.array(subset) for subset in sorted(found, key=lambda subset: -found[subset])]


def _memory(members: set[int], sequences: list[list[int]]) -> list[int]:
    """Few services to remember, with which these routes keep their full count."""
    memory = set(members)
    for sequence in sequences:
        places = [place for place, service in enumerate(sequence) if service in members]
        if len(places) > 1:
            options = []
            for skipped in range(0, len(places), 2) if len(places) % 2 else [len(places)]:
                paired = places[:skipped] + places[skipped + 1 :]
                spans = zip(paired[::2], paired[1::2], strict=True)
                options.append({service for start, end in spans for service in sequence[start:end]} - memory)
            memory |= min(options, key=len)
    return sorted(memory)
