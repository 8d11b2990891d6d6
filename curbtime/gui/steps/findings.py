"""Problems in plain words, each with a way to see it on the map. The lesser ones wait behind a link."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QWidget

from curbtime.gui.project.document import Document
from curbtime.gui.widgets.basics import Notice, Tone, clear, column, link
from curbtime.model import edits
from curbtime.model.network import Access
from curbtime.model.plan import Finding
from curbtime.model.wording import counted

_TONES: dict[str, Tone] = {"error": "danger", "warning": "warning", "note": "info"}
_PRESSING, _WARNING, _NOTE = range(3)
_PRESSING_AT_FIRST = 3


def _rank(finding: Finding) -> int:
    """A note from the search, such as why there is no proof, answers what the planner has just asked."""
    if finding.severity == "error" or finding.rule == "search":
        return _PRESSING
    return _WARNING if finding.severity == "warning" else _NOTE


class FindingList(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.findings: Sequence[Finding] = ()
        self._list = column(spacing=6)
        self.setLayout(self._list)
        self.hide()

    def show_findings(self, findings: Sequence[Finding]) -> None:
        findings = sorted(findings, key=_rank)
        if findings != self.findings:
            self.findings = findings
            ranks = list(map(_rank, findings))
            self._fill(min(ranks.count(_PRESSING), _PRESSING_AT_FIRST) + (_WARNING in ranks))

    def _fill(self, most: int) -> None:
        clear(self._list)
        for finding in self.findings[:most]:
            notice = Notice(*self._links(finding))
            self._list.addWidget(notice)
            notice.tell(str(finding), _TONES[finding.severity])
        if rest := self.findings[most:]:
            noun = "note" if _rank(rest[0]) == _NOTE else "more finding"
            self._list.addWidget(link(f"Show {counted(len(rest), noun)}", lambda: self._fill(len(self.findings))))
        self.setVisible(bool(self.findings))

    def _links(self, finding: Finding) -> Iterator[QWidget]:
        if finding.streets or finding.route is not None:
            yield link("Show on the map", partial(self._show, finding))
        network, fleet = self._document.network, self._document.job.fleet
        streets = [street for street in finding.streets if street < len(network)]
        if finding.rule != "unserved" or not streets:
            return
        if (network.access[streets] == Access.OFF).all():
            yield link("Let trucks use these roads", partial(self._turn_on, streets))
        elif "exempt from truck bans" in finding.remedy and not any(truck.hgv_exempt for truck in fleet):
            yield link("My trucks are exempt from the ban", self._exempt)

    def _turn_on(self, streets: list[int]) -> None:
        self._document.edit("Open roads to trucks", lambda project: edits.turn_on(project, streets))

    def _exempt(self) -> None:
        self._document.edit_job(
            "Exempt the trucks from bans",
            lambda job: replace(job, fleet=tuple(replace(truck, hgv_exempt=True) for truck in job.fleet)),
        )

    def _show(self, finding: Finding) -> None:
        plan = self._document.plan
        numbers = [route.number for route in plan.routes] if plan else []
        route = numbers.index(finding.route) if finding.route is not None and finding.route in numbers else -1
        self._document.set_focus(route, zoom=route >= 0 and not finding.streets)
        self._document.highlight(list(finding.streets))
