"""The numbers by which drivers know their routes."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.solution import Route
from curbtime.planning.formulation.prepare import JobModel
from curbtime.planning.formulation.visits import modes_of


def route_numbers(
    model: JobModel, routes: Sequence[Route], earlier: Mapping[int, Route], kept: Collection[int] = ()
) -> list[int]:
    """Number the routes from 1, with no gap.

    A route inherits the number of the earlier one that it shares most with, if there are still that many routes;
    the others are numbered clockwise, by type of truck.

    Only the `kept` numbers, and those of trucks in mid-shift, stand even where they leave a gap.
    """
    job, of_mode, position = model.layout.job, model.problem.services.of_mode, model.problem.services.position
    served = [of_mode[modes_of(route)] for route in routes]
    owner = {service: number for number, route in earlier.items() for service in of_mode[modes_of(route)].tolist()}
    shared = Counter((place, owner[s]) for place, own in enumerate(served) for s in own.tolist() if s in owner)
    inherited = _first_come([pair for pair, _ in shared.most_common()])
    claims = [(place, duty.number) for place, route in enumerate(routes) if (duty := job.fleet[route.vehicle].duty)]
    claims += [(place, number) for place, number in inherited.items() if number <= len(routes) or number in kept]
    numbers = _first_come(claims)

    def bearing(services: Ints) -> float:
        if position is None or not len(services):
            return 0.0
        east, north = position[services].mean(axis=0) - position.mean(axis=0)
        return float(np.arctan2(east, north) % (2 * np.pi))

    rest = sorted(set(range(len(routes))) - set(numbers), key=lambda at: (routes[at].vehicle, bearing(served[at])))
    numbers.update(zip(rest, sorted(set(range(1, len(routes) + 1)) - set(numbers.values())), strict=False))
    return [numbers[place] for place in range(len(routes))]


def _first_come(claims: Sequence[tuple[int, int]]) -> dict[int, int]:
    """Of pairs of a route's place and a number, those whose route and number no earlier pair has taken."""
    numbers: dict[int, int] = {}
    for place, number in claims:
        if place not in numbers and number not in numbers.values():
            numbers[place] = number
    return numbers
