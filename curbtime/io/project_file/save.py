"""Saving a project. The old file stays whole until the new one is, and has been read back."""

import json
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from curbtime import __version__
from curbtime.errors import InputError
from curbtime.io.atomic import free_path, keep_backup, real_path, replacing
from curbtime.io.geopackage import timestamp
from curbtime.io.project_file.codec import checksum, encode
from curbtime.io.project_file.database import CREATE_TABLES, check_savable, read_only, stored_tables
from curbtime.io.project_file.layers import drop_own_tables, edited_layers, has_added_tables, write_layers
from curbtime.io.project_file.load import load_project, read_project
from curbtime.io.project_file.merge import ClashError, merged, part_digests
from curbtime.io.project_file.migrations import FORMAT
from curbtime.model.project import Origin, Project

MOST_SAVERS = 30
_STALE_LOCK_S = 20.0


class SaveConflictError(InputError):
    """Someone else changed the same part of the project. Their file is as they left it, and ours is in `copy`."""

    copy: Path


class _OvertakenError(Exception):
    """The file changed while its successor was being written."""


@dataclass(frozen=True)
class Saved:
    project: Project  # what the file now holds
    backup: Path | None = None
    merged: bool = False  # whether that includes someone else's changes
    notes: list[str] = field(default_factory=list)  # to tell the planner


@dataclass(frozen=True)
class _OldFile:
    """What a save must know of the file that it replaces."""

    stamp: tuple[int, ...] = ()  # empty if there is none
    revision: str = ""
    savers: tuple[tuple[str, str, str], ...] = ()  # what each had when it last saved, the latest last
    has_added_tables: bool = False
    edited_layers: tuple[str, ...] = ()


def save_project(project: Project, path: Path | str) -> Saved:
    """Write a project and lose nothing: others' changes to it are merged, and any other project is backed up."""
    path = Path(path)
    check_savable(path)
    while True:
        with suppress(_OvertakenError):
            return _save(project, path)


def _save(ours: Project, path: Path) -> Saved:
    _check_not_in_use(path)
    old, project, notes = _old_file(path), ours, []
    base = _base(ours.origin, old, path)
    if base and base.revision != old.revision:
        project = _merged_with_file(ours, base, path)
    parts = part_digests(ours)
    is_merged = project is not ours and part_digests(project) != parts
    blobs: dict[str, bytes] = {}
    document = json.dumps(encode(project, blobs))
    revision = checksum(document.encode())
    # A saver that goes on with its own project has still not seen what was merged in.
    own = (ours.origin.saver, "" if is_merged else revision, json.dumps(parts))
    savers = [*(saver for saver in (old.savers if base else ()) if saver[0] != own[0]), own][-MOST_SAVERS:]
    backup = None
    with ExitStack() as held, replacing(path) as draft:
        if old.has_added_tables:
            shutil.copyfile(real_path(path), draft)
        _write(draft, project, document, blobs, savers)
        _check_opens(draft, path)
        held.enter_context(_turn_to_replace(real_path(path)))
        _check_not_in_use(path)
        if _stamp(path) != old.stamp:
            raise _OvertakenError
        if old.stamp and not base:
            backup = keep_backup(path)
            notes.append(f"Kept the project that was in {path} as {backup}")
        elif old.edited_layers:
            backup = keep_backup(path)
            notes.append(f"Edits made elsewhere to the layers {', '.join(old.edited_layers)} are kept in {backup}")
    if is_merged:
        notes.append(f"{path.name} had been saved elsewhere meanwhile. It now holds both sets of changes.")
        project = replace(
            project, origin=Origin(path=str(real_path(path)), revision=revision, parts=part_digests(project))
        )
    return Saved(project if is_merged else ours, backup, is_merged, notes)


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        facts = real_path(path).stat()
    except OSError:
        return ()
    return (facts.st_ino, facts.st_size, facts.st_mtime_ns) if facts.st_size else ()


