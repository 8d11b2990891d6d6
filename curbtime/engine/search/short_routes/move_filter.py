"""Estimates each move of a pair of visits in constant time, so that few need a pass over their routes.

A move reaches the first unchanged service sooner or later than now. The estimate carries that delay home, shrunk
by the tilt, or that gain, grown by it. This is a hopeful guess and no bound, except at constant speeds.
"""

from curbtime.engine.compiled import inline
from curbtime.engine.search.short_routes.moves import Stretch
from curbtime.engine.search.short_routes.routes import Work, delay, delay_via, load_cost, step_to, time_cost
from curbtime.engine.search.short_routes.tables import Legs, Record, Tables

# In a pair, u is a service and v a service or a route's start. They are followed by x and y.
RELOCATE = 1  # u goes after v
RELOCATE_TWO = 2
RELOCATE_TWO_REVERSED = 4
SWAP = 8
SWAP_TWO_FOR_ONE = 16
SWAP_TWO_REVERSED_FOR_ONE = 32
SWAP_TWO_FOR_TWO = 64
SWAP_TAILS = 128  # 2-opt*: u leads to y, and v to x
JOIN_HEADS = 256  # 2-opt* with reversal: u leads to v, and x to y
TWO_OPT = 512  # the stretch from u to v is reversed

_MOVES_TWO = RELOCATE_TWO | RELOCATE_TWO_REVERSED | SWAP_TWO_FOR_ONE | SWAP_TWO_REVERSED_FOR_ONE | SWAP_TWO_FOR_TWO
_SWAPS = SWAP | SWAP_TWO_FOR_ONE | SWAP_TWO_REVERSED_FOR_ONE | SWAP_TWO_FOR_TWO
_REVERSAL = 0.15  # of the tilt: the share of its time that a stretch may save by being driven backwards


@inline
def stretches(work: Work, move: int, u: Record, v: Record) -> tuple[Stretch, Stretch]:
    """What a move exchanges."""
    i, j = u.position, v.position
    if move == TWO_OPT:
        return (u.route, i, j + 1, True), (u.route, j + 1, j + 1, False)
    if move & (SWAP_TAILS | JOIN_HEADS):
        tail = (u.route, i + 1, work.routes[u.route].size + 1, move == JOIN_HEADS)
        if move == JOIN_HEADS:
            return tail, (v.route, 1, j + 1, True)
        return tail, (v.route, j + 1, work.routes[v.route].size + 1, False)
    reverse = move & (RELOCATE_TWO_REVERSED | SWAP_TWO_REVERSED_FOR_ONE) != 0
    mine = (u.route, i, i + (2 if move & _MOVES_TWO else 1), reverse)
    return mine, (v.route, j if move & _SWAPS else j + 1, j + (2 if move == SWAP_TWO_FOR_TWO else 1), False)


@inline
def hope(state: Record, tilt: float, route: Record, later: float) -> float:
    """The hopeful cost of a delay in a route."""
    return time_cost(state, route, later - tilt * abs(later))


@inline
def screen_pair(tables: Tables, work: Work, u: Record, v: Record) -> int:
    """The moves that look worth a trial, as a sum of their names."""
    moves = _relocations(tables, work, u, v)
    if v.position > 0:
        moves |= _swaps(tables, work, u, v)
    if u.route != v.route:
        return moves | _crossings(tables, work, u, v)
    # Changes that touch cannot be estimated apart.
    apart, has_two = v.position - u.position, u.after < len(work.queue)
    if apart == -1:
        return 0
    if apart == 1:
        return TWO_OPT
    if apart == -2:
        moves |= RELOCATE_TWO | RELOCATE_TWO_REVERSED if has_two else 0
    if apart == 2:
        moves |= RELOCATE_TWO | RELOCATE_TWO_REVERSED
    if apart > 0:
        work.state[0].moves += 1
        p, y = work.nodes[u.before], work.nodes[v.after]
        longer = tables.gap[p.place, v.place] + tables.gap[u.place, y.place] - u.deadhead - y.deadhead
        moves |= TWO_OPT if longer - _REVERSAL * tables.tilt * (v.done0 - p.done0) < tables.margin else 0
    return moves


