"""The case for the council: one page with two plans side by side, their year's figures, maps and assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from curbtime.io.atomic import write_bytes
from curbtime.io.exports.handout import Handout, paper_size, printable
from curbtime.io.exports.paper import INK, MARGIN, MUTED, RULE, WARNING, Paper, tint
from curbtime.io.exports.sheet_map import Frame, Patch, Scenery, SheetMap
from curbtime.io.map_page.colours import route_colours
from curbtime.model.job import Job
from curbtime.model.network import Network
from curbtime.model.plan import Plan, StepKind
from curbtime.model.project import Project
from curbtime.model.units import Units
from curbtime.model.wording import counted, listed, money
from curbtime.planning.reporting.accounts import at_work
from curbtime.planning.reporting.compare import Row
from curbtime.planning.reporting.yearly import assumed_speeds, assumptions, yearly_rows

_GOOD = "#14684a"
_PARTS = ("Cost of", "On ")  # rows that break down the one above them
_ROW, _GAP = 6.2, 5.0
_NOTES_MM = 62.0  # the most that caveats and assumptions may take


@dataclass(frozen=True)
class Case:
    """All that a page says of two ways to do the work."""

    network: Network
    title: str
    period: str  # such as "a year of 260 working days"
    names: Sequence[str]
    rows: Sequence[Row]  # with "Trucks" and "Hours" among them, and perhaps "Cost"
    captions: Sequence[str]  # of the two maps
    maps: Sequence[Sequence[Patch]]
    caveats: Sequence[str]  # what would make the comparison unfair
    assumptions: Sequence[str]
    currency: str = ""
    proviso: str = ""  # follows the headline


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
    sides = [Handout(project, job, plan, Units(miles)) for job, plan in (before, after)]
    days, names = after[0].yearly_days if days is None else days, names or _names(sides)
    case = Case(
        project.network,
        sides[1].title,
        f"a year of {counted(round(days), 'working day')}",
        names,
        yearly_rows([before, after], days),
        [counted(len(side.plan.routes), "route") for side in sides],
        [list(_routes(project.network, side.plan)) for side in sides],
        list(_caveats(sides, names)),
        [*_assumptions(sides, names, days), *assumed_speeds(project)],
        after[0].currency or before[0].currency,
        "But the two plans do not do the same work." * bool(_unlike_work(sides)),
    )
    return write_case(path, case, miles=miles, paper=paper)


def write_case(path: Path, case: Case, *, miles: bool = False, paper: str = "A4") -> Path:
    write_bytes(path, _Page(case, Units(miles), paper_size(paper)).drawn())
    return path


def _names(sides: Sequence[Handout]) -> list[str]:
    """The first of the plans' names, or else of their jobs', that tell the two apart."""
    choices = ([side.plan.name for side in sides], [side.job.name for side in sides])
    return next((names for names in choices if all(names) and names[0] != names[1]), ["Today", "Proposed"])


def _routes(network: Network, plan: Plan) -> Iterator[Patch]:
    for route, colour in zip(plan.routes, route_colours(plan), strict=True):
        if len(steps := route.steps.taken(at_work(route.steps))):
            runs = np.split(network.geometry.to_metres(steps.lonlat), steps.first_point[1:-1])
            yield Patch(str(route.number), colour, runs)


def _caveats(sides: Sequence[Handout], names: Sequence[str]) -> Iterator[str]:
    for side, name in zip(sides, names, strict=True):
        if side.left_out:
            yield f"{name}: {side.left_out}"
        if not side.plan.feasible:
            yield f"{name}: This plan breaks a rule."
        if side.is_stale:
            yield f"{name}: The job has changed since this plan was made. Money is at the job's present rates."
    if unlike := _unlike_work(sides):
        yield f"The plans do not do the same work: {unlike}."


def _unlike_work(sides: Sequence[Handout]) -> str:
    lengths = [side.plan.metres(StepKind.SERVE) for side in sides]
    stops = [sum(int((r.steps.kind == StepKind.STOP).sum()) for r in side.plan.routes) for side in sides]
    if abs(lengths[0] - lengths[1]) > 0.001 * max(lengths) or stops[0] != stops[1]:
        old, new = (
            sides[0].units.length(length_m) + f" and {counted(count, 'stop')}" * any(stops)
            for length_m, count in zip(lengths, stops, strict=True)
        )
        return f"{old} against {new}"
    return ""


def _assumptions(sides: Sequence[Handout], names: Sequence[str], days: float) -> Iterator[str]:
    """Those of both plans first, then each plan's own."""
    own = [assumptions(side.job, days) for side in sides]
    yield from (text for text in own[0] if text in own[1])
    for name, texts, others in zip(names, own, own[::-1], strict=True):
        yield from (f"{name}: {text}" for text in texts if text not in others)


