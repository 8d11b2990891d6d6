"""What the charts share. The same drawing goes into a PNG file and into the window."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MultipleLocator

from curbtime.io.atomic import replacing
from curbtime.model.clock import HOUR_S, format_clock

Style = dict[str, Any]
TEXT_PT = 9
_SERIES = (  # on light and on dark; red is kept for what breaks a rule
    ("#2f62c4", "#6aa6ff"),
    ("#e09a1b", "#f0bd62"),
    ("#0d9e7b", "#62cf97"),
    ("#8b4fc9", "#c9a3f5"),
    ("#36b6ff", "#9bfbff"),
    ("#6b4a1f", "#a89070"),
)
_CLOCK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360)


@dataclass(frozen=True)
class Look:
    dark: bool = False
    panel: str = "#ffffff"
    text: str = "#1b2430"
    muted: str = "#5f6b7c"
    border: str = "#d8dde5"
    danger: str = "#bb2d2d"

    def series(self, place: int) -> str:
        return _SERIES[place % len(_SERIES)][self.dark]


def dress(axes: Axes, look: Look, title: str, x_label: str = "", *, grid: str = "y") -> None:
    axes.set_facecolor(look.panel)
    axes.set_title(title, loc="left", color=look.text, fontsize=TEXT_PT + 1, fontweight="bold")
    axes.set_xlabel(x_label, color=look.muted, fontsize=TEXT_PT)
    axes.tick_params(colors=look.muted, labelsize=TEXT_PT, length=0, pad=5)
    (axes.yaxis if grid == "y" else axes.xaxis).grid(color=look.border, linewidth=0.8)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set_visible(False)


def add_key(figure: Figure, look: Look) -> None:
    """One key under the figure, for every labelled thing in it."""
    labelled = {label: h for axes in figure.axes for h, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(
        list(labelled.values()),
        list(labelled),
        loc="outside lower center",
        ncols=min(max(len(labelled), 1), 6),
        frameon=False,
        labelcolor=look.text,
        fontsize=TEXT_PT,
    )


def as_clock(axis: Axis, unit_s: float = 1.0, most: int = 7) -> None:
    """Ticks at round times of day: at most so many, and fewer where the chart is drawn too small for them."""

    class RoundTimes(Locator):
        def __call__(self) -> Sequence[float]:
            low, high = axis.get_view_interval()
            rough_min = (high - low) * unit_s / 60 / max(min(most, 0.75 * axis.get_tick_space()), 1)
            step_min = next((step for step in _CLOCK_STEPS_MIN if step >= rough_min), math.ceil(rough_min / 720) * 720)
            return MultipleLocator(step_min * 60 / unit_s).tick_values(low, high)

    axis.set_major_locator(RoundTimes())
    axis.set_major_formatter(FuncFormatter(lambda value, _: format_clock(value * unit_s)))


def time_unit(longest_s: float) -> tuple[float, str]:
    return (HOUR_S, "hours") if longest_s >= 2 * HOUR_S else (60.0, "minutes")


def write_png(path: Path, title: str, draw: Callable[[Figure, Look], None], height_in: float = 6.0) -> Path:
    figure, look = Figure(figsize=(11, height_in), dpi=140), Look()
    figure.suptitle(title[:120], x=0.008, ha="left", color=look.text, fontsize=13, fontweight="bold", parse_math=False)
    figure.set_layout_engine("constrained", w_pad=0.12, h_pad=0.08)
    draw(figure, look)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")  # a title in an alphabet that the font lacks
        figure.savefig(draft, format="png", facecolor=look.panel)
    return path
