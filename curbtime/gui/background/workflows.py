"""Runs the workflows that every front end shares: long ones in the worker process, short ones on a thread."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

from curbtime.gui.background.task import Task
from curbtime.workflows.context import Context, Progress
from curbtime.workflows.worker import Worker

Request = TypeVar("Request")
Workflow = Callable[[Request, Context], Any]

WORKER = Worker()
_in_use = threading.Lock()
_HANDOVER_S = 0.3  # for work that has just been abandoned to let go of it


def in_worker(
    task: Task, workflow: Workflow[Request], request: Request, on_progress: Callable[[Progress], None] | None = None
) -> Any:
    """For a task's thread. If the worker is busy, a second one does this work and then ends."""
    is_free = _in_use.acquire(timeout=_HANDOVER_S)
    worker = WORKER if is_free else Worker()
    task.on_abandon = worker.close
    try:
        return worker.run(workflow, request, on_progress or task.report, task.cancel_event)
    finally:
        task.on_abandon = None
        if is_free:
            _in_use.release()
        else:
            worker.close()


def on_thread(task: Task, workflow: Workflow[Request], request: Request) -> Any:
    return workflow(request, Context(task.report, task.cancel_event))
