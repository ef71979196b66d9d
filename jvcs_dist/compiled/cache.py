"""Where compiled kernels are kept between runs, in place of numba's own index.

That index has three flaws here. It checks only a kernel's own file, and so keeps stale copies
of the kernels that it calls. Processes that compile at the same time can mix up its entries.
And each of them spends the time to compile. So every entry is a file named for all that it
depends on, and one process compiles it while the others wait.
"""

import atexit
import logging
import os
import pickle
import shutil
import stat
import sys
import tempfile
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.serialize import dumps

from jvcs_dist.compiled.sources import PACKAGE, digest, source_digest
from jvcs_dist.support.files import replacing

_WAIT_SECONDS = 180  # for another process to compile, before this one does so too


class KernelFiles:
    """The `load` and `save` that numba's cache expects."""

    def __init__(self, folder: str, module: str, name: str) -> None:
        self._folder, self._name = Path(folder), f"{module.rpartition('.')[2]}.{name}"
        self._packages = module.split(".")[1:-1]
        # An install that is read-only now may hold kernels from when it was made.
        self._installed = PACKAGE.joinpath(*self._packages, "__pycache__")
        self._current = f"{self._name}.{source_digest(module)}"
        self._turn = ExitStack()

    def _file_name(self, key: Any) -> str:
        return f"{self._current}.{digest(sys.version + numba.__version__ + repr(key))}.nbc"

    def exist(self) -> bool:
        return any(any(own.glob(f"{self._current}.*")) for own in (self._folder, self._installed))

    def load(self, key: Any) -> Any:
        name = self._file_name(key)
        if data := _read(self._folder / name) or _read(self._installed / name):
            return data
        announce_compiling("".join(self._packages[:1]) or "other")
        self._take_turn()
        if data := _read(self._folder / name):
            self._turn.close()
        return data  # without any, numba compiles it, and `save` ends the turn

    def save(self, key: Any, data: Any) -> None:
        with self._turn, suppress(OSError):  # a full or read-only disk only costs time
            with replacing(self._folder / self._file_name(key)) as scratch:
                scratch.write_bytes(dumps(data))
            for other in self._folder.glob(f"{self._name}.*.nbc"):
                if not other.name.startswith(self._current):
                    other.unlink()

    def _take_turn(self) -> None:
        from filelock import FileLock  # slow to import, and only a first run needs it

        self._turn.close()
        lock = FileLock(self._folder / f"{self._name}.lock", _WAIT_SECONDS, thread_local=False)
        with suppress(OSError, NotImplementedError):  # the time is up, or there are no locks here
            self._turn.enter_context(lock)


def _read(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())  # written by `save`, never by a user
    except (OSError, pickle.UnpicklingError, EOFError):
        return None


@cache
def announce_compiling(part: str) -> None:
    """Once for each part. It goes to stderr, unless the program has set up logging."""
    if part != "compiled":  # those few take no time
        message = "compiling the %s kernels, for this and later runs"
        logging.getLogger("jvcs_dist").warning(message, part)


@cache
def _temporary_folder() -> Path:
    """One that only this user can write to, since what is in it is unpickled."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"jvcs-kernels-{os.getuid()}")
        with suppress(OSError):
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
            is_private = found.st_uid == os.getuid() and not found.st_mode & 0o077
            if is_private and stat.S_ISDIR(found.st_mode):
                return folder
    folder = Path(tempfile.mkdtemp(prefix="jvcs-kernels-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


class _LastResort(caching.InTreeCacheLocator):
    """Where our kernels go if neither the install nor the home folder can be written to."""

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> Any:
        return cls(py_func, py_file) if Path(py_file).is_relative_to(PACKAGE) else None

    def get_cache_path(self) -> str:
        with suppress(OSError):
            folder = _temporary_folder() / self.get_suitable_cache_subpath(self._py_file)
            folder.mkdir(exist_ok=True)
            return str(folder)
        return str(super().get_cache_path())  # nothing can be kept, so each run compiles

    def ensure_cache_path(self) -> None:
        """`save` bears with a folder that cannot be written to."""


caching.CacheImpl._locator_classes.append(_LastResort)
