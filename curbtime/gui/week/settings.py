"""The week's rules, as sections of its panel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import SignalInstance
from PySide6.QtWidgets import QGridLayout

from curbtime.errors import InputError
from curbtime.gui.project.document import Document
from curbtime.gui.view import View, shared_value
from curbtime.gui.widgets.basics import button, clear, column, form, framed, label, row
from curbtime.gui.widgets.fields import Choice, Entry, Tick
from curbtime.gui.widgets.sections import Section
from curbtime.io.values import parse_number
from curbtime.model.clock import WEEKDAYS
from curbtime.model.speeds import Speeds, speed_presets
from curbtime.model.week import FORTNIGHTLY, Week, parse_pattern, pattern_name, pattern_of, weekly
from curbtime.model.wording import counted, sentence_case
from curbtime.planning.week import edits

_HOLIDAY_RULES = (
    ("The week slides a day", "slide"),
    ("Next working day", "next"),
    ("No collection", "skip"),
    ("Work as usual", "work"),
)
_PROJECTS, _OWN, _TABLE = "the project's", "its own", "a table"


class Settings(View):
    """`day` is the day that is chosen in the panel."""

    def __init__(
        self,
        document: Document,
        day: Callable[[], int],
        day_chosen: SignalInstance,
        import_today: Callable[[], None],
        import_speeds: Callable[[], None],
    ) -> None:
        super().__init__(document, document.selection_changed, day_chosen)
        self._day, self._import_speeds = day, import_speeds
        self._links, self._linked_names = column(), list[str]()
        self.link_fields: dict[str, tuple[Choice, Tick]] = {}
        self.today, linked = self._today(import_today), Section("Linked jobs", self._links, folded=True)
        rules = self._days(), self._one_day(), linked, self._calendar(), self._search()
        self.setLayout(column(self._selection(), self.today, *rules))

    @property
    def week(self) -> Week:
        return edits.week_of(self.document.project, self.document.job.name)

    @property
    def place(self) -> int:
        """Of the window's job, among the week's."""
        return [schedule.job for schedule in self.week.schedules].index(self.document.job.name)

    @property
    def pattern(self) -> int:
        """The chosen day, as blocks are painted with it."""
        return weekly([self._day()]) if self.week.cycle_weeks == 1 else pattern_of([self._day()])

    def change(self, what: str, edit: Callable[..., Week], *arguments: Any, **keywords: Any) -> None:
        """Apply `edit(week, ...)` as one step to undo."""
        self.document.edit(what, lambda project: project.with_week(edit(self.week, *arguments, **keywords)))

    def change_streets(self, what: str, edit: Callable[..., Week], streets: Any, value: float) -> None:
        self.change(what, partial(edit, self.document.project), streets, value, self.place)

    def refresh(self) -> None:
        week, document = self.week, self.document
        days = range(2, len(week.weekdays) + 1)
        self.frequency.set_options(
            [("Fortnightly", FORTNIGHTLY), ("Weekly", 1), *((f"{n} times a week", n) for n in days)]
        )
        has_own = week.workday(self._day()).speeds is not None
        presets = [(f"{sentence_case(name)} (assumed)", name) for name in speed_presets()]
        self.speeds.set_options(
            [("The project's", _PROJECTS), *[("Its own", _OWN)] * has_own, *presets, ("From a table…", _TABLE)]
        )
        self._chosen.setVisible(len(document.selection) > 0)
        self._hint.setText(
            document.size_of(document.selection) if len(document.selection) else "Select blocks on the map."
        )
        weekday = WEEKDAYS[self._day() % 7]
        self.move_button.setText(f"Move to {weekday[:3]}")
        self.pin_button.setText(f"Pin to {weekday[:3]}")
        self._day_section.header.setText(f"{weekday}'s trucks and speeds")
        if week.has_today and self._from_today.isHidden():  # its limit decides whether planning changes any day
            self.today.set_folded(False)
        self._from_today.setVisible(week.has_today)
        self._show_links(week)
        super().refresh()

    def _selection(self) -> Section:
        def edit(what: str, function: Callable[..., Week], value: float) -> None:
            self.change_streets(what, function, self.document.selection, value)

        frequency = Choice(on_edit=lambda times: edit("Frequency", edits.set_frequency, times))
        self.frequency = self.bind(
            frequency, lambda: shared_value(self.week.schedules[self.place].streets.frequency[self.document.selection])
        )
        self.move_button = button("", lambda: edit("Move to a day", edits.paint, self.pattern))
        self.pin_button = button(
            "",
            lambda: edit("Pin to a day", edits.pin, self.pattern),
            tip="They keep this day when the week is planned.",
        )
        buttons = row(self.move_button, self.pin_button, button("Unpin", lambda: edit("Unpin", edits.pin, 0)))
        self._hint, self._chosen = label(role="muted"), framed(column(form(("Served", self.frequency)), buttons))
        return Section("Selected blocks", self._hint, self._chosen)

    def _days(self) -> Section:
        def toggle(weekday: int, is_worked: bool) -> None:
            self.change("Working days", edits.set_days, {*self.week.weekdays} - {weekday} | {*[weekday] * is_worked})

        grid, self.workdays = QGridLayout(), list[Tick]()
        for weekday, name in enumerate(WEEKDAYS):
            tick = Tick(name[:3], partial(toggle, weekday))
            self.workdays.append(self.bind(tick, partial(lambda own: own in self.week.weekdays, weekday)))
            grid.addWidget(tick, *divmod(weekday, 4))
        patterns = Entry(
            lambda text: [parse_pattern(part) for part in text.replace(";", ",").split(",")],
            lambda given: self.change("Patterns", edits.set_patterns, given or ()),
            lambda given: ", ".join(map(pattern_name, given)),
            blank="Evenly spread",
            tip="The days that may go together, such as Mon/Thu, Tue/Fri.",
        )
        self.patterns = self.bind(patterns, lambda: self.week.patterns or None)
        return Section("Working days", grid, form(("Patterns", patterns)), folded=True)

    def _one_day(self) -> Section:
        def counts(text: str) -> tuple[int, ...]:
            fleet, parts = self.document.project.job(self.week.job).fleet, text.split(",")
            if len(parts) != len(fleet) or not all(part.strip().isdecimal() for part in parts):
                raise InputError(f"Give a whole number for each type of truck: {', '.join(own.name for own in fleet)}.")
            return tuple(map(int, parts))

        def set_speeds(choice: str) -> None:
            if choice == _TABLE:
                self._import_speeds()
                self.invalidate()
            elif choice != _OWN:
                speeds = None if choice == _PROJECTS else Speeds.preset(self.document.network, choice)
                self.change("A day's speeds", edits.set_workday, self._day() % 7, speeds=speeds)

        trucks = Entry(
            counts,
            lambda given: self.change("A day's trucks", edits.set_workday, self._day() % 7, trucks=given or ()),
            lambda given: ", ".join(map(str, given)),
            blank="As the job has",
        )
        self.trucks = self.bind(trucks, lambda: self.week.workday(self._day()).trucks or None)
        self.speeds = self.bind(
            Choice(on_edit=set_speeds), lambda: _PROJECTS if self.week.workday(self._day()).speeds is None else _OWN
        )
        note = label("Closures and sites' hours can name their weekdays, such as Sat 06:00-14:00.", "muted")
        self._day_section = Section("", form(("Trucks", trucks), ("Speeds", self.speeds)), note, folded=True)
        return self._day_section

    def _show_links(self, week: Week) -> None:
        names = [job.name for job in self.document.project.jobs if job.name != week.job and not job.has_begun]
        if names != self._linked_names or not self._links.count():
            clear(self._links)
            self._linked_names, self.link_fields = names, {name: self._add_link(name) for name in names}
            self._links.addWidget(
                label("To link recycling or sweeping to these days, add it as a job." * (not names), "muted")
            )
        linked = {schedule.job: schedule for schedule in week.schedules}
        for name, (when, shares) in self.link_fields.items():
            when.show_value(linked[name].days_after if name in linked else None)
            shares.show_value(name in linked and linked[name].shares_fleet)
            shares.setEnabled(name in linked)

    def _add_link(self, name: str) -> tuple[Choice, Tick]:
        def apply(_: object) -> None:
            if when.value is None:
                self.change("Unlink a job", edits.unlink, name)
            else:
                link = partial(edits.link, self.document.project)
                self.change("Link a job", link, name, when.value, shares_fleet=shares.value)

        later = ((f"{counted(days, 'working day')} after", days) for days in range(1, 7))
        when, shares = (
            Choice([("Not linked", None), ("On the same day", 0), *later], apply),
            Tick("On the same trucks", apply),
        )
        self._links.addWidget(framed(column(label(name), when, shares, spacing=3)))
        return when, shares

    def _today(self, import_today: Callable[[], None]) -> Section:
        def per_visit(is_set: bool) -> None:
            schedule = replace(self.week.schedules[self.place], demand_per_visit=is_set)
            self.change("Demand", Week.with_schedule, schedule)

        self.most_changed = self.number(
            lambda: self.week.most_changed,
            lambda share: self.change("Limit on change", replace, most_changed=share),
            "%",
            100.0,
            tip="Of the addresses, the most that may change day. With 100%, the zones are drawn afresh.",
        )
        self.plot = Tick("Plot the saving against that share", tip="Also plans the week with a few other limits.")
        demand = Tick("The demand is that of one visit", per_visit, "Otherwise it is a week's.")
        self.bind(demand, lambda: self.week.schedules[self.place].demand_per_visit)
        self._from_today = framed(column(form(("May change day", self.most_changed)), self.plot, demand))
        self._from_today.hide()
        self.import_button = button("Import today's days…", import_today, "calendar-import")
        return Section("Start from today", self._from_today, self.import_button, folded=True)

    def _calendar(self) -> Section:
        def edit(field: str, value: Any) -> None:
            self.change("Calendar", lambda week: replace(week, calendar=replace(week.calendar, **{field: value})))

        def region(text: str) -> str:
            from curbtime.io.week.calendars import public_holidays

            public_holidays(text)
            return text.upper()

        start = Entry(
            str.strip, lambda text: edit("start", text or ""), str, blank="Next Monday", tip="Such as 2027-01-04."
        )
        weeks = Entry(lambda text: round(parse_number(text)), partial(edit, "weeks"), str)
        self.holidays = Entry(
            region, lambda text: edit("holidays", text or ""), str, blank="None", tip="Such as GB or DE-BW."
        )
        fields = form(
            ("Starts", self.bind(start, lambda: self.week.calendar.start or None)),
            ("Weeks", self.bind(weeks, lambda: self.week.calendar.weeks)),
            ("Holidays of", self.bind(self.holidays, lambda: self.week.calendar.holidays or None)),
            ("On a holiday", self.bind(Choice(_HOLIDAY_RULES, partial(edit, "rule")), lambda: self.week.calendar.rule)),
        )
        return Section("Residents' calendar", fields, folded=True)

    def _search(self) -> Section:
        self.time_limit = Entry(lambda text: parse_number(text, low=0, high=1e6), blank="Suits the size")
        self.time_limit.set_unit("s")
        return Section("Search", form(("Time limit", self.time_limit)), folded=True)
