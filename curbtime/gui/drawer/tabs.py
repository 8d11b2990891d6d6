"""The drawer under the map, which offers the tabs that suit the current step."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QStackedWidget, QTabBar, QWidget

from curbtime.gui.drawer.findings import FindingList
from curbtime.gui.drawer.plans import PlanComparison, UnservedTable, UTurnTable
from curbtime.gui.drawer.profiles import ProfileEditor
from curbtime.gui.drawer.routes import RouteTable, RouteTimeline, Schedule
from curbtime.gui.drawer.street_table import StopTable, StreetTable
from curbtime.gui.project.document import Document
from curbtime.gui.project.review import Review
from curbtime.gui.steps.speeds import Hour
from curbtime.gui.widgets.basics import column, framed, row
from curbtime.gui.widgets.clock_bar import ClockBar
from curbtime.gui.widgets.table import ColumnTable
from curbtime.gui.workspace import Workspace

_ROOM_FOR_CLOCK = 340


class Drawer(QFrame):
    offer_changed = Signal()

    def __init__(self, document: Document, hour: Hour, review: Review) -> None:
        super().__init__()
        self.setObjectName("drawer")
        self._document, self._step = document, "Streets"
        self._workspace: Workspace | None = None
        self.streets, self.profiles = StreetTable(document, hour), ProfileEditor(document, hour)
        self.timeline, self.routes, self.schedule = RouteTimeline(document), RouteTable(document), Schedule(document)
        self.comparison, self.unserved = PlanComparison(document), UnservedTable(document)
        self.u_turns, self.clock = UTurnTable(document), ClockBar()
        self.findings = FindingList(document, lambda: review.findings, review.changed)
        self.stops, self._review = StopTable(document), review
        self.clock.setMaximumWidth(420)
        self.offered: dict[QWidget, str] = {}
        self._pages, self.bar = QStackedWidget(), QTabBar(drawBase=False, expanding=False)
        self._controls: dict[QWidget, QWidget] = {
            self.streets: self.streets.controls,
            self.comparison: self.comparison.controls,
            **dict.fromkeys((self.timeline, self.routes, self.schedule), self.clock),
        }
        top = row(self.bar, None)
        for controls in dict.fromkeys(self._controls.values()):
            top.addWidget(controls, 4)
            controls.hide()
        top.setContentsMargins(4, 2, 8, 0)
        strip = framed(top, "tools")
        strip.setFixedHeight(max(self.clock.sizeHint().height(), self.streets.controls.sizeHint().height()) + 8)
        self.setMinimumHeight(150)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(column(strip, self._pages, spacing=0))
        self.bar.currentChanged.connect(self._show_current)
        self.clock.moved.connect(self.timeline.timeline.show_clock)
        self.timeline.timeline.clock_moved.connect(self.clock.set_time)
        self.schedule.time_chosen.connect(self.clock.set_time)
        document.changed.connect(self.offer)
        document.previewed.connect(self.offer)
        review.changed.connect(self.offer)
        document.context_left.connect(self._forget)

    def show_step(self, step: str, workspace: Workspace | None) -> None:
        self._step, self._workspace = step, workspace
        if self.clock.is_playing:
            self.clock.toggle()
        self.offer()
        self.streets.show_topic(step)
        if step == "Speeds":
            self.show_page(self.profiles)

    def show_page(self, page: QWidget | None) -> None:
        if page is not None and page in self.offered:
            self.bar.setCurrentIndex(list(self.offered).index(page))

    def _forget(self) -> None:
        self.clock.set_time(None)
        self.bar.setCurrentIndex(0)
        for table in self.findChildren(ColumnTable):
            table.forget()

    def _wanted(self) -> dict[QWidget, str]:
        plan = self._document.shown_plan
        pages: dict[QWidget, str] = {self.timeline: "Timeline", self.routes: "Routes", self.schedule: "Schedule"}
        if self._workspace:
            return self._workspace.tabs() | (pages if self._document.guest_plan else {})
        if self._step == "Speeds":
            return {self.profiles: "Profiles", self.streets: "Streets"}
        if self._step == "Streets":
            return {self.streets: "Streets"}
        if self._step == "Services":
            stops = len(self._document.job.points)
            return {self.streets: "Blocks", **({self.stops: f"Stops ({stops:,})"} if stops else {})}
        if self._step == "Fleet":
            return {}
        if plan is None:
            pages = {}
        if findings := self._review.findings:
            pages[self.findings] = f"Findings ({len(findings)})"
        if plan is None:
            return pages
        if len(self._document.job.plans) > 1:
            pages[self.comparison] = "Compare"
        if plan is self._document.plan and plan.unserved:
            pages[self.unserved] = f"Not served ({len(plan.unserved):,})"
        if plan is self._document.plan and plan.u_turns:
            pages[self.u_turns] = f"U-turns ({len(plan.u_turns):,})"
        return pages

    def offer(self) -> None:
        if (plan := self._document.shown_plan) and plan.routes:
            self.clock.set_span(min(route.start_s for route in plan.routes), plan.finish_s)
        if (wanted := self._wanted()) == self.offered:
            return
        current, before, self.offered = self._pages.currentWidget(), self.offered, wanted
        self.bar.blockSignals(True)
        while self.bar.count():
            self.bar.removeTab(0)
        for title in wanted.values():
            self.bar.addTab(title)
        self.show_page(None if current is self.findings and len(before) == 1 else current)  # routes have come
        self.bar.blockSignals(False)
        self.bar.updateGeometry()  # a hidden bar would otherwise keep its old width
        self._show_current()
        self.offer_changed.emit()
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        self.clock.set_compact(self.width() < self.bar.sizeHint().width() + _ROOM_FOR_CLOCK)

    def _show_current(self) -> None:
        if not self.offered:
            return
        page = list(self.offered)[self.bar.currentIndex()]
        if self._pages.indexOf(page) < 0:
            self._pages.addWidget(page)
        self._pages.setCurrentWidget(page)
        for controls in self._controls.values():
            controls.setVisible(controls is self._controls.get(page))
