"""The open project, its history, and what the planner has selected in it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QObject, Signal

from curbtime.arrays import Ints
from curbtime.errors import CurbtimeError
from curbtime.gui.background.compilation import Compilation
from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import Request, Workflow, in_worker
from curbtime.model.blocks import blocks_of
from curbtime.model.columns import row_numbers
from curbtime.model.edits import keep_plan
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.model.wording import counted

Change = Callable[[Project], Project]
UNDO_LIMIT = 300
blocks_in = lru_cache(maxsize=2)(blocks_of)


class _State(NamedTuple):
    project: Project
    job: int = 0
    plan: int = -1  # -1 is the newest


class _Edit(NamedTuple):
    label: str
    before: _State
    after: _State


class Document(QObject):
    changed = Signal()  # the project, the current job or plan, the units, or where it is saved
    replaced = Signal()  # another project was opened; sent before `changed`
    context_left = Signal()  # for another project or job, so forget what was set for the last; sent before `changed`
    job_switched = Signal()  # sent after `changed`
    previewed = Signal()
    selection_changed = Signal()
    focus_changed = Signal(bool)  # whether the map should zoom to it
    highlighted = Signal(object)
    told = Signal(str, str)  # a passing message, and its tone

    def __init__(self, project: Project, parent: QObject | None = None, path: Path | None = None) -> None:
        super().__init__(parent)
        self.units, self.compilation = Units(), Compilation(self)
        self.reset(project, path)

    def reset(
        self, project: Project, path: Path | None = None, *, modified: bool = False, boundary: Any = None
    ) -> None:
        """Start afresh with a project, showing the job that was last in use."""
        self._state = _State(project, _place_of(project, project.current_job))
        self._staleness: tuple[_State | None, bool] = None, False
        self._done: list[_Edit] = []
        self._undone: list[_Edit] = []
        self._saved = None if modified else project
        self.opening = object()  # lets slow work notice that another project was opened meanwhile
        self.path = path
        self.boundary = boundary  # of a downloaded place, whose network has a margin round it
        self.selection: Ints = np.empty(0, np.int64)
        self.focus = (-1, -1)  # places of a route in the shown plan and of a step in that route
        self.live_plan: Plan | None = None  # the best so far of a running search
        self.guest_plan: Plan | None = None  # a workspace's, shown in place of the job's
        self.chosen_points: Ints = np.empty(0, np.int64)  # rows of the job's stops
        self.replaced.emit()
        self.context_left.emit()
        self.changed.emit()
        self.selection_changed.emit()

    @property
    def project(self) -> Project:
        return self._state.project

    @property
    def network(self) -> Network:
        return self.project.network

    @property
    def job_index(self) -> int:
        return min(self._state.job, len(self.project.jobs) - 1)

    @property
    def job(self) -> Job:
        return self.project.jobs[self.job_index]

    @property
    def plan_index(self) -> int:
        newest = len(self.job.plans) - 1
        return self._state.plan if 0 <= self._state.plan <= newest else newest

    @property
    def plan(self) -> Plan | None:
        return self.job.plans[self.plan_index] if self.job.plans else None

    @property
    def shown_plan(self) -> Plan | None:
        if self.guest_plan:
            return self.guest_plan
        is_this_job_s = self.live_plan and self.live_plan.made_for == self.job.name
        return self.live_plan if is_this_job_s else self.plan

    @property
    def is_stale(self) -> bool:
        if self._staleness[0] is not self._state:  # a dozen views ask after each change, and a city takes milliseconds
            self._staleness = self._state, self.plan is not None and self.project.is_stale(self.job, self.plan)
        return self._staleness[1]

    @property
    def is_modified(self) -> bool:
        return self.project is not self._saved

    @property
    def title(self) -> str:
        return self.path.stem if self.path else self.project.name or "Untitled"

    @property
    def blocks(self) -> Ints:
        """Per street, the number of its block."""
        return blocks_in(self.network)

    def size_of(self, streets: Ints) -> str:
        """Such as `3 blocks`."""
        return counted(int(np.count_nonzero(np.bincount(self.blocks[streets]))), "block")

    def run(self, workflow: Workflow[Request], request: Request) -> Task:
        """A task, still to be started, that runs a workflow in the worker process and reports its `Progress`."""

        def work(task: Task) -> Any:
            self.compilation.wait(task)
            return in_worker(task, workflow, request)

        return Task(work)

    def apply(self, label: str, project: Project, *, job: int | None = None, plan: int | None = None) -> None:
        """Make `project` the current one, as one step to undo; perhaps show another job or plan."""
        if project is self.project:
            return
        if plan is None:
            plan = self._state.plan if job in (None, self.job_index) else -1
        after = _State(project, self.job_index if job is None else job, plan)
        self._done = [*self._done[1 - UNDO_LIMIT :], _Edit(label, self._state, after)]
        self._undone.clear()
        self._show(after)

    def apply_job(self, label: str, job: Job) -> None:
        self.apply(label, self.project.with_job(job))

    def add_plan(self, label: str, plan: Plan, job_name: str | None = None) -> None:
        """Keep a plan with a job, under a name that is new there, and show it."""
        job = self.project.job(job_name or self.job.name)
        project = keep_plan(self.project, job.name, plan)
        self.apply(label, project, job=self.project.jobs.index(job), plan=-1)

    def edit(self, label: str, change: Change) -> bool:
        """Apply a quick change, or tell the planner why it cannot be made."""
        try:
            project = change(self.project)
        except CurbtimeError as error:
            self.refuse(error)
            return False
        self.apply(label, project)
        return True

    def edit_job(self, label: str, change: Callable[[Job], Job]) -> bool:
        return self.edit(label, lambda project: project.with_job(change(self.job)))

    def compute(self, work: Callable[[Project, Job], Any], then: Callable[[Any], object]) -> None:
        """Do slow work on a thread. It is done again if the project was edited meanwhile, so no edit is lost."""
        project, job, opening = self.project, self.job, self.opening

        def finish(result: Any) -> None:
            if opening is not self.opening or job.name != self.job.name:
                return
            if project is self.project:
                then(result)
            else:
                self.compute(work, then)

        task = Task(lambda _: work(project, job))
        task.succeeded.connect(finish)
        task.failed.connect(self.refuse)
        task.start()

    def refuse(self, error: Exception) -> None:
        self.told.emit(explain(error), "danger")
        self.changed.emit()  # fields go back to what the project holds

    @property
    def undo_label(self) -> str:
        return self._done[-1].label if self._done else ""

    @property
    def redo_label(self) -> str:
        return self._undone[-1].label if self._undone else ""

    def undo(self) -> None:
        if self._done:
            self._undone.append(self._done.pop())
            self._show(self._undone[-1].before)

    def redo(self) -> None:
        if self._undone:
            self._done.append(self._undone.pop())
            self._show(self._done[-1].after)

    def to_save(self) -> Project:
        """The project, marked with the job that is in use."""
        return replace(self.project, current_job=self.job.name)

    def adopt_merged(self, project: Project) -> None:
        """Go on with a project that holds someone else's changes too. No Undo may take those back."""
        self._done.clear()
        self._undone.clear()
        self._show(_State(project, _place_of(project, self.job.name), self._state.plan))

    def mark_saved(self, project: Project, path: Path) -> None:
        self._saved, self.path = project, path
        self.changed.emit()

    def show_job(self, index: int) -> None:
        self._show(_State(self.project, index))

    def show_plan(self, index: int) -> None:
        self._show(self._state._replace(plan=index))

    def preview(self, plan: Plan | None) -> None:
        self.live_plan = plan
        self.set_focus(-1)
        self.previewed.emit()

    def show_guest(self, plan: Plan | None) -> None:
        if plan is not self.guest_plan:
            self.guest_plan = plan
            self.set_focus(-1)
            self.previewed.emit()

    def set_units(self, units: Units) -> None:
        self.units = units
        self.changed.emit()

    def select(self, streets: ArrayLike) -> None:
        """Select streets, given as numbers or as a mask."""
        self.selection = np.unique(row_numbers(streets))
        self.selection_changed.emit()

    def choose_points(self, points: ArrayLike) -> None:
        self.chosen_points = np.unique(row_numbers(points))
        self.selection_changed.emit()

    def highlight(self, streets: ArrayLike) -> None:
        rows = row_numbers(streets)
        self.highlighted.emit(rows[(rows >= 0) & (rows < len(self.network))])

    def set_focus(self, route: int, step: int = -1, *, zoom: bool = False) -> None:
        if (route, step) != self.focus or zoom:
            self.focus = (route, step)
            self.focus_changed.emit(zoom)

    def _show(self, state: _State) -> None:
        routes_before, before, name_before = self.plan and self.plan.routes, self._state, self.job.name
        self._state = state
        is_renamed = before.job == state.job and len(before.project.jobs) == len(state.project.jobs)
        is_other_job = self.job.name != name_before and not is_renamed
        selected = len(self.selection), len(self.chosen_points)
        self.selection = _below(self.selection, 0 if is_other_job else len(self.network))
        self.chosen_points = _below(self.chosen_points, 0 if is_other_job else len(self.job.points))
        if is_other_job:
            self.context_left.emit()
        refocused = routes_before is not (self.plan and self.plan.routes)
        if refocused:
            self.focus = (-1, -1)
        self.changed.emit()
        if refocused:
            self.focus_changed.emit(False)
        if (len(self.selection), len(self.chosen_points)) != selected:
            self.selection_changed.emit()
        if is_other_job:
            self.job_switched.emit()


def _place_of(project: Project, job: str) -> int:
    return next((place for place, each in enumerate(project.jobs) if each.name == job), 0)


def _below(rows: Ints, limit: int) -> Ints:
    return rows[rows < limit] if (rows >= limit).any() else rows


def unused_name(stem: str, taken: list[str]) -> str:
    """`stem`, or else `stem 2` and so on."""
    names = (stem if number == 1 else f"{stem} {number}" for number in count(1))
    return next(name for name in names if name not in taken)
