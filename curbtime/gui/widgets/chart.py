"""A small line chart in the theme's colours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from curbtime.gui import theme
from curbtime.model.wording import amount


@dataclass(frozen=True)
class Series:
    name: str
    xs: Sequence[float]
    ys: Sequence[float]
    colour: str = "accent"  # one of the theme's colours, or "#rrggbb"
    stepped: bool = False  # each value holds until the next
    dashed: bool = False


def ticks(low: float, high: float, most: int) -> list[float]:
    """At most about `most` round numbers between two values."""
    rough = (high - low) / max(most, 1)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    return [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]


def small_painter(widget: QWidget) -> QPainter:
    """A smooth painter with the font of axis labels."""
    painter = QPainter(widget)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    font = painter.font()
    font.setPixelSize(11)
    painter.setFont(font)
    return painter


class Chart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.series: Sequence[Series] = ()
        self._x_text: Callable[[float], str] = amount
        self._y_text: Callable[[float], str] = amount
        self.setMinimumHeight(120)

    def plot(
        self, series: Sequence[Series], x_text: Callable[[float], str] = amount, y_text: Callable[[float], str] = amount
    ) -> None:
        self.series = [line for line in series if len(line.xs)]
        self._x_text, self._y_text = x_text, y_text
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.series:
            return
        xs = _extent([x for line in self.series for x in line.xs], 0)
        ys = _extent([y for line in self.series for y in line.ys], 0.1)
        with small_painter(self) as painter:
            levels = ticks(*ys, max(3, self.height() // 40))
            left = max((painter.fontMetrics().horizontalAdvance(self._y_text(y)) for y in levels), default=0) + 8
            area = QRectF(left, 22, self.width() - left - 14, self.height() - 42)

            def place(x: float, y: float) -> QPointF:
                across, up = (x - xs[0]) / (xs[1] - xs[0]), (y - ys[0]) / (ys[1] - ys[0])
                return QPointF(area.left() + across * area.width(), area.bottom() - up * area.height())

            for y in levels:
                self._draw_level(painter, area, place(xs[0], y).y(), self._y_text(y))
            painter.setPen(QColor(theme.colours().muted))
            for x in ticks(*xs, max(2, self.width() // 60)):
                box = QRectF(place(x, ys[0]).x() - 40, area.bottom() + 3, 80, 16)
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self._x_text(x))
            key_x = area.left()
            for line in self.series:
                key_x = self._draw_line(painter, line, list(map(place, line.xs, line.ys)), key_x)

    def _draw_level(self, painter: QPainter, area: QRectF, y: float, text: str) -> None:
        painter.setPen(QColor(theme.colours().border))
        painter.drawLine(QPointF(area.left(), round(y) + 0.5), QPointF(area.right(), round(y) + 0.5))
        painter.setPen(QColor(theme.colours().muted))
        box = QRectF(0, y - 8, area.left() - 6, 16)
        painter.drawText(box, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text)

    def _draw_line(self, painter: QPainter, line: Series, points: list[QPointF], key_x: float) -> float:
        """Draw a series and its key; returns where the next key starts."""
        colour = QColor(getattr(theme.colours(), line.colour, line.colour))
        painter.setPen(QPen(colour, 2, Qt.PenStyle.DashLine if line.dashed else Qt.PenStyle.SolidLine))
        path = points[:1]
        for point in points[1:]:
            path += [QPointF(point.x(), path[-1].y()), point] if line.stepped else [point]
        painter.drawPolyline(path)
        painter.drawLine(QPointF(key_x, 8), QPointF(key_x + 14, 8))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawEllipse(points[-1], 3, 3)
        painter.setPen(QColor(theme.colours().muted))
        painter.drawText(QPointF(key_x + 19, 12), line.name)
        return key_x + 33 + painter.fontMetrics().horizontalAdvance(line.name)


def _extent(values: list[float], padding: float) -> tuple[float, float]:
    low, high = min(values), max(values)
    margin = (high - low) * padding if high - low > 1e-6 * abs(high) else max(abs(high) * 0.02, 1e-3)
    return low - margin, high + margin
