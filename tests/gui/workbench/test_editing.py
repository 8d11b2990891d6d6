import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit, QMenu

from curbtime.gui.map.model import Tool
from curbtime.gui.widgets.fields import Entry
from curbtime.model import edits
from curbtime.model.fleet import Place
from curbtime.model.services import Sides
from curbtime.model.turns import turns_at
from tests.gui.map.driver import LEFT, RIGHT
from tests.gui.workbench.town import AVENUES, point


def named(planner, name):
    return set(np.flatnonzero(planner.document.network.name == name).tolist())


def test_each_tool_serves_and_erases_and_each_gesture_is_one_undo(planner):
    tools = planner.bench.tools
    planner.go_to("Services")
    planner.click_map(0.5, 1)
    assert planner.served == {planner.street(0.5, 1)}
    planner.click_map(0.5, 1)
    assert planner.served == set()

    planner.press(tools.buttons[Tool.TRACE])
    planner.click_map(0.5, 2)
    planner.click_map(3.5, 2)
    assert planner.served == named(planner, "High Street")

    planner.press(tools.verbs["Erase"])
    planner.press(tools.buttons[Tool.LASSO])
    planner.drag_map((-0.2, 1.7), (0.8, 1.7), (0.8, 2.3), (-0.2, 2.3))
    assert planner.served == named(planner, "High Street") - {planner.street(0.5, 2)}
    planner.press(tools.verbs["Serve"])

    planner.shortcut("Ctrl+Z")
    assert planner.served == named(planner, "High Street")
    planner.shortcut("Ctrl+Z")
    assert planner.served == set()
    planner.bench.commands.redo.trigger()
    assert planner.served == named(planner, "High Street")


def test_streets_are_served_by_class_and_erased_by_name(planner):
    commands = planner.bench.commands
    planner.pick_from(commands.serve_menu, "Residential")
    assert planner.served == set(range(40)) - named(planner, "High Street")
    planner.pick_from(commands.erase_menu, "By name")
    planner.answer("lane")
    assert {planner.document.network.name[street] for street in planner.served} == set(AVENUES) - {"High Street"}


def test_the_sorted_table_and_the_map_share_one_selection(planner):
    table = planner.bench.drawer.streets.table
    header = table.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, pos=QPoint(30, 8))
    assert table.cell(0, "Name") == "<b>Elm</b> & Oak"
    planner.click_row(table, 4)
    planner.click_row(table, 7, Qt.KeyboardModifier.ShiftModifier)
    assert set(planner.document.selection.tolist()) == named(planner, "Ash Avenue")
    planner.click_map(2, 2.5)
    assert table.chosen_rows.tolist() == [planner.street(2, 2.5)]
    assert table.selectionModel().selectedRows()[0].data() == "Third Lane"


def test_selected_streets_are_edited_together(ready):
    form, streets = ready.bench.services.selected, sorted(named(ready, "High Street"))
    ready.go_to("Services")
    ready.document.select(streets)
    ready.type(form.demand, "0,4")
    ready.type(form.stops, "12")
    ready.type(form.service_speed, "6")
    ready.type(form.barred, "7:30-9")
    ready.type(form.deadline, "11")
    ready.choose(form.passes, "2")
    ready.choose(form.sides, "Westbound")
    services = ready.document.job.services.taken(streets)
    assert services.demand.sum(axis=1) == pytest.approx(0.4)
    assert services.stops.sum(axis=1) == pytest.approx(12)
    assert (set(services.speed_kmh), set(services.passes), set(services.deadline_s)) == ({6}, {2}, {11 * 3600})
    assert set(services.barred_hours) == {"07:30-09:00"}
    assert set(services.sides) == {Sides.BACKWARD}

    ready.document.select([*streets, ready.street(0.5, 0)])
    assert (form.demand.text(), form.demand.placeholderText()) == ("", "Mixed")
    before = ready.document.project
    QTest.keyClick(form.demand, Qt.Key.Key_Return)
    assert ready.document.project is before, "passing through a field with mixed values changes none of them"


