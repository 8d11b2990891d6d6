import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMessageBox

from curbtime.gui import theme
from curbtime.gui.download.dialog import DownloadDialog
from curbtime.gui.project.autosave import Autosave
from curbtime.gui.project.document import Document
from curbtime.io.inputs import open_project
from curbtime.io.project_file.save import save_project
from curbtime.model import edits
from curbtime.model.selection import in_area
from curbtime.model.week import Week
from tests.gui.map.driver import LEFT, PLAIN
from tests.gui.workbench.planner import Planner, wait_until
from tests.gui.workbench.town import point
from tests.io.osm_server import OsmServer

Button = QMessageBox.StandardButton

KILLED_WHILE_SAVING = """
import os, sys
from pathlib import Path
from curbtime.gui.app import application
from tests.gui.workbench.planner import Planner, wait_until

app = application()
planner = Planner(Path(sys.argv[1]), Path(sys.argv[2]))
planner.pick_from(planner.bench.commands.serve_menu, "Secondary")
planner.bench.files.autosave.timer.start(0)
wait_until(planner.bench.files.autosave.copy.file.exists)
planner.settle()
os.replace = lambda *_: os.kill(os.getpid(), 9)  # the new file is written, and not yet in place
planner.bench.commands.save.trigger()
planner.settle()
"""


