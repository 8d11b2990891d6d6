import pytest
import shapely
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWebEngineWidgets import QWebEngineView
from PySide6.QtWidgets import QApplication

from curbtime.gui.map.model import Marker, Tool, Turn
from tests.gui.map.driver import LEFT, MIDDLE, PLAIN, RIGHT
from tests.io.map_page.town import east, node, north, place

BLOCK = {east(1, 1), east(1, 2), north(1, 1), north(2, 1)}
ROUND_BLOCK = place(0.8, 0.8), place(2.2, 2.2)


def near(point):
    return pytest.approx(point, abs=3e-5)


def test_a_click_picks_a_street_and_alt_inverts_erasing(view, user, listen):
    picked = listen(view.streets_picked)
    view.set_tool(Tool.CLICK)
    user.click(east(1, 1), place(1.5, 1.5))
    user.click(north(2, 2), keys=Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.ShiftModifier)
    view.set_tool(Tool.CLICK, erase=True)
    user.click(east(1, 1))
    assert [(each.streets.tolist(), each.erase, each.shift) for each in picked] == [
        ([east(1, 1)], False, False),
        ([], False, False),
        ([north(2, 2)], True, True),
        ([east(1, 1)], True, False),
    ]


def test_a_box_takes_the_streets_mostly_inside_it_and_leaves_the_map_still(view, user, listen):
    picked, before = listen(view.streets_picked), user.locate(0)
    view.set_tool(Tool.BOX)
    user.drag(*ROUND_BLOCK)
    user.drag(place(2.4, 2.8), place(2.6, 3.2), button=RIGHT)
    assert [(set(each.streets), each.erase) for each in picked] == [(BLOCK, False), ({east(2, 3)}, True)]
    assert user.locate(0) == before


def test_a_lasso_follows_its_outline(view, user, listen):
    picked = listen(view.streets_picked)
    view.set_tool(Tool.LASSO)
    user.drag(place(0.8, 0.8), place(2.4, 0.8), place(0.8, 2.4))
    assert [(each.tool, set(each.streets)) for each in picked] == [(Tool.LASSO, {east(1, 1), north(1, 1)})]


def test_escape_drops_the_gesture_and_then_the_tool(view, user, listen):
    picked, cancelled = listen(view.streets_picked), listen(view.tool_cancelled)
    view.set_tool(Tool.BOX)
    user.drag(*ROUND_BLOCK, before_release=lambda: user.press(Qt.Key.Key_Escape))
    assert (picked, cancelled) == ([], [])
    user.press(Qt.Key.Key_Escape)
    assert len(cancelled) == 1


@pytest.mark.parametrize(("tool", "button"), [(Tool.CLICK, LEFT), (Tool.LASSO, MIDDLE)])
def test_dragging_pans_without_picking(view, user, listen, tool, button):
    picked, (before,) = listen(view.streets_picked), user.locate(0)
    view.set_tool(tool)
    user.drag(QPoint(400, 300), QPoint(440, 300), QPoint(480, 300), button=button)
    assert user.locate(0)[0].x() >= before.x() + 80
    assert picked == []


def test_tracing_reports_each_leg_until_a_double_click(view, user, listen):
    traced = listen(view.traced)
    view.set_tool(Tool.TRACE)
    user.click(east(0, 1), east(2, 1))
    user.double_click(north(3, 2))
    user.click(east(0, 3))
    assert [each.streets.tolist() for each in traced] == [[east(0, 1), east(2, 1)], [east(2, 1), north(3, 2)]]
    assert list(traced[0].points) == [near(place(0.5, 1)), near(place(2.5, 1))]


def test_points_are_free_and_splits_lie_on_the_street(view, user, listen):
    points, splits = listen(view.point_picked), listen(view.split_picked)
    view.set_tool(Tool.POINT)
    user.click(place(1.5, 2.5))
    view.set_tool(Tool.SPLIT)
    user.click(place(1.25, 1.04), place(1.5, 1.5))
    assert points == [near(place(1.5, 2.5))]
    assert splits == [near((east(1, 1), *place(1.25, 1)))]
    assert splits[0][1] == pytest.approx(place(0, 1)[0], abs=3e-7)


def test_a_drawn_street_snaps_to_junctions(view, user, listen):
    lines = listen(view.line_drawn)
    view.set_tool(Tool.DRAW_LINE)
    user.click(place(1.04, 1.04), place(1.7, 1.3), place(3.5, 3.5))
    user.press(Qt.Key.Key_Backspace)
    user.double_click(place(1.96, 2.03))
    assert lines == [
        [pytest.approx(place(1, 1), abs=3e-7), near(place(1.7, 1.3)), pytest.approx(place(2, 2), abs=3e-7)]
    ]


