"""One thread's room for making children that annealing educates."""

from dataclasses import dataclass, field
from itertools import count as counter

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.control import Control
from curbtime.engine.rng import make_stream
from curbtime.engine.search.crossover import RANDOM, cross_routes, make_marks
from curbtime.engine.search.population import make_plans, orders_of
from curbtime.engine.search.strings.annealing import HOT, WARM, AnnealingRun, Budget, Member
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.construction import Builder
from curbtime.engine.search.strings.fleet_size import dissolve, fewest_conceivable, resize
from curbtime.engine.search.strings.patches import Patches
from curbtime.engine.search.strings.penalties import Rank
from curbtime.engine.search.strings.snapshot import Snapshot
from curbtime.engine.search.strings.structures import NONE

_EFFORT_PER_TRIAL = 400
_EXCHANGED_ROUTES = 6
_ONE_TRUCK_FEWER = 0.2  # of the children, where that could pay
_PATCH_HEAT = 0.3
_BRIEF = 400  # trials per service, for all that is left
_LENIENCY = 0.004  # for lumpy patches, beyond what they are seen to add to the time of the streets
_MENDABLE = 0.02  # the violation of a sketched plan, as a share of its cost
_PASSING = 0.7  # of a child's untidiness


@dataclass
class Syllabus:
    """How children are educated, and what all threads know of them."""

    trials: float = 0.0  # per service, for a plan made afresh
    patch_trials: float = 0.0  # per patch, if routes are long enough to be sketched with patches
    hope: float = 0.025  # of a shift: the most by which patches may overrun it, since annealing the streets gains some
    warm_start: bool = False
    truck_cost: float = 0.0  # what one truck counts for in a plan's score
    most_routes: int = 0
    promising: Member | None = None  # the child that the last run on long routes starts from
    genomes: dict[int, Snapshot] = field(default_factory=dict)
    numbers: "counter[int]" = field(default_factory=counter)


