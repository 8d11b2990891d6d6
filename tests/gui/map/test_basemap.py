import pytest

from curbtime.io.download.servers import USER_AGENT
from tests.gui.map.tile_server import TileServer
from tests.io.map_page.town import east


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("CURBTIME_CACHE", str(tmp_path))
    with TileServer() as server:
        yield server


def wait_for_tiles(user, qtbot):
    qtbot.waitUntil(lambda: user.js("!curbtime.scene.tiles.isLoading()"), timeout=30_000)


def test_tiles_are_fetched_once_on_request_and_under_our_name(view, user, qtbot, server, listen):
    asked = listen(view.basemap_toggled)
    user.click("button.layers")
    assert (asked, server.requests) == ([True], [])
    for template in (server.template, None, server.template):
        view.set_basemap(template, "© The tile makers")
        if template:
            wait_for_tiles(user, qtbot)
        assert ("© The tile makers" in user.text(".credit")) == bool(template)
    paths, agents = zip(*server.requests, strict=True)
    assert set(agents) == {USER_AGENT}
    assert 12 <= len(paths) == len(set(paths)) <= 42  # the view's tiles and no others


def test_a_refusal_is_told_once_and_leaves_the_offline_map(view, user, qtbot, server, listen):
    failures, server.status = listen(view.basemap_failed), 403
    view.set_basemap(server.template)
    wait_for_tiles(user, qtbot)
    assert len(failures) == 1
    assert "HTTP 403" in failures[0]
    assert user.colour_at("base", east(0, 1)) == "#ffffff"
    assert user.hover(east(0, 0)).startswith("Mill Lane")
    asked = len(server.requests)
    user.click("button.minus")
    wait_for_tiles(user, qtbot)
    assert len(server.requests) == asked


def test_an_address_without_its_places_is_explained(view, server, listen):
    failures = listen(view.basemap_failed)
    view.set_basemap(f"{server.url}/tile.png")
    view.wait_until_drawn()
    assert "{z}" in failures[0]
    assert server.requests == []


def test_the_page_itself_can_reach_no_server(view, user, qtbot, server, caplog):
    user.js(
        f"void Promise.allSettled([fetch('{server.url}/a', {{mode: 'no-cors'}}),"
        f"Object.assign(new Image(), {{src: '{server.url}/b'}}).decode()])"
        ".then(all => window.outcomes = all.map(each => each.status))"
    )
    qtbot.waitUntil(lambda: user.js("window.outcomes") == ["rejected", "rejected"], timeout=30_000)
    user.js(f"location.href = '{server.url}/c'")
    assert user.js("location.protocol") == "curbtime:"
    assert server.requests == []
    caplog.clear()  # the page complains, as it should
