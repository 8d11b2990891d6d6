"""A plan that keeps each rule of a real fleet passes, and the same plan is caught when the rule is tightened."""

from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.drive import drive
from curbtime.model.fleet import Break, Costs, Site, Vehicle
from curbtime.model.loads import Compartment, Stream
from curbtime.model.plan import Cost, StepKind
from curbtime.model.points import Points
from curbtime.planning.findings.breaches import explain_breaches
from curbtime.planning.findings.checker import check
from curbtime.planning.findings.split_blocks import block_findings
from curbtime.planning.formulation.prepare import prepare
from curbtime.planning.formulation.visits import routes_of
from curbtime.planning.solving.finish import with_accounts
from tests.planning.findings.test_checker import random_job
from tests.planning.towns import HOUR, Town, grid, place

SIX = 6 * HOUR


def stops(*at, **columns):
    places = [place(*xy) for xy in at]
    return Points.filled(len(places), lat=[p.lat for p in places], lon=[p.lon for p in places], **columns)


@pytest.fixture(scope="module")
def solved():
    """One truck serves both kerbs of four streets of 1 km, and a container south of ab."""
    town = Town(*grid(2, 2, 1000))
    truck = Vehicle("Big", 1, costs=Costs(600, 90, 1.2, 135), shift_s=600, overtime_s=2 * HOUR)
    job = replace(
        town.job(sides="both", demand_per_km=1.0, fleet=[truck]),
        sites=(Site(town.at("d"), duration_s=600, fee=40),),
        points=stops((500, -10), name="School", demand=2.0),
        breaks=(Break.due_after(900, 120),),
    )
    split = replace(job, streams=(Stream("paper", 0.75, density=0.25), Stream("glass", 0.25)))
    plan = with_accounts(split, town.solve(job))
    assert check(town.project, split, plan) == []
    return town, split, plan


def said(town, job, plan):
    findings = explain_breaches(town.project.network, job, plan, breaches := check(town.project, job, plan))
    assert all(finding.remedy for finding in findings)
    return " ".join([*(breach.detail for breach in breaches), *(finding.message for finding in findings)])


def truck(**changes):
    return lambda town, job: replace(job, fleet=(replace(job.fleet[0], **changes),))


def tip(**changes):
    return lambda town, job: replace(job, sites=(replace(job.sites[0], **changes),))


def street(**columns):
    return lambda town, job: town.asking(job, "ab", **columns)


def stop(**columns):
    return lambda town, job: replace(job, points=job.points.updated(0, **columns))


def whole_job(**changes):
    return lambda town, job: replace(job, **changes)


PLANTED = [
    (truck(costs=Costs(600, 90, 1.3, 135)), "the steps' costs are not"),
    (truck(costs=Costs(600, 90, 1.2, 150)), "the steps' costs are not"),
    (tip(fee=41), "the steps' costs are not"),
    (truck(overtime_s=60), "over the most overtime allowed"),
    (truck(compartments=(Compartment("paper", 7), Compartment("glass", 3))), "the capacity for paper by 0.5"),
    (truck(compartments=(Compartment("paper", 8, 29), Compartment("glass", 3))), "the volume for paper by 1 m³"),
    (truck(compartments=(Compartment("paper", 8),)), "the capacity for glass by 2.5"),
    (tip(hours="05:00-06:05"), "reaches the tip (05:00-06:05)"),
    (tip(hours="Mon-Thu 06:00-18:00"), "outside its hours"),
    (
        lambda t, job: replace(job, sites=(replace(job.sites[0], streams=("paper",)), Site(t.at("b")))),
        "loaded with glass",
    ),
    (lambda t, job: replace(job, sites=()), "a site or a stop that the job does not have"),
    (truck(end=place(1000, 1000)), "does not end at the truck's yard"),
    (truck(depot=place(1000, 1000), end=place(0, 0)), "does not start at the depot"),
    (truck(range_km=7), "longer than the range of the type 'Big'"),
    (truck(start_s=SIX + 60, latest_start_s=7 * HOUR), "does not start when its truck may leave"),
    (truck(start_s=5 * HOUR, latest_start_s=SIX - 60), "does not start when its truck may leave"),
    (truck(service_speed_kmh=5), "what its speeds give"),
    (whole_job(breaks=(Break(0, 300, 120, after_start=True),)), "starts a break"),
    (whole_job(breaks=(Break(1000, 1200, 120, after_start=True),)), "a break is too early"),
    (street(window="07:00-09:00"), "posted hours are missed by up to"),
    (street(window="05:00-06:01"), "at ab (route 1)"),
    (street(trucks="Small"), "this type of truck may not do"),
    (lambda t, job: truck(shift_s=2 * HOUR)(t, street(every_s=HOUR)(t, job)), "ab is neither served nor listed"),
    (stop(window="07:00-09:00"), "at School (route 1)"),
    (stop(trucks="Small; Van"), "this type of truck may not do"),
    (stop(lat=place(500, 10).lat), "across the street"),
    (stop(lat=place(500, -400).lat), "is not beside its stop"),
    (stop(duration_s=90), "of the wrong length"),
    (stop(demand=3), "does not have the demands"),
    (lambda t, job: replace(job, points=job.points.joined(stops((0, 500), name="Flats"))), "Flats is neither served"),
]


@pytest.mark.parametrize(("tighten", "words"), PLANTED, ids=[words for _, words in PLANTED])
def test_a_planted_breach_is_caught_and_named(solved, tighten, words):
    town, job, plan = solved
    assert words in said(town, tighten(town, job), plan)


