"""Shortens the wait for kernels, with numba's private parts. `kernels.py` imports this module
only on the releases of numba where it is tested, and nothing else may depend on it.

numba would optimise each part of a kernel three times and turn it into machine code, although that
code never runs. At every call it would spell out the hundreds of fields of a named tuple, and
count the references to each. And every process that misses a kernel would compile it: here one
does, while the others wait.
"""

import atexit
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

import llvmlite.binding as llvm
import numba
from numba.core import caching, ccallback, codegen, compiler, types
from numba.core.datamodel.models import TupleModel
from numba.core.serialize import dumps
from numba.extending import register_model

from jvcs_dist.support.compiled.sources import (
    CHECKS_INDICES,
    PACKAGE,
    announce_compiling,
    digest,
    source_digest,
)
from jvcs_dist.support.files import replacing

_WAIT_SECONDS = 180  # for another process to compile, before this one does so too
# Without its runtime (_nrt), numba counts no references.
_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True}


def cached(function: Any, **options: Any) -> Any:
    jit = numba.njit(cache=True, pipeline_class=_KernelCompiler, **_OPTIONS, **options)
    return _with_own_files(jit(function), function)


def part(function: Any, **options: Any) -> Any:
    options |= {"no_cpython_wrapper": True, "pipeline_class": _PartCompiler}
    return numba.njit(**_OPTIONS, **options)(function)


def c_function(function: Any, arguments: tuple[Any, ...], **options: Any) -> Any:
    signature = (arguments, types.none)
    compiled = ccallback.CFunc(function, signature, {}, options | {"_nrt": False}, _KernelCompiler)
    compiled.enable_caching()
    _with_own_files(compiled, function).compile()
    return compiled


def was_compiled(dispatcher: Any) -> bool:
    return bool(dispatcher._cache._cache_file.exist())


def _with_own_files(compiled: Any, function: Any) -> Any:
    kept = compiled._cache
    kept._cache_file = files = _KernelFiles(kept.cache_path, function.__module__, function.__name__)
    # Before it loads a kernel, numba would import all that it needs to compile one: half a second.
    kept.load_overload, compile_it = kept._load_overload, compiled.compile

    def compile_in_turn(*signature: Any) -> Any:
        with files.turn:  # which must end even if compiling fails
            return compile_it(*signature)

    compiled.compile = compile_in_turn
    return compiled


class _NoEngine:
    def set_env(self, _name: str, _environment: Any) -> None:
        """There is no machine code that could ask for its Python objects."""


class _KernelLibrary(codegen.JITCodeLibrary):
    """It is optimised once, as a whole.

    Its loops stay as they are written. Most run over one or two words of a state, where unrolling
    only costs time, and those that gain from vectors use `simd`.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = options.loop_interleaving = options.loop_vectorization = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartLibrary(_KernelLibrary):
    """It stays in LLVM's language, until a kernel takes it in and optimises the whole."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _NoEngine() if self._finalized else self._codegen


class _KernelCompiler(compiler.Compiler):
    _library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self._library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _PartCompiler(_KernelCompiler):
    _library = _PartLibrary


class _WholeTuple(TupleModel):
    """It is passed as one argument."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, _builder: Any, value: Any) -> Any:
        return value


@register_model(types.NamedTuple)
def _model_of(manager: Any, kind: Any) -> TupleModel:
    """The named tuples of other programs in this process keep numba's own model."""
    is_ours = kind.instance_class.__module__.startswith("jvcs_dist.")
    return _WholeTuple(manager, kind) if is_ours else TupleModel(manager, kind)


class _KernelFiles:
    """Takes the place of numba's index. Each file is named for all that it depends on."""

    def __init__(self, folder: str, module: str, name: str) -> None:
        self._folder, self._name = Path(folder), f"{module.rpartition('.')[2]}.{name}"
        self._module = module
        # An install that is read-only now may hold kernels from when it was made.
        self._installed = PACKAGE.joinpath(*module.split(".")[1:-1], "__pycache__")
        self._current = f"{self._name}.{source_digest(module)}"
        self.turn = ExitStack()

    def _file_name(self, key: Any) -> str:
        setting = (sys.version, numba.__version__, CHECKS_INDICES, key)
        return f"{self._current}.{digest(repr(setting))}.nbc"

    def exist(self) -> bool:
        return any(any(own.glob(f"{self._current}.*")) for own in (self._folder, self._installed))

    def load(self, key: Any) -> Any:
        name = self._file_name(key)
        if data := _read(self._folder / name) or _read(self._installed / name):
            return data
        announce_compiling(self._module)
        self._take_turn()
        return _read(self._folder / name)  # without any, numba compiles it

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # a full or read-only disk only costs time
            with replacing(self._folder / self._file_name(key)) as scratch:
                scratch.write_bytes(dumps(data))
            for other in self._folder.glob(f"{self._name}.*.nbc"):
                if not other.name.startswith(self._current):
                    other.unlink()

    def _take_turn(self) -> None:
        from filelock import FileLock  # slow to import, and only a first run needs it

        lock = FileLock(self._folder / f"{self._name}.lock", _WAIT_SECONDS, thread_local=False)
        with suppress(OSError, NotImplementedError):  # the time is up, or there are no locks here
            self.turn.enter_context(lock)


def _read(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())  # written by `save`, never by a user
    except (OSError, pickle.UnpicklingError, EOFError):
        return None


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
