"""Commands that follow one another, on the same project or into the same folder."""

from pathlib import Path

import pypdf
import pytest

from curbtime.cli.app import run
from curbtime.io.project_file.load import load_project
from tests.io.osm_text import grid_town

BRIEFLY = ["--iterations", "20", "--threads", "1"]
DAY = "solve town.osm --job refuse --vehicles 2 --objective longest --service-speed 2 --shift 6 --save day.gpkg"
INCIDENT = "replan day.gpkg --at 06:05 --remove-route 2 --save rest.gpkg"


def curbtime(command, out="out"):
    return run([*command.split(), "--out", out, *BRIEFLY])


@pytest.fixture(autouse=True)
def after_planning_a_day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CURBTIME_DEBUG", "1")
    Path("town.osm").write_text(grid_town(), encoding="utf-8")
    assert curbtime(DAY, "day") == 0


def test_no_driver_can_be_handed_the_sheet_of_an_earlier_plan(capsys):
    assert curbtime("solve day.gpkg --resume --export all") == 0
    handouts = [Path("out/driver-sheets.pdf"), Path("out/sheets/route-02.pdf"), Path("out/gpx/route-01.gpx")]
    assert all(path.exists() for path in handouts)
    assert curbtime(INCIDENT) == 0
    assert not any(path.exists() for path in handouts)
    assert "perhaps out of date: plan.xlsx, plan.gpkg\n" in capsys.readouterr().err


def test_saving_over_another_project_keeps_that_one():
    assert curbtime("solve day.gpkg --save day.gpkg") == 0
    assert not list(Path().glob("*.bak"))
    assert [curbtime("solve town.osm --save day.gpkg") for _ in range(2)] == [0, 0]
    assert [len(load_project(f"day.gpkg{end}").job().plans) for end in ("", ".1.bak", ".2.bak")] == [1, 2, 1]
    assert curbtime("solve day.gpkg.1.bak") == 0


def test_files_in_a_folder_that_held_no_plan_are_left_alone():
    own = Path("out/gpx/route-01.gpx")
    own.parent.mkdir(parents=True)
    own.write_text("today's track")
    assert curbtime("solve day.gpkg") == 0
    assert own.exists()


@pytest.mark.parametrize(
    ("command", "name"), [(INCIDENT, "changes.csv"), ("study day.gpkg", "study.csv"), ("sweep day.gpkg", "sweep.csv")]
)
def test_a_what_if_spares_its_inputs(command, name, capsys):
    Path(name).write_text("highway,hour,speed_kmh\n*,7,20\n")
    assert curbtime(f"{command} --speeds {name}", ".") == 2
    assert f"would replace your input {name}" in capsys.readouterr().err


def test_a_longer_shift_counts_from_the_day_s_start_after_any_number_of_incidents():
    assert curbtime(f"{INCIDENT} --spare-trucks 1") == 0
    assert curbtime("replan rest.gpkg --at 06:08 --shift 6.5 --save later.gpkg") == 0
    fleet = load_project("later.gpkg").job().fleet
    assert [truck.start_s + truck.shift_s for truck in fleet] == pytest.approx([12.5 * 3600] * 2)


def test_an_incident_s_overtime_is_not_tomorrow_s_shift():
    assert curbtime(f"{INCIDENT} --shift 10") == 0
    project = load_project("rest.gpkg")
    rest, day = project.jobs
    assert rest.fleet[0].start_s + rest.fleet[0].shift_s == pytest.approx(16 * 3600)
    assert (day.fleet[0].shift_s, project.is_stale(day, day.plans[0])) == (6 * 3600, False)


def test_the_rest_of_a_shift_is_not_mistaken_for_a_whole_one(capsys):
    assert curbtime(INCIDENT) == 0
    assert curbtime("solve rest.gpkg --start 05:00") == 2
    assert "once the shift has begun" in capsys.readouterr().err
    assert curbtime("solve rest.gpkg --job gritting --save snow.gpkg") == 0
    assert "The job is Gritting." in capsys.readouterr().err
    (truck,) = load_project("snow.gpkg").job().fleet
    assert (truck.duty, truck.count, truck.start_s, truck.shift_s) == (None, 2, 6 * 3600, 6 * 3600)


def test_the_council_s_page_takes_the_plans_that_are_meant(capsys):
    page = ["council", "day.gpkg", "--out", "page.pdf"]
    assert run(page) == 2
    assert "needs two saved plans" in capsys.readouterr().err
    assert curbtime("solve day.gpkg --objective total --cost truck=500 --save day.gpkg") == 0
    assert run([*page, "--days-a-year", "100", "--name", "Now", "--name", "Next year"]) == 0
    assert "sets Plan 1 of Job 1 beside Plan 2 of Job 1" in capsys.readouterr().out
    text = pypdf.PdfReader("page.pdf").pages[0].extract_text()
    assert all(words in text for words in ("Next year", "100 working days", "100,000"))
    assert run([*page, "--before", "Plan 2"]) == 0
    assert "sets Plan 2 of Job 1 beside Plan 1 of Job 1" in capsys.readouterr().out
    assert run([*page, "--out", "day.gpkg"]) == 2
    assert len(load_project("day.gpkg").job().plans) == 2
