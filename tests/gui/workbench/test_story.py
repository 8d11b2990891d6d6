import csv
import json

import pytest
from PySide6.QtWidgets import QDialog

from curbtime.gui.export_dialog import ExportDialog
from curbtime.gui.map.model import Tool
from curbtime.model.plan import StepKind
from tests.gui.workbench.planner import Planner
from tests.gui.workbench.town import point


def test_from_first_launch_to_an_exported_plan_and_back(qtbot, town_file, tmp_path, choose_file):
    planner = Planner(tmp_path / "preferences")
    bench, document = planner.bench, planner.document
    assert document.job.services.required.any(), "the first launch shows a sample that is ready to plan"

    choose_file(town_file)
    planner.press_caption("Open a file")
    assert planner.window.windowTitle().startswith("Gridville")

    planner.press(bench.sidebar.onward)
    planner.choose(bench.services.preset, "Refuse")
    planner.press(bench.tools.buttons[Tool.BOX])
    planner.drag_map((0.7, 0.7), (2, 2), (3.3, 3.3))
    served = planner.served
    assert planner.street(1.5, 1) in served
    assert planner.street(3.5, 4) not in served
    assert "to serve" in bench.sidebar.totals.figures.shown

    planner.press(bench.sidebar.onward)
    bars = bench.drawer.profiles.bars
    planner.drag(bars, bars.position_of(6, 12), bars.position_of(9, 12))
    assert bench.drawer.profiles.profile.drive_kmh[6:10] == (12,) * 4

    planner.press(bench.sidebar.onward)
    planner.press(bench.fleet.place_depot)
    planner.click_map(3, 2)
    assert (document.job.depot.lat, document.job.depot.lon) == pytest.approx(point(3, 2))
    planner.press(bench.fleet.sites.add)
    planner.click_map(4, 1)
    planner.type(bench.fleet.trucks.capacity, "1")
    planner.type(bench.fleet.trucks.start, "7 AM")

    planner.press(bench.sidebar.onward)
    assert "ready" in bench.plan.readiness.text()
    planner.press(bench.header.solve)
    plan = document.plan
    assert plan.feasible
    assert {street for r in plan.routes for street in r.steps.street[r.steps.serving].tolist()} == served
    assert plan.routes[0].start_s == 7 * 3600
    assert StepKind.UNLOAD in plan.routes[0].steps.kind
    assert bench.plan.quality.text().startswith("All is served")

    planner.press(bench.sidebar.export)
    dialog = planner.dialog(ExportDialog)
    dialog.folder.setText(str(tmp_path / "out"))
    planner.press(dialog.formats["gpx"])
    planner.press(dialog.formats["gpkg"])
    planner.press(dialog.export_button)
    assert dialog.outcome.text().startswith("Wrote")
    written = {path.suffix for path in (tmp_path / "out").rglob("*")}
    assert {".pdf", ".xlsx", ".gpx", ".gpkg", ".html", ".geojson", ".csv"} <= written
    assert json.loads((tmp_path / "out/plan.json").read_text())["objective"] == pytest.approx(plan.objective_s)
    with (tmp_path / "out/schedule.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == sum(len(route.steps) for route in plan.routes)
    planner.press_caption("Close", dialog)

    choose_file(tmp_path / "mine")
    planner.shortcut("Ctrl+S")
    assert not planner.window.isWindowModified()
    planner.leave()

    planner = Planner(tmp_path / "preferences", tmp_path / "mine.gpkg")
    assert planner.dialog(QDialog) is None
    assert planner.bench.sidebar.step == "Plan"
    assert planner.bench.drawer.bar.width() >= planner.bench.drawer.bar.tabRect(2).right() > 0
    assert planner.served == served
    assert planner.document.plan.objective_s == plan.objective_s
    assert not planner.document.is_stale
    assert planner.preferences.recent_files[0].name == "mine.gpkg"
    planner.leave()
