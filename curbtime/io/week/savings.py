"""What changing residents' days saves: a table, and a chart for a file or the window."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from curbtime.io.whatif.drawing import TEXT_PT, Look, dress
from curbtime.model.week import TODAYS_DAYS, TODAYS_ROUTES, Outcome

COLUMNS = ("week", "changed_percent", "trucks", "hours", "cost", "trucks_saved", "hours_saved", "feasible")


def savings_rows(outcomes: Sequence[Outcome]) -> list[list[object]]:
    """A row for each week that is compared.

    Savings are against today's days on the best routes found, so that they are due to the change of days alone.
    """
    base = _base(outcomes)
    return [
        [
            *(each.name, round(100 * each.changed, 2), each.trucks, round(each.hours, 2)),
            "" if each.cost is None else round(each.cost, 2),
            *(base.trucks - each.trucks, round(base.hours - each.hours, 2), "yes" if each.feasible else "no"),
        ]
        for each in outcomes
    ]


def draw_savings(outcomes: Sequence[Outcome], figure: Figure, look: Look) -> None:
    base, shown = _base(outcomes), [each for each in outcomes if each.name != TODAYS_ROUTES]
    shown.sort(key=lambda each: each.changed)
    panels: dict[str, list[float]] = {
        f"Trucks saved, of {base.trucks}": [base.trucks - each.trucks for each in shown],
        f"Hours saved a week, of {base.hours:,.0f}": [base.hours - each.hours for each in shown],
    }
    if base.cost is not None:
        panels[f"Money saved a week, of {base.cost:,.0f}"] = [base.cost - (each.cost or 0) for each in shown]
    percents = [100 * each.changed for each in shown]
    for place, (title, saved) in enumerate(panels.items()):
        axes = figure.add_subplot(1, len(panels), place + 1)
        dress(axes, look, title, "Addresses that change day, %")
        axes.plot(percents, saved, "o-", color=look.series(place), drawstyle="default" if place else "steps-post")
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=not place))
        axes.margins(0.08, 0.15)
        for each, x, y in zip(shown, percents, saved, strict=True):
            if not each.feasible:
                axes.annotate("breaks a rule", (x, y), color=look.danger, fontsize=TEXT_PT)


def _base(outcomes: Sequence[Outcome]) -> Outcome:
    return next(each for each in outcomes if each.name == TODAYS_DAYS)
