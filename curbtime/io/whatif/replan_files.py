"""drivers.csv, changes.csv and replan.png, which go beside the files of the new plan."""

from pathlib import Path

from matplotlib.figure import Figure

from curbtime.io.csv_file import write_csv
from curbtime.io.whatif import REPLAN_FILES
from curbtime.io.whatif.drawing import TEXT_PT, Look, Style, add_key, as_clock, dress, write_png
from curbtime.model.clock import format_clock
from curbtime.planning.whatif.changes import Change
from curbtime.planning.whatif.replan import Replan

_DRIVERS = ("route", "state", "place", "ready", "load", "passes_done", "passes_gained", "passes_lost")
_CHANGES = ("route", "change", "street", "from_street", "to_street", "length_m", "other_route")


def write_replan(folder: Path, replan: Replan) -> list[Path]:
    def clock(time_s: float | None) -> str:
        return "" if time_s is None else format_clock(time_s)

    def ending(change: Change) -> tuple[str, ...]:
        return clock(change.planned_finish_s), clock(change.finish_s), change.orders

    drivers = [
        [
            c.route,
            c.state,
            c.place,
            clock(c.ready_s),
            round(c.load, 3),
            c.passes_done,
            len(c.gained),
            len(c.lost),
            *ending(c),
        ]
        for c in replan.changes
    ]
    passes = [
        (change.route, verb, h.name, h.from_street, h.to_street, round(h.length_m, 1), h.other or "")
        for change in replan.changes
        for verb, handovers in (("gained", change.gained), ("lost", change.lost))
        for h in handovers
    ]
    paths = [folder / name for name in REPLAN_FILES]
    write_csv(paths[0], (*_DRIVERS, "planned_finish", "finish", "orders"), drivers)
    write_csv(paths[1], _CHANGES, passes)
    height_in = min(2.2 + 0.4 * len(replan.changes), 40)
    write_png(paths[2], replan.job.name, lambda figure, look: draw_replan(figure, look, replan), height_in)
    return paths


def draw_replan(figure: Figure, look: Look, replan: Replan) -> None:
    axes, changes = figure.subplots(), replan.changes
    dress(axes, look, "Each truck's day", grid="x")
    ahead, height = {route.number: route for route in replan.plan.routes}, min(0.55, 0.16 * max(len(changes), 2))
    times = [replan.at_s]
    for y, change in enumerate(changes):
        route, done_s = ahead.get(change.route), min(change.ready_s, change.planned_finish_s or change.ready_s)
        if change.start_s is not None and done_s > change.start_s:
            axes.barh(y, done_s - change.start_s, height, change.start_s, color=look.muted, alpha=0.35, label="Done")
        if route:
            kind = (1, "New orders") if change.is_affected else (0, "As planned")
            axes.barh(y, route.duration_s, height, route.start_s, color=look.series(kind[0]), label=kind[1])
        if change.planned_finish_s is not None:
            mark: Style = {"color": look.text, "markeredgecolor": look.panel, "markersize": 7}
            axes.plot(change.planned_finish_s, y, "D", label="Was due home", **mark)
        own = [time for time in (change.start_s, change.planned_finish_s, change.finish_s) if time is not None]
        times += own
        beside: Style = {"xytext": (9, 0), "textcoords": "offset points", "va": "center", "fontsize": TEXT_PT}
        colour = look.danger if route and not route.feasible else look.text
        axes.annotate(_caption(change), (max(own, default=replan.at_s), y), color=colour, **beside)
    low, high = min(times), max(times)
    for y, change in enumerate(changes):
        if change.route in ahead and change.shift_end_s <= high:
            end = [change.shift_end_s] * 2
            axes.plot(end, [y - 0.5, y + 0.5], color=look.danger, linewidth=1.5, label="End of the shift")
    axes.axvline(replan.at_s, color=look.text, linewidth=1, linestyle="--", label=format_clock(replan.at_s))
    axes.set_xlim(low - 0.01 * (high - low) - 1, high + 0.27 * (high - low) + 60)
    every = -(-len(changes) // max(int(figure.get_figheight() * 4.5), 1))
    axes.set_yticks(range(0, len(changes), every), [f"Route {change.route}" for change in changes[::every]])
    axes.set_ylim(len(changes) - 0.5, -0.5)
    for caption in axes.texts if every > 1 else ():  # they would overlap
        caption.set_visible(False)
    as_clock(axes.xaxis, most=10)
    add_key(figure, look)


def _caption(change: Change) -> str:
    counts = [f"{sign}{len(passes)}" for sign, passes in (("+", change.gained), ("−", change.lost)) if passes]
    when = "Taken out" if change.state == "taken out" else format_clock(change.finish_s) if change.finish_s else "Idle"
    return when + f"  ({' '.join(counts)} passes)" * bool(counts)
