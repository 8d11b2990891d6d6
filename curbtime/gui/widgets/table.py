"""A sortable table over whole columns, which formats only the cells in view."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    QSize,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPaintEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTableView

from curbtime.arrays import Ints
from curbtime.gui.widgets.basics import plain_tip

_Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_MOST_RANGES = 40  # Qt's selections slow down with each separate range, so scattered rows are gathered at the top


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    values: Any  # an array or a sequence, one value per row; the table sorts by these
    text: Callable[[Any], str] = str
    tip: str = ""
    width: int = 0  # in characters; 0 suits the title and the first rows
    swatch: Callable[[Any], str | None] | None = None  # a colour beside the text
    numeric: bool = False  # aligned on the right


def unless_blank(write: Callable[[float], str]) -> Callable[[float], str]:
    return lambda value: write(value) if math.isfinite(value) else ""


class _ColumnModel(QAbstractTableModel):
    def __init__(self, parent: QTableView) -> None:
        super().__init__(parent)
        self.columns: Sequence[Column] = ()
        self.order: Ints = np.empty(0, np.int64)  # the row shown at each place

    def rowCount(self, parent: _Index = _ROOT) -> int:
        return len(self.order)

    def columnCount(self, parent: _Index = _ROOT) -> int:
        return len(self.columns)

    def data(self, index: _Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role > _ALIGNMENT:
            return None
        column = self.columns[index.column()]
        if role == _DISPLAY:
            try:
                return column.text(column.values[self.order[index.row()]])
            except Exception as error:  # one that reached Qt in mid-painting would end the process
                sys.excepthook(type(error), error, error.__traceback__)
                return "?"
        if role == _ALIGNMENT:
            return _RIGHT if column.numeric else _LEFT
        if role == _DECORATION and column.swatch:
            colour = column.swatch(column.values[self.order[index.row()]])
            return QColor(colour) if colour else None
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role > _ALIGNMENT or orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        column = self.columns[section]
        if role == _ALIGNMENT:
            return _RIGHT if column.numeric else _LEFT
        return column.title if role == _DISPLAY else plain_tip(column.tip) if role == _TOOLTIP else None


_DISPLAY, _DECORATION = int(Qt.ItemDataRole.DisplayRole), int(Qt.ItemDataRole.DecorationRole)
_TOOLTIP, _ALIGNMENT = int(Qt.ItemDataRole.ToolTipRole), int(Qt.ItemDataRole.TextAlignmentRole)
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class ColumnTable(QTableView):
    """Rows are known by their place in the columns, however the table is sorted or filtered."""

    rows_chosen = Signal(object)
    row_opened = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self._model = _ColumnModel(self)
        self._shown: Ints = np.empty(0, np.int64)
        self._chosen: Ints = np.empty(0, np.int64)
        self._arranging = False
        self.setModel(self._model)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerItem)
        self._fitted: dict[int, int] = {}  # per column, the widest text that it was sized for
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setIconSize(QSize(10, 10))
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 7)
        header = self.horizontalHeader()
        # A header asks of every selected row whether its column is selected; give it nothing to ask.
        header.setSelectionModel(QItemSelectionModel(self._model, self))
        header.setHighlightSections(False)
        header.setSectionsClickable(True)
        header.sectionPressed.disconnect()
        header.sectionEntered.disconnect()
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(lambda: self._arrange())
        self.selectionModel().selectionChanged.connect(self._on_selection)
        self.doubleClicked.connect(lambda index: self.row_opened.emit(int(self._model.order[index.row()])))

    @property
    def shown_rows(self) -> Ints:
        """From top to bottom."""
        return self._model.order

    @property
    def chosen_rows(self) -> Ints:
        return self._chosen

    def set_columns(self, columns: Sequence[Column], rows: Ints | None = None) -> None:
        """Show these columns: every row, or only `rows`."""
        is_new = [column.title for column in columns] != [column.title for column in self._model.columns]
        was_empty = not len(self._shown)
        self._shown = np.arange(len(columns[0].values) if columns else 0) if rows is None else rows
        self._arrange(columns)
        if is_new or was_empty:
            self._fitted = {}
        self._fit_columns()

    def choose_rows(self, rows: Any) -> None:
        """Select rows and bring the first into view, without `rows_chosen`."""
        self._chosen = np.asarray(rows, np.int64)
        self._arrange(gather=True)
        if ranges := self._chosen_ranges():
            bar, first = self.verticalScrollBar(), ranges[0][0]
            self.executeDelayedItemsLayout()
            if not bar.value() <= first < bar.value() + bar.pageStep():
                bar.setValue(first)

    def forget(self) -> None:
        """Drop the rows, and the order and selection that the planner gave them."""
        self._chosen = np.empty(0, np.int64)
        self.set_columns([])
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)

    def cell(self, place: int, title: str) -> str:
        """The text at a place from the top, in the column with this title."""
        column = next(column for column in self._model.columns if column.title == title)
        return column.text(column.values[self._model.order[place]])

    def paintEvent(self, event: QPaintEvent) -> None:
        # Entering Python here takes the interpreter's lock once, rather than from a busy thread for every cell.
        super().paintEvent(event)

    def event(self, event: QEvent) -> bool:
        is_override = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride
        if is_override and cast("QKeyEvent", event).matches(QKeySequence.StandardKey.SelectAll):
            event.accept()  # here it means the rows that are shown, whatever it means in the window's menu
            return True
        return super().event(event)

    def keyboardSearch(self, search: str) -> None:
        """Qt's own would format every row."""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            QApplication.clipboard().setText(self._chosen_text())
        else:
            super().keyPressEvent(event)

    def _chosen_text(self) -> str:
        columns, order = self._model.columns, self._model.order
        lines = [[column.title for column in columns]]
        lines += [
            [column.text(column.values[row]) for column in columns] for row in order[np.isin(order, self._chosen)]
        ]
        return "\n".join("\t".join(map(_inert, line)) for line in lines)

    def _arrange(self, columns: Sequence[Column] | None = None, gather: bool = False) -> None:
        model, scrolled = self._model, self.verticalScrollBar().value()
        self._arranging = True
        model.beginResetModel()
        if columns is not None:
            model.columns = columns
        if not gather:
            model.order = self._sorted(self._shown)
        if len(self._chosen_ranges()) > _MOST_RANGES:
            model.order = model.order[np.argsort(~np.isin(model.order, self._chosen), kind="stable")]
        model.endResetModel()
        selection = QItemSelection()
        for first, last in self._chosen_ranges():
            selection.select(model.index(first, 0), model.index(last, len(model.columns) - 1))
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self.verticalScrollBar().setValue(scrolled)
        self._arranging = False

    def _sorted(self, rows: Ints) -> Ints:
        header = self.horizontalHeader()
        if not 0 <= header.sortIndicatorSection() < len(self._model.columns):
            return rows
        keys = np.asarray(self._model.columns[header.sortIndicatorSection()].values)[rows]
        order = np.argsort(_ranks(keys.tolist()) if keys.dtype.kind in "OUT" else keys, kind="stable")
        return rows[order if header.sortIndicatorOrder() == Qt.SortOrder.AscendingOrder else order[::-1]]

    def _chosen_ranges(self) -> list[tuple[int, int]]:
        edges = np.flatnonzero(np.diff(np.isin(self._model.order, self._chosen), prepend=False, append=False))
        return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))

    def _on_selection(self) -> None:
        if self._arranging:
            return
        selection = self.selectionModel().selection()
        spans = (selection.at(number) for number in range(selection.count()))
        parts = [self._model.order[span.top() : span.bottom() + 1] for span in spans]
        self._chosen = np.unique(np.concatenate([np.empty(0, np.int64), *parts]))
        self.rows_chosen.emit(self._chosen)

    def _fit_columns(self) -> None:
        """Only when a column's text has grown, so that a width that the planner dragged is kept."""
        metrics = self.fontMetrics()
        self.horizontalHeader().setStretchLastSection(any(not column.numeric for column in self._model.columns[-1:]))
        for number, column in enumerate(self._model.columns):
            texts = [column.title, "n" * column.width]
            if not column.width:
                texts += [column.text(column.values[row])[:60] for row in self._model.order[:40]]
            widest = max(metrics.horizontalAdvance(text) for text in texts)
            if widest > self._fitted.get(number, -1):
                self._fitted[number] = widest
                self.setColumnWidth(number, widest + (42 if column.swatch else 24))


def _ranks(texts: list[object]) -> Ints:
    """Text sorts whatever its case, with blanks last and route 9 before route 10."""

    def key(value: object) -> tuple[bool, str]:
        text = str(value).casefold()
        return not text, text.zfill(20) if text.isdecimal() else text

    rank = {text: place for place, text in enumerate(sorted(set(texts), key=key))}
    return np.fromiter(map(rank.__getitem__, texts), np.int64, len(texts))


def _inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula when it is pasted."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
