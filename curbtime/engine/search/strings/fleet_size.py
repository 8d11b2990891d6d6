"""Finds how many trucks to use by cutting the territories again: no small move fills or empties a long route."""

import numpy as np

from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.construction import Builder
from curbtime.engine.search.strings.conversion import tours_of
from curbtime.engine.search.strings.cooling import WARM, AnnealingRun, Member

SCOUT_TRIALS = 200  # per service, in a run that tries one size
_SCOUT_SHARE = 0.5  # of what is left
_COMFORTABLE = 0.965  # of the shifts
_SLIVER = 0.4  # of the mean route
_LATEST = 0.6  # share of the budget after which the size stays


def resize(cooler: AnnealingRun, builder: Builder, best: Member) -> Member:
    """Add trucks while that mends broken rules, and then shed trucks while that gives a better plan."""
    chain, problem = cooler.chain, cooler.chain.setting.problem
    everyone, too_few = len(chain.setting.model.trucks), 0
    while problem.objective == "total" and cooler.budget.spent() < _LATEST:
        chain.restore(best.snapshot)
        used, adding = len(chain.used), best.rank.violation > 0
        if adding and _fewest_conceivable(chain, 1.0) < used and not chain.state.outcomes["lateness"].any():
            break  # there is room enough; it only needs sharing out
        if adding:
            count = min(used + 1 + used // 20, everyone, cooler.services)
        else:
            count = min(max(_next_size(chain), (too_few + used + 1) // 2 if too_few else 0), used)
        if count == used:
            break
        chain.most_trucks = everyone if adding else count
        if count != used - 1 or not _dissolve_sliver(chain):
            builder.build(chain, count)
        attempt = cooler.cool(cooler.heat_for(_SCOUT_SHARE, WARM), SCOUT_TRIALS, _SCOUT_SHARE)
        if attempt.rank < best.rank:
            best, too_few = attempt, used if adding else too_few
        elif adding:
            break
        else:
            too_few = count
    chain.most_trucks = best.rank.trucks if problem.fewest_trucks and best.rank.violation == 0 else everyone
    return best


def _dissolve_sliver(chain: Chain) -> bool:
    """Give the smallest route's services to its neighbours, if it has few. That keeps what annealing has gained."""
    used, sizes = chain.used, chain.state.outcomes["size"][chain.used]
    smallest = int(used[sizes.argmin()])
    if sizes.min() > _SLIVER * sizes.mean() or chain.setting.model.trucks["under_way"][smallest]:
        return False
    tours = tours_of(chain.setting, chain.snapshot())
    del tours[smallest]
    chain.load(tours)
    return True


def _next_size(chain: Chain) -> int:
    """Try a comfortable fleet before a tight one: there may be time for only one attempt."""
    comfortable = _fewest_conceivable(chain, _COMFORTABLE)
    return comfortable if comfortable < len(chain.used) else _fewest_conceivable(chain, 1.0)


def _fewest_conceivable(chain: Chain, fullness: float) -> int:
    """How many trucks the present plan's hours and loads would fill, if they could be shared out freely."""
    model = chain.setting.model
    trucks, outcomes = model.trucks, chain.state.outcomes[chain.used]
    saving = min(0.5, 1 / np.sqrt(len(model.services))) / 2  # small plans can change more
    hours = (outcomes["duration"].sum() - model.services["remoteness"].mean()) * (1 - saving) / fullness
    needed = [np.searchsorted(np.cumsum(-np.sort(trucks["start"] - trucks["end"])), hours)]
    if not chain.setting.problem.sites:
        needed.append(np.searchsorted(np.cumsum(-np.sort(-trucks["capacity"])), outcomes["load"].sum() - 1e-9))
    return max(int(max(needed)) + 1, int(trucks["under_way"].sum()))
