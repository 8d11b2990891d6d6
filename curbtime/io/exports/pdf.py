"""Drivers' sheets: an overview of the route, then each page of numbered directions under a map of its own."""

import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from pypdf import PdfReader, PdfWriter

from curbtime.arrays import Floats
from curbtime.io.exports.driver_files import BOOKLET, remove_others, route_path, write_driver_file
from curbtime.io.exports.handout import Handout, as_signed, printable
from curbtime.io.exports.paper import INK, MUTED, RULE, WHITE, Paper, tint
from curbtime.io.exports.sheet_map import DRIVING, Frame, Scenery, SheetMap
from curbtime.io.map_page.colours import route_colours
from curbtime.model.clock import format_clock, format_duration
from curbtime.model.directions import Direction
from curbtime.model.plan import Route, StepKind
from curbtime.planning.reporting.priorities import priority_streets

_MARGIN, _ROW, _TEXT = 12.0, 5.3, 8.5
_ROWS_A_PAGE, _ROWS_UNDER_OVERVIEW = 26, 20
_ARROWS = {"": "•", "straight": "↑", "left": "←", "right": "→", "u-turn": "↶"}
_PRIORITY = "★"
_WARNING, _STOP = "#b3261e", "#d3d7dc"


def write(handout: Handout, folder: Path) -> list[Path]:
    """One file to print at once, and that file cut into one for each driver."""
    plan, paths = handout.plan, []
    if plan.routes:
        paper, scenery = Paper(handout.paper_mm, _texts(handout)), Scenery(handout.project.network)
        paper.set_title(printable(f"Drivers' sheets: {handout.title}"))
        paper.set_creator("Curbtime")
        stale = handout.project.is_stale(handout.job, plan)
        pages: list[range] = []
        for route, colour in zip(plan.routes, route_colours(plan), strict=True):
            handout.report(len(pages) / len(plan.routes), f"Drawing the sheets of route {route.number}…")
            first = paper.page
            _Sheet(paper, handout, scenery, route, colour).draw(stale)
            pages.append(range(first, paper.page))
        handout.report(1.0, "Writing the files…")
        document = bytes(paper.output())
        paths.append(folder / BOOKLET)
        write_driver_file(paths[0], document)
        whole = PdfReader(io.BytesIO(document))
        for route, own in zip(plan.routes, pages, strict=True):
            part = PdfWriter()
            for page in own:
                part.add_page(whole.pages[page])
            part.add_metadata({"/Title": printable(f"Route {route.number}: {handout.title}"), "/Creator": "Curbtime"})
            part.write(written := io.BytesIO())
            paths.append(write_driver_file(route_path(folder, "sheets", route.number), written.getvalue()))
    remove_others(folder, "sheets", paths)
    return paths


def _texts(handout: Handout) -> Iterator[str]:
    network = handout.project.network
    yield from (handout.title, handout.job.unit, network.attribution, *set(network.name.tolist()))
    for route in handout.plan.routes:
        yield from (route.vehicle, route.territory, *set(route.steps.name), *set(route.steps.to_street))


