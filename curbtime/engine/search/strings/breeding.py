"""For problems small enough to anneal many times: a population whose children exchange routes."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.search.strings.chain import Chain, Snapshot
from curbtime.engine.search.strings.construction import Builder
from curbtime.engine.search.strings.conversion import tours_of
from curbtime.engine.search.strings.cooling import HOT, WARM, AnnealingRun, Member

_SIZE = 6
_RUN = 1000  # trials per service, to educate a newcomer; a child gets half
_NEWCOMERS = 0.15
_ONE_TRUCK_FEWER = 0.2


def has_time_to_breed(cooler: AnnealingRun) -> bool:
    """With less, one long run does better."""
    return cooler.trials_left >= 2 * _SIZE * _run_length(cooler)


def _run_length(cooler: AnnealingRun) -> float:
    return min(_RUN, 20 * cooler.services)


def breed(cooler: AnnealingRun, builder: Builder, population: list[Member], trucks: int) -> None:
    """Threads may share `population`. Newcomers start with so many `trucks`."""
    chain, incumbent, random = cooler.chain, cooler.budget.incumbent, cooler.chain.random
    stalled = 0
    while cooler.budget.spent() < 1 and stalled < 20 + 6 * cooler.services:
        before = incumbent.rank
        if chain.setting.problem.fewest_trucks and before.violation == 0:
            chain.most_trucks = max(before.trucks - (random.random() < _ONE_TRUCK_FEWER), 1)
        if len(population) < _SIZE or random.random() < _NEWCOMERS:
            builder.build(chain, min(trucks, chain.most_trucks), random.uniform(0, np.pi))
            child = cooler.cool(2 * HOT, _run_length(cooler))
        else:
            one, other = (population[k].snapshot for k in random.choice(_SIZE, 2, replace=False))
            chain.load(_cross(chain, one, other))
            child = cooler.cool(random.uniform(WARM, HOT), _run_length(cooler) / 2)
        if all(abs(child.rank.cost - rank.cost) > 1e-9 or child.rank < rank for rank, _ in population):
            population[:] = sorted([*population, child], key=lambda member: member.rank)[:_SIZE]
        stalled = 0 if incumbent.rank < before else stalled + 1


def _cross(chain: Chain, one: Snapshot, other: Snapshot) -> dict[int, Ints]:
    """One parent's routes around a service replace the other's routes there."""
    setting = chain.setting
    centre, service_of = chain.random.choice(setting.position), setting.model.modes["service"]

    def nearest_first(parent: Snapshot) -> list[tuple[int, Ints]]:
        away = np.hypot(parent.outcomes["x"] - centre[0], parent.outcomes["y"] - centre[1])
        return sorted(tours_of(setting, parent).items(), key=lambda tour: away[tour[0]])

    donors, hosts = nearest_first(one), nearest_first(other)
    count = int(chain.random.integers(1, max(len(donors) // 2, 1) + 1))
    child, kinds = dict(donors[:count]), setting.model.trucks["type"]
    taken = np.concatenate([service_of[modes] for modes in child.values()])
    for truck, modes in hosts[count:]:
        idle = np.setdiff1d(np.flatnonzero(kinds == kinds[truck]), list(child))
        if len(idle):
            child[int(idle[0])] = modes[(service_of[modes] < 0) | ~np.isin(service_of[modes], taken)]
    return child
