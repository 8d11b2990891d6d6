"""One solution under annealing, and the threads that work on it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.search.strings import structures
from curbtime.engine.search.strings.batch import run_batch
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.search.strings.ruin_recreate import MOST_REMOVED
from curbtime.engine.search.strings.structures import NONE, Records, Routes, Worker
from curbtime.engine.search.strings.territories import divide
from curbtime.engine.travel.times import LegMemory

Tours = Mapping[int, Ints]  # per truck: its modes in order, those of sites included
_T = TypeVar("_T")
_R = TypeVar("_R")
_NOTHING = np.empty(0, np.int64)
TRUCKS_PER_THREAD = 3
_BRISK_STRIDE, _STRIDE = 40, 12  # services a round: the first sweeps gain most, and slow ones miss the caches less
_IDLE_OFFERED = 2  # of each vehicle type


class Snapshot(NamedTuple):
    nodes: Records
    outcomes: Records
    allowances: int  # how many the limits had had when these routes were timed


class Chain:
    def __init__(self, setting: Setting, memories: Sequence[LegMemory], seed: np.random.SeedSequence) -> None:
        self.setting, self.random = setting, np.random.default_rng(seed)
        model = setting.model
        self._services, self._trucks = len(model.services), len(model.trucks)
        self.state = Routes(
            np.zeros(2 * self._services + 3 * self._trucks, structures.NODE),
            np.zeros(self._trucks, structures.OUTCOME),
            np.zeros(self._trucks, structures.ROUTE),
            np.zeros(1, structures.WEIGHTS),
        )
        self.most_trucks = self._trucks
        self._trials_since_load, self.allowances = 0, len(setting.allowances)
        self.workers = [self._new_worker(number, memory) for number, memory in enumerate(memories)]
        blocks = np.ones(max(self._services // 24, 1))
        self._sweep = np.concatenate(divide(setting.position, np.ones(self._services), blocks))

    @property
    def used(self) -> Ints:
        return np.nonzero(self.state.outcomes["size"] | self.setting.model.trucks["under_way"])[0]

    @property
    def is_rough(self) -> bool:
        """Whether the plan is still in its first few sweeps, where easy gains lie everywhere."""
        return self._trials_since_load < 8 * self._services

    def load(self, tours: Tours, takers: Ints | None = None) -> None:
        """Start from these tours. Services that they miss are inserted, into `takers` if those are given."""
        model, nodes = self.setting.model, self.state.nodes
        every = np.arange(self._trucks)
        starts, ends = 2 * (self._services + self._trucks) + every, self._services + every
        nodes["truck"], nodes["settled"] = NONE, NONE
        for anchor in (starts, ends):
            nodes["truck"][anchor], nodes["mode"][anchor] = every, model.trucks["depot_mode"]
        nodes["next"][starts], nodes["previous"][ends] = ends, starts
        for truck, modes in tours.items():
            service = np.append(model.modes["service"][modes], ends[truck])
            following = np.append(service[1:], 0)
            kept = (service != NONE) | (following != NONE)  # of two site visits in a row, the second
            path = np.where(service != NONE, service, following + self._services + self._trucks)[kept]
            nodes["mode"][path[:-1]], nodes["truck"][path] = modes[kept[:-1]], truck
            before = np.append(starts[truck], path[:-1])
            nodes["next"][before], nodes["previous"][path] = path, before
        self.state.routes["stale"], self._trials_since_load = True, 0
        missing = self._sweep[nodes["truck"][self._sweep] == NONE]
        self._run([every], 0, 0.0)
        if len(missing):
            self._run([self._on_offer(self._trucks) if takers is None else takers], 0, 0.0, missing)

    def anneal(self, trials: int, temperature: float, care: float = 1.0, focus: Ints | None = None) -> None:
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
            self._run(groups, trials // threads, temperature, care=care)
        self._catch_up()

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

    def _catch_up(self) -> None:
        """Any thread may have brought the limits forward since these routes were timed."""
        if self.allowances < len(self.setting.allowances):
            self.allowances = len(self.setting.allowances)
            self._retime()

    def _retime(self) -> None:
        """Choose every mode again."""
        self.state.nodes["settled"], self.state.routes["stale"][self.used] = NONE, True
        self._run([self.used], 0, 0.0)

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

    def snapshot(self) -> Snapshot:
        return Snapshot(_copy(self.state.nodes), _copy(self.state.outcomes), self.allowances)

    def restore(self, snapshot: Snapshot) -> None:
        self.state.nodes.view(np.uint8)[:] = snapshot.nodes.view(np.uint8)
        self.state.outcomes.view(np.uint8)[:] = snapshot.outcomes.view(np.uint8)
        self.allowances = snapshot.allowances
        self._catch_up()

    def _on_offer(self, idle_of_a_type: int) -> Ints:
        used, kinds = self.used, self.setting.model.trucks["type"]
        idle = np.delete(np.arange(self._trucks), used)
        place = np.arange(len(idle)) - np.searchsorted(kinds[idle], kinds[idle])
        return np.concatenate((used, idle[place < idle_of_a_type]))

    def _run(
        self, groups: list[Ints], trials: int, temperature: float, missing: Ints = _NOTHING, care: float = 1.0
    ) -> None:
        owner = self.state.routes["worker"]
        owner[:] = NONE
        for number, group in enumerate(groups):
            owner[group] = number
        seeds_of = owner[self.state.nodes["truck"][self._sweep]]
        spare = self.most_trucks - np.count_nonzero(self.state.outcomes["size"])
        stride = _BRISK_STRIDE if self.is_rough else _STRIDE
        self._trials_since_load += trials * len(groups)

        def work(worker: Worker, group: Ints) -> None:
            worker.tally["stride"] = stride
            worker.tally["spare_trucks"] = spare if worker.number == 0 else 0
            busy = worker._replace(seeds=self._sweep[seeds_of == worker.number], trucks=group)
            run_batch(self.setting.model, self.state, busy, missing, trials, temperature, care)

        self.each(work, groups)

    def _new_worker(self, number: int, legs: LegMemory) -> Worker:
        model = self.setting.model
        visits = self._services + self._trucks + 2
        most_modes = int((model.modes["last"] - model.modes["first"]).max())
        most_breaks = int((model.trucks["last_break"] - model.trucks["first_break"]).max())
        return Worker(
            number,
            legs,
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
            seen=np.zeros(len(self.state.nodes), np.int32),
            candidates=np.empty(self._trucks, structures.CANDIDATE),
            outcomes=np.empty(self._trucks, structures.OUTCOME),
            visits=np.empty(visits, structures.VISIT),
            gaps=np.empty(visits + 1, structures.GAP),
            queue=np.empty(visits + 1, np.int64),
            labels=np.empty(3 * visits * most_modes * (most_breaks + 1), structures.LABEL),
        )


def _copy(records: Records) -> Records:
    """As bytes, which is many times quicker than field by field."""
    return records.view(np.uint8).copy().view(records.dtype)
