"""First-improvement local search on granular neighbourhoods, over the pairs of routes that have changed."""

from curbtime.engine.compiled import inline, inner
from curbtime.engine.rng import shuffle
from curbtime.engine.search.short_routes.move_filter import TWO_OPT, screen_pair, stretches
from curbtime.engine.search.short_routes.moves import bound_cost, exact_cost, propose_exchange
from curbtime.engine.search.short_routes.pair_memory import mark_changed, remember
from curbtime.engine.search.short_routes.routes import ABSENT, Work, find_empty, refresh
from curbtime.engine.search.short_routes.swap_star import best_trades, propose_trade
from curbtime.engine.search.short_routes.tables import Tables


@inline
def improve(tables: Tables, work: Work) -> None:
    """Apply improving moves to the loaded plan until none is found."""
    state = work.state[0]
    state.clock = 1
    for number in range(state.open):
        work.routes[number].swept = 0
        mark_changed(work, number, number + 1)
    for service in range(len(work.queue)):
        work.queue[service], work.nodes[service].tested = service, 0
    shuffle(work.stream, work.queue)
    clock = 0
    while clock != state.clock:
        clock = state.clock
        for service in work.queue:
            _try_service(tables, work, service)
        if clock == state.clock and tables.use_swap_star:
            _try_trades(tables, work)
    remember(work)


@inline
def _try_service(tables: Tables, work: Work, service: int) -> None:
    """Pair a service with its neighbours, with an empty route, and with its own route's ends."""
    state, nodes = work.state[0], work.nodes
    u = nodes[service]
    since, u.tested = u.tested, state.clock
    for rank in range(tables.neighbours + 2):
        if rank < tables.neighbours:
            v = nodes[tables.nearest[service, rank]]
        elif rank == tables.neighbours and u.position == 1 and u.after < len(work.queue):
            v = nodes[work.order[u.route, work.routes[u.route].size]]
        elif rank > tables.neighbours and state.empty != ABSENT:
            v = nodes[work.order[state.empty, 0]]
        else:
            continue
        while work.changed[u.route, v.route] > since:
            moves = TWO_OPT if rank == tables.neighbours else screen_pair(tables, work, u, v)
            while moves:
                one, other = stretches(work, moves & -moves, u, v)
                if _improves(tables, work, propose_exchange(work, one, other)):
                    break
                moves &= moves - 1
            if moves or v.position != 1 or rank >= tables.neighbours:
                break
            v = nodes[v.before]


@inline
def _try_trades(tables: Tables, work: Work) -> None:
    state = work.state[0]
    for one in range(state.open):
        since, work.routes[one].swept = work.routes[one].swept, state.clock
        for other in range(one):
            if work.changed[one, other] > since and work.routes[one].size and work.routes[other].size:
                for trade in range(best_trades(tables, work, one, other)):
                    if _improves(tables, work, propose_trade(work, one, other, trade)):
                        break


@inner
def _improves(tables: Tables, work: Work, sides: int) -> bool:
    """Apply the move on trial if it lowers the penalised cost."""
    state = work.state[0]
    state.past_screen += sides > 0
    cost = tables.epsilon + 1e-12 * state.load_penalty * tables.capacity  # rounding must never look like a gain
    for side in range(sides):
        work.changes[side].bound = bound_cost(tables, work, work.changes[side], work.trial[side])
        cost += work.changes[side].bound
    if cost > 0 and tables.use_bounds:
        return False
    state.past_bounds += sides > 0
    for side in range(sides):
        cost += exact_cost(tables, work, work.changes[side], work.trial[side]) - work.changes[side].bound
        if cost > 0 and tables.use_bounds:
            return False
    if cost > 0:
        return False
    _apply(tables, work, sides)
    return True


@inner
def _apply(tables: Tables, work: Work, sides: int) -> None:
    state = work.state[0]
    state.clock += 1
    state.applied += 1
    for side in range(sides):
        change = work.changes[side]
        for index in range(change.size):
            work.order[change.route, change.kept + 1 + index] = work.trial[side, index]
        work.routes[change.route].size = change.kept + change.size
        refresh(tables, work, change.route)
    if find_empty(work):
        refresh(tables, work, state.empty)
        mark_changed(work, state.empty, state.open)
    for side in range(sides):
        mark_changed(work, work.changes[side].route, state.open)
