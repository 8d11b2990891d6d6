"""SWAP*: two routes trade one service each, or one gives one, and each goes to its best place rather than the gap.

It also finds what no list of neighbours holds: a service that lies on another route's way to or from the depot.
"""

import numpy as np

from curbtime.arrays import Floats, Ints
from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.short_routes.move_filter import hope
from curbtime.engine.search.short_routes.routes import ABSENT, Work, delay_via, load_cost
from curbtime.engine.search.short_routes.tables import Tables


@inner
def best_trades(tables: Tables, work: Work, one: int, other: int) -> int:
    """Put the most hopeful trades in `work.trades`, as pairs of services or ABSENT. Returns how many there are."""
    state, nodes, mine, theirs = work.state[0], work.nodes, work.routes[one], work.routes[other]
    relief = state.load_penalty * (max(mine.overload, 0.0) + max(theirs.overload, 0.0))
    least = 0.0
    for side in range(2):
        least = _find_places(tables, work, other if side else one, one if side else other)
    for side in range(2):
        giver, taker = (other, one) if side else (one, other)
        least = _time_places(tables, work, giver, taker, tables.margin + relief - least)
    found = 0
    for i in range(mine.size + 1):
        u = nodes[work.order[one, i]]
        if u.trade + least - relief >= tables.margin:
            continue
        state.moves += theirs.size + 1
        for j in range(int(i == 0), theirs.size + 1):
            v = nodes[work.order[other, j]]
            moved = u.demand - v.demand
            cost = u.trade + v.trade + load_cost(state, mine, -moved) + load_cost(state, theirs, moved)
            if cost < tables.margin:
                found = _rank(
                    work.trades, work.trade_costs, found, cost, u.place if i else ABSENT, v.place if j else ABSENT
                )
    return found


@inline
def _find_places(tables: Tables, work: Work, giver: int, taker: int) -> float:
    """Note where each of the giver's services would go, and a low guess at the cost. Returns the least, or 0."""
    state, nodes, order, lowest = work.state[0], work.nodes, work.order[taker], 0.0
    for position in range(1, work.routes[giver].size + 1):
        node = nodes[work.order[giver, position]]
        gap, shortest, anchor = tables.gap[node.place], np.inf, 0
        behind = gap[len(work.queue)]
        for index in range(work.routes[taker].size + 1):
            ahead = nodes[order[index + 1]]
            detour, behind = behind + gap[ahead.place] - ahead.deadhead, gap[ahead.place]
            shortest, anchor = min(shortest, detour), index if detour < shortest else anchor
        node.anchor = anchor
        node.trade = max(shortest + node.least_work, 0.0) + hope(
            state, tables.tilt / 2, work.routes[giver], node.without
        )
        lowest = min(lowest, node.trade)
    return lowest


@inline
def _time_places(tables: Tables, work: Work, giver: int, taker: int, ceiling: float) -> float:
    """Replace the guesses that are below `ceiling` with estimates. Returns the least cost, or 0."""
    state, nodes, order, lowest = work.state[0], work.nodes, work.order[taker], 0.0
    for position in range(1, work.routes[giver].size + 1):
        node = nodes[work.order[giver, position]]
        if node.trade >= ceiling:
            node.trade = np.inf
            continue
        later = delay_via(tables.legs, nodes[order[node.anchor]], node, nodes[order[node.anchor + 1]])
        node.trade = hope(state, tables.tilt / 2, work.routes[taker], later)
        node.trade += hope(state, tables.tilt / 2, work.routes[giver], node.without)
        lowest = min(lowest, node.trade)
    return lowest


@inline
def _rank(trades: Ints, costs: Floats, found: int, cost: float, u: int, v: int) -> int:
    at = found
    while at > 0 and cost < costs[at - 1]:
        costs[at], trades[at, 0], trades[at, 1] = costs[at - 1], trades[at - 1, 0], trades[at - 1, 1]
        at -= 1
    costs[at], trades[at, 0], trades[at, 1] = cost, u, v
    return min(found + 1, len(costs) - 1)


@inline
def propose_trade(work: Work, one: int, other: int, trade: int) -> int:
    """Describe a trade in `changes` and `trial`. Returns how many routes change."""
    for side in range(2):
        number, given, taken = other if side else one, work.trades[trade, side], work.trades[trade, 1 - side]
        change, last = work.changes[side], work.routes[number].size
        anchor = last + 1 if taken == ABSENT else work.nodes[taken].anchor
        change.route, change.size = number, 0
        change.kept = min(anchor, last if given == ABSENT else work.nodes[given].position - 1)
        for position in range(change.kept, last + 1):
            if position > change.kept and work.order[number, position] != given:
                work.trial[side, change.size] = work.order[number, position]
                change.size += 1
            if position == anchor:
                work.trial[side, change.size] = taken
                change.size += 1
    return len(work.changes)
