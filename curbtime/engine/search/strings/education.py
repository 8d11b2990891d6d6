"""Education by string removal and rejoining, under annealing: for long routes, whole cities and every rule.

Moves are proposed on constant-time estimates, and accepted on a timing of the routes that they change. The longer a
child takes to educate, the fewer there are, and the more of the budget goes to one last run on the best of them.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.problem import Feature, Problem
from curbtime.engine.search.evolve import Breeder as AnyBreeder
from curbtime.engine.search.evolve import Outline
from curbtime.engine.search.penalties import Penalty
from curbtime.engine.search.population import orders_of
from curbtime.engine.search.strings.annealing import HOT, WARM, AnnealingRun, Budget, Member
from curbtime.engine.search.strings.breeder import Breeder, Syllabus
from curbtime.engine.search.strings.chain import TRUCKS_PER_THREAD, Chain
from curbtime.engine.search.strings.construction import Builder
from curbtime.engine.search.strings.fleet_size import fewest_conceivable, resize
from curbtime.engine.search.strings.incumbent import Incumbent
from curbtime.engine.search.strings.model import build_setting
from curbtime.engine.search.strings.penalties import Rank
from curbtime.engine.search.strings.snapshot import tours_from
from curbtime.engine.solution import Route
from curbtime.engine.travel.cache import TravelCache
from curbtime.errors import CancelledError

SUPPORTS = frozenset(Feature)
_MOST_THREADS = 8  # each has caches of its own
_SCOUT_TRIALS, _SCOUT_SHARE = 15, 0.15  # the first run, which also measures the pace
_LONG_ROUTE, _FEW_SERVICES = 70, 200
_SMALL_JOB = 500  # services, up to which a few founders soon pay for themselves
_CITY = 5000  # services, from which all threads work on one child at a time: there is time and memory for few
_CITY_SCOUT_TRIALS, _CITY_SCOUT_SHARE = 50, 0.25  # patches learn their times from it, and a raw city's are far too long
_CITY_BREEDING = 0.6
_LONGEST_POOLED = 128
_FEASIBLE_SHARE = 0.5
_REMEMBERED = 300  # plans, which is more than the populations hold
_MENDING_ROUNDS, _MENDING_TRIALS = 4, 12
_SURVIVORS, _CHILDREN = 6, 60
_FEW_CHILDREN, _MANY_CHILDREN = 0.35, 0.9  # shares of the budget for breeding, when time is short and ample
_ONE_SKETCH = 0.12  # the share where patches have neither trucks nor trips to decide


class StringRemoval:
    """An iteration is a hundred trials."""

    def __init__(self, problem: Problem, control: Control, cache: TravelCache) -> None:
        def checkpoint() -> None:
            control.report(Progress("preparing", control.elapsed_s, control.fraction(0)))
            if control.cancel.is_set():
                raise CancelledError("Stopped before there was a plan.")

        times = cache.travel_times(problem, checkpoint)
        self._memories = [times.new_memory() for _ in range(min(control.threads, _MOST_THREADS))]
        self._setting = setting = build_setting(problem, times, self._memories[0])
        checkpoint()
        self._prepare_s = control.elapsed_s
        self._seeds = np.random.SeedSequence(control.seed)
        self.best, self._builder = Incumbent(setting, control), Builder(setting)
        self._budget = Budget(control, self.best)
        self._lead = AnnealingRun(Chain(setting, self._memories, self._seeds.spawn(1)[0]), self._budget)
        self._syllabus = Syllabus(most_routes=len(setting.model.trucks))
        self.breeders = [Breeder(self._lead, self._builder, self._syllabus)]
        self.penalties = (Penalty(1.0, 1.0, _FEASIBLE_SHARE), Penalty(10.0, 1.0, _FEASIBLE_SHARE))
        self._breeding_share = self._child_share = self._spent = 0.0
        self._stalled, self._last_rank = 0, Rank(np.inf, 0, np.inf)

    @property
    def best_cost(self) -> float:
        rank = self.best.rank
        return np.inf if rank.violation else rank.cost + self._syllabus.truck_cost * rank.trucks

    def begin(self, initial: Sequence[Route]) -> Outline:
        problem, syllabus, services = self._setting.problem, self._syllabus, self._lead.services
        initial = problem.stability.routes if problem.stability else initial
        first = self._first_plan(initial)
        syllabus.warm_start = bool(initial) and first.rank.violation == 0
        syllabus.truck_cost = problem.fewest_trucks * first.rank.cost / len(first.snapshot.trucks)
        is_long = services >= max(_LONG_ROUTE * len(first.snapshot.trucks), _FEW_SERVICES)
        if is_long and not problem.stability and not len(self._setting.model.travel.exact.row):
            self._plan_for_long_routes(first)
        else:
            first = self._plan_for_short_routes(first)
        if len(self._memories) > 1 and self._breeding_share and services < _CITY:
            self.breeders = [Breeder(run, self._builder, syllabus) for run in self._run_for_each_thread()]
        self.breeders[0].store(first)
        self._spent = self._budget.spent()
        has_alike_routes = len(problem.fleet) == 1 and problem.objective.is_sum and not problem.stability
        return Outline(
            services,
            routes=(1, syllabus.most_routes),
            survivors=(_SURVIVORS, 2 * _SURVIVORS),
            patience=10 + services / 4,
            longest_pooled=_LONGEST_POOLED * (has_alike_routes and not is_long and not problem.balance),
            epsilon=1e-9 * first.rank.cost,
        )

    def _plan_for_long_routes(self, first: Member) -> None:
        """A few plans are sketched on patches, and the last run has most of the time."""
        problem, syllabus, trials, spent = (
            self._setting.problem,
            self._syllabus,
            self._lead.trials_left,
            self._budget.spent(),
        )
        if problem.fewest_trucks and fewest_conceivable(self._setting, first.snapshot) < first.rank.trucks:
            syllabus.warm_start = False
        syllabus.trials, syllabus.patch_trials = np.clip(trials / 40, 8, 100), np.clip(trials / 2, 20, 300)
        has_choices = problem.sites or problem.fewest_trucks or first.rank.violation > 0 or problem.objective.is_money
        self._breeding_share = _FEW_CHILDREN if has_choices else _ONE_SKETCH
        if has_choices and self._lead.services >= _CITY:
            syllabus.patch_trials, syllabus.hope = min(syllabus.patch_trials, 60), 0.0
            self._breeding_share = _CITY_BREEDING
        if has_choices and not syllabus.warm_start and spent < 0.6:
            self._breeding_share = max(self._breeding_share, spent + 0.1)

    def _plan_for_short_routes(self, first: Member) -> Member:
        """Returns the first plan with its fleet settled. A population pays only with many trials for each service."""
        run, problem, trials = self._lead, self._setting.problem, self._lead.trials_left
        if not self._syllabus.warm_start or problem.fewest_trucks or problem.objective.is_money:
            first = resize(run, self._builder, first, WARM, float(np.clip(trials / 20, 10, 200)), 0.6)
        self._syllabus.trials = min(max(trials / _CHILDREN, 8), 150, 20 * run.services)
        is_ample = trials >= min(max(1000, 15 * run.services), 200 * run.services)
        is_enough = trials > (120 if run.services <= _SMALL_JOB else run.services)
        self._breeding_share = _MANY_CHILDREN if is_ample else _FEW_CHILDREN * is_enough
        return first

    def _run_for_each_thread(self) -> list[AnnealingRun]:
        seeds, pace = self._seeds.spawn(len(self._memories)), self._lead.trials_per_share / len(self._memories)
        return [
            AnnealingRun(Chain(self._setting, [legs], seed), self._budget, pace)
            for legs, seed in zip(self._memories, seeds, strict=True)
        ]

    def _first_plan(self, initial: Sequence[Route]) -> Member:
        run, chain, budget = self._lead, self._lead.chain, self._budget
        if initial:
            chain.load(tours_from(self._setting, initial))
        else:
            self._builder.fit(chain, lambda: budget.spent() > 0.5)
        self.best.offer(*run.member())
        self.best.report(budget.spent())
        effort = (_CITY_SCOUT_TRIALS, _CITY_SCOUT_SHARE) if run.services >= _CITY else (_SCOUT_TRIALS, _SCOUT_SHARE)
        first = run.cool(WARM / 2 if initial else WARM, *effort)
        if initial and first.rank.violation > 0 and not self._setting.problem.stability:
            self._builder.fit(chain, lambda: True)  # the old plan may be the wrong shape for the new rules
            first = min(first, run.cool(WARM, _SCOUT_TRIALS, _SCOUT_SHARE), key=lambda member: member.rank)
        return first

    def adopt(self, tour: list[int] | None) -> None:
        breeder = self.breeders[0]
        best = Member(self.best.rank, self.best.snapshot)
        breeder.store(best if tour is None else breeder.adopt(orders_of(np.array(tour), self._lead.services)))

    def allowance(self) -> int:
        """One, unless it would run far into the last run's share, or a small problem has long stopped improving."""
        is_settled = self._stalled > 20 + 8 * self._lead.services
        return int(self._budget.spent() + self._child_share / 2 < self._breeding_share and not is_settled)

    def record(self, breeder: AnyBreeder, born: int) -> float:
        spent, genomes, score = self._budget.spent(), self._syllabus.genomes, breeder.children.score[0]
        self._child_share, self._spent = (spent - self._spent) * len(self.breeders), spent
        self._stalled, self._last_rank = self._stalled + 1 if self.best.rank == self._last_rank else 0, self.best.rank
        for parent in breeder.parents.score["genome"].tolist():  # those that still breed are forgotten last
            if parent in genomes:
                genomes[parent] = genomes.pop(parent)
        for old in list(genomes)[:-_REMEMBERED]:
            del genomes[old]
        return np.inf if score["overtime"] else float(score["cost"])

    def report(self) -> None:
        self.best.report(self._budget.spent())

    def may_restart(self) -> bool:
        return True

    def conclude(self) -> Result:
        runs, control = [self._lead], self._budget.control
        del self.breeders[:]  # their chains are as large as the last run's
        if len(self._memories) > 1 and len(self.best.snapshot.trucks) < 2 * TRUCKS_PER_THREAD:
            runs = self._run_for_each_thread()  # too few routes to share out
        trials = self._lead.trials_left / len(runs)
        with ThreadPoolExecutor(len(runs)) as pool:
            others = [pool.submit(self._polish, run, trials) for run in runs[1:]]
            self._polish(runs[0], trials)
            for other in others:
                other.result()
        self._make_good()
        search_s, found_s = control.elapsed_s - self._prepare_s, self.best.found_s - self._prepare_s
        return Result(self.best.solution, self._prepare_s, search_s, found_s, self._budget.iterations)

    def _polish(self, run: AnnealingRun, trials: float) -> None:
        """One long run on the best plan. It keeps its trucks where they count, and its trips if patches chose them."""
        chain, rank, syllabus = run.chain, self.best.rank, self._syllabus
        rival = syllabus.promising if syllabus.patch_trials and chain.setting.model.tidy else None
        chain.restore(rival.snapshot if rival and rival.rank[:2] == rank[:2] else self.best.snapshot)
        chain.most_trucks = rank.trucks if rank.trucks and not rank.violation else syllabus.most_routes
        chain.state.weights["trips_fixed"] = bool(syllabus.patch_trials and not rank.violation)
        is_bred = self._breeding_share == _MANY_CHILDREN
        heat = run.heat_for(trials, WARM if syllabus.warm_start or is_bred else HOT)
        run.cool(heat, 200 * run.services if self._stalled > 20 else np.inf)
        chain.state.weights["trips_fixed"] = False

    def _make_good(self) -> None:
        """Check the best plan exactly. Mend what its own times hid, and what there was no time to mend."""
        run, best, control = self._lead, self.best, self._budget.control
        if control.time_limit_s is None:
            best.forget_checks()
        if self._budget.trials < _SCOUT_TRIALS * run.services:
            self._mend_first_plan()
        for _ in range(_MENDING_ROUNDS):
            best.check()
            if not run.allow_for_hidden_excess():
                return
            best.replace(*run.mend(_MENDING_TRIALS, lambda: False))
        best.check()

    def _mend_first_plan(self) -> None:
        """First among the trucks that it has, and then with more of them, for as long as that clearly helps."""
        run, best, is_stopped = self._lead, self.best, self._budget.control.cancel.is_set
        for attempt in range(_MENDING_ROUNDS):
            if not (before := best.rank.violation) or is_stopped():
                return
            run.chain.restore(best.snapshot)
            run.chain.most_trucks = self._syllabus.most_routes
            if attempt:
                run.relieve_offenders()
            best.offer(*run.mend(_MENDING_TRIALS, is_stopped))
            if attempt and best.rank.violation > before * 2 / 3:
                return
