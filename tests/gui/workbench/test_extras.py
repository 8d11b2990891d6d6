"""The controls that show only when a job needs them."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLineEdit

from curbtime.gui.council_dialog import CouncilDialog
from curbtime.gui.steps import extras
from curbtime.gui.widgets.fields import Entry, Picks
from curbtime.model import edits
from curbtime.model.fleet import Break, Costs
from curbtime.model.loads import Compartment
from curbtime.model.objective import Objective
from curbtime.model.plan import StepKind
from curbtime.model.points import Points
from tests.gui.workbench.town import point


def ask_for(planner, *wanted):
    for extra in wanted:
        planner.pick_from(planner.bench.commands.more_options, extra.title)


def control_count(planner):
    counts = []
    for step in ("Services", "Fleet", "Plan"):
        planner.bench.sidebar.show_step(step)
        page = planner.bench.sidebar.page
        counts += [
            each
            for kind in (QAbstractButton, QComboBox, QLineEdit)
            for each in page.findChildren(kind)
            if each.isVisible()
        ]
    return len(counts)


def named(parent, title, kind=Entry):
    [field] = [each for each in parent.findChildren(kind) if each.isVisible() and each.accessibleName() == title]
    return field


def undo_everything(planner):
    while planner.document.undo_label:
        planner.document.undo()
    return planner.document.project


def test_further_controls_show_when_asked_for_or_used_and_stay_with_their_job(ready):
    document, plain = ready.document, control_count(ready)
    document.edit("Add", lambda project: edits.add_job(project, "Other", copy_of=document.job.name))
    ask_for(ready, extras.DAYS, extras.COSTS)
    assert control_count(ready) > plain
    ready.go_to("Services")
    ready.type(ready.bench.services.days, "thu, mon")
    assert document.job.weekdays == (0, 3)
    document.show_job(1)
    assert control_count(ready) == plain
    document.show_job(0)
    assert control_count(ready) == plain + 1


def test_a_kerb_gets_its_window_and_its_truck_and_a_road_its_repeats(ready):
    document, form, first = ready.document, ready.bench.services.selected, ready.document.project
    street = ready.street(2.5, 2)  # drawn eastwards, so its first kerb is the southern one
    document.select([street])
    ask_for(ready, extras.WINDOWS, extras.SNOW, extras.WHICH_TRUCK)
    ready.choose(form.kerb, "North")
    ready.type(form.window_hours, "tue 8-11am")
    ready.pick_from(form.trucks.choices, "Truck")
    ready.press(form.per_lane)
    ready.type(form.every, "2")
    ready.type(ready.bench.services.storm, "6")
    services = document.job.services
    assert (services.window[street].tolist(), services.trucks[street].tolist()) == (
        ["", "Tue 08:00-11:00"],
        ["", "Truck"],
    )
    assert (services.per_lane[street], services.every_s[street], document.job.storm_s) == (True, 7200, 6 * 3600)
    ready.go_to("Fleet")
    ready.press(ready.bench.fleet.trucks.details.header)
    ready.type(named(ready.bench.fleet.trucks, "Name"), "Small")
    assert document.job.services.trucks[street, 1] == "Small"
    assert undo_everything(ready) is first


def test_the_fleet_takes_streams_hours_yards_and_a_range(ready):
    document, fleet, first = ready.document, ready.bench.fleet, ready.document.project
    ask_for(ready, extras.LOADS, extras.HOURS, extras.SITE_HOURS, extras.YARDS, extras.WHICH_TRUCK, extras.COSTS)
    trucks = fleet.trucks
    for entry, text in (
        (trucks.latest_start, "8:30"),
        (trucks.overtime, "2"),
        (trucks.range, "120"),
        (trucks.volume, "20"),
        (trucks.service_speed, "9"),
    ):
        ready.type(entry, text)
    ready.press(trucks.place_end)
    ready.click_map(3, 3)
    ready.press(fleet.breaks.add_due)
    ready.press(fleet.streams.add)
    ready.press(fleet.sites.add)
    ready.click_map(1, 1)
    ready.type(named(fleet.sites, "Open"), "7:00-12:30")
    ready.type(named(fleet.sites, "Fee"), "45")
    ready.pick_from(named(fleet.sites, "For", Picks).choices, "Stream 2")
    ready.type(trucks.body.rows[1].findChild(Entry), "3")
    ready.type(fleet.streams.rows[1].findChild(Entry), "Glass")
    [truck], [site] = document.job.fleet, document.job.sites
    assert (truck.latest_start_s, truck.overtime_s, truck.range_km, truck.service_speed_kmh) == (
        8.5 * 3600,
        7200,
        120,
        9,
    )
    assert (truck.end.lat, truck.end.lon) == pytest.approx(point(3, 3))
    assert truck.compartments == (Compartment("Stream 1", 0.8, 10), Compartment("Glass", 3, 10))
    assert (site.hours, site.streams, site.fee) == ("07:00-12:30", ("Glass",), 45)
    assert document.job.breaks == (Break.due_after(4.5 * 3600, 1800),)
    assert undo_everything(ready) is first


def test_stops_are_placed_edited_dragged_and_removed(ready):
    document, form = ready.document, ready.bench.services.stops
    ask_for(ready, extras.STOPS)
    ready.press(form.add)
    ready.click_map(1.5, 2.1)
    ready.type(form.minutes, "2")
    ready.click_map(2.5, 0.9)
    assert document.job.points.duration_s.tolist() == [120, 120]
    ready.bench.tools.choose(next(iter(ready.bench.tools.buttons)))
    ready.click_map(1.5, 2.1)
    ready.type(form.name, "School")
    ready.mouse.drag(".marker.stop", point(2, 2.5), point(3.1, 2.5))
    ready.settle()
    points = document.job.points
    assert (points.name.tolist(), (points.lat[0], points.lon[0])) == (
        ["School", ""],
        pytest.approx(point(3.1, 2.5), abs=1e-4),
    )
    ready.open_tab("Stops (2)")
    ready.click_row(ready.bench.drawer.stops.table, 1)
    ready.press(form.remove)
    assert document.job.points.name.tolist() == ["School"]


def test_a_stop_is_moved_to_another_route(ready):
    document, (lat, lon), adjust = ready.document, point(3.5, 1.05), ready.bench.plan.adjustments
    document.reset(edits.add_points(document.project, document.job.name, Points.filled(1, lat=lat, lon=lon)))
    ready.press(ready.bench.header.solve)

    def owner():
        [route] = [route for route in document.plan.routes if StepKind.STOP in route.steps.kind]
        return route

    steps = owner().steps
    ready.mouse.click(tuple(steps.lonlat[steps.first_point[np.argmax(steps.kind == StepKind.STOP)]][::-1]))
    ready.settle()
    assert adjust.what.text() == f"1 stop, now on route {owner().number}"
    target = adjust.target.value
    ready.press(adjust.move_button)
    assert owner().number == target


def test_costs_give_a_cheapest_plan_and_a_page_for_the_council(planned, tmp_path, choose_file):
    bench, document = planned.bench, planned.document
    ask_for(planned, extras.COSTS)
    for entry, text in ((bench.fleet.trucks.costs.day, "600"), (bench.fleet.trucks.costs.hour, "90")):
        planned.type(entry, text)
    planned.type(bench.fleet.trucks.costs.currency, "$")
    assert document.job.fleet[0].costs == Costs(truck=600, hour=90)
    planned.go_to("Plan")
    planned.choose(bench.plan.objective, "Least cost")
    planned.press(bench.header.solve)
    plan = document.plan
    assert plan.objective is Objective.COST
    assert bench.plan.figures.shown["cost"] == f"${600 * len(plan.routes) + plan.total_s / 40:,.0f}"
    planned.press_caption("A page for the co")
    dialog = planned.dialog(CouncilDialog)
    choose_file(tmp_path / "case")
    planned.press(dialog.save_button)
    assert (tmp_path / "case.pdf").read_bytes().startswith(b"%PDF"), dialog.outcome.text()


def test_a_stale_plan_is_changed_little_and_its_price_is_shown(planned):
    document = planned.document
    document.apply_job("Slower", replace(document.job, service_factor=0.6))
    planned.press_caption("Plan again, changing")
    steady = document.plan
    assert steady.stability > 0
    planned.press_caption("What do stability")
    assert document.plan is steady
    assert (document.job.plans[-1].stability, document.job.plans[-1].tidiness) == (0, 0)
    assert planned.bench.plan.verdict.text()
