"""The integer flow bound: all routes together as one circulation on the turn graph.

Linear programmes take in cuts round by round, and SCIP then branches. The bound is valid at every moment.
"""

import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyscipopt
from numpy.typing import ArrayLike
from scipy.sparse import block_array, csr_array, eye_array

from curbtime.arrays import Floats, Ints
from curbtime.engine.control import Control
from curbtime.engine.exact import scip
from curbtime.engine.exact.first_order import Programme, dual_bound, dual_values
from curbtime.engine.exact.flow_cuts import USED, Separator
from curbtime.engine.exact.flow_hours import Hours
from curbtime.engine.exact.flow_layers import LayeredNetwork, layer_count
from curbtime.engine.exact.flow_network import FlowNetwork
from curbtime.engine.exact.pooled import SUPPORT, PooledFleet, breaks_due
from curbtime.engine.exact.proof_bounds import PRECISION, StoppedError
from curbtime.engine.exact.quick_bound import Bound, quick_bound
from curbtime.engine.exact.separation import tree_cuts
from curbtime.engine.exact.simplex import StuckError, new_lp, optimise, sides
from curbtime.engine.problem import Graph, Problem, Services, VehicleType
from curbtime.engine.solution import TOLERANCE
from curbtime.engine.travel.arrival import concatenate, constant, from_speeds

MOST_MODES = 12_000
MOST_LINKS = 150_000
MOST_MOVES = 60_000
PIVOTS = 500  # between two looks at the clock
IDLE_ROUNDS = 4  # after which a slack cut is dropped
SLOW_ROUNDS, SLOW_GAIN = 12, 2e-4  # so many rounds that gain less of the bound end the cutting
LAYER_ROUNDS, LAYER_GAIN = 15, 2e-3  # in the last third of the rounds
MARGIN = 0.02  # off the drives' costs, so that rough duals leave no cycle of negative cost
NEAR, FAIRLY_NEAR = 0.02, 0.1  # gaps that are not worth the layers, when thorough and otherwise
_SHAVED = 1 - 2e-7  # for the simplex method's tolerances


class _Row(NamedTuple):
    columns: Ints
    values: Floats
    lower: float
    upper: float


def suits_the_flow(problem: Problem) -> bool:
    small = 0 < len(problem.services.entry) <= MOST_MODES and len(problem.graph.tail) <= MOST_LINKS
    return small and not SUPPORT.refused(problem)


def flow_bound(
    problem: Problem,
    control: Control,
    start: Bound,
    known: float = math.inf,
    most_trucks: float = math.inf,
    on_pause: Callable[[Bound], None] = lambda bound: None,
    *,
    thorough: bool = True,
) -> Bound:
    """A bound no lower than `start`, among the plans with at most `most_trucks`. `known` is one such plan's objective.

    `control.iterations` limits the slices of the simplex method. Only a `thorough` bound branches.
    """
    if not suits_the_flow(problem) or control.fraction(0) >= 1:
        return start
    network = FlowNetwork(PooledFleet(problem, known))
    if len(network.tail) > MOST_MOVES:
        return start
    flow = Flow(network, control, start, known, most_trucks, on_pause)
    with suppress(StoppedError, StuckError):
        flow.cut()
        if flow.bound.objective < known * (1 - (NEAR if thorough else FAIRLY_NEAR)):
            flow.solve_in_layers()
        if thorough:
            flow.solve_in_whole_numbers()
    return flow.bound


def compile_flow() -> None:
    """Bound a loop with two speeds, which reaches every kernel of this bound and of the quick one."""
    zero, functions = np.zeros(1, np.int64), from_speeds([1.0], [0, 2], [0.0, 1.0], [1.0, 2.0])
    graph, services = Graph(zero, zero, zero, zero, zero), Services(np.ones(1), np.arange(2), zero, zero, zero)
    problem = Problem(functions, graph, services, (VehicleType(0, 0, end=2.0),))
    flow_bound(problem, Control(iterations=2), quick_bound(problem), thorough=False)
    tree_cuts(np.ones((2, 2)), 1.0)


