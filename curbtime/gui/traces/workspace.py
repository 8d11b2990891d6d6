"""The GPS step: what a log shows on the map and in tables, and the buttons that put it to use."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QFileDialog, QWidget

from curbtime.arrays import Ints
from curbtime.errors import InputError
from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import in_worker
from curbtime.gui.commands import action
from curbtime.gui.map.model import Colouring
from curbtime.gui.traces import colours
from curbtime.gui.traces.dialogs import ask_for_logs
from curbtime.gui.widgets.basics import Notice, action_button, column, form, framed, label, row, show_dialog
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.gui.widgets.sections import Figures, Section
from curbtime.gui.widgets.table import Column, ColumnTable
from curbtime.gui.widgets.waiting import wait_for
from curbtime.gui.workspace import Host, Workspace
from curbtime.model.clock import format_clock
from curbtime.model.edits import keep_plan
from curbtime.model.job import Job
from curbtime.model.plan import Plan
from curbtime.model.traces import hour_of
from curbtime.model.wording import counted
from curbtime.planning.traces.results import Traces
from curbtime.workflows import traces as flows

if TYPE_CHECKING:
    from curbtime.planning.traces.coverage import Call, Coverage
    from curbtime.planning.traces.driven import Shift

_MAPS = (("What was missed", "work"), ("Learnt speeds", "speeds"), ("Measured or assumed", "basis"))
_ROUTES = (("None", ""), ("As driven", "driven"), ("As planned", "planned"), ("Both", "both"))


@dataclass(frozen=True, eq=False)
class _Review:
    """A log beside a job, worked out away from the window's thread."""

    coverage: "Coverage"
    colouring: Colouring
    day: datetime.date  # of the routes: the chosen one, or else the busiest
    shifts: list["Shift"]
    routes: dict[str, Plan | None]


