"""A real Dask scheduler and three worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from curbtime.engine.studies import cluster
from curbtime.engine.studies.batch import Batch
from curbtime.engine.studies.cluster import open_executor
from curbtime.engine.studies.executor import LocalExecutor
from curbtime.engine.studies.settings import StudySettings
from curbtime.errors import CurbtimeError, InputError
from curbtime.io.whatif.instances import study_instance
from tests.engine.studies.rings import ring
from tests.engine.studies.tasks import hold_once, multiply

pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::ResourceWarning")
ROOT = Path(__file__).parents[3]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def launch(tmp_path):
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *map(str, arguments), *LOOPBACK]
            environment = os.environ | {"PYTHONPATH": str(ROOT), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
            process = stack.enter_context(subprocess.Popen(command, env=environment))
            stack.callback(process.kill)
            return process

        yield start


def test_a_study_outlives_a_worker_and_a_lost_scheduler_is_explained(launch, tmp_path):
    settings, card = StudySettings(sigmas=(0.1, 0.4), scenarios=3, iterations=60), tmp_path / "scheduler.json"
    alone = study_instance(ring(), settings, Batch(LocalExecutor(1)))
    scheduler = launch("scheduler", "--port", 0, "--scheduler-file", card)
    wait_until(lambda: card.exists() and card.read_text().strip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = [launch("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(3)]

    with open_executor(scheduler=address) as executor:
        wait_until(lambda: executor.workers == 3)

        def kill_the_holder(fraction, text):
            if (tmp_path / "held").exists() and len(workers) == 3:
                holder = psutil.Process(int((tmp_path / "held").read_text()))
                workers.remove(
                    next(worker for worker in workers if worker.pid in (holder.pid, holder.ppid()))
                )  # a launcher, on Windows
                holder.kill()

        tasks = {str(number): number for number in range(6)}
        results = Batch(executor, on_progress=kill_the_holder).run("", hold_once, str(tmp_path), tasks, (0, 1))
        assert (results, len(workers)) == (list(range(6)), 2)

        def kill_one_among_the_scenarios(fraction, text):
            if text.startswith("Driving the scenarios:") and len(workers) == 2:
                workers.pop().kill()

        shared = study_instance(ring(), settings, Batch(executor, on_progress=kill_one_among_the_scenarios))
        assert len(workers) == 1
        assert (shared.levels, shared.risks) == (alone.levels, alone.risks)

        with pytest.raises(InputError, match="no number"):
            Batch(executor).run("", multiply, 2, {"bad": None}, (0, 1))
        (tmp_path / "held").unlink()
        with pytest.raises(CurbtimeError, match="scheduler was lost"):
            Batch(executor, on_progress=lambda _, text: ":" in text and scheduler.kill()).run(
                "", hold_once, str(tmp_path), {"0": 0}, (0, 1)
            )


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{ours.getsockname()[1]}", " "):
            with pytest.raises(InputError, match="dask scheduler"), open_executor(scheduler=address):
                pass
