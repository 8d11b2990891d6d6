import json

import numpy as np
import pyproj
import pytest
import shapely
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QWidget

from curbtime.gui.importing import actions
from curbtime.gui.project.document import Document
from tests.planning.matching import suburb
from tests.planning.matching.suburb import box, line, point, write_geojson


class Planner:
    """Works the dialogs as a person would, and keeps what the map was told."""

    def __init__(self, qtbot):
        self.qtbot, self.window, self.document = qtbot, QWidget(), Document(suburb.project())
        qtbot.addWidget(self.window)
        self.imports, self.on_map = actions.ImportActions(self.document, self.window), []
        self.imports.reported.connect(self.on_map.append)
        self.imports.project_made.connect(self.document.reset)

    def settled(self):
        self.qtbot.waitUntil(lambda: not self.imports.dialog.is_busy, timeout=60_000)
        return self.imports.dialog

    def choose(self, choice, caption):
        choice.setCurrentIndex(choice.findText(caption, Qt.MatchFlag.MatchStartsWith))
        assert choice.currentIndex() >= 0
        choice.activated.emit(choice.currentIndex())
        self.settled()

    def type(self, entry, text):
        self.qtbot.keyClicks(entry, text)
        self.qtbot.keyClick(entry, Qt.Key.Key_Return)
        self.settled()

    def click(self, button):
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


@pytest.fixture
def planner(qtbot):
    return Planner(qtbot)


def test_a_filter_a_column_and_a_deadline_are_chosen_and_the_report_goes_to_the_map(planner, tmp_path):
    rows = [(0, "Deleted", 1), (100, "<b>Open</b>", 6), (900, "<b>Open</b>", 2)]
    path = write_geojson(tmp_path / "r.geojson", *((line((0, y), (300, y)), {"STATUS": s, "t": t}) for y, s, t in rows))
    planner.imports.import_services(path)
    dialog = planner.settled()
    assert dialog.table.cell(1, "STATUS") == "<b>Open</b>"
    planner.click(dialog.filters.add_link)
    condition = dialog.filters.items[0]
    planner.choose(condition.sign, "is not")
    menu = condition.menu
    menu.popup(dialog.pos())
    for value in ("Open", "Deleted", "Open"):
        [action] = [action for action in menu.actions() if value in action.text()]
        planner.qtbot.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())
        assert menu.isVisible(), "it stays open for the next tick"
    menu.close()
    planner.choose(dialog.roles.choices["demand"], "t")
    assert (dialog.table.model().rowCount(), dialog.table.cell(0, "Row")) == (2, "2")
    planner.click(dialog.priorities.add_link)
    planner.type(dialog.priorities.items[0].values, "<b>Open</b>")
    assert dialog.problem.text().startswith("Type the time")
    assert not dialog.import_button.isEnabled()
    planner.type(dialog.priorities.items[0].time, "9 AM")
    assert "8 read, 6 assigned" in dialog.summary.toPlainText()
    assert not planner.document.job.services.required.any()

    planner.click(dialog.import_button)
    services, window = planner.document.job.services, planner.imports.report_window
    assert services.deadline_s[services.required].tolist() == [9 * 3600] * 3
    assert planner.on_map[-1].streets.tolist() == np.flatnonzero(services.required).tolist()
    window.table.selectRow(0)
    assert planner.on_map[-1].unmatched[0].distance(point(150, 900)) < 1e-6
    window.save(tmp_path / "unmatched.geojson")
    assert json.loads((tmp_path / "unmatched.geojson").read_text())["features"][0]["properties"]["label"] == "row 3"
    window.close()
    assert planner.on_map[-1] is None
    planner.document.undo()
    assert not planner.document.job.services.required.any()


