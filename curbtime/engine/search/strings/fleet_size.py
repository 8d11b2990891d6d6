"""Tries other numbers and types of truck, since annealing seldom fills or empties a route by itself."""

import numpy as np

from curbtime.engine.search.strings.annealing import AnnealingRun, Member
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.construction import Builder
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.search.strings.snapshot import Snapshot

_SHARE = 0.4  # of what is left of the budget, for one attempt


def resize(
    run: AnnealingRun, builder: Builder, best: Member, heat: float, trials: float, until: float, leniency: float = 0.0
) -> Member:
    """Add trucks while that mends broken rules, and then shed trucks while that gives a better plan.

    An attempt anneals for so many `trials` per service. None starts once `until` of the budget is spent.
    One with fewer trucks passes for feasible if its violation is under `leniency` times its cost.
    """
    chain, problem = run.chain, run.chain.setting.problem
    everyone, too_few, step = len(chain.setting.model.trucks), 0, 1
    while problem.objective.is_sum and run.budget.spent() < until:
        chain.restore(best.snapshot)
        used, adding = len(chain.used), best.rank.violation > 0
        if adding:
            count, step = min(used + step + used // 20, everyone, run.services), 2 * step
        else:
            count = min(
                max(fewest_conceivable(chain.setting, best.snapshot), (too_few + used + 1) // 2 if too_few else 0), used
            )
        if count == used:
            break
        chain.most_trucks = everyone if adding else count
        if adding or count < 0.8 * used:
            builder.build(chain, count)
        else:
            dissolve(chain, used - count)
        attempt = run.cool(heat, trials, _SHARE)
        if not adding and attempt.rank.violation < leniency * attempt.rank.cost:
            attempt = attempt._replace(rank=attempt.rank._replace(violation=0.0))
        if attempt.rank < best.rank:
            best, too_few = attempt, used if adding else too_few
        elif adding:
            break
        else:
            too_few = count
    chain.most_trucks = best.rank.trucks if problem.fewest_trucks and best.rank.violation == 0 else everyone
    return best


def dissolve(chain: Chain, count: int) -> None:
    """Give the shortest routes' services to the others. That keeps what annealing has gained."""
    used, tours = chain.used, chain.snapshot().tours
    lengths = np.where(chain.setting.model.trucks["under_way"][used], np.inf, chain.state.outcomes["duration"][used])
    for truck in used[np.argsort(lengths)[:count]].tolist():
        del tours[truck]
    chain.load(tours)


def fewest_conceivable(setting: Setting, plan: Snapshot) -> int:
    """How many trucks a plan's hours and loads would fill, if they could be shared out freely."""
    model = setting.model
    trucks, outcomes = model.trucks, plan.outcomes
    saving = min(0.25, 1 / np.sqrt(len(model.services)))  # small plans can change more
    hours = ((outcomes["duration"] - outcomes["waited"]).sum() - model.services["remoteness"].mean()) * (1 - saving)
    shifts = np.minimum(trucks["end"] - trucks["start"], trucks["max_duration"])
    needed = [np.searchsorted(np.cumsum(-np.sort(-shifts)), hours)]
    if not setting.problem.sites:
        for capacity, demand in zip(model.loads.capacity[trucks["type"]].T, model.loads.demand.T, strict=True):
            needed.append(np.searchsorted(np.cumsum(-np.sort(-capacity)), demand.sum() - 1e-9))
    return max(int(max(needed)) + 1, int(trucks["under_way"].sum()), setting.problem.trucks_counted(0))
