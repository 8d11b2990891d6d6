"""Pickling for the line between a worker process and its caller.

A table that the worker already has crosses as a number, both ways, so it keeps its identity and all that was worked
out from it. Messages are pickled and read in small pieces, between which the window's thread gets its turn.
"""

import dataclasses
import io
import pickle
from itertools import count
from typing import Any

from curbtime.errors import CurbtimeError
from curbtime.model.columns import Table


class SharedTables:
    """One end's copy of the tables that the latest request holds."""

    def __init__(self) -> None:
        self._tables: dict[int, Table] = {}
        self._keys: dict[int, int] = {}  # by each table's id
        self._unused_keys = count()
        self._in_use: set[int] = set()

    def dump_request(self, request: object) -> tuple[bytes, frozenset[int]]:
        """The message, and the keys that the other end must keep for it. Nothing changes if it cannot be pickled."""
        before, self._in_use = frozenset(self._tables), set()
        try:
            message = self._dump(request, sharing=True)
        except BaseException:
            self.keep_only(before)
            raise
        self.keep_only(in_use := frozenset(self._in_use))
        return message, in_use

    def dump(self, reply: object) -> bytes:
        return self._dump(reply, sharing=False)

    def load(self, message: bytes) -> Any:
        tables = self

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                found = super().find_class(module, name)
                return tables._table if found is _shared_table else found

        return Unpickler(_Pieces(message)).load()

    def keep_only(self, keys: frozenset[int]) -> None:
        self._tables = {key: table for key, table in self._tables.items() if key in keys}
        self._keys = {id(table): key for key, table in self._tables.items()}

    def _dump(self, value: object, *, sharing: bool) -> bytes:
        tables, pieces = self, _Pieces()

        class Pickler(pickle.Pickler):
            def reducer_override(self, part: object) -> Any:
                if isinstance(part, Table):
                    return _shared_table, tables._described(part, sharing=sharing)
                if isinstance(part, CurbtimeError):  # some kinds take more than their message
                    return _error, (type(part), part.args), vars(part)
                return NotImplemented

        Pickler(pieces, pickle.HIGHEST_PROTOCOL).dump(value)
        return pieces.getvalue()

    def _described(self, table: Table, *, sharing: bool) -> tuple[Any, ...]:
        """Its key alone, or else its fields: what a table has cached is quicker to work out again than to send."""
        if (key := self._keys.get(id(table))) is not None:
            self._mark(table)
            return (key,)
        if sharing:
            self._add(key := next(self._unused_keys), table)
            self._in_use.add(key)
        return key, type(table), {f.name: getattr(table, f.name) for f in dataclasses.fields(table) if f.init}

    def _mark(self, table: Table) -> None:
        for part in (table, *list(vars(table).values())):
            if (key := self._keys.get(id(part))) is not None:
                self._in_use.add(key)

    def _table(self, key: int | None, kind: type[Table] | None = None, fields: dict[str, Any] | None = None) -> Table:
        if kind is None or fields is None:
            assert key is not None
            return self._tables[key]
        table = kind(**fields)
        if key is not None:
            self._add(key, table)
        return table

    def _add(self, key: int, table: Table) -> None:
        self._tables[key], self._keys[id(table)] = table, key


class _Pieces(io.BytesIO):
    """Pickle keeps the interpreter's lock until it calls Python code, as it does here for every 64 kB."""

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size)

    def write(self, data: Any, /) -> int:
        return super().write(data)


def _shared_table(*_: object) -> Table:
    raise pickle.UnpicklingError("Only SharedTables can read this message.")


def _error(kind: type[CurbtimeError], args: tuple[Any, ...]) -> CurbtimeError:
    error = kind.__new__(kind)
    error.args = args
    return error
