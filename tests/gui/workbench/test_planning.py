from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtTest import QTest

from curbtime.gui.drawer.side_by_side import SideBySide
from curbtime.gui.frame.jobs import JobPicker
from curbtime.gui.widgets.basics import Notice
from curbtime.model import edits
from curbtime.model.clock import format_clock
from curbtime.model.network import Access
from curbtime.model.presets import make_job
from curbtime.planning.solving.options import SolveOptions
from tests.gui.map.driver import LEFT, MapDriver
from tests.gui.workbench.planner import wait_until
from tests.gui.workbench.town import point


def streets_of(route):
    return route.steps.street[route.steps.serving].tolist()


def test_routes_appear_live_and_stop_keeps_the_best(ready):
    bench = ready.bench
    bench.solver.options = SolveOptions(time_limit_s=3600, threads=1, live_plans=True)
    ready.press(bench.header.solve, settle=False)
    wait_until(lambda: ready.document.live_plan or not bench.solver.is_running)
    assert bench.plan.progress.chart.series
    assert bench.drawer.timeline.timeline.lanes
    assert ready.document.plan is None
    live_s = ready.document.live_plan.objective_s
    ready.press(bench.header.stop)
    assert ready.document.plan.feasible
    assert ready.document.plan.objective_s <= live_s * 1.05
    assert ready.document.live_plan is None


def test_opening_another_project_drops_a_running_search(ready, town):
    ready.bench.solver.options = SolveOptions(time_limit_s=3600, threads=1, live_plans=True)
    ready.press(ready.bench.header.solve, settle=False)
    wait_until(lambda: ready.document.live_plan or not ready.bench.solver.is_running)
    ready.document.reset(town)
    ready.settle()
    assert ready.document.project is town
    assert ready.document.shown_plan is None
    assert ready.bench.header.solve.isVisible()


def test_planning_nothing_is_explained(planner):
    planner.press(planner.bench.header.solve)
    assert planner.document.plan is None
    assert planner.bench.plan.readiness.text().startswith("No streets are served")


def test_timeline_schedule_and_clock_follow_each_other(planned):
    drawer, route = planned.bench.drawer, planned.document.plan.routes[1]
    assert format_clock(route.steps.depart_s[route.steps.serving][0])[:4] in planned.mouse.hover(streets_of(route)[0])
    timeline, step = drawer.timeline.timeline, int(np.flatnonzero(route.steps.serving)[3])
    middle_s = (route.steps.depart_s[step] + route.steps.arrive_s[step]) / 2
    QTest.mouseClick(timeline.viewport(), LEFT, pos=timeline.position_of(1, middle_s))
    assert planned.document.focus == (1, step)

    planned.open_tab("Schedule")
    table = drawer.schedule.table
    [row] = table.chosen_rows
    assert (table.cell(row, "Route"), table.cell(row, "Street")) == ("2", route.steps.name[step])
    planned.click_row(table, 2)
    assert planned.document.focus == (0, 2)

    planned.open_tab("Routes")
    assert drawer.routes.table.cell(1, "Home") == format_clock(route.finish_s)
    planned.press(drawer.clock.play_button, settle=False)
    wait_until(lambda: not drawer.clock.is_playing)
    assert drawer.clock.seconds >= planned.document.plan.finish_s
    planned.open_tab("Timeline")


def test_an_edit_makes_the_plan_stale_until_it_is_undone_or_timed_again(planned):
    stale, before = planned.bench.plan.stale, planned.document.plan
    assert not stale.isVisible()
    planned.document.apply_job("Slower", replace(planned.document.job, service_factor=0.3))
    assert stale.isVisible()
    planned.document.undo()
    assert not stale.isVisible()
    planned.document.redo()
    planned.press_caption("Keep these routes")
    assert not stale.isVisible()
    assert planned.document.plan.total_s > before.total_s
    assert list(map(streets_of, planned.document.plan.routes)) == list(map(streets_of, before.routes))


