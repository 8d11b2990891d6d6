"""Remembers the pairs of routes that offer no improving move, so that offspring need not search what they inherit.

An entry is the pair's hash, whose low bits hold the levels of the penalties. Two routes that keep their limits
offer nothing at higher penalties either.
"""

import numpy as np

from curbtime.engine.compiled import inline, inner
from curbtime.engine.search.short_routes.routes import Work

_LEVEL = np.uint64(255)
_BITS = np.uint64(8)
_LEVELS_PER_E = 2.0


@inner
def mark_changed(work: Work, number: int, others: int) -> None:
    """Stamp the route's pairs with the first `others` routes for searching, but for those remembered."""
    state, one = work.state[0], work.routes[number]
    load_level, time_level = _level(state.load_penalty), _level(state.time_penalty)
    for index in range(others):
        other = work.routes[index]
        key = (one.key + other.key) >> _BITS >> _BITS
        entry = work.memory[key & np.uint64(len(work.memory) - 1)]
        known = entry >> _BITS >> _BITS == key
        if known:
            load, time = entry >> _BITS & _LEVEL, entry & _LEVEL
            known = load == load_level if max(one.overload, other.overload) > 0 else load <= load_level
            known &= time == time_level if max(one.overtime, other.overtime) > 0 else time <= time_level
        work.changed[number, index] = work.changed[index, number] = 0 if known else state.clock


@inner
def remember(work: Work) -> None:
    """Note every pair of a local optimum."""
    state = work.state[0]
    levels = _level(state.load_penalty) << _BITS | _level(state.time_penalty)
    for number in range(state.open):
        for index in range(number + 1):
            if work.changed[number, index]:
                key = (work.routes[number].key + work.routes[index].key) >> _BITS >> _BITS
                work.memory[key & np.uint64(len(work.memory) - 1)] = key << _BITS << _BITS | levels


@inline
def _level(penalty: float) -> np.uint64:
    return np.uint64(min(max(128.0 + _LEVELS_PER_E * np.log(penalty), 0.0), 255.0))
