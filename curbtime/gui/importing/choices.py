"""The inputs with which a planner corrects how a file is read."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from curbtime.gui.widgets.basics import column, form, framed, label, link, row
from curbtime.gui.widgets.fields import Choice
from curbtime.io.tables.rows import Rows

_MOST_VALUES = 40
OnChange = Callable[[], object]
PLACE_TITLES = {"geometry": "Shape (WKT)", "lat": "Latitude", "lon": "Longitude", "x": "X (east)", "y": "Y (north)"}
SPEED_UNITS = (("As the file says", None), ("km/h", "kmh"), ("mph", "mph"), ("m/s", "ms"))
DECIMAL_MARKS = (("As the file shows", None), ("Point: 1,234.5", "."), ("Comma: 1.234,5", ","))
ENCODINGS = (
    *(("As the file shows", None), ("UTF-8", "utf-8"), ("UTF-16", "utf-16"), ("Western European", "cp1252")),
    *(("Central European", "cp1250"), ("Cyrillic", "cp1251"), ("Greek", "cp1253"), ("Turkish", "cp1254")),
    *(("Hebrew", "cp1255"), ("Arabic", "cp1256"), ("Baltic", "cp1257"), ("Thai", "cp874"), ("Japanese", "cp932")),
    *(("Chinese", "gbk"), ("Korean", "cp949"), ("Mac Roman", "mac-roman")),
)


class RoleChoices(QWidget):
    """A choice of column for each role. Roles beyond the usual ones show when the file has them, or on request."""

    def __init__(self, titles: Mapping[str, str], usual: Sequence[str], on_change: OnChange) -> None:
        super().__init__()
        self.titles, self._usual = titles, set(usual)
        self.choices = {role: Choice([("None found", None)], lambda _: on_change()) for role in titles}
        self._more = link("More columns…", self._show_all)
        self._form = form(*((titles[role], choice) for role, choice in self.choices.items()), ("", self._more))
        self.setLayout(self._form)
        self._arrange()

    @property
    def value(self) -> dict[str, str]:
        return {role: choice.value for role, choice in self.choices.items() if choice.value is not None}

    def offer(self, headings: Sequence[str], found: Mapping[str, int]) -> None:
        for role, choice in self.choices.items():
            automatic = f"{headings[found[role]]} (found)" if role in found else "None found"
            columns = [(heading, heading) for heading in headings[:300]]
            choice.set_options([(automatic if choice.value is None else "Automatic", None), ("None", ""), *columns])
        self._usual |= found.keys()
        self._arrange()

    def _show_all(self) -> None:
        self._usual |= self.titles.keys()
        self._arrange()

    def _arrange(self) -> None:
        for role, choice in self.choices.items():
            self._form.setRowVisible(choice, role in self._usual)
        self._form.setRowVisible(self._more, not self._usual >= self.titles.keys())


class Suggesting(QComboBox):
    """Typed text, or one of some suggestions. Empty means None."""

    def __init__(self, blank: str, on_change: OnChange, suggestions: Sequence[str] = ()) -> None:
        super().__init__(editable=True)
        self._on_change, self._told = on_change, ""
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.suggest(suggestions)
        self.activated.connect(self.commit)
        if line := self.lineEdit():
            line.setPlaceholderText(blank)
            line.editingFinished.connect(self.commit)

    @property
    def value(self) -> str | None:
        return self.currentText().strip() or None

    def show_value(self, text: str) -> None:
        self._told = text
        self.setEditText(text)

    def suggest(self, suggestions: Sequence[str]) -> None:
        text = self.currentText()
        self.clear()
        self.addItems(list(suggestions))
        self.setCurrentIndex(-1)
        self.setEditText(text)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)

    def commit(self) -> None:
        if self.currentText() != self._told:
            self._told = self.currentText()
            self._on_change()


class ValueChoices(QWidget):
    """What the values in a column mean, such as a city's codes for one-ways. It stays folded until it is wanted."""

    def __init__(self, meanings: Mapping[str, Sequence[str]], titles: Mapping[str, str], on_change: OnChange) -> None:
        super().__init__()
        self._meanings, self._titles, self._on_change = meanings, titles, on_change
        self._texts: dict[str, list[str]] = {}
        self._shown: object = None
        self.value: dict[tuple[str, str], str] = {}
        self.entries: dict[str, Suggesting] = {}
        self.role = Choice([], lambda _: self._list_values())
        self._form = form(("Values of", self.role))
        self._body, self.link = framed(self._form), link("Say what the values mean…", lambda: self.unfold(""))
        self.setLayout(column(row(self.link, None), self._body, spacing=2))
        self._body.hide()
        self.hide()

    def offer(self, rows: Rows, found: Mapping[str, int]) -> None:
        counts = {role: Counter(map(str.strip, rows.texts(found[role]))) for role in self._meanings if role in found}
        self._texts = {role: sorted(text for text, _ in counts[role].most_common(_MOST_VALUES)) for role in counts}
        self.role.set_options((self._titles[role], role) for role in self._texts)
        self.setVisible(bool(self._texts))
        self._list_values()

    def unfold(self, role: str) -> None:
        self.link.hide()
        self._body.show()
        if role in self._texts:
            self.role.show_value(role)
            self._list_values()

    def _list_values(self) -> None:
        role = self.role.value
        if self._shown == (shown := (role, self._texts.get(role, []))):
            return
        self._shown, self.entries = shown, {}
        while self._form.rowCount() > 1:
            self._form.removeRow(1)
        for text in shown[1]:
            entry = self.entries[text] = Suggesting("Automatic", partial(self._take, role, text), self._meanings[role])
            entry.show_value(self.value.get((role, text), ""))
            self._form.addRow(label(text[:22] or "(blank)", wrap=False), entry)

    def _take(self, role: str, text: str) -> None:
        self.value.pop((role, text), None)
        if meaning := self.entries[text].value:
            self.value[role, text] = meaning
        self._on_change()


def show_rows(layout: QFormLayout, shown: Mapping[QWidget, bool]) -> None:
    for widget, is_shown in shown.items():
        layout.setRowVisible(widget, is_shown)
