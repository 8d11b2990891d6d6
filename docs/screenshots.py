"""Makes the guide's pictures by doing its job in the real window: `python -m docs.screenshots [FOLDER]`."""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from PIL import Image, ImageQt
from PySide6.QtGui import QFont, QFontDatabase
from PySide6.QtWidgets import QApplication, QWidget

from curbtime.gui.app import application
from curbtime.gui.export_dialog import ExportDialog
from curbtime.gui.map.model import Tool
from curbtime.gui.steps import extras
from curbtime.gui.week.workspace import WeekWorkspace
from curbtime.model import edits
from curbtime.model.fleet import Place
from curbtime.model.selection import by_name
from curbtime.model.week import weekly
from curbtime.planning.solving.options import SolveOptions
from tests.gui.workbench.planner import Planner, wait_until

SEARCH = SolveOptions(iterations=3000, threads=1, live_plans=True)  # not seconds, so any machine makes the same plan


class Photographer(Planner):
    def __init__(self, scratch: Path, folder: Path) -> None:
        super().__init__(scratch, Path("kotka"))
        self.folder = folder
        self.window.resize(1366, 768)
        self.bench.commands.zoom_all.trigger()

    def shoot(self, name: str, widget: QWidget | None = None) -> None:
        self.bench.toast.hide()
        for _ in range(2):  # the browser's picture follows its page by a frame
            self.map.wait_until_drawn()
            picture = (widget or self.window).grab()
        image = ImageQt.fromqpixmap(picture).convert("RGB")
        image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1).save(self.folder / f"{name}.png", optimize=True)

    def select_longest_street(self) -> None:
        network = self.document.network
        names = set(network.name[self.document.job.services.required]) - {""}
        longest = max(sorted(names), key=lambda name: np.sum(network.name == name))
        self.document.select(by_name(network, longest) & self.document.job.services.required)
        self.settle()


def prepare_the_job(planner: Photographer) -> None:
    planner.select_longest_street()
    planner.shoot("streets")
    planner.go_to("Services")
    planner.press(planner.bench.tools.buttons[Tool.LASSO])
    planner.type(planner.bench.services.selected.barred, "07:30-08:30")
    planner.shoot("services")
    planner.document.select([])
    planner.go_to("Speeds")
    profiles = planner.bench.drawer.profiles
    planner.drag(profiles.bars, profiles.bars.position_of(7, 17), profiles.bars.position_of(8, 14))
    planner.shoot("speeds")
    planner.go_to("Fleet")
    planner.shoot("fleet")


def plan_the_job(planner: Photographer) -> None:
    bench, document = planner.bench, planner.document
    bench.solver.options = SEARCH
    planner.press(bench.header.solve, settle=False)
    wait_until(lambda: not bench.solver.is_running or any(r.fraction > 0.4 for r in bench.solver.reports))
    planner.shoot("solving")
    planner.settle()
    assert document.plan, bench.solver.failure
    bench.commands.zoom_all.trigger()
    planner.shoot("workbench")

    planner.open_tab("Schedule")
    bench.drawer.clock.set_time(8.5 * 3600)
    document.set_focus(0, zoom=True)
    document.set_focus(0, int(np.searchsorted(document.plan.routes[0].steps.arrive_s, 8.5 * 3600)))
    bench.commands.dark.trigger()
    planner.shoot("schedule")
    bench.commands.dark.trigger()
    bench.drawer.clock.set_time(None)
    document.set_focus(-1)
    bench.commands.zoom_all.trigger()

    bench.commands.copy_plan.trigger()
    shortest, *_, longest = sorted(document.plan.routes, key=lambda route: route.duration_s)
    theirs, ours = (np.unique(route.steps.street[route.steps.serving]) for route in (longest, shortest))
    middles = document.network.geometry.middles
    document.select(theirs[np.argsort(np.hypot(*(middles[theirs] - middles[ours].mean(axis=0)).T))[:8]])
    planner.choose(bench.plan.adjustments.target, f"Route {shortest.number}")
    planner.press(bench.plan.adjustments.move_button)
    planner.open_tab("Compare")
    planner.shoot("adjust")

    document.show_plan(0)
    planner.press(bench.sidebar.export)
    dialog = planner.dialog(ExportDialog)
    dialog.folder.setText("Kotka routes")
    planner.shoot("export", dialog)
    dialog.close()


def add_more(planner: Photographer) -> None:
    """Containers, costs and a closed street, planned again with little change."""
    bench, document = planner.bench, planner.document
    document.select([])
    bench.extras.ask(extras.STOPS)
    network, served = document.network, np.flatnonzero(document.job.services.required)
    for lon, lat in network.geometry.to_lonlat(network.geometry.middles[served[::24]] + 6):
        bench.places.add_stop(Place(lat, lon))
        if len(document.job.points) == 1:
            planner.type(bench.services.stops.demand, "0.1")
            planner.type(bench.services.stops.minutes, "2")
    planner.type(bench.services.stops.name, "School kitchen")
    planner.type(bench.services.stops.window_hours, "06:00-08:00")
    planner.open_tab("Stops")
    planner.shoot("stops")
    document.choose_points([])

    bench.extras.ask(extras.COSTS)
    costs = bench.fleet.trucks.costs
    for entry, text in ((costs.currency, "EUR"), (costs.day, "400"), (costs.hour, "80"), (costs.distance, "1.2")):
        planner.type(entry, text)
    bench.sidebar.page.verticalScrollBar().setValue(0)
    planner.shoot("costs")

    ends = network.geometry.ends
    dead_ends = served[(np.bincount(ends.ravel())[ends[served]] == 1).any(axis=1)]
    document.edit("Close streets", lambda project: edits.close_streets(project, dead_ends[::25]))
    planner.go_to("Plan")
    bench.solver.options = replace(SEARCH, iterations=500)
    planner.press_caption("Plan again, changing")
    planner.press(bench.plan.read_findings)
    planner.shoot("findings")


def plan_the_week(planner: Photographer) -> None:
    """The job with its containers and costs, and a few blocks painted onto another day."""
    [step] = [each for each in planner.bench.workspaces if isinstance(each, WeekWorkspace)]
    step.options = replace(SEARCH, iterations=100, live_plans=False)
    planner.document.edit("Rename", lambda project: edits.rename_job(project, planner.document.job.name, "Refuse"))
    planner.pick_from(step.menu, "&Plan the week")
    planner.bench.commands.zoom_all.trigger()
    planner.click_row(step.days, 1)
    planner.press(planner.bench.tools.buttons[Tool.LASSO])
    days, middles = step.week.schedules[0].streets.days, planner.document.network.geometry.middles
    mondays, tuesday = np.flatnonzero(days == weekly([0])), middles[days == weekly([1])].mean(axis=0)
    step.paint(mondays[np.argsort(np.hypot(*(middles[mondays] - tuesday).T))[:8]], erase=False)
    planner.settle()
    planner.shoot("week")


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application("light")
    if "Inter" in QFontDatabase.families():
        QApplication.setFont(QFont("Inter", 9))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "images"
        folder.mkdir(exist_ok=True)
        planner = Photographer(Path(scratch), folder)
        try:
            prepare_the_job(planner)
            plan_the_job(planner)
            add_more(planner)
            plan_the_week(planner)
        finally:
            planner.leave()


if __name__ == "__main__":
    main()