def test_a_street_is_moved_and_a_locked_route_survives_planning_again(planned):
    adjust, document = planned.bench.plan.adjustments, planned.document
    street = planned.street(2.5, 2)
    target = next(route.number for route in document.plan.routes if street not in streets_of(route))
    planned.click_map(2.5, 2)
    [owner] = [route.number for route in document.plan.routes if street in streets_of(route)]
    assert adjust.what.text() == f"1 block, now on route {owner}"
    assert adjust.target.value != owner
    planned.choose(adjust.target, f"Route {target}")
    planned.press(adjust.move_button)
    moved = document.plan.route(target)
    assert street in streets_of(moved)
    assert f"Route {target}:" in planned.bench.plan.verdict.text()

    document.set_focus(document.plan.routes.index(moved))
    planned.press(adjust.lock)
    planned.press(adjust.replan)
    assert len(document.job.plans) == 2
    assert streets_of(document.plan.route(target)) == streets_of(moved)

    planned.open_tab("Compare")
    planned.click_row(planned.bench.drawer.comparison.table, 0)
    assert document.plan is document.job.plans[0]
    planned.open_tab("Timeline")


def test_streets_are_moved_to_another_truck(planned):
    adjust, street, trucks = planned.bench.plan.adjustments, planned.street(2.5, 2), len(planned.document.plan.routes)
    planned.document.select([street])
    planned.choose(adjust.target, "Another truck")
    planned.press(adjust.move_button)
    assert streets_of(planned.document.plan.route(trucks + 1)) == [street]


def test_the_earliest_finish_asks_once_for_trucks_and_takes_them_beside_the_goal(ready):
    step = ready.bench.plan
    ready.go_to("Plan")
    ready.choose(step.objective, "Earliest")
    ready.press(ready.bench.header.solve)
    assert [each.property("tone") for each in step.findChildren(Notice) if each.isVisible()] == ["danger"]
    ready.type(step.trucks, "4")
    assert not step.failure.isVisible()
    ready.press(ready.bench.header.solve)
    assert len(ready.document.plan.routes) == 4


def test_priorities_left_out_are_a_warning_and_its_remedies_are_one_click(ready):
    document, step = ready.document, ready.bench.plan
    banned, private, served = ready.street(0.5, 0), ready.street(3.5, 4), ready.street(2.5, 2)
    project = edits.edit_streets(document.project, [banned], hgv_banned=True)
    project = edits.edit_streets(project, [private], access=Access.OFF)
    document.reset(edits.edit_services(project, document.job.name, [banned, served], deadline_s=12 * 3600.0))
    ready.press(ready.bench.header.solve)
    assert step.left_out.text().startswith("Not all of the work is in the plan: it leaves out 2 streets")
    assert step.left_out.text().endswith("Of those with a deadline, it leaves out 1.")
    assert step.left_out.y() < step.figures.y()
    [done_s] = np.concatenate(
        [r.steps.arrive_s[r.steps.serving & (r.steps.street == served)] for r in document.plan.routes]
    )
    assert step.figures.shown["priorities done"] == format_clock(done_s)
    ready.press(step.read_findings)
    ready.press_caption("My trucks are exempt")
    ready.press_caption("Let trucks use")
    ready.press(ready.bench.header.solve)
    assert step.quality.text().startswith("All is served")


def test_another_job_opens_on_its_own_work_with_nothing_selected(ready):
    document, corner = ready.document, ready.street(0.5, 0)
    document.edit("Add", lambda project: edits.serve(edits.add_job(project, "Snow"), "Snow", [corner]))
    document.select([ready.street(2.5, 2)])
    ready.choose(ready.bench.header.findChild(JobPicker).jobs, "Snow")
    assert not len(document.selection)
    [place] = ready.mouse.locate(corner)
    assert (place - ready.map.rect().center()).manhattanLength() < 40


def test_an_unnamed_job_is_named_for_its_work_which_heads_the_table(planner):
    planner.go_to("Services")
    planner.choose(planner.bench.services.preset, "Refuse")
    planner.choose(planner.bench.services.preset, "Gritting")
    assert planner.document.job.name == "Gritting"
    planner.document.edit("Rename", lambda project: edits.rename_job(project, "Gritting", "Monday"))
    planner.choose(planner.bench.services.preset, "Refuse")
    assert planner.document.job.name == "Monday"
    planner.document.edit("Serve", lambda project: edits.serve(project, "Monday", [17]))
    planner.click_row(planner.bench.drawer.streets.table, 0)
    assert planner.document.selection.tolist() == [17]