@inline
def _relocations(tables: Tables, work: Work, u: Record, v: Record) -> int:
    """A visit is taken to delay a route, so a move that would not pay even with no delay is not timed."""
    state, legs, tilt, margin, moves = work.state[0], tables.legs, tables.tilt, tables.margin, 0
    mine, theirs, x, y = work.routes[u.route], work.routes[v.route], work.nodes[u.after], work.nodes[v.after]
    state.moves += 1
    cost = _transfer(state, mine, theirs, u.demand * (u.route != v.route)) + hope(state, tilt, mine, u.without)
    if cost < margin and cost + hope(state, tilt, theirs, delay_via(legs, v, u, y)) < margin:
        moves |= RELOCATE
    if u.after < len(work.queue):
        state.moves += 2
        cost = _transfer(state, mine, theirs, (u.demand + x.demand) * (u.route != v.route))
        cost += hope(state, tilt, mine, u.without_two)
        if cost < margin:
            moves |= RELOCATE_TWO * (cost + hope(state, tilt, theirs, _via_two(legs, v, u, x, y)) < margin)
            moves |= RELOCATE_TWO_REVERSED * (cost + hope(state, tilt, theirs, _via_two(legs, v, x, u, y)) < margin)
    return moves


@inline
def _swaps(tables: Tables, work: Work, u: Record, v: Record) -> int:
    state, legs, tilt, margin, moves = work.state[0], tables.legs, tables.tilt, tables.margin, 0
    nodes, mine, theirs = work.nodes, work.routes[u.route], work.routes[v.route]
    p, x, q, y = nodes[u.before], nodes[u.after], nodes[v.before], nodes[v.after]
    freed = hope(state, tilt, theirs, v.without)
    state.moves += 1
    cost = _transfer(state, mine, theirs, (u.demand - v.demand) * (u.route != v.route))
    if cost + hope(state, tilt, mine, u.without) + freed < margin:
        cost += hope(state, tilt, mine, delay_via(legs, p, v, x))
        if cost + freed < margin and cost + hope(state, tilt, theirs, delay_via(legs, q, u, y)) < margin:
            moves |= SWAP
    if u.route == v.route or u.after >= len(work.queue):
        return moves
    state.moves += 2
    cost = _transfer(state, mine, theirs, u.demand + x.demand - v.demand)
    if cost + hope(state, tilt, mine, u.without_two) + freed < margin:
        cost += hope(state, tilt, mine, delay_via(legs, p, v, nodes[x.after]))
        if cost + freed < margin:
            moves |= SWAP_TWO_FOR_ONE * (cost + hope(state, tilt, theirs, _via_two(legs, q, u, x, y)) < margin)
            moves |= SWAP_TWO_REVERSED_FOR_ONE * (cost + hope(state, tilt, theirs, _via_two(legs, q, x, u, y)) < margin)
    if v.after < len(work.queue):
        state.moves += 1
        freed = hope(state, tilt, theirs, v.without_two)
        cost = _transfer(state, mine, theirs, u.demand + x.demand - v.demand - y.demand)
        if cost + hope(state, tilt, mine, u.without_two) + freed < margin:
            cost += hope(state, tilt, mine, _via_two(legs, p, v, y, nodes[x.after]))
            if cost + freed < margin:
                cost += hope(state, tilt, theirs, _via_two(legs, q, u, x, nodes[y.after]))
                moves |= SWAP_TWO_FOR_TWO * (cost < margin)
    return moves


@inline
def _crossings(tables: Tables, work: Work, u: Record, v: Record) -> int:
    state, legs, tilt, margin, moves = work.state[0], tables.legs, tables.tilt, tables.margin, 0
    mine, theirs, x, y = work.routes[u.route], work.routes[v.route], work.nodes[u.after], work.nodes[v.after]
    state.moves += 2
    if x.place != y.place:
        onto_y, onto_x = delay(legs, (u.done0, u.done1), u, y), delay(legs, (v.done0, v.done1), v, x)
        # Each tail may move by hours, but what one gains from its new hours the other tends to lose.
        cost = _transfer(state, mine, theirs, v.load - u.load + mine.load - theirs.load)
        cost += hope(state, tilt / 2, theirs, onto_y) + hope(state, tilt / 2, mine, onto_x)
        moves |= SWAP_TAILS * (cost < margin)
    cost = _transfer(state, mine, theirs, mine.load - u.load - v.load)
    cost += tables.gap[u.place, v.place] + tables.gap[x.place, y.place] - x.deadhead - y.deadhead
    cost -= state.time_penalty * (max(mine.overtime, 0.0) + max(theirs.overtime, 0.0))
    backwards = mine.duration - u.done0 + v.done0
    return moves | (JOIN_HEADS if cost - _REVERSAL * tilt * backwards < margin else 0)


@inline
def _transfer(state: Record, giver: Record, taker: Record, demand: float) -> float:
    return load_cost(state, giver, -demand) + load_cost(state, taker, demand)


@inline
def _via_two(legs: Legs, left: Record, first: Record, second: Record, rejoined: Record) -> float:
    done = step_to(legs, step_to(legs, (left.done0, left.done1), left, first), first, second)
    return delay(legs, done, second, rejoined)
