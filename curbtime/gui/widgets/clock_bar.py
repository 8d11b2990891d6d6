"""Play, pause and scrub through a shift."""

from PySide6.QtCore import QElapsedTimer, Qt, QTimer, Signal
from PySide6.QtWidgets import QSlider, QWidget

from curbtime.gui import theme
from curbtime.gui.widgets.basics import icon_button, label, row
from curbtime.gui.widgets.fields import Choice
from curbtime.model.clock import format_clock

_PACES = (("1 min/s", 60), ("5 min/s", 300), ("15 min/s", 900))


class ClockBar(QWidget):
    moved = Signal(object)  # seconds, or None when the clock is off

    def __init__(self) -> None:
        super().__init__()
        self.seconds: float | None = None
        self.play_button = icon_button("play", "Drive the trucks along their routes", self.toggle)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setSingleStep(60)
        self.slider.setPageStep(900)
        self.slider.setAccessibleName("Clock")
        self.slider.setMinimumWidth(90)
        self.slider.actionTriggered.connect(lambda: self.set_time(self.slider.sliderPosition()))
        self._time = label(role="heading", wrap=False)
        self._time.setMinimumWidth(self.fontMetrics().horizontalAdvance("00:000"))
        self._pace = Choice(_PACES, tip="How fast the clock runs")
        self._pace.show_value(300)
        self._pace.setMinimumWidth(self.fontMetrics().horizontalAdvance(_PACES[-1][0]) + 44)
        self._timer, self._since_tick = QTimer(self, interval=40), QElapsedTimer()
        self._timer.timeout.connect(self._tick)
        off = icon_button("stop", "Turn the clock off and show the whole plan", lambda: self.set_time(None))
        self.setLayout(row(None, self.play_button, off, self.slider, self._time, self._pace, spacing=4))
        self.layout().setStretchFactor(self.slider, 100)  # type: ignore[union-attr]

    @property
    def is_playing(self) -> bool:
        return self._timer.isActive()

    def set_compact(self, is_compact: bool) -> None:
        """On a narrow screen the timeline's own axis has to do for the slider."""
        for part in (self.slider, self._pace):
            part.setHidden(is_compact)

    def set_span(self, start_s: float, end_s: float) -> None:
        self.slider.setRange(int(start_s), int(end_s) + 1)
        self.set_time(self.seconds)

    def set_time(self, seconds: float | None) -> None:
        start, end = self.slider.minimum(), self.slider.maximum()
        self.seconds = None if seconds is None else min(max(seconds, start), end)
        if self.seconds is None or self.seconds >= end:
            self._set_playing(False)
        self.slider.setValue(int(self.seconds or start))
        self._time.setText(format_clock(self.seconds or start))
        self.moved.emit(self.seconds)

    def toggle(self) -> None:
        if self.seconds is None or self.seconds >= self.slider.maximum():
            self.set_time(self.slider.minimum())
        self._set_playing(not self.is_playing)

    def _set_playing(self, playing: bool) -> None:
        self.play_button.setIcon(theme.icon("pause" if playing else "play"))
        self._since_tick.start()
        if playing:
            self._timer.start()
        else:
            self._timer.stop()

    def _tick(self) -> None:
        self.set_time((self.seconds or 0) + self._since_tick.restart() / 1000 * self._pace.value)
