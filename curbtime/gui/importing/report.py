"""An import's report in words, and beside the map."""

import json
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QColor, QTextBlockFormat, QTextCharFormat
from PySide6.QtWidgets import QDialog, QFileDialog, QTextEdit, QWidget

from curbtime.arrays import Ints
from curbtime.errors import CurbtimeError
from curbtime.gui import theme
from curbtime.gui.background.task import without_flags
from curbtime.gui.map import model
from curbtime.gui.widgets.basics import button, column, fit_to_screen, label, row, show_message
from curbtime.gui.widgets.table import Column, ColumnTable
from curbtime.io.atomic import write_text
from curbtime.planning.matching.report import Report

_MISSES_NAMED = 3


class ReportText(QTextEdit):
    def __init__(self) -> None:
        super().__init__(readOnly=True)

    def show_report(self, report: Report | None, with_misses: bool = False) -> None:
        self.clear()
        if report is None:
            return
        colours, cursor = theme.colours(), self.textCursor()
        lines = [(line, colours.text) for line in report.lines]
        lines += [(f"⚠ {line}", colours.warning) for line in report.warnings]
        if with_misses and report.misses:
            lines.append((f"Not matched: {len(report.misses):,}. The map will show where.", colours.text))
            lines += [(f"{miss.label}: {miss.reason}", colours.muted) for miss in report.misses[:_MISSES_NAMED]]
        spacing, style = QTextBlockFormat(), QTextCharFormat()
        spacing.setBottomMargin(4)
        cursor.setBlockFormat(spacing)
        for number, (line, colour) in enumerate(lines):
            style.setForeground(QColor(colour))
            cursor.insertText("\n" * bool(number) + without_flags(line), style)
        self.moveCursor(cursor.MoveOperation.Start)


class ReportWindow(QDialog):
    """For as long as this is open, the map shows what matched and what did not."""

    shown = Signal(object)  # for the map

    def __init__(self, report: Report, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Tool)
        self.report = report
        self.setWindowTitle("Import report")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.text, self.table = ReportText(), ColumnTable()
        self.text.show_report(report)
        self.table.set_columns(
            [
                Column("Not matched", [miss.label for miss in report.misses]),
                Column("Why", [miss.reason for miss in report.misses]),
            ]
        )
        self.table.rows_chosen.connect(self._show_misses)
        hint = label(f"Not matched: {len(report.misses):,}. Choose a row to find it on the map.", "muted")
        everything, save = button("Show all", self.show_all), button("Save as a layer…", self._ask_to_save)
        foot = row(everything, save, None, button("Close", self.close, primary=True))
        self.setLayout(column(label(report.title, "heading"), self.text, hint, self.table, foot, margin=14))
        for widget in (hint, self.table, everything, save):
            widget.setHidden(not report.misses)
        fit_to_screen(self, 430, 500 if report.misses else 280)
        self.move(parent.mapToGlobal(QPoint(8, 100)))  # over the side panel, and so clear of the map

    def show_all(self) -> None:
        self._emit(np.arange(len(self.report.misses)), self.report.streets)

    def save(self, path: Path) -> None:
        try:
            write_text(path, json.dumps(self.report.geojson(), ensure_ascii=False))
        except CurbtimeError as error:
            show_message(self, "Not saved", str(error))

    def _ask_to_save(self) -> None:
        if name := QFileDialog.getSaveFileName(self, "Save what did not match", "unmatched.geojson", "*.geojson")[0]:
            self.save(Path(name))

    def _show_misses(self, rows: Ints) -> None:
        if any(self.report.misses[at].shape is not None for at in rows):
            self._emit(rows, rows[:0])
        else:
            self.show_all()

    def _emit(self, rows: Ints, streets: Ints) -> None:
        misses = [miss for at in rows if (miss := self.report.misses[at]).shape is not None]
        labels = [f"{miss.label}: {miss.reason}" for miss in misses]
        self.shown.emit(model.Report(unmatched=[miss.shape for miss in misses], streets=streets, labels=labels))
