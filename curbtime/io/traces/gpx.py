"""A GPX file's track points, as rows of a table."""

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

import numpy as np

from curbtime.errors import InputError
from curbtime.io.tables.rows import Rows
from curbtime.io.tables.text import TextFile

_HEADINGS = ("vehicle", "lat", "lon", "time_utc", "speed", "course")


def is_gpx(start: str) -> bool:
    return start.lstrip("\ufeff \t\r\n").startswith("<") and re.search(r"<(\w+:)?gpx\b", start) is not None


def gpx_rows(text: TextFile) -> Iterator[Rows]:
    """A GPX file's fixes as rows of a table.

    A track's name is its truck's. Waypoints count if they have times, as some loggers write nothing else.
    """
    path, truck, count = text.path, "", 0
    for elements in _elements(path, text):
        cells: list[str] = []
        for tag, element, is_track_name in elements:
            if tag == "trk" or is_track_name:
                truck = (element.text or "").strip() * is_track_name
            elif tag in ("trkpt", "rtept", "wpt"):
                facts = {part.tag.rpartition("}")[2]: part.text or "" for part in element.iter()}
                if tag != "wpt" or "time" in facts:
                    place = element.get("lat", ""), element.get("lon", "")
                    cells += [truck, *place, *(facts.get(name, "") for name in ("time", "speed", "course"))]
                element.clear()
        if size := len(cells) // len(_HEADINGS):
            yield Rows(path.name, _HEADINGS, np.arange(count + 1, count + size + 1), cells, ".")
            count += size
    if not count:
        raise InputError(f"{path.name} has no track points with times. Export the recorded track.")


def _elements(path: Path, text: TextFile) -> Iterator[list[tuple[str, Element, bool]]]:
    """Block by block, the elements that have ended: each one's tag, itself, and whether it names a track."""
    reader: XMLPullParser[Element] = XMLPullParser(("start", "end"))
    inside: list[str] = []
    try:
        for number, block in enumerate(text):
            if "<!ENTITY" in block:
                raise InputError(f"{path.name} defines XML entities, which GPX does not use. Export it again.")
            reader.feed(block if number else block.lstrip())
            ended = []
            for event, element in reader.read_events():  # type: ignore[misc]
                if not isinstance(element, Element):
                    continue
                if event == "start":
                    inside.append(element.tag.rpartition("}")[2])
                else:
                    ended.append((inside[-1], element, inside[-2:] == ["trk", "name"]))
                    inside.pop()
            yield ended
        reader.close()
    except ParseError as error:
        raise InputError(f"{path.name} is damaged or cut short ({error}). Export it again.") from None