class Flow:
    """The columns are the network's moves, and then what the fleet adds: time, breaks and overtime."""

    def __init__(
        self,
        network: FlowNetwork,
        control: Control,
        start: Bound,
        known: float,
        most_trucks: float,
        on_pause: Callable[[Bound], None],
    ) -> None:
        self.bound, self.counts = start, Counter[str]()
        self._network, self._fleet, self._problem = network, network.fleet, network.fleet.problem
        self._control, self._known, self._on_pause = control, known, on_pause
        self._most_routes = min(self._fleet.most_routes, most_trucks)
        self._due = [(k, *due) for k, truck in enumerate(self._fleet.trucks) for due in breaks_due(truck)]
        self._pauses = np.array([s.duration for s in self._problem.sites] + [rest.duration for _, rest, _ in self._due])
        self.hours = Hours(self._fleet, concatenate([self._problem.functions, constant([0.0, *self._pauses])]))
        self._rows, self._idle = list[_Row](), list[int]()
        self._times = np.r_[self._fleet.least, 0.0, self._pauses]  # per function, under the latest weights
        self._add_columns()
        self._lp = new_lp(PIVOTS)
        lp, cost = self._lp, self._cost.tolist()
        lp.addCols([[]] * len(cost), cost, self._lower.tolist(), sides(lp, self._upper))
        self._add_rows(self._conservation())
        self._conserving = len(self._rows)
        self._add_rows([self._total_time(), *self._choices(), *self._load_rows(), *self._time_rows()])
        self._lasting = len(self._rows)
        self._separator = Separator(network, self._busy)

    def cut(self) -> None:
        self._cut(until=0.6)
        spare = self._is_open and np.array(self._lp.getPrimal())[self._routes].sum() > self.bound.trucks + 1e-3
        trucks = self._round_up(self._routes) if spare else 0
        if not self._fleet.is_shortened:  # or else fewer trucks could do, in longer routes than any that count here
            self.bound = self.bound._replace(trucks=max(trucks, self.bound.trucks))
        self._cut(until=0.0)
        self._round_up(self._rests)
        self._cut(until=0.75)

    def solve_in_layers(self) -> None:
        """Bound one programme over the hours' copies of the network, until that gains little."""
        layers = layer_count(self._network, self.hours)
        if layers == 1:
            return
        network = LayeredNetwork(self._network, self.hours, layers)
        programme, best = self.in_layers(network), [-math.inf]
        units = np.where(np.arange(len(programme.cost)) < network.count + len(self._rests), 1.0, self.hours.width.max())
        lowered = programme.cost * np.where(
            network.among_columns(self._network.drives, len(programme.cost)), 1 - MARGIN, 1
        )
        for dual in dual_values(programme._replace(cost=lowered), units):
            best.append(max(best[-1], dual_bound(programme, network.mended(programme, dual))))
            self._raise(best[-1])
            self._pause()
            if len(best) > LAYER_ROUNDS and best[-1] - best[len(best) * 2 // 3] < LAYER_GAIN * abs(best[-1]):
                return

    def in_layers(self, network: LayeredNetwork) -> Programme:
        """The fleet's rows and the cuts that bind, then the layers' times, and last their conservation."""
        moves, slack = len(self._network.tail), self._lp.getBase()[1]
        within = np.array([self._priced(self.hours.least_between(*pair)) for pair in pairwise(network.edges)])
        slower = (within[network.begins, network.move] - self._busy[network.move]).clip(min=0)
        slower *= network.begins == network.ends
        cuts = zip(self._rows[self._lasting :], slack[self._lasting :], strict=True)
        rows = self._rows[self._conserving : self._lasting]
        rows += [row for row, basic in cuts if basic != 1 and row.columns.max(initial=0) < moves]
        bounded = np.flatnonzero((self._lower[:moves] > 0) | (np.arange(moves) >= self._network.routes.start))
        rows += [_row((move, 1.0), lower=self._lower[move], upper=self._upper[move]) for move in bounded]
        on_copies, on_spans = network.time_rows(self._busy[network.move] + slower)
        matrix, slower = _matrix(rows, len(self._cost)), network.padded(slower)
        in_total = eye_array(len(rows), 1) @ csr_array(slower[None])  # the first row is the total time
        spans = eye_array(len(self._spans), len(self._cost) - moves, k=self._whole - moves)
        blocks = [[network.folded(matrix[:, :moves]) - in_total, matrix[:, moves:]], [on_copies, on_spans @ spans]]
        whole = block_array([*blocks, [network.conservation(), None]], format="csr")
        lower, upper = np.zeros((2, whole.shape[0]))
        lower[: len(rows)], upper[: len(rows)] = np.array([row[2:] for row in rows]).T
        upper[len(rows) : len(rows) + on_copies.shape[0]] = np.inf
        cost = network.padded(self._cost[network.move]) + self._cost[self._delay] * slower
        highest = np.full(len(self._cost) - moves, self._most_routes * (network.edges[-1] - network.edges[0]))
        highest[: len(self._rests)] = self._most_routes
        highest[self._spans - moves] = self._most_routes * self.hours.width
        highest = np.r_[network.most_uses(self._most_routes), highest]
        return Programme(np.r_[cost, self._cost[moves:]], highest, whole, lower, upper)

    def solve_in_whole_numbers(self) -> None:
        """SCIP solves the flat network's programme, and again while its solution breaks cuts."""
        while self._is_open and self._branch():
            self._cut(until=1.0)

    @property
    def _is_open(self) -> bool:
        return self.bound.objective < self._known * (1 - PRECISION)

    def _add_columns(self) -> None:
        network, fleet, moves = self._network, self._fleet, len(self._network.tail)
        self._routes = np.arange(moves)[network.routes]
        self._rests = moves + np.arange(len(self._due))
        self._whole = moves + len(self._due)  # the columns before this are integers
        self._spans = self._whole + np.arange(len(self.hours.width))
        self._overtime = self._whole + len(self._spans) + np.arange(len(fleet.trucks))
        self._delay = int(self._overtime[-1]) + 1  # time beyond the top speeds'
        self._lower, self._upper = np.zeros(self._delay + 1), np.full(self._delay + 1, np.inf)
        services = self._problem.services
        self._lower[network.modes] = np.diff(services.first_mode)[services.of_mode] == 1
        self._upper[network.modes] = 1.0
        self._lower[self._routes], self._upper[self._routes] = fleet.under_way, fleet.counts

        fixed, time, length, overtime = np.array([(r.fixed, r.time, r.distance, r.overtime) for r in fleet.rates]).T
        self._busy = self._priced(self._times)
        self._cost = time.min() * self._busy
        if length.min():
            self._cost[:moves] += length.min() * network.costs(*fleet.lengths, np.zeros(len(self._problem.sites)))
        self._cost[self._routes], self._cost[self._delay] = fixed, time.min()
        self._cost[self._spans], self._cost[self._overtime] = (time - time.min())[self.hours.truck], overtime - time
        self._cost[self._overtime] = self._cost[self._overtime].clip(min=0)

    def _priced(self, times: Floats) -> Floats:
        """Per column, from the time of each function, and after those of each site and each break."""
        problem, pauses = self._problem, times[len(times) - len(self._pauses) :]
        sites, rests = np.split(pauses, [len(problem.sites)])
        moves = self._network.costs(times[problem.graph.function], times[self._fleet.serving].min(axis=0), sites)
        return np.concatenate([moves, rests, np.zeros(self._delay + 1 - self._whole)])

    def _conservation(self) -> list[_Row]:
        """Whatever enters a vertex leaves it."""
        network = self._network
        moves = np.flatnonzero(network.tail != network.head)
        vertex = np.r_[network.head[moves], network.tail[moves]]
        order, ends = np.argsort(vertex, kind="stable"), np.cumsum(np.bincount(vertex))[:-1]
        columns, values = np.tile(moves, 2)[order], np.repeat([1.0, -1.0], len(moves))[order]
        return [_Row(*row, 0.0, 0.0) for row in zip(np.split(columns, ends), np.split(values, ends), strict=True)]

    def _total_time(self) -> _Row:
        timed = np.flatnonzero(self._busy)
        return _row((self._spans, 1.0), (timed, -self._busy[timed]), (self._delay, -1.0), upper=0.0)

    def _choices(self) -> list[_Row]:
        """Each service is done in one mode."""
        first = self._problem.services.first_mode + self._network.modes.start
        several = np.flatnonzero(np.diff(first) > 1)
        return [_row((np.arange(first[s], first[s + 1]), 1.0), lower=1.0, upper=1.0) for s in several]

    def _load_rows(self) -> list[_Row]:
        """Each load goes to a site that takes it, or home."""
        fleet, routes, visits = self._fleet, self._routes, np.arange(self._whole)[self._network.visits]
        rows = [_row((routes, 1.0), lower=max(min(self.bound.trucks, self._most_routes), 1), upper=self._most_routes)]
        rows.append(_row((visits, 1.0), (routes[self._network.must_unload], -1.0)))
        demand = self._problem.services.loads.sum(axis=0)
        for part in np.flatnonzero(fleet.loads_to_take):
            sites, home = visits[fleet.empties[:, part]], ~fleet.ends_empty[:, part]
            rows.append(_row((sites, 1.0), (routes[home], 1.0), lower=fleet.loads_to_take[part]))
            if (room := fleet.capacities[:, part] + TOLERANCE).max() < math.inf:
                share = (room * home + TOLERANCE) / room.max()
                rows.append(_row((sites, 1.0), (routes, share), lower=demand[part] / room.max()))
        return rows

    def _time_rows(self) -> list[_Row]:
        """The trucks' time lies within their shifts. One that stays out long enough takes its break."""
        fleet, hours, spans, routes = self._fleet, self.hours, self._spans, self._routes
        rows = []
        for span in np.flatnonzero(np.isfinite(hours.width)):
            rows.append(_row((routes[hours.truck[span]], hours.width[span]), (spans[span], -1.0)))
        for span in hours.thinning:
            rows.append(_row((spans[span - 1], hours.width[span] / hours.width[span - 1]), (spans[span], -1.0)))
        worked = [(spans[hours.truck == truck], -1.0) for truck in range(len(routes))]
        for truck, rates in enumerate(fleet.rates):
            if fleet.longest[truck] < math.inf:
                rows.append(_row((routes[truck], fleet.longest[truck]), worked[truck]))
            if rates.regular < math.inf:
                rows.append(_row((routes[truck], rates.regular), (self._overtime[truck], 1.0), worked[truck]))
        for rest, (truck, _, without) in zip(self._rests, self._due, strict=True):
            if without < fleet.longest[truck] < math.inf:
                rows.append(_row((routes[truck], without), (rest, fleet.longest[truck] - without), worked[truck]))
                rows.append(_row((routes[truck], 1.0), (rest, -1.0)))
        return rows

    def _add_rows(self, rows: list[_Row]) -> None:
        """Fixed columns move to the sides, which keeps the programme sparse."""
        for columns, values, lower, upper in rows:
            free = (self._lower[columns] < self._upper[columns]) & (values != 0)
            settled = float(values[~free] @ self._lower[columns[~free]])
            self._rows.append(_Row(columns[free], values[free], lower - settled, upper - settled))
        added = self._rows[len(self._idle) :]
        self._idle += [0] * len(added)
        lower, upper = np.array([row[2:] for row in added]).T
        terms = [list(zip(row.columns.tolist(), row.values.tolist(), strict=True)) for row in added]
        self._lp.addRows(terms, sides(self._lp, lower), sides(self._lp, upper))

    def _drop_idle_cuts(self) -> None:
        slack = self._lp.getBase()[1]
        for place in reversed(range(self._lasting, len(self._rows))):
            self._idle[place] = (self._idle[place] + 1) * (slack[place] == 1)
            if self._idle[place] > IDLE_ROUNDS:
                self._lp.delRows(place, place)
                del self._rows[place], self._idle[place]

    def _cut(self, until: float) -> None:
        """Add cuts until they gain little, or `until` that share of the budget is spent."""
        values: list[float] = []
        while self._is_open:
            values.append(optimise(self._lp, True, self._pause))
            self._raise(values[-1])
            slow = len(values) > SLOW_ROUNDS and values[-1] - values[-1 - SLOW_ROUNDS] < SLOW_GAIN * abs(values[-1])
            if slow or self._control.fraction(self.counts["slices"]) >= until:
                return
            rows = self._violated(np.array(self._lp.getPrimal()).clip(min=0))
            if not rows:
                return
            self._drop_idle_cuts()
            self._add_rows(rows)

    def _violated(self, amount: Floats) -> list[_Row]:
        cuts = self._separator.violated(amount[: len(self._network.tail)])
        self.counts.update(cut.kind for cut in cuts)
        return [_row((cut.moves, 1.0), (cut.routes, -1.0), lower=cut.least) for cut in cuts] + self._hour_rows(amount)

    def _hour_rows(self, amount: Floats) -> list[_Row]:
        hours, network, graph, serving = self.hours, self._network, self._problem.graph, self._fleet.serving
        if hours.count == 1:
            return []
        everything = np.arange(len(self._times))
        quickest = serving[self._times[serving].argmin(axis=0), np.arange(serving.shape[1])]
        functions = np.r_[graph.function, quickest, everything[len(everything) - len(self._pauses) :]]
        driven = network.on_links(amount, self._times[graph.function])
        taken = np.r_[driven, amount[network.modes], amount[network.visits], amount[self._rests]]
        taken = np.bincount(functions, taken).astype(np.float64)
        used = np.flatnonzero(taken > USED)
        weights = hours.weights_for(used, taken[used], amount[self._routes])
        self._times = hours.timed(everything, weights).weighted
        needed = self._priced(self._times)
        if needed @ amount <= weights[hours.layer] @ amount[self._spans] * (1 + SLOW_GAIN):
            return []
        self.counts["hour"] += 1
        return [_row((self._spans, weights[hours.layer]), (np.flatnonzero(needed), -needed[needed != 0]))]

    def _round_up(self, columns: Ints) -> int:
        """Find the least whole sum of these columns that the rows allow, and make it a row."""
        if not (self._is_open and np.array(self._lp.getPrimal())[columns].sum() > 1e-3):
            return 0
        priced = np.union1d(np.flatnonzero(self._cost), columns).tolist()
        counted = np.isin(np.arange(len(self._cost)), columns)
        for column in priced:
            self._lp.chgObj(column, float(counted[column]))
        least = math.ceil(optimise(self._lp, False, self._pause) - 1e-3)
        for column in priced:
            self._lp.chgObj(column, self._cost[column])
        self._add_rows([_row((columns, 1.0), lower=least)])
        return least

    def _branch(self) -> bool:
        """Solve in whole numbers, and say whether the solution broke cuts, which are then added."""
        programme = scip.new_programme()
        variables = [
            programme.addVar(vtype="I" if column < self._whole else "C", lb=lower, ub=upper, obj=cost)
            for column, (lower, upper, cost) in enumerate(np.c_[self._lower, self._upper, self._cost].tolist())
        ]
        for column in np.r_[self._routes, self._rests, np.arange(self._whole)[self._network.visits]]:
            programme.chgVarBranchPriority(variables[column], 1)
        for place, row in enumerate(self._rows):
            if place % 2000 == 0:
                self._pause()
            terms = zip([variables[column] for column in row.columns], row.values.tolist(), strict=True)
            scip.add_row(programme, list(terms), row.lower, row.upper)
        programme.setHeuristics(pyscipopt.SCIP_PARAMSETTING.FAST)
        programme.setPresolve(pyscipopt.SCIP_PARAMSETTING.FAST)
        programme.setParams({"limits/gap": SLOW_GAIN / 2, "limits/stallnodes": 2000, "limits/memory": 600.0})
        scip.watch(programme, self._raise, self._pause)
        self.counts["integer programmes"] += 1
        rows = self._violated(self._best(programme, variables)) if programme.getNSols() else []
        if rows:
            self._add_rows(rows)
            self._lasting = len(self._rows)
        return bool(rows)

    @staticmethod
    def _best(programme: Any, variables: list[Any]) -> Floats:
        best = programme.getBestSol()
        return np.array([programme.getSolVal(best, variable) for variable in variables]).clip(min=0)

    def _raise(self, cost: float) -> None:
        shared = 1 if self._problem.objective.is_sum else self._most_routes
        bound = min(cost * _SHAVED / shared + self._fleet.least_fees, self._known)
        self.bound = self.bound._replace(objective=max(self.bound.objective, bound))

    def _pause(self) -> None:
        self._on_pause(self.bound)
        if self._control.fraction(self.counts["slices"]) >= 1:
            raise StoppedError
        self.counts["slices"] += 1


def _matrix(rows: list[_Row], columns: int) -> csr_array:
    starts = np.cumsum([0, *(len(row.columns) for row in rows)])
    values, places = np.concatenate([row.values for row in rows]), np.concatenate([row.columns for row in rows])
    return csr_array((values, places, starts), shape=(len(rows), columns))


def _row(*terms: tuple[ArrayLike, ArrayLike], lower: float = 0.0, upper: float = math.inf) -> _Row:
    """Each term is some columns, and their coefficients."""
    columns, values = zip(*(np.broadcast_arrays(np.atleast_1d(c), np.asarray(v)) for c, v in terms), strict=True)
    return _Row(np.concatenate(columns), np.concatenate(values).astype(np.float64), float(lower), float(upper))
