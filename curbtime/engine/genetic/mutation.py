"""String removal: takes short runs of services out of routes that pass near one another."""

from curbtime.engine.arrays import Ints, Ints32
from curbtime.engine.compiled import inner
from curbtime.engine.genetic.chance import Stream, below
from curbtime.engine.genetic.routes import ABSENT

_LONGEST_STRING = 6


@inner
def remove_strings(tour: Ints32, nearest: Ints32, seed: int, most: int, index: Ints, stream: Stream) -> None:
    """Mark up to `most` services near `seed` as ABSENT in the tour."""
    depot = len(nearest)
    for service in range(depot):
        index[service] = ABSENT
    for at in range(len(tour)):
        if tour[at] < depot:
            index[tour[at]] = at
    wanted = most - below(stream, most * 2 // 3)
    for rank in range(depot):
        at = index[nearest[seed, rank - 1] if rank else seed]
        if at == ABSENT:
            continue
        length, first, end = min(1 + below(stream, _LONGEST_STRING), wanted), at, at
        while first > 0 and at - first < _LONGEST_STRING and ABSENT < tour[first - 1] < depot:
            first -= 1
        while end - at <= _LONGEST_STRING and ABSENT < tour[end] < depot:
            end += 1
        begin = max(min(at - below(stream, length), end - length), first)
        for other in range(first, end):
            index[tour[other]] = ABSENT  # the next string comes from another route, or from far along this one
            if begin <= other < begin + length:
                tour[other] = ABSENT
                wanted -= 1
        if wanted <= 0:
            break
