import dataclasses
import json
import random
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pyogrio
import pytest

from curbtime.errors import InputError
from curbtime.io.project_file import save
from curbtime.io.project_file.codec import checksum
from curbtime.io.project_file.load import EDITED_ELSEWHERE, load_project
from curbtime.io.project_file.save import SaveConflictError, save_project
from curbtime.model import edits
from curbtime.model.project import Origin
from curbtime.model.traces import Fixes
from tests.io.osm_text import lonlat
from tests.io.project_file.projects import HOSTILE, assert_same, run_sql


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


@pytest.mark.filterwarnings("error")
def test_gdal_reads_every_layer(project, path):
    layers = {name: pyogrio.read_dataframe(path, layer=name) for name, _ in pyogrio.list_layers(path)}
    counts = {"streets": 13, "services": 12, "routes": 1, "stops": 1, "places": 4, "water_and_parks": 1}
    assert {name: len(layer) for name, layer in layers.items()} == counts | {"speed_profiles": 240}
    streets = layers["streets"]
    assert (streets.crs.to_epsg(), streets["name"][0], streets["max_height_m"][0]) == (4326, HOSTILE, 3.5)
    assert list(streets.geometry[0].coords) == [lonlat(100), lonlat(110)]
    assert layers["routes"]["depart"][0] == "06:00:00"


def test_layers_and_styles_added_in_a_gis_survive_saves(path):
    places = pyogrio.read_dataframe(path, layer="places")
    pyogrio.write_dataframe(places, path, layer="mine")
    pyogrio.write_dataframe(places.drop(columns="geometry"), path, layer="layer_styles")
    project = load_project(path)
    assert EDITED_ELSEWHERE not in project.network.warnings
    for name in ("First", "Second"):
        assert save_project(replace(project, name=name), path).backup is None
    assert load_project(path).name == "Second"
    assert pyogrio.read_dataframe(path, layer="mine", bbox=tuple(places.total_bounds)).equals(places)
    assert [len(pyogrio.read_dataframe(path, layer=name)) for name in ("layer_styles", "streets")] == [len(places), 13]
    assert run_sql(path, "PRAGMA integrity_check") == ("ok",)


def test_edits_to_our_own_layers_are_pointed_out_and_kept_in_a_backup(path):
    pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer="places").assign(note="mine"), path, layer="places")
    project = load_project(path)
    assert EDITED_ELSEWHERE in project.network.warnings
    backup = save_project(project, path).backup
    assert run_sql(backup, "SELECT note FROM places") == ("mine",)
    assert "note" not in pyogrio.read_dataframe(path, layer="places")
    assert EDITED_ELSEWHERE not in load_project(path).network.warnings


def test_a_forgotten_gps_log_leaves_nothing_in_the_file(project, path):
    fixes = Fixes.filled(3000, lon=[random.Random(row).random() for row in range(3000)], trucks=("Plough 4711",))
    save_project(replace(project, fixes=fixes), path)
    assert_same(fixes, load_project(path).fixes)
    (stored,) = run_sql(path, "SELECT data FROM curbtime_arrays WHERE sha256 = ?", checksum(fixes.lon.tobytes()))
    traces = (b"Plough 4711", stored[-40:])
    pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer="places"), path, layer="mine")  # so the file is reused
    assert all(trace in path.read_bytes() for trace in traces)
    assert save_project(project, path).backup is None
    assert not any(trace in path.read_bytes() for trace in traces)


def planned(project, name, objective_s):
    return edits.keep_plan(project, "Monday", replace(project.job().plans[0], objective_s=objective_s), name)


def plan_names(path):
    return [plan.name for plan in load_project(path).job("Monday").plans]


def test_two_savers_keep_each_others_changes_however_often_they_save(path):
    window, command = load_project(path), load_project(path)
    assert not save_project(planned(edits.close_streets(command, [2]), "Plan 2", 1.0), path).merged
    window = planned(window, "Plan 2", 2.0).with_job(replace(window.job("Snow"), stop_s=9))
    assert save_project(window, path).merged
    assert plan_names(path) == ["First try", "Plan 2", "Plan 2 (2)"]
    saved = save_project(edits.remove_plan(replace(window, name="Renamed"), "Monday", 0), path)
    both = load_project(path)
    assert (both.name, both.network.closed[2], both.job("Snow").stop_s) == ("Renamed", True, 9)
    assert [plan.objective_s for plan in both.job("Monday").plans] == [1, 2]
    save_project(edits.remove_plan(saved.project, "Monday", 0), path)
    assert [plan.objective_s for plan in load_project(path).job("Monday").plans] == [2]
    assert [file.name for file in path.parent.glob("*gpkg*")] == [path.name]