def test_a_wrong_value_is_explained_and_changes_nothing(ready):
    trucks, before = ready.bench.fleet.trucks, ready.document.project
    ready.go_to("Fleet")
    ready.type(trucks.count, "2.5")
    assert "whole number" in trucks.count.error
    ready.type(trucks.capacity, "0")
    assert "above 0" in ready.bench.toast.text()
    assert trucks.capacity.text() == "1.6"
    ready.type(ready.bench.fleet.depot, "48.5 N, 11 E")
    assert "250" in ready.bench.toast.text()
    assert ready.document.project is before


def test_too_few_trucks_are_pointed_out_before_planning(ready):
    ready.go_to("Fleet")
    ready.type(ready.bench.fleet.trucks.count, "2")
    assert ready.bench.sidebar.totals.shortfall.text() == "The work needs at least 3 trucks; you have 2."
    ready.go_to("Plan")
    assert "at least 3 trucks" in ready.bench.plan.readiness.text()
    assert ready.bench.drawer.findings.isVisible()


def test_streets_are_closed_turned_split_and_drawn(planner):
    form, tools, street = planner.bench.streets.selected, planner.bench.tools, planner.street(1, 1.5)
    planner.click_map(1, 1.5)
    planner.choose(form.traffic, "One-way, south")
    assert planner.document.network.allowed[street].tolist() == [False, True]
    planner.press(form.reverse)
    assert form.traffic.currentText() == "One-way, northbound"
    planner.press(form.closed)
    assert not planner.document.network.drivable[street].any()

    planner.press(tools.buttons[Tool.SPLIT])
    planner.click_map(2.5, 1)
    assert len(named(planner, "Birch Avenue")) == 5

    planner.press(tools.buttons[Tool.DRAW_LINE])
    planner.click_map(3, 2)
    planner.click_map(4, 3)
    QTest.keyClick(planner.map.input_widget(), Qt.Key.Key_Return)
    planner.settle()
    planner.type(form.name, "New Cut")
    [drawn] = named(planner, "New Cut")
    assert planner.document.network.length_m[drawn] == pytest.approx(157, abs=3)


