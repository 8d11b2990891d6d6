"""Drivers' sheets: an overview of the route, pages of numbered directions under maps of their own, a street list."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from pypdf import PdfReader, PdfWriter

from curbtime.arrays import Floats
from curbtime.io.exports import street_list
from curbtime.io.exports.driver_files import (
    BOOKLET,
    BOOKLET_TITLES,
    STREET_LISTS,
    remove_others,
    route_path,
    write_driver_file,
)
from curbtime.io.exports.handout import Handout, as_signed, printable
from curbtime.io.exports.paper import INK, MARGIN, MUTED, RULE, SHADE, WARNING, Paper, tint
from curbtime.io.exports.sheet_map import DRIVING, Frame, Scenery, SheetMap
from curbtime.io.map_page.colours import route_colours
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.directions import ARROWS, Direction
from curbtime.model.plan import Route, StepKind
from curbtime.model.wording import listed
from curbtime.planning.reporting.priorities import priority_streets

_ROW, _TALL_ROW, _TEXT = 5.3, 7.6, 8.5
_ROWS_A_PAGE, _ROWS_UNDER_OVERVIEW = 26, 20  # by their height
_PRIORITY = "★"


def write(handout: Handout, folder: Path) -> list[Path]:
    """A file for each driver, all that need printing in one, and their street lists in another."""
    plan, paths = handout.plan, []
    if plan.routes:
        paper, scenery = Paper(handout.paper_mm, _texts(handout)), Scenery(handout.project.network)
        _draw_cover(paper, handout)
        cover, pages = range(paper.page), {}
        for place, (route, colour) in enumerate(zip(plan.routes, route_colours(plan), strict=True)):
            if handout.needs_files(route):
                handout.report(place / len(plan.routes), f"Drawing the sheets of route {route.number}…")
                first = paper.page
                _Sheet(paper, handout, scenery, route, colour).draw()
                pages[route.number] = range(first, paper.page)
        handout.report(1.0, "Writing the files…")
        whole = PdfReader(io.BytesIO(paper.output()))
        new = {f"Route {number}": own for number, own in pages.items() if number not in plan.unchanged}
        lists = {name: own[-1:] for name, own in new.items()}
        for name, parts in ((BOOKLET, new), (STREET_LISTS, lists)):
            title, sections = f"{BOOKLET_TITLES[name]}: {handout.title}", [("Unchanged routes", cover), *parts.items()]
            paths.append(write_driver_file(folder / name, _excerpt(whole, title, sections)))
        for number, own in pages.items():
            document = _excerpt(whole, f"Route {number}: {handout.title}", [(f"Route {number}", own)])
            paths.append(write_driver_file(route_path(folder, "sheets", number), document))
    remove_others(folder, "sheets", paths, plan.unchanged)
    return paths


def _excerpt(whole: PdfReader, title: str, sections: Iterable[tuple[str, range]]) -> bytes:
    part, written = PdfWriter(), io.BytesIO()
    for name, pages in sections:
        if added := [part.add_page(whole.pages[page]) for page in pages]:
            part.add_outline_item(title=name, page_number=added[0])
    part.add_metadata({"/Title": printable(title), "/Creator": "Curbtime"})
    part.write(written)
    return written.getvalue()


def _draw_cover(paper: Paper, handout: Handout) -> None:
    """Only if some drivers get no new sheet, so that the yard does not look for theirs."""
    if unchanged := handout.plan.unchanged:
        paper.add_page()
        top, room = _draw_left_out(paper, handout), paper.w - 2 * MARGIN
        paper.put(MARGIN, top + 5, handout.title, 16, bold=True, room=room)
        numbers = ", ".join(map(str, unchanged))
        text = f"No change to route{'s' * (len(unchanged) > 1)} {numbers}. Keep the sheets that you have."
        for place, line in enumerate(paper.wrapped(text, 12, room)):
            paper.put(MARGIN, top + 16 + 6 * place, line, 12)


def _draw_left_out(paper: Paper, handout: Handout) -> float:
    """An incomplete plan says so before anything else. Returns where the rest of the page begins."""
    if not handout.left_out:
        return MARGIN
    width, names = paper.w - 2 * MARGIN, listed(as_signed(lost.name) for lost in handout.plan.unserved if lost.name)
    paper.box(MARGIN, MARGIN, width, 10.5, tint(WARNING, 0.1), 1)
    paper.put(MARGIN + 3, MARGIN + 3.3, handout.left_out, 9.5, WARNING, bold=True, room=width - 6)
    note = f"Left out: {names}. " * bool(names) + "The planner has the list."
    paper.put(MARGIN + 3, MARGIN + 7.6, note, 8, room=width - 6)
    return MARGIN + 13.5


def _texts(handout: Handout) -> Iterator[str]:
    network = handout.project.network
    yield from (handout.title, handout.job.unit, network.attribution, *set(network.name.tolist()))
    yield from (lost.name for lost in handout.plan.unserved)
    for route in handout.plan.routes:
        yield from (route.vehicle, route.territory, *set(route.steps.name), *set(route.steps.to_street))
        yield from (handout.ending(route), *handout.details(route))


def _height(line: Direction) -> float:
    return _TALL_ROW if line.turns_round_at or line.part or len(line.places) > 1 else _ROW


class _Sheet:
    """The pages of one route."""

    def __init__(self, paper: Paper, handout: Handout, scenery: Scenery, route: Route, colour: str) -> None:
        self._paper, self._handout, self._scenery, self._route, self._colour = paper, handout, scenery, route, colour
        self._lines = handout.directions[route.number]
        self._width, self._bottom = paper.w - 2 * MARGIN, paper.h - MARGIN - 5
        self._is_urgent = route.steps.serving & np.isin(route.steps.street, priority_streets(handout.job))
        self._xy = scenery.network.geometry.to_metres(route.steps.lonlat)

    def draw(self) -> None:
        lines = self._lines
        rows = np.cumsum([_height(line) / _ROW for line in lines])
        count = 0 if rows[-1] <= _ROWS_UNDER_OVERVIEW else math.ceil(rows[-1] / _ROWS_A_PAGE)
        cuts = [*np.searchsorted(rows, np.linspace(0, rows[-1], count, endpoint=False), "right").tolist(), len(lines)]
        pages = [lines[first:after] for first, after in pairwise(cuts)]
        top = self._draw_figures(self._new_page(1, count + 2) + 2)
        stops = [line for line in lines if line.is_stop and not line.is_work][:10]
        numbered = [page[0] for page in pages] + self._approaches(pages)
        self._draw_body(top, lines, stops if pages else lines, numbered or lines, self._xy)
        for number, page in enumerate(pages, 2):
            self._draw_body(self._new_page(number, count + 2, page), page, page, page, self._focus(page))
        top = self._draw_figures(self._new_page(count + 2, count + 2) + 2)
        frame = Frame(MARGIN, top, self._width, self._bottom - top)
        street_list.draw_list(self._paper, frame, street_list.entries(self._handout, self._route))

    def _approaches(self, pages: Sequence[Sequence[Direction]]) -> list[Direction]:
        """The long drives, which a page's own map may leave out."""
        return [line for page in pages for line in page[1:] if line.kind == StepKind.DRIVE and line.length_m > 600]

    def _focus(self, lines: Sequence[Direction]) -> Floats:
        """All of some lines; or only their work, if a long drive would shrink that too much to read."""
        first = self._route.steps.first_point
        runs = [self._xy[first[line.steps.start] : first[line.steps.stop]] for line in lines]
        work = [run for run, line in zip(runs, lines, strict=True) if line.kind == StepKind.SERVE]
        everything = np.concatenate(runs)
        if len(work) >= 4 and np.ptp(everything, axis=0).max() > max(
            2 * np.ptp(np.concatenate(work), axis=0).max(), 1200
        ):
            return np.concatenate(work)
        return everything

    def _new_page(self, number: int, count: int, lines: Sequence[Direction] = ()) -> float:
        """Returns where its heading ends. A page with no `lines` may be all that a driver is given."""
        paper, route, right = self._paper, self._route, MARGIN + self._width
        paper.add_page()
        top = MARGIN if lines else _draw_left_out(paper, self._handout)
        paper.box(MARGIN, top, 3, 11, self._colour)
        width = paper.put(MARGIN + 6, top + 5.2, f"Route {route.number}", 21, bold=True)
        left, room = MARGIN + 11 + width, self._width - width - 66
        paper.put(left, top + 3, self._handout.title, 10, bold=True, room=room)
        about = ["Street list" * (number == count), route.vehicle, route.territory and f"territory {route.territory}"]
        paper.put(left, top + 8, ", ".join(filter(None, about)), 9, MUTED, room=room)
        if lines:
            times = f"{format_clock(lines[0].depart_s)} to {format_clock(lines[-1].arrive_s)}"
            paper.put(right, top + 3, f"Lines {lines[0].number} to {lines[-1].number}", 10, bold=True, align=1)
            paper.put(right, top + 8, times, 9, MUTED, align=1)
        else:
            paper.pen(RULE, 0.25)
            for level, word in ((top + 2.5, "Driver"), (top + 9, "Date")):
                paper.put(right - 52, level, word, 8, MUTED)
                paper.line(right - 41, level + 1.5, right, level + 1.5)
        notice = " ".join(
            filter(None, ["Signs and the law come before this sheet.", self._scenery.network.attribution])
        )
        paper.put(MARGIN, self._bottom + 5, notice, 6.5, MUTED, room=self._width - 45)
        paper.put(right, self._bottom + 5, f"Route {route.number}, page {number} of {count}", 7.5, MUTED, align=1)
        return top + 14

    def _draw_figures(self, top: float) -> float:
        paper, route, handout = self._paper, self._route, self._handout
        figures = {
            "Start": format_clock(route.start_s),
            "Finish": format_clock(route.finish_s),
            "Time": format_duration(route.duration_s),
            "Serving": handout.distance(route.metres(StepKind.SERVE)),
            "Driving": handout.distance(route.metres(StepKind.DRIVE)),
        }
        if route.demand:
            figures["Spread" if handout.job.spreads else "Collected"] = self._load(route.demand)
        step = self._width / len(figures)
        for place, (name, value) in enumerate(figures.items()):
            paper.put(MARGIN + place * step, top + 1, name, 7.5, MUTED)
            paper.put(MARGIN + place * step, top + 6, value, 12, bold=True, room=step - 2)
        notes = [(" · ".join(handout.details(route)), MUTED)] * any(handout.details(route))
        notes += [(warning, WARNING) for warning in handout.warnings(route) if warning != handout.left_out]
        notes += [(note, INK) for note in handout.new_orders(route)]
        for place, (note, colour) in enumerate(notes):
            paper.put(MARGIN, top + 12.5 + 5 * place, note, 9.5, colour, bold=colour != MUTED, room=self._width)
        return top + 11 + 5 * len(notes)

    def _load(self, amount: float) -> str:
        return f"{amount:,.{0 if amount >= 100 else 1}f} {self._handout.job.unit}".strip()

    def _draw_body(
        self,
        top: float,
        drawn: Sequence[Direction],
        in_table: Sequence[Direction],
        numbered: Sequence[Direction],
        shown_xy: Floats,
    ) -> None:
        is_last = bool(in_table) and in_table[-1] is self._lines[-1]
        table_top = self._bottom - _ROW * (bool(in_table) + is_last) - sum(map(_height, in_table))
        frame = Frame(MARGIN, top, self._width, table_top - top - 7)
        SheetMap(self._paper, frame, self._handout.units, self._scenery, shown_xy).draw(
            self._route, self._lines, drawn, numbered, self._colour
        )
        self._draw_legend(table_top - 3.8, len(drawn) < len(self._lines))
        if in_table:
            self._draw_table(table_top, in_table, is_last)

    def _draw_legend(self, level: float, has_others: bool) -> None:
        paper, x = self._paper, MARGIN
        keys = [("Serve", self._colour, 1.1, 0.0), ("Drive", DRIVING, 0.35, 0.9)]
        keys += [("Served on other pages", tint(self._colour, 0.28), 1.5, 0.0)] * has_others
        for text, colour, width, dash in keys:
            paper.pen(colour, width, dash)
            paper.line(x + 0.6, level, x + 7.5, level)
            x += 15 + paper.put(x + 9.5, level, text, 7, MUTED)
        note = f"{self._deadline_note()}Numbers are lines of the directions."
        paper.put(MARGIN + self._width, level, note, 7, MUTED, align=1, room=MARGIN + self._width - x)

    def _deadline_note(self) -> str:
        due_s = np.unique(self._handout.job.services.deadline_s[self._route.steps.street[self._is_urgent]])
        if not len(due_s):
            return ""
        return f"{_PRIORITY} {f'By {format_clock(due_s[0])}' if len(due_s) == 1 else 'Has a deadline'}.  "

    def _draw_table(self, top: float, lines: Sequence[Direction], is_last: bool) -> None:
        paper, right = self._paper, MARGIN + self._width
        number, time, turn, street = (MARGIN + offset for offset in (7.5, 10, 20.5, 44))
        work, length = right - 47, right - 6
        until = street + 0.5 * (work - street)
        for x, heading, align in (
            *((number, "No.", 1), (time, "Time", 0), (turn, "Turn", 0), (street, "Street", 0)),
            *((until, "As far as", 0), (work, "Work", 0), (length, "Length", 1)),
        ):
            paper.put(x, top + _ROW / 2, heading, 7, MUTED, bold=True, align=align)
        top += _ROW
        for line in lines:
            height, serves = _height(line), line.is_work
            y = top + height / 2
            if serves or line.is_stop:
                paper.box(MARGIN, top, self._width, height, tint(self._colour, 0.12) if serves else SHADE)
            paper.put(number, y, str(line.number), _TEXT, bold=True, align=1)
            paper.put(time, y, format_clock(line.depart_s), _TEXT)
            if line.is_stop:
                paper.put(turn, y, line.action, _TEXT, bold=True)
                note, extent = (
                    self._handout.stop_note(self._route, line),
                    format_duration(line.arrive_s - line.depart_s),
                )
            else:
                paper.put(turn, y, ARROWS[line.turn], 10, bold=True)
                paper.put(turn + 4, y, line.action, 8, room=street - turn - 5)
                note, extent = line.work, self._handout.distance(line.length_m)
            self._draw_places(street, y, line, until - street - 2)
            self._draw_ends(until, y, line, work - until - 3)
            if line.part:
                self._draw_part(work, y + 1.8, line, length)
                y -= 1.5
            if self._is_urgent[line.steps.start : line.steps.stop].any():
                paper.put(work - 0.6, y, _PRIORITY, 8, align=1)
            ink = INK if serves or line.is_stop else MUTED
            paper.put(work, y, note, 8, ink, bold=serves, room=length - work - 12)
            paper.put(length, y, extent, 8, align=1, room=11.5)
            paper.pen(RULE, 0.15)
            paper.line(MARGIN, top, right, top)
            top += height
            if serves:
                paper.tick_box(right - 4.2, y)
        if is_last:
            y = top + _ROW / 2
            paper.box(MARGIN, y - _ROW / 2, self._width, _ROW, SHADE)
            paper.put(time, y, format_clock(self._route.finish_s), _TEXT)
            paper.put(turn, y, self._handout.ending(self._route), _TEXT, bold=True, room=right - turn)

    def _draw_places(self, x: float, y: float, line: Direction, room: float) -> None:
        """The street that a line enters, and under it the names that the road takes on after that."""
        first, *later = map(as_signed, line.places)
        is_bold = line.kind != StepKind.DRIVE
        self._paper.put(x, y - 1.5 * bool(later or line.part), first, _TEXT, bold=is_bold, room=room)
        if later:
            names = later if len(later) < 3 else ["…", later[-1]]
            self._paper.put(x, y + 1.8, f"then {', '.join(names)}", 7.5, bold=is_bold, room=room)

    def _draw_part(self, x: float, y: float, line: Direction, right: float) -> None:
        """Under the work, reaching left as far as it needs."""
        text = f"only {as_signed(line.part)}"
        left = max(min(x, right - self._paper.measure(text, 8, bold=True)), MARGIN + 44)
        self._paper.put(left, y, text, 8, bold=True, room=right - left + 0.1)

    def _draw_ends(self, x: float, y: float, line: Direction, room: float) -> None:
        if not line.turns_round_at:
            self._paper.put(x, y - 1.5 * bool(line.part), as_signed(line.until), 8, room=room)
            return
        self._paper.put(x, y - 1.5, f"{as_signed(line.turns_round_at)}, turn round,", 8, room=room)
        self._paper.put(x, y + 1.8, f"back to {as_signed(line.until)}", 8, room=room)
