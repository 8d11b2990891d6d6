"""A model with a variable for each step, for routes that are too long to price.

The working hours are cut into layers where speeds change. A step has a copy for each pair of layers in which it can
begin and end, at its least time there. Within one hour of hourly speeds that time is exact.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from curbtime.engine.arrays import Flags, Floats, Floats32, Ints
from curbtime.engine.exact import cuts
from curbtime.engine.exact.extremes import find_extremes
from curbtime.engine.exact.ledger import Plan
from curbtime.engine.exact.model import Model
from curbtime.engine.exact.rows import StepRow, fleet_row
from curbtime.engine.exact.separation import minimum_cut

MOST_LAYERS = 4
MOST_CONNECTION_CUTS = 25


class Constraint(NamedTuple):
    kind: str
    coefficients: Floats32 | Floats | Flags  # per copy
    lower: float
    upper: float = np.inf


@dataclass(frozen=True, eq=False)
class Layers:
    """Arrays are per copy of a step."""

    model: Model
    edges: Floats  # of the layers
    step: Ints  # its place among the steps that were given
    tail: Ints
    head: Ints
    begins: Ints
    ends: Ints
    least: Floats
    most: Floats

    @classmethod
    def over(cls, model: Model, tail: Ints, head: Ints, changes: Floats) -> "Layers":
        edges = np.r_[model.steps.start, changes, model.steps.end]
        begins, ends = (np.repeat(layer, len(tail)) for layer in np.triu_indices(len(edges) - 1))
        step = np.arange(len(begins)) % max(len(tail), 1)
        tail, head = tail[step], head[step]
        latest = np.where(tail == model.depot, np.minimum(model.latest[tail, head], edges[0]), model.latest[tail, head])
        departs = np.c_[edges[begins], np.minimum(edges[begins + 1], latest)]
        taken = np.empty((len(step), 2))
        find_extremes(model.steps, tail, head, departs, np.c_[edges[ends], edges[ends + 1]], taken)
        kept = np.isfinite(taken[:, 0])
        least, most = taken[kept].T.copy()
        return cls(model, edges, step[kept], tail[kept], head[kept], begins[kept], ends[kept], least, most)

    @cached_property
    def cost(self) -> Floats:
        return np.asarray(self.least + self.model.steps.price[self.tail, self.head])

    @cached_property
    def _states(self) -> tuple[Ints, Ints]:
        """A state is a mode in a layer. The depot is the state after the last."""
        layers, depot = len(self.edges) - 1, self.model.depot
        return np.minimum(self.tail * layers + self.begins, depot * layers), np.minimum(
            self.head * layers + self.ends, depot * layers
        )

    def on_steps(self, row: StepRow) -> Constraint:
        return Constraint(row.kind, row.counted[self.tail, self.head], row.lower, row.upper)

    def structure(self) -> list[Constraint]:
        """Each service is reached once, each state is left as often as it is reached, and the layers fill in turn."""
        model, (leaves, reaches) = self.model, self._states
        service, starts = model.steps.service[self.head], self.tail == model.depot
        rows = [Constraint("once", service == one, 1, 1) for one in range(model.services)]
        for state in np.union1d(leaves[~starts], reaches[self.head != model.depot]):
            rows.append(Constraint("flow", (reaches == state).astype(np.float32) - (leaves == state), 0, 0))
        rows.append(self.on_steps(fleet_row(model)))
        shift = self.edges[-1] - self.edges[0]
        rows.append(Constraint("time", starts - self.least / shift, 0))
        for layer, width in enumerate(np.diff(self.edges) if len(self.edges) > 2 else ()):
            entered = starts if layer == 0 else (self.begins < layer) & (self.ends >= layer)
            begun, passed = self.begins <= layer, (self.begins <= layer) & (self.ends > layer)
            within, so_far = (self.begins == layer) & (self.ends == layer), self.edges[layer + 1] - self.edges[0]
            rows.append(Constraint("time", entered - self.least * within / width, 0))
            if layer + 2 < len(self.edges):
                rows.append(
                    Constraint("time", np.minimum(self.most / width, 1) * (begun & (self.ends >= layer)) - passed, 0)
                )
            if 0 < layer < len(self.edges) - 2:
                rows.append(Constraint("time", starts - self.least * (self.ends <= layer) / so_far, 0))
                rows.append(Constraint("time", self.most * begun / so_far - passed, 0))
        return rows

    def flow(self, amount: Floats) -> Floats:
        flow = np.zeros((self.model.depot + 1,) * 2)
        np.add.at(flow, (self.tail, self.head), amount)
        return flow

    def violated(self, amount: Floats, families: tuple[str, ...]) -> list[Constraint]:
        flow, rows = self.flow(amount), list[StepRow]()
        if "odd-edge" in families:
            rows += cuts.odd_edge_cuts(self.model, flow)
        if "capacity" in families:
            rows += cuts.capacity_cuts(self.model, flow, most=15)
        return (
            [self.on_steps(row) for row in rows]
            if len(rows) > 5
            else [*map(self.on_steps, rows), *self._unconnected(amount)]
        )

    def _unconnected(self, amount: Floats) -> list[Constraint]:
        """A set of states is entered at least as often as one service is done in it."""
        model, (leaves, reaches), layers, used = self.model, self._states, len(self.edges) - 1, amount > 1e-7
        states, (tail, head) = _renumbered(np.array([leaves[used], reaches[used]]))
        capacity = np.zeros((len(states) + 1,) * 2)
        np.add.at(capacity, (head, tail), amount[used])  # reversed, so that the smaller side is found
        service = model.steps.service[np.arange(model.depot * layers + 1) // layers]
        done, covered, found = capacity.sum(axis=1)[:-1], np.zeros(model.services + 1, np.bool_), list[Constraint]()
        if not len(states) or states[-1] != model.depot * layers:
            return []
        for one in range(model.services):
            if covered[one] or len(found) == MOST_CONNECTION_CUTS:
                continue
            capacity[-1, :-1] = done * (service[states] == one)
            reached, side = minimum_cut(capacity, len(states), len(states) - 1, 1 - cuts.VIOLATED)
            if reached < 1 - cuts.VIOLATED:
                # An unused state goes with its service's other modes in that layer.
                groups = service * layers + np.arange(len(service)) % layers
                inside = np.isin(groups, groups[states[side[:-1]]])
                inside[states] = side[:-1]
                covered[service[inside]] = True
                counted = np.where(inside[reaches], ~inside[leaves], service[reaches] == one)
                found.append(Constraint("connection", counted, 1))
        return found

    def walks(self, amount: Floats) -> Plan:
        """The routes of a whole solution. Cycles that miss the depot are left out."""
        tail, head, depot = self.tail[amount > 0.5].tolist(), self.head[amount > 0.5].tolist(), self.model.depot
        after, plan = dict(zip(tail, head, strict=True)), []
        for node in (first for start, first in zip(tail, head, strict=True) if start == depot):
            nodes = []
            while node != depot:
                nodes.append(node)
                node = after[node]
            plan.append(tuple(nodes))
        return plan

    def forbidding(self, plan: Plan) -> Constraint:
        """Not all of these routes' steps, in whichever layers."""
        taken = np.zeros((self.model.depot + 1,) * 2, np.bool_)
        for nodes in plan:
            taken[(self.model.depot, *nodes), (*nodes, self.model.depot)] = True
        return Constraint("exclusion", taken[self.tail, self.head], -np.inf, taken.sum() - 1.0)


def speed_changes(model: Model) -> Floats:
    """The few moments within the working hours at which most functions bend."""
    functions, steps = model.problem.functions, model.steps
    varies = np.repeat(np.diff(functions.first) > 1, np.diff(functions.first))
    bends = functions.depart[varies]
    if functions.period:
        bends = steps.start + (bends - steps.start) % functions.period
    moments, count = np.unique(
        bends[(bends > steps.start + 1e-3) & (bends < steps.end - 1e-3)].round(6), return_counts=True
    )
    common = moments[(count > 1) & (4 * count >= count.max(initial=0))]
    return np.asarray(common[: MOST_LAYERS - 1])


def _renumbered(values: Ints) -> tuple[Ints, Ints]:
    distinct, inverse = np.unique(values, return_inverse=True)
    return distinct, inverse.reshape(values.shape)
