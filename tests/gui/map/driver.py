"""Works the real map page with the mouse and the keys, and reads what it shows."""

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

LEFT, RIGHT, MIDDLE = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.MouseButton.MiddleButton
PLAIN = Qt.KeyboardModifier.NoModifier


class MapDriver:
    """A place is a QPoint, a street's index, a (lat, lon), or a CSS selector."""

    def __init__(self, view):
        self.view = view

    def js(self, expression):
        self.view.wait_until_drawn()
        return self.view.evaluate(expression)

    def text(self, selector):
        return self.js(f"[...document.querySelectorAll({selector!r})].map(e => e.hidden ? '' : e.innerText).join()")

    def locate(self, *places):
        self.view.wait_until_drawn()
        return [self._locate(place) for place in places]

    def _locate(self, place):
        if isinstance(place, QPoint):
            return place
        if isinstance(place, str):
            box = self.view.evaluate(f"document.querySelector({place!r}).getBoundingClientRect()")
            return QPoint(round(box["x"] + box["width"] / 2), round(box["y"] + box["height"] / 2))
        return self.view.position_of(*place) if isinstance(place, tuple) else self.view.position_of_street(place)

    def _move(self, point, held=Qt.MouseButton.NoButton, keys=PLAIN):
        target = self.view.input_widget()
        where = QPointF(point), QPointF(target.mapToGlobal(point))
        QApplication.sendEvent(target, QMouseEvent(QEvent.Type.MouseMove, *where, Qt.MouseButton.NoButton, held, keys))

    def hover(self, place):
        self._move(*self.locate(place))
        return self.text(".tooltip")

    def click(self, *places, button=LEFT, keys=PLAIN):
        for point in self.locate(*places):
            self._move(point, keys=keys)
            QTest.mouseClick(self.view.input_widget(), button, keys, point)
        self.view.wait_until_drawn()

    def double_click(self, place):
        (point,) = self.locate(place)
        for _ in range(2):
            QTest.mouseClick(self.view.input_widget(), LEFT, PLAIN, point)
        self.view.wait_until_drawn()

    def drag(self, *places, button=LEFT, keys=PLAIN, before_release=None):
        first, *rest = self.locate(*places)
        self._move(first, keys=keys)
        QTest.mousePress(self.view.input_widget(), button, keys, first)
        for point in rest:
            self._move(point, button, keys)
            self.view.wait_until_drawn()  # Chromium merges the moves of one frame
        if before_release:
            before_release()
        QTest.mouseRelease(self.view.input_widget(), button, keys, rest[-1])
        self.view.wait_until_drawn()

    def press(self, key):
        self.view.wait_until_drawn()
        (QTest.keyClicks if isinstance(key, str) else QTest.keyClick)(self.view.input_widget(), key)
        self.view.wait_until_drawn()

    def colour_at(self, canvas, place, down=0):
        """The colour of one of the stacked canvases, or None where it is clear."""
        (point,) = self.locate(place)
        *rgb, alpha = self.view.evaluate(
            f"(() => {{ const canvas = document.querySelector('canvas.{canvas}'), box = canvas.getBoundingClientRect();"
            f"const at = [{point.x()} - box.x, {point.y() + down} - box.y].map(v => v * devicePixelRatio);"
            "return canvas.hidden ? [0, 0, 0, 0] : [...canvas.getContext('2d').getImageData(...at, 1, 1).data]; })()"
        )
        return "#" + bytes(rgb).hex() if alpha else None
