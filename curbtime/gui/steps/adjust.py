"""Changing a plan by hand: moving streets between routes, and locking routes."""

from curbtime.arrays import Ints
from curbtime.gui.commands import Commands
from curbtime.gui.editing.moving import move_targets, present_routes, served_selection
from curbtime.gui.project.document import Document
from curbtime.gui.project.solver import Solver
from curbtime.gui.view import View
from curbtime.gui.widgets.basics import action_button, button, column, framed, label, row
from curbtime.gui.widgets.fields import Choice, Tick
from curbtime.model import edits
from curbtime.model.plan import Plan
from curbtime.model.wording import counted, listed


class Adjustments(View):
    def __init__(self, document: Document, commands: Commands, solver: Solver) -> None:
        super().__init__(document, document.selection_changed, document.focus_changed, solver.changed)
        self._solver = solver
        self.target = Choice(tip="The nearest routes come first. The blocks go where they fit best in the route.")
        self.move_button = button("Move", lambda: solver.move_streets(served_selection(document), self.target.value))
        self.what, self._offered_for = label(), document.selection
        choice = row(label("To", wrap=False))
        choice.addWidget(self.target, 1)
        choice.addWidget(self.move_button)
        self._mover = framed(column(self.what, choice, spacing=4))
        self._hint = label("Select blocks to move them to another route. Click a route to lock it.", "muted")
        self.lock = Tick("", lambda _: toggle_lock(document, document.focus[0]), "Planning again keeps it as it is.")
        self.replan = action_button(commands.solve, "Re-optimise the rest")
        self.setLayout(column(self._hint, self._mover, self.lock, self.replan))

    def refresh(self) -> None:
        plan, focus = self.document.plan, self.document.focus[0]
        if plan is None:
            return
        streets, has_route = served_selection(self.document), 0 <= focus < len(plan.routes)
        has_work = len(streets) + len(self.document.chosen_points) > 0
        if has_work:
            self._offer_routes(plan, streets)
        self._mover.setVisible(has_work)
        self.move_button.setEnabled(not self._solver.is_running and self.target.count() > 0)
        self._hint.setHidden(has_work or has_route)
        self.lock.setVisible(has_route)
        if has_route:
            self.lock.setText(f"Lock route {plan.routes[focus].number}")
            self.lock.show_value(plan.routes[focus].number in plan.locked)
        self.replan.setVisible(bool(plan.locked))
        self.replan.setText(f"Keep {counted(len(plan.locked), 'locked route')}, re-plan the rest")

    def _offer_routes(self, plan: Plan, streets: Ints) -> None:
        numbers = [route.number for route in present_routes(self.document, plan)]
        place = f"route{'s' * (len(numbers) > 1)} {listed(numbers)}" if numbers else "no route"
        stops = len(self.document.chosen_points)
        work = [self.document.size_of(streets)] * bool(len(streets)) + [counted(stops, "stop")] * bool(stops)
        self.what.setText(f"{listed(work)}, now on {place}")
        self.target.set_options(move_targets(self.document, plan))
        if self._offered_for is not self.document.selection:
            self._offered_for = self.document.selection
            self.target.setCurrentIndex(0)


def toggle_lock(document: Document, route: int) -> None:
    """Lock or unlock the route at a place in the current plan."""
    if (plan := document.plan) and plan is document.shown_plan:
        number = plan.routes[route].number
        locked = sorted(set(plan.locked) ^ {number})
        document.edit(
            f"{'Lock' if number in locked else 'Unlock'} route {number}",
            lambda project: edits.lock_routes(project, document.job.name, document.plan_index, locked),
        )