class _Sheet:
    """The pages of one route."""

    def __init__(self, paper: Paper, handout: Handout, scenery: Scenery, route: Route, colour: str) -> None:
        self._paper, self._handout, self._scenery, self._route, self._colour = paper, handout, scenery, route, colour
        self._lines = handout.directions[route.number]
        self._width, self._bottom = paper.w - 2 * _MARGIN, paper.h - _MARGIN - 5
        self._is_urgent = route.steps.serving & np.isin(route.steps.street, priority_streets(handout.job))
        self._xy = scenery.network.geometry.to_metres(route.steps.lonlat)

    def draw(self, stale: bool) -> None:
        lines = self._lines
        count = 0 if len(lines) <= _ROWS_UNDER_OVERVIEW else math.ceil(len(lines) / _ROWS_A_PAGE)
        pages = [lines[len(lines) * page // count : len(lines) * (page + 1) // count] for page in range(count)]
        self._new_page(1, count + 1)
        self._paper.start_section(f"Route {self._route.number}")
        top = self._draw_figures(_MARGIN + 16, stale)
        stops = [line for line in lines if line.is_stop][:10]
        numbered = [page[0] for page in pages] + self._approaches(pages)
        self._draw_body(top, lines, stops if pages else lines, numbered or lines, self._xy)
        for number, page in enumerate(pages, 2):
            self._new_page(number, count + 1, page)
            self._draw_body(_MARGIN + 14, page, page, page, self._focus(page))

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

    def _new_page(self, number: int, count: int, lines: Sequence[Direction] = ()) -> None:
        paper, route, right = self._paper, self._route, _MARGIN + self._width
        paper.add_page()
        paper.box(_MARGIN, _MARGIN, 3, 11, self._colour)
        width = paper.put(_MARGIN + 6, _MARGIN + 5.2, f"Route {route.number}", 21, bold=True)
        left, room = _MARGIN + 11 + width, self._width - width - 66
        paper.put(left, _MARGIN + 3, self._handout.title, 10, bold=True, room=room)
        territory = route.territory and f"territory {route.territory}"
        paper.put(left, _MARGIN + 8, ", ".join(filter(None, [route.vehicle, territory])), 9, MUTED, room=room)
        if lines:
            times = f"{format_clock(lines[0].depart_s)} to {format_clock(lines[-1].arrive_s)}"
            paper.put(right, _MARGIN + 3, f"Lines {lines[0].number} to {lines[-1].number}", 10, bold=True, align=1)
            paper.put(right, _MARGIN + 8, times, 9, MUTED, align=1)
        else:
            paper.pen(RULE, 0.25)
            for level, word in ((_MARGIN + 2.5, "Driver"), (_MARGIN + 9, "Date")):
                paper.put(right - 52, level, word, 8, MUTED)
                paper.line(right - 41, level + 1.5, right, level + 1.5)
        notice = " ".join(
            filter(None, ["Signs and the law come before this sheet.", self._scenery.network.attribution])
        )
        paper.put(_MARGIN, self._bottom + 5, notice, 6.5, MUTED, room=self._width - 45)
        paper.put(right, self._bottom + 5, f"Route {route.number}, page {number} of {count}", 7.5, MUTED, align=1)

    def _draw_figures(self, top: float, stale: bool) -> float:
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
            paper.put(_MARGIN + place * step, top + 1, name, 7.5, MUTED)
            paper.put(_MARGIN + place * step, top + 6, value, 12, bold=True, room=step - 2)
        warnings = ["This route breaks a rule. Ask the planner before driving it."] * (not route.feasible)
        warnings += ["The job has changed since this route was planned."] * stale
        notes = [(warning, _WARNING) for warning in warnings] + [(note, INK) for note in self._new_orders()]
        for place, (note, colour) in enumerate(notes):
            paper.put(_MARGIN, top + 12.5 + 5 * place, note, 9.5, colour, bold=True, room=self._width)
        return top + 11 + 5 * len(notes)

    def _new_orders(self) -> Iterator[str]:
        """After a re-plan the driver holds two sheets, and this one may begin in mid-street."""
        if self._handout.job.rest is None:
            return
        first, crossing = self._lines[0], self._route.steps.from_street[0]
        yield f"New orders from {format_clock(self._route.start_s)}. They replace your earlier sheet."
        if first.names[0] and not first.is_stop:
            corner = f" at {as_signed(crossing)}" * bool(crossing)
            yield f"Begin on {as_signed(first.names[0])}{corner}, heading {first.heading}."

    def _load(self, amount: float) -> str:
        return f"{amount:,.{0 if amount >= 100 else 1}f} {self._handout.job.unit}".strip()

    def _draw_body(
        self,
        top: float,
        drawn: Sequence[Direction],
        listed: Sequence[Direction],
        numbered: Sequence[Direction],
        shown_xy: Floats,
    ) -> None:
        is_last = bool(listed) and listed[-1] is self._lines[-1]
        table_top = self._bottom - _ROW * (len(listed) + bool(listed) + is_last)
        frame = Frame(_MARGIN, top, self._width, table_top - top - 7)
        SheetMap(self._paper, frame, self._handout, self._scenery, shown_xy).draw(
            self._route, drawn, numbered, self._colour
        )
        self._draw_legend(table_top - 3.8, len(drawn) < len(self._lines))
        if listed:
            self._draw_table(table_top, listed, is_last)

    def _draw_legend(self, level: float, has_others: bool) -> None:
        paper, x = self._paper, _MARGIN
        keys = [("Serve", self._colour, 1.1, 0.0), ("Drive", DRIVING, 0.35, 0.9)]
        keys += [("Served on other pages", tint(self._colour, 0.28), 1.5, 0.0)] * has_others
        for text, colour, width, dash in keys:
            paper.pen(colour, width, dash)
            paper.line(x + 0.6, level, x + 7.5, level)
            x += 15 + paper.put(x + 9.5, level, text, 7, MUTED)
        note = f"{self._deadline_note()}Numbers are lines of the directions."
        paper.put(_MARGIN + self._width, level, note, 7, MUTED, align=1, room=_MARGIN + self._width - x)

    def _deadline_note(self) -> str:
        due_s = np.unique(self._handout.job.services.deadline_s[self._route.steps.street[self._is_urgent]])
        if not len(due_s):
            return ""
        return f"{_PRIORITY} {f'By {format_clock(due_s[0])}' if len(due_s) == 1 else 'Has a deadline'}.  "

    def _draw_table(self, top: float, lines: Sequence[Direction], is_last: bool) -> None:
        paper, right = self._paper, _MARGIN + self._width
        number, time, turn, street = (_MARGIN + offset for offset in (7.5, 10, 21.5, 43))
        work, length = right - 51, right - 6
        until = street + 0.55 * (work - street)
        for x, heading, align in (
            *((number, "No.", 1), (time, "Time", 0), (turn, "Turn", 0), (street, "Street", 0)),
            *((until, "As far as", 0), (work, "Work", 0), (length, "Length", 1)),
        ):
            paper.put(x, top + _ROW / 2, heading, 7, MUTED, bold=True, align=align)
        for row, line in enumerate(lines, 1):
            y, serves = top + _ROW * (row + 0.5), line.kind == StepKind.SERVE
            if serves or line.is_stop:
                paper.box(_MARGIN, y - _ROW / 2, self._width, _ROW, tint(self._colour, 0.12) if serves else _STOP)
            paper.put(number, y, str(line.number), _TEXT, bold=True, align=1)
            paper.put(time, y, format_clock(line.depart_s), _TEXT)
            paper.put(street, y, as_signed(line.place), _TEXT, bold=serves or line.is_stop, room=until - street - 2)
            if line.is_stop:
                paper.put(turn, y, line.action, _TEXT, bold=True)
                paper.put(until, y, f"until {format_clock(line.arrive_s)}", _TEXT)
                paper.put(length, y, format_duration(line.arrive_s - line.depart_s), _TEXT, align=1)
            else:
                paper.put(turn, y, _ARROWS[line.turn], 10, bold=True)
                paper.put(turn + 4, y, line.action, 8, room=street - turn - 5)
                paper.put(until, y, as_signed(line.until), 8, MUTED, room=work - until - 4)
                if self._is_urgent[line.steps.start : line.steps.stop].any():
                    paper.put(work - 0.6, y, _PRIORITY, 8, align=1)
                paper.put(work, y, line.work, 8, INK if serves else MUTED, bold=serves)
                paper.put(length, y, self._handout.distance(line.length_m), 8, align=1)
            paper.pen(RULE, 0.15)
            paper.line(_MARGIN, y - _ROW / 2, right, y - _ROW / 2)
            if serves:  # for the driver's tick
                paper.pen(MUTED, 0.2)
                paper.set_fill_color(WHITE)
                paper.rect(right - 4.2, y - 1.5, 3, 3, "DF")
        if is_last:
            y = top + _ROW * (len(lines) + 1.5)
            paper.box(_MARGIN, y - _ROW / 2, self._width, _ROW, _STOP)
            paper.put(time, y, format_clock(self._route.finish_s), _TEXT)
            paper.put(turn, y, "Finish at the depot", _TEXT, bold=True)