def test_an_unserved_street_is_listed_with_its_reason(ready):
    street = ready.street(0.5, 0)
    ready.document.select([street])
    ready.press(ready.bench.streets.selected.closed)
    ready.press(ready.bench.header.solve)
    ready.press_caption("Show what is left out")
    assert ready.bench.drawer.unserved.isVisible()
    assert ready.mouse.text(".legend button.row") == "Not served (1)"
    assert ready.bench.drawer.unserved.table.cell(0, "Name") == "Ash Avenue"
    shown = []
    ready.document.highlighted.connect(shown.append)
    ready.open_tab("Findings")
    [notice] = [each for each in ready.bench.drawer.findings.findChildren(Notice) if "closed" in each.text()]
    ready.press_caption("Show on the map", notice)
    assert shown[0].tolist() == [street]


def test_a_small_job_is_proved_optimal(planner, town):
    job = make_job(town.network, serve=["secondary"], capacity=0.25, demand_per_km=1.0)
    planner.document.reset(town.with_job(job))
    planner.go_to("Plan")
    planner.press_caption("Prove")
    assert not planner.bench.solver.failure
    assert planner.document.plan.optimal
    assert planner.bench.plan.quality.text().startswith("Proved optimal")
    assert planner.bench.solver.reports[-1].phase in ("proving", "checking")


def test_todays_territories_are_compared_with_a_free_plan(ready):
    form = ready.bench.services.selected
    ready.go_to("Plan")
    assert not ready.bench.plan.territories.isVisible()
    ready.go_to("Services")
    for territory in range(4):
        ready.document.select(np.arange(territory, 40, 4))
        ready.type(form.territory, f"R{territory}")
    ready.go_to("Plan")
    ready.press_caption("Compare with today")
    today, free = ready.document.job.plans
    assert [route.territory for route in today.routes] == ["R0", "R1", "R2", "R3"]
    assert free.total_s < today.total_s
    table = ready.bench.drawer.comparison.table
    assert table.isVisible()
    assert float(table.cell(1, "Change").replace("−", "-")[:-1]) == pytest.approx(
        100 * (free.total_s / today.total_s - 1), abs=0.06
    )
    assert ready.bench.plan.verdict.text().startswith("Saves")
    ready.press(ready.bench.drawer.comparison.maps)
    maps = ready.dialog(SideBySide)
    assert [MapDriver(side.map).text(".legend").split()[0] for side in maps.sides] == ["4", str(len(free.routes))]
    assert not MapDriver(maps.sides[0].map).js("document.querySelector('.legend').open")
    maps.close()
    ready.open_tab("Timeline")


def test_the_cost_of_balance_is_shown(ready):
    ready.go_to("Plan")
    ready.choose(ready.bench.plan.balance, "Strong")
    ready.press(ready.bench.header.solve)
    balanced = ready.document.plan
    ready.press_caption("What do")
    assert ready.document.plan is balanced
    assert [plan.name for plan in ready.document.job.plans] == ["Plan 1", "Without balance"]
    assert "alance" in ready.bench.plan.verdict.text()


def test_the_default_depot_shows_where_the_routes_start_and_can_be_dragged(planned):
    lon, lat = planned.document.plan.routes[0].steps.lonlat[0]
    marker, start = planned.mouse.locate(".marker.depot", (lat, lon))
    assert (marker - start).manhattanLength() <= 3
    assert planned.mouse.text(".marker.depot") == "Depot (assumed)"
    planned.mouse.drag(".marker.depot", point(2.5, 2.5), point(3, 3))
    planned.settle()
    assert (planned.document.job.depot.lat, planned.document.job.depot.lon) == pytest.approx(point(3, 3))
    assert planned.mouse.text(".marker.depot") == "Depot"


def test_a_move_can_be_undone_from_the_notice_of_what_it_cost(planned):
    before = planned.document.plan
    planned.document.select(streets_of(before.routes[0])[:2])
    planned.press(planned.bench.plan.adjustments.move_button)
    assert planned.document.plan is not before
    planned.press_caption("Undo this change")
    assert planned.document.plan is before


def test_a_search_shows_its_routes_only_under_its_own_job(ready):
    bench, document = ready.bench, ready.document
    document.edit("Add a job", lambda project: edits.add_job(project, "Snow"))
    bench.solver.options = SolveOptions(time_limit_s=3600, threads=1, live_plans=True)
    ready.press(bench.header.solve, settle=False)
    wait_until(lambda: document.shown_plan)
    searched = document.job.name
    document.show_job(1)
    shown = document.shown_plan
    bench.plan.progress.refresh()
    stage = bench.plan.progress.stage.text()
    ready.press(bench.header.stop)
    assert (shown, stage) == (None, f"This search is for {searched}.")