def test_a_turn_is_banned_and_allowed_on_the_map(planner):
    def banned():
        turns = turns_at(planner.document.network, node)
        return [(turn.from_link // 2, turn.to_link // 2) for turn in turns if turn.banned]

    approach, way_out = planner.street(2, 1.5), planner.street(1.5, 2)
    node = planner.document.network.geometry.ends[approach, 1]
    planner.press(planner.bench.tools.buttons[Tool.TURN])
    planner.click_map(2, 2)
    for _ in range(2):
        planner.click_turn(approach, way_out)
        assert banned() == ([(approach, way_out)] if planner.document.undo_label == "Ban a turn" else [])
    assert planner.document.undo_label == "Allow a turn"


def test_a_new_profile_goes_to_the_selection_in_one_direction(planner):
    editor, form = planner.bench.drawer.profiles, planner.bench.speeds.selected
    planner.go_to("Speeds")
    planner.press(editor.new_button)
    planner.answer("School run")
    QTest.mouseClick(editor.bars, LEFT, pos=editor.bars.position_of(15, 5))
    assert planner.bench.speeds.slider.value() == 15
    QTest.keyClicks(editor.bars, "7")
    QTest.keyClick(editor.bars.findChild(QLineEdit), Qt.Key.Key_Return)
    planner.choose(editor.purpose, "Serving")
    QTest.keyClick(editor.bars, Qt.Key.Key_Down)
    assert editor.profile.serve_kmh[15] == 4

    planner.click_map(1.5, 1)
    planner.choose(form.direction, "Westbound")
    planner.choose(form.profile, "School run")
    project = planner.document.project
    eastbound, westbound = project.speeds.drive_kmh(project.network)[planner.street(1.5, 1), :, 15]
    assert westbound == 7 < eastbound
    planner.choose(editor.purpose, "Driving")


def test_the_fleet_takes_types_sites_breaks_and_turn_rules(ready):
    fleet = ready.bench.fleet
    ready.go_to("Fleet")
    ready.press(fleet.trucks.add_type)
    ready.type(fleet.trucks.shift, "7:30")
    ready.press(fleet.breaks.add)
    ready.type(
        next(each for each in fleet.breaks.rows[0].findChildren(Entry) if each.isVisible() and ":" in each.text()),
        "10-11:30",
    )
    ready.click_map(1, 3.5, RIGHT)
    ready.pick_from(next(menu for menu in ready.map.findChildren(QMenu) if menu.isVisible()), "Add a tip")
    ready.choose(fleet.sites.kind, "Trucks refill")
    ready.press(fleet.turns.header)
    ready.press(fleet.u_turns)
    job = ready.document.job
    assert [truck.shift_s for truck in job.fleet] == [8 * 3600, 7.5 * 3600]
    assert (job.breaks[0].earliest_s, job.breaks[0].latest_s) == (10 * 3600, 11.5 * 3600)
    assert job.sites[0].kind == "refill"
    assert job.sites[0].place.lon == pytest.approx(point(1, 3)[1])
    assert job.turns.allow_u_turns


def test_a_dragged_depot_snaps_to_a_junction(ready):
    ready.bench.places.set_depot(Place(*point(1, 1)))
    ready.settle()
    ready.drag_map((1, 1), (2, 2), (3.2, 2.1))
    depot = ready.document.job.depot
    assert (depot.lat, depot.lon) == pytest.approx(point(3, 2))
    assert ready.bench.toast.text().startswith("Moved")


def test_jobs_keep_their_own_services_and_undo_returns_to_the_edited_one(ready):
    commands, picker = ready.bench.commands, ready.bench.header.job.jobs
    commands.new_job.trigger()
    ready.answer("Snow")
    ready.pick_from(commands.serve_menu, "Secondary")
    assert (picker.currentText(), len(ready.served)) == ("Snow", 4)
    ready.choose(picker, "Job 1")
    assert len(ready.served) == 40
    commands.undo.trigger()
    assert (picker.currentText(), ready.served) == ("Snow", set())


def test_miles_are_shown_and_typed_but_kilometres_are_kept(ready):
    ready.go_to("Services")
    ready.bench.commands.miles.trigger()
    assert ready.bench.services.demand.text() == "1.6093"
    assert ready.bench.sidebar.totals.figures.shown["to serve"] == "2.8 mi"
    ready.type(ready.bench.services.service_speed, "5")
    assert ready.document.job.service_speed_kmh == pytest.approx(8.04672)


def test_every_step_fits_a_small_laptop(planned):
    for step in planned.bench.sidebar.steps:
        planned.bench.sidebar.show_step(step)
        planned.settle()
        assert (planned.window.width(), planned.window.height()) == (1366, 700), step
        assert planned.map.height() >= 340, step
        for strip in (planned.bench.tools, planned.bench.drawer):
            assert strip.minimumSizeHint().width() <= strip.width(), step
        content = planned.bench.sidebar.page.widget()
        assert content.width() <= planned.bench.sidebar.page.viewport().width(), step


def test_a_typed_depot_is_brought_into_view(ready):
    ready.go_to("Fleet")
    ready.map.zoom_to_point(*point(0, 0), 19)
    assert not ready.map.rect().contains(*ready.mouse.locate(point(4, 4)))
    ready.type(ready.bench.fleet.depot, "{}, {}".format(*point(4, 4)))
    assert all(map(ready.map.rect().contains, ready.mouse.locate(".marker.depot", point(0, 0))))


def test_a_new_job_begins_with_its_services(ready):
    ready.go_to("Plan")
    ready.bench.commands.new_job.trigger()
    ready.answer("Snow")
    assert ready.bench.sidebar.step == "Services"


def test_the_services_step_says_what_its_figures_leave_out(ready):
    services, totals, document = ready.bench.services, ready.bench.sidebar.totals, ready.document
    ready.go_to("Services")
    assert not services.demand_note.isVisible()
    assert not totals.left_out.isVisible()
    document.select([ready.street(1.5, 1), ready.street(2.5, 1)])
    ready.type(services.selected.demand, "0.2")
    document.edit("Close", lambda project: edits.close_streets(project, [ready.street(1.5, 3)], True))
    ready.settle()
    assert services.demand_note.isVisible()
    assert "2 streets" in services.demand_note.text()
    assert totals.left_out.isVisible()
    assert "1 street " in totals.left_out.text()