def test_a_missing_crs_is_asked_for(planner, tmp_path):
    utm = shapely.transform(box(0, 0, 100, 100), pyproj.Proj("EPSG:32633"), interleaved=False)
    planner.imports.import_services(write_geojson(tmp_path / "a.geojson", utm))
    dialog = planner.settled()
    assert "Choose its coordinate system, such as" in dialog.problem.text()
    assert not dialog.import_button.isEnabled()
    planner.choose(dialog.crs, "EPSG:32633")
    assert (dialog.problem.text(), len(dialog.outcome.report.streets)) == ("", 4)
    planner.qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert not planner.document.undo_label


def test_a_dropped_speed_table_has_its_column_and_unit_corrected(planner, tmp_path):
    (tmp_path / "s.csv").write_text("highway;hour;v85\n*;7;12,5\n")
    planner.imports.open_dropped(tmp_path / "s.csv")
    planner.click(next(b for b in planner.imports.dialog.findChildren(QPushButton) if b.text() == "Hourly speeds"))
    dialog = planner.settled()
    assert "no column of speeds" in dialog.problem.text()
    planner.choose(dialog.roles.choices["speed"], "v85")
    planner.choose(dialog.unit, "mph")
    assert dialog.table.cell(0, "v85 → Speed") == "12,5"
    planner.click(dialog.import_button)
    assert planner.document.project.speeds.drive_kmh(planner.document.network)[0, 0, 7] == pytest.approx(20.1168)


def test_an_edit_made_during_the_preview_is_not_lost(planner, tmp_path):
    planner.imports.import_sites(write_geojson(tmp_path / "s.geojson", (point(5, 5), {"name": "Yard"})))
    dialog = planner.settled()
    planner.choose(dialog.kind, "Depots")
    planner.document.apply("Edit", suburb.project(left_hand=True))
    planner.click(dialog.import_button)
    planner.click(planner.settled().import_button)
    assert (planner.document.job.depot.name, planner.document.network.left_hand) == ("Yard", True)


def test_centrelines_become_a_project_which_moves_onto_a_newer_map(planner, tmp_path, qtbot):
    old = write_geojson(tmp_path / "Town.geojson", (line((0, 0), (200, 0)), {"dir": "TF"}))
    planner.imports.open_centrelines(old)
    dialog = planner.settled()
    planner.choose(dialog.roles.choices["oneway"], "dir")
    planner.click(dialog.import_button)
    assert (planner.document.title, planner.document.network.allowed.tolist()) == ("Town", [[False, True]])
    assert "Made 1 street" in planner.imports.report_window.text.toPlainText()
    planner.imports.refresh_network(
        write_geojson(tmp_path / "n.geojson", line((0, 0), (90, 0)), line((90, 0), (200, 0)))
    )
    qtbot.waitUntil(lambda: len(planner.document.network) == 2, timeout=60_000)
    assert "1 were found" in planner.imports.report_window.text.toPlainText()


def test_unknown_one_way_codes_are_listed_for_the_planner_and_remembered(planner, tmp_path):
    lines = ((line((0, y), (200, y)), {"Direction": code}) for y, code in ((0, 3), (50, 1)))
    path = write_geojson(tmp_path / "Town.geojson", *lines)
    planner.imports.open_centrelines(path)
    dialog = planner.settled()
    assert "not a known one-way value" in dialog.problem.text()
    assert dialog.values.entries["3"].isVisible()
    planner.choose(dialog.values.entries["1"], "both")
    planner.choose(dialog.values.entries["3"], "backward")
    planner.click(dialog.import_button)
    planner.imports.open_centrelines(path)
    for network in (planner.document.network, planner.settled().outcome.project.network):
        assert network.allowed.tolist() == [[False, True], [True, True]]


def test_stops_are_imported_with_their_columns(planner, tmp_path):
    planner.imports.import_points(write_geojson(tmp_path / "b.geojson", (point(50, 5), {"kg": 80, "open": "x"})))
    dialog = planner.settled()
    planner.choose(dialog.roles.choices["demand"], "kg")
    planner.type(dialog.factor, "0.001")
    planner.click(dialog.import_button)
    assert planner.document.job.points.demand.tolist() == [0.08]
