import subprocess
import sys
import threading
from pathlib import Path

import pytest

from curbtime.errors import CancelledError, InputError
from curbtime.gui import app
from curbtime.gui.background import compilation
from curbtime.gui.background.task import Task, explain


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
