"""The annealing search as a whole: a first plan, the fleet's size, and then one long run or many short ones."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.problem import Problem
from curbtime.engine.search.strings.breeding import breed, has_time_to_breed
from curbtime.engine.search.strings.chain import TRUCKS_PER_THREAD, Chain
from curbtime.engine.search.strings.construction import Builder
from curbtime.engine.search.strings.conversion import tours_from
from curbtime.engine.search.strings.cooling import HOT, WARM, AnnealingRun, Budget, Member
from curbtime.engine.search.strings.fleet_size import SCOUT_TRIALS, resize
from curbtime.engine.search.strings.incumbent import Incumbent
from curbtime.engine.search.strings.model import build_setting
from curbtime.engine.solution import Route
from curbtime.engine.travel.cache import TravelCache
from curbtime.errors import CancelledError

_MOST_THREADS = 8  # each has caches of its own
_FIRST_SHARE = 0.3
_MENDING_ROUNDS, _MENDING_BATCHES = 3, 20


def anneal(problem: Problem, control: Control, initial: Sequence[Route], cache: TravelCache) -> Result:
    def checkpoint() -> None:
        control.report(Progress("preparing", control.elapsed_s, control.fraction(0)))
        if control.cancel.is_set():
            raise CancelledError("Stopped before there was a plan.")

    times = cache.travel_times(problem, checkpoint)
    memories = [times.new_memory() for _ in range(min(control.threads, _MOST_THREADS))]
    setting = build_setting(problem, times, memories[0])
    checkpoint()
    prepare_s, seeds = control.elapsed_s, np.random.SeedSequence(control.seed).spawn(len(memories) + 1)
    best, builder = Incumbent(setting, control), Builder(setting)
    budget, population = Budget(control, best), list[Member]()
    lead = AnnealingRun(Chain(setting, memories, seeds[0]), budget)
    if initial:
        lead.chain.load(tours_from(setting, initial))
    else:
        builder.fit(lead.chain, lambda: budget.spent() > 0.5)
    best.offer(lead.chain, lead.steering.rank())
    best.report(budget.spent())

    if control.threads == 1 or len(lead.chain.used) >= 2 * TRUCKS_PER_THREAD:
        _improve(lead, builder, population, bool(initial))
    else:  # too few routes to share out, so each thread anneals a plan of its own
        chains = [Chain(setting, [legs], seed) for legs, seed in zip(memories, seeds[1:], strict=True)]
        with ThreadPoolExecutor(len(chains)) as pool:
            list(
                pool.map(
                    lambda chain: _improve(AnnealingRun(chain, budget), builder, population, bool(initial)), chains
                )
            )
    _conclude(lead)
    search_s, found_s = control.elapsed_s - prepare_s, best.found_s - prepare_s
    return Result(best.solution, prepare_s, search_s, found_s, budget.iterations)


def _improve(cooler: AnnealingRun, builder: Builder, population: list[Member], warm_start: bool) -> None:
    chain = cooler.chain
    chain.restore(cooler.budget.incumbent.snapshot)
    first = cooler.cool(WARM, SCOUT_TRIALS, _FIRST_SHARE)
    if warm_start and first.rank.violation > 0:  # the old plan may be the wrong shape for the new rules
        builder.fit(chain, lambda: True)
        first = min(first, cooler.cool(WARM, SCOUT_TRIALS, _FIRST_SHARE), key=lambda member: member.rank)
    if not warm_start or chain.setting.problem.fewest_trucks:
        first = resize(cooler, builder, first)
    chain.restore(first.snapshot)
    if not has_time_to_breed(cooler):
        cooler.cool(cooler.heat_for(1.0, WARM if warm_start else HOT))
    else:
        population.append(first)
        breed(cooler, builder, population, len(chain.used))


def _conclude(cooler: AnnealingRun) -> None:
    """Check the best plan exactly. If sampled times hid a small overrun, allow for it and mend the plan."""
    chain, steering, best = cooler.chain, cooler.steering, cooler.budget.incumbent
    if cooler.budget.control.time_limit_s is None:
        best.forget_checks()
    for _ in range(_MENDING_ROUNDS):
        best.check()
        if not cooler.allow_for_hidden_delay():
            return
        steering.harden()
        for _ in range(_MENDING_BATCHES):
            if steering.rank().violation > 0:
                chain.anneal(cooler.batch, 0.0, focus=steering.offenders())
        best.replace(chain, steering.rank())
    best.check()
