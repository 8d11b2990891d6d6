"""A list of conditions on a layer's attributes, built from its own columns and values."""

from collections import Counter

from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QMenu, QWidget

from curbtime.gui.importing.choices import OnChange
from curbtime.gui.widgets.basics import column, icon_button, label, link, more_button, plain_caption, row
from curbtime.gui.widgets.fields import Choice, Entry
from curbtime.io.tables.rows import Rows
from curbtime.model.clock import format_clock, parse_clock

_SIGNS = (("is", "="), ("is not", "!="), ("contains", "~"), ("is at least", ">="), ("is at most", "<="))
_MOST_VALUES = 30


class _TickMenu(QMenu):
    """Stays open, so that several values can be ticked."""

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if action := self.actionAt(event.position().toPoint()):
            action.trigger()
        else:
            super().mouseReleaseEvent(event)


class Condition(QWidget):
    def __init__(self, owner: "Conditions", timed: bool) -> None:
        super().__init__()
        self._owner = owner
        self.column = Choice(((heading, heading) for heading in owner.headings), lambda _: self._column_changed())
        self.sign = Choice(_SIGNS, lambda _: owner.on_change())
        self.values = Entry(str, lambda _: owner.on_change(), str, blank="value|another")
        self.time = Entry(parse_clock, lambda _: owner.on_change(), format_clock, blank="hh:mm")
        self.menu = _TickMenu(self)
        self.menu.aboutToShow.connect(self.list_values)
        pick = more_button("Choose from the column's values", self.menu, "format-list-checks")
        top, bottom = row(), row()
        for layout, widget, stretch in ((top, self.column, 3), (top, self.sign, 2), (bottom, self.values, 3)):
            layout.addWidget(widget, stretch)
        top.addWidget(icon_button("close", "Remove", lambda: owner.remove(self)))
        bottom.addWidget(pick)
        if timed:
            bottom.addWidget(label("done by", wrap=False))
            bottom.addWidget(self.time, 1)
        self._timed = timed
        self.setLayout(column(top, bottom, spacing=4))

    @property
    def text(self) -> str:
        """As the command line writes it; empty while it is unfinished."""
        if not self.values.value or (self._timed and self.time.value is None):
            return ""
        deadline = f"@{format_clock(self.time.value)}" if self._timed else ""
        return f"{self.column.value}{self.sign.value}{self.values.value}{deadline}"

    def list_values(self) -> None:
        self.menu.clear()
        for value, count in self._owner.values_of(self.column.value).most_common(_MOST_VALUES):
            action = self.menu.addAction(f"{plain_caption(value[:60])}\t{count:,}")
            action.setCheckable(True)
            action.setChecked(value in self._chosen)
            action.triggered.connect(lambda _=False, value=value: self._toggle(value))

    @property
    def _chosen(self) -> list[str]:
        return [value.strip() for value in self.values.text().split("|") if value.strip()]

    def _toggle(self, value: str) -> None:
        chosen = [old for old in self._chosen if old != value] + [value] * (value not in self._chosen)
        self.values.setText("|".join(chosen))
        self.values.commit()

    def _column_changed(self) -> None:
        self.values.setText("")
        self.values.commit()


class Conditions(QWidget):
    """With `timed`, each is a priority class, with its deadline."""

    def __init__(self, caption: str, on_change: OnChange, timed: bool = False) -> None:
        super().__init__()
        self.on_change, self._timed = on_change, timed
        self.items: list[Condition] = []
        self._rows: Rows | None = None
        self._list, self.add_link = column(spacing=10), link(caption, self.add)
        self.add_link.setEnabled(False)
        self.setLayout(column(self._list, row(self.add_link, None), spacing=2))

    @property
    def value(self) -> tuple[str, ...]:
        return tuple(filter(None, (item.text for item in self.items)))

    @property
    def headings(self) -> list[str]:
        return list(self._rows.headings) if self._rows else []

    def values_of(self, heading: str) -> Counter[str]:
        texts = self._rows.texts(self.headings.index(heading)) if self._rows else []
        return Counter(filter(None, map(str.strip, texts)))

    def offer(self, rows: Rows) -> None:
        self._rows = rows
        self.add_link.setEnabled(True)
        for item in self.items:
            item.column.set_options((heading, heading) for heading in self.headings)

    def add(self) -> Condition:
        self.items.append(Condition(self, self._timed))
        self._list.addWidget(self.items[-1])
        return self.items[-1]

    def remove(self, item: Condition) -> None:
        self.items.remove(item)
        item.setParent(None)
        item.deleteLater()
        self.on_change()
