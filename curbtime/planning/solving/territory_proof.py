"""Prove a plan by territory. No territory bears on another, so each has a proof of its own and the bounds combine."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from curbtime.engine.control import Result
from curbtime.engine.exact.proof_bounds import PRECISION
from curbtime.engine.exact.prove import NO_MORE_TRUCKS, prove
from curbtime.engine.problem import Problem
from curbtime.model.wording import listed
from curbtime.planning.formulation.parts import joined
from curbtime.planning.solving.options import SolveProgress
from curbtime.planning.solving.quick_bound import QuickBound
from curbtime.planning.solving.run import Run
from curbtime.planning.solving.territory import Territory

ROUNDS = 2  # time that later proofs leave over goes to those that ran out
FIRST_SLICE_S = 5.0
SLICE_GROWTH = 4  # each try starts afresh, so the tries before should cost little beside it


@dataclass(eq=False)
class _Standing:
    territory: Territory
    bound_s: float  # on the objective of its own problem
    optimal: bool = False
    notes: tuple[str, ...] = ()
    tried_s: float = 0.0
    is_open: bool = True  # more time could help

    def record(self, result: Result) -> None:
        """An earlier bound speaks of plans with no more price or trucks than its own. Its notes stay with it."""
        old, new, bound_s = self.territory.solution, result.solution, result.lower_bound
        still_holds = len(new.routes) <= len(old.routes) and new.price <= old.price
        self.territory.solution, self.optimal = new, result.optimal
        if bound_s is None:
            self.bound_s, self.notes = 0.0, ("It is proved that no order of the streets keeps every rule.",)
        elif not (self.tried_s and still_holds and self.bound_s > bound_s) or result.optimal:
            self.bound_s, self.notes = bound_s, result.notes


class TerritoryProof:
    """Its bound and verdict hold among plans that keep these territories, each with its type of truck."""

    def __init__(self, problem: Problem, territories: Sequence[Territory]) -> None:
        self._problem = problem
        self._standings = [
            _Standing(each, QuickBound(each.whole).value, is_open=not each.locked) for each in territories
        ]

    def work(self, run: Run, reserve_s: float) -> None:
        """Improve the territories' routes and bounds, smallest first."""
        if run.options.time_limit_s is None:
            self._work_until_done(run)
        else:
            self._share_the_time(run, reserve_s)

    def _share_the_time(self, run: Run, reserve_s: float) -> None:
        began = run.search_share
        for _ in range(ROUNDS):
            waiting = self._waiting
            for place, standing in enumerate(waiting):
                rest = len(waiting) - place
                share_s = (run.left_s(reserve_s) or 0.0) / rest
                if not run.cancel.is_set() and share_s > standing.tried_s:
                    span = began, began + (1 - began) / rest
                    self._prove(run, standing, share_s, span)
                    began = span[1]

    def _work_until_done(self, run: Run) -> None:
        """In growing slices, so that a hard territory holds up no other. The last one open has no limit."""
        slice_s = FIRST_SLICE_S
        while self._waiting and not run.cancel.is_set():
            for standing in self._waiting:
                rest = len(self._waiting)
                done = 1 - (1 - run.search_share) * rest / len(self._standings)
                if not run.cancel.is_set():
                    self._prove(run, standing, slice_s if rest > 1 else None, (done, done))
            slice_s *= SLICE_GROWTH

    @property
    def _waiting(self) -> list[_Standing]:
        return sorted((each for each in self._standings if each.is_open), key=lambda each: each.territory.size)

    def _prove(self, run: Run, standing: _Standing, limit_s: float | None, span: Sequence[float]) -> None:
        territory, objective_s = standing.territory, self._objective_s
        feasible = all(each.territory.solution.feasible for each in self._standings)

        def as_a_whole(progress: SolveProgress) -> SolveProgress:
            bounds = {standing: max(standing.bound_s, progress.lower_bound_s or 0.0)}
            bound_s = min(self._combined(bounds), objective_s)
            return replace(progress, objective_s=objective_s, feasible=feasible, lower_bound_s=bound_s)

        control = run.control(limit_s, None, span, as_a_whole)
        control.iterations = None
        with run.sparing_compilation(control):
            result = prove(territory.part.problem, control, territory.solution)
        standing.record(result)
        standing.tried_s, standing.is_open = control.elapsed_s, not result.optimal and control.fraction(0) >= 1

    @property
    def _objective_s(self) -> float:
        return joined(self._problem, [timed for each in self._standings for timed in each.territory.routes]).objective

    def _combined(self, newer: dict[_Standing, float]) -> float:
        floors = [self._floor(each.territory, newer.get(each, each.bound_s)) for each in self._standings]
        return sum(floors) if self._problem.objective.is_sum else max(floors, default=0.0)

    def _floor(self, territory: Territory, bound_s: float) -> float:
        """What a territory's own bound says of the job's objective. A total time is shared among its trucks."""
        if self._problem.objective.is_sum:
            return bound_s
        own, first = (min(truck.start for truck in each.fleet) for each in (territory.whole, self._problem))
        return own - first + bound_s / self._sharing(territory)

    def _sharing(self, territory: Territory) -> int:
        """How many trucks `_floor` takes to share the territory's bound. More of them could be home sooner."""
        return 1 if territory.whole.objective == self._problem.objective else len(territory.routes)

    @property
    def bound_s(self) -> float:
        return min(self._combined({}), self._objective_s)

    @property
    def optimal(self) -> bool:
        """For the earliest finish, it is enough that the last truck home can do no better."""
        if self._problem.objective.is_sum:
            return all(each.optimal for each in self._standings)
        goal_s = self._objective_s * (1 - PRECISION)
        return any(each.optimal and self._floor(each.territory, each.bound_s) >= goal_s for each in self._standings)

    def _notes_on(self, standing: _Standing) -> Sequence[str]:
        notes = ("Locked routes get no proof.",) if standing.territory.locked else standing.notes
        if self._sharing(standing.territory) > 1 and not any(NO_MORE_TRUCKS in note for note in notes):
            return (*notes, NO_MORE_TRUCKS)
        return notes

    def notes(self) -> list[str]:
        trucks = ", each with its type of truck" * (len(self._problem.fleet) > 1)
        proved = sum(each.optimal for each in self._standings)
        labels = defaultdict(list)
        for each in self._standings:
            for note in self._notes_on(each):
                labels[note].append(each.territory.label or "(none)")
        return [
            f"Territories whose best order is proved: {proved} of {len(self._standings)}. The proof and its bound hold "
            f"among plans that keep these territories{trucks}. A free plan may be better.",
            *(f"{'Territories' if names[1:] else 'Territory'} {listed(names)}: {n}" for n, names in labels.items()),
        ]
