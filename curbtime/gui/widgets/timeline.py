"""A lane for each truck, showing what it does through the shift."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractScrollArea, QToolTip

from curbtime.arrays import Floats
from curbtime.gui import theme
from curbtime.gui.widgets.basics import plain_tip
from curbtime.gui.widgets.chart import small_painter
from curbtime.model.clock import format_clock

_AXIS, _LANE, _NAMES, _FINISH = 24, 24, 84, 56
_WIDEST_NOTE = 90
_TICKS_S = (60, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400)
_STOP_ICONS = {"unload": "dump-truck", "refill": "basket-fill", "break": "coffee", "wait": "timer-sand"}


@dataclass(frozen=True, eq=False)
class Lane:
    name: str
    colour: str
    kinds: NDArray[np.str_]  # per step: "serve", "drive", or a kind of stop
    depart_s: Floats
    arrive_s: Floats
    describe: Callable[[int], str]  # a step, for its tooltip
    is_late: bool = False
    is_locked: bool = False
    note: str = ""  # beside the name

    @cached_property
    def runs(self) -> list[tuple[str, float, float]]:
        """Consecutive steps of one kind, joined. A city has too many to work out for lanes that are not in view."""
        if not len(self.kinds):
            return []
        firsts = np.flatnonzero(np.r_[True, self.kinds[1:] != self.kinds[:-1]])
        lasts = np.r_[firsts[1:], len(self.kinds)] - 1
        columns = self.kinds[firsts], self.depart_s[firsts], self.arrive_s[lasts]
        return list(zip(*(column.tolist() for column in columns), strict=True))


class Timeline(QAbstractScrollArea):
    step_chosen = Signal(int, int)  # a lane and its step; -1 for the whole lane, or for none
    clock_moved = Signal(float)

    def __init__(self) -> None:
        super().__init__()
        self.lanes: Sequence[Lane] = ()
        self._span = (0.0, 1.0)
        self._clock_s: float | None = None
        self._focus, self._left = -1, _NAMES
        self.setFrameShape(QAbstractScrollArea.Shape.NoFrame)
        self.viewport().setMouseTracking(True)
        self.verticalScrollBar().setSingleStep(_LANE)
        self.setAccessibleName("Timeline")

    def show_lanes(self, lanes: Sequence[Lane]) -> None:
        self.lanes = lanes
        notes = [self.fontMetrics().horizontalAdvance(lane.note) + 8 for lane in lanes if lane.note]
        self._left = _NAMES + min(max(notes, default=0), _WIDEST_NOTE)
        times = [float(time) for lane in lanes for time in (*lane.depart_s[:1], *lane.arrive_s[-1:])]
        self._span = (min(times), max(max(times), min(times) + 60)) if times else (0.0, 1.0)
        self._fit_scroll_bar()
        self.viewport().update()

    def show_clock(self, seconds: float | None) -> None:
        self._clock_s = seconds
        self.viewport().update()

    def show_focus(self, lane: int) -> None:
        self._focus = lane
        if lane >= 0:
            bar, room = self.verticalScrollBar(), self.viewport().height() - _AXIS
            bar.setValue(min(max(bar.value(), (lane + 1) * _LANE - room), lane * _LANE))
        self.viewport().update()

    def position_of(self, lane: int, seconds: float) -> QPoint:
        return QPoint(round(self._x(seconds)), self._top(lane) + _LANE // 2)

    def resizeEvent(self, event: object) -> None:
        self._fit_scroll_bar()

    def _fit_scroll_bar(self) -> None:
        room = self.viewport().height() - _AXIS
        self.verticalScrollBar().setPageStep(room)
        self.verticalScrollBar().setRange(0, max(0, len(self.lanes) * _LANE - room))

    def _pixels_per_second(self) -> float:
        return max(self.viewport().width() - self._left - _FINISH, 1) / (self._span[1] - self._span[0])

    def _x(self, seconds: float) -> float:
        return self._left + (seconds - self._span[0]) * self._pixels_per_second()

    def _seconds(self, x: float) -> float:
        return float(np.clip(self._span[0] + (x - self._left) / self._pixels_per_second(), *self._span))

    def _top(self, lane: int) -> int:
        return _AXIS + lane * _LANE - self.verticalScrollBar().value()

    def _at(self, point: QPointF) -> tuple[int, int]:
        number = math.floor((point.y() - self._top(0)) / _LANE)
        if point.y() < _AXIS or number >= len(self.lanes):
            return -1, -1
        lane = self.lanes[number]
        step = int(np.searchsorted(lane.arrive_s, self._seconds(point.x())))
        return number, step if point.x() >= self._left and step < len(lane.kinds) else -1

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.position().y() >= _AXIS:
            self.step_chosen.emit(*self._at(event.position()))
        else:
            self.clock_moved.emit(self._seconds(event.position().x()))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.clock_moved.emit(self._seconds(event.position().x()))
            return
        lane, step = self._at(event.position())
        text = plain_tip(self.lanes[lane].describe(step)) if step >= 0 else ""
        QToolTip.showText(event.globalPosition().toPoint(), text, self)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self.lanes:
            return
        view = self.viewport()
        with small_painter(view) as painter:
            self._draw_axis(painter)
            painter.setClipRect(0, _AXIS, view.width(), view.height())
            for number in range(len(self.lanes)):
                if 0 < self._top(number) < view.height():
                    self._draw_lane(painter, number)
            painter.setClipping(False)
            if self._clock_s is not None:
                self._draw_clock(painter, self._clock_s)

    def _draw_axis(self, painter: QPainter) -> None:
        tick = next((tick for tick in _TICKS_S if tick * self._pixels_per_second() >= 64), _TICKS_S[-1])
        for seconds in range(math.ceil(self._span[0] / tick) * tick, int(self._span[1]) + 1, tick):
            x = round(self._x(seconds)) + 0.5
            painter.setPen(QColor(theme.colours().border))
            painter.drawLine(QPointF(x, _AXIS - 3), QPointF(x, self.viewport().height()))
            painter.setPen(QColor(theme.colours().muted))
            painter.drawText(QRectF(x - 30, 3, 60, 16), Qt.AlignmentFlag.AlignCenter, format_clock(seconds))

    def _draw_lane(self, painter: QPainter, number: int) -> None:
        colours, lane, top = theme.colours(), self.lanes[number], self._top(number)
        runs, scale = lane.runs, self._pixels_per_second()
        if number == self._focus:
            painter.fillRect(0, top, self.viewport().width(), _LANE, QColor(colours.accent_soft))
        painter.setPen(QColor(colours.text))
        painter.drawText(QRectF(10, top, _NAMES - 12, _LANE), Qt.AlignmentFlag.AlignVCenter, lane.name)
        if lane.note:
            room = QRect(_NAMES, top, self._left - _NAMES - 4, _LANE)
            painter.setPen(QColor(colours.muted))
            note = painter.fontMetrics().elidedText(lane.note, Qt.TextElideMode.ElideRight, room.width())
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter, note)
        if lane.is_locked:
            theme.icon("lock", "muted").paint(painter, QRect(_NAMES - 18, top + 5, 13, 13))
        if not runs:
            return
        solid, pale = QColor(lane.colour), QColor(lane.colour)
        pale.setAlpha(80)
        start, finish = self._x(runs[0][1]), self._x(runs[-1][2])
        painter.fillRect(QRectF(start, top + 5, finish - start, _LANE - 10), pale)
        for kind, depart_s, arrive_s in runs:
            if kind == "drive":
                continue
            box = QRectF(start + (depart_s - runs[0][1]) * scale, top + 5, (arrive_s - depart_s) * scale, _LANE - 10)
            if kind in ("serve", "stop"):
                painter.fillRect(box, solid)
            else:
                self._draw_stop(painter, box, kind)
        painter.setPen(QColor(colours.danger if lane.is_late else colours.muted))
        painter.drawText(
            QRectF(finish + 6, top, _FINISH, _LANE), Qt.AlignmentFlag.AlignVCenter, format_clock(runs[-1][2])
        )

    def _draw_stop(self, painter: QPainter, box: QRectF, kind: str) -> None:
        painter.setPen(QColor(theme.colours().muted))
        painter.setBrush(QColor(theme.colours().window))
        painter.drawRoundedRect(box.adjusted(0, -2, 0, 2), 3, 3)
        if box.width() >= 14:
            centre = box.center().toPoint()
            theme.icon(_STOP_ICONS[kind]).paint(painter, QRect(centre.x() - 7, centre.y() - 7, 14, 14))

    def _draw_clock(self, painter: QPainter, seconds: float) -> None:
        x, colours = self._x(seconds), theme.colours()
        painter.setPen(QPen(QColor(colours.text), 1.5))
        painter.drawLine(QPointF(x, _AXIS - 5), QPointF(x, self.viewport().height()))
        painter.setBrush(QColor(colours.text))
        badge = QRectF(x - 21, 3, 42, 16)
        painter.drawRoundedRect(badge, 4, 4)
        painter.setPen(QColor(colours.panel))
        painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, format_clock(seconds))
