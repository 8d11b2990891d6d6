"""The base of a further step of the window, such as the week: a menu, a panel, tables, a map colouring and a brush."""

from dataclasses import dataclass

from PySide6.QtCore import Signal, SignalInstance
from PySide6.QtWidgets import QMenu, QWidget

from curbtime.arrays import Ints
from curbtime.gui.map.model import Colouring
from curbtime.gui.map.view import MapView
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.document import Document
from curbtime.gui.view import View
from curbtime.model.plan import Plan


@dataclass(frozen=True)
class Host:
    """The parts of the window that a workspace may use."""

    document: Document
    preferences: Preferences
    map: MapView
    window: QWidget  # the parent for dialogs


class Workspace(View):
    """The widget is the side panel. It joins the five steps once it is opened, or while the project uses it.

    While it is open, the window asks again for `colouring`, `plan` and `tabs` whenever the document changes or
    `shown_changed` is sent. Return the same objects until they change, and nothing is drawn twice.
    """

    title = ""
    icon = ""  # a Material Design name
    purpose = ""  # a line under the title
    brush = ""  # the caption of a verb beside the picking tools, such as "Paint". With it, `paint` is called
    has_own_search = False  # so the header's Plan routes, which plans all the work as one day, makes way

    wanted = Signal()
    shown_changed = Signal()
    tab_wanted = Signal(object)  # one of its `tabs`

    def __init__(self, host: Host, *further_causes: SignalInstance) -> None:
        super().__init__(host.document, *further_causes)
        self.host = host
        self.menu = QMenu(f"&{self.title}", host.window)  # in the menu bar
        self.footer: QWidget | None = None  # stays in view under the panel: the place for the main button

    def open(self) -> None:
        self.wanted.emit()

    @property
    def is_in_use(self) -> bool:
        """Whether the project holds something that this workspace shows."""
        return False

    def colouring(self) -> Colouring | None:
        return None

    def plan(self) -> Plan | None:
        """Routes to draw over the colouring. They also get the timeline, the schedule and the clock."""
        return None

    def tabs(self) -> dict[QWidget, str]:
        """Pages for the drawer under the map, with their titles."""
        return {}

    def paint(self, streets: Ints, erase: bool) -> None:
        """Streets were clicked, boxed, lassoed or traced with the brush; `erase` if Alt was held."""
