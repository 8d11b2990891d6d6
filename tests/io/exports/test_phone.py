"""A driver's page, opened from a file in a real browser that is offline."""

from dataclasses import replace

import pytest

from curbtime.io.exports.plan_files import export_plan
from curbtime.model.project import Project
from tests.io.map_page.town import HOSTILE, plan, town


@pytest.fixture
def address(tmp_path):
    network = town().updated([0], name=HOSTILE)
    routes = plan(network)
    routes = replace(routes, routes=tuple(replace(each, vehicle=HOSTILE) for each in routes.routes))
    export_plan(Project.new(network, HOSTILE), 0, routes, tmp_path, ["phone"])
    return (tmp_path / "phone/route-01.html").as_uri()


def test_a_driver_ticks_off_block_after_block_and_the_ticks_last(browser, address):
    requests, errors = set(), []
    with browser.new_context(offline=True, viewport={"width": 360, "height": 640}) as context:
        page = context.new_page()
        page.on("request", lambda request: requests.add(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.goto(address)
        assert page.inner_text("body").startswith("This plan is incomplete")
        assert (page.inner_text("#block b"), page.inner_text("#progress")) == (HOSTILE, "0 of 2")
        page.click("#done")
        page.reload()
        assert (page.inner_text("#block b"), page.inner_text("#progress")) == ("Mill Lane", "1 of 2")
        assert page.inner_text("#map .flag") == "2"
        page.click("#done")
        page.click("#skip")
        assert page.inner_text("#block").strip().startswith("Finish at the depot")
        assert page.locator("#approach li").count() == 2
        page.click("#show-list")
        page.get_by_label("Line 1 done").first.uncheck()
        assert page.inner_text("#progress") == "1 of 2"
        assert page.evaluate("[window.ran ?? null, document.body.scrollWidth]") == [None, 360]
    assert (requests, errors) == ({address}, [])


def test_without_scripts_it_is_still_a_list_to_tick(browser, address):
    with browser.new_context(offline=True, java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address)
        assert page.locator("#lines input:visible").count() == 3
        assert "Serve both kerbs for 140 m, as far as Mill Lane" in page.inner_text("#lines")
