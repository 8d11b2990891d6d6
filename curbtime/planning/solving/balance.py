"""What a balanced plan costs, found by planning again without balance."""

import threading
from collections.abc import Callable
from dataclasses import replace

from curbtime.model.clock import format_duration
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.planning.reporting.compare import summarise
from curbtime.planning.solving.cache import SolveCache
from curbtime.planning.solving.options import SolveOptions, SolveProgress
from curbtime.planning.solving.solve import solve


def balance_cost(
    project: Project,
    job: Job,
    balanced: Plan,
    options: SolveOptions = SolveOptions(),
    on_progress: Callable[[SolveProgress], None] | None = None,
    cancel: threading.Event | None = None,
    cache: SolveCache | None = None,
) -> tuple[Plan, str]:
    """Plan again with no balance, from the balanced plan, and say what the setting costs and buys."""
    options = replace(options, start_from=replace(balanced, locked=()))
    free = solve(project, replace(job, balance=0.0), options, on_progress, cancel, cache)
    old, new = summarise(free), summarise(balanced)
    extra_s, width = new.total_s - old.total_s, new.radius_m / max(old.radius_m, 1)
    cost = f"{format_duration(extra_s)} ({extra_s / max(old.total_s, 1):.1%})" if extra_s >= 1 else "no time"
    return replace(free, name="Without balance"), (
        f"Balance costs {cost}. The longest and shortest routes are {format_duration(new.spread_s)} apart, against "
        f"{format_duration(old.spread_s)} without it, and territories are {width:.0%} as wide."
    )
