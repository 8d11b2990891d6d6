from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.studies.batch import Batch
from curbtime.engine.studies.executor import LocalExecutor
from curbtime.engine.studies.result import CONSTANT, CURRENT, TIMED
from curbtime.engine.studies.settings import StudySettings
from curbtime.engine.travel.arrival import durations
from curbtime.errors import InputError
from curbtime.model import edits
from curbtime.model.fleet import Break, Costs, Site, Vehicle
from curbtime.model.objective import Objective
from curbtime.model.speeds import Profile
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.whatif.study import study
from curbtime.planning.whatif.sweep import SweepSettings, sweep
from curbtime.planning.whatif.traffic import traffic_of
from curbtime.planning.whatif.variants import varied
from tests.planning.towns import HOUR, Town, grid
from tests.planning.whatif.test_replan import real_fleet

RUSH = Profile("rush", tuple(6.0 if hour == 7 else 36.0 for hour in range(24)))
STUDY = StudySettings(sigmas=(0.0, 0.3), scenarios=3, iterations=30)


def rushed(town, names=None):
    streets = town.streets(names) if names else np.arange(len(town.names))
    return town.edit(edits.put_profile, RUSH).edit(edits.assign_streets, streets, "rush")


def test_the_forecast_times_everything_as_the_job_does():
    town = rushed(Town(*grid(4, 3, 300)), "ab bc fg").set("cd", closed_hours="06:10-06:40")
    job = town.job(service_factor=0.6, service_speed_kmh=9, stop_s=11, sites=[Site(town.at("l"))])
    job = town.asking(town.asking(job, "ef", barred_hours="07:00-07:30"), "ab ij", stops=3.0)
    model, times = prepare(town.project, job), np.linspace(5 * HOUR, 30 * HOUR, 333)
    ours, theirs = traffic_of(model).forecast(), model.problem
    for part in ("graph", "services"):
        mine, usual = (durations(p.functions, times)[getattr(p, part).function] for p in (ours, theirs))
        assert np.allclose(mine, usual)


def test_timing_gets_a_street_done_before_its_rush_hour():
    nodes = {"a": (0, 0)} | {n: (5000 * np.cos(k), 5000 * np.sin(k)) for k, n in enumerate("bcdefg")}
    town = rushed(Town(nodes, "ab ac ad ae af ag"), "ab ad af")
    job = town.job(turn_delays_s=(0, 0, 0), vehicles=1)
    found = study(town.project, job, STUDY, Batch(LocalExecutor(1)), current=town.solve(job))
    assert found.plan.feasible
    assert found.plan.total_s == pytest.approx(6000, abs=1)
    assert found.saved > 600
    assert "saves" in found.summary
    for kind in (TIMED, CURRENT):
        (risk,) = found.risks_of(kind, 0.0)
        assert risk.earliest == pytest.approx(risk.latest) == pytest.approx(found.plan.finish_s)
    (risk,) = found.risks_of(CONSTANT, 0.3)
    assert risk.earliest < risk.median < risk.latest


def test_steady_traffic_is_worth_nothing_and_the_study_says_why():
    town = Town(*grid(3, 3))
    job = town.job(breaks=[Break(6 * HOUR + 30, 6 * HOUR + 90, 60)])
    found = study(town.project, job, replace(STUDY, quick=True), Batch())
    assert found.saved == pytest.approx(0, abs=1e-6)
    assert found.cautions == ["No speed changes during the shift, so timing has nothing to work with."]
    assert found.risks_of(TIMED, 0.0)[0].median == pytest.approx(found.plan.finish_s)


def test_with_steady_traffic_the_luck_of_a_search_is_no_saving():
    town = Town(*grid(6, 5))
    settings = StudySettings(sigmas=(0.0, 0.3), scenarios=2, time_limit_s=0.3, quick=True)
    found = study(town.project, town.job(), settings, Batch(LocalExecutor(1)))
    timed, constant = (
        [route.route for route in found.result.plans[kind].solution.routes] for kind in (TIMED, CONSTANT)
    )
    assert timed == constant
    assert [found.saved, *(level.saved for level in found.levels)] == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parametrize("objective", Objective)
def test_a_study_measures_gaps_in_the_unit_of_the_objective(objective):
    town = rushed(Town(*grid(3, 3, 400)))
    costs = {"costs": Costs(truck=100, hour=60, km=2), "latest_start_s": 9 * HOUR}
    job = town.job(vehicles=2, start_s=7 * HOUR, objective=objective, vehicle_fields=costs)
    found = study(town.project, job, replace(STUDY, sigmas=(0.0,), scenarios=1), Batch(LocalExecutor(1)))
    assert found.result.plans[TIMED].objective.item() == pytest.approx(found.plan.objective_value, rel=0.01)
    assert found.levels[0].time_dependent_total == pytest.approx(found.plan.total_s, rel=0.01)


