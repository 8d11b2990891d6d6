"""What the window shows on a small screen, by block, and after a change of job."""

import errno

import numpy as np
import pytest
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog

from curbtime.gui.background.task import explain
from curbtime.gui.steps.extras import EXTRAS
from curbtime.model import edits
from curbtime.model.fleet import Place
from tests.gui.workbench.town import point

SMALLEST = QSize(910, 460)  # what 1366 by 768 leaves at 150%


def fits(widget):
    least = widget.layout().totalMinimumSize()
    return least.boundedTo(SMALLEST) == least


def test_every_step_and_dialog_fits_a_small_screen_with_every_option_shown(planned):
    bench = planned.bench
    bench.commands.copy_plan.trigger()
    bench.places.add_site(Place(*point(1, 1)))
    planned.settle()
    planned.press(bench.header.solve)
    planned.document.select([0])
    for extra in EXTRAS:
        bench.extras.ask(extra)
    planned.window.resize(SMALLEST)
    for step in bench.sidebar.steps:
        bench.sidebar.show_step(step)
        planned.settle()
        page = bench.sidebar.page
        assert planned.window.size() == SMALLEST, step
        assert page.widget().minimumSizeHint().width() <= page.viewport().width(), step
    bench.sidebar.show_step("Plan")
    for command in (bench.commands.export, bench.commands.council, *bench.commands.what_ifs.actions()):
        command.trigger()
        dialog = planned.dialog(QDialog)
        assert fits(dialog), command.text()
        dialog.close()
    planned.window.resize(1366, 700)


def test_work_is_picked_and_listed_by_block(planner):
    document, west = planner.document, planner.street(1.5, 2)
    document.reset(edits.split_street(document.project, west, Place(*point(1.5, 2))))
    planner.go_to("Services")
    planner.click_map(1.25, 2)
    assert planner.served == {west, len(document.network) - 1}
    table = planner.bench.drawer.streets.table
    assert (table.cell(0, "Length"), table.cell(1, "Served")) == ("112 m", "")
    document.select(sorted(planner.served))
    planner.type(planner.bench.services.selected.demand, "0.6")
    assert np.nansum(document.job.services.demand) == pytest.approx(0.6)
    planner.bench.commands.by_block.trigger()
    planner.click_map(1.25, 2)
    assert len(planner.served) == 1


def test_a_lasso_leaves_refuse_out_of_tunnels(planner):
    document, tunnel = planner.document, planner.street(1.5, 2)
    document.reset(edits.apply_preset(edits.edit_streets(document.project, [tunnel], tunnel=True), "Job 1", "refuse"))
    planner.go_to("Services")
    planner.shortcut("B")
    planner.drag_map((0.7, 0.7), (2, 2), (3.3, 3.3))
    assert planner.street(2.5, 2) in planner.served
    assert tunnel not in planner.served
    assert "tunnels" in planner.bench.toast.text()


def test_nothing_set_for_one_job_carries_over_to_the_next(planned):
    bench, document = planned.bench, planned.document
    document.edit("Add", lambda project: edits.add_job(project, "Snow"))
    planned.choose(bench.plan.time_limit, "5 min")
    bench.drawer.clock.set_time(6.1 * 3600)
    bench.hour.set(17)
    planned.go_to("Services")
    bench.drawer.streets.search.setText("Ash")
    document.select([0])
    document.edit("Delete", lambda project: edits.remove_job(project, document.job.name))  # the next takes its place
    assert bench.sidebar.totals.figures.shown["to serve"] == "–"
    assert (bench.solver.options.time_limit_s, bench.solver.reports, bench.drawer.clock.seconds) == (None, [], None)
    assert (bench.hour.value, bench.drawer.streets.search.text(), len(document.selection)) == (8, "", 0)


def test_the_schedule_and_the_map_give_the_sheets_line_numbers(planned):
    steps = planned.document.plan.routes[0].steps
    step = int(np.flatnonzero(steps.serving)[-1])
    assert f"line {steps.line[step]}" in planned.mouse.hover(int(steps.street[step]))
    planned.open_tab("Schedule")
    planned.document.set_focus(0, step)
    table = planned.bench.drawer.schedule.table
    assert table.cell(table.chosen_rows[0], "Line") == str(steps.line[step]) != "0"


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "raw", "a.gpkg"), OSError("raw"), KeyError("raw")])
def test_an_error_is_told_in_our_words_with_a_remedy(error):
    assert "raw" not in explain(error)
    assert explain(error).count(". ") >= 1
