"""study.csv, finishes.csv and study.png."""

import math
from dataclasses import astuple
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from curbtime.engine.studies.result import CONSTANT, CURRENT, TIMED
from curbtime.io.csv_file import write_csv
from curbtime.io.whatif.drawing import TEXT_PT, Look, Style, add_key, as_clock, dress, time_unit, write_png
from curbtime.model.clock import HOUR_S, format_clock
from curbtime.planning.whatif.study_report import Study

_GAPS = ("sigma", "time_dependent_gap_pct", "constant_speed_gap_pct")
_FINISHES = ("planned", "earliest", "p10", "median", "p90", "latest", "shift_end")
_COLOURS = {TIMED: 0, CONSTANT: 1, CURRENT: 2}
_ROUTES_DRAWN = 20
_LEAST_SPAN = 0.02  # of the total, on the axis of savings, so that a trifle looks like one
_SIGMA_LABEL = "How far off the speeds may be (σ)"


def write_study(folder: Path, study: Study) -> list[Path]:
    paths, unit, scale = [folder / "study.csv", folder / "finishes.csv"], *_unit(study)
    totals = (f"time_dependent_{unit}", f"constant_speed_{unit}", f"{unit}_saved", f"{unit}_saved_as_printed")
    rows = [
        [level.sigma]
        + ["" if gap is None else round(gap, 4) for gap in (level.time_dependent_gap_pct, level.constant_speed_gap_pct)]
        + [
            round(time / scale, 4)
            for time in (level.time_dependent_total, level.constant_speed_total, level.saved, level.saved_as_printed)
        ]
        + [round(level.saved_pct, 4), study.result.settings.scenarios]
        for level in study.levels
    ]
    write_csv(paths[0], (*_GAPS, *totals, "saved_pct", "scenarios"), rows, marked=False)

    def moment(time: float) -> object:
        return "" if math.isinf(time) else format_clock(time, seconds=True) if study.on_streets else round(time, 4)

    risks = ([*row[:3], *map(moment, row[3:-1]), round(row[-1], 2)] for row in map(astuple, study.risks))
    write_csv(paths[1], ("plan", "route", "sigma", *_FINISHES, "overtime_chance_pct"), risks, marked=False)
    title = f"What timing is worth: {study.title}"
    return [*paths, write_png(folder / "study.png", title, lambda figure, look: draw_study(figure, look, study))]


def draw_study(figure: Figure, look: Look, study: Study, sigma: float | None = None) -> None:
    has_gaps = study.result.perfect is not None
    grid = figure.add_gridspec(1 + has_gaps, 2, width_ratios=(1, 1.1), wspace=0.06, hspace=0.06)
    if has_gaps:
        _draw_gaps(figure.add_subplot(grid[0, 0]), look, study)
    _draw_savings(figure.add_subplot(grid[-1, 0]), look, study)
    _draw_finishes(figure.add_subplot(grid[:, 1]), look, study, study.typical_sigma if sigma is None else sigma)
    add_key(figure, look)


def _unit(study: Study) -> tuple[str, float]:
    return ("hours", HOUR_S) if study.on_streets else ("time", 1.0)


def _sigma_axis(axes: Axes, study: Study) -> None:
    axes.set_xticks(range(len(study.levels)), [f"±{100 * level.sigma:g}%" for level in study.levels])
    axes.set_xlim(-0.6, len(study.levels) - 0.4)


def _draw_gaps(axes: Axes, look: Look, study: Study) -> None:
    dress(axes, look, "Above a plan made with perfect knowledge")
    gaps = {kind: study.result.gaps_pct(kind).mean(axis=1) for kind in (TIMED, CONSTANT)}
    places = np.arange(len(study.levels))
    axes.fill_between(places, gaps[TIMED], gaps[CONSTANT], color=look.muted, alpha=0.13, linewidth=0)
    for kind, values in gaps.items():
        axes.plot(places, values, "o-", color=look.series(_COLOURS[kind]), linewidth=2, markersize=5, clip_on=False)
    axes.set_ylim(0, max(1.12 * np.max(list(gaps.values())), 0.1))
    axes.yaxis.set_major_formatter("{x:g}%")
    _sigma_axis(axes, study)


