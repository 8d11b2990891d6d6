"""The tables that hold a project, and a way to read them that cannot change the file."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from curbtime.errors import InputError
from curbtime.io.atomic import real_path

CREATE_TABLES = """
CREATE TABLE curbtime_project (format INTEGER, written_by TEXT, saved_at TEXT, sha256 TEXT, document TEXT);
CREATE TABLE curbtime_arrays (sha256 TEXT PRIMARY KEY, data BLOB);
CREATE TABLE curbtime_savers (saver TEXT PRIMARY KEY, revision TEXT, parts TEXT);
"""
TABLES = {"curbtime_project", "curbtime_arrays"}  # those of every format


def read_only(path: Path) -> closing[sqlite3.Connection]:
    address = quote(os.fsencode(real_path(path)), safe="")
    connection = sqlite3.connect(f"file:{address}?mode=ro&immutable=1", uri=True)
    connection.execute("PRAGMA trusted_schema = OFF")
    return closing(connection)


def stored_tables(connection: sqlite3.Connection) -> set[str]:
    """The names of a file's plain tables.

    Views and virtual tables are left out: reading one would run the file's own SQL.
    """
    listed = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0")
    return {name for (name,) in listed}


def holds_project(path: Path) -> bool:
    named_as_one = path.suffix.lower() == ".gpkg" and real_path(path).is_file()
    try:
        with read_only(path) as connection:
            return bool(TABLES & (tables := stored_tables(connection))) or (not tables and named_as_one)
    except (sqlite3.Error, ValueError):
        return named_as_one


def check_savable(path: Path) -> None:
    """Refuse a path that a project may not be saved to.

    A project may replace only a project: the planner's own layers are GeoPackages too.
    """
    if path.suffix.lower() != ".gpkg" or (real_path(path).exists() and not holds_project(path)):
        raise InputError(f"Give a new .gpkg file, or a Curbtime project to replace, not {path}.")


def check_not_a_project(path: Path) -> None:
    if (file := real_path(path)).is_file() and file.stat().st_size and holds_project(path):
        raise InputError(f"{path}: the export would replace this saved project. Export to another folder.")
