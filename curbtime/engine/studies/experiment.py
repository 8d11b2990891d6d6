"""The paper's last experiment: plan with and without the hourly speeds, and drive both plans through uncertain ones."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from curbtime.engine.drive import drive
from curbtime.engine.problem import Problem
from curbtime.engine.solution import Route, Solution
from curbtime.engine.solve import default_time_limit_s, is_warm, search
from curbtime.engine.studies.batch import Batch, Effort, name_of, packed, unpacked
from curbtime.engine.studies.redrive import Redriver
from curbtime.engine.studies.result import CONSTANT, CURRENT, TIMED, Driven, StudyResult
from curbtime.engine.studies.scenarios import Traffic
from curbtime.engine.studies.settings import StudySettings

_PERFECT_SHARE = 0.25  # of a plan's default time: a perfect-knowledge plan has a good start


@dataclass(frozen=True, eq=False)
class _Trial:
    """What every scenario needs."""

    traffic: Traffic
    settings: StudySettings
    plans: Mapping[str, Solution]
    effort: Effort | None  # of a perfect-knowledge plan


def run_experiment(
    traffic: Traffic, key: str, settings: StudySettings, batch: Batch, current: Sequence[Route] = ()
) -> StudyResult:
    """`key` stands for the traffic in the journal. A `current` plan is driven through the scenarios as well."""
    planning, perfect, share = _efforts(len(traffic.outline.services), settings, batch)
    key = name_of(key, settings.uniform, settings.time_limit_s, settings.iterations, settings.seed)

    def solved(title: str, kinds: Sequence[str], start: list[list[int]], span: tuple[float, float]) -> list[Any]:
        tasks = {name_of(key, kind, start): (kind, start) for kind in kinds}
        return batch.run(title, _plan, (traffic, settings, planning), tasks, span, planning.time_limit_s)

    # Both plans grow from one root with the same effort, so that they differ by their speeds and little by luck.
    forecast = traffic.forecast()
    title = "Making a first plan" if is_warm(forecast) else "Compiling the engine, on this first run only, and planning"
    (root,) = solved(title, [CONSTANT], [], (0.0, share))
    # Where no speed changes, the two are one problem, and two searches of it could differ only by luck.
    kinds = [TIMED, CONSTANT] if traffic.varies or settings.uniform else [CONSTANT]
    found = solved("Planning with and without timing", kinds, root["routes"], (share, 2 * share))
    timed, constant = found[0], found[-1]
    plans = {
        TIMED: drive(forecast, unpacked(timed["routes"])),
        CONSTANT: drive(traffic.steady(uniform=settings.uniform), unpacked(constant["routes"])),
    } | ({CURRENT: drive(forecast, current)} if current else {})

    key = name_of(key, timed, constant, packed(current), settings.correlation, settings.perfect_iterations)
    cases = [(sigma, number) for sigma in settings.sigmas for number in range(settings.scenarios)]
    tasks = {name_of(key, settings.quick, case): case for case in cases}
    trial = _Trial(traffic, settings, plans, perfect)
    outcomes = batch.run("Driving the scenarios", _try_scenario, trial, tasks, (2 * share, 1.0))

    def table(rows: list[Any]) -> Any:
        return np.array(rows, np.float64).reshape(len(settings.sigmas), settings.scenarios, *np.shape(rows[0]))

    driven = {}
    for kind, solution in plans.items():
        in_order, as_printed = (table([outcome[kind][way] for outcome in outcomes]) for way in (0, 1))
        on_forecast = np.array(_finishes(Redriver(forecast), solution)[0])
        driven[kind] = Driven(forecast, solution, on_forecast, in_order, as_printed)
    return StudyResult(
        settings,
        driven,
        None if settings.quick else table([outcome["perfect"] for outcome in outcomes]),
        unsearched=sum(outcome.get("iterations") == 0 for outcome in outcomes),
        unsettled=max(root["objective"] - constant["objective"], 0.0),
        varies=traffic.varies,
    )


def _efforts(services: int, settings: StudySettings, batch: Batch) -> tuple[Effort, Effort | None, float]:
    """The budget of a plan, that of a perfect-knowledge plan, and the share of the study that one plan takes."""
    rounds = 0 if settings.quick else batch.rounds(len(settings.sigmas) * settings.scenarios)
    share = 0.4 if settings.quick else 1 / (2 + min(rounds * _PERFECT_SHARE, 5))
    plan_s = perfect_s = None
    if settings.time_limit_s is not None:
        plan_s = settings.time_limit_s * share * 2 / (1 + batch.rounds(2))
        perfect_s = 0.9 * settings.time_limit_s * (1 - 2 * share) / max(rounds, 1)
    elif settings.iterations is None:
        plan_s = default_time_limit_s(services)
        perfect_s = plan_s * _PERFECT_SHARE
    perfect = Effort(perfect_s, settings.perfect_iterations or settings.iterations, settings.seed + 1)
    return Effort(plan_s, settings.iterations, settings.seed), None if settings.quick else perfect, share


def _plan(
    shared: tuple[Traffic, StudySettings, Effort], task: tuple[str, list[list[int]]], cancel: threading.Event
) -> dict[str, Any]:
    (traffic, settings, effort), (kind, start) = shared, task
    problem = traffic.forecast() if kind == TIMED else traffic.steady(uniform=settings.uniform)
    control = effort.control(cancel)
    control.seed += 2 * bool(start)  # or the second search would retrace the first
    solution = search(problem, control, unpacked(start)).solution
    return {"routes": packed([timed.route for timed in solution.routes]), "objective": float(solution.objective)}


def _try_scenario(trial: _Trial, case: tuple[float, int], cancel: threading.Event) -> dict[str, Any]:
    problem: Problem = trial.traffic.scenario(*case, trial.settings.seed, trial.settings.correlation)
    redriver = Redriver(problem)
    outcome: dict[str, Any] = {kind: _finishes(redriver, solution) for kind, solution in trial.plans.items()}
    if trial.effort:
        found = search(problem, trial.effort.control(cancel), [timed.route for timed in trial.plans[TIMED].routes])
        outcome |= {"perfect": float(found.solution.objective), "iterations": int(found.iterations)}
    return outcome


def _finishes(redriver: Redriver, solution: Solution) -> list[list[float]]:
    """Per route, when it ends: keeping its order, and as printed."""
    return [
        [redriver.in_order(timed.route) for timed in solution.routes],
        [redriver.as_printed(timed.route.vehicle, timed.steps) for timed in solution.routes],
    ]
