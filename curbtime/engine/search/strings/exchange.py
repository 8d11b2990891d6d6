"""Exchanges two stretches of any length, either reversed, within a route or between two.

With an empty stretch this is or-opt, and with both running to their ends it is 2-opt*. These moves
rejoin a long route where it crosses itself or a neighbour, which string removal cannot do.
A stretch is named by the node that it follows and by its last node.
"""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.strings.candidates import append, begin, finish
from curbtime.engine.search.strings.costs import estimate, link_cost
from curbtime.engine.search.strings.structures import (
    NONE,
    Model,
    Routes,
    Worker,
    as_flag,
    as_index,
    below,
    end_node,
    is_mine,
    start_node,
    uniform,
)

_NEIGHBOURS = 12
_LONGEST_WALK = 40

Stretch = tuple[int, int]


@inner
def exchange(model: Model, state: Routes, worker: Worker, seed: int, bar: float) -> None:
    """Join the seed to a neighbour, and close the move in the way with the best estimate."""
    nodes, reach = state.nodes, min(_NEIGHBOURS, model.near.shape[1])
    cut = as_index(seed if uniform(worker) < 0.5 else nodes[seed].previous)
    other = as_index(model.near[seed, below(worker, reach)])
    home, away = nodes[cut].truck, nodes[other].truck
    if not is_mine(state, worker, other) or other == cut or nodes[cut].next == other:
        return
    opposite = model.modes[nodes[other].mode].opposite
    backwards = opposite != NONE and uniform(worker) < 0.5
    joined = link_cost(model, worker, home, nodes[cut].mode, opposite if backwards else nodes[other].mode)
    if joined - nodes[cut].gap - nodes[other if backwards else nodes[other].previous].gap >= bar:
        return
    if backwards and home == away and uniform(worker) < 0.5:
        stretch = (cut, other) if nodes[cut].rank < nodes[other].rank else (other, cut)
        _reverse(model, state, worker, stretch, bar)
        return
    given = (cut, _far_end(model, state, worker, cut, home != away))
    pivot = given[1] if given[1] < len(model.services) else nodes[given[1]].next
    best, best_taken, best_flip = bar, given, False
    for index in range(-1, 2 * reach if pivot < len(model.services) else 0):
        if index < 0:
            end = start_node(model, away) if backwards else nodes[end_node(model, away)].previous
        else:
            end = model.near[pivot, index >> 1]
            if nodes[end].truck != away:
                continue
            end = nodes[end].previous if index & 1 else end
        taken = (as_index(end), other) if backwards else (as_index(nodes[other].previous), as_index(end))
        if nodes[taken[0]].rank >= nodes[taken[1]].rank or (backwards and not _reversible(state, taken)):
            continue
        apart = nodes[given[1]].rank < nodes[taken[0]].rank or nodes[taken[1]].rank < nodes[cut].rank
        if home != away or apart:
            change, flip = _estimate_exchange(model, state, worker, given, taken, backwards)
            if change < best:
                best, best_taken, best_flip = change, taken, flip
    if best < bar:
        _propose(model, state, worker, given, best_taken, best_flip, backwards)


@inner
def change_truck(model: Model, state: Routes, worker: Worker, seed: int) -> None:
    """Give the seed's route, or its rest, to another truck, which gives its own in return."""
    nodes, home, away = state.nodes, state.nodes[seed].truck, worker.trucks[below(worker, len(worker.trucks))]
    if home == away or (model.trucks[home].type == model.trucks[away].type and state.outcomes[away].size > 0):
        return
    whole = model.trucks[home].type != model.trucks[away].type and uniform(worker) < 0.7
    given = (as_index(start_node(model, home) if whole else seed), as_index(nodes[end_node(model, home)].previous))
    taken = (as_index(start_node(model, away)), as_index(nodes[end_node(model, away)].previous))
    _propose(model, state, worker, given, taken, uniform(worker) < 0.5 and _reversible(state, given), as_flag(False))


