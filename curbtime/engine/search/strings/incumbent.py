"""The best plan so far. Searches offer plans by their own times; only exact times are kept and reported."""

import threading

import numpy as np

from curbtime.engine.control import Control, Progress
from curbtime.engine.drive import Driver
from curbtime.engine.search.strings.model import Setting
from curbtime.engine.search.strings.penalties import Rank
from curbtime.engine.search.strings.snapshot import Snapshot, routes_of
from curbtime.engine.solution import Solution
from curbtime.engine.travel.times import NO_PATH

_REPORT_S = 0.25
_DRIVING_SHARE = 0.04  # of the search's time, spent on exact times for reports


class Incumbent:
    def __init__(self, setting: Setting, control: Control) -> None:
        self._setting, self._control = setting, control
        self._driver = Driver(setting.problem, control.threads, is_busy=True)
        self._driven: Solution | None = None  # in the last check
        self._lock = threading.RLock()
        self._offered: tuple[Rank, Snapshot, float] | None = None
        self._unchecked, self._hidden = False, (0.0, 0.0)
        self._checked: tuple[Rank, Solution] | None = None
        self._next_report_s = self._next_check_s = 0.0
        self.check_s = self.found_s = 0.0

    @property
    def rank(self) -> Rank:
        with self._lock:
            assert self._offered
            return self._offered[0]

    @property
    def snapshot(self) -> Snapshot:
        with self._lock:
            assert self._offered
            return self._offered[1]

    @property
    def solution(self) -> Solution:
        assert self._checked
        return self._checked[1]

    @property
    def reached_target(self) -> bool:
        return bool(self._checked and self.solution.feasible and self._control.reached(self.solution.objective))

    def offer(self, rank: Rank, snapshot: Snapshot) -> None:
        with self._lock:
            if self._offered and snapshot.allowances < self.snapshot.allowances:
                return  # its rank is by looser limits
            if self._offered is None or rank < self.rank:
                newly_feasible = self._offered is None or self.rank.violation > rank.violation == 0
                self._offered, self._unchecked = (rank, snapshot, self._control.elapsed_s), True
                if newly_feasible or (
                    rank.violation == 0 and self._control.reached(rank.cost * self._setting.rate * (1 - 1e-5))
                ):
                    self._next_report_s = self._next_check_s = 0.0

    def take_hidden_excess(self) -> tuple[float, float]:
        """How much too late and too far the last check ran, unknown to the search. Only one caller learns of it."""
        with self._lock:
            hidden, self._hidden = self._hidden, (0.0, 0.0)
            return hidden

    def replace(self, rank: Rank, snapshot: Snapshot) -> None:
        """Take an offer however it ranks, after the limits have changed."""
        with self._lock:
            self._offered = None
            self.offer(rank, snapshot)

    def forget_checks(self) -> None:
        """Checks for reports follow the clock, so a repeatable search must not choose among them."""
        self._checked, self._unchecked = None, True

    def report(self, fraction: float) -> None:
        """Tell the caller how things stand, now and then with a newly checked plan."""
        with self._lock:
            now = self._control.elapsed_s
            if now < self._next_report_s:
                return
            before = self._checked
            if now >= self._next_check_s and self._unchecked and self.rank.cost < NO_PATH / 2:
                self.check()
                self._next_check_s = now + self.check_s / _DRIVING_SHARE
            self._next_report_s = now + _REPORT_S
            if self._checked is None:
                self._control.report(Progress("searching", now, fraction))
                return
            best = self.solution
            fresh = best if self._checked is not before else None
            self._control.report(Progress("searching", now, fraction, best.objective, best.feasible, fresh))

    def check(self) -> None:
        """Drive the best offer exactly."""
        with self._lock:
            assert self._offered
            (rank, snapshot, found_s), began = self._offered, self._control.elapsed_s
            if not self._unchecked:
                return
            served = self._setting.model.modes["service"][snapshot.modes]
            if not np.array_equal(np.sort(served[served >= 0]), np.arange(len(self._setting.work))):
                raise RuntimeError("The search lost or repeated a service.")
            solution = self._driven = self._driver.drive(routes_of(self._setting, snapshot), self._driven)
            self._unchecked, self.check_s = False, self._control.elapsed_s - began
            late = max(max(route.overtime, route.lateness) for route in solution.routes)
            far = max(route.overrange for route in solution.routes)
            exact = rank._replace(violation=0.0 if solution.feasible else rank.violation or late + far or 1.0)
            if self._checked is None or exact < self._checked[0]:
                self._checked, self.found_s = (exact, solution), found_s
            self._hidden = (late, far) if exact.violation > rank.violation else (0.0, 0.0)
