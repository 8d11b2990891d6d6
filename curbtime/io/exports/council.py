"""The case for the council: one page with two plans side by side, their year's figures, maps and assumptions."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from curbtime.io.atomic import write_bytes
from curbtime.io.exports.handout import Handout, paper_size, printable
from curbtime.io.exports.paper import INK, MARGIN, MUTED, RULE, WARNING, Paper, tint
from curbtime.io.exports.sheet_map import Frame, Scenery, SheetMap
from curbtime.io.map_page.colours import route_colours
from curbtime.model.job import Job
from curbtime.model.plan import Plan, StepKind
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.model.wording import counted, listed, money
from curbtime.planning.reporting.accounts import at_work
from curbtime.planning.reporting.compare import Row
from curbtime.planning.reporting.yearly import assumptions, yearly_rows

_GOOD = "#14684a"
_ROW, _GAP = 6.2, 5.0
_NOTES_MM = 62.0  # the most that caveats and assumptions may take


def write_council_page(
    path: Path,
    project: Project,
    before: tuple[Job, Plan],
    after: tuple[Job, Plan],
    *,
    names: Sequence[str] = (),
    days: float | None = None,
    miles: bool = False,
    paper: str = "A4",
) -> Path:
    """Write a PDF. Each plan comes with its job; both are driven on `days` days a year, by default the second job's."""
    sides = [Handout(project, job, plan, Units(miles), paper_size(paper)) for job, plan in (before, after)]
    days = after[0].yearly_days if days is None else days
    page = _Page(sides, names or _names(sides), days)
    write_bytes(path, page.drawn())
    return path


def _names(sides: Sequence[Handout]) -> list[str]:
    """The first of the plans' names, or else of their jobs', that tell the two apart."""
    choices = ([side.plan.name for side in sides], [side.job.name for side in sides])
    return next((names for names in choices if all(names) and names[0] != names[1]), ["Today", "Proposed"])


