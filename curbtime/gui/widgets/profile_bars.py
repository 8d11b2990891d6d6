"""Twenty-four bars, one for each hour's speed, set by dragging or typing."""

import math

import numpy as np
from PySide6.QtCore import QPoint, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from curbtime.arrays import Floats
from curbtime.errors import InputError
from curbtime.gui import theme
from curbtime.gui.widgets.chart import small_painter
from curbtime.gui.widgets.fields import complain
from curbtime.io.values import parse_number

HOURS = 24
_MARGIN, _TOP, _BOTTOM = 10, 18, 22


class ProfileBars(QWidget):
    """`edited` is sent once for a whole drag, so that a drag is one step to undo."""

    edited = Signal(object)
    hour_chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.values: Floats = np.ones(HOURS)
        self.hour = 7
        self._highest = self._scale = 130.0
        self._before_drag: Floats | None = None
        self._last = (0, 0.0)
        self._entry = QLineEdit(self)
        self._entry.hide()
        self._entry.editingFinished.connect(self._take_typed)
        self.setMinimumHeight(80)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.SizeVerCursor)
        self.setAccessibleName("Speed in each hour")

    def show_values(self, values: Floats, highest: float) -> None:
        self.values, self._highest = np.array(values, float), highest
        self._scale = max(10, math.ceil(self.values.max() * 1.25 / 5) * 5)
        self.update()

    def show_hour(self, hour: int) -> None:
        self.hour = hour
        self.update()

    def position_of(self, hour: int, value: float) -> QPoint:
        area = self._area()
        return QPointF(self._bar(hour).center().x(), area.bottom() - value / self._scale * area.height()).toPoint()

    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_MARGIN, _TOP, -_MARGIN, -_BOTTOM)

    def _bar(self, hour: int) -> QRectF:
        area = self._area()
        width, height = area.width() / HOURS, min(self.values[hour] / self._scale, 1) * area.height()
        return QRectF(area.left() + hour * width + 2, area.bottom() - height, width - 4, height)

    def _read(self, point: QPointF) -> tuple[int, float]:
        area = self._area()
        hour = int(np.clip((point.x() - area.left()) / area.width() * HOURS, 0, HOURS - 1))
        return hour, float(np.clip((area.bottom() - point.y()) / area.height() * self._scale, 1, self._highest))

    def _choose(self, hour: int) -> None:
        self.show_hour(hour % HOURS)
        self.hour_chosen.emit(self.hour)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._last, self._before_drag = self._read(event.position()), self.values.copy()
            self._choose(self._last[0])

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._before_drag is None:
            return
        (first, start), (hour, value) = self._last, self._read(event.position())
        hours = np.linspace(hour, first, abs(hour - first) + 1).round().astype(int)  # a quick drag skips bars
        self.values[hours] = np.linspace(value, start, len(hours)).round()
        self._last = (hour, value)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        before, self._before_drag = self._before_drag, None
        if before is not None and not np.array_equal(before, self.values):
            self.edited.emit(self.values.copy())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._start_typing(f"{self.values[self.hour]:.0f}")
        self._entry.selectAll()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self._choose(self.hour + (1 if key == Qt.Key.Key_Right else -1))
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            nudged = round(self.values[self.hour]) + (1 if key == Qt.Key.Key_Up else -1)
            self._set(float(np.clip(nudged, 1, self._highest)))
        elif event.text().isdigit():
            self._start_typing(event.text())
        elif key == Qt.Key.Key_Escape:
            self._stop_typing()
        else:
            super().keyPressEvent(event)

    def _start_typing(self, text: str) -> None:
        left = min(max(round(self._bar(self.hour).center().x()) - 26, 0), self.width() - 52)
        self._entry.setGeometry(left, self.height() - _BOTTOM - 30, 52, 28)
        self._entry.setText(text)
        self._entry.show()
        self._entry.setFocus()

    def _stop_typing(self) -> None:
        self._entry.clear()
        self.setFocus()
        self._entry.hide()

    def _take_typed(self) -> None:
        text = self._entry.text()
        self._stop_typing()
        if not text:
            return
        try:
            self._set(parse_number(text, "the speed", low=1, high=self._highest))
        except InputError as error:
            complain(self, str(error))

    def _set(self, value: float) -> None:
        self.values[self.hour] = value
        self.update()
        self.edited.emit(self.values.copy())

    def paintEvent(self, event: QPaintEvent) -> None:
        with small_painter(self) as painter:
            for hour in range(HOURS):
                self._draw_bar(painter, hour)

    def _draw_bar(self, painter: QPainter, hour: int) -> None:
        colours, bar, is_current = theme.colours(), self._bar(hour), hour == self.hour
        fill = QColor(colours.accent)
        fill.setAlpha(255 if is_current else 105)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(fill)
        painter.drawRoundedRect(bar, 3, 3)
        left, centred = bar.center().x() - 20, Qt.AlignmentFlag.AlignCenter
        painter.setPen(QColor(colours.text))
        painter.drawText(QRectF(left, bar.top() - 16, 40, 15), centred, f"{self.values[hour]:.0f}")
        painter.setPen(QColor(colours.accent if is_current else colours.muted))
        painter.drawText(QRectF(left, bar.bottom() + 3, 40, 15), centred, f"{hour:02d}")
