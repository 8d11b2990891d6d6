"""A job seen from afar: compact patches of streets, each taken for one long stop.

No small move fills or empties a long route, or saves it a trip to the tip. Among patches these are small moves, so
the same search decides there how many trucks and trips there are, and which patches each has.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial import KDTree

from curbtime.arrays import Floats, Ints
from curbtime.engine.problem import Problem, Services
from curbtime.engine.search.strings.chain import Chain
from curbtime.engine.search.strings.construction import Sketch
from curbtime.engine.search.strings.model import Setting, build_setting
from curbtime.engine.search.strings.snapshot import Snapshot
from curbtime.engine.search.strings.structures import NONE
from curbtime.engine.search.strings.territories import divide
from curbtime.engine.travel.arrival import ArrivalFunctions, concatenate, from_speeds
from curbtime.engine.travel.times import LegMemory, Slots, leg_costs

PER_ROUTE = 22
_TIDY_TOUR_S = 7000.0  # of serving; in shorter tours, trucks drive idle to turn round
_LEAST_OWN_TIME = 0.3  # of a patch's time: the rest may be put down to the hops between patches


class Patches:
    """Their times are those of the plan that `chain` holds, with the driving between its streets."""

    def __init__(self, chain: Chain, legs: LegMemory) -> None:
        self._fine = fine = chain.setting
        model, nodes = fine.model, chain.state.nodes[: len(fine.work)]
        own = np.maximum(nodes["elapsed"] - nodes["reached"], 1e-9)
        is_local = nodes["previous"] < len(own)
        driving = np.where(is_local, chain.state.leg_times[np.arange(len(own)), nodes["slot"]], 0.0)
        trips = max(chain.state.outcomes["trips"].sum(), len(chain.used))
        wanted = max(PER_ROUTE * len(chain.used), PER_ROUTE * trips // 2)
        weight = np.maximum(own / own.sum(), model.services["size"] / max(model.services["size"].sum(), 1e-9))
        self.members = list(self._grow(weight / weight.sum() * wanted, chain.random.uniform(0, np.pi)))
        patch = np.empty(len(own), np.int64)
        for number, members in enumerate(self.members):
            patch[members] = number
        vertex = np.array([model.modes["entry"][nodes["mode"][self._middle(members)]] for members in self.members])
        position = np.array([fine.position[members].mean(axis=0) for members in self.members])
        whole = np.bincount(patch, own + driving)
        within = np.maximum(whole - _hops(fine, legs, vertex, position), _LEAST_OWN_TIME * whole)
        taken = np.zeros((len(model.durations), len(vertex), model.travel.slots.size))
        for profile, durations in zip(taken, model.durations, strict=True):
            np.add.at(profile, patch, durations[nodes["mode"]])
        taken = np.maximum(taken, 1e-9) * (within / np.bincount(patch, own))[:, None]
        covered = np.where(is_local, chain.state.legs["length"][: len(own)], model.modes["length"][nodes["mode"]])
        length = np.bincount(patch, covered) * within / whole
        taken = np.maximum(taken.reshape(-1, taken.shape[2]), 1e-6)
        problem, travel = self._problem(patch, vertex, position, length, taken), model.travel
        more = np.zeros(len(taken), np.bool_)
        times = replace(
            fine.times,
            travel=travel._replace(
                functions=problem.functions,
                durations=np.vstack((travel.durations, taken.astype(np.float32))),
                waits=np.append(travel.waits, more),
            ),
            steady=np.append(fine.times.steady, ~more),
            first_link=np.full(len(vertex), NONE),
            is_uneven=False,
        )
        self.setting = build_setting(problem, times, legs)

    def tours(self, chain: Chain) -> dict[int, Ints]:
        """The fine plan as one of patches: each goes where the service in its middle is."""
        fine, coarse, tours = self._fine.model, self.setting.model, dict[int, Ints]()
        as_coarse = np.append(
            np.full(fine.first_site, NONE), coarse.first_site + np.arange(len(fine.modes) - fine.first_site)
        )
        as_coarse[chain.state.nodes["mode"][[self._middle(members) for members in self.members]]] = np.arange(
            len(self.members)
        )
        idle = {kind: iter(np.flatnonzero(coarse.trucks["type"] == kind).tolist()) for kind in range(len(fine.allowed))}
        for truck, modes in chain.snapshot().tours.items():
            if (own := next(idle[fine.trucks["type"][truck]], None)) is not None:
                tours[own] = as_coarse[modes][as_coarse[modes] != NONE]
        return tours

    def sketches(self, snapshot: Snapshot) -> dict[int, Sketch]:
        """A plan of patches as routes of the fine problem. Neighbours in a trip join, unless their hours differ."""
        coarse, fine = self.setting.model, self._fine.model
        idle = {kind: iter(np.flatnonzero(fine.trucks["type"] == kind).tolist()) for kind in range(len(fine.allowed))}
        hours, sketches = coarse.modes[["opens", "closes"]].tolist(), dict[int, Sketch]()
        for truck, modes in snapshot.tours.items():
            sketch = list[Ints | int]()
            for (site, _), group in groupby(
                modes.tolist(), lambda mode: (max(mode - coarse.first_site, NONE), hours[mode])
            ):
                sketch += self._joined(list(group)) if site == NONE else [fine.first_site + site]
            if sketch and (own := next(idle[coarse.trucks["type"][truck]], None)) is not None:
                sketches[own] = sketch
        return sketches

    def _joined(self, patches: list[int]) -> list[Ints]:
        """Groups of services. A tidy plan's are small, so that each tour serves most kerbs soon after each other."""
        work = np.cumsum([self._fine.work[self.members[patch]].sum() for patch in patches])
        count = int(work[-1] / _TIDY_TOUR_S) + 1 if self._fine.model.tidy else 1
        parts = np.split(patches, np.unique(np.searchsorted(work, work[-1] * np.arange(1, count) / count, "right")))
        return [np.concatenate([self.members[patch] for patch in part]) for part in parts if len(part)]

    def _grow(self, weight: Floats, twist: float) -> Iterator[Ints]:
        """Patches of about unit weight and one set of rules, grown along the streets so that none spans a river."""
        fine, junctions = self._fine, self._fine.junctions
        first = fine.model.modes[fine.model.services["first"]]
        cells = divide(fine.position, weight, np.ones(int(np.ceil(weight.sum()))), twist=twist)
        seeds = np.unique([first["tail"][self._middle(cell)] for cell in cells if len(cell)])
        graph = csr_array(
            (junctions.time + 1e-9, junctions.neighbour, junctions.first), shape=(len(junctions.first) - 1,) * 2
        )
        away, _, source = csgraph.dijkstra(graph, indices=seeds, min_only=True, return_predecessors=True)
        ends = np.sort([first["tail"], first["head"]], axis=0)
        nearest = source[np.where(away[ends[0]] <= away[ends[1]], ends[0], ends[1])]
        hour = max(fine.times.span, fine.work.sum() / weight.sum()) / 16
        rules = np.column_stack((nearest, *np.round([fine.opens / hour, first["closes"] / hour]), fine.model.allowed.T))
        group = np.unique(rules, axis=0, return_inverse=True)[1].ravel()
        for members in np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1]):
            parts = divide(fine.position[members], weight[members], np.ones(int(weight[members].sum() / 1.6) + 1))
            yield from (members[part] for part in parts if len(part))

    def _middle(self, members: Ints) -> int:
        """A service near the middle that is not behind a priced turn."""
        position, remoteness = self._fine.position[members], self._fine.model.services["remoteness"][members]
        away = np.hypot(*(position - position.mean(axis=0)).T)
        return int(members[np.lexsort((away, remoteness > np.median(remoteness)))[0]])

    def _problem(self, patch: Ints, vertex: Ints, position: Floats, length: Floats, taken: Floats) -> Problem:
        fine, count = self._fine, len(vertex)
        problem, model = fine.problem, fine.model
        demand = np.zeros((count, problem.services.loads.shape[1]))
        np.add.at(demand, patch, problem.services.loads)
        function = len(problem.functions.first) - 1 + np.arange(len(taken)).reshape(-1, count)
        closes, start = model.modes["closes"][model.services["first"]], model.trucks["start"].min()
        opens = np.array([fine.opens[members].max() for members in self.members])
        deadline = np.array([closes[members].min() for members in self.members])
        services = Services(
            demand,
            np.arange(count + 1),
            vertex,
            vertex,
            function[0],
            deadline,
            position,
            np.where(opens > start, opens, -np.inf),
            length,
        )
        profile = dict(zip(model.trucks["type"].tolist(), model.trucks["profile"].tolist(), strict=True))
        functions, firsts = list(function), [members[0] for members in self.members]
        fleet = tuple(
            replace(truck, services=model.allowed[kind, firsts], serving=functions[profile.get(kind, 0)])
            for kind, truck in enumerate(problem.fleet)
        )
        timed = concatenate([problem.functions, _by_slot(taken, model.travel.slots, problem.functions.period)])
        return replace(problem, functions=timed, services=services, fleet=fleet, tidiness=0.0, stability=None)


def _hops(fine: Setting, legs: LegMemory, vertex: Ints, position: Floats) -> Floats:
    """Per patch: about how long it takes to come from a neighbour."""
    near = KDTree(position).query(position, min(7, len(vertex)))[1].reshape(len(vertex), -1)
    costs = np.sort(leg_costs(fine.model.travel, legs, vertex[near], vertex[:, None]), axis=1)[:, 1:3]
    return np.minimum(costs.mean(axis=1), 2 * np.median(costs)) if costs.size else np.zeros(len(vertex))


def _by_slot(taken: Floats, slots: Slots, period: float) -> ArrivalFunctions:
    """Functions that last `taken[function, slot]` when done within that slot."""
    if period and slots.size > 1:
        since = np.arange(round(period / slots.length)) * slots.length
        slot = np.minimum(np.round((since - slots.start) % period / slots.length).astype(np.int64), slots.size - 1)
    else:
        since, slot = np.append(0.0, slots.start + np.arange(1, slots.size) * slots.length), np.arange(slots.size)
    first = np.arange(len(taken) + 1) * len(since)
    return from_speeds(np.ones(len(taken)), first, np.tile(since, len(taken)), 1 / taken[:, slot].ravel(), period)
