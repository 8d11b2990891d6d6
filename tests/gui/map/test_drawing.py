import dataclasses

import numpy as np
import psutil
import pytest
import shapely
from PySide6.QtWebEngineWidgets import QWebEngineView

from curbtime.gui.map.model import Marker, Mode, Report
from curbtime.io.map_page.colours import PALETTE, route_colours
from curbtime.model.plan import Plan
from curbtime.model.services import Services, Sides
from tests.io.map_page.town import HOSTILE, START_S, east, north, place, plan, town


def style(user, name):
    return user.js(f"curbtime.scene.style.{name}")


@pytest.mark.parametrize("dark", [False, True])
def test_streets_are_drawn_by_class_with_water_and_its_island(view, user, dark):
    view.set_dark(dark)
    assert user.colour_at("base", east(0, 1)) == style(user, "fill[1]")
    assert user.colour_at("base", east(0, 2)) == style(user, "fill[4]")
    assert user.colour_at("base", place(3.3, 0.3)) == style(user, "water")
    assert user.colour_at("base", place(3.5, 0.5)) is None
    assert user.js("document.documentElement.classList.contains('dark')") == dark


def test_names_appear_when_zoomed_in(view, user):
    names = "[...curbtime.scene.placedNames.keys()]"
    assert {"Mill Lane", "High Street", "улица Мира", "Avenue 2"} <= set(user.js(names))
    view.zoom_to_point(*place(2, 2), zoom=13)
    assert user.js(names) == []


def test_the_scale_bar_is_true_and_the_data_is_credited(view, user):
    west, one_block = user.locate(place(0, 2), place(4, 2))
    metres_per_pixel = town().length_m[east(0, 2)] * 4 / (one_block.x() - west.x())
    for units, text, metres in (("km", "100 m", 100), ("mi", "200 ft", 60.96)):
        view.set_units(units)
        assert user.text(".scale") == text
        assert user.js("curbtime.scene.scale.clientWidth") * metres_per_pixel == pytest.approx(metres, rel=0.02)
    assert "© OpenStreetMap contributors" in user.text(".credit")


def test_edits_restyle_the_same_page_and_keep_the_view(view, user):
    user.js("window.witness = 1")
    before, network = user.locate(0), town().updated([east(3, 3)], closed=True)
    view.set_network(network)
    view.set_selection([east(0, 1)])
    view.set_mode(Mode.SERVICES)
    view.set_services(Services.filled(len(network)).updated([east(1, 1)], sides=Sides.ONE))
    assert user.colour_at("emphasis", east(0, 1)) == style(user, "selection")
    assert user.colour_at("theme", east(1, 1)) == style(user, "served")
    assert user.colour_at("theme", east(0, 1)) is None
    assert "closed" in user.hover(east(3, 3))
    assert (user.js("window.witness"), user.locate(0)) == (1, before)


@pytest.mark.parametrize(("left_hand", "down"), [(False, 3), (True, -3)])
def test_a_kerb_is_drawn_on_its_own_side(view, user, left_hand, down):
    network = town(left_hand=left_hand)
    view.set_network(network)
    view.set_mode(Mode.SERVICES)
    view.set_services(Services.filled(len(network)).updated([east(1, 1)], sides=Sides.FORWARD))
    assert user.colour_at("theme", place(1.2, 1), down) is not None
    assert user.colour_at("theme", place(1.2, 1), -down) is None


def test_speeds_are_coloured_and_told_by_direction(view, user):
    kmh = np.full((len(town()), 2), 55.0)
    kmh[east(1, 1)] = 8, 35
    view.set_mode(Mode.SPEEDS)
    view.set_speeds(kmh, "07:00")
    assert user.colour_at("theme", east(1, 2)) == style(user, "speeds[7]")
    assert "8 km/h eastbound · 35 km/h westbound" in user.hover(east(1, 1))
    view.set_units("mi")
    assert user.text(".legend summary") == "Speed at 07:00, mph"


@pytest.fixture
def shown(view):
    routes = plan(town())
    view.set_mode(Mode.PLAN)
    view.set_plan(routes)
    return routes


def test_routes_have_their_colours_and_say_when_they_serve(view, user, shown):
    assert [user.colour_at("theme", street) for street in (east(1, 0), north(0, 2))] == route_colours(shown)
    assert user.hover(east(1, 0)).split("\n") == ["Mill Lane", "1", "06:10–06:20", "line 2"]
    assert "Not served: a one-way street with no way out" in user.hover(east(1, 4))
    assert {"Break", "U-turn", "Not served (1)"} <= set(user.text(".legend").split("\n"))


def test_what_is_not_served_stands_out_on_a_band(view, user, shown):
    along = {user.colour_at("theme", place(1.4 + step / 100, 4)) for step in range(8)}
    assert None not in along
    assert style(user, "unserved") in along


def test_a_tip_at_the_depot_stands_beside_it(view, user):
    view.set_markers([Marker("yard", "depot", *place(1, 1)), Marker("tip", "unload", *place(1, 1))])
    depot, tip = user.locate(".marker.depot", ".marker.unload")
    assert tip.x() - depot.x() > 25
    assert user.text(".marker span") == "Depot · Tip"


