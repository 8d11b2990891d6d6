"""What cannot be done is said in plain words, with its streets."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from curbtime.errors import InputError, TooLargeError
from curbtime.model.finding import Unserved
from curbtime.model.fleet import Break, Site, Vehicle
from curbtime.model.loads import Compartment, Stream
from curbtime.model.plan import Plan
from curbtime.model.points import Points
from curbtime.model.services import Sides, Unmatched
from curbtime.planning import limits
from curbtime.planning.findings.breaches import Breach, explain_breaches
from curbtime.planning.findings.diagnosis import left_out
from curbtime.planning.formulation.passes import passes_of, street_demand
from curbtime.planning.reporting.workload import workload
from curbtime.planning.solving.review import review
from tests.planning.towns import HOUR, Town, findings, grid, place
from tests.planning.week.towns import grid_town


@pytest.fixture
def town():
    return Town(*grid(3, 3))


def errors(town, job):
    return [finding for finding in review(town.project, job) if finding.severity == "error"]


def test_a_job_that_can_be_done_has_no_error(town):
    assert errors(town, town.job(vehicles=3, capacity=4.1, demand_per_km=10)) == []


def test_the_earliest_finish_with_no_number_of_trucks_says_the_least_and_hides_nothing(town):
    job = town.asking(town.job(capacity=4.1, demand_per_km=10), "ef", barred_hours="00:00-23:59")
    left_out, refusal, *others = review(town.project, replace(job, objective="longest"))
    assert str(refusal).endswith("Say how many you have. The work needs at least 3.")
    assert [left_out, *others] == list(review(town.project, job)) != []


def test_too_few_trucks_for_the_load(town):
    job = town.job(vehicles=3, capacity=3.1, demand_per_km=10)
    assert errors(town, job)[0].message.startswith("The work needs at least 4 trucks; you have 3.")
    plan = town.solve(job)
    assert (plan.feasible, plan.gap, len(plan.routes)) == (False, None, 3)
    assert "the capacity by" in findings(plan, "capacity")[0].message


def test_too_few_trucks_for_the_shift(town):
    job = town.job(vehicles=1, service_speed_kmh=1, shift_s=0.5 * HOUR)
    assert "at least 3 trucks; you have 1" in errors(town, job)[0].message
    (late,) = findings(town.solve(job), "shift")
    assert (late.route, "Add about 2 trucks" in late.remedy, bool(late.streets)) == (1, True, True)


def test_a_street_that_is_more_than_a_load_is_named(town):
    (error,) = errors(town, town.asking(town.job(capacity=5), "ef", demand=4))
    assert (error.rule, list(error.streets)) == ("capacity", town.streets("ef"))


def test_a_street_too_far_for_the_shift_is_named():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (20_000, 0), "d": (20_100, 0)}, "ab bc cd")
    (error,) = errors(town, town.job("ab cd", shift_s=HOUR))
    assert (error.rule, list(error.streets)) == ("shift", town.streets("cd"))


def test_deadlines_that_cannot_be_met_are_named(town):
    job = town.asking(town.job(vehicles=1), "hi", deadline_s=6 * HOUR + 15)
    assert list(errors(town, job)[0].streets) == list(findings(town.solve(job), "deadline")[-1].streets)
    crowded = town.asking(town.job(vehicles=1, service_speed_kmh=1), "ab ad bc", deadline_s=6 * HOUR + 600)
    assert "needs at least 2 trucks" in errors(town, crowded)[0].message
    passed = town.asking(town.job(), "hi", deadline_s=5 * HOUR)
    assert "has no effect" in findings(review(town.project, passed), "deadline")[0].message


def test_a_job_with_nothing_in_reach_is_infeasible_and_says_why(town):
    plan = town.set("hi", closed=True).plan("hi")
    assert (plan.feasible, plan.routes, plan.unserved[0].reason) == (False, (), "it is closed")


def test_what_solving_would_refuse_is_an_error(town):
    assert "serves no street" in errors(town, town.project.job())[0].message
    assert "The site" in errors(town, town.job(sites=[Site(place(5000, 0))]))[0].message


def test_running_totals(town):
    rests = [Break(6 * HOUR, 6.1 * HOUR, 0.5 * HOUR)]
    job = town.job(sides="both", demand_per_km=10, service_speed_kmh=1, shift_s=1.5 * HOUR, breaks=rests)
    totals = workload(town.project, job)
    assert (totals.streets, totals.passes, totals.trucks) == (12, 24, 3)
    assert (totals.pass_m, totals.demand, totals.serving_s) == pytest.approx((2400, 24, 2.4 * HOUR), rel=1e-3)
    assert street_demand(town.project.network, job) == pytest.approx(2, rel=1e-3)
    assert workload(town.project, town.project.job()).trucks == 0


def test_running_totals_leave_out_what_no_truck_can_reach():
    town = Town({"a": (0, 0), "b": (100, 0), "c": (200, 0), "d": (900, 0), "e": (1000, 0)}, "abc >cd de")
    job = town.job(depot="b", demand_per_km=10, capacity=2.5)  # the depot cuts its street in two
    totals, plan = workload(town.project, job), town.solve(job)
    assert (totals.streets, totals.unserved, totals.trucks) == (1, len(plan.unserved), len(plan.routes)) == (1, 2, 1)
    assert (totals.street_m, totals.demand) == pytest.approx((200, 2), rel=1e-3)
    assert workload(town.project, replace(job, depot=place(0, 5000))).streets == 3
    assert workload(town.project, town.asking(job, "abc", sides=0)).trucks == 0


def test_a_deadline_raises_the_fewest_trucks(town):
    job = town.job(sides="both", service_speed_kmh=1, start_s=23 * HOUR)
    urgent = replace(job, services=job.services.updated(job.services.required, deadline_s=0.0))
    assert [workload(town.project, each).trucks for each in (job, urgent)] == [1, 3]


def test_a_job_past_the_limit_or_the_memory_is_refused(town, monkeypatch):
    with pytest.raises(TooLargeError, match="the limit is 150,000"):
        limits.check_size(10, 150_001)
    monkeypatch.setattr(limits.psutil, "virtual_memory", lambda: SimpleNamespace(available=1000))
    with pytest.raises(TooLargeError, match="memory"):
        town.plan()


@pytest.mark.parametrize(
    "columns", [{"demand": -1}, {"demand": float("inf")}, {"speed_kmh": 0}, {"passes": 0}, {"barred_hours": "soon"}]
)
def test_absurd_figures_never_reach_the_engine(town, columns):
    with pytest.raises(InputError):
        town.solve(town.asking(town.job(), "ab", **columns))


def test_many_late_routes_are_counted_and_not_listed(town):
    late = [Breach("break", route=number, amount=60.0) for number in range(1, 6)]
    [finding] = explain_breaches(town.project.network, town.job(), Plan((), 0.0, False), late)
    assert finding.message == "5 routes start a break up to 1 min late."


def test_a_finding_speaks_of_several_streets_in_the_plural(town):
    def message(streets):
        return findings(review(town.set(streets, closed=True).project, town.job()), "unserved")[0].message

    assert message("hi").endswith(": it is closed.")
    assert message("ab hi").endswith(": they are closed.")


def test_a_plan_that_leaves_anything_out_says_so_before_its_errors(town):
    far = place(0, 5000)
    job = replace(
        town.set("hi", closed=True).job(vehicles=1, shift_s=60),
        points=Points.filled(1, lat=far.lat, lon=far.lon, name="School"),
        unmatched=tuple(Unmatched("list.csv", name, "no street has this name") for name in ("Elm St", "Oak St")),
    )
    plan = town.solve(job)
    first, second = plan.findings[:2]
    assert (plan.complete, first.code, second.severity) == (False, "incomplete", "error")
    assert first.message.endswith("1 street (0.1 km), 1 stop and 2 imported rows that matched no street.")
    said = " ".join(finding.message for finding in findings(plan, "unserved"))
    assert "2 rows of list.csv are left out, wholly or in part (Elm St and Oak St)" in said
    assert "1 stop cannot be served (School)" in said


def test_a_plan_that_does_it_all_does_not(town):
    assert findings(town.plan(), "incomplete") == []


SPLIT = {"streams": (Stream("paper", 0.5, density=0.1), Stream("glass", 0.5)), "demand_per_km": 10}
SLOW = {"service_speed_kmh": 1}


def body(count, *paper):
    return (Vehicle(count=count, compartments=(Compartment("paper", *paper), Compartment("glass", 99))),)


@pytest.mark.parametrize(
    ("fields", "columns", "code", "words"),
    [
        (SPLIT | {"fleet": body(9, 9, 4)}, {}, "heavy-work", "up to 5 m³ of paper, for a capacity of 4 m³"),
        (SPLIT | {"fleet": body(2, 2.1)}, {}, "fleet-too-small-for-load", "6 t of paper, and the fleet holds 4.2 t"),
        ({"fleet": (Vehicle(count=2, range_km=0.5),)}, {}, "fleet-too-small-for-range", "covers 1.2 km"),
        ({"fleet": (Vehicle(range_km=0.7),)}, {}, "too-far-for-range", "0.1 km more range"),
        (SLOW, {"window": "06:00-06:08"}, "crowded-window", "between 06:00 and 06:08 (ab and ef)"),
        ({"service_speed_kmh": 1.01}, {"window": "05:00-06:06"}, "too-far-for-window", "finish ef within"),
        ({"service_speed_kmh": 0.5}, {"every_s": 900}, "crowded-round", "every 15 min (ab and ef)"),
        (
            SLOW | {"fleet": (Vehicle("Big"), Vehicle("Van", 1, shift_s=600))},
            {"trucks": "van"},
            "few-of-a-type",
            "Only the type 'Van' may serve ab and ef",
        ),
        ({"sites": (Site(place(0, 0), hours="15:00-17:00"), Site(place(0, 0)))}, {}, "site-closed", "(15:00-17:00)"),
    ],
)
def test_a_rule_that_cannot_be_met_is_named_with_its_place_and_a_remedy(town, fields, columns, code, words):
    job = town.asking(replace(town.job(vehicles=1), **fields), "ab ef", **columns)
    (finding,) = (finding for finding in review(town.project, job) if finding.code == code)
    assert words in str(finding)
    assert finding.remedy


def test_a_street_s_demand_is_that_of_all_its_passes():
    project, random = grid_town(12, 12), np.random.default_rng(0)
    network, job, count = project.network, project.jobs[0], len(project.network)
    services = job.services.updated(
        np.arange(count),
        sides=random.choice(list(Sides), count),
        passes=random.integers(1, 3, count),
        demand=random.choice([np.nan, np.nan, 0.2, 0.5], (count, 2)),
        per_lane=random.random(count) < 0.3,
        every_s=random.choice([0, 7200], count),
        window=random.choice(["", "", "08:00-10:00"], (count, 2)),
    )
    passes = passes_of(network, job := replace(job, services=services))
    assert street_demand(network, job) == pytest.approx(np.bincount(passes.street, passes.demand, count))


def test_rows_that_differ_only_in_their_lengths_share_a_finding(town):
    reasons = ("1,200 m are far from any street", "95 m are far from any street", "74 m follow no street within 20 m")
    rows = tuple(Unserved.row(f"row {number}", reason, "roads.shp") for number, reason in enumerate(reasons))
    _, far, astray = (finding.message for finding in left_out(town.project.network, rows))
    assert "(row 0 and row 1): stretches are far from any street" in far
    assert "74 m follow no street" in astray
