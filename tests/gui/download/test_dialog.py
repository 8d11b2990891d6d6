import re

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QPushButton

from curbtime.gui.download.dialog import DownloadDialog
from curbtime.gui.download.settings import ServersDialog, chosen_servers, tile_template
from curbtime.gui.map.model import Tool
from curbtime.gui.preferences import Preferences
from curbtime.io.download.servers import NOMINATIM_POLICY
from curbtime.io.osm.read import read_osm
from tests.gui.map.driver import LEFT, MapDriver
from tests.io.osm_server import TOWN, OsmServer

PATIENCE_MS = 60_000


@pytest.fixture
def server():
    with OsmServer() as server:
        yield server


@pytest.fixture
def preferences(tmp_path, server, monkeypatch):
    monkeypatch.setenv("CURBTIME_CACHE", str(tmp_path))
    monkeypatch.setenv("CURBTIME_NOMINATIM_URL", server.url)
    monkeypatch.setenv("CURBTIME_OVERPASS_URL", f"{server.url}/api")
    monkeypatch.setenv("CURBTIME_TILE_URL", server.url + "/{z}/{x}/{y}")
    preferences = Preferences(tmp_path)
    preferences.set("miles", False)
    return preferences


@pytest.fixture
def dialog(qapp, preferences):
    dialog = DownloadDialog(preferences)
    dialog.show()
    yield dialog
    dialog.reject()


def search(qtbot, dialog, text):
    qtbot.keyClicks(dialog.query, text)
    qtbot.keyClick(dialog.query, Qt.Key.Key_Return)
    qtbot.waitUntil(dialog.search.isEnabled, timeout=PATIENCE_MS)


def download(qtbot, dialog):
    with qtbot.waitSignal(dialog.accepted, timeout=PATIENCE_MS):
        qtbot.mouseClick(dialog.download, LEFT)


def test_a_place_is_shown_with_its_size_before_anything_is_downloaded(qtbot, dialog, server):
    qtbot.keyClicks(dialog.query, "Mill")
    dialog.map.wait_until_drawn()
    assert server.requests == []
    assert not dialog.download.isEnabled()
    assert any(NOMINATIM_POLICY in button.toolTip() for button in dialog.findChildren(QPushButton))

    search(qtbot, dialog, "town")
    assert dialog.size_label.text() == "Milltown: 1.59 km² · 1.4 × 1.1 km"
    user = MapDriver(dialog.map)
    qtbot.waitUntil(lambda: user.js("curbtime.scene.areas.length") == 2, timeout=PATIENCE_MS)
    assert user.colour_at("live", (50.005, 10.01)) is not None
    dialog.results.setCurrentRow(2)
    assert not dialog.download.isEnabled()
    assert "limited to" in dialog.notice.text()
    dialog.results.setCurrentRow(0)
    assert [path for path, _, _ in server.requests] == ["/search"]

    download(qtbot, dialog)
    assert (dialog.name, dialog.boundary) == ("Milltown", TOWN)
    assert len(read_osm(dialog.path).restrictions) == 1


def test_an_area_is_typed_or_drawn_with_no_search(qtbot, dialog, server):
    search(qtbot, dialog, "10.0, 50.0, 10.02, 50.01")
    assert dialog.boundary.equals(TOWN)
    user = MapDriver(dialog.map)
    qtbot.waitUntil(lambda: user.js("curbtime.scene.areas.length") == 2, timeout=PATIENCE_MS)
    qtbot.mouseClick(dialog.drawing[Tool.AREA_POLYGON], LEFT)
    user.click(QPoint(200, 200))
    user.press(Qt.Key.Key_Escape)
    assert dialog.isVisible()
    qtbot.mouseClick(dialog.drawing[Tool.AREA_BOX], LEFT)
    user.drag((50.0, 10.0), (50.004, 10.006))
    assert dialog.boundary.bounds == pytest.approx((10.0, 50.0, 10.006, 50.004), abs=1e-4)
    download(qtbot, dialog)
    assert [path for path, _, _ in server.requests] == ["/api/interpreter"] * 3


def test_a_wait_is_shown_and_can_be_stopped_and_a_refusal_is_explained(qtbot, dialog, server):
    server.script = [429, 403]
    search(qtbot, dialog, "10.0, 50.0, 10.02, 50.01")
    qtbot.mouseClick(dialog.download, LEFT)
    qtbot.waitUntil(
        lambda: re.search(r"\(HTTP 429\). Try 2 of 4 in \d+ s.$", dialog.status.text()) is not None, timeout=PATIENCE_MS
    )
    qtbot.mouseClick(dialog.cancel, LEFT)
    qtbot.waitUntil(dialog.download.isEnabled, timeout=PATIENCE_MS)
    qtbot.mouseClick(dialog.download, LEFT)
    qtbot.waitUntil(lambda: "HTTP 403" in dialog.notice.text(), timeout=PATIENCE_MS)
    assert dialog.isVisible()
    assert dialog.path is None


def test_addresses_are_checked_and_remembered(qtbot, preferences, server):
    dialog = ServersDialog(preferences)
    qtbot.addWidget(dialog)
    dialog.fields["overpass_url"].setText(f" {server.url}/ours ")
    dialog.fields["tile_url"].setText(server.url)
    qtbot.mouseClick(dialog.save, LEFT)
    assert "{z}" in dialog.notice.text()
    assert preferences.text("overpass_url") == ""
    dialog.fields["tile_url"].setText(server.url + "/ours/{z}/{x}/{y}")
    qtbot.mouseClick(dialog.save, LEFT)
    servers = chosen_servers(preferences)
    assert (servers.nominatim_url, servers.overpass_url) == (server.url, f"{server.url}/ours")
    assert tile_template(preferences) == server.url + "/ours/{z}/{x}/{y}"
