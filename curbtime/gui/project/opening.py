"""Reading a project or a network so that the window's first look at it is quick. This runs on a task's thread."""

from pathlib import Path

from curbtime.gui.background.task import Task
from curbtime.io.inputs import open_project
from curbtime.model.project import Project


def read_project(source: Path | str, task: Task) -> Project:
    """`source` is a file or a sample's name. Progress is a fraction and a text."""
    project = open_project(source, on_progress=lambda *progress: task.report(progress), cancel=task.cancel_event)
    task.report((1.0, "Drawing the map"))
    return warmed(project)


def warmed(project: Project) -> Project:
    """Work out now what the project would otherwise work out, and remember, at the first click."""
    _ = project.network.road_class, project.network.length_m, project.network.geometry.index
    for job in project.jobs:
        project.fingerprint(job)
    return project
