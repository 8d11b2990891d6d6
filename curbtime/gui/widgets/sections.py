"""The larger parts of a panel: foldable sections, and a strip of headline figures."""

from collections.abc import Sequence

from PySide6.QtWidgets import QFrame, QGridLayout, QLabel, QWidget

from curbtime.gui import theme
from curbtime.gui.widgets.basics import Part, button, column, framed, label


class Section(QWidget):
    def __init__(self, title: str, *parts: Part, folded: bool = False, minor: bool = False) -> None:
        super().__init__()
        self.header = button(title, lambda: self.set_folded(not self._body.isHidden()))
        self.header.setProperty("role", "link" if minor else "fold")
        self._body = framed(column(*parts))
        self.setLayout(column(self.header, self._body))
        self.set_folded(folded)

    def set_folded(self, folded: bool) -> None:
        self._body.setHidden(folded)
        self.header.setIcon(theme.icon("chevron-right" if folded else "chevron-down", "muted"))


class Figures(QFrame):
    """Numbers over their captions."""

    def __init__(self, per_row: int = 3) -> None:
        super().__init__()
        self._per_row = per_row
        self.setObjectName("figures")
        self.shown: dict[str, str] = {}
        self._cells: list[tuple[QLabel, QLabel]] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(10, 7, 10, 7)
        self._grid.setVerticalSpacing(7)
        self._grid.setHorizontalSpacing(12)

    def show_figures(self, figures: Sequence[tuple[str, str]]) -> None:
        """Each is a caption and its value."""
        self.shown = dict(figures)
        while len(self._cells) < len(figures):
            caption, value = label(role="caption", wrap=False), label(role="figure", wrap=False)
            self._grid.addLayout(column(value, caption, spacing=0), *divmod(len(self._cells), self._per_row))
            self._cells.append((caption, value))
        for number, cell in enumerate(self._cells):
            for part, text in zip(cell, figures[number] if number < len(figures) else ("", ""), strict=True):
                part.setText(text)
                part.setVisible(bool(text))
