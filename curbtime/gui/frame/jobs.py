"""Choosing, adding and naming jobs, and the plans that each keeps."""

from collections.abc import Callable
from dataclasses import replace

from curbtime.errors import CurbtimeError
from curbtime.gui.commands import Commands, menu
from curbtime.gui.project.document import Document, unused_name
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import ask_text, label, more_button, row
from curbtime.gui.widgets.fields import Choice
from curbtime.model import edits


class JobPicker(View):
    def __init__(self, document: Document, commands: Commands) -> None:
        super().__init__(document)
        self.jobs = Choice(
            on_edit=document.show_job, tip="Jobs share the streets and speeds, and have their own fleets."
        )
        more = menu(self, "", commands.new_job, commands.copy_job, commands.rename_job, commands.remove_job)
        layout = row(label("Job", "muted", wrap=False), spacing=8)
        layout.addWidget(self.jobs, 1)
        layout.addWidget(more_button("Add, duplicate, rename or delete a job", more))
        self.setLayout(layout)
        commands.new_job.triggered.connect(lambda: self._add(f"Job {len(document.project.jobs) + 1}", None))
        commands.copy_job.triggered.connect(lambda: self._add(document.job.name, document.job.name))
        commands.rename_job.triggered.connect(lambda: self._ask("Rename the job", document.job.name, self._rename))
        commands.remove_job.triggered.connect(
            lambda: document.edit("Delete a job", lambda project: edits.remove_job(project, document.job.name))
        )
        commands.copy_plan.triggered.connect(self._copy_plan)
        commands.rename_plan.triggered.connect(
            lambda: self._ask("Rename the plan", document.job.plans[document.plan_index].name, self._rename_plan)
        )
        commands.remove_plan.triggered.connect(
            lambda: document.edit(
                "Delete a plan", lambda project: edits.remove_plan(project, document.job.name, document.plan_index)
            )
        )

    def refresh(self) -> None:
        self.jobs.set_options((job.name, place) for place, job in enumerate(self.document.project.jobs))
        self.jobs.show_value(self.document.job_index)

    def _ask(self, title: str, name: str, then: Callable[[str], object]) -> None:
        ask_text(self, title, "Name:", then, name)

    def _add(self, stem: str, copy_of: str | None) -> None:
        def add(name: str) -> None:
            try:
                project = edits.add_job(self.document.project, name, copy_of)
            except CurbtimeError as error:
                self.document.refuse(error)
            else:
                self.document.apply("Add a job", project, job=len(project.jobs) - 1)

        self._ask("New job", unused_name(stem, [job.name for job in self.document.project.jobs]), add)

    def _rename(self, name: str) -> None:
        if name != self.document.job.name:
            self.document.edit("Rename a job", lambda project: edits.rename_job(project, self.document.job.name, name))

    def _copy_plan(self) -> None:
        if plan := self.document.plan:
            self.document.add_plan("Duplicate a plan", replace(plan, name=f"{plan.name} copy"))

    def _rename_plan(self, name: str) -> None:
        job, place = self.document.job.name, self.document.plan_index
        self.document.edit("Rename a plan", lambda project: edits.rename_plan(project, job, place, name))
