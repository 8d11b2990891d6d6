"""Decorators that turn functions into cached machine code that releases the GIL.

Reference counting can cost twenty times a kernel's own work, so only `allocating` functions have it.
"""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching

from curbtime.engine.link_only import HELPER_COMPILER

_F = TypeVar("_F", bound=Callable[..., Any])
_ROOT = Path(__file__).parents[2]
_ENGINE_IMPORT = re.compile(r"^from (curbtime\.engine[\w.]*) import", re.MULTILINE)
_DATACLASSES_ONLY = {f"curbtime.engine.{name}" for name in ("control", "objective", "problem")}  # no kernel reads them


def kernel(function: _F) -> _F:
    """Callable from Python and from kernels; may not allocate or return arrays."""
    return _compile(function, cached=True, _nrt=False)


def allocating(function: _F) -> _F:
    """Callable from Python and from other allocating kernels; may make and return arrays."""
    return _compile(function, cached=True, _nrt=True)


def inner(function: _F) -> _F:
    """Callable from kernels only, which saves compiling a wrapper; may not allocate."""
    return _compile(function, cached=False, _nrt=False, no_cpython_wrapper=True, pipeline_class=HELPER_COMPILER)


def inline(function: _F) -> _F:
    """As `inner`, and merged into each caller: for small functions on hot paths."""
    return _compile(
        function, cached=False, _nrt=False, no_cpython_wrapper=True, pipeline_class=HELPER_COMPILER, forceinline=True
    )


def outlined(function: _F) -> _F:
    """As `inner`, which an `inline` caller would merge into itself; this it does not. For large functions."""
    return _compile(
        function, cached=False, _nrt=False, no_cpython_wrapper=True, pipeline_class=HELPER_COMPILER, forceinline=False
    )


def _compile(function: _F, *, cached: bool, **options: Any) -> _F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if numba.config.DISABLE_JIT:
        return function
    if cached:
        try:
            dispatcher._cache = _Cache(function)
        except OSError:  # with nowhere to write, each run compiles afresh
            return cast(_F, dispatcher)
    return cast(_F, dispatcher)


def cache_folder(module: Path) -> Path:
    """Where a module's machine code is kept. It changes whenever the module's or its imports' source does."""
    folder = os.environ.get("CURBTIME_CACHE") or platformdirs.user_cache_dir("curbtime", appauthor=False)
    return Path(folder, "kernels", _fingerprint(module))


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _fingerprint(path: Path) -> str:
    """Hash a module with all the engine modules that it reaches: Numba alone misses changes in callees."""
    reached, waiting = {path}, [path]
    while waiting:
        for module in _ENGINE_IMPORT.findall(_source(waiting.pop())):
            file = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
            if file not in reached and file.exists() and module not in _DATACLASSES_ONLY:
                reached.add(file)
                waiting.append(file)
    sources = sorted(map(_source, reached))
    return hashlib.sha256("".join([numba.__version__, *sources]).encode()).hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    """Keeps machine code in the user's cache folder, so that a read-only installation is fast too."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = function.__code__.co_filename
        self._line = function.__code__.co_firstlineno

    def get_source_stamp(self) -> str:
        return _fingerprint(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)

    def get_cache_path(self) -> str:
        return str(cache_folder(Path(self._py_file)))


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._lineno = function.__code__.co_firstlineno
        self._locator = _Locator(function)
        self._locator.ensure_cache_path()
        self._filename_base = self.get_filename_base(f"{function.__module__}.{function.__name__}", "")


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl
