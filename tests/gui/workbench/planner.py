"""Works the real window with mouse and keyboard, as a planner would."""

import time

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QInputDialog, QMessageBox

from curbtime.gui.background.task import any_running
from curbtime.gui.preferences import Preferences
from curbtime.gui.window import MainWindow
from curbtime.planning.solving.options import SolveOptions
from tests.gui.map.driver import LEFT, PLAIN, MapDriver
from tests.gui.workbench.town import point, street_at

QUICK = SolveOptions(iterations=30, threads=1, live_plans=True)


def wait_until(condition, timeout_s=400):  # the first solve may have to compile
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QApplication.processEvents()
        time.sleep(0.004)


class Planner:
    def __init__(self, folder, source=None):
        self.preferences = Preferences(folder)
        self.preferences.set("miles", self.preferences.flag("miles"))
        self.window = MainWindow(self.preferences)
        self.window.setWindowState(Qt.WindowState.WindowNoState)
        self.window.resize(1366, 700)
        self.window.show()
        self.window.start(source)
        wait_until(lambda: not any_running())
        assert self.window.workbench, self.window.progress.text.text()
        self.bench = self.window.workbench
        self.document, self.map = self.bench.document, self.bench.map
        self.mouse = MapDriver(self.map)
        self.bench.solver.options = QUICK
        self.settle()

    def leave(self):
        self.bench.solver.stop()
        wait_until(lambda: not any_running())
        self.window.close_for_good()
        self.window.deleteLater()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def settle(self):
        QApplication.processEvents()
        self.map.wait_until_drawn()
        while any_running():
            wait_until(lambda: not any_running())
            self.map.wait_until_drawn()

    @property
    def served(self):
        return set(np.flatnonzero(self.document.job.services.required).tolist())

    def street(self, east, north):
        return street_at(self.document.network, east, north)

    def go_to(self, step):
        self.press(self.bench.header.steps[step])

    def press(self, widget, settle=True):
        assert widget.isVisible()
        assert widget.isEnabled()
        QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
        if settle:
            self.settle()

    def press_caption(self, caption, within=None):
        buttons = (within or self.window).findChildren(QAbstractButton)
        [button] = [each for each in buttons if each.isVisible() and each.text().replace("&", "").startswith(caption)]
        self.press(button)

    def type(self, entry, text):
        assert entry.isVisible()
        entry.setFocus()
        entry.selectAll()
        QTest.keyClick(entry, Qt.Key.Key_Backspace)
        QTest.keyClicks(entry, text)
        QTest.keyClick(entry, Qt.Key.Key_Return)
        self.settle()

    def choose(self, combo, caption):
        assert combo.isVisible()
        place = combo.findText(caption, Qt.MatchFlag.MatchStartsWith)
        assert place >= 0, caption
        combo.setCurrentIndex(place)
        combo.activated.emit(place)
        self.settle()

    def pick_from(self, menu, caption):
        menu.aboutToShow.emit()
        [action] = [action for action in menu.actions() if action.text().startswith(caption)]
        menu.close()
        action.trigger()
        self.settle()

    def shortcut(self, keys):
        self.window.activateWindow()
        wait_until(self.window.isActiveWindow, 10)
        QTest.keySequence(self.window, keys)
        self.settle()

    def dialog(self, kind=QMessageBox):
        return next((each for each in self.window.findChildren(kind) if each.isVisible()), None)

    def answer(self, text):
        dialog = self.dialog(QInputDialog)
        dialog.setTextValue(text)
        dialog.accept()
        self.settle()

    def click_row(self, table, place, modifiers=PLAIN):
        index = table.model().index(place, 0)
        table.scrollTo(index)
        QTest.mouseClick(table.viewport(), LEFT, modifiers, table.visualRect(index).center())
        self.settle()

    def open_tab(self, title):
        bar = self.bench.drawer.bar
        [place] = [place for place in range(bar.count()) if bar.tabText(place).startswith(title)]
        QTest.mouseClick(bar, LEFT, pos=bar.tabRect(place).center())
        self.settle()

    def click_map(self, east, north, button=LEFT):
        self.mouse.click(point(east, north), button=button)
        self.settle()

    def click_turn(self, approach, way_out):
        for handle in (f".approach[data-street='{approach}']", f".exit[data-street='{way_out}']"):
            self.mouse.click(handle)
        self.settle()

    def drag_map(self, *corners):
        self.mouse.drag(*(point(*corner) for corner in corners))
        self.settle()

    def drag(self, widget, *pixels):
        QTest.mouseMove(widget, pixels[0])
        QTest.mousePress(widget, LEFT, pos=pixels[0])
        for pixel in pixels[1:]:
            QTest.mouseMove(widget, pixel)
        QTest.mouseRelease(widget, LEFT, pos=pixels[-1])
        self.settle()
