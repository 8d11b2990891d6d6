"""The annealing search as a whole: a first plan, fewer trucks, and then one long run or a population of short ones."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from curbtime.engine.annealing import model as modelling
from curbtime.engine.annealing.chain import Chain, Snapshot, tours_from, tours_of
from curbtime.engine.annealing.construction import Builder
from curbtime.engine.annealing.incumbent import Incumbent
from curbtime.engine.annealing.steering import Rank, Steering
from curbtime.engine.arrays import Ints
from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route
from curbtime.engine.travel_cache import TravelCache
from curbtime.errors import CancelledError

E = lambda k, d: float(os.environ.get(k, d))
TRIALS_PER_ITERATION = 100
_HOT, _WARM, _COLD = E("HOT", 0.5), E("WARM", 0.1), E("COLD", 0.01)  # temperatures, in typical short drives
_RUN = 1000  # trials per service in one run of a population
_SCOUT = 200  # and in a run that tries a fleet size
_POPULATION = 6
_TRUCKS_TO_SHARE = 3  # per thread; with fewer, each thread has a solution of its own
_STALLED_RUNS = 60  # ends a tiny search early


def anneal(problem: Problem, control: Control, initial: Sequence[Route], cache: TravelCache) -> Result:
    def checkpoint() -> None:
        control.report(Progress("preparing", control.elapsed_s, control.fraction(0)))
        if control.cancel.is_set():
            raise CancelledError("Stopped before there was a plan.")

    times = cache.travel_times(problem, checkpoint)
    memories = [times.new_memory() for _ in range(control.threads)]
    setting = modelling.build(problem, times, memories[0])
    checkpoint()
    prepare_s, seeds = control.elapsed_s, np.random.SeedSequence(control.seed).spawn(control.threads + 1)
    shared = _Shared(control, Incumbent(setting, control), Builder(setting))
    lead = _Search(Chain(setting, memories, seeds[0]), shared)
    lead.begin(initial)
    if len(lead.chain.used) >= _TRUCKS_TO_SHARE * control.threads or control.threads == 1:
        lead.improve(bool(initial))
    else:
        searches = [
            _Search(Chain(setting, [legs], seed), shared) for legs, seed in zip(memories, seeds[1:], strict=True)
        ]
        with ThreadPoolExecutor(len(searches)) as pool:
            list(pool.map(lambda search: search.improve(bool(initial)), searches))
    lead.conclude()
    best, iterations = shared.incumbent, shared.trials // TRIALS_PER_ITERATION
    return Result(best.solution, prepare_s, control.elapsed_s - prepare_s, best.found_s - prepare_s, iterations)


class _Shared:
    """What the searches of all threads have in common."""

    def __init__(self, control: Control, incumbent: Incumbent, builder: Builder) -> None:
        self.control, self.incumbent, self.builder = control, incumbent, builder
        self.trials = 0
        self.population: list[tuple[Rank, Snapshot]] = []

    def spent(self) -> float:
        """The share of the budget that is gone, counting the time that the last exact check will take."""
        if self.incumbent.reached_target:
            return 1.0
        limit = self.control.time_limit_s
        reserve = 1.2 * self.incumbent.check_s / limit if limit else 0.0
        return min(self.control.fraction(self.trials // TRIALS_PER_ITERATION) + reserve, 1.0)


class _Search:
    def __init__(self, chain: Chain, shared: _Shared) -> None:
        self.chain, self._shared, self._steering = chain, shared, Steering(chain)
        self._count = len(chain.setting.problem.services)
        self._batch = int(np.clip(2 * self._count, 100, 2000 * len(chain.workers)))
        self._trials_per_share = 0.0

    def begin(self, initial: Sequence[Route]) -> None:
        shared = self._shared
        if initial:
            self.chain.load(tours_from(self.chain.setting, initial))
        else:
            shared.builder.fit(self.chain, lambda: shared.spent() > 0.6)
        shared.incumbent.offer(self.chain, self._steering.rank())
        shared.incumbent.report(shared.spent())

    def improve(self, warm_start: bool) -> None:
        shared = self._shared
        self.chain.restore(shared.incumbent.snapshot)
        scouted = self._cool(_WARM, _SCOUT, 0.1)
        if not warm_start or self.chain.setting.problem.fewest_trucks:
            scouted = self._shed_trucks(scouted)
        if self._trials_per_share * (1 - shared.spent()) < 2 * _POPULATION * _RUN * self._count:
            self.chain.restore(scouted[1])
            self._cool(_WARM if warm_start else _HOT, np.inf, 1.0)
        else:
            self._breed(scouted)

    def conclude(self) -> None:
        """Check the best plan exactly; if sampled times hid a small overrun, allow for it and mend the plan."""
        incumbent, model = self._shared.incumbent, self.chain.setting.model
        for _ in range(3):
            late = incumbent.check()
            if not late:
                return
            for limit in (model.trucks["end"], model.services["deadline"], model.breaks["latest"]):
                limit -= 1.5 * late
            np.maximum(model.breaks["latest"], model.breaks["earliest"], out=model.breaks["latest"])
            self.chain.restore(incumbent.snapshot)
            self.chain.retime()
            self._steering.harden()
            for _ in range(20):
                self.chain.anneal(self._batch, 0.0)
                if self._steering.rank().violation == 0:
                    break
            incumbent.replace(self.chain, self._steering.rank())
        incumbent.check()

    def _cool(self, heat: float, trials_per_service: float, share: float) -> tuple[Rank, Snapshot]:
        """Anneal for so many trials, or for that share of the remaining budget. Returns the best that it saw."""
        chain, shared, steering = self.chain, self._shared, self._steering
        began, trials, progress = shared.spent(), 0, 0.0
        steering.soften()
        best = (steering.rank(), chain.snapshot())
        while progress < 1 and began < 1:
            steering.adapt(progress)
            chain.anneal(self._batch, chain.setting.unit * heat * (_COLD / heat) ** progress)
            trials, shared.trials = trials + self._batch, shared.trials + self._batch
            if (rank := steering.rank()) < best[0]:
                best = (rank, chain.snapshot())
                shared.incumbent.offer(chain, rank)
            spent = shared.spent()
            shared.incumbent.report(spent)
            progress = max(trials / (trials_per_service * self._count), (spent - began) / (share * (1 - began)))
            self._trials_per_share = trials / max(spent - began, 1e-9)
            if E("V", 0) and trials // self._batch % int(E("V", 0)) == 0:
                print(
                    f"{shared.control.elapsed_s:.1f} p={progress:.2f} tr={trials} used={len(chain.used)}",
                    rank,
                    steering._penalty.round(2),
                    chain.workers[0].tally[0][["timed", "accepted"]],
                    chain.state.outcomes["price"].sum(),
                )
        return best

    def _shed_trucks(self, best: tuple[Rank, Snapshot]) -> tuple[Rank, Snapshot]:
        """Cut fewer territories for as long as that gives a better plan: no small move empties a long route."""
        chain, shared, problem = self.chain, self._shared, self.chain.setting.problem
        failed, everyone = 0, chain.most_trucks
        while problem.objective == "total" and best[0].violation == 0 and shared.spent() < 0.5:
            chain.restore(best[1])
            used = len(chain.used)
            count = max(self._fewest_conceivable(), (failed + used + 1) // 2 if failed else 0)
            if count >= used:
                break
            chain.most_trucks = count
            shared.builder.build(chain, count)
            attempt = self._cool(_WARM, _SCOUT, 0.15)
            best, failed = (attempt, failed) if attempt[0] < best[0] else (best, count)
        chain.most_trucks = best[0].trucks if problem.fewest_trucks and best[0].violation == 0 else everyone
        return best

    def _fewest_conceivable(self) -> int:
        """How many trucks the present plan's hours and loads would fill, if they could be shared out freely."""
        setting, used = self.chain.setting, self.chain.used
        trucks, outcomes = setting.model.trucks, self.chain.state.outcomes[used]
        overhead = setting.model.services["remoteness"].mean()
        saving = min(0.5, 1 / np.sqrt(self._count)) / 2  # small plans can change more
        hours = (outcomes["duration"].sum() - overhead) * (1 - saving)
        needed = [np.searchsorted(np.cumsum(-np.sort(trucks["start"] - trucks["end"])), hours)]
        if not setting.problem.sites:
            needed.append(np.searchsorted(np.cumsum(-np.sort(-trucks["capacity"])), outcomes["load"].sum() - 1e-9))
        return max(int(max(needed)) + 1, int(trucks["under_way"].sum()))

    def _breed(self, first: tuple[Rank, Snapshot]) -> None:
        """A small genetic search whose children exchange routes and are educated by annealing."""
        chain, shared, population = self.chain, self._shared, self._shared.population
        population.append(first)
        stalled, fewest = 0, chain.setting.problem.fewest_trucks
        while shared.spent() < 1 and stalled < _STALLED_RUNS + self._count**2:
            before = shared.incumbent.rank
            if fewest and before.violation == 0:
                chain.most_trucks = max(before.trucks - (chain.random.random() < 0.2), 1)
            if len(population) < _POPULATION or chain.random.random() < 0.15:
                count = min(np.count_nonzero(first[1].outcomes["size"]), chain.most_trucks)
                shared.builder.build(chain, max(int(count), 1), chain.random.uniform(0, np.pi))
                child = self._cool(2 * _HOT, _RUN, 1.0)
            else:
                one, other = (population[k][1] for k in chain.random.choice(_POPULATION, 2, replace=False))
                chain.load(self._cross(one, other))
                child = self._cool(chain.random.uniform(_WARM, _HOT), _RUN / 2, 1.0)
            if all(abs(child[0].cost - rank.cost) > 1e-9 or child[0] < rank for rank, _ in population):
                population[:] = sorted([*population, child], key=lambda member: member[0])[:_POPULATION]
            stalled = 0 if shared.incumbent.rank < before else stalled + 1

    def _cross(self, one: Snapshot, other: Snapshot) -> dict[int, Ints]:
        """One parent's routes around a service replace the other's routes there."""
        setting, random = self.chain.setting, self.chain.random
        centre, service_of = setting.position[random.integers(self._count)], setting.model.modes["service"]

        def nearest_first(parent: Snapshot) -> list[tuple[int, Ints]]:
            away = np.hypot(parent.outcomes["x"] - centre[0], parent.outcomes["y"] - centre[1])
            return sorted(tours_of(setting, parent).items(), key=lambda tour: away[tour[0]])

        donors, hosts = nearest_first(one), nearest_first(other)
        count = int(random.integers(1, max(len(donors) // 2, 1) + 1))
        child = dict(donors[:count])
        taken = np.concatenate([service_of[modes] for modes in child.values()])
        kinds = setting.model.trucks["type"]
        for truck, modes in hosts[count:]:
            idle = np.setdiff1d(np.flatnonzero(kinds == kinds[truck]), list(child))
            if len(idle):
                child[int(idle[0])] = modes[(service_of[modes] < 0) | ~np.isin(service_of[modes], taken)]
        return child
