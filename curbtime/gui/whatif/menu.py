"""Fills the What if menu. A dialog, and the charting library, load when they are first wanted."""

from importlib import import_module

from PySide6.QtWidgets import QDialog, QMenu, QWidget

from curbtime.gui.commands import action
from curbtime.gui.project.document import Document

_ENTRIES = {
    "study": ("What is &timing worth?…", "chart-line", "Hourly against constant speeds, and the chance of overtime"),
    "sweep": ("&When to start, with how many trucks?…", "clock-start", "Compare start times and fleet sizes"),
    "replan": ("&Something went wrong…", "truck-alert-outline", "Plan the rest of a shift that has begun"),
}


class WhatIfs:
    """Each dialog is kept with its last answer, until another project or job is shown."""

    def __init__(self, document: Document, menu: QMenu, parent: QWidget) -> None:
        self._document, self._parent = document, parent
        self.dialogs: dict[str, QDialog] = {}
        for name, (text, icon, tip) in _ENTRIES.items():
            entry = action(menu, text, icon, tip=tip)
            entry.triggered.connect(lambda _=False, name=name: self.open(name))
            menu.addAction(entry)
        document.context_left.connect(self._forget)

    def open(self, name: str) -> QDialog:
        if name not in self.dialogs:
            kind = getattr(import_module(f"curbtime.gui.whatif.{name}"), f"{name.capitalize()}Dialog")
            self.dialogs[name] = kind(self._document, self._parent)
        dialog = self.dialogs[name]
        dialog.show()
        dialog.raise_()
        dialog.activateWindow()
        return dialog

    def _forget(self) -> None:
        for dialog in self.dialogs.values():
            dialog.reject()
            dialog.deleteLater()
        self.dialogs.clear()
