import logging

import pytest
from PySide6.QtCore import Qt

from curbtime.gui.map.engine import prepare_web_engine
from curbtime.gui.map.model import Mode, Tool
from curbtime.gui.map.view import MapView
from tests.gui.map.driver import MapDriver
from tests.io.map_page.town import place, town

prepare_web_engine()


@pytest.fixture(scope="package")
def shared_view(qapp):
    view = MapView()
    view.resize(900, 700)
    view.show()
    yield view
    view.shutdown()
    view.close()


@pytest.fixture
def view(shared_view, caplog):
    """One page serves all tests, as it serves a whole day's work. Any error in its scripts fails the test."""
    view = shared_view
    view.activateWindow()
    view.setFocus(Qt.FocusReason.OtherFocusReason)
    for clear in (view.set_services, view.set_speeds, view.set_plan, view.set_clock, view.set_report, view.set_basemap):
        clear(None)
    for clear in (view.set_selection, view.set_highlight, view.set_markers):
        clear([])
    view.set_focus()
    view.set_units("km")
    view.set_dark(False)
    view.set_mode(Mode.STREETS)
    view.set_tool(Tool.PAN)
    view.set_network(town())
    view.zoom_to_point(*place(2, 2), zoom=16.5)
    view.wait_until_drawn()
    yield view
    assert [record.getMessage() for record in caplog.get_records("call") if record.levelno >= logging.ERROR] == []


@pytest.fixture
def user(view):
    return MapDriver(view)


@pytest.fixture
def listen():
    """`listen(signal)` is a list that collects what the signal carries."""
    connections = []

    def connect(signal):
        heard = []
        connections.append(
            (signal, signal.connect(lambda *values: heard.append(values[0] if len(values) == 1 else values)))
        )
        return heard

    yield connect
    for signal, connection in connections:
        signal.disconnect(connection)
