import json
import os
import threading
from dataclasses import replace

import psutil
import pytest

import curbtime
from curbtime.cli.app import run
from curbtime.errors import CancelledError
from curbtime.io.exports.plan_files import plan_document
from curbtime.model import edits
from curbtime.planning.solving.options import SolveOptions
from curbtime.workflows import solving
from curbtime.workflows.transfer import SharedTables
from curbtime.workflows.worker import Worker, WorkerError
from tests.workflows import flows


@pytest.fixture(scope="module")
def worker():
    with Worker() as shared:
        yield shared


@pytest.fixture(scope="module")
def kotka():
    return curbtime.load("kotka")


def run_until(worker, workflow, request, is_time=lambda progress: True):
    stop = threading.Event()
    return worker.run(workflow, request, lambda progress: is_time(progress) and stop.set(), stop)


def test_the_worker_the_api_and_the_command_make_the_same_plan(worker, kotka, tmp_path):
    options = SolveOptions(iterations=30, seed=4, threads=1, live_plans=True)
    remote = worker.run(solving.solve, solving.Solve(kotka, kotka.job(), options))
    local = curbtime.solve(kotka, iterations=30, seed=4, threads=1)
    assert run(["solve", "kotka", "--iterations", "30", "--seed", "4", "--threads", "1", "--out", str(tmp_path)]) == 0
    written = json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    assert plan_document(remote)["routes"] == plan_document(local)["routes"] == written["routes"]
    assert not kotka.is_stale(kotka.job(), remote)


def test_the_prepared_problem_stays_until_the_job_changes(worker, kotka):
    first = worker.run(flows.prepared, kotka)
    assert worker.run(flows.prepared, edits.rename_job(kotka, kotka.job().name, kotka.job().name)) == first
    assert worker.run(flows.prepared, edits.close_streets(kotka, [3])) != first


def test_stop_keeps_the_best_plan(worker, kotka):
    request = solving.Solve(kotka, kotka.job(), SolveOptions(iterations=10**9, threads=1))
    assert run_until(worker, solving.solve, request, lambda progress: progress.search.feasible).feasible


def test_stop_waits_for_a_result_that_is_being_finished(worker):
    assert run_until(worker, flows.finishes_slowly, 0.9) == "the best so far"


def test_a_complaint_arrives_as_it_was_raised_and_the_process_stays(worker):
    _, before = worker.run(flows.echo, None)
    with pytest.raises(flows.PickyError, match="several layers") as raised:
        worker.run(flows.fails, "input")
    with pytest.raises(TypeError, match="pickle"):
        worker.run(flows.echo, threading.Lock())
    assert (raised.value.choices, worker.run(flows.echo, None)[1]) == (["x", "y"], before)


def test_stop_ends_work_that_does_not_listen(worker):
    process = psutil.Process(worker.run(flows.echo, None)[1])
    with pytest.raises(CancelledError):
        run_until(worker, flows.holds_the_lock, None)
    assert worker.run(flows.echo, 1)[0] == 1
    assert not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("how", "words"),
    [("killed", "to free memory"), ("crashed", "exit code 7"), ("memory", "out of memory"), ("fault", "a fault")],
)
def test_the_caller_outlives_the_worker_and_is_told_why(worker, caplog, how, words):
    if how == "killed" and os.name == "nt":
        pytest.skip("Windows has no such signal")
    with pytest.raises(WorkerError, match=f"{words}.*project is unchanged"):
        worker.run(flows.fails, how)
    assert ("KeyError" in caplog.text) == (how == "fault")


def test_a_table_crosses_once_and_comes_back_as_itself(kotka):
    ours, theirs = SharedTables(), SharedTables()

    def send(project):
        message, in_use = ours.dump_request(project)
        theirs.keep_only(in_use)
        return len(message), theirs.load(message)

    (whole, first), (little, second) = send(kotka), send(replace(kotka, name="Renamed"))
    assert (little < whole / 10, second.network is first.network) == (True, True)
    assert ours.load(theirs.dump(second)).network is kotka.network
    _, edited = send(edits.close_streets(kotka, [3]))
    assert (edited.network.closed.sum(), edited.network.geometry is first.network.geometry) == (1, True)
    assert not edited.network.closed.flags.writeable
