"""One thread's turn at the routes: a short batch of moves at one temperature."""

import numpy as np

from curbtime.engine.annealing.candidates import judge, propose_unchanged, reprice
from curbtime.engine.annealing.exchange import change_truck, exchange
from curbtime.engine.annealing.ruin_recreate import end_trial, insert_best, ruin_and_recreate
from curbtime.engine.annealing.structures import Model, Routes, Worker, below, is_mine, uniform
from curbtime.engine.arrays import Ints
from curbtime.engine.compiled import inline, inner, kernel

_WINDOW = 48  # seeds come from a moving window, so that the legs in use stay in the caches
_EXCHANGES = 3
_TRUCK_CHANGES = 0.02
_THOROUGH_INSERTIONS = 2_000_000  # places tried in all, below which each missing service tries every one


@kernel
def run_batch(model: Model, state: Routes, worker: Worker, missing: Ints, trials: int, temperature: float) -> None:
    """Time the worker's stale routes, insert the `missing` services, and anneal."""
    tally = worker.tally[0]
    _refresh(model, state, worker)
    thorough = len(missing) * len(model.services) < _THOROUGH_INSERTIONS
    for service in missing:
        for anywhere in (thorough or not is_mine(state, worker, model.near[service, 0]), True):
            if insert_best(model, state, worker, service, anywhere) < np.inf:
                break
        state.routes[state.nodes[service].truck].stale, tally.saved = True, 0
    tally.touched = 0
    _refresh(model, state, worker)
    for trial in range(trials if len(worker.seeds) > 0 else 0):
        tally.cursor = (tally.cursor + (trial & 1)) % len(worker.seeds)
        for move in range(1 + _EXCHANGES):
            seed = worker.seeds[(tally.cursor + below(worker, _WINDOW)) % len(worker.seeds)]
            threshold = -temperature * np.log(1 - uniform(worker))
            bar = _bar(model, state, worker, seed, threshold)
            if move == 0:
                ruin_and_recreate(model, state, worker, seed, bar)
            elif uniform(worker) < _TRUCK_CHANGES * model.doubt:
                change_truck(model, state, worker, seed)
            else:
                exchange(model, state, worker, seed, bar)
            end_trial(model, state, worker, tally.candidates > 0 and judge(model, state, worker, threshold))


@inner
def _refresh(model: Model, state: Routes, worker: Worker) -> None:
    for truck in worker.trucks:
        if state.routes[truck].stale:
            state.routes[truck].stale = False
            propose_unchanged(model, state, worker, truck)
            judge(model, state, worker, np.inf)
        reprice(model, state, truck)


@inline
def _bar(model: Model, state: Routes, worker: Worker, seed: int, threshold: float) -> float:
    """The estimate that a move must beat to be timed. Estimates see little of deadlines and waiting."""
    outcome = state.outcomes[state.nodes[seed].truck]
    if uniform(worker) < model.doubt:
        return 1e14
    delay = outcome.lateness * state.weights[0].lateness
    return float(threshold + delay * uniform(worker) ** 4)
