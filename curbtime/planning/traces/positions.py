"""How a shift stands by the trucks' GPS: what is done, and where each truck is."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from curbtime.arrays import Flags, Ints
from curbtime.errors import InputError
from curbtime.model.clock import DAY_S, HOUR_S, format_clock, next_after
from curbtime.model.finding import Finding
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, Route, StepKind
from curbtime.model.traces import ON, UNKNOWN, Passages, midnight_of
from curbtime.model.wording import listed
from curbtime.planning.formulation.graph import junction_graph
from curbtime.planning.formulation.shifts import day_began
from curbtime.planning.traces.coverage import UNSEEN_M, streets_beside
from curbtime.planning.traces.driven import paired, shares_made
from curbtime.planning.traces.results import Traces
from curbtime.planning.traces.serving import SeenPasses
from curbtime.planning.whatif.situation import Observed, on_the_clock_of

_EARLY_S = 2 * HOUR_S  # a truck may leave this long before its plan says
_STALE_S = 600.0
_YARD_M = 100.0
_LAST_LINKS = 8


@dataclass(frozen=True, eq=False)
class Positions:
    at_s: float  # a time of day
    observed: dict[int, Observed]  # by route
    findings: tuple[Finding, ...]


def positions(
    traces: Traces,
    job: Job,
    plan: Plan,
    at_s: float | None = None,
    day: datetime.date | None = None,
    routes_of_trucks: Mapping[str, int] | None = None,
    removed: Collection[int] = (),
) -> Positions:
    """What each truck has done, and where it is.

    By default at the last fix of the log's last shift. A truck takes the route that it has followed most.
    """
    if not plan.routes:
        raise InputError("That plan has no routes, so there is nothing to carry on from. Solve the job first.")
    network, fixes, start_s = traces.network, traces.fixes, min(route.start_s for route in plan.routes)
    last_s = float(traces.on(day).leave_s.max())
    midnight_s = last_s - on_the_clock_of(plan, last_s % DAY_S)
    if day:
        midnight_s = midnight_of(day) + DAY_S * (start_s + _EARLY_S < traces.day_starts_s)
    clock_s = fixes.time_s - midnight_s
    if at_s is None:
        at_s = min(clock_s[clock_s < start_s + DAY_S - _EARLY_S].max(), last_s - midnight_s + HOUR_S) % DAY_S
    now_s, passages = on_the_clock_of(plan, at_s), traces.passages
    began_s = (day_began(job) if job.has_begun else start_s) - _EARLY_S
    passages = passages.taken((passages.enter_s >= midnight_s + began_s) & (passages.enter_s <= midnight_s + now_s))
    if not len(passages):
        raise InputError(
            f"The log has no drive between {format_clock(began_s)} and {format_clock(now_s)}. "
            "Check its time zone (--timezone), and the time."
        )
    truck_of = _trucks_of_routes(traces, plan, passages, routes_of_trucks or {})
    heard = {k: clock_s[(fixes.truck == k) & (clock_s <= now_s)].max(initial=began_s) for k in truck_of.values()}
    going = [k for number, k in truck_of.items() if number not in removed and now_s - heard[k] <= _STALE_S]
    made = _made(traces, job, plan, _passes(network, passages, going, midnight_s + now_s), truck_of, midnight_s)
    is_open, observed, findings = _open_links(network), {}, []
    for route in plan.routes:
        if (truck := truck_of.get(route.number)) is None:
            observed[route.number] = Observed(made[route.number], site_visits=(), breaks_taken=(), driven_m=0.0)
            findings.append(Finding.of("gps-no-truck", route=route.number, number=route.number))
            continue
        own = passages.taken(passages.truck == truck)
        since_s = midnight_s + (route.start_s if job.has_begun else began_s)
        visits = [
            each for each in traces.site_visits if each.truck == truck and since_s <= each.from_s <= midnight_s + now_s
        ]
        is_home = _is_home(network, route, own, len(made[route.number]), now_s + midnight_s)
        observed[route.number] = Observed(
            made[route.number],
            () if is_home else _last_links(network, own, is_open),
            tuple((visit.site, min(visit.to_s - midnight_s, now_s)) for visit in visits),
            _breaks_taken(traces, job, route, truck, midnight_s, now_s),
            float(own.length_m[own.enter_s >= since_s].sum()),
        )
        values = {"number": route.number, "truck": traces.trucks[truck], "heard_s": heard[truck]}
        is_stale = now_s - heard[truck] > _STALE_S and not is_home
        findings.append(Finding.of("gps-stale" if is_stale else "gps-truck", route=route.number, streets=(), **values))
    return Positions(at_s, observed, tuple(findings))


def _trucks_of_routes(traces: Traces, plan: Plan, passages: Passages, given: Mapping[str, int]) -> dict[int, int]:
    """The truck that drives each route.

    What a truck served counts most. All that it drove settles which is whose before the work begins.
    """
    numbers, count = [route.number for route in plan.routes], len(traces.trucks)
    shares = shares_made(traces.network, plan, passages.taken(passages.serving), count)
    driven_m = np.bincount(passages.truck, passages.length_m, count).clip(1)
    for place, steps in enumerate(route.steps for route in plan.routes):
        on_route = passages.length_m * np.isin(passages.link, 2 * steps.street + steps.direction)
        share = np.bincount(passages.truck, on_route, count) / driven_m
        shares[:, place] = np.where((share > 0.5) | (shares[:, place] > 0.1), shares[:, place] + share, 0.0)
    for name, number in given.items():
        if number not in numbers:
            raise InputError(f"The plan has no route {number}. Its routes are {listed(numbers)}.")
        if name not in traces.trucks:
            raise InputError(f"The log has no truck {name!r}. It has {listed(traces.trucks)}.")
        truck = traces.trucks.index(name)
        shares[truck], shares[:, numbers.index(number)] = 0.0, 0.0
        shares[truck, numbers.index(number)] = 10.0 * (passages.truck == truck).any()
    if not (found := {numbers[place]: truck for truck, place in paired(shares).items()}):
        raise InputError(
            "No truck in the log follows a route of this plan. Choose the plan that is being driven (--plan)."
        )
    return found


def _made(
    traces: Traces, job: Job, plan: Plan, passages: Passages, truck_of: Mapping[int, int], midnight_s: float
) -> dict[int, dict[int, float]]:
    """By route, its steps that are done, with their times.

    A truck that only drives through another's street has not served it, so that counts only if its switch or its pace
    shows work. Each passage makes one pass, its own route's if it can.
    """
    network, work = traces.network, SeenPasses(traces.network, job)
    is_shown = np.where(passages.switch == UNKNOWN, passages.serving & traces.at_crew_pace, passages.switch == ON)
    may_be = (passages.switch == UNKNOWN) & (not traces.at_crew_pace)
    free: defaultdict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(is_shown | may_be).tolist():
        free[int(work.key_of(passages.link[row]))].append(row)
    beside: defaultdict[int, list[int]] = defaultdict(list)
    for point, street in zip(*(own.tolist() for own in streets_beside(network, job)), strict=True):
        beside[point].append(street)
    made: dict[int, dict[int, float]] = {route.number: {} for route in plan.routes}
    for is_own in (True, False):
        for route in plan.routes:
            steps, done = route.steps, made[route.number]
            fits = (passages.truck == truck_of.get(route.number, -1)) if is_own else is_shown
            keys, used = work.key_of(2 * steps.street + steps.direction).tolist(), dict[int, tuple[int, int]]()
            for step in (step for step in np.flatnonzero(steps.serving).tolist() if step not in done):
                before, row = used.get(keys[step], (-9, -1))  # a street that is cut at a stop takes several steps
                if (
                    step - before > 2
                    or steps.from_node[step] != steps.to_node[before]
                    or steps.direction[step] != steps.direction[before]
                ):
                    row = next((row for row in free[keys[step]] if fits[row]), -1)
                    free[keys[step]] = [other for other in free[keys[step]] if other != row]
                if row >= 0:
                    done[step], used[keys[step]] = float(passages.leave_s[row] - midnight_s), (step, row)
            for step in np.flatnonzero(steps.kind == StepKind.STOP).tolist() if is_own else ():
                rows = np.flatnonzero(fits & passages.counts & np.isin(passages.link // 2, beside[steps.ref[step]]))
                if len(rows := rows[passages.leave_s[rows] >= midnight_s + _before_s(done, step)]):
                    done[step] = float(passages.leave_s[rows[0]] - midnight_s)
    for route in plan.routes:
        _add_scraps(route, made[route.number])
    return made


def _before_s(done: Mapping[int, float], step: int) -> float:
    """When the work before a step was done: passing a stop on the way to that is not serving it."""
    return done[max(earlier)] if (earlier := [row for row in done if row < step]) else -np.inf


def _passes(network: Network, passages: Passages, going: list[int], now_s: float) -> Passages:
    """Those that cover their street by now. A truck that is still going also finishes the one that it is in."""
    whole_m = network.length_m[passages.link // 2]
    is_done = (passages.length_m >= whole_m - np.minimum(0.45 * whole_m, 2 * UNSEEN_M)) & (passages.leave_s <= now_s)
    is_in = (np.diff(passages.truck, append=-1) != 0) & np.isin(passages.truck, going) & (passages.length_m > UNSEEN_M)
    return replace(passages, leave_s=np.minimum(passages.leave_s, now_s)).taken(is_done | is_in)


def _add_scraps(route: Route, done: dict[int, float]) -> None:
    """Count short gaps in the work as done.

    No truck is sent back for a few metres between two pieces of work that were done.
    """
    rows, waiting = np.flatnonzero(route.steps.serving).tolist(), list[int]()
    for row in rows:
        if row not in done:
            waiting.append(row)
            continue
        if route.steps.length_m[waiting].sum() < 2 * UNSEEN_M:
            done |= dict.fromkeys(waiting, done[row])
        waiting = []


def _open_links(network: Network) -> Flags:
    """Those from which a truck can drive on, and come round again."""
    graph = junction_graph(network, network.drivable.ravel())
    parts, is_open = graph.components(np.ones(len(graph.arcs), bool)), np.zeros(2 * len(network), bool)
    is_main = parts == np.bincount(parts[parts >= 0], minlength=1).argmax()
    is_open[graph.arcs.link[is_main & (graph.arcs.link >= 0)]] = True
    return is_open


def _last_links(network: Network, own: Passages, is_open: Flags) -> tuple[int, ...]:
    """The links that a truck has just come along.

    A truck that has turned into a driveway, or the wrong way, goes on from the last street that it may drive.
    """
    is_sure = is_open[own.link] & (own.length_m >= np.minimum(UNSEEN_M, network.length_m[own.link // 2] / 2))
    end = int(np.flatnonzero(is_sure).max(initial=-1)) + 1
    links: Ints = own.link[max(end - _LAST_LINKS, 0) : end]
    breaks = np.flatnonzero((network.heads[links[:-1]] != network.tails[links[1:]]) | ~is_open[links[:-1]])
    return tuple(links[breaks.max(initial=-1) + 1 :].tolist())


def _is_home(network: Network, route: Route, own: Passages, made: int, now_s: float) -> bool:
    """At its yard, and standing or with all of its work done."""
    line, along_m = network.geometry.lines[own.link[-1] // 2], own.end_m[-1]
    here = line.interpolate(line.length - along_m if own.link[-1] % 2 else along_m)
    apart_m = np.hypot(*(network.geometry.to_metres(route.steps.lonlat[-1]) - [here.x, here.y]))
    return bool(apart_m < _YARD_M and (now_s - own.leave_s[-1] > _STALE_S or made >= route.steps.serving.sum() > 0))


def _breaks_taken(
    traces: Traces, job: Job, route: Route, truck: int, midnight_s: float, now_s: float
) -> tuple[int, ...]:
    """Those for which it stood long enough, near their hours, beyond its time at any site; and those that are past."""
    stays, taken = traces.stays.taken(traces.stays.truck == truck), []
    from_s, rest_s = stays.from_s - midnight_s, np.minimum(stays.to_s - midnight_s, now_s) - (stays.from_s - midnight_s)
    for visit in (visit for visit in traces.site_visits if visit.truck == truck):
        rest_s[(stays.from_s >= visit.from_s) & (stays.to_s <= visit.to_s)] -= job.sites[visit.site].duration_s
    for place, rest in enumerate(job.breaks):
        latest_s = route.start_s + rest.latest_s if rest.after_start else next_after(rest.latest_s, route.start_s)
        earliest_s = latest_s - (rest.latest_s - rest.earliest_s) % DAY_S
        if latest_s < now_s or ((from_s >= earliest_s - HOUR_S) & (rest_s >= 0.7 * rest.duration_s)).any():
            taken.append(place)
    return tuple(taken)
