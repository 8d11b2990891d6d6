"""Saving a project. The old file stays whole until the new one is, and has been read back."""

import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from curbtime import __version__
from curbtime.errors import InputError
from curbtime.io.atomic import replacing
from curbtime.io.project_file.codec import checksum, encode
from curbtime.io.project_file.database import FORMAT, SCHEMA
from curbtime.io.project_file.layers import write_layers
from curbtime.io.project_file.load import load_project
from curbtime.model.project import Project


def save_project(project: Project, path: Path | str) -> None:
    path = Path(path)
    blobs: dict[str, bytes] = {}
    document = json.dumps(encode(project, blobs), allow_nan=False)
    saved_at = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    with replacing(path) as draft:
        _check_not_in_use(path)
        try:
            with closing(sqlite3.connect(draft)) as connection, connection:
                connection.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {SCHEMA}")
                write_layers(connection, project, saved_at)
                connection.executemany("INSERT INTO curbtime_arrays VALUES (?, ?)", blobs.items())
                row = (FORMAT, f"Curbtime {__version__}", saved_at, checksum(document.encode()), document)
                connection.execute("INSERT INTO curbtime_project VALUES (?, ?, ?, ?, ?)", row)
        except (sqlite3.OperationalError, UnicodeError) as error:
            raise OSError(str(error)) from error
        try:
            load_project(draft)
        except InputError as error:
            reason = error.__cause__
            raise InputError(
                f"{path}: not saved, since the new file would not open ({reason}). Undo the last edit."
            ) from error


def _check_not_in_use(path: Path) -> None:
    """SQLite would apply another program's pending changes to the new file, and ruin it."""
    for journal in (Path(f"{path}-wal"), Path(f"{path}-journal")):
        if journal.is_file() and journal.stat().st_size:
            raise InputError(
                f"{path}: another program, such as QGIS, is editing it (see {journal.name}). "
                "Close it there, or save under another name."
            )
