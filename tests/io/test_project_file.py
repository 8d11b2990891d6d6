import dataclasses
import json
import random
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

from curbtime.errors import InputError
from curbtime.io.osm.read import read_osm
from curbtime.io.project_file.codec import checksum
from curbtime.io.project_file.load import EDITED_ELSEWHERE, load_project
from curbtime.io.project_file.save import save_project
from curbtime.model.fleet import Break, Place, Position, Site, Vehicle
from curbtime.model.job import Job, TurnRules
from curbtime.model.network import Area
from curbtime.model.plan import Finding, Plan, Route, StepKind, Steps, Timing, Unserved, UTurn
from curbtime.model.presets import make_job
from curbtime.model.project import Project
from curbtime.model.services import Services, Sides
from tests.io.osm_text import grid_town, lonlat

HOSTILE = 'O\'Neil "Row"); DROP TABLE streets; -- شارع'


def full_project(folder):
    """Something in every field. format-1.gpkg was saved from this, and must never be saved again."""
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
        (Finding("warning", "unserved", "One street is left.", "Turn it on.", (12,)),),
        lower_bound_s=300.0,
        timing=Timing(0.1, 0.2, 0.15),
        name="First try",
        locked=(1,),
    )
    fleet = Vehicle("Big", 2, 9.0, weight_t=18), Vehicle("Small", depot=tip, position=Position(111, (3,), 0.5, (0,)))
    job = make_job(
        network, name="Monday", preset="refuse", depot=depot, sites=[Site(tip)], breaks=[Break(4e4, 5e4, 1800)]
    )
    services = job.services.updated(
        [1], sides=Sides.FORWARD, demand=[[0.5, np.nan]], territory=[["A", "B"]], deadline_s=3e4
    )
    job = dataclasses.replace(
        job, services=services, fleet=fleet, turns=TurnRules(allow_u_turns=True), done=steps, plans=(plan,)
    )
    speeds = Project.new(network).speeds.with_table([3], [[np.nan] * 7 + [12.5] * 17])
    return Project(network, speeds, (job, Job("Snow", Services.filled(len(network)), objective="longest")), "Town")


def assert_same(a, b, where="project"):
    if dataclasses.is_dataclass(a):
        assert type(a) is type(b), where
        for field in dataclasses.fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name), f"{where}.{field.name}")
    elif isinstance(a, tuple):
        assert isinstance(b, tuple), where
        for x, y in zip(a, b, strict=True):
            assert_same(x, y, where)
    elif isinstance(a, np.ndarray):
        np.testing.assert_array_equal(a, b, where, strict=True)
    else:
        assert a == b, where


@pytest.fixture
def project(tmp_path):
    return full_project(tmp_path)


@pytest.fixture
def path(project, tmp_path):
    save_project(project, tmp_path / "Köln #1%.gpkg")
    return tmp_path / "Köln #1%.gpkg"


def run_sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, values).fetchone()


def rewrite(path, change):
    document = json.loads(run_sql(path, "SELECT document FROM curbtime_project")[0])
    change(document)
    text = json.dumps(document)
    run_sql(path, "UPDATE curbtime_project SET document = ?, sha256 = ?", text, checksum(text.encode()))


def assert_refused_untouched(path, message):
    before = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    with pytest.raises(InputError, match=message):
        load_project(path)
    assert {file.name: file.read_bytes() for file in path.parent.iterdir()} == before


def test_everything_comes_back_and_plans_stay_fresh(project, path):
    loaded = load_project(path)
    assert_same(project, loaded)
    assert loaded.fingerprint(loaded.job()) == project.fingerprint(project.job())


def test_a_file_of_format_1_opens():
    project = load_project(Path(__file__).with_name("format-1.gpkg"))
    job = project.job("Monday")
    assert (len(project.network), project.network.name[0], project.network.left_hand) == (13, HOSTILE, True)
    assert (job.depot.name, job.fleet[0].capacity, job.fleet[1].capacity) == ("Yard", 9, np.inf)
    assert (job.services.territory[1].tolist(), job.plans[0].routes[0].duration_s) == (["A", "B"], 400)
    assert project.speeds.drive_kmh(project.network)[1, 1, 8] == 12.5
    assert project.fingerprint(job) == "91f072a620c21d8aa747c8b6", "or else every saved plan opens as out of date"


