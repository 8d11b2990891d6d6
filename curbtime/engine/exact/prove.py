"""Proves a plan optimal, or says how far above the best possible it can be."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace

from curbtime.engine.control import Control, Progress, Result
from curbtime.engine.drive import Driver, NoPathError
from curbtime.engine.exact import narrowing, pooled
from curbtime.engine.exact.flow_bound import flow_bound, suits_the_flow
from curbtime.engine.exact.long_routes import branch_and_cut
from curbtime.engine.exact.model import ProofModel, build_model
from curbtime.engine.exact.proof_bounds import PRECISION, Plan, ProofBounds, StoppedError
from curbtime.engine.exact.quick_bound import Bound, quick_bound
from curbtime.engine.exact.relaxation import refused, relax, with_no_more_trucks
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.settings import ProofSettings
from curbtime.engine.exact.simplex import StuckError
from curbtime.engine.exact.tree import branch_cut_and_price
from curbtime.engine.exact.warm_up import warm_up
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Kind, Route, Solution, Visit
from curbtime.engine.solve import decode, search
from curbtime.errors import CancelledError, TooLargeError

MOST_MODES = 800
LONG_ROUTE = 18  # services, from which pricing is slower than branch-and-cut
FEW_ROUNDS = 30  # of cuts on steps, before pricing
REPORT_EVERY_S = 0.25
FIRST_SLICES = 12  # of the flow's simplex method, before a proof that is likely to do better
SEARCH_AGAIN_S, SEARCH_SHARE = 30.0, 0.15  # after so long, and whenever the time has doubled, and for this share
FLOW_S = 120.0  # for the flow, where there is no time limit
NO_MORE_TRUCKS = "The bound holds among plans with no more trucks than this one."


def prove(problem: Problem, control: Control, incumbent: Solution | None) -> Result:
    """The best plan known when the proof ends or is stopped, with a valid bound. `control.iterations` limits nodes.

    The result's notes say which plans the bound speaks of, and which rules it left out.
    """
    return Proof(problem, control, incumbent).run()


def is_provable(problem: Problem) -> bool:
    """Whether the exact model takes this problem, or a relaxation of it. Otherwise `prove` gives only a bound."""
    return not refused(problem) and not _is_too_large(problem)


def _is_too_large(problem: Problem) -> bool:
    modes = len(problem.services.entry)
    if not narrowing.MOST_MODES < modes <= MOST_MODES:
        return modes > MOST_MODES
    return len(problem.services) > LONG_ROUTE * quick_bound(problem).trucks


class Proof:
    def __init__(
        self, problem: Problem, control: Control, incumbent: Solution | None, settings: ProofSettings | None = None
    ) -> None:
        self.problem, self.control, self.best, self.settings = problem, control, incumbent, settings or ProofSettings()
        self.counts: Counter[str] = Counter()
        self._driver, self._relaxation = Driver(problem), relax(problem, incumbent)
        self._began = self._prepared = self._found = control.elapsed_s
        self._reported, self._shown = -math.inf, incumbent
        self._notes: list[str] = []
        self._proofs: list[tuple[int, ProofBounds]] = []  # each speaks of the plans with at most so many routes
        self._activity, self._searched_s = "", SEARCH_AGAIN_S / 2
        known = incumbent.objective if incumbent and incumbent.feasible else math.inf
        self._pooled = quick_bound(with_no_more_trucks(problem, incumbent), known)  # the flow may raise it
        self._fewest_routes = self._pooled.trucks  # that any plan is proved to need
        self._most_routes = int(pooled.PooledFleet(problem).most_routes)
        relaxed = self._relaxation.problem
        self._by_longest = not problem.objective.is_sum and self._most_routes > 1
        self._priced = bool(relaxed and relaxed.graph.price.any()) and not self._by_longest

    def run(self) -> Result:
        self._report()
        if not len(self.problem.services):
            self.best = self.best or decode(self.problem, ())
            return self._result()
        relaxed = self._relaxation.problem
        if _is_too_large(self.problem):
            relaxed = None
            self._notes.append(
                f"The job is too large for a proof, which takes about {MOST_MODES // 2} two-way streets at most, or "
                f"{narrowing.MOST_MODES // 2} on long routes. The bound counts the serving and the driving that no "
                "plan can avoid."
            )
        try:
            warm_up(self.control, proof=relaxed is not None)
            self._bound_the_flow(alone=relaxed is None)
            if relaxed is not None:
                self._settle(relaxed)
        except (StoppedError, CancelledError):
            pass
        except (StuckError, TooLargeError) as error:
            self._notes.append(str(error))
        return self._result()

    def _bound_the_flow(self, alone: bool) -> None:
        """With all the time if no proof follows, half if the model leaves rules out, and otherwise very little."""
        control, best = self.control, self.best
        if not (best and best.feasible and self.settings.flow and suits_the_flow(self.problem)):
            return
        left_s = FLOW_S if control.time_limit_s is None else control.time_limit_s - control.elapsed_s
        brief = control.iterations is not None or not (alone or self._relaxation.left_out)
        budget = replace(control, time_limit_s=left_s / (2 - alone), iterations=FIRST_SLICES if brief else None)

        def note(bound: Bound) -> None:
            self._pooled, self._fewest_routes = bound, bound.trucks
            self._report()

        self._activity = "bounding all routes as one flow"
        most = len(best.routes) if self.problem.fewest_trucks else math.inf
        note(flow_bound(self.problem, budget, self._pooled, best.objective, most, note, thorough=not brief))
        self._activity = "working out travel times"

    def _settle(self, relaxed: Problem) -> None:
        """Solve the model; again with a shorter shift or a smaller fleet where the objective asks for it."""
        limit = min(self._trucks, self._most_routes) if self.problem.fewest_trucks else self._most_routes
        while limit >= max(self._fewest_routes, 1):
            before = self.best
            if self._trucks > limit or not self._meets_bound:
                self._solve(relaxed, limit)
            if self._by_longest and self.best is not before:
                limit = min(self._trucks, limit) if self.problem.fewest_trucks else limit
            elif self.problem.fewest_trucks and self._trucks <= limit:
                limit = self._trucks - (self._trucks == limit)
            else:
                return

    def _solve(self, relaxed: Problem, limit: int) -> None:
        truck, known, plan = replace(relaxed.fleet[0], count=limit), math.inf, Plan()
        if self.best and self._trucks <= limit:
            if self._by_longest:  # only a plan whose routes are all shorter is better
                truck = replace(truck, end=truck.start + self.best.objective * (1 - PRECISION) - 2e-6)
            else:
                known = self.best.objective + self._price
                plan = [tuple(ref for kind, ref in r.route.visits if kind == Kind.SERVE) for r in self.best.routes]
        proof = ProofBounds(self.control, known, counts=self.counts, on_plan=self._adopt, on_pause=self._report)
        proof.pause()
        model = build_model(replace(relaxed, fleet=(truck,)), known, self.control, self._priced)
        proof.upper, proof.whole_costs = min(known, model.ceiling), model.whole_costs and known % 1 == 0
        self._prepared = self.control.elapsed_s if not self._proofs else self._prepared
        self._proofs.append((limit, proof))
        plan = [nodes for nodes in plan if nodes]
        if plan and (self._relaxation.left_out or self.problem.sites):
            proof.offer(plan, float(Routes.timed(model, plan).cost.sum()))
        before, found = self.best, self.counts["plans"]

        def pause() -> None:
            self._report()
            if self._by_longest and self.best is not before:
                raise _ImprovedError

        proof.on_pause, proof.on_node = pause, lambda: self._search_again(model, proof)
        with suppress(_ImprovedError):
            self._branch_and_bound(model, proof, plan)
        if self.counts["plans"] == found and self._trucks > limit:
            self._fewest_routes = limit + 1
        elif self.counts["plans"] == found and self._by_longest and self.best:
            proof.lower = proof.upper = limit * self.best.objective

    def _search_again(self, model: ProofModel, proof: ProofBounds) -> None:
        """A slow proof may be one of a plan that is not the best, and the tree grows fast with that excess."""
        control, spent_s = self.control, self.control.elapsed_s - self._began
        if spent_s < 2 * self._searched_s or proof.closed or self._relaxation.left_out or self._is_shaped:
            return
        self._searched_s, proof.activity = spent_s, "looking for a better plan"
        limit_s = min(SEARCH_SHARE * spent_s, (control.time_limit_s or math.inf) - control.elapsed_s)
        budget = replace(control, time_limit_s=max(limit_s, 0.0), iterations=None, on_progress=lambda _: self._report())
        budget.seed += proof.counts["nodes"]
        routes = search(model.problem, budget).solution.routes
        plan = [tuple(visit.ref for visit in timed.route.visits) for timed in routes]
        proof.offer(plan, float(Routes.timed(model, plan).cost.sum()))

    def _branch_and_bound(self, model: ProofModel, proof: ProofBounds, plan: Plan) -> None:
        if model.fewest_routes > model.most_routes:
            proof.raise_lower(proof.upper)
        elif self.settings.method == "steps" or (self.settings.method == "auto" and _has_long_routes(model)):
            branch_and_cut(model, self.settings, proof)
        else:
            on_streets = bool(model.problem.functions.period)  # whose speeds all change at the same few moments
            if self.settings.method == "auto" and on_streets and model.depot <= narrowing.MOST_MODES:
                model = replace(model, latest=narrowing.narrow(model, self.settings, proof, FEW_ROUNDS).latest())
            if not proof.closed:
                branch_cut_and_price(model, self.settings, proof, plan)

    def _adopt(self, plan: Plan) -> None:
        """Keep a plan of the model if it is legal and better when it is driven under all the rules."""
        problem, usable = self.problem, [kind for kind, truck in enumerate(self.problem.fleet) if truck.count != 0]
        truck = problem.fleet[usable[0]]
        if len(usable) > 1 or not (truck.services is None or truck.services.all()):
            return
        if self._is_shaped and self.best and self.best.feasible:
            return
        unload = (Visit(Kind.SITE, 0),) if problem.vector(truck.ends_empty).any() and problem.sites else ()
        routes = [Route(usable[0], (*(Visit(Kind.SERVE, mode) for mode in modes), *unload)) for modes in plan]
        with suppress(NoPathError):
            loose = self._relaxation.left_out or truck.breaks
            solution = decode(problem, routes) if loose else self._driver.drive(routes)
            if solution.feasible and (self.best is None or self._rank(solution) < self._rank(self.best)):
                self.best, self._found = solution, self.control.elapsed_s

    def _rank(self, solution: Solution) -> tuple[bool, int, float]:
        cost = solution.objective + solution.price
        return not solution.feasible, len(solution.routes) * self.problem.fewest_trucks, cost

    @property
    def _is_shaped(self) -> bool:
        """Whether the plan gives up time for something that the model does not know."""
        return bool(self.problem.balance or self.problem.tidiness or self.problem.stability)

    @property
    def _trucks(self) -> int:
        """Of the best plan; with no feasible one, more than any plan has."""
        return len(self.best.routes) if self.best and self.best.feasible else self._most_routes + 1

    @property
    def _price(self) -> float:
        return self.best.price if self.best and self._priced else 0.0

    @property
    def _bound(self) -> float:
        """For feasible plans with no more price than the best, and no more trucks if they count."""
        bound, feasible = self._pooled.objective, bool(self.best and self.best.feasible)
        for limit, proof in self._proofs:
            if limit >= min(self._trucks, self._most_routes) and (feasible or not self._priced):
                lower = proof.upper if proof.closed else proof.lower
                if proof.whole_costs:
                    lower = math.ceil(lower - PRECISION * lower)
                lower = lower / limit if self._by_longest else lower - self._price
                bound = max(bound, min(lower, self._relaxation.others_bound))
        return min(bound, self.best.objective) if self.best and feasible else bound

    @property
    def _meets_bound(self) -> bool:
        best = self.best
        return bool(best and best.feasible and self._bound >= best.objective * (1 - PRECISION))

    def _report(self) -> None:
        control, best = self.control, self.best
        if control.on_progress is None or (control.elapsed_s < self._reported + REPORT_EVERY_S and best is self._shown):
            return
        fresh, self._shown, self._reported = best if best is not self._shown else None, best, control.elapsed_s
        nodes = self.counts["nodes"]
        objective, feasible = (best.objective, best.feasible) if best else (None, False)
        activity = (self._proofs[-1][1].activity if self._proofs else "") or self._activity
        fraction, bound = control.fraction(nodes), self._bound
        control.report(
            Progress("proving", self._reported, fraction, objective, feasible, fresh, bound, nodes, activity)
        )

    def _result(self) -> Result:
        impossible = self._fewest_routes > self._most_routes
        if self.best is None:
            self.best = search(self.problem, Control(iterations=0, seed=self.control.seed)).solution
        optimal = self._meets_bound and not (self.problem.fewest_trucks and self._trucks > self._fewest_routes)
        self._reported = -math.inf
        self._report()
        return Result(
            self.best,
            prepare_s=self._prepared - self._began,
            search_s=self.control.elapsed_s - self._prepared,
            best_found_s=max(self._found - self._prepared, 0.0),
            iterations=self.counts["nodes"],
            lower_bound=None if impossible else self.best.objective if self._meets_bound else self._bound,
            optimal=optimal,
            least_trucks=None if impossible else self._fewest_routes,
            notes=(*self._notes, *self._readings(impossible, optimal)),
        )

    def _readings(self, impossible: bool, optimal: bool) -> list[str]:
        if impossible:
            return ["It is proved that no plan keeps every rule. Add a truck, or allow more time or load."]
        notes, left_out = [], self._relaxation.left_out
        if left_out and not optimal and self._proofs:
            notes.append(
                f"The proof cannot model {' or '.join(left_out)}. The bound is that of a looser problem, "
                "so it is valid, but even the best plan may lie above it."
            )
        elif not optimal:
            if self._relaxation.problem is None:
                notes.append(f"The proof cannot model {' or '.join(left_out)}, so there is only a bound.")
            if loose := pooled.SUPPORT.left_out(self.problem):
                notes.append(f"The bound leaves out {', '.join(loose)}, so even the best plan may lie above it.")
        if self._is_shaped and not optimal:
            notes.append(
                "The plan gives up some time for balance, tidiness or keeping to an earlier plan, so it was not "
                "changed. The bound counts none of these."
            )
        if self._bound > self._pooled.objective and self._priced:
            notes.append(
                "The bound holds among plans with no more discouraged moves, such as U-turns, than this one. "
                "A plan with more of them may be quicker."
            )
        if self.problem.fewest_trucks:
            proved = "No plan has" if self._trucks <= self._fewest_routes else "It is not proved that no plan has"
            notes.append(f"{NO_MORE_TRUCKS} {proved} fewer trucks.")
        return notes


def _has_long_routes(model: ProofModel) -> bool:
    return model.services > LONG_ROUTE * model.fewest_routes


class _ImprovedError(Exception):
    """The longest route has become shorter, and the model must be built again."""
