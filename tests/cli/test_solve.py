import csv
import json
import os
import signal
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from curbtime.cli import commands
from curbtime.cli.app import run
from curbtime.cli.summary import show_plan
from curbtime.io.project_file.load import load_project
from curbtime.io.project_file.save import save_project
from curbtime.model.edits import lock_routes, remove_plan
from curbtime.model.job import Job
from curbtime.model.plan import STEP_COLUMNS, Plan
from curbtime.model.services import Services
from tests.io.instances import CLASSIC, TIMED
from tests.io.osm_text import grid_town, lonlat

ROOT = Path(__file__).parents[2]
BRIEFLY = ["--iterations", "50", "--threads", "1"]


@pytest.fixture(autouse=True)
def in_a_folder_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CURBTIME_DEBUG", "1")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    for name, text in {"town.osm": grid_town(), "classic.dat": CLASSIC, "timed.dat": TIMED}.items():
        Path(name).write_text(text, encoding="utf-8")


def solve(source, *options):
    return run(["solve", source, "--out", "out", *BRIEFLY, *options])


def written(name="plan.json"):
    return json.loads(Path("out", name).read_text(encoding="utf-8"))


def table(name="schedule.csv"):
    with Path("out", name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_a_classic_instance_with_a_loop_and_parallel_edges(capsys):
    assert solve("classic.dat") == 0
    plan = written()
    served = {
        step["service"]: {step["from"], step["to"]}
        for route in plan["routes"]
        for step in route["steps"]
        if "service" in step
    }
    assert served == {1: {1, 2}, 2: {2}, 3: {1, 3}}
    assert (plan["objective"], plan["feasible"], sorted(route["load"] for route in plan["routes"])) == (
        29,
        True,
        [5, 10],
    )
    assert plan["lower_bound"] <= 29
    assert plan["complete"]
    assert len(table()) == sum(len(route["steps"]) for route in plan["routes"])
    assert "Objective 29.0000" in capsys.readouterr().out


def test_an_instance_is_proved_optimal():
    assert solve("timed.dat", "--exact") == 0
    assert (written()["objective"], written()["lower_bound"]) == pytest.approx((40, 40), abs=1e-3)
    assert written()["optimal"]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [("classic.dat", [], "at least 2 vehicles"), ("town.osm", ["--capacity", "1", "--demand-per-km", "2"], "trucks")],
)
def test_an_infeasible_plan_is_written_and_explained(capsys, source, options, words):
    assert solve(source, "--vehicles", "1", *options) == 3
    assert not written()["feasible"]
    assert words in " ".join(written()["findings"])
    assert words in capsys.readouterr().out


def test_the_files_of_a_street_plan_agree():
    tip = "{1},{0},10".format(*lonlat(122))
    assert (
        solve(
            "town.osm", "--job", "refuse", "--capacity", "0.7", "--vehicles", "1", "--unload", tip, "--start", "23:50"
        )
        == 0
    )
    features, rows, (route,) = written("routes.geojson")["features"], table(), written()["routes"]
    steps = [feature["properties"] for feature in features]
    assert list(rows[0]) == list(steps[0]) == list(STEP_COLUMNS)
    assert (
        [row["kind"] for row in rows] == [step["kind"] for step in steps] == [step["kind"] for step in route["steps"]]
    )
    assert all(before["arrive_s"] == after["depart_s"] for before, after in pairwise(steps))
    assert all(before["to"] == after["from"] for before, after in pairwise(route["steps"]))
    assert (steps[0]["depart"], steps[-1]["arrive"][:2], steps[-1]["load"]) == ("23:50:00", "00", 0)
    assert steps[-1]["arrive_s"] - 85800 == pytest.approx(written()["objective"], abs=0.01)
    assert {f["geometry"]["type"] for f in features if f["properties"]["kind"] == "unload"} == {"Point"}
    assert "=1+1" in {step["street"] for step in steps}
    assert "'=1+1" in {row["street"] for row in rows}
    assert len(table("routes.csv")) >= 1
    assert Path("out/map.html").stat().st_size > 10_000


