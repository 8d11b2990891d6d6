import pytest
from PySide6.QtWidgets import QDialog, QFileDialog

from curbtime.io.inputs import open_project
from curbtime.model.presets import make_job
from tests.gui.workbench.planner import QUICK, Planner
from tests.gui.workbench.town import write_town


@pytest.fixture(scope="session")
def town_file(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town") / "Gridville.osm")


@pytest.fixture(scope="session")
def town(town_file):
    return open_project(town_file)


@pytest.fixture(scope="module")
def open_window(qapp, town_file, tmp_path_factory):
    planner = Planner(tmp_path_factory.mktemp("preferences"), town_file)
    yield planner
    planner.leave()


@pytest.fixture
def planner(open_window, town, qtbot):
    """The module's window, freshly showing the town. `qtbot` turns an exception in a slot into a failure."""
    open_window.document.reset(town)
    open_window.bench.solver.options = QUICK
    open_window.settle()
    yield open_window
    for dialog in open_window.window.findChildren(QDialog):
        dialog.close()
    open_window.preferences.set("miles", False)


@pytest.fixture
def ready(planner, town):
    """With a job that takes three trucks."""
    job = make_job(town.network, capacity=1.6, demand_per_km=1.0)
    planner.document.reset(town.with_job(job))
    planner.settle()
    return planner


@pytest.fixture
def planned(ready):
    ready.press(ready.bench.header.solve)
    assert ready.document.plan, ready.bench.solver.failure
    return ready


@pytest.fixture
def choose_file(monkeypatch):
    """Answers the system's file dialogs."""

    def choose(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))

    return choose
