"""The Help menu's pages."""

from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QWidget

from curbtime import __version__
from curbtime.gui import theme
from curbtime.gui.widgets.basics import message_box, show_message


def show_page(parent: QWidget, title: str, name: str) -> None:
    page = (theme.RESOURCES / f"{name}.html").read_text("utf-8")
    box = message_box(parent, title, page.replace("$version", __version__))
    box.setTextFormat(Qt.TextFormat.RichText)
    box.open()


def show_log(parent: QWidget, path: Path) -> None:
    if not path.exists():
        show_message(parent, "The log", "No fault has been recorded.")
    elif not QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))):
        show_message(parent, "The log", f"Open {path} in a text editor.")
