"""A what-if's chart, in the window's colours."""

from collections.abc import Callable

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from PySide6.QtCore import QEvent

from curbtime.gui import theme
from curbtime.io.whatif.drawing import Look


class Canvas(FigureCanvasQTAgg):
    def __init__(self) -> None:
        self._painter: Callable[[Figure, Look], None] | None = None
        super().__init__(Figure(dpi=96, layout="constrained"))  # type: ignore[no-untyped-call]
        self.setMinimumSize(480, 240)

    def plot(self, painter: Callable[[Figure, Look], None]) -> None:
        self._painter, colours = painter, theme.colours()
        self.figure.clear()
        self.figure.set_facecolor(colours.panel)
        painter(
            self.figure, Look(colours.dark, colours.panel, colours.text, colours.muted, colours.border, colours.danger)
        )
        self.draw_idle()  # type: ignore[no-untyped-call]

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.PaletteChange and self._painter:
            self.plot(self._painter)
