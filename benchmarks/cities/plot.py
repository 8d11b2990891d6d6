"""Time and memory against size."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.cities.measure import Figures


def draw(cities: Mapping[str, Figures], path: Path) -> None:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = (("wall_s", "Whole command to a first plan (s)"), ("peak_mb", "Peak memory (MB)"))
    for axes, (key, title) in zip(figure.subplots(1, 2), panels, strict=True):
        for name, figures in cities.items():
            axes.plot(figures["services"], figures[key], "o", label=name)
        axes.set(title=title, xlabel="Services", xlim=(0, None), ylim=(0, None))
        axes.grid(alpha=0.3)
    axes.legend(fontsize=8, loc="lower right")
    figure.savefig(path, dpi=100)
