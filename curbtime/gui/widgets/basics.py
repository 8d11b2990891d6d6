"""Labels, buttons and layouts in the window's style. Text is always plain, whatever a file put in it."""

import html
from collections.abc import Callable
from typing import Literal, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QIcon, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QDialog,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QInputDialog,
    QLabel,
    QLayout,
    QMenu,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from curbtime.gui import theme

Tone = Literal["info", "good", "warning", "danger"]
Part = QWidget | QLayout | None  # None is a stretch
_Box = TypeVar("_Box", bound=QBoxLayout)
_WINDOW_FRAME = QSize(16, 40)
_TONE_ICONS = {
    "info": ("information-outline", "accent"),
    "good": ("check-circle-outline", "good"),
    "warning": ("alert-outline", "warning"),
    "danger": ("alert-circle-outline", "danger"),
}


def label(text: str = "", role: str = "", wrap: bool = True) -> QLabel:
    widget = QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setMinimumWidth(1)  # one long word must not widen a whole panel
    widget.setProperty("role", role)
    return widget


def plain_tip(text: str) -> str:
    """A tooltip that shows `text` as it is; Qt would otherwise guess whether it is markup."""
    return f"<qt>{html.escape(text)}</qt>".replace("\n", "<br>") if text else ""


def plain_caption(text: str) -> str:
    """For buttons and menus, where a single ampersand marks a shortcut."""
    return text.replace("&", "&&")


def button(
    text: str, on_click: Callable[[], object] | None = None, icon: str = "", tip: str = "", primary: bool = False
) -> QPushButton:
    widget = QPushButton(text)
    widget.setAutoDefault(False)
    widget.setProperty("primary", primary)
    widget.setToolTip(plain_tip(tip))
    if icon:
        widget.setIcon(theme.icon(icon, "on_accent" if primary else "text"))
    if on_click:
        widget.clicked.connect(lambda: on_click())
    return widget


def action_button(action: QAction, text: str = "", primary: bool = False) -> QPushButton:
    """A button that does what a menu's action does, and is enabled when that is."""
    widget = button(text or action.text().replace("&", ""), action.trigger, primary=primary)
    widget.setToolTip(action.toolTip())
    widget.setIcon(QIcon() if primary else action.icon())
    widget.setEnabled(action.isEnabled())
    action.enabledChanged.connect(widget.setEnabled)
    return widget


def menu_button(text: str, menu: QMenu) -> QPushButton:
    widget = button(text)
    widget.setProperty("opensMenu", True)
    widget.setMenu(menu)
    return widget


def more_button(tip: str, menu: QMenu, icon: str = "dots-vertical") -> QToolButton:
    widget = icon_button(icon, tip)
    widget.setMenu(menu)
    widget.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    return widget


def link(text: str, on_click: Callable[[], object], tip: str = "") -> QPushButton:
    widget = button(text, on_click, tip=tip)
    widget.setProperty("role", "link")
    widget.setCursor(Qt.CursorShape.PointingHandCursor)
    return widget


def icon_button(icon: str, tip: str, on_click: Callable[[], object] | None = None) -> QToolButton:
    widget = QToolButton()
    widget.setIcon(theme.icon(icon))
    widget.setIconSize(QSize(18, 18))
    widget.setToolTip(tip)
    widget.setAccessibleName(tip)
    if on_click:
        widget.clicked.connect(lambda: on_click())
    return widget


def row(*parts: Part, spacing: int = 6, margin: int = 0) -> QHBoxLayout:
    return _filled(QHBoxLayout(), parts, spacing, margin)


def column(*parts: Part, spacing: int = 8, margin: int = 0) -> QVBoxLayout:
    return _filled(QVBoxLayout(), parts, spacing, margin)


def _filled(box: _Box, parts: tuple[Part, ...], spacing: int, margin: int) -> _Box:
    box.setSpacing(spacing)
    box.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        if part is None:
            box.addStretch(1)
        elif isinstance(part, QLayout):
            box.addLayout(part)
        else:
            box.addWidget(part)
    return box


def form(*rows: tuple[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setHorizontalSpacing(10)
    layout.setVerticalSpacing(6)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, field in rows:
        caption = label(title, "field" if title else "", wrap=False)
        layout.addRow(caption, field)
        if isinstance(field, QWidget):
            field.setAccessibleName(title)
    return layout


def framed(layout: QLayout, name: str = "") -> QFrame:
    """A widget around a layout; the style sheet knows it by `name`."""
    frame = QFrame()
    frame.setObjectName(name)
    frame.setLayout(layout)
    return frame


class _Scrolling(QScrollArea):
    """Asks for its content's size, and makes do with less."""

    def sizeHint(self) -> QSize:
        content = self.widget()
        return (content.sizeHint() if content else QSize(0, 0)) + QSize(self.verticalScrollBar().sizeHint().width(), 0)

    def minimumSizeHint(self) -> QSize:
        content = self.widget()
        return QSize(content.minimumSizeHint().width() if content else 0, 48)


def scrolling(layout: QLayout) -> QScrollArea:
    """A layout that scrolls up and down on a screen that is too low for it."""
    area = _Scrolling(widgetResizable=True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(framed(layout, "panel"))
    return area


def fit_to_screen(dialog: QWidget, width: int, height: int) -> None:
    """Give a dialog this size, or as much of it as the screen has room for."""
    dialog.resize(QSize(width, height).boundedTo(dialog.screen().availableSize() - _WINDOW_FRAME))


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()


class _Symbol(QWidget):
    """Painted afresh, so that it follows the theme and the screen."""

    def __init__(self) -> None:
        super().__init__()
        self.icon = QIcon()
        self.setFixedSize(16, 16)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.icon.paint(painter, self.rect())


class Notice(QFrame):
    """A tinted message, hidden until it has something to tell."""

    def __init__(self, *actions: QWidget, wide: bool = False) -> None:
        """The actions stand under the text, or beside it if the notice is `wide`."""
        super().__init__()
        self._symbol, self._text = _Symbol(), label()
        self._text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(spacing=8, margin=8)
        layout.addWidget(self._symbol, 0, Qt.AlignmentFlag.AlignTop)
        layout.addLayout(column(self._text, *(() if wide else actions), spacing=0), 1)
        for each in actions if wide else ():
            layout.addSpacing(6)
            layout.addWidget(each, 0, Qt.AlignmentFlag.AlignTop)
        self.setLayout(layout)
        self.hide()

    def text(self) -> str:
        return self._text.text()

    def tell(self, text: str, tone: Tone = "info") -> None:
        self._text.setText(text)
        if tone != self.property("tone"):
            self._symbol.icon = theme.icon(*_TONE_ICONS[tone])
            self.setProperty("tone", tone)
            self.style().unpolish(self)
            self.style().polish(self)
        self.setHidden(not text)


def message_box(parent: QWidget | None, title: str, text: str) -> QMessageBox:
    box = QMessageBox(parent)
    box.setWindowTitle(title)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return box


def show_dialog(dialog: QDialog) -> None:
    """Show a dialog without blocking the caller, and free it when it closes."""
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()


def show_message(parent: QWidget | None, title: str, text: str) -> None:
    """Show a message over `parent` without blocking the caller."""
    message_box(parent, title, text).open()


def ask_text(parent: QWidget, title: str, question: str, then: Callable[[str], object], text: str = "") -> None:
    """Ask for a line of text, and pass it on unless it is blank."""
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    dialog.setLabelText(question)
    dialog.setTextValue(text)
    dialog.textValueSelected.connect(lambda answer: answer.strip() and then(answer.strip()))
    dialog.open()
