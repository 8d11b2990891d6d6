from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QMenu, QWidget

from curbtime.gui.project.document import Document
from curbtime.gui.steps.plan import quality
from curbtime.gui.whatif import dialog as base
from curbtime.gui.whatif.menu import WhatIfs
from curbtime.io.whatif.sweep_files import points_of
from curbtime.model import edits
from curbtime.model.project import Project
from tests.planning.towns import HOUR, Town, grid

PATIENCE_MS = 400_000  # the first solve may have to compile


@pytest.fixture
def town():
    return Town(*grid(4, 3, 500))


@pytest.fixture
def document(qapp, town):
    job = town.job(vehicles=2, objective="longest")
    project = Project(town.project.network, town.project.speeds, (job,), "A $x^$ <b>town")
    return Document(edits.keep_plan(project, job.name, town.solve(job)))


@pytest.fixture
def ask(qtbot, document, tmp_path, monkeypatch):
    """Opens a dialog from the menu, types into its fields and waits for the answer."""
    monkeypatch.setattr(base, "journal_folder", lambda: tmp_path)
    parent = QWidget()
    qtbot.addWidget(parent)
    menu = QMenu(parent)
    what_ifs = WhatIfs(document, menu, parent)

    def asking(name, before=lambda dialog: None, wait=True, **typed):
        menu.actions()[["study", "sweep", "replan"].index(name)].trigger()
        dialog = what_ifs.dialogs[name]
        for field, text in typed.items():
            getattr(dialog, field).setText(text)
        before(dialog)
        dialog.run_button.click()
        qtbot.waitUntil(lambda: not wait or dialog.run_button.isVisible(), timeout=PATIENCE_MS)
        return dialog

    return asking


def test_a_study_is_shown_saved_and_adopted(ask, document, qtbot, tmp_path):
    dialog = ask("study", scenarios="2", minutes="0.005")
    assert dialog.table.model().rowCount() == 6
    assert "No speed changes during the shift" in dialog.verdict.text()
    dialog.save(tmp_path / "saved")
    qtbot.waitUntil(dialog.save_button.isEnabled, timeout=PATIENCE_MS)
    assert sorted(path.name for path in Path(tmp_path, "saved").iterdir()) == ["finishes.csv", "study.csv", "study.png"]
    dialog.adopt_button.click()
    assert (document.plan.name, document.is_stale, dialog.isVisible()) == ("Hourly speeds", False, False)


def test_a_point_of_the_sweep_is_clicked_adopted_and_undone(ask, document, qtbot):
    dialog = ask("sweep", starts="05:00, 07:00", fleets="1-2", minutes="0.005")
    wanted, canvas = dialog.answer.choices[3], dialog.canvas
    canvas.draw()
    x, y = canvas.figure.axes[1].transData.transform(points_of(dialog.answer)[1](wanted)) / canvas.devicePixelRatioF()
    qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=QPoint(round(x), round(canvas.height() - y)))
    assert (dialog.adopt_button.text(), dialog.table.chosen_rows.tolist()) == ("Adopt 07:00 with 2 trucks", [3])
    dialog.adopt_button.click()
    qtbot.waitUntil(dialog.isHidden, timeout=PATIENCE_MS)
    assert (document.job.fleet[0].start_s, document.plan.total_s, document.is_stale) == (
        7 * HOUR,
        wanted.total_s,
        False,
    )
    document.undo()
    assert (document.job.fleet[0].start_s, len(document.job.plans)) == (6 * HOUR, 1)


def test_a_breakdown_and_a_closure_become_a_new_job(ask, document, town):
    def break_down(dialog):
        dialog.removed.item(1).setCheckState(Qt.CheckState.Checked)
        document.select(town.streets("gh"))
        dialog.use.show_value("closed")

    dialog = ask("replan", break_down, at="06:02")
    assert dialog.orders.text().startswith("Route 1: Follow the new sheet")
    dialog.adopt_button.click()
    assert document.job.name.endswith("from 06:02")
    assert ([route.number for route in document.plan.routes], document.is_stale) == ([1], False)
    assert document.network.closed.nonzero()[0].tolist() == town.streets("gh")


