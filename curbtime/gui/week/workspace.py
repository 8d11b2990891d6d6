"""The Week step: each day's hours, a map of the days with a brush, and the buttons that plan and export."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from curbtime.arrays import Ints
from curbtime.gui.background.task import Task, explain
from curbtime.gui.background.workflows import in_worker
from curbtime.gui.commands import action
from curbtime.gui.drawer.findings import FindingList
from curbtime.gui.map.model import Colouring, Key
from curbtime.gui.week.dialogs import ExportWeekDialog, ask_for_council_page, ask_for_today, choose_file
from curbtime.gui.week.settings import Settings
from curbtime.gui.widgets.basics import Notice, action_button, column, framed, label, link, row, show_dialog
from curbtime.gui.widgets.fields import Tick
from curbtime.gui.widgets.sections import Figures
from curbtime.gui.widgets.table import Column, ColumnTable
from curbtime.gui.widgets.waiting import TaskProgress, wait_for
from curbtime.gui.workspace import Host, Workspace
from curbtime.io.week.colours import on_dark, pattern_colours
from curbtime.model.clock import WEEKDAYS
from curbtime.model.finding import Finding
from curbtime.model.plan import Plan
from curbtime.model.project import Project
from curbtime.model.week import Week, day_name, days_in, pattern_of, pattern_words, weekly
from curbtime.model.wording import counted, money, numbered_if_taken
from curbtime.planning.solving.options import SolveOptions
from curbtime.planning.week import edits
from curbtime.planning.week.review import Day, Review
from curbtime.workflows import week as flows

_TRIAL_SHARES = (0.02, 0.05, 0.1, 0.2)
_NO_DAY = ("#8a929c", "#8a929c")


class WeekWorkspace(Workspace):
    title, icon, brush = "Week", "calendar-week", "Paint"
    purpose = "Cut the town into collection days, and plan each."
    has_own_search = True

    day_chosen = Signal()

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self.options = SolveOptions()
        self.review: Review | None = None  # made on a thread, so for a moment it may be of the week before an edit
        self._day = 0
        self._task: Task | None = None
        self._reviewed: Project | None = None
        self._coloured: tuple[object, object, Colouring | None] = (None, None, None)
        self.settings = Settings(
            self.document, lambda: self.day, self.day_chosen, self._import_today, self._import_speeds
        )
        self.figures, self.notice, self.days, self.trucks = Figures(), Notice(), ColumnTable(), ColumnTable()
        self.show_routes = Tick("Show the chosen day's routes", lambda _: self.shown_changed.emit())
        self.findings = FindingList(self.document, self._findings, self.shown_changed)
        self.read_findings = link("", lambda: self.tab_wanted.emit(self.findings))
        self.read_findings.hide()
        self.not_served = ColumnTable()
        self.not_served.rows_chosen.connect(self._highlight_unserved)
        self._savings: QWidget | None = None
        self._add_commands()
        hint = label("Choose a day, then paint blocks onto it with Click, Box, Lasso or Trace.", "muted")
        results = self.figures, self.days, self.notice, self.read_findings
        self.setLayout(column(*results, hint, self.show_routes, self.settings, None))
        self.days.rows_chosen.connect(self._choose_rows)
        self.document.context_left.connect(self._forget)
        self.document.replaced.connect(self.stop)

    def _add_commands(self) -> None:
        self.choose = action(
            self, "&Plan the week", "calendar-week", tip="Choose each block's day, and route the days."
        )
        self.route = action(self, "&Route the days", tip="Keep the zones, and route the days that have changed.")
        self.export, self.stop_action = action(self, "&Export the week…"), action(self, "&Stop")
        self.open_day = action(
            self, "Copy the chosen day to a &job", tip="To adjust it, or to re-plan it in mid-shift."
        )
        self.put_back = action(
            self, "Put this job's plan &back into the week", tip="For a day that was copied to a job."
        )
        self.council = action(self, "A page for the co&uncil…", tip="Today's days beside these, for a year.")
        self.remove = action(self, "Re&move the week")
        for command, effect in (
            (action(self, "Show the &week"), self.open),
            (self.choose, partial(self.start, keep_zones=False)),
            (self.route, partial(self.start, keep_zones=True)),
            (self.stop_action, self.stop),
            (action(self, "Import &today's days…"), self._import_today),
            (self.export, self._export),
            (self.council, lambda: ask_for_council_page(self.host, self.week)),
            (self.open_day, self._copy_day),
            (self.remove, self._remove),
        ):
            command.triggered.connect(partial(self._opened_for, effect))
            self.menu.addAction(command)
        self.put_back.triggered.connect(self._put_back)
        self.menu.insertAction(self.remove, self.put_back)
        self.menu.aboutToShow.connect(self._enable_commands)
        self._progress = TaskProgress()
        self._running = framed(column(self._progress, action_button(self.stop_action)))
        # Once there are routes, a change calls for routing again, which keeps the residents' days.
        self._idle = [
            framed(column(row(action_button(other), action_button(self.export, "Export…")), main, spacing=6))
            for other, main in (
                (self.route, action_button(self.choose, primary=True)),
                (self.choose, action_button(self.route, primary=True)),
            )
        ]
        self.footer = framed(column(self._running, *self._idle))
        self._enable_commands()

    def _opened_for(self, effect: Callable[[], None], *_: object) -> None:
        self.open()
        effect()

    @property
    def week(self) -> Week:
        return self.settings.week

    @property
    def day(self) -> int:
        """The one that is chosen, or the first if that is no longer worked."""
        days = self.week.days
        return self._day if self._day in days else days[0]

    @property
    def is_in_use(self) -> bool:
        return any(week is self.week for week in self.document.project.weeks)

    @property
    def is_running(self) -> bool:
        return self._task is not None

    def start(self, *, keep_zones: bool) -> None:
        document, week = self.document, self.week
        options = replace(self.options, time_limit_s=self.settings.time_limit.value or self.options.time_limit_s)
        shares = _TRIAL_SHARES if self.settings.plot.value and week.has_today else ()
        request, opening = flows.PlanWeek(document.project, week, options, keep_zones, shares), document.opening

        def take(planned: Week) -> None:
            names = {job.name for job in document.project.jobs}
            is_same_map = document.network.geometry is request.project.network.geometry
            if is_same_map and names.issuperset(schedule.job for schedule in planned.schedules):
                document.apply("Route the days" if keep_zones else "Plan the week", document.project.with_week(planned))
            elif opening is document.opening:
                document.told.emit("The streets or the jobs changed meanwhile. Plan the week again.", "warning")

        task = self._task = document.run(flows.plan, request)
        task.progressed.connect(self._progress.show_report)
        task.succeeded.connect(take)
        task.failed.connect(lambda error: document.told.emit(explain(error), "danger"))
        task.finished.connect(self._end)
        self._progress.show_report((0.0, "Starting"))
        self._enable_commands()
        task.start()

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def refresh(self) -> None:
        self._enable_commands()
        project, week = self.document.project, self.week
        if project is self._reviewed:
            self._show_review()
            return
        self._reviewed = project

        def show(review: Review) -> None:
            if project is self._reviewed:
                self.review = review
                self._show_review()
                self._enable_commands()
                self.shown_changed.emit()

        task = Task(lambda _: _worked_out(Review(project, week)), self)
        task.succeeded.connect(show)
        task.failed.connect(lambda error: self.notice.tell(explain(error), "danger"))
        task.start()

    def colouring(self) -> Colouring | None:
        table, services = self.week.schedules[self.settings.place].streets, self.document.job.services
        if not self.is_in_use:
            return None
        if self._coloured[0] is not table or self._coloured[1] is not services:
            has_work = services.required | ((table.days > 0) & (len(self.document.job.points) > 0))
            codes = np.where(has_work, 2 * table.days + (table.pinned > 0), -1)
            in_use = sorted(set(codes[has_work].tolist()), key=lambda code: ([*days_in(code // 2), 99][0] % 7, code))
            colours = pattern_colours(list(dict.fromkeys(code // 2 for code in in_use if code // 2)))
            keys = [
                Key(
                    pattern_words(pattern) + ", pinned" * pinned,
                    (colours[pattern], on_dark(colours[pattern])),
                    bool(pinned),
                )
                if pattern
                else Key("No day yet", _NO_DAY)
                for pattern, pinned in (divmod(code, 2) for code in in_use)
            ]
            groups = np.select([codes == code for code in in_use], range(len(in_use)), -1) if in_use else codes
            self._coloured = table, services, Colouring("Collection days", keys, groups)
        return self._coloured[2]

    def plan(self) -> Plan | None:
        return self.week.schedules[self.settings.place].plan_on(self.day) if self.show_routes.value else None

    def tabs(self) -> dict[QWidget, str]:
        if not (self.review and self.review.trucks):
            return {}
        return (
            {self.trucks: "Trucks by day"}
            | ({self.findings: f"Findings ({count})"} if (count := len(self._findings())) else {})
            | ({self.not_served: "Not served"} if self.review.unserved else {})
            | ({self._savings: "Savings"} if self._savings and self.week.outcomes else {})
        )

    def paint(self, streets: Ints, erase: bool) -> None:
        if self.is_running:
            self.document.told.emit("The week is being planned. Stop it, or wait, and then paint.", "warning")
        elif erase:
            self.settings.change_streets("Unpin", edits.pin, streets, 0)
        else:
            self.settings.change_streets(f"Paint {day_name(self.day)}", edits.paint, streets, self.settings.pattern)

    def _findings(self) -> tuple[Finding, ...]:
        return self.review.findings if self.review and self.review.week.is_planned else ()

    def _show_review(self) -> None:
        if (review := self.review) is None:
            return
        week, is_planned = review.week, review.week.is_planned
        about = "≈ " * bool(review.stale)
        figures = [
            ("truck" if review.fleet_size() == 1 else "trucks", str(review.fleet_size()) if is_planned else "–"),
            ("hours a week", f"{about}{review.hours:,.1f}"),
        ]
        if not week.schedules[0].streets.days.any():
            figures = []
        figures += [("change day", f"{review.changed:.1%}")] * week.has_today
        figures += [] if review.cost is None else [("a week", money(review.cost, self.document.job.currency))]
        self.figures.show_figures(figures)
        self.figures.setVisible(bool(figures))
        findings = self._findings()
        urgent = next((each for each in findings if each.severity == "error" or each.code == "week-stale"), None)
        self.notice.tell(str(urgent or ""), "danger" if urgent and urgent.severity == "error" else "warning")
        self.read_findings.setText(f"Read {counted(len(findings), 'finding')} under the map")
        self.read_findings.setVisible(bool(findings))
        self._show_days(review, [day for day in review.days if day.job == self.document.job.name])
        self._show_tables(review)

    def _show_days(self, review: Review, days: list[Day]) -> None:
        patterns = [weekly([day.day]) if review.week.cycle_weeks == 1 else pattern_of([day.day]) for day in days]
        colours, names = pattern_colours(patterns), dict(zip(patterns, (day.name for day in days), strict=True))

        def hours(row: int) -> str:
            return f"{'≈ ' * (days[row] in review.stale)}{days[row].hours:,.1f}" if days[row].has_work else ""

        self.days.set_columns(
            [
                Column("Day", patterns, names.__getitem__, swatch=colours.get),
                Column("Routes", [len(day.routes) for day in days], lambda count: str(count or ""), numeric=True),
                Column(
                    "Hours", range(len(days)), hours, "With ≈, an estimate until the day is routed.", 7, numeric=True
                ),
            ]
        )
        self.days.setFixedHeight(
            self.days.horizontalHeader().sizeHint().height() + len(days) * self.days.rowHeight(0) + 4
        )
        self.days.choose_rows([row for row, day in enumerate(days) if day.day == self.day])

    def _show_tables(self, review: Review) -> None:
        from curbtime.io.week.lists import yard_table

        headings, rows = yard_table(review)
        columns = [Column(title.capitalize(), [own[place] for own in rows]) for place, title in enumerate(headings)]
        self.trucks.set_columns(columns[len(review.fleets) == 1 :])
        lost = [own for _, own in review.unserved]
        self.not_served.set_columns(
            [
                Column("Street or stop", [own.name for own in lost]),
                Column("Day", [day for day, _ in review.unserved]),
                Column("Length", [own.length_m for own in lost], self.units.short_length, numeric=True),
                Column("Reason", [own.reason for own in lost]),
            ]
        )
        if outcomes := review.week.outcomes:
            from curbtime.gui.whatif.canvas import Canvas
            from curbtime.io.week.savings import draw_savings

            canvas = self._savings = self._savings if isinstance(self._savings, Canvas) else Canvas()
            canvas.setMinimumSize(240, 120)
            if canvas.property("shown") != repr(outcomes):
                canvas.setProperty("shown", repr(outcomes))
                canvas.plot(partial(draw_savings, outcomes))

    def _enable_commands(self) -> None:
        week, is_idle, has_work = self.week, not self.is_running, self.document.job.has_work
        is_current = self.review is not None and self.review.project is self.document.project
        is_routed = is_current and self.review is not None and week.is_planned and not self.review.stale
        self.choose.setEnabled(is_idle and has_work)
        self.route.setEnabled(is_idle and bool(week.schedules[0].streets.days.any()) and not is_routed)
        self.export.setEnabled(is_idle and is_routed)
        self.council.setEnabled(is_idle and is_routed)
        self.open_day.setEnabled(is_routed)
        has_both = bool(self.document.plan and self.document.project.weeks)
        self.put_back.setEnabled(is_idle and has_both and not self.is_in_use)
        self.remove.setEnabled(is_idle and self.is_in_use)
        self.stop_action.setEnabled(not is_idle)
        self.settings.setEnabled(is_idle)
        self._running.setVisible(not is_idle)
        is_outdated = bool(self.review and self.review.week.is_planned and self.review.stale)
        for place, buttons in enumerate(self._idle):
            buttons.setVisible(is_idle and place == is_outdated)

    def _choose_rows(self, rows: Ints) -> None:
        if len(rows):
            self._day = self.week.days[min(int(rows[0]), len(self.week.days) - 1)]
            self.day_chosen.emit()
            self.shown_changed.emit()

    def _end(self) -> None:
        self._task = None
        self._enable_commands()

    def _forget(self) -> None:
        self.review, self._reviewed, self._day = None, None, 0
        self.show_routes.show_value(False)
        self.settings.plot.show_value(False)
        self.settings.time_limit.show_value(None)

    def _import_today(self) -> None:
        if not self.is_running:
            ask_for_today(self.host, self.week, self.settings.place)

    def _import_speeds(self) -> None:
        weekday, document = self.day % 7, self.document
        if path := choose_file(self.host, self.host.window, f"{WEEKDAYS[weekday]}'s speeds"):
            request = flows.SetDaySpeeds(document.project, self.week, (weekday,), tables=(path,))
            wait_for(
                self.host.window,
                f"Reading {path.name}",
                lambda task: in_worker(task, flows.set_day_speeds, request),
                lambda week: document.apply("A day's speeds", document.project.with_week(week)),
            )

    def _export(self) -> None:
        findings = self.review.findings if self.review else ()
        caution = " ".join([finding.message for finding in findings if finding.severity != "note"][:2])
        show_dialog(ExportWeekDialog(self.host, self.week, caution))

    def _copy_day(self) -> None:
        review, project, name = self.review, self.document.project, self.document.job.name
        day = next((own for own in review.days if (own.job, own.day) == (name, self.day)), None) if review else None
        if review and day and day.plan:
            job = review.project_of(day, titled=True).jobs[0]
            name = numbered_if_taken(job.name, {own.name for own in project.jobs})
            project = project.with_job(replace(job, name=name, plans=(replace(day.plan, made_for=name),)))
            self.document.apply("Copy a day", project, job=len(project.jobs) - 1)

    def _put_back(self) -> None:
        project, plan = self.document.project, self.document.plan
        weeks = (Review(project, week).with_plan(plan) for week in project.weeks) if plan else ()
        if week := next(filter(None, weeks), None):
            leader = project.jobs.index(project.job(week.job))
            self.document.apply("Put a plan into the week", project.with_week(week), job=leader)
            self.open()
        else:
            message = "This plan's work or rules are not those of any day of the week. Copy the day to a job again."
            self.document.told.emit(message, "warning")

    def _highlight_unserved(self, rows: Ints) -> None:
        if self.review:
            self.document.highlight([self.review.unserved[row][1].street for row in rows.tolist()])

    def _remove(self) -> None:
        project, gone = self.document.project, self.week
        self.document.apply("Remove the week", replace(project, weeks=tuple(w for w in project.weeks if w is not gone)))


def _worked_out(review: Review) -> Review:
    """Asking for its findings works out, away from the window's thread, all that the panel will show."""
    _ = review.findings, review.changed, review.trucks
    return review