def test_areas_are_drawn_as_a_box_or_corner_by_corner(view, user, listen):
    areas, corners = listen(view.area_drawn), [place(0.5, 0.5), place(3.5, 0.5), place(2, 3.5)]
    view.set_tool(Tool.AREA_BOX)
    user.drag(*ROUND_BLOCK)
    view.set_tool(Tool.AREA_POLYGON)
    user.click(*corners, corners[0])
    assert areas[0].bounds == near((*ROUND_BLOCK[0][::-1], *ROUND_BLOCK[1][::-1]))
    assert areas[1].hausdorff_distance(shapely.Polygon([corner[::-1] for corner in corners])) < 4e-5


def test_a_turn_is_chosen_by_its_approach_and_its_exit(view, user, listen):
    junctions, picked = listen(view.junction_picked), listen(view.turn_picked)
    arms = [east(1, 2), east(2, 2), north(2, 1), north(2, 2)]
    turns = [Turn(a, b, allowed=(a, b) != (arms[2], arms[0]), key=(a, b)) for a in arms for b in arms]
    view.set_tool(Tool.TURN)
    user.click(place(2.03, 2.03))
    assert junctions == [node(2, 2)]
    view.set_turns(*place(2, 2), turns)
    user.click(".exit.banned")
    user.click(f'.approach[data-street="{arms[1]}"]')
    user.click(f'.exit[data-street="{arms[3]}"]')
    assert [turn.key for turn in picked] == [(arms[2], arms[0]), (arms[1], arms[3])]
    view.set_tool(Tool.PAN)
    assert user.js("document.querySelectorAll('.handle').length") == 0


def test_a_dragged_marker_goes_back_unless_the_window_keeps_the_move(view, user, listen):
    moved, picked = listen(view.marker_moved), listen(view.streets_picked)
    view.set_tool(Tool.BOX)
    view.set_markers([Marker("yard", "depot", *place(1, 1))])
    (before,) = user.locate(".marker")
    user.drag(place(1, 1), place(1.5, 1.5), place(3, 2))
    assert [(name, (lat, lon)) for name, lat, lon in moved] == [("yard", near(place(3, 2)))]
    assert user.locate(".marker") == [before]
    assert picked == []


def test_a_marker_that_stands_aside_lands_where_it_is_dropped(view, user, listen):
    moved = listen(view.marker_moved)
    view.set_markers([Marker("yard", "depot", *place(1, 1)), Marker("tip", "unload", *place(1, 1))])
    user.drag(".marker.unload", place(1.5, 1.5), place(3, 2))
    assert [(name, (lat, lon)) for name, lat, lon in moved] == [("tip", near(place(3, 2)))]


def test_a_click_on_a_marker_gives_its_place_when_one_is_asked_for(view, user, listen):
    placed = listen(view.point_picked)
    view.set_markers([Marker("yard", "depot", *place(1, 1))])
    user.click(".marker")
    view.set_tool(Tool.POINT)
    user.click(".marker")
    assert placed == [near(place(1, 1))]


def test_a_right_click_asks_for_a_menu(view, user, listen):
    asked = listen(view.context_requested)
    user.click(east(2, 1), button=RIGHT)
    assert [(street, where) for street, _, _, where in asked] == [
        (east(2, 1), view.mapToGlobal(*user.locate(east(2, 1))))
    ]


def test_search_ignores_case_and_accents_and_goes_to_the_street(view, user, listen):
    found = listen(view.streets_found)
    view.focus_search()
    user.press("GROSSE str")
    assert user.text(".matches div") == "Große Straße"
    user.press(Qt.Key.Key_Return)
    assert [streets.tolist() for streets in found] == [[east(column, 1) for column in range(4)]]
    assert (user.locate(place(2, 1))[0] - view.rect().center()).manhattanLength() < 5


def test_dropped_files_go_to_the_window_and_not_to_the_page(view, user, listen, tmp_path):
    dropped, content = listen(view.files_dropped), QMimeData()
    content.setUrls([QUrl.fromLocalFile(str(tmp_path / "town.osm"))])
    browser, details = view.findChild(QWebEngineView), (Qt.DropAction.CopyAction, content, LEFT, PLAIN)
    QApplication.sendEvent(browser, QDragEnterEvent(QPointF(50, 50), *details))
    QApplication.sendEvent(browser, QDropEvent(QPointF(50, 50), *details))
    assert dropped == [[tmp_path / "town.osm"]]
    assert user.js("location.href") == "curbtime://map/index.html"
