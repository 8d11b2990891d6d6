"""Changes that a planner makes by hand, timed without a search."""

from collections.abc import Sequence

import numpy as np

from curbtime.engine.problem import Problem
from curbtime.engine.search.strings.chain import KEEPING_ORDER, Chain
from curbtime.engine.search.strings.model import build_setting
from curbtime.engine.search.strings.penalties import PenaltyManager
from curbtime.engine.search.strings.snapshot import routes_of, tours_from
from curbtime.engine.solution import Route
from curbtime.engine.travel.cache import TravelCache
from curbtime.engine.travel.times import NO_PATH
from curbtime.errors import InputError

_BATCHES, _TRIALS_PER_ROUTE = 8, 12


def edit(
    problem: Problem, routes: Sequence[Route], moved: set[int], taker: int | None, cache: TravelCache
) -> list[Route]:
    """The routes in their given order, less any that become empty, and then any new ones."""
    times = cache.travel_times(problem)
    legs = times.new_memory()
    setting = build_setting(problem, times, legs)
    model, chain = setting.model, Chain(setting, [legs], np.random.SeedSequence(0))
    PenaltyManager(chain).harden(100.0)
    tours = tours_from(setting, routes)
    trucks = list(tours)
    if len(trucks) < len(routes):
        raise InputError("The plan has more routes than the fleet has trucks.")
    kept = {truck: modes[~np.isin(model.modes["service"][modes], list(moved))] for truck, modes in tours.items()}
    if taker is not None:
        staying = np.concatenate([model.modes["service"][modes] for modes in kept.values()])
        if not model.allowed[routes[taker].vehicle, np.setdiff1d(np.arange(len(model.services)), staying)].all():
            raise InputError("That route's truck cannot serve all of these streets.")
    chain.load(kept, None if taker is None else np.array([trucks[taker]]))
    for _ in range(_BATCHES):
        chain.anneal(_TRIALS_PER_ROUTE * len(chain.used), 0.0, mix=KEEPING_ORDER)
    if (chain.state.outcomes["duration"] >= NO_PATH / 2).any():
        raise InputError("A truck cannot drive its route in this order, or cannot reach a site that it needs.")
    by_truck = dict(zip(chain.used.tolist(), routes_of(setting, chain.snapshot()), strict=True))
    return [by_truck.pop(truck) for truck in trucks if truck in by_truck] + list(by_truck.values())
