"""Problems in plain words, across the width of the window, each with its remedy and a way to see it on the map."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QTimer, SignalInstance
from PySide6.QtWidgets import QWidget

from curbtime.gui.project.document import Document
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import Notice, Tone, clear, column, link, scrolling
from curbtime.model import edits
from curbtime.model.finding import INCOMPLETE, Finding
from curbtime.model.network import Access

_TONES: dict[str, Tone] = {"error": "danger", "warning": "warning", "note": "info"}
_AT_ONCE = 6
_BANS = ("truck-ban", "behind-limit-or-ban")


class FindingList(View):
    def __init__(self, document: Document, read: Callable[[], Sequence[Finding]], changed: SignalInstance) -> None:
        super().__init__(document, changed)
        self._read = read
        self.findings: Sequence[Finding] = ()
        self._list, self._filler = column(spacing=5), QTimer(self, singleShot=True, interval=5)
        self._filler.timeout.connect(self._add_some)
        self.setLayout(column(scrolling(column(self._list, None, margin=8))))

    def refresh(self) -> None:
        if (findings := self._read()) == self.findings:
            return
        self.findings = findings
        clear(self._list)
        self._add_some()

    def _add_some(self) -> None:
        """A city may have dozens, and making them all at once would pause the window."""
        for finding in self.findings[self._list.count() :][:_AT_ONCE]:
            notice = Notice(*self._links(finding), wide=True)
            self._list.addWidget(notice)
            notice.tell(f"{finding.message}\n{finding.remedy}".strip(), _TONES[finding.severity])
        if self._list.count() < len(self.findings):
            self._filler.start()

    def _links(self, finding: Finding) -> Iterator[QWidget]:
        network, fleet = self.document.network, self.document.job.fleet
        count = len(network)
        streets = [street for street in finding.streets if 0 <= street < count]
        if finding.rule == "unserved" and finding.code != INCOMPLETE and streets:
            if ((network.access[streets] == Access.OFF) & ~network.reserved[streets]).all():
                yield link("Let trucks use these roads", partial(self._turn_on, streets))
            elif finding.values.get("reason") in _BANS and not any(truck.hgv_exempt for truck in fleet):
                yield link("My trucks are exempt from the ban", self._exempt)
        if finding.rule == "detour" and self.document.job.services.required[streets].any():
            yield link("Stop serving there", partial(self._erase, streets))
        if streets or finding.route is not None:
            yield link("Show on the map", partial(self._show, finding))

    def _turn_on(self, streets: list[int]) -> None:
        self.document.edit("Open roads to trucks", lambda project: edits.turn_on(project, streets))

    def _erase(self, streets: list[int]) -> None:
        self.document.edit(
            "Erase scraps of road", lambda project: edits.erase(project, self.document.job.name, streets)
        )

    def _exempt(self) -> None:
        self.document.edit_job(
            "Exempt the trucks from bans",
            lambda job: replace(job, fleet=tuple(replace(truck, hgv_exempt=True) for truck in job.fleet)),
        )

    def _show(self, finding: Finding) -> None:
        plan = self.document.plan
        numbers = [route.number for route in plan.routes] if plan else []
        route = numbers.index(finding.route) if finding.route is not None and finding.route in numbers else -1
        self.document.set_focus(route, zoom=route >= 0 and not finding.streets)
        self.document.highlight(list(finding.streets))