def drop(widget, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(widget, kind(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))


def test_a_window_killed_during_a_save_leaves_the_old_file_and_its_work_is_recovered(qtbot, town, tmp_path):
    file, folder = tmp_path / "town.gpkg", tmp_path / "preferences"
    save_project(town, file)
    old = file.read_bytes()
    command = [sys.executable, "-c", KILLED_WHILE_SAVING, folder, file]
    killed = subprocess.run(command, cwd=Path(__file__).parents[3], capture_output=True, timeout=300)
    assert abs(killed.returncode) == 9, killed.stderr.decode()
    assert file.read_bytes() == old

    planner = Planner(folder)
    assert "“town”" in planner.dialog().text()
    planner.press_caption("Recover")
    assert (len(planner.served), planner.document.path) == (4, file)
    assert planner.window.isWindowModified()

    planner.window.close()
    planner.press(planner.dialog().button(Button.Cancel))
    assert planner.window.isVisible()
    planner.window.close()
    planner.press(planner.dialog().button(Button.Save), settle=False)
    wait_until(lambda: not planner.window.isVisible())
    assert open_project(file).job().services.required.sum() == 4
    assert list((folder / "recovery").iterdir()) == []
    planner.leave()


def test_a_dropped_file_opens_only_once_unsaved_work_is_settled(planner, town_file):
    planner.pick_from(planner.bench.commands.serve_menu, "Secondary")
    drop(planner.bench, town_file)
    planner.press(planner.dialog().button(Button.Cancel))
    assert len(planner.served) == 4
    drop(planner.bench, town_file)
    planner.press(planner.dialog().button(Button.Discard))
    assert planner.served == set()
    assert planner.preferences.recent_files[0] == town_file.resolve()


def test_a_dropped_layer_is_imported_as_one_step_to_undo(planner, tmp_path):
    line = {"type": "LineString", "coordinates": [point(0, 2)[::-1], point(4, 2)[::-1]]}
    feature = {"type": "Feature", "properties": {}, "geometry": line}
    (tmp_path / "snow.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    drop(planner.bench, tmp_path / "snow.geojson")
    planner.press_caption("The work")
    planner.press(planner.bench.dialogs.imports.dialog.import_button)
    assert {planner.document.network.name[street] for street in planner.served} == {"High Street"}
    planner.bench.commands.undo.trigger()
    assert planner.served == set()


def test_a_downloaded_place_opens_and_is_served_within_its_boundary(planner, tmp_path, monkeypatch):
    with OsmServer() as server:
        monkeypatch.setenv("CURBTIME_CACHE", str(tmp_path))
        monkeypatch.setenv("CURBTIME_NOMINATIM_URL", server.url)
        monkeypatch.setenv("CURBTIME_OVERPASS_URL", f"{server.url}/api")
        planner.press_caption("Get a city")
        dialog = planner.dialog(DownloadDialog)
        planner.type(dialog.query, "Milltown")
        planner.press(dialog.download)
    assert planner.window.windowTitle().startswith("Milltown")
    planner.go_to("Services")
    planner.press_caption("Or serve all")
    inside = in_area(planner.document.network, planner.document.boundary)
    assert planner.served
    assert planner.served <= set(np.flatnonzero(inside).tolist())


def test_a_damaged_project_is_explained_and_nothing_is_lost(planner, town, tmp_path, choose_file):
    file = tmp_path / "cut.gpkg"
    save_project(town, file)
    file.write_bytes(damaged := file.read_bytes()[:9000])
    choose_file(file)
    planner.press_caption("Open a file")
    assert "cut.gpkg" in planner.dialog().text()
    assert planner.document.project is town
    assert file.read_bytes() == damaged


def test_a_failed_save_is_explained_and_the_work_stays_unsaved(planner, tmp_path, choose_file):
    planner.pick_from(planner.bench.commands.serve_menu, "Secondary")
    (tmp_path / "plain").write_text("not a folder")
    choose_file(tmp_path / "plain" / "town.gpkg")
    planner.shortcut("Ctrl+S")
    assert "plain" in planner.dialog().text()
    assert planner.window.isWindowModified()


def test_what_is_being_typed_is_saved_too(ready, tmp_path, choose_file):
    ready.go_to("Fleet")
    ready.shortcut("Ctrl+4")
    ready.bench.fleet.trucks.count.setFocus()
    ready.bench.fleet.trucks.count.insert("7")
    choose_file(tmp_path / "town.gpkg")
    ready.shortcut("Ctrl+S")
    assert open_project(tmp_path / "town.gpkg").job().fleet[0].count == 7


def test_a_living_windows_autosave_is_not_offered_to_another(planner):
    autosave = planner.bench.files.autosave
    planner.pick_from(planner.bench.commands.serve_menu, "Secondary")
    autosave.save_now()
    planner.settle()
    assert autosave.copy.file.exists()
    assert Autosave(Document(planner.document.project), autosave.copy.file.parent).orphan() is None
    planner.document.undo()
    assert not autosave.copy.file.exists()


def test_dark_mode_reaches_the_panels_and_the_map(planner):
    def lightness(widget):
        image = widget.grab().toImage()
        return image.pixelColor(3, image.height() // 2).lightness()

    planner.shortcut("Ctrl+Shift+D")
    wait_until(lambda: max(lightness(planner.bench.sidebar), lightness(planner.map)) < 80, 20)
    assert planner.preferences.look == "dark"
    planner.shortcut("Ctrl+Shift+D")
    assert not theme.colours().dark


def test_the_project_file_keeps_the_job_that_was_in_use(planner, town, tmp_path):
    file = tmp_path / "two jobs, one town.gpkg"
    save_project(edits.add_job(town, 'Snow, "east"'), file)
    for shown, then_shown in ((0, 1), (1, 0), (0, 1)):
        planner.bench.files.open(file)
        planner.settle()
        assert planner.document.job_index == shown
        planner.choose(planner.bench.header.job.jobs, planner.document.project.jobs[then_shown].name)
        planner.shortcut("Ctrl+S")
    assert open_project(file).current_job == 'Snow, "east"'


def test_a_save_takes_in_a_colleagues_job_and_never_overwrites_a_clashing_change(planner, town, tmp_path):
    file = tmp_path / "shared.gpkg"
    save_project(town, file)
    planner.bench.files.open(file)
    planner.settle()
    save_project(edits.add_job(open_project(file), "Snow"), file)
    planner.pick_from(planner.bench.commands.serve_menu, "Secondary")
    planner.shortcut("Ctrl+S")
    assert "both sets of changes" in planner.dialog().text()
    planner.dialog().close()
    assert [job.name for job in planner.document.project.jobs] == ["Job 1", "Snow"]
    assert (len(planner.served), planner.document.is_modified) == (4, False)

    save_project(edits.serve(open_project(file), "Job 1", [0]), file)
    planner.document.edit("Serve", lambda project: edits.serve(project, "Job 1", [1, 2]))
    planner.shortcut("Ctrl+S")
    [copy] = set(tmp_path.glob("*.gpkg")) - {file}
    assert copy.name in planner.dialog().text()
    assert [open_project(each).job().services.required.sum() for each in (file, copy)] == [5, 6]


def test_a_project_with_a_week_and_no_other_plan_opens_on_the_week(ready):
    project = ready.document.project
    ready.document.reset(project.with_week(Week.new(ready.document.job.name, len(project.network))))
    ready.settle()
    assert ready.bench.sidebar.step == "Week"
