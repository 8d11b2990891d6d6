"""The feasible and the infeasible population, ranked by cost and by what each plan adds to their diversity."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Floats, Ints, Ints32
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.rng import Stream, below

_ELITE = 4
_CLOSE = 5


# `cost` is what the search minimises. A way of educating may keep more about a plan, under the number `genome`.
SCORE = np.dtype([("cost", "f8"), ("overload", "f8"), ("overtime", "f8"), ("routes", "i8"), ("genome", "i8")])


class Plans(NamedTuple):
    """Individuals, a row each. The depot is numbered after the services."""

    tour: Ints32  # the routes in a row, each ended by the depot
    before: NDArray[np.int16]  # [plan, service]: what precedes it, in as many bits as diversity needs
    after: NDArray[np.int16]
    route_cost: Floats  # [plan, route]: inf for one that breaks a limit
    score: NDArray[Any]


def make_plans(services: int, trucks: int, count: int) -> Plans:
    before, after = np.zeros((2, count, services), np.int16)
    tour = np.zeros((count, services + trucks), np.int32)
    return Plans(tour, before, after, np.zeros((count, trucks)), np.zeros(count, SCORE))


def orders_of(tour: Ints | Ints32, depot: int) -> list[Ints]:
    """The services of each route of a tour."""
    return [part[:-1].astype(np.int64) for part in np.split(tour, np.flatnonzero(tour == depot) + 1)[:-1]]


def join_orders(orders: Sequence[Sequence[int]], services: int, trucks: int) -> list[int]:
    """The routes in a row, each ended by the depot, without repeated services or routes beyond the fleet."""
    waiting, tour = set(range(services)), list[int]()
    for order in orders:
        own = [service for service in dict.fromkeys(order) if service in waiting]
        if own and tour.count(services) < trucks:
            tour += [*own, services]
            waiting.difference_update(own)
    return tour


class Population(NamedTuple):
    """Group 0 is feasible. Member m of group g is row `g * room + m` of `plans`."""

    plans: Plans
    sizes: Ints
    cost: Floats  # [group, member], with penalties
    spread: Ints  # the sum of its distances to the closest members
    reach: Ints  # the greatest of those distances
    distance: Ints  # [group, member, member]: broken pairs
    closest: Ints
    survivors: int


def make_population(services: int, trucks: int, survivors: int, generation: int) -> Population:
    room = survivors + generation
    spread, reach = np.zeros((2, 2, room), np.int64)
    sizes, distance, closest = (np.zeros(shape, np.int64) for shape in (2, (2, room, room), _CLOSE + 1))
    plans = make_plans(services, trucks, 2 * room)
    return Population(plans, sizes, np.zeros((2, room)), spread, reach, distance, closest, survivors)


@kernel
def select_parents(population: Population, parents: Plans, stream: Stream) -> None:
    """Fill `parents` with the winners of binary tournaments."""
    sizes, room = population.sizes, population.cost.shape[1]
    for row in range(len(parents.score)):
        winner, least = 0, np.inf
        for _ in range(2):
            drawn = below(stream, sizes[0] + sizes[1])
            group = int(drawn >= sizes[0])
            member = drawn - group * sizes[0]
            fitness = _biased_fitness(population, group, member)
            if fitness < least:
                winner, least = group * room + member, fitness
        _copy(population.plans, winner, parents, row)


@kernel
def admit(population: Population, children: Plans, rows: int, load_penalty: float, time_penalty: float) -> None:
    """Add children to their groups, and cut a full group back to its survivors."""
    room, scores = population.cost.shape[1], population.plans.score
    for member in range(population.sizes[1]):
        score = scores[room + member]
        population.cost[1, member] = score.cost + load_penalty * score.overload + time_penalty * score.overtime
    for row in range(rows):
        score = children.score[row]
        group = int(score.overload + score.overtime > 0)
        if score.routes == 0 or (group == 1 and row % 2 == 1):  # a repair that failed
            continue
        cost = score.cost + load_penalty * score.overload + time_penalty * score.overtime
        _add(population, group, children, row, cost)
        if population.sizes[group] == room:
            while population.sizes[group] > population.survivors:
                _remove(population, group, _least_fit(population, group))


@inline
def _add(population: Population, group: int, children: Plans, row: int, cost: float) -> None:
    """Of two plans with the same pairs of services, only the cheaper stays."""
    plans, new, base = population.plans, population.sizes[group], group * population.cost.shape[1]
    distance, before, after = population.distance[group], children.before[row], children.after[row]
    for member in range(new):
        broken, their_before, their_after = 0, plans.before[base + member], plans.after[base + member]
        for service in range(len(after)):
            broken += (after[service] != their_after[service]) & (after[service] != their_before[service])
            broken += (before[service] != their_after[service]) & (before[service] != their_before[service])
        if broken == 0:
            if cost < population.cost[group, member]:
                population.cost[group, member] = cost
                _copy(children, row, plans, base + member)
            return
        distance[new, member] = distance[member, new] = broken
    _copy(children, row, plans, base + new)
    population.cost[group, new], population.sizes[group] = cost, new + 1
    for member in range(new + 1):
        if member == new or new <= _CLOSE or distance[member, new] < population.reach[group, member]:
            _measure(population, group, member)


@inline
def _remove(population: Population, group: int, gone: int) -> None:
    last, base, distance = population.sizes[group] - 1, group * population.cost.shape[1], population.distance[group]
    for member in range(last + 1):
        if distance[member, gone] <= population.reach[group, member]:
            population.reach[group, member] = -1
    for member in range(last):
        distance[gone, member] = distance[member, gone] = distance[last, member]
    _copy(population.plans, base + last, population.plans, base + gone)
    population.cost[group, gone], population.sizes[group] = population.cost[group, last], last
    population.spread[group, gone] = population.spread[group, last]
    population.reach[group, gone] = population.reach[group, last]
    for member in range(last):
        if population.reach[group, member] < 0:
            _measure(population, group, member)


@inline
def _least_fit(population: Population, group: int) -> int:
    worst, most = 0, -1.0
    for member in range(population.sizes[group]):
        fitness = _biased_fitness(population, group, member)
        if fitness > most:
            worst, most = member, fitness
    return worst


@inline
def _biased_fitness(population: Population, group: int, member: int) -> float:
    """The rank by cost plus the rank by diversity, weighted so that the elite always survive. Lower is fitter."""
    size, cost, spread = population.sizes[group], population.cost[group], population.spread[group]
    cheaper, further = 0, 0
    for other in range(size):
        cheaper += cost[other] < cost[member]
        further += spread[other] > spread[member]
    return float((cheaper + max(1.0 - _ELITE / size, 0.0) * further) / size)


@inner
def _measure(population: Population, group: int, member: int) -> None:
    closest, found = population.closest, 0
    for other in range(population.sizes[group]):
        if other != member:
            at, distance = found, population.distance[group, member, other]
            while at > 0 and distance < closest[at - 1]:
                closest[at] = closest[at - 1]
                at -= 1
            closest[at], found = distance, min(found + 1, _CLOSE)
    population.spread[group, member], population.reach[group, member] = 0, closest[max(found - 1, 0)]
    for at in range(found):
        population.spread[group, member] += closest[at]


@inner
def _copy(source: Plans, row: int, target: Plans, to: int) -> None:
    services, score = source.after.shape[1], source.score[row]
    for at in range(services + score.routes):
        target.tour[to, at] = source.tour[row, at]
    for service in range(services):
        target.before[to, service], target.after[to, service] = source.before[row, service], source.after[row, service]
    target.score[to] = score
