"""Inputs that show a value without signalling it, and call back only when the planner changes it."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QLineEdit,
    QMenu,
    QPushButton,
    QSizePolicy,
    QToolTip,
    QWidget,
)

from curbtime.errors import InputError
from curbtime.gui import theme
from curbtime.gui.widgets.basics import plain_caption, plain_tip
from curbtime.model.loads import names_in

OnEdit = Callable[[Any], object]


class _Mixed:
    """Stands for several different values."""


MIXED = _Mixed()


def complain(widget: QWidget, message: str) -> None:
    QToolTip.showText(widget.mapToGlobal(QPoint(0, widget.height() - 12)), plain_tip(message), widget)


def plain_number(value: float) -> str:
    """A number as it would be typed: no thousands separators, no exponent, no trailing zeros."""
    return f"{value:.{2 if abs(value) >= 10 else 4}f}".rstrip("0").rstrip(".")


class Entry(QLineEdit):
    """Typed text. With `blank`, it may be left empty, which means None. Text that cannot be read changes nothing."""

    def __init__(
        self,
        parse: Callable[[str], Any],
        on_edit: OnEdit | None = None,
        write: Callable[[Any], str] = plain_number,
        *,
        unit: str = "",
        blank: str = "",
        tip: str = "",
    ) -> None:
        super().__init__()
        self._parse, self._on_edit, self._write, self._blank = parse, on_edit, write, blank
        self._shown, self._unit = "", ""
        self.value: Any = None
        self.error = ""
        self.set_unit(unit)
        self.setPlaceholderText(blank)
        self.setToolTip(plain_tip(tip))
        self.setMinimumWidth(64)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.editingFinished.connect(self.commit)

    def sizeHint(self) -> QSize:
        return QSize(self.minimumWidth(), super().sizeHint().height())

    def set_unit(self, unit: str) -> None:
        self._unit = unit
        self.setTextMargins(0, 0, self.fontMetrics().horizontalAdvance(unit), 0)
        self.update()

    def show_value(self, value: Any) -> None:
        text = "" if value is None or value is MIXED else self._write(value)
        is_being_typed = self.hasFocus() and self.isModified() and text == self._shown
        self.value, self._shown = value, text
        self.setPlaceholderText("Mixed" if value is MIXED else self._blank)
        if not is_being_typed:
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)
            self._mark("")

    def commit(self) -> None:
        text = self.text().strip()
        was_cleared = self.value is MIXED and self.isModified() and bool(self._blank)
        if text == self._shown and not was_cleared:
            self._mark("")
            return
        try:
            value = None if self._blank and not text else self._parse(text)
        except InputError as error:
            self._mark(str(error))
            complain(self, self.error)
            return
        self.setModified(False)
        self.show_value(value)
        if self._on_edit:
            self._on_edit(value)

    def _mark(self, error: str) -> None:
        was_wrong, self.error = bool(self.error), error
        if was_wrong != bool(error):
            self.setProperty("wrong", bool(error))
            self.style().unpolish(self)
            self.style().polish(self)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setPen(theme.colours().muted)
            right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
            painter.drawText(self.rect().adjusted(0, 0, -8, 0), right, self._unit)


class Choice(QComboBox):
    def __init__(self, options: Iterable[tuple[str, Any]] = (), on_edit: OnEdit | None = None, tip: str = "") -> None:
        super().__init__()
        self._options: list[tuple[str, Any]] = []
        self.setPlaceholderText("Mixed")
        self.set_options(options)
        self.setToolTip(plain_tip(tip))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.setMaxVisibleItems(16)
        if on_edit:
            self.activated.connect(lambda: on_edit(self.value))

    @property
    def value(self) -> Any:
        return self._options[self.currentIndex()][1] if self.currentIndex() >= 0 else MIXED

    def set_options(self, options: Iterable[tuple[str, Any]]) -> None:
        """Offer these captions and values, keeping the value if it is still among them."""
        if (options := list(options)) == self._options:
            return
        value, self._options = self.value, options
        self.clear()
        self.addItems([caption for caption, _ in options])
        self.show_value(value)
        if self.currentIndex() < 0:
            self.setCurrentIndex(0)

    def show_value(self, value: Any) -> None:
        self.setCurrentIndex(next((place for place, (_, each) in enumerate(self._options) if each == value), -1))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling a panel must not edit what passes under the pointer


class Tick(QCheckBox):
    def __init__(self, text: str, on_edit: OnEdit | None = None, tip: str = "") -> None:
        super().__init__(text)
        self.setToolTip(plain_tip(tip))
        if on_edit:
            self.clicked.connect(lambda: on_edit(self.isChecked()))

    @property
    def value(self) -> bool:
        return self.isChecked()

    def show_value(self, value: Any) -> None:
        self.setTristate(value is MIXED)
        state = Qt.CheckState
        self.setCheckState(state.PartiallyChecked if value is MIXED else state.Checked if value else state.Unchecked)

    def nextCheckState(self) -> None:
        self.show_value(self.checkState() != Qt.CheckState.Checked)


class Picks(QPushButton):
    """Any of some names, ticked in a menu. With none, it shows `blank`."""

    def __init__(self, names: Callable[[], Iterable[str]], on_edit: OnEdit, blank: str, tip: str = "") -> None:
        super().__init__(blank)
        self._names, self._on_edit, self._blank = names, on_edit, blank
        self.value: tuple[str, ...] = ()
        self.choices = QMenu(self)
        self.choices.aboutToShow.connect(self._fill)
        self.setMenu(self.choices)
        self.setProperty("role", "picks")
        self.setToolTip(plain_tip(tip))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_value(self, value: Any) -> None:
        """Takes names, a text that lists them, None or MIXED."""
        self.value = () if value is MIXED else tuple(names_in(value) if isinstance(value, str) else value or ())
        self.setText("Mixed" if value is MIXED else plain_caption(", ".join(self.value)) or self._blank)

    def _fill(self) -> None:
        self.choices.clear()
        self.choices.addAction(self._blank, lambda: self._on_edit(()))
        self.choices.addSeparator()
        picked, names = {name.casefold() for name in self.value}, list(self._names())
        for name in names:
            toggled = tuple(each for each in names if (each.casefold() in picked) != (each == name))
            entry = self.choices.addAction(plain_caption(name))
            entry.triggered.connect(lambda _, toggled=toggled: self._on_edit(toggled))
            entry.setCheckable(True)
            entry.setChecked(name.casefold() in picked)


def commit_typing() -> None:
    """A shortcut leaves the focus where it is, so what is being typed has to be taken first."""
    if isinstance(entry := QApplication.focusWidget(), Entry):
        entry.commit()
