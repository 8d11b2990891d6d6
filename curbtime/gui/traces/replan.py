"""Planning the rest of a shift from where a log shows the trucks."""

import datetime

from PySide6.QtWidgets import QWidget

from curbtime.gui.background.task import Task
from curbtime.gui.project.document import Document
from curbtime.gui.whatif.replan import ReplanDialog
from curbtime.model.clock import DAY_S
from curbtime.model.wording import counted
from curbtime.planning.traces.results import Traces
from curbtime.workflows import traces as flows
from curbtime.workflows.what_ifs import RunReplan


class LogReplanDialog(ReplanDialog):
    title = "Re-plan from the GPS log"
    explanation = "Keeps what the log shows as done, and plans the rest from where each truck was last heard."

    def __init__(self, document: Document, parent: QWidget, traces: Traces, day: datetime.date | None) -> None:
        super().__init__(document, parent)
        self._traces, self._day = traces, day
        self.at.setToolTip("What the log shows until then is done.")
        self.refresh()
        self.at.show_value(float(traces.on(day).leave_s.max() // 60 + 1) * 60 % DAY_S)

    def task_for(self, request: RunReplan) -> Task:
        return self.document.run(flows.replan, flows.ReplanFromLog(request, self._traces, day=self._day))

    def show_answer(self) -> None:
        super().show_answer()
        found = [finding for finding in self.answer.plan.findings if finding.rule == "traces"]
        doubts = sum(finding.severity == "warning" for finding in found)
        self.doubts.tell("\n".join(finding.message for finding in found), "warning" if doubts else "info")
        caution = f"The log leaves {counted(doubts, 'route')} in doubt. Read the list under the table."
        self.notice.tell(caution * bool(doubts), "warning")
