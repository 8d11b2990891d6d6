"""The window and its worker process."""

import multiprocessing

import curbtime
from curbtime.planning.solving.options import SolveOptions
from tests.gui.workbench.planner import wait_until


def steps_of(plan):
    return [
        (route.steps.street.tolist(), route.steps.kind.tolist(), route.steps.arrive_s.tolist()) for route in plan.routes
    ]


def test_the_window_gives_the_plan_that_the_api_does(planner):
    planner.bench.files.open("kotka")
    planner.settle()
    planner.bench.solver.options = SolveOptions(iterations=60, seed=3, threads=1, live_plans=True)
    planner.press(planner.bench.header.solve)
    scripted = curbtime.solve(curbtime.load("kotka"), iterations=60, seed=3, threads=1)
    assert steps_of(planner.document.plan) == steps_of(scripted)


def test_the_window_and_its_project_outlive_the_worker(ready):
    bench, project, quick = ready.bench, ready.document.project, ready.bench.solver.options
    bench.solver.options = SolveOptions(time_limit_s=3600, threads=1, live_plans=True)
    ready.press(bench.header.solve, settle=False)
    wait_until(lambda: ready.document.live_plan or not bench.solver.is_running)
    [worker] = [child for child in multiprocessing.active_children() if child.name == "curbtime-worker"]
    worker.kill()
    ready.settle()
    assert "Your project is unchanged" in bench.plan.failure.text()
    assert (ready.document.project, ready.document.shown_plan) == (project, None)
    bench.solver.options = quick
    ready.press(bench.header.solve)
    assert ready.document.plan.feasible
