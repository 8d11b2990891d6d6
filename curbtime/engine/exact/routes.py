"""Batches of routes: the columns of the master problem."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.exact.labels import Duals
from curbtime.engine.exact.model import ProofModel
from curbtime.engine.exact.route_kernels import add_duals
from curbtime.engine.exact.steps import Paths, time_paths


@dataclass(frozen=True, eq=False)
class Routes:
    paths: Paths
    cost: Floats
    depot: int

    @classmethod
    def timed(cls, model: ProofModel, sequences: Sequence[Sequence[int]]) -> "Routes":
        """Routes through these nodes; one that breaks a rule costs inf."""
        paths = np.full((len(sequences), max(map(len, sequences), default=0) + 1), model.depot, np.int16)
        for path, nodes in zip(paths, sequences, strict=True):
            path[: len(nodes)] = nodes
        cost = np.empty(len(paths))
        time_paths(model.steps, paths, cost)
        return cls(paths, cost, model.depot)

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, chosen: Ints | Flags | slice) -> "Routes":
        return Routes(self.paths[chosen], self.cost[chosen], self.depot)

    def __add__(self, other: "Routes") -> "Routes":
        width = max(self.paths.shape[1], other.paths.shape[1])
        paths = np.full((len(self) + len(other), width), self.depot, np.int16)
        paths[: len(self), : self.paths.shape[1]], paths[len(self) :, : other.paths.shape[1]] = self.paths, other.paths
        return Routes(paths, np.r_[self.cost, other.cost], self.depot)

    def sequences(self) -> list[tuple[int, ...]]:
        return [tuple(path[: path.index(self.depot)]) for path in self.paths.tolist()]

    def visits(self, model: ProofModel) -> Paths:
        """[route, service]: how often the route does the service."""
        cells = np.arange(len(self))[:, None] * (model.services + 1) + model.steps.service[self.paths]
        counts = np.bincount(cells.ravel(), minlength=len(self) * (model.services + 1))
        return counts.reshape(len(self), model.services + 1)[:, :-1].astype(np.int16)

    def flow(self, amount: Floats) -> Floats:
        """[from, to]: how much of each step is taken."""
        nodes = self.depot + 1
        cells = np.c_[np.full(len(self), self.depot), self.paths[:, :-1]] * nodes + self.paths
        flow = np.bincount(cells.ravel(), np.repeat(amount, self.paths.shape[1]), nodes * nodes).astype(np.float64)
        flow[-1] = 0.0
        return flow.reshape(nodes, nodes)

    def reduced_costs(self, duals: Duals) -> Floats:
        reduced = self.cost.copy()
        add_duals(self.paths, duals, np.zeros((1, duals.member.shape[1]), np.int64), reduced)
        return reduced
