"""The command and the function, from their options to their files."""

import csv
import json
import re
from datetime import date

import pandas
import pytest
import shapely
from pypdf import PdfReader

import curbtime
from curbtime.cli.app import run
from curbtime.model import edits
from tests.io.exports.conftest import browser  # noqa: F401
from tests.planning.towns import place
from tests.planning.week.towns import grid_town

QUICK = ["--iterations", "5", "--threads", "1"]
ODD_NAME = "=1+</script><b>Lane"


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    path = tmp_path_factory.mktemp("town") / "town.gpkg"
    curbtime.save(edits.edit_streets(grid_town(5, 3), [0], name=ODD_NAME), path)
    return path


@pytest.fixture(scope="module")
def out(town):
    folder, home = town.parent, place(55, 128)
    lines = [f"{name} {number},Mon" for name, count in (("Street", 3), ("Avenue", 5)) for number in range(count)]
    (folder / "today.csv").write_text("\n".join(["street,day", *lines]))
    (folder / "homes.csv").write_text(f"address,lat,lon\n1 Street 1,{home.lat},{home.lon}\n9 Avenue 4,,\n2 No Road,,\n")
    arguments = ["week", town, "--days", "Mon,Tue", "--today", folder / "today.csv", "--most-changed", "100"]
    arguments += ["--link", "job=Glass, frequency=0.5, demand-per-km=0.1", "--addresses", folder / "homes.csv"]
    arguments += ["--start-date", "2027-01-04", "--save", folder / "week.gpkg", "--out", folder / "out", *QUICK]
    assert run(list(map(str, arguments))) == 0
    return folder / "out"


def test_week_json_agrees_with_each_day_s_folder(out):
    week = json.loads((out / "week.json").read_text())
    assert [day["day"] for day in week["days"]] == ["Mon", "Tue", "Mon-2", "Tue-2"]
    assert (week["trucks"], week["feasible"], week["complete"]) == (1, True, True)
    for day in (*week["days"], *week["linked"][0]["days"]):
        routes = json.loads((out / day["folder"] / "plan.json").read_text())["routes"]
        assert (day["routes"], day["hours"]) == (len(routes), pytest.approx(sum(r["duration"] for r in routes) / 3600))
    assert [row["fleet"] for row in rows(out / "trucks.csv")] == ["Job 1", "Glass"]


def test_the_street_list_the_zones_and_the_routes_agree(out):
    listed = [row for row in rows(out / "streets.csv") if row["job"] == "Job 1"]
    zones = {
        zone["properties"]["day"]: shapely.geometry.shape(zone["geometry"])
        for zone in json.loads((out / "days.geojson").read_text())["features"]
        if zone["properties"]["job"] == "Job 1"
    }
    for day in ("Mon", "Tue"):
        steps = json.loads((out / day / "routes.geojson").read_text())["features"]
        served = [step for step in steps if step["properties"]["kind"] == "serve"]
        ways = {way for row in listed if row["day"] == day for way in row["osm_way_id"].split("; ")}
        assert ways == {str(step["properties"]["osm_way_id"]) for step in served}
        assert all(zones[day].contains(shapely.geometry.shape(step["geometry"]).centroid) for step in served)
    assert all(re.fullmatch(r"0\d:[03]0-0\d:[03]0", row["time"]) for row in listed)
    moved = [row for row in rows(out / "changes.csv") if row["job"] == "Job 1"]
    assert moved
    assert {(row["old_days"], row["new_days"]) for row in moved} == {("Mon", "Tue")}


def test_addresses_get_their_days_by_place_or_by_name(out):
    days = {row["street"]: row["days"] for row in rows(out / "streets.csv") if row["job"] == "Job 1"}
    by_place, by_name, lost = (row for row in rows(out / "addresses.csv") if row["job"] == "Job 1")
    assert (by_place["street"], by_name["street"], by_name["days"]) == ("Street 1", "Avenue 4", days["Avenue 4"])
    assert (lost["days"], lost["note"]) == ("", "no served street was found")
    assert all(row["old_days"] for row in rows(out / "address-changes.csv"))


def test_residents_get_a_map_and_calendars_in_which_names_stay_text(out):
    text = "".join(page.extract_text() for page in PdfReader(out / "day-map.pdf").pages)
    assert all(words in text for words in ("Tuesday, week 2", "4 January 2027", "Avenue 3", ODD_NAME))
    assert ODD_NAME not in (out / "day-map.html").read_text("utf-8")
    assert "'" + ODD_NAME in [row["street"] for row in rows(out / "streets.csv")]
    assert len(list((out / "calendars").glob("*.ics"))) == 6


def test_the_web_page_finds_a_street_s_day_and_asks_for_nothing(out, browser):  # noqa: F811
    page, faults = browser.new_page(), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
    page.goto((out / "day-map.html").as_uri())
    page.fill("#search", "9 ave. 4")
    day = next(row["day"] for row in rows(out / "streets.csv") if row["street"] == "Avenue 4")
    assert page.inner_text("#results").startswith(f"Avenue 4\n{day}")
    page.fill("#search", "lane")
    assert page.inner_text("#results").startswith(ODD_NAME)
    assert not faults


def test_a_saved_week_is_exported_again_with_all_its_sheets(out):
    project = curbtime.load(out.parent / "week.gpkg")
    week = curbtime.week(project, keep_zones=True, start_date=date(2027, 2, 1))
    assert week.hours == pytest.approx(json.loads((out / "week.json").read_text())["hours"])
    assert week.feasible
    assert week.plan("Tue-2", "Glass").routes
    assert len(week.to_geodataframe()) == 6
    week.export(out.parent / "again", "pdf")
    sheets = PdfReader(out.parent / "again" / "week-sheets.pdf")
    assert len(sheets.pages) == sum(len(PdfReader(p).pages) for p in (out.parent / "again").rglob("driver-sheets.pdf"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--frequency", "all@1.5"], "--frequency: A street cannot be served 1.5 times"),
        (["--pin", "Street 1@Sun"], "--pin: Sun is not within"),
        (["--most-changed", "10"], "--most-changed: It needs today's days"),
        (["--day-trucks", "Mon@0"], "Monday has no trucks"),
        (["--link", "job=Job 1"], "cannot be linked to itself"),
        (["--holidays", "Narnia"], "No public holidays are known"),
        (["--keep-zones"], "no zones yet"),
    ],
)
def test_bad_options_are_refused_before_any_search(town, tmp_path, capsys, options, cause):
    assert run(["week", str(town), "--out", str(tmp_path / "out"), *options]) == 2
    assert cause in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "out").exists()


def test_a_days_speeds_may_be_a_frame(town):
    crawl = pandas.DataFrame({"highway": ["*"], "hour": ["*"], "speed_kmh": [3]})
    week = curbtime.week(curbtime.load(town), days="Mon,Tue", day_speeds=("Tue", crawl), iterations=1, threads=1)
    kmh = {
        day: sum(route.steps.length_m.sum() for route in plan.routes) / plan.total_s * 3.6
        for day, plan in ((day, week.plan(day)) for day in ("Mon", "Tue"))
    }
    assert kmh["Tue"] <= 3 < kmh["Mon"]
    with pytest.raises(curbtime.InputError, match="Give the days with their table"):
        curbtime.week(curbtime.load(town), day_speeds=crawl)
