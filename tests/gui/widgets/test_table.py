import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest

from curbtime.gui.widgets.table import Column, ColumnTable


def test_a_scattered_selection_in_a_citys_table_formats_only_what_is_in_view(qtbot):
    formatted = []
    table = ColumnTable()
    qtbot.addWidget(table)
    table.set_columns([Column("Number", np.arange(42_000), lambda value: formatted.append(value) or str(value))])
    table.show()
    table.choose_rows(np.arange(1, 42_000, 2))
    table.grab()
    assert len(formatted) < 500
    assert table.selectionModel().selection().count() == 1
    assert table.shown_rows[:3].tolist() == [1, 3, 5]


def test_sorting_keeps_the_selection_and_copying_keeps_text_as_text(qtbot, qapp):
    table = ColumnTable()
    qtbot.addWidget(table)
    table.set_columns([Column("Name", ["oak", "", "=1+1", "Pine"])])
    table.choose_rows([2, 3])
    table.horizontalHeader().setSortIndicator(0, Qt.SortOrder.AscendingOrder)
    assert [table.cell(place, "Name") for place in range(4)] == ["=1+1", "oak", "Pine", ""]
    assert [index.row() for index in table.selectionModel().selectedRows()] == [0, 2]
    keys = QKeySequence(QKeySequence.StandardKey.Copy)[0]
    QTest.keyClick(table, keys.key(), keys.keyboardModifiers())
    assert qapp.clipboard().text() == "Name\n'=1+1\nPine"


def test_a_column_widens_for_longer_text_and_otherwise_keeps_its_width(qtbot):
    table = ColumnTable()
    qtbot.addWidget(table)
    table.set_columns([Column("Truck", ["Van"]), Column("Load", [1], numeric=True)])
    table.setColumnWidth(0, 33)
    table.set_columns([Column("Truck", ["Van"]), Column("Load", [2], numeric=True)])
    assert table.columnWidth(0) == 33
    table.set_columns([Column("Truck", ["Large gritter 12"]), Column("Load", [2], numeric=True)])
    assert table.columnWidth(0) > table.fontMetrics().horizontalAdvance("Large gritter 12")
