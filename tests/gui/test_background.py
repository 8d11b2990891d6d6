import gc
import subprocess
import sys
import threading
import weakref
from dataclasses import replace
from functools import partial
from pathlib import Path

import pytest

from curbtime.errors import CancelledError, InputError
from curbtime.gui import app
from curbtime.gui.background import compilation
from curbtime.gui.background.garbage import Collector
from curbtime.gui.background.task import Task, explain
from curbtime.gui.project import derived
from curbtime.gui.project.document import Document
from tests.planning.week.towns import grid_town


def test_a_tasks_signals_arrive_in_order_on_the_windows_thread(qtbot):
    heard = []
    task = Task(lambda task: task.report("half") or threading.current_thread())
    for signal in (task.progressed, task.succeeded):
        signal.connect(lambda value: heard.append((value, threading.current_thread())))
    with qtbot.waitSignal(task.finished):
        task.start()
    assert heard[0] == ("half", threading.main_thread())
    assert heard[1][0] is not threading.main_thread() is heard[1][1]


def test_a_task_tells_cancellation_from_failure(qtbot):
    def give_up(task):
        task.cancel_event.wait()
        raise CancelledError

    def fail(task):
        raise InputError("Row 3 has no speed.")

    with qtbot.waitSignal((task := Task(give_up)).cancelled):
        task.start().cancel()
    with qtbot.waitSignal((task := Task(fail)).failed) as failure:
        task.start()
    assert explain(failure.args[0]) == "Row 3 has no speed."
    assert explain(InputError("Name the time zone (--timezone).")) == "Name the time zone."


def test_other_processes_compile_the_search_and_then_the_proof_which_no_search_waits_for(
    qtbot, qapp, monkeypatch, tmp_path
):
    monkeypatch.setattr("curbtime.engine.solve.is_warm", lambda: False)
    monkeypatch.setattr(compilation, "SEARCH_SCRIPT", "import curbtime, os; os.mkdir('search')")
    proof = "import os, time\nwhile not os.path.exists('go'): time.sleep(0.01)\nos.makedirs('proof', exist_ok=True)"
    monkeypatch.setattr(compilation, "PROOF_SCRIPT", proof)
    monkeypatch.chdir(tmp_path)
    work, states = compilation.Compilation(qapp), []
    work.changed.connect(lambda: states.append(work.is_running))
    work.start()
    try:
        work.wait(Task(print))
        assert (tmp_path / "search").exists()
        qtbot.waitUntil(lambda: states == [True, False])
        proving = Task(lambda task: work.wait(task, to_prove=True) or (tmp_path / "proof").exists())
        with qtbot.waitSignal(proving.progressed) as news:
            proving.start()
        assert news.args[0].search.phase == "compiling"
    finally:
        (tmp_path / "go").touch()
    with qtbot.waitSignal(proving.succeeded, timeout=120_000) as compiled:
        pass
    assert compiled.args == [True]


@pytest.mark.parametrize("script", [compilation.SEARCH_SCRIPT, compilation.PROOF_SCRIPT])
def test_the_compiling_scripts_name_functions_that_exist(script):
    exec(script.removesuffix("()"), {})


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
@pytest.mark.parametrize("setting", [{}, {"QT_QPA_PLATFORM": "no-such-platform"}])
def test_no_usable_screen_is_noticed_without_a_crash(monkeypatch, setting):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    for name, value in setting.items():
        monkeypatch.setenv(name, value)
    assert not app.has_screen()


def test_the_window_can_show_before_the_heavy_libraries_load():
    script = (
        "import sys, curbtime.gui.window;"
        "sys.exit(' '.join({'numba', 'pandas', 'scipy', 'shapely', 'folium'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], capture_output=True)
    assert result.returncode == 0, result.stderr


def test_garbage_is_collected_on_the_windows_thread_alone(qapp):
    class Cycle:
        def __init__(self):
            self.own = self

        def __del__(self):
            threads.add(threading.current_thread())

    threads, collector = set(), Collector(qapp)
    collector.start()
    try:
        litterer = threading.Thread(target=lambda: all(Cycle() for _ in range(20_000)))
        litterer.start()
        litterer.join()
        collector.collect()
    finally:
        collector.stop()
    assert threads == {threading.main_thread()}


def test_what_was_in_use_at_an_import_is_collected_in_the_end(qapp):
    class Cycle:
        pass

    cycle, collector = Cycle(), Collector(qapp)
    cycle.own, alive = cycle, weakref.ref(cycle)
    collector.start()
    del cycle
    collector.stop()
    gc.collect()
    assert alive() is None


def test_slow_figures_wait_for_a_lull_in_the_edits(qtbot, monkeypatch):
    monkeypatch.setattr(derived, "_SLOW_S", -1.0)
    monkeypatch.setattr(derived, "_LULL_S", 3600.0)
    document, asked = Document(grid_town(3, 2)), []
    figure = derived.Derived(document, lambda _, job: asked.append(job.demand_per_km))
    figure.changed.connect(figure.latest)
    for demand in (1.0, 2.0, 3.0):
        document.edit_job("Demand", partial(replace, demand_per_km=demand))
        figure.latest()
        if demand == 1:
            qtbot.waitUntil(lambda: figure.is_current)
    monkeypatch.setattr(derived, "_LULL_S", 0.0)
    qtbot.waitUntil(lambda: figure.is_current)
    assert asked == [1.0, 3.0]
