import json

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtWidgets import QPushButton

from curbtime.gui.week.dialogs import ExportWeekDialog, TodayDialog
from curbtime.gui.week.workspace import WeekWorkspace
from curbtime.model.week import weekly
from curbtime.planning.solving.options import SolveOptions


@pytest.fixture
def step(ready):
    """The Week step, with Monday and Tuesday as the working days."""
    [step] = [each for each in ready.bench.workspaces if isinstance(each, WeekWorkspace)]
    step.options = SolveOptions(iterations=5, threads=1)
    assert not ready.bench.header.steps["Week"].isVisible()
    ready.pick_from(step.menu, "Show the")
    for tick in step.settings.workdays[2:5]:
        tick.click()
    ready.settle()
    return step


def hours(step):
    return [step.days.cell(row, "Hours") for row in range(2)]


def main_button(step):
    [main] = [each for each in step.footer.findChildren(QPushButton) if each.isVisible() and each.property("primary")]
    return main.text().replace("&", "")


def test_a_week_is_planned_painted_undone_and_exported(ready, step, tmp_path):
    ready.press_caption("Plan the week", step.footer)
    before = hours(step)
    assert (main_button(step), ready.bench.header.solve.isVisible()) == ("Plan the week", False)
    assert [key.caption for key in step.colouring().keys] == ["Monday", "Tuesday"]
    assert step.figures.shown["trucks"] == str(len(step.trucks.shown_rows))

    ready.click_row(step.days, 1)
    mondays = np.flatnonzero(step.week.schedules[0].streets.days == weekly([0]))
    step.paint(mondays[: len(mondays) // 2], False)
    ready.settle()
    monday, tuesday = (float(text.removeprefix("≈ ")) for text in hours(step))
    assert (monday < float(before[0]), tuesday > float(before[1])) == (True, True)
    assert not step.export.isEnabled()
    assert main_button(step) == "Route the days"
    ready.press(step.read_findings)
    assert "week-stale" in [finding.code for finding in step.findings.findings]
    ready.document.undo()
    ready.settle()
    assert hours(step) == before

    ready.document.redo()
    ready.settle()
    ready.press_caption("Route the days", step.footer)
    ready.press(step.show_routes)
    assert ready.document.shown_plan is step.week.schedules[0].plan_on(1)
    ready.press_caption("Export", step.footer)
    dialog = ready.dialog(ExportWeekDialog)
    dialog.folder.setText(str(tmp_path))
    dialog.formats["pdf"].show_value(False)
    ready.press(dialog.export_button)
    assert [f"{day['hours']:.1f}" for day in json.loads((tmp_path / "week.json").read_text())["days"]] == hours(step)


def test_today_s_days_are_imported_and_timed(ready, step, choose_file, tmp_path):
    names = sorted(set(ready.document.network.name[ready.document.job.services.required]) - {""})
    rows = [f"{name},{'Tue' if place % 3 else 'Mon'}" for place, name in enumerate(names)]
    (tmp_path / "today.csv").write_text("\n".join(["street,bins", *rows]))
    choose_file(tmp_path / "today.csv")
    ready.pick_from(step.menu, "Import")
    dialog = ready.dialog(TodayDialog)
    assert dialog.days.value == "bins"
    ready.press(dialog.import_button)
    dialog.close()
    assert step.settings.most_changed.isVisible()
    ready.press_caption("Plan the week", step.footer)
    assert step.figures.shown["change day"] == "0.0%"
    assert "Savings" in step.tabs().values()
    choose_file(tmp_path / "page")
    ready.pick_from(step.menu, "A page for")
    assert "needs the same trucks and hours" in PdfReader(tmp_path / "page.pdf").pages[0].extract_text()

    ready.pick_from(step.menu, "Copy the chosen day")
    assert ready.document.job.name.endswith("Monday")
    assert not ready.document.is_stale
    copied = ready.document.plan
    ready.pick_from(step.menu, "Put this")
    assert ready.document.undo_label == "Put a plan into the week"
    assert step.week.schedules[0].plan_on(0).routes is copied.routes
