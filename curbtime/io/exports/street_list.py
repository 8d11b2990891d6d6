"""A route's streets on one page, for a crew that knows the town and needs no turns."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from curbtime.arrays import Ints
from curbtime.io.exports.handout import Handout, as_signed
from curbtime.io.exports.paper import INK, MUTED, RULE, SHADE, Paper
from curbtime.io.exports.sheet_map import Frame
from curbtime.model.clock import format_clock
from curbtime.model.directions import Direction
from curbtime.model.plan import Route, StepKind
from curbtime.model.wording import counted

_ROW, _TEXT, _GAP = 4.9, 9.0, 5.0  # at full size
_LEAST_WIDTH = 150.0  # of a column at full size


class Entry(NamedTuple):
    time_s: float
    name: str
    part: str  # which stretch of the street, or where a stop is
    lines: tuple[int, ...]  # of the directions
    is_work: bool = True


def entries(handout: Handout, route: Route) -> list[Entry]:
    """Each street once, in the order that work on it begins, with the tips and breaks between."""
    steps, lines = route.steps, handout.directions[route.number]
    streets: dict[tuple[str, bool], list[int]] = {}  # by name, and whether these are the unnamed roads off that street
    last_name = ""
    for row in np.flatnonzero(steps.point_count > 1).tolist():
        last_name = steps.name[row] or last_name
        if steps.kind[row] == StepKind.SERVE:
            streets.setdefault((last_name, not steps.name[row]), []).append(row)
    listed = [_street(handout, route, as_signed(name), np.array(rows)) for (name, _), rows in streets.items()]
    stops: dict[str, list[Direction]] = {}
    for line in lines:
        if line.kind == StepKind.STOP:
            stops.setdefault(line.until, []).append(line)
        elif line.is_stop and line.kind != StepKind.WAIT:
            listed.append(Entry(line.depart_s, line.action, line.place or line.until, (line.number,), is_work=False))
    for where, own in stops.items():
        name = own[0].place if len(own) == 1 else counted(len(own), "stop")
        listed.append(Entry(own[0].depart_s, name, as_signed(where), tuple(line.number for line in own)))
    return sorted(listed)


def _street(handout: Handout, route: Route, name: str, rows: Ints) -> Entry:
    steps = route.steps
    time_s, numbers = float(steps.depart_s[rows[0]]), tuple(np.unique(steps.line[rows]).tolist())
    if steps.name[rows[0]]:
        return Entry(time_s, name, _stretch(handout, route, rows), numbers)
    return Entry(time_s, "Unnamed road" + "s" * (len(numbers) > 1), f"off {name}" * bool(name), numbers)


def _stretch(handout: Handout, route: Route, rows: Ints) -> str:
    """All of the street, the cross streets between which it is served, or else how much of it."""
    steps, network = route.steps, handout.project.network
    if np.isin(np.flatnonzero(network.name == steps.name[rows[0]]), steps.street[rows]).all():
        return "all"
    pieces: dict[tuple[int, ...], float] = {}
    corner: dict[int, str] = {}
    for row in rows.tolist():
        ends = int(steps.from_node[row]), int(steps.to_node[row])
        pieces[int(steps.street[row]), *sorted(ends)] = steps.length_m[row]
        corner |= dict(zip(ends, (steps.from_street[row], steps.to_street[row]), strict=True))
    meeting = Counter(node for _, *ends in pieces for node in ends)
    tips = [as_signed(corner[node]) for node, count in meeting.items() if count == 1]
    length = handout.distance(sum(pieces.values()))
    if len(tips) != 2 or not any(tips):
        return f"{length}{' in parts' * (len(tips) > 2)}"
    return " – ".join(tips) if all(tips) else f"{length} from {tips[0] or tips[1]}"


def draw_list(paper: Paper, frame: Frame, listed: Sequence[Entry]) -> None:
    """In as many columns as print it largest."""

    def scale_of(columns: int) -> float:
        rows = math.ceil(len(listed) / columns) + 1
        return min(1.0, frame.height / (rows * _ROW), (frame.width + _GAP) / columns / _LEAST_WIDTH)

    columns = max(range(1, 7), key=scale_of)
    scale, count = scale_of(columns), math.ceil(len(listed) / columns)
    width, height, size = (frame.width + _GAP) / columns - _GAP, _ROW * scale, _TEXT * scale
    for column in range(columns):
        left = frame.x + column * (width + _GAP)
        time, name, right = left + 5 * scale, left + 16 * scale, left + width
        part, lines = name + 0.36 * (right - name), name + 0.78 * (right - name)
        for x, heading in ((time, "From"), (name, "Street"), (part, "Part"), (lines, "Lines")):
            paper.put(x, frame.y + height / 2, heading, 0.8 * size, MUTED, bold=True)
        for row, entry in enumerate(listed[column * count : (column + 1) * count], 1):
            y = frame.y + height * (row + 0.5)
            if entry.is_work:
                paper.tick_box(left + 0.3, y, 3 * scale)
            else:
                paper.box(left, y - height / 2, width, height, SHADE)
            paper.put(time, y, format_clock(entry.time_s), 0.9 * size)
            paper.put(name, y, entry.name, size, INK, bold=True, room=part - name - 1.5)
            paper.put(part, y, entry.part, 0.9 * size, room=lines - part - 1.5)
            paper.put(lines, y, _spans(entry.lines), 0.8 * size, MUTED, room=right - lines)
            paper.pen(RULE, 0.15)
            paper.line(left, y - height / 2, right, y - height / 2)


def _spans(numbers: Sequence[int]) -> str:
    """Runs of numbers by their first and last."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