def test_the_output_replaces_neither_an_input_nor_a_project(capsys):
    assert solve("town.osm", "--save", "out/plan.gpkg") == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert solve("town.osm", "--serve", "out/routes.geojson") == 2
    assert "would replace your input" in capsys.readouterr().err
    assert solve("town.osm", "--export", "gpkg") == 2
    assert "would replace this saved project" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_seed_gives_the_same_plan_and_a_saved_project_resumes():
    options = ["--sides", "both", "--seed", "5", "--save", "town.gpkg"]
    assert solve("town.osm", *options) == 0
    first = written()
    assert solve("town.osm", *options) == 0
    assert written()["routes"] == first["routes"]
    project = load_project("town.gpkg")
    assert not project.is_stale(project.job(), project.job().plans[0])
    assert solve("town.gpkg", "--resume") == 0
    assert written()["objective"] <= first["objective"] + 1e-6


def test_layers_and_tables_come_in_and_territories_are_compared(capsys):
    Path("speeds.csv").write_text("highway;hour;speed_kmh\n*;6;3,6\n")
    Path("today.csv").write_text("street,route\nSouth Street,A\nWest Road,B\nNowhere Lane,B\n")
    options = ["--serve", "today.csv", "--territory-column", "route", "--speeds", "speeds.csv", "--ignore-turns"]
    assert solve("town.osm", *options, "--compare", "--service-factor", "1") == 0
    assert len(written()["routes"]) == 2
    assert all(
        float(row["arrive_s"]) - float(row["depart_s"]) == pytest.approx(float(row["length_m"]), abs=0.1)
        for row in table()
    )
    assert len(written("free/plan.json")["routes"]) == 1
    assert (written()["by_territory"], written("free/plan.json")["by_territory"]) == (True, False)
    said = capsys.readouterr()
    assert Path("out/council.pdf").is_file()
    assert "row 4" in said.err
    assert "1 truck" in said.out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent.osm"], "absent.osm: no such file"),
        (["town.osm", "--depot", "0,0"], "250 m"),
        (["town.osm", "--objective", "longest"], "truck"),
        (["town.osm", "--time-limit", "soon"], "--time-limit"),
        (["town.osm", "--export", "doc"], "--export"),
        (["town.osm", "--save", "town.osm"], "--save"),
        (["town.osm", "--save", "out/plan.gpkg", "--export", "all"], "another name"),
        (["town.osm", "--resume"], "no plan"),
        (["town.osm", "--where", "A=1"], "--serve"),
        (["town.osm", "--out", "town.osm"], "cannot write"),
        (["classic.dat", "--depot", "1,1"], "--depot is for street networks"),
        (["town.osm", "--colour"], "No such option"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(capsys, arguments, words):
    assert solve(*arguments) == 2
    said = capsys.readouterr()
    assert (words in said.err, said.out) == (True, "")
    assert not list(Path().glob("out/*"))


def test_a_fault_is_a_line_and_a_log_not_a_traceback(capsys, monkeypatch, tmp_path):
    monkeypatch.delenv("CURBTIME_DEBUG")
    monkeypatch.setattr("platformdirs.user_log_dir", lambda *_, **__: str(tmp_path))
    monkeypatch.setattr(commands, "kind_of", lambda _: 1 / 0)
    assert run(["gui", "town.osm"]) == 1
    assert "Traceback" not in capsys.readouterr().err
    assert "ZeroDivisionError" in Path("last-fault.txt").read_text()


def test_with_no_screen_the_window_points_to_solve_and_the_demo_writes_files(capsys, monkeypatch):
    monkeypatch.setattr("curbtime.gui.app.has_screen", lambda: False)
    monkeypatch.setattr("curbtime.planning.solving.proving.default_time_limit_s", lambda _: 0.5)
    assert run([]) == 2
    assert "curbtime solve" in capsys.readouterr().err
    assert run(["demo"]) == 0
    assert str(Path("curbtime-demo", "map.html").absolute()) in capsys.readouterr().out
    plan = json.loads(Path("curbtime-demo/plan.json").read_text(encoding="utf-8"))
    assert (plan["feasible"], plan["unserved"]) == (True, [])


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_keeps_the_best_plan_and_no_qt_is_loaded():
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "curbtime",
        "solve",
        "kotka",
        "--out",
        "out",
        "--iterations",
        "1000000000",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        assert "Searching" in next(line for line in process.stderr if "Searching" in line or "PySide6" in line)
        process.send_signal(signal.SIGINT)
        assert "PySide6" not in process.stderr.read()
    assert process.returncode == 0
    assert written()["feasible"]


def test_the_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "curbtime", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert {line.rpartition("|")[2].strip() for line in imports.splitlines()} & {"typer", "numpy", "chardet"} == {
        "typer"
    }


def test_a_benchmark_loads_no_map_library():
    command = [sys.executable, "-X", "importtime", "-m", "curbtime", "solve", "classic.dat", "--out", "out", *BRIEFLY]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "numba" in loaded
    assert not loaded & {"pandas", "geopandas", "shapely", "pyproj", "folium", "osmium", "PySide6", "pyscipopt"}


@pytest.mark.parametrize(
    ("referee", "source", "checked"),
    [
        ("referee_dat.py", "tdcarp/H-C01.dat", "plan.json"),
        ("referee_turns.py", "turn-penalties/BHW12-TP.dat", "plan.json"),
        ("referee_osm.py", "osm/moscow.osm.gz", "routes.geojson"),
    ],
)
def test_an_independent_referee_accepts_the_files(shared, referee, source, checked):
    assert solve(str(shared / "data" / source), "--iterations", "300") == 0
    command = [sys.executable, shared / "tools" / referee, shared / "data" / source, Path("out", checked)]
    verdict = subprocess.run(command, capture_output=True, text=True)
    assert verdict.returncode == 0, verdict.stderr


def test_a_switch_that_is_left_out_stays_as_the_project_has_it():
    assert solve("town.osm", "--ignore-turns", "--hgv-exempt", "--save", "town.gpkg") == 0
    assert solve("town.gpkg", "--save", "town.gpkg") == 0
    job = load_project(Path("town.gpkg")).job()
    assert (job.turns.ignore, job.fleet[0].hgv_exempt, job.turns.allow_u_turns) == (True, True, False)


def test_territories_are_resumed_and_proved(capsys):
    Path("today.csv").write_text("street,route\nSouth Street,A\nWest Road,B\n")
    assert solve("town.osm", "--serve", "today.csv", "--territory-column", "route", "--save", "town.gpkg") == 0
    assert solve("town.gpkg", "--territories", "--exact") == 0
    assert written()["optimal"]
    assert "proved optimal among plans that keep these territories" in " ".join(capsys.readouterr().out.split())

    assert solve("town.gpkg", "--save", "town.gpkg") == 0  # a free plan is now the newest
    save_project(lock_routes(load_project(Path("town.gpkg")), "Job 1", 0, [2]), Path("town.gpkg"))
    assert solve("town.gpkg", "--territories", "--resume", "--save", "town.gpkg") == 0
    assert load_project(Path("town.gpkg")).job().plans[-1].locked == (2,)


def test_territories_resume_from_a_free_plan_with_a_locked_route():
    Path("today.csv").write_text("street,route\nSouth Street,A\nWest Road,B\n")
    assert solve("town.osm", "--serve", "today.csv", "--territory-column", "route", "--save", "town.gpkg") == 0
    assert solve("town.gpkg", "--save", "town.gpkg") == 0
    project = remove_plan(load_project(Path("town.gpkg")), "Job 1", 0)
    save_project(lock_routes(project, "Job 1", 0, [1]), Path("town.gpkg"))
    assert solve("town.gpkg", "--territories", "--resume") == 0
    assert any(finding.startswith("Route 1 of the earlier plan was unlocked") for finding in written()["findings"])


def test_a_plan_that_leaves_work_out_says_so_first(capsys):
    Path("list.csv").write_text("street\nSouth Street\nNowhere Lane\n")
    assert solve("town.osm", "--serve", "list.csv") == 0
    assert capsys.readouterr().out.startswith("Not all of the work is in the plan")
    assert not written()["complete"]


@pytest.mark.parametrize(("bound_s", "is_shown"), [(90.0, True), (80.0, False)])
def test_only_a_gap_under_a_quarter_is_shown(capsys, bound_s, is_shown):
    show_plan(Plan((), 100.0, True, lower_bound_s=bound_s), Job("Job 1", Services.filled(0)))
    assert ("above the best possible" in capsys.readouterr().out) == is_shown
