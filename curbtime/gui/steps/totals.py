"""The running totals under the Services and Fleet steps."""

from curbtime.gui.project.derived import Derived
from curbtime.gui.project.document import Document
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import Notice, column, label
from curbtime.gui.widgets.sections import Figures
from curbtime.model.clock import format_duration
from curbtime.model.wording import amount, counted
from curbtime.planning.reporting.workload import workload


class Totals(View):
    def __init__(self, document: Document) -> None:
        self.work = Derived(document, workload)
        super().__init__(document, self.work.changed)
        self.figures, self.shortfall = Figures(), Notice()
        self.left_out = label(role="muted")
        self.setLayout(column(self.shortfall, self.figures, self.left_out, spacing=6))

    def refresh(self) -> None:
        work, job = self.work.latest(), self.document.job
        self.left_out.setVisible(work is not None and work.unserved > 0)
        if work is None:
            self.figures.show_figures([("to serve", "–"), ("demand", "–"), ("trucks at least", "–")])
            self.shortfall.tell(self.work.failure, "danger")
            return
        self.figures.show_figures(
            [
                ("to serve", self.units.length(work.street_m)),
                ("demand", f"{amount(work.demand)} {job.unit}".strip()),
                ("truck at least" if work.trucks == 1 else "trucks at least", f"{work.trucks:,}"),
            ]
        )
        self.left_out.setText(
            f"Without {counted(work.unserved, 'street')} that no truck can serve. The Plan step says why."
        )
        self.figures.setToolTip(
            f"{work.passes:,} passes and {work.stops:,} stops cover "
            f"{self.units.length(work.pass_m)} in {format_duration(work.serving_s)}, "
            "before any driving between them."
        )
        is_short = work.trucks > job.truck_limit
        message = f"The work needs at least {counted(work.trucks, 'truck')}; you have {job.truck_limit:.0f}."
        self.shortfall.tell(message if is_short else "", "warning")
