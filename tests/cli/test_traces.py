"""The commands and the functions, from a log to their files."""

import csv
import json

import numpy as np
import pandas
import pytest

import curbtime
from curbtime.cli.app import run
from curbtime.model.traces import midnight_of
from tests.planning.traces.conftest import refuse  # noqa: F401
from tests.planning.traces.drives import DAY, simulated, write_log


@pytest.fixture(scope="module")
def folder(refuse, tmp_path_factory):  # noqa: F811
    """With a project, a log of its first route alone, and a log of both until 06:20."""
    folder, (project, job, plan) = tmp_path_factory.mktemp("traces"), refuse
    curbtime.save(curbtime.Project(project.network, project.speeds, (job,)), folder / "town.gpkg")
    write_log(folder / "one.csv", simulated(project.network, plan.routes[:1], switch=True))
    both = simulated(project.network, plan.routes)
    write_log(folder / "morning.csv", both.taken(both.time_s <= midnight_of(DAY) + 6 * 3600 + 1200))
    return folder


def command(folder, name, *options, source="town.gpkg"):
    return run([name, str(folder / source), "--out", str(folder / "out"), *map(str, options)])


def test_the_files_agree_with_the_plan_and_with_each_other(folder, refuse, capsys):  # noqa: F811
    saved, (_, job, plan), out = folder / "learnt.gpkg", refuse, folder / "out"
    assert (
        command(folder, "traces", "--gps", folder / "one.csv", "--mop-up", "--today", "--street", "ab", "--save", saved)
        == 0
    )
    summary, rows = json.loads((out / "traces.json").read_text()), (folder / "one.csv").read_text().splitlines()
    assert summary["fixes"] == len(rows) - 1 == summary["matched_fixes"]
    assert summary["missed_km"] == pytest.approx(plan.routes[1].metres(0) / 1000, abs=0.002)
    assert summary["days"][0]["trucks"][0]["route"] == 1
    missed, driven = (
        [each["properties"] for each in json.loads((out / f"{name}.geojson").read_text())["features"]]
        for name in ("missed", "driven")
    )
    assert sum(each["length_m"] for each in missed) == pytest.approx(1000 * summary["missed_km"], abs=5)
    assert {each["route"] for each in missed} == {2}
    assert sum(each["length_m"] for each in driven) == pytest.approx(plan.routes[0].steps.length_m.sum(), rel=0.02)
    assert "Tue 2025-03-18" in capsys.readouterr().out

    project = curbtime.load(saved)
    assert project.fixes is None
    assert [own.name for own in project.jobs] == [job.name, f"{job.name} mop-up"]
    assert project.jobs[0].plans[-1].name == "As driven on 2025-03-18"
    assert json.loads((out / "today" / "plan.json").read_text())["complete"]


def test_speeds_csv_is_a_speed_table(folder):
    project = curbtime.load(folder / "town.gpkg")
    learnt = curbtime.traces(project, pandas.read_csv(folder / "one.csv"), date=DAY)
    learnt.export(folder / "api")
    with (folder / "api" / "speeds.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    speeds = curbtime.configure(project, speeds=folder / "api" / "speeds.csv").speeds
    assert sorted(speeds.table_kmh[~np.isnan(speeds.table_kmh)]) == sorted(float(row["speed_kmh"]) for row in rows)
    assert len(rows) == len(learnt.speeds()) > 20
    assert learnt.to_geodataframe()["length_m"].sum() == pytest.approx(1000 * learnt.summary["driven_km"], abs=5)
    assert learnt.when("ab")
    assert learnt.todays_routes().jobs[0].services.has_territories
    assert learnt.mop_up().jobs[-1].services.required.any()


def test_a_log_is_kept_only_if_asked_and_then_needs_no_file(folder, capsys):
    assert command(folder, "traces") == 2
    assert "keeps none" in capsys.readouterr().err
    assert command(folder, "traces", "--gps", folder / "one.csv", "--keep-fixes", "--save", folder / "kept.gpkg") == 0
    first = json.loads((folder / "out" / "traces.json").read_text())
    assert command(folder, "traces", source="kept.gpkg") == 0
    assert json.loads((folder / "out" / "traces.json").read_text())["missed_km"] == first["missed_km"]


def test_replan_takes_the_time_and_the_places_from_the_log(folder, capsys):
    assert command(folder, "replan", "--gps", folder / "morning.csv", "--iterations", 5, "--threads", 1) == 0
    assert "At 06:20" in capsys.readouterr().out
    project = curbtime.load(folder / "town.gpkg")
    found = curbtime.replan(project, gps=folder / "morning.csv", at="06:10", truck="T1=1", iterations=5, threads=1)
    assert found.at_s == 6 * 3600 + 600
    assert [change.state for change in found.changes] == ["under way"] * 2
    assert not any(change.is_affected for change in found.changes)
    assert command(folder, "replan") == 2
