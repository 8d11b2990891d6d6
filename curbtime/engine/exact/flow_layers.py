"""The flow with a copy of the network for each of the first hours, and one for the rest of the shift.

Weights let each street be taken at its own best hour. Here the flow is conserved within each hour, so a truck that
wants one street's quick moment must also drive its neighbours then. That matters where measured speeds are noisy.
"""

import numpy as np
from scipy.sparse import csr_array

from curbtime.arrays import Flags, Floats
from curbtime.engine.exact.first_order import Programme
from curbtime.engine.exact.flow_hours import Hours
from curbtime.engine.exact.flow_network import FlowNetwork

MOST_COPIES = 55_000
SWEEPS = 60


class LayeredNetwork:
    """A move has a copy within each layer, and one from each layer into the next. A truck may also stand meanwhile.

    Routes end in any layer, and begin in the first.
    """

    def __init__(self, network: FlowNetwork, hours: Hours, layers: int) -> None:
        self._network, self._hours = network, hours
        self.edges = np.r_[hours.edges[:layers], hours.edges[-1]]
        moves, size = np.arange(len(network.tail)), network.size
        onward, routes = moves[: network.routes.start], moves[network.routes]
        groups = [(onward, layer, layer) for layer in range(layers)] + [(routes, layer, 0) for layer in range(layers)]
        groups += [(onward, layer, layer + 1) for layer in range(layers - 1)]
        self.move, self.begins, self.ends = np.concatenate([np.broadcast_arrays(*group) for group in groups], axis=1)
        standing = np.arange(size * (layers - 1))
        self._tail = np.r_[network.tail[self.move] + size * self.begins, standing]
        self._head = np.r_[network.head[self.move] + size * self.ends, standing + size]
        self._vertices = size * layers
        self.count = len(self._tail)  # the copies, and after them the ways to stand

    def conservation(self) -> csr_array:
        columns, signs = np.tile(np.arange(self.count), 2), np.repeat([1.0, -1.0], self.count)
        return csr_array((signs, (np.r_[self._head, self._tail], columns)), shape=(self._vertices, self.count))

    def time_rows(self, times: Floats) -> tuple[csr_array, csr_array]:
        """Rows of at least 0, as their parts on the copies and on the spans. `times` is per copy.

        A layer's time covers its work. It is full for each truck that ends later, and empty for each that ends sooner.
        """
        hours, first_route, last = self._hours, self._network.routes.start, len(self.edges) - 2
        layer_of_span, on_copies, on_spans = hours.layer.clip(max=last), [], []
        for layer in range(last + 1):
            on_copies.append(-times * (self.begins == layer) * (self.ends == layer))
            on_spans.append(layer_of_span == layer)
        for span, (truck, layer) in enumerate(zip(hours.truck, layer_of_span, strict=True)):
            own, alone = hours.width[span] * (self.move == first_route + truck), np.arange(len(hours.width)) == span
            on_copies += [own * (self.begins >= layer), -own * (self.begins > layer)]
            on_spans += [-1.0 * alone, alone]
        padded = np.pad(on_copies, ((0, 0), (0, self.count - len(self.move))))
        return csr_array(padded), csr_array(np.array(on_spans, np.float64))

    def padded(self, of_copies: Floats) -> Floats:
        return np.pad(of_copies, (0, self.count - len(of_copies)))

    def among_columns(self, moves: slice, columns: int) -> Flags:
        return np.pad((self.move >= moves.start) & (self.move < moves.stop), (0, columns - len(self.move)))

    def most_uses(self, routes: float) -> Floats:
        """Per column, in some best plan: a leg has no cycle, and a truck returns to a site only with a new load."""
        network, problem = self._network, self._network.fleet.problem
        breaks = max(len(truck.breaks) for truck in network.fleet.trucks)
        legs = (len(problem.services) + routes * (1 + breaks)) * (1 + len(problem.sites)) ** 2
        inside = (self.begins == self.ends) & (self.move < network.routes.start)
        most = np.concatenate([np.where(inside, legs, routes), np.full(self.count - len(self.move), routes)])
        most[self.among_columns(network.modes, self.count)] = 1.0
        return most

    def mended(self, programme: Programme, dual: Floats) -> Floats:
        """Lower the vertices' duals, which come last, until no drive has a negative reduced cost."""
        drives, dual = np.flatnonzero(self.among_columns(self._network.drives, self.count)), dual.copy()
        potential, tail, head = dual[-self._vertices :], self._tail[drives], self._head[drives]
        cost = (programme.cost - dual @ programme.rows)[drives] + potential[head] - potential[tail]
        for _ in range(SWEEPS):
            through = potential[tail] + cost
            short = through < potential[head] - 1e-9
            if not short.any():
                break
            np.minimum.at(potential, head[short], through[short])
        return dual

    def folded(self, rows: csr_array) -> csr_array:
        """Rows on the moves, as rows on the copies."""
        copies = np.arange(len(self.move))
        return rows @ csr_array((np.ones(len(copies)), (self.move, copies)), shape=(rows.shape[1], self.count))


def layer_count(network: FlowNetwork, hours: Hours) -> int:
    """As many as fit; one unless all trucks leave together."""
    if (
        len({time for truck in network.fleet.trucks for time in (truck.start, max(truck.start, truck.latest_start))})
        > 1
    ):
        return 1
    beyond_the_first = (MOST_COPIES - len(network.tail)) // (2 * len(network.tail) + network.size)
    return min(hours.count, max(beyond_the_first, 0) + 1)
