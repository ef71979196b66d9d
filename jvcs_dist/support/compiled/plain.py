"""Compiles kernels through numba's public decorators. `speedups.py` has the same functions."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from jvcs_dist.support.compiled.sources import (
    CHECKS_INDICES,
    announce_compiling,
    digest,
    source_digest,
)

_MARK = "__from_"  # between a kernel's name and the digest of its sources


def _without_counting() -> dict[str, Any]:
    """The option that stops numba counting references to arrays, which would make a search some
    25 times slower. It is not documented, so it is tried first, and no result depends on it."""
    if os.environ.get("JVCS_NUMBA") != "public":
        option: dict[str, Any] = {"_nrt": False}
        with suppress(Exception):
            numba.njit("void()", **option)(lambda: None)
            return option
    return {}


_OPTIONS = _without_counting()


def cached(function: Any, **options: Any) -> Any:
    # numba keeps kernels by their names, so a change of any source must give a new name.
    setting = digest(repr((CHECKS_INDICES, _OPTIONS)))
    function.__qualname__ += f"{_MARK}{source_digest(function.__module__)}_{setting}"
    return _kept_if_possible(numba.njit, function, options)


def part(function: Any, **options: Any) -> Any:
    return numba.njit(**_OPTIONS, **options)(function)


def c_function(function: Any, arguments: tuple[Any, ...], **options: Any) -> Any:
    return _kept_if_possible(numba.cfunc, function, options | {"sig": numba.none(*arguments)})


def was_compiled(dispatcher: Any) -> bool:
    return any(dispatcher.py_func.__qualname__ in path.name for path in _files(dispatcher))


def _kept_if_possible(decorator: Callable[..., Any], function: Any, options: dict[str, Any]) -> Any:
    try:
        return decorator(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # numba has found no folder that it can write to
        return decorator(**_OPTIONS, **options)(function)


def _files(dispatcher: Any) -> list[Path]:
    """Those of a kernel, from any version of its sources."""
    function, folder = dispatcher.py_func, dispatcher.stats.cache_path
    pattern = f"{function.__module__.rpartition('.')[2]}.{function.__name__}{_MARK}*"
    return list(Path(folder).glob(pattern)) if folder else []


class _Compiling(event.Listener):
    """Says that a kernel is being compiled, and removes the files that it makes stale."""

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if _MARK in dispatcher.py_func.__qualname__:
            announce_compiling(module := dispatcher.py_func.__module__)
            for path in _files(dispatcher):
                if source_digest(module) not in path.name:
                    path.unlink(missing_ok=True)

    def on_end(self, _ended: Any) -> None:
        pass


event.register("numba:compile", _Compiling())
