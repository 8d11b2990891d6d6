"""Keep a truck to one kerb along a one-way street.

Such a street's two kerbs are the same trip to the search, which would have a crew cross the road at any block.
"""

from collections import defaultdict

import numpy as np

from curbtime.engine.arrays import Flags, Ints
from curbtime.planning.translation.passes import BOTH_KERBS, Passes


def steady_kerbs(passes: Passes, services: Ints, direction: Ints, goes_on: Flags, trip: Ints) -> Ints:
    """A route's services in order, with twins exchanged so that it seldom changes sides. No time or load changes.

    The other arrays are per service; `goes_on` says that one follows straight on from the one before.
    """
    twin, kerb = _twins(passes, services, direction, trip), passes.kerb[services]
    side, neighbours = (kerb ^ direction).tolist(), defaultdict(list)
    for place in np.flatnonzero(goes_on[1:] & (kerb[1:] != BOTH_KERBS) & (kerb[:-1] != BOTH_KERBS)).tolist():
        neighbours[place].append(place + 1)
        neighbours[place + 1].append(place)
    steady, settled = services.copy(), set[int]()
    for first in sorted(twin):
        if first in settled:
            continue
        wanted = _linked_sides(first, twin, neighbours)
        # The whole group may be turned over, to suit the passes next to it that have no choice.
        suits = [wanted[at] == side[other] for at in wanted for other in neighbours[at] if other not in twin]
        turned = 2 * sum(suits) < len(suits)
        for place, own in wanted.items():
            if own ^ turned != side[place]:
                steady[place] = services[twin[place]]
        settled.update(wanted)
    return steady


def _twins(passes: Passes, services: Ints, direction: Ints, trip: Ints) -> dict[int, int]:
    """For each place in the route that has one, the place of the pass that it can be exchanged with."""
    order = np.argsort(passes.street[services], kind="stable")
    here, there = order[:-1], order[1:]
    one, other = services[here], services[there]
    street = passes.street[one]
    count = np.searchsorted(passes.street, street, side="right") - np.searchsorted(passes.street, street)
    alike = (street == passes.street[other]) & (count == 2) & (passes.kerb[one] != passes.kerb[other])
    alike &= (direction[here] == direction[there]) & (passes.stops[one] == passes.stops[other])
    alike &= (passes.demand[one] == passes.demand[other]) | (trip[here] == trip[there])
    pairs = list(zip(here[alike].tolist(), there[alike].tolist(), strict=True))
    return dict(pairs) | {second: first for first, second in pairs}


def _linked_sides(first: int, twin: dict[int, int], neighbours: dict[int, list[int]]) -> dict[int, int]:
    """Sides, 0 or 1, for all that `first` is linked to: a twin always differs, and a neighbour agrees if it can."""
    sides, waiting = {first: 0, twin[first]: 1}, [first, twin[first]]
    while waiting:
        place = waiting.pop()
        for other in neighbours[place]:
            if other in twin and other not in sides:
                sides[other], sides[twin[other]] = sides[place], 1 - sides[place]
                waiting += [other, twin[other]]
    return sides
