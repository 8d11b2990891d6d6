"""Workflows that behave as a test needs. The worker process imports them from here."""

import os
import time

from curbtime.errors import InputError


class PickyError(InputError):
    def __init__(self, name, choices):
        super().__init__(f"{name} has several layers.")
        self.choices = choices


def echo(request, context):
    return request, os.getpid()


def holds_the_lock(_request, context):
    """As a compiler may: it never looks at Stop, and no other thread gets a turn."""
    context.report(0.0, "Busy")
    return sum(range(10**13))


def finishes_slowly(seconds, context):
    context.report(0.5, "Searching", has_result=True)
    context.cancel.wait()
    time.sleep(seconds)
    return "the best so far"


def fails(how, context):
    if how == "killed":
        os.kill(os.getpid(), 9)
    if how == "crashed":
        os._exit(7)
    raise {"memory": MemoryError(), "fault": KeyError("depot"), "input": PickyError("a.gpkg", ["x", "y"])}[how]


def prepared(project, context):
    """Tells one prepared problem from another."""
    return id(context.cache.model(project, project.job()))
