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
            point = figures["services"], figures[key]
            axes.plot(*point, "o", color="#0072b2")
            axes.annotate(name, point, xytext=(6, -3), textcoords="offset points", fontsize=8)
        axes.set(title=title, xlabel="Services", xlim=(0, 1.15 * axes.get_xlim()[1]), ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)