def _draw_savings(axes: Axes, look: Look, study: Study) -> None:
    saved = np.array([level.saved for level in study.levels])
    scale, unit = time_unit(np.abs(saved).max()) if study.on_streets else (1.0, "time")
    dress(axes, look, f"{unit.capitalize()} saved by timing, over all routes", _SIGMA_LABEL)
    colours = [look.series(_COLOURS[TIMED if time >= 0 else CONSTANT]) for time in saved]
    bars = axes.bar(np.arange(len(saved)), saved / scale, 0.55, color=colours)
    labels = [f"{level.saved_pct:.{1 if abs(level.saved_pct) >= 1 else 2}f}%" for level in study.levels]
    axes.bar_label(bars, labels, padding=3, color=look.text, fontsize=TEXT_PT)
    axes.axhline(0, color=look.muted, linewidth=0.8)
    top = max(saved.max(), _LEAST_SPAN * study.levels[0].constant_speed_total, 1e-3) / scale
    bottom = min(saved.min() / scale, 0.0)
    axes.set_ylim(bottom - 0.12 * (top - bottom) * (bottom < 0), top + 0.15 * (top - bottom))
    _sigma_axis(axes, study)


def _draw_finishes(axes: Axes, look: Look, study: Study, sigma: float) -> None:
    risks = [risk for risk in study.risks if risk.sigma == sigma]
    every = list(dict.fromkeys(risk.route for risk in sorted(risks, key=lambda risk: -risk.latest)))
    routes, kinds = sorted(every[:_ROUTES_DRAWN]), list(study.numbers)
    some = f"The {len(routes)} latest of {len(every)} routes. " * (len(routes) < len(every))
    note = f"{some}Bars hold 80% of the scenarios, and lines all of them"
    dress(axes, look, f"When each route ends, as printed, at ±{100 * sigma:g}%", note, grid="x")
    shown, height = [risk for risk in risks if risk.route in routes], min(0.7 / len(kinds), 0.035 * max(len(routes), 3))
    for risk in shown:
        y = routes.index(risk.route) + (kinds.index(risk.plan) - (len(kinds) - 1) / 2) * height * 1.15
        colour = look.series(_COLOURS[risk.plan])
        axes.plot([risk.earliest, risk.latest], [y, y], color=colour, linewidth=1.2)
        bar: Style = {"left": risk.p10, "color": colour, "edgecolor": colour, "label": study.plan_name(risk.plan)}
        axes.barh(y, risk.p90 - risk.p10, height * 0.85, linewidth=1.5, **bar)
        if risk.overtime_chance_pct:
            text = f"{risk.overtime_chance_pct:.0f}% overtime"
            at: Style = {"xytext": (5, 0), "textcoords": "offset points"}
            axes.annotate(text, (risk.latest, y), va="center", color=look.danger, fontsize=TEXT_PT - 1, **at)
    low, high = min(risk.earliest for risk in shown), max(risk.latest for risk in shown)
    width = max(high - low, 300.0 if study.on_streets else 1.0)
    ends = [(risk.shift_end, routes.index(risk.route)) for risk in shown if risk.shift_end < high + 2 * width]
    for end, y in set(ends):
        axes.plot([end, end], [y - 0.5, y + 0.5], color=look.danger, linewidth=1.2, label="End of the shift")
    low, high = min([low, *(end for end, _ in ends)]), max([high, *(end for end, _ in ends)])
    width = max(high - low, width)
    axes.set_xlim(low - 0.06 * width, high + width * (0.3 if any(r.overtime_chance_pct for r in shown) else 0.06))
    axes.set_yticks(range(len(routes)), [f"Route {number}" for number in routes])
    axes.set_ylim(len(routes) - 0.5, -0.5)
    if study.on_streets:
        as_clock(axes.xaxis)
