import json
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QFileDialog, QLabel

from curbtime.gui.traces.dialogs import LogDialog
from curbtime.gui.traces.replan import LogReplanDialog
from curbtime.gui.traces.workspace import TracesWorkspace
from tests.planning.traces.drives import simulated, write_log


@pytest.fixture
def step(planned):
    [step] = [each for each in planned.bench.workspaces if isinstance(each, TracesWorkspace)]
    assert not planned.bench.header.steps["GPS"].isVisible()
    return step


def offer(planner, step, path, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
    planner.pick_from(step.menu, "&Read a GPS")
    return planner.dialog(LogDialog)


def test_a_log_is_read_looked_at_and_put_to_use(planned, step, tmp_path, monkeypatch):
    document, plan = planned.document, planned.document.plan
    log = write_log(tmp_path / "log.csv", simulated(document.network, plan.routes[:-1], noise_m=5, switch=True))
    log.write_text(log.read_text().replace("truck,time,lat,lon", "truck,time,lon,lat"))
    dialog = offer(planned, step, log, monkeypatch)
    planned.press(dialog.read_button)
    assert "swapped" in dialog.outcome.text()
    for role, heading in (("lat", "lon"), ("lon", "lat")):
        dialog.columns[role].show_value(heading)
    planned.press(dialog.read_button)
    assert float(step.figures.shown["km missed"]) == pytest.approx(plan.routes[-1].metres(0) / 1000, abs=0.3)
    assert step.missed.cell(0, "Kerb") == "both"
    assert document.project.fixes is None

    depot = planned.mouse.js("curbtime.scene.markers[0]")
    planned.choose(step.routes, "As driven")
    assert planned.mouse.js("curbtime.scene.markers[0]") == depot
    planned.choose(step.routes, "Both")
    assert len(document.shown_plan.routes) == 2 * len(plan.routes) - 1
    planned.choose(step.shown, "Measured")
    assert step.colouring().keys[0].caption == "Measured in this hour"
    planned.type(step.street, "high st")
    assert step.calls.cell(0, "Street") == "High Street"

    before = document.project
    planned.press_caption("Apply the speeds", step.footer)
    assert len(document.project.speeds.table_kmh)
    assert not step.apply.isEnabled()
    document.undo()
    assert document.project is before

    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path))
    planned.pick_from(step.menu, "&Export")
    assert json.loads((tmp_path / "traces.json").read_text())["trucks"] == len(plan.routes) - 1
    planned.pick_from(step.menu, "Make &today")
    assert document.plan.name == "As driven on 2025-03-18"
    planned.pick_from(step.menu, "Make a &mop")
    assert document.job.name.endswith("mop-up")

    step.keep.click()
    document.reset(replace(document.project))
    planned.settle()
    planned.pick_from(step.menu, "Read the &kept")
    assert step.traces.trucks == tuple(f"T{route.number}" for route in plan.routes[:-1])


def test_a_re_plan_starts_from_the_log(planned, step, tmp_path, monkeypatch):
    fixes = simulated(planned.document.network, planned.document.plan.routes, noise_m=5)
    log = write_log(tmp_path / "log.csv", fixes.taken(fixes.time_s <= fixes.time_s[0] + 110))
    planned.press(offer(planned, step, log, monkeypatch).read_button)
    planned.pick_from(step.menu, "Re-&plan")
    dialog = planned.dialog(LogReplanDialog)
    dialog.minutes.show_value(0.01)
    planned.press(dialog.run_button)
    assert dialog.verdict.text().startswith("At 06:02")
    assert "is truck T1" in dialog.doubts.text()
    assert dialog.windowTitle() in [each.text() for each in dialog.findChildren(QLabel)]