def test_a_sweep_avoids_the_rush_and_adopts_the_very_plan():
    town = rushed(Town(*grid(4, 3, 400)))
    job = town.job(shift_s=0.5 * HOUR)
    settings = SweepSettings(starts_s=(7 * HOUR, 5 * HOUR), fleets=(1, 2), iterations=30)
    journal = {}
    found = sweep(town.project, job, settings, Batch(LocalExecutor(1), journal))
    early, late, early_pair, _ = found.choices
    assert (found.best, early.start_s, early.trucks, early_pair.trucks_used) == (early, 5 * HOUR, 1, 2)
    assert not late.feasible
    assert late.problem
    assert early_pair.finish_s < early.finish_s
    adopted, plan = found.adopt(early_pair)
    assert (adopted.fleet[0].start_s, adopted.fleet[0].count) == (5 * HOUR, 2)
    assert (plan.total_s, plan.finish_s, plan.feasible) == (early_pair.total_s, early_pair.finish_s, True)
    assert not town.project.is_stale(adopted, plan)
    assert sweep(town.project, job, settings, Batch(LocalExecutor(3))).choices == found.choices
    again = Batch(journal=journal)
    assert (sweep(town.project, job, settings, again).choices, again.resumed) == (found.choices, 10)


def test_in_steady_traffic_no_start_wins_by_luck():
    town = Town(*grid(6, 5, 200))
    settings = SweepSettings(starts_s=(4 * HOUR, 6 * HOUR, 8 * HOUR), fleets=(2,), time_limit_s=0.3)
    found = sweep(town.project, town.job(objective="longest"), settings, Batch())
    assert np.ptp([choice.total_s for choice in found.choices]) < 1


def test_a_start_after_a_deadline_is_no_choice():
    town = Town(*grid(2, 2))
    job = town.asking(town.job(start_s=23.5 * HOUR), "ab", deadline_s=0.25 * HOUR)
    found = sweep(town.project, job, SweepSettings(starts_s=(HOUR, 0, 23 * HOUR), fleets=(1,), iterations=5), Batch())
    assert [(c.start_s / HOUR, c.feasible) for c in found.choices] == [(23, True), (0, True), (1, False)]
    with pytest.raises(InputError, match="finished by 00:15"):
        found.adopt(found.choices[-1])


def test_a_mixed_fleet_and_its_breaks_move_together():
    fleet = (Vehicle("Small", 1, start_s=7 * HOUR), Vehicle("Large", 3))
    job = replace(Town(*grid(2, 2)).job(breaks=[Break(11 * HOUR, 12 * HOUR, 900)]), fleet=fleet)
    other = varied(job, 4 * HOUR, 6)
    assert [(truck.count, truck.start_s / HOUR) for truck in other.fleet] == [(1, 5), (5, 4)]
    assert other.breaks == (Break(9 * HOUR, 10 * HOUR, 900),)
    with pytest.raises(InputError, match="2 or more"):
        varied(job, 4 * HOUR, 1)


def test_an_adopted_plan_keeps_the_numbers_that_the_drivers_know():
    town = Town({"a": (0, 0), "b": (900, 0), "c": (-900, 0)}, "ab ac")
    job = town.job(vehicles=2, capacity=1, demand_per_km=1)
    plan = town.solve(job)
    for routes in (plan.routes, plan.routes[::-1]):
        known = replace(plan, routes=tuple(replace(route, number=at) for at, route in enumerate(routes, 1)))
        settings = SweepSettings(starts_s=(7 * HOUR,), fleets=(2,), iterations=10)
        found = sweep(town.project, replace(job, plans=(known,)), settings, Batch(LocalExecutor(1)))
        adopted = found.adopt(found.best)[1]
        assert [route.steps.street[0] for route in adopted.routes] == [route.steps.street[0] for route in routes]


def test_a_sweep_that_shares_the_work_does_not_claim_the_fewest_hours_of_all():
    town = Town({"a": (0, 0), "b": (3000, 0), "c": (3000, 600), "d": (3000, -600)}, "ab bc bd")
    job = town.job("bc bd", vehicles=2, turn_delays_s=(0, 0, 0), start_s=6 * HOUR)
    job = replace(job, plans=(replace(town.solve(job), name="Free plan"),))

    def summary(objective):
        settings = SweepSettings(starts_s=(6 * HOUR,), fleets=(2,), objective=objective, iterations=20)
        return sweep(town.project, job, settings, Batch(LocalExecutor(1))).summary

    assert summary("longest") == (
        "These plans share the work evenly to finish early, which can take more hours. "
        "The fewest hours of these: start at 06:00 with 2 trucks, 24 min in all, home by 06:12. "
        "“Free plan”, which you already have, takes fewer hours: 14 min with 1 truck, home by 06:14."
    )
    assert summary("total") == "The fewest hours of these: start at 06:00 with 2 trucks, 14 min in all, home by 06:14."


def test_a_sweep_by_cost_finds_the_cheapest_choice_and_a_study_keeps_every_rule():
    town, job, _ = real_fleet()
    job = replace(job, objective="cost")
    settings = SweepSettings(starts_s=(5 * HOUR, 6 * HOUR), fleets=(1, 2), iterations=20)
    found = sweep(town.project, job, settings, Batch(LocalExecutor(1)))
    adopted, plan = found.adopt(found.best)
    assert found.summary.startswith("The cheapest of these")
    assert (plan.feasible, len(plan.routes), adopted.fleet[0].start_range_s) == (True, 1, 600)
    assert plan.cost.total == pytest.approx(min(choice.cost for choice in found.sound))
    timed = study(town.project, job, replace(STUDY, quick=True), Batch(LocalExecutor(1)))
    assert timed.plan.feasible
    assert timed.risks_of(TIMED, 0.0)[0].median == pytest.approx(timed.plan.routes[0].finish_s)
