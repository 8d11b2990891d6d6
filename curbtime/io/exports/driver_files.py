"""The files that a driver is handed, and telling those that Curbtime wrote from the planner's own of the same name.

One left from an earlier plan could be handed out by mistake, so it is removed; a file of the planner's never is.
"""

import io
import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import Literal

from curbtime.io.atomic import cannot_write, keep_backup, real_path, write_bytes

Kind = Literal["sheets", "gpx", "phone"]
SUFFIXES: dict[Kind, str] = {"sheets": ".pdf", "gpx": ".gpx", "phone": ".html"}
BOOKLET, STREET_LISTS = "driver-sheets.pdf", "street-lists.pdf"
BOOKLET_TITLES = {BOOKLET: "Drivers' sheets", STREET_LISTS: "Street lists"}
_HEAD_BYTES = 2000


def route_path(folder: Path, kind: Kind, number: int) -> Path:
    return folder / kind / f"route-{number:02}{SUFFIXES[kind]}"


def write_driver_file(path: Path, data: bytes) -> Path:
    """A file of the planner's own that has the name is kept as a backup."""
    if real_path(path).is_file() and not _is_ours(path):
        keep_backup(path)
    write_bytes(path, data)
    return path


def remove_others(folder: Path, kind: Kind, written: Collection[Path], unchanged: Collection[int]) -> None:
    """Remove Curbtime's files of one kind, but for those just written and those of routes that have not changed."""
    kept = {*written, *(route_path(folder, kind, number) for number in unchanged)}
    found = [folder / kind / path.name for path in real_path(folder / kind).glob(f"route-*{SUFFIXES[kind]}")]
    for path in found + [folder / name for name in BOOKLET_TITLES if kind == "sheets"]:
        if path not in kept and _is_ours(path):
            try:
                real_path(path).unlink()
            except OSError as error:
                raise cannot_write(path, error) from error


def _is_ours(path: Path) -> bool:
    """Whether a file names Curbtime as its maker, and still has the name that it was given."""
    numbered = re.fullmatch(r"route-(\d\d+)", path.stem)
    title = f"Route {int(numbered[1])}" if numbered else BOOKLET_TITLES.get(path.name)
    try:
        with real_path(path).open("rb") as file:
            data = file.read(-1 if path.suffix == ".pdf" else _HEAD_BYTES)
    except OSError:
        return False
    if title is None or b"Curbtime" not in data:
        return False
    if path.suffix == ".pdf":
        return _pdf_title(data).startswith(f"{title}:")
    return bool(re.search(rf'(creator|content)="Curbtime".*?<(name|title)>{title},'.encode(), data, re.DOTALL))


def _pdf_title(data: bytes) -> str:
    """Nothing, unless Curbtime made the document and no program has added notes to it since."""
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.ERROR)  # someone else's file may well be odd
    try:
        reader = PdfReader(io.BytesIO(data))
        facts = reader.metadata
        is_untouched = facts and facts.creator == "Curbtime" and not any(page.annotations for page in reader.pages)
        return str(facts.title) if facts and is_untouched else ""
    except Exception:  # a damaged or locked document raises anything
        return ""
