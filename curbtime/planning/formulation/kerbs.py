"""Keep a truck to one kerb along a one-way street.

Such a street's two kerbs are the same trip to the search, which would have a crew cross the road at any block.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.columns import Texts
from curbtime.planning.formulation.passes import BOTH_KERBS, Passes


class Places(NamedTuple):
    """Where a plan serves: its routes end to end, each in driving order."""

    service: Ints
    direction: Ints
    goes_on: Flags  # follows straight on from the place before
    route: Ints
    trip: Ints  # within the route
    is_kept: Flags  # must keep its service


def steady_kerbs(passes: Passes, territory: Texts, places: Places) -> Ints:
    """The places' services, with twins exchanged so that trucks seldom change sides. `territory` is per pass.

    No time changes, no trip's load, and no route's territory. Nothing is exchanged unless that saves a change of sides.
    """
    services = places.service
    twin, kerb = _twins(passes, territory, places), passes.kerb[services]
    side, neighbours = (kerb ^ places.direction).tolist(), defaultdict(list)
    for place in np.flatnonzero(places.goes_on[1:] & (kerb[1:] != BOTH_KERBS) & (kerb[:-1] != BOTH_KERBS)).tolist():
        neighbours[place].append(place + 1)
        neighbours[place + 1].append(place)

    def crossings(sides: dict[int, int]) -> int:
        pairs = {(min(at, other), max(at, other)) for at in sides for other in neighbours[at]}
        return sum(sides.get(one, side[one]) != sides.get(other, side[other]) for one, other in pairs)

    steady, settled = services.copy(), set[int]()
    for first in sorted(twin):
        if first in settled:
            continue
        linked = _linked_sides(first, twin, neighbours)
        # The whole group may be turned over, to suit the passes next to it that have no choice.
        as_it_is, turned = {at: side[at] for at in linked}, {at: 1 - own for at, own in linked.items()}
        for place, own in min(as_it_is, linked, turned, key=crossings).items():
            if own != side[place]:
                steady[place] = services[twin[place]]
        settled.update(linked)
    return steady


def _twins(passes: Passes, territory: Texts, places: Places) -> dict[int, int]:
    """For each place that has one, the place of the pass that it can be exchanged with.

    Speeds, hours, deadlines and which trucks may serve belong to the street and the direction, so twins share them.
    """
    order = np.argsort(passes.street[places.service], kind="stable")
    here, there = order[:-1], order[1:]
    one, other = places.service[here], places.service[there]
    street = passes.street[one]
    count = np.searchsorted(passes.street, street, side="right") - np.searchsorted(passes.street, street)
    same_route = places.route[here] == places.route[there]
    alike = (street == passes.street[other]) & (count == 2) & (passes.kerb[one] != passes.kerb[other])
    alike &= (places.direction[here] == places.direction[there]) & (passes.stops[one] == passes.stops[other])
    alike &= (passes.demand[one] == passes.demand[other]) | (same_route & (places.trip[here] == places.trip[there]))
    alike &= (same_route | (territory[one] == territory[other])) & ~places.is_kept[here] & ~places.is_kept[there]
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
