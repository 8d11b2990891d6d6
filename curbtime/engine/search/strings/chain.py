"""One solution under annealing, and the threads that work on it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.search.strings import structures
from curbtime.engine.search.strings.batch import STALE, UNSETTLED, Mix, run_batch
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.search.strings.rejoin import MOST_CUTS
from curbtime.engine.search.strings.ruin_recreate import MOST_REMOVED
from curbtime.engine.search.strings.snapshot import Snapshot
from curbtime.engine.search.strings.structures import NONE, Model, Routes, Worker
from curbtime.engine.travel.times import MOST_PASSED, LegMemory

Tours = Mapping[int, Ints]  # per truck: its modes in order, those of sites included
_T = TypeVar("_T")
_R = TypeVar("_R")
_NOTHING = np.empty(0, np.int64)
TRUCKS_PER_THREAD = 2
_BRISK_STRIDE, _STRIDE = 40, 12  # services a round: the first sweeps gain most, and slow ones miss the caches less
_IDLE_OFFERED = 2  # of each vehicle type
KEEPING_ORDER = Mix(0.0, 0.0, 1.0, 0.0, 12, 10, 0.0)
_SHORT_ROUTE = 50  # services, up to which string removal does most of the work; on longer routes rejoining does
_LEAST_REMOVALS, _MOST_REJOINS, _RETUNES = 0.06, 12.0, 0.02  # in a trial
_MANY_MODES = 0.1  # the share of services with over two, from which no move can guess their modes
_HOUR_GAIN, _KERB_GAIN = 0.1, 1.0


class Chain:
    def __init__(self, setting: Setting, memories: Sequence[LegMemory], seed: np.random.SeedSequence) -> None:
        self.setting, self.random = setting, np.random.default_rng(seed)
        model = setting.model
        self._services, self._trucks = len(model.services), len(model.trucks)
        self.state = _new_routes(model)
        self.most_trucks = self._trucks
        self._trials_since_load, self.allowances = 0, len(setting.allowances)
        self.workers = [self._new_worker(number, memory) for number, memory in enumerate(memories)]
        self._sweep = setting.sweep
        self._has_many_modes = (model.services["last"] - model.services["first"] > 2).mean() > _MANY_MODES

    @property
    def used(self) -> Ints:
        return np.nonzero(self.state.outcomes["size"] | self.setting.model.trucks["under_way"])[0]

    def load(self, tours: Tours, takers: Ints | None = None) -> None:
        """Start from these tours. Services that they miss are inserted, into `takers` if those are given."""
        state = self.state
        state.outcomes.view(np.uint8)[:], state.routes["delay"], state.patience[:] = 0, 0.0, 1.0
        self._link(tours, UNSETTLED)
        missing = self._sweep[state.nodes["truck"][self._sweep] == NONE]
        if len(missing):
            self._run([self._on_offer(self._trucks) if takers is None else takers], 0, 0.0, missing=missing)
        self._trials_since_load = 0

    def snapshot(self) -> Snapshot:
        state, used = self.state, self.used
        ranks = state.nodes["rank"][self._services + used]
        longest = int(ranks.max(initial=0))
        path = state.order[used, 1 : longest + 1][np.arange(longest) < ranks[:, None]]
        modes, rests, delays = state.nodes["mode"][path], state.nodes["rests"][path], state.routes["delay"][used]
        return Snapshot(
            used, np.cumsum(ranks), modes, rests, state.outcomes[used], delays, state.patience[used], self.allowances
        )

    def restore(self, snapshot: Snapshot) -> None:
        state, used = self.state, snapshot.trucks
        state.outcomes.view(np.uint8)[:] = 0
        state.outcomes[used], state.routes["delay"][used] = snapshot.outcomes, snapshot.delays
        state.patience[used] = snapshot.patience
        self._link(snapshot.tours, STALE)

    def _link(self, tours: Tours, need: int) -> None:
        model, nodes, count = self.setting.model, self.state.nodes, self._services
        every = np.arange(self._trucks)
        ends, starts = count + every, count + self._trucks + every
        nodes["truck"][:count] = NONE
        nodes["next"][starts], nodes["previous"][ends] = ends, starts
        self.state.routes["stale"] = STALE
        for truck, modes in tours.items():
            service = model.modes["service"][modes]
            trip = np.cumsum(service == NONE) - 1
            kept = np.where(
                service != NONE, model.allowed[model.trucks["type"][truck], service], trip < model.most_trips
            )
            path = np.where(service != NONE, service, count + 2 * self._trucks + truck * model.most_trips + trip)[kept]
            nodes["mode"][path], nodes["truck"][path] = modes[kept], truck
            nodes["next"][np.append(starts[truck], path)] = np.append(path, ends[truck])
            self.state.routes["stale"][truck], self.state.routes["has_sites"][truck] = need, (service == NONE).any()
        if self.allowances < len(self.setting.allowances):
            self.allowances, self.state.legs["key"] = len(self.setting.allowances), NONE
        self._run([every], 0, 0.0)

    def anneal(self, trials: int, temperature: float, focus: Ints | None = None, mix: Mix | None = None) -> None:
        """One batch, in which each thread takes a band of neighbouring routes. Moves start on the `focus` routes."""
        used = self.used
        threads = max(min(len(self.workers), len(used) // TRUCKS_PER_THREAD), 1)
        groups = [self._on_offer(_IDLE_OFFERED)]
        if threads > 1:
            angle, outcomes = self.random.uniform(0, 2 * np.pi), self.state.outcomes[used]
            bands = np.array_split(
                used[np.argsort(outcomes["x"] * np.cos(angle) + outcomes["y"] * np.sin(angle))], threads
            )
            groups = [np.concatenate((bands[0], np.setdiff1d(groups[0], used))), *bands[1:]]
        with self._starting_on(focus):
            self._run(groups, trials // threads, temperature, mix or self._mix(len(used)))
        if self.allowances < len(self.setting.allowances):  # any thread may have brought the limits forward
            self.restore(self.snapshot())

    def _mix(self, routes: int) -> Mix:
        model, short = self.setting.model, min((_SHORT_ROUTE * routes / self._services) ** 2, 1.0)
        removals, rejoins = max(_LEAST_REMOVALS, short), _MOST_REJOINS * (1 - 0.7 * short)
        reach = (12, 10) if short > 0.1 else (6, 6)
        return Mix(
            removals,
            rejoins,
            _RETUNES + 3 * model.forced_timing_rate,
            _HOUR_GAIN * model.feels_hour + _KERB_GAIN * model.tidy,
            *reach,
            float(short > 0.3 and self._has_many_modes),
        )

    @contextmanager
    def _starting_on(self, focus: Ints | None) -> Iterator[None]:
        if focus is None:
            yield
            return
        sweep, cursors = self._sweep, [worker.tally["cursor"].copy() for worker in self.workers]
        chosen = sweep[np.isin(self.state.nodes["truck"][sweep], focus)]
        self._sweep = np.roll(chosen, self.random.integers(max(len(chosen), 1)))
        yield
        self._sweep = sweep
        for worker, cursor in zip(self.workers, cursors, strict=True):
            worker.tally["cursor"] = cursor

    def each(self, task: Callable[[Worker, _T], _R], items: Iterable[_T]) -> list[_R]:
        """Do a task for every item, sharing them out among the threads in turn."""
        listed = list(items)
        threads = min(len(self.workers), len(listed))
        if threads <= 1:
            return [task(self.workers[0], item) for item in listed]
        with ThreadPoolExecutor(threads) as pool:
            done = list(
                pool.map(lambda k: [task(self.workers[k], item) for item in listed[k::threads]], range(threads))
            )
        return [done[index % threads][index // threads] for index in range(len(listed))]

    def _on_offer(self, idle_of_a_type: int) -> Ints:
        used, kinds = self.used, self.setting.model.trucks["type"]
        idle = np.delete(np.arange(self._trucks), used)
        place = np.arange(len(idle)) - np.searchsorted(kinds[idle], kinds[idle])
        return np.concatenate((used, idle[place < idle_of_a_type]))

    def _run(
        self, groups: list[Ints], trials: int, temperature: float, mix: Mix = KEEPING_ORDER, missing: Ints = _NOTHING
    ) -> None:
        owner = self.state.routes["worker"]
        owner[:] = NONE
        for number, group in enumerate(groups):
            owner[group] = number
        seeds_of = owner[self.state.nodes["truck"][self._sweep]]
        spare = self.most_trucks - np.count_nonzero(self.state.outcomes["size"])
        stride = _BRISK_STRIDE if self._trials_since_load < 8 * self._services else _STRIDE
        self._trials_since_load += trials * len(groups)

        def work(worker: Worker, group: Ints) -> None:
            worker.tally[["stride", "neighbours", "longest_string"]] = stride, mix.neighbours, mix.longest_string
            worker.tally["spare_trucks"] = spare if worker.number == 0 else 0
            busy = worker._replace(seeds=self._sweep[seeds_of == worker.number], trucks=group)
            run_batch(self.setting.model, self.state, busy, missing, trials, temperature, mix)

        self.each(work, groups)

    def _new_worker(self, number: int, legs: LegMemory) -> Worker:
        model, state = self.setting.model, self.state
        longest, routes = state.order.shape[1], min(self._trucks, 2 * MOST_REMOVED + MOST_CUTS)
        kinds_of_site, parts = len(np.unique(model.loads.empties, axis=0)), model.loads.demand.shape[1]
        visits = (self._services + routes * (model.most_trips + 2)) * (1 + kinds_of_site) ** 2
        gaps = longest * (1 + kinds_of_site) + 2
        most_modes = int((model.services["last"] - model.services["first"]).max())
        costs, costs_by_target = self.setting.cost_caches(legs)
        return Worker(
            number,
            legs,
            costs=costs,
            costs_by_target=costs_by_target,
            random=self.random.integers(1, 2**63, 16, np.uint64),  # one is used; the rest keep threads apart
            tally=np.zeros(4, structures.TALLY),
            seeds=_NOTHING,
            trucks=_NOTHING,
            removed=np.empty(MOST_REMOVED, np.int64),
            holes=np.empty(MOST_REMOVED, np.int64),
            keys=np.empty(MOST_REMOVED),
            touched=np.empty(self._trucks, np.int64),
            saved=np.empty(6 * MOST_REMOVED, structures.NODE),
            saved_node=np.empty(6 * MOST_REMOVED, np.int64),
            shifted=np.empty((2 * MOST_REMOVED, 3), np.int64),
            seen=np.zeros(len(state.nodes), np.int32),
            seen_link=np.zeros(len(state.passer), np.int32),
            served_at=np.empty(self._services),
            candidates=np.empty(routes, structures.CANDIDATE),
            patience=np.empty((routes, state.patience.shape[1])),
            outcomes=np.empty(routes, structures.OUTCOME),
            visits=np.empty(visits, structures.VISIT),
            aboard=np.empty(parts + 16)[:parts],
            gathered=np.empty((gaps + 1, parts)),
            gaps=np.empty(gaps, structures.GAP),
            queue=np.empty(gaps, np.int64),
            labels=np.empty((longest, most_modes), structures.LABEL),
            cuts=np.zeros(4 * MOST_CUTS, np.int64),
            mates=np.zeros(4 * MOST_CUTS, np.int64),
            joins=np.zeros(4 * MOST_CUTS),
            pieces=np.empty(4 * MOST_CUTS, structures.PIECE),
        )


def _new_routes(model: Model) -> Routes:
    services, trucks, parts = len(model.services), len(model.trucks), model.loads.demand.shape[1]
    count, slots = services + trucks * (2 + model.most_trips), model.travel.slots.size
    nodes, legs = np.zeros(count, structures.NODE), np.zeros(count, structures.LEG)
    depots = nodes[services : services + 2 * trucks]
    depots["truck"], depots["mode"] = np.tile(np.arange(trucks), 2), np.tile(model.trucks["depot_mode"], 2)
    nodes["slack"], legs["key"] = np.inf, NONE
    return Routes(
        nodes,
        order=np.empty((trucks, services + model.most_trips + 2), np.int32),  # untouched pages cost no memory
        partner_rank=np.empty((trucks * model.tidy, services + model.most_trips + 2), np.int32),
        carried=np.zeros((count, parts)),
        room=np.zeros((count - services, parts)),
        sums=np.zeros((count * model.feels_hour, slots), np.float32),
        legs=legs,
        leg_times=np.zeros((count, slots), np.float32),
        leg_passed=np.empty((count * model.tidy, MOST_PASSED), np.int32),
        passer=np.tile([0, -2], (len(model.travel.length) * model.tidy, 1)),
        outcomes=np.zeros(trucks, structures.OUTCOME),
        routes=np.zeros(trucks, structures.ROUTE),
        patience=np.ones((trucks, int((model.trucks["last_break"] - model.trucks["first_break"]).max()))),
        weights=np.zeros(1, structures.WEIGHTS),
    )
