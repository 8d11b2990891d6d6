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


def in_worker(
    task: Task, workflow: Workflow[Request], request: Request, on_progress: Callable[[Progress], None] | None = None
) -> Any:
    """For a task's thread. If the worker is busy, a second one does this work and then ends."""
    report = on_progress or task.report
    if not _in_use.acquire(blocking=False):
        with Worker() as helper:
            return helper.run(workflow, request, report, task.cancel_event)
    try:
        return WORKER.run(workflow, request, report, task.cancel_event)
    finally:
        _in_use.release()


def on_thread(task: Task, workflow: Workflow[Request], request: Request) -> Any:
    return workflow(request, Context(task.report, task.cancel_event))