def test_a_saver_may_undo_its_own_changes(path):
    project = load_project(path)
    save_project(planned(project, "Second", 1.0), path)
    assert not save_project(project, path).notes
    assert plan_names(path) == ["First try"]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (lambda p: p.with_job(replace(p.job(), stop_s=1)), lambda p: p.with_job(replace(p.job(), stop_s=2))),
        (lambda p: replace(p, jobs=p.jobs[1:], weeks=()), lambda p: planned(p, "New", 1.0)),
        (lambda p: moved(p), lambda p: planned(p, "New", 1.0)),
    ],
)
def test_when_changes_clash_both_projects_are_kept_whole(path, theirs, ours):
    theirs, ours = theirs(load_project(path)), ours(load_project(path))
    save_project(theirs, path)
    with pytest.raises(SaveConflictError, match=r"both of you changed.*\(conflict 1\)") as raised:
        save_project(ours, path)
    assert_same(theirs, load_project(path))
    assert_same(ours, load_project(raised.value.copy))


def moved(project):
    geometry = replace(project.network.geometry, lonlat=project.network.geometry.lonlat + 0.001)
    return replace(project, network=replace(project.network, geometry=geometry))


def test_saves_at_the_same_moment_all_count(path):
    projects = [planned(load_project(path), f"Saver {number}", number) for number in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda project: save_project(project, path), projects))
    assert sorted(plan_names(path)) == ["First try", "Saver 0", "Saver 1", "Saver 2", "Saver 3"]


def test_a_lock_left_by_a_crash_only_delays_a_save(project, path, monkeypatch):
    monkeypatch.setattr(save, "_STALE_LOCK_S", 0.1)
    (lock := path.with_name(f".{path.name}.lock")).mkdir()
    save_project(replace(project, name="New"), path)
    assert (load_project(path).name, lock.exists()) == ("New", False)


def test_another_project_is_backed_up_once_and_other_files_are_refused(project, path):
    before, other = path.read_bytes(), replace(project, name="Other", origin=Origin())
    assert save_project(other, path).backup.read_bytes() == before
    assert save_project(replace(other, name="Again"), path).backup is None
    assert save_project(project, path).backup.name == f"{path.name}.2.bak"
    pyogrio.write_dataframe(pyogrio.read_dataframe(path, layer="places"), path.with_name("layer.gpkg"))
    with pytest.raises(InputError, match="Give a new"):
        save_project(project, path.with_name("layer.gpkg"))


@pytest.mark.parametrize("name", ["Go! now/a!b.gpkg", "Вывоз мусора/清掃 &x=1.gpkg", "x" * 200 + "/a.GPKG"])
def test_any_path_serves(project, tmp_path, name):
    save_project(project, tmp_path / name)
    assert not save_project(replace(load_project(tmp_path / name), name="New"), tmp_path / name).notes
    assert load_project(tmp_path / name).name == "New"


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
    run_sql(path, "UPDATE curbtime_project SET format = 3, document = 'something else'")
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
    for _ in range(80):
        at = draw.randrange(len(whole))
        path.write_bytes(draw.choice([whole[:at], whole[:at] + draw.randbytes(200) + whole[at + 200 :]]))
        try:
            loaded = load_project(path)
        except InputError:
            refused += 1
        else:
            assert_same(project.jobs, loaded.jobs)
            assert loaded.fingerprint(loaded.job()) == project.fingerprint(project.job())
    assert refused > 30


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
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=Path(__file__).parents[3]) as saver:
        assert saver.stdout.readline().strip() == b"half way"
        saver.kill()
    assert_same(project, load_project(path))
    save_project(dataclasses.replace(project, name="New"), path)
    assert load_project(path).name == "New"
