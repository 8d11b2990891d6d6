"""One thread's turn at the routes: a short batch of moves at one temperature."""

from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.compiled import inline, kernel
from curbtime.engine.rng import below, uniform
from curbtime.engine.search.strings.candidates import judge, propose_list, reprice
from curbtime.engine.search.strings.rejoin import rejoin
from curbtime.engine.search.strings.retune import KEEPING_ORDER, KINDS, MODES, SITES, retune
from curbtime.engine.search.strings.ruin_recreate import insert_best, ruin_and_recreate
from curbtime.engine.search.strings.structures import Model, Routes, Worker, as_flag, as_index, is_mine
from curbtime.engine.search.strings.timing import choose_modes

_WINDOW = 48  # seeds come from a moving window, so that the legs in use stay in the caches
_ROUND = 100
_THOROUGH_INSERTIONS = 2_000_000  # places tried in all, below which each missing service tries every one
FRESH, STALE, UNSETTLED = range(3)  # a route's state: the last needs its modes and sites chosen, too


class Mix(NamedTuple):
    """How many moves of each kind a trial has, on average."""

    removals: float
    rejoins: float
    retunes: float
    hope: float  # the most that a rejoin expects from the hours and from closer kerbs, in the model's units
    neighbours: int  # beside which a removed service is tried
    longest_string: int
    remoding: float  # the share of moves whose routes have all their modes chosen again before they are judged


@kernel
def run_batch(
    model: Model, state: Routes, worker: Worker, missing: Ints, trials: int, temperature: float, mix: Mix
) -> None:
    """Time the worker's stale routes, insert the `missing` services, and anneal."""
    tally, random, moves = worker.tally[0], worker.random, mix.removals + mix.rejoins + mix.retunes
    for stage in range(2):
        _refresh(model, state, worker)
        if stage == 0:
            _insert_missing(model, state, worker, missing)
    kinds = KINDS if moves > mix.retunes else KEEPING_ORDER
    while trials > 0 and len(worker.seeds) > 0:
        for _ in range(int(min(trials, _ROUND) * moves)):
            seed = worker.seeds[(tally.cursor + below(random, _WINDOW)) % len(worker.seeds)]
            threshold, choice = -temperature * np.log(1 - uniform(random)), moves * uniform(random)
            route, outcome = state.routes[state.nodes[seed].truck], state.outcomes[state.nodes[seed].truck]
            bar = 1e14 if uniform(random) < model.forced_timing_rate else threshold
            if model.has_windows:  # estimates see little of deadlines and waiting
                bar += (outcome.lateness * state.weights[0].lateness + outcome.waited) * uniform(random) ** 6
            if choice < mix.rejoins:
                surcharge = abs(
                    route.trial_cost - route.slope * outcome.duration - model.trucks[state.nodes[seed].truck].fixed
                )
                allowance = (min(surcharge, 4 * model.unit) + mix.hope * model.unit) * uniform(random) ** 2
                rejoin(model, state, worker, seed, bar, allowance)
            elif choice < mix.rejoins + mix.removals:
                ruin_and_recreate(model, state, worker, seed, bar)
            else:
                retune(model, state, worker, seed, below(random, kinds))
            if tally.candidates > 0:
                for index in range(tally.candidates if mix.remoding and uniform(random) < mix.remoding else 0):
                    choose_modes(model, worker, worker.candidates[index])
                judge(model, state, worker, threshold)
        trials, tally.cursor = trials - _ROUND, (tally.cursor + tally.stride) % len(worker.seeds)


@inline
def _insert_missing(model: Model, state: Routes, worker: Worker, missing: Ints) -> None:
    thorough, tally = len(missing) * len(model.services) < _THOROUGH_INSERTIONS, worker.tally[0]
    for service in missing:
        for anywhere in (thorough or not is_mine(state, worker, model.near[service, 0]), True):
            if insert_best(model, state, worker, service, as_flag(True), anywhere, np.inf) < np.inf:
                break
        route = state.routes[state.nodes[service].truck]
        tally.spare_trucks -= route.trial_size == 1
        route.stale, tally.saved, tally.shifted = STALE, 0, 0
    tally.touched = 0


@inline
def _refresh(model: Model, state: Routes, worker: Worker) -> None:
    for truck in worker.trucks:
        need, state.routes[truck].stale = state.routes[truck].stale, FRESH
        reprice(model, state, truck)
        if need == FRESH:
            continue
        spare = worker.tally[0].spare_trucks
        propose_list(model, state, worker, truck)
        worker.candidates[0].stretch = 1.0 if need == UNSETTLED and not state.routes[truck].has_sites else 0.0
        judge(model, state, worker, np.inf)
        seed = state.order[truck, 1]
        for kind in (MODES, SITES):
            if need == UNSETTLED and seed < len(model.services):
                retune(model, state, worker, as_index(seed), as_index(kind))
                judge(model, state, worker, 0.0)
        worker.tally[0].spare_trucks = spare
