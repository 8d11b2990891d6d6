"""A small project with something of every kind, and ways to look at its file."""

import dataclasses
import sqlite3
from collections.abc import Mapping
from contextlib import closing

import numpy as np
import shapely

from curbtime.io.osm.read import read_osm
from curbtime.io.project_file.codec import saved_fields
from curbtime.model.finding import Finding, Unserved
from curbtime.model.fleet import Break, Costs, Place, Site, Vehicle
from curbtime.model.job import Job, TurnRules
from curbtime.model.loads import Compartment, Stream
from curbtime.model.network import Area
from curbtime.model.plan import Cost, Plan, Route, StepKind, Steps, Timing, UTurn
from curbtime.model.points import Points
from curbtime.model.presets import make_job
from curbtime.model.project import LayerMapping, Project
from curbtime.model.rest_of_shift import Duty, Position, RestOfShift
from curbtime.model.services import Services, Sides, Unmatched
from curbtime.model.week import DayPlan, Schedule, StreetDays, Week, Workday
from tests.io.osm_text import grid_town, lonlat

HOSTILE = 'O\'Neil "Row"); DROP TABLE streets; -- شارع'


def full_project(folder):
    (folder / "town.osm").write_text(grid_town(), encoding="utf-8")
    network = read_osm(folder / "town.osm").updated([0], name=HOSTILE, closed_hours="07:00-08:00", max_height_m=3.5)
    park = Area("park", shapely.box(*lonlat(100), *lonlat(111)))
    network = dataclasses.replace(network, backdrop=(park,), barriers=(9,), warnings=("A warning",), left_hand=True)
    depot, tip = Place(*lonlat(100)[::-1], "Yard"), Place(*lonlat(122)[::-1], "Tip")
    steps = Steps.filled(
        2,
        kind=[StepKind.SERVE, StepKind.UNLOAD],
        street=[0, -1],
        name=[HOSTILE, "Tip"],
        depart_s=[21600, 21700.25],
        arrive_s=[21700.25, 22000],
        point_count=[2, 1],
        lonlat=np.array([lonlat(100), lonlat(110), lonlat(110)]),
    )
    plan = Plan(
        (Route(1, "Big", 0, steps, territory="North"),),
        400.0,
        True,
        (Unserved(12, "The Drive", 30, 100.0, "private"),),
        (UTurn(1, 0, 0, "South Street", 50.0, 10.0, 21600.0, "the only way"),),
        (
            Finding(
                "warning", "unserved", "One street is left.", "Turn it on.", (12,), values={"a": "inf", "b": np.inf}
            ),
        ),
        lower_bound_s=300.0,
        timing=Timing(0.1, 0.2, 0.15),
        name="First try",
        locked=(1,),
        cost=Cost(600, 90),
    )
    big = Vehicle("Big", 2, 9.0, weight_t=18, compartments=(Compartment("paper", 4),), costs=Costs(600, 90), end=depot)
    fleet = big, Vehicle("Small", depot=tip, duty=Duty(2, 21600, Position(111, (3,), (0.5,), (0,))))
    job = make_job(
        network, name="Monday", preset="refuse", depot=depot, sites=[Site(tip)], breaks=[Break(4e4, 5e4, 1800)]
    )
    services = job.services.updated(
        [1], sides=Sides.FORWARD, demand=[[0.5, np.nan]], territory=[["A", "B"]], deadline_s=3e4
    )
    job = dataclasses.replace(
        job,
        services=services,
        fleet=fleet,
        turns=TurnRules(allow_u_turns=True),
        rest=RestOfShift(steps, 21600),
        plans=(plan,),
        streams=(Stream("paper"), Stream("glass")),
        points=Points.filled(1, lat=tip.lat, lon=tip.lon, name="School"),
        unmatched=(Unmatched("list.csv", "Nowhere Lane", "no such street"),),
    )
    speeds = Project.new(network).speeds.with_table([3], [[np.nan] * 7 + [12.5] * 17])
    jobs = job, Job("Snow", Services.filled(len(network)), objective="longest")
    schedule = Schedule("Monday", StreetDays.filled(len(network), days=129), plans=(DayPlan(0, plan),))
    week = Week((schedule,), (Workday(0, speeds=speeds), Workday(1)))
    mapping = LayerMapping("streets", ("NAME", "DIR"), (("oneway", "DIR"),), (("oneway", "FT", "forward"),))
    return Project(network, speeds, jobs, "Town", "Snow", (mapping,), (week,))


def assert_same(a, b, where="project"):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b), where
        for name in saved_fields(type(a)):
            assert_same(getattr(a, name), getattr(b, name), f"{where}.{name}")
    elif isinstance(a, Mapping):
        assert dict(a) == dict(b), where
    elif isinstance(a, tuple):
        assert isinstance(b, tuple), where
        for x, y in zip(a, b, strict=True):
            assert_same(x, y, where)
    elif isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, where, strict=True)
    else:
        assert a == b, where


def run_sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchone()
