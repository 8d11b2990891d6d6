"""Every command's name, icon and shortcut, and its place in the menus. The workbench says what each does."""

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from curbtime.gui import theme
from curbtime.gui.widgets.fields import commit_typing

_Key = QKeySequence.StandardKey


def action(parent: QObject, text: str, icon: str = "", keys: str | _Key = "", tip: str = "") -> QAction:
    result = QAction(text, parent)
    if icon:
        result.setIcon(theme.icon(icon))
    if keys:
        result.setShortcuts([QKeySequence(keys)] if isinstance(keys, str) else QKeySequence.keyBindings(keys))
    shortcut = result.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    result.setToolTip(f"<qt>{tip or text.replace('&', '').rstrip('…')}{f' ({shortcut})' if shortcut else ''}</qt>")
    result.setStatusTip(tip)
    result.triggered.connect(commit_typing)
    return result


class Commands(QObject):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._add_file_commands(parent)
        self._add_edit_commands(parent)
        self._add_plan_commands(parent)
        self._add_view_commands()

    def _add_file_commands(self, parent: QWidget) -> None:
        self.download = action(self, "&Get a city…", "earth", _Key.New, "Download streets by place name or by area")
        self.open = action(
            self, "&Open…", "folder-open-outline", _Key.Open, "Open a project, an OSM extract, GraphML or centrelines"
        )
        self.recent, self.samples = QMenu("Open &recent", parent), QMenu("Open a sa&mple", parent)
        self.save = action(self, "&Save", "content-save-outline", _Key.Save, "Save the project as one GeoPackage")
        self.save_as = action(self, "Save &as…", keys="Ctrl+Shift+S")
        self.import_services = action(
            self, "&Services…", "layers-plus", tip="Streets to serve, from your own lines, areas, addresses or names"
        )
        self.import_speeds = action(self, "S&peeds…", "table-clock", tip="Hourly speeds from a CSV or Excel table")
        self.import_sites = action(self, "&Depots and sites…", "layers-plus", tip="Depots, tips or stores from a layer")
        self.import_points = action(self, "S&tops…", "layers-plus", tip="Containers, bins or schools from a layer")
        self.refresh_network = action(
            self, "A &newer OSM extract…", "update", tip="Replace the streets, and keep their services and speeds"
        )
        self.export = action(
            self, "&Export the plan…", "export-variant", "Ctrl+E", "Drivers' sheets, spreadsheets, GIS layers and more"
        )
        self.servers = action(self, "Map ser&vers…", "server-network", tip="Where places, streets and tiles come from")
        self.quit = action(self, "&Quit", keys="Ctrl+Q")
        self.quit.setMenuRole(QAction.MenuRole.QuitRole)

    def _add_edit_commands(self, parent: QWidget) -> None:
        self.undo = action(self, "&Undo", "undo", _Key.Undo)
        self.redo = action(self, "&Redo", "redo", _Key.Redo)
        self.select_menu = QMenu("&Select", parent)
        self.serve_menu, self.erase_menu = QMenu("&Add to the work", parent), QMenu("&Erase from the work", parent)
        self.select_all = action(self, "Select a&ll streets", keys=_Key.SelectAll)
        self.select_none = action(self, "Select &nothing", keys="Ctrl+Shift+A")
        self.by_block = action(self, "Pick &whole blocks", tip="Turn it off to serve only a part of a block")
        self.by_block.setCheckable(True)
        self.by_block.setChecked(True)
        self.serve_public = action(self, "Serve all public streets")
        self.serve_selected = action(self, "Ser&ve the selected streets", "plus", "Ins")
        self.erase_selected = action(self, "Do not serve &them", "eraser", _Key.Delete)
        self.more_options = QMenu("More &options", parent)
        self.new_job = action(self, "&New job…", "plus", "Ctrl+Shift+N", "Other work on the same streets and speeds")
        self.copy_job = action(self, "&Duplicate this job…", "content-copy")
        self.rename_job = action(self, "&Rename this job…", "pencil-outline")
        self.remove_job = action(self, "De&lete this job", "delete-outline")

    def _add_plan_commands(self, parent: QWidget) -> None:
        self.solve = action(self, "&Plan routes", "play", "F5", "Plan routes, from the last plan if there is one")
        self.solve_afresh = action(self, "Plan from &scratch", "restart", "Shift+F5", "Ignore the last plan")
        self.change_little = action(
            self, "Plan again, changing &little", "vector-difference", "Ctrl+F5", "Disturb as few drivers as possible"
        )
        self.stop = action(self, "S&top", "stop", "Ctrl+.", "Stop, and keep the best plan so far")
        self.retime = action(self, "&Re-time these routes", "clock-outline", tip="Keep the order, and time it again")
        self.prove = action(
            self, "Prove &optimal", "check-decagram-outline", tip="Prove that no plan is better. Suits about 60 streets"
        )
        self.territories = action(
            self, "Compare with to&day's routes", "compare", tip="Time today's territories, and a free plan beside them"
        )
        self.price = action(
            self,
            "What do tidiness and stability &cost?",
            "scale-balance",
            tip="Plan again for speed alone, and compare",
        )
        self.council = action(
            self, "A page for the co&uncil…", "file-chart-outline", tip="Two plans side by side, with a year's figures"
        )
        self.what_ifs = QMenu("&What if", parent)
        self.copy_plan = action(self, "Duplicate this plan", "content-copy")
        self.rename_plan = action(self, "Rename this plan…", "pencil-outline")
        self.remove_plan = action(self, "Delete this plan", "delete-outline")

    def _add_view_commands(self) -> None:
        self.find_street = action(self, "&Find a street", "magnify", _Key.Find)
        self.zoom_all = action(self, "Zoom to &everything", "fit-to-screen-outline", "Ctrl+0")
        self.drawer = action(self, "&Tables under the map", "dock-bottom", "F6", "Show or hide the tables")
        self.basemap = action(self, "&Background map", tip="Fetch map tiles from the internet")
        self.miles = action(self, "Use &miles")
        self.dark = action(self, "&Dark mode", keys="Ctrl+Shift+D")
        for switch in (self.drawer, self.basemap, self.miles, self.dark):
            switch.setCheckable(True)
        self.quick_start = action(self, "&Quick start", "help-circle-outline", "F1")
        self.log = action(self, "Show the &log", tip="The details of faults, for a report")
        self.about = action(self, "&About Curbtime")
        self.about.setMenuRole(QAction.MenuRole.AboutRole)

    def fill(self, bar: QMenuBar, steps: list[QAction], further: list[QMenu]) -> None:
        imports = menu(
            bar,
            "&Import",
            self.import_services,
            self.import_points,
            self.import_speeds,
            self.import_sites,
            self.refresh_network,
        )
        contents: dict[str, list[list[QAction | QMenu]]] = {
            "&File": [
                [self.download, self.open, self.recent, self.samples],
                [self.save, self.save_as],
                [imports, self.export],
                [self.servers, self.quit],
            ],
            "&Edit": [
                [self.undo, self.redo],
                [self.select_menu, self.select_all, self.select_none, self.by_block],
                [self.serve_selected, self.erase_selected, self.serve_menu, self.erase_menu],
            ],
            "&View": [
                [*steps],
                [self.find_street, self.zoom_all],
                [self.drawer, self.basemap, self.miles, self.dark],
            ],
            "&Job": [[self.new_job, self.copy_job, self.rename_job, self.remove_job], [self.more_options]],
            "&Plan": [
                [self.solve, self.change_little, self.solve_afresh, self.retime, self.stop],
                [self.prove, self.territories, self.price, self.what_ifs, self.council],
                [self.copy_plan, self.rename_plan, self.remove_plan],
            ],
            "&Help": [[self.quick_start, self.log, self.about]],
        }
        for title, groups in contents.items():
            for each in further if title == "&Help" else ():
                bar.addMenu(each)
            bar.addMenu(menu(bar, title, *[item for group in groups for item in (None, *group)][1:]))


def menu(parent: QWidget, title: str, *items: QAction | QMenu | None) -> QMenu:
    """None is a separator."""
    result = QMenu(title, parent)
    for item in items:
        if item is None:
            result.addSeparator()
        else:
            result.addAction(item.menuAction() if isinstance(item, QMenu) else item)
    return result
