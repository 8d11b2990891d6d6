"""The two tables that hold a project, and a way to read them that cannot change the file."""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from curbtime.errors import InputError

FORMAT = 1
SCHEMA = """
CREATE TABLE curbtime_project (format INTEGER, written_by TEXT, saved_at TEXT, sha256 TEXT, document TEXT);
CREATE TABLE curbtime_arrays (sha256 TEXT PRIMARY KEY, data BLOB);
"""
TABLES = {"curbtime_project", "curbtime_arrays"}


def read_only(path: Path) -> closing[sqlite3.Connection]:
    name = path.absolute().as_posix()
    address = quote((name if name.startswith("/") else f"/{name}").encode(errors="surrogateescape"), safe="/:")
    connection = sqlite3.connect(f"file://{address}?mode=ro&immutable=1", uri=True)
    connection.execute("PRAGMA trusted_schema = OFF")
    return closing(connection)


def stored_tables(connection: sqlite3.Connection) -> set[str]:
    """Views and virtual tables are left out: reading one would run the file's own SQL."""
    return {name for (name,) in connection.execute("SELECT name FROM sqlite_master WHERE rootpage > 0")}


def holds_project(path: Path) -> bool:
    named_as_one = path.suffix.lower() == ".gpkg" and path.is_file()
    try:
        with read_only(path) as connection:
            return bool(TABLES & (tables := stored_tables(connection))) or (not tables and named_as_one)
    except (sqlite3.Error, ValueError):
        return named_as_one


def check_savable(path: Path) -> None:
    """A project may replace only a project: the planner's own layers are GeoPackages too."""
    if path.suffix.lower() != ".gpkg" or (path.exists() and not holds_project(path)):
        raise InputError(f"Give a new .gpkg file, or a Curbtime project to replace, not {path}.")


def check_not_a_project(path: Path) -> None:
    if path.is_file() and path.stat().st_size and holds_project(path):
        raise InputError(f"{path}: the export would replace this saved project. Export to another folder.")
