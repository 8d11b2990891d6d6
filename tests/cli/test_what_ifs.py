import csv
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from curbtime.cli.app import run
from curbtime.io.benchmark_file import read_instance
from curbtime.io.project_file.load import load_project
from curbtime.io.whatif.generate import listing_text
from tests.engine.studies.rings import ring
from tests.io.instances import CLASSIC
from tests.io.osm_text import grid_town

PAGE = (Path(__file__).parents[2] / "docs" / "what-ifs.md").read_text(encoding="utf-8")
BRIEFLY = ["--iterations", "20", "--threads", "1"]
TOWN = ["town.osm", "--vehicles", "2", "--objective", "longest", "--service-speed", "2"]


@pytest.fixture(autouse=True)
def in_a_folder_of_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CURBTIME_DEBUG", "1")
    for name, text in {
        "town.osm": grid_town(),
        "classic.dat": CLASSIC,
        "ring.dat": listing_text(ring().listing),
    }.items():
        Path(name).write_text(text, encoding="utf-8")


def table(path, encoding="utf-8"):
    with Path(path).open(encoding=encoding, newline="") as file:
        return list(csv.DictReader(file))


def is_png(path):
    return Path(path).read_bytes().startswith(b"\x89PNG")


def test_a_study_of_an_instance_and_its_resumption(capsys):
    command = ["study", "ring.dat", "--out", "out", "--scenarios", "2", *BRIEFLY]
    assert run(command) == 0
    rows = table("out/study.csv")
    assert list(rows[0])[:3] == ["sigma", "time_dependent_gap_pct", "constant_speed_gap_pct"]
    assert [row["sigma"] for row in rows] == ["0.05", "0.1", "0.2", "0.4", "0.6"]
    assert float(rows[0]["time_dependent_gap_pct"]) < float(rows[0]["constant_speed_gap_pct"])
    assert is_png("out/study.png")
    assert run(command) == 0
    assert "13 results came from an earlier run" in capsys.readouterr().err
    assert table("out/study.csv") == rows


def test_a_sweep_adopts_a_choice():
    choices = ["--starts", "06:00-07:00", "--fleets", "1-2", "--adopt", "07:00,2", "--save", "town.gpkg"]
    assert run(["sweep", *TOWN, "--out", "out", *choices, *BRIEFLY]) == 0
    rows = table("out/sweep.csv")
    assert [(row["start"], row["trucks"]) for row in rows] == [(s, n) for n in "12" for s in ("06:00", "07:00")]
    job = load_project(Path("town.gpkg")).jobs[0]
    assert (job.fleet[0].start_s, job.fleet[0].count) == (7 * 3600, 2)
    assert job.plans[0].total_s / 3600 == pytest.approx(float(rows[3]["hours"]), abs=1e-4)
    assert is_png("out/sweep.png")


def test_two_incidents_through_saved_projects(capsys):
    assert run(["solve", *TOWN, "--out", "day", "--save", "day.gpkg", *BRIEFLY]) == 0
    first = ["--at", "06:05", "--remove-route", "2", "--save", "rest.gpkg"]
    assert run(["replan", "day.gpkg", "--out", "out", *first, *BRIEFLY]) == 0
    assert "Route 2: Taken out" in capsys.readouterr().out
    (route,) = json.loads(Path("out/plan.json").read_text())["routes"]
    assert route["route"] == 1
    assert route["steps"][0]["depart"] >= 6 * 3600 + 300
    one, two = table("out/drivers.csv", "utf-8-sig")
    changes = table("out/changes.csv", "utf-8-sig")
    assert int(two["passes_lost"]) == int(one["passes_gained"]) == len(changes) / 2 > 0
    assert not any(row["street"].startswith("=") for row in changes)
    assert is_png("out/replan.png")
    assert run(["replan", "rest.gpkg", "--out", "later", "--at", "06:12", "--speed-factor", "0.5", *BRIEFLY]) == 0
    assert [row["route"] for row in table("later/drivers.csv", "utf-8-sig")] == ["1"]


@pytest.mark.parametrize(("horizon", "scaled"), [("420", False), ("10", True)])
def test_a_generated_instance_can_be_solved(horizon, scaled):
    def generate(seed):
        assert (
            run(["generate", "classic.dat", "--level", "H", "--seed", seed, "--horizon", horizon, "--out", "h.dat"])
            == 0
        )
        return Path("h.dat").read_text()

    assert generate("1") != generate("2") == generate("2")
    new, old = (read_instance(name).listing for name in ("h.dat", "classic.dat"))
    assert (new.end, new.service_factor, new.vehicles, new.depot) == (float(horizon), 0.7, 2, 0)
    (scale,) = {round(a.length / b.length, 9) for a, b in zip(new.links, old.links, strict=True)}
    assert (scale < 1) == scaled
    assert run(["solve", "h.dat", "--out", "out", *BRIEFLY]) == 0


def test_the_referee_accepts_a_generated_instance(shared):
    assert run(["generate", str(shared / "data/carp/egl-e1-A.dat"), "--level", "M", "--out", "m.dat"]) == 0
    assert run(["solve", "m.dat", "--out", "out", "--iterations", "300"]) == 0
    assert subprocess.run([sys.executable, shared / "tools/referee_dat.py", "m.dat", "out/plan.json"]).returncode == 0


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("study ring.dat --sigmas 1.5", "sigma"),
        ("study ring.dat --start 07:00", "--start is for street networks"),
        ("sweep ring.dat", "benchmark instance"),
        ("sweep town.osm --fleets none", "--fleets"),
        ("sweep town.osm --save a.gpkg", "--adopt"),
        ("replan town.osm --at 09:40", "no saved plan"),
        ("replan town.osm --at 09:40 --vehicles 2", "--remove-route"),
        ("generate classic.dat --level X", "--level"),
        ("generate classic.dat --level L --horizon nan", "horizon"),
        ("generate missing.dat --level L", "missing.dat"),
    ],
)
def test_bad_input_is_explained(command, message, capsys):
    assert run([*command.split(), "--out", "out"]) == 2
    assert message in capsys.readouterr().err


def test_the_manuals_examples():
    Path("gdb1.dat").write_text(CLASSIC)
    lines = "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines()
    commands = [shlex.split(line)[1:] for line in lines if line.startswith("curbtime") and "--scheduler" not in line]
    assert {command[0] for command in commands} == {"study", "sweep", "solve", "replan", "generate"}
    for command in commands:
        brief = {"generate": [], "study": [*BRIEFLY, "--scenarios", "1"]}.get(command[0], BRIEFLY)
        assert run([*command, *brief]) == 0, command
    names = {}
    exec(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)[0], names)
    assert names["rest"].plan.routes
