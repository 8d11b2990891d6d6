"""Give each repeated pass its own moment, so that a street is served at steady intervals through a storm.

The job's problem says only that round k ends within k periods, and a search would make two rounds back to back. So
the first round is planned by itself, and each later one gets a short window a little less than a period after it.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from curbtime.arrays import Flags, Floats, Ints
from curbtime.engine.control import Control
from curbtime.engine.solution import Kind, Route, TimedRoute, Visit
from curbtime.engine.solve import TravelCache, search
from curbtime.model.plan import Plan
from curbtime.planning.formulation.joining import REPEAT_LEEWAY
from curbtime.planning.formulation.parts import Part, trucks_of
from curbtime.planning.formulation.passes import kerbs_served, pass_key, rounds_of
from curbtime.planning.formulation.prepare import JobModel

ROUND_ITERATIONS = 200
ROUND_SHARE = 0.8  # of a period: the first round's routes end within it, which leaves time to come round again


def paced(
    model: JobModel,
    cache: TravelCache,
    plan: Plan | None = None,
    *,
    by_territory: bool = False,
    cancel: threading.Event | None = None,
) -> tuple[JobModel, list[Route]]:
    """The model with a window for each repeated pass, and routes that repeat the first round, to start a search from.

    Given a `plan` that makes all these passes, the windows keep its moments and there are no such routes.
    """
    series = _series(model)
    if not series:
        return model, []
    services, every_s = model.problem.services, model.layout.job.services.every_s[model.passes.street]
    leeway_s, firsts = every_s * REPEAT_LEEWAY, np.isin(np.arange(len(every_s)), list(series))
    step_s = every_s - leeway_s
    due_s, routes = _moments_in(plan, model, step_s) if plan else np.full(len(every_s), -np.inf), []
    if not np.isfinite(due_s[firsts]).all():
        for timed in _first_round(
            model, cache, firsts, float(every_s[firsts].min()), by_territory, cancel or threading.Event()
        ):
            serving = timed.steps.kind == Kind.SERVE
            served = services.of_mode[timed.steps.ref[serving]]
            due_s[served] = timed.steps.arrive[serving] + leeway_s[served] / 2
            routes.append(_repeated(model, timed.route, series))

    release = np.full(len(services), -np.inf) if services.release is None else services.release.copy()
    deadline = np.full(len(services), np.inf) if services.deadline is None else services.deadline.copy()
    # A window bounds the start and the end. On one piece only the end counts, so the start may come sooner.
    early_s = leeway_s + model.least_serving_s * (np.bincount(model.joined.service_of_pass) == 1)
    for first, rounds in series.items():
        ends_s = min(due_s[first], deadline[first]) + step_s[first] * np.arange(len(rounds))
        release[rounds] = np.maximum(release[rounds], ends_s - early_s[first])
        deadline[rounds] = np.minimum(deadline[rounds], ends_s)
    services = replace(services, release=release, deadline=deadline)
    return replace(model, problem=replace(model.problem, services=services)), routes


def _series(model: JobModel) -> dict[int, list[int]]:
    """The services of each kerb and lane that is served in several rounds, in order, by the first of them."""
    passes, found = model.passes, defaultdict(list)
    again = np.flatnonzero((model.layout.job.services.every_s[passes.street] > 0) & (passes.point < 0))
    for service in again[np.argsort(passes.round[again], kind="stable")].tolist():
        found[passes.street[service], passes.kerb[service], passes.lane[service]].append(service)
    return {rounds[0]: rounds for rounds in found.values() if len(rounds) > 1}


def _first_round(
    model: JobModel, cache: TravelCache, firsts: Flags, every_s: float, by_territory: bool, cancel: threading.Event
) -> Iterator[TimedRoute]:
    fleet = tuple(
        replace(truck, end=min(truck.end, truck.start + ROUND_SHARE * every_s), latest_start=-np.inf, breaks=())
        for truck in model.problem.fleet
    )
    whole, labels = replace(model.problem, fleet=fleet, balance=0.0), model.passes.territory if by_territory else ""
    for label in sorted(set(np.broadcast_to(labels, len(firsts))[firsts].tolist())):
        counts = dict.fromkeys(trucks_of(whole), 1) if label else trucks_of(whole)
        part = Part(whole, firsts & (labels == label), counts)
        yield from map(
            part.outward,
            search(part.problem, Control(iterations=ROUND_ITERATIONS, cancel=cancel), (), cache).solution.routes,
        )


def _repeated(model: JobModel, route: Route, series: dict[int, list[int]]) -> Route:
    """The route's services again and again, each as long as it has a further round."""
    first_mode, modes = model.joined.first_mode, [visit.ref for visit in route.visits if visit.kind == Kind.SERVE]
    firsts = np.searchsorted(first_mode, modes, side="right") - 1
    visits = sorted(
        (turn, place, min(first_mode[service] + mode - first_mode[first], first_mode[service + 1] - 1))
        for place, (mode, first) in enumerate(zip(modes, firsts.tolist(), strict=True))
        for turn, service in enumerate(series[first])
    )
    return Route(route.vehicle, tuple(Visit(Kind.SERVE, int(mode)) for *_, mode in visits))


def _moments_in(plan: Plan, model: JobModel, step_s: Floats) -> Floats:
    """Per service, the earliest end for a first round from which all of a plan's rounds would be in time; or -inf."""
    made, passes = defaultdict(list), model.work.passes
    for steps in (route.steps.taken(route.steps.serving) for route in plan.routes):
        keys: Ints = pass_key(steps.street, kerbs_served(model.layout.original, steps))
        for key, end_s in zip(keys.tolist(), steps.arrive_s.tolist(), strict=True):
            made[key].append(end_s)
    due_s, keys = np.full(len(step_s), -np.inf), pass_key(model.layout.parent[passes.street], passes.kerb)
    rounds = rounds_of(model.layout.job)[passes.street] - passes.round
    for row in np.flatnonzero((rounds > 1) & (passes.point < 0)).tolist():
        service, times_s = model.joined.service_of_pass[row], np.sort(made.get(keys[row], []))
        if len(times_s) and len(times_s) % rounds[row] == 0:
            by_round = times_s.reshape(rounds[row], -1)  # a street that is cut has several steps in each
            place = -1 if keys[row] // 3 in model.layout.parts else min(passes.lane[row], by_round.shape[1] - 1)
            latest_s = (by_round[:, place] - step_s[service] * np.arange(rounds[row])).max()
            due_s[service] = max(due_s[service], latest_s + 1e-3)
    return due_s
