"""A model with a variable for each step, for routes that are too long to price.

The working hours are cut into layers where speeds change. A step has a copy in each layer, at its least time there,
which hourly speeds make exact. From one layer into a later one it has a copy for each convex piece of its time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.breakpoints import ROUNDING, trace
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.proof_bounds import Plan
from curbtime.engine.exact.rows import StepRow, fleet_row

MOST_LAYERS = 4


class Constraint(NamedTuple):
    kind: str
    coefficients: NDArray[Any]  # per copy
    lower: float
    upper: float = np.inf
    timed: Floats | None = None  # per corner: added to its copy's coefficient
    wait: int | None = None  # the layer whose waiting counts too, in shares of its width


@dataclass(frozen=True, eq=False)
class Layers:
    """Arrays are per copy of a step, and then per corner. A copy that is taken is a mix of its corners."""

    model: ProofModel
    edges: Floats  # of the layers
    step: Ints  # its place among the steps that were given
    tail: Ints
    head: Ints
    begins: Ints
    ends: Ints
    copy: Ints  # in rising order
    spent: Floats  # [corner, layer]

    @classmethod
    def over(cls, model: ProofModel, tail: Ints, head: Ints, changes: Floats) -> "Layers":
        edges = np.r_[model.steps.start, changes, model.steps.end]
        begins, ends = (np.repeat(layer, len(tail)) for layer in np.triu_indices(len(edges) - 1))
        step = np.arange(len(begins)) % max(len(tail), 1)
        tail, head = tail[step], head[step]
        latest = np.where(tail == model.depot, np.minimum(model.latest[tail, head], edges[0]), model.latest[tail, head])
        departs = np.c_[edges[begins], np.minimum(edges[begins + 1], latest)]
        kept, copy, depart, end = trace(
            model.steps, tail, head, departs, np.c_[edges[ends], edges[ends + 1]], begins < ends
        )
        spent = (np.minimum(end[:, None], edges[1:]) - np.maximum(depart[:, None], edges[:-1])).clip(min=0)
        spent[spent < 10 * ROUNDING] = 0.0
        return cls(model, edges, step[kept], tail[kept], head[kept], begins[kept], ends[kept], copy, spent)

    def only(self, kept: Flags) -> "Layers":
        step, tail, head, begins, ends = np.array([self.step, self.tail, self.head, self.begins, self.ends])[:, kept]
        corners = kept[self.copy]
        copy = (np.cumsum(kept) - 1)[self.copy[corners]]
        return Layers(self.model, self.edges, step, tail, head, begins, ends, copy, self.spent[corners])

    def restricted(self, row: Constraint, kept: Flags) -> Constraint:
        """The row, for `only(kept)`."""
        timed = None if row.timed is None else row.timed[kept[self.copy]]
        return row._replace(coefficients=row.coefficients[kept], timed=timed)

    @cached_property
    def widths(self) -> Floats:
        return np.diff(self.edges)

    @cached_property
    def first_corner(self) -> Ints:
        return np.searchsorted(self.copy, np.arange(len(self.tail)))

    @cached_property
    def cost(self) -> Floats:
        """Per corner."""
        return np.asarray(self.spent.sum(axis=1) + self.model.steps.price[self.tail, self.head][self.copy])

    def at_corners(self, row: Constraint, corners: Ints) -> NDArray[Any]:
        shared = row.coefficients[self.copy[corners]]
        return shared if row.timed is None else shared + row.timed[corners]

    @cached_property
    def states(self) -> tuple[Ints, Ints]:
        """A state is a mode in a layer. The depot is the state after the last."""
        layers, depot = len(self.edges) - 1, self.model.depot
        return np.minimum(self.tail * layers + self.begins, depot * layers), np.minimum(
            self.head * layers + self.ends, depot * layers
        )

    def on_steps(self, row: StepRow) -> Constraint:
        return Constraint(row.kind, row.counted[self.tail, self.head], row.lower, row.upper)

    def structure(self) -> list[Constraint]:
        """Each service is reached once, each state is left as often as it is reached, and the layers fill in turn."""
        model, (leaves, reaches) = self.model, self.states
        service, starts = model.steps.service[self.head], self.tail == model.depot
        rows = [Constraint("once", service == one, 1, 1) for one in range(model.services)]
        for state in np.union1d(leaves[~starts], reaches[self.head != model.depot]):
            rows.append(Constraint("flow", (reaches == state).astype(np.int8) - (leaves == state), 0, 0))
        rows.append(self.on_steps(fleet_row(model)))
        for layer, width in enumerate(self.widths.tolist()):
            entered = starts if layer == 0 else (self.begins < layer) & (self.ends >= layer)
            passed, share = (self.begins <= layer) & (self.ends > layer), self.spent[:, layer] / width
            rows.append(Constraint("time", entered, 0, timed=-share))
            if passed.any():  # a truck that leaves a layer has filled it, if need be by waiting
                rows.append(Constraint("time", -passed.astype(np.int8), 0, timed=share, wait=layer))
        return rows

    def by_copy(self, shares: Floats) -> Floats:
        return np.add.reduceat(shares, self.first_corner)

    def flow(self, amount: Floats) -> Floats:
        flow = np.zeros((self.model.depot + 1,) * 2)
        np.add.at(flow, (self.tail, self.head), amount)
        return flow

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


def speed_changes(model: ProofModel) -> Floats:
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
