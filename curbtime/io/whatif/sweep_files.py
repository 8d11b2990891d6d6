"""sweep.csv and sweep.png."""

import math
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from curbtime.io.csv_file import write_csv
from curbtime.io.whatif.drawing import Look, Style, add_key, as_clock, dress, write_png
from curbtime.model.clock import HOUR_S, format_clock
from curbtime.model.wording import counted
from curbtime.planning.whatif.sweep import Choice, Sweep

_COLUMNS = ("start", "trucks", "trucks_used", "hours", "last_finish", "last_finish_s", "feasible", "unserved", "best")
_MOST_LABELS = 9


def write_sweep(folder: Path, sweep: Sweep) -> list[Path]:
    def row(choice: Choice) -> list[object]:
        times: list[object] = [""] * 3
        if choice.total_s is not None and choice.finish_s is not None:
            times = [round(choice.total_s / HOUR_S, 4), format_clock(choice.finish_s), round(choice.finish_s, 1)]
        verdict = [str(choice.feasible).lower(), choice.unserved, str(choice is best).lower(), choice.problem]
        cost = "" if choice.cost is None else round(choice.cost, 2)
        return [format_clock(choice.start_s), choice.trucks, choice.trucks_used, *times, *verdict, cost]

    best = sweep.best
    write_csv(folder / "sweep.csv", (*_COLUMNS, "problem", "cost"), map(row, sweep.choices), marked=False)
    title = f"When to start, and with how many trucks: {sweep.title}"
    chart = write_png(folder / "sweep.png", title, lambda figure, look: draw_sweep(figure, look, sweep, best), 5.0)
    return [folder / "sweep.csv", chart]


def draw_sweep(figure: Figure, look: Look, sweep: Sweep, chosen: Choice | None) -> None:
    hours, finishes = figure.subplots(1, 2, gridspec_kw={"wspace": 0.06})
    for axes, title, points in zip(
        (hours, finishes),
        ("Hours of all trucks together", "When the last truck is home"),
        points_of(sweep),
        strict=True,
    ):
        dress(axes, look, title, "Trucks" if _has_one_start(sweep) else "Start")
        _draw_fleets(axes, look, sweep, points, chosen)
    as_clock(finishes.yaxis, HOUR_S)
    hours.ticklabel_format(axis="y", useOffset=False)
    add_key(figure, look)


Point = Callable[[Choice], tuple[float, float]]


def points_of(sweep: Sweep) -> tuple[Point, Point]:
    """Where a choice lies in each of the two charts; nowhere, if it has no plan."""

    by_trucks = _has_one_start(sweep)

    def across(choice: Choice) -> float:
        return choice.trucks if by_trucks else sweep.hours_from_midnight(choice)

    def hours(choice: Choice) -> tuple[float, float]:
        return across(choice), (choice.total_s or float("nan")) / HOUR_S

    def finish(choice: Choice) -> tuple[float, float]:
        start = sweep.hours_from_midnight(choice)
        return across(choice), start + ((choice.finish_s or float("nan")) - choice.start_s) / HOUR_S

    return hours, finish


def _has_one_start(sweep: Sweep) -> bool:
    return len({choice.start_s for choice in sweep.choices}) == 1


def _draw_fleets(axes: Axes, look: Look, sweep: Sweep, point: Point, chosen: Choice | None) -> None:
    by_trucks, series = _has_one_start(sweep), defaultdict(list)
    for choice in sweep.choices:
        name = f"Start at {format_clock(choice.start_s)}" if by_trucks else counted(choice.trucks, "truck")
        series[name].append(point(choice))
    for place, (name, points) in enumerate(series.items()):
        axes.plot(*zip(*points, strict=True), "o-", color=look.series(place), linewidth=2, markersize=5, label=name)
    if broken := [point(choice) for choice in sweep.choices if not choice.feasible and choice.total_s]:
        cross: Style = {"color": look.danger, "markeredgecolor": look.panel, "markersize": 10}
        axes.plot(*zip(*broken, strict=True), "X", label="Breaks a rule", **cross)
    if chosen and chosen.total_s:
        ring: Style = {"color": look.text, "fillstyle": "none", "markersize": 15, "markeredgewidth": 1.6}
        axes.plot(*point(chosen), "o", label=sweep.title_of_best if chosen is sweep.best else "Chosen", **ring)
    xs = sorted({point(choice)[0] for choice in sweep.choices})
    margin = max(0.06 * (xs[-1] - xs[0]), 0.1)
    axes.set_xlim(xs[0] - margin, xs[-1] + margin)
    axes.margins(y=0.1)
    if by_trucks:
        axes.set_xticks(xs[:: math.ceil(len(xs) / _MOST_LABELS)])
    elif len(xs) <= _MOST_LABELS:
        axes.set_xticks(xs, [format_clock(start * HOUR_S) for start in xs])
    else:
        as_clock(axes.xaxis, HOUR_S)