class _Page:
    def __init__(self, case: Case, units: Units, paper_mm: tuple[float, float]) -> None:
        self._case, self._units = case, units
        self._notes = [(text, WARNING) for text in case.caveats] + [(text, INK) for text in case.assumptions]
        texts = (case.title, case.currency, case.network.attribution, *case.names, *(text for text, _ in self._notes))
        self._paper = Paper(paper_mm, texts)
        self._width = self._paper.w - 2 * MARGIN

    def drawn(self) -> bytes:
        paper, case = self._paper, self._case
        paper.set_title(printable(f"Two plans compared: {case.title}"))
        paper.add_page()
        paper.put(MARGIN, MARGIN + 4, case.title, 18, bold=True, room=self._width)
        paper.put(MARGIN, MARGIN + 11.5, f"{' and '.join(case.names)}, over {case.period}", 10, MUTED, room=self._width)
        top = self._draw_table(self._draw_headline(MARGIN + 17))
        bottom = self._draw_notes(paper.h - MARGIN - 4)
        self._draw_maps(top + 6, bottom - 4)
        credit = f"Planned with Curbtime. The figures are estimates. {case.network.attribution}"
        paper.put(MARGIN, paper.h - MARGIN, credit, 6.5, MUTED, room=self._width)
        return bytes(paper.output())

    def _text(self, row: Row, value: float) -> str:
        if row.unit == "distance":
            return f"{self._units.distance(value):,.0f} {self._units.length_unit}"
        return row.text(value, self._units, currency=self._case.currency)

    def _headline(self) -> str:
        case = self._case
        change = {row.label: row.values[1] - row.values[0] for row in case.rows}
        trucks, hours, cost = round(change["Trucks"]), round(change["Hours"]), change.get("Cost", np.nan)
        parts = [f"needs {counted(abs(trucks), 'truck')} {'fewer' if trucks < 0 else 'more'}"] * bool(trucks)
        if abs(cost) >= 0.5:
            parts.append(f"costs {money(abs(cost), case.currency)} {'less' if cost < 0 else 'more'} a year")
        elif hours:
            parts.append(f"takes {counted(abs(hours), 'hour')} {'fewer' if hours < 0 else 'more'} a year")
        return f"“{case.names[1]}” {listed(parts) or 'needs the same trucks and hours'}. {case.proviso}"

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
        for x, heading in zip(columns, (*self._case.names, "Change"), strict=True):
            paper.put(x, top + _ROW / 2, heading, 9, MUTED, bold=True, align=1, room=40)
        y = top + _ROW / 2
        for row in self._case.rows:
            is_part = row.label.startswith(_PARTS)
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
        paper, case, width = self._paper, self._case, (self._width - _GAP) / 2
        runs = [run for patches in case.maps for patch in patches for run in patch.runs]
        shown_xy, scenery = np.concatenate(runs) if runs else case.network.geometry.xy, Scenery(case.network)
        for place, (name, caption, patches) in enumerate(zip(case.names, case.captions, case.maps, strict=True)):
            left = MARGIN + place * (width + _GAP)
            paper.put(left, top, f"{name}: {caption}", 9.5, bold=True, room=width)
            frame = Frame(left, top + 3, width, bottom - top - 3)
            SheetMap(paper, frame, self._units, scenery, shown_xy).draw_work(patches)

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