class TracesWorkspace(Workspace):
    title, icon = "GPS", "crosshairs-gps"
    purpose = "Learn speeds from the trucks' logs, and see what they missed."

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.traces: Traces | None = None
        self.review: _Review | None = None
        self._asked: tuple[object, ...] = ()
        self._calls: list[Call] = []
        self._speed_map: tuple[object, Colouring | None] = (None, None)
        self._applied: object = None
        self.figures, self.notice = Figures(), Notice()
        self.day, self.hour = Choice((), self._changed), Choice(((f"{h:02}:00", h) for h in range(24)), self._changed)
        self.shown, self.routes = Choice(_MAPS, self._changed), Choice(_ROUTES, self._changed, "The clock drives them.")
        self.street = Entry(
            str.strip, self._find, str, blank="Was it served?", tip="Type a name, or select it on the map."
        )
        self.keep = Tick("Keep the log in the project", self._keep, "It shows where employees were.")
        self.missed, self.trucks, self.calls = ColumnTable(), ColumnTable(), ColumnTable()
        self._about_log, self._about_speeds = label(role="muted"), label(role="muted")
        self._add_commands()
        self._choices = form(
            ("Day", self.day),
            ("Map", self.shown),
            ("Hour", self.hour),
            ("Routes", self.routes),
            ("Street", self.street),
        )
        self._welcome = label(
            "A log is a table, a GPX file or a layer of points, with each fix's truck, time and position. "
            "One fix a minute will do, and one every ten seconds is better.",
            "muted",
        )
        uses = Section("Put it to use", *map(action_button, (self.mop_up, self.today, self.replan)))
        sections = uses, Section("What was learnt", self._about_speeds), Section("The log", self._about_log, self.keep)
        self._results = framed(column(self.figures, self.notice, self._choices, *sections))
        self.setLayout(column(self._welcome, self._results, None))
        self.missed.rows_chosen.connect(self._show_missed)
        self.calls.rows_chosen.connect(lambda rows: self._highlight([self._calls[at].streets for at in rows]))
        self.document.replaced.connect(self._forget)
        self.document.selection_changed.connect(self._list_calls)
        self._forget()

    def _add_commands(self) -> None:
        self.read = action(self, "&Read a GPS log…", "crosshairs-gps")
        self.read_kept = action(self, "Read the &kept log", tip="Match it again, to these streets and this job.")
        self.apply = action(
            self, "&Apply the speeds", tip="Also the speed of serving, the turns and the time at sites."
        )
        self.mop_up = action(self, "Make a &mop-up job", tip="A new job of all that was missed.")
        self.today = action(self, "Make &today's routes", tip="Territories, and a plan in the driven order.")
        self.replan = action(self, "Re-&plan from the trucks' places…", tip="What the log shows is done.")
        self.export = action(self, "&Export what was learnt…")
        self.forget_kept = action(self, "&Forget the kept log", tip="Take it out of the project.")
        for command, effect in (
            (self.read, lambda: ask_for_logs(self.host, self._take)),
            (self.read_kept, self._read_kept),
            (self.apply, self._apply),
            (self.mop_up, self._mop_up),
            (self.today, self._make_today),
            (self.replan, self._replan),
            (self.export, self._export),
            (self.forget_kept, lambda: self._keep(False)),
        ):
            command.triggered.connect(self.open)
            command.triggered.connect(lambda _=False, effect=effect: effect())
            self.menu.addAction(command)
        self.menu.aboutToShow.connect(self._enable_commands)
        self._before = framed(column(action_button(self.read_kept), action_button(self.read, primary=True), spacing=6))
        others = row(action_button(self.read, "Another log…"), action_button(self.export, "Export…"))
        self._after = framed(column(others, action_button(self.apply, primary=True), spacing=6))
        self.footer = framed(column(self._before, self._after))

    @property
    def is_in_use(self) -> bool:
        return self.traces is not None or self.document.project.fixes is not None

    @property
    def _current(self) -> Traces | None:
        """A log that was matched to other streets says nothing of these."""
        return self.traces if self.traces and self.traces.network.geometry is self.document.network.geometry else None

    def refresh(self) -> None:
        self._enable_commands()
        traces, job, plan, day = self._current, self.document.job, self.document.plan, self.day.value
        asked = traces, job.services, job.points, job.fleet, job.name, plan, day
        if traces is None:
            self.review, self._asked = None, ()
        elif asked == self._asked:
            self._show_review()
        else:
            self._asked = asked

            def show(review: _Review) -> None:
                if asked is self._asked:
                    self.review = review
                    self._show_review()
                    self._list_calls()
                    self._enable_commands()
                    self.shown_changed.emit()

            task = Task(lambda _: _reviewed(traces, job, day, plan), self)
            task.succeeded.connect(show)
            task.failed.connect(lambda error: self.notice.tell(explain(error), "danger"))
            task.start()

    def colouring(self) -> Colouring | None:
        if not (self.review and (traces := self._current)):
            return None
        if self.shown.value == "work":
            return self.review.colouring
        if self._speed_map[0] != (asked := (traces, self.shown.value, self.hour.value, self.units)):
            if self.shown.value == "basis":
                self._speed_map = asked, colours.basis_colouring(traces, self.hour.value)
            else:
                self._speed_map = asked, colours.speed_colouring(traces, self.hour.value, self.units)
        return self._speed_map[1]

    def plan(self) -> Plan | None:
        return self.review.routes.get(self.routes.value) if self.review and self._current else None

    def tabs(self) -> dict[QWidget, str]:
        if not (self.review and self._current):
            return {}
        missed = self.review.coverage.missed
        pages: dict[QWidget, str] = {self.missed: f"Missed ({len(missed):,})"} if missed else {}
        return {self.calls: "Was it served?"} if self._calls else pages | {self.trucks: f"Trucks on {self.review.day}"}

    def _take(self, traces: Traces) -> None:
        self.traces = traces = replace(traces, network=self.document.network)  # the worker sends a copy
        self.review, days = None, list(traces.metres_by_day)
        self.day.set_options(
            [*[("The whole log", None)] * (len(days) > 1), *((f"{day:%a %Y-%m-%d}", day) for day in days)]
        )
        self.day.setCurrentIndex(0)
        self.hour.show_value(int(np.bincount(hour_of(traces.passages.enter_s), traces.passages.length_m).argmax()))
        self.open()
        self.refresh()

    def _changed(self, _: object) -> None:
        self.refresh()
        self.shown_changed.emit()

    def _show_review(self) -> None:
        from curbtime.planning.traces import wording

        if (review := self.review) is None:
            return
        coverage, units, traces = review.coverage, self.units, review.coverage.traces
        figures = [("matched", f"{traces.share_matched:.0%}")]
        figures += [(f"{units.length_unit} driven", f"{units.distance(coverage.passages.length_m.sum()):,.0f}")]
        figures += [
            (f"{units.length_unit} missed", f"{units.distance(coverage.missed_m):,.1f}")
        ] * coverage.job.has_work
        self.figures.show_figures(figures)
        warnings = [str(finding) for finding in traces.findings if finding.severity != "note"]
        notes = [str(finding) for finding in traces.findings if finding.severity == "note"]
        self.notice.tell("\n".join(warnings), "warning")
        self._about_speeds.setText("\n\n".join(wording.about_speeds(traces, coverage.job, units)))
        self._about_log.setText("\n".join([*wording.about_the_log(traces), *traces.notes, *notes]))
        missed, shifts = coverage.missed, review.shifts
        self.missed.set_columns(
            [
                Column("Street", [each.name for each in missed]),
                Column("From", [each.from_street for each in missed]),
                Column("To", [each.to_street for each in missed]),
                Column("Kerb", [each.kerb for each in missed]),
                Column("Length", [each.length_m for each in missed], units.short_length, numeric=True),
                Column("Route", [each.route or 0 for each in missed], lambda number: str(number or ""), numeric=True),
                Column("Planned", [each.planned_s or -1.0 for each in missed], _clock, numeric=True),
            ]
        )
        routes = [each.route for each in shifts]
        self.trucks.set_columns(
            [
                Column("No.", range(1, len(shifts) + 1), tip="Its number on the map", numeric=True),
                Column("Truck", [each.truck for each in shifts]),
                Column("Start", [each.from_s for each in shifts], _clock, numeric=True),
                Column("Finish", [each.to_s for each in shifts], _clock, numeric=True),
                Column("Driven", [each.driven_m for each in shifts], units.length, numeric=True),
                Column("Serving", [each.serving_m for each in shifts], units.length, numeric=True),
                Column(
                    "Route", [route.number if route else 0 for route in routes], lambda n: str(n or ""), numeric=True
                ),
                Column("Planned finish", [route.finish_s if route else -1.0 for route in routes], _clock, numeric=True),
                Column(
                    "Of it made", [each.share_made for each in shifts], lambda s: f"{s:.0%}" * (s > 0), numeric=True
                ),
            ]
        )

    def _enable_commands(self) -> None:
        document, traces, review = self.document, self._current, self.review
        self.read_kept.setVisible(document.project.fixes is not None or self.traces is not None)
        self.read_kept.setEnabled(self.read_kept.isVisible())
        self.apply.setEnabled(
            traces is not None and self._applied != (traces, document.project.speeds, document.job.name)
        )
        self.forget_kept.setVisible(document.project.fixes is not None)
        self.mop_up.setEnabled(bool(traces and review and review.coverage.missed))
        self.replan.setEnabled(bool(traces and document.plan and document.plan.routes))
        for command in (self.today, self.export):
            command.setEnabled(traces is not None)
        self.keep.show_value(traces is not None and document.project.fixes is not None)
        self._choices.setRowVisible(self.hour, self.shown.value != "work")
        for part in (self._welcome, self._before):
            part.setVisible(traces is None)
        for part in (self._results, self._after):
            part.setVisible(traces is not None)

    def _forget(self) -> None:
        self.traces, self.review, self._asked, self._calls, self._applied = None, None, (), [], None
        self._speed_map = None, None
        self.street.show_value(None)
        for choice in (self.shown, self.routes):
            choice.setCurrentIndex(0)
        self._enable_commands()

    def _find(self, name: str | None) -> None:
        from curbtime.planning.traces.coverage import streets_named

        try:
            streets = streets_named(self.document.network, name) if name else np.empty(0, np.int64)
        except InputError as error:
            self.document.refuse(error)
            return
        self.document.select(streets)
        self.document.highlight(streets)

    def _list_calls(self) -> None:
        """The selected streets' answer takes the place of the other tables."""
        streets, had = self.document.selection, bool(self._calls)
        is_asked = self.isVisible() and self._current is not None and len(streets) > 0
        self._calls = self.review.coverage.calls(streets) if self.review and is_asked else []
        if self._calls:
            from curbtime.planning.traces.wording import CALL_HEADINGS, call_cells

            rows = list(map(call_cells, self._calls))
            self.calls.set_columns([Column(title, [own[at] for own in rows]) for at, title in enumerate(CALL_HEADINGS)])
        if had != bool(self._calls):
            self.shown_changed.emit()

    def _show_missed(self, rows: Ints) -> None:
        if self.review and len(rows):
            chosen, points = [self.review.coverage.missed[at] for at in rows], self.review.coverage.job.points
            self._highlight([each.streets for each in chosen])
            if (point := chosen[0].point) >= 0:
                self.host.map.zoom_to_point(points.lat[point], points.lon[point], 17)

    def _highlight(self, streets: list[Sequence[int]]) -> None:
        self.document.highlight([street for own in streets for street in own])

    def _keep(self, is_wanted: bool) -> None:
        fixes = self.traces.fixes if self.traces and is_wanted else None
        self.document.edit("Keep the log" if is_wanted else "Forget the log", lambda old: replace(old, fixes=fixes))

    def _read_kept(self) -> None:
        project = self.document.project
        request = flows.Learn(replace(project, fixes=self.traces.fixes) if self.traces else project, self.document.job)
        wait_for(self.host.window, "Matching the log", lambda task: in_worker(task, flows.learn, request), self._take)

    def _apply(self) -> None:
        document, traces = self.document, self._current
        if traces and document.edit("Apply the learnt speeds", lambda old: traces.applied(old, document.job.name)):
            self._applied = traces, document.project.speeds, document.job.name
            self._enable_commands()
            document.told.emit("The project has the learnt speeds. Undo takes them back.", "good")

    def _mop_up(self) -> None:
        from curbtime.planning.traces.coverage import with_mop_up

        if self.review:
            project = with_mop_up(self.document.project, self.review.coverage)
            self.document.apply("Make a mop-up job", project, job=len(project.jobs) - 1)
            self.document.told.emit(f"{project.jobs[-1].name} holds all that was missed. Plan its routes.", "good")

    def _make_today(self) -> None:
        document, traces = self.document, self._current

        def take(found: tuple[Job, Plan]) -> None:
            job = flows.with_todays_work(document.project, document.job, found[0])
            project = keep_plan(document.project.with_job(job), job.name, found[1])
            document.apply("Make today's routes", project, plan=len(job.plans))
            document.told.emit(f"The Plan step has “{found[1].name}”, to compare with or to start from.", "good")

        if traces:
            request = flows.TodaysRoutes(document.project, document.job, traces, self.day.value)
            wait_for(
                self.host.window,
                "Timing today's routes",
                lambda task: in_worker(task, flows.todays_routes, request),
                take,
            )

    def _replan(self) -> None:
        from curbtime.gui.traces.replan import LogReplanDialog

        if traces := self._current:
            show_dialog(LogReplanDialog(self.document, self.host.window, traces, self.day.value))

    def _export(self) -> None:
        document, traces, window = self.document, self._current, self.host.window
        if traces and (
            folder := QFileDialog.getExistingDirectory(window, "Export into", str(self.host.preferences.last_folder))
        ):
            what = document.project, document.job, traces, Path(folder)
            request = flows.ExportTraces(*what, self.day.value, document.plan, self.units.miles)
            wait_for(
                window,
                "Writing the files",
                lambda task: in_worker(task, flows.export, request),
                lambda paths: document.told.emit(f"Wrote {counted(len(paths), 'file')} to {folder}.", "good"),
            )


def _clock(time_s: float) -> str:
    return format_clock(time_s) * (time_s >= 0)


def _reviewed(traces: Traces, job: Job, day: datetime.date | None, plan: Plan | None) -> _Review:
    from curbtime.planning.traces.coverage import Coverage
    from curbtime.planning.traces.driven import as_driven, shifts, side_by_side

    coverage, shown = Coverage(traces, job, day, plan), day or traces.busiest_day
    driven, _ = as_driven(traces, shown), coverage.missed
    routes = {"driven": driven, "planned": plan, "both": side_by_side(plan, driven) if plan else driven}
    return _Review(coverage, colours.coverage_colouring(coverage), shown, shifts(traces, shown, plan), routes)
