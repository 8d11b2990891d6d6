"""The exported page, opened from a file in a real browser that is offline."""

import dataclasses

import pytest

from curbtime.io.exports.map_html import map_html
from curbtime.model.plan import Finding, Plan
from tests.io.map_page.town import HOSTILE, START_S, place, plan, town


@pytest.fixture
def show(browser, tmp_path):
    """Opens a plan's page. A script error, or a request for anything but the file itself, fails the test."""
    path, requests, errors = tmp_path / "map.html", [], []
    context = browser.new_context(offline=True, viewport={"width": 1100, "height": 900})

    def open_page(routes, **options):
        path.write_text(map_html(town(), routes, **options), encoding="utf-8")
        page = context.new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(path.as_uri())
        page.locator(".legend").wait_for()
        return page

    yield open_page
    context.close()
    assert (requests, errors) == ([path.as_uri()], [])


def pixel(page, point):
    return page.evaluate(
        """point => { const { map, container } = curbtime.scene, at = map.latLngToContainerPoint(point);
        return [at.x, at.y + container.offsetTop]; }""",
        point,
    )


def test_totals_routes_and_places_are_shown(show):
    page = show(plan(town()), title="Monday refuse")
    assert page.title() == page.inner_text("h1") == "Monday refuse"
    assert page.locator(".figure b").all_inner_texts() == ["2", "2 h 20", "07:30", "821 m", "821 m", "1"]
    assert page.locator(".route[role] .hours").all_inner_texts() == ["06:00–06:50", "06:00–07:30"]
    assert sorted(page.locator(".marker").all_inner_texts()) == ["Depot", "Tip"]
    page.mouse.move(*pixel(page, place(0, 2.5)))
    assert page.inner_text(".tooltip").split("\n") == ["Avenue 1", "2", "06:20–06:30", "line 3"]


def test_the_timeline_the_map_and_the_clock_follow_each_other(show):
    page = show(plan(town()))
    page.mouse.click(*pixel(page, place(1.5, 0)))
    assert page.inner_text(".route[aria-pressed=true] .badge") == "1"
    bar = page.locator(".bar").nth(1)
    bar.click(position={"x": bar.bounding_box()["width"] * 25.5 / 90, "y": 12})
    assert page.inner_text("output") == "06:25"
    assert page.evaluate("curbtime.scene.focus") == {"route": 1, "step": 2}
    page.select_option("select", "60")
    page.click("button.play")
    page.locator("output", has_text="07:30").wait_for()
    page.locator("input[type=range]").fill(str(int(START_S) + 300))
    truck = page.evaluate("curbtime.scene.plan.truckAt(1, curbtime.scene.clock).step")
    assert truck == 5  # the second route's first step
    page.click("button.whole")
    assert page.evaluate("[curbtime.scene.clock, curbtime.scene.focus.route]") == [None, None]


def test_text_stays_text_and_a_broken_plan_says_so(show):
    broken = dataclasses.replace(plan(town()), feasible=False, findings=(Finding("error", "shift", HOSTILE),))
    page = show(broken, title=f"</title>{HOSTILE}", units="mi")
    assert page.title() == page.inner_text("h1") == f"</title>{HOSTILE}"
    problems = ["This plan is incomplete: it leaves out work on 1 street.", f"This plan breaks a rule. {HOSTILE}"]
    assert page.locator(".problems").all_inner_texts() == problems
    assert "0.5 mi" in page.inner_text(".figures")
    page.fill(".search input", "img")
    assert page.inner_text(".matches") == HOSTILE
    assert page.evaluate("[window.ran ?? null, document.images.length]") == [None, 0]


def test_a_plan_with_no_routes_still_shows_its_streets(show):
    page = show(Plan((), 0.0, feasible=True))
    assert page.inner_text(".legend summary") == "0 routes"
    assert page.locator("canvas.base").is_visible()
