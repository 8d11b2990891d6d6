"""One thread's turn at the routes: a short batch of moves at one temperature."""

import numpy as np

from curbtime.arrays import Ints
from curbtime.engine.compiled import inline, inner, kernel
from curbtime.engine.search.strings.candidates import judge, propose_unchanged, reprice
from curbtime.engine.search.strings.exchange import change_truck, exchange
from curbtime.engine.search.strings.ruin_recreate import end_trial, insert_best, keep_trial, ruin_and_recreate
from curbtime.engine.search.strings.structures import Model, Routes, Worker, as_flag, below, is_mine, uniform

_WINDOW = 48  # seeds come from a moving window, so that the legs in use stay in the caches
_ROUND = 100
_EXCHANGES = 3
_TRUCK_CHANGES = 0.02
_THOROUGH_INSERTIONS = 2_000_000  # places tried in all, below which each missing service tries every one


@kernel
def run_batch(
    model: Model, state: Routes, worker: Worker, missing: Ints, trials: int, temperature: float, care: float
) -> None:
    """Time the worker's stale routes, insert the `missing` services, and anneal.

    With a `care` below 1, timing is spared: only that share of the exchanges may go sideways or uphill, and in a
    smooth model string removals are accepted on their estimates and timed together after each round.
    """
    tally, untimed = worker.tally[0], care < 1 and model.smooth
    _refresh(model, state, worker)
    _insert_missing(model, state, worker, missing)
    while trials > 0 and len(worker.seeds) > 0:
        _refresh(model, state, worker)
        moves = min(trials, _ROUND)
        for move in range((1 + _EXCHANGES) * moves):
            seed = worker.seeds[(tally.cursor + below(worker, _WINDOW)) % len(worker.seeds)]
            threshold = -temperature * np.log(1 - uniform(worker))
            bar = _bar(model, state, worker, seed, threshold)
            if move >= _EXCHANGES * moves:
                if ruin_and_recreate(model, state, worker, seed, threshold if untimed else bar):
                    keep_trial(model, state, worker, untimed)
            elif uniform(worker) < _TRUCK_CHANGES * model.doubt:
                change_truck(model, state, worker, seed)
            else:
                exchange(model, state, worker, seed, bar if uniform(worker) < care else -0.01 * temperature)
            if tally.candidates > 0 and judge(model, state, worker, threshold):
                tally.saved = 0
            if tally.touched > 0:
                end_trial(model, state, worker)
        trials, tally.cursor = trials - moves, (tally.cursor + tally.stride) % len(worker.seeds)
    _refresh(model, state, worker)


@inline
def _insert_missing(model: Model, state: Routes, worker: Worker, missing: Ints) -> None:
    thorough = len(missing) * len(model.services) < _THOROUGH_INSERTIONS
    for service in missing:
        for anywhere in (thorough or not is_mine(state, worker, model.near[service, 0]), True):
            if insert_best(model, state, worker, service, as_flag(True), anywhere) < np.inf:
                break
        state.routes[state.nodes[service].truck].stale, worker.tally[0].saved = True, 0
    worker.tally[0].touched = 0


@inner
def _refresh(model: Model, state: Routes, worker: Worker) -> None:
    """All stale routes are read before any is relinked: a site's node may belong to a service that has moved."""
    for truck in worker.trucks:
        reprice(model, state, truck)
        if state.routes[truck].stale:
            state.routes[truck].stale = False
            propose_unchanged(model, state, worker, truck)
    judge(model, state, worker, np.inf)


@inline
def _bar(model: Model, state: Routes, worker: Worker, seed: int, threshold: float) -> float:
    """The estimate that a move must beat to be timed. Estimates see little of deadlines and waiting."""
    outcome = state.outcomes[state.nodes[seed].truck]
    if uniform(worker) < model.doubt:
        return 1e14
    delay = outcome.lateness * state.weights[0].lateness
    return float(threshold + delay * uniform(worker) ** 4)