class Breeder:
    def __init__(self, run: AnnealingRun, builder: Builder, syllabus: Syllabus) -> None:
        self.run, self._builder, self._syllabus = run, builder, syllabus
        services, trucks = run.services, syllabus.most_routes
        self.parents, self.children = make_plans(services, trucks, 2), make_plans(services, trucks, 2)
        self.stream = make_stream(int(run.chain.random.integers(2**62)))
        self._marks, self._draft = make_marks(services, trucks), np.zeros(services + 2 * trucks, np.int32)
        self.effort = 0

    def breed(self, source: int, count: int, penalties: tuple[float, float]) -> int:
        """Make one child. Its annealing adapts penalties of its own."""
        before = self.run.budget.trials
        genomes = [self._syllabus.genomes.get(genome) for genome in self.parents.score["genome"].tolist()]
        mother, father = (genome or self._best.snapshot for genome in genomes)
        self.store(self._founder() if source == RANDOM else self._child(mother, father))
        self.effort += _EFFORT_PER_TRIAL * (self.run.budget.trials - before)
        return 1

    def adopt(self, orders: list[Ints]) -> Member:
        """Educate routes that are given by their services alone."""
        chain = self.run.chain
        chain.load({truck: chain.setting.model.services["first"][order] for truck, order in enumerate(orders)})
        return self.run.cool(WARM / 2, self._syllabus.trials / 4)

    def store(self, member: Member) -> None:
        """Make a plan this breeder's child."""
        (rank, snapshot), syllabus, plans, depot = member, self._syllabus, self.children, self.run.services
        model = self.run.chain.setting.model
        places = model.modes["service"][
            snapshot.modes[(snapshot.modes < model.first_site) | (snapshot.modes >= model.last_site)]
        ]
        tour, routes = np.where(places == NONE, depot, places), len(snapshot.trucks)
        at = np.flatnonzero(tour < depot)
        plans.tour[0, : len(tour)] = tour
        plans.before[0, tour[at]], plans.after[0, tour[at]] = (
            tour[at - 1].astype(np.int16),
            tour[at + 1].astype(np.int16),
        )
        plans.route_cost[0, :routes] = self.run.penalties.route_costs(snapshot) + syllabus.truck_cost
        genome = next(syllabus.numbers)
        plans.score[0] = rank.cost + syllabus.truck_cost * rank.trucks, 0.0, rank.violation, routes, genome
        syllabus.genomes[genome] = snapshot
        syllabus.promising = min(syllabus.promising or member, member, key=self._promise)

    @property
    def _best(self) -> Member:
        incumbent = self.run.budget.incumbent
        assert incumbent
        return Member(incumbent.rank, incumbent.snapshot)

    def _founder(self) -> Member:
        run, chain, syllabus, best = self.run, self.run.chain, self._syllabus, self._best
        if syllabus.warm_start:
            return self._child(best.snapshot, best.snapshot)
        if not syllabus.patch_trials:
            fewer = self._limit_fleet(best)
            self._builder.build(chain, len(best.snapshot.trucks) - fewer, chain.random.uniform(0, np.pi))
            return run.cool(2 * HOT, syllabus.trials)
        chain.restore(best.snapshot)
        patches = Patches(chain, chain.workers[0].legs)
        plan = self._sketch(patches)
        is_filled = self._builder.fill_in(chain, patches.sketches(plan.snapshot), lambda: run.budget.spent() >= 1)
        return self._settle() if is_filled else best

    def _sketch(self, patches: Patches) -> Member:
        """Plan the patches. A brief tidying gains no time, so its sketch overruns only to save a truck."""
        run, chain, trials, trucks = self.run, self.run.chain, self._syllabus.patch_trials, patches.setting.model.trucks
        seed = np.random.SeedSequence(int(chain.random.integers(2**62)))
        coarse = Chain(patches.setting, [chain.workers[0].legs], seed)
        sketching = AnnealingRun(coarse, Budget(Control(cancel=run.budget.control.cancel), outer=run.budget))
        tours, shift = patches.tours(chain), np.minimum(trucks["end"] - trucks["start"], trucks["max_duration"])
        plan = None
        if chain.setting.problem.fewest_trucks and not self._best.rank.violation:
            coarse.most_trucks = self._best.rank.trucks
        if chain.setting.model.tidy and self._syllabus.hope and run.trials_left < _BRIEF:
            coarse.load(tours)
            plan = sketching.cool(_PATCH_HEAT, trials)
        hope = self._syllabus.hope * chain.random.uniform(0.3, 1.0) * np.where(np.isfinite(shift), shift, 0.0)
        for limit in ("end", "max_duration"):
            trucks[limit] += hope
        if plan is None or plan.rank.violation:
            coarse.load(plan.snapshot.tours if plan else tours)
            plan = sketching.cool(_PATCH_HEAT, trials)
        sketched_s, true_s = (each.snapshot.outcomes["duration"].sum() for each in (plan, self._best))
        leniency = (_LENIENCY + max(sketched_s / true_s - 1, 0.0)) * bool(self._syllabus.hope)
        return resize(sketching, Builder(patches.setting), plan, _PATCH_HEAT, trials, 1.0, leniency)

    def _settle(self) -> Member:
        """Anneal a sketched plan, keeping its trucks and trips. If it just breaks a rule, it is mended."""
        run, chain, trials = self.run, self.run.chain, self._syllabus.trials
        chain.most_trucks, chain.state.weights["trips_fixed"] = len(chain.used), True
        run.penalties.soften(1.0)
        member = run.cool(WARM, trials)
        rival = self._syllabus.promising or self._best
        is_worth_mending = self._promise(member)[1:] < self._promise(rival)[1:] or rival.rank.violation > 0
        for trips_fixed in (True, False):
            chain.state.weights["trips_fixed"] = trips_fixed
            if is_worth_mending and 0 < member.rank.violation < _MENDABLE * member.rank.cost:
                chain.restore(member.snapshot)
                mended = run.offered(run.mend(trials, lambda: run.budget.spent() >= 1, WARM))
                member = min(member, mended, key=lambda one: one.rank)
        return member

    def _promise(self, member: Member) -> Rank:
        """A rank that makes little of untidiness, most of which a long run will remove."""
        rank, problem = member.rank, self.run.chain.setting.problem
        passing = _PASSING * member.snapshot.outcomes["price"].sum() * bool(problem.tidiness)
        return rank._replace(
            cost=rank.cost - passing / (1 if problem.objective.is_sum else len(member.snapshot.trucks))
        )

    def _child(self, mother: Snapshot, father: Snapshot) -> Member:
        """Some of the father's routes replace the mother's, and the routes that are new to her are annealed."""
        run, chain, random = self.run, self.run.chain, self.run.chain.random
        seed = int(random.integers(run.services))
        fewer = self._limit_fleet(self._best)
        if mother is father or min(len(mother.trucks), len(father.trucks)) < 2:
            chain.restore(mother)
        else:
            length, seed = cross_routes(self.parents, 0, seed, _EXCHANGED_ROUTES, self._marks, self.stream, self._draft)
            chain.load(self._inherited(orders_of(self._draft[:length], run.services), mother, father))
        if len(chain.used) > chain.most_trucks or fewer:
            dissolve(chain, max(len(chain.used) - chain.most_trucks, 0))
        used, outcomes = chain.used, chain.state.outcomes[chain.used]
        x, y = chain.setting.position[seed]
        is_new = ~np.isin(outcomes["duration"], mother.outcomes["duration"])
        is_new[np.argsort(np.hypot(outcomes["x"] - x, outcomes["y"] - y))[:2]] = True
        focus = used[is_new & (outcomes["size"] > 0)]
        heat = random.uniform(WARM, run.heat_for(30 * self._syllabus.trials) + WARM)
        return run.cool(heat, self._syllabus.trials, focus=focus if 0 < len(focus) < len(used) else None)

    def _inherited(self, orders: list[Ints], *parents: Snapshot) -> dict[int, Ints]:
        """Each route with the truck, the modes and the sites that it has in the parent that it comes from."""
        model, tours = self.run.chain.setting.model, dict[int, Ints]()
        service_of, kinds = model.modes["service"], model.trucks["type"]
        for order in orders:
            wanted, best = np.zeros(self.run.services + 1, np.bool_), (-1, 0, np.empty(0, np.int64))
            wanted[order], wanted[NONE] = True, True
            for parent in parents:
                route = int(np.searchsorted(parent.ends, np.argmax(service_of[parent.modes] == order[0]), side="right"))
                modes = parent.modes[parent.ends[route - 1] if route else 0 : parent.ends[route] - 1]
                modes = modes[wanted[service_of[modes]]].astype(np.int64)
                if np.array_equal(service_of[modes[modes < model.first_site]], order):
                    best = (route, int(parent.trucks[route]), modes)
            truck = best[1]
            if truck in tours:
                truck = next(
                    (other for other in np.flatnonzero(kinds == kinds[truck]).tolist() if other not in tours), NONE
                )
            if truck != NONE and best[0] >= 0:
                tours[truck] = best[2]
        return tours

    def _limit_fleet(self, best: Member) -> bool:
        """Set how many trucks the next child may use. Returns whether that is one fewer than the best plan has."""
        chain, problem = self.run.chain, self.run.chain.setting.problem
        used, chain.most_trucks = best.rank.trucks or len(best.snapshot.trucks), self._syllabus.most_routes
        if best.rank.violation > 0 or not (problem.fewest_trucks or chain.setting.model.trucks["fixed"].any()):
            return False
        fewer = chain.random.random() < _ONE_TRUCK_FEWER and fewest_conceivable(chain.setting, best.snapshot) < used
        if fewer or problem.fewest_trucks:
            chain.most_trucks = used - fewer
        return fewer
