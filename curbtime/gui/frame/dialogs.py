"""Opens the larger dialogs. Each is imported when it is first wanted, since most bring libraries of their own."""

from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from curbtime.gui.commands import Commands
from curbtime.gui.council_dialog import CouncilDialog
from curbtime.gui.download.settings import ServersDialog, tile_template
from curbtime.gui.export_dialog import ExportDialog
from curbtime.gui.map.view import MapView
from curbtime.gui.preferences import Preferences
from curbtime.gui.project.document import Document
from curbtime.gui.project.files import ProjectFiles, is_foreign_layer
from curbtime.gui.whatif.menu import WhatIfs
from curbtime.gui.widgets.basics import show_dialog

if TYPE_CHECKING:
    from curbtime.gui.importing.actions import ImportActions


class Dialogs(QObject):
    report_closed = Signal()

    def __init__(
        self,
        document: Document,
        commands: Commands,
        preferences: Preferences,
        files: ProjectFiles,
        view: MapView,
        parent: QWidget,
    ) -> None:
        super().__init__(parent)
        self._document, self._preferences, self._files = document, preferences, files
        self._view, self._parent = view, parent
        self.what_ifs = WhatIfs(document, commands.what_ifs, parent)
        commands.download.triggered.connect(self._download)
        commands.export.triggered.connect(lambda: ExportDialog(document, preferences, parent).open())
        commands.council.triggered.connect(lambda: show_dialog(CouncilDialog(document, preferences, parent)))
        commands.servers.triggered.connect(lambda: show_dialog(ServersDialog(preferences, parent)))
        commands.import_services.triggered.connect(lambda: self.imports.import_services())
        commands.import_points.triggered.connect(lambda: self.imports.import_points())
        commands.import_speeds.triggered.connect(lambda: self.imports.import_speeds())
        commands.import_sites.triggered.connect(lambda: self.imports.import_sites())
        commands.refresh_network.triggered.connect(lambda: self.imports.refresh_network())
        files.layer_chosen.connect(lambda path: self.imports.open_centrelines(path))

    @cached_property
    def imports(self) -> "ImportActions":
        from curbtime.gui.importing.actions import ImportActions

        actions = ImportActions(self._document, self._parent)
        actions.reported.connect(self._view.set_report)
        actions.report_closed.connect(self.report_closed)
        actions.project_made.connect(self._files.adopt)
        return actions

    def open_dropped(self, paths: list[Path]) -> None:
        if not paths:
            return
        path = next((path for path in paths if path.suffix.lower() == ".shp"), paths[0])  # one of a shapefile's parts
        if is_foreign_layer(path):
            self.imports.open_dropped(path)
        else:
            self._files.open(path)

    def show_side_by_side(self, baseline: int) -> None:
        from curbtime.gui.drawer.side_by_side import SideBySide

        dialog = SideBySide(self._document, baseline, self._parent)
        for side in dialog.sides:
            side.map.set_basemap(basemap(self._preferences))
            side.map.basemap_toggled.connect(partial(self._switch_basemap, dialog))
        show_dialog(dialog)

    def _switch_basemap(self, dialog: QWidget, wanted: bool) -> None:
        self._preferences.set("basemap", wanted)
        for view in dialog.findChildren(MapView):
            view.set_basemap(basemap(self._preferences))

    def _download(self) -> None:
        from curbtime.gui.download.dialog import DownloadDialog

        dialog = DownloadDialog(self._preferences, self._parent, self._document.network, basemap(self._preferences))
        dialog.map.basemap_toggled.connect(lambda wanted: self._preferences.set("basemap", wanted))
        dialog.accepted.connect(lambda: self._files.open(cast("Path", dialog.path), dialog.name, dialog.boundary))
        show_dialog(dialog)


def basemap(preferences: Preferences) -> str | None:
    """The address of the tiles, if the planner has asked for them."""
    return tile_template(preferences) if preferences.flag("basemap") else None
