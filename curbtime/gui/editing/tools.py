"""The strip of tools above the map."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QAction, QActionGroup, QResizeEvent
from PySide6.QtWidgets import QFrame, QSizePolicy, QToolButton

from curbtime.gui.commands import Commands, action
from curbtime.gui.map.model import Tool
from curbtime.gui.map.view import MapView
from curbtime.gui.widgets.basics import framed, label, row
from curbtime.gui.workspace import Workspace
from curbtime.model.fleet import Place

_Key = TypeVar("_Key")
_TOOLS = {
    Tool.PAN: ("Move", "cursor-default-outline", "V", "Drag to move the map. Click a street to select it"),
    Tool.CLICK: ("Click", "cursor-default-click-outline", "C", "Pick streets one at a time"),
    Tool.BOX: ("Box", "selection-drag", "B", "Drag a box round streets. Hold Alt to do the opposite"),
    Tool.LASSO: ("Lasso", "lasso", "L", "Draw round streets. Hold Alt to do the opposite"),
    Tool.TRACE: ("Trace", "vector-polyline", "T", "Click points to pick the streets between them"),
    Tool.SPLIT: ("Split", "content-cut", "X", "Click a street to cut it in two"),
    Tool.DRAW_LINE: ("Draw", "pencil-outline", "D", "Draw a missing street. Double-click to finish"),
    Tool.TURN: ("Turns", "arrow-left-top", "U", "Click a junction to ban or allow its turns"),
}
_ROOM_FOR_THE_REST = 84
_CORRECTING = (Tool.SPLIT, Tool.DRAW_LINE, Tool.TURN)
_VERBS = {
    "Serve": ("brush-variant", "A", "Picked streets are added to the work"),
    "Erase": ("eraser", "E", "Picked streets are taken out of the work"),
    "Paint": ("brush-variant", "P", "Picked streets are painted"),
    "Select": ("selection", "S", "Picked streets are selected, to be edited together"),
}


def tool_button(command: QAction, with_text: bool = True) -> QToolButton:
    widget = QToolButton()
    widget.setDefaultAction(command)
    widget.setIconSize(QSize(18, 18))
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if with_text:
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return widget


class ToolStrip(QFrame):
    changed = Signal()
    escaped = Signal()  # Esc, with no tool left to put down

    def __init__(self, view: MapView, commands: Commands) -> None:
        super().__init__()
        self.setObjectName("tools")
        self._view, self.step = view, "Streets"
        self.workspace: Workspace | None = None
        self._take_place: Callable[[Place], object] | None = None
        self.buttons = self._exclusive({tool: action(self, *looks) for tool, looks in _TOOLS.items()})
        self.verbs = self._exclusive({verb: action(self, verb, *looks) for verb, looks in _VERBS.items()})
        self._verb_box = framed(row(label("to", "muted", wrap=False), *self.verbs.values(), spacing=4))
        self._prompt = label(role="heading", wrap=False)
        layout = row(*self.buttons.values(), spacing=2, margin=4)
        layout.addSpacing(8)
        switch = tool_button(commands.drawer, with_text=False)
        self._by_kind = by_kind = tool_button(
            action(self, "Select by", "filter-outline", tip="Select streets by class or name")
        )
        by_kind.setMenu(commands.select_menu)
        by_kind.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout.addLayout(row(self._verb_box, self._prompt, None, by_kind, switch, spacing=2), 1)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        view.tool_cancelled.connect(lambda: self.escaped.emit() if self.tool == Tool.PAN else self.choose(Tool.PAN))
        view.point_picked.connect(self._deliver)

    @property
    def tool(self) -> Tool:
        return Tool.POINT if self._take_place else next(t for t, widget in self.buttons.items() if widget.isChecked())

    @property
    def verb(self) -> str:
        """What picking a street does."""
        return next(verb for verb, widget in self.verbs.items() if widget.isChecked())

    def choose(self, tool: Tool) -> None:
        self.buttons[tool].defaultAction().trigger()

    def show_step(self, step: str, workspace: Workspace | None) -> None:
        self.step, self.workspace, brush = step, workspace, workspace.brush if workspace else ""
        for tool in _CORRECTING:
            self.buttons[tool].setVisible(step == "Streets")
        verbs = ("Serve", "Erase", "Select") if step == "Services" else ("Paint", "Select") if brush else ("Select",)
        for verb, widget in self.verbs.items():
            widget.setVisible(verb in verbs)
        self.verbs["Paint"].defaultAction().setIconText(brush)
        self.verbs[verbs[0]].defaultAction().setChecked(True)
        self._verb_box.setVisible(len(verbs) > 1)
        self.choose(Tool.CLICK if step == "Services" else Tool.PAN)

    def ask_for_point(self, what: str, then: Callable[[Place], object]) -> None:
        self.choose(Tool.PAN)
        self._take_place = then
        self._prompt.setText(f"Click to place {what}. Esc ends.")
        self._fit()
        self._view.set_tool(Tool.POINT)
        self._view.setFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def _fit(self) -> None:
        """The tools show their names wherever there is room."""
        buttons, verbs = [*self.buttons.values(), self._by_kind], list(self.verbs.values())
        for named in (buttons + verbs, verbs, []):
            for widget in buttons + verbs:
                style = Qt.ToolButtonStyle
                widget.setToolButtonStyle(
                    style.ToolButtonTextBesideIcon if widget in named else style.ToolButtonIconOnly
                )
            shown = [widget for widget in (*buttons, *verbs, self._prompt) if widget.isVisibleTo(self)]
            if sum(widget.sizeHint().width() + 2 for widget in shown) + _ROOM_FOR_THE_REST <= self.width():
                break

    def _exclusive(self, commands: dict[_Key, QAction]) -> dict[_Key, QToolButton]:
        group = QActionGroup(self)
        for command in commands.values():
            command.setCheckable(True)
            group.addAction(command)
        group.actions()[0].setChecked(True)
        group.triggered.connect(self._arm)
        return {key: tool_button(command) for key, command in commands.items()}

    def _arm(self, chosen: QAction) -> None:
        self._take_place = None
        self._prompt.clear()
        self._fit()
        if chosen.text() in _VERBS and self.tool == Tool.PAN:
            self.buttons[Tool.CLICK].defaultAction().setChecked(True)
        self._view.set_tool(self.tool, erase=self.verb == "Erase")
        self.changed.emit()

    def _deliver(self, lat: float, lon: float) -> None:
        then = self._take_place
        self.choose(Tool.PAN)
        if then:
            then(Place(lat, lon))