def test_a_new_plan_that_breaks_a_rule_can_be_searched_for_longer(ask, document, qtbot):
    assert not ask("replan", at="06:02", minutes="0.002").longer.isVisible()
    document.edit("Hurry", lambda p: edits.edit_services(p, document.job.name, range(12), deadline_s=6.05 * HOUR))
    dialog = ask("replan")
    first = dialog.answer
    assert "call out a spare truck" in dialog.verdict.text()
    assert dialog.longer.isVisible()
    dialog.longer.click()
    qtbot.waitUntil(lambda: dialog.answer is not first, timeout=PATIENCE_MS)
    assert dialog.minutes.value == 0.004

    dialog.minutes.show_value(None)
    dialog.answer = replace(first, plan=replace(first.plan, timing=replace(first.plan.timing, search_s=55.0)))
    dialog.longer.click()
    dialog.stop()
    qtbot.waitUntil(dialog.run_button.isVisible, timeout=PATIENCE_MS)
    assert dialog.minutes.value == 2, "longer than the default search went on for"


def test_a_new_plan_says_when_the_priorities_are_done(ask, document):
    document.edit("Hurry", lambda p: edits.edit_services(p, document.job.name, range(12), deadline_s=9 * HOUR))
    assert (
        "The routes finish their priorities in time, at 06:"
        in ask("replan", at="06:02", minutes="0.002").verdict.text()
    )


def test_a_new_plan_says_which_priorities_it_cannot_serve(ask, document, town):
    document.edit("Hurry", lambda p: edits.edit_services(p, document.job.name, range(17), deadline_s=9 * HOUR))
    document.edit("Close", lambda p: edits.close_streets(p, town.streets("gh")))
    assert "No route serves 1 street with a deadline." in ask("replan", at="06:02", minutes="0.002").verdict.text()


def test_fleets_at_one_start_lie_along_the_chart_and_begin_from_the_jobs_plan(ask, document):
    dialog = ask("sweep", starts="06:00", fleets="1-2", minutes="0.00001")
    axes = dialog.canvas.figure.axes[0]
    assert (axes.get_xlabel(), axes.get_xticks().tolist()) == ("Trucks", [1, 2])
    assert [dialog.table.cell(row, "Start") for row in range(2)] == ["06:00"] * 2
    assert dialog.answer.choices[1].finish_s <= document.plan.finish_s + 1e-6


def test_bad_typing_stop_and_a_changed_job(ask, document, town, qtbot):
    assert "not a time" in ask("sweep", starts="soon").notice.text()
    dialog = ask("sweep", wait=False, starts="06:00", fleets="1", minutes="30")
    dialog.stop_button.click()
    qtbot.waitUntil(dialog.run_button.isVisible, timeout=PATIENCE_MS)
    assert (dialog.answer, dialog.notice.text()[:7]) == (None, "Stopped")
    assert ask("sweep", minutes="0.002").adopt_button.isEnabled()
    document.apply("Close", edits.close_streets(document.project, town.streets("gh")))
    assert not dialog.adopt_button.isEnabled()
    assert "has changed" in dialog.verdict.text()


def test_a_deadline_that_has_passed_is_never_called_kept(ask, document):
    document.edit("Hurry", lambda p: edits.edit_services(p, document.job.name, range(17), deadline_s=6.01 * HOUR))
    dialog = ask("replan", at="06:02", minutes="0.002")
    assert "has already passed" in dialog.verdict.text()
    assert "in time" not in dialog.verdict.text()
    dialog.adopt_button.click()
    text, tone = quality(document.job, document.plan)
    assert (text.startswith("Too late for the deadline"), tone) == (True, "warning")


def test_a_slowdown_leaves_other_plans_fresh_and_is_not_asked_twice(ask, document):
    day = document.job
    ask("replan", at="06:02", speed="70", spares="1", minutes="0.002").adopt_button.click()
    assert not document.project.is_stale(day, day.plans[0])
    assert not document.is_stale
    dialog = ask("replan")
    assert (dialog.speed.value, dialog.spares.value) == (None, None)


def test_an_answer_is_not_adopted_for_another_plan(ask, document, town):
    document.add_plan("Plan routes", town.solve(document.job))
    dialog = ask("replan", at="06:02", minutes="0.002")
    assert dialog.adopt_button.isEnabled()
    document.show_plan(0)
    assert not dialog.adopt_button.isEnabled()