def test_neighbouring_markers_make_room_only_while_they_would_hide_each_other(view, user):
    view.set_markers([Marker("yard", "depot", *place(1, 1)), Marker("dome", "refill", *place(1.4, 1))])
    assert user.text(".marker span") == "Depot,Refill"
    view.zoom_to_point(*place(1, 1), 13)
    depot, dome = user.locate(".marker.depot", ".marker.refill")
    assert dome.x() - depot.x() > 25


def test_driving_is_dashed_beside_the_serving(view, user, shown):
    beside = {user.colour_at("theme", place(1.2 + step / 100, 0), down=-4) for step in range(8)}
    assert None in beside
    assert len(beside) > 1


def test_clicks_name_the_route_and_the_step(view, user, shown, listen):
    clicked = listen(view.step_clicked)
    user.click(north(0, 2), place(2, 0), place(2.5, 2.5), ".legend .badge:nth-child(2)")
    assert clicked == [(1, 2), (0, 2), (-1, -1), (1, -1)]


def test_other_routes_fade_behind_the_one_in_focus(view, user, shown):
    view.set_focus(1, 99)
    assert user.colour_at("theme", north(0, 2)) == route_colours(shown)[1]
    assert user.colour_at("theme", east(1, 0)) not in (None, route_colours(shown)[0])


def test_the_clock_moves_trucks_and_colours_finished_work_both_ways(view, user, shown):
    colour = route_colours(shown)[1]
    for minutes, block, finished in ((5, 0, False), (35, 3, True), (15, 1, False)):
        view.set_clock(START_S + 60 * minutes)
        assert user.colour_at("live", north(0, block), down=7) == colour
        assert (user.colour_at("theme", north(0, 2)) == colour) == finished


def test_a_stale_plan_says_so_and_an_empty_one_is_harmless(view, user, shown):
    assert user.text(".notice") == ""
    view.set_plan(shown, stale=True)
    assert "Out of date" in user.text(".notice")
    view.set_focus(1)
    view.set_clock(START_S)
    view.set_plan(Plan((), 0.0, feasible=True))
    assert user.text(".legend summary") == "0 routes"


def test_only_the_last_of_a_burst_of_plans_is_sent(view, user, shown):
    user.js(
        "curbtime.scene.set_plan = function (p) { window.sent = (window.sent ?? 0) + 1;"
        "this.__proto__.set_plan.call(this, p); }"
    )
    for count in range(50):
        view.set_plan(dataclasses.replace(shown, routes=shown.routes[: 2 - count % 2]))
    assert user.text(".legend summary") == "1 route"
    assert user.js("(delete curbtime.scene.set_plan, window.sent)") == 1


def test_a_report_shows_geometries_of_every_kind(view, user):
    point, line = (
        shapely.Point(place(1.5, 1.5)[::-1]),
        shapely.LineString([place(2.2, 2.5)[::-1], place(2.8, 2.5)[::-1]]),
    )
    missed = [None, shapely.GeometryCollection([shapely.MultiPoint([point])]), line]
    missed.append(shapely.Point(place(0.5, 3.5)[::-1]).buffer(0.0003))
    view.set_report(Report(missed, [east(0, 0)], ["row 1", "row 2", "row 3", "row 4"]))
    assert user.hover(place(1.5, 1.5)) == "Not matched\nrow 2"
    assert user.hover(place(2.5, 2.5)) == "Not matched\nrow 3"
    assert user.colour_at("theme", place(0.5, 3.5)) is not None
    assert "Not matched (4)" in user.text(".legend")


def test_names_stay_text(view, user):
    view.set_markers([Marker("tip", "unload", *place(1, 1), HOSTILE)])
    assert user.hover(east(2, 4)).startswith(HOSTILE)
    assert user.text(".marker span") == HOSTILE
    assert user.js("[window.ran ?? null, document.images.length]") == [None, 0]


def test_the_map_comes_back_whole_when_its_process_dies(view, user, qtbot):
    view.set_selection([east(0, 1)])
    with qtbot.waitSignal(view.ready, timeout=60_000):
        psutil.Process(view.findChild(QWebEngineView).page().renderProcessPid()).kill()
    assert user.colour_at("emphasis", east(0, 1)) == style(user, "selection")


def test_an_edit_sends_the_base_map_again_only_if_it_changed(view, user):
    network = town()
    view.set_network(network)
    user.js("void (window.before = curbtime.scene.streets)")
    view.set_network(network.updated([east(0, 1)], allowed=[[True, False]]))
    assert "one-way" in user.hover(east(0, 1))
    assert user.js("window.before === curbtime.scene.streets")
    view.set_network(network.updated([east(1, 1)], name="New Road"))
    assert user.hover(east(1, 1)).startswith("New Road")


def test_territories_are_coloured_kerb_by_kerb(view, user):
    services = Services.filled(len(town())).updated([east(1, 1)], sides=Sides.BOTH, territory=[["10", "9"]])
    view.set_mode(Mode.SERVICES)
    view.set_services(services)
    assert [user.colour_at("theme", east(1, 1), down) for down in (-3, 3)] == [light for light, _ in PALETTE[:2]]
    assert user.text(".legend .row").endswith("Territory 9,Territory 10")
    assert "Both kerbs · territory 10 · territory 9" in user.hover(east(1, 1))
