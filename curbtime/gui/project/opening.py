"""Reading a project or a network so that the window's first look at it is quick. This runs on a task's thread."""

from pathlib import Path

from curbtime.gui.background.task import Task
from curbtime.gui.background.workflows import on_thread
from curbtime.gui.project.document import blocks_in
from curbtime.model.project import Project
from curbtime.workflows import projects


def read_project(source: Path | str, task: Task) -> Project:
    """`source` is a file or a sample's name."""
    project = on_thread(task, projects.open_source, projects.Open(source)).project
    task.report((1.0, "Drawing the map"))
    return warmed(project)


def warmed(project: Project) -> Project:
    """Work out now what the project would otherwise work out, and remember, at the first click."""
    _ = project.network.road_class, project.network.length_m, project.network.geometry.index
    blocks_in(project.network)
    for job in project.jobs:
        project.fingerprint(job)
    return project
