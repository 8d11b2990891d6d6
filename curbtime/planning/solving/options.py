"""How long and how hard to search, and what a search reports on the way."""

import math
from dataclasses import dataclass

from curbtime.model.number_checks import check_range
from curbtime.model.plan import Plan

CHANGE_LITTLE = 0.5  # the stability that a planner gets by asking for it


@dataclass(frozen=True)
class SolveOptions:
    time_limit_s: float | None = None  # None: suits the size, or no limit if `iterations` is given
    iterations: int | None = None
    seed: int = 0
    threads: int | None = None  # None: every core
    exact: bool = False
    start_from: Plan | None = None  # its locked routes are kept, and the rest is the first guess
    spent_s: float = 0.0  # of the time limit, on loading
    live_plans: bool = False  # whether progress reports carry the best plan so far
    stability: float = 0.0  # 0 to 1: the weight of leaving the drivers and blocks of `start_from` alone
    fewest_trucks: bool = False  # even where the fleet is counted
    free_trucks: int = 0  # down to this many, which a busier day needs anyway
    bound: bool = True  # False skips the lower bound, for a draft

    def __post_init__(self) -> None:
        check_range(self.time_limit_s or 0, 0, math.inf, "The time limit", " s")
        check_range(self.iterations or 0, 0, math.inf, "The number of iterations")
        check_range(1 if self.threads is None else self.threads, 1, 1024, "The number of threads")
        check_range(self.stability, 0, 1, "The stability")
        check_range(self.seed, 0, 2**32 - 1, "The seed")


@dataclass(frozen=True)
class SolveProgress:
    """Sent on the solving thread."""

    phase: str  # "compiling", "preparing", "searching", "proving" or "checking"
    elapsed_s: float
    fraction: float
    objective_s: float | None = None
    feasible: bool = False
    plan: Plan | None = None  # now and then, when the best has changed; it has no findings yet
    lower_bound_s: float | None = None
    nodes: int = 0
    activity: str = ""  # what a proof or a bound is working on