@pytest.mark.filterwarnings("error")
def test_gdal_reads_every_layer(project, path):
    layers = {name: pyogrio.read_dataframe(path, layer=name) for name, _ in pyogrio.list_layers(path)}
    counts = {"streets": 13, "services": 12, "routes": 1, "stops": 1, "places": 3, "water_and_parks": 1}
    assert {name: len(layer) for name, layer in layers.items()} == counts | {"speed_profiles": 240}
    streets = layers["streets"]
    assert (streets.crs.to_epsg(), streets["name"][0], streets["max_height_m"][0]) == (4326, HOSTILE, 3.5)
    assert list(streets.geometry[0].coords) == [lonlat(100), lonlat(110)]
    assert layers["routes"]["depart"][0] == "06:00:00"


def test_edits_made_in_a_gis_are_pointed_out(path):
    pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer="places"), path, layer="mine")
    assert EDITED_ELSEWHERE in load_project(path).network.warnings


def test_a_file_that_a_gis_is_editing_is_not_replaced(project, path):
    with closing(sqlite3.connect(path)) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; UPDATE streets SET name = 'x';")
        with pytest.raises(InputError, match="QGIS"):
            save_project(project, path)
        assert load_project(path).name == "Town"


def test_a_project_that_would_not_open_does_not_replace_one_that_does(project, path):
    with pytest.raises(InputError, match="not saved"):
        save_project(dataclasses.replace(project, jobs=()), path)
    assert_same(project, load_project(path))


def test_newer_files_are_refused_untouched(path):
    rewrite(path, lambda document: document["jobs"][0].update(drones=2))
    assert_refused_untouched(path, "newer release")
    run_sql(path, "UPDATE curbtime_project SET format = 2, document = 'something else'")
    assert_refused_untouched(path, "newer release")


def test_a_column_added_since_takes_its_default(path):
    rewrite(path, lambda document: document["network"].pop("closed"))
    assert load_project(path).network.closed.tolist() == [False] * 13


@pytest.mark.parametrize(
    "change",
    [
        lambda document: document["network"].update(barriers=[10**6]),
        lambda document: document["network"].update(turning_places=[-1]),
        lambda document: document["speeds"].update(profiles=[]),
        lambda document: document["jobs"][0].update(balance="much"),
        lambda document: document["jobs"][0]["services"]["sides"].update(type="O"),
        lambda document: document.update(jobs=[]),
    ],
)
def test_senseless_content_is_refused_untouched(path, change):
    rewrite(path, change)
    assert_refused_untouched(path, "damaged")


def test_damage_is_refused_or_harmless(project, path):
    whole, draw, refused = path.read_bytes(), random.Random(1), 0
    for _ in range(150):
        at = draw.randrange(len(whole))
        path.write_bytes(draw.choice([whole[:at], whole[:at] + draw.randbytes(200) + whole[at + 200 :]]))
        try:
            loaded = load_project(path)
        except InputError:
            refused += 1
        else:
            assert_same(project.jobs, loaded.jobs)
            assert loaded.fingerprint(loaded.job()) == project.fingerprint(project.job())
    assert refused > 60


KILLED_SAVE = """
import dataclasses, sys
from curbtime.io.project_file import load, save

def write_then_hang(connection, *arguments, write=save.write_layers):
    write(connection, *arguments)
    connection.commit()
    print("half way", flush=True)
    sys.stdin.read()

save.write_layers = write_then_hang
save.save_project(dataclasses.replace(load.load_project(sys.argv[1]), name="New"), sys.argv[1])
"""


def test_a_process_killed_during_a_save_leaves_the_old_project_whole(project, path):
    command, pipe = [sys.executable, "-c", KILLED_SAVE, path], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=Path(__file__).parents[2]) as saver:
        assert saver.stdout.readline().strip() == b"half way"
        saver.kill()
    assert_same(project, load_project(path))
    save_project(dataclasses.replace(project, name="New"), path)
    assert load_project(path).name == "New"
