"""The master's rows beyond "each service once": cuts, branches and the size of the fleet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats
from curbtime.engine.exact.labels import BITS, Duals
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.route_kernels import charge_steps, count_pairs, count_steps
from curbtime.engine.exact.routes import Routes
from curbtime.engine.exact.steps import Paths

CUTS = ("odd-edge", "capacity", "rank-1")


@dataclass(frozen=True, eq=False)
class StepRow:
    """Counts the steps from a node of `tails` to one of `heads`, and if `mirrored` those that have neither."""

    kind: str
    tails: Flags
    heads: Flags
    mirrored: bool = False
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def counted(self) -> Flags:
        """[from, to]"""
        counted: Flags = (self.tails[:, None] == self.heads) & (self.tails[:, None] | self.mirrored)
        return counted


@dataclass(frozen=True, eq=False)
class SubsetRow:
    """A rank-1 cut: counts every second visit to `members`, forgetting an odd one at any node outside `memory`."""

    members: Flags
    memory: Flags
    upper: float
    lower: float = -math.inf
    kind: str = "rank-1"


Row = StepRow | SubsetRow


def fleet_row(model: ProofModel) -> StepRow:
    depot = np.arange(model.depot + 1) == model.depot
    return StepRow("fleet", depot, ~depot, lower=model.fewest_routes, upper=model.most_routes)


def boundary_row(model: ProofModel, kind: str, junctions: Flags, lower: float = -math.inf) -> StepRow:
    """Counts the legs that enter or leave a set of junctions."""
    return StepRow(kind, junctions[model.exit], ~junctions[model.entry], mirrored=True, lower=lower)


class RowTable:
    """Rows packed for the kernels."""

    def __init__(self, model: ProofModel, rows: Sequence[Row]) -> None:
        self._model = model
        self.is_subset = np.array([isinstance(row, SubsetRow) for row in rows], np.bool_)
        self.lower = np.array([row.lower for row in rows], np.float64)
        self.upper = np.array([row.upper for row in rows], np.float64)
        on_steps = [row for row in rows if isinstance(row, StepRow)]
        subsets = [row for row in rows if isinstance(row, SubsetRow)]
        self._tails, self._heads, self._members, self._memory = (
            np.array(masks, np.uint8).reshape(-1, model.depot + 1)
            for masks in (
                [row.tails for row in on_steps],
                [row.heads for row in on_steps],
                [row.members for row in subsets],
                [row.memory for row in subsets],
            )
        )
        self._mirrored = np.array([row.mirrored for row in on_steps], np.uint8)
        self._all_subsets = self._packed(np.zeros((0, 0)), np.ones(len(subsets)))

    def coefficients(self, routes: Routes) -> Paths:
        """[route, row]"""
        on_steps = np.zeros((len(routes), len(self._tails)), np.int16)
        on_subsets = np.zeros((len(routes), len(self._members)), np.int16)
        count_steps(routes.paths, self._tails.T.copy(), self._heads.T.copy(), self._mirrored, on_steps)
        count_pairs(routes.paths, self._all_subsets, on_subsets)
        counts = np.empty((len(routes), len(self.lower)), np.int16)
        counts[:, ~self.is_subset], counts[:, self.is_subset] = on_steps, on_subsets
        return counts

    def duals(self, of_services: Floats, of_rows: Floats) -> Duals:
        arc = np.tile(-np.r_[of_services, 0.0][self._model.steps.service], (self._model.depot + 1, 1))
        charge_steps(self._tails, self._heads, self._mirrored, of_rows[~self.is_subset], arc)
        return self._packed(arc, -of_rows[self.is_subset])

    def _packed(self, arc: Floats, penalty: Floats) -> Duals:
        """Dear cuts take the first bits, so that a failing dominance test ends soon."""
        active = np.argsort(-penalty, kind="stable")[: np.count_nonzero(penalty)]
        words = -(-len(active) // BITS)
        bits = np.zeros((2, self._model.depot + 1, words * BITS), np.int64)
        bits[0, :, : len(active)], bits[1, :, : len(active)] = self._members[active].T, self._memory[active].T
        member, remembered = (bits.reshape(2, self._model.depot + 1, words, BITS) << np.arange(BITS)).sum(axis=3)
        return Duals(arc, member, remembered, penalty[active])
