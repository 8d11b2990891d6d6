"""Keep a truck to one kerb along a one-way street.

Such a street's two kerbs are the same trip to the search, which would have a crew cross the road at any block.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.planning.formulation.passes import BOTH_KERBS, Passes
from curbtime.planning.formulation.prepare import JobModel


class Places(NamedTuple):
    """Where a plan serves: its routes end to end, each in driving order."""

    service: Ints
    direction: Ints
    goes_on: Flags  # follows straight on from the place before
    route: Ints
    trip: Ints  # within the route
    is_kept: Flags  # must keep its service


def twins_of(model: JobModel) -> Ints:
    """Per service, its other kerb if that is served along the same arcs, in the same time and under the same rules."""
    work, joined, twin = model.work, model.joined, np.full(len(model.passes), -1)
    partner, first = model.problem.services.partner, joined.first_member[joined.first_mode]
    if partner is None:
        return twin
    paired = np.flatnonzero((partner >= 0) & (model.member_arc[first[:-1]] == model.member_arc[first[:-1][partner]]))

    def facts(service: int) -> list[object]:
        own = slice(*first[service : service + 2])
        rows = model.member_pass[own]
        columns = (work.passes.point, work.passes.stops, work.passes.window, work.able.T)
        return [model.member_arc[own].tolist(), *(column[rows].tolist() for column in columns)]

    for service in paired.tolist():
        if facts(service) == facts(partner[service]):
            twin[service] = partner[service]
    return twin


def steady_kerbs(passes: Passes, twins: Ints, places: Places) -> Ints:
    """The places' services, with twins exchanged so that trucks seldom change sides. The rest is per service.

    No time changes, no trip's load, and no route's territory. Nothing is exchanged unless that saves a change of sides.
    """
    services = places.service
    twin, kerb = _twins(passes, twins, places), passes.kerb[services]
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


def _twins(passes: Passes, twin: Ints, places: Places) -> dict[int, int]:
    """For each place that has one, the place of the service that it can be exchanged with."""
    place_of = np.full(len(passes) + 1, -1)
    place_of[places.service] = np.arange(len(places.service))
    here = np.flatnonzero(place_of[twin[places.service]] >= 0)
    there = place_of[twin[places.service[here]]]
    one, other = places.service[here], places.service[there]
    same_route = places.route[here] == places.route[there]
    alike = (passes.demand[one] == passes.demand[other]) | (same_route & (places.trip[here] == places.trip[there]))
    alike &= same_route | (passes.territory[one] == passes.territory[other])
    alike &= (places.direction[here] == places.direction[there]) & ~places.is_kept[here] & ~places.is_kept[there]
    return dict(zip(here[alike].tolist(), there[alike].tolist(), strict=True))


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
