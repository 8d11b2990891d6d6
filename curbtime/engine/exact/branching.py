"""The branching rules: a junction's deadheaded degree, a deadheaded leg, a step, and the entries into a cluster."""

from dataclasses import replace
from itertools import chain, zip_longest

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.rows import StepRow, boundary_row

FRACTIONAL = 1e-4
Branch = tuple[StepRow, StepRow]


def is_whole(model: ProofModel, flow: Floats) -> bool:
    """Whether each service has one successor. Routes may still differ in modes, and the cheapest of them will do."""
    return not len(_fractional(model.by_service(flow).ravel(), 1))


def candidates(model: ProofModel, flow: Floats, rules: tuple[str, ...], most: int) -> list[Branch]:
    """The most fractional branches of each rule in turn."""
    found = [branches for rule in rules if (branches := _RULES[rule](model, flow, most))]
    turns = zip_longest(*(found or [_on_required(model, flow, most)]))
    return [branch for branch in chain.from_iterable(turns) if branch][:most]


def rank(left: float, right: float) -> float:
    return 0.75 * min(left, right) + 0.25 * max(left, right)


def _on_degree(model: ProofModel, flow: Floats, most: int) -> list[Branch]:
    """A junction's deadheaded degree has the parity of its served degree, so it moves in steps of two."""
    legs = model.by_junction(flow)
    pairs = (legs.sum(axis=0) + legs.sum(axis=1) - 2 * legs.diagonal() - model.odd) / 2
    branches = []
    for junction in _fractional(np.maximum(pairs, 0.0), most):
        below = 2 * np.floor(pairs[junction]) + model.odd[junction]
        branches.append(_split(boundary_row(model, "degree", np.arange(len(legs)) == junction), below, below + 2))
    return branches


def _on_deadhead(model: ProofModel, flow: Floats, most: int) -> list[Branch]:
    legs = model.by_junction(flow)
    np.fill_diagonal(legs, 0.0)
    return _on_pairs("deadhead", legs, model.exit, model.entry, most)


def _on_required(model: ProofModel, flow: Floats, most: int) -> list[Branch]:
    return _on_pairs("required", model.by_service(flow), model.steps.service, model.steps.service, most)


def _on_cluster(model: ProofModel, flow: Floats, most: int) -> list[Branch]:
    """A route cannot dodge this rule by running the other way round. Each service seeds clusters of every size."""
    between = model.by_service(flow)[:-1, :-1]
    weight, seeds = between + between.T, np.arange(model.services)
    inside, link, entries = np.eye(model.services, dtype=np.bool_), weight.copy(), np.ones(model.services)
    found: dict[bytes, tuple[int, Flags, float]] = {}
    for size in range(2, model.services // 2 + 1):
        chosen = np.where(inside, -1.0, link).argmax(axis=1)
        entries += 1 - link[seeds, chosen]
        inside[seeds, chosen] = True
        link += weight[chosen]
        for seed in _fractional(entries, 4):
            found[inside[seed].tobytes()] = size, inside[seed].copy(), float(entries[seed])
    kept: list[Flags] = []
    branches = []
    for size, cluster, entered in sorted(found.values(), key=lambda item: abs(item[2] % 1 - 0.5) + 0.1 * item[2]):
        if len(kept) < most and all(np.count_nonzero(cluster != other) > size // 2 for other in kept):
            kept.append(cluster)
            nodes = np.r_[cluster, False][model.steps.service]
            branches.append(_split(StepRow("cluster", ~nodes, nodes), entered // 1, entered // 1 + 1))
    return branches


def _on_pairs(kind: str, flow: Floats, of_tail: Ints, of_head: Ints, most: int) -> list[Branch]:
    branches = []
    for tail, head in zip(*np.divmod(_fractional(flow.ravel(), most), len(flow)), strict=True):
        below = np.floor(flow[tail, head])
        branches.append(_split(StepRow(kind, of_tail == tail, of_head == head), below, below + 1))
    return branches


def _fractional(values: Floats, most: int) -> Ints:
    distance = np.abs(values - values.round())
    places = np.flatnonzero(distance > FRACTIONAL)
    return places[np.argsort(-distance[places], kind="stable")[:most]]


def _split(row: StepRow, below: float, above: float) -> Branch:
    return replace(row, upper=float(below)), replace(row, lower=float(above))


_RULES = {"degree": _on_degree, "deadhead": _on_deadhead, "required": _on_required, "cluster": _on_cluster}
