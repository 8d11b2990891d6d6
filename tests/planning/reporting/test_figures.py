"""Money, fuel, tidiness and stability, on routes whose figures can be worked out by hand."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from curbtime.model.fleet import Costs, Fuel, Place, Site, Vehicle
from curbtime.model.job import Job
from curbtime.model.loads import Stream
from curbtime.model.plan import Plan, Route, StepKind, Steps
from curbtime.model.services import Services
from curbtime.planning.findings.fleet_size import fleet_findings
from curbtime.planning.reporting.accounts import Loads, cost_of
from curbtime.planning.reporting.compare import compare, saving
from curbtime.planning.reporting.stability import stability_finding, unchanged_routes, visit_count
from curbtime.planning.reporting.tidiness import tidiness_of
from curbtime.planning.reporting.yearly import assumptions, year_of, yearly_rows

HOUR = 3600.0
KINDS = {"s": StepKind.SERVE, "d": StepKind.DRIVE, "t": StepKind.UNLOAD}


def route(text, number=1, hours=1.0):
    """`s0 d1' t0`: serve street 0, drive street 1 backward, tip at site 0. Two streets make a block of 2 km."""
    words = text.split()
    kind, ref = np.array([KINDS[word[0]] for word in words]), np.array([int(word[1]) for word in words])
    moving, back = kind != StepKind.UNLOAD, np.array([word.endswith("'") for word in words])
    clock = (6 + hours * np.arange(len(words) + 1)) * HOUR
    steps = Steps.filled(
        len(words),
        kind=kind,
        street=np.where(moving, ref, -1),
        block=np.where(moving, ref // 2, -1),
        ref=np.where(moving, -1, ref),
        direction=back,
        from_node=ref + back,
        to_node=ref + ~back,
        depart_s=clock[:-1],
        arrive_s=clock[1:],
        length_m=1000 * moving,
        demand=kind == StepKind.SERVE,
        side=np.where(kind == StepKind.SERVE, "right", ""),
        lonlat=np.zeros((len(words), 2)),
    )
    return Route(number, "Truck", 0, steps)


def plan(*texts, **fields):
    routes = tuple(route(text, number) for number, text in enumerate(texts, 1))
    return Plan(routes, sum(each.duration_s for each in routes), True, **fields)


def job(sites=(), streams=(), **truck):
    return Job("Refuse", Services.filled(10), fleet=(Vehicle(**truck),), sites=sites, streams=streams, currency="$")


def test_a_tip_empties_only_the_streams_that_it_takes():
    sites = (Site(Place(0, 0), streams=("paper",)), Site(Place(0, 0)))
    two = job(sites, (Stream("paper", 0.75, density=0.25), Stream("glass", 0.25)))
    loads = Loads(two, two.fleet[0], route("s0 s1 t0 s2 t1").steps)
    assert loads.after[:, :, 0].tolist() == [[0.75, 0.25], [1.5, 0.5], [0, 0.5], [0.75, 0.75], [0, 0]]
    assert (loads.exchanged.tolist(), loads.peak[2, 0, 1]) == ([0, 0, 1.5, 0, 1.5], 6)


def test_money_fuel_and_a_year_of_them():
    priced = job((Site(Place(0, 0), fee=50),), shift_s=2.5 * HOUR, costs=Costs(600, 90, 1.2, 135), fuel=Fuel(0.5, 4, 2))
    day = plan("d0 s1 s2 t0")
    assert astuple(cost_of(priced, day)) == pytest.approx((600, 225, 3.6, 202.5, 100))
    year = year_of(priced, day, 100)
    assert (year.hours, year.km, year.cost.total) == pytest.approx((400, 300, 113_110))
    assert (year.fuel, year.co2_kg) == ({"l": 950}, 1900)
    rows = {row.label: row for row in yearly_rows([(priced, day), (job(), day)], 100)}
    assert [rows["Cost"].text(value, currency="$") for value in rows["Cost"].values] == ["$113,110", "–"]
    assert "A truck costs $600 a day, $90 an hour, $1.20 a km and $135 an hour of overtime." in assumptions(priced)
    assert {row.label: row.values for row in compare([day], [priced])}["CO2"] == (19,)


@pytest.mark.parametrize(
    ("fields", "days"), [({}, 260), ({"weekdays": (0,)}, 52), ({"weekdays": (0, 3), "days_a_year": 90}, 90)]
)
def test_a_year_has_as_many_days_as_the_job_runs_on(fields, days):
    assert year_of(replace(job(), **fields), plan("s0")).hours == days


def test_measures_of_tidiness():
    assert astuple(tidiness_of(plan("s0 s0'")))[:4] == (0, 0, 0, 0)
    untidy = tidiness_of(plan("s0 d1 s2 s2' s1' s0' d0 s1", "d0 d1 d2 s3", "s3'"))
    assert untidy.kerbs_on_two_trucks == 1 / 4
    assert untidy.other_kerb_late == 2 / 4
    assert untidy.driven_past == 1 / 8
    assert untidy.mid_block == 4 / 10
    assert tidiness_of(plan("d0 s0' s0 s1")).mid_block == 1 / 2  # it turns round where the street becomes one-way
    assert untidy.changes_per_km == 8 / 8


def test_comparing_says_what_tidiness_costs():
    words = saving(plan("s0 s1 d1' d0'"), plan("d0 d0' s0 s1 d1'", tidiness=0.5))
    assert words.endswith("The work takes 1 h 00 min (25.0%) longer with tidiness 0.5 than with 0.")


def test_who_gets_a_new_sheet_and_what_sparing_the_others_costs():
    before, after = plan("s0 s1", "s2 s3 s4 s5", "s6"), plan("s0 s1", "s2 s3", "s4 s5 s6 s8")
    assert (unchanged_routes(before, after), visit_count(after.route(3).steps)) == ((1,), 3)
    finding = stability_finding(before, after, plan("s0 s1 s2", "s3 s4", "s5 s6"))
    assert finding.message == "2 of 3 drivers get a new sheet (routes 2 and 3), and 1 block changes hands."
    assert (finding.values["extra_s"], finding.values["redrawn"]) == (HOUR, 3)


def test_how_near_the_job_is_to_one_truck_fewer():
    three = plan("d0 s1 s2 d3", "d0 s4 s5 d3", "d0 s6 d3")

    def said(job, plan=three):
        (finding,) = fleet_findings(job, plan)
        return finding.code, finding.values

    assert said(job(shift_s=4.25 * HOUR)) == (
        "one-fewer-hours",
        {"fewer": 2, "short_s": 1800, "longer_s": 900, "less": pytest.approx(0.1)},
    )
    assert said(job(shift_s=4.25 * HOUR, overtime_s=900))[0] == "one-fewer-fits"
    assert said(job(capacity=2))[1]["larger"] == 0.25
    assert said(job(), replace(three, least_trucks=3))[0] == "fewest-trucks"
    assert fleet_findings(job(), replace(three, feasible=False)) == []
