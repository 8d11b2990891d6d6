"""Whom a new plan disturbs."""

from collections import Counter

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.model.finding import Finding
from curbtime.model.plan import Plan, StepKind, Steps
from curbtime.model.wording import listed
from curbtime.planning.reporting.accounts import at_work

_SAME_START_S = 60.0


def visits_of(steps: Steps) -> Ints:
    """Per step: which visit to a block's kerb or to a point it is part of, counting from 0; -1 if it is no work."""
    rows = np.flatnonzero(steps.serving)
    block, side = steps.block[rows], steps.side[rows]
    driven = np.cumsum(steps.kind == StepKind.DRIVE)[rows]
    goes_on = (block[1:] == block[:-1]) & (block[1:] >= 0) & (side[1:] == side[:-1]) & (driven[1:] == driven[:-1])
    goes_on &= (steps.turn[rows[1:]] != "u-turn") & (steps.pass_number[rows[1:]] == steps.pass_number[rows[:-1]])
    begins = at_work(steps)
    begins[rows[1:][goes_on]] = False
    visits = np.where(begins, np.cumsum(begins) - 1, -1)
    visits[rows] = np.maximum.accumulate(visits[rows])
    return visits


def visit_count(steps: Steps) -> int:
    """How many passes of a block, and stops at points, the steps make."""
    return int(visits_of(steps).max(initial=-1)) + 1


def is_pause(steps: Steps) -> Flags:
    return np.isin(steps.kind, (StepKind.WAIT, StepKind.BREAK))


def same_sheet(one: Steps, other: Steps) -> bool:
    """Whether a driver would do the same things in the same order. Waits and breaks follow the clock."""
    ways = []
    for steps in (one, other):
        kept = ~is_pause(steps)
        ways.append([column[kept].tolist() for column in (steps.kind, steps.street, steps.to_node, steps.side)])
    return ways[0] == ways[1]


def unchanged_routes(before: Plan, after: Plan) -> tuple[int, ...]:
    """The numbers of the routes whose drivers can keep their sheets."""
    old = {route.number: route for route in before.routes}
    return tuple(
        route.number
        for route in after.routes
        if (was := old.get(route.number))
        and abs(was.start_s - route.start_s) < _SAME_START_S
        and same_sheet(was.steps, route.steps)
    )


def moved_blocks(before: Plan, after: Plan) -> int:
    """How many of the new plan's passes and stops were another route's."""
    owners = {route.number: set(_places(route.steps)) for route in before.routes}
    planned = set().union(*owners.values())
    moved = 0
    for route in after.routes:
        visits, own = visits_of(route.steps)[at_work(route.steps)].tolist(), owners.get(route.number, set())
        pairs = zip(visits, _places(route.steps), strict=True)
        moved += len(Counter(visit for visit, place in pairs if place in planned and place not in own))
    return moved


def _places(steps: Steps) -> list[tuple[int, ...]]:
    kerb = np.where(steps.side == "both", 2, steps.direction ^ (steps.side == "left")) * steps.serving
    return list(zip(*(column[at_work(steps)].tolist() for column in (steps.street, kerb, steps.ref)), strict=True))


def stability_finding(before: Plan, after: Plan, quickest: Plan | None = None) -> Finding:
    """Who gets a new sheet and, given the plan of a search that disturbs whom it likes, what sparing the rest costs."""
    unchanged = unchanged_routes(before, after)
    changed = [route.number for route in after.routes if route.number not in unchanged]
    finding = who_gets_a_sheet(changed, len(after.routes), moved_blocks(before, after))
    if quickest is None or not quickest.feasible:
        return finding
    redrawn = len(quickest.routes) - len(unchanged_routes(before, quickest))
    return with_price_of_stability(finding, after, quickest.objective_value, redrawn)


def who_gets_a_sheet(numbers: list[int], routes: int, moved: int) -> Finding:
    if not numbers:
        return Finding.of("no-new-sheets")
    names = listed([", ".join(map(str, numbers[:-1])), numbers[-1]])  # all of them: "3 more" would read as a route
    return Finding.of("new-sheets", count=len(numbers), names=names, routes=routes, moved=moved)


def with_price_of_stability(finding: Finding, plan: Plan, best_value: float, redrawn: int) -> Finding:
    """`best_value` is the objective of the best plan found, which gives `redrawn` drivers a new sheet."""
    extra = plan.objective_value - best_value
    if plan.objective.is_money and extra >= 1:
        return finding.advising("stability-costs-money", extra=extra, redrawn=redrawn)
    if not plan.objective.is_money and extra >= 60:
        return finding.advising("stability-costs", extra_s=extra, redrawn=redrawn, adds=plan.objective.adds_routes)
    return finding.advising("stability-is-free")