@pytest.mark.parametrize(
    "change",
    [
        truck(compartments=(Compartment("Paper", 7.6, 31), Compartment("glass", 2.6)), range_km=20, one_armed=True),
        truck(start_s=5 * HOUR, latest_start_s=7 * HOUR),
        tip(hours="Mon-Fri 22:00-07:00, 06:00-08:00; Mon 00:00-07:00"),
        street(window="23:00-08:00", trucks="Van; big"),
        stop(window="06:00-08:00"),
    ],
)
def test_a_rule_that_the_plan_keeps_is_no_breach(solved, change):
    town, job, plan = solved
    assert said(town, change(town, job), plan) == ""


def test_the_cost_is_the_sum_over_the_steps_and_a_spoiled_one_is_caught(solved):
    town, job, plan = solved
    (route,) = plan.routes
    assert (plan.cost.total, plan.cost.fees) == pytest.approx((route.steps.cost.sum(), 400), rel=1e-3)
    assert "the cost is not" in said(town, job, replace(plan, cost=Cost(trucks=600)))
    heavier = replace(route, steps=replace(route.steps, load=route.steps.load + 1))
    assert "the load that it brings home" in said(town, job, replace(plan, routes=(heavier,)))
    assert "School is served too often" in said(town, job, replace(plan, routes=(route, route)))


def test_a_one_armed_truck_cannot_serve_the_far_kerb():
    town = Town(grid(2, 2)[0], ">ab >bd >dc >ca")
    job = town.job("ab", sides="kerbs")
    assert "arm cannot reach" in said(town, truck(one_armed=True)(town, job), town.solve(job))


def test_a_lane_that_is_left_out_is_caught():
    town = Town(*grid(2, 1)).set("ab", lanes=2)
    job = town.job(sides="both")
    per_lane = town.asking(job, "ab", per_lane=True)
    assert town.solve(per_lane).routes[0].steps.serving.sum() == 4
    assert "neither served" in said(town, per_lane, town.solve(job))


def test_a_repeat_that_comes_too_late_is_caught():
    town = Town(*grid(2, 1, 1000))
    job = replace(town.asking(town.job(), "ab", every_s=HOUR), storm_s=2 * HOUR)
    plan = town.solve(job)
    assert plan.feasible
    oftener = replace(town.asking(job, "ab", every_s=900), storm_s=1800)
    assert "The next pass comes up to" in said(town, oftener, plan)


def test_a_block_that_is_split_for_no_reason_is_caught():
    town = Town(*grid(3, 1))
    job = town.job(vehicles=1, sides="both", demand_per_km=1.0)
    assert block_findings(town.project.network, job, town.solve(job)) == []
    hurried = town.asking(job, "ab", deadline_s=SIX + 600)
    backwards = town.solve(town.asking(hurried, "bc", window="07:00-08:00"))
    only_half = town.solve(town.job("ab", sides="both"))
    (finding,) = block_findings(town.project.network, job, only_half)
    assert finding.message == "1 block is not served from corner to corner in one go (ab)."
    assert block_findings(town.project.network, hurried, backwards) == []


@pytest.mark.parametrize("seed", range(8))
def test_the_checker_and_the_engine_agree_on_a_real_fleet(seed):
    town, job = random_job(seed)
    random, count = np.random.default_rng(seed), len(job.services)
    big, small = job.fleet
    big = replace(big, costs=Costs(600, 90, 1.2, 135), shift_s=HOUR, overtime_s=4 * HOUR, volume_m3=40, range_km=30)
    small = replace(small, latest_start_s=7.5 * HOUR, service_speed_kmh=6, one_armed=bool(seed % 2), end=town.at("b"))
    at = random.uniform(-20, 260, (6, 2))
    job = replace(
        job,
        fleet=(big, small),
        objective="cost" if seed % 4 == 1 else job.objective,
        streams=(Stream("paper", 0.6, density=0.2), Stream("glass", 0.4)) if seed % 2 == 0 else (),
        sites=tuple(replace(site, fee=30, hours="06:30-07:00, 07:30-14:00") for site in job.sites),
        breaks=(*job.breaks, Break.due_after(3 * HOUR, 600)),
        points=stops(*at, demand=0.3, volume_m3=[0, 0, 0, 1, 1, 1], window=["", "07:00-09:00"] * 3),
        services=job.services.updated(
            np.arange(count),
            window=np.where(random.random((count, 2)) < 0.1, "06:00-06:40, 08:00-10:00", ""),
            trucks=np.where(random.random(count) < 0.1, "small", ""),
        ),
    )
    plan = town.solve(job)
    model = prepare(town.project, job)
    again = drive(model.problem, list(routes_of(model, plan).values()))
    assert (again.objective, again.feasible) == (pytest.approx(plan.objective_value), plan.feasible)
    assert block_findings(town.project.network, job, plan) == []


def test_a_sweeper_that_runs_dry_is_caught():
    town = Town(*grid(3, 1, 1000))
    sweeper = Vehicle(count=1, compartments=(Compartment("dirt", 10), Compartment("water", 2.1)))
    job = replace(
        town.job(demand_per_km=1.0),
        fleet=(sweeper,),
        streams=(Stream("dirt"), Stream("water", 2, "refill")),
        sites=(Site(town.at("a")), Site(town.at("b"), "refill")),
    )
    plan = town.solve(job)
    kinds = plan.routes[0].steps.kind
    assert (plan.feasible, np.sum(kinds == StepKind.REFILL), np.sum(kinds == StepKind.UNLOAD)) == (True, 1, 1)
    thirstier = replace(job, streams=(Stream("dirt"), Stream("water", 3, "refill")))
    assert "the capacity for water by 0.9" in said(town, thirstier, plan)
