"""Two of a job's plans on two maps."""

from PySide6.QtWidgets import QDialog, QWidget

from curbtime.gui import theme
from curbtime.gui.map.model import Marker, Mode
from curbtime.gui.map.view import MapView
from curbtime.gui.project.document import Document
from curbtime.gui.steps.plan import headline_figures
from curbtime.gui.widgets.basics import Notice, column, row
from curbtime.gui.widgets.fields import Choice
from curbtime.gui.widgets.sections import Figures
from curbtime.io.map_page.routes import markers_payload
from curbtime.model.plan import Plan
from curbtime.planning.reporting.compare import saving


class _Side(QWidget):
    def __init__(self, document: Document, place: int) -> None:
        super().__init__()
        self._document = document
        self.choice = Choice((plan.name, plan) for plan in document.job.plans)
        self.choice.setCurrentIndex(place)
        self.choice.activated.connect(self._show_plan)
        self.figures, self.map = Figures(per_row=4), MapView()
        self.map.set_dark(theme.colours().dark)
        self.map.set_units(document.units.length_unit)
        self.map.set_network(document.network, fit=True)
        if document.job.services.required.any():
            self.map.zoom_to(document.job.services.required)
        self.map.set_mode(Mode.PLAN)
        self.map.fold_legend()  # it would cover a fifth of so narrow a map
        self.map.step_clicked.connect(self.map.set_focus)
        layout = column(self.choice, self.figures)
        layout.addWidget(self.map, 1)
        self.setLayout(layout)
        self._show_plan()

    @property
    def plan(self) -> Plan:
        plan: Plan = self.choice.value
        return plan

    def _show_plan(self) -> None:
        self.figures.show_figures(headline_figures(self._document.job, self.plan, self._document.units))
        self.map.set_markers([Marker("", **marker, draggable=False) for marker in markers_payload(self.plan)])
        self.map.set_focus()
        self.map.set_plan(self.plan)


class SideBySide(QDialog):
    def __init__(self, document: Document, baseline: int, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Plans side by side")
        self._unit, self._currency = document.units.length_unit, document.job.currency
        other = document.plan_index if document.plan_index != baseline else (baseline - 1) % len(document.job.plans)
        self.sides = (_Side(document, baseline), _Side(document, other))
        self.verdict = Notice()
        layout = column(self.verdict, margin=12)
        layout.addLayout(row(*self.sides, spacing=12), 1)
        self.setLayout(layout)
        self.resize(parent.window().size() * 0.94)
        for side in self.sides:
            side.choice.activated.connect(self._judge)
            self.finished.connect(side.map.shutdown)
        self._judge()

    def _judge(self) -> None:
        left, right = (side.plan for side in self.sides)
        self.verdict.tell(f"“{right.name}” against “{left.name}”: {saving(left, right, self._unit, self._currency)}")