def _old_file(path: Path) -> _OldFile:
    if not (stamp := _stamp(path)):
        return _OldFile()
    try:
        with read_only(path) as connection:
            tables = stored_tables(connection)
            if not tables >= {"curbtime_project", "gpkg_contents"}:
                return _OldFile(stamp)
            (revision,) = connection.execute("SELECT sha256 FROM curbtime_project").fetchone()
            listed = "SELECT saver, revision, parts FROM curbtime_savers ORDER BY rowid"
            savers = tuple(connection.execute(listed)) if "curbtime_savers" in tables else ()
            return _OldFile(stamp, revision, savers, has_added_tables(connection), edited_layers(connection))
    except (sqlite3.Error, TypeError):
        return _OldFile(stamp)


def _base(origin: Origin, old: _OldFile, path: Path) -> Origin | None:
    """What our project was when it was last saved to this file, or opened from it. None: the file is another's."""
    for saver, revision, parts in old.savers:
        if saver == origin.saver:
            with suppress(ValueError, TypeError):
                return Origin(saver, origin.path, revision, dict(json.loads(parts)))
    return origin if old.revision and origin.path and Path(origin.path) == real_path(path) else None


def _merged_with_file(ours: Project, base: Origin, path: Path) -> Project:
    try:
        return merged(ours, load_project(path), base.parts)
    except ClashError as clash:
        reason = f"it was saved elsewhere meanwhile, and both of you changed {clash}"
    except InputError:
        reason = "it has changed meanwhile, and no longer opens here"
    copy = free_path(path, f"{path.stem} (conflict ", ").gpkg")
    save_project(ours, copy)
    error = SaveConflictError(f"{path}: not replaced, since {reason}. Your project is saved as {copy}.")
    error.copy = copy
    raise error


def _write(
    draft: Path, project: Project, document: str, blobs: dict[str, bytes], savers: list[tuple[str, str, str]]
) -> None:
    saved_at = timestamp()
    is_copy = draft.exists()
    try:
        with closing(sqlite3.connect(draft)) as connection, connection:
            connection.executescript("PRAGMA trusted_schema = OFF; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            if is_copy:
                drop_own_tables(connection)
            connection.executescript(CREATE_TABLES)
            write_layers(connection, project, saved_at)
            connection.executemany("INSERT INTO curbtime_arrays VALUES (?, ?)", blobs.items())
            connection.executemany("INSERT INTO curbtime_savers VALUES (?, ?, ?)", savers)
            row = (FORMAT, f"Curbtime {__version__}", saved_at, checksum(document.encode()), document)
            connection.execute("INSERT INTO curbtime_project VALUES (?, ?, ?, ?, ?)", row)
    except (sqlite3.DatabaseError, UnicodeError) as error:
        raise OSError(str(error)) from error


def _check_opens(draft: Path, path: Path) -> None:
    try:
        read_project(draft)
    except InputError as error:
        raise InputError(
            f"{path}: not saved, since the new file would not open ({error.__cause__}). Undo the last edit."
        ) from error


@contextmanager
def _turn_to_replace(target: Path) -> Iterator[None]:
    """Keep other savers waiting for the moment between the last look at a file and replacing it.

    A folder is the one lock that every shared drive honours. One that stays for long was left by a crash.
    """
    lock, began_s = target.with_name(f".{target.name}.lock"), time.monotonic()
    while True:
        try:
            lock.mkdir(exist_ok=time.monotonic() - began_s > _STALE_LOCK_S)
            break
        except FileExistsError:
            if lock.is_file():
                raise
            time.sleep(0.05)
    try:
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def _check_not_in_use(path: Path) -> None:
    """Refuse a file that another program is editing.

    SQLite would apply another program's pending changes to the new file, and ruin it.
    """
    for journal in (Path(f"{real_path(path)}-wal"), Path(f"{real_path(path)}-journal")):
        if journal.is_file() and journal.stat().st_size:
            raise InputError(
                f"{path}: another program, such as QGIS, is editing it (see {journal.name}). "
                "Close it there, or save under another name."
            )
