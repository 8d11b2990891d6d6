"""The Help menu's two pages."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from curbtime import __version__
from curbtime.gui import theme
from curbtime.gui.widgets.basics import message_box


def show_page(parent: QWidget, title: str, name: str) -> None:
    page = (theme.RESOURCES / f"{name}.html").read_text("utf-8")
    box = message_box(parent, title, page.replace("$version", __version__))
    box.setTextFormat(Qt.TextFormat.RichText)
    box.open()