class _Page:
    def __init__(self, sides: Sequence[Handout], names: Sequence[str], days: float) -> None:
        self._sides, self._names, self._days = sides, names, days
        self._rows = yearly_rows([(side.job, side.plan) for side in sides], days)
        self._currency = sides[1].job.currency or sides[0].job.currency
        self._network = sides[0].project.network
        self._notes = [(text, WARNING) for text in self._caveats()] + [(text, INK) for text in self._assumptions()]
        texts = (sides[1].title, self._currency, self._network.attribution, *names, *(text for text, _ in self._notes))
        self._paper = Paper(sides[0].paper_mm, texts)
        self._width = self._paper.w - 2 * MARGIN

    def drawn(self) -> bytes:
        paper, title = self._paper, self._sides[1].title
        paper.set_title(printable(f"Two plans compared: {title}"))
        paper.add_page()
        paper.put(MARGIN, MARGIN + 4, title, 18, bold=True, room=self._width)
        year = f"{self._names[0]} and {self._names[1]}, over a year of {counted(round(self._days), 'working day')}"
        paper.put(MARGIN, MARGIN + 11.5, year, 10, MUTED, room=self._width)
        top = self._draw_table(self._draw_headline(MARGIN + 17))
        bottom = self._draw_notes(paper.h - MARGIN - 4)
        self._draw_maps(top + 6, bottom - 4)
        credit = f"Planned with Curbtime. The figures are estimates. {self._network.attribution}"
        paper.put(MARGIN, paper.h - MARGIN, credit, 6.5, MUTED, room=self._width)
        return bytes(paper.output())

    def _text(self, row: Row, value: float) -> str:
        units = self._sides[0].units
        if row.unit == "distance":
            return f"{units.distance(value):,.0f} {units.length_unit}"
        return row.text(value, units, currency=self._currency)

    def _headline(self) -> str:
        rows = {row.label: row for row in self._rows}
        change = {label: row.values[1] - row.values[0] for label, row in rows.items()}
        trucks, hours, cost = round(change["Trucks"]), round(change["Hours"]), change.get("Cost", np.nan)
        parts = [f"needs {counted(abs(trucks), 'truck')} {'fewer' if trucks < 0 else 'more'}"] * bool(trucks)
        if abs(cost) >= 0.5:
            parts.append(f"costs {money(abs(cost), self._currency)} {'less' if cost < 0 else 'more'} a year")
        elif hours:
            parts.append(f"takes {counted(abs(hours), 'hour')} {'fewer' if hours < 0 else 'more'} a year")
        but = " But the two plans do not do the same work." * bool(self._unlike_work())
        return f"“{self._names[1]}” {listed(parts) or 'needs the same trucks and hours'}.{but}"

    def _draw_headline(self, top: float) -> float:
        paper = self._paper
        lines = paper.wrapped(self._headline(), 13, self._width - 8, bold=True)
        paper.box(MARGIN, top, self._width, 6 + 6 * len(lines), tint(MUTED, 0.1), 1.5)
        for place, line in enumerate(lines):
            paper.put(MARGIN + 4, top + 6 + 6 * place, line, 13, bold=True)
        return top + 10 + 6 * len(lines)

    def _draw_table(self, top: float) -> float:
        paper, right = self._paper, MARGIN + self._width
        columns = [right - 98, right - 55, right - 17]
        for x, heading in zip(columns, (*self._names, "Change"), strict=True):
            paper.put(x, top + _ROW / 2, heading, 9, MUTED, bold=True, align=1, room=40)
        y = top + _ROW / 2
        for row in self._rows:
            is_part = row.label.startswith("Cost of")
            height, size = (4.8, 8.5) if is_part else (_ROW, 10)
            paper.pen(RULE, 0.0 if is_part else 0.2)
            if not is_part:
                paper.line(MARGIN, y + _ROW / 2, right, y + _ROW / 2)
            y += height
            ink, (old, new) = MUTED if is_part else INK, row.values
            paper.put(MARGIN + 4 * is_part, y, row.label, size, ink, bold=not is_part, room=45)
            for x, value in zip(columns, row.values, strict=False):
                paper.put(x, y, self._text(row, value), size, ink, align=1, room=40)
            if not np.isnan(new - old) and self._text(row, old) != self._text(row, new):
                sign, ink = ("−", _GOOD) if new < old else ("+", WARNING)
                paper.put(columns[2], y, sign + self._text(row, abs(new - old)), size, ink, bold=not is_part, align=1)
                paper.put(right, y, f"{sign}{abs(new / old - 1):.1%}" if old else "", 8.5, ink, align=1, room=15)
        return y + _ROW / 2

    def _draw_maps(self, top: float, bottom: float) -> None:
        """Both show the same area at the same scale."""
        paper, width, geometry = self._paper, (self._width - _GAP) / 2, self._network.geometry
        work = [route.steps.taken(at_work(route.steps)).lonlat for side in self._sides for route in side.plan.routes]
        shown = np.concatenate([np.empty((0, 2)), *work])
        shown_xy, scenery = geometry.to_metres(shown) if len(shown) else geometry.xy, Scenery(self._network)
        for place, (side, name) in enumerate(zip(self._sides, self._names, strict=True)):
            left, caption = MARGIN + place * (width + _GAP), f"{counted(len(side.plan.routes), 'route')}"
            paper.put(left, top, f"{name}: {caption}", 9.5, bold=True, room=width)
            frame = Frame(left, top + 3, width, bottom - top - 3)
            SheetMap(paper, frame, side, scenery, shown_xy).draw_work(side.plan.routes, route_colours(side.plan))

    def _draw_notes(self, bottom: float) -> float:
        """Upwards from the foot of the page, as large as they fit. Returns their top."""
        paper = self._paper
        for size in (8, 7, 6, 5, 4):
            lines = [(line, ink) for text, ink in self._notes for line in paper.wrapped(text, size, self._width)]
            if (height := len(lines) * size * 0.48) <= _NOTES_MM:
                break
        paper.put(MARGIN, bottom - height - 3, "What these figures rest on", 9.5, bold=True)
        for place, (line, ink) in enumerate(lines):
            paper.put(MARGIN, bottom - height + (place + 0.5) * size * 0.48, line, size, ink)
        return bottom - height - 6

    def _caveats(self) -> Iterator[str]:
        """What would make the comparison unfair."""
        for side, name in zip(self._sides, self._names, strict=True):
            if side.left_out:
                yield f"{name}: {side.left_out}"
            if not side.plan.feasible:
                yield f"{name}: This plan breaks a rule."
            if side.is_stale:
                yield f"{name}: The job has changed since this plan was made. Money is at the job's present rates."
        if unlike := self._unlike_work():
            yield f"The plans do not do the same work: {unlike}."

    def _unlike_work(self) -> str:
        lengths = [side.plan.metres(StepKind.SERVE) for side in self._sides]
        stops = [sum(int((r.steps.kind == StepKind.STOP).sum()) for r in side.plan.routes) for side in self._sides]
        if abs(lengths[0] - lengths[1]) > 0.001 * max(lengths) or stops[0] != stops[1]:
            old, new = (
                self._sides[0].units.length(length_m) + f" and {counted(count, 'stop')}" * any(stops)
                for length_m, count in zip(lengths, stops, strict=True)
            )
            return f"{old} against {new}"
        return ""

    def _assumptions(self) -> Iterator[str]:
        """Those of both plans first, then each plan's own."""
        own = [assumptions(side.job, self._days) for side in self._sides]
        yield from (text for text in own[0] if text in own[1])
        for name, texts, others in zip(self._names, own, own[::-1], strict=True):
            yield from (f"{name}: {text}" for text in texts if text not in others)
        project = self._sides[0].project
        in_force = np.unique(project.speeds.profile_in_force(self._network)[project.speeds.table_row < 0])
        if any(project.speeds.profiles[place].assumed for place in in_force.tolist()):
            share = "Some" if len(project.speeds.table_kmh) or (project.speeds.profile >= 0).any() else "The"
            yield f"{share} driving speeds are assumed from the class of road and the hour, and were not measured."
