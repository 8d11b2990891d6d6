"""A passing message that floats over another widget."""

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from curbtime.gui.widgets.basics import Notice, Tone

_WIDEST, _LIFT = 520, 34


class Toast(Notice):
    def __init__(self, over: QWidget) -> None:
        super().__init__()
        self.setObjectName("toast")
        self.setParent(over)
        self._over = over
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.hide)
        over.installEventFilter(self)

    def tell(self, text: str, tone: Tone = "info") -> None:
        super().tell(text, tone)
        self._timer.start(2500 + 70 * len(text))  # time to read it
        self._place()
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()

    def _place(self) -> None:
        width = min(self.fontMetrics().horizontalAdvance(self.text()) + 56, _WIDEST, self._over.width() - 20)
        height = self.heightForWidth(width)
        self.setGeometry((self._over.width() - width) // 2, self._over.height() - height - _LIFT, width, height)
