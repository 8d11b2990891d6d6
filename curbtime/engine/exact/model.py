"""A problem as the proof sees it: one kind of truck, one trip, and a cost that is duration plus prices."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.control import Control
from curbtime.engine.exact.lead import surviving_share
from curbtime.engine.exact.pooled import fewest_trips, free_passages
from curbtime.engine.exact.steps import StepGraph, find_latest
from curbtime.engine.problem import Problem
from curbtime.engine.solution import TOLERANCE
from curbtime.engine.travel.arrival import ArrivalFunctions, least_durations
from curbtime.engine.travel.profiles import quickest_profiles


@dataclass(frozen=True, eq=False)
class ProofModel:
    """The graph of steps, its bounds on times, and the junctions at which services begin and end."""

    problem: Problem
    steps: StepGraph
    latest: Floats  # [from, to]: the last departure; -inf for a step that cannot be taken
    quickest: Floats  # [from, to]: a lower bound on the step's time
    entry: Ints  # per node, as is the next: its junction, numbered from 0
    exit: Ints
    odd: Flags  # per junction: whether an odd number of services end there
    most_routes: int

    @property
    def services(self) -> int:
        return len(self.problem.services)

    @property
    def depot(self) -> int:
        return len(self.entry) - 1

    @cached_property
    def demand(self) -> Floats:
        """Per service."""
        return self.steps.demand[self.problem.services.first_mode[:-1]]

    @cached_property
    def fewest_routes(self) -> int:
        serving = np.minimum.reduceat(self.quickest.min(axis=0), self.problem.services.first_mode)[:-1].sum()
        by_time = fewest_trips(serving, self.steps.end - self.steps.start)
        return int(min(max(self.loads(np.ones(self.services, np.bool_)), float(by_time)), self.services + 1))

    @cached_property
    def used_functions(self) -> Ints:
        return np.union1d(self.problem.graph.function, self.problem.services.function)

    @cached_property
    def whole_costs(self) -> bool:
        functions, used = self.problem.functions, self.used_functions
        return bool((np.diff(functions.first)[used] == 1).all() and not (least_durations(functions)[used] % 1).any())

    @cached_property
    def ceiling(self) -> float:
        """More than any feasible plan costs."""
        driving = self.most_routes * (self.steps.end - self.steps.start)
        return float(driving + (self.services + self.most_routes) * self.steps.price.max() + 2)

    def loads(self, inside: Flags) -> int:
        """How many routes a set of services needs."""
        return max(math.ceil(self.demand[inside].sum() / self.steps.capacity - 1e-9), 1)

    def surviving_share(self, times: Floats) -> Floats:
        return surviving_share(self.problem.functions, self.used_functions, times, self.steps.end)

    def by_service(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        """Fold a [node, node] table into [service, service], with the depot last."""
        first = self.problem.services.first_mode
        folded: Floats = combine.reduceat(combine.reduceat(values, first, axis=0), first, axis=1)
        return folded

    def by_junction(self, flow: Floats) -> Floats:
        """Fold a [node, node] flow into legs from junction to junction."""
        count = len(self.odd)
        cells = (self.exit[:, None] * count + self.entry).ravel()
        return np.bincount(cells, flow.ravel(), count * count).reshape(count, count).astype(np.float64)


def build_model(problem: Problem, known: float, control: Control, priced: bool = True) -> ProofModel:
    """`problem` is within the model, and only plans that cost less than `known` matter.

    Unless `priced`, legs keep to their paths of least price but pay nothing for them.
    """
    truck, services = problem.fleet[0], problem.services
    end = min(truck.end, truck.start + known) + TOLERANCE
    service = np.r_[services.of_mode, len(services)]
    sources, source = np.unique(np.r_[services.exit, truck.origin], return_inverse=True)
    targets, target = np.unique(np.r_[services.entry, truck.destination], return_inverse=True)
    legs = quickest_profiles(problem, sources, targets, truck.start, end, truck.links, control.threads, control.cancel)
    if end == math.inf:
        end = truck.start + _longest_route(problem, legs.functions)
    quickest = legs.least[np.ix_(source, target)] + np.r_[least_durations(problem.functions)[services.function], 0.0]
    demand, capacity = services.demand, float(problem.vector(truck.capacity)[0]) + TOLERANCE
    if demand.sum() <= capacity:  # counting services instead keeps a path from circling for the whole shift
        demand, capacity = np.ones(len(services)), len(services) + TOLERANCE
    demand = np.r_[demand, 0.0][service]
    usable = np.isfinite(quickest) & (service[:, None] != service) & (demand[:, None] + demand <= capacity)
    deadline = np.full(len(services), np.inf) if services.deadline is None else services.deadline + TOLERANCE
    steps = StepGraph(
        service=service,
        demand=demand,
        deadline=np.minimum(np.r_[deadline, end][service], end),
        serving=np.r_[services.function, -1],
        functions=problem.functions,
        source=source * len(targets),
        target=target,
        legs=legs.functions,
        price=np.where(usable & priced, legs.price[np.ix_(source, target)], 0).astype(np.float64),
        capacity=float(capacity),
        start=float(truck.start),
        end=float(end),
    )
    latest = np.where(usable, 0.0, -np.inf)
    find_latest(steps, latest)
    latest[latest < truck.start] = -np.inf
    most = len(services) if truck.count is None else min(truck.count, len(services))
    return ProofModel(
        problem, steps, latest, np.where(usable, quickest, end - truck.start + 1), *_junctions(problem), most
    )


def _longest_route(problem: Problem, legs: ArrivalFunctions) -> float:
    """More than it takes to do everything, each time by the slowest leg at its worst hour."""
    functions, services, taken = problem.functions, problem.services, legs.arrive - legs.depart
    slowest = np.maximum.reduceat(functions.arrive - functions.depart, functions.first[:-1])
    serving = np.maximum.reduceat(slowest[services.function], services.first_mode[:-1]).sum()
    return float((len(services) + 1) * taken[np.isfinite(taken)].max(initial=0.0) + serving + 1)


def _junctions(problem: Problem) -> tuple[Ints, Ints, Flags]:
    junction, services, truck = problem.graph.junction, problem.services, problem.fleet[0]
    ends = junction[np.array([np.r_[services.entry, truck.destination], np.r_[services.exit, truck.origin]])]
    merged = ends.copy()
    for one, other in zip(*free_passages(problem), strict=True):
        merged[merged == merged[ends == one][0]] = merged[ends == other][0]
    numbers, inverse = np.unique(merged, return_inverse=True)
    entry, leave = inverse.reshape(ends.shape)
    first = services.first_mode[:-1]
    return entry, leave, np.bincount(np.r_[entry[first], leave[first]], minlength=len(numbers)) % 2 == 1