@inline
def _far_end(model: Model, state: Routes, worker: Worker, cut: int, between_routes: bool) -> int:
    """The last node of the stretch that is given away: none, a few, or all the rest."""
    last, choice = as_index(state.nodes[end_node(model, state.nodes[cut].truck)].previous), uniform(worker)
    if choice < (0.25 if between_routes else 0.9):
        return cut
    if choice > 0.7 and between_routes:
        return int(last)
    for _ in range(1 + int(_LONGEST_WALK * uniform(worker) ** 3)):
        if cut != last:
            cut = state.nodes[cut].next
    return cut


@inline
def _reversible(state: Routes, stretch: Stretch) -> bool:
    return bool(state.nodes[stretch[0]].one_way == state.nodes[stretch[1]].one_way)


@inline
def _added_time(model: Model, state: Routes, worker: Worker, old: Stretch, new: Stretch, backwards: bool) -> float:
    """The change in a route's time when `new` replaces `old`. A reversed stretch is taken to last as long."""
    nodes = state.nodes
    before, truck, following = nodes[old[0]].mode, nodes[old[0]].truck, nodes[nodes[old[1]].next].mode
    added = nodes[old[0]].elapsed - nodes[old[1]].elapsed - nodes[old[1]].gap
    if new[0] != new[1]:
        first, last = nodes[nodes[new[0]].next].mode, nodes[new[1]].mode
        if backwards:
            first, last = model.modes[last].opposite, model.modes[first].opposite
        added += nodes[new[1]].elapsed - nodes[new[0]].elapsed - nodes[new[0]].gap
        added, before = added + link_cost(model, worker, truck, before, first), last
    return float(added + link_cost(model, worker, truck, before, following))


@inline
def _estimate_exchange(
    model: Model, state: Routes, worker: Worker, given: Stretch, taken: Stretch, backwards: bool
) -> tuple[float, bool]:
    """The estimated change in cost, and whether the given stretch is better reversed."""
    nodes = state.nodes
    home, away = nodes[given[0]].truck, nodes[taken[0]].truck
    here, there, flip = _added_time(model, state, worker, given, taken, backwards), np.inf, False
    for option in range(1 + (given[0] != given[1] and _reversible(state, given))):
        added = _added_time(model, state, worker, taken, given, option == 1)
        if added < there:
            there, flip = added, option == 1
    if home == away:
        return here + there, flip
    moved = nodes[taken[1]].carried - nodes[taken[0]].carried - nodes[given[1]].carried + nodes[given[0]].carried
    mine, theirs = state.routes[home], state.routes[away]
    change = estimate(model, state, home, mine.trial_duration + here, mine.trial_load + moved) - mine.trial_cost
    change += estimate(model, state, away, theirs.trial_duration + there, theirs.trial_load - moved)
    return change - theirs.trial_cost, flip


@inline
def _reverse(model: Model, state: Routes, worker: Worker, stretch: Stretch, bar: float) -> None:
    """2-opt."""
    if _reversible(state, stretch) and _added_time(model, state, worker, stretch, stretch, True) < bar:
        truck = state.nodes[stretch[0]].truck
        begin(worker, truck)
        append(model, state, worker, start_node(model, truck), stretch[0], False)
        append(model, state, worker, stretch[0], stretch[1], True)
        finish(model, state, worker, stretch[1])


@inner
def _propose(
    model: Model, state: Routes, worker: Worker, one: Stretch, two: Stretch, flip_one: bool, flip_two: bool
) -> None:
    nodes = state.nodes
    if nodes[one[0]].rank > nodes[two[0]].rank:
        one, two, flip_one, flip_two = two, one, flip_two, flip_one
    first, second = nodes[one[0]].truck, nodes[two[0]].truck
    begin(worker, first)
    append(model, state, worker, start_node(model, first), one[0], False)
    append(model, state, worker, two[0], two[1], flip_two)
    if first != second:
        finish(model, state, worker, one[1])
        begin(worker, second)
    append(model, state, worker, one[1] if first == second else start_node(model, second), two[0], False)
    append(model, state, worker, one[0], one[1], flip_one)
    finish(model, state, worker, two[1])
