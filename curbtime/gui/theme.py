"""The light and dark looks: colours, the style sheet and icons."""

from dataclasses import asdict, dataclass, fields
from functools import cache
from pathlib import Path
from string import Template

import qtawesome
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QIcon, QPalette
from PySide6.QtWidgets import QApplication

RESOURCES = Path(__file__).parents[1] / "resources" / "window"


@dataclass(frozen=True)
class Colours:
    dark: bool
    window: str
    panel: str
    field: str
    border: str
    text: str
    muted: str
    accent: str
    accent_soft: str
    on_accent: str
    good: str
    good_soft: str
    warning: str
    warning_soft: str
    danger: str
    danger_soft: str


LIGHT = Colours(
    dark=False,
    window="#f3f5f8",
    panel="#ffffff",
    field="#ffffff",
    border="#d8dde5",
    text="#1b2430",
    muted="#5f6b7c",
    accent="#1663d6",
    accent_soft="#e5eefc",
    on_accent="#ffffff",
    good="#17754a",
    good_soft="#e3f4ea",
    warning="#93590a",
    warning_soft="#fdf2dc",
    danger="#bb2d2d",
    danger_soft="#fce9e8",
)
DARK = Colours(
    dark=True,
    window="#161a21",
    panel="#1e232c",
    field="#272e39",
    border="#373f4d",
    text="#e6eaf0",
    muted="#9ba6b6",
    accent="#6aa6ff",
    accent_soft="#243754",
    on_accent="#0d1726",
    good="#62cf97",
    good_soft="#1c352b",
    warning="#f0bd62",
    warning_soft="#3b3120",
    danger="#ff8b84",
    danger_soft="#432527",
)

_current = LIGHT


def colours() -> Colours:
    return _current


def look_for(dark: bool) -> str:
    """A planner who chooses what the system has goes back to following it."""
    return "system" if dark == _system_is_dark() else "dark" if dark else "light"


def _system_is_dark() -> bool:
    return QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark


def apply(application: QApplication, look: str = "system") -> None:
    """Dress the application as "light", "dark", or as the "system" is."""
    global _current
    _current = DARK if look == "dark" or (look == "system" and _system_is_dark()) else LIGHT
    template = Template((RESOURCES / "style.qss").read_text(encoding="utf-8"))
    sheet = template.substitute(asdict(_current), images=RESOURCES.as_posix())
    for role in (field.name for field in fields(Colours) if field.type is str):
        for option, colour in _shades(role).items():
            _icon_colours(role)[option].setRgba(QColor(colour).rgba())
    if sheet != application.styleSheet():
        application.setPalette(_palette(_current))
        application.setStyleSheet(sheet)


def _palette(scheme: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(scheme.field), QColor(scheme.panel))
    for colour, roles in (
        (scheme.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (scheme.panel, (role.Window, role.Base, role.ToolTipBase)),
        (scheme.window, (role.AlternateBase,)),
        (scheme.muted, (role.PlaceholderText,)),
        (scheme.accent, (role.Highlight, role.Link, role.Accent)),
        (scheme.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(scheme.muted))
    return palette


def icon(name: str, role: str = "text") -> QIcon:
    """A Material Design icon in one of the theme's colours. It follows later changes of theme."""
    result: QIcon = qtawesome.icon(f"mdi6.{name}", **_icon_colours(role))
    return result


@cache
def _icon_colours(role: str) -> dict[str, QColor]:
    """Icons keep these very objects and read them at each painting, so `apply` recolours them in place."""
    return {option: QColor(colour) for option, colour in _shades(role).items()}


def _shades(role: str) -> dict[str, str]:
    return {
        "color": getattr(_current, role),
        "color_on": _current.accent if role == "text" else getattr(_current, role),
        "color_disabled": "#80" + _current.muted.removeprefix("#"),
    }
