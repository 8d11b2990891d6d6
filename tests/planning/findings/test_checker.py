"""The checker passes what the engine plans, and catches each way of spoiling it."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.drive import drive
from curbtime.engine.exact.quick_bound import quick_bound
from curbtime.model import edits
from curbtime.model.fleet import Break, Site, Vehicle
from curbtime.model.job import TurnRules
from curbtime.planning.findings.checker import check
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.solving.options import SolveOptions
from tests.planning.towns import HOUR, Town, grid, random_rules


def random_job(seed):
    """A ragged town with most rules on at once."""
    random = np.random.default_rng(seed)
    nodes, streets = grid(4, 4, 80)
    nodes = {name: np.array(xy) + random.normal(0, 10, 2) for name, xy in nodes.items()} | {"X": (40, -20)}
    names = [name[:: random.choice([1, -1])] for name in streets.split()] + ["aXb"]
    town = Town(nodes, " ".join(">" * (random.random() < 0.2) + name for name in names))
    count = len(names)
    speeds = town.project.speeds.with_table(np.arange(2 * count), random.uniform(1, 13, (2 * count, 24)))
    town.project = replace(town.project, speeds=speeds)
    town.with_network(restrictions=random_rules(town.project.network, random, 8), left_hand=bool(seed % 2))
    town.edit(edits.edit_streets, random.random(count) < 0.15, closed_hours="07:00-07:20")
    town.edit(edits.edit_streets, random.random(count) < 0.15, max_weight_t=10)
    job = town.job(
        depot="aXf"[seed % 3],
        fleet=[Vehicle("Big", 2, 12, weight_t=18), Vehicle("Small", 2, 7, start_s=6.5 * HOUR, depot=town.at("k"))],
        sites=[Site(town.at(node), ("unload", "refill")[seed % 2], 300) for node in "Xp"[: seed % 3]],
        breaks=[Break(7 * HOUR, 7.6 * HOUR, 900)],
        demand_per_km=11,
        service_factor=0.5,
        stop_s=10,
        ignore_turns=seed % 5 == 0,
        objective="longest" if seed % 4 == 0 else "total",
    )
    services = job.services.updated(
        np.arange(count),
        sides=random.integers(0, 6, count),
        passes=1 + (random.random(count) < 0.1),
        stops=random.integers(0, 5, (count, 2)),
        barred_hours=np.where(random.random(count) < 0.2, "06:10-06:50, 07:30-08:00", ""),
        deadline_s=np.where(random.random(count) < 0.1, 8.5 * HOUR, np.nan),
    )
    return town, replace(job, services=services)


@pytest.mark.parametrize("seed", range(20))
def test_the_checker_and_the_engine_agree_with_every_rule_on(seed):
    town, job = random_job(seed)
    plan = town.solve(job, SolveOptions(iterations=20, threads=1, seed=seed))
    assert plan.routes
    assert plan.feasible == (not any(finding.severity == "error" for finding in plan.findings))
    model = prepare(town.project, job)
    again = drive(model.problem, list(routes_of(model, plan).values()))
    assert (again.objective, again.feasible) == (pytest.approx(plan.objective_s), plan.feasible)
    assert not plan.feasible or 0 < quick_bound(model.problem).objective <= plan.objective_s


@pytest.fixture(scope="module")
def solved():
    town = Town(grid(2, 2)[0], ">ab >bd >dc >ca")
    job = town.job(vehicles=1, demand_per_km=10, sites=[Site(town.at("a"), duration_s=60)])
    plan = town.solve(job)
    assert check(town.project, job, plan) == []
    return town, job, plan


def verdict(project, job, plan):
    return "; ".join(breach.detail if breach.rule == "fault" else breach.rule for breach in check(project, job, plan))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda town: town.set("bd", allowed=[[False, True]]), "against a one-way"),
        (lambda town: town.set("bd", closed=True), "closed street"),
        (lambda town: town.set("bd", hgv_banned=True), "ban on trucks"),
        (lambda town: town.set("bd", closed_hours="06:00-07:00"), "closed hours"),
        (lambda town: town.set("bd", speed_limit_kmh=30), "what its speeds give"),
        (lambda town: town.restrict("ab bd"), "forbidden turn"),
        (lambda town: town.restrict("ab bd dc"), "forbidden turn"),
        (lambda town: town.restrict("ab ba", only=True), "forbidden turn"),
        (lambda town: town.with_network(barriers=(1,)), "passes a barrier"),
        (lambda town: town.with_network(left_hand=True), "wrong turn delay"),
    ],
)
def test_a_plan_that_is_illegal_on_the_streets_is_caught(solved, spoil, words):
    _, job, plan = solved
    assert words in verdict(spoil(Town(grid(2, 2)[0], ">ab >bd >dc >ca")).project, job, plan)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleet": (Vehicle(capacity=3.5),)}, "capacity"),
        ({"fleet": (Vehicle(shift_s=60),)}, "shift"),
        ({"fleet": (Vehicle(start_s=0),)}, "does not start when its truck"),
        ({"breaks": (Break(6 * HOUR, 6 * HOUR + 20, 600),)}, "break"),
        ({"turns": TurnRules(across_s=1)}, "wrong turn delay"),
        ({"demand_per_km": 5}, "demands"),
        ({"service_factor": 0.9}, "what its speeds give"),
    ],
)
def test_a_plan_that_breaks_the_jobs_rules_is_caught(solved, changes, words):
    town, job, plan = solved
    assert words in verdict(town.project, replace(job, **changes), plan)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"passes": 2}, "neither served nor listed"),
        ({"sides": 0}, "served too often"),
        ({"deadline_s": 6 * HOUR + 5}, "deadline"),
        ({"barred_hours": "6-7"}, "barred hours"),
    ],
)
def test_a_plan_that_does_other_work_is_caught(solved, columns, words):
    town, job, plan = solved
    assert words in verdict(town.project, town.asking(job, "bd", **columns), plan)


def test_spoiled_steps_are_caught(solved):
    town, job, plan = solved
    (route,) = plan.routes

    def with_steps(steps):
        return verdict(town.project, job, replace(plan, routes=(replace(route, steps=steps),)))

    assert "loaded" in with_steps(route.steps.taken(range(4)))
    assert "does not start where" in with_steps(route.steps.updated(1, from_node=ord("c")))
    assert "does not follow its street" in with_steps(route.steps.updated(1, length_m=50))
    assert "wrong length" in with_steps(route.steps.updated(4, arrive_s=route.finish_s - 30))
    assert "Truck" in str(check(town.project, job, replace(plan, routes=(route, route))))
    assert "objective" in verdict(town.project, job, replace(plan, objective_s=1.0))
